"""What the Viterbi and BCJR kernels share: many shots walk one trellis, one shot per lane.

An error is written as a fixed solution of its syndrome, the coset leader, times a path through
the trellis of the zero syndrome. All shots then share the edges, and differ only in which weight
each edge has. Bits are kept as masks, with one bit per lane, so one XOR serves all shots.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, inner
from ..errors import LimitError
from .banded import BandedMatrix, solve_rows
from .vector import LANES, load, select, splat, store

MAX_SCRATCH_BYTES = 2**32
NO_ERASURES = np.zeros((0, 0), np.uint8)


class Cosets(NamedTuple):
    """The rows of a `BandedMatrix`, and one thread's masks for the shots that it is working on.

    Attributes:
        leader: Two masks for each symbol, of its low and its high bit.
        octets: Room for moving a byte's worth of lanes between masks and the rows of the shots.
    """

    rows: tuple[NDArray[Any], ...]
    redundant: NDArray[np.intp]
    syndrome: NDArray[Any]
    leader: NDArray[Any]
    erased: NDArray[Any]
    octets: NDArray[np.uint8]


def new_cosets(matrix: BandedMatrix, lanes: int = LANES) -> Cosets:
    """Room for `find_cosets`, with 16 or 64 lanes."""
    # Signed, since Numba makes a float of a uint64 that meets a signed number.
    checks, symbols, mask = len(matrix.end), matrix.num_symbols, np.dtype(f"int{lanes}")
    return Cosets(
        (*matrix.rows, matrix.order, matrix.operations),
        matrix.redundant,
        np.empty(checks, mask),
        np.empty(2 * symbols, mask),
        np.zeros(symbols, mask),
        np.empty(max(checks, symbols), np.uint8),
    )


def vectors(count: int, dtype: Any, lanes: int = LANES) -> NDArray[Any]:
    """Room for ``count`` vectors, aligned so that none straddles a cache line."""
    size = np.dtype(dtype).itemsize
    room = np.empty(count * lanes + 64 // size, dtype)
    skip = -room.ctypes.data % 64 // size
    return room[skip : skip + count * lanes]


def segments(
    stored: NDArray[np.int64], checkpoint: int, budget: int
) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Cut a trellis so that a backward pass needs one segment in memory, and one checkpoint each.

    ``stored`` gives the bytes that each section leaves for the backward pass. Return the bounds
    of the segments, and the bytes stored before each section.
    """
    before = np.append(0, np.cumsum(stored))
    # The square root balances the segment against the checkpoints.
    size = max(budget, math.isqrt(int(before[-1]) * checkpoint), 1)
    count = int(before[-1]) // size + 1
    if size + count * checkpoint > MAX_SCRATCH_BYTES:
        raise LimitError(
            f"a trellis this wide and long needs over {MAX_SCRATCH_BYTES:,} bytes per thread, "
            "the limit"
        )
    cuts = np.searchsorted(before, size * np.arange(count))
    return np.unique(np.append(cuts, len(stored))), before


@inner
def _to_masks(rows: Any, masks: Any, octet: Any) -> None:
    """Bit i of each mask comes from row i. Going by way of bytes fills the vector registers."""
    for column in range(len(masks)):
        masks[column] = 0
    for first in range(0, len(rows), 8):
        for column in range(len(masks)):
            octet[column] = 0
        for lane in range(min(8, len(rows) - first)):
            row, bit = rows[first + lane], np.uint8(1 << lane)
            for column in range(len(masks)):
                octet[column] |= bit if row[column] else 0
        for column in range(len(masks)):
            masks[column] |= np.int64(octet[column]) << first


@inner
def write_leaders(cosets: Cosets, rows: Any) -> None:
    """Write each lane's leader to its row, as symbols."""
    leader, four_lanes = cosets.leader, cosets.octets
    for first in range(0, len(rows), 4):
        for symbol in range(rows.shape[1]):
            low, high = leader[2 * symbol] >> first & 15, leader[2 * symbol + 1] >> first & 15
            four_lanes[symbol] = low | high << 4
        for lane in range(min(4, len(rows) - first)):
            row, low_bit, high_bit = rows[first + lane], np.uint8(1 << lane), np.uint8(16 << lane)
            for symbol in range(len(row)):
                has_low = np.uint8(four_lanes[symbol] & low_bit) != 0
                has_high = np.uint8(four_lanes[symbol] & high_bit) != 0
                row[symbol] = has_low | has_high << 1


@inner
def find_cosets(cosets: Cosets, syndromes: Any, erasures: Any) -> int:
    """Find the coset leader of one shot in each lane. Return the lanes that have none."""
    _to_masks(syndromes, cosets.syndrome, cosets.octets)
    if len(erasures):
        _to_masks(erasures, cosets.erased, cosets.octets)
    for column in range(len(cosets.leader)):
        cosets.leader[column] = 0
    solve_rows(cosets.rows, cosets.syndrome, cosets.leader)
    unsolved = 0
    for row in cosets.redundant:
        unsolved |= cosets.syndrome[row]
    return unsolved


@inlined
def edge_weights(table: Any, symbol: int, cosets: Cosets, flat: float, spare: Any) -> Any:
    """The weights of a section's four edge labels: all ``flat`` where the symbol is erased.

    ``table`` is (shots, symbols, 4), where a single shot or symbol stands for all. The four
    vectors of ``spare`` are overwritten.
    """
    row = np.uint64(symbol if table.shape[1] > 1 else 0)
    if len(table) == 1:
        a, b = splat(spare, table[0, row, 0]), splat(spare, table[0, row, 1])
        c, d = splat(spare, table[0, row, 2]), splat(spare, table[0, row, 3])
    else:
        for lane in range(LANES):
            shot = min(lane, len(table) - 1)
            for letter in range(4):
                spare[letter * LANES + lane] = table[shot, row, letter]
        a, b, c, d = load_four(spare)
    erased = cosets.erased[np.uint64(symbol)]
    if erased:
        even = splat(spare, flat)
        a, b = select(erased, even, a), select(erased, even, b)
        c, d = select(erased, even, c), select(erased, even, d)
    return with_leader((a, b, c, d), cosets, symbol)


@inlined
def with_leader(four: Any, cosets: Cosets, symbol: int) -> Any:
    """Permute four vectors, lane by lane, as XOR with the leader's symbol permutes letters."""
    low, high = cosets.leader[np.uint64(2 * symbol)], cosets.leader[np.uint64(2 * symbol + 1)]
    a, b, c, d = four
    a, b, c, d = select(low, b, a), select(low, a, b), select(low, d, c), select(low, c, d)
    return select(high, c, a), select(high, d, b), select(high, a, c), select(high, b, d)


@inlined
def load_four(array: Any) -> Any:
    """The first four vectors."""
    return load(array, 0), load(array, 1), load(array, 2), load(array, 3)


@inlined
def store_four(array: Any, a: Any, b: Any, c: Any, d: Any) -> None:
    """Overwrite the first four vectors."""
    store(array, 0, a)
    store(array, 1, b)
    store(array, 2, c)
    store(array, 3, d)


@inlined
def copy_vectors(source: Any, start: int, target: Any, place: int, count: int) -> None:
    """Copy ``count`` vectors."""
    for i in range(count):
        store(target, place + i, load(source, start + i))
