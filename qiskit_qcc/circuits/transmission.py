"""The whole link as one circuit."""

from __future__ import annotations

from typing import Any

from qiskit import QuantumCircuit, QuantumRegister

from ..codes.block import Block
from ..decoding.decoder import Decoder
from ..errors import QCCError
from ..noise.channel import PauliChannel
from ..noise.inline import with_aer_errors
from .assembly import assemble
from .encoders import blank_circuit
from .link import Link


def transmission_circuit(
    stream: Block,
    channel: PauliChannel | QuantumCircuit | None,
    payload: QuantumCircuit | None = None,
    decoder: str | Decoder[Block] | None = None,
    *,
    ancillas: int | None = 1,
) -> QuantumCircuit:
    """Payload, encoder, channel, syndrome extraction, correction and un-encoder, for Aer.

    The payload comes back on ``stream.data_qubits``, unmeasured.

    Args:
        stream: The code. Its qubits come first in the circuit, and then the ancillas.
        channel: A `PauliChannel`, a circuit of errors on the stream's qubits, or None for no noise.
            A `PauliChannel` becomes Aer's inline errors. They survive ``transpile``, but neither
            QPY nor OpenQASM.
        payload: A circuit that prepares the logical qubits. Any further qubits of it are not sent:
            they form the last register, ``reference``.
        decoder: Its corrections are applied in the circuit. With None, the syndrome is only
            measured: pass it to ``predict_batch`` after the run, and flip the results.
        ancillas: How many ancillas to reset and reuse, or None for a fresh one per stabilizer.
    """
    errors = channel if isinstance(channel, QuantumCircuit) else None
    noise = PauliChannel(0, 0, 0) if channel is None or errors is not None else channel
    link = Link(stream, noise, decoder, receiver="ancilla", feed_forward=True)
    if errors is not None:
        errors = _checked_part("channel", errors, stream.num_qubits, exact=True)
    elif channel is None:
        errors = blank_circuit(stream, "channel")
    assembly = assemble(link, ancillas=ancillas, channel=errors)
    if not isinstance(channel, QuantumCircuit):
        # Without a barrier, the transpiler could cancel the encoder against what follows.
        assembly.sender.barrier()
    circuit = assembly.blank("transmission")
    if payload is not None:
        payload = _checked_part("payload", payload, stream.num_logical_qubits, exact=False)
        reference = QuantumRegister(payload.num_qubits - stream.num_logical_qubits, "reference")
        if reference.size:
            circuit.add_register(reference)
        circuit.compose(payload, [*stream.data_qubits, *reference], inplace=True)
    assembly.append_to(circuit)
    return with_aer_errors(circuit)


def _checked_part(name: str, circuit: Any, size: int, exact: bool) -> QuantumCircuit:
    """A user's circuit without its classical bits, which it must not use."""
    if not isinstance(circuit, QuantumCircuit):
        raise QCCError(f"the {name} must be a QuantumCircuit, not {type(circuit).__name__}")
    if circuit.num_qubits < size or (exact and circuit.num_qubits > size):
        raise QCCError(f"the {name} has {circuit.num_qubits} qubits, but the stream needs {size}")
    if not circuit.num_clbits:
        return circuit
    if any(step.clbits or step.name == "store" for step in circuit.data):
        raise QCCError(f"the {name} must use no classical bits; add measurements to the result")
    plain = QuantumCircuit(circuit.qubits, global_phase=circuit.global_phase)
    for step in circuit.data:
        plain.append(step)
    return plain
