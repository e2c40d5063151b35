"""The minimal trellis of a banded matrix: one section per two-bit symbol.

A state holds the partial parities of the open rows, with the row that closes first in bit 0.
"""

from __future__ import annotations

from functools import cache, cached_property
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from ..errors import LimitError
from .banded import BandedMatrix

MAX_STATE_BITS = 20
MAX_TABLE_EDGES = 2**27


class Section(NamedTuple):
    """How one symbol moves the state.

    Zeros are inserted at the bits of ``opened``, each bit of the symbol that is set adds its
    column, and the lowest ``closed`` bits, which must equal the syndrome, are dropped.
    """

    bits_in: int
    opened: int
    closed: int
    low_column: int
    high_column: int

    @property
    def bits_out(self) -> int:
        """Log2 of the number of states after the section."""
        return self.bits_in + self.opened.bit_count() - self.closed

    @property
    def degree(self) -> int:
        """The number of edges into each state."""
        return 4 >> self.opened.bit_count()

    @property
    def closing_bits(self) -> list[int]:
        """The bits of the symbol that are the last column of a row. Leaders set no others."""
        if self.closed == 1:
            return [self.high_column & 1]
        return list(range(self.closed))

    def edges(self, syndrome: int = 0) -> NDArray[np.uint32]:
        """For each state after the section, its edges, as 4 * state before + symbol."""
        states = np.arange(1 << self.bits_in)
        for bit in range(self.opened.bit_length()):
            if self.opened >> bit & 1:
                states = (states >> bit << bit + 1) | (states & (1 << bit) - 1)
        low, high = self.low_column, self.high_column
        moved = (states[:, None] ^ np.array([0, low, high, low ^ high])).ravel()
        allowed = np.flatnonzero(moved & (1 << self.closed) - 1 == syndrome)
        by_target = allowed[np.argsort(moved[allowed], kind="stable")]
        return by_target.astype(np.uint32).reshape(-1, self.degree)


class EdgeTables(NamedTuple):
    """A trellis as flat arrays, for the kernels. All but ``kind`` and ``edges`` go by kind."""

    kind: NDArray[np.int32]
    offset: NDArray[np.int64]
    states_out: NDArray[np.int64]
    degree: NDArray[np.int64]
    edges: NDArray[np.uint32]


class Trellis:
    """The sections of a banded matrix. Equal sections are stored once.

    Attributes:
        matrix: The checks.
        sections: The distinct sections.
        kind: For each symbol, the index of its section.
    """

    def __init__(self, matrix: BandedMatrix) -> None:
        if matrix.width > MAX_STATE_BITS:
            raise LimitError(
                f"the trellis has width {matrix.width}, that is 2^{matrix.width} states, and the "
                f"limit is 2^{MAX_STATE_BITS}"
            )
        self.matrix = matrix
        opener = np.full(2 * matrix.num_symbols, -1, np.int32)
        opener[matrix.start[matrix.order]] = matrix.order
        self.packed = np.empty((matrix.num_symbols, 5), np.int32)
        _describe(*matrix.rows, opener, np.empty(MAX_STATE_BITS + 2, np.int64), self.packed)

    @cached_property
    def _distinct(self) -> tuple[list[Section], NDArray[np.int32]]:
        firsts, kind = number_rows(self.packed)
        return [Section(*row) for row in self.packed[firsts].tolist()], kind

    @property
    def sections(self) -> list[Section]:
        return self._distinct[0]

    @property
    def kind(self) -> NDArray[np.int32]:
        return self._distinct[1]

    @cached_property
    def num_edges(self) -> int:
        """The edges along the whole length: the work of one pass."""
        bits_in, _, closed = self.packed.T[:3].astype(np.int64)
        return int(np.sum(4 << bits_in >> closed))

    @cached_property
    def depth(self) -> int:
        """The most errors that it takes to reach any state with the zero syndrome."""

        @cache
        def cross(errors: tuple[int, ...], kind: int) -> tuple[int, ...]:
            edges = self.sections[kind].edges()
            return tuple((np.array(errors)[edges >> 2] + (edges & 3 > 0)).min(axis=1).tolist())

        start: tuple[int, ...] = (0,)
        return max(map(max, set(accumulate(self.kind.tolist(), cross, initial=start))))

    @cached_property
    def tables(self) -> EdgeTables:
        """The edges of all sections for the zero syndrome."""
        states = np.array([1 << section.bits_out for section in self.sections], np.int64)
        degree = np.array([section.degree for section in self.sections], np.int64)
        offset = np.append(0, np.cumsum(states * degree))
        if offset[-1] > MAX_TABLE_EDGES:
            raise LimitError(
                f"the trellis has width {self.matrix.width} and {offset[-1]:,} distinct edges, "
                f"and the limit is {MAX_TABLE_EDGES:,}"
            )
        edges = np.empty(offset[-1], np.uint32)
        for i, section in enumerate(self.sections):
            edges[offset[i] : offset[i + 1]] = section.edges().ravel()
        return EdgeTables(self.kind, offset, states, degree, edges)


def number_rows(rows: NDArray[Any]) -> tuple[NDArray[np.intp], NDArray[np.int32]]:
    """Number the distinct rows of an integer array: where each first stands, and each row's number.

    Columns are folded in one at a time, which is many times faster than sorting whole rows.
    """
    numbers, bound = np.zeros(len(rows), np.int64), 1
    for column in rows.T:
        size = int(column.max(initial=0)) + 1
        if bound * size >= 2**62:
            numbers, bound = np.unique(numbers, return_inverse=True)[1], len(rows)
        numbers, bound = numbers * size + column, bound * size
    _, firsts, numbers = np.unique(numbers, return_index=True, return_inverse=True)
    return firsts, numbers.astype(np.int32)


@kernel
def _describe(
    bits: Any, base: Any, start: Any, end: Any, opener: Any, open_rows: Any, sections: Any
) -> None:
    count = 0
    for symbol in range(len(sections)):
        sections[symbol, 0] = count
        for column in range(2 * symbol, 2 * symbol + 2):
            row = opener[column]
            if row >= 0:
                place = count
                while place > 0 and end[open_rows[place - 1]] > end[row]:
                    open_rows[place] = open_rows[place - 1]
                    place -= 1
                open_rows[place] = row
                count += 1
        opened = closed = low = high = 0
        for place in range(count):
            row = open_rows[place]
            mask: Any = np.int64(bits[base[row] + (symbol >> 5)] >> np.uint64(2 * symbol & 63))
            low |= (mask & 1) << place
            high |= (mask >> 1 & 1) << place
            if start[row] >> 1 == symbol:
                opened |= 1 << place
            if end[row] >> 1 == symbol:
                closed += 1
        sections[symbol, 1], sections[symbol, 2] = opened, closed
        sections[symbol, 3], sections[symbol, 4] = low, high
        count -= closed
        for place in range(count):
            open_rows[place] = open_rows[place + closed]
