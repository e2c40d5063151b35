"""The standard encoder of Ollivier and Tillich: each row is applied under control of its pivot."""

from __future__ import annotations

from collections.abc import Iterator

from ..algebra import words
from ..algebra.pauli_polynomial import to_word
from ..algebra.standard_form import StandardForm
from .gates import ControlledPauli
from .necklace import Necklace, apply_to_rows


def standard_necklace(form: StandardForm) -> Necklace:
    """The pearl-necklace form of a standard encoder that is not catastrophic.

    A pivot that holds Y makes an ancilla in an eigenstate of Y: H and then S. The paper prints
    H and then Z, which is wrong for a Hermitian Y.
    """
    n = len(form.columns)
    rows = [to_word(generator) for generator in form.generators]
    axes, strings = [0] * n, []
    for i, column, control in _pivots(form):
        while True:
            pivot = _pivot_qubit(rows[i], n, column, control)
            # Clearing other columns leaves phases on this one, so it comes last.
            targets = sorted(set(words.support(rows[i])) - {pivot}, key=lambda q: q % n == column)
            if not targets:
                break
            letter = words.letter(rows[i], targets[0])
            strings.append(ControlledPauli(pivot, control, targets[0], letter))
            rows = apply_to_rows(strings[-1], rows, n)
        axes[column] = words.letter(rows[i], pivot)
    return Necklace.from_unencoder(axes, strings)


def sequential_layers(form: StandardForm, size: int) -> list[list[ControlledPauli]]:
    """The gates of a catastrophic standard encoder on ``size`` qubits, one layer per row.

    The shifts of a row do not commute here: they must run one after the other.
    """
    n = len(form.columns)
    layers: list[list[ControlledPauli]] = []
    freed: set[int] = set()
    for i, column, control in _pivots(form):
        row = to_word(form.generators[i])
        pivot = _pivot_qubit(row, n, column, control)
        gates = []
        for delay in reversed(range(0, size - words.stop(row) + 1, n)):
            freed.add(pivot + delay)
            for qubit in words.support(row):
                if qubit + delay not in freed:
                    gate = ControlledPauli(pivot, control, qubit, words.letter(row, qubit))
                    gates.append(gate.shifted(delay))
        layers.insert(0, gates[::-1])
    return layers


def _pivots(form: StandardForm) -> Iterator[tuple[int, int, int]]:
    """Each row with its pivot column and the letter that controls it, in un-encoding order."""
    for i in reversed(range(form.rank)):
        yield i, form.columns[i], words.Z
    for i in range(form.rank, len(form.generators)):
        yield i, form.columns[i], words.X


def _pivot_qubit(row: int, n: int, column: int, control: int) -> int:
    return words.stop(words.probe(row, control) & words.shift(words.comb(row, n), column)) - 1
