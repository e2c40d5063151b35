"""The commands that run sweeps and plot them."""

from __future__ import annotations

from argparse import Namespace
from pathlib import Path
from typing import Any

import qiskit_qcc as qcc

from .._text import write_whole
from ..errors import check_count
from ..sweeps.point import DEFAULTS, all_settings, unusual_settings
from . import inputs
from .outputs import (
    Reply,
    check_writable,
    memory_cells,
    memory_data,
    picture,
    picture_format,
    rate_cells,
    result_data,
    table,
)

_SWEEP_OPTIONS = (
    *("max_shots", "max_errors", "seed", "extend", "workers", "engine"),
    *("erasure", "gate_error", "readout_error", "receiver", "rounds", "beam", "min_confidence"),
)
# The flags that only a link has, with their defaults.
_FOR_LINKS = {
    "damping": [],
    "rotation": [],
    "decoder": ["viterbi"],
    "encoder": "auto",
    "connectivity": "all",
    "effort": 1,
    "interleaver": 0,
    "rate": "qubit",
    "estimate": False,
}


def sweep(arguments: Namespace) -> Reply:
    check_writable(arguments.plot, replace=True)
    format = arguments.plot and picture_format(arguments.plot)
    if (
        arguments.plot
        and arguments.out
        and Path(arguments.plot).resolve() == Path(arguments.out).resolve()
    ):
        raise qcc.QCCError("--plot and --out name the same file")
    is_memory = arguments.command == "sweep" and arguments.memory_rounds is not None
    if getattr(arguments, "estimate", False) and (not format or arguments.rate == "word"):
        raise qcc.QCCError("--estimate continues the curves of --plot, per logical qubit")
    options = {name: getattr(arguments, name) for name in _SWEEP_OPTIONS}
    options |= _memory_options(arguments) if is_memory else _link_options(arguments)
    points = qcc.sweep(
        [_stream(code, arguments, is_memory) for code in inputs.codes(arguments)],
        arguments.frames,
        path=arguments.out,
        client=arguments.scheduler,
        progress=not arguments.quiet,
        **options,
    )
    if format:
        write_whole(
            arguments.plot,
            picture(lambda: _plot_points(points, arguments), format),
        )
    text = _memory_table(points) if is_memory else _link_table(points, arguments)
    return [_point_data(point) for point in points], text


def _stream(code: Any, arguments: Namespace, is_memory: bool) -> Any:
    if is_memory and getattr(code, "is_from_matrices", False):
        return code.block()
    return inputs.stream(code, arguments.frames[0], arguments)


def _link_options(arguments: Namespace) -> dict[str, Any]:
    if getattr(arguments, "flags", False):
        raise qcc.QCCError("only a memory has flag qubits: add --memory-rounds")
    if getattr(arguments, "noise", None):
        raise qcc.QCCError("--noise is for memories: add --memory-rounds")
    channels = [inputs.channel(p, arguments.bias) for p in arguments.p or ()]
    channels += inputs.other_channels(arguments)
    if not channels:
        raise qcc.QCCError("a sweep needs noise: give -p, --damping or --rotation")
    inputs.check_bias(arguments)
    distils = arguments.command == "distill"
    return {"noise": channels, "decoders": arguments.decoder, "distill": distils}


def _memory_options(arguments: Namespace) -> dict[str, Any]:
    from ..memory.experiment import MAX_ROUNDS  # `plot` should not wait for Aer's import.

    for name, default in _FOR_LINKS.items():
        if getattr(arguments, name) != default:
            raise qcc.QCCError(f"--{name} does not apply to a memory")
    if arguments.rounds != 1:
        raise qcc.QCCError("--rounds is for links: a memory has those of --memory-rounds")
    if not arguments.p:
        raise qcc.QCCError("a sweep of memories needs noise: give -p")
    rounds = [
        check_count("memory_rounds", each, most=MAX_ROUNDS) for each in arguments.memory_rounds
    ]
    noise = [inputs.circuit_noise(p, arguments) for p in arguments.p]
    return {"noise": noise, "memory": True, "rounds": rounds, "flags": arguments.flags}


def _unusual(points: list[qcc.SweepPoint], *hidden: str) -> list[str]:
    """The settings that need a column, since some point does not have the default."""
    names = [name for name in DEFAULTS if any(name in unusual_settings(p) for p in points)]
    return [name for name in names if name not in hidden]


def _setting_cells(point: qcc.SweepPoint, names: list[str]) -> list[Any]:
    values = (all_settings(point)[name] for name in names)
    return [point.code, point.frames, f"{point.p:.6g}", *("" if v is None else v for v in values)]


def _memory_table(points: list[qcc.SweepPoint]) -> str:
    extra = ["rounds", *_unusual(points, "memory", "rounds")]
    cells = [memory_cells(point.result) for point in points]
    if "min_confidence" in extra:
        cells = [
            {"kept": f"{p.result.kept:.4g}"} | own for p, own in zip(points, cells, strict=True)
        ]
    rows = [
        [*_setting_cells(point, extra), *own.values()]
        for point, own in zip(points, cells, strict=True)
    ]
    return table(["code", "frames", "p", *extra, *cells[0]], rows)


def _link_table(points: list[qcc.SweepPoint], arguments: Namespace) -> str:
    extra = _unusual(points, "distill")
    share = "pair_yield" if arguments.command == "distill" else "kept"
    shares = [share] if share == "pair_yield" or arguments.min_confidence else []
    header = [
        "code",
        "frames",
        "p",
        *extra,
        "decoder",
        "shots",
        *shares,
        "word errors",
        "1 - fidelity" if share == "pair_yield" else "errors per qubit",
        "95% interval",
    ]
    rows = [
        [
            *_setting_cells(p, extra),
            p.decoder,
            p.result.shots,
            *(f"{getattr(p.result, name):.4g}" for name in shares),
            p.result.word_errors,
            *rate_cells(p.result),
        ]
        for p in points
    ]
    return table(header, rows)


def distill(arguments: Namespace) -> Reply:
    _check_has_rate(arguments.rate)
    return sweep(arguments)


def _check_has_rate(rate: str) -> None:
    if rate == "word":
        raise qcc.QCCError("--rate word does not apply to distillation, whose plot is of pairs")


def _plot_points(points: list[qcc.SweepPoint], arguments: Namespace) -> Any:
    rate = arguments.rate
    if getattr(arguments, "estimate", False):
        return qcc.plot_error_rates(points, rate=rate, estimate=True)
    if points and all(isinstance(point.result, qcc.DistillationResult) for point in points):
        _check_has_rate(rate)
        return qcc.plot_yields(points)
    are_memories = all(isinstance(point.result, qcc.MemoryResult) for point in points)
    if are_memories and rate == "qubit" and len({point.p for point in points}) == 1:
        return qcc.plot_memory(points)
    return qcc.plot_error_rates(points, rate=rate)


def plot(arguments: Namespace) -> Reply:
    points = qcc.load_sweep(arguments.file)
    out = arguments.out or str(Path(arguments.file).with_suffix(".png"))
    check_writable(out, arguments.force)
    write_whole(out, picture(lambda: _plot_points(points, arguments), picture_format(out)))
    return {
        "file": out,
        "points": [_point_data(point) for point in points],
    }, f"Wrote {out}: {len(points)} points"


def _point_data(point: Any) -> dict[str, Any]:
    named = {"code": point.code, "frames": point.frames, "p": point.p, "decoder": point.decoder}
    counts = memory_data if isinstance(point.result, qcc.MemoryResult) else result_data
    return named | counts(point.result) | {"settings": point.settings}
