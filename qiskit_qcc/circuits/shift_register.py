"""The encoder and the un-encoder frame by frame, for a stream of unknown length."""

from __future__ import annotations

import heapq
from collections.abc import Iterable
from dataclasses import dataclass, replace

from qiskit import QuantumCircuit

from ..codes.code import ConvolutionalCode
from ..codes.seed_stream import SeedStream
from ..codes.stream import ENCODERS, Stream
from ..errors import ApproximationWarning, QCCError, check_choice, check_type, warn
from ..streams.shift_steps import Beat, Schedule
from ..synthesis.lowering import Instruction, Lowering
from .encoders import append

A_CODE = "a ConvolutionalCode, such as stream.code"


@dataclass(frozen=True)
class Step:
    """One step of a `ShiftRegister`.

    Attributes:
        circuit: Unitary gates on the register's wires.
        inputs: The wires to load before the circuit, by the place of their qubit in the stream.
        outputs: The wires to take away after it, likewise. Leave them in ``|0>`` for the next step.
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
        encoder, connectivity, effort: As in `ConvolutionalCode.stream`. ``encoder="seed"`` runs
            `ConvolutionalCode.to_seed` in each step, which has the least memory and no delay. It
            has feedback, so its un-encoder must wait for the whole stream.

    Attributes:
        num_qubits: The number of wires, whatever the length.
        memory: How many of them hold qubits between two steps, away from the ends.
        delay: The frames by which the output lags: until a data qubit's own frame is sent, or from
            its arrival until the data qubit is free.
        stream: After `close`, the `Stream` that was sent. Its last few logical qubits are padding,
            in ``|0>``. With a seed it is a `SeedStream`, whose ``help()`` says what it serves.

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
        check_type(code, ConvolutionalCode, A_CODE)
        self.inverse = inverse
        self.stream: Stream | SeedStream | None = None
        self._machine: _NecklaceMachine | _SeedMachine
        if check_choice("encoder", encoder, (*ENCODERS, "seed")) != "seed":
            stream = code.stream(1, encoder=encoder, connectivity=connectivity, effort=effort)
            self._machine = _NecklaceMachine(stream, inverse)
        elif inverse or connectivity != "all":
            raise QCCError(
                "a seed has no form for a line, and its un-encoder runs from the last frame back: "
                "use unencoder_circuit(sender.stream) after close(), or encoder='auto'"
            )
        else:
            self._machine = _SeedMachine(code)
        self.num_qubits, self.memory, self.delay = self._machine.sizes

    def push(self) -> Step:
        """The next step."""
        self._check_open()
        return self._machine.push()

    def close(self) -> list[Step]:
        """The steps that end the stream. The encoder takes no more data in them."""
        self._check_open()
        self.stream, steps = self._machine.close()
        return steps

    def __repr__(self) -> str:
        return (
            f"<ShiftRegister {'un-' * self.inverse}encoder on {self.num_qubits} wires: "
            f"memory {self.memory} qubit(s), delay {self.delay} frame(s)>"
        )

    def _check_open(self) -> None:
        if self.stream is not None:
            raise QCCError("this shift register is closed; make a new one for the next stream")


class _SeedMachine:
    """Runs a seed on n + m wires. The wires that it leaves the memory on come first next time."""

    def __init__(self, code: ConvolutionalCode) -> None:
        self._code, self._seed, self._steps = code, code.to_seed(), 0
        self.sizes = (code.n + self._seed.m, self._seed.m, 0)

    def push(self, *, padding: bool = False) -> Step:
        n, m, first = self._seed.n, self._seed.m, self._steps * self._seed.n
        self._steps += 1
        gates = [
            (name, tuple(self._wire(first + q) for q in qubits))
            for name, qubits in self._seed.parts.gates
        ]
        data = range(first + m, first + m + (0 if padding else self._seed.k))
        return self._step(gates, data, range(first, first + n))

    def close(self) -> tuple[SeedStream, list[Step]]:
        if not self._steps:
            raise QCCError("a seed's stream needs at least one frame: push before you close")
        stream = SeedStream(self._code, self._seed, self._steps)
        if self._seed.m:
            warn(
                ApproximationWarning,
                "a seed's stream has no guarded start, so its first logical qubits may have less "
                "than the free distance: stream.distance() tells",
            )
        steps = [self.push(padding=True) for _ in range(2 * self._seed.m)]
        memory = range(self._steps * self._seed.n, stream.num_qubits)
        return stream, [*steps, self._step([], (), memory)]

    def _wire(self, qubit: int) -> int:
        return qubit % self.sizes[0]

    def _step(
        self, gates: list[Instruction], inputs: Iterable[int], outputs: Iterable[int]
    ) -> Step:
        wires = ({qubit: self._wire(qubit) for qubit in qubits} for qubits in (inputs, outputs))
        return Step(append(QuantumCircuit(self.sizes[0]), gates), *wires)


class _NecklaceMachine:
    """Runs the beats of a `Schedule`, and gives each qubit a wire for as long as it needs one."""

    def __init__(self, one_frame: Stream, inverse: bool) -> None:
        self._schedule = schedule = Schedule(one_frame.parts)
        self._one_frame, self._n, self.inverse = one_frame, one_frame.code.n, inverse
        # A dry run through the head, two bodies and the tail counts the wires.
        self._restart()
        for beat in schedule.head + 2 * schedule.body:
            self._advance(beat)
        memory = len(self._wires)
        for beat in schedule.tail:
            self._advance(beat)
        self.sizes = (self._wire_count, memory, self._lag())
        self._restart()

    def push(self) -> Step:
        return self._step(self._schedule.beat(self._steps))

    def close(self) -> tuple[Stream, list[Step]]:
        frames, beats = self._schedule.close(self._steps)
        steps = [self._step(beat, padding=not self.inverse) for beat in beats]
        return replace(self._one_frame, frames=frames), steps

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
        circuit = append(QuantumCircuit(self.sizes[0]), instructions)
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
