"""What the Viterbi and BCJR kernels share: many shots walk one trellis, one shot per lane.

An error is written as a fixed solution of its syndrome, the coset leader, times a path through
the trellis of the zero syndrome. All shots then share the edges, and differ only in which weight
each edge has.
"""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, kernel
from ..errors import LimitError
from .banded import BandedMatrix, solve_rows
from .vector import LANES, load, select, splat, store

MAX_SCRATCH_BYTES = 2**32
NO_ERASURES = np.zeros((0, 0), np.uint8)


def coset_arrays(matrix: BandedMatrix) -> tuple[NDArray[Any], ...]:
    """The first argument of `find_cosets`, with scratch space for one thread."""
    masks, leader = (
        np.zeros(len(matrix.end), np.uint16),
        np.zeros(2 * matrix.num_symbols, np.uint16),
    )
    erased = np.zeros(matrix.num_symbols, np.uint16)
    return (*matrix.rows, matrix.order, matrix.operations, matrix.redundant, masks, leader, erased)


def vectors(count: int, dtype: Any) -> NDArray[Any]:
    """Zeroed room for ``count`` vectors, aligned so that none straddles a cache line."""
    size = np.dtype(dtype).itemsize
    room = np.zeros(count * LANES + 64 // size, dtype)
    skip = -room.ctypes.data % 64 // size
    return room[skip : skip + count * LANES]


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


@kernel
def _pack_lanes(bits: Any, first: int, masks: Any) -> None:
    for column in range(len(masks)):
        masks[column] = 0
    for lane in range(min(LANES, len(bits) - first)):
        row, weight = bits[first + lane], np.uint16(1 << lane)
        for column in range(len(masks)):
            masks[column] |= row[column] * weight


@kernel
def find_cosets(arrays: Any, syndromes: Any, erasures: Any, first: int) -> int:
    """Find the coset leaders of the shots from ``first`` on. Return the lanes that have none."""
    bits, base, start, end, order, operations, redundant, masks, leader, erased = arrays
    _pack_lanes(syndromes, first, masks)
    if len(erasures):
        _pack_lanes(erasures, first, erased)
    for column in range(len(leader)):
        leader[column] = 0
    solve_rows(bits, base, start, end, order, operations, masks, leader)
    unsolved = 0
    for row in redundant:
        unsolved |= masks[row]
    return unsolved


@inlined
def load_weights(table: Any, first: int, symbol: int, arrays: Any, flat: float, out: Any) -> None:
    """Put the weights of a section's four edge labels in ``out``: all ``flat`` where erased.

    ``table`` is (shots, symbols, 4), where a single shot or symbol stands for all.
    """
    row = symbol if table.shape[1] > 1 else 0
    if len(table) == 1:
        for letter in range(4):
            store(out, letter, splat(out, table[0, row, letter]))
    else:
        for lane in range(LANES):
            shot = min(first + lane, len(table) - 1)
            for letter in range(4):
                out[letter * LANES + lane] = table[shot, row, letter]
    leader, erased = arrays[-2], arrays[-1][symbol]
    if erased:
        for letter in range(4):
            store(out, letter, select(erased, splat(out, flat), load(out, letter)))
    add_leader(out, leader[2 * symbol], leader[2 * symbol + 1])


@inlined
def add_leader(four: Any, low: int, high: int) -> None:
    """Permute four vectors, lane by lane, as XOR with the leader's symbol permutes letters."""
    if low | high:
        a, b, c, d = load(four, 0), load(four, 1), load(four, 2), load(four, 3)
        a, b, c, d = select(low, b, a), select(low, a, b), select(low, d, c), select(low, c, d)
        store(four, 0, select(high, c, a))
        store(four, 1, select(high, d, b))
        store(four, 2, select(high, a, c))
        store(four, 3, select(high, b, d))


@inlined
def copy_vectors(source: Any, start: int, target: Any, place: int, count: int) -> None:
    """Copy ``count`` vectors."""
    for i in range(count):
        store(target, place + i, load(source, start + i))
