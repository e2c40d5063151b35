"""The logical operators and the distance of a block code, without an encoder or a trellis."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

import numpy as np

from .._progress import working
from ..errors import LimitError
from . import words
from .gf2 import Span
from .linear_map import column_hashes
from .sparse_paulis import SparsePaulis, anticommuting_errors
from .undetectable import Undetectable

# Errors to try at one weight, which takes about a minute.
_MOST_WORK = 2e9


def logical_pairs(basis: Sequence[int], size: int) -> list[tuple[int, int]]:
    """Logical X and Z of each logical qubit. For CSS generators they are all X and all Z."""
    commuting = words.commuting(words.units(size), basis)
    rest = list(filter(Span(basis).add, sorted(commuting, key=_x_first)))
    pairs = []
    while rest:
        x = rest.pop(0)
        z = rest.pop(next(i for i, word in enumerate(rest) if words.anticommute(x, word)))
        pairs.append((x, z))
        rest = [
            word ^ x * words.anticommute(word, z) ^ z * words.anticommute(word, x) for word in rest
        ]
    return pairs


def _x_first(word: int) -> tuple[bool, int]:
    return not words.is_all(word, words.X), words.weight(word)


def searched_distance(checks: Sequence[int], basis: Sequence[int], size: int, n: int) -> int:
    """The distance, by growing errors from check to check. That suits checks of low weight.

    The code must stay the same if all its qubits move on by ``n``, as on a ring.
    """
    letters = (words.X, words.Z) if words.are_css(checks) else (words.X, words.Y, words.Z)
    logicals = list(itertools.chain(*logical_pairs(basis, size)))
    detectors, observables = (
        anticommuting_errors(SparsePaulis.from_words(rows, size), letters)
        for rows in (checks, logicals)
    )
    search = Undetectable(detectors, column_hashes(observables))
    starts = observables.getnnz(axis=0).nonzero()[0]
    if n < size:
        starts = np.flatnonzero(np.arange(detectors.shape[1]) % size < n)
    for weight in itertools.count(1):
        with working(f"Looking for a logical operator of weight {weight}"):
            found = search.find(weight, starts, most_sets=1, most_work=_MOST_WORK)
        if len(found.sets):
            return weight
        if not found.is_complete:
            raise LimitError(f"the distance is at least {weight}, and the search takes too long")
    raise AssertionError("every code has a logical operator")
