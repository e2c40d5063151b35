"""Pauli noise on gates, readout and idle qubits, in the one form that both engines are given."""

from __future__ import annotations

import math
import warnings
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Delay
from qiskit.transpiler import Target
from qiskit_aer.noise import LocalNoisePass, NoiseModel, QuantumError, ReadoutError, pauli_error

from ..decoding.channel import as_probability, twirl
from ..errors import ApproximationWarning, BackendError, ChannelError

Qubits = tuple[int, ...]


@dataclass
class PauliNoise:
    """Noise by the rules of Aer: after a gate or a reset, and before a measurement.

    Attributes:
        errors: Probabilities as `twirl` gives them, by the name of an instruction and its qubits.
            None in place of the qubits stands for all that have no entry of their own.
        readout: The probabilities of misreading 0 and of misreading 1, by qubit or None.
        relaxation: T1 and T2 of each qubit, in seconds, which act during delays.
        dt: The seconds in one time step of a delay.
    """

    errors: dict[tuple[str, Qubits | None], NDArray[np.float64]] = field(default_factory=dict)
    readout: dict[int | None, tuple[float, float]] = field(default_factory=dict)
    relaxation: dict[int, tuple[float, float]] = field(default_factory=dict)
    dt: float = 1.0

    @classmethod
    def from_aer(cls, model: NoiseModel) -> PauliNoise:
        """Read Aer's model, twirling what is not Pauli noise. Noise on delays is left out."""
        if not isinstance(model, NoiseModel):
            raise ChannelError(f"noise_model must be Aer's NoiseModel, not {type(model).__name__}")
        # Aer has no public way to read a model's errors back as objects.
        listed: list[tuple[str, Qubits | None, QuantumError]] = [
            (name, None, error) for name, error in model._default_quantum_errors.items()
        ]
        for name, local in model._local_quantum_errors.items():
            listed += [(name, tuple(qubits), error) for qubits, error in local.items()]
        noise, twirled = cls(), set()
        for name, qubits, error in listed:
            if error.num_qubits > 2:
                continue  # No circuit of this package has a gate on more qubits.
            noise.errors[name, qubits], exact = twirl(error)
            twirled |= set() if exact else {name}
        if twirled:
            names = ", ".join(sorted(twirled))
            message = f"the errors on {names} are not Pauli noise, so they were twirled"
            warnings.warn(message, ApproximationWarning, stacklevel=4)
        for qubits, error in [
            ((None,), model._default_readout_error),
            *model._local_readout_errors.items(),
        ]:
            if error is not None:
                if len(qubits) > 1:
                    raise ChannelError(
                        f"the joint readout error on qubits {qubits} is not supported"
                    )
                noise.readout[qubits[0]] = (error.probabilities[0][1], error.probabilities[1][0])
        return noise

    @classmethod
    def from_target(cls, target: Target, scale: float = 1.0) -> PauliNoise:
        """From calibration data, with all error rates multiplied by ``scale``."""
        if not (isinstance(scale, int | float) and 0 <= scale < math.inf):
            raise ChannelError(f"the scale of the noise must be a number from 0 up, not {scale!r}")
        noise = cls(dt=target.dt or 1.0)
        for qubit, properties in enumerate(target.qubit_properties or ()):
            t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
            if scale:
                noise.relaxation[qubit] = (t1 / scale, min(t2, 2 * t1) / scale)
        for name in sorted(target.operation_names):
            for qubits, properties in target[name].items():
                if properties is None or qubits is None or len(qubits) > 2:
                    continue
                error = scale * (properties.error or 0)
                if name == "measure":
                    noise.readout[qubits[0]] = (min(error, 0.5),) * 2
                elif name == "reset":
                    noise.errors[name, qubits] = np.array(
                        [1 - min(error, 0.5), min(error, 0.5), 0, 0]
                    )
                elif not name.startswith(("measure", "delay")):
                    noise.errors[name, qubits] = noise._gate_error(
                        qubits, properties.duration or 0, error
                    )
        return noise

    def _gate_error(self, qubits: Qubits, seconds: float, infidelity: float) -> NDArray[np.float64]:
        """Relaxation for the gate's duration, and depolarizing noise up to its reported error."""
        idle: list[Any] = [self.idle(qubit, seconds) for qubit in reversed(qubits)]
        relaxed = reduce(np.kron, idle)
        size = 2 ** len(qubits)
        no_error = 1 - infidelity * (size + 1) / size
        share = np.clip((relaxed[0] - no_error) / max(relaxed[0] - 1 / size**2, 1e-12), 0, 1)
        return (1 - share) * relaxed + share / size**2

    def idle(self, qubit: int, seconds: float) -> NDArray[np.float64]:
        """Twirled relaxation: the probabilities of I, X, Y and Z."""
        t1, t2 = self.relaxation.get(qubit, (math.inf, math.inf))
        flip = -math.expm1(-seconds / t1) / 4
        phase = max(-math.expm1(-seconds / t2) / 2 - flip, 0)
        return np.array([1 - 2 * flip - phase, flip, flip, phase])

    def after(self, operation: Any, qubits: Qubits) -> NDArray[np.float64] | None:
        """The noise of one instruction, if any. A label counts in place of the name."""
        if isinstance(operation, Delay):
            unit = {"dt": self.dt, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9, "ps": 1e-12}[
                operation.unit
            ]
            return self.idle(qubits[0], operation.duration * unit)
        name = operation.label or operation.name
        return self.errors.get((name, qubits), self.errors.get((name, None)))

    def misread(self, qubit: int) -> tuple[float, float]:
        """The probabilities of reading 0 as 1, and 1 as 0."""
        return self.readout.get(qubit, self.readout.get(None, (0.0, 0.0)))

    def measuring_only(self, measured: Collection[int]) -> PauliNoise:
        """The same noise, but with measurements and resets perfect on all other qubits."""
        errors = {
            key: error for key, error in self.errors.items() if key[0] not in ("measure", "reset")
        }
        for name in ("measure", "reset"):
            for qubit in measured:
                if (
                    error := self.errors.get((name, (qubit,)), self.errors.get((name, None)))
                ) is not None:
                    errors[name, (qubit,)] = error
        return PauliNoise(
            errors, {qubit: self.misread(qubit) for qubit in measured}, self.relaxation, self.dt
        )

    def to_aer(self, among: Iterable[int] | None = None) -> NoiseModel:
        """As Aer's model; for speed, only with the errors on the qubits ``among``, if given."""
        model, kept = NoiseModel(), None if among is None else set(among)
        for (name, qubits), probabilities in self.errors.items():
            if qubits is None:
                model.add_all_qubit_quantum_error(aer_error(probabilities), name, warnings=False)
            elif probabilities[0] < 1 and (kept is None or kept.issuperset(qubits)):
                model.add_quantum_error(aer_error(probabilities), name, qubits, warnings=False)
        for qubit, (zero, one) in self.readout.items():
            error = ReadoutError([[1 - zero, zero], [one, 1 - one]])
            if qubit is None:
                model.add_all_qubit_readout_error(error, warnings=False)
            elif kept is None or qubit in kept:
                model.add_readout_error(error, [qubit], warnings=False)
        if self.relaxation:
            # This is also how Aer's own device models put noise on delays.
            model._custom_noise_passes.append(LocalNoisePass(self._delay_error, op_types=[Delay]))
        return model

    def _delay_error(self, delay: Delay, qubits: Sequence[int]) -> QuantumError | None:
        probabilities = self.after(delay, tuple(qubits))
        return None if probabilities is None or probabilities[0] == 1 else aer_error(probabilities)


def aer_error(probabilities: NDArray[np.float64]) -> QuantumError:
    """Aer's error for the probabilities of the Paulis on one or two qubits."""
    labels = [
        "IXYZ"[i] if len(probabilities) == 4 else "IXYZ"[i // 4] + "IXYZ"[i % 4]
        for i in range(len(probabilities))
    ]
    total = probabilities.sum()
    return pauli_error(
        [(label, p / total) for label, p in zip(labels, probabilities, strict=True) if p > 0]
    )


def uniform_noise_model(gate_error: float, readout_error: float) -> NoiseModel:
    """Aer's model in which each two-qubit gate depolarizes, and each readout flips, equally often.

    ``gate_error`` is the probability of an error, as in Stim's ``DEPOLARIZE2``.
    """
    gate, readout = (
        float(as_probability("gate_error", gate_error)),
        float(as_probability("readout_error", readout_error)),
    )
    depolarizing = np.array([1 - gate] + [gate / 15] * 15)
    noise = PauliNoise({(name, None): depolarizing for name in ("cx", "cy", "cz") if gate})
    noise.readout = {None: (readout, readout)} if readout else {}
    return noise.to_aer()


def target_of(backend: Any) -> Target:
    """The target of a backend, or the target itself."""
    target = backend if isinstance(backend, Target) else getattr(backend, "target", None)
    if not isinstance(target, Target):
        raise BackendError(f"expected a backend with a target, not {type(backend).__name__}")
    return target


def pauli_noise_model(backend: Any, *, scale: float = 1.0) -> NoiseModel:
    """A device's noise as Pauli errors, so that Aer's stabilizer method can run it at full size.

    Each gate gets twirled relaxation for its duration, and depolarizing noise up to its reported
    error. Each readout is flipped with its reported error. Each delay gets twirled relaxation.

    Args:
        backend: A backend, or its ``Target``.
        scale: Multiplies all error rates.
    """
    return PauliNoise.from_target(target_of(backend), scale).to_aer()
