"""A memory experiment in one basis, as a few stages, which give Qiskit's circuit and Stim's."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit import Clbit

from ..algebra import words
from ..circuits.encoders import append
from ..extraction.round import Round
from ..noise.placement import Placement
from ..synthesis.lowering import Instruction


@dataclass(frozen=True)
class Stage:
    """A round, or a measurement of the logical operators. It measures its bits in their order.

    Attributes:
        circuit: Barriers part its layers, and its noise is inline.
        registers: The sizes of the registers that its bits make up, by name. ``"round"`` is
            numbered in the whole circuit.
        detectors: The bits of each, by the qubit at whose place it is drawn. A negative bit counts
            back from the end of the stage before.
        observables: Its bits in each observable.
    """

    circuit: QuantumCircuit
    registers: dict[str, int]
    detectors: list[tuple[int, list[int]]] = field(default_factory=list)
    observables: list[list[int]] = field(default_factory=list)
    repeats: int = 1


class Stages:
    """Builds the stages.

    Args:
        basis: `words.X` or `words.Z`.
        logicals: The logical operators of that basis, as words.
        all_detectors: If False, a CSS code gets only those that see the errors of this basis.
    """

    def __init__(
        self,
        gates: Round,
        basis: int,
        logicals: Sequence[int],
        placement: Placement,
        *,
        all_detectors: bool = True,
    ) -> None:
        self._gates, self._checks = gates, gates.checks
        self._basis, self._logicals, self._placement = basis, logicals, placement
        self._all_detectors = all_detectors or not self._checks.is_css
        size, count = self._checks.size, len(self._checks.rows)
        self._data, self._helpers = range(size), range(size, gates.num_qubits)
        flags = [AncillaRegister(len(gates.flagged_rows), "flag")] if gates.flagged_rows else []
        self._blank = QuantumCircuit(
            QuantumRegister(size, "q"), AncillaRegister(count, "ancilla"), *flags, name="memory"
        )

    def of(self, rounds: int) -> list[Stage]:
        """The whole experiment, with that many noisy rounds."""
        if not self._checks.is_css:
            first = replace(self._round(is_perfect=True), detectors=[])
            body = [first, replace(self._round(), repeats=rounds), self._round(is_perfect=True)]
            return [self._logical("before"), *body, self._logical("after")]
        if rounds == 1:
            return [self._round(prepares=True, reads_out=True)]
        middle = [replace(self._round(), repeats=rounds - 2)] if rounds > 2 else []
        return [self._round(prepares=True), *middle, self._round(reads_out=True)]

    def _round(
        self, *, prepares: bool = False, reads_out: bool = False, is_perfect: bool = False
    ) -> Stage:
        data, helpers, gates = self._data, self._helpers, self._gates
        turn = _on_each("h", data) if self._basis == words.X else []
        wait = [] if is_perfect else _on_each("id", data)
        circuit = self._with_bits(len(helpers) + len(data) * reads_out)
        append(circuit, _on_each("reset", data) + turn if prepares else wait)
        append(circuit, _on_each("reset", helpers) + gates.turns).barrier()
        for layer, waiting in zip(gates.layers, self._waiting(), strict=True):
            append(circuit, layer + ([] if is_perfect else _on_each("id", waiting))).barrier()
        append(circuit, gates.turns + (turn if reads_out else wait))
        circuit.measure([*helpers, *(data if reads_out else ())], circuit.clbits)
        circuit.barrier()

        stage = Stage(
            circuit if is_perfect else self._placement.on_link(circuit),
            {"round": len(helpers)},
            list(self._detectors(prepares, is_perfect)),
        )
        if reads_out:
            stage.registers["data"] = len(data)
            for row, check in enumerate(self._checks.rows):
                if self._is_of_basis(row):
                    bits = [row, *(len(helpers) + qubit for qubit in check.qubits)]
                    stage.detectors.append((len(data) + row, bits))
            supports = map(words.support, self._logicals)
            stage.observables.extend([len(helpers) + q for q in qubits] for qubits in supports)
        return stage

    def _waiting(self) -> Iterator[list[int]]:
        """The qubits that wait in each layer. A helper does so only between two of its gates."""
        busy = [{qubit for _, qubits in layer for qubit in qubits} for layer in self._gates.layers]
        last = {qubit: number for number, qubits in enumerate(busy) for qubit in qubits}
        alive = set(self._data)
        for number, qubits in enumerate(busy):
            yield sorted(alive - qubits)
            alive |= qubits
            alive -= {qubit for qubit in qubits if qubit in self._helpers and last[qubit] == number}

    def _detectors(self, is_first: bool, is_perfect: bool) -> Iterator[tuple[int, list[int]]]:
        count = len(self._checks.rows)
        for row in range(count):
            if is_first and self._is_of_basis(row):
                yield self._helpers[row], [row]
            elif not is_first and (self._all_detectors or self._is_of_basis(row)):
                yield self._helpers[row], [row, row - len(self._helpers)]
        for bit, row in enumerate([] if is_perfect else self._gates.flagged_rows, count):
            # The hooks of an X check are bit flips, which matter in the Z basis.
            if self._all_detectors or not self._is_of_basis(row):
                yield self._helpers[bit], [bit]

    def _is_of_basis(self, row: int) -> bool:
        return self._checks.letters[self._checks.rows[row].family][0] == self._basis

    def _logical(self, name: str) -> Stage:
        """Measure the logical operators without noise, as many at a time as there are helpers."""
        circuit, helpers = self._with_bits(len(self._logicals)), self._helpers
        for first in range(0, len(self._logicals), len(helpers)):
            batch = dict(zip(helpers, self._logicals[first : first + len(helpers)], strict=False))
            append(circuit, _on_each("reset", list(batch)) + _on_each("h", list(batch)))
            for helper, word in batch.items():
                for qubit in words.support(word):
                    letter = words.LETTERS[words.letter(word, qubit)].lower()
                    append(circuit, [(f"c{letter}", (helper, qubit))])
            circuit.h(list(batch))
            circuit.measure(list(batch), range(first, first + len(batch)))
            circuit.barrier()
        observables = [[bit] for bit in range(len(self._logicals))]
        return Stage(circuit, {name: len(self._logicals)}, observables=observables)

    def _with_bits(self, count: int) -> QuantumCircuit:
        circuit = self._blank.copy()
        circuit.add_bits([Clbit() for _ in range(count)])
        return circuit


def _on_each(name: str, qubits: Sequence[int]) -> list[Instruction]:
    return [(name, (qubit,)) for qubit in qubits]


def joined(stages: Sequence[Stage]) -> QuantumCircuit:
    """All stages as one circuit, whose bits come in the order in which they are measured."""
    circuit, rounds = QuantumCircuit(*stages[0].circuit.qregs, name="memory"), 0
    for stage in stages:
        for _ in range(stage.repeats):
            registers = [
                ClassicalRegister(size, f"round{rounds}" if name == "round" else name)
                for name, size in stage.registers.items()
            ]
            rounds += "round" in stage.registers
            circuit.add_register(*registers)
            bits = [bit for register in registers for bit in register]
            circuit.compose(stage.circuit, clbits=bits, inplace=True, copy=False)
    return circuit
