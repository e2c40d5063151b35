"""Stopping Aer from cutting away parts of a circuit that it needs.

Aer reads a circuit backward, and drops what no later measurement depends on. That tears apart a
block that measures, if none of its qubits is measured afterwards. Under Kraus noise it also drops
the bits above the last one measured, even if a condition reads them.
"""

from __future__ import annotations

from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Qubit

from ..transmit import NAME
from .blocks import all_steps, bits_of, blocks_of, free_name

_MEASURING = ("measure", "noisy_measure")


def with_witness(circuit: QuantumCircuit) -> QuantumCircuit:
    """Where either could happen, measure a new qubit in |0> that has touched those blocks."""
    unwatched = _unwatched(circuit)
    if not unwatched and not _has_logic_above_measurements(circuit):
        return circuit
    watched = circuit.copy()
    witness = AncillaRegister(1, free_name("witness", circuit))
    bit = ClassicalRegister(1, free_name("witness_bit", circuit))
    watched.add_register(witness, bit)
    for qubit in unwatched:
        watched.cx(witness, qubit)
    watched.measure(witness, bit)
    return watched


def _unwatched(circuit: QuantumCircuit) -> list[Qubit]:
    """One qubit of each block that measures, and none of whose qubits is measured later."""
    unwatched: list[Qubit] = []
    measured: set[Qubit] = set()
    for step in reversed(circuit.data):
        if _measures_inside(step) and measured.isdisjoint(step.qubits):
            unwatched.append(step.qubits[0])
            measured.add(step.qubits[0])
        elif step.name in _MEASURING:
            measured.add(step.qubits[0])
    return unwatched


def _measures_inside(step: CircuitInstruction) -> bool:
    inner = (each for block in blocks_of(step) for each in all_steps(block))
    return any(each.name in (*_MEASURING, NAME) for each in inner)


def _has_logic_above_measurements(circuit: QuantumCircuit) -> bool:
    numbers = {bit: number for number, bit in enumerate(circuit.clbits)}
    reads = (step for step in all_steps(circuit) if step.name in _MEASURING)
    used, measured = (
        max((numbers.get(bit, -1) for bit in bits_of(steps)), default=-1)
        for steps in (circuit.data, reads)
    )
    return used > measured
