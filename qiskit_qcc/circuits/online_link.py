"""A link that is corrected as it flows.

It is the link of `simulate`, noise included, put in an order that needs few qubits at a time. Marks
stand in for the decoder while that order is found, and are then replaced by its logic.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Clbit, Instruction

from ..codes.stream import Stream
from ..errors import ApproximationWarning, warn
from ..logic.online import OnlineProgram, OnlineViterbi
from ..noise.channel import channel_table
from ..noise.inline import errors_in
from ..synthesis.lowering import inverse, rotations
from .assembly import Assembly, assemble
from .encoders import append
from .for_aer.blocks import extend
from .for_aer.dilation import for_users_simulator
from .for_aer.stores import with_stores_in_blocks
from .for_aer.users_gates import for_any_method
from .link import Link
from .reuse import with_wires_reused


class _Settle(Instruction):
    """Where a window is searched: after its syndrome, and after the window before it."""

    def __init__(self, window: int, bits: int) -> None:
        super().__init__("settle", 0, bits, [])
        self.window = window


class _Correct(Instruction):
    """Where a logical qubit is corrected: after its last window."""

    def __init__(self, logical: int) -> None:
        super().__init__("correct", 1, 1, [])
        self.logical = logical


def online_link(
    link: Link,
    delay: int,
    basis: str,
    prepare: Sequence[QuantumCircuit],
    receive: Sequence[QuantumCircuit],
) -> QuantumCircuit:
    """The circuit for Aer. ``prepare`` and ``receive`` have a circuit for each frame, or none."""
    stream = link.stream
    assert isinstance(stream, Stream)
    table = channel_table(link.decoder_channel(), stream.num_qubits)
    is_even = np.allclose(table, table[0], rtol=1e-9, atol=0)
    decoder = OnlineViterbi(stream, table[:1] if is_even else table, delay)
    if decoder.is_rounded:
        warn(
            ApproximationWarning,
            "the channel's log-probabilities were rounded to within 0.02 for the logic in the "
            "circuit, so errors that are nearly as likely as each other may change places",
        )
    assembly = assemble(link, ancillas=1 if link.noise.is_ideal else None)
    _sort_errors(assembly.channel)
    wide, data = assembly.blank("wide"), stream.data_qubits
    wide.add_register(results := ClassicalRegister(len(data), "data"))
    _add_users_gates(wide, prepare, data, assembly)
    append(wide, rotations(basis, () if prepare else data))
    assembly.append_to(wide)
    _add_marks(wide, decoder, assembly.detectors)
    _add_users_gates(wide, receive, data, assembly)
    append(wide, inverse(rotations(basis, data)))
    wide.measure(data, results)
    assembly.report()

    narrow = with_wires_reused(wide, [wide.qubits[qubit] for qubit in stream.parts.ancillas])
    narrow = for_users_simulator(narrow, link.noise)
    return with_stores_in_blocks(_with_logic(narrow, decoder, assembly.detectors, results))


def _sort_errors(channel: QuantumCircuit) -> None:
    """Pauli errors commute, so no early qubit need wait for an error on late ones."""
    if all(noise.is_pauli for noise in errors_in(channel)):
        steps = sorted(channel.data, key=lambda s: max(channel.find_bit(q).index for q in s.qubits))
        channel.clear()
        extend(channel, steps)


def _add_users_gates(
    wide: QuantumCircuit, frames: Sequence[QuantumCircuit], data: list[int], assembly: Assembly
) -> None:
    """For the noise model, their qubits are numbered as the logical qubits."""
    own = QuantumCircuit(len(data))
    for number, frame in enumerate(frames):
        first = number * frame.num_qubits
        own.compose(frame, range(first, first + frame.num_qubits), inplace=True)
    own = for_any_method(own, assembly.placement)
    wide.add_bits(helpers := own.qubits[len(data) :])
    wide.compose(own, [*data, *helpers], inplace=True, copy=False)


def _add_marks(wide: QuantumCircuit, decoder: OnlineViterbi, detectors: list[list[int]]) -> None:
    """A bit for each window, which is never written, keeps the marks in their order."""
    bits, data, arrived = wide.clbits[:], decoder.stream.data_qubits, 0
    wide.add_bits(tokens := [Clbit() for _ in decoder.windows])
    for number, window in enumerate(decoder.windows):
        needed = sorted({bit for new in detectors[arrived : window.arrived] for bit in new})
        used = [*(bits[bit] for bit in needed), *tokens[max(number - 1, 0) : number + 1]]
        wide._append(CircuitInstruction(_Settle(number, len(used)), (), used))
        arrived = window.arrived
    for logical, number in enumerate(decoder.last_window):
        qubit = wide.qubits[data[logical]]
        wide._append(CircuitInstruction(_Correct(logical), [qubit], [tokens[number]]))


def _with_logic(
    narrow: QuantumCircuit,
    decoder: OnlineViterbi,
    detectors: list[list[int]],
    results: ClassicalRegister,
) -> QuantumCircuit:
    checks_of = defaultdict(list)
    for row, bits in enumerate(detectors):
        for bit in bits:
            checks_of[narrow.clbits[bit]].append(row)
    wires = QuantumRegister(name="q", bits=narrow.qubits)
    body = QuantumCircuit(wires, results)
    program = OnlineProgram(decoder, body)
    for step in narrow.data:
        if isinstance(step.operation, _Settle):
            program.settle(step.operation.window)
        elif isinstance(step.operation, _Correct):
            program.correct(step.operation.logical, body.find_bit(step.qubits[0]).index)
        elif step.clbits and step.clbits[0] in checks_of:
            body._append(step.replace(clbits=[program.measured]))
            program.read(checks_of[step.clbits[0]])
        else:
            body._append(step)
    # Under Kraus noise, Aer drops the bits above the last one measured, so the results come last.
    return extend(QuantumCircuit(wires, *body.cregs[1:], results, name="streaming_link"), body.data)
