"""The posteriors of a detector error model's observables, in time linear in its length.

`SumProduct` takes one pass across the span of each parity, and an observable may span the whole
model. So it is cut into independent pieces, whose means multiply, and each piece is shortened by
adding detectors to it, whose values are known.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..algebra.linear_map import xor_sparse
from ..trellis.banded import BandedMatrix
from ..trellis.most_likely import pair_columns, pair_probabilities
from ..trellis.sections import Trellis, number_rows
from ..trellis.sum_product import SumProduct
from .detector_model import Faults


class ObservableMeans:
    """The mean of -1 to each observable. ``matrix`` has the detectors of ``faults``."""

    def __init__(self, faults: Faults, matrix: BandedMatrix) -> None:
        self._matrix, self._priors = matrix, faults.probabilities[None]
        self._table = pair_probabilities(self._priors)
        count = faults.observables.shape[0]
        observable, fault = faults.observables.nonzero()

        # A fault that no detector sees keeps its prior.
        is_seen = np.diff(faults.detectors.indptr)[fault] > 0
        self._unseen = observable[~is_seen], fault[~is_seen]
        observable, fault = observable[is_seen], fault[is_seen]

        groups = _independent_groups(faults, matrix)[fault]
        firsts, piece = number_rows(np.column_stack([observable, groups]))
        ones, size = np.ones(len(fault), np.uint8), len(faults.probabilities)
        pieces = sparse.csr_matrix((ones, (piece, fault)), shape=(len(firsts), size))
        short = matrix.shortened(pieces)
        is_left = np.diff(short.indptr) > 0
        self._sum_product = SumProduct(Trellis(matrix), pair_columns(short[is_left]))
        # The pieces come in the order of their observables.
        owners = observable[firsts]
        self._num_pieces = int(is_left.sum())
        self._uncertain, self._starts = np.unique(owners[is_left], return_index=True)

        # What was added is a sum of detectors, so any faults with the same events give its value.
        added = xor_sparse(pieces, short).tocoo()
        self._added = sparse.csr_matrix(
            (added.data, (owners[added.row], added.col)), shape=(count, 2 * matrix.num_symbols)
        )

    def solve(
        self, events: NDArray[np.uint8], priors: NDArray[np.float64] | None
    ) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
        """The means, as (shots, observables), and which shots have a solution.

        ``priors`` are the probabilities of the faults in each shot, if not the model's.
        """
        table = self._table if priors is None else pair_probabilities(priors)
        priors = self._priors if priors is None else priors
        unseen = np.ones((len(priors), self._added.shape[0]))
        np.multiply.at(unseen.T, self._unseen[0], 1 - 2 * priors.T[self._unseen[1]])
        signs = np.empty((len(events), self._num_pieces, 3))
        solved = self._sum_product.solve(events, table, signs=signs)
        means = np.where(self._is_added_odd(events), -unseen, unseen)
        means[:, self._uncertain] *= np.multiply.reduceat(signs[:, :, 0], self._starts, axis=1)
        return means, solved

    def _is_added_odd(self, events: NDArray[np.uint8]) -> NDArray[np.bool_]:
        odd = np.zeros((len(events), self._added.shape[0]), np.bool_)
        rows = np.flatnonzero(np.diff(self._added.indptr))
        if not len(rows):
            return odd
        for first in range(0, len(events), 64):  # One shot in each bit of a word.
            shots = events[first : first + 64]
            lanes = np.arange(len(shots), dtype=np.uint64)[:, None]
            faults = np.zeros(self._added.shape[1], np.uint64)
            self._matrix.solve(np.bitwise_or.reduce(shots << lanes, axis=0), faults)
            words = np.bitwise_xor.reduceat(faults[self._added.indices], self._added.indptr[rows])
            odd[first : first + 64, rows] = words >> lanes & 1
        return odd


def _independent_groups(faults: Faults, matrix: BandedMatrix) -> NDArray[np.int64]:
    """Two labels for each fault. Given the events, groups that differ in either are independent.

    That is so if no chain of detectors joins them, or if the trellis has one state between them.
    """
    count, size = faults.detectors.shape
    graph = sparse.bmat([[None, faults.detectors], [faults.detectors.T, None]])
    component = connected_components(graph, directed=False)[1][count:]
    opened, closed = (
        np.bincount(edge[matrix.order], minlength=size) for edge in (matrix.start, matrix.end)
    )
    is_cut_after = np.cumsum(opened - closed) == 0
    return np.column_stack([component, np.cumsum(is_cut_after) - is_cut_after])
