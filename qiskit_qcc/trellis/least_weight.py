"""The least weight of a logical operator, by a walk through the trellis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._jit import kernel, popcount
from .._progress import working
from ..algebra import words
from ..algebra.sparse_paulis import SparsePaulis
from ..algebra.stabilizer import shifts_touching, shifts_within
from .banded import BandedMatrix
from .sections import Trellis

_CLASS_BITS = 55
_PIECE_STATES = 2**23
UNBOUNDED = 500


@working("Finding the distance")
def least_weight(
    checks: Sequence[int], trivial: Sequence[int], size: int, below: int = UNBOUNDED
) -> int:
    """The least weight of a word that commutes with ``checks`` and is no product of ``trivial``.

    Return ``below`` if there is none lighter than that.
    """
    # Two words are in one class if they commute alike with 55 random words that commute with
    # ``trivial``. Different classes are confused with probability 2^-55.
    tags = np.random.default_rng(0).integers(0, 2**_CLASS_BITS, 2 * size, np.uint64)
    _banded(trivial, size).solve(np.zeros(len(trivial), np.uint64), tags)
    for rows, letters in _halves(checks, words.are_css([*checks, *trivial])):
        trellis = Trellis(_banded(rows, size))
        old, new = np.empty((2, 2 << trellis.matrix.width), np.uint64)
        old[:2] = 0, below << _CLASS_BITS
        # A kernel cannot be interrupted. An even number of qubits leaves the paths in ``old``.
        piece = 2 * max(_PIECE_STATES >> trellis.matrix.width, 1)
        for first in range(0, size, piece):
            sections = trellis.packed[first : first + piece]
            found = _second_class(sections, tags[2 * first :], np.array(letters), below, old, new)
        below = found
    return below


@working("Finding the free distance")
def free_distance(rows: Sequence[int], n: int) -> int:
    """The least weight of a word that commutes with all shifts of ``rows`` and is no product.

    The rows must be the shortest generators, so that a window holds all products within it.
    """
    span = words.span(rows)
    size, distance = 2 * span + n, UNBOUNDED
    while True:
        checks = shifts_touching(rows, n, range(-(span // n), size // n + 1), size)
        distance = least_weight(checks, shifts_within(rows, n, size), size, distance)
        # A lighter operator would have fewer letters, none more than a span from the next.
        enough = n + (distance - 1) * span
        if size >= enough:
            return distance
        size = 2 * size if distance == UNBOUNDED else enough


def search_width(rows: Sequence[int], n: int) -> int:
    """Log2 of the most states that `free_distance` visits at one qubit."""
    size = 2 * words.span(rows) + n
    halves = _halves(rows, words.are_css(rows))
    return max(trellis_width(shifts_within(half, n, size), size) for half, _ in halves)


def trellis_width(rows: Sequence[int], size: int) -> int:
    """Log2 of the most states in the minimal trellis of some words."""
    return _banded(rows, size).width


def _halves(checks: Sequence[int], css: bool) -> list[tuple[list[int], list[int]]]:
    """Checks with the letters to try. A CSS code's lightest logical operator is all X or all Z."""
    if not css:
        return [(list(checks), [0, words.X, words.Y, words.Z])]
    return [([r for r in checks if not words.is_all(r, a)], [0, a]) for a in (words.X, words.Z)]


def _banded(rows: Sequence[int], size: int) -> BandedMatrix:
    return BandedMatrix(SparsePaulis.from_words(rows, size).forms())


@kernel
def _second_class(sections: Any, tags: Any, letters: Any, below: int, old: Any, new: Any) -> int:
    """Keep, for each state, the two lightest paths of different classes.

    A path is one word, its weight above its class. At the end the lightest path is the identity,
    so the other is the answer.
    """
    one, unit = np.uint64(1), np.uint64(1 << _CLASS_BITS)
    none = np.uint64(below) * unit
    for qubit in range(len(sections)):
        opened, closed = np.uint64(sections[qubit, 1]), np.uint64(sections[qubit, 2])
        first = opened & ~(opened - one)
        second = opened ^ first
        states = np.uint64(1 << sections[qubit, 0])
        for i in range(states << np.uint64(1 + popcount(opened)) >> closed):
            new[i] = none
        for letter in letters:
            low, high = letter & 1, letter >> 1
            column = np.uint64(low * sections[qubit, 3] ^ high * sections[qubit, 4])
            tag = tags[2 * qubit + 1] * np.uint64(low) ^ tags[2 * qubit] * np.uint64(high)
            weight = np.uint64(low | high) * unit
            for state in range(states):
                moved = state + (state & ~(first - one))
                moved = moved + (moved & ~(second - one)) ^ column
                if moved & (one << closed) - one:
                    continue
                slot = moved >> closed << one
                best, runner_up = new[slot], new[slot + one]
                for path in (old[state + state], old[state + state + one]):
                    path = (path ^ tag) + weight
                    loser = max(path, best) if (path ^ best) & unit - one else none
                    best, runner_up = min(best, path), min(runner_up, loser)
                new[slot], new[slot + one] = best, runner_up
        old, new = new, old
    return int(old[1] >> np.uint64(_CLASS_BITS))
