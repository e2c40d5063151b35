"""The noise of memories and encoded circuits: a number, a `CircuitNoise` or one of Aer's models."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from typing import TypeAlias

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer.noise import NoiseModel

from ..errors import ApproximationWarning, ChannelError, warn
from ..noise.circuit_noise import CircuitNoise, pauli_probabilities
from ..noise.gate_noise import GateNoise, Place
from ..noise.inline import Noise
from ..noise.placement import Placement
from ..simulation.engines import UNEVEN_READOUT, has_uneven_readout

MemoryNoise: TypeAlias = float | CircuitNoise | NoiseModel | None
# The uniform noise at which circuits are compared.
USUAL_NOISE = 0.001


class StepNoise:
    """Puts noise on rounds and on logical gates, and says what it could not put there.

    Attributes:
        on_rounds, on_measuring, on_gates: For a round's layers of gates, for its resets and
            measurements, and for logical gates.
    """

    def __init__(self, noise: MemoryNoise) -> None:
        own = checked_noise(noise)
        if isinstance(own, CircuitNoise):
            self.on_rounds = _placement(own, own.idle, own.basis_change)
            self.on_measuring = _placement(own, own.measurement_idle, own.basis_change)
            self.on_gates = _placement(own, own.idle, own.one_qubit_gate)
        else:
            self.on_rounds = self.on_measuring = self.on_gates = Placement(GateNoise.from_aer(own))
        placements = (self.on_rounds, self.on_measuring, self.on_gates)
        self.is_ideal = all(placement.noise.is_ideal for placement in placements)
        self.is_local = self.on_rounds.noise.is_local

    def report(self) -> None:
        """Once all steps are built, name the errors that never acted."""
        if self.on_rounds.noise.model is not None:  # A `CircuitNoise` fits any circuit.
            self.on_rounds.report()

    def report_approximations(self, circuits: Iterable[QuantumCircuit], engine: str) -> None:
        """The same, and what an engine that knows only Pauli noise changes in ``circuits``."""
        self.report()
        if twirled := self.on_rounds.not_pauli():
            warn(
                ApproximationWarning,
                f"the errors on {', '.join(twirled)} are not Pauli noise, so they were twirled",
            )
        if engine == "stim" and any(map(has_uneven_readout, circuits)):
            warn(ApproximationWarning, UNEVEN_READOUT)


def checked_noise(noise: MemoryNoise) -> CircuitNoise | NoiseModel:
    """The noise, with the uniform model for a number, and a model without errors for None."""
    if isinstance(noise, CircuitNoise | NoiseModel):
        return noise
    if noise is None:
        return CircuitNoise()
    if isinstance(noise, bool) or not isinstance(noise, numbers.Real):
        raise ChannelError(
            "the noise here is one probability, such as 0.001, a CircuitNoise, or Aer's "
            f"NoiseModel, not {type(noise).__name__}"
            + "; give a backend to the constructor, as backend="
            * hasattr(noise, "target")
        )
    return CircuitNoise.uniform(float(noise))


def _placement(noise: CircuitNoise, idle: float, one_qubit_gate: float) -> Placement:
    errors: dict[Place, Noise] = {}
    for names, p, size in (
        (("cx", "cy", "cz"), noise.two_qubit_gate, 2),
        (("h", "s"), one_qubit_gate, 1),
        (("id",), idle, 1),
    ):
        error = Noise(pauli_probabilities(p, noise.bias, size))
        errors |= {(name, None): error for name in names if p}
    if noise.reset:
        errors["reset", None] = Noise(np.array([1 - noise.reset, noise.reset, 0, 0]))
    misread = (noise.measurement, noise.measurement)
    return Placement(GateNoise(errors, {None: misread} if noise.measurement else {}))


def refuse_with_backend(noise: MemoryNoise) -> None:
    """A backend brings its own noise."""
    if noise is not None:
        raise ChannelError(
            "on a backend the noise is that of its calibration data: leave the noise out, or "
            "scale it with the constructor's noise_scale"
        )
