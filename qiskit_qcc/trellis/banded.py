"""Minimal-span form of a long banded parity-check matrix, in time linear in its length.

The matrix checks a sequence of two-bit symbols. Its entry (i, q) is the mask of the bits of
symbol q that enter check i, and bit b of symbol q is called column 2q + b.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._jit import inlined, inner, kernel, leading_zeros, load_word, store_word, trailing_zeros

T = TypeVar("T")


class BandedMatrix:
    """Checks recombined so that no two start, or end, in the same column.

    A trellis on these rows is the smallest that the given order of symbols allows.

    Attributes:
        num_symbols: The length of the sequence.
        start, end: The first and last column of each row, or -1 for a row that became zero.
        operations: The pairs (target, source) of rows that were added, in order. The same
            additions turn a syndrome of the given checks into one of these rows.
        order: The rows that are not zero, by rising end.
        redundant: The rows that became zero.
    """

    def __init__(self, checks: sparse.csr_matrix) -> None:
        checks = checks.sorted_indices()
        count, self.num_symbols = checks.shape
        filled = np.diff(checks.indptr) > 0
        first, last = np.zeros(count, np.int64), np.zeros(count, np.int64)
        first[filled] = checks.indices[checks.indptr[:-1][filled]] // 32
        last[filled] = checks.indices[checks.indptr[1:][filled] - 1] // 32
        # A row only ever shrinks, so it keeps its own machine words: bits[base + column // 64].
        stops = np.cumsum(last - first + 1)
        self.base = stops - 1 - last
        self.bits = np.zeros(stops[-1] if count else 0, np.uint64)
        self.start, self.end = np.full(count, -1), np.full(count, -1)
        indptr, indices = checks.indptr.astype(np.int64), checks.indices.astype(np.int32)
        _pack(indptr, indices, checks.data.astype(np.uint8), *self.rows)
        found = [np.zeros((0, 2), np.int32)]
        for edge in (self.start, self.end):
            owner, cursor = np.full(2 * self.num_symbols, -1, np.int32), np.zeros(2, np.int64)
            while cursor[0] < count:
                buffer = np.empty((count + 64, 2), np.int32)
                found.append(buffer[: _separate(*self.rows, edge, owner, cursor, buffer)].copy())
        self.operations = np.concatenate(found)
        self.redundant = np.flatnonzero(self.end < 0)
        self.order = np.argsort(self.end, kind="stable")[len(self.redundant) :]

    @property
    def rows(self) -> tuple[NDArray[Any], ...]:
        """The arrays through which kernels read the rows."""
        return self.bits, self.base, self.start, self.end

    @cached_property
    def widths(self) -> NDArray[np.int64]:
        """The number of rows that are open after each symbol: log2 of the states there."""
        opened = np.bincount(self.start[self.order] // 2, minlength=self.num_symbols)
        closed = np.bincount(self.end[self.order] // 2, minlength=self.num_symbols)
        return np.cumsum(opened - closed)

    @property
    def width(self) -> int:
        """The most rows that are open at once."""
        return int(self.widths.max(initial=0))

    @cached_property
    def moves(self) -> NDArray[np.intp]:
        """The pairs (place, row) of the rows that move when put in `order`, the redundant last."""
        order = np.append(self.order, self.redundant)
        moved = np.flatnonzero(order != np.arange(len(order)))
        return np.column_stack([moved, order[moved]])

    def in_closing_order(self, syndrome: Sequence[T], add: Callable[[T, T], T]) -> list[T]:
        """The syndrome of these rows in their `order`, for bits of any kind with their XOR."""
        bits = list(syndrome)
        for target, source in self.operations.tolist():
            bits[target] = add(bits[target], bits[source])
        return [bits[row] for row in self.order]

    def solve(self, syndromes: NDArray[Any], columns: NDArray[Any]) -> None:
        """Set the last column of each row so that the row has the given parity.

        Each bit position of the entries is a separate problem. ``syndromes`` is overwritten.
        """
        _solve((*self.rows, self.order, self.operations), syndromes, columns)

    def shortened(self, parities: sparse.csr_matrix) -> sparse.csr_matrix:
        """Parities of columns, each plus the rows that shrink its span. Some may become zero."""
        size = 2 * self.num_symbols
        opener, closer = np.full(size, -1), np.full(size, -1)
        opener[self.start[self.order]] = closer[self.end[self.order]] = self.order
        words, room = np.zeros(size // 64 + 1, np.uint64), np.empty(size, np.int64)
        found, indices = [room[:0]], parities.indices.astype(np.int64)
        for first, stop in pairwise(parities.indptr):
            count = _shorten(self.rows, opener, closer, indices[first:stop], words, room)
            found.append(room[:count].copy())
        ends = np.cumsum([len(columns) for columns in found])
        entries = (np.ones(ends[-1], np.uint8), np.concatenate(found), ends)
        return sparse.csr_matrix(entries, shape=parities.shape)


@kernel
def _pack(
    indptr: Any, indices: Any, masks: Any, bits: Any, base: Any, start: Any, end: Any
) -> None:
    for row in range(len(base)):
        for entry in range(indptr[row], indptr[row + 1]):
            for bit in range(2):
                if masks[entry] >> bit & 1:
                    column = 2 * indices[entry] + bit
                    bits[base[row] + (column >> 6)] |= np.uint64(1) << np.uint64(column & 63)
                    end[row] = column
                    if start[row] < 0:
                        start[row] = column


@kernel
def _separate(
    bits: Any, base: Any, start: Any, end: Any, edge: Any, owner: Any, cursor: Any, found: Any
) -> int:
    """Add shorter rows to longer ones that share their ``edge``, until ``found`` is full."""
    count = 0
    while cursor[0] < len(base) and count < len(found):
        row = cursor[1]
        other = owner[edge[row]] if edge[row] >= 0 else -1
        if other < 0:
            if edge[row] >= 0:
                owner[edge[row]] = row
            cursor[0] += 1
            cursor[1] = cursor[0]
            continue
        if end[row] - start[row] < end[other] - start[other]:
            owner[edge[row]] = row
            row, other = other, row
            cursor[1] = row
        for word in range(start[other] >> 6, (end[other] >> 6) + 1):
            bits[base[row] + word] ^= bits[base[other] + word]
        low, high = start[row] >> 6, end[row] >> 6
        while low <= high and bits[base[row] + low] == 0:
            low += 1
        while low <= high and bits[base[row] + high] == 0:
            high -= 1
        if low > high:
            start[row] = end[row] = -1
        else:
            start[row] = 64 * low + trailing_zeros(bits[base[row] + low])
            end[row] = 64 * high + 63 - leading_zeros(bits[base[row] + high])
        found[count, 0], found[count, 1] = row, other
        count += 1
    return count


@kernel
def _shorten(rows: Any, opener: Any, closer: Any, columns: Any, words: Any, out: Any) -> int:
    """List the columns of one shortened parity in ``out``. ``words`` starts and ends as zeros."""
    bits, base, start, end = rows
    low, high = len(words), -1
    for column in columns:
        words[column >> 6] ^= np.uint64(1) << np.uint64(column & 63)
        low, high = min(low, column >> 6), max(high, column >> 6)
    while low <= high:
        if not words[low]:
            low += 1
        elif not words[high]:
            high -= 1
        else:
            first = 64 * low + trailing_zeros(words[low])
            last = 64 * high + 63 - leading_zeros(words[high])
            row = opener[first]
            if row < 0 or end[row] > last:
                row = closer[last]
            if row < 0 or start[row] < first:
                break
            for word in range(start[row] >> 6, (end[row] >> 6) + 1):
                words[word] ^= bits[base[row] + word]
    count = 0
    for word in range(low, high + 1):
        while words[word]:
            out[count] = 64 * word + trailing_zeros(words[word])
            words[word] &= words[word] - np.uint64(1)
            count += 1
    return count


@kernel
def _solve(rows: Any, syndromes: Any, columns: Any) -> None:
    solve_rows(rows, syndromes, columns)


@inner
def solve_rows(rows: Any, syndromes: Any, columns: Any) -> None:
    """The kernel of `BandedMatrix.solve`."""
    bits, base, start, end, order, operations = rows
    for i in range(len(operations)):
        syndromes[operations[i, 0]] ^= syndromes[operations[i, 1]]
    for row in order:
        parity = syndromes[row]
        for word in range(start[row] >> 6, (end[row] >> 6) + 1):
            rest = bits[base[row] + word]
            while rest:
                parity ^= columns[64 * word + trailing_zeros(rest)]
                rest &= rest - np.uint64(1)
        columns[end[row]] ^= parity


@inlined
def rewrite(operations: Any, moves: Any, given: Any, row: Any) -> None:
    """Turn a syndrome into that of the matrix's own rows, in the order in which they close.

    Past the syndrome, ``row`` needs room for one more byte for each move.
    """
    size = len(given)
    for i in range(0, size - 7, 8):
        store_word(row, i, load_word(given, i))
    for i in range(size & ~7, size):
        row[i] = given[i]
    for i in range(len(operations)):
        row[operations[i, 0]] ^= row[operations[i, 1]]
    for i in range(len(moves)):
        row[size + i] = row[moves[i, 1]]
    for i in range(len(moves)):
        row[moves[i, 0]] = row[size + i]
