"""Putting a model's errors into circuits, and naming those that found no place."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Delay, Gate, Measure

from .._circuits import numbered, with_each_replaced
from ..errors import ApproximationWarning, ChannelError, warn
from .any_channel import Channel, PlacedNoise
from .basis import ONE_QUBIT, OWN_ONE_QUBIT, OWN_TWO_QUBIT, TWO_QUBIT, noisy_basis, pieces
from .gate_noise import GateNoise, Place, Qubits
from .inline import InlineError, Noise, NoisyMeasure
from .instructions import standard_names, standard_steps

# What a qubit does in the channel, or between two gates.
# It gets the error of the first of these that has one.
WAITING = ("id", "delay")


class Placement:
    """Writes the errors of ``noise`` inline, and keeps track of which have acted.

    Every error of a model either acts, or is named by `report`.
    """

    def __init__(self, noise: GateNoise) -> None:
        self.noise = noise
        self._basis = noisy_basis(noise)
        self._noisy_names = {name for name, _ in noise.errors}
        self._acted: set[Place] = set()
        self._misread: set[int | None] = set()
        self._met_names: set[str] = set()
        self._met_delays = False
        self._instructions: dict[Noise, InlineError] = {}
        self._quiet_pairs: list[tuple[str, Qubits]] = []

    def on_link(self, part: QuantumCircuit, numbers: Sequence[int] | None = None) -> QuantumCircuit:
        """An encoder or a receiver, rewritten in the gates that carry noise, with their errors.

        Conditional corrections get none: they could as well be kept in the Pauli frame.
        ``numbers`` gives the model's number for each of the part's qubits.
        """
        if self.noise.is_ideal:
            return part
        noisy = part.copy_empty_like()
        for step, qubits in numbered(part, numbers):
            if step.name == "id":
                noisy._append(step)
                if waiting := self._waiting(qubits[0]):
                    noisy._append(CircuitInstruction(self._inline(waiting), step.qubits))
                continue
            if step.name not in OWN_ONE_QUBIT and step.name not in OWN_TWO_QUBIT:
                self._append(noisy, step, qubits)
                continue
            for piece in pieces(step.name, self._basis):
                places = tuple(qubits[i] for i in piece.qubits)
                wires = [step.qubits[i] for i in piece.qubits]
                for gate, own in piece.gates:
                    noisy._append(CircuitInstruction(gate, [wires[i] for i in own]))
                if (error := self._error(piece.name, places)) is not None:
                    noisy._append(CircuitInstruction(self._inline(error), wires))
                elif len(places) == 2 and piece.name in self._noisy_names:
                    self._quiet_pairs.append((piece.name, places))
        return noisy

    def in_channel(self, size: int, channel: Channel = None) -> list[PlacedNoise]:
        """The errors of ``size`` qubits that idle in the channel, beside its own."""
        if isinstance(channel, Delay):
            self._met_delays = True
            if not (self.noise.delay_passes or self._noisy_names.intersection(WAITING)):
                warn(
                    UserWarning,
                    "the channel is a delay, and no noise model makes an idle qubit decay, so it "
                    "does nothing; for a device's noise, use LinkSampler.from_backend",
                )
        placed = []
        for qubit in range(size if self._noisy_names.intersection(WAITING) else 0):
            if error := self._waiting(qubit):
                placed.append(PlacedNoise(error, (qubit,)))
        return placed

    def _waiting(self, qubit: int) -> Noise | None:
        return next(filter(None, (self._error(name, (qubit,)) for name in WAITING)), None)

    def as_written(
        self, circuit: QuantumCircuit, qubits: Sequence[int] | None = None
    ) -> QuantumCircuit:
        """A circuit with the errors of its gates as they stand. ``qubits`` renumbers its qubits."""
        noisy = circuit.copy_empty_like()
        for step, places in numbered(circuit, qubits):
            if isinstance(step.operation, ControlFlowOp):
                blocks = [self.as_written(block, places) for block in step.operation.blocks]
                noisy._append(step.replace(operation=step.operation.replace_blocks(blocks)))
            else:
                self._append(noisy, step, places)
        return noisy

    def report(self, *, refuse: bool = True) -> None:
        """Warn of the errors that never acted, or ``refuse`` a model that has no bearing at all."""
        unused = [place for place in self.noise.errors if self._is_lost(place)]
        names = sorted({name for name, _ in unused} - {"measure", "reset"})
        if refuse and names and not self._misread and not self._met_names & self._noisy_names:
            raise ChannelError(
                f"the noise model has errors only on {', '.join(names)}, and the circuit has no "
                "such gate (one with a label goes by that label, as in Aer); put them on Clifford "
                "gates such as h, sx, cx and cz"
            )
        unused += [
            ("readout", None if qubit is None else (qubit,))
            for qubit, misread in self.noise.readout.items()
            if qubit not in self._misread and any(misread)
        ]
        lost = _named(unused)
        if self.noise.delay_passes and not self._met_delays:
            lost.append("delay (relaxation by its duration)")
        if any(getattr(each, "_ops", None) != (Delay,) for each in self.noise.delay_passes):
            lost.append("gates other than delay, from its own noise passes")
        if lost:
            warn(
                ApproximationWarning,
                f"some errors of the noise model never act, since the circuit has no such "
                f"instruction: those on {'; '.join(lost)}",
            )
        if self._quiet_pairs:
            name, qubits = self._quiet_pairs[0]
            warn(
                ApproximationWarning,
                f"the noise model has no error for {len(self._quiet_pairs)} two-qubit gates, "
                f"such as {name} on {list(qubits)}; LinkSampler.from_backend and "
                "LinkExperiment lay a link on the qubits that a device couples, and backend= does "
                "so for a memory or an encoded circuit",
            )

    def not_pauli(self) -> list[str]:
        """The instructions whose errors have acted and are not Pauli noise."""
        return sorted({place[0] for place in self._acted if not self.noise.errors[place].is_pauli})

    def with_errors(
        self, step: CircuitInstruction, qubits: Qubits, key: str
    ) -> list[CircuitInstruction]:
        """One instruction with the noise that the model lists for ``key`` and ``qubits``."""
        operation, error = step.operation, self._error(key, qubits)
        found = [] if error is None else [error]
        if isinstance(operation, Delay):
            found, self._met_delays = found + self.noise.during(operation, qubits[0]), True
        errors = [CircuitInstruction(self._inline(each), step.qubits) for each in found]
        if standard_names(operation) and (step.name, qubits[0]) in self.noise.mid_circuit:
            return list(self._mid_circuit(step, self.noise.mid_circuit[step.name, qubits[0]]))
        if not isinstance(operation, Measure):
            return [step, *errors]
        if any(misread := self.noise.misread(qubits[0])):
            self._misread.add(qubits[0] if qubits[0] in self.noise.readout else None)
            step = step.replace(operation=NoisyMeasure(misread))
        return [*errors, step]

    def _mid_circuit(self, step: CircuitInstruction, flip: float) -> Iterator[CircuitInstruction]:
        for part in standard_steps(step):
            if part.clbits:
                yield part.replace(operation=NoisyMeasure((flip, flip)))
            else:
                yield part
                yield part.replace(operation=InlineError(Noise(np.array([1 - flip, flip, 0, 0]))))

    def _append(self, noisy: QuantumCircuit, step: CircuitInstruction, qubits: Qubits) -> None:
        for each in self.with_errors(step, qubits, key_of(step)):
            noisy._append(each)

    def _inline(self, error: Noise) -> InlineError:
        if error not in self._instructions:
            self._instructions[error] = InlineError(error)
        return self._instructions[error]

    def _error(self, name: str, qubits: Qubits) -> Noise | None:
        self._met_names.add(name)
        place = self.noise.place(name, qubits)
        if place is None:
            return None
        self._acted.add(place)
        return self.noise.errors[place]

    def _is_lost(self, place: Place) -> bool:
        """Whether an error is missing from the circuits.

        One error is often given to several gates, such as cx, cy and cz, of which a link needs
        only some. It is not lost if it acts on a gate that can stand in for this one.
        """
        (name, qubits), error = place, self.noise.errors[place]
        if place in self._acted:
            return False
        family = next((f for f in (ONE_QUBIT, TWO_QUBIT, WAITING) if name in f), ())
        for other in family:
            if (other, qubits) in self._acted and np.array_equal(
                self.noise.errors[other, qubits].probabilities, error.probabilities
            ):
                return False
        return True


def shielded(circuit: QuantumCircuit) -> QuantumCircuit:
    """Label the gates, whose errors are inline, so that a simulator's model adds none again."""

    def labelled(step: CircuitInstruction) -> CircuitInstruction:
        if not isinstance(step.operation, Gate):
            return step
        gate = step.operation.to_mutable()
        gate.label = f"{step.label} " if step.label else step.name.upper()
        return step.replace(operation=gate)

    return with_each_replaced(circuit, labelled)


def key_of(step: CircuitInstruction) -> str:
    """The name under which a model lists an error. As in Aer, a gate's label stands for it."""
    label = getattr(step.operation, "label", None)
    return str(label if label and step.name not in ("measure", "reset") else step.name)


def _named(places: Iterable[Place]) -> list[str]:
    """Each name once, with a few of its qubits."""
    by_name: dict[str, list[Qubits | None]] = {}
    for name, qubits in places:
        by_name.setdefault(name, []).append(qubits)
    texts = []
    for name, listed in sorted(by_name.items()):
        shown = ", ".join(str(list(qubits)) for qubits in listed[:4] if qubits is not None)
        more = f" and {len(listed) - 4:,} more" if len(listed) > 4 else ""
        texts.append(name if None in listed else f"{name} on qubits {shown}{more}")
    return texts
