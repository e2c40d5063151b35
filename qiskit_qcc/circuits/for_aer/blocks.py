"""Rewriting each instruction of a circuit, inside its control flow too."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TypeAlias

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, ControlFlowOp, Qubit, Store
from qiskit.circuit.classical import expr
from qiskit.circuit.library import GlobalPhaseGate

Steps: TypeAlias = Iterable[CircuitInstruction]
# What replaces an instruction. The mapping gives its qubits' numbers in the outermost circuit.
Rule: TypeAlias = Callable[[CircuitInstruction, Mapping[Qubit, int]], Steps]


def rewritten(circuit: QuantumCircuit, rule: Rule) -> QuantumCircuit:
    """Apply ``rule`` to all but control flow. Bits that it brings in are added after the others."""
    numbers = {qubit: i for i, qubit in enumerate(circuit.qubits)}
    steps = list(rewritten_steps(circuit.data, rule, numbers))
    result = circuit.copy_empty_like()
    result.add_bits(_missing(result, bits_of(steps)))
    return extend(result, steps)


def rewritten_steps(steps: Steps, rule: Rule, numbers: Mapping[Qubit, int]) -> Steps:
    """The same for a list of instructions."""
    for step in steps:
        if blocks_of(step):
            yield _with_rewritten_blocks(step, rule, numbers)
        else:
            yield from rule(step, numbers)


def _with_rewritten_blocks(
    step: CircuitInstruction, rule: Rule, numbers: Mapping[Qubit, int]
) -> CircuitInstruction:
    blocks, bodies, added = [], [], []
    for block in blocks_of(step):
        pairs = zip(block.qubits, step.qubits, strict=True)
        inner = {own: numbers[outer] for own, outer in pairs if outer in numbers}
        bodies.append(list(rewritten_steps(block.data, rule, inner)))
        blocks.append(block.copy_empty_like())
        added += _missing(block, bits_of(bodies[-1]))
    # All blocks of one instruction need the same bits, in the same order.
    qubits, clbits = split(added)
    for block, body in zip(blocks, bodies, strict=True):
        block.add_bits([*qubits, *clbits])
        extend(block, body)
    operation = step.operation.replace_blocks(blocks)
    return CircuitInstruction(operation, [*step.qubits, *qubits], [*step.clbits, *clbits])


def in_order(circuit: QuantumCircuit, qubits: Iterable[Qubit]) -> QuantumCircuit:
    """The same circuit with its qubits renumbered. A matrix product state needs neighbours near.

    Those that are not listed come first.
    """
    listed = dict.fromkeys(qubits)
    others = [qubit for qubit in circuit.qubits if qubit not in listed]
    reordered = QuantumCircuit([*others, *listed], circuit.clbits, *circuit.cregs)
    return extend(reordered, circuit.data)


def extend(circuit: QuantumCircuit, steps: Steps) -> QuantumCircuit:
    """Append instructions whose bits the circuit has."""
    for step in steps:
        if step.name == "global_phase" and isinstance(step.operation, GlobalPhaseGate):
            circuit.global_phase += step.params[0]  # Aer has no such gate.
        else:
            circuit._append(step)
    return circuit


def blocks_of(step: CircuitInstruction) -> list[QuantumCircuit]:
    """The circuits inside an instruction, if it is control flow."""
    is_flow = step.is_control_flow() and isinstance(step.operation, ControlFlowOp)
    return list(step.operation.blocks) if is_flow else []


def all_steps(circuit: QuantumCircuit) -> Iterator[CircuitInstruction]:
    """Each instruction, and those inside it."""
    for step in circuit.data:
        yield step
        for block in blocks_of(step):
            yield from all_steps(block)


def bits_of(steps: Steps) -> Iterator[Qubit | Clbit]:
    """The bits that instructions use. A store lists none of its own, so they are looked up."""
    for step in steps:
        yield from step.qubits
        yield from step.clbits
        if step.name == "store" and isinstance(step.operation, Store):
            yield from clbits_in(step.operation.lvalue)
            yield from clbits_in(step.operation.rvalue)


def clbits_in(value: expr.Expr) -> Iterator[Clbit]:
    """The bits that an expression reads."""
    for variable in expr.iter_vars(value):
        if isinstance(variable.var, ClassicalRegister):
            yield from variable.var
        elif isinstance(variable.var, Clbit):
            yield variable.var


def split(bits: Iterable[Qubit | Clbit]) -> tuple[list[Qubit], list[Clbit]]:
    """The qubits and the classical bits, each once."""
    distinct = dict.fromkeys(bits)
    qubits = [bit for bit in distinct if isinstance(bit, Qubit)]
    return qubits, [bit for bit in distinct if isinstance(bit, Clbit)]


def free_name(name: str, circuit: QuantumCircuit) -> str:
    """A name for a new register."""
    while any(register.name == name for register in (*circuit.qregs, *circuit.cregs)):
        name += "_"
    return name


def _missing(circuit: QuantumCircuit, bits: Iterable[Qubit | Clbit]) -> list[Qubit | Clbit]:
    own = {*circuit.qubits, *circuit.clbits}
    return [bit for bit in dict.fromkeys(bits) if bit not in own]
