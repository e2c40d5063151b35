"""The whole link as one circuit."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any

from qiskit import QuantumCircuit, QuantumRegister

from ..decoding.decoder import A_DECODER, Decoder
from ..encoding.block import Block
from ..errors import QCCError, check_type
from ..noise.channel import PauliChannel, check_channel
from .corrections import correction_circuit
from .encoders import encoder_circuit, syndrome_circuit, unencoder_circuit


def transmission_circuit(
    stream: Block,
    channel: PauliChannel | QuantumCircuit | None,
    payload: QuantumCircuit | None = None,
    decoder: Decoder | None = None,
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
    if decoder is None:
        receiver = syndrome_circuit(stream, ancillas=ancillas)
    else:
        check_decoder(decoder, stream)
        receiver = correction_circuit(decoder, ancillas=ancillas)
    circuit = receiver.copy_empty_like("transmission")
    sent = range(stream.num_qubits)
    if payload is not None:
        payload = _checked_part("payload", payload, stream.num_logical_qubits, exact=False)
        reference = QuantumRegister(payload.num_qubits - stream.num_logical_qubits, "reference")
        if reference.size:
            circuit.add_register(reference)
        circuit.compose(payload, [*stream.data_qubits, *reference], inplace=True)
    circuit.compose(encoder_circuit(stream), sent, inplace=True)
    if isinstance(channel, QuantumCircuit):
        channel = _checked_part("channel", channel, stream.num_qubits, exact=True)
        circuit.compose(channel, sent, inplace=True)
    else:
        # Without a barrier, the transpiler could cancel the encoder against what follows.
        circuit.barrier(sent)
        if channel is not None:
            add_noise(circuit, check_channel(channel)._table(stream.num_qubits), sent)
    circuit.compose(receiver, range(receiver.num_qubits), circuit.clbits, inplace=True, copy=False)
    return circuit.compose(unencoder_circuit(stream), sent)


def check_decoder(decoder: Any, stream: Block) -> None:
    """Refuse anything but a decoder of ``stream``."""
    check_type(decoder, Decoder, A_DECODER)
    if decoder.stream != stream:
        raise QCCError(f"the decoder belongs to {decoder.stream!r}, not to {stream!r}")


def add_noise(circuit: QuantumCircuit, table: Iterable[Any], qubits: Iterable[Any]) -> None:
    """Append Aer's inline errors, with one row of probabilities per qubit or one for all."""
    errors = [PauliChannel(*row[1:]).to_quantum_error().to_instruction() for row in table]
    for i, qubit in enumerate(qubits):
        circuit.append(errors[i % len(errors)], [qubit], copy=False)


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
