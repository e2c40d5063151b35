"""Carrying the errors that links leave through the rest of a circuit, to its results.

A Pauli error passes a Clifford gate as another Pauli error, and then flips a measured bit or not.
Such an error needs no run of its own. Here a *fault* is X or Z on one qubit of one link, and a set
of faults is the bits of a whole number.
"""

from __future__ import annotations

from collections import defaultdict

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Gate, Qubit

from ..circuits.for_aer.blocks import all_steps, bits_of, blocks_of
from ..circuits.transmit import NAME
from ..noise.inline import InlineError
from .cliffords import pauli_images


class CarriedFaults:
    """What each fault does to the results, if that is only to flip some.

    Faults are numbered by link, in the order of `links_in`; then by qubit; and X before Z.

    Attributes:
        is_carried: For each fault, whether that is so.
        flipped: For each classical bit, the carried faults that flip it.
    """

    def __init__(self, circuit: QuantumCircuit) -> None:
        # The faults that have put X on a qubit, and those that have put Z.
        self._on: dict[Qubit, list[int]] = defaultdict(lambda: [0, 0])
        self._flipping: dict[Clbit, int] = defaultdict(int)
        self._count = self._stopped = 0
        for step in circuit.data:
            self._cross(step)
        self.is_carried = ~self._as_flags(self._stopped)
        self.flipped = [
            np.flatnonzero(self._as_flags(self._flipping[bit] & ~self._stopped)).tolist()
            for bit in circuit.clbits
        ]

    def _as_flags(self, faults: int) -> NDArray[np.bool_]:
        packed = np.frombuffer(faults.to_bytes(self._count // 8 + 1, "little"), np.uint8)
        return np.unpackbits(packed, count=self._count, bitorder="little").astype(bool)

    def _cross(self, step: CircuitInstruction) -> None:
        operation = step.operation
        if step.name == NAME:
            for qubit in step.qubits:
                self._on[qubit][0] |= self._new_faults(1)
                self._on[qubit][1] |= self._new_faults(1)
        elif step.name in ("measure", "noisy_measure"):
            self._flipping[step.clbits[0]] = self._on[step.qubits[0]][0]
            self._on[step.qubits[0]][1] = 0  # Z on a measured qubit is only a phase.
        elif step.name == "reset":
            self._on[step.qubits[0]] = [0, 0]
        elif _lets_paulis_pass(step):
            return
        elif isinstance(operation, Gate):
            self._cross_gate(operation, step.qubits)
        else:
            self._stop_at(step)

    def _cross_gate(self, gate: Gate, qubits: tuple[Qubit, ...]) -> None:
        before = [faults & ~self._stopped for qubit in qubits for faults in self._on[qubit]]
        if not any(before):
            return
        after = [0] * len(before)
        for faults, image in zip(before, pauli_images(gate), strict=True):
            if image is None:
                self._stopped |= faults
            for place in image or ():
                after[place] ^= faults
        for i, qubit in enumerate(qubits):
            self._on[qubit] = after[2 * i : 2 * i + 2]

    def _stop_at(self, step: CircuitInstruction) -> None:
        """Faults that meet this instruction, or arise in it, must be run."""
        for bit in bits_of([step]):
            if isinstance(bit, Qubit):
                self._stopped |= self._on[bit][0] | self._on[bit][1]
            else:
                self._stopped |= self._flipping[bit]
        for block in blocks_of(step):
            for link in (inner for inner in all_steps(block) if inner.name == NAME):
                self._stopped |= self._new_faults(2 * len(link.qubits))

    def _new_faults(self, count: int) -> int:
        self._count += count
        return (1 << self._count) - (1 << self._count - count)


def _lets_paulis_pass(step: CircuitInstruction) -> bool:
    if isinstance(step.operation, InlineError):
        return step.operation.noise.is_pauli
    return step.name in ("barrier", "delay", "pauli")
