"""The inner loop of the necklace search.

A generator is two machine words: the low bits of its letters, and the high bits.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._jit import inner, kernel, leading_zeros, popcount, trailing_zeros

WORD_QUBITS = 64
REJECTED = 2**62


@inner
def _probe(low: Any, high: Any, axis: int) -> Any:
    return (low if axis & 2 else np.uint64(0)) ^ (high if axis & 1 else np.uint64(0))


@inner
def _extent(support: Any) -> int:
    return 64 - leading_zeros(support) - trailing_zeros(support)


@inner
def _cost(support: Any, line: bool) -> int:
    """On a line, each identity inside a generator takes one gate to fill and one to clear."""
    return 2 * _extent(support) - popcount(support) if line else popcount(support)


@inner
def _mix(value: Any) -> Any:
    value = (value ^ value >> np.uint64(31)) * np.uint64(0x9E3779B97F4A7C15)
    return value ^ value >> np.uint64(29)


@inner
def _reduce(rows: Any, n: int, line: bool, css: bool) -> None:
    """Multiply generators by shifts of each other while that lowers their cost."""
    improved = True
    while improved:
        improved = False
        for i in range(len(rows)):
            for j in range(len(rows)):
                if css and (rows[i, 1] == 0) != (rows[j, 1] == 0):
                    continue  # One is all X, and the other all Z.
                own, other = rows[i, 0] | rows[i, 1], rows[j, 0] | rows[j, 1]
                own_stop, other_stop = 64 - leading_zeros(own), 64 - leading_zeros(other)
                for delay in range(-((other_stop - 1) // n) * n, own_stop if i != j else -64, n):
                    if max(own_stop - delay, other_stop + delay) > 64:
                        continue
                    up, down = np.uint64(max(-delay, 0)), np.uint64(max(delay, 0))
                    low = rows[i, 0] << up ^ rows[j, 0] << down
                    high = rows[i, 1] << up ^ rows[j, 1] << down
                    if _cost(low | high, line) < _cost(own, line):
                        back = np.uint64(trailing_zeros(low | high) // n * n)
                        rows[i, 0], rows[i, 1] = low >> back, high >> back
                        improved = True
                        break


@inner
def _key(rows: Any, frames: Any, n: int) -> Any:
    """A hash that ignores the order of the generators and the names of each column's letters."""
    key = np.uint64(0)
    for column in range(n):
        column_key = np.uint64(column)
        for axis in range(1, 4):
            axis_key = np.uint64(0)
            for i in range(len(rows)):
                hits = _probe(rows[i, 0], rows[i, 1], axis) & frames << np.uint64(column)
                axis_key += _mix(_mix(rows[i, 0] | rows[i, 1]) + hits)
            column_key += _mix(axis_key)
        key += _mix(column_key)
    return key


@kernel
def expand(
    beam: Any, moves: Any, n: int, line: bool, css: bool, children: Any, scores: Any, keys: Any
) -> None:
    """Apply every move to every state. A score is 2^16 times the cost, plus the total extent."""
    frames = np.uint64(0)
    for qubit in range(0, 64, n):
        frames |= np.uint64(1) << np.uint64(qubit)
    for child in range(len(children)):
        parent, move = divmod(child, len(moves))
        a, p, b, q = moves[move, 0], moves[move, 1], moves[move, 2], moves[move, 3]
        rows, fits = children[child], True
        for i in range(len(rows)):
            low, high = beam[parent, i, 0], beam[parent, i, 1]
            at_a = _probe(low, high, p) & frames << np.uint64(a)
            at_b = _probe(low, high, q) & frames << np.uint64(b % n)
            room = (max(b - a - trailing_zeros(at_b), 0) + n - 1) // n * n
            if room > leading_zeros(low | high) or room + b - a > leading_zeros(at_a):
                fits = False
                break
            on_b = at_a << np.uint64(room + b - a)
            on_a = at_b << np.uint64(room) >> np.uint64(b - a)
            low = low << np.uint64(room) ^ on_a * np.uint64(p & 1) ^ on_b * np.uint64(q & 1)
            high = high << np.uint64(room) ^ on_a * np.uint64(p >> 1) ^ on_b * np.uint64(q >> 1)
            back = np.uint64(trailing_zeros(low | high) // n * n)
            rows[i, 0], rows[i, 1] = low >> back, high >> back
        scores[child], keys[child] = REJECTED, 0
        if fits:
            _reduce(rows, n, line, css)
            score = 0
            for i in range(len(rows)):
                support = rows[i, 0] | rows[i, 1]
                score += (_cost(support, line) << 16) + _extent(support)
            scores[child], keys[child] = score, _key(rows, frames, n)
