"""`MinSum` as machine code for one trellis. It rounds alike, and so breaks ties alike."""

from __future__ import annotations

from collections import defaultdict
from functools import lru_cache, reduce
from operator import or_
from typing import Any

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray

from ..._jit import call, kernel
from ..lanes import NO_ERASURES, Cosets, find_cosets, new_cosets, write_leaders
from ..min_sum import DECISION_BYTES
from ..sections import Section, Trellis
from .machine_code import (
    WORD,
    WORD_LANES,
    MachineCode,
    Unrolled,
    Value,
    in_pairs,
    processor,
    walk,
    with_leader,
)


class UnrolledMinSum(Unrolled):
    """The lightest solutions, under weights that all shots share."""

    def __init__(self, trellis: Trellis) -> None:
        self._decisions = sum(
            _decisions(section) * int(count)
            for section, count in zip(trellis.sections, np.bincount(trellis.kind), strict=True)
        )
        super().__init__(trellis, self._decisions * WORD_LANES // 8 <= DECISION_BYTES)

    def solve(
        self, syndromes: NDArray[np.uint8], out: NDArray[np.uint8], weights: NDArray[np.float32]
    ) -> NDArray[np.bool_]:
        """Fill ``out``, and return which shots have a solution."""
        lanes = 16 if "+avx512f" in processor()[1] else 8  # One register's worth.
        code, solved = _compile(tuple(self.trellis.sections), lanes), np.empty(len(out), np.bool_)
        cosets = new_cosets(self.trellis.matrix, WORD_LANES)
        # After the decisions comes the mask of the lanes that have a solution.
        decisions = np.empty(self._decisions + 1, np.int64)
        arrays = (self.trellis.kind, weights, decisions)
        _solve(*code.addresses, lanes, cosets, *arrays, syndromes, NO_ERASURES, out, solved)
        return solved


def _decisions(section: Section) -> int:
    """Each state has one mask for each bit that tells its edges apart."""
    return section.degree // 2 << section.bits_out


def _lesser(a: Value, b: Value) -> Value:
    return (b < a).select(b, a)


@lru_cache(maxsize=64)
def _compile(sections: tuple[Section, ...], lanes: int) -> MachineCode:
    room = 1 << max(section.bits_out for section in sections)
    floats = ir.VectorType(ir.FloatType(), lanes)

    def forward(
        kinds: Value, size: Value, weights: Value, stride: Value, leader: Value, decisions: Value
    ) -> None:
        """One vector's lanes. Their masks are part of each word of ``leader`` and ``decisions``."""
        every = WORD_LANES // lanes

        def cross(section: Section, symbol: Value, carried: list[Value]) -> list[Value]:
            place, least, *old = carried
            own = weights + symbol * stride
            four = [own.load(ir.FloatType(), letter).splat(floats) for letter in range(4)]
            four = [weight - least for weight in with_leader(four, section, leader, symbol)]
            new: list[Value] = []
            for state, edges in enumerate(section.edges().tolist()):
                metrics = [old[edge >> 2] + four[edge & 3] for edge in edges]
                for bit, mask in enumerate(_choice(metrics)):
                    place.store((state * len(edges) // 2 + bit) * every, mask)
                new.append(in_pairs(_lesser, metrics))
            return [place + 8 * _decisions(section), in_pairs(_lesser, new), *new]

        zero = size.like(0.0, floats)
        symbols = (size.like(0), size, 1)
        end, _, last, *_ = walk(kinds, symbols, sections, [decisions] + [zero] * (1 + room), cross)
        # A lane without a solution has become infinite, and then not a number.
        end.store(0, last < last.like(np.inf))

    def trace_back(kinds: Value, size: Value, leader: Value, end: Value) -> None:
        """All lanes at once: each state has the mask of those in it. Paths add to the leader."""

        def cross(section: Section, symbol: Value, carried: list[Value]) -> list[Value]:
            place, *after = carried
            place, bits = place - 8 * _decisions(section), section.degree // 2
            leaving, flipping = defaultdict(list), defaultdict(list)
            for state, edges in enumerate(section.edges().tolist()):
                masks = [place.load(WORD, state * bits + bit) for bit in range(bits)]
                for choice, edge in enumerate(edges):
                    taking = after[state]
                    for bit, mask in enumerate(masks):
                        taking &= mask if choice >> bit & 1 else ~mask
                    leaving[edge >> 2].append(taking)
                    flipping[edge & 3].append(taking)
            for bit in range(2):
                index, taken = symbol * 2 + bit, flipping[1 << bit] + flipping[3]
                leader.store(index, leader.load(WORD, index) ^ reduce(or_, taken, size.like(0)))
            return [place, *(reduce(or_, leaving[state]) for state in range(len(leaving)))]

        walk(kinds, (size - 1, -1, -1), sections, [end] + [size.like(-1)] * room, cross)

    return MachineCode(forward, trace_back)


def _choice(metrics: list[Value]) -> list[Value]:
    """The masks of the bits of the index of the least metric. The first one wins a tie."""
    if len(metrics) < 4:
        return [b < metrics[0] for b in metrics[1:]]
    a, b, c, d = metrics
    high = _lesser(c, d) < _lesser(a, b)
    return [(b < a) & ~high | (d < c) & high, high]


@kernel
def _solve(
    forward: int,
    trace_back: int,
    lanes: int,
    cosets: Cosets,
    kinds: Any,
    weights: Any,
    decisions: Any,
    syndromes: Any,
    erasures: Any,
    out: Any,
    solved: Any,
) -> None:
    size, stride = len(kinds), weights.strides[0] if len(weights) > 1 else 0
    for first in range(0, len(syndromes), WORD_LANES):
        shots = slice(first, first + WORD_LANES)
        unsolved = find_cosets(cosets, syndromes[shots], erasures)
        for lane in range(0, len(out[shots]), lanes):
            leader, masks = cosets.leader.ctypes.data + lane // 8, decisions.ctypes.data + lane // 8
            call(forward, (kinds, size, weights, stride, np.int64(leader), np.int64(masks)))
        call(trace_back, (kinds, size, cosets.leader, decisions[-1:]))
        write_leaders(cosets, out[shots])
        for lane in range(len(out[shots])):
            solved[first + lane] = (decisions[-1] & ~unsolved) >> lane & 1
