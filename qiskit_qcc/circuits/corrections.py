"""A decoder written into a circuit, as classical logic and conditional Pauli gates."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr
from scipy import sparse

from ..algebra import words
from ..decoding.decoder import A_DECODER, Decoder
from ..decoding.viterbi import ViterbiDecoder
from ..decoding.window import Rule, WindowDecoder
from ..errors import LimitError, QCCError, check_type
from ..trellis.automaton import Automaton, Stage
from ..trellis.automaton_kernel import PATH_BYTES
from .encoders import syndrome_circuit
from .logic import UNDEFINED, Bit, Diagram, parity

MAX_TABLE_INPUTS = 16
_WORK_BITS = 128
_ALTERNATIVES = (
    "use a WindowDecoder, which is approximate, or decode after the run with predict_batch and "
    "flip the results"
)


def correction_circuit(decoder: Decoder, *, ancillas: int | None = None) -> QuantumCircuit:
    """`syndrome_circuit`, followed in the same shot by the correction that ``decoder`` gives.

    The correction equals ``decoder.decode`` on every syndrome, and the size is linear in the
    length. The logic keeps its intermediate bits in the registers ``work0``, ``work1``, ....

    Args:
        decoder: A `WindowDecoder`, or a `ViterbiDecoder` whose kernel is a small automaton: a code
            with few states, and a channel such as the depolarizing one. Others are refused.
        ancillas: As in `syndrome_circuit`.
    """
    check_type(decoder, Decoder, A_DECODER)
    if not isinstance(decoder, ViterbiDecoder | WindowDecoder):
        raise QCCError(
            f"a {type(decoder).__name__} cannot be written into a circuit: {_ALTERNATIVES}"
        )
    if not fits_circuit(decoder):
        raise LimitError(
            "exact Viterbi decoding fits a circuit only as an automaton whose tables have at most "
            f"{MAX_TABLE_INPUTS} inputs, and this code and channel have none: {_ALTERNATIVES}"
        )
    circuit = syndrome_circuit(decoder.stream, ancillas=ancillas)
    circuit.name = "correction"
    program = _Program(circuit, decoder.stream.num_qubits)
    syndrome = [expr.lift(bit) for bit in circuit.cregs[0]]
    if isinstance(decoder, WindowDecoder):
        _write_window(program, decoder, syndrome)
    else:
        for rows, automaton, flips in _automata(decoder):
            _write_automaton(program, automaton, [syndrome[row] for row in rows], flips)
    return circuit


def fits_circuit(decoder: Decoder) -> bool:
    """Whether `correction_circuit` can write this decoder."""
    if not isinstance(decoder, ViterbiDecoder):
        return isinstance(decoder, WindowDecoder)
    return all(
        automaton and all(_inputs(stage)[2] <= MAX_TABLE_INPUTS for stage in automaton.stages)
        for _, automaton, _ in _automata(decoder)
    )


def rule_expression(
    rule: Rule, syndrome: Sequence[Bit], keep: Callable[[Bit], Bit] | None = None
) -> Bit:
    """The guess of a window rule, from the syndrome bits."""
    rising = range(len(rule.window))
    inward = sorted(rising, key=lambda i: abs(2 * i + 1 - len(rising)))
    diagram = Diagram.smallest([rule.table], [rising, rising[::-1], inward])
    (looked_up,) = diagram.expressions([syndrome[i] for i in rule.window], keep)
    return parity([looked_up, *(syndrome[i] for i in rule.linear)])


def apply_if(circuit: QuantumCircuit, condition: Bit, gate: str, *arguments: Any) -> None:
    """Apply a one-qubit gate under a flat condition."""
    if condition is True:
        getattr(circuit, gate)(*arguments)
    elif condition is not False:
        with circuit.if_test(condition):
            getattr(circuit, gate)(*arguments)


class _Program:
    """Writes stores and conditional gates, and adds work bits as they are needed."""

    def __init__(self, circuit: QuantumCircuit, size: int) -> None:
        self.circuit, self.size = circuit, size
        self._unused: list[Clbit] = []
        self._scratch: list[Clbit] = []
        self._in_use = 0

    def keep(self, value: Bit) -> Bit:
        """Store a value for good."""
        return value if isinstance(value, bool) else self._store(self._new_bit(), value)

    def hold(self, value: Bit) -> Bit:
        """Store a value until the next `release`."""
        if isinstance(value, bool):
            return value
        if self._in_use == len(self._scratch):
            self._scratch.append(self._new_bit())
        self._in_use += 1
        return self._store(self._scratch[self._in_use - 1], value)

    def release(self) -> None:
        """Let the held bits be overwritten."""
        self._in_use = 0

    def flip(self, condition: Bit, gate: str, qubit: int) -> None:
        """Apply a Pauli gate under a condition."""
        if qubit < self.size:  # The last symbol of a CSS half may hold an idle bit.
            apply_if(self.circuit, condition, gate, qubit)

    def _new_bit(self) -> Clbit:
        if not self._unused:
            register = ClassicalRegister(_WORK_BITS, f"work{len(self.circuit.cregs) - 1}")
            self.circuit.add_register(register)
            self._unused = register[::-1]
        return self._unused.pop()

    def _store(self, bit: Clbit, value: Bit) -> Bit:
        self.circuit.store(bit, value)
        return expr.lift(bit)


# For the symbol at some place: each gate, its qubit, and the symbols that call for it.
_Flips = Callable[[int], list[tuple[str, int, tuple[int, int]]]]


def _automata(decoder: ViterbiDecoder) -> Iterator[tuple[Sequence[int], Any, _Flips]]:
    """Each automaton of a decoder, or None, with the syndrome bits that it reads."""
    solver = decoder.solver
    if not solver.split:
        rows = range(decoder.stream.num_stabilizers)
        yield (
            rows,
            solver.joint.automaton,
            lambda q: [("x", q, (words.X, words.Y)), ("z", q, (words.Y, words.Z))],
        )
        return
    (x_rows, x_half), (z_rows, z_half) = solver.split.halves
    yield (
        x_rows.tolist(),
        x_half.automaton,
        lambda j: [("x", 2 * j, (1, 3)), ("x", 2 * j + 1, (2, 3))],
    )
    yield (
        z_rows.tolist(),
        z_half.automaton,
        lambda j: [("z", 2 * j, (1, 3)), ("z", 2 * j + 1, (2, 3))],
    )


def _inputs(stage: Stage) -> tuple[int, int, int]:
    """The bits of a vector's number, of a row of the tables, and of an entry."""
    vector = (stage.vectors - 1).bit_length()
    return vector, vector + stage.bits, vector + stage.bits + stage.sections[-1].bits_out


def _diagram(values: Any, tests: Sequence[Callable[[Any], Any]], groups: Sequence[int]) -> Diagram:
    """A diagram for tests on ``values``, whose index is made of groups of bits, lowest first."""
    size = sum(groups)
    tables = []
    for test in tests:
        table = np.full(1 << size, UNDEFINED, np.uint8)
        table[: len(values)] = test(values)
        tables.append(table)
    parts = np.split(np.arange(size), np.cumsum(groups)[:-1])
    orders = [np.concatenate(order).tolist() for order in itertools.permutations(parts)]
    return Diagram.smallest(tables, orders + [order[::-1] for order in orders])


def _write_automaton(
    program: _Program, automaton: Automaton, syndrome: list[Bit], flips: _Flips
) -> None:
    """The forward pass stores the number of each vector, and the trace back reads them."""
    for target, source in automaton.matrix.operations.tolist():
        syndrome[target] = program.keep(parity([syndrome[target], syndrome[source]]))
    bits = iter([syndrome[row] for row in automaton.matrix.order])
    forward: dict[int, Diagram] = {}
    backward: dict[int, Diagram] = {}
    kinds, rows = automaton.kind.tolist(), []
    vector: list[Bit] = [True]
    for kind in kinds:
        stage = automaton.stages[kind]
        width = _inputs(stage)[0]
        rows.append([next(bits) for _ in range(stage.bits)] + (vector + [False] * width)[:width])
        if kind not in forward:
            tests = [_bit(i) for i in range(int(stage.following.max()).bit_length())]
            forward[kind] = _diagram(stage.following, tests, [stage.bits, width])
        vector = [program.keep(bit) for bit in forward[kind].expressions(rows[-1], program.hold)]
        program.release()

    state: list[Bit] = []
    place = automaton.matrix.num_symbols
    for kind, row in zip(reversed(kinds), reversed(rows), strict=True):
        stage = automaton.stages[kind]
        length, before = len(stage.sections), stage.sections[0].bits_in
        place -= length
        gates = [
            (PATH_BYTES - length + j, *flip) for j in range(length) for flip in flips(place + j)
        ]
        if kind not in backward:
            tests = [_state_bit(i) for i in range(before)] + [
                _symbol(byte, among) for byte, *_, among in gates
            ]
            groups = [len(state), stage.bits, _inputs(stage)[0]]
            backward[kind] = _diagram(np.concatenate(stage.survivors), tests, groups)
        results = backward[kind].expressions(state + row, program.hold)
        for condition, (_, gate, qubit, _) in zip(results[before:], gates, strict=True):
            program.flip(condition, gate, qubit)
        state = [program.keep(bit) for bit in results[:before]]
        program.release()


def _bit(i: int) -> Callable[[Any], Any]:
    return lambda values: values >> i & 1


def _state_bit(i: int) -> Callable[[Any], Any]:
    return lambda paths: paths[:, 0] >> i & 1


def _symbol(byte: int, among: tuple[int, int]) -> Callable[[Any], Any]:
    return lambda paths: np.isin(paths[:, byte], among)


def _write_window(program: _Program, decoder: WindowDecoder, syndrome: list[Bit]) -> None:
    """Undo each syndrome bit with its destabilizer, and each guess with its logical operator."""
    stream, guesses = decoder.stream, []
    for rule in itertools.chain(*decoder.rules):
        guesses.append(program.keep(rule_expression(rule, syndrome, program.hold)))
        program.release()
    causes = syndrome + guesses
    for gate, axis in (("x", words.Z), ("z", words.X)):
        parts = sparse.vstack(
            [p.part(axis) for p in (stream.parts.destabilizers, *stream.parts.logicals)]
        )
        for qubit, rows in enumerate(parts.T.tolil().rows):
            program.flip(parity([causes[row] for row in rows]), gate, qubit)
