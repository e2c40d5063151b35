"""A link as one instruction in a user's circuit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Instruction, Qubit

from ..codes.block import Block
from ..errors import QCCError, check_type
from ..noise.any_channel import Channel
from .for_aer.blocks import all_steps
from .link import DecoderChoice, Link

NAME = "qcc_transmit"


class Transmit(Instruction):
    """Send logical qubits: they are encoded, cross the channel, and come back corrected.

    It acts on ``stream.num_logical_qubits`` qubits, anywhere in a circuit and as often as you like.
    The physical qubits stay hidden, and to your circuit it is the identity, except for errors that
    the decoder misses. A `LinkSampler` runs such a circuit, `ExpandLinks` writes it out in gates
    for Aer, and `generate_link_pass_manager` does so for a device.

    Args:
        stream: A `Stream` or a `TurboCode`.
        channel: A `PauliChannel`, one of Aer's errors or Qiskit's channels for each qubit, a
            circuit of errors on the stream's qubits, a ``Delay`` for which they all idle, or None.
        decoder: ``"viterbi"``, ``"bcjr"`` or ``"window"`` for that decoder of this channel, a
            decoder of your own, or None for no correction.
        label: The text of its box.
        receiver: As in `simulate`. With noisy gates, ``"unencode"`` has far fewer errors, and
            on a device it is the default.
        erasure: The probability that a physical qubit is lost. The decoder is told which were.

    Half of a Bell pair crosses a channel that hits one physical qubit in a thousand:

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=1)
    >>> circuit = QuantumCircuit(2)
    >>> _ = circuit.h(0), circuit.cx(0, 1)
    >>> _ = circuit.append(Transmit(stream, qcc.PauliChannel.depolarizing(0.001)), [1])
    >>> circuit[-1].label
    'Transmit [[7,1]]'
    >>> circuit.measure_all()
    >>> result = qcc.LinkSampler(seed=1).run([circuit], shots=100).result()
    >>> sorted(result[0].data.meas.get_counts())
    ['00', '11']
    """

    def __init__(
        self,
        stream: Block,
        channel: Channel,
        decoder: DecoderChoice = "viterbi",
        *,
        label: str | None = None,
        receiver: str | None = None,
        erasure: float = 0.0,
    ) -> None:
        check_type(label, str | None, "text as the label")
        # A circuit of errors could be changed later, and with it every copy of this instruction.
        channel = channel.copy() if isinstance(channel, QuantumCircuit) else channel
        self.stream, self.channel, self.decoder = stream, channel, decoder
        self._link = Link(
            stream, channel, decoder, receiver=receiver, erasure=erasure, trusts_syndrome=True
        )
        self.erasure = self._link.erasure
        self.receiver, self._given_receiver = self._link.receiver, receiver
        label = label or f"Transmit [[{stream.num_qubits},{stream.num_logical_qubits}]]"
        super().__init__(NAME, stream.num_logical_qubits, 0, [], label=label)

    def broadcast_arguments(
        self, qargs: Sequence[Sequence[Qubit]], cargs: Sequence[Sequence[Clbit]]
    ) -> Iterator[tuple[list[Qubit], list[Clbit]]]:
        """Registers stand for their qubits. A link of one qubit goes on each of many, as a gate."""
        qubits = [qubit for group in qargs for qubit in group]
        if cargs:
            raise QCCError("a Transmit takes no classical bits")
        if len(qubits) == self.num_qubits:
            yield qubits, []
        elif self.num_qubits == len(qargs) == 1:
            yield from (([qubit], []) for qubit in qubits)
        else:
            raise QCCError(
                f"this Transmit sends {self.num_qubits} logical qubit(s), and was appended to "
                f"{len(qubits)}; choose the stream's frames to fit"
            )

    def inverse(self, annotated: bool = False) -> Instruction:
        """Noise has no inverse."""
        raise QCCError("a Transmit has no inverse; invert the gates around it")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Transmit)
            and (self.stream, self.decoder) == (other.stream, other.decoder)
            and (self.receiver, self.erasure) == (other.receiver, other.erasure)
            and type(self.channel) is type(other.channel)
            and self.channel == other.channel
        )


def link_of(step: CircuitInstruction) -> Link | None:
    """The link of a `Transmit`, the same object for all its copies. None for other instructions."""
    if step.name != NAME:
        return None
    if isinstance(step.operation, Transmit):
        return step.operation._link
    if step.operation.definition is not None:  # A sub-circuit of that name.
        return None
    raise QCCError(
        "this Transmit has lost its code and channel, as happens in QPY and OpenQASM; append it "
        "to the circuit again"
    )


def asks_for_ancillas(step: CircuitInstruction) -> bool:
    """Whether a `Transmit` was given the ancilla receiver, which on a device is not the default."""
    return bool(step.operation._given_receiver == "ancilla")


def links_in(circuit: QuantumCircuit) -> Iterator[Link]:
    """The link of each `Transmit`, also of those inside control flow."""
    return filter(None, map(link_of, all_steps(circuit)))
