"""Noise on gates, readout and idle qubits, and its exchange with Aer's ``NoiseModel``."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.transpiler import PassManager
from qiskit_aer.noise import LocalNoisePass, NoiseModel, QuantumError, ReadoutError

from ..errors import ChannelError
from .any_channel import channel_errors
from .channel import one_probability
from .inline import Noise

Qubits = tuple[int, ...]
# The name of an instruction and its qubits. None stands for all that have no entry of their own.
Place = tuple[str, Qubits | None]

_LEAST_MISREAD = 1e-9
_SECONDS = {"s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}


@dataclass
class GateNoise:
    """Noise by the rules of Aer: after a gate or a reset, and before a measurement.

    Attributes:
        errors: The error of each place.
        readout: The probabilities of misreading 0 and of misreading 1, by qubit or None.
        relaxation: T1 and T2 of each qubit, in seconds, which act during delays.
        dt: The seconds in one time step of a delay.
        model: The model that this was read from, if any.
        mid_circuit: For a device's own measurements and resets, such as ``measure_2``, by name and
            qubit: the probability of a wrong bit, and of a wrong state after a reset.
    """

    errors: dict[Place, Noise] = field(default_factory=dict)
    readout: dict[int | None, tuple[float, float]] = field(default_factory=dict)
    relaxation: dict[int, tuple[float, float]] = field(default_factory=dict)
    dt: float = 1.0
    model: NoiseModel | None = None
    mid_circuit: dict[tuple[str, int], float] = field(default_factory=dict)
    _delays: dict[tuple[int, float, str], list[Noise]] = field(default_factory=dict, init=False)

    @classmethod
    def from_aer(cls, model: NoiseModel | None) -> GateNoise:
        """Read Aer's model. None stands for no noise."""
        if model is None:
            return cls()
        if not isinstance(model, NoiseModel):
            raise ChannelError(f"noise_model must be Aer's NoiseModel, not {type(model).__name__}")
        noise = cls(model=model)
        # Aer has no public way to read a model's errors back as objects.
        for name, error in model._default_quantum_errors.items():
            noise.errors[name, None] = Noise(error)
        for name, local in model._local_quantum_errors.items():
            for qubits, error in local.items():
                noise.errors[name, tuple(qubits)] = Noise(error)
        readouts = {(None,): model._default_readout_error, **model._local_readout_errors}
        for qubits, error in readouts.items():
            if len(qubits) > 1:
                raise ChannelError(f"the joint readout error on qubits {qubits} is not supported")
            if error is not None:
                noise.readout[qubits[0]] = (error.probabilities[0][1], error.probabilities[1][0])
        return noise

    @property
    def is_ideal(self) -> bool:
        """Whether no instruction and no readout has an error."""
        return not (self.errors or self.readout)

    @cached_property
    def is_local(self) -> bool:
        """Whether any error belongs to certain qubits."""
        places = [*(qubits for _, qubits in self.errors), *self.readout]
        return any(place is not None for place in places)

    @property
    def delay_passes(self) -> list[Any]:
        """The passes with which the model puts noise on delays, as a device's model does."""
        return [] if self.model is None else list(self.model._custom_noise_passes)

    def place(self, name: str, qubits: Qubits) -> Place | None:
        """The entry of `errors` that holds for an instruction, if any."""
        for place in ((name, qubits), (name, None)):
            if place in self.errors:
                return place if self.errors[place].num_qubits == len(qubits) else None
        return None

    def misread(self, qubit: int) -> tuple[float, float]:
        """The probabilities of reading 0 as 1, and 1 as 0."""
        return self.readout.get(qubit, self.readout.get(None, (0.0, 0.0)))

    def with_unsure_readouts(self, num_qubits: int) -> GateNoise:
        """For a decoder. A device does things that its calibration data rule out."""
        misread = (max(self.misread(qubit)[0], _LEAST_MISREAD) for qubit in range(num_qubits))
        return replace(
            self,
            readout={qubit: (p, p) for qubit, p in enumerate(misread)},
            mid_circuit={at: max(p, _LEAST_MISREAD) for at, p in self.mid_circuit.items()},
        )

    def idle(self, qubit: int, seconds: float) -> NDArray[np.float64]:
        """Twirled relaxation: the probabilities of I, X, Y and Z."""
        t1, t2 = self.relaxation.get(qubit, (math.inf, math.inf))
        flip = -math.expm1(-seconds / t1) / 4
        phase = max(-math.expm1(-seconds / t2) / 2 - flip, 0)
        return np.array([1 - 2 * flip - phase, flip, flip, phase])

    def during(self, delay: Delay, qubit: int) -> list[Noise]:
        """The relaxation of a qubit in a delay, from `relaxation` or from the model's passes."""
        key = (qubit, delay.duration, delay.unit)
        if key not in self._delays:
            self._delays[key] = []
            if self.relaxation:
                self._delays[key].append(Noise(self.idle(qubit, seconds_of(delay, self.dt))))
            if self.delay_passes:
                waiting = QuantumCircuit(qubit + 1)
                waiting.append(delay, [qubit])
                relaxed = PassManager(self.delay_passes).run(waiting)
                self._delays[key] += [noise for noise, _ in channel_errors(relaxed, qubit + 1)]
        return self._delays[key]

    def to_aer(self) -> NoiseModel:
        """As Aer's model, with Pauli errors."""
        model = NoiseModel()
        for (name, qubits), noise in self.errors.items():
            if qubits is None:
                model.add_all_qubit_quantum_error(noise.pauli_error, name, warnings=False)
            elif not noise.is_ideal:
                model.add_quantum_error(noise.pauli_error, name, qubits, warnings=False)
        for qubit, (zero, one) in self.readout.items():
            error = ReadoutError([[1 - zero, zero], [one, 1 - one]])
            if qubit is None:
                model.add_all_qubit_readout_error(error, warnings=False)
            else:
                model.add_readout_error(error, [qubit], warnings=False)
        if self.relaxation:
            # This is also how Aer's own device models put noise on delays.
            model._custom_noise_passes.append(LocalNoisePass(self._delay_error, op_types=[Delay]))
        return model

    def _delay_error(self, delay: Delay, qubits: Sequence[int]) -> QuantumError | None:
        (noise,) = self.during(delay, qubits[0])
        return None if noise.is_ideal else noise.pauli_error


def seconds_of(delay: Delay, dt: float) -> float:
    """How long a delay is, if one time step takes ``dt`` seconds."""
    return float(delay.duration * (dt if delay.unit == "dt" else _SECONDS[delay.unit]))


def uniform_noise_model(gate_error: float = 0.0, readout_error: float = 0.0) -> NoiseModel:
    """Aer's model in which each two-qubit gate depolarizes, and each readout flips, equally often.

    ``gate_error`` is the probability of an error, as in Stim's ``DEPOLARIZE2``.
    """
    noise = GateNoise()
    if gate := one_probability("gate_error", gate_error):
        pair = Noise(np.array([1 - gate] + [gate / 15] * 15))
        noise.errors = {(name, None): pair for name in ("cx", "cy", "cz")}
    if readout := one_probability("readout_error", readout_error):
        noise.readout = {None: (readout, readout)}
    return noise.to_aer()
