"""The rules of IBM's devices for dynamic circuits, which the client's local mode does not enforce.

They come from IBM's guide "Execute dynamic circuits", as written for qiskit-ibm-runtime 0.47.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Clbit, ControlFlowOp, IfElseOp, Store
from qiskit.circuit.classical import expr
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..errors import BackendError, check_count, check_type
from ..noise.calibration import target_of

MAX_OPERAND_BITS = 32
# A job may make about 2,400 broadcasts of one bit, or 300 of 60 bits. We interpolate linearly.
BROADCAST_BUDGET = 2_400
# Circuits times shots in one job of the Sampler, and its shots if none are given.
MAX_EXECUTIONS = 10_000_000
DEFAULT_SHOTS = 4_096
_ARITHMETIC = {"ADD", "SUB", "MUL", "DIV"}


def broken_rules(
    circuits: QuantumCircuit | Iterable[QuantumCircuit],
    backend: BackendV2 | Target | None = None,
    *,
    shots: int = 1,
) -> list[str]:
    """Each rule of IBM's devices that a circuit, or a job of several, breaks.

    With a ``backend``, instructions that it does not have on those qubits are listed too. With
    ``shots``, so is a job of too many executions.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(1, 1, name="mine")
    >>> with circuit.if_test((0, 1)):
    ...     _ = circuit.reset(0)
    >>> broken_rules(circuit)
    ['circuit 0: reset inside a conditional']
    """
    target = None if backend is None else target_of(backend)
    circuits = list(circuits) if isinstance(circuits, Iterable) else [circuits]
    broken = []
    for i, circuit in enumerate(circuits):
        check_type(circuit, QuantumCircuit, "a QuantumCircuit, or a list of them")
        found = _broken(circuit, target, list(range(circuit.num_qubits)), inside=False)
        broken += [f"circuit {i}: {rule}" for rule in dict.fromkeys(found)]
        if target and circuit.num_qubits > target.num_qubits:
            broken.append(
                f"circuit {i}: {circuit.num_qubits} qubits, and the backend has {target.num_qubits}"
            )
    if (cost := sum(map(_broadcast_cost, circuits))) > BROADCAST_BUDGET:
        broken.append(
            f"job: its conditions broadcast as much as {cost:,.0f} single bits, and the limit is "
            f"about {BROADCAST_BUDGET:,}"
        )
    if len(circuits) * check_count("shots", shots) > MAX_EXECUTIONS:
        broken.append(f"job: {too_many_executions(len(circuits), shots)}")
    return broken


def check_rules(circuit: QuantumCircuit, target: Target | None = None) -> None:
    """Refuse a circuit that breaks one."""
    if broken := broken_rules(circuit, target):
        rule = broken[0].partition(": ")[2]
        raise BackendError(f"the circuit would break a rule of the device: {rule}")


def too_many_executions(circuits: int, shots: int) -> str:
    """What to say of a job over the limit."""
    return (
        f"{circuits:,} circuits of {shots:,} shots are over the limit of {MAX_EXECUTIONS:,} "
        f"executions; they allow {MAX_EXECUTIONS // circuits:,} shots"
    )


def _broken(
    circuit: QuantumCircuit, target: Target | None, qubits: list[int], inside: bool
) -> Iterator[str]:
    missing: set[str] = set()
    for instruction in circuit.data:
        operation, name = instruction.operation, instruction.name
        places = [qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        if inside and name.startswith(("measure", "reset")):
            yield f"{name} inside a conditional"
        if isinstance(operation, IfElseOp):
            yield from ["nested conditionals"] * inside
        elif isinstance(operation, ControlFlowOp) and name != "box":
            yield f"{name} is not allowed: the only control flow is if_test"
        for node in _nodes(operation):
            if isinstance(node, expr.Binary) and node.op.name in _ARITHMETIC:
                yield "arithmetic in a classical expression"
            if (
                isinstance(node, expr.Var)
                and (width := getattr(node.type, "width", 1)) > MAX_OPERAND_BITS
            ):
                yield f"an operand of {width} bits, and the limit is {MAX_OPERAND_BITS}"
        if isinstance(operation, ControlFlowOp):
            for block in operation.blocks:
                yield from _broken(block, target, places, inside or name != "box")
        if target and name not in ("barrier", "box", "store", *missing):
            anywhere = isinstance(operation, ControlFlowOp) or name not in target.operation_names
            if not target.instruction_supported(name, None if anywhere else tuple(places)):
                missing.add(name)
                yield f"the backend has no {name}" + ("" if anywhere else f" on qubits {places}")


def _nodes(operation: Any) -> Iterator[expr.Expr]:
    """Every part of the classical expression that an operation evaluates."""
    root = (
        operation.rvalue if isinstance(operation, Store) else getattr(operation, "condition", None)
    )
    stack = [] if root is None else [expr.lift(root[0]) if isinstance(root, tuple) else root]
    while stack:
        yield (node := stack.pop())
        if isinstance(node, expr.Index) and isinstance(node.target, expr.Var):
            continue  # One bit of a register is an operand of one bit.
        stack += [
            getattr(node, part)
            for part in ("operand", "left", "right", "target")
            if hasattr(node, part)
        ]


def _broadcast_cost(circuit: QuantumCircuit) -> float:
    """A condition costs one broadcast, unless all its bits were sent since they last changed."""
    sent: set[Clbit] = set()
    cost = 0.0
    for instruction in circuit.data:
        operation = instruction.operation
        if isinstance(operation, Store):  # It lists no bits of its own.
            sent -= _bits(expr.iter_vars(operation.lvalue))
        if not isinstance(operation, IfElseOp):
            sent.difference_update(instruction.clbits)
            continue
        bits = _bits(_nodes(operation))
        if not bits <= sent:
            cost += 1 + (len(bits) - 1) * (BROADCAST_BUDGET / 300 - 1) / 59
            sent |= bits
    return cost


def _bits(nodes: Iterable[expr.Expr]) -> set[Clbit]:
    operands = (node.var for node in nodes if isinstance(node, expr.Var))
    return {
        bit for var in operands for bit in (var if isinstance(var, ClassicalRegister) else [var])
    }
