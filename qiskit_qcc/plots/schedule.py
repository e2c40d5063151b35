"""A picture of one round of syndrome extraction."""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

from ..algebra import words
from ..errors import check_count, check_type
from ..extraction.round import Round
from ..extraction.schedule import Schedule
from .style import LETTER_COLOURS, axes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_DRAWN_QUBITS = 120
MAX_DRAWN_ANCILLAS = 80
_CELL_INCHES = 0.27
_FLAG_COLOUR = "#444444"


@dataclass
class _Row:
    """An ancilla's gates with data, as (layer, qubit, letter), and with its flag, as layers."""

    gates: list[tuple[int, int, int]] = field(default_factory=list)
    flag: int | None = None
    flag_layers: list[int] = field(default_factory=list)


def plot_schedule(schedule: Schedule, *, frames: int = 3, ax: Axes | None = None) -> Axes:
    """One round: which ancilla meets which data qubit, and its flag, in which layer.

    Each row is an ancilla and each column a data qubit, numbered as in the circuits. A disc is a
    gate between them, and holds its layer, from 0. For up to 80 ancillas and 120 data qubits.

    Args:
        schedule: From `find_schedule`, or a `MemoryExperiment`'s ``schedule``.
        frames: Show the ancillas of so many frames from the start, and the qubits that they reach.
        ax: Where to draw.
    """
    check_type(schedule, Schedule, "a Schedule, such as experiment.schedule")
    frames = check_count("frames", frames)
    frame_of = [frame for frame, _ in schedule.parts.places()]
    every_row = _rows(schedule.parts)
    # In a short stream, all checks may start in later frames.
    stop = min(frame_of[ancilla] for ancilla in every_row) + frames
    rows = {a: every_row[a] for _, a in sorted((frame_of[a], a) for a in every_row)}
    rows = {ancilla: row for ancilla, row in rows.items() if frame_of[ancilla] < stop}
    last = max(qubit for row in rows.values() for _, qubit, _ in row.gates)
    n = schedule.stream.code.n
    width = min((last // n + 1) * n, schedule.stream.num_qubits)
    check_count("the number of ancillas in this picture", len(rows), most=MAX_DRAWN_ANCILLAS)
    check_count("the number of data qubits in this picture", width, most=MAX_DRAWN_QUBITS)

    has_flags = any(row.flag_layers for row in rows.values())
    right = width - 0.5 + 5 * has_flags
    ax = axes(ax, (max(_CELL_INCHES * right + 2.2, 6.8), _CELL_INCHES * len(rows) + 2.5))
    for y, row in enumerate(rows.values()):
        _draw_row(ax, y, row, flag_x=width + 0.5)
    ax.set(xlim=(-0.5, right), ylim=(len(rows) - 0.5, -0.5))
    ax.set_yticks(range(len(rows)), [f"ancilla {ancilla}" for ancilla in rows], fontsize=8)
    ax.set_xticks(range(width), map(str, range(width)), fontsize=7)
    ax.vlines(range(width), -0.5, len(rows) - 0.5, color="#DDDDDD", linewidth=0.6, zorder=1)
    _mark_frames(ax, schedule, [frame_of[ancilla] for ancilla in rows], width)
    _explain(ax, schedule, rows, is_whole=len(rows) == len(every_row))
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def _rows(gates: Round) -> dict[int, _Row]:
    """The gates of each ancilla, in the order of time."""
    rows: dict[int, _Row] = defaultdict(_Row)
    for layer, instructions in enumerate(gates.layers):
        for name, qubits in instructions:
            low, high = sorted(qubits)  # Data come first, then ancillas, then flags.
            if low >= gates.checks.size:
                rows[low].flag = high
                rows[low].flag_layers.append(layer)
            else:
                letter = words.Z if qubits[0] == low else words.LETTERS.index(name[1].upper())
                rows[high].gates.append((layer, low, letter))
    return rows


def _draw_row(ax: Axes, y: int, row: _Row, flag_x: float) -> None:
    qubits = [qubit for _, qubit, _ in row.gates]
    ax.plot([-0.5, flag_x], [y, y], color="#DDDDDD", linewidth=0.6, zorder=1)
    ax.plot([min(qubits), max(qubits)], [y, y], color="#555555", linewidth=1.2, zorder=2)
    marks: list[tuple[float, int, str, str]]
    marks = [(qubit, layer, LETTER_COLOURS[letter], "o") for layer, qubit, letter in row.gates]
    marks += [(flag_x + i, layer, _FLAG_COLOUR, "s") for i, layer in enumerate(row.flag_layers)]
    for x, layer, colour, marker in marks:
        ax.plot(x, y, marker, color=colour, markersize=14 if marker == "o" else 12, zorder=3)
        ax.text(
            x,
            y,
            str(layer),
            color="white",
            fontsize=8,
            fontweight="bold",
            ha="center",
            va="center_baseline",
            zorder=4,
        )
    if row.flag is not None:
        ax.text(flag_x + 1.7, y, f"flag {row.flag}", fontsize=8, va="center")


def _mark_frames(ax: Axes, schedule: Schedule, row_frames: list[int], width: int) -> None:
    """Dashed lines between the frames of the data, and a band for each frame of ancillas."""
    stream, n = schedule.stream, schedule.stream.code.n

    def name(frame: int) -> str:
        return f"frame {frame}" if frame < stream.frames else "end"

    starts = [*range(0, min(width, n * stream.frames + 1), n), width]
    for frame, (start, stop) in enumerate(itertools.pairwise(starts)):
        ax.text((start + stop - 1) / 2, -0.7, name(frame), ha="center", fontsize=8)
        if start:
            ax.axvline(start - 0.5, color="black", linestyle="--", linewidth=0.6, zorder=1)
    for frame in sorted(set(row_frames)):
        top, count = row_frames.index(frame) - 0.5, row_frames.count(frame)
        ax.axhspan(top, top + count, color="#F1F1F1" if frame % 2 else "#FFF8E6", zorder=0)


def _explain(ax: Axes, schedule: Schedule, rows: dict[int, _Row], is_whole: bool) -> None:
    """The title, the legend, and how to read the first row."""
    from matplotlib.lines import Line2D

    title = f"One round of {schedule.depth} layers. Each gate shows its layer, from 0"
    ax.set_title(title, fontsize="medium", pad=22)
    ancilla, first = next(iter(rows.items()))
    steps = [f"qubit {qubit} in layer {layer}" for layer, qubit, _ in first.gates]
    lines = [
        "Data qubit",
        "",
        f"Ancilla {ancilla} meets {', then '.join(steps[:2])}{', and so on' * (len(steps) > 2)}.",
        "Gates with the same number act at once. After the last layer, the ancillas are measured.",
        "A band holds the ancillas of one frame.",
    ]
    if not is_whole:
        lines[-1] += " Later frames do the same, shifted"
        lines[-1] += " round the ring." if schedule.stream.tail_biting else ", except the ends."
    ax.set_xlabel("\n".join(lines), fontsize=8)
    letters = sorted({letter for row in rows.values() for _, _, letter in row.gates})
    keys = [(LETTER_COLOURS[each], "o", f"reads {words.LETTERS[each]}") for each in letters]
    if any(row.flag_layers for row in rows.values()):
        keys.append((_FLAG_COLOUR, "s", "meets its flag"))
    handles = [Line2D([], [], color=c, marker=m, linestyle="", label=text) for c, m, text in keys]
    ax.legend(
        handles=handles,
        title="The ancilla",
        fontsize="small",
        title_fontsize="small",
        loc="upper left",
        bbox_to_anchor=(1, 1),
        frameon=False,
    )
