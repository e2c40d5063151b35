"""Going through the instructions of a Qiskit circuit."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from qiskit import QuantumCircuit
    from qiskit.circuit import CircuitInstruction


def numbered(
    circuit: QuantumCircuit, numbers: Sequence[int] | None = None
) -> Iterator[tuple[CircuitInstruction, tuple[int, ...]]]:
    """Each instruction with the numbers of its qubits. By default those are their indices."""
    own = range(circuit.num_qubits) if numbers is None else numbers
    index = dict(zip(circuit.qubits, own, strict=True))
    return ((step, tuple(index[qubit] for qubit in step.qubits)) for step in circuit.data)


def gate_list(
    circuit: QuantumCircuit, numbers: Sequence[int] | None = None
) -> list[tuple[str, tuple[int, ...]]]:
    """The same with only the name of each instruction."""
    return [(step.name, qubits) for step, qubits in numbered(circuit, numbers)]


def with_each_replaced(
    circuit: QuantumCircuit, change: Callable[[CircuitInstruction], CircuitInstruction]
) -> QuantumCircuit:
    """A copy in which ``change`` has replaced each instruction, inside control flow too."""
    changed = circuit.copy_empty_like()
    for step in circuit.data:
        if step.is_control_flow() and hasattr(step.operation, "blocks"):
            blocks = [with_each_replaced(block, change) for block in step.operation.blocks]
            changed._append(step.replace(operation=step.operation.replace_blocks(blocks)))
        else:
            changed._append(change(step))
    return changed
