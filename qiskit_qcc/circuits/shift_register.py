"""The encoder and the un-encoder frame by frame, for a stream of unknown length."""

from __future__ import annotations

import heapq
from dataclasses import dataclass, replace

from qiskit import ClassicalRegister, QuantumCircuit

from ..codes.code import ConvolutionalCode
from ..codes.stream import Stream
from ..errors import ChannelError, QCCError, check_choice, check_count, check_type
from ..noise.any_channel import channel_errors
from ..noise.channel import PauliChannel, check_channel
from ..noise.inline import InlineError, with_aer_errors
from ..streams.schedule import Beat, Schedule
from ..synthesis.lowering import BASIS_GATES, Instruction, Lowering, inverse, rotations
from .encoders import MAX_CIRCUIT_QUBITS, append

_A_CODE = "a ConvolutionalCode, such as stream.code, since the length is open"


@dataclass(frozen=True)
class Step:
    """One step of a `ShiftRegister`.

    Attributes:
        circuit: Unitary gates on the register's wires.
        inputs: The wires to load before the circuit, by the place of their qubit in the stream.
        outputs: The wires to take away after it, likewise. Leave them in |0> for the next step.
    """

    circuit: QuantumCircuit
    inputs: dict[int, int]
    outputs: dict[int, int]


class ShiftRegister:
    """A stream's encoder, or its un-encoder, on a fixed number of wires.

    Each `push` of the encoder takes k data qubits and gives qubits for the channel. The same push
    of the un-encoder takes those, and gives data qubits and ancillas to measure.

    Args:
        code: The code.
        inverse: Make the un-encoder.
        encoder, connectivity, effort: As in `ConvolutionalCode.stream`.

    Attributes:
        num_qubits: The number of wires, whatever the length.
        memory: How many of them hold qubits between two steps, away from the ends.
        delay: The frames by which the output lags: until a data qubit's own frame is sent, or from
            its arrival until the data qubit is free.
        stream: After `close`, the `Stream` that was sent. Its last few logical qubits are padding,
            in |0>.

    >>> import qiskit_qcc as qcc
    >>> register = ShiftRegister(qcc.catalog.get("ot-5-1-2"))
    >>> steps = [register.push() for _ in range(100)] + register.close()
    >>> register.memory, sum(len(step.outputs) for step in steps) == register.stream.num_qubits
    (1, True)
    """

    def __init__(
        self,
        code: ConvolutionalCode,
        *,
        inverse: bool = False,
        encoder: str = "auto",
        connectivity: str = "all",
        effort: int = 1,
    ) -> None:
        check_type(code, ConvolutionalCode, _A_CODE)
        stream = code.stream(1, encoder=encoder, connectivity=connectivity, effort=effort)
        self._schedule = schedule = Schedule(stream.parts)
        self._one_frame = stream
        self._n, self.inverse = code.n, inverse
        self.stream: Stream | None = None
        # A dry run through the head, two bodies and the tail counts the wires.
        self._restart()
        for beat in schedule.head + 2 * schedule.body:
            self._advance(beat)
        self.memory, self.delay = len(self._wires), self._lag()
        for beat in schedule.tail:
            self._advance(beat)
        self.num_qubits = self._wire_count
        self._restart()

    def push(self) -> Step:
        """The next step."""
        self._check_open()
        return self._step(self._schedule.beat(self._steps))

    def close(self) -> list[Step]:
        """The steps that end the stream. The encoder takes no more data in them."""
        self._check_open()
        frames, beats = self._schedule.close(self._steps)
        self.stream = replace(self._one_frame, frames=frames)
        return [self._step(beat, padding=not self.inverse) for beat in beats]

    def __repr__(self) -> str:
        return (
            f"<ShiftRegister {'un-' * self.inverse}encoder on {self.num_qubits} wires: "
            f"memory {self.memory} qubit(s), delay {self.delay} frame(s)>"
        )

    def _check_open(self) -> None:
        if self.stream is not None:
            raise QCCError("this shift register is closed; make a new one for the next stream")

    def _restart(self) -> None:
        self._steps = self._wire_count = 0
        self._wires: dict[int, int] = {}
        self._idle: list[int] = []
        self._lowering = Lowering()

    def _lag(self) -> int:
        """The delay, by following the data of one step of the body."""
        start = len(self._schedule.head)
        beats = [self._schedule.beat(start + i) for i in range(self._schedule.longest)]

        def step_of(qubit: int, field: str) -> int:
            return next(
                (i for i, b in enumerate(beats) if qubit - i * self._n in getattr(b, field)), 0
            )

        sent = {qubit: step_of(qubit, "sent") for qubit in beats[0].data}
        return max(step_of(q, "freed") - step if self.inverse else step for q, step in sent.items())

    def _step(self, beat: Beat, padding: bool = False) -> Step:
        instructions, inputs, outputs = self._advance(beat)
        circuit = append(QuantumCircuit(self.num_qubits), instructions)
        return Step(circuit, {} if padding else inputs, outputs)

    def _advance(self, beat: Beat) -> tuple[list[Instruction], dict[int, int], dict[int, int]]:
        origin = self._steps * self._n
        self._steps += 1
        ancillas = {origin + qubit: state for qubit, *state in beat.ancillas}
        taken, gates, given = (
            (beat.sent, beat.unencode, beat.freed)
            if self.inverse
            else (beat.data, beat.encode, beat.sent)
        )

        def wire(qubit: int) -> int:
            if qubit not in self._wires:
                self._wires[qubit] = heapq.heappop(self._idle) if self._idle else self._wire_count
                self._wire_count = max(self._wire_count, self._wires[qubit] + 1)
                self._lowering.open(
                    self._wires[qubit], *(() if self.inverse else ancillas.get(qubit, ()))
                )
            return self._wires[qubit]

        inputs = {origin + qubit: wire(origin + qubit) for qubit in taken}
        instructions: list[Instruction] = []
        for gate in gates:
            instructions += self._lowering.gate(
                gate._replace(a=wire(origin + gate.a), b=wire(origin + gate.b))
            )
        outputs = {origin + qubit: wire(origin + qubit) for qubit in given}
        for qubit, output in outputs.items():
            instructions += self._lowering.close(
                output, *(ancillas.get(qubit, ()) if self.inverse else ())
            )
            heapq.heappush(self._idle, self._wires.pop(qubit))
        return instructions, inputs, outputs


def streaming_link_circuit(
    code: ConvolutionalCode, channel: PauliChannel, frames: int, *, basis: str = "Z"
) -> tuple[QuantumCircuit, Stream]:
    """A link for Aer whose number of qubits does not depend on ``frames``.

    One `ShiftRegister` sends the +1 eigenstate of ``basis`` on each logical qubit, and another
    receives it. Bit q of the register ``outputs`` is qubit q of the returned stream, measured after
    un-encoding: pass the bits to ``stream.read_syndrome``, and correct in the Pauli frame.
    """
    check_type(code, ConvolutionalCode, _A_CODE)
    check_count("frames", frames, most=MAX_CIRCUIT_QUBITS // code.n)
    check_choice("basis", basis, BASIS_GATES)
    if check_channel(channel).num_qubits is not None:
        raise ChannelError("a streaming link needs a channel that is the same on all qubits")
    sender, receiver = ShiftRegister(code), ShiftRegister(code, inverse=True)
    sent, received = (
        [side.push() for _ in range(frames)] + side.close() for side in (sender, receiver)
    )
    stream, far = sender.stream, sender.num_qubits
    assert stream is not None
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
