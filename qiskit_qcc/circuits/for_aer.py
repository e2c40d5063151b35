"""Rewriting circuits around what Aer lacks, or does slowly.

Once a circuit has any control flow, Aer's compiler widens every store to all bits of its block, so
time and memory grow as the square of the logic.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable
from functools import cache

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, IfElseOp, Qubit, SessionEquivalenceLibrary
from qiskit.circuit.classical import expr
from qiskit.circuit.controlflow import CONTROL_FLOW_OP_NAMES
from qiskit.transpiler import PassManager, TranspilerError
from qiskit.transpiler.passes import BasisTranslator, HighLevelSynthesis
from qiskit_aer import AerSimulator
from qiskit_aer.library.control_flow_instructions import AerJump, AerMark

from ..errors import QCCError
from .transmit import NAME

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
            _extend(grouped, run)
        while stores := list(itertools.islice(run, _STORES_PER_BLOCK)):
            sides = (side for s in stores for side in (s.operation.lvalue, s.operation.rvalue))
            bits = list(dict.fromkeys(v.var for side in sides for v in expr.iter_vars(side)))
            # Aer keeps blocks in order only by their qubits, so each needs one. The barrier stops
            # the transpiler from taking it away.
            block = _extend(QuantumCircuit(circuit.qubits[:1], bits), stores)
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
    jumping = circuit.copy_empty_like()
    for number, step in enumerate(circuit.data):
        if step.name != "if_else":
            jumping._append(step)
            continue
        (body,), label = step.operation.blocks, f"skip{number}"
        outer = dict(zip(body.qubits, step.qubits, strict=True))
        skip = AerJump(label, 1, 0).set_conditional(expr.bit_not(step.operation.condition))
        jumping._append(CircuitInstruction(skip, step.qubits[:1]))
        _extend(jumping, (s.replace(qubits=[outer[q] for q in s.qubits]) for s in body.data))
        jumping._append(CircuitInstruction(AerMark(label, 1, 0), step.qubits[:1]))
    return jumping


def _is_simple(operation: object) -> bool:
    return (
        isinstance(operation, IfElseOp)
        and isinstance(operation.condition, expr.Expr)
        and len(operation.blocks) == 1
        and operation.num_qubits > 0
        and not any(s.clbits or s.is_control_flow() for s in operation.blocks[0].data)
    )


def in_order(circuit: QuantumCircuit, qubits: Iterable[Qubit]) -> QuantumCircuit:
    """The same circuit with its qubits renumbered. A matrix product state needs neighbours near."""
    reordered = QuantumCircuit(list(qubits), circuit.clbits, *circuit.cregs)
    return _extend(reordered, circuit.data)


def in_aer_gates(
    circuit: QuantumCircuit, method: str = "automatic", *, keep_initialize: bool = True
) -> QuantumCircuit:
    """Decompose what that method of Aer lacks. The rest stays, and so do this package's own.

    On a matrix product state, Aer's ``initialize`` of some of the qubits is wrong in silence.
    """
    names = [name for name in aer_names(method) if keep_initialize or name != "initialize"]
    basis = [*names, NAME, "inline_error", "noisy_measure"]
    library = SessionEquivalenceLibrary
    passes = [
        HighLevelSynthesis(basis_gates=basis, equivalence_library=library),
        BasisTranslator(library, basis),
    ]
    try:
        return PassManager(passes).run(circuit)
    except TranspilerError as error:
        raise QCCError(f"the circuit has an instruction that Aer cannot run: {error}") from None


@cache
def aer_names(method: str) -> list[str]:
    """The instructions that a method of Aer runs."""
    names = AerSimulator(method=method).configuration().basis_gates
    return [*names, "measure", "reset", "barrier", "store", *CONTROL_FLOW_OP_NAMES]


def _extend(circuit: QuantumCircuit, steps: Iterable[CircuitInstruction]) -> QuantumCircuit:
    for step in steps:
        circuit._append(step)
    return circuit
