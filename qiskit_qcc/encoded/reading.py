"""Reducing a user's circuit to a few kinds of operation, or saying why it cannot be encoded."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from contextlib import suppress
from itertools import groupby
from typing import Any, NoReturn

import numpy as np
import stim
from qiskit import QiskitError, QuantumCircuit
from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    Clbit,
    ControlFlowOp,
    Delay,
    Gate,
    IfElseOp,
    Instruction,
    Measure,
    Qubit,
    Reset,
    Store,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import IGate, UGate, UnitaryGate
from qiskit.quantum_info import Clifford

from .._circuits import numbered
from .._stopping import check_stop
from ..circuits.for_aer.bit_logic import NoBitLogic
from ..circuits.for_aer.blocks import bits_of, extend, split
from ..circuits.for_aer.control_flow import plain_steps
from ..circuits.for_aer.gates import parts_of
from ..errors import ApproximationWarning, QCCError, check_count, warn
from .operations import ONE, LogicalCircuit, Operation, Origin
from .outcomes import in_stim
from .unitaries import Unitaries

MAX_MEASUREMENTS = 10_000
MAX_OPERATIONS = 1_000_000
_MOST_MATRIX_QUBITS = 6


def read_circuit(circuit: QuantumCircuit) -> LogicalCircuit:
    """The operations of a Clifford circuit."""
    numbers = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    reader = _Reader(numbers, counts_rounds=circuit.layout is None)
    for position, (step, qubits) in enumerate(numbered(circuit)):
        check_stop()
        reader.read([step], Origin(position, step.name, qubits))
    operations = reader.finish()
    if reader.timed_delay:
        warn(
            ApproximationWarning,
            f"a round has no duration, so {reader.timed_delay} and each delay like it count as one "
            "round. For n rounds, write delay(n) without a unit, in a circuit that has no layout",
        )
    bits = [reader.bits.get(bit, 0) for bit in circuit.clbits]
    return LogicalCircuit(circuit.num_qubits, reader.num_measurements, operations, bits)


def _refuse(origin: Origin, cause: str) -> NoReturn:
    raise QCCError(f"{origin} cannot be encoded: {cause}")


class _Reader:
    """With ``counts_rounds``, a delay in the unit dt asks for that many rounds."""

    def __init__(self, numbers: Mapping[Qubit, int], counts_rounds: bool) -> None:
        self._numbers, self._counts_rounds = numbers, counts_rounds
        self._operations: list[Operation] = []
        self._unitaries = Unitaries(self._emit)
        self.bits: dict[Clbit, int] = {}
        self.num_measurements = 0
        self.timed_delay: Origin | None = None

    def finish(self) -> list[Operation]:
        self._unitaries.check_clifford()
        return self._operations

    def read(self, steps: Iterable[CircuitInstruction], origin: Origin) -> None:
        for step in steps:
            self._read(step, origin)

    def _emit(self, operation: Operation) -> None:
        self._operations.append(operation)
        if len(self._operations) > MAX_OPERATIONS:
            check_count("the operations of a circuit", len(self._operations), most=MAX_OPERATIONS)

    def _read(self, step: CircuitInstruction, origin: Origin) -> None:
        operation, qubits = step.operation, tuple(self._numbers[qubit] for qubit in step.qubits)
        if isinstance(operation, ControlFlowOp | Store):
            self._read_classical(step, origin)
        elif getattr(operation, "is_parameterized", bool)():
            _refuse(origin, "it has a parameter without a value; call assign_parameters first")
        elif isinstance(operation, Barrier):
            self._emit(Operation("barrier", qubits, origin))
        elif isinstance(operation, Delay) or _is_id(operation):
            if rounds := self._rounds(operation, origin):
                self._emit(Operation("idle", qubits, origin, rounds))
        elif isinstance(operation, Measure | Reset):
            self._unitaries.check_clifford(*qubits)
            self._emit(Operation(operation.name, qubits, origin, self.num_measurements))
            if step.clbits:
                count = self.num_measurements + 1
                self.num_measurements = check_count("measurements", count, most=MAX_MEASUREMENTS)
                self.bits[step.clbits[0]] = ONE << count
        elif isinstance(operation, Gate) and len(qubits) <= 2 and hasattr(operation, "__array__"):
            if qubits:
                self._unitaries.apply(np.asarray(operation, complex), qubits, origin)
        else:
            self._read_plain(_parts(operation, origin), step, origin)

    def _rounds(self, operation: Instruction, origin: Origin) -> int:
        if not isinstance(operation, Delay):
            return 1
        if self._counts_rounds and operation.unit == "dt":
            return int(operation.duration)
        if operation.duration == 0:
            return 0
        self.timed_delay = self.timed_delay or origin
        return 1

    def _read_classical(self, step: CircuitInstruction, origin: Origin) -> None:
        qubits, clbits = split(bits_of([step]))
        alone = extend(QuantumCircuit(qubits, clbits), [step])
        self._read_plain(alone, step.replace(clbits=clbits), origin)

    def _read_plain(self, block: QuantumCircuit, step: CircuitInstruction, origin: Origin) -> None:
        """Boxes and for loops are opened, and conditions become logic on single bits."""
        try:
            steps = list(plain_steps(block, step.qubits, step.clbits, unroll=True))
        except NoBitLogic:
            _refuse(origin, "classical variables, arithmetic and stretches are not supported")
        for each in steps:
            operation = each.operation
            if isinstance(operation, Store):
                self.bits[operation.lvalue.var] = self._parity(operation.rvalue, origin)
            elif isinstance(operation, IfElseOp):
                self._read_conditional(operation, ONE, origin)
            elif isinstance(operation, ControlFlowOp):
                kind = "a while loop" if isinstance(operation, WhileLoopOp) else "leaving a loop"
                _refuse(origin, f"results are decoded after the run, so {kind} cannot use them")
            else:
                self._read(each, origin)

    def _read_conditional(self, operation: IfElseOp, outer: int, origin: Origin) -> None:
        """A conditional, which stands inside others whose condition is ``outer``."""
        parity = self._parity(operation.condition, origin)
        for body, own in zip(operation.blocks, (parity, parity ^ ONE), strict=False):
            condition = _both(outer, own, origin)
            for is_nested, steps in groupby(body.data, lambda s: isinstance(s.operation, IfElseOp)):
                if is_nested:
                    for step in steps:
                        self._read_conditional(step.operation, condition, origin)
                else:
                    self._read_paulis(steps, body, condition, origin)

    def _read_paulis(
        self,
        steps: Iterable[CircuitInstruction],
        body: QuantumCircuit,
        condition: int,
        origin: Origin,
    ) -> None:
        inner = _Reader({qubit: i for i, qubit in enumerate(body.qubits)}, counts_rounds=True)
        inner.read(steps, origin)
        gates = [each for each in inner.finish() if each.kind not in ("barrier", "idle")]
        pauli = None
        if not inner.bits and all(each.kind in ("clifford", "cx", "swap") for each in gates):
            with suppress(ValueError):
                pauli = stim.Tableau.from_circuit(in_stim(gates)).to_pauli_string()
        if pauli is None:
            _refuse(origin, "results are decoded after the run, so only Paulis can depend on them")
        for kind, is_hit in zip("xz", pauli.to_numpy(), strict=True):
            for place in np.flatnonzero(is_hit):
                qubit = self._numbers[body.qubits[place]]
                self._unitaries.check_clifford(qubit)
                self._emit(Operation(kind, (qubit,), origin, condition))

    def _parity(self, node: expr.Expr, origin: Origin) -> int:
        """Logic on single bits as a parity of results."""
        if isinstance(node, expr.Value):
            return ONE * bool(node.value)
        if isinstance(node, expr.Var):
            return self.bits.get(node.var, 0)
        if isinstance(node, expr.Unary):
            return self._parity(node.operand, origin) ^ ONE
        a, b = self._parity(node.left, origin), self._parity(node.right, origin)
        if node.op.name == "BIT_XOR":
            return a ^ b
        # OR is AND with everything negated.
        flip = ONE * node.op.name.endswith("OR")
        return _both(a ^ flip, b ^ flip, origin) ^ flip


def _both(a: int, b: int, origin: Origin) -> int:
    """The AND of two parities, if that is a parity too."""
    a, b = sorted((a, b))
    if a in (0, b ^ ONE):
        return 0
    if a in (ONE, b):
        return b
    _refuse(
        origin,
        "it must depend on a parity of results, such as one bit or expr.bit_xor of several. Nested "
        "conditions, or a register of several bits compared with a number, are no parity",
    )


def _is_id(operation: Any) -> bool:
    """From OpenQASM 3, Qiskit imports id as U(0, 0, 0)."""
    return isinstance(operation, IGate) or (
        isinstance(operation, UGate) and not any(operation.params)
    )


def _parts(operation: Any, origin: Origin) -> QuantumCircuit:
    is_matrix = isinstance(operation, UnitaryGate) or (
        hasattr(operation, "__array__") and getattr(operation, "definition", True) is None
    )
    if is_matrix and operation.num_qubits <= _MOST_MATRIX_QUBITS:
        with suppress(QiskitError):  # Qiskit's own synthesis would not keep it Clifford.
            return Clifford.from_matrix(np.asarray(operation, complex)).to_circuit()
    with suppress(QCCError):
        if not is_matrix and (parts := parts_of(operation)).num_qubits == operation.num_qubits:
            return parts
    _refuse(origin, "it is no Clifford gate, measurement or reset")
