"""Putting a model's errors into circuits, and naming those that found no place."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Delay

from ..errors import ApproximationWarning, ChannelError, warn
from .basis import ONE_QUBIT, OWN_ONE_QUBIT, OWN_TWO_QUBIT, TWO_QUBIT, noisy_basis, pieces
from .gate_noise import GateNoise, Place, Qubits
from .inline import InlineError, Noise, NoisyMeasure

# What a qubit does in the channel. It gets the error of the first of these that has one.
_WAITING = ("id", "delay")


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
        self._quiet_pairs: list[tuple[str, Qubits]] = []

    def on_link(self, part: QuantumCircuit) -> QuantumCircuit:
        """An encoder or a receiver, rewritten in the gates that carry noise, with their errors."""
        if self.noise.is_ideal:
            return part
        noisy, index = part.copy_empty_like(), _indices(part)
        for step in part.data:
            qubits = tuple(index[qubit] for qubit in step.qubits)
            if step.name not in OWN_ONE_QUBIT and step.name not in OWN_TWO_QUBIT:
                self._append(noisy, step, qubits)
                continue
            for piece in pieces(step.name, self._basis):
                places = tuple(qubits[i] for i in piece.qubits)
                noisy.compose(piece.gates, places, inplace=True)
                error = self._error(piece.name, places)
                if error is not None:
                    noisy.append(InlineError(error), places, copy=False)
                elif len(places) == 2 and piece.name in self._noisy_names:
                    self._quiet_pairs.append((piece.name, places))
        return noisy

    def in_channel(self, qubit: int) -> Noise | None:
        """The error of a qubit that waits in the channel, if any."""
        for name in _WAITING:
            if (error := self._error(name, (qubit,))) is not None:
                return error
        return None

    def as_written(
        self, circuit: QuantumCircuit, qubits: Sequence[int] | None = None
    ) -> QuantumCircuit:
        """A circuit with the errors of its gates as they stand. ``qubits`` renumbers its qubits."""
        noisy, index = circuit.copy_empty_like(), _indices(circuit, qubits)
        for step in circuit.data:
            places = tuple(index[qubit] for qubit in step.qubits)
            if isinstance(step.operation, ControlFlowOp):
                blocks = [self.as_written(block, places) for block in step.operation.blocks]
                noisy._append(step.replace(operation=step.operation.replace_blocks(blocks)))
            else:
                self._append(noisy, step, places)
        return noisy

    def report(self) -> None:
        """Warn of the errors that never acted, or refuse a model that has no bearing at all."""
        unused = [place for place in self.noise.errors if self._is_lost(place)]
        names = sorted({name for name, _ in unused} - {"measure", "reset"})
        if names and not self._misread and not self._met_names & self._noisy_names:
            raise ChannelError(
                f"the noise model has errors only on {', '.join(names)}, and the link has no such "
                "gate; put them on Clifford gates such as h, sx, cx and cz"
            )
        unused += [
            ("readout", None if qubit is None else (qubit,))
            for qubit, misread in self.noise.readout.items()
            if qubit not in self._misread and any(misread)
        ]
        lost = _named(unused) + ["delay (relaxation by its duration)"] * bool(
            self.noise.delay_passes
        )
        if lost:
            warn(
                ApproximationWarning,
                f"some errors of the noise model never act, since the link has no such "
                f"instruction: those on {'; '.join(lost)}",
            )
        if self._quiet_pairs:
            name, qubits = self._quiet_pairs[0]
            warn(
                ApproximationWarning,
                f"the noise model has no error for {len(self._quiet_pairs)} two-qubit gates of the "
                f"link, such as {name} on {list(qubits)}; for the noise of a device, lay the link "
                "on it with LinkExperiment",
            )

    def not_pauli(self) -> list[str]:
        """The instructions whose errors have acted and are not Pauli noise."""
        return sorted({place[0] for place in self._acted if not self.noise.errors[place].is_pauli})

    def _append(self, noisy: QuantumCircuit, step: CircuitInstruction, qubits: Qubits) -> None:
        """Append one instruction with its noise. As in Aer, a gate's label counts as its name."""
        operation = step.operation
        by_name = step.name in ("measure", "reset") or not step.label
        error = self._error(step.name if by_name else step.label, qubits)
        if isinstance(operation, Delay) and self.noise.relaxation:
            error = self.noise.during(operation, qubits[0])
        errors = [] if error is None else [CircuitInstruction(InlineError(error), step.qubits)]
        if step.name != "measure":
            steps = [step, *errors]
        elif any(misread := self.noise.misread(qubits[0])):
            self._misread.add(qubits[0] if qubits[0] in self.noise.readout else None)
            steps = [*errors, step.replace(operation=NoisyMeasure(misread))]
        else:
            steps = [*errors, step]
        for each in steps:
            noisy._append(each)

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
        family = next((f for f in (ONE_QUBIT, TWO_QUBIT, _WAITING) if name in f), ())
        for other in family:
            if (other, qubits) in self._acted and np.array_equal(
                self.noise.errors[other, qubits].probabilities, error.probabilities
            ):
                return False
        return True


def _indices(circuit: QuantumCircuit, numbers: Sequence[int] | None = None) -> dict[object, int]:
    numbers = range(circuit.num_qubits) if numbers is None else numbers
    return dict(zip(circuit.qubits, numbers, strict=True))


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
