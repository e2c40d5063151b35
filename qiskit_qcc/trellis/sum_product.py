"""The BCJR algorithm on any banded matrix, with vector instructions across shots.

Besides the posterior of each symbol it can give that of pairs of parities, such as a logical
qubit's. For those it carries three more backward passes across the parities' support, in which
each symbol that flips a parity counts with a minus sign.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..errors import LimitError
from .lanes import MAX_SCRATCH_BYTES, NO_ERASURES, new_cosets, segments, vectors
from .sections import EdgeTables, Trellis
from .sum_product_kernel import SLOT, Parities, Scratch, run
from .unrolled.sum_product import UnrolledSumProduct, end_symbols
from .vector import LANES

# Recomputing a segment that fits the cache is faster than reading it back from memory.
SEGMENT_BYTES = 2**22
# Posteriors this close count as equal, so that no answer hangs on a kernel's order of rounding.
TIED = 1e-12


class SumProduct:
    """Posteriors over the sequences of symbols that have a given syndrome.

    Args:
        trellis: The checks.
        parities: Entry (i, q) is the mask of symbol q in the first parity of pair i, plus four
            times its mask in the second.
        dtype: The precision of all sums.

    Attributes:
        passes: The most backward passes that cross one section.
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
        self._backward = _reversed(trellis.tables)

        parities = sparse.csr_matrix((0, size), dtype=np.uint8) if parities is None else parities
        parities = parities.sorted_indices()
        ends = parities.indptr.astype(np.int64)
        first, last = end_symbols(parities)
        open_pairs = np.cumsum(
            np.bincount(first, minlength=size + 1) - np.bincount(last + 1, minlength=size + 1)
        )
        sums = 3 if parities.data.max(initial=0) > 3 else 1
        self._slots = int(open_pairs.max())
        self.passes = 1 + sums * self._slots
        if 2 * self.passes * self._states * vector > MAX_SCRATCH_BYTES:
            raise LimitError(
                f"the posteriors need over {MAX_SCRATCH_BYTES:,} bytes per thread, the limit: "
                f"{self._slots} logical qubits overlap on a trellis of {self._states:,} states"
            )
        by_last, symbols = np.argsort(-last, kind="stable"), parities.indices.astype(np.int32)
        self._parities = Parities(by_last, ends, symbols, parities.data, sums)
        self._unrolled = UnrolledSumProduct(trellis, parities, sums)

    @cached_property
    def _by_label(self) -> tuple[NDArray[np.int64], NDArray[np.uint32]]:
        """The edges again as (state before, state after), and where each section's labels start."""
        _, offset, _, degree, edges = self.trellis.tables
        pairs, starts = np.empty((len(edges), 2), np.uint32), np.empty((len(degree), 5), np.int64)
        for i in range(len(degree)):
            own = edges[offset[i] : offset[i + 1]]
            order = np.argsort(own & 3, kind="stable")
            pairs[offset[i] : offset[i + 1]] = np.column_stack(
                [own[order] >> 2, order // degree[i]]
            )
            starts[i] = offset[i] + np.searchsorted(own[order] & 3, np.arange(5))
        return starts, pairs

    def rough_signs(
        self, syndromes: NDArray[np.uint8], priors: NDArray[np.float64]
    ) -> tuple[NDArray[np.float32], NDArray[np.bool_]] | None:
        """The signs and the shots with a solution, to about 1e-6, if that is safe and faster."""
        if not self._unrolled.pays(len(syndromes)):
            return None
        # This bounds how far a state can fall behind the best, so nothing that counts underflows.
        if priors.min() ** (self.trellis.depth + 3) < 1e-30:
            return None
        signs = np.empty((len(syndromes), len(self._parities.by_last), 3), np.float32)
        return signs, self._unrolled.solve(syndromes, priors, signs)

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
        is_plain = extrinsic is None and len(priors) == 1 and not len(erasures)
        if signs is not None and is_plain and self._unrolled.pays(len(syndromes)):
            return self._unrolled.solve(syndromes, priors[0], signs)
        solved, states = np.empty(len(syndromes), np.bool_), self._states
        sizes = (self._stored, states * len(self._bounds), 2 * self.passes * states, 4, 4)
        alpha, checkpoints, beta, four, spare = (vectors(n, self.dtype) for n in sizes)
        slots = np.empty(self._slots, SLOT)
        run(
            new_cosets(self.trellis.matrix),
            self.trellis.tables,
            self._backward,
            self._bounds,
            self._parities,
            None if extrinsic is None else self._by_label,
            np.require(priors, self.dtype, ["C", "W"]),
            syndromes,
            erasures,
            Scratch(alpha, checkpoints, beta, four, spare, slots, states),
            extrinsic,
            signs,
            solved,
        )
        return solved


def _reversed(tables: EdgeTables) -> EdgeTables:
    """The same edges, to be walked from right to left."""
    edges, states_in = np.empty_like(tables.edges), np.empty_like(tables.states_out)
    for i, degree in enumerate(tables.degree):
        own = tables.edges[tables.offset[i] : tables.offset[i + 1]]
        order = np.argsort(own, kind="stable")
        edges[tables.offset[i] : tables.offset[i + 1]] = order // degree << 2 | own[order] & 3
        states_in[i] = (own.max() >> 2) + 1
    degree_out = np.diff(tables.offset) // states_in
    return EdgeTables(tables.kind, tables.offset, states_in, degree_out, edges)
