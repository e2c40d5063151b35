"""A device's calibration data, with its gaps filled, and the Pauli noise that follows from it."""

from __future__ import annotations

import math
from collections.abc import Iterable
from statistics import median
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.providers import BackendV2, QubitProperties
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer.noise import NoiseModel

from .._circuits import gate_list
from .._progress import working
from ..errors import ApproximationWarning, ChannelError, warn
from .gate_noise import GateNoise, Qubits
from .inline import Noise
from .instructions import standard_names
from .targets import copy_of, target_of

TWO_QUBIT_GATES = ("cz", "cx", "ecr")
# These take no pulse, so a device need not report anything of them.
_VIRTUAL = ("rz", "u1", "p", "delay")
# IBM's oldest devices have the same three operations under other names.
OLD_NAMES = {"rz": "u1", "sx": "u2", "x": "u3"}
# A part of a device: an instruction, or "qubit" for the coherence times, and its qubits.
Part = tuple[str, Qubits]


class Calibration:
    """A copy of a target in which each missing value is the median of the others of its kind.

    Where a device reports none of a kind, that kind counts as perfect. But one of its own
    instructions, such as ``measure_reset``, then has the values of the standard one.

    Attributes:
        target: The copy.
        is_ideal: Whether it couples all qubits alike, as a simulator does. Then nothing is missing.
        has_old_names: Whether the device has u1, u2 and u3. The copy then has rz, sx and x too.
        gaps: For each part with missing values, what they are.
    """

    def __init__(self, target: Target) -> None:
        self.gaps: dict[Part, list[str]] = {}
        names = sorted(target.operation_names)
        self.is_ideal = any(None in target[name] for name in TWO_QUBIT_GATES if name in names)
        instructions = {name: _entries(target, name) for name in target.operation_names}
        self.target = copy_of(target, instructions)
        if not self.is_ideal:
            # The standard instructions go first, since the device's own may take their values.
            for name in sorted(names, key=lambda name: bool(self._stands_for(name))):
                if instructions[name] is not None:
                    self._fill_instruction(name)
            self._fill_coherence()
        self.has_old_names = "rz" not in names and set(OLD_NAMES.values()) <= set(names)
        if self.has_old_names:
            self._add_new_names()

    def warn_of_guesses(self, circuits: Iterable[QuantumCircuit]) -> None:
        """Say what is not known of the parts that circuits on the device's qubits use."""
        parts = {part for circuit in circuits for part in gate_list(circuit)}
        self.warn_of_gaps(parts | {("qubit", (qubit,)) for _, qubits in parts for qubit in qubits})
        if "delay" not in self.target:
            warn(ApproximationWarning, "the backend has no delay, so idle time counts as harmless")

    def warn_of_gaps(self, parts: Iterable[Part]) -> None:
        """Say which values of ``parts`` had to be guessed."""
        by_value: dict[str, list[Qubits]] = {}
        for part in sorted(set(parts)):
            for value in self.gaps.get(part, ()):
                by_value.setdefault(value, []).append(part[1])
        if not by_value:
            return
        texts = [
            f"{value} on {', '.join(str(list(qubits)) for qubits in places[:4])}"
            + (f" and {len(places) - 4} more" if len(places) > 4 else "")
            for value, places in by_value.items()
        ]
        warn(
            ApproximationWarning,
            f"the calibration data lack {'; '.join(texts)}. Each is taken as the device's median, "
            "or where it reports none, as that of the like standard instruction, or as perfect",
        )

    def pauli_noise(self, scale: float = 1.0) -> GateNoise:
        """The device's noise, with all error rates multiplied by ``scale``."""
        if not (isinstance(scale, int | float | np.number) and 0 <= scale < math.inf):
            raise ChannelError(f"the scale of the noise must be a number from 0 up, not {scale!r}")
        target, noise = self.target, GateNoise(dt=self.target.dt or 1.0)
        for qubit, properties in enumerate(target.qubit_properties or ()):
            t1, t2 = (getattr(properties, name, None) or math.inf for name in ("t1", "t2"))
            if scale:
                noise.relaxation[qubit] = (t1 / scale, min(t2, 2 * t1) / scale)
        for name in sorted(target.operation_names):
            for qubits, properties in target[name].items():
                if properties is None or name == "delay":
                    continue
                width, does = target.operation_from_name(name).num_qubits, self._stands_for(name)
                error = scale * (properties.error or 0)
                flip = min(error, 0.5)
                if name == "measure":
                    noise.readout[qubits[0] if qubits else None] = (flip, flip)
                elif name == "reset":
                    noise.errors[name, qubits] = Noise(np.array([1 - flip, flip, 0, 0]))
                elif "measure" in does or "reset" in does:
                    noise.mid_circuit[name, qubits[0]] = flip
                elif width <= 2:
                    seconds = properties.duration or 0
                    idle = [noise.idle(qubit, seconds) for qubit in qubits or [-1] * width]
                    noise.errors[name, qubits] = Noise(_gate_error(idle, error))
        return noise

    def _stands_for(self, name: str) -> tuple[str, ...]:
        return standard_names(self.target.operation_from_name(name))

    def _fill_instruction(self, name: str) -> None:
        entries, does = dict(self.target[name]), self._stands_for(name) or (name,)
        filled: dict[Qubits, dict[str, float]] = {qubits: {} for qubits in entries}
        for kind in ("error", "duration"):
            values = {q: _known(properties, kind) for q, properties in entries.items()}
            usual = _median(values.values())
            for qubits, value in values.items():
                if value is None and does == ("reset",) and kind == "error":
                    # IBM reports none. A reset is a readout, and a flip if that gave 1.
                    value = self._value("measure", qubits, kind)
                elif value is None and name not in _VIRTUAL:
                    self.gaps.setdefault((name, qubits), []).append(f"the {kind} of {name}")
                    value = self._value(does[0], qubits, kind) if usual is None else usual
                filled[qubits][kind] = (usual or 0.0) if value is None else value
        for qubits, known in filled.items():
            if name != "delay":
                properties = InstructionProperties(**known)
                self.target.update_instruction_properties(name, qubits, properties)

    def _value(self, name: str, qubits: Qubits, kind: str) -> float:
        return (_known(self.target[name].get(qubits), kind) if name in self.target else 0) or 0.0

    def _add_new_names(self) -> None:
        for new, old in OLD_NAMES.items():
            if new not in self.target:
                gate = get_standard_gate_name_mapping()[new]
                self.target.add_instruction(gate, dict(self.target[old]))
                self.gaps |= {(new, q): gap for (name, q), gap in self.gaps.items() if name == old}

    def _fill_coherence(self) -> None:
        given = self.target.qubit_properties or [None] * self.target.num_qubits
        times = []
        for kind in ("t1", "t2"):
            values = [_known(properties, kind) or None for properties in given]
            usual = _median(values)
            times.append([value or usual for value in values])
            for qubit, value in enumerate(values):
                if value is None:
                    self.gaps.setdefault(("qubit", (qubit,)), []).append(kind.upper())
        self.target.qubit_properties = [QubitProperties(*pair) for pair in zip(*times, strict=True)]


def _entries(target: Target, name: str) -> dict[Qubits, Any] | None:
    """An instruction's properties by its qubits, or None if it is on all of them and has none."""
    if None not in target[name]:
        return dict(target[name])
    # So that these get the values of each qubit's standard instruction.
    if standard_names(target.operation_from_name(name)):
        return dict.fromkeys((qubit,) for qubit in range(target.num_qubits))
    return None


def _known(properties: Any, kind: str) -> float | None:
    value = getattr(properties, kind, None)
    return None if value is None or math.isnan(value) else float(value)


def _median(values: Iterable[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return median(known) if known else None


def _gate_error(idle: list[NDArray[np.float64]], infidelity: float) -> NDArray[np.float64]:
    """Each qubit's relaxation during a gate, and depolarizing noise up to the reported error."""
    relaxed = idle[0] if len(idle) == 1 else np.kron(idle[1], idle[0])
    size = 2 ** len(idle)
    no_error = 1 - infidelity * (size + 1) / size
    share = np.clip((relaxed[0] - no_error) / max(relaxed[0] - 1 / size**2, 1e-12), 0, 1)
    return (1 - share) * relaxed + share / size**2


@working("Building the noise model")
def pauli_noise_model(backend: BackendV2 | Target, *, scale: float = 1.0) -> NoiseModel:
    """A device's noise as Pauli errors, so that Aer's stabilizer method can run it at full size.

    Each gate gets twirled relaxation for its duration, and depolarizing noise up to its reported
    error. Each readout is flipped with its reported error, and each reset with
    that too unless it has its own. Each delay gets twirled relaxation.
    A value that the device does not report is taken as its median, with a warning.

    Args:
        backend: A backend, or its ``Target``.
        scale: Multiplies all error rates.
    """
    calibration = Calibration(target_of(backend))
    noise = calibration.pauli_noise(scale)
    calibration.warn_of_gaps(part for part in calibration.gaps if part[0] != "id")
    return noise.to_aer()
