"""Rewriting a link's gates in those that carry noise, so that none slips through noiseless."""

from __future__ import annotations

import math
from functools import cache
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import EquivalenceLibrary, Gate, SessionEquivalenceLibrary
from qiskit.circuit.library import CXGate, HGate, get_standard_gate_name_mapping
from qiskit.quantum_info import Clifford
from qiskit.transpiler import TranspilerError
from qiskit.transpiler.passes import BasisTranslator

from .._circuits import numbered
from .gate_noise import GateNoise

# The gates that encoders and receivers are written in.
OWN_ONE_QUBIT = frozenset({"h", "s", "sdg", "x", "y", "z"})
OWN_TWO_QUBIT = frozenset({"cx", "cy", "cz"})
# The gates that they can be rewritten in, with each single gate still a Clifford.
_GENERAL = frozenset({"u", "u3", "r"})
_ABOUT_Z = frozenset({"rz", "p", "u1"})
_OFF_AXIS = _GENERAL | {"h", "sx", "sxdg", "rx", "ry", "u2"}
ONE_QUBIT = OWN_ONE_QUBIT | _ABOUT_Z | _OFF_AXIS
TWO_QUBIT = OWN_TWO_QUBIT | {"ecr", "iswap", "rxx", "ryy", "rzz", "rzx"}
TWO_QUBIT |= {"cp", "cu1", "crx", "cry", "crz"}


class Piece(NamedTuple):
    """One gate of the noise model's basis.

    Attributes:
        name: The name under which the model lists its error.
        qubits: Its qubits, counted among those of the gate that was rewritten.
        gates: The same Clifford in the link's own gates, which every engine can run, each
            with its qubits among those of the piece.
    """

    name: str
    qubits: tuple[int, ...]
    gates: list[tuple[Gate, tuple[int, ...]]]


def noisy_basis(noise: GateNoise) -> frozenset[str]:
    """The gates that have errors, completed with as few noiseless ones as will do."""
    noisy = {name for name, _ in noise.errors}
    one_qubit, two_qubit = noisy & ONE_QUBIT, noisy & TWO_QUBIT
    if one_qubit:
        model_has_rz = noise.model is None or "rz" in noise.model.basis_gates
        if not one_qubit & _ABOUT_Z and (model_has_rz or not one_qubit & _GENERAL):
            one_qubit.add("rz")
        if not one_qubit & _OFF_AXIS:
            one_qubit.add("sx")
    return frozenset(one_qubit or OWN_ONE_QUBIT) | (two_qubit or OWN_TWO_QUBIT)


@cache
def pieces(name: str, basis: frozenset[str]) -> list[Piece]:
    """One of the link's own gates, as gates of ``basis``."""
    gate = get_standard_gate_name_mapping()[name]
    circuit = QuantumCircuit(gate.num_qubits)
    circuit.append(gate, circuit.qubits)
    if name in basis:
        return [Piece(name, tuple(range(gate.num_qubits)), _listed(circuit))]
    try:
        rewritten = BasisTranslator(_equivalences(), sorted(basis))(circuit)
    except TranspilerError:  # Qiskit reaches some two-qubit gates only by way of these two.
        rewritten = BasisTranslator(_equivalences(), sorted(basis | {"rz", "sx"}))(circuit)
    found = []
    for gate, qubits in _listed(rewritten):
        clifford = Clifford.from_matrix(gate.to_matrix())
        found.append(Piece(gate.name, qubits, _listed(clifford.to_circuit().decompose("swap"))))
    return found


def _listed(circuit: QuantumCircuit) -> list[tuple[Gate, tuple[int, ...]]]:
    return [(step.operation, qubits) for step, qubits in numbered(circuit)]


@cache
def _equivalences() -> EquivalenceLibrary:
    """Qiskit's rules, and two that it lacks: it cannot reach ``cy`` or ``ry`` from our gates."""
    library = EquivalenceLibrary(base=SessionEquivalenceLibrary)
    cx = QuantumCircuit(2)
    cx.s(1)
    cx.cy(0, 1)
    cx.sdg(1)
    library.add_equivalence(CXGate(), cx)
    h = QuantumCircuit(1, global_phase=math.pi / 2)
    h.rz(math.pi, 0)
    h.ry(math.pi / 2, 0)
    library.add_equivalence(HGate(), h)
    return library
