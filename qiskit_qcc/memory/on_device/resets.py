"""A physical circuit as stages of gates and measurements, with its resets or without them.

A qubit that is not reset stays in the state that it was measured in. That is a reset followed by X
if the result was 1, and such an X only flips later results. So each result of the circuit with
resets is a parity of the results of the circuit without.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple

from ...synthesis.lowering import Instruction
from ..detectors import Records
from ..physical import PhysicalCircuit
from ..steps import Extract

_NONE: frozenset[int] = frozenset()


class Stage(NamedTuple):
    """One round on all rings, or one layer of logical gates. Only ``gates`` join two wires.

    Attributes:
        is_round: Whether ``gates`` are their own inverse, as those of a round are.
    """

    before: list[Instruction]
    gates: list[Instruction]
    after: list[Instruction]
    measured: list[int]
    is_round: bool


class Stages:
    """The stages of a circuit whose layers are not repeated. A wire's first use needs no reset."""

    def __init__(self, physical: PhysicalCircuit, resets: bool) -> None:
        self.stages: list[Stage] = []
        self._resets, self._count = resets, 0
        # For each result of the circuit with resets: its own number here, and its parity.
        self._own: list[int] = []
        self._parities: list[frozenset[int]] = []
        # The results on which the X and the Z of each wire's Pauli frame depend.
        self._x: dict[int, frozenset[int]] = defaultdict(frozenset)
        self._z: dict[int, frozenset[int]] = defaultdict(frozenset)
        # The result that a used wire was left with, or None if it has had a gate since.
        self._last: dict[int, int | None] = {}
        for layer, moments in zip(physical.layers, physical.instructions(), strict=True):
            if isinstance(layer.steps[0], Extract):
                self._add(moments[0], list(itertools.chain(*moments[1:-1])), moments[-1], True)
            else:
                self._add([], moments[0], [], False)

    def number(self, record: int) -> int:
        """The measurement that stands for one of the circuit with resets."""
        return self._own[record]

    def parity(self, records: Records) -> list[int]:
        """The results that give a parity of results of the circuit with resets."""
        total = _NONE
        for record in records:
            total ^= self._parities[record]
        return sorted(total)

    def _add(
        self,
        before: list[Instruction],
        gates: list[Instruction],
        after: list[Instruction],
        is_round: bool,
    ) -> None:
        used = [wire for name, (wire,) in before if name == "reset" and wire in self._last]
        start: list[Instruction] = [("reset", (wire,)) for wire in used if self._resets]
        if unread := [wire for wire in used if self._last[wire] is None and not self._resets]:
            self.stages.append(Stage([], [], [], unread, False))
            self._measure(unread)
        for wire in used:
            last = None if self._resets else self._last[wire]
            self._x[wire], self._z[wire] = _NONE if last is None else frozenset([last]), _NONE
        start += self._applied(before)
        stage = Stage(start, self._applied(gates), self._applied(after), [], is_round)
        stage.measured.extend(wires[0] for name, wires in after if name == "measure")
        for wire, number in zip(stage.measured, self._measure(stage.measured), strict=True):
            self._own.append(number)
            self._parities.append(self._x[wire] ^ {number})
        self.stages.append(stage)

    def _measure(self, wires: list[int]) -> range:
        numbers = range(self._count, self._count + len(wires))
        self._count += len(wires)
        self._last |= dict(zip(wires, numbers, strict=True))
        return numbers

    def _applied(self, steps: Iterable[Instruction]) -> list[Instruction]:
        """The gates among the steps. The Pauli frame goes through them."""
        gates = [step for step in steps if step[0] not in ("reset", "measure", "id")]
        x, z = self._x, self._z
        for name, wires in gates:
            a, b = wires[0], wires[-1]
            self._last |= dict.fromkeys(wires)
            if name == "h":
                x[a], z[a] = z[a], x[a]
            elif name == "s":
                z[a] ^= x[a]
            elif name == "cx":
                x[b], z[a] = x[b] ^ x[a], z[a] ^ z[b]
            else:
                z[a], z[b] = z[a] ^ x[b], z[b] ^ x[a]
        return gates
