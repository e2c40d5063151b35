"""The Viterbi algorithm as Boolean logic: add, compare and select, then the trace back.

The forward pass keeps the metrics of all states, and no decisions. The trace back then needs those
of one state at a time, and compares its few edges again.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..trellis.sections import Trellis
from .diagram import Bit
from .metrics import Binary, Metric, Unary
from .netlist import HIGH, LOW, Netlist, Wire, invert
from .program import Flips, Program

# A path's metric after one more symbol of that weight.
_Extend = Callable[[Metric, float], Metric]


class Bound(NamedTuple):
    """How far above the least metric a section's metrics can lie, whatever the syndrome.

    Attributes:
        before_checks: Any metric, before the section's checks rule states out.
        rise: The least metric that they leave.
        after_checks: Any metric that they leave, above that one.
    """

    before_checks: int
    rise: int
    after_checks: int


class ViterbiLogic:
    """The logic for one trellis, with four whole or infinite weights per symbol or for all.

    With a ``ceiling``, a path is dropped once it lies further than that above the lightest. The
    correction still has the syndrome, but need not be the lightest.

    Attributes:
        gates: Roughly how many Boolean gates `write` makes.
    """

    def __init__(
        self, trellis: Trellis, weights: NDArray[np.float64], ceiling: int | None = None
    ) -> None:
        self._matrix = trellis.matrix
        self._sections = [trellis.sections[kind] for kind in trellis.kind]
        self._weights = np.broadcast_to(weights, (len(self._sections), 4))
        # Each section is first crossed as if it closed no check, so its edges suit any syndrome.
        self._edges = {each: each._replace(closed=0).edges() for each in trellis.sections}
        self._ceiling = ceiling
        self._may_be_unreached = ceiling is not None or not np.isfinite(weights).all()
        self._bounds = self._find_bounds()
        if ceiling is not None:
            self._bounds = [Bound(*(min(most, ceiling) for most in each)) for each in self._bounds]

        levels = max(bound.before_checks for bound in self._bounds)
        spread = levels + int(weights[np.isfinite(weights)].max())
        states = sum(len(self._edges[section]) for section in self._sections)
        # Gates per state and wire, as counted on the catalog's codes.
        unary, binary = 5 * (levels + self._may_be_unreached), 22 * (spread.bit_length() + 1)
        self._is_unary = unary <= binary or ceiling is not None  # Binary sums wrap around.
        self._levels, self._spread = levels, spread
        self.gates = states * (unary if self._is_unary else binary)

    def write(
        self, program: Program, syndrome: Sequence[Bit], flips: Flips, lost: Sequence[Bit] = ()
    ) -> None:
        """Append the logic and its conditional gates. A symbol that is ``lost`` weighs nothing."""
        net = Netlist()
        form = Unary(net, self._levels) if self._is_unary else Binary(net, self._spread)
        bits = [net.input(bit) for bit in syndrome]
        closing = iter(self._matrix.in_closing_order(bits, net.differ))
        checks = [[next(closing) for _ in range(section.closed)] for section in self._sections]

        is_lost = [net.input(bit) for bit in lost] or [LOW] * len(checks)
        extend = [partial(_extended, net, form, wire) for wire in is_lost]
        metrics = [[form.zero]]
        for place in range(len(checks)):
            metrics.append(
                self._forward(net, form, extend[place], place, metrics[-1], checks[place])
            )
        state: list[Wire] = []
        conditions, gates = [], []
        for place in reversed(range(len(checks))):
            after = checks[place] + state
            low, high, *state = self._back(net, form, extend[place], place, metrics[place], after)
            for gate, qubit, symbols in flips(place):
                table = [[HIGH if symbol in symbols else LOW] for symbol in range(4)]
                conditions += net.look_up([low, high], table)
                gates.append((gate, qubit))
        for condition, (gate, qubit) in zip(net.write(program, conditions), gates, strict=True):
            program.flip(condition, gate, qubit)

    def solve(self, syndromes: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The symbols that the logic finds in each shot, ties included, without writing it."""
        shots = np.arange(len(syndromes))
        closing = iter(self._matrix.in_closing_order(list(syndromes.T), np.bitwise_xor))
        weights = self._weights.astype(np.float32)
        metrics, checks = [np.zeros((1, len(shots)), np.float32)], []
        for section, four, bound in zip(self._sections, weights, self._bounds, strict=True):
            columns = self._edges[section].T
            longer = (metrics[-1][edges >> 2] + four[edges & 3, None] for edges in columns)
            crossed = self._pruned(reduce(np.minimum, longer))
            checks.append(sum(next(closing) << bit for bit in range(section.closed)))
            if section.closed:
                by_checks = crossed.reshape(-1, 1 << section.closed, len(shots))
                left = np.ascontiguousarray(by_checks[:, checks[-1], shots])
                least = left.min(axis=0)
                crossed = left - np.minimum(least, bound.rise)
                crossed[0, least == np.inf] = 0
            metrics.append(crossed)

        state = np.zeros(len(shots), np.uint32)
        symbols = np.empty((len(shots), len(checks)), np.uint8)
        for place, section in reversed(list(enumerate(self._sections))):
            edges = self._edges[section][state << section.closed | checks[place]]
            paths = metrics[place][edges >> 2, shots[:, None]] + weights[place, edges & 3]
            best = edges[shots, self._pruned(paths).argmin(axis=1)]
            state, symbols[:, place] = best >> 2, best & 3
        return symbols

    def _pruned(self, metrics: NDArray[np.float32]) -> NDArray[np.float32]:
        return np.where(metrics > self._levels, np.float32(np.inf), metrics)

    def _forward(
        self,
        net: Netlist,
        form: Unary | Binary,
        extend: _Extend,
        place: int,
        before: list[Metric],
        checks: list[Wire],
    ) -> list[Metric]:
        """The metrics after one section."""
        weights, bound = self._weights[place].tolist(), self._bounds[place]
        heaviest = max(weights)
        # Where three letters are equally heavy, four states can share one minimum of all sources.
        shares = heaviest < math.inf and weights.count(heaviest) > 2
        crossed = []
        for edges in self._edges[self._sections[place]].tolist():
            paths = [(before[edge >> 2], weights[edge & 3]) for edge in edges]
            if shares and len(edges) == 4:
                least = reduce(form.minimum, (metric for metric, _ in paths))
                paths = [(least, heaviest), *(path for path in paths if path[1] < heaviest)]
            longer = [extend(metric, weight) for metric, weight in paths]
            crossed.append(self._capped(form, reduce(form.minimum, longer), bound.before_checks))
        if not checks:
            return crossed
        size = 1 << len(checks)
        left = [net.look_up(checks, crossed[i : i + size]) for i in range(0, len(crossed), size)]
        lowered = form.lowered(left, bound.rise)
        if self._ceiling is not None:  # If all paths were dropped, start again from state 0.
            is_lost = invert(reduce(net.either, (metric[-1] for metric in left)))
            lowered[0] = [net.either(wire, is_lost) for wire in lowered[0]]
        return [self._capped(form, metric, bound.after_checks) for metric in lowered]

    def _capped(self, form: Unary | Binary, metric: Metric, most: int) -> Metric:
        # A state that is out of reach is above any bound.
        return metric if self._may_be_unreached else form.capped(metric, most)

    def _back(
        self,
        net: Netlist,
        form: Unary | Binary,
        extend: _Extend,
        place: int,
        before: list[Metric],
        state: list[Wire],
    ) -> list[Wire]:
        """The best edge into ``state``: its symbol's two bits, then the state it comes from."""
        section, weights = self._sections[place], self._weights[place].tolist()
        best: tuple[Metric, list[Wire]] | None = None
        for edges in self._edges[section].T.tolist():
            edge = net.look_up(state, [_constant(each, 2 + section.bits_in) for each in edges])
            sources = {each >> 2 for each in edges}
            table = [metric if i in sources else None for i, metric in enumerate(before)]
            metric = net.look_up(edge[2:], table)
            metric = net.look_up(edge[:2], [extend(metric, weight) for weight in weights])
            if best is not None:  # Of equal edges the first wins, as in the automaton.
                is_better = form.less(metric, best[0])
                metric, edge = (
                    form.minimum(metric, best[0]),
                    net.choose_word(is_better, edge, best[1]),
                )
            best = (metric, edge)
        assert best is not None, "every state has an edge"
        return best[1]

    def _find_bounds(self) -> list[Bound]:
        """A path to one state, times a path with zero syndrome, leads to any other state.

        So two metrics differ by no more than the lightest such path costs, at the most that each of
        its letters can add. A letter may be used if it keeps every possible error possible.
        """
        bounds, costs, total = [], np.zeros(1), 0
        is_regular = not (np.isfinite(self._weights).sum(axis=1) == 3).any()
        for section, weights in zip(self._sections, self._weights, strict=True):
            possible = np.flatnonzero(np.isfinite(weights))
            total += int(weights[possible].max())
            if not is_regular:  # Three letters are no coset, so only the whole weight bounds it.
                bounds.append(Bound(total, total, total))
                continue
            changes = np.full(4, np.inf)
            for letter in possible ^ possible[0]:
                changes[letter] = (weights[possible ^ letter] - weights[possible]).max()
            edges = self._edges[section]
            crossed = (costs[edges >> 2] + changes[edges & 3]).min(axis=1)
            by_checks = crossed.reshape(-1, 1 << section.closed)
            costs = by_checks[:, 0]
            bounds.append(Bound(_most(crossed), _most(by_checks.min(axis=0)), _most(costs)))
        return bounds


def _extended(
    net: Netlist, form: Unary | Binary, is_lost: Wire, metric: Metric, weight: float
) -> Metric:
    longer = form.unreached if weight == math.inf else form.add(metric, int(weight))
    return net.choose_word(is_lost, metric, longer)


def _constant(value: int, size: int) -> list[Wire]:
    return [HIGH if value >> bit & 1 else LOW for bit in range(size)]


def _most(costs: NDArray[np.float64]) -> int:
    return int(costs[np.isfinite(costs)].max())


def states_between_frames(trellis: Trellis, period: int) -> int:
    """The states at the narrowest cut of a period in the middle of the trellis."""
    middle = max(len(trellis.kind) - period, 0) // 2
    return 1 << int(trellis.matrix.widths[middle : middle + period].min())
