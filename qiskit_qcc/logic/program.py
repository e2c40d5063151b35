"""Writing stores and conditional gates into a circuit."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Store
from qiskit.circuit.classical import expr

from ..algebra import words
from .diagram import Bit, parity

_WORK_BITS = 128

# For the symbol at some place: each gate, its qubit, and the two symbols that call for it.
Flips = Callable[[int], list[tuple[str, int, tuple[int, int]]]]


def apply_if(circuit: QuantumCircuit, condition: Bit, gate: str, *arguments: Any) -> None:
    """Apply a one-qubit gate under a flat condition."""
    if condition is True:
        getattr(circuit, gate)(*arguments)
    elif condition is not False:
        with circuit.if_test(condition):
            getattr(circuit, gate)(*arguments)


class Program:
    """Writes logic that corrects the first ``size`` qubits, and adds work bits as it needs them."""

    def __init__(self, circuit: QuantumCircuit, size: int, name: str = "work") -> None:
        self.circuit, self.size, self._name = circuit, size, name
        self._unused: list[Clbit] = []
        self._scratch: list[Clbit] = []
        self._in_use = self._registers = 0

    def keep(self, value: Bit) -> Bit:
        """Store a value for good."""
        return value if isinstance(value, bool) else self.store(self.new_bit(), value)

    def hold(self, value: Bit) -> Bit:
        """Store a value until the next `release`."""
        if isinstance(value, bool):
            return value
        if self._in_use == len(self._scratch):
            self._scratch.append(self.new_bit())
        self._in_use += 1
        return self.store(self._scratch[self._in_use - 1], value)

    def release(self) -> None:
        """Let the held bits be overwritten."""
        self._in_use = 0

    def flip(self, condition: Bit, gate: str, qubit: int) -> None:
        """Apply a Pauli gate under a condition."""
        if qubit < self.size:  # The last symbol of a CSS half may hold an idle bit.
            apply_if(self.circuit, condition, gate, qubit)

    def new_bit(self) -> Clbit:
        """A bit that nothing has used."""
        if not self._unused:
            register = ClassicalRegister(_WORK_BITS, f"{self._name}{self._registers}")
            self.circuit.add_register(register)
            self._unused, self._registers = register[::-1], self._registers + 1
        return self._unused.pop()

    def store(self, bit: Clbit, value: Bit) -> Bit:
        """Store a value that is no constant in a given bit."""
        variable = expr.lift(bit)
        self.circuit._append(CircuitInstruction(Store(variable, value)))
        return variable


class FrameProgram(Program):
    """Keeps the corrections as bits, for qubits that have been un-encoded since the errors."""

    def __init__(self, circuit: QuantumCircuit, size: int) -> None:
        super().__init__(circuit, size)
        self._flips: dict[tuple[str, int], Bit] = {}

    def flip(self, condition: Bit, gate: str, qubit: int) -> None:
        """Note a Pauli gate. Its condition is stored, since held bits will be overwritten."""
        if qubit < self.size:
            earlier = self._flips.get((gate, qubit), False)
            self._flips[gate, qubit] = self.keep(parity([earlier, condition]))

    def anticommutes(self, terms: Iterable[tuple[int, int]]) -> Bit:
        """Whether the correction anticommutes with the operator of these (qubit, letter) pairs."""
        return parity(
            [
                self._flips.get((gate, qubit), False)
                for qubit, letter in terms
                for gate, own in (("x", words.X), ("z", words.Z))
                if letter != own
            ]
        )
