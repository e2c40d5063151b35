"""Greedy synthesis for the few stabilizers that a cut necklace leaves at the ends of a stream."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from ..algebra import words
from .css import is_cnot, shortest_rows
from .gates import ControlledPauli

# Only this many pairs of qubits are compared for each gate, which keeps long rows affordable.
_PAIRS = 24


def disentangle(
    stabilizers: Sequence[int], size: int, line: bool, css: bool
) -> tuple[list[int], list[ControlledPauli]]:
    """Find gates that turn independent, commuting words into single letters.

    Return the letter left on each qubit, 0 for data, and the gates in un-encoding order.
    With ``css``, which the words' group must be, the letters are X or Z and the gates CNOTs.
    """
    axes: list[int] = [0] * size
    gates: list[ControlledPauli] = []
    rows = _retire(shortest_rows(stabilizers, css), axes)
    while rows := _retire(words.lighten(rows), axes):
        rows.sort(key=lambda row: (_line_cost(row) if line else words.weight(row), row))
        while words.weight(rows[0]) > 1:
            options = _line_steps(rows[0], axes, css) if line else _steps(rows[0], css)
            near = [row for row in rows if words.start(row) < words.stop(rows[0])]
            step = min(options, key=lambda step: sum(words.weight(_after(step, r)) for r in near))
            gates += step
            rows = [_after(step, row) for row in rows]
            if axes[step[0].b]:  # The row has changed places with an ancilla.
                axes[step[0].a], axes[step[0].b] = step[0].p, 0
                rows = [row & ~words.shift(3, step[0].a) for row in rows]
    return axes, gates


def _retire(rows: list[int], axes: list[int]) -> list[int]:
    """Make an ancilla of each single letter, and take those qubits out of the other rows."""
    while singles := [row for row in rows if words.weight(row) == 1]:
        mask = 0
        for row in singles:
            axes[words.start(row)] = words.letter(row, words.start(row))
            mask |= words.shift(3, words.start(row))
        rows = [row & ~mask for row in rows if row & ~mask]
    return rows


def _after(step: Sequence[ControlledPauli], row: int) -> int:
    for gate in step:
        row = gate.apply(row)
    return row


def _line_cost(row: int) -> int:
    return 2 * (words.stop(row) - words.start(row)) - words.weight(row)


def _clearing(row: int, cleared: int, kept: int, css: bool) -> list[list[ControlledPauli]]:
    p, controls = words.letter(row, cleared), words.other_letters(words.letter(row, kept))
    return [[ControlledPauli(cleared, p, kept, q)] for q in controls if not css or is_cnot(p, q)]


def _steps(row: int, css: bool) -> list[list[ControlledPauli]]:
    """Gates that take one letter off ``row``."""
    support = list(itertools.islice(words.support(row), _PAIRS))
    pairs = sorted(itertools.permutations(support, 2), key=lambda pair: abs(pair[0] - pair[1]))
    return [
        step for cleared, kept in pairs[: 2 * _PAIRS] for step in _clearing(row, cleared, kept, css)
    ]


def _line_steps(row: int, axes: Sequence[int], css: bool) -> list[list[ControlledPauli]]:
    """Gates between neighbours that shorten ``row`` from one of its ends."""
    first, last = words.start(row), words.stop(row) - 1
    ends = ((first, first + 1), (last, last - 1))
    steps = [
        s
        for end, inner in ends
        if words.letter(row, inner)
        for s in _clearing(row, end, inner, css)
    ]
    moving = _moving_by_cnots if css else _moving
    return steps or [s for end, inner in ends for s in moving(row, end, inner, axes[inner])]


def _moving(row: int, end: int, inner: int, ancilla: int) -> Iterator[list[ControlledPauli]]:
    """Two gates that move a letter to its empty neighbour, and an ancilla there the other way."""
    letter = words.letter(row, end)
    for p in words.other_letters(letter):
        for moved in (ancilla,) if ancilla else (words.X, words.Y, words.Z):
            fill = ControlledPauli(end, p, inner, moved)
            clear = ControlledPauli(end, letter, inner, words.other_letters(moved)[0])
            yield [clear, fill] if ancilla else [fill, clear]


def _moving_by_cnots(
    row: int, end: int, inner: int, ancilla: int
) -> Iterator[list[ControlledPauli]]:
    """Like `_moving`, but the row and the ancilla each keep their letter."""
    letter = words.letter(row, end)
    other = words.Z if letter == words.X else words.X
    fill = ControlledPauli(end, other, inner, letter)
    clear = ControlledPauli(end, letter, inner, other)
    yield [clear, fill] if ancilla == letter else [fill, clear]
