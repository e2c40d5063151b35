"""Carrying the errors that links leave through the rest of a circuit, to its results.

A Pauli error passes a Clifford gate as another Pauli error, and then flips a measured bit or not.
Such an error needs no run of its own. Here a *fault* is X or Z on one qubit of one link, and a set
of faults is the bits of a whole number.
"""

from __future__ import annotations

from collections import defaultdict
from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Gate, Qubit
from qiskit.quantum_info import Pauli, pauli_basis

from ..circuits.for_aer.blocks import bits_of, blocks_of
from ..circuits.transmit import link_of, links_in
from ..noise.inline import InlineError

# Larger gates are not looked into.
_MOST_GATE_QUBITS = 3

# For X and then Z on each of a gate's qubits: which of those it becomes, or None if no Pauli.
Images = list[list[int] | None]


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
        if link_of(step):
            for qubit in step.qubits:
                self._on[qubit][0] |= self._new_faults(1)
                self._on[qubit][1] |= self._new_faults(1)
        elif step.name in ("measure", "noisy_measure"):
            self._flipping[step.clbits[0]] = self._on[step.qubits[0]][0]
            self._on[step.qubits[0]][1] = 0  # Z on a measured qubit is only a phase.
        elif step.name == "reset":
            self._on[step.qubits[0]] = [0, 0]
        elif isinstance(operation, Gate) and operation.num_qubits <= _MOST_GATE_QUBITS:
            self._cross_gate(operation, step.qubits)
        elif not _lets_paulis_pass(step):
            self._stop_at(step)

    def _cross_gate(self, gate: Gate, qubits: tuple[Qubit, ...]) -> None:
        before = [faults & ~self._stopped for qubit in qubits for faults in self._on[qubit]]
        if not any(before):
            return
        after = [0] * len(before)
        for faults, image in zip(before, _images_under(gate), strict=True):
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
            for link in links_in(block):
                self._stopped |= self._new_faults(2 * link.stream.num_logical_qubits)

    def _new_faults(self, count: int) -> int:
        self._count += count
        return (1 << self._count) - (1 << self._count - count)


def _lets_paulis_pass(step: CircuitInstruction) -> bool:
    if isinstance(step.operation, InlineError):
        return step.operation.noise.is_pauli
    return step.name in ("barrier", "delay", "pauli")


def _images_under(gate: Gate) -> Images:
    if not hasattr(gate, "__array__"):
        return [None] * (2 * gate.num_qubits)
    return _images(gate.to_matrix().astype(complex).tobytes(), gate.num_qubits)


@lru_cache(maxsize=256)
def _images(matrix: bytes, size: int) -> Images:
    unitary = np.frombuffer(matrix, complex).reshape(2**size, 2**size)
    places, matrices = _paulis(size)
    images: Images = []
    for place in range(2 * size):
        image = unitary @ matrices[places.index([place])] @ unitary.conj().T
        weights = np.abs(np.einsum("pij,ji->p", matrices, image)) / 2**size
        is_pauli = np.count_nonzero(weights > 1e-9) == 1
        images.append(places[weights.argmax()] if is_pauli else None)
    return images


@cache
def _paulis(size: int) -> tuple[list[list[int]], NDArray[np.complex128]]:
    """All Paulis on ``size`` qubits: the places of their X and Z parts, and their matrices."""
    paulis: list[Pauli] = list(pauli_basis(size))
    places = [np.flatnonzero(np.column_stack([p.x, p.z])).tolist() for p in paulis]
    return places, np.array([pauli.to_matrix() for pauli in paulis])
