"""The Viterbi algorithm on a trellis too wide to hold: only the best few states are kept."""

from __future__ import annotations

import heapq
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._jit import inlined, inner, kernel
from ..errors import LimitError
from .lanes import MAX_SCRATCH_BYTES

# The price of leaving a detector unexplained. Pruning can lose every path that explains it.
_UNEXPLAINED = 1e4


class BeamSearch:
    """Light sets of columns with a given syndrome, keeping ``beam`` states at each column.

    A state is the set of open detectors still to be explained. States are ranked by their weight
    so far, plus the least that each such detector will cost.
    """

    def __init__(self, checks: sparse.csc_matrix, weights: NDArray[np.float64], beam: int) -> None:
        rows, columns = checks.shape
        if 4 * columns * beam > MAX_SCRATCH_BYTES:
            raise LimitError(
                f"a beam of {beam:,} over {columns:,} faults needs over {MAX_SCRATCH_BYTES:,} "
                "bytes, the limit"
            )
        entries = checks.tocoo()
        first, last, price = np.full(rows, columns), np.full(rows, -1), np.full(rows, np.inf)
        np.minimum.at(first, entries.row, entries.col)
        np.maximum.at(last, entries.row, entries.col)
        np.minimum.at(
            price,
            entries.row,
            (np.maximum(weights, 0) / np.maximum(np.diff(checks.indptr), 1))[entries.col],
        )
        # Each detector borrows one bit of the state while it is open.
        slot, size = np.zeros(rows, np.int64), 0
        busy: list[tuple[int, int]] = []
        for row in np.argsort(first, kind="stable")[: np.count_nonzero(last >= 0)].tolist():
            if busy and busy[0][0] < first[row]:
                slot[row] = heapq.heappop(busy)[1]
            else:
                slot[row], size = size, size + 1
            heapq.heappush(busy, (last[row], slot[row]))
        self.beam, self._words, self._silent = beam, size // 64 + 1, np.flatnonzero(last < 0)
        tags = np.random.default_rng(0).integers(0, 2**64, rows, np.uint64)
        indptr, indices = checks.indptr.astype(np.int64), checks.indices.astype(np.int64)
        self._model = (
            indptr,
            indices,
            np.clip(weights, -1e3, 1e3),
            first,
            last,
            slot,
            np.minimum(price, 1e3),
            tags,
        )

    def solve(self, syndromes: NDArray[np.uint8], out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Fill ``out`` with one bit per column, and return which shots could have a solution."""
        size = 2 * self.beam
        lists = (
            np.empty((size, self._words), np.uint64),
            np.empty(size, np.uint64),
            np.empty(size),
            np.empty(size, np.int32),
        )
        table = np.empty(4 << size.bit_length(), np.int32)
        history = np.empty((out.shape[1], self.beam), np.int32)
        _search(self._model, syndromes, lists, table, np.empty(size), history, out)
        return np.count_nonzero(syndromes[:, self._silent], axis=1) == 0


@inner
def _kth_least(values: Any, count: int, k: int) -> float:
    """Hoare's selection, which reorders ``values``."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[k], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        low, high = (i if j < k else low), (j if k < i else high)
    return float(values[k])


@inlined
def _toggle(model: Any, lists: Any, path: int, row: int) -> None:
    """Flip whether a path still has to explain a detector."""
    slot, price, tags = model[5:]
    states, hashes, scores, _ = lists
    bit = np.uint64(1) << np.uint64(slot[row] & 63)
    states[path, slot[row] >> 6] ^= bit
    hashes[path] ^= tags[row]
    scores[path] += price[row] if states[path, slot[row] >> 6] & bit else -price[row]


@inlined
def _copy_path(lists: Any, source: int, target: int) -> None:
    states, hashes, scores, origins = lists
    for word in range(states.shape[1]):
        states[target, word] = states[source, word]
    hashes[target], scores[target], origins[target] = (
        hashes[source],
        scores[source],
        origins[source],
    )


@kernel
def _search(
    model: Any, syndromes: Any, lists: Any, table: Any, spare: Any, history: Any, out: Any
) -> None:
    indptr, indices, weights, first, last, slot = model[:6]
    states, hashes, scores, origins = lists
    beam = history.shape[1]
    for shot in range(len(syndromes)):
        count, hashes[0], scores[0] = 1, 0, 0
        for word in range(states.shape[1]):
            states[0, word] = 0
        for column in range(len(weights)):
            rows = indices[indptr[column] : indptr[column + 1]]
            for path in range(count):
                for row in rows:
                    if first[row] == column and syndromes[shot, row]:
                        _toggle(model, lists, path, row)
                _copy_path(lists, path, count + path)
                origins[path], origins[count + path] = 2 * path, 2 * path + 1
                scores[count + path] += weights[column]
                for row in rows:
                    _toggle(model, lists, count + path, row)
                    for child in (path, count + path):
                        if last[row] == column and states[child, slot[row] >> 6] >> np.uint64(
                            slot[row] & 63
                        ) & np.uint64(1):
                            _toggle(model, lists, child, row)
                            scores[child] += _UNEXPLAINED

            # Of the paths into one state, keep the best.
            for place in range(len(table)):
                table[place] = -1
            merged = 0
            for path in range(2 * count):
                place = int(np.int64(hashes[path] & np.uint64(len(table) - 1)))
                while table[place] >= 0 and hashes[table[place]] != hashes[path]:
                    place = place + 1 & len(table) - 1
                if table[place] < 0:
                    table[place], merged = merged, merged + 1
                elif scores[path] >= scores[table[place]]:
                    continue
                _copy_path(lists, path, table[place])

            for path in range(merged):
                spare[path] = scores[path]
            limit = _kth_least(spare, merged, min(beam, merged) - 1)
            ties = beam
            for path in range(merged):
                ties -= scores[path] < limit
            count = 0
            for path in range(merged):
                if scores[path] < limit or (scores[path] == limit and ties > 0):
                    ties -= scores[path] == limit
                    _copy_path(lists, path, count)
                    history[column, count], count = origins[count], count + 1

        path = 0  # All detectors are closed, so one state is left.
        for column in range(len(weights) - 1, -1, -1):
            out[shot, column], path = history[column, path] & 1, history[column, path] >> 1
