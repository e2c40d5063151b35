"""The BCJR algorithm on any banded matrix, with vector instructions across shots.

Besides the posterior of each symbol it can give that of pairs of parities, such as a logical
qubit's. For those it carries three more backward passes across the parities' support, in which
each symbol that flips a parity counts with a minus sign.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._jit import inlined, kernel
from ..errors import LimitError
from .lanes import (
    MAX_SCRATCH_BYTES,
    NO_ERASURES,
    add_leader,
    copy_vectors,
    coset_arrays,
    find_cosets,
    load_weights,
    segments,
    vectors,
)
from .sections import Trellis
from .vector import ALL_LANES, LANES, less, load, select, splat, store

# Recomputing a segment that fits the cache is faster than reading it back from memory.
SEGMENT_BYTES = 2**22


class SumProduct:
    """Posteriors over the sequences of symbols that have a given syndrome.

    Args:
        trellis: The checks.
        parities: Entry (i, q) is the mask of symbol q in the first parity of pair i, plus four
            times its mask in the second.
        dtype: The precision of all sums.
    """

    def __init__(
        self, trellis: Trellis, parities: sparse.csr_matrix | None = None, dtype: Any = np.float64
    ) -> None:
        self.trellis, self.dtype = trellis, np.dtype(dtype)
        size, vector = trellis.matrix.num_symbols, LANES * self.dtype.itemsize
        self._states = 1 << trellis.matrix.width
        states_in = np.append(1, 1 << trellis.matrix.widths[:-1])
        self._bounds, before = segments(vector * states_in, vector * self._states, SEGMENT_BYTES)
        self._stored = int(np.diff(before[self._bounds]).max()) // vector + self._states
        self._tables = (*trellis.tables, *_by_label(trellis))

        parities = sparse.csr_matrix((0, size), dtype=np.uint8) if parities is None else parities
        parities = parities.sorted_indices()
        ends = parities.indptr.astype(np.int64)
        first, last = parities.indices[ends[:-1]], parities.indices[ends[1:] - 1]
        open_pairs = np.cumsum(
            np.bincount(first, minlength=size + 1) - np.bincount(last + 1, minlength=size + 1)
        )
        self._slots, self._sums = (
            int(open_pairs.max()),
            3 if parities.data.max(initial=0) > 3 else 1,
        )
        self._passes = 1 + self._sums * self._slots
        if 2 * self._passes * self._states * vector > MAX_SCRATCH_BYTES:
            raise LimitError(
                f"the posteriors need over {MAX_SCRATCH_BYTES:,} bytes per thread, the limit: "
                f"{open_pairs.max()} logical qubits overlap on a trellis of {self._states:,} states"
            )
        self._parities = (
            np.argsort(-last, kind="stable"),
            ends,
            parities.indices.astype(np.int32),
            parities.data,
        )

    def solve(
        self,
        syndromes: NDArray[np.uint8],
        priors: NDArray[Any],
        erasures: NDArray[np.uint8] = NO_ERASURES,
        *,
        extrinsic: NDArray[Any] | None = None,
        signs: NDArray[Any] | None = None,
    ) -> NDArray[np.bool_]:
        """Fill the arrays that are given, and return which shots have a solution.

        Args:
            syndromes: (shots, checks).
            priors: (shots, symbols, 4), where a single shot or symbol stands for all.
            erasures: (shots, symbols), 1 where the prior is replaced by a flat one.
            extrinsic: (shots, symbols, 4): each posterior without its own prior, summing to 1.
            signs: (shots, pairs, 3): the mean of -1 to the first parity, the second, and both.
                Only the first is filled if no pair has a second parity.
        """
        solved, nothing = np.empty(len(syndromes), np.bool_), np.zeros((0, 0, 0), self.dtype)
        sizes = (
            self._stored,
            self._states * len(self._bounds),
            2 * self._passes * self._states,
            4,
            4,
        )
        _solve(
            coset_arrays(self.trellis.matrix),
            self._tables,
            self._bounds,
            (*self._parities, np.empty((self._slots, 2), np.int64), self._sums),
            np.require(priors, self.dtype, ["C", "W"]),
            syndromes,
            erasures,
            tuple(vectors(size, self.dtype) for size in sizes),
            self._states,
            nothing if extrinsic is None else extrinsic,
            nothing if signs is None else signs,
            solved,
        )
        return solved


def _by_label(trellis: Trellis) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
    """The edges again as (state before, state after), grouped by section and label."""
    _, offset, _, degree, edges = trellis.tables
    pairs, starts = np.empty((len(edges), 2), np.uint32), np.empty((len(degree), 5), np.int64)
    for i in range(len(degree)):
        own = edges[offset[i] : offset[i + 1]]
        order = np.argsort(own & 3, kind="stable")
        pairs[offset[i] : offset[i + 1]] = np.column_stack([own[order] >> 2, order // degree[i]])
        starts[i] = offset[i] + np.searchsorted(own[order] & 3, np.arange(5))
    return starts, pairs


@inlined
def _rescale(four: Any, total: Any) -> None:
    """Divide the next weights by the sum of the last metrics, so that nothing underflows."""
    zero = splat(four, 0)
    factor = select(less(zero, total), splat(four, 1) / total, zero)
    for letter in range(4):
        store(four, letter, load(four, letter) * factor)


@inlined
def _gather(alpha: Any, old: int, new: int, states: int, table: Any, four: Any, degree: int) -> Any:
    """One step forward. Return the sum of the new metrics."""
    total = splat(alpha, 0)
    for state in range(states):
        edge = table[np.uint64(state * degree)]
        value = load(alpha, old + (edge >> 2)) * load(four, edge & 3)
        for j in range(1, degree):
            edge = table[np.uint64(state * degree + j)]
            value = value + load(alpha, old + (edge >> 2)) * load(four, edge & 3)
        store(alpha, new + state, value)
        total = total + value
    return total


@kernel
def _forward(
    cosets: Any, tables: Any, priors: Any, first: int, start: int, stop: int, work: Any, states: int
) -> int:
    """Append each section's metrics to the ``states`` given. Return where the last ones start."""
    kind, offset, states_out, degree, edges, _, _ = tables
    alpha, four = work[0], work[3]
    old, total = 0, splat(alpha, 0)
    for state in range(states):
        total = total + load(alpha, state)
    for symbol in range(start, stop):
        load_weights(priors, first, symbol, cosets, 0.25, four)
        _rescale(four, total)
        section, new = kind[symbol], old + states
        states, table = states_out[section], edges[offset[section] :]
        # With the degree spelled out, the compiler unrolls the loop over a state's edges.
        if degree[section] == 4:
            total = _gather(alpha, old, new, states, table, four, 4)
        elif degree[section] == 2:
            total = _gather(alpha, old, new, states, table, four, 2)
        else:
            total = _gather(alpha, old, new, states, table, four, 1)
        old = new
    return old


@inlined
def _dot(a: Any, a_at: int, b: Any, b_at: int, count: int) -> Any:
    total = splat(a, 0)
    for i in range(count):
        total = total + load(a, a_at + i) * load(b, b_at + i)
    return total


@inlined
def _step_back(
    starts: Any, pairs: Any, work: Any, at: int, old: int, new: int, states: int, four: Any
) -> Any:
    """One step back. Leave each label's extrinsic sum in ``four``; return the sum of metrics."""
    alpha, beta = work[0], work[2]
    total = splat(beta, 0)
    for state in range(states):
        store(beta, new + state, total)
    for letter in range(4):
        weight, joint, reached = load(four, letter), splat(beta, 0), splat(beta, 0)
        for edge in range(np.uint64(starts[letter]), np.uint64(starts[letter + 1])):
            before, value = np.int64(pairs[edge, 0]), load(beta, old + pairs[edge, 1])
            store(beta, new + before, load(beta, new + before) + weight * value)
            joint, reached = joint + load(alpha, at + before) * value, reached + value
        store(four, letter, joint)
        total = total + weight * reached
    return total


@inlined
def _write(four: Any, count: int, out: Any, first: int, row: int) -> None:
    for lane in range(min(LANES, len(out) - first)):
        for i in range(count):
            out[first + lane, row, i] = four[i * LANES + lane]


@kernel
def _solve(
    cosets: Any,
    tables: Any,
    bounds: Any,
    parities: Any,
    priors: Any,
    syndromes: Any,
    erasures: Any,
    work: Any,
    room: int,
    extrinsic: Any,
    signs: Any,
    solved: Any,
) -> None:
    kind, _, states_out, _, _, starts, pairs = tables
    by_last, ends, columns, masks, slots, sums = parities
    alpha, checkpoints, beta, four, spare = work
    leader, last, half = cosets[-2], len(bounds) - 2, len(beta) // LANES // 2
    zero, one = splat(alpha, 0), splat(alpha, 1)
    for first in range(0, len(syndromes), LANES):
        alive = ALL_LANES ^ find_cosets(cosets, syndromes, erasures, first)
        store(checkpoints, 0, one)
        store(beta, 0, one)
        for slot in range(len(slots)):
            slots[slot, 0] = -1  # The pair that a slot follows, and its next entry.
        old, new, total, waiting = 0, half, one, 0 if len(signs) else len(by_last)
        # Forward through all segments, then each earlier one again from its checkpoint.
        for step in range(2 * last + 1):
            segment = min(step, 2 * last - step)
            start, stop = bounds[segment], bounds[segment + 1]
            states = states_out[kind[start - 1]] if start else 1
            copy_vectors(checkpoints, segment * room, alpha, 0, states)
            at = _forward(cosets, tables, priors, first, start, stop, work, states)
            if step < last:
                copy_vectors(
                    alpha, at, checkpoints, (segment + 1) * room, states_out[kind[stop - 1]]
                )
                continue
            if step == last:
                alive &= less(zero, load(alpha, at))
            for symbol in range(stop - 1, start - 1, -1):
                section = kind[symbol]
                states = states_out[kind[symbol - 1]] if symbol else 1
                at -= states
                low, high = leader[2 * symbol], leader[2 * symbol + 1]
                load_weights(priors, first, symbol, cosets, 0.25, four)
                _rescale(four, total)

                for slot in range(len(slots)):
                    place = (1 + sums * slot) * room
                    if slots[slot, 0] < 0 and waiting < len(by_last):
                        pair = by_last[waiting]
                        if columns[ends[pair + 1] - 1] == symbol:
                            slots[slot, 0], slots[slot, 1], waiting = (
                                pair,
                                ends[pair + 1] - 1,
                                waiting + 1,
                            )
                            for i in range(sums):
                                copy_vectors(
                                    beta, old, beta, old + place + i * room, states_out[section]
                                )
                    if slots[slot, 0] < 0:
                        continue
                    both = 0
                    if columns[slots[slot, 1]] == symbol:
                        both = masks[slots[slot, 1]]
                        slots[slot, 1] -= 1
                    for i in range(sums):
                        mask = (both & 3 if i != 1 else 0) ^ (both >> 2 if i else 0)
                        odd = (low if mask & 1 else 0) ^ (high if mask & 2 else 0)
                        for letter in range(4):
                            minus = odd ^ (ALL_LANES if 0 < letter & mask < 3 else 0)
                            store(
                                spare,
                                letter,
                                select(minus, zero - load(four, letter), load(four, letter)),
                            )
                        here = place + i * room
                        _step_back(
                            starts[section], pairs, work, at, old + here, new + here, states, spare
                        )

                total = _step_back(starts[section], pairs, work, at, old, new, states, four)
                old, new = new, old
                if len(extrinsic):
                    add_leader(four, low, high)
                    _rescale(four, load(four, 0) + load(four, 1) + load(four, 2) + load(four, 3))
                    _write(four, 4, extrinsic, first, symbol)
                for slot in range(len(slots)):
                    pair = slots[slot, 0]
                    if pair >= 0 and slots[slot, 1] < ends[pair]:
                        for i in range(sums):
                            store(
                                spare,
                                i,
                                _dot(alpha, at, beta, old + (1 + sums * slot + i) * room, states),
                            )
                        _rescale(spare, _dot(alpha, at, beta, old, states))
                        _write(spare, sums, signs, first, pair)
                        slots[slot, 0] = -1
        for lane in range(min(LANES, len(syndromes) - first)):
            solved[first + lane] = alive >> lane & 1
