"""A link between two shift registers."""

from __future__ import annotations

from qiskit import ClassicalRegister, QuantumCircuit

from .._progress import working
from ..codes.code import ConvolutionalCode
from ..codes.stream import Stream
from ..errors import ChannelError, check_choice, check_count, check_type
from ..noise.any_channel import channel_errors
from ..noise.channel import PauliChannel, check_channel
from ..noise.inline import InlineError, with_aer_errors
from ..synthesis.lowering import BASIS_GATES, inverse, rotations
from .encoders import MAX_CIRCUIT_QUBITS, append
from .shift_register import A_CODE, ShiftRegister


@working("Building the link")
def streaming_link_circuit(
    code: ConvolutionalCode, channel: PauliChannel, frames: int, *, basis: str = "Z"
) -> tuple[QuantumCircuit, Stream]:
    """A link for Aer whose number of qubits does not depend on ``frames``.

    One `ShiftRegister` sends the +1 eigenstate of ``basis`` on each logical qubit, and another
    receives it. Bit q of the register ``outputs`` is qubit q of the returned stream, measured after
    un-encoding: pass the bits to ``stream.read_syndrome``, and correct in the Pauli frame.
    """
    check_type(code, ConvolutionalCode, A_CODE)
    check_count("frames", frames, most=MAX_CIRCUIT_QUBITS // code.n)
    check_choice("basis", basis, BASIS_GATES)
    if check_channel(channel).num_qubits is not None:
        raise ChannelError("a streaming link needs a channel that is the same on all qubits")
    sender, receiver = ShiftRegister(code), ShiftRegister(code, inverse=True)
    sent, received = (
        [side.push() for _ in range(frames)] + side.close() for side in (sender, receiver)
    )
    stream, far = sender.stream, sender.num_qubits
    assert isinstance(stream, Stream)
    circuit = QuantumCircuit(far + receiver.num_qubits, name="streaming_link")
    circuit.add_register(ClassicalRegister(stream.num_qubits, "outputs"))
    errors = [InlineError(noise) for noise, _ in channel_errors(channel, stream.num_qubits)]
    data = set(stream.data_qubits[: frames * code.k])
    for out, into in zip(sent, received, strict=True):
        append(circuit, rotations(basis, out.inputs.values()))
        circuit.compose(out.circuit, range(far), inplace=True)
        for qubit, wire in out.outputs.items():
            circuit.append(errors[qubit], [wire], copy=False)
            circuit.swap(wire, far + into.inputs[qubit])
        circuit.compose(into.circuit, range(far, circuit.num_qubits), inplace=True)
        for qubit, wire in into.outputs.items():
            if qubit in data:
                append(circuit, inverse(rotations(basis, [far + wire])))
            circuit.measure(far + wire, qubit)
            circuit.reset(far + wire)
    return with_aer_errors(circuit), stream
