"""Sender, channel and receiver as circuits. Every way to run a link builds on these."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit, Qubit

from .._progress import working
from ..errors import check_count
from ..noise.inline import InlineError, Noise
from ..noise.placement import Placement
from .corrections import correct_encoded, correct_unencoded
from .encoders import (
    blank_circuit,
    encoder_circuit,
    extract,
    measuring_unencoder,
    syndrome_circuit,
    unencoder_circuit,
)
from .link import Link


@dataclass(frozen=True)
class Assembly:
    """The three parts of a link, with their noise inline. The stream's qubits come first in each.

    Attributes:
        sender: The encoder, or for distillation the gates that make the Bell pairs.
        receiver: It leaves the logical qubits on the stream's data qubits.
        detectors: For each, the receiver's bits whose XOR is 0 without noise. They are the
            syndrome, then its change in each further round, then any flags of erasure.
        placement: It knows which errors of the noise model have acted.
        is_bare: Whether the code has no stabilizers.
    """

    sender: QuantumCircuit
    channel: QuantumCircuit
    receiver: QuantumCircuit
    detectors: list[list[int]]
    placement: Placement
    is_bare: bool

    def report(self) -> None:
        """Name the model's errors that never acted, and refuse a model that meets no gate.

        Bare qubits have no gates, and are meant to be compared under any model.
        """
        self.placement.report(refuse=not self.is_bare)

    def errors(self) -> Iterator[Noise]:
        """Each error of the channel and of the gates."""
        for part in (self.sender, self.channel, self.receiver):
            yield from (step.operation.noise for step in part.data if step.name == "inline_error")

    def blank(self, name: str) -> QuantumCircuit:
        """An empty circuit with the link's registers, to which more may be added."""
        return self.receiver.copy_empty_like(name)

    def append_to(self, circuit: QuantumCircuit) -> None:
        """Add the whole link to a circuit that began as `blank`."""
        for part in (self.sender, self.channel, self.receiver):
            circuit.global_phase += part.global_phase
            for step in part.data:  # The parts have the very same bits.
                circuit._append(step)


@working("Building the link")
def assemble(link: Link, *, ancillas: int | None, placement: Placement | None = None) -> Assembly:
    """The circuits of a link.

    Args:
        link: The options.
        ancillas: How many wires the receiver's ancillas share, or None for one per stabilizer.
            The noise is always that of one per stabilizer.
        placement: For several links under one noise model, the one that they share.
    """
    placement, size = placement or Placement(link.noise), link.stream.num_qubits
    receiver, detectors, lost = _receiver(link, ancillas if link.noise.is_ideal else None)
    receiver = placement.on_link(receiver)
    if link.distils:
        whole = _receiver(replace(link, erasure=0.0, decoder=None), None)[0]
        alice, first = placement.on_link(_conjugate(whole)), receiver.num_clbits
        sender, receiver = _both_sides(receiver, alice)
        detectors = [[*bits, *(first + bit for bit in bits)] for bits in detectors]
    else:
        sender = placement.on_link(encoder_circuit(link.stream))
    if ancillas is not None and receiver.num_ancillas > (most := check_count("ancillas", ancillas)):
        receiver = _sharing_wires(receiver, most)
    channel = blank_circuit(link.stream, "channel")
    for noise, qubits in (*link.errors, *placement.in_channel(size, link.channel)):
        channel.append(InlineError(noise), qubits, copy=False)
    if lost:
        detectors += [[receiver.find_bit(bit).index] for bit in lost]
        receiver = _after_erasure(receiver, link.erasure, lost)
    return Assembly(
        sender, channel, receiver, detectors, placement, not link.stream.num_stabilizers
    )


def _receiver(
    link: Link, ancillas: int | None
) -> tuple[QuantumCircuit, list[list[int]], list[Clbit]]:
    """Everything after the channel, its detectors, and the bits that will flag lost qubits."""
    stream, count = link.stream, link.stream.num_stabilizers
    if link.receiver == "unencode":
        circuit, detectors = measuring_unencoder(stream)
    else:
        circuit = syndrome_circuit(stream, ancillas=ancillas)
        for number in range(1, link.rounds):
            circuit.add_register(bits := ClassicalRegister(count, f"round{number}"))
            extract(circuit, stream, circuit.ancillas, bits, used=True)
        changes = [[bit - count, bit] for bit in range(count, count * link.rounds)]
        detectors = [[bit] for bit in range(count)] + changes
    lost = ClassicalRegister(len(link.heralds), "erased")
    if lost.size:
        circuit.add_register(lost)

    decoder = link.syndrome_decoder() if link.feed_forward else None
    if decoder and link.receiver == "unencode":
        correct_unencoded(circuit, decoder, detectors, list(lost))
    elif decoder:
        correct_encoded(circuit, decoder, list(lost))
    if link.receiver == "ancilla":
        circuit.compose(unencoder_circuit(stream), range(stream.num_qubits), inplace=True)
    return circuit, detectors, list(lost)


def _conjugate(receiver: QuantumCircuit) -> QuantumCircuit:
    """The complex conjugate, up to a phase. Only gates with a Y in them change."""
    conjugate = receiver.copy_empty_like()
    for step in receiver.data:
        is_phase = step.name in ("s", "sdg")
        conjugate._append(step.replace(operation=step.operation.inverse()) if is_phase else step)
        if step.name == "cy":  # Its conjugate is a controlled -Y.
            conjugate.z(step.qubits[0])
    return conjugate


def _both_sides(
    bob: QuantumCircuit, alice: QuantumCircuit
) -> tuple[QuantumCircuit, QuantumCircuit]:
    """The Bell pairs between Bob's qubits and a new register, and both circuits side by side."""
    size = alice.num_qubits - alice.num_ancillas
    far, bits = QuantumRegister(size, "alice"), ClassicalRegister(alice.num_clbits, "far")
    pairs = QuantumCircuit(*bob.qregs, far)
    pairs.h(far)
    pairs.cx(far, bob.qubits[:size])
    both = bob.copy()
    both.add_register(far, bits)
    if alice.num_ancillas:
        both.add_register(AncillaRegister(alice.num_ancillas, "far_ancilla"))
    both.compose(alice, both.qubits[bob.num_qubits :], bits, inplace=True, copy=False)
    return pairs, both


def _sharing_wires(receiver: QuantumCircuit, count: int) -> QuantumCircuit:
    """Put the ancillas, which work one after another, on ``count`` wires with perfect resets."""
    pool = AncillaRegister(count, "ancilla")
    others = (
        register for register in receiver.qregs[1:] if not isinstance(register, AncillaRegister)
    )
    shared = QuantumCircuit(receiver.qregs[0], pool, *others, *receiver.cregs)
    wire_of = {ancilla: pool[i % count] for i, ancilla in enumerate(receiver.ancillas)}
    last_on: dict[Qubit, Qubit] = {}
    for step in receiver.data:
        for ancilla in filter(wire_of.__contains__, step.qubits):
            if last_on.setdefault(wire_of[ancilla], ancilla) != ancilla:
                shared.reset(wire_of[ancilla])
                last_on[wire_of[ancilla]] = ancilla
        shared._append(step.replace(qubits=[wire_of.get(qubit, qubit) for qubit in step.qubits]))
    return shared


def _after_erasure(receiver: QuantumCircuit, erasure: float, flags: list[Clbit]) -> QuantumCircuit:
    """Lose some qubits before ``receiver``: each gets a random Pauli, and a flag is raised."""
    circuit = receiver.copy_empty_like()
    circuit.add_register(flag := QuantumRegister(1, "flag"))
    # Entries 4 to 7 are X on the flag, with each Pauli on the qubit.
    lost = Noise(np.array([1 - erasure, 0, 0, 0] + [erasure / 4] * 4 + [0] * 8))
    for qubit, bit in enumerate(flags):
        circuit.append(InlineError(lost), [qubit, flag[0]], copy=False)
        circuit.measure(flag[0], bit)
        circuit.reset(flag[0])
    circuit.compose(receiver, receiver.qubits, receiver.clbits, inplace=True, copy=False)
    return circuit
