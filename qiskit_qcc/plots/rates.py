"""Plots of error rates."""

from __future__ import annotations

import itertools
import json
from collections.abc import Collection, Iterable
from fractions import Fraction
from typing import TYPE_CHECKING, Any

import numpy as np

from ..errors import QCCError, check_choice, check_type, warn
from ..memory.result import MemoryResult
from ..noise.limits import hashing_limit
from ..simulation.result import Result, rates_by_qubit
from ..sweeps.continuation import can_continue, continuation
from ..sweeps.point import DEFAULTS, SweepPoint, all_settings
from ..sweeps.stored_codes import logical_qubits_per_frame
from .memory import plot_against_noise
from .style import COLOURS, MARKERS, axes, label_log_axis, plain_legend, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot_error_rates(
    points: Iterable[SweepPoint],
    *,
    rate: str = "qubit",
    ax: Axes | None = None,
    estimate: bool = False,
) -> Axes:
    """Logical against physical error rate, with 95% intervals and the line of bare qubits.

    A point without errors shows as the upper end of its interval. The hashing limit is marked for
    turbo codes, with their ebits, and for any other code whose curve reaches it.

    Points of memories give the logical error rate per qubit per round, marked as in `plot_memory`.

    Args:
        points: From `sweep` or `load_sweep`. Those that differ only in p make one curve.
        rate: ``"qubit"`` or ``"word"``.
        ax: Where to draw.
        estimate: Continue each curve of plain Pauli noise down to 1e-10 with `estimate_errors`,
            dotted and with open markers. That takes some seconds for each.
    """
    check_choice("rate", rate, ("qubit", "word"))
    points = list(points) if isinstance(points, Iterable) else [points]
    for point in points:
        check_type(point, SweepPoint, "the points from sweep(...) or load_sweep(path)")
    if estimate and (rate == "word" or any(isinstance(p.result, MemoryResult) for p in points)):
        raise QCCError("only a link's errors per logical qubit can be estimated")
    if memories := [point for point in points if isinstance(point.result, MemoryResult)]:
        if len(memories) < len(points):
            raise QCCError(
                "some points are of memories and some of links, and their rates and their p mean "
                "different things: plot them apart"
            )
        if rate == "word":
            raise QCCError("a memory is plotted per qubit per round: leave out rate='word'")
        return plot_against_noise(memories, ax)
    curves = _curves(points)
    if not curves:
        raise QCCError("there is nothing to plot: no point has counts and a p above 0")
    ax = axes(ax)
    handles: list[Any] = []
    styles = zip(itertools.cycle(COLOURS), itertools.cycle(MARKERS))
    estimated: list[float] = []
    for curve, (colour, marker) in zip(curves, styles, strict=False):
        estimated += _draw_estimates(ax, curve, colour, marker) if estimate else []
        p = np.array([point.p for point in curve])
        value = np.array([getattr(point.result, f"{rate}_error_rate") for point in curve])
        low, high = np.array(
            [getattr(point.result, f"{rate}_error_interval")() for point in curve]
        ).T
        seen = value > 0
        bars = np.maximum([value - low, high - value], 0)[:, seen]
        handles.append(
            ax.errorbar(
                p[seen], value[seen], bars, color=colour, marker=marker, markersize=4, capsize=2
            )
        )
        ax.errorbar(
            p[~seen], high[~seen], 0.3 * high[~seen], color=colour, uplims=True, linestyle="none"
        )
    labels = curve_labels(curves)

    everywhere = [point.p for curve in curves for point in curve] + estimated
    p = np.geomspace(min(everywhere) / 1.05, min(max(everywhere) * 1.05, 1), 50)
    bare = {
        (c[0].settings["erasure"], len(c[0].result.qubit_errors) if rate == "word" else 1)
        for c in curves
    }
    for erasure, count in sorted(bare):
        line = ax.plot(
            p, 1 - (1 - p * (1 - erasure) - 0.75 * erasure) ** count, "--", color="gray", zorder=0
        )
    handles, labels = [*handles, *line], [*labels, "bare qubits"]
    limits = _hashing_limits(curves)
    for name, limit in limits.items():
        handles.append(ax.axvline(limit, color="black", linestyle=":", linewidth=1))
        labels.append(f"hashing limit at {name}: {limit:.3g}")
    if any(point.result.word_errors == 0 for curve in curves for point in curve):
        handles += ax.plot([], [], "v", color="gray")
        labels.append("no errors seen: an upper bound")
    if estimated:
        handles += ax.plot([], [], "o:", color="gray", markerfacecolor="white", markersize=4)
        labels.append("estimate")
    # A limit's line is as high as the axes, so a legend within them might hide it.
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.15)} if limits else {}
    plain_legend(ax, handles, labels, **below)
    wide = max(everywhere) > 3 * min(everywhere)
    name = "Errors per logical qubit" if rate == "qubit" else "Word error rate"
    ax.set(
        xscale="log" if wide else "linear",
        yscale="log",
        xlabel="Channel error probability p",
        ylabel=name,
    )
    ax.set_ylim(top=min(ax.get_ylim()[1], 1.3))
    if wide:
        label_log_axis(ax, everywhere)
    ax.grid(which="both", alpha=0.2)
    return ax


def _draw_estimates(ax: Axes, curve: list[SweepPoint], colour: str, marker: str) -> list[float]:
    """Continue a curve to the left. Return the p of the new points."""
    if not can_continue(curve):
        warn(
            UserWarning,
            f"a curve of {curve[0].code} was not continued: estimates need Pauli noise of one bias "
            "alone, with perfect gates and no loss, and no min_confidence",
        )
        return []
    found = {p: each for p, each in continuation(curve).items() if each.qubit_error_rate}
    if found:
        rates = np.array([each.qubit_error_rate for each in found.values()])
        low, high = np.array([each.qubit_error_interval() for each in found.values()]).T
        style: dict[str, Any] = {"markersize": 4, "markerfacecolor": "white", "linestyle": ":"}
        ax.errorbar(
            list(found), rates, [rates - low, high - rates], color=colour, marker=marker, **style
        )
    return list(found)


def _hashing_limits(curves: list[list[SweepPoint]]) -> dict[str, float]:
    """The limit for each turbo code's rate and ebits, and for other codes that get that far."""
    limits = {}
    for point in (curve[-1] for curve in curves):
        settings, code = point.settings, point.settings["code"]
        if "transfer" in settings or any(
            settings[name] for name in ("erasure", "gate_error", "readout_error")
        ):
            continue
        rate, ebits = Fraction(1), Fraction(0)
        seeds = [code["inner"], code["outer"]] if "outer" in code else []
        for seed in seeds or [{"n": code["n"], "k": logical_qubits_per_frame(code)}]:
            ebits += rate * Fraction(seed.get("ebits", 0), seed["n"])
            rate *= Fraction(seed["k"], seed["n"])
        limit = hashing_limit(float(rate), float(ebits), np.array(settings["channel"]))
        if limit and (seeds or limit <= point.p):
            bias = all_settings(point)["bias"]
            name = (
                f"rate {rate}"
                + f" with {ebits} ebits" * bool(ebits)
                + f", bias {bias}" * (bias != DEFAULTS["bias"])
            )
            limits[name] = limit
    return limits


def _curves(points: Iterable[SweepPoint]) -> list[list[SweepPoint]]:
    """The points that differ only in their channel, in order of p."""
    families: dict[str, list[SweepPoint]] = {}
    for point in points:
        if point.p > 0:
            kind = {"channel": None, "transfer": all_settings(point)["noise"]}
            key = json.dumps({**point.settings, **kind}, sort_keys=True)
            families.setdefault(key, []).append(point)
    curves: list[list[SweepPoint]] = []
    for family in families.values():
        by_bias: dict[str, list[SweepPoint]] = {}
        for point in family:
            by_bias.setdefault(all_settings(point)["bias"], []).append(point)
        # Some channels change their bias with p, as independent flips do. Those stay one curve.
        drifts = len(by_bias) == len({point.p for point in family}) == len(family)
        curves += [family] if drifts else by_bias.values()
    return [sorted(curve, key=lambda point: point.p) for curve in curves]


def curve_labels(curves: list[list[SweepPoint]], hidden: Collection[str] = ()) -> list[str]:
    """The code and the length, and each setting that is not the default on some curve."""
    described = []
    for curve in curves:
        first, last = all_settings(curve[0]), all_settings(curve[-1])
        if first["bias"] != last["bias"]:
            first["bias"] = f"{first['bias']} to {last['bias']}"
        described.append(first | dict.fromkeys(("strength", *hidden)))
    shown = [
        name
        for name, usual in DEFAULTS.items()
        if any(d[name] not in (usual, None) for d in described)
    ]
    name_decoder = any(curve[0].decoder != "viterbi" for curve in curves)
    labels = []
    for (point, *_), settings in zip(curves, described, strict=True):
        parts = [point.code, f"{point.frames} frames", *[point.decoder] * name_decoder]
        parts += [
            f"{name} {settings[name]}".removeprefix("noise ")
            for name in shown
            if settings[name] is not None
        ]
        labels.append(", ".join(parts))
    return labels


def plot_errors_by_position(result: Result, *, ax: Axes | None = None) -> Axes:
    """The error rate of each logical qubit along the stream, with its 95% interval."""
    check_type(result, Result, "a Result, from simulate(...) or as point.result")
    if not result.shots or not result.kept:
        raise QCCError("the result has no shots, or has kept no logical qubit")
    ax, (rates, low, high) = axes(ax, (6.4, 3.2)), rates_by_qubit(result)
    places = np.arange(len(rates))
    ax.fill_between(
        places, low, high, color=COLOURS[0], alpha=0.2, linewidth=0, label="95% interval"
    )
    ax.plot(
        places,
        rates,
        color=COLOURS[0],
        marker="o" if len(rates) <= 60 else "",
        markersize=3,
    )
    ax.axhline(result.qubit_error_rate, color="gray", linestyle="--", label="mean")
    ax.set(xlabel="Logical qubit", ylabel="Error rate", ylim=(0, 1.2 * np.nanmax(high)))
    ax.xaxis.set_major_locator(whole_ticks())
    ax.legend(fontsize="small", loc="lower center", ncols=2)
    return ax


def plot_errors_by_share_kept(
    results: Iterable[Result], *, label: str = "encoded", ax: Axes | None = None
) -> Axes:
    """The errors of the logical qubits that are kept, against their share, with 95% intervals.

    Args:
        results: Of one run at several values of ``min_confidence``. If they come from a
            `LinkExperiment`, its bare qubits are drawn too.
        label: For the legend.
        ax: Where to draw.
    """
    results = list(results) if isinstance(results, Iterable) else [results]
    for result in results:
        check_type(result, Result, "results, as from analyze(..., min_confidence=0.9)")
    shown = sorted((result for result in results if result.kept > 0), key=lambda r: r.kept)
    if not shown:
        raise QCCError("there is nothing to plot: no result has kept a logical qubit")
    ax = axes(ax)
    colour = COLOURS[len(ax.containers) % len(COLOURS)]
    rates = np.array([result.qubit_error_rate for result in shown])
    low, high = np.array([result.qubit_error_interval() for result in shown]).T
    bars = np.maximum([rates - low, high - rates], 0)
    kept = [result.kept for result in shown]
    ax.errorbar(kept, rates, bars, color=colour, marker="o", markersize=4, capsize=2, label=label)
    if bare := getattr(shown[0], "bare", None):
        name = "bare qubits" if label == "encoded" else f"{label}, bare"
        ax.axhspan(*bare.qubit_error_interval(), color=colour, alpha=0.15, linewidth=0)
        ax.axhline(bare.qubit_error_rate, color=colour, linestyle="--", label=name)
    ax.set(xlabel="Share of logical qubits kept", ylabel="Errors per kept qubit")
    ax.autoscale()
    ax.set_ylim(bottom=0)
    plain_legend(ax)
    ax.grid(alpha=0.2)
    return ax
