"""Running a long link on a few wires, as two shift registers would.

An encoder of constant depth needs only a few frames at a time. So the same instructions, noise
included, can be put in an order that is done with the first qubits before it touches later ones.
Instructions on one qubit keep their order, and so all results keep their joint distribution.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Clbit, Qubit, Reset


class _Step(NamedTuple):
    """An instruction, its qubits' lives, and the steps that came before on those and on its bits.

    A life is a qubit from its first use, or from a reset, until the next reset.
    """

    instruction: CircuitInstruction
    lives: list[int]
    after: list[int]
    opens_life: bool


def on_few_wires(circuit: QuantumCircuit, line: Sequence[Qubit]) -> QuantumCircuit:
    """`with_wires_reused`, or the circuit as it is if it has logic or that saves too few."""
    if circuit.has_control_flow_op() or "store" in circuit.count_ops():
        return circuit
    narrow = with_wires_reused(circuit, line)
    return circuit if 2 * narrow.num_qubits > circuit.num_qubits else narrow


def with_wires_reused(circuit: QuantumCircuit, line: Sequence[Qubit]) -> QuantumCircuit:
    """The circuit with wires reset and used again.

    Args:
        circuit: Its qubits start in |0>, and each instruction lists the bits that it uses.
        line: The qubits, in the order in which to be done with them.
    """
    steps, last_step, last_life = _lives(circuit)
    # Ancillas that work all along the stream are used up on the way, and come last.
    ancillas = set(circuit.ancillas)
    goals = [last_life[q] for q in line if q in last_life and q not in ancillas]
    wires: dict[int, Qubit] = {}
    free: list[Qubit] = []
    written: list[CircuitInstruction] = []
    made: list[Qubit] = []
    for number in _in_order(steps, last_step, goals):
        instruction, lives, *_ = steps[number]
        for life in lives:
            if life not in wires and free:
                wires[life] = free.pop()
                written.append(CircuitInstruction(Reset(), [wires[life]]))
            elif life not in wires:
                made.append(Qubit())
                wires[life] = made[-1]
        written.append(instruction.replace(qubits=[wires[life] for life in lives]))
        free += [wires.pop(life) for life in lives if last_step[life] == number]
    narrow = QuantumCircuit(made, circuit.clbits, *circuit.cregs)
    for instruction in written:
        narrow._append(instruction)
    return narrow


def _lives(circuit: QuantumCircuit) -> tuple[list[_Step], list[int], dict[Qubit, int]]:
    """The steps, the last step of each life, and the last life of each qubit."""
    steps: list[_Step] = []
    last_step: list[int] = []
    life_of: dict[Qubit, int] = {}
    last_use: dict[Clbit, int] = {}
    for instruction in circuit.data:
        if instruction.name == "reset":
            life_of.pop(instruction.qubits[0], None)
        elif instruction.name != "barrier":
            after = [last_step[life_of[q]] for q in instruction.qubits if q in life_of]
            opens_life = len(after) < len(instruction.qubits)
            after += [last_use[bit] for bit in instruction.clbits if bit in last_use]
            last_use.update(dict.fromkeys(instruction.clbits, len(steps)))
            for qubit in instruction.qubits:
                if life_of.setdefault(qubit, len(last_step)) == len(last_step):
                    last_step.append(0)
                last_step[life_of[qubit]] = len(steps)
            lives = [life_of[qubit] for qubit in instruction.qubits]
            steps.append(_Step(instruction, lives, after, opens_life))
    return steps, last_step, life_of


def _in_order(steps: list[_Step], last_step: list[int], goals: list[int]) -> Iterator[int]:
    """All steps: for each goal in turn, those that it needs, and then all that open no new life."""
    followers: list[list[int]] = [[] for _ in steps]
    for number, step in enumerate(steps):
        for earlier in step.after:
            followers[earlier].append(number)
    is_done = [False] * len(steps)

    def is_free(number: int) -> bool:
        step = steps[number]
        return not step.opens_life and all(is_done[earlier] for earlier in step.after)

    for goal in [*(last_step[life] for life in goals), *last_step]:
        needed, unseen = set(), [goal]
        while unseen:
            if not is_done[number := unseen.pop()] and number not in needed:
                needed.add(number)
                unseen += steps[number].after
        waiting = sorted(needed, reverse=True)
        while waiting:
            if not is_done[number := waiting.pop()]:
                is_done[number] = True
                yield number
                waiting += filter(is_free, followers[number])
