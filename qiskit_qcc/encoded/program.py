"""A user's circuit as layers of steps on rings, and where its results are found."""

from __future__ import annotations

from collections.abc import Callable, Sequence

from qiskit import QuantumCircuit

from ..algebra import words
from ..errors import QCCError, check_count
from ..extraction.round import Round
from ..memory.detectors import Annotations, Records
from ..memory.experiment import MAX_GATES
from ..memory.steps import RingCode
from .decoding import Readout
from .lanes import find_lanes
from .operations import LogicalCircuit
from .outcomes import Outcomes
from .packing import RingOperation, Wire, ring_operations
from .timeline import Lifetime, Timeline

# Stim's tableau for so many takes half a gigabyte.
MAX_QUBITS = 30_000


class Program:
    """Place p of a group is the lanes from p * ``shots`` on, one for each shot of a run.

    Attributes:
        shots: The shots in one run.
        is_periodic: Whether turning all rings by a frame leaves the circuit as it is.
    """

    def __init__(
        self,
        circuit: QuantumCircuit,
        logical: LogicalCircuit,
        gates: Round,
        rounds: int,
        packed: bool,
    ) -> None:
        lanes = find_lanes(gates.checks.parts)
        self.code = RingCode(gates, lanes.logicals, lanes.symmetry)
        count = len(lanes.logicals[words.Z])
        wires, names, width = groups_of(circuit, packed, count)
        self.shots, self._count = count // width, logical.num_measurements
        operations = ring_operations(logical, wires, names, width)
        frames_of = {each.shift: self._frames(each, lanes.is_cyclic) for each in operations}
        timeline = Timeline(operations, rounds, lanes.symmetry is not None, frames_of)
        self.num_rings, self._lifetimes = len(timeline.rings), timeline.lifetimes
        self._check_size(gates)
        self.outcomes = Outcomes(logical)
        self._parities_with: list[list[int]] = [[] for _ in range(self._count)]
        for parity, measurements in enumerate(self.outcomes.parities):
            for measurement in measurements:
                self._parities_with[measurement].append(parity)
        self.layers = list(timeline.layers(self._observables))
        is_whole = all(None not in life.measurements for life in self._lifetimes)
        self.is_periodic = lanes.is_cyclic and is_whole

    def _frames(self, operation: RingOperation, is_cyclic: bool) -> int:
        k = self.code.round.checks.parts.group.k
        frames, rest = divmod(operation.shift * self.shots, k)
        if operation.shift and (rest or not is_cyclic):
            cause = (
                f"only by whole frames, of {k} logical qubits each"
                if is_cyclic
                else "only a ring whose logical operators are the same in each frame allows that"
            )
            raise QCCError(
                f"{operation.origin} shifts one register by {operation.shift} against the other, "
                f"and {'the code can be turned ' * is_cyclic}{cause}"
            )
        return frames

    def _check_size(self, gates: Round) -> None:
        qubits = self.num_rings * gates.num_qubits
        check_count("the number of physical qubits", qubits, least=0, most=MAX_QUBITS)
        rounds = sum(life.stop - life.start for life in self._lifetimes)
        name = "the number of two-qubit gates in all rounds"
        check_count(name, rounds * sum(map(len, gates.layers)), least=0, most=MAX_GATES)

    def _observables(self, life: Lifetime) -> list[list[int]]:
        """Each shot of a run has its own copy of the fixed parities."""
        count = len(self.outcomes.parities)
        return [
            [shot * count + own for own in (() if number is None else self._parities_with[number])]
            for number in life.measurements
            for shot in range(self.shots)
        ]

    def readout(
        self, annotations: Sequence[Annotations], parity: Callable[[Records], list[int]] = list
    ) -> Readout:
        """How to get the user's bits. ``parity`` renumbers the physical results."""
        results = list(map(parity, self._results(annotations)))
        return Readout(self.shots, results, self.outcomes.sums, self.outcomes.reference)

    def _results(self, annotations: Sequence[Annotations]) -> list[Records]:
        """For each shot of a run, the physical results that make up each logical measurement."""
        results: list[Records] = [()] * (self.shots * self._count)
        # The lifetimes of one ring are listed in the order in which they are measured.
        measured = {ring: list[Lifetime]() for ring in range(self.num_rings)}
        for life in filter(lambda life: life.measure, reversed(self._lifetimes)):
            measured[life.ring].append(life)
        for notes in annotations:
            for ring, lanes in notes.logical_results.items():
                numbers = measured[ring].pop().measurements
                for lane, records in enumerate(lanes):
                    place, shot = divmod(lane, self.shots)
                    if (number := numbers[place]) is not None:
                        results[shot * self._count + number] = records
        return results


def groups_of(
    circuit: QuantumCircuit, packed: bool, lanes: int
) -> tuple[dict[int, Wire], list[str], int]:
    """The group and the place of each qubit, the groups' names, and the places in each group."""
    if not packed:
        return {qubit: (qubit, 0) for qubit in range(circuit.num_qubits)}, [], 1
    wires = {
        circuit.find_bit(qubit).index: (group, place)
        for group, register in enumerate(circuit.qregs)
        for place, qubit in enumerate(register)
    }
    sizes = [register.size for register in circuit.qregs]
    if not len(wires) == sum(sizes) == circuit.num_qubits:
        raise QCCError("with packed=True, each qubit must be in exactly one register")
    if len(set(sizes)) != 1 or not sizes[0] or lanes % sizes[0]:
        raise QCCError(
            f"with packed=True, each register is a ring of {lanes} logical qubits, so all must "
            f"have that size, or one size that divides it. These have the sizes {sizes}"
        )
    return wires, [register.name for register in circuit.qregs], sizes[0]
