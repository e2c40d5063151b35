"""Distillation: how many pairs are left, and how good they are."""

from __future__ import annotations

import itertools
import json
import textwrap
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np

from ..errors import QCCError, check_type
from ..noise.limits import dejmps, hashing_yield
from ..simulation.result import DistillationResult
from ..sweeps.point import SweepPoint
from .rates import curve_labels
from .style import COLOURS, MARKERS, axes, label_log_axis, plain_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ROUNDS = 4


def plot_yields(points: Iterable[SweepPoint], *, ax: Axes | None = None) -> Axes:
    """The yield against the infidelity of the pairs that are kept, with 95% intervals.

    Beside them stand the first rounds of DEJMPS under the same noise, and the hashing yield, which
    needs perfect gates and endless blocks. A point without errors shows as its upper bound.

    Args:
        points: From ``sweep(..., distill=True)``. Those that differ only in ``min_confidence`` make
            one curve.
        ax: Where to draw.
    """
    curves: dict[str, list[SweepPoint]] = {}
    for point in points if isinstance(points, Iterable) else [points]:
        check_type(point, SweepPoint, "the points from sweep(..., distill=True)")
        if isinstance(point.result, DistillationResult) and point.result.kept:
            key = json.dumps({**point.settings, "min_confidence": None}, sort_keys=True)
            curves.setdefault(key, []).append(point)
    if not curves:
        raise QCCError("there is nothing to plot: no point is of distillation and has kept a pair")
    ax, groups = axes(ax), list(curves.values())
    labels = curve_labels(groups, hidden=("distill", "min_confidence"))
    noises: dict[tuple[float, ...], str] = {}
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    for curve, label, (colour, marker) in zip(groups, labels, styles, strict=False):
        settings = curve[0].settings
        # A lost qubit is replaced by a random one. The yardsticks are not told which were lost.
        channel = (
            np.array(settings["channel"]) * (1 - settings["erasure"]) + settings["erasure"] / 4
        )
        noises.setdefault((*channel, settings["gate_error"], settings["readout_error"]), colour)
        results = [p.result for p in curve if isinstance(p.result, DistillationResult)]
        results.sort(key=lambda result: result.pair_yield)
        kept = np.array([result.pair_yield for result in results])
        errors = np.array([result.qubit_error_rate for result in results])
        low, high = np.array([result.qubit_error_interval() for result in results]).T
        seen, name = errors > 0, f"{label}, from fidelity {1 - channel.sum():.4g}"
        bars = np.maximum([errors - low, high - errors], 0)[:, seen]
        ax.errorbar(
            errors[seen],
            kept[seen],
            xerr=bars,
            color=colour,
            marker=marker,
            markersize=4,
            capsize=2,
            label=textwrap.fill(name, 50),
        )
        ax.errorbar(
            high[~seen],
            kept[~seen],
            xerr=0.3 * high[~seen],
            color=colour,
            xuplims=True,
            linestyle="none",
        )

    for (*shares, gate, readout), colour in noises.items():
        probabilities = np.array([1 - sum(shares), *shares])
        yields, fidelities = np.array(
            [*itertools.islice(dejmps(probabilities, gate, readout), _ROUNDS)]
        ).T
        ax.plot(1 - fidelities, yields, "x:", color=colour)
        ax.axhline(max(hashing_yield(probabilities), 0), color=colour, linestyle="--", linewidth=1)
    ax.plot([], [], "x:", color="gray", label=f"DEJMPS, 1 to {_ROUNDS} rounds")
    ax.plot([], [], "--", color="gray", label="hashing yield")
    ax.set(
        xscale="log",
        xlabel="1 − fidelity of the pairs kept",
        ylabel="Pairs kept per noisy pair",
        ylim=(0, 1),
    )
    label_log_axis(ax)
    plain_legend(ax, loc="upper left")
    ax.grid(alpha=0.2)
    return ax
