"""The small sets of faults that change the logical qubits, and that no detector sees.

Such a set is grown from one fault. While some detector is flipped, another fault of the set must
flip it too, so only those few are tried. That finds every set that has no smaller one inside it.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._jit import inlined, kernel
from .._stopping import check_stop
from .linear_map import column_hashes

_FILTER_BITS = 5
# A kernel ignores Ctrl-C, so it pauses after trying this many faults, in a fraction of a second.
_PAUSE = 2**25
_DONE, _NOT_BEGUN = -1, -2


class Found(NamedTuple):
    """The result of a search.

    Attributes:
        sets: One set of faults in each row, filled up with -1.
        work: The faults that were tried.
        is_complete: Whether these are all the sets.
    """

    sets: NDArray[np.int32]
    work: int
    is_complete: bool


class _Graph(NamedTuple):
    """Faults by detector and detectors by fault. Each ``*_ends`` says where their lists stop."""

    detector_ends: NDArray[np.int64]
    faults: NDArray[np.int32]
    fault_ends: NDArray[np.int64]
    detectors: NDArray[np.int32]
    hashes: NDArray[np.uint64]
    tags: NDArray[np.uint64]
    may_be_hash: NDArray[np.bool_]
    most_detectors: int


class _Stack(NamedTuple):
    """For each size of the growing set: its last fault, what it flips, and the next to try."""

    fault: NDArray[np.int32]
    flipped: NDArray[np.int32]
    sizes: NDArray[np.int64]
    hash: NDArray[np.uint64]
    tag: NDArray[np.uint64]
    detector: NDArray[np.int64]
    cursor: NDArray[np.int64]


class Undetectable:
    """The search on one list of faults.

    Args:
        detectors: Column f has the detectors that fault f flips.
        tags: What each fault does to the logical qubits, as from `column_hashes`.
    """

    def __init__(self, detectors: sparse.csc_matrix, tags: NDArray[np.uint64]) -> None:
        by_fault, by_detector = detectors.sorted_indices(), detectors.tocsr()
        hashes = column_hashes(by_fault, seed=1)
        may_be_hash = np.zeros(1 << len(tags).bit_length() + _FILTER_BITS, np.bool_)
        may_be_hash[hashes % np.uint64(len(may_be_hash))] = True
        self._graph = _Graph(
            by_detector.indptr.astype(np.int64),
            by_detector.indices.astype(np.int32),
            by_fault.indptr.astype(np.int64),
            by_fault.indices.astype(np.int32),
            hashes,
            tags,
            may_be_hash,
            int(np.diff(by_fault.indptr).max(initial=0)),
        )

    def find(
        self,
        weight: int,
        starts: Iterable[int],
        *,
        most_sets: int,
        most_work: float = math.inf,
        once: bool = True,
    ) -> Found:
        """The sets of up to ``weight`` faults that hold one of ``starts``.

        Unless ``once``, a set comes once for each of those that it holds.
        """
        graph, sets = self._graph, np.full((most_sets, weight), -1, np.int32)
        if not weight:
            return Found(sets[:0], 0, True)
        stack = _Stack(
            np.empty(weight, np.int32),
            np.empty((weight, weight * graph.most_detectors), np.int32),
            np.empty(weight, np.int64),
            np.empty(weight, np.uint64),
            np.empty(weight, np.uint64),
            np.empty(weight, np.int64),
            np.empty(weight, np.int64),
        )
        barred, found, work = np.zeros(len(graph.tags), np.int8), 0, 0
        for start in starts:
            barred[start] = 1
            last = _NOT_BEGUN
            while last != _DONE:
                check_stop()
                allowed = int(min(most_work - work, 2**62))
                new, tried, last = _grow(
                    graph, int(start), stack, barred, sets[found:], allowed, last
                )
                found, work = found + new, work + tried
            barred[start] = once
            if found == most_sets or work >= most_work:
                return Found(sets[:found], work, False)
        return Found(sets[:found], work, True)


@inlined
def _push(graph: _Graph, stack: _Stack, size: int, fault: int) -> None:
    """Add a fault to the set of ``size``, and choose its detector with the fewest faults."""
    old, new = stack.flipped[max(size - 1, 0)], stack.flipped[size]
    i, stop = 0, stack.sizes[size - 1] if size else 0
    j, count = graph.fault_ends[fault], 0
    while i < stop or j < graph.fault_ends[fault + 1]:
        if j == graph.fault_ends[fault + 1] or (i < stop and old[i] < graph.detectors[j]):
            new[count], count, i = old[i], count + 1, i + 1
        elif i == stop or graph.detectors[j] < old[i]:
            new[count], count, j = graph.detectors[j], count + 1, j + 1
        else:
            i, j = i + 1, j + 1
    fewest = len(graph.faults) + 1
    for detector in new[:count]:
        choices = graph.detector_ends[detector + 1] - graph.detector_ends[detector]
        if choices < fewest:
            fewest, stack.detector[size] = choices, detector
            stack.cursor[size] = graph.detector_ends[detector]
    stack.fault[size], stack.sizes[size] = fault, count


@kernel
def _grow(
    graph: _Graph, start: int, stack: _Stack, barred: Any, sets: Any, allowed: int, last: int
) -> tuple[int, int, int]:
    """Fill ``sets`` with those that hold ``start``.

    Return their number, the faults tried, and the ``last`` place of the stack, to go on from.
    A fault that has been tried stays barred while its siblings are, so that no set comes twice.
    """
    weight, found, tried = sets.shape[1], 0, 0
    if last == _NOT_BEGUN:
        if graph.hashes[start] == 0 and graph.tags[start] != 0:
            sets[0, 0], found = start, 1
        if graph.hashes[start] == 0 or weight == 1:
            return found, 1, _DONE
        last, tried = 0, 1
        _push(graph, stack, last, start)
        stack.hash[0], stack.tag[0] = graph.hashes[start], graph.tags[start]
    mask = np.uint64(len(graph.may_be_hash) - 1)
    while last >= 0 and tried < _PAUSE:
        first, stop = graph.detector_ends[stack.detector[last] : stack.detector[last] + 2]
        left, is_deeper = weight - last - 2, False
        for entry in range(stack.cursor[last], stop if tried < allowed else 0):
            fault = graph.faults[entry]
            if barred[fault] or found == len(sets):
                continue
            barred[fault], tried = last + 2, tried + 1
            hashed = stack.hash[last] ^ graph.hashes[fault]
            if hashed == 0:
                if stack.tag[last] != graph.tags[fault]:
                    for place in range(last + 1):
                        sets[found, place] = stack.fault[place]
                    sets[found, last + 1], found = fault, found + 1
            elif left > 1 or (left == 1 and graph.may_be_hash[hashed & mask]):
                _push(graph, stack, last + 1, fault)
                if stack.sizes[last + 1] <= left * graph.most_detectors:
                    stack.hash[last + 1] = hashed
                    stack.tag[last + 1] = stack.tag[last] ^ graph.tags[fault]
                    stack.cursor[last], is_deeper = entry + 1, True
                    break
        if is_deeper:
            last += 1
            continue
        for fault in graph.faults[first:stop]:
            if barred[fault] == last + 2:
                barred[fault] = 0
        last -= 1
    return found, tried, last
