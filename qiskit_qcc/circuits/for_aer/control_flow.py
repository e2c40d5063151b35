"""A user's control flow in the few forms that Aer runs right.

Boxes are opened, a switch becomes conditionals, and conditions and stores become logic on single
bits. Each block is written on the bits of the outermost circuit, since Aer does not translate the
bits of a condition that stands inside another block.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import (
    CASE_DEFAULT,
    Barrier,
    BoxOp,
    BreakLoopOp,
    CircuitInstruction,
    Clbit,
    ContinueLoopOp,
    Delay,
    ForLoopOp,
    IfElseOp,
    Qubit,
    Store,
    SwitchCaseOp,
    WhileLoopOp,
)
from qiskit.circuit.classical import expr
from qiskit.circuit.library import GlobalPhaseGate

from ...errors import check_count
from ...logic.diagram import Bit
from .bit_logic import NoBitLogic, any_of, constant, equal, word_of
from .blocks import Steps, all_steps, bits_of, clbits_in, extend, split

MAX_UNROLLED_STEPS = 1_000_000

Body = list[CircuitInstruction]


class _Case(NamedTuple):
    condition: Bit
    body: Body


def with_plain_control_flow(circuit: QuantumCircuit, *, unroll: bool) -> QuantumCircuit:
    """The circuit in those forms, or `NoBitLogic`. To ``unroll`` is to write ``for`` loops out."""
    if circuit.num_input_vars:
        raise NoBitLogic("Aer takes no input variables; use a Parameter, or a classical register")
    plain = circuit.copy_empty_like(vars_mode="drop")
    plain.global_phase = 0
    return extend(plain, plain_steps(circuit, circuit.qubits, circuit.clbits, unroll=unroll))


def plain_steps(
    block: QuantumCircuit, qubits: Sequence[Qubit], clbits: Sequence[Clbit], *, unroll: bool = False
) -> Steps:
    """The instructions of a block or a definition in those forms, on the given bits."""
    return _Scope(block, qubits, clbits, unroll).steps()


class _Scope:
    """One block, and the outermost bits that its own stand for."""

    def __init__(
        self, block: QuantumCircuit, qubits: Sequence[Qubit], clbits: Sequence[Clbit], unroll: bool
    ) -> None:
        self._block, self._unroll = block, unroll
        own = [*block.qubits, *block.clbits]
        self._outer: Mapping[Any, Any] = dict(zip(own, [*qubits, *clbits], strict=True))
        # Aer keeps blocks in order only by their qubits, so one that has none borrows this.
        self._anchor = list(qubits[:1])

    def steps(self) -> Iterator[CircuitInstruction]:
        if self._block.global_phase != 0:
            yield CircuitInstruction(GlobalPhaseGate(self._block.global_phase))
        for step in self._block.data:
            qubits = [self._outer[qubit] for qubit in step.qubits]
            clbits = [self._outer[clbit] for clbit in step.clbits]
            yield from self._plain(step.replace(qubits=qubits, clbits=clbits))

    def _plain(self, step: CircuitInstruction) -> Steps:
        operation = step.operation
        if isinstance(operation, BoxOp):
            return self._body(operation.body, step)
        if isinstance(operation, IfElseOp):
            bodies = [self._body(block, step) for block in operation.blocks]
            return [self._branch(self._condition(operation.condition), *bodies)]
        if isinstance(operation, SwitchCaseOp):
            return self._switch(step)
        if isinstance(operation, WhileLoopOp):
            condition = expr.lift(self._condition(operation.condition))
            (block,) = self._blocks([self._body(operation.blocks[0], step)], clbits_in(condition))
            return [CircuitInstruction(WhileLoopOp(condition, block), block.qubits, block.clbits)]
        if isinstance(operation, ForLoopOp):
            return self._for_loop(step)
        if isinstance(operation, Store):
            return self._stores(operation)
        if isinstance(operation, Delay) and isinstance(operation.duration, expr.Expr):
            raise NoBitLogic(
                "Aer cannot time a delay that is a stretch or another expression; give it a number"
            )
        return [step]

    def _body(self, block: QuantumCircuit, step: CircuitInstruction) -> Body:
        scope = _Scope(block, step.qubits, step.clbits, self._unroll)
        scope._anchor = scope._anchor or self._anchor
        return list(scope.steps())

    def _condition(self, condition: Any) -> Bit:
        if isinstance(condition, expr.Expr):
            return word_of(condition, self._outer)[0]
        return self._is_one_of(condition[0], [condition[1]])

    def _is_one_of(self, target: Any, values: Sequence[int]) -> Bit:
        word = word_of(expr.lift(target), self._outer)
        return any_of([equal(word, constant(int(v), int(v).bit_length())) for v in values])

    def _branch(self, condition: Bit, *bodies: Body) -> CircuitInstruction:
        test = expr.lift(condition)
        blocks = self._blocks([bodies[0], *filter(None, bodies[1:])], clbits_in(test))
        return CircuitInstruction(IfElseOp(test, *blocks), blocks[0].qubits, blocks[0].clbits)

    def _blocks(self, bodies: Sequence[Body], read: Iterator[Clbit]) -> list[QuantumCircuit]:
        qubits, clbits = split([*read, *(bit for body in bodies for bit in bits_of(body))])
        if not qubits:  # The barrier stops the transpiler from taking the qubit away again.
            qubits = self._anchor
            bodies = [[*body, CircuitInstruction(Barrier(1), qubits)] for body in bodies]
        return [extend(QuantumCircuit(qubits, clbits), body) for body in bodies]

    def _switch(self, step: CircuitInstruction) -> Body:
        cases, default = [], []
        for values, block in step.operation.cases_specifier():
            if CASE_DEFAULT in values:
                default = self._body(block, step)
            else:
                matches = self._is_one_of(step.operation.target, values)
                cases.append(_Case(matches, self._body(block, step)))
        return self._halved(cases, default)

    def _halved(self, cases: Sequence[_Case], default: Body) -> Body:
        """Nested conditionals, only as deep as the logarithm of the number of cases."""
        if not cases:
            return default
        half = (len(cases) + 1) // 2
        first, rest = cases[:half], cases[half:]
        chosen = self._halved(first[:-1], first[-1].body)
        is_first = any_of([case.condition for case in first])
        return [self._branch(is_first, chosen, self._halved(rest, default))]

    def _for_loop(self, step: CircuitInstruction) -> Body:
        values, counter, block = step.operation.params
        counter = counter if counter in set(block.parameters) else None
        is_left = any(
            isinstance(each.operation, BreakLoopOp | ContinueLoopOp) for each in all_steps(block)
        )
        body = self._body(block, step)
        if is_left or not self._unroll:
            (block,) = self._blocks([body], iter(()))
            loop = ForLoopOp(values, counter, block)
            return [CircuitInstruction(loop, block.qubits, block.clbits)]
        size = len(values) * max(len(body), 1)
        check_count("the instructions of a for loop", size, least=0, most=MAX_UNROLLED_STEPS)
        if counter is None:
            return body * len(values)
        turns = (block.assign_parameters({counter: value}) for value in values)
        return [each for turn in turns for each in self._body(turn, step)]

    def _stores(self, store: Store) -> Body:
        """One store for each bit, in an order in which none is read after it was written."""
        targets, values = word_of(store.lvalue, self._outer), word_of(store.rvalue, self._outer)
        if not all(isinstance(target, expr.Var) for target in targets):
            raise NoBitLogic("Aer cannot store to a bit whose index is itself measured")
        stores = [Store(t, expr.lift(v)) for t, v in zip(targets, values, strict=True)]
        for order in (stores, stores[::-1]):
            if not _reads_what_it_wrote(order):
                return [CircuitInstruction(each) for each in order]
        raise NoBitLogic(
            "Aer cannot move a register's bits both up and down within it; store the value in "
            "another register first"
        )


def _reads_what_it_wrote(stores: Sequence[Store]) -> bool:
    written: set[Clbit] = set()
    for store in stores:
        if written.intersection(clbits_in(store.rvalue)):
            return True
        written.add(store.lvalue.var)
    return False
