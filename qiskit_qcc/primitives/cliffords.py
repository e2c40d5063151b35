"""Knowing a Clifford gate by its matrix, whatever its name and its angles."""

from __future__ import annotations

from functools import cache, lru_cache

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.quantum_info import Clifford, Pauli, pauli_basis

from ..circuits.for_aer.blocks import Steps, all_steps, rewritten
from ..circuits.for_aer.control_flow import plain_steps
from ..circuits.for_aer.gates import aer_names
from ..circuits.transmit import NAME
from ..noise.inline import becomes_kraus, errors_in

# Larger gates are not looked into.
_MOST_GATE_QUBITS = 3

# For X and then Z on each of a gate's qubits: which of those it becomes, or None if no Pauli.
Images = list[list[int] | None]


def for_tableau(circuit: QuantumCircuit) -> QuantumCircuit | None:
    """The circuit in the gates of Aer's stabilizer method, if it is Clifford with Pauli noise."""
    # That method takes rz only at exact quarter turns, which transpiled angles just miss.
    names = (aer_names("stabilizer") | {NAME, "inline_error", "noisy_measure"}) - {"rz"}

    unnamed = (step.operation for step in all_steps(circuit) if step.name not in names)
    if not all(isinstance(gate, Gate) and None not in pauli_images(gate) for gate in unnamed):
        return None
    if becomes_kraus(circuit) or not all(noise.is_pauli for noise in errors_in(circuit)):
        return None

    def named(step: CircuitInstruction, _: object) -> Steps:
        if step.name in names:
            return [step]
        return plain_steps(_by_name(_matrix(step.operation), len(step.qubits)), step.qubits, ())

    return rewritten(circuit, named)


def pauli_images(gate: Gate) -> Images:
    """What a gate makes of X and Z on each of its qubits."""
    is_known = hasattr(gate, "__array__") and not gate.is_parameterized()
    if gate.num_qubits > _MOST_GATE_QUBITS or not is_known:
        return [None] * (2 * gate.num_qubits)
    return _images(_matrix(gate), gate.num_qubits)


def _matrix(gate: Gate) -> bytes:
    """The matrix as a key for the caches."""
    return bytes(gate.to_matrix().astype(complex).tobytes())


@lru_cache(maxsize=256)
def _by_name(matrix: bytes, size: int) -> QuantumCircuit:
    return Clifford.from_matrix(np.frombuffer(matrix, complex).reshape(2**size, -1)).to_circuit()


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
