"""Simulated annealing over short line encoders, judged by their error rate on a ring."""

from __future__ import annotations

import math
import random
from collections.abc import Callable
from typing import NamedTuple

from ..algebra import words
from ..algebra.gf2 import minimal_span
from ..device.ring_rate import Ring
from ..synthesis.gates import ControlledPauli
from ..synthesis.necklace import apply_to_rows

# Temperatures, as shares of the error rate.
_HOT, _COLD = 0.05, 0.008
# A circuit that leaves the data alone has no faulty gates, so it is a deep trap. Each likely error
# that goes unnoticed multiplies the rate by this much more.
_PENALTY = 0.3
_LETTERS = (words.X, words.Y, words.Z)


class Circuit(NamedTuple):
    """A line encoder, as a `Necklace` has it. Every ancilla starts in |0>."""

    axes: tuple[int, ...]
    gates: tuple[ControlledPauli, ...]

    def generators(self) -> list[int]:
        """The shortest generators of its code."""
        n = len(self.axes)
        rows = [words.shift(axis, qubit) for qubit, axis in enumerate(self.axes) if axis]
        for gate in self.gates:
            rows = apply_to_rows(gate, rows, n)
        return minimal_span(rows, 2 * n)


# A circuit after its error rate.
Found = tuple[float, Circuit]


class Annealer:
    """Walks among the circuits whose generators span at most ``memory`` + 1 frames."""

    def __init__(self, ring: Ring, n: int, memory: int, generator: random.Random) -> None:
        self._ring, self._n, self._memory, self._random = ring, n, memory, generator
        self._places = n if memory else n - 1
        self._most_gates = n * (memory + 2) + 2

    def run(self, steps: int, report: Callable[[Found | None], object]) -> Found | None:
        """Cool down once, from no gates. Return the best circuit that notices each likely error."""
        axes = [0] * self._ring.k + [words.Z] * (self._n - self._ring.k)
        self._random.shuffle(axes)
        current, energy, best = Circuit(tuple(axes), ()), math.inf, None
        for step in range(steps):
            temperature = _HOT * (_COLD / _HOT) ** (step / steps)
            changed = self._changed(current)
            rate, unnoticed = self._ring.judge(*changed)
            new_energy = math.log(rate + 1e-12) + math.log1p(_PENALTY * unnoticed)
            is_taken = new_energy < energy + temperature * self._random.expovariate(1)
            if is_taken and self._fits(changed):
                current, energy = changed, new_energy
                if not unnoticed and (best is None or rate < best[0]):
                    best = (rate, current)
            report(best)
        return best

    def _fits(self, circuit: Circuit) -> bool:
        return words.span(circuit.generators()) <= self._n * (self._memory + 1)

    def _changed(self, circuit: Circuit) -> Circuit:
        """A neighbour: one or two gates are added, dropped, moved or given other letters."""
        axes, gates, draw = list(circuit.axes), list(circuit.gates), self._random
        for _ in range(draw.choice((1, 1, 2))):
            move = draw.random()
            if move < 0.05:
                i, j = draw.sample(range(self._n), 2)
                axes[i], axes[j] = axes[j], axes[i]
                continue
            place = draw.randrange(self._places)
            new = ControlledPauli(place, draw.choice(_LETTERS), place + 1, draw.choice(_LETTERS))
            if not gates or (move < 0.3 and len(gates) < self._most_gates):
                gates.insert(draw.randint(0, len(gates)), new)
                continue
            i = draw.randrange(len(gates))
            if move < 0.45:
                del gates[i]
            elif move < 0.6:
                gates.insert(draw.randrange(len(gates)), gates.pop(i))
            elif move < 0.7:
                gates[i] = new
            else:
                gates[i] = gates[i]._replace(p=new.p, q=new.q)
        return Circuit(tuple(axes), tuple(gates))
