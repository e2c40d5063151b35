"""A finished piece of a device's circuit, which Qiskit's passes must not look into."""

from __future__ import annotations

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction

NAME = "qcc_prebuilt"


class Prebuilt(Instruction):
    """Timed native gates: a link, a reset, or a step of a user's qubit past one of the others.

    Attributes:
        body: The gates, on all the qubits of the device.
        places: The physical qubits that it uses.
        inputs, outputs: Those that hold qubits of the user's before it, and after it.
        ticks: How long the user's qubits take to cross it.
    """

    def __init__(
        self, body: QuantumCircuit, inputs: Sequence[int], outputs: Sequence[int], ticks: int
    ) -> None:
        self.body, self.inputs, self.outputs, self.ticks = body, inputs, outputs, ticks
        used = {qubit for step in body.data for qubit in step.qubits}
        self.places = sorted(body.find_bit(qubit).index for qubit in used)
        super().__init__(NAME, len(self.places), 0, [])

    def step(self) -> CircuitInstruction:
        """The instruction on its qubits."""
        return CircuitInstruction(self, [self.body.qubits[place] for place in self.places])
