"""Plots of a memory's failures: against its price in qubits, and against the noise."""

from __future__ import annotations

import itertools
import json
import textwrap
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..errors import QCCError, check_count, check_type
from ..memory.result import MemoryResult
from ..sweeps.point import SweepPoint, unusual_settings
from .style import COLOURS, axes, label_log_axis, plain_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Triangles are kept for the bounds.
_MARKERS = "osDPX"
# Beyond this, two curves would look the same.
MAX_CURVES = len(COLOURS) * len(_MARKERS)
_WANTED = "the points from sweep(..., memory=True), or a dict of labels and MemoryResults"

# A label, and each result with its place on the x-axis.
Curve: TypeAlias = tuple[str, list[tuple[float, MemoryResult]]]


def plot_memory(
    results: Iterable[SweepPoint] | Mapping[str, MemoryResult | Iterable[MemoryResult]],
    *,
    ax: Axes | None = None,
) -> Axes:
    """The logical error rate per qubit per round, against the qubits per logical qubit.

    The bars are 95% intervals. A result without failures shows as the upper end of its interval,
    with an arrow down. One with so many that its rate is too low has an arrow up. An open marker
    means that the first and the last round were perfect.

    Args:
        results: Points from ``sweep(..., memory=True)``, each with its own entry in the legend. Or
            a mapping from labels to results, where those in a list are joined by a line. Up to 35.
        ax: Where to draw.
    """
    groups: list[tuple[str, list[MemoryResult]]] = []
    if isinstance(results, Mapping):
        for label, value in results.items():
            listed = list(value) if isinstance(value, Iterable) else [value]
            for result in listed:
                check_type(result, MemoryResult, f"a MemoryResult or a list of them for {label!r}")
            if not listed or not all(result.shots for result in listed):
                raise QCCError(f"there is nothing to plot for {label!r}: it has no shots")
            groups.append((str(label), listed))
    else:
        for point in results if isinstance(results, Iterable) else [results]:
            check_type(point, SweepPoint, _WANTED)
            if not isinstance(point.result, MemoryResult):
                raise QCCError(f"expected {_WANTED}, not a link's points: use plot_error_rates")
            groups.append((f"{_label(point)}, p = {point.p:g}", [point.result]))
    if not groups:
        raise QCCError("there is nothing to plot: no results were given")
    ax = _draw([(name, [(r.qubits_per_logical_qubit, r) for r in rs]) for name, rs in groups], ax)
    ax.set_xlabel("Qubits per logical qubit, with ancillas and flags")
    # The price is read as a ratio, so the axis starts at 0.
    ax.set_xlim(0, 1.08 * ax.dataLim.x1)
    return ax


def plot_against_noise(points: list[SweepPoint[MemoryResult]], ax: Axes | None) -> Axes:
    """What `plot_error_rates` draws for memories. Points that differ only in p make one curve."""
    curves: dict[str, Curve] = {}
    for point in points:
        if point.p > 0:
            key = json.dumps({**point.settings, "p": None}, sort_keys=True)
            curves.setdefault(key, (_label(point), []))[1].append((point.p, point.result))
    if not curves:
        raise QCCError("there is nothing to plot: no point has a p above 0")
    ax = _draw(list(curves.values()), ax)
    is_uniform = not any("noise" in point.settings for point in points)
    ax.set_xlabel(
        "Circuit noise p" + ", of each gate, reset, measurement and idle step" * is_uniform
    )
    everywhere = [point.p for point in points if point.p > 0]
    if max(everywhere) > 3 * min(everywhere):
        ax.set_xscale("log")
        label_log_axis(ax, everywhere)
    return ax


def _label(point: SweepPoint) -> str:
    """The code, the length and the rounds, and each other setting that is not the default."""
    others = unusual_settings(point)
    del others["memory"]
    rounds = others.pop("rounds", 1)
    length = "ring of " * others.pop("tail_biting", False) + f"{point.frames} frames"
    parts = [point.code, length, f"{rounds} round" + "s" * (rounds > 1)]
    if "block" in point.settings["code"]:
        parts.remove(length)
    parts += [name if value is True else f"{name} {value}" for name, value in others.items()]
    return ", ".join(parts)


def _draw(curves: list[Curve], ax: Axes | None) -> Axes:
    """The curves, the y-axis and the legend."""
    from matplotlib.lines import Line2D

    check_count("the number of entries in this picture", len(curves), most=MAX_CURVES)
    entries: list[tuple[Any, str]] = []
    ax = axes(ax, (6.4, 4.4 + 0.19 * len(curves)))
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(_MARKERS))
    for (label, placed), (colour, marker) in zip(curves, styles, strict=False):
        _draw_curve(ax, sorted(placed, key=lambda pair: pair[0]), colour, marker)
        handle = Line2D([], [], color=colour, marker=marker, markersize=5)
        handle.set_linestyle("-" if len(placed) > 1 else "")
        if all(result.has_perfect_ends for _, result in placed):
            handle.set_markerfacecolor("white")
        entries.append((handle, label if len(label) <= 80 else textwrap.fill(label, 80)))
    results = [result for _, placed in curves for _, result in placed]
    for applies, marker, face, text in (
        (lambda r: r.has_perfect_ends, "o", "white", "open: between two perfect rounds"),
        (lambda r: not r.failures, "v", "gray", "no failures seen: an upper bound"),
        (
            lambda result: result.is_lower_bound,
            "^",
            "gray",
            "over a tenth of the shots failed: a lower bound",
        ),
    ):
        if any(map(applies, results)):
            key = Line2D([], [], color="gray", marker=marker, markerfacecolor=face, linestyle="")
            entries.append((key, text))
    # Labels are long, and a legend within the axes might hide a lone point.
    plain_legend(ax, *zip(*entries, strict=True), loc="upper center", bbox_to_anchor=(0.5, -0.15))
    ax.set(yscale="log", ylabel="Logical error rate per qubit per round")
    ax.grid(which="both", alpha=0.2)
    return ax


def _draw_curve(
    ax: Axes, placed: list[tuple[float, MemoryResult]], colour: str, marker: str
) -> None:
    x, results = np.array([place for place, _ in placed]), [result for _, result in placed]
    rate = np.array([result.failures_per_round for result in results])
    low, high = np.array([result.failure_interval() for result in results]).T
    seen, too_low = rate > 0, np.array([result.is_lower_bound for result in results])
    bars = np.maximum([rate - low, high - rate], 0)[:, seen]
    ax.errorbar(x[seen], rate[seen], bars, color=colour, capsize=2, linestyle="none")
    ax.plot(x, np.where(seen, rate, np.nan), color=colour)
    y = np.where(seen, rate, high)
    arrows: dict[str, Any] = {"color": colour, "linestyle": "none"}
    ax.errorbar(x[~seen], y[~seen], 0.3 * y[~seen], uplims=True, **arrows)
    ax.errorbar(x[too_low], y[too_low], 0.4 * y[too_low], lolims=True, **arrows)
    # A bound is no measurement, so the line that leads to it is dotted.
    for i in np.flatnonzero(~(seen[:-1] & seen[1:])):
        ax.plot(x[i : i + 2], y[i : i + 2], ":", color=colour)
    faces = ["white" if result.has_perfect_ends else colour for result in results]
    ax.scatter(x, y, s=28, marker=marker, facecolors=faces, edgecolors=colour, zorder=3)
