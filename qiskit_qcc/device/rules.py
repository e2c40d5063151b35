"""The rules of IBM's devices for dynamic circuits, which the client's local mode does not enforce.

They come from IBM's guide "Execute dynamic circuits", as written for qiskit-ibm-runtime 0.47.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QiskitError, QuantumCircuit
from qiskit.circuit import Clbit, ControlFlowOp, Gate, IfElseOp, ParameterExpression, Store
from qiskit.circuit.classical import expr
from qiskit.primitives import SamplerPubLike
from qiskit.primitives.containers import BindingsArray
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from .._circuits import numbered
from ..circuits.for_aer.blocks import all_steps, clbits_in
from ..errors import BackendError, QCCError, check_count, warn
from ..noise.instructions import measures, resets
from ..noise.targets import Bounds, angle_bounds, target_of

MAX_OPERAND_BITS = 32
# A job may make about 2,400 broadcasts of one bit, or 300 of 60 bits. We interpolate linearly.
BROADCAST_BUDGET = 2_400
# Circuits times shots in one job of the Sampler, and its shots if none are given.
MAX_EXECUTIONS = 10_000_000
DEFAULT_SHOTS = 4_096
_ARITHMETIC = {"ADD", "SUB", "MUL", "DIV"}
_SHIFTS = {"SHIFT_LEFT", "SHIFT_RIGHT"}
# The runtime allows this much rounding above an upper bound, and none below a lower one.
_ROUNDING = 1e-10


class _Pub(NamedTuple):
    """A circuit with its shots, and the values of its parameters if they were given."""

    circuit: QuantumCircuit
    values: BindingsArray | None
    shots: int


def broken_rules(
    circuits: SamplerPubLike | Iterable[SamplerPubLike],
    backend: BackendV2 | Target | None = None,
    *,
    shots: int = 1,
) -> list[str]:
    """Each rule of IBM's devices that a circuit, or a job of several, breaks.

    Args:
        circuits: A circuit, a Sampler's PUB such as ``(circuit, values)``, or a list of those.
            Each set of values counts as one more circuit toward the limit on executions.
        backend: Also list the instructions that it does not have on those qubits, and the angles
            that are out of its bounds, for a PUB with each of its values.
        shots: For the circuits that come without shots.

    >>> from qiskit import QuantumCircuit
    >>> circuit = QuantumCircuit(1, 1, name="mine")
    >>> with circuit.if_test((0, 1)):
    ...     _ = circuit.reset(0)
    >>> broken_rules(circuit)
    ['circuit 0: reset inside a conditional']
    """
    target = None if backend is None else target_of(backend)
    bounds = {} if target is None else angle_bounds(target)
    pubs, broken = _pubs(circuits, check_count("shots", shots)), []
    for i, (circuit, values, _) in enumerate(pubs):
        found = [
            *_broken(circuit, target, None, inside=False),
            *bad_angles(circuit, values, bounds),
        ]
        broken += [f"circuit {i}: {rule}" for rule in dict.fromkeys(found)]
        if target and circuit.num_qubits > target.num_qubits:
            broken.append(
                f"circuit {i}: {circuit.num_qubits} qubits, and the backend has {target.num_qubits}"
            )
    if (cost := sum(_broadcast_cost(pub.circuit) for pub in pubs)) > BROADCAST_BUDGET:
        broken.append(
            f"job: its conditions broadcast as much as {cost:,.0f} single bits, and the limit is "
            f"about {BROADCAST_BUDGET:,}"
        )
    all_shots = sorted({pub.shots for pub in pubs})
    if len(given := [own for own in all_shots if own > 1]) > 1:  # 1 stands for shots not given.
        broken.append(f"job: all its PUBs need the same shots, and they have {given}")
    count = sum(1 if pub.values is None else pub.values.size for pub in pubs)
    if count * max(all_shots, default=0) > MAX_EXECUTIONS:
        broken.append(f"job: {too_many_executions(count, all_shots[-1])}")
    return broken


def _pubs(given: Any, shots: int) -> list[_Pub]:
    # A tuple is a job of several if it holds nothing but circuits and PUBs.
    is_job = isinstance(given, Iterable) and not (
        isinstance(given, tuple)
        and given[:1]
        and isinstance(given[0], QuantumCircuit)
        and not all(map(_is_pub, given[1:]))
    )
    pubs = []
    for each in given if is_job else [given]:
        if isinstance(each, QuantumCircuit):  # Its parameters may get their values later.
            pubs.append(_Pub(each, None, shots))
            continue
        pub = as_pub(
            SamplerPub, each, shots, "a QuantumCircuit, a Sampler's PUB, or a list of them"
        )
        pubs.append(_Pub(pub.circuit, pub.parameter_values, pub.shots))
    return pubs


def as_pub(kind: Any, given: Any, default: float, expected: str) -> Any:
    """A checked PUB of Qiskit's class ``kind``. ``default`` is its shots or its precision."""
    try:
        pub = kind.coerce(given, default)
    except (QiskitError, TypeError, ValueError) as error:
        raise QCCError(f"expected {expected}: {error}") from None
    if not np.isfinite(pub.parameter_values.as_array()).all():
        raise QCCError("the values of the parameters must be finite numbers")
    return pub


def _is_pub(value: Any) -> bool:
    first = value[0] if isinstance(value, tuple) and value else value
    return isinstance(first, QuantumCircuit | SamplerPub)


def bad_angles(
    circuit: QuantumCircuit, values: BindingsArray | None, bounds: dict[str, Bounds]
) -> Iterator[str]:
    """For each gate with bounds, the first of its angles that is out of them."""
    unseen = dict(bounds)
    for step in all_steps(circuit) if bounds else ():
        for angle, own in zip(step.params, unseen.get(step.name, ()), strict=False):
            low, high = own or (-math.inf, math.inf)
            if bad := [
                a for a in _angles(angle, circuit, values) if not low <= a <= high + _ROUNDING
            ]:
                yield f"{step.name} has the angle {bad[0]:g}, outside of [{low:g}, {high:g}]"
                unseen.pop(step.name, None)


def _angles(angle: Any, circuit: QuantumCircuit, values: BindingsArray | None) -> list[float]:
    """The values that one angle takes, as far as they are known."""
    if not isinstance(angle, ParameterExpression) or not angle.parameters:
        return [float(angle)]
    own, parameters = list(angle.parameters), list(circuit.parameters)
    if values is None or not set(own) <= set(parameters):  # It may be the counter of a loop.
        return []
    table = values.as_array(parameters).reshape(-1, len(parameters))
    rows = np.unique(table[:, [parameters.index(each) for each in own]], axis=0)
    return [float(angle.bind(dict(zip(own, row, strict=True)))) for row in rows.tolist()]


def warn_of_stores(circuit: QuantumCircuit) -> None:
    """Name the registers whose results a device would not return."""
    stores = (step.operation for step in all_steps(circuit) if step.name == "store")
    written = {bit for each in stores if isinstance(each, Store) for bit in clbits_in(each.lvalue)}
    if names := [repr(own.name) for own in circuit.cregs if not written.isdisjoint(own)]:
        warn(
            UserWarning,
            f"store writes to the register {' and '.join(names)}. IBM's devices return such a "
            "register as 0, while a simulation or a prediction gives the stored value; compute it "
            "from the measured bits after the run",
        )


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
    circuit: QuantumCircuit, target: Target | None, qubits: tuple[int, ...] | None, inside: bool
) -> Iterator[str]:
    missing: set[str] = set()
    for instruction, places in numbered(circuit, qubits):
        operation, name = instruction.operation, instruction.name
        if inside and _measures_or_resets(operation):
            yield f"{name} inside a conditional"
        if isinstance(operation, IfElseOp):
            yield from ["nested conditionals"] * inside
        elif isinstance(operation, ControlFlowOp) and name != "box":
            yield f"{name} is not allowed: the only control flow is if_test"
        for node in _nodes(operation):
            if isinstance(node, expr.Binary) and node.op.name in _ARITHMETIC:
                yield "arithmetic in a classical expression"
            if isinstance(node, expr.Binary) and node.op.name in _SHIFTS:
                yield "a bit shift in a classical expression"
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
            if not target.instruction_supported(name, None if anywhere else places):
                missing.add(name)
                where = "" if anywhere else f" on qubits {list(places)}"
                yield f"the backend has no {name}{where}"


def _measures_or_resets(operation: Any) -> bool:
    if measures(operation) or resets(operation):
        return True
    parts = None if isinstance(operation, Gate) else getattr(operation, "definition", None)
    return parts is not None and any(_measures_or_resets(s.operation) for s in all_steps(parts))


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
