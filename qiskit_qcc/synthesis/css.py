"""What keeps synthesis to CNOTs and ancillas in X or Z, which never mix the two letters."""

from __future__ import annotations

from collections.abc import Sequence

from ..algebra import words
from ..algebra.gf2 import minimal_span


def is_cnot(p: int, q: int) -> bool:
    """Whether the controlled Pauli with these letters is a CNOT, either way round."""
    return {p, q} == {words.X, words.Z}


def shortest_rows(rows: Sequence[int], css: bool, period: int | None = None) -> list[int]:
    """Like `minimal_span`. With ``css``, which the group must be, each row is all X or all Z."""
    if not css:
        return minimal_span(rows, period)
    x_parts = [words.probe(row, words.Z) * words.X for row in rows]
    z_parts = [words.probe(row, words.X) * words.Z for row in rows]
    return minimal_span(x_parts, period) + minimal_span(z_parts, period)
