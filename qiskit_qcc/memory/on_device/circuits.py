"""The circuits that a backend runs for a memory or an encoded circuit, and their forms for Stim."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import stim
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ...circuits.encoders import append
from ...device.experiment.tag import digest
from ...device.layout import Device
from ...device.link import wants_mid_circuit_measure
from ...device.native import in_native_gates, in_old_names, measure_first
from ...device.rules import broken_rules
from ...device.saved import TAG
from ...device.timing import Clock
from ...errors import BackendError, QCCError, check_type, warn
from ...noise.calibration import TWO_QUBIT_GATES, Calibration
from ...noise.circuit_noise import UNBIASED, pauli_probabilities
from ...noise.gate_noise import GateNoise
from ...noise.inline import Noise
from ...noise.placement import Placement
from ...noise.targets import target_of
from ...simulation.engines import NoisyCircuit
from ..noise import USUAL_NOISE
from ..physical import PhysicalCircuit
from .layout import Layout
from .resets import Stages

REGISTER = "record"


class BackendOptions(NamedTuple):
    """The options that a memory and an encoded circuit have only on a backend."""

    resets: bool = False
    decoupling: bool = True
    mid_circuit_measure: bool | None = None
    noise_scale: float = 1.0

    def check(self, backend: BackendV2 | Target | None, wires: int) -> None:
        """Refuse what cannot run, before the search for a schedule."""
        for name, default in self._field_defaults.items():
            if backend is None and getattr(self, name) != default:
                raise QCCError(f"{name} applies only on a device: give backend= too")
        if backend is None:
            return
        target = target_of(backend)
        for name in ("resets", "decoupling"):
            check_type(getattr(self, name), bool | np.bool_, f"True or False for {name}")
        if self.resets and "reset" not in target.operation_names:
            raise BackendError("the backend has no reset instruction: leave resets out")
        if wires > (target.num_qubits or 0):
            raise BackendError(
                f"the circuit needs at least {wires:,} qubits with its ancillas, and the backend "
                f"has {target.num_qubits}"
            )


class DeviceCircuit(NamedTuple):
    """A circuit in rz, sx and x, with its idle time as delays.

    Attributes:
        detectors, observables: The results of each.
        coordinates: For each detector, the qubit that reads its check, and its round.
    """

    circuit: QuantumCircuit
    detectors: list[list[int]]
    observables: list[list[int]]
    coordinates: Sequence[tuple[int, int]] = ()

    def to_stim(self, noise: GateNoise) -> stim.Circuit:
        """Its qubits are the physical ones. A detector has its qubit and its round."""
        noisy = Placement(noise).as_written(self.circuit)
        return NoisyCircuit(noisy, self.detectors, self.observables, (), self.coordinates).stim


class OnBackend:
    """Lays circuits that have the same two-qubit gates as ``physical`` on one backend.

    Attributes:
        noise: What the calibration data predict.
        qubits: The physical qubit on which each wire starts.
    """

    def __init__(
        self, physical: PhysicalCircuit, backend: BackendV2 | Target, options: BackendOptions
    ) -> None:
        self._target, size = target_of(backend), physical.num_qubits
        options.check(backend, size)
        self._calibration = Calibration(self._target)
        self._device = Device(self._calibration, size)
        self._is_mid = wants_mid_circuit_measure(options.mid_circuit_measure, backend)
        self._options, self._clock = options, Clock(self._device, options.decoupling)
        self.noise = self._calibration.pauli_noise(options.noise_scale)
        stages = Stages(physical, options.resets).stages
        self._layout = Layout(self._device, stages, size, self._is_mid)
        self.qubits = list(self._layout.qubits)
        self.settings: dict[str, Any] = {
            "backend": str(getattr(backend, "name", "")),
            "qubits": list(self.qubits),
            "resets": bool(options.resets),
            "decoupling": bool(options.decoupling),
            "mid_circuit_measure": self._is_mid,
        }
        names = [n for stage, _ in self._layout.placed(stages) for n, on in stage.gates if on[1:]]
        if swaps := names.count("swap"):
            warn(
                UserWarning,
                f"no placement without swaps was found on this backend. Routing added "
                f"{3 * swaps:,} two-qubit gates to the circuit's own {len(names) - swaps:,}, and "
                "their faults may lower its distance",
            )

    def build(
        self, physical: PhysicalCircuit, name: str, flipped: Iterable[int] = ()
    ) -> tuple[DeviceCircuit, Stages]:
        """One circuit, whose wires ``flipped`` start in ``|1>``, and how to read its results."""
        stages = Stages(physical, self._options.resets)
        circuit = self._blank(name, sum(len(stage.measured) for stage in stages.stages))
        append(circuit, [("x", (self.qubits[wire],)) for wire in flipped])
        readers: list[int] = []
        for (stage, now), live in zip(
            self._layout.placed(stages.stages), _live_wires(stages), strict=True
        ):
            append(circuit, itertools.chain(stage.before, stage.gates, stage.after))
            if stage.measured:
                # A device reads its qubits together, and the others idle meanwhile.
                circuit.barrier([now[wire] for wire in live])
                first = len(readers)
                readers += stage.measured
                circuit.measure(stage.measured, range(first, len(readers)))
                if len(readers) < circuit.num_clbits:
                    circuit.barrier([now[wire] for wire in live])
        native = in_native_gates(circuit, self._device)
        if self._is_mid:  # No qubit has to outlast the readout after the last barrier.
            last = max(i for i, step in enumerate(native.data) if step.name == "barrier")
            self._device.shorten_readouts(native, last)
        timed = self._clock.with_idle_time(native, is_users=True)
        return _annotated(timed, physical, stages, readers), stages

    def bare(
        self, beside: DeviceCircuit, qubits: Sequence[int], basis: str, flipped: bool
    ) -> DeviceCircuit:
        """Qubits that idle from the start of another circuit, and are read when that ends."""
        circuit, turn = self._blank(f"bare_{basis}", len(qubits) + 1), ["h"] * (basis == "X")
        measure_first(circuit, qubits[0])
        append(circuit, [(name, (q,)) for name in ["x"] * flipped + turn for q in qubits])
        if not self._device.is_ideal and "delay" in self._target:
            readout = max(self._clock.duration("measure", (qubit,)) for qubit in qubits)
            circuit.delay(
                self._clock.delay(self._seconds(beside, readout)), qubits, self._clock.unit
            )
        append(circuit, [(name, (qubit,)) for name in turn for qubit in qubits])
        circuit.barrier(qubits)
        circuit.measure(qubits, circuit.clbits[1:])
        timed = self._clock.with_idle_time(in_native_gates(circuit, self._device))
        return DeviceCircuit(timed, [], [[bit + 1] for bit in range(len(qubits))])

    def steadiest(self, wires: Iterable[int], count: int, beside: DeviceCircuit) -> list[int]:
        """Of some wires' qubits, those that best keep a state for as long as a circuit takes."""
        seconds, qubits = self._seconds(beside), (self.qubits[wire] for wire in wires)
        return sorted(qubits, key=lambda qubit: self._device.holding_cost(qubit, seconds))[:count]

    def for_job(
        self, built: Sequence[DeviceCircuit], settings: dict[str, Any]
    ) -> tuple[list[QuantumCircuit], str]:
        """The circuits as the backend takes them, and the tag in their metadata."""
        rename = in_old_names if self._calibration.has_old_names else QuantumCircuit.copy
        circuits = [rename(each.circuit) for each in built]
        tag = digest(settings, circuits)
        for i, circuit in enumerate(circuits):
            circuit.metadata = {TAG: f"{tag}/{i}"}
        if broken := broken_rules(circuits, self._target):
            raise BackendError(f"the experiment would break a rule of the device ({broken[0]})")
        self._calibration.warn_of_guesses(circuits)
        return circuits, tag

    def usual_noise(self) -> GateNoise:
        """One rate for every gate, delay, reset and readout."""
        one, two = (Noise(pauli_probabilities(USUAL_NOISE, UNBIASED, size)) for size in (1, 2))
        errors = dict.fromkeys(("sx", "x", "delay", "reset"), one) | dict.fromkeys(
            TWO_QUBIT_GATES, two
        )
        return GateNoise(
            {(name, None): error for name, error in errors.items()},
            {None: (USUAL_NOISE, USUAL_NOISE)},
            mid_circuit=dict.fromkeys(self.noise.mid_circuit, USUAL_NOISE),
        )

    def noise_to_decode(self) -> GateNoise:
        """The device's own, unless it reports no errors of gates, as a simulator does."""
        if all(error.is_ideal for error in self.noise.errors.values()):
            return self.usual_noise()
        return self.noise.with_unsure_readouts(self._device.size)

    def _blank(self, name: str, bits: int) -> QuantumCircuit:
        registers = QuantumRegister(self._device.size, "q"), ClassicalRegister(bits, REGISTER)
        return QuantumCircuit(*registers, name=name)

    def _seconds(self, built: DeviceCircuit, less_ticks: int = 0) -> float:
        return (self._clock.span(built.circuit) - less_ticks) * (self._target.dt or 1e-9)


def _live_wires(stages: Stages) -> list[list[int]]:
    """For each stage, the wires whose first use has come, and whose last is not over."""
    uses: dict[int, list[int]] = defaultdict(list)
    for time, stage in enumerate(stages.stages):
        gates = itertools.chain(stage.before, stage.gates, stage.after)
        for wire in {*stage.measured, *(wire for _, wires in gates for wire in wires)}:
            uses[wire].append(time)
    return [
        [wire for wire, times in sorted(uses.items()) if times[0] <= time <= times[-1]]
        for time in range(len(stages.stages))
    ]


def _annotated(
    circuit: QuantumCircuit, physical: PhysicalCircuit, stages: Stages, readers: Sequence[int]
) -> DeviceCircuit:
    detectors, coordinates, time = [], [], 0
    observables: dict[int, list[int]] = defaultdict(list)
    for notes in physical.annotations:
        for each in notes.detectors:
            detectors.append(stages.parity(each.records))
            coordinates.append((readers[stages.number(each.records[0])], time + each.is_readout))
        time += bool(notes.detectors)
        for observable, records in notes.observables:
            observables[observable] += records
    parities = [stages.parity(observables[i]) for i in range(max(observables, default=-1) + 1)]
    return DeviceCircuit(circuit, detectors, parities, coordinates)
