"""A link as one instruction in a user's circuit."""

from __future__ import annotations

from collections.abc import Iterator

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction

from ..codes.block import Block
from ..errors import QCCError, check_type
from ..noise.any_channel import Channel
from .link import DecoderChoice, Link

NAME = "qcc_transmit"


class Transmit(Instruction):
    """Send logical qubits: they are encoded, cross the channel, and come back corrected.

    It acts on ``stream.num_logical_qubits`` qubits, anywhere in a circuit and as often as you like.
    The physical qubits stay hidden, and to your circuit it is the identity, but for the errors that
    the decoder misses. A `LinkSampler` runs such a circuit, and `ExpandLinks` writes it out in
    gates.

    Args:
        stream: A `Stream` or a `TurboCode`.
        channel: A `PauliChannel`, one of Aer's errors or Qiskit's channels for each qubit, a
            circuit of errors on the stream's qubits, or None.
        decoder: ``"viterbi"``, ``"bcjr"`` or ``"window"`` for that decoder of this channel, a
            decoder of your own, or None for no correction.
        label: The text of its box.
        receiver: As in `simulate`. With noisy gates, ``"unencode"`` has far fewer errors, but only
            a `LinkSampler` under Pauli noise can run it.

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
    ) -> None:
        check_type(label, str | None, "text as the label")
        # A circuit of errors could be changed later, and with it every copy of this instruction.
        channel = channel.copy() if isinstance(channel, QuantumCircuit) else channel
        self.stream, self.channel, self.decoder = stream, channel, decoder
        self._link = Link(stream, channel, decoder, receiver=receiver, trusts_syndrome=True)
        self.receiver = self._link.receiver
        label = label or f"Transmit [[{stream.num_qubits},{stream.num_logical_qubits}]]"
        super().__init__(NAME, stream.num_logical_qubits, 0, [], label=label)

    def inverse(self, annotated: bool = False) -> Instruction:
        """Noise has no inverse."""
        raise QCCError("a Transmit has no inverse; invert the gates around it")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Transmit)
            and (self.stream, self.decoder) == (other.stream, other.decoder)
            and self.receiver == other.receiver
            and type(self.channel) is type(other.channel)
            and self.channel == other.channel
        )


def link_of(step: CircuitInstruction) -> Link | None:
    """The link of a `Transmit`, the same object for all its copies. None for other instructions."""
    if step.name != NAME:
        return None
    if not isinstance(step.operation, Transmit):
        raise QCCError(
            "this Transmit has lost its code and channel, as happens in QPY and OpenQASM; append "
            "it to the circuit again"
        )
    return step.operation._link


def links_in(circuit: QuantumCircuit) -> Iterator[Link]:
    """The link of each `Transmit`, also of those inside control flow."""
    for step in circuit.data:
        if link := link_of(step):
            yield link
        for inner in blocks_of(step):
            yield from links_in(inner)


def blocks_of(step: CircuitInstruction) -> list[QuantumCircuit]:
    """The circuits inside an instruction, if it is control flow."""
    return list(step.operation.blocks) if step.is_control_flow() else []
