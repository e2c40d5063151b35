"""The physical gates of each kind of step, with their noise, on wires that count from 0."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit

from .._circuits import numbered
from ..algebra import words
from ..circuits.encoders import append
from ..extraction.round import Round
from ..simulation.engines import stim_lines
from ..synthesis.lowering import Instruction
from .noise import StepNoise
from .steps import Extract, LogicalGate, MeasureLogicals, RingCode, Step

# An instruction of Stim's with its arguments, and the wires that it acts on.
StimInstruction = tuple[str, NDArray[np.intp]]


class Moment:
    """Gates that run together, and then measurements. A barrier or a tick follows."""

    def __init__(self, circuit: QuantumCircuit) -> None:
        self.circuit = circuit

    @cached_property
    def stim(self) -> list[StimInstruction]:
        """Equal instructions are brought together, as far as the order on each wire allows."""
        level: dict[int, int] = {}
        gates: list[tuple[int, str, list[str]]] = []
        measurements: list[str] = []
        for step, wires in numbered(self.circuit):
            lines = stim_lines(step.operation, wires)
            if step.clbits:
                measurements += lines
            elif lines:
                own = max(level.get(wire, 0) for wire in wires)
                level |= dict.fromkeys(wires, own + 1)
                gates.append((own, lines[0].split()[0], lines))
        ordered = (line for *_, lines in sorted(gates, key=lambda g: g[:2]) for line in lines)
        split = map(_head_and_targets, itertools.chain(ordered, measurements))
        return [
            (head, np.array([wire for _, targets in same for wire in targets.split()], np.intp))
            for head, same in itertools.groupby(split, lambda pair: pair[0])
        ]


def _head_and_targets(line: str) -> tuple[str, str]:
    cut = line.index(" ", max(line.find(")"), 0))
    return line[:cut], line[cut:]


def moments_of(code: RingCode, step: Step, noise: StepNoise, qubits: Sequence[int]) -> list[Moment]:
    """A step's gates. Its wires get the noise of ``qubits``.

    The wires of a round are the data, the ancillas and the flags. Those of a logical gate are the
    data of each ring, and wire i of the first ring meets wire i of the second.
    """
    if isinstance(step, MeasureLogicals):
        return list(map(Moment, _measure_logicals(code.round, code.logicals[step.basis])))
    if isinstance(step, LogicalGate):
        gates = append(QuantumCircuit(len(qubits)), _transversal(code, step.name))
        return [Moment(noise.on_gates.on_link(gates, qubits))]
    circuits = list(_round(code.round, step))
    if step.is_perfect:
        return list(map(Moment, circuits))
    placements = [noise.on_measuring, *[noise.on_rounds] * (len(circuits) - 2), noise.on_measuring]
    return [Moment(own.on_link(c, qubits)) for own, c in zip(placements, circuits, strict=True)]


def _transversal(code: RingCode, name: str) -> list[Instruction]:
    data = range(code.round.checks.size)
    if name in ("cx", "cz"):
        return [(name, (wire, len(data) + wire)) for wire in data]
    if name != "s":
        return _on_each(name, data)
    assert code.symmetry is not None
    pairs = enumerate(code.symmetry.exchange.tolist())
    return [("s", (a,)) if a == b else ("cz", (a, b)) for a, b in pairs if a <= b]


def _round(gates: Round, step: Extract) -> Iterator[QuantumCircuit]:
    data, helpers = range(gates.checks.size), range(gates.checks.size, gates.num_qubits)

    def turn(basis: int) -> list[Instruction]:
        return _on_each("h", data if basis == words.X else ())

    def wait(qubits: Sequence[int]) -> list[Instruction]:
        return _on_each("id", () if step.is_perfect else qubits)

    start = _on_each("reset", data) + turn(step.prepare) if step.prepare else wait(data)
    yield append(QuantumCircuit(gates.num_qubits), start + _on_each("reset", helpers) + gates.turns)
    for layer, idle in zip(gates.layers, _idle(gates), strict=True):
        yield append(QuantumCircuit(gates.num_qubits), layer + wait(idle))
    measured = [*helpers, *(data if step.measure else ())]
    end = QuantumCircuit(gates.num_qubits, len(measured))
    append(end, gates.turns + (turn(step.measure) if step.measure else wait(data)))
    end.measure(measured, end.clbits)
    yield end


def _idle(gates: Round) -> Iterator[list[int]]:
    """The qubits that idle in each layer. An ancilla or a flag does so only between its gates."""
    busy = [{qubit for _, qubits in layer for qubit in qubits} for layer in gates.layers]
    last = {qubit: number for number, qubits in enumerate(busy) for qubit in qubits}
    alive = set(range(gates.checks.size))
    for number, qubits in enumerate(busy):
        yield sorted(alive - qubits)
        alive |= qubits
        alive -= {qubit for qubit in qubits if qubit >= gates.checks.size and last[qubit] == number}


def _measure_logicals(gates: Round, logicals: Sequence[int]) -> Iterator[QuantumCircuit]:
    """As many at a time as there are ancillas and flags."""
    helpers = range(gates.checks.size, gates.num_qubits)
    for first in range(0, len(logicals), len(helpers)):
        batch = dict(zip(helpers, logicals[first : first + len(helpers)], strict=False))
        circuit = QuantumCircuit(gates.num_qubits, len(batch))
        append(circuit, _on_each("reset", list(batch)) + _on_each("h", list(batch)))
        for helper, word in batch.items():
            for qubit in words.support(word):
                letter = words.LETTERS[words.letter(word, qubit)].lower()
                append(circuit, [(f"c{letter}", (helper, qubit))])
        circuit.h(list(batch))
        circuit.measure(list(batch), circuit.clbits)
        yield circuit


def _on_each(name: str, qubits: Sequence[int]) -> list[Instruction]:
    return [(name, (qubit,)) for qubit in qubits]
