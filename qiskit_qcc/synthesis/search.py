"""Beam search for a short necklace.

A move is one gate string. A state is the list of generators after greedy row reduction, and its
score is their total weight. The search ends when each generator is a single letter.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._progress import working
from ..algebra import words
from .css import is_cnot
from .gates import ControlledPauli
from .necklace import Necklace
from .routing import route, route_unencoder
from .search_kernel import REJECTED, WORD_QUBITS, expand
from .smith import smith_necklace, smith_unencoder

MAX_EFFORT = 100
# At effort 1: the widest beam, and the word operations that a whole search may spend.
_WIDTH = 1_000
_BUDGET = 600_000_000
_CHILDREN_BYTES = 2**28
# Moves without a new best score before giving up, and finished necklaces to compare.
_PATIENCE = 16
_FINALISTS = 200
_COMPARED_GATE_PAIRS = 150_000


@lru_cache(maxsize=256)
@working("Searching for a short encoder")
def short_necklaces(
    basis: tuple[int, ...], n: int, line: bool, effort: int, css: bool
) -> tuple[Necklace, ...]:
    """The shortest necklaces found. The first has the least memory, then near or safe gates.

    With ``css`` they have only CNOTs, for a ``basis`` whose rows are each all X or all Z.
    """
    if line:
        free = short_necklaces(basis, n, False, effort, css)[0]
    else:
        free = smith_necklace(basis, n, css)
    found = [route(free) if line else free]
    for rows, strings in _promising_states(basis, n, line, effort, css):
        fewest = found[-1].gates_per_frame
        if len(strings) > fewest:
            break
        axes, rest = smith_unencoder(rows, n, css)
        if line:
            axes, rest = route_unencoder(axes, rest)
        if len(strings) + len(rest) <= fewest:
            found.append(Necklace.from_unencoder(axes, strings + rest))

    def tie_break(necklace: Necklace) -> tuple[int, ...]:
        gaps = [gate.b - gate.a for gate in necklace.strings]
        if not line:
            return sum(gap % n == 0 for gap in gaps), sum(gaps)
        # A line form can stand in for the free one more cheaply if its data sit in the same place.
        moved = list(map(bool, necklace.axes)) != list(map(bool, free.axes))
        return moved, necklace.undetectable_faults

    least = min((necklace.gates_per_frame, necklace.memory) for necklace in found)
    best = [necklace for necklace in found if (necklace.gates_per_frame, necklace.memory) == least]
    # Counting faults takes time quadratic in the gates, so fewer long necklaces are compared.
    best = best[: _COMPARED_GATE_PAIRS // (least[0] ** 2 + 1) + 1]
    first = best[0] if len(best) == 1 else min(best, key=tie_break)
    return tuple(
        dict.fromkeys([first, *(each for each in found if each.gates_per_frame == least[0])])
    )


def _moves(n: int, reach: int, css: bool) -> NDArray[np.int64]:
    letters = (words.X, words.Y, words.Z)
    moves = [
        (a, p, a + gap, q)
        for gap in range(1, reach + 1)
        for a in range(n)
        for p in letters
        for q in letters
        if gap % n or p == q  # Within one column, the copies of a gate commute only then.
        if not css or is_cnot(p, q)
    ]
    return np.array(moves, np.int64)


def _promising_states(
    basis: Sequence[int], n: int, line: bool, effort: int, css: bool
) -> Iterator[tuple[list[int], list[ControlledPauli]]]:
    """The best state at each depth, and at last the finished ones, each with its moves."""
    span, count = words.span(basis), len(basis)
    if max(span, n) > WORD_QUBITS or all(words.weight(row) == 1 for row in basis):
        return
    moves = _moves(n, 1 if line else max(span - 1, n), css)
    depth = (2 * span if line else sum(map(words.weight, basis)) // count) * count
    work = len(moves) * depth * count * (count * (2 * span // n + 1) + 3 * n)
    width = min(effort * min(_WIDTH, _BUDGET // work), _CHILDREN_BYTES // (16 * count * len(moves)))
    if width == 0:
        return

    letters = words.to_array(basis, WORD_QUBITS)
    planes = np.packbits(np.stack([letters & 1, letters >> 1], axis=1), axis=2, bitorder="little")
    beam = planes.view(np.uint64).reshape(1, count, 2)
    history: list[NDArray[Any]] = []
    seen = np.zeros(0, np.uint64)
    best, stalled = REJECTED, 0
    while stalled < _PATIENCE:
        children = np.empty((len(beam) * len(moves), count, 2), np.uint64)
        scores, keys = np.empty(len(children), np.int64), np.empty(len(children), np.uint64)
        expand(beam, moves, n, line, css, children, scores, keys)

        def state(child: int, children: Any = children) -> tuple[list[int], list[ControlledPauli]]:
            return _to_words(children[child]), _path(child, history, moves)

        if len(finished := np.flatnonzero(scores >> 16 == count)):
            yield from map(state, finished[:_FINALISTS])
            return
        ranked = np.argsort(scores, kind="stable")[: 40 * width]
        ranked = ranked[np.sort(np.unique(keys[ranked], return_index=True)[1])]
        # In NumPy 2.0.0 the default method can overflow on keys of 64 bits.
        is_new = ~np.isin(keys[ranked], seen, kind="sort")
        ranked = ranked[(scores[ranked] < REJECTED) & is_new][:width]
        if not len(ranked):
            return
        yield state(ranked[0])
        stalled = 0 if scores[ranked[0]] < best else stalled + 1
        best = min(best, scores[ranked[0]])
        beam, seen = children[ranked], np.append(seen, keys[ranked])
        history.append(ranked)


def _path(child: int, history: list[NDArray[Any]], moves: NDArray[Any]) -> list[ControlledPauli]:
    chosen = [child]
    for kept in reversed(history):
        chosen.append(kept[chosen[-1] // len(moves)])
    return [ControlledPauli(*moves[c % len(moves)].tolist()) for c in reversed(chosen)]


def _to_words(planes: NDArray[np.uint64]) -> list[int]:
    bits = np.unpackbits(planes.view(np.uint8), bitorder="little").reshape(-1, 2, WORD_QUBITS)
    return words.from_array(bits[:, 0] | bits[:, 1] << 1)
