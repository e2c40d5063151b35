"""The table lookups of `Automaton`."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._jit import inlined, kernel, load_word, store_word
from .banded import rewrite

# A path through a stage is 16 bytes: the state before it in the first, its symbols in the last.
PATH_BYTES = 16
# Shots decoded side by side, so that their chains of lookups overlap.
SIDE_BY_SIDE = 8


@inlined
def _forward(tables: Any, syndromes: Any, count: Any, trace: Any, at: Any) -> None:
    """Leave the row of each stage in ``trace``, and the last vector in ``at``."""
    kind, shapes, following, _ = tables
    checks, place = syndromes.shape[1], 0
    for stage in range(len(kind)):
        shape, rows = shapes[kind[stage]], trace[stage]
        bits, table = np.uint64(shape[0]), following[shape[3] :]
        if place + 8 <= checks:
            keep = (np.uint64(1) << bits) - np.uint64(1)
            for shot in range(count):
                # The product gathers the lowest bit of each byte in the top byte.
                word = load_word(syndromes, shot * checks + place) * np.uint64(0x0102040810204080)
                index = np.uint64(at[shot]) << bits | word >> np.uint64(56) & keep
                rows[shot], at[shot] = index, table[index]
        else:
            for shot in range(count):
                index = np.uint64(at[shot]) << bits
                for bit in range(shape[0]):
                    index |= np.uint64(syndromes[shot, place + bit]) << np.uint64(bit)
                rows[shot], at[shot] = index, table[index]
        place += shape[0]


@inlined
def _trace_back(tables: Any, trace: Any, count: Any, at: Any, out: Any) -> None:
    kind, shapes, _, survivors = tables
    symbols = place = out.shape[1]
    for stage in range(len(kind) - 1, -1, -1):
        shape, rows = shapes[kind[np.uint64(stage)]], trace[np.uint64(stage)]
        length, bits, table = shape[1], np.uint64(shape[2]), survivors[shape[4] :]
        if place >= PATH_BYTES:
            for shot in range(count):
                # Earlier stages overwrite the first bytes, which are not this stage's symbols.
                path = table[np.uint64(rows[shot]) << bits | at[shot]]
                first, second, at[shot] = load_word(path, 0), load_word(path, 8), path[0]
                store_word(out, shot * symbols + place - 16, first)
                store_word(out, shot * symbols + place - 8, second)
        else:
            for shot in range(count):
                path = table[np.uint64(rows[shot]) << bits | at[shot]]
                for back in range(1, length + 1):
                    out[shot, place - back] = path[PATH_BYTES - back]
                at[shot] = path[0]
        place -= length


@kernel
def run(
    kind: Any,
    shapes: Any,
    following: Any,
    survivors: Any,
    operations: Any,
    moves: Any,
    syndromes: Any,
    rewritten: Any,
    trace: Any,
    out: Any,
    solved: Any,
) -> None:
    """Decode all shots, a group at a time. The last row of ``trace`` is where each shot is."""
    tables, at = (kind, shapes, following, survivors), trace[-1]
    for first in range(0, len(syndromes), SIDE_BY_SIDE):
        count = min(SIDE_BY_SIDE, len(syndromes) - first)
        for shot in range(count):
            rewrite(operations, moves, syndromes[first + shot], rewritten[shot])
            at[shot] = 1
        # With the count spelled out, the compiler unrolls the loops over a full group.
        if count == SIDE_BY_SIDE:
            _forward(tables, rewritten, np.int64(SIDE_BY_SIDE), trace, at)
        else:
            _forward(tables, rewritten, count, trace, at)
        for shot in range(count):
            solved[first + shot], at[shot] = at[shot] != 0, 0
        if count == SIDE_BY_SIDE:
            _trace_back(tables, trace, np.int64(SIDE_BY_SIDE), at, out[first:])
        else:
            _trace_back(tables, trace, count, at, out[first:])
