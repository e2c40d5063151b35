"""Pictures of a stream: its stabilizers, its necklace and its trellis."""

from __future__ import annotations

import itertools
from operator import xor
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import as_array, as_bits
from ..algebra import words
from ..codes.block import A_STREAM, Block
from ..codes.stream import Stream
from ..decoding.decoder import A_DECODER, Decoder
from ..errors import check_count, check_type
from ..synthesis.gates import ControlledPauli
from ..trellis.banded import BandedMatrix
from ..trellis.sections import Trellis
from .style import LETTER_COLOURS, axes, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_MATRIX_QUBITS = 2_000
MAX_DRAWN_QUBITS = 200
MAX_DRAWN_GATES = 2_000
MAX_DRAWN_STATES = 64
_STATES = {1: ("|+⟩", "|−⟩"), 2: ("|+i⟩", "|−i⟩"), 3: ("|0⟩", "|1⟩"), 0: ("data", "data")}
_GATE_KEY = (
    "A gate joins two Paulis. It applies one of them where the other is −1.\n"
    "So Z–X is CX, Z–Y is CY, Z–Z is CZ, and the others are these in another basis."
)


def _legend(ax: Axes, letters: str = "XYZ", **options: Any) -> None:
    from matplotlib.patches import Patch

    colours = dict(zip("IXYZ", ("black", *LETTER_COLOURS[1:]), strict=True))
    patches = [Patch(color=colours[c], label="no error" if c == "I" else c) for c in letters]
    ax.legend(handles=patches, fontsize="small", **options)


def _letter(ax: Axes, x: float, y: float, letter: int) -> None:
    """A Pauli's letter in a disc of its colour."""
    disc = {"boxstyle": "circle,pad=0.15", "color": LETTER_COLOURS[letter]}
    text = words.LETTERS[letter]
    ax.text(x, y, text, color="white", fontsize=7, ha="center", va="center", bbox=disc, zorder=4)


def plot_stabilizers(stream: Block, *, ax: Axes | None = None) -> Axes:
    """The banded matrix of stabilizers, the ends included. For up to 2,000 qubits."""
    from matplotlib.colors import ListedColormap

    check_type(stream, Block, A_STREAM)
    size = check_count(
        "the number of qubits in this picture", stream.num_qubits, most=MAX_MATRIX_QUBITS
    )
    ax, letters = axes(ax, (6.4, 5.0)), stream.parts.checks.letters.toarray()
    ax.imshow(
        letters, cmap=ListedColormap(LETTER_COLOURS), vmin=-0.5, vmax=3.5, interpolation="nearest"
    )
    if size <= 40:
        for row, qubit in np.argwhere(letters):
            ax.text(
                qubit,
                row,
                words.LETTERS[letters[row, qubit]],
                color="white",
                ha="center",
                va="center",
                fontsize=7,
            )
    ax.set(xlabel="Qubit", ylabel="Stabilizer")
    if isinstance(stream, Stream) and size <= MAX_DRAWN_QUBITS:
        between = np.arange(stream.code.n, size, stream.code.n) - 0.5
        ax.vlines(between, *ax.get_ylim(), color="black", linestyle="--", linewidth=0.6)
        ax.set_xlabel("Qubit, with dashed lines between the frames")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_locator(whole_ticks())
    _legend(ax, loc="upper right")
    return ax


def plot_necklace(stream: Stream, *, ax: Axes | None = None) -> Axes:
    """The encoder as controlled Paulis, with its layers and frames marked. For up to 200 qubits.

    A gate joins two letters, and applies either one where the other is -1: Z joined to X is CX.
    Each wire starts with the state that the gates need there. `encoder_circuit` makes it from
    ``|0>``.
    """
    check_type(stream, Stream, A_STREAM)
    size = check_count(
        "the number of qubits in this picture", stream.num_qubits, most=MAX_DRAWN_QUBITS
    )
    encoder = stream.parts.encoder
    check_count(
        "the number of gates in this picture",
        sum(map(len, encoder.layers)),
        least=0,
        most=MAX_DRAWN_GATES,
    )
    layers = [(i, _columns(list(layer))) for i, layer in enumerate(encoder.wrapped_layers())]
    layers = [(i, placed) for i, placed in layers if placed]
    width = sum(max(column for column, _ in placed) + 2 for _, placed in layers)
    ax, left = axes(ax, (max(0.3 * width + 2, 5.5), 0.24 * size + 1.4)), 0
    for i, placed in layers:
        count = max(column for column, _ in placed) + 1
        ax.axvspan(
            left - 0.7, left + count - 0.3, color="#FFF3D6" if i == 0 else "#EEEEEE", zorder=0
        )
        ax.text(left + (count - 1) / 2, -1.1, str(i) if i else "ends", ha="center", fontsize=8)
        for column, gate in placed:
            ax.plot([left + column] * 2, [gate.a, gate.b], color="black", linewidth=1)
            for qubit, letter in gate.halves:
                _letter(ax, left + column, qubit, letter)
        left += count + 1
    ax.hlines(range(size), -1.2, width - 0.8, color="gray", linewidth=0.6, zorder=1)
    inputs = zip(encoder.axes, encoder.flipped, strict=True)
    labels = [f"{_STATES[axis][flip]}  q{qubit}" for qubit, (axis, flip) in enumerate(inputs)]
    ax.set_yticks(range(size), labels, fontsize=8)
    _mark_frames(ax, stream, right=width - 0.8)
    ax.set(xticks=[], xlim=(-1.2, width - 0.8), ylim=(size - 0.3, -0.8))
    ax.set_title("Layers, in the order of encoding", fontsize="medium", pad=18)
    ax.set_xlabel(_GATE_KEY, fontsize=8)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return ax


def _mark_frames(ax: Axes, stream: Stream, right: float) -> None:
    """Dashed lines between the frames, and their numbers. The qubits after the last are the end."""
    n, size = stream.code.n, stream.num_qubits
    starts = [*range(0, n * stream.frames + 1, n), size]
    for frame, (start, stop) in enumerate(itertools.pairwise(starts)):
        if start < stop:
            name = f"frame {frame}" if frame < stream.frames else "end"
            ax.text(right + 0.2, (start + stop - 1) / 2, name, va="center", fontsize=8)
    between = [start - 0.5 for start in starts if 0 < start < size]
    ax.hlines(between, -1.2, right, color="black", linestyle="--", linewidth=0.8, zorder=1)


def _columns(gates: list[ControlledPauli]) -> list[tuple[int, ControlledPauli]]:
    """A column for each gate: after those that it does not commute with, overlapping none."""
    placed: list[tuple[int, ControlledPauli]] = []
    for gate in gates:
        low, high = sorted((gate.a, gate.b))
        clashes = (
            c for c, other in placed for q, p in other.halves if dict(gate.halves).get(q, p) != p
        )
        column = max(clashes, default=-1) + 1
        taken = {
            c
            for c, other in placed
            if min(other.a, other.b) <= high and low <= max(other.a, other.b)
        }
        while column in taken:
            column += 1
        placed.append((column, gate))
    return placed


def plot_trellis(decoder: Decoder, syndrome: ArrayLike, *, ax: Axes | None = None) -> Axes:
    """The minimal trellis of a syndrome, with the decoded path. Up to 200 qubits and 64 states."""
    from matplotlib.collections import LineCollection

    check_type(decoder, Decoder, A_DECODER)
    stream = decoder.stream
    size = check_count(
        "the number of qubits in this picture", stream.num_qubits, most=MAX_DRAWN_QUBITS
    )
    bits = as_bits("the syndrome", as_array("the syndrome", syndrome, (stream.num_stabilizers,)))
    correction = decoder.decode_batch(bits[None])[0]
    matrix = BandedMatrix(stream.parts.checks.forms())
    check_count("the number of states in this picture", 1 << matrix.width, most=MAX_DRAWN_STATES)
    trellis, closing = Trellis(matrix), iter(matrix.in_closing_order(bits.tolist(), xor))
    segments, path = [], [0]
    for qubit, kind in enumerate(trellis.kind):
        section = trellis.sections[kind]
        edges = section.edges(sum(next(closing) << i for i in range(section.closed)))
        segments += [
            [(qubit, edge >> 2), (qubit + 1, state)]
            for state, row in enumerate(edges)
            for edge in row
        ]
        path.append(int(np.argwhere(edges == 4 * path[-1] + int(correction[qubit]))[0, 0]))
    ax = axes(ax, (min(0.35 * size + 2, 16), 3.4))
    ax.add_collection(LineCollection(segments, colors="#BBBBBB", linewidths=0.5, zorder=1))
    states = np.unique(np.reshape(segments, (-1, 2)), axis=0)
    ax.scatter(states[:, 0], states[:, 1], s=6, color="gray", zorder=2)
    for qubit, letter in enumerate(correction):
        colour = LETTER_COLOURS[letter] if letter else "black"
        ax.plot(
            [qubit, qubit + 1],
            path[qubit : qubit + 2],
            color=colour,
            linewidth=3 if letter else 1.8,
            zorder=3,
        )
        if letter:
            _letter(ax, qubit + 0.5, (path[qubit] + path[qubit + 1]) / 2, letter)
    numbered = range(0, size, 1 if size <= 40 else 5)
    ax.set_xticks([qubit + 0.5 for qubit in numbered], map(str, numbered), fontsize=8)
    ax.set(xlabel="Qubit", ylabel="State")
    ax.yaxis.set_major_locator(whole_ticks())
    ax.tick_params(axis="x", length=0)
    place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "ncols": 4, "frameon": False}
    _legend(ax, "IXYZ", title="The decoded path", title_fontsize="small", **place)
    return ax
