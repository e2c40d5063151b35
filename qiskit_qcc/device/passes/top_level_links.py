"""Before Qiskit's passes: bringing each link to the top level, and refusing what cannot run."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    Clbit,
    ControlledGate,
    Delay,
    Gate,
    Instruction,
    Qubit,
)
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator
from qiskit.transpiler import Target

from ...circuits.for_aer.bit_logic import NoBitLogic
from ...circuits.for_aer.blocks import Steps, bits_of, blocks_of, extend, rewritten, rewritten_steps
from ...circuits.for_aer.control_flow import plain_steps, with_plain_control_flow
from ...circuits.for_aer.gates import parts_of
from ...circuits.link import Link
from ...circuits.transmit import asks_for_ancillas, link_of, links_in
from ...decoding.detector import DetectorDecoder
from ...errors import BackendError, ChannelError, QCCError
from ...noise.channel import PauliChannel
from ...noise.instructions import measures, resets, standard_names
from ..link import check_fits, check_terminated
from ..result_correction import check_not_transpiled
from ..rules import check_rules

NAME = "qcc_pending"
_NOISE = ("quantum_channel", "kraus", "roerror", "superop", "qerror_loc")
_NO_NOISE = (
    "a device cannot run noise, such as {}. Its own gates and delays are the noise there: give the "
    "link the channel None, a Delay, or a circuit of delays and gates. LinkExperiment injects "
    "random Pauli errors as gates, and LinkSampler simulates any noise"
)


class PendingLink(Instruction):
    """A link that has no place on the device yet. Its channel is a circuit on all its qubits.

    Attributes:
        readers: If it is corrected after the run, the bits that measure each logical qubit.
    """

    def __init__(self, link: Link) -> None:
        super().__init__(NAME, link.stream.num_logical_qubits, 0, [])
        self.link = link
        self.readers: list[list[Clbit]] | None = None


def with_pending_links(
    circuit: QuantumCircuit, target: Target, feed_forward: bool
) -> QuantumCircuit:
    """The circuit with its loops unrolled, its sub-circuits opened, and its links checked."""
    check_not_transpiled(circuit, target.num_qubits, feed_forward)
    circuit = _opened(circuit)
    for i, step in enumerate(circuit.data):
        if link := link_of(step):
            check_fits(check_terminated(link.stream, "a link on a device"), target)
            pending = PendingLink(_for_device(link, asks_for_ancillas(step)))
            circuit.data[i] = step.replace(operation=pending)
        elif any(any(links_in(block)) for block in blocks_of(step)):
            raise BackendError(
                f"a Transmit stands inside {step.name}. A link measures, and a device allows no "
                "measurement inside a conditional, and no loop"
            )
    check_rules(circuit)
    if not feed_forward:
        _find_readers(circuit, "if_else" in target)
    return circuit


def _opened(circuit: QuantumCircuit) -> QuantumCircuit:
    """Qiskit goes by names, so to it a sub-circuit called ``h`` would be a Hadamard."""

    def opened(step: CircuitInstruction, _: object) -> Steps:
        if _is_users_own(step.operation):
            parts = plain_steps(parts_of(step.operation), step.qubits, step.clbits, unroll=True)
            return rewritten_steps(parts, opened, {})
        if step.name in _NOISE:
            raise ChannelError(_NO_NOISE.format(f"the instruction {step.name!r}"))
        if isinstance(step.operation, Gate) and standard_names(step.operation):
            # Qiskit's optimization fails on a gate without a matrix, and skips what is no gate.
            return [step.replace(operation=Instruction(step.name, 1, 0, []))]
        return [step]

    with suppress(NoBitLogic):  # Variables and stretches, which a device may well have.
        circuit = with_plain_control_flow(circuit, unroll=True)
    return rewritten(circuit, opened)


def _is_users_own(operation: Any) -> bool:
    """Qiskit's library is left to Qiskit's synthesis, with the user's options for that."""
    kind = getattr(operation, "base_class", type(operation))
    package = kind.__module__.partition(".")[0]
    if kind is AnnotatedOperation:  # Qiskit's synthesis fails on some of these.
        return True
    if package in ("qiskit", "qiskit_aer") and kind not in (Gate, Instruction, ControlledGate):
        return False
    return getattr(operation, "definition", None) is not None or hasattr(operation, "__array__")


@lru_cache(maxsize=32)  # The same object again, so that its chain and its rules are found once.
def _for_device(link: Link, ancillas: bool) -> Link:
    if isinstance(link.decoder, DetectorDecoder):
        raise QCCError(
            "a DetectorDecoder belongs to another circuit than the device's. Give the decoder by "
            "name: it then knows the calibration data"
        )
    if link.erasure:
        raise ChannelError(_NO_NOISE.format("erasure"))
    channel = _channel_circuit(link)
    if channel.parameters:
        raise ChannelError("the channel of a link can have no parameter; bind it first")
    return replace(link, channel=channel, receiver="ancilla" if ancillas else "unencode")


def _channel_circuit(link: Link) -> QuantumCircuit:
    channel, circuit = link.channel, QuantumCircuit(link.stream.num_qubits)
    if channel is None or channel == PauliChannel(0, 0, 0):
        return circuit
    if isinstance(channel, Operator) and channel.is_unitary():
        channel = UnitaryGate(channel)
    if not isinstance(channel, QuantumCircuit | Gate | Delay):
        raise ChannelError(_NO_NOISE.format(f"this {type(channel).__name__}"))
    own = channel
    if not isinstance(own, QuantumCircuit):
        own = QuantumCircuit(channel.num_qubits).compose(channel)
    if any(isinstance(bit, Clbit) for bit in bits_of(own.data)):
        raise ChannelError("the channel must use no classical bits")
    for first in range(0, circuit.num_qubits, own.num_qubits):
        places = dict(zip(own.qubits, circuit.qubits[first:], strict=False))
        extend(circuit, (s.replace(qubits=[places[q] for q in s.qubits]) for s in own.data))
    return _opened(circuit)


def _find_readers(circuit: QuantumCircuit, has_conditionals: bool) -> None:
    """Note which bits each link's corrections flip, or refuse a link that needs them sooner."""
    cause = "feed_forward is off" if has_conditionals else "the backend has no conditionals"
    # The readers of the logical qubit whose correction each qubit and bit still lacks.
    lacking: dict[Qubit | Clbit, list[Clbit]] = {}
    measured: set[int] = set()
    for step in circuit.data:
        if measures(step.operation):
            lacking.pop(step.clbits[0], None)
            if step.qubits[0] in lacking:
                lacking[step.clbits[0]] = lacking[step.qubits[0]]
                measured.add(id(lacking[step.qubits[0]]))
        if resets(step.operation):  # A reset state needs no correction.
            lacking.pop(step.qubits[0], None)
        elif not _lets_correction_wait(step) and lacking.keys() & set(bits_of([step])):
            what = "another link" if step.name == NAME else repr(step.name)
            raise BackendError(
                f"{cause}, so a link can only be corrected after the run, and only measurements "
                f"and resets may follow it. Here {what} does"
            )
        if step.name == NAME and step.operation.link.decoder is not None:
            step.operation.readers = [[] for _ in step.qubits]
            lacking.update(zip(step.qubits, step.operation.readers, strict=True))
    for bit, readers in lacking.items():
        if isinstance(bit, Clbit):
            readers.append(bit)
    alive = {id(readers) for readers in lacking.values()}
    for step in circuit.data:
        own = set(map(id, step.operation.readers or ())) if step.name == NAME else set()
        if own & alive and not own & measured:
            raise BackendError(
                f"{cause}, so a link can only be corrected in the bits that measure it, and this "
                "one has none; measure before you transpile"
            )


def _lets_correction_wait(step: CircuitInstruction) -> bool:
    return step.name in ("barrier", "delay") or measures(step.operation)
