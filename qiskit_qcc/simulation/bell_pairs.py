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
    circuit, stream = assembly.blank("link"), link.stream
    data, sent = stream.data_qubits, circuit.qubits[: stream.num_qubits]
    pairs = ClassicalRegister(2 * len(data), "pairs")
    observables = [[circuit.num_clbits + bit] for bit in range(len(pairs))]
    circuit.add_register(pairs)
    if link.distils:  # Alice has the other halves.
        beside = dict(
            enumerate(next(each for each in circuit.qregs if each.name == "alice")[: len(sent)])
        )
    else:
        circuit.add_register(reference := QuantumRegister(len(data), "reference"))
        beside = dict(zip(data, reference, strict=True))
        for qubit, half in beside.items():
            circuit.h(half)
            circuit.cx(half, qubit)
    assembly.append_to(circuit)
    for i, qubit in enumerate(data):
        circuit.cx(beside[qubit], qubit)
        circuit.h(beside[qubit])
        circuit.measure([qubit, beside[qubit]], pairs[2 * i : 2 * i + 2])

    # Ancillas start their rounds at qubit 0, and the halves of a pair stay side by side.
    placed = {*sent, *beside.values()}
    line = [qubit for qubit in circuit.qubits if qubit not in placed]
    for qubit, wire in enumerate(sent):
        line += [wire, beside[qubit]] if qubit in beside else [wire]
    return NoisyCircuit(circuit, assembly.detectors, observables, line)
