"""Simulated annealing of the layers of a round.

A move gives one gate another layer. If a gate of its own family is there, the two change places.
The cost is 1 for each broken rule, plus the price of each *clause* that holds: a set of hooks that
are known to do harm together.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, inner, kernel
from .checks import Rules
from .hooks import Hooks

# The price of a clause that no schedule may have.
FORBIDDEN = 1.0


class _Lists(NamedTuple):
    """One list of whole numbers for each index."""

    ends: NDArray[np.int64]
    items: NDArray[np.int64]


def _lists(count: int, pairs: Sequence[tuple[int, int]]) -> _Lists:
    owners, items = np.array(pairs, np.int64).reshape(-1, 2).T
    ends = np.append(0, np.cumsum(np.bincount(owners, minlength=count)))
    return _Lists(ends, items[np.argsort(owners, kind="stable")])


class _Problem(NamedTuple):
    """What stays the same for some rules. ``rivals`` and ``rival_rules`` go in step."""

    family_of: NDArray[np.int64]
    first_gate: NDArray[np.int64]
    neighbours: _Lists
    rivals: _Lists
    rival_rules: _Lists
    keys: NDArray[np.int64]
    salts: NDArray[np.int64]
    is_css: bool


class _Prices(NamedTuple):
    """The sorted names of hooks, the clauses of each, and what clauses, flags and idling cost."""

    names: NDArray[np.int64]
    clauses: _Lists
    prices: NDArray[np.float64]
    flag_keys: NDArray[np.int64]
    needs_gaps: bool
    wait: float


class _State(NamedTuple):
    """The layers, and what follows from them.

    Attributes:
        gate_at: For each family and layer, its gate or -1.
        is_odd: For each rule of `Rules.even`, whether it is broken.
        present: For each gate, the two hooks that it has, as indices of names or -1.
        missing: For each clause, how many of its hooks are absent.
        gaps: For each family, how many of its flag's two gates have no layer.
    """

    layers: NDArray[np.int64]
    gate_at: NDArray[np.int64]
    is_odd: NDArray[np.bool_]
    present: NDArray[np.int64]
    missing: NDArray[np.int64]
    gaps: NDArray[np.int64]
    waits: NDArray[np.int64]


class Annealer:
    """Anneals under ``rules``. Without ``needs_gaps``, no layers are kept free for flags' gates."""

    def __init__(self, hooks: Hooks, rules: Rules, *, needs_gaps: bool) -> None:
        checks, count = hooks.checks, hooks.checks.first_gate[-1]
        self._hooks, self._rules, self._needs_gaps = hooks, rules, needs_gaps
        rivals = [
            (*pair[::turn], rule)
            for rule, pairs in enumerate(rules.even)
            for pair in pairs
            for turn in (1, -1)
        ]
        family_of = checks.family_of
        apart = [(a, b) for a, b in rules.apart if family_of[a] != family_of[b]]
        self._problem = _Problem(
            np.array(family_of),
            np.array(checks.first_gate),
            _lists(count, [*apart, *((b, a) for a, b in apart)]),
            _lists(count, [(gate, rival) for gate, rival, _ in rivals]),
            _lists(count, [(gate, rule) for gate, _, rule in rivals]),
            hooks.keys,
            hooks.salts,
            checks.is_css,
        )
        self._apart = np.array(apart, np.int64).reshape(-1, 2).T
        self._rivals = np.array(rivals[0::2], np.int64).reshape(-1, 3).T
        # Roughly what one move costs, in the unit of `Found.work`.
        self.work_per_move = 50 + 2 * (2 * len(apart) + len(rivals)) // count

    def run(
        self,
        layers: Sequence[int],
        depth: int,
        flagged: Sequence[bool],
        clauses: Mapping[tuple[int, ...], float],
        moves: int,
        heat: tuple[float, float],
        seed: int,
        *,
        wait: float = 0.0,
    ) -> tuple[list[int] | None, int]:
        """The cheapest layers met that break no rule, if any, and the moves that were made.

        The temperature falls from ``heat[0]`` to ``heat[1]``. Without a price for an ancilla's
        ``wait``, it stops at the first such layers.
        """
        names = sorted({name for clause in clauses for name in clause})
        index = {name: i for i, name in enumerate(names)}
        members = [(index[name], i) for i, clause in enumerate(clauses) for name in clause]
        prices = _Prices(
            np.array(names, np.int64),
            _lists(len(names), members),
            np.array(list(clauses.values()), float),
            self._hooks.flag_keys * np.array(flagged),
            self._needs_gaps,
            float(wait),
        )
        own = np.array(layers, np.int64)
        gate_at = np.full((len(flagged), depth), -1)
        gate_at[self._problem.family_of, own] = np.arange(len(own))
        gate, rival, rule = self._rivals
        is_first = (own[gate] < own[rival]) | ((own[gate] == own[rival]) & (gate < rival))
        is_odd = np.bincount(rule, is_first, len(self._rules.even)) % 2 > 0
        state = _State(
            own,
            gate_at,
            is_odd,
            np.full((len(own), 2), -1),
            np.array([len(clause) for clause in clauses], np.int64),
            np.zeros(len(flagged), np.int64),
            np.zeros(len(flagged), np.int64),
        )
        broken = int(is_odd.sum() + np.count_nonzero(own[self._apart[0]] == own[self._apart[1]]))
        best = np.full(len(own), -1)
        made = _anneal(self._problem, prices, state, broken, moves, *heat, seed, best)
        return (best.tolist() if best[0] >= 0 else None), made


@inlined
def _put(problem: _Problem, state: _State, gate: int, layer: int) -> int:
    """Give a gate a layer. Return how many more rules are broken."""
    layers, old, change = state.layers, state.layers[gate], 0
    neighbours, rivals = problem.neighbours, problem.rivals
    for other in neighbours.items[neighbours.ends[gate] : neighbours.ends[gate + 1]]:
        change += (layers[other] == layer) - (layers[other] == old)
    for entry in range(rivals.ends[gate], rivals.ends[gate + 1]):
        rival = rivals.items[entry]
        theirs = layers[rival] + (gate < rival)  # In one layer, the lower number counts as first.
        if (old < theirs) != (layer < theirs):
            rule = problem.rival_rules.items[entry]
            change += -1 if state.is_odd[rule] else 1
            state.is_odd[rule] = not state.is_odd[rule]
    layers[gate] = layer
    return change


@inlined
def _move(problem: _Problem, state: _State, gate: int, layer: int) -> int:
    """Make a move. The same call with the gate's old layer takes it back."""
    row, old = state.gate_at[problem.family_of[gate]], state.layers[gate]
    other = row[layer]
    row[old], row[layer] = other, gate
    change = _put(problem, state, gate, layer)
    return change + (_put(problem, state, other, old) if other >= 0 else 0)


@inlined
def _index(names: Any, name: int) -> int:
    low, high = 0, len(names)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if names[middle] < name else (low, middle)
    return low if low < len(names) and names[low] == name else -1


@inlined
def _set_hook(prices: _Prices, state: _State, slot: int, kind: int, hook: int) -> tuple[int, float]:
    """Replace one hook. Return the change in the forbidden clauses, and in the others' price."""
    old, forbidden, price = state.present[slot, kind], 0, 0.0
    if old == hook:
        return forbidden, price
    state.present[slot, kind] = hook
    ends, items = prices.clauses
    for which, step in ((old, 1), (hook, -1)):
        if which < 0:
            continue
        for clause in items[ends[which] : ends[which + 1]]:
            before = state.missing[clause]
            state.missing[clause] = before + step
            if before == 0 or before + step == 0:
                if prices.prices[clause] >= FORBIDDEN:
                    forbidden -= step
                else:
                    price -= step * prices.prices[clause]
    return forbidden, price


@inner
def _review(problem: _Problem, prices: _Prices, state: _State, family: int) -> tuple[int, float]:
    """Bring a family's hooks, gaps and idling up to date. Return the changes as `_set_hook`."""
    start, stop = problem.first_gate[family], problem.first_gate[family + 1]
    flag_key, before, after = prices.flag_keys[family], 0, 0
    for gate in range(start, stop):
        after ^= problem.keys[gate]
    forbidden, price, rank, gaps, first, previous = 0, 0.0, 0, 0, 0, 0
    for layer, gate in enumerate(state.gate_at[family]):
        if gate < 0:
            continue
        if rank == 0:
            first = layer
        elif flag_key and prices.needs_gaps and rank in (1, stop - start - 1):
            gaps += layer == previous + 1
        after ^= problem.keys[gate]
        for kind in range(2):  # A wrong letter on the gate's own qubit, and then a plain hook.
            hook = -1
            if kind:
                before ^= problem.keys[gate]
                hook = _index(prices.names, min(before, after) ^ flag_key)
            elif not problem.is_css:
                hook = _index(prices.names, min(before, after) ^ problem.salts[gate] ^ flag_key)
            more, dearer = _set_hook(prices, state, start + rank, kind, hook)
            forbidden, price = forbidden + more, price + dearer
        rank, previous = rank + 1, layer
    forbidden += gaps - state.gaps[family]
    price += prices.wait * (previous - first - state.waits[family])
    state.gaps[family], state.waits[family] = gaps, previous - first
    return forbidden, price


@inlined
def _next(random: Any) -> Any:
    """Marsaglia's xorshift, which gives the same numbers everywhere."""
    random ^= random << np.uint64(13)
    random ^= random >> np.uint64(7)
    return random ^ random << np.uint64(17)


@kernel
def _anneal(
    problem: _Problem,
    prices: _Prices,
    state: _State,
    broken: int,
    moves: int,
    hot: float,
    cold: float,
    seed: int,
    best: Any,
) -> int:
    count, depth = len(state.layers), state.gate_at.shape[1]
    forbidden, price, least = 0, 0.0, np.inf
    for family in range(len(state.gate_at)):
        more, dearer = _review(problem, prices, state, family)
        forbidden, price = forbidden + more, price + dearer
    random = np.uint64(2 * seed + 1) * np.uint64(0x9E3779B97F4A7C15)
    for made in range(moves):
        if broken + forbidden == 0 and price < least:
            least = price
            for gate in range(count):
                best[gate] = state.layers[gate]
            if not prices.wait:
                return made
        random = _next(random)
        gate = int(np.int64(random >> np.uint64(40))) % count
        layer, old = int(np.int64(random & np.uint64(0xFFFFF))) % depth, state.layers[gate]
        if layer == old:
            continue
        chance = (np.int64(random >> np.uint64(20) & np.uint64(0xFFFFF)) + 1) / 2**20
        allowed = -(hot + (cold - hot) * made / moves) * np.log(chance)
        change, family = _move(problem, state, gate, layer), problem.family_of[gate]
        # Most moves break so many rules that their hooks need no look.
        if change - min(forbidden, 1) > allowed:
            _move(problem, state, gate, old)
            continue
        more, dearer = _review(problem, prices, state, family)
        if change + more + dearer > allowed:
            _move(problem, state, gate, old)
            _review(problem, prices, state, family)
        else:
            broken, forbidden, price = broken + change, forbidden + more, price + dearer
    return moves
