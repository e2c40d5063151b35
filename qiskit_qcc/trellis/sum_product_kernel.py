"""The passes of `SumProduct`. As usual, alpha runs forward and beta backward."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, inner, kernel
from .lanes import (
    Cosets,
    copy_vectors,
    edge_weights,
    find_cosets,
    load_four,
    store_four,
    with_leader,
)
from .sections import EdgeTables
from .vector import LANES, less, load, select, splat, store

# A slot follows one pair of parities across its support. It holds the pair, or -1; the pair's next
# entry; and the lanes in which the leader has made either parity odd so far.
SLOT = np.dtype(
    [("pair", np.int64), ("entry", np.int64), ("first", np.int64), ("second", np.int64)]
)


class Parities(NamedTuple):
    """A sparse matrix of pairs of parities, and the order in which a backward pass meets them.

    ``sums`` is the number of signed passes for each pair: 3, or 1 if none has a second parity.
    """

    by_last: NDArray[np.intp]
    ends: NDArray[np.int64]
    symbols: NDArray[np.int32]
    masks: NDArray[np.uint8]
    sums: int


class Scratch(NamedTuple):
    """One thread's vectors.

    Attributes:
        beta: Two halves that take turns. Each has ``room`` vectors for the plain pass, and as many
            for each signed pass of each slot.
        four, spare: One vector for each label.
    """

    alpha: NDArray[Any]
    checkpoints: NDArray[Any]
    beta: NDArray[Any]
    four: NDArray[Any]
    spare: NDArray[Any]
    slots: NDArray[Any]
    room: int


@inlined
def _store_divided(out: Any, four: Any, total: Any) -> None:
    """Dividing the next weights by the sum of the last metrics keeps them from underflowing."""
    zero = splat(out, 0)
    factor = select(less(zero, total), splat(out, 1) / total, zero)
    store_four(out, four[0] * factor, four[1] * factor, four[2] * factor, four[3] * factor)


@inlined
def _along(edge: int, metrics: Any, old: int, four: Any) -> Any:
    return load(metrics, old + (edge >> 2)) * load(four, edge & 3)


@inlined
def _step(tables: EdgeTables, section: int, metrics: Any, old: int, new: int, four: Any) -> Any:
    """Cross a section, in the direction of ``tables``. Return the sum of the new metrics."""
    states, degree = tables.states_out[section], tables.degree[section]
    edges, total = tables.edges[tables.offset[section] :], splat(metrics, 0)
    for state in range(states):
        first = np.uint64(state * degree)
        value = _along(edges[first], metrics, old, four)
        if degree > 1:
            value = value + _along(edges[first + np.uint64(1)], metrics, old, four)
        if degree > 2:
            value = value + _along(edges[first + np.uint64(2)], metrics, old, four)
            value = value + _along(edges[first + np.uint64(3)], metrics, old, four)
        store(metrics, new + state, value)
        total = total + value
    return total


@inner
def _forward(
    cosets: Cosets,
    tables: EdgeTables,
    priors: Any,
    start: int,
    stop: int,
    work: Scratch,
    states: int,
) -> int:
    """Append each section's metrics to the ``states`` given. Return where the last ones start."""
    alpha, four = work.alpha, work.four
    old, total = 0, splat(alpha, 0)
    for state in range(states):
        total = total + load(alpha, state)
    for symbol in range(start, stop):
        _store_divided(four, edge_weights(priors, symbol, cosets, 0.25, four), total)
        section, new = np.uint64(tables.kind[np.uint64(symbol)]), old + states
        total = _step(tables, section, alpha, old, new, four)
        old, states = new, tables.states_out[section]
    return old


@inlined
def _write(vectors: Any, count: int, out: Any, row: int) -> None:
    for lane in range(len(out)):
        for i in range(count):
            out[lane, np.uint64(row), i] = vectors[i * LANES + lane]


@inlined
def _label_sums(starts: Any, pairs: Any, work: Scratch, at: int, old: int) -> Any:
    """For each label, the sum of alpha times beta over its edges."""
    for label in range(4):
        total = splat(work.spare, 0)
        for edge in range(np.uint64(starts[label]), np.uint64(starts[label + 1])):
            before, after = at + pairs[edge, 0], old + pairs[edge, 1]
            total = total + load(work.alpha, before) * load(work.beta, after)
        store(work.spare, label, total)
    return load_four(work.spare)


@inlined
def _signed_steps(
    back: EdgeTables,
    section: int,
    masks: int,
    sums: int,
    work: Scratch,
    old: int,
    gap: int,
    new: int,
) -> None:
    """Take one slot's passes across a section. They start ``gap`` apart, and end ``room`` apart."""
    for i in range(sums):
        # The first parity, the second, and their sum.
        mask = (masks & 3 if i != 1 else 0) ^ (masks >> 2 if i else 0)
        weights = work.four
        if mask:
            weights = work.spare
            for label in range(4):
                sign = splat(weights, -1 if 0 < label & mask < 3 else 1)
                store(weights, label, sign * load(work.four, label))
        _step(back, section, work.beta, old + i * gap, new + i * work.room, weights)


@inlined
def _odd_lanes(cosets: Cosets, symbol: int, mask: int) -> int:
    """The lanes in which the leader has odd parity on the bits ``mask`` of a symbol."""
    low, high = cosets.leader[np.uint64(2 * symbol)], cosets.leader[np.uint64(2 * symbol + 1)]
    return low & -(mask & 1) ^ high & -(mask >> 1 & 1)


@inlined
def _dot(work: Scratch, at: int, place: int, states: int) -> Any:
    total = splat(work.alpha, 0)
    for state in range(states):
        total = total + load(work.alpha, at + state) * load(work.beta, place + state)
    return total


@inlined
def _close(slot: Any, sums: int, work: Scratch, at: int, plain: int, own: int, states: int) -> None:
    """Leave a finished pair's means in ``work.spare``."""
    zero, total = splat(work.spare, 0), _dot(work, at, plain, states)
    factor = select(less(zero, total), splat(work.spare, 1) / total, zero)
    for i in range(sums):
        odd = (slot.first if i != 1 else 0) ^ (slot.second if i else 0)
        mean = _dot(work, at, own + i * work.room, states) * factor
        store(work.spare, i, select(odd, zero - mean, mean))


@inlined
def _follow_parities(
    cosets: Cosets,
    back: EdgeTables,
    parities: Parities,
    symbol: int,
    work: Scratch,
    places: tuple[int, int, int],
    met: int,
    signs: Any,
) -> int:
    """Take all signed passes across a symbol, after the plain one. Return the pairs met."""
    by_last, ends, symbols, masks, sums = parities
    at, old, new = places
    section = np.uint64(back.kind[np.uint64(symbol)])
    for i in range(len(work.slots)):
        slot, own = work.slots[i], (1 + sums * i) * work.room
        source, gap = old + own, work.room
        if slot.pair < 0:
            if met == len(by_last) or symbols[ends[by_last[met] + 1] - 1] != symbol:
                continue
            slot.pair, slot.entry = by_last[met], ends[by_last[met] + 1] - 1
            slot.first = slot.second = 0
            source, gap, met = old, 0, met + 1  # So far, the signed passes are the plain one.
        both = 0
        if symbols[slot.entry] == symbol:
            both = masks[slot.entry]
            slot.entry -= 1
            slot.first ^= _odd_lanes(cosets, symbol, both)
            slot.second ^= _odd_lanes(cosets, symbol, both >> 2)
        _signed_steps(back, section, both, sums, work, source, gap, new + own)
        if slot.entry < ends[slot.pair]:
            _close(slot, sums, work, at, new, new + own, back.states_out[section])
            _write(work.spare, sums, signs, slot.pair)
            slot.pair = -1
    return met


@kernel
def run(
    cosets: Cosets,
    tables: EdgeTables,
    back: EdgeTables,
    bounds: Any,
    parities: Parities,
    by_label: Any,
    priors: Any,
    syndromes: Any,
    erasures: Any,
    work: Scratch,
    extrinsic: Any,
    signs: Any,
    solved: Any,
) -> None:
    """Decode all shots, one vector's worth at a time. Only outputs that are given are compiled."""
    alpha, checkpoints, beta, four, spare, slots, room = work
    last, one = len(bounds) - 2, splat(alpha, 1)
    origin: Any = np.int64(0)  # A literal 0 would have inner kernels compiled once more.
    for first in range(0, len(syndromes), LANES):
        shots = slice(first, first + LANES)
        alive = ~find_cosets(cosets, syndromes[shots], erasures[shots])
        own_priors = priors[shots] if len(priors) > 1 else priors
        store(checkpoints, 0, one)
        store(beta, 0, one)
        for slot in slots:
            slot.pair = -1
        old, new, total, met = origin, len(beta) // LANES // 2, one, origin
        # Forward through all segments, then each earlier one again from its checkpoint.
        for step in range(2 * last + 1):
            segment = min(step, 2 * last - step)
            start, stop = bounds[segment], bounds[segment + 1]
            states = back.states_out[back.kind[start]]
            copy_vectors(checkpoints, segment * room, alpha, origin, states)
            at = _forward(cosets, tables, own_priors, start, stop, work, states)
            if step < last:
                states = back.states_out[back.kind[stop]]
                copy_vectors(alpha, at, checkpoints, (segment + 1) * room, states)
                continue
            if step == last:
                alive &= less(splat(alpha, 0), load(alpha, at))
            for symbol in range(stop - 1, start - 1, -1):
                section = np.uint64(back.kind[np.uint64(symbol)])
                at -= back.states_out[section]
                _store_divided(four, edge_weights(own_priors, symbol, cosets, 0.25, four), total)
                total = _step(back, section, beta, old, new, four)
                if extrinsic is not None:
                    sums = _label_sums(by_label[0][section], by_label[1], work, at, old)
                    a, b, c, d = sums = with_leader(sums, cosets, symbol)
                    _store_divided(spare, sums, a + b + c + d)
                    _write(spare, 4, extrinsic[shots], symbol)
                if signs is not None:
                    places = (at, old, new)
                    met = _follow_parities(
                        cosets, back, parities, symbol, work, places, met, signs[shots]
                    )
                old, new = new, old
        for lane in range(len(solved[shots])):
            solved[first + lane] = alive >> lane & 1
