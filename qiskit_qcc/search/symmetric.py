"""A random walk among low-weight CSS codes with transversal ``h`` and ``s``.

The Z checks of such a code are its X checks after an exchange of places within the frame. So an X
check must commute with its own exchanged shifts, which few words do. Those are drawn in advance,
and each step replaces one check by another of them.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ..algebra.gf2 import set_bits
from .low_weight import HEAT, PER_LETTER, Light, LightCodes, Words

# A check is held in one machine word.
MOST_QUBITS = 64
_DRAWS = 2**20
# The gate on a pair in a logical s fails on both qubits this much less often than one qubit does.
_PAIR_SHARE = 0.1

Pool = NDArray[np.uint64]


class SymmetricCodes(LightCodes):
    """Places 0 and 1 are a pair, then 2 and 3, and so on. Each walk draws how many pairs."""

    def __init__(
        self, n: int, k: int, memory: int, max_weight: int, generator: random.Random
    ) -> None:
        super().__init__(n, k, memory, max_weight, generator)
        self._pool, self._pairs = lru_cache(self._draw_pool), 0

    def walk(self, steps: int) -> Iterator[Light]:
        """Start from random checks, and give each code on the way. Better ones are preferred."""
        # More pairs allow greater distances, so the most are tried most often.
        self._pairs = max(self._random.randint(0, self._n // 2) for _ in range(3))
        checks: Words = ()
        energy = math.inf
        for _ in range(steps):
            kept = self._random.sample(checks, max(len(checks) - 1, 0))
            if not self._will_do(own := self._completed(kept), self._counts[0]):
                continue
            others = tuple(sorted(self._exchanged(np.array(own, np.uint64)).tolist()))
            cost = self._cost(self._commuting(others), own)
            if cost <= energy - HEAT * math.log(1 - self._random.random()):
                checks, energy = own, cost
                yield Light(cost, own, others)

    def _chance(self, word: int) -> float:
        pairs = sum(
            q % self._n < 2 * self._pairs and q % self._n % 2 for q in set_bits(word & word << 1)
        )
        return super()._chance(word) * (1 + _PAIR_SHARE / PER_LETTER) ** pairs

    def _completed(self, checks: list[int]) -> Words:
        """Add checks that commute with all others, and load the places of a frame evenly."""
        pool, done = self._pool(self._pairs), 0
        while len(checks) < self._counts[0]:
            for check in checks[done:]:
                pool = pool[self._commute(pool, np.array(check, np.uint64))]
            done = len(checks)
            drawn = [
                int(pool[self._random.randrange(len(pool))]) for _ in range(8 * bool(len(pool)))
            ]
            if not (new := [word for word in drawn if word not in checks]):
                break
            checks.append(min(new, key=lambda word: self._unevenness([*checks, word])))
        return tuple(sorted(checks))

    def _draw_pool(self, pairs: int) -> Pool:
        """Words that start in frame 0 and commute with their own exchanged shifts."""
        generator = np.random.default_rng([pairs, self._random.getrandbits(32)])
        pool = np.zeros(_DRAWS, np.uint64)
        # Letters that fall together cancel, which gives the lighter words.
        for last in [self._n] + [self._size] * (self._weight - self._weight % 2 - 1):
            pool ^= np.uint64(1) << generator.integers(last, size=_DRAWS, dtype=np.uint64)
        pool = pool[(pool & np.uint64(2**self._n - 1) > 0) & (np.bitwise_count(pool) > 1)]
        return np.unique(pool[self._commute(pool, pool)])

    def _commute(self, words: Pool, others: Pool) -> NDArray[np.bool_]:
        """Whether each word commutes with all shifts of the exchanged other one."""
        exchanged, odd = self._exchanged(others), np.zeros(len(words), np.uint8)
        for delay in np.arange(0, self._size, self._n, dtype=np.uint64):
            odd |= np.bitwise_count(words & exchanged >> delay)
            odd |= np.bitwise_count(words >> delay & exchanged)
        return np.asarray(odd % 2 == 0)

    def _exchanged(self, words: Pool) -> Pool:
        in_frame, one = (4**self._pairs - 1) // 3, np.uint64(1)
        firsts = np.uint64(sum(in_frame << delay for delay in range(0, self._size, self._n)))
        rest = words & ~(firsts | firsts << one)
        return rest | (words & firsts) << one | words >> one & firsts
