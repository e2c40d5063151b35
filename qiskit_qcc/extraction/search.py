"""The search for a schedule: first safe orders, then few layers, then few hooks and idle steps.

The annealer does not know which hooks do harm. Each of its answers is judged, and the harmful sets
of hooks in it are added to its clauses, until an answer has none. The search counts its work and
not its time, so that it gives the same schedule on a slow machine.
"""

from __future__ import annotations

import itertools
import random
from collections import defaultdict
from dataclasses import dataclass, replace

from .._progress import working
from .annealing import FORBIDDEN, Annealer
from .checks import Checks, Rules
from .hooks import Harm, Hooks
from .packing import packed, squeezed

# Hooks are judged up to this circuit distance, on a stream that holds a check as many times.
MOST_DISTANCE = 7
# The work for one step of the search, such as one layer less. That is about a second.
_STEP_WORK = 5e8
_MOVES_PER_GATE = 20_000
_HEAT = (0.3, 0.15)
_POLISHING_HEAT = (0.3, 0.05)
_WAIT_PRICE = 0.1
# A hook is this much less likely than an error on a given qubit, as square roots of probabilities.
_HOOK_SHARE = 0.3


@dataclass(frozen=True)
class Candidate:
    """A layer for each gate, the families with a flag, and a bound on the circuit distance."""

    layers: tuple[int, ...]
    flagged: tuple[bool, ...]
    distance: int

    @property
    def depth(self) -> int:
        """The number of layers."""
        return max(self.layers) + 1


class Search:
    """One search. ``effort`` scales its work."""

    def __init__(self, checks: Checks, effort: float, seed: int) -> None:
        self._checks = checks = checks.shortened(MOST_DISTANCE)
        self._hooks, self._random = Hooks(checks), random.Random(seed)
        # A few gates have few schedules.
        self._step_work = effort * _STEP_WORK * min(checks.first_gate[-1] / 32, 1) ** 2
        # For each harmful set of hooks, the fewest faults of an error that it is known to allow.
        self._known: dict[tuple[int, ...], int] = {}
        family_of = checks.family_of
        own = [pairs for pairs in checks.rules.even if len({family_of[g] for g in pairs[0]}) == 1]
        self._orderer = Annealer(self._hooks, Rules([], own), needs_gaps=False)
        self._layerer = Annealer(self._hooks, checks.rules, needs_gaps=True)

    def shallowest(self, flags: bool) -> Candidate:
        """A schedule of the greatest distance found, and then of the least depth."""
        with working("Searching for a schedule", 2) as task:
            ordered = self._safest(flags)
            task.done, task.text = 1, f"Searching for few layers at distance {ordered.distance}"
            layers = packed(self._checks, ordered.layers, ordered.flagged)
            return self._shallower(replace(ordered, layers=tuple(layers)))

    def _safest(self, flags: bool) -> Candidate:
        """Orders alone, as if no two families ever met."""
        letters = self._checks.letters
        ranks = tuple(rank for family in letters for rank in range(len(family)))
        plain = self._safer(Candidate(ranks, (False,) * len(letters), 1))
        if not flags or self._known.get((), MOST_DISTANCE) <= plain.distance:
            return plain
        # A flag needs a gate of its check before it, one after it, and one in between.
        best = self._safer(replace(plain, flagged=tuple(len(family) > 2 for family in letters)))
        if best.distance == plain.distance:
            return plain
        share = 2 / sum(best.flagged)
        for family in sorted(range(len(letters)), key=lambda family: len(letters[family])):
            if best.flagged[family]:
                fewer = tuple(flag and other != family for other, flag in enumerate(best.flagged))
                best = self._mended(self._orderer, replace(best, flagged=fewer), share) or best
        return best

    def _safer(self, best: Candidate) -> Candidate:
        while best.distance < self._known.get((), MOST_DISTANCE):
            # Up to distance 3 a code stands or falls, so that gets more work.
            share = 10 if best.distance < 3 else 1
            safer = self._mended(self._orderer, replace(best, distance=best.distance + 1), share)
            if safer is None:
                break
            best = safer
        return best

    def _shallower(self, best: Candidate) -> Candidate:
        sizes = zip(self._checks.letters, best.flagged, strict=True)
        least = max(self._checks.busiest, *(len(letters) + 2 * flag for letters, flag in sizes))
        step, failures = max((best.depth - least) // 4, 1), 0
        for _ in range(24):
            if best.depth == least or failures == 2:
                break
            depth = max(best.depth - step, least)
            tighter = replace(best, layers=tuple(squeezed(self._checks, best.layers, depth)))
            if found := self._mended(self._layerer, tighter, 2 if step == 1 else 0.5, depth):
                best = found
            else:
                step, failures = max(step // 2, 1), failures + (step == 1)
        return best

    def _mended(
        self, annealer: Annealer, wanted: Candidate, share: float, depth: int | None = None
    ) -> Candidate | None:
        """Layers with the ``wanted`` distance and flags, within a ``share`` of a step's work."""
        layers, left = list(wanted.layers), share * self._step_work
        depth = depth or max(map(len, self._checks.letters))
        while left > 0:
            moves = min(_MOVES_PER_GATE * len(layers), int(left / annealer.work_per_move) + 1)
            clauses = self._forbidden(wanted.distance)
            seed = self._random.getrandbits(48)
            found, made = annealer.run(layers, depth, wanted.flagged, clauses, moves, _HEAT, seed)
            left -= made * annealer.work_per_move + 300 * len(clauses)
            if found is None:
                if annealer is self._orderer:  # Orders are found at once, if there are any.
                    return None
                continue
            layers = found
            harm = self._judged(layers, wanted.flagged, wanted.distance - 1, share)
            if not harm.errors:
                return replace(wanted, layers=tuple(layers)) if harm.is_complete else None
            if self._known.get((), MOST_DISTANCE) < wanted.distance:  # The code itself is at fault.
                return None
            left -= harm.work
        return None

    def polished(self, best: Candidate) -> Candidate:
        """A schedule as safe and as shallow, with fewer errors of least weight, and less idling."""
        chances: dict[tuple[int, ...], float] = {}
        scores: dict[tuple[int, ...], float] = {}
        layers, left = list(best.layers), 4 * self._step_work
        moves = min(_MOVES_PER_GATE * len(layers), int(left / 8 / self._layerer.work_per_move))
        with working("Polishing the schedule", left) as task:
            while left > 0:
                harm = self._judged(layers, best.flagged, best.distance, 1, most_sets=20_000)
                if not harm.is_complete:
                    break
                own = _chances(harm)
                chances |= own
                if all(faults == best.distance for faults, _ in harm.errors):
                    waits = 1 + self._waits(layers) / len(layers)
                    scores[tuple(layers)] = (sum(own.values()) + 1e-6) * waits
                # Twice the lightest errors cost as much as one more idle layer for each gate.
                scale = _WAIT_PRICE * len(layers) / next(iter(scores.values()))
                clauses = {hooks: min(scale * c, 0.9) for hooks, c in chances.items() if hooks}
                clauses |= self._forbidden(best.distance)
                found, _ = self._layerer.run(
                    layers,
                    best.depth,
                    best.flagged,
                    clauses,
                    moves,
                    _POLISHING_HEAT,
                    self._random.getrandbits(48),
                    wait=_WAIT_PRICE,
                )
                layers = found or list(best.layers)
                # A move costs more here, since more of them get as far as their hooks.
                work = harm.work + 3 * moves * self._layerer.work_per_move
                left, task.done = left - work, task.done + work
        return replace(best, layers=min(scores, key=scores.__getitem__, default=best.layers))

    def _waits(self, layers: list[int]) -> int:
        """The layers that the ancillas spend between two gates."""
        own = (layers[a:b] for a, b in itertools.pairwise(self._checks.first_gate))
        return sum(max(each) - min(each) + 1 - len(each) for each in own)

    def _judged(
        self,
        layers: list[int],
        flagged: tuple[bool, ...],
        weight: int,
        share: float,
        most_sets: int = 2_000,
    ) -> Harm:
        work = max(share * self._step_work, _STEP_WORK / 5)
        harm = self._hooks.harm(layers, flagged, weight, most_sets=most_sets, most_work=work)
        for faults, hooks in harm.errors:
            clause = tuple(sorted(set(hooks)))
            self._known[clause] = min(faults, self._known.get(clause, faults))
        return harm

    def _forbidden(self, distance: int) -> dict[tuple[int, ...], float]:
        return {hooks: FORBIDDEN for hooks, faults in self._known.items() if faults < distance}


def _chances(harm: Harm) -> dict[tuple[int, ...], float]:
    """For each set of hooks, roughly how likely its errors are."""
    chances: dict[tuple[int, ...], float] = defaultdict(float)
    for _, hooks in harm.errors:
        chances[tuple(sorted(set(hooks)))] += _HOOK_SHARE ** len(hooks)
    return chances
