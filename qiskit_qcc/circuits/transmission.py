"""The whole link as one circuit."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister
from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..codes.block import Block
from ..errors import QCCError
from ..noise.any_channel import Channel
from ..noise.gate_noise import GateNoise
from ..noise.placement import Placement
from .assembly import assemble
from .for_aer.dilation import for_users_simulator
from .for_aer.stores import with_stores_in_blocks
from .for_aer.users_gates import for_any_method
from .link import DecoderChoice, Link


@working("Building the link")
def transmission_circuit(
    stream: Block,
    channel: Channel,
    payload: QuantumCircuit | None = None,
    decoder: DecoderChoice = None,
    *,
    ancillas: int | None = 1,
    noise_model: NoiseModel | None = None,
) -> QuantumCircuit:
    """Payload, encoder, channel, syndrome extraction, correction and un-encoder, for Aer.

    The payload comes back on ``stream.data_qubits``, unmeasured. All noise becomes Aer's inline
    errors, so the circuit runs on a plain simulator. They survive ``transpile``, but neither QPY
    nor OpenQASM.

    Args:
        stream: The code. Its qubits come first in the circuit, and then the ancillas.
        channel: As in `simulate`. A circuit on the stream's qubits is put in as it stands.
        payload: A circuit that prepares the logical qubits. Any further qubits of it are not sent:
            they form the last register, ``reference``.
        decoder: ``"viterbi"``, ``"window"`` or such a decoder, whose corrections are applied in the
            circuit. With None, the syndrome is only measured: see `correct_results`.
        ancillas: How many ancillas to reset and reuse, or None for a fresh one per stabilizer.
        noise_model: It acts on the link as in `simulate`, and on the payload's gates as in Aer.
    """
    noise = GateNoise.from_aer(noise_model)
    link = Link(stream, channel, decoder, noise=noise, receiver="ancilla", feed_forward=True)
    if payload is not None:
        payload = checked_part("payload", payload, stream.num_logical_qubits)
    is_written = isinstance(channel, QuantumCircuit) and channel.num_qubits == stream.num_qubits
    if is_written:
        link = replace(link, channel=None, decoder=link.syndrome_decoder())
    assembly = assemble(link, ancillas=ancillas)
    if is_written:
        errors = checked_part("channel", channel, stream.num_qubits)
        errors = for_any_method(errors, Placement(GateNoise()), keep_opaque=True)
        assembly.channel.compose(errors, front=True, inplace=True)
    else:
        # Without a barrier, the transpiler could cancel the encoder against what follows.
        assembly.sender.barrier()

    circuit = assembly.blank("transmission")
    if payload is not None:
        payload = for_any_method(payload, assembly.placement, keep_opaque=True)
        reference = QuantumRegister(payload.num_qubits - stream.num_logical_qubits, "reference")
        if reference.size:
            circuit.add_register(reference)
        circuit.compose(payload, [*stream.data_qubits, *reference], inplace=True)
    assembly.report()
    assembly.append_to(circuit)
    circuit = for_users_simulator(circuit, noise)
    return with_stores_in_blocks(circuit)


def checked_part(name: str, circuit: Any, size: int) -> QuantumCircuit:
    """A user's circuit without its classical bits, which it must not use."""
    if not isinstance(circuit, QuantumCircuit):
        raise QCCError(f"the {name} must be a QuantumCircuit, not {type(circuit).__name__}")
    if circuit.num_qubits < size:
        raise QCCError(f"the {name} has {circuit.num_qubits} qubits, but the stream needs {size}")
    if not circuit.num_clbits:
        return circuit
    if any(step.clbits or step.name == "store" for step in circuit.data):
        raise QCCError(f"the {name} must use no classical bits; add measurements to the result")
    plain = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase)
    for step in circuit.data:
        plain.append(step)
    return plain
