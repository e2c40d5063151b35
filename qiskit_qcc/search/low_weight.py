"""A random walk among CSS codes whose checks have low weight.

A step changes a check of one kind, lists the low-weight words that commute with that kind, and
takes the other kind of checks from those. The rest of the list are logical operators. A *word* here
is a whole number with one bit per qubit, which starts in frame 0.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from ..algebra.gf2 import lowest_bit, minimal_span, set_bits
from ..algebra.undetectable import Undetectable

# Listing heavier words takes too long.
MOST_WEIGHT = 10
_MOST_WORDS, _KEPT_WORDS, _MOST_WORK = 3_000, 60, 1e6
# A logical operator with one more letter is taken to be this much less likely.
PER_LETTER = 0.08
HEAT = 0.4
# The greatest variance in how many checks of one kind a qubit has. Good codes have far less than
# random ones, and this is much cheaper to see than a distance.
_UNEVEN = 0.7

Words = tuple[int, ...]


class Light(NamedTuple):
    """A code, after the logarithm of how likely its low-weight logical errors are."""

    cost: float
    x: Words
    z: Words


class LightCodes:
    """The codes with n qubits and k logical ones in a frame, and checks within these limits."""

    def __init__(
        self, n: int, k: int, memory: int, max_weight: int, generator: random.Random
    ) -> None:
        self._n, self._memory, self._size = n, memory, n * (memory + 1)
        self._weight = min(max_weight, MOST_WEIGHT, self._size)
        self._counts, self._random = ((n - k + 1) // 2, (n - k) // 2), generator
        self._commuting = lru_cache(maxsize=1024)(self._list_commuting)
        # With a random tag for each qubit, every word counts as a logical error.
        self._tags = np.random.default_rng(0).integers(1, 2**64, 2 * self._size, np.uint64)

    def walk(self, steps: int) -> Iterator[Light]:
        """Start from random checks, and give each code on the way. Better ones are preferred."""
        checks: list[Words] = [(), ()]
        energy = math.inf
        for _ in range(steps):
            side = self._random.randrange(2) if checks[0] else 0
            own = self._changed(checks[side]) if checks[0] else self._drawn()
            if not self._will_do(own, self._counts[side]):
                continue
            words = self._commuting(own)
            others = self._partners(words, checks[1 - side], self._counts[1 - side])
            if not self._will_do(others, self._counts[1 - side]):
                continue
            allowed = energy - HEAT * math.log(1 - self._random.random())
            if (cost := self._cost(words, others)) > allowed:
                continue
            cost = float(np.logaddexp(cost, self._cost(self._commuting(others), own)))
            if cost <= allowed:
                checks[side], checks[1 - side], energy = own, others, cost
                yield Light(cost, *checks)

    def _drawn(self) -> Words:
        """Random X checks, which share the qubits of a frame evenly."""
        # A short check of full weight would leave no choice.
        weight = min(self._weight, self._random.randint(self._size // 2, self._size))
        turns = range(self._counts[0] * weight // self._n + 1)
        columns = [column for _ in turns for column in self._random.sample(range(self._n), self._n)]
        qubits = [column + self._n * self._random.randint(0, self._memory) for column in columns]
        rows = (set(qubits[i * weight : (i + 1) * weight]) for i in range(self._counts[0]))
        return tuple(sorted(map(self._aligned, rows)))

    def _changed(self, checks: Words) -> Words:
        """Mostly, move one letter of one check. Now and then add one, drop one, or keep all."""
        if self._random.random() < 0.3:
            return checks
        word, *rest = self._random.sample(checks, len(checks))
        delay = self._n * self._random.randint(0, self._memory - (word.bit_length() - 1) // self._n)
        qubits, draw = {qubit + delay for qubit in set_bits(word)}, self._random.random()
        if draw > 0.1 or len(qubits) == self._weight:
            qubits.remove(self._random.choice(sorted(qubits)))
        if draw < 0.9 or not qubits:
            qubits.add(self._random.randrange(self._size))
        return tuple(sorted([*rest, self._aligned(qubits)]))

    def _aligned(self, qubits: set[int]) -> int:
        word = sum(1 << qubit for qubit in qubits)
        return word >> lowest_bit(word) // self._n * self._n

    def _will_do(self, checks: Words, count: int) -> bool:
        is_even = self._unevenness(checks) <= _UNEVEN * self._n
        return is_even and len(minimal_span(checks, self._n)) == count

    def _unevenness(self, checks: Sequence[int]) -> float:
        degrees = [0] * self._n
        for check in checks:
            for qubit in set_bits(check):
                degrees[qubit % self._n] += 1
        return sum(degree**2 for degree in degrees) - sum(degrees) ** 2 / self._n

    def _list_commuting(self, checks: Words) -> list[int]:
        """The lightest words that commute with all shifts of ``checks``, the lightest first."""
        n, count, frames = self._n, len(checks), 2 * (self._memory + 1)
        letters = [(row, qubit) for row, check in enumerate(checks) for qubit in set_bits(check)]
        (row, qubit), shifts = np.array(letters).T, np.arange(frames)[:, None]
        rows = ((shifts - qubit // n + self._memory) * count + row).ravel()
        entries = np.ones(len(rows), np.uint8), (rows, (shifts * n + qubit % n).ravel())
        matrix = sparse.csc_matrix(entries, ((frames + self._memory) * count, frames * n))
        found = Undetectable(matrix, self._tags).find(
            self._weight + 2, range(n), most_sets=_MOST_WORDS, most_work=_MOST_WORK
        )
        by_weight = np.argsort(np.count_nonzero(found.sets >= 0, axis=1), kind="stable")
        lightest = found.sets[by_weight[:_KEPT_WORDS]].tolist()
        words = [sum(1 << qubit for qubit in qubits if qubit >= 0) for qubits in lightest]
        # The search gives no word that is two others side by side, and a check may be one.
        halves = [
            word for word in words[:8] if word.bit_count() + words[0].bit_count() <= self._weight
        ]
        delays = range(0, self._size, n)
        sums = {
            a | b << delay for a in halves for b in halves for delay in delays if not a & b << delay
        }
        return sorted([*words, *sorted(sums)], key=int.bit_count)

    def _partners(self, words: Sequence[int], old: Words, count: int) -> Words:
        """Up to ``count`` independent words that fit: all but one of the ``old``, and new ones."""
        fits = [w for w in words if w.bit_count() <= self._weight and w.bit_length() <= self._size]
        chosen = [word for word in self._random.sample(old, max(len(old) - 1, 0)) if word in fits]

        def demerit(word: int) -> float:
            luck = 3 * self._random.expovariate(2)
            return word.bit_count() / 2 + self._unevenness([*chosen, word]) + luck

        for _ in range(count - len(chosen)):
            new = (word for word in sorted(fits, key=demerit) if self._is_new(word, chosen))
            if (word := next(new, None)) is None:
                break
            chosen.append(word)
        return tuple(sorted(chosen))

    def _is_new(self, word: int, checks: Sequence[int]) -> bool:
        return len(minimal_span([*checks, word], self._n)) > len(checks)

    def _cost(self, words: Sequence[int], checks: Words) -> float:
        """The logarithm of how likely the logical operators among ``words`` are."""
        total = PER_LETTER ** (self._weight + 2)
        for word in words:
            if PER_LETTER ** word.bit_count() < total / 100:
                break
            total += self._chance(word) * self._is_new(word, checks)
        return math.log(total)

    def _chance(self, word: int) -> float:
        return PER_LETTER ** word.bit_count()
