"""Keeping a decoder's long logic fast on Aer.

Once a circuit has any control flow, Aer's compiler widens every store to all bits of its block, so
time and memory grow as the square of the logic.
"""

from __future__ import annotations

import itertools

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, IfElseOp
from qiskit.circuit.classical import expr
from qiskit.circuit.controlflow import CONTROL_FLOW_OP_NAMES

from .blocks import bits_of, extend

try:
    from qiskit_aer.library.control_flow_instructions import AerJump, AerMark
except ImportError:  # They are not public.
    AerJump = AerMark = None

# Up to this many stores, their widening does no harm.
_FEW_STORES = 500
_STORES_PER_BLOCK = 16


def with_stores_in_blocks(circuit: QuantumCircuit) -> QuantumCircuit:
    """Put long runs of stores into small blocks that always run, for a plain ``AerSimulator``."""
    if circuit.count_ops().get("store", 0) <= _FEW_STORES:
        return circuit
    grouped, always = circuit.copy_empty_like(), expr.lift(True)
    for is_store, run in itertools.groupby(circuit.data, lambda step: step.name == "store"):
        if not is_store:
            extend(grouped, run)
        while stores := list(itertools.islice(run, _STORES_PER_BLOCK)):
            bits = list(dict.fromkeys(bits_of(stores)))
            # Aer keeps blocks in order only by their qubits, so each needs one. The barrier stops
            # the transpiler from taking it away.
            block = extend(QuantumCircuit(circuit.qubits[:1], bits), stores)
            block.barrier()
            grouped._append(CircuitInstruction(IfElseOp(always, block), block.qubits, bits))
    return grouped


def with_jumps(circuit: QuantumCircuit) -> QuantumCircuit:
    """Write conditionals as Aer's jumps, if all control flow is flat and of our own simple kind.

    The result depends on the order of its instructions, so it must not be transpiled.
    """
    flow = [step.operation for step in circuit.data if step.name in CONTROL_FLOW_OP_NAMES]
    if not flow or not all(map(_is_simple, flow)):
        return circuit
    if AerJump is None:
        return with_stores_in_blocks(circuit)
    jumping = circuit.copy_empty_like()
    for number, step in enumerate(circuit.data):
        if step.name != "if_else":
            jumping._append(step)
            continue
        (body,), label = step.operation.blocks, f"skip{number}"
        outer = dict(zip(body.qubits, step.qubits, strict=True))
        skip = AerJump(label, 1, 0).set_conditional(expr.bit_not(step.operation.condition))
        jumping._append(CircuitInstruction(skip, step.qubits[:1]))
        extend(jumping, (s.replace(qubits=[outer[q] for q in s.qubits]) for s in body.data))
        jumping._append(CircuitInstruction(AerMark(label, 1, 0), step.qubits[:1]))
    return jumping


def _is_simple(operation: object) -> bool:
    return (
        isinstance(operation, IfElseOp)
        and isinstance(operation.condition, expr.Expr)
        and len(operation.blocks) == 1
        and operation.num_qubits > 0
        and all(
            s.qubits and not (s.clbits or s.is_control_flow()) for s in operation.blocks[0].data
        )
    )
