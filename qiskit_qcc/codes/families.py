"""The block codes that our memories are compared with, each with its standard schedule."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

# The letter of a check, and for each of its qubits the layer in which its ancilla meets it.
ScheduledCheck = tuple[str, dict[int, int]]


def surface_code(distance: int) -> Iterator[ScheduledCheck]:
    """The rotated surface code in four layers (Tomita and Svore, arXiv:1404.3747)."""
    for row, column in itertools.product(range(distance + 1), repeat=2):
        letter = "XZ"[(row + column) % 2]
        corners = itertools.product((row - 1, row), (column - 1, column))
        # In these orders a hook runs across the logical operator of its own letter.
        layers = (0, 1, 2, 3) if letter == "X" else (0, 2, 1, 3)
        gates = {
            a * distance + b: layer
            for (a, b), layer in zip(corners, layers, strict=True)
            if 0 <= a < distance and 0 <= b < distance
        }
        if len(gates) == 4 or (len(gates) == 2 and (row in (0, distance)) == (letter == "X")):
            yield letter, gates


def bicycle_code(
    orders: Sequence[int], a: Sequence[Sequence[int]], b: Sequence[Sequence[int]]
) -> Iterator[ScheduledCheck]:
    """A bivariate bicycle code in seven layers (Bravyi et al., arXiv:2308.07915).

    Hx is [A | B], and Hz is [B^T | A^T].

    Args:
        orders: Those of the two cyclic shifts x and y.
        a, b: The powers of x and y in each of the three terms of A and of B.
    """
    rows, columns = orders
    # Each kind's sign of the shifts, its terms on both halves, and the layer of each term.
    kinds = (("X", 1, (*a, *b), (5, 1, 6, 3, 2, 4)), ("Z", -1, (*b, *a), (2, 3, 4, 0, 5, 1)))
    for letter, sign, terms, layers in kinds:
        for row, column in itertools.product(range(rows), range(columns)):
            qubits = (
                (term // 3 * rows + (row + sign * x) % rows) * columns
                + (column + sign * y) % columns
                for term, (x, y) in enumerate(terms)
            )
            yield letter, dict(zip(qubits, layers, strict=True))
