"""Viterbi for one shot at a time, which skips the stretches where nothing happened.

Some way after an error, the metrics are again exactly those of the zero syndrome. They stay so
until the next check that is 1, so only the symbols around errors need any work. The rounding is
that of `MinSum`, and so is the choice among ties.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, inner, kernel, load_word, trailing_zeros
from .banded import rewrite
from .sections import Trellis

# Above this many shots, filling lanes is faster.
FEW_SHOTS = 3
_MAX_METRICS = 2**22
# The columns of the table of symbols: where the metrics before a symbol start, and its edges, and
# the rows that it closes; then its section.
_METRICS, _EDGES, _ROWS, _DEGREE, _OPENED, _CLOSED, _LOW, _HIGH = range(8)


class OneShot:
    """The lightest solutions, under weights that all shots share."""

    def __init__(self, trellis: Trellis, weights: NDArray[np.float32]) -> None:
        matrix, tables, size = trellis.matrix, trellis.tables, trellis.matrix.num_symbols
        _, opened, closed, low, high = trellis.packed.T
        symbols = np.zeros((size + 2, 8), np.uint32)
        symbols[1:, _METRICS] = np.cumsum(np.append(1, 1 << matrix.widths))
        symbols[1:-1, _ROWS] = np.cumsum(closed)
        symbols[:size, _EDGES] = tables.offset[tables.kind]
        symbols[:size, _DEGREE:] = np.column_stack(
            [tables.degree[tables.kind], opened, closed, low, high]
        )
        every = np.broadcast_to(weights, (size, 4)).copy()
        quiet = np.zeros(symbols[-1, _METRICS], np.float32)
        _fill_quiet(symbols, tables.edges, every, quiet)
        closes = matrix.end[matrix.order] // 2
        changes = (matrix.operations, matrix.moves)
        self._tables = (symbols, tables.edges, every, quiet, closes, *changes)
        self._sizes = (len(quiet), 3 * size, len(matrix.end) + len(matrix.moves) + 8)

    @classmethod
    def build(cls, trellis: Trellis, weights: NDArray[np.float32]) -> OneShot | None:
        """None if the metrics take too much memory, or if some error is as likely as none."""
        fits = np.sum(1 << trellis.matrix.widths) <= _MAX_METRICS
        is_quiet = not weights[:, 0].any() and (weights[:, 1:] > 0).all()
        return cls(trellis, weights) if fits and is_quiet else None

    def solve(self, syndromes: NDArray[np.uint8], out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Fill ``out`` with the solutions, and return which shots have one."""
        solved, (floats, words, bits) = np.empty(len(syndromes), np.bool_), self._sizes
        scratch = np.empty(floats, np.float32), np.empty(words, np.int32), np.empty(bits, np.uint8)
        _solve(*self._tables, *scratch, syndromes, out, solved)
        return solved


@inlined
def _closing(section: Any, row: Any, state: int) -> tuple[int, int]:
    """The leader's letter, which gives the closing rows their parities, and the state after it.

    ``state`` has the opening rows' zeros in place.
    """
    closed, wanted = np.int64(section[_CLOSED]), 0
    for bit in range(closed):
        wanted |= row[np.uint64(section[_ROWS] + bit)] << bit
    # A leader sets only the last column of each row, so the high bit comes first.
    for letter in (0, 2, 1, 3):
        moved = state ^ section[_LOW] * (letter & 1) ^ section[_HIGH] * (letter >> 1)
        if moved & (1 << closed) - 1 == wanted:
            break
    return letter, moved >> closed


@inlined
def _along(edge: int, metrics: Any, first: int, four: Any, least: Any) -> Any:
    return metrics[np.uint64(first + (edge >> 2))] + (four[np.uint64(edge & 3)] - least)


@inlined
def _step(
    symbols: Any,
    edges: Any,
    weights: Any,
    metrics: Any,
    symbol: int,
    fix: tuple[int, int],
    least: Any,
) -> Any:
    """Cross a symbol, and return the least new metric.

    The edges are those of the zero syndrome. For another, ``fix`` is added to their letter and end.
    """
    letter, shift = fix
    old, new = symbols[symbol, _METRICS], symbols[symbol + 1, _METRICS]
    states, degree = np.int64(symbols[symbol + 2, _METRICS]) - new, symbols[symbol, _DEGREE]
    place, four, lowest = np.int64(symbols[symbol, _EDGES]), weights[symbol], np.float32(np.inf)
    for state in range(states):
        # Spelled out, since a loop of one, two or four steps costs more than the steps.
        best = _along(edges[np.uint64(place)] ^ letter, metrics, old, four, least)
        if degree > 1:
            second = _along(edges[np.uint64(place + 1)] ^ letter, metrics, old, four, least)
            best = min(best, second)
        if degree > 2:
            third = _along(edges[np.uint64(place + 2)] ^ letter, metrics, old, four, least)
            fourth = _along(edges[np.uint64(place + 3)] ^ letter, metrics, old, four, least)
            best = min(best, third, fourth)
        metrics[np.uint64(new + (state ^ shift))] = best
        lowest, place = min(lowest, best), place + degree
    return lowest


@kernel
def _fill_quiet(symbols: Any, edges: Any, weights: Any, quiet: Any) -> None:
    for symbol in range(len(weights)):
        _step(symbols, edges, weights, quiet, symbol, (np.int64(0), np.int64(0)), np.float32(0))


@inlined
def _next_one(row: Any, place: int) -> int:
    while not load_word(row, place):
        place += 8
    return place + (trailing_zeros(load_word(row, place)) >> 3)


@inlined
def _forward(tables: Any, closes: Any, row: Any, metrics: Any, busy: Any) -> int:
    """Note the start and the stop of each busy stretch. Return how many notes, or -1 if stuck."""
    symbols, edges, weights, quiet = tables
    symbol = notes = 0
    while True:
        check = _next_one(row, symbols[symbol, _ROWS])
        if check >= len(closes):
            return notes
        symbol, least, is_quiet = closes[check], np.float32(0), False
        for i in range(symbols[symbol, _METRICS], symbols[symbol + 1, _METRICS]):
            metrics[i] = quiet[i]
        busy[notes] = symbol
        while not is_quiet and symbol < len(weights):
            fix = _closing(symbols[symbol], row, np.int64(0))
            least = _step(symbols, edges, weights, metrics, symbol, fix, least)
            if least == np.inf:
                return -1
            symbol += 1
            is_quiet = least == 0
            if is_quiet:
                for i in range(symbols[symbol, _METRICS], symbols[symbol + 1, _METRICS]):
                    is_quiet &= metrics[i] == quiet[i]
        busy[notes + 1] = symbol
        notes += 2


@inner
def _find_leader(symbols: Any, row: Any, leader: Any) -> None:
    """The edges of the coset leader, as 4 * state + letter."""
    state = np.int64(0)
    for symbol in range(len(leader)):
        widened, opened = state, np.int64(symbols[symbol, _OPENED])
        while opened:
            below = (opened & -opened) - 1
            widened, opened = (widened & ~below) << 1 | widened & below, opened & opened - 1
        letter, after = _closing(symbols[symbol], row, widened)
        leader[symbol], state = 4 * state + letter, after


@inlined
def _best_edge(
    tables: Any, row: Any, metrics: Any, symbol: int, state: Any, leader: Any
) -> tuple[Any, bool]:
    """The edge by which a state was reached, and whether others tie with it.

    `MinSum` takes the first of tied edges in the leader's trellis, where each is XOR ``leader``.
    """
    symbols, edges, weights, _ = tables
    section, first, least = symbols[symbol], symbols[symbol, _METRICS], np.float32(np.inf)
    for i in range(first, symbols[symbol + 1, _METRICS]):
        least = min(least, metrics[i])
    letter, shift = _closing(section, row, np.int64(0))
    place = section[_EDGES] + (state ^ shift) * section[_DEGREE]
    best, winner, is_tied = np.float32(np.inf), 0, False
    for i in range(place, place + section[_DEGREE]):
        edge = edges[np.uint64(i)] ^ letter
        metric = _along(edge, metrics, first, weights[symbol], least)
        if metric < best:
            best, winner, is_tied = metric, edge, False
        elif metric == best:
            winner, is_tied = edge if edge ^ leader < winner ^ leader else winner, True
    return winner, is_tied


@inlined
def _trace_back(tables: Any, row: Any, metrics: Any, busy: Any, leader: Any, out: Any) -> None:
    """Follow the best path back. ``busy`` has the starts and the stops of the busy stretches."""
    symbols, _, _, quiet = tables
    symbol, state, notes, has_leader = len(out) - 1, np.int64(0), len(busy), False
    while symbol >= 0:
        while notes and symbol < busy[notes - 1]:
            notes -= 1
        is_busy = notes & 1
        if not is_busy and not state:  # No error from here back to the last busy stretch.
            symbol = busy[notes - 1] - 1 if notes else -1
            continue
        offset = np.int64(leader[symbol] if has_leader else 0)
        edge, is_tied = _best_edge(
            tables, row, metrics if is_busy else quiet, symbol, state, offset
        )
        if is_tied and not has_leader:  # Only ties need it, and most shots have none.
            _find_leader(symbols, row, leader[: symbol + 1])
            has_leader = True
            continue
        out[symbol], state, symbol = edge & 3, edge >> 2, symbol - 1


@kernel
def _solve(
    symbols: Any,
    edges: Any,
    weights: Any,
    quiet: Any,
    closes: Any,
    operations: Any,
    moves: Any,
    metrics: Any,
    words: Any,
    row: Any,
    syndromes: Any,
    out: Any,
    solved: Any,
) -> None:
    tables, checks = (symbols, edges, weights, quiet), syndromes.shape[1]
    leader, busy = words[: len(weights)], words[len(weights) :]
    for shot in range(len(syndromes)):
        rewrite(operations, moves, syndromes[shot], row)
        row[checks] = 1  # It ends every search for a 1.
        notes = _forward(tables, closes, row, metrics, busy)
        solved[shot] = notes >= 0 and _next_one(row, len(closes)) == checks
        error = out[shot]
        for symbol in range(len(error)):
            error[symbol] = 0
        if solved[shot]:
            _trace_back(tables, row, metrics, busy[:notes], leader, error)
