"""The encoder, the un-encoder and syndrome extraction."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from typing import Any

from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit, QuantumRegister

from .._progress import working
from ..algebra import words
from ..codes.block import A_STREAM, Block
from ..errors import QCCError, check_count, check_type
from ..extraction.schedule import Schedule, check_schedule
from ..synthesis.lowering import Instruction, inverse, on_line

MAX_CIRCUIT_QUBITS = 1_000_000


def circuit_size(stream: Block) -> int:
    """The number of qubits of a stream that is small enough for a circuit."""
    check_type(stream, Block, A_STREAM)
    name = "the number of qubits in a circuit"
    return check_count(name, stream.num_qubits, most=MAX_CIRCUIT_QUBITS)


def blank_circuit(stream: Block, name: str) -> QuantumCircuit:
    """An empty circuit on the qubits of ``stream``."""
    size = circuit_size(stream)
    halves = [QuantumRegister(stream.num_ebits, "ebit")] if stream.num_ebits else []
    return QuantumCircuit(QuantumRegister(size, "q"), *halves, name=name)


def append(circuit: QuantumCircuit, instructions: Iterable[Instruction]) -> QuantumCircuit:
    """Add standard gates to ``circuit``."""
    for name, qubits in instructions:
        getattr(circuit, name)(*qubits)
    return circuit


@working("Building the encoder")
def encoder_circuit(stream: Block) -> QuantumCircuit:
    """The encoder, layer by layer, in the gates h, s, sdg, x, y, z, cx, cy and cz.

    It takes the logical qubits at ``stream.data_qubits``, and ``|0>`` everywhere else. For an
    assisted code it begins by making the ebits.

    >>> import qiskit_qcc as qcc
    >>> code = qcc.catalog.get("ot-5-1-2")
    >>> short, long = (encoder_circuit(code.stream(frames)) for frames in (10, 20))
    >>> (long.num_nonlocal_gates() - short.num_nonlocal_gates()) / 10, long.depth() - short.depth()
    (6.0, 0)
    """
    return append(blank_circuit(stream, "encoder"), stream.parts.instructions)


def unencoder_circuit(stream: Block) -> QuantumCircuit:
    """The inverse of the encoder, ordered so that each gate runs once its qubits have arrived."""
    return append(blank_circuit(stream, "unencoder"), on_line(inverse(stream.parts.instructions)))


def measuring_unencoder(stream: Block) -> tuple[QuantumCircuit, list[list[int]]]:
    """Un-encode, and measure the qubits that this frees into the register ``freed``.

    Also return, for each stabilizer, the bits whose XOR is its bit of the syndrome.
    """
    circuit, freed = unencoder_circuit(stream), stream.parts.ancillas
    circuit.add_register(ClassicalRegister(len(freed), "freed"))
    circuit.measure(freed.tolist(), circuit.clbits)
    return circuit, stream.parts.ancilla_checks.letters[:, freed].tolil().rows.tolist()


@working("Building the syndrome circuit")
def syndrome_circuit(
    stream: Block, *, ancillas: int | None = None, schedule: Schedule | None = None
) -> QuantumCircuit:
    """Measure each stabilizer with an ancilla. Bit i of the register ``syndrome`` is stabilizer i.

    Args:
        stream: The code. Its qubits come first in the circuit.
        ancillas: How many ancillas to reset and reuse. By default each stabilizer gets a fresh
            one, and the depth does not depend on the length.
        schedule: The layer of each gate, as from `find_schedule`. That makes the circuit shallow,
            and limits how far a fault on an ancilla spreads. Any flags follow the ancillas, and are
            measured into the register ``flags``: all 0 without faults.
    """
    circuit = blank_circuit(stream, "syndrome")
    if schedule is not None:
        check_schedule(schedule, stream)
        if ancillas is not None:
            raise QCCError("a schedule gives each stabilizer its own ancilla: leave ancillas out")
        if len(schedule.parts.checks.rows) > stream.num_stabilizers:
            raise QCCError(
                "this schedule measures redundant checks too, which are no part of a syndrome; "
                "use a MemoryExperiment, or code.stream(1) in place of code.block()"
            )
    if stream.num_ebits:
        raise QCCError(
            "an assisted code is read by un-encoding and measuring: use unencoder_circuit, "
            "simulate with receiver='unencode', or a LinkSampler under Pauli noise"
        )
    count = stream.num_stabilizers
    pool = AncillaRegister(
        count if ancillas is None else min(check_count("ancillas", ancillas), count), "ancilla"
    )
    syndrome = ClassicalRegister(count, "syndrome")
    circuit.add_register(pool, syndrome)
    if schedule is None:
        extract(circuit, stream, pool, syndrome)
        return circuit
    if flags := schedule.num_flags:
        circuit.add_register(AncillaRegister(flags, "flag"), ClassicalRegister(flags, "flags"))
    gates = schedule.parts
    append(circuit, itertools.chain(gates.turns, *gates.layers, gates.turns))
    for row in stream.parts.checks.negative.nonzero()[0]:
        circuit.x(pool[int(row)])
    circuit.measure(circuit.ancillas, circuit.clbits)
    return circuit


def extract(
    circuit: QuantumCircuit,
    stream: Block,
    pool: Sequence[Any],
    bits: Sequence[Any],
    used: bool = False,
) -> None:
    """Append one round of extraction. ``used`` says that the ancillas need a reset first."""
    checks = stream.parts.checks
    terms = [checks.terms(row) for row in range(len(checks))]
    order = _in_layers(terms) if len(pool) >= len(terms) else range(len(terms))
    for row in order:
        ancilla = pool[row % len(pool)]
        if used or row >= len(pool):
            circuit.reset(ancilla)
        circuit.h(ancilla)
        for qubit, letter in terms[row]:
            getattr(circuit, "c" + words.LETTERS[letter].lower())(ancilla, qubit)
        circuit.h(ancilla)
        if checks.negative[row]:
            circuit.x(ancilla)
        circuit.measure(ancilla, bits[row])


def _in_layers(terms: Sequence[Sequence[tuple[int, int]]]) -> list[int]:
    """Group stabilizers that share no qubit. One after the other, they would form a long chain."""
    taken: dict[int, set[int]] = {}
    layers = []
    for row in terms:
        busy = set().union(*(taken.setdefault(qubit, set()) for qubit, _ in row))
        layers.append(next(layer for layer in itertools.count() if layer not in busy))
        for qubit, _ in row:
            taken[qubit].add(layers[-1])
    return sorted(range(len(terms)), key=layers.__getitem__)
