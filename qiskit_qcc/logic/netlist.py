"""A network of Boolean gates that folds constants and builds no gate twice."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qiskit.circuit.classical import expr, types

from .diagram import Bit, negate
from .program import Program

# Twice the number of a gate, plus 1 for its negation. Gate 0 is the constant false.
Wire: TypeAlias = int
LOW, HIGH = 0, 1

_INPUT, _AND, _OR, _XOR = range(4)
_OPERATIONS = {
    _AND: expr.Binary.Op.BIT_AND,
    _OR: expr.Binary.Op.BIT_OR,
    _XOR: expr.Binary.Op.BIT_XOR,
}
# Qiskit copies an expression whenever it is used, so a longer one is stored.
_LONGEST = 24


def invert(wire: Wire) -> Wire:
    """NOT."""
    return wire ^ 1


class Netlist:
    """The gates are numbered in the order in which they were made, so inputs come first."""

    def __init__(self) -> None:
        self._gates: list[tuple[int, Wire, Wire]] = [(_INPUT, 0, 0)]
        self._wires: dict[tuple[int, Wire, Wire], Wire] = {}
        self._inputs: dict[int, Bit] = {0: False}

    def input(self, bit: Bit) -> Wire:
        """A wire that carries one of the circuit's bits."""
        self._inputs[len(self._gates)] = bit
        self._gates.append((_INPUT, 0, 0))
        return 2 * (len(self._gates) - 1)

    def both(self, a: Wire, b: Wire) -> Wire:
        """AND."""
        if a > b:
            a, b = b, a
        if a in (LOW, invert(b)):
            return LOW
        return b if a in (HIGH, b) else self._gate(_AND, a, b)

    def either(self, a: Wire, b: Wire) -> Wire:
        """OR."""
        if a > b:
            a, b = b, a
        if a in (HIGH, invert(b)):
            return HIGH
        return b if a in (LOW, b) else self._gate(_OR, a, b)

    def differ(self, a: Wire, b: Wire) -> Wire:
        """XOR."""
        is_inverted = (a ^ b) & 1
        a, b = sorted((a & ~1, b & ~1))
        plain = LOW if a == b else b if a == LOW else self._gate(_XOR, a, b)
        return invert(plain) if is_inverted else plain

    def choose(self, condition: Wire, if_high: Wire, if_low: Wire) -> Wire:
        """One of two wires."""
        if if_high == if_low:
            return if_low
        if if_high == invert(if_low):
            return self.differ(condition, if_low)
        if if_high == HIGH:
            return self.either(condition, if_low)
        if if_low == HIGH:
            return self.either(invert(condition), if_high)
        return self.either(self.both(condition, if_high), self.both(invert(condition), if_low))

    def choose_word(
        self, condition: Wire, if_high: Sequence[Wire], if_low: Sequence[Wire]
    ) -> list[Wire]:
        """One of two lists of wires."""
        return [self.choose(condition, a, b) for a, b in zip(if_high, if_low, strict=True)]

    def look_up(self, index: Sequence[Wire], table: Sequence[list[Wire] | None]) -> list[Wire]:
        """The entry that ``index`` names, lowest bit first. None marks one that it never does."""
        for bit in index:
            table = [
                self.choose_word(bit, odd, even)
                if odd is not None and even is not None
                else odd or even
                for even, odd in zip(table[0::2], table[1::2], strict=True)
            ]
        return table[0] or []

    def write(self, program: Program, outputs: Sequence[Wire]) -> list[Bit]:
        """Store what ``outputs`` need more than once, and return their expressions."""
        uses = [0] * len(self._gates)
        for wire in outputs:
            uses[wire // 2] += 1
        for number in reversed(range(len(uses))):
            if uses[number]:
                for wire in self._gates[number][1:]:
                    uses[wire // 2] += 1
        # The expression of each gate that is still needed, and how many gates are in that.
        values: dict[int, tuple[Bit, int]] = {n: (bit, 0) for n, bit in self._inputs.items()}

        def take(wire: Wire) -> tuple[Bit, int]:
            value, length = values[wire // 2]
            if length:  # It is not stored, so this was its only use.
                del values[wire // 2]
            return (negate(value) if wire & 1 else value), length

        boolean = types.Bool()
        for number, (kind, a, b) in enumerate(self._gates):
            if uses[number] and kind != _INPUT:
                (left, left_length), (right, right_length) = take(a), take(b)
                value = expr.Binary(_OPERATIONS[kind], left, right, boolean)
                length = left_length + right_length + 1
                is_stored = uses[number] > 1 or length > _LONGEST
                values[number] = (program.keep(value), 0) if is_stored else (value, length)
        return [take(wire)[0] for wire in outputs]

    def _gate(self, kind: int, a: Wire, b: Wire) -> Wire:
        gate = (kind, a, b)
        if gate not in self._wires:
            self._wires[gate] = 2 * len(self._gates)
            self._gates.append(gate)
        return self._wires[gate]
