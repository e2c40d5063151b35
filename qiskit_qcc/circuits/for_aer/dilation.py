"""Errors on several qubits that Aer's matrix product state gets wrong.

After a Kraus operator on several qubits that is not unitary, its results are wrong in silence, or
it never ends. So such an error becomes a unitary gate with an environment, which is then reset.
"""

from __future__ import annotations

from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import AncillaQubit, CircuitInstruction, Reset
from qiskit.circuit.library import UnitaryGate
from scipy.linalg import null_space

from ...errors import check_count, warn
from ...noise.gate_noise import GateNoise
from ...noise.inline import Noise, becomes_kraus, errors_in, with_aer_errors
from ...noise.placement import shielded
from .blocks import Steps, rewritten

# The qubits of one error together with its environment.
MAX_DILATED_QUBITS = 10


def with_environment(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with those errors as gates. The qubits of their environment come last."""
    if not (unsafe := _unsafe(circuit)):
        return circuit
    environment, dilated = [AncillaQubit() for _ in range(MAX_DILATED_QUBITS)], cache(_dilated)

    def as_gates(step: CircuitInstruction, _: object) -> Steps:
        if step.name != "inline_error" or step.operation.noise not in unsafe:
            return [step]
        gate = dilated(step.operation.noise)
        used = environment[: gate.num_qubits - len(step.qubits)]
        resets = (CircuitInstruction(Reset(), [qubit]) for qubit in used)
        return [CircuitInstruction(gate, [*step.qubits, *used]), *resets]

    return rewritten(circuit, as_gates)


def for_users_simulator(circuit: QuantumCircuit, noise: GateNoise) -> QuantumCircuit:
    """A circuit that has the errors of ``noise`` inline, for any method of Aer."""
    if _unsafe(circuit):
        warn(
            UserWarning,
            "this circuit has errors on several qubits that are not Pauli noise. Do not run it as "
            "a matrix product state, which Aer gets wrong for those; LinkSampler and simulate are "
            "safe",
        )
    return with_aer_errors(circuit if noise.is_ideal else shielded(circuit))


def _unsafe(circuit: QuantumCircuit) -> set[Noise]:
    if not becomes_kraus(circuit):
        return set()
    several = (noise for noise in errors_in(circuit) if noise.num_qubits > 1)
    return {noise for noise in several if not noise.is_pauli and len(noise.kraus_operators) > 1}


def _dilated(noise: Noise) -> UnitaryGate:
    """The gate that applies Kraus operator j and leaves j in an environment that was |0>."""
    operators = noise.kraus_operators
    size = noise.num_qubits + (len(operators) - 1).bit_length()
    name = "on a matrix product state, the number of qubits of one error and its environment"
    isometry = np.zeros(
        (2 ** check_count(name, size, most=MAX_DILATED_QUBITS), len(operators[0])), complex
    )
    isometry[: len(operators) * len(operators[0])] = np.vstack(operators)
    return UnitaryGate(np.hstack([isometry, null_space(isometry.conj().T)]), check_input=False)
