"""The signs of `SumProduct`, by machine code for one trellis.

Alpha and beta are kept for the whole length. Each parity then takes one signed pass of its own,
from beta at its last symbol to alpha at its first.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property, lru_cache, partial
from operator import add, mul
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numpy.typing import NDArray
from scipy import sparse

from ..._jit import call, kernel
from ...algebra.linear_map import recode
from ..lanes import NO_ERASURES, Cosets, find_cosets, new_cosets, vectors
from ..sections import Section, Trellis
from .machine_code import (
    WORD_LANES,
    MachineCode,
    Unrolled,
    Value,
    in_pairs,
    leader_bit,
    walk,
    with_leader,
)

_VECTOR_BYTES = 64
_MAX_BYTES = 2**27
# For each mask of a parity, the sign bit that it gives to each label.
_SIGN_BITS = np.where([[0, 0, 0, 0], [0, 1, 0, 1], [0, 0, 1, 1], [0, 1, 1, 0]], -0.0, 0.0)


class Spans(NamedTuple):
    """Each parity's first symbol, and the masks of all symbols from there to its last."""

    firsts: NDArray[np.int64]
    starts: NDArray[np.int64]
    masks: NDArray[np.uint8]


class UnrolledSumProduct(Unrolled):
    """The means of -1 to some parities, under priors that all shots share."""

    def __init__(self, trellis: Trellis, parities: sparse.csr_matrix, sums: int) -> None:
        self._parities, self._sums, self._room = parities, sums, 1 << trellis.matrix.width
        first, last = end_symbols(parities)
        stored = (2 * self._room + 4) * _VECTOR_BYTES * trellis.matrix.num_symbols
        super().__init__(trellis, stored + sums * int(np.sum(last - first + 1)) <= _MAX_BYTES)

    @cached_property
    def _spans(self) -> Spans:
        one, other = np.arange(16) & 3, np.arange(16) >> 2
        parts = [recode(self._parities, list(masks)) for masks in (one, other, one ^ other)]
        rows = sparse.vstack(parts[: self._sums], format="csr")
        rows = rows[np.arange(rows.shape[0]).reshape(self._sums, -1).T.ravel()].sorted_indices()
        first, last = end_symbols(rows)
        starts = np.append(0, np.cumsum(last - first + 1))
        masks = np.zeros(starts[-1], np.uint8)
        masks[np.repeat(starts[:-1] - first, np.diff(rows.indptr)) + rows.indices] = rows.data
        return Spans(first, starts, masks)

    def solve(
        self, syndromes: NDArray[np.uint8], priors: NDArray[np.float64], signs: NDArray[Any]
    ) -> NDArray[np.bool_]:
        """Fill ``signs``, in its own precision, and return which shots have a solution."""
        dtype, places = signs.dtype, self.trellis.matrix.num_symbols + 1
        code, solved = _compile(tuple(self.trellis.sections), dtype), np.empty(len(signs), np.bool_)
        sizes = (places * self._room, places * self._room, places * 4, 1)
        _solve(
            code.addresses,
            new_cosets(self.trellis.matrix, WORD_LANES),
            (self.trellis.kind, np.require(priors, dtype, ["C", "W"]), _SIGN_BITS.astype(dtype)),
            self._spans,
            tuple(vectors(size, dtype, _VECTOR_BYTES // dtype.itemsize) for size in sizes),
            syndromes,
            NO_ERASURES,
            signs[:, :, : self._sums],
            solved,
        )
        return solved


def end_symbols(rows: sparse.csr_matrix) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """The first and the last symbol of each row. The indices must be sorted."""
    columns = rows.indices.astype(np.int64)
    return columns[rows.indptr[:-1]], columns[rows.indptr[1:] - 1]


def _across(section: Section, old: list[Value], four: Sequence[Value], back: bool) -> list[Value]:
    """The metrics on the other side of a section."""
    states = 1 << (section.bits_in if back else section.bits_out)
    terms: list[list[Value]] = [[] for _ in range(states)]
    for after, edges in enumerate(section.edges().tolist()):
        for edge in edges:
            source, target = (after, edge >> 2) if back else (edge >> 2, after)
            terms[target].append(old[source] * four[edge & 3])
    return [in_pairs(add, each) for each in terms]


@lru_cache(maxsize=64)
def _compile(sections: tuple[Section, ...], dtype: np.dtype[Any]) -> MachineCode:
    room, lanes = (
        1 << max(section.bits_out for section in sections),
        _VECTOR_BYTES // dtype.itemsize,
    )
    number = ir.DoubleType() if dtype == np.float64 else ir.FloatType()
    floats, bits = (ir.VectorType(kind, lanes) for kind in (number, ir.IntType(8 * dtype.itemsize)))
    lane_mask, layout = ir.IntType(lanes), np.finfo(dtype)

    def rough_reciprocal(total: Value) -> Value:
        """A power of two, from the exponent alone. The next section would wait for a division."""
        top = (1 << layout.nexp) - 1
        exponent = total.view(bits) & top << layout.nmant
        return (exponent.like(top - 2 << layout.nmant) - exponent).view(floats)

    def before(symbol: Value, array: Value, count: int = room) -> Value:
        """Where the vectors that belong before a symbol start."""
        return array + symbol * (count * _VECTOR_BYTES)

    def both_ways(
        kinds: Value,
        size: Value,
        priors: Value,
        stride: Value,
        leader: Value,
        alpha: Value,
        beta: Value,
        weights: Value,
    ) -> None:
        """Fill alpha and beta, and keep the weights that beta was made with."""

        def cross(back: bool, section: Section, symbol: Value, carried: list[Value]) -> list[Value]:
            factor, *old = carried
            own = priors + symbol * stride
            four = [own.load(number, letter).splat(floats) for letter in range(4)]
            four = [weight * factor for weight in with_leader(four, section, leader, symbol)]
            new = _across(section, old, four, back)
            if back:
                before(symbol, weights, 4).store_all(four)
            (before(symbol, beta) if back else before(symbol + 1, alpha)).store_all(new)
            return [rough_reciprocal(in_pairs(add, new)), *new]

        ones = [size.like(1.0, floats)] * (1 + room)
        alpha.store(0, ones[0])
        before(size, beta).store(0, ones[0])
        walk(kinds, (size.like(0), size, 1), sections, ones, partial(cross, False))
        walk(kinds, (size - 1, -1, -1), sections, ones, partial(cross, True))

    def mean(
        kinds: Value,
        first: Value,
        last: Value,
        masks: Value,
        sign_bits: Value,
        leader: Value,
        alpha: Value,
        beta: Value,
        weights: Value,
        out: Value,
    ) -> None:
        """The mean of -1 to one parity. ``masks`` is indexed by symbol."""

        def cross(section: Section, symbol: Value, carried: list[Value]) -> list[Value]:
            odd, *old = carried
            mask, four = (
                masks.load(ir.IntType(8), symbol).widened(),
                before(symbol, weights, 4).load_all(floats, 4),
            )
            own_bits = sign_bits + mask * (4 * dtype.itemsize)
            for label in range(1, 4):
                sign = own_bits.load(bits.element, label).splat(bits)
                four[label] = (four[label].view(bits) ^ sign).view(floats)
            # The error is the path times the leader, whose parity is the same on all paths.
            for bit in section.closing_bits:
                set_in = leader_bit(leader, symbol, bit, lanes)
                odd ^= set_in.widened() * (mask >> bit & 1)
            return [odd, *_across(section, old, four, back=True)]

        start = [first.like(0), *before(last + 1, beta).load_all(floats, room)]
        odd, *signed = walk(kinds, (last, first - 1, -1), sections, start, cross)

        def divide(section: Section, symbol: Value, carried: list[Value]) -> list[Value]:
            left, plain = (
                before(first, a).load_all(floats, 1 << section.bits_in) for a in (alpha, beta)
            )
            part, total = (in_pairs(add, list(map(mul, left, right))) for right in (signed, plain))
            zero = total.like(0.0)
            out.store(
                0,
                (zero < total).select(
                    odd.narrowed(lane_mask).select(zero - part, part) / total, zero
                ),
            )
            return []

        # A walk of one step, since the number of states goes by the section.
        walk(kinds, (first, first + 1, 1), sections, [], divide)

    return MachineCode(both_ways, mean)


@kernel
def _solve(
    addresses: tuple[int, int],
    cosets: Cosets,
    tables: Any,
    spans: Spans,
    work: Any,
    syndromes: Any,
    erasures: Any,
    signs: Any,
    solved: Any,
) -> None:
    (both_ways, mean), (kinds, priors, sign_bits) = addresses, tables
    alpha, beta, weights, means = work
    stride, unsolved = priors.strides[0] if len(priors) > 1 else 0, 0
    for shot in range(0, len(syndromes), len(means)):
        lane, own_signs = shot % WORD_LANES, signs[shot : shot + len(means)]
        if not lane:
            unsolved = find_cosets(cosets, syndromes[shot : shot + WORD_LANES], erasures)
        leader = np.int64(cosets.leader.ctypes.data) + lane // 8
        call(both_ways, (kinds, len(kinds), priors, stride, leader, alpha, beta, weights))
        for i in range(len(own_signs)):
            solved[shot + i] = beta[i] > 0 and not unsolved >> lane + i & 1
        for pair in range(signs.shape[1]):
            for which in range(signs.shape[2]):
                parity = np.uint64(pair * signs.shape[2] + which)
                first, start = spans.firsts[parity], spans.starts[parity]
                last = first + spans.starts[parity + np.uint64(1)] - start - 1
                masks = np.int64(spans.masks.ctypes.data) + start - first
                arrays = (sign_bits, leader, alpha, beta, weights, means)
                call(mean, (kinds, first, last, masks, *arrays))
                for i in range(len(own_signs)):
                    own_signs[i, pair, which] = means[i]
