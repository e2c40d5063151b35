"""The non-catastrophic encoder of Grassl and Rötteler (arXiv:quant-ph/0602129).

Gate strings are column operations on the polynomial matrix, and Euclid's algorithm takes it to
Smith form. Here each generator is reduced in turn, until it is one letter on one qubit.
"""

from __future__ import annotations

from collections.abc import Sequence

from ..algebra import words
from ..algebra.stabilizer import MAX_FRAME_QUBITS
from ..errors import LimitError
from .css import shortest_rows
from .disentangle import disentangle
from .gates import ControlledPauli
from .necklace import Necklace, apply_to_rows

MAX_STRINGS = 5_000
MAX_BLOCK_ENCODER = 300


def smith_necklace(basis: Sequence[int], n: int, css: bool = False) -> Necklace:
    """The necklace for generators whose invariant factors are all 1."""
    return Necklace.from_unencoder(*smith_unencoder(basis, n, css))


def smith_unencoder(
    basis: Sequence[int], n: int, css: bool
) -> tuple[list[int], list[ControlledPauli]]:
    """The ancillas' letters, and the strings that take the generators to them.

    With ``css`` the generators stay all X or all Z, and Euclid's steps on those are CNOTs.
    """
    if n > MAX_FRAME_QUBITS:  # That is a block code, for which greedy steps are far quicker.
        if n > MAX_BLOCK_ENCODER:
            raise LimitError(
                f"an encoder, as a link needs, is limited to block codes of {MAX_BLOCK_ENCODER} "
                f"qubits, and this one has {n:,}; it can still run as a memory"
            )
        return disentangle(basis, n, False, css)
    axes: list[int] = [0] * n
    strings: list[ControlledPauli] = []
    rows = list(basis)
    while rows:
        rows.sort(key=words.weight)
        while words.weight(rows[0]) > 1:
            strings.append(_euclid_step(rows[0], n))
            rows = apply_to_rows(strings[-1], rows, n)
            if len(strings) > MAX_STRINGS:
                raise LimitError(
                    f"the encoder needs over {MAX_STRINGS:,} gates per frame, the limit"
                )
        done = rows.pop(0)
        column = words.start(done)
        axes[column] = words.letter(done, column)
        # The others commute with the new ancilla, so all they hold there is copies of it.
        rows = [row & ~words.shift(3 * words.comb(row, n), column) for row in rows]
        rows = shortest_rows(rows, css, 2 * n)
    return axes, strings


def _euclid_step(row: int, n: int) -> ControlledPauli:
    """The string that cancels one end of a polynomial of ``row`` with its shortest polynomial.

    A column has three polynomials: the frames where the row anticommutes with X, with Y, with Z.
    """
    frames = words.comb(row, n)
    polynomials = {
        (column, axis): polynomial
        for axis in (words.Z, words.X, words.Y)
        for column in range(n)
        if (polynomial := words.probe(row, axis) & words.shift(frames, column))
    }

    def size(key: tuple[int, int]) -> tuple[int, int]:
        polynomial = polynomials[key]
        return words.stop(polynomial) - words.start(polynomial), polynomial.bit_count()

    column, axis = min(polynomials, key=size)
    pivot = polynomials[column, axis]
    others = [key for key in polynomials if key[0] != column]
    if not others:
        # Self-commutation makes the column symmetric, so one string shortens both its ends.
        longest = polynomials[max(polynomials, key=size)]
        return ControlledPauli(words.stop(pivot) - 1, axis, words.stop(longest) - 1, axis)
    target = others[0][0]
    probed = next(key[1] for key in others if key[0] == target)
    # Adding this letter leaves the polynomial that was cleared before, if any, at zero.
    cleared = [a for a in words.other_letters(probed) if (target, a) not in polynomials]
    letter = cleared[0] if cleared else words.X if probed == words.Z else words.Z
    victim = polynomials[target, probed]
    options = [
        ControlledPauli(words.stop(pivot) - 1, axis, words.stop(victim) - 1, letter),
        ControlledPauli(words.start(pivot), axis, words.start(victim), letter),
    ]
    return min(options, key=lambda gate: words.weight(apply_to_rows(gate, [row], n)[0]))
