"""Layers of steps as one physical circuit, for Qiskit and for Stim."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit import AncillaRegister, ClassicalRegister, QuantumCircuit, QuantumRegister

from .._circuits import gate_list
from .._stopping import check_stop
from ..noise.inline import with_aer_errors
from ..noise.placement import shielded
from ..synthesis.lowering import Instruction
from .detectors import Annotations, Detector, annotate
from .noise import StepNoise
from .step_circuits import Moment, moments_of
from .steps import Extract, Layer, LogicalGate, RingCode, Step

# A moment of one step, and the physical qubit of each of its wires.
_Placed = tuple[Moment, NDArray[np.intp]]


class PhysicalCircuit:
    """The rings lie one after another, each with its data, then its ancillas, then its flags.

    The exchange that follows a logical ``h`` moves no state. From then on the two qubits of a pair
    play each other's part.
    """

    def __init__(
        self, code: RingCode, layers: Sequence[Layer], noise: StepNoise, num_rings: int = 1
    ) -> None:
        self.code, self.layers, self.noise, self._num_rings = code, layers, noise, num_rings
        size = code.round.num_qubits
        self._qubits = list(np.arange(num_rings * size).reshape(num_rings, size))
        self._built: dict[Any, list[Moment]] = {}
        # For each layer and each of its moments, those of all its steps.
        self._moments: list[list[tuple[_Placed, ...]]] = [
            list(zip(*map(self._placed, layer.steps), strict=True)) for layer in layers
        ]

    def _placed(self, step: Step) -> list[_Placed]:
        check_stop()
        if isinstance(step, LogicalGate):
            kind: Any = step.name
            qubits = self._gate_qubits(step)
        else:
            kind = step._replace(ring=0, observables=()) if isinstance(step, Extract) else step
            qubits = self._qubits[getattr(step, "ring", 0)]
        # Under noise that is the same on all qubits, one circuit serves every ring.
        key = (kind, qubits.tobytes() if self.noise.is_local else None)
        if key not in self._built:
            self._built[key] = moments_of(self.code, step, self.noise, qubits.tolist())
        return [(moment, qubits) for moment in self._built[key]]

    def _gate_qubits(self, gate: LogicalGate) -> NDArray[np.intp]:
        checks, symmetry = self.code.round.checks, self.code.symmetry
        data = [self._qubits[ring][: checks.size] for ring in gate.rings]
        if gate.name in ("h", "cz"):
            assert symmetry is not None
            if gate.name == "cz":
                data[1] = data[1][symmetry.exchange]
            else:
                renamed, order = self._qubits[gate.rings[0]].copy(), symmetry.renaming
                renamed[: len(order)] = renamed[order]
                self._qubits[gate.rings[0]] = renamed
        data[-1] = np.roll(data[-1], -gate.shift * checks.parts.group.n)
        return np.concatenate(data)

    @cached_property
    def annotations(self) -> list[Annotations]:
        """The detectors and observables of each layer."""
        return annotate(self.code, self.layers)

    @property
    def num_measurements(self) -> int:
        """The results of one run."""
        counts = (
            layer.repeats * moment.circuit.num_clbits
            for layer, moments in zip(self.layers, self._moments, strict=True)
            for moment, _ in itertools.chain(*moments)
        )
        return sum(counts)

    @property
    def num_qubits(self) -> int:
        """The wires of all rings."""
        return self._num_rings * self.code.round.num_qubits

    def instructions(self) -> Iterator[list[list[Instruction]]]:
        """For each layer, once, the instructions in each of its moments."""
        for moments in self._moments:
            yield [
                [gate for moment, own in each for gate in gate_list(moment.circuit, own.tolist())]
                for each in moments
            ]

    @property
    def circuits(self) -> Iterator[QuantumCircuit]:
        """Each distinct moment."""
        return (moment.circuit for moments in self._built.values() for moment in moments)

    def to_qiskit(self, name: str, registers: Sequence[ClassicalRegister]) -> QuantumCircuit:
        """With the noise inline. The results fill ``registers`` in the order of measurement."""
        circuit = QuantumCircuit(*self._quantum_registers(), *registers, name=name)
        qubits, bits = circuit.qubits, iter(circuit.clbits)
        for layer, moments in zip(self.layers, self._moments, strict=True):
            for together in moments * layer.repeats:
                for moment, own in together:
                    results = [next(bits) for _ in range(moment.circuit.num_clbits)]
                    wires = [qubits[qubit] for qubit in own]
                    circuit.compose(moment.circuit, wires, results, inplace=True, copy=False)
                circuit.barrier()
        return circuit

    def for_aer(self, name: str, registers: Sequence[ClassicalRegister]) -> QuantumCircuit:
        """The same with Aer's own errors, to be run without a noise model."""
        circuit = self.to_qiskit(name, registers)
        self.noise.report()
        return circuit if self.noise.is_ideal else with_aer_errors(shielded(circuit))

    def _quantum_registers(self) -> Iterator[QuantumRegister]:
        gates = self.code.round
        for ring in range(self._num_rings):
            number = str(ring) * (self._num_rings > 1)
            yield QuantumRegister(gates.checks.size, f"q{number}")
            yield AncillaRegister(len(gates.checks.rows), f"ancilla{number}")
            if gates.flagged_rows:
                yield AncillaRegister(len(gates.flagged_rows), f"flag{number}")

    def to_stim(self, kept: Container[int] | None = None) -> stim.Circuit:
        """A qubit's coordinates are its frame and its place there. A detector has its round too.

        The places of each ring follow those of the ring before it. If ``kept`` is given, only the
        detectors of those ancillas and flags are written.
        """
        own = self.code.round.places()
        width = max(place for _, place in own) + 1
        places = [
            [f"{frame}, {ring * width + place}" for frame, place in own]
            for ring in range(self._num_rings)
        ]
        flat = (place for ring in places for place in ring)
        lines = [f"QUBIT_COORDS({place}) {qubit}" for qubit, place in enumerate(flat)]
        for layer, moments, notes in zip(self.layers, self._moments, self.annotations, strict=True):
            body = [line for together in moments for line in _gate_lines(together)]
            detectors = [each for each in notes.detectors if kept is None or each.qubit in kept]
            body += _annotation_lines(notes, detectors, places)
            lines += [f"REPEAT {layer.repeats} {{", *body, "}"] if layer.repeats > 1 else body
        return stim.Circuit("\n".join(lines))


def _gate_lines(together: Sequence[_Placed]) -> Iterator[str]:
    for moment, qubits in together:
        for head, wires in moment.stim:
            yield f"{head} {' '.join(map(str, qubits[wires].tolist()))}"
    yield "TICK"


def _annotation_lines(
    notes: Annotations, detectors: Sequence[Detector], places: Sequence[Sequence[str]]
) -> Iterator[str]:
    def targets(records: Sequence[int]) -> str:
        return " ".join(f"rec[{record - notes.end}]" for record in records)

    for ring, qubit, records, is_readout in detectors:
        # The readout of the data counts as one more round.
        yield f"DETECTOR({places[ring][qubit]}, {int(is_readout)}) {targets(records)}"
    for observable, records in notes.observables:
        yield f"OBSERVABLE_INCLUDE({observable}) {targets(records)}"
    if detectors:
        yield "SHIFT_COORDS(0, 0, 1)"
