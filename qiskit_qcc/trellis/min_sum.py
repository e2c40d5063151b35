"""The Viterbi algorithm on any banded matrix, with vector instructions across shots."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, inner, kernel
from .lanes import (
    NO_ERASURES,
    Cosets,
    copy_vectors,
    edge_weights,
    find_cosets,
    new_cosets,
    segments,
    store_four,
    vectors,
)
from .sections import EdgeTables, Trellis
from .vector import LANES, less, load, minimum, select, splat, store

# Beyond this many bytes of decisions, the forward pass is run twice instead of being stored.
DECISION_BYTES = 2**28


def to_weights(probabilities: NDArray[np.float64]) -> NDArray[np.float64]:
    """Minus log-probabilities, counted from the likeliest symbol. Infinite where impossible."""
    with np.errstate(divide="ignore"):
        return np.log(probabilities.max(axis=-1, keepdims=True)) - np.log(probabilities)


class MinSum:
    """Finds the lightest sequence of symbols with a given syndrome, in single precision."""

    def __init__(self, trellis: Trellis) -> None:
        self.trellis = trellis
        tables = trellis.tables
        self._states = 1 << trellis.matrix.width
        # A state keeps one mask of lanes for each bit that tells its edges apart.
        masks = (tables.states_out * (tables.degree // 2))[tables.kind]
        self._bounds, before = segments(2 * masks, 4 * LANES * self._states, DECISION_BYTES)
        self._masks = int(np.diff(before[self._bounds]).max()) // 2

    def solve(
        self,
        syndromes: NDArray[np.uint8],
        out: NDArray[np.uint8],
        weights: NDArray[Any],
        erasures: NDArray[np.uint8] = NO_ERASURES,
    ) -> NDArray[np.bool_]:
        """Fill ``out`` with the solutions, and return which shots have one.

        ``weights`` is (shots, symbols, 4), where a single shot or symbol stands for all.
        """
        solved = np.empty(len(syndromes), np.bool_)
        _solve(
            new_cosets(self.trellis.matrix),
            self.trellis.tables,
            self._bounds,
            np.require(weights, np.float32, ["C", "W"]),
            syndromes,
            erasures,
            tuple(vectors(count, np.float32) for count in (self._states, self._states, 4)),
            vectors(self._states * len(self._bounds), np.float32),
            np.empty(self._masks + 2, np.uint16),
            np.empty(LANES, np.int64),
            out,
            solved,
        )
        return solved


@inlined
def _along(edge: int, metrics: Any, four: Any) -> Any:
    return load(metrics, edge >> 2) + load(four, edge & 3)


@inner
def forward(
    cosets: Cosets,
    tables: EdgeTables,
    weights: Any,
    start: int,
    stop: int,
    work: Any,
    decisions: Any,
) -> int:
    """Add, compare and select from ``start`` to ``stop``. The metrics are in ``work[0]``.

    Return the number of decisions written.
    """
    kind, offset, states_out, degree, edges = tables
    old, new, four = work
    zero, infinity = splat(old, 0), splat(old, np.inf)
    least, written = zero, 0
    for symbol in range(start, stop):
        # Taking the least metric off the next weights keeps the floats small at no cost per edge.
        least = select(less(least, infinity), least, zero)
        a, b, c, d = edge_weights(weights, symbol, cosets, 0.0, four)
        store_four(four, a - least, b - least, c - least, d - least)
        least, section = infinity, kind[symbol]
        states, table, masks = states_out[section], edges[offset[section] :], decisions[written:]
        if degree[section] == 1:
            for state in range(states):
                best = _along(table[state], old, four)
                store(new, state, best)
                least = minimum(best, least)
        elif degree[section] == 2:
            for state in range(states):
                a, b = _along(table[2 * state], old, four), _along(table[2 * state + 1], old, four)
                masks[state], best = less(b, a), minimum(b, a)
                store(new, state, best)
                least = minimum(best, least)
        else:
            for state in range(states):
                a, b = _along(table[4 * state], old, four), _along(table[4 * state + 1], old, four)
                c = _along(table[4 * state + 2], old, four)
                d = _along(table[4 * state + 3], old, four)
                lower, upper = minimum(b, a), minimum(d, c)
                high, best = less(upper, lower), minimum(upper, lower)
                masks[2 * state] = less(b, a) & ~high | less(d, c) & high
                masks[2 * state + 1] = high
                store(new, state, best)
                least = minimum(best, least)
        written += states * (degree[section] >> 1)
        old, new = new, old
    if (stop - start) & 1:
        copy_vectors(old, 0, new, 0, states_out[kind[stop - 1]])
    return written


@inner
def _trace_back(
    leader: Any, tables: Any, start: int, stop: int, decisions: Any, written: int, at: Any, out: Any
) -> None:
    kind, offset, states_out, degree, edges = tables
    for symbol in range(stop - 1, start - 1, -1):
        section = kind[symbol]
        bits = degree[section] >> 1
        written -= states_out[section] * bits
        low, high = leader[2 * symbol], leader[2 * symbol + 1]
        for lane in range(len(out)):
            place = np.uint64(written + at[lane] * bits)
            choice = (
                decisions[place] >> lane & 1 | (decisions[place + np.uint64(1)] >> lane & 1) << 1
            )
            edge = edges[
                np.uint64(offset[section] + (at[lane] << bits) + (choice & degree[section] - 1))
            ]
            at[lane] = edge >> 2
            out[lane, np.uint64(symbol)] = edge & 3 ^ low >> lane & 1 ^ (high >> lane & 1) << 1


@kernel
def _solve(
    cosets: Cosets,
    tables: EdgeTables,
    bounds: Any,
    weights: Any,
    syndromes: Any,
    erasures: Any,
    work: Any,
    checkpoints: Any,
    decisions: Any,
    at: Any,
    out: Any,
    solved: Any,
) -> None:
    metrics, last = work[0], len(bounds) - 2
    # A literal 0 would have `copy_vectors` compiled once more.
    states, origin = len(metrics) // LANES, np.int64(0)
    for first in range(0, len(syndromes), LANES):
        shots = slice(first, first + LANES)
        alive = ~find_cosets(cosets, syndromes[shots], erasures[shots])
        own_weights = weights[shots] if len(weights) > 1 else weights
        store(metrics, 0, splat(metrics, 0))
        for lane in range(LANES):
            at[lane] = 0
        # Forward through all segments, then each earlier one again from its checkpoint.
        for step in range(2 * last + 1):
            segment = min(step, 2 * last - step)
            if step < last:
                copy_vectors(metrics, origin, checkpoints, segment * states, states)
            elif step > last:
                copy_vectors(checkpoints, segment * states, metrics, origin, states)
            start, stop = bounds[segment], bounds[segment + 1]
            written = forward(cosets, tables, own_weights, start, stop, work, decisions)
            if step == last:
                alive &= less(load(metrics, 0), splat(metrics, np.inf))
            if step >= last:
                _trace_back(cosets.leader, tables, start, stop, decisions, written, at, out[shots])
        for lane in range(min(LANES, len(syndromes) - first)):
            solved[first + lane] = alive >> lane & 1
