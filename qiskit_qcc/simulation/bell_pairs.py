"""The circuit that a simulation runs: a link whose logical qubits are halves of Bell pairs.

Measuring the pairs at the end shows X, Y and Z errors in the same shot. The pairs are made and
measured without noise, since they stand for the user's own computation.
"""

from __future__ import annotations

from qiskit import ClassicalRegister, QuantumRegister

from ..circuits.assembly import Assembly
from ..circuits.link import Link
from .engines import NoisyCircuit


def bell_link(link: Link, assembly: Assembly) -> NoisyCircuit:
    """The link with its detectors and observables.

    Observables 2i and 2i + 1 are the X and the Z part of the error on logical qubit i.
    """
    circuit, data = assembly.blank("link"), link.stream.data_qubits
    reference = QuantumRegister(len(data), "reference")
    pairs = ClassicalRegister(2 * len(data), "pairs")
    observables = [[circuit.num_clbits + bit] for bit in range(len(pairs))]
    circuit.add_register(reference, pairs)
    for half, qubit in zip(reference, data, strict=True):
        circuit.h(half)
        circuit.cx(half, qubit)
    assembly.append_to(circuit)
    for i, (half, qubit) in enumerate(zip(reference, data, strict=True)):
        circuit.cx(half, qubit)
        circuit.h(half)
        circuit.measure([qubit, half], pairs[2 * i : 2 * i + 2])
    # Ancillas start their rounds at qubit 0, and each reference stays beside its data qubit.
    line, beside = (
        circuit.qubits[link.stream.num_qubits : -len(data)],
        dict(zip(data, reference, strict=True)),
    )
    for qubit, wire in enumerate(circuit.qubits[: link.stream.num_qubits]):
        line += [wire, beside[qubit]] if qubit in beside else [wire]
    return NoisyCircuit(circuit, assembly.detectors, observables, line)
