"""Searching again where the pruned search was in doubt, in other orders and with wider beams.

Only the faults near a doubtful one are searched again, so the time stays linear in a long circuit.
Two solutions differ by connected sets of faults that flip no detector, and each set is decided by
itself, for the lighter side. A place is settled once a new search agrees with the best so far, or
if that search was in doubt too, once three in a row do.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .prices import UNIT
from .search import Answers, Found, PrunedSearch

# The beam and the margin of each further search. Another order mends more than a wider beam does.
_WHERE_DENSE = ((128, 1.5), (128, 1.75), *[(256, 2.0)] * 2, *[(512, 2.0)] * 2, *[(1024, 2.0)] * 3)
# Sparse faults are quick to search, but a long chain between two detectors needs a wide margin.
_WHERE_SPARSE = ((512, 2.5), (1024, 2.5))
# A sparse shot has at most a few faults, and one more for so many detectors.
_FEW, _DETECTORS_PER_FAULT = 10, 64
# Near faults are those within a few steps, from a detector to one that shares a fault with it.
# Where faults are sparse, more steps are taken, until there are so many for each doubtful one.
_LEAST_STEPS, _MOST_STEPS, _ENOUGH = 3, 12, 10
# The share of the detectors that fire, from which on a model is searched only once.
_HOPELESS_RATE = 0.2
# The odds against an answer with which even the last search disagrees.
_UNSETTLED_ODDS = 0.5
# A search that ends with greater odds had a hard time, and so many more must agree with it.
_HARD_ODDS, _AGREEMENTS = 0.1, 2


class RepeatedSearch(PrunedSearch):
    """A `PrunedSearch` that spends more time where it is in doubt.

    A set of faults for each shot is held as a boolean matrix, with a row for each shot.
    """

    def _explain(self, events: NDArray[np.uint8], out: Answers) -> Found:
        found = super()._explain(events, out)
        if self._is_hopeless:
            return found
        most = _FEW + events.shape[1] // _DETECTORS_PER_FAULT
        is_sparse = np.bincount(found.shots)[found.shots] <= most
        for part, attempts in ((is_sparse, _WHERE_SPARSE), (~is_sparse, _WHERE_DENSE)):
            if part.any():
                self._repeat(Found(*(column[part] for column in found)), attempts, out)
        return found

    def _repeat(self, found: Found, attempts: Sequence[tuple[int, float]], out: Answers) -> None:
        shots, rows = np.unique(found.shots, return_inverse=True)
        best = self._sets(rows, found.faults, len(shots))
        marked = found.is_doubtful > 0
        doubtful = self._sets(rows[marked], found.faults[marked], len(shots))
        agreed, disputed = np.zeros(len(out.odds), np.int64), doubtful
        for attempt, (beam, margin) in enumerate(attempts):
            left = np.flatnonzero(doubtful.getnnz(axis=1))
            if not len(left):
                break
            shots, best, doubtful = shots[left], best[left], doubtful[left]
            region = self._near(best, doubtful)
            fired = _parities(region, self._detectors)
            order = np.random.default_rng(attempt).permutation(fired.shape[1])
            own = Answers(out.flips[shots], out.odds[shots])
            again = self._search(fired, own, order, beam, margin, True)
            out.odds[shots] = np.maximum(out.odds[shots], own.odds)
            better, disputed = self._compare(
                best, region != self._sets(again.shots, again.faults, len(shots))
            )
            is_hard = (own.odds > _HARD_ODDS) & (agreed[shots] < _AGREEMENTS)
            agreed[shots] = np.where(disputed.getnnz(axis=1), 0, agreed[shots] + 1)
            doubtful = disputed + sparse.diags(is_hard, dtype=np.bool_) @ doubtful
            best = best != better
            out.flips[shots] ^= _parities(better[:, : self._model.num_faults], self._observables)
        unsettled = shots[disputed.getnnz(axis=1) > 0]
        out.odds[unsettled] = np.maximum(out.odds[unsettled], _UNSETTLED_ODDS)

    def _sets(self, rows: Any, faults: Any, count: int) -> sparse.csr_matrix:
        """A fault that is listed twice for one shot cancels."""
        shape = (count, self._detectors.shape[0])
        times = sparse.csr_matrix((np.ones(len(rows), np.uint8), (rows, faults)), shape)
        times.data &= 1
        return times != 0

    def _near(self, chosen: sparse.csr_matrix, doubtful: sparse.csr_matrix) -> sparse.csr_matrix:
        """Those of the chosen faults that are near a doubtful one."""
        (rows, faults), count = chosen.nonzero(), chosen.shape[0]
        own, detectors = self._detectors[faults].nonzero()
        reached = np.zeros((count, self._detectors.shape[1]), np.bool_)
        newest = doubtful @ self._detectors
        enough = _ENOUGH * doubtful.getnnz(axis=1)
        for step in range(_MOST_STEPS + 1):
            reached[newest.nonzero()] = True
            near = np.unique(own[reached[rows[own], detectors]])
            found = np.bincount(rows[near], minlength=count)
            goes_on = (found < chosen.getnnz(axis=1)) & ((found < enough) | (step < _LEAST_STEPS))
            if step == _MOST_STEPS or not goes_on.any():
                break
            newest = sparse.diags(goes_on, dtype=np.bool_) @ newest @ self._neighbours
        return self._sets(rows[near], faults[near], count)

    def _compare(
        self, chosen: sparse.csr_matrix, difference: sparse.csr_matrix
    ) -> tuple[sparse.csr_matrix, sparse.csr_matrix]:
        """The connected parts of a difference that lower the weight, and those that matter."""
        model, (rows, faults) = self._model, difference.nonzero()
        if not len(rows):
            return difference, difference
        own, detectors = self._detectors[faults].nonzero()
        places = rows[own].astype(np.int64) * self._detectors.shape[1] + detectors
        nodes = len(faults) + np.unique(places, return_inverse=True)[1]
        graph = sparse.csr_matrix((np.ones(len(own)), (own, nodes)), (nodes.max() + 1,) * 2)
        count, labels = connected_components(graph, directed=False)
        parts = labels[: len(faults)]

        weights = model.entry_weights[model.entries[model.fault_ends[faults]]]
        is_removed = np.asarray(chosen[rows, faults]).ravel()
        gains = np.bincount(parts, np.where(is_removed, weights, -weights))
        # A part flips no detector, so its hash is that of the observables that it flips.
        hashes = np.zeros(count, np.uint64)
        np.bitwise_xor.at(hashes, parts, model.fault_hashes[faults])
        is_better = (gains > 0)[parts]
        matters = ((hashes != 0) | (np.abs(gains) > model.typical_weight))[parts]
        return (
            self._sets(rows[is_better], faults[is_better], chosen.shape[0]),
            self._sets(rows[matters], faults[matters], chosen.shape[0]),
        )

    @cached_property
    def _is_hopeless(self) -> bool:
        """Whether the noise is so far above any threshold that more searches only cost time."""
        model = self._model
        # A fault of weight w happens with p = 1 / (1 + e^w), and 1 - 2p is tanh(w / 2).
        logs = np.log(np.tanh(model.entry_weights / (2 * UNIT)) + 1e-300)
        rates = -np.expm1(np.add.reduceat(logs, model.entry_ends[:-1])) / 2 if len(logs) else logs
        return bool(rates.sum() > max(_HOPELESS_RATE * len(rates), _FEW))

    @cached_property
    def _detectors(self) -> sparse.csr_matrix:
        return _rows(self._model.fault_ends, self._model.detectors, len(self._usual_events))

    @cached_property
    def _neighbours(self) -> sparse.csr_matrix:
        return _rows(self._model.neighbour_ends, self._model.neighbours, len(self._usual_events))

    @cached_property
    def _observables(self) -> sparse.csr_matrix:
        return _rows(*self._flips, len(self._usual_flips))


def _rows(ends: NDArray[np.int64], entries: NDArray[np.int32], columns: int) -> sparse.csr_matrix:
    ones = np.ones(len(entries), np.bool_)
    return sparse.csr_matrix((ones, entries, ends), (len(ends) - 1, columns))


def _parities(sets: sparse.csr_matrix, flipped: sparse.csr_matrix) -> NDArray[np.uint8]:
    """What each set of faults flips."""
    rows, faults = sets.nonzero()
    own, columns = flipped[faults].nonzero()
    bits = np.zeros((sets.shape[0], flipped.shape[1]), np.uint8)
    np.bitwise_xor.at(bits, (rows[own], columns), 1)
    return bits
