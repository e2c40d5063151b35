"""A link on a number of qubits that does not depend on its length."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..codes.code import ConvolutionalCode
from ..codes.stream import Stream
from ..decoding.streaming import MAX_DELAY
from ..errors import ChannelError, QCCError, check_choice, check_count, check_type
from ..noise.any_channel import Channel, channel_errors
from ..noise.channel import check_channel
from ..noise.gate_noise import GateNoise
from ..noise.inline import InlineError, with_aer_errors
from ..synthesis.lowering import BASIS_GATES, inverse, rotations
from .encoders import MAX_CIRCUIT_QUBITS, append
from .link import Link
from .online_link import online_link
from .shift_register import A_CODE, ShiftRegister
from .transmission import checked_part

PerFrame: TypeAlias = QuantumCircuit | Sequence[QuantumCircuit] | None

# The default delay, in reaches of a generator.
_REACHES = 3


@working("Building the link")
def streaming_link_circuit(
    code: ConvolutionalCode,
    channel: Channel,
    frames: int,
    *,
    basis: str = "Z",
    decoder: str | None = None,
    delay: int | None = None,
    prepare: PerFrame = None,
    receive: PerFrame = None,
    receiver: str | None = None,
    noise_model: NoiseModel | None = None,
) -> tuple[QuantumCircuit, Stream]:
    """A link for Aer whose number of qubits does not grow with ``frames``, and its stream.

    With a ``decoder``, each logical qubit is corrected inside the circuit while later ones are
    still to be sent, and bit i of the register ``data`` is the result of logical qubit i. The other
    registers are the decoder's work bits, which do not grow either.

    Without one, a `ShiftRegister` sends and another receives, under a `PauliChannel` alone. Bit q
    of the register ``outputs`` is then qubit q of the stream, measured after un-encoding: pass the
    bits to ``stream.read_syndrome``, and correct in the Pauli frame.

    Args:
        code: The code.
        channel: As in `simulate`.
        frames: The length.
        basis: The basis of the results. Unless ``prepare`` is given, each logical qubit is sent
            in its +1 eigenstate. Neither that nor the last measurement has any noise.
        decoder: ``"viterbi"`` corrects as a `StreamingDecoder` does, which trusts the syndrome,
            and knows each qubit's errors in the channel but no correlations. The code must be
            one that `correction_circuit` takes.
        delay: As in that decoder. The default is three times a generator's reach, in frames.
        prepare: A circuit that makes a frame's k data qubits from ``|0>``, or a list with one for
            each frame. It may have any gates and parameters, but no classical bits.
        receive: The same for a frame's corrected qubits, just before they are measured.
        receiver: ``"unencode"``, the default, or ``"ancilla"``, as in `simulate`.
        noise_model: It acts on the link as in `simulate`, and on your gates as in Aer. It is
            written into the circuit, so do not give it to the simulator as well.

    >>> import qiskit_qcc as qcc
    >>> code, channel = qcc.catalog.get("ot-5-1-2"), qcc.PauliChannel.depolarizing(0.01)
    >>> for frames in (10, 20):
    ...     circuit, _ = streaming_link_circuit(code, channel, frames, decoder="viterbi", delay=2)
    ...     print(circuit.num_qubits, circuit.num_clbits - frames)
    13 384
    13 384
    """
    check_type(code, ConvolutionalCode, A_CODE)
    frames = check_count("frames", frames, most=MAX_CIRCUIT_QUBITS // code.n)
    check_choice("basis", basis, BASIS_GATES)
    if decoder is None:
        options = {
            "delay": delay,
            "prepare": prepare,
            "receive": receive,
            "receiver": receiver,
            "noise_model": noise_model,
        }
        if given := [name for name, value in options.items() if value is not None]:
            raise QCCError(f"{given[0]} is for a link that corrects: add decoder='viterbi'")
        return _uncorrected(code, channel, frames, basis)

    if not isinstance(decoder, str) or decoder != "viterbi":
        raise QCCError(f"an on-line link takes decoder='viterbi' and a delay, not {decoder!r:.60}")
    delay = _REACHES * -(-code.m // code.n) if delay is None else delay
    delay = check_count("delay", delay, least=0, most=MAX_DELAY)
    prepares = _per_frame("prepare", prepare, frames, code.k)
    receives = _per_frame("receive", receive, frames, code.k)
    parameters = {parameter for each in (*prepares, *receives) for parameter in each.parameters}
    if len({parameter.name for parameter in parameters}) < len(parameters):
        raise QCCError("two parameters of prepare and receive have one name: share one, or rename")
    stream, noise = code.stream(frames), GateNoise.from_aer(noise_model)
    link = Link(
        stream, channel, decoder, noise=noise, receiver="unencode" if receiver is None else receiver
    )
    return online_link(link, delay, basis, prepares, receives), stream


def _per_frame(name: str, given: PerFrame, frames: int, k: int) -> list[QuantumCircuit]:
    if given is None:
        return []
    is_list = isinstance(given, list | tuple)
    if is_list and len(given) != frames:
        raise QCCError(f"{name} has {len(given)} circuits, and there are {frames} frames")
    circuits = []
    listed: list[QuantumCircuit] = list(given) if is_list else [given]
    for circuit in listed:
        check_type(circuit, QuantumCircuit, f"a QuantumCircuit, or a list of them, for {name}")
        if circuit.num_qubits != k:
            raise QCCError(f"a frame has {k} data qubit(s), and {name} has {circuit.num_qubits}")
        if any(step.clbits or step.name == "store" for step in circuit.data):
            raise QCCError(
                f"{name} must use no classical bits; the link measures each qubit after receive"
            )
        circuits.append(checked_part(name, circuit, k))
    return circuits if is_list else circuits * frames


def _uncorrected(
    code: ConvolutionalCode, channel: Channel, frames: int, basis: str
) -> tuple[QuantumCircuit, Stream]:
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
