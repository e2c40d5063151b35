"""The memory experiment as users hold it."""

from __future__ import annotations

import contextlib
import itertools
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import stim
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.quantum_info import PauliList
from qiskit.transpiler import Target

from .._progress import working
from ..algebra.sparse_paulis import SparsePaulis
from ..codes.stream import Stream
from ..errors import LimitError, QCCError, check_choice, check_count, warn
from ..extraction.checks import Checks
from ..extraction.schedule import (
    Schedule,
    check_schedule,
    checks_of,
    find_schedule,
    warn_of_redundant_checks,
)
from ..extraction.search import MOST_DISTANCE
from ..noise.channel import RandomSeed
from ..simulation.engines import seed_sequence
from ..simulation.simulate import MAX_SHOTS
from .decoder import Decoding
from .distance import Distance, circuit_distance, distance_of
from .logicals import light_logicals
from .noise import MemoryNoise, StepNoise, refuse_with_backend
from .on_device.analysis import MemoryAnalysis
from .on_device.circuits import BackendOptions
from .on_device.job import BackendJob
from .on_device.memory import MemoryOnBackend
from .physical import PhysicalCircuit
from .result import MemoryResult
from .simulation import MemorySimulation
from .steps import BASES, Extract, MeasureLogicals, RingCode, memory_layers

MAX_ROUNDS = 10_000
ENGINES = ("stim", "aer")
# Two-qubit gates in all rounds. Each brings about ten distinct faults.
MAX_GATES = 400_000
# A first look at the circuit distance may try so many faults, in about a second.
QUICK_WORK = 2e8
# None is a noise too, so it cannot stand for one that was left out.
_OF_THE_BACKEND: Any = ...


class MemoryExperiment(BackendJob[MemoryAnalysis, MemoryResult]):
    """Keep a stream's logical qubits alive through ``rounds`` of noisy syndrome extraction.

    Each stabilizer has an ancilla, and all are measured at once, in a few layers of gates. A CSS
    code is prepared and read out qubit by qubit, with noise. Any other code has a perfect round
    before the noisy ones and after them, and its logical operators are measured perfectly.

    Noise is a `CircuitNoise`, one probability p for ``CircuitNoise.uniform(p)``, or Aer's
    ``NoiseModel``. A model acts as in `simulate`, and its error on ``id``, or else on ``delay``, in
    each layer in which a qubit idles.

    With a ``backend``, `circuits` are ready for its Sampler, and `analyze` decodes the result. Four
    circuits keep logical 0 and logical 1 in the bases Z and X, and four do so with bare qubits. The
    noise is that of the calibration data. No real device has been used to test this.

    Args:
        stream: The code. A ring has no ends to pay for.
        rounds: The number of noisy rounds.
        flags: Give flag qubits to the checks whose hooks no order of gates makes harmless.
        schedule: One of your own. By default it is ``find_schedule(stream, flags=flags)``.
        backend: A backend or its ``Target``, for a CSS code. The qubits are placed without swaps
            if the coupling map allows that, and are otherwise routed, with a warning.
        resets: Reset the ancillas in each round. A device's reset is slow, so by default they keep
            their results, and a detector compares results that are two rounds apart.
        decoupling, mid_circuit_measure, noise_scale: As in `LinkExperiment`.

    >>> import qiskit_qcc as qcc
    >>> ring = qcc.catalog.get("fgg-css-2").stream(frames=12, tail_biting=True)
    >>> experiment = MemoryExperiment(ring, rounds=3)
    >>> experiment.num_qubits, experiment.circuit_distance()
    (60, 3)
    >>> experiment.simulate(0.001, shots=2000, seed=1).failures_per_round < 0.005
    True
    """

    _WITHOUT_BACKEND = "give MemoryExperiment a backend"

    def __init__(
        self,
        stream: Stream,
        rounds: int,
        flags: bool = False,
        *,
        schedule: Schedule | None = None,
        backend: BackendV2 | Target | None = None,
        resets: bool = False,
        decoupling: bool = True,
        mid_circuit_measure: bool | None = None,
        noise_scale: float = 1.0,
    ) -> None:
        checks = checks_of(stream)
        self.stream, self.rounds = stream, check_rounds(checks, rounds)
        options = BackendOptions(resets, decoupling, mid_circuit_measure, noise_scale)
        if backend is not None and not checks.is_css:
            raise QCCError(
                "a memory on a backend needs checks that are each all X or all Z. Any other code "
                "starts and ends with a perfect round, which no device has"
            )
        options.check(backend, checks.size + len(checks.rows))
        if schedule is None:
            schedule = find_schedule(stream, flags=flags)
        elif flags:
            raise QCCError("a schedule has its own flags: leave flags out")
        check_schedule(schedule, stream)
        self.schedule, self._checks = schedule, schedule.parts.checks
        if not stream.block_checks:
            warn_of_redundant_checks(stream.code)
        self._distance: Distance | None = None
        with contextlib.suppress(LimitError):
            self._find_distance(QUICK_WORK)
        self._device: MemoryOnBackend | None = None
        if backend is not None:
            with working("Placing the memory on the backend"):
                self._device = MemoryOnBackend(stream, self._code, self.rounds, backend, options)

    @property
    def num_qubits(self) -> int:
        """The data qubits, the ancillas and the flags."""
        return self.schedule.num_qubits

    @property
    def depth(self) -> int:
        """The layers of two-qubit gates in a round."""
        return self.schedule.depth

    @property
    def has_perfect_ends(self) -> bool:
        """Whether a perfect round comes first and last, as it does unless all checks are CSS."""
        return not self._checks.is_css

    def circuit_distance(self) -> int:
        """The fewest faults that flip a logical qubit, in either basis, and no detector.

        It is exact. Beyond 6, a search that takes too long raises a `LimitError`. A distance below
        the code's comes with a warning. On a backend it is that of the circuits that run there,
        with their swaps, and the search may give up beyond 4.
        """
        if self._device:
            return min(distance_of(self._device.to_stim(b, is_uniform=True), False) for b in BASES)
        return self._find_distance(None)

    def _find_distance(self, most_work: float | None) -> int:
        if self._distance is None:
            layers, flagged = list(itertools.chain(*self.schedule.layers)), self.schedule.flagged
            self._distance = circuit_distance(self._checks, layers, flagged, self.rounds, most_work)
        if not self._distance.is_the_codes:
            warn(
                UserWarning,
                f"the circuit distance is {self._distance.value}, below the code's: faults on "
                "ancillas spread to several qubits"
                + "; flags=True may help"
                * (not self.schedule.num_flags and self._distance.value < MOST_DISTANCE),
            )
        return self._distance.value

    def logical_operators(self, basis: str = "Z") -> PauliList:
        """The observables of a basis, up to their signs. They are chosen to have low weight."""
        rows = self._logicals[BASES[check_choice("basis", basis, BASES)]]
        return SparsePaulis.from_words(rows, self.stream.num_qubits).to_pauli_list()

    @working("Building the memory")
    def circuit(self, basis: str = "Z", *, noise: MemoryNoise = None) -> QuantumCircuit:
        """The experiment for Qiskit. Idle qubits have ``id`` gates, and barriers end layers.

        Bit i of the register ``round0``, ``round1``, ... is entry i of `Stream.checks`, and the
        flags follow. A CSS code ends with the register ``data``. Other codes have the logical
        operators in ``before`` and ``after``. The bits are in the order of `to_stim`'s. On a
        backend it is one of `circuits`.

        Args:
            basis: ``"Z"`` or ``"X"``: which logical operators are kept.
            noise: Put these errors inline, as `simulate` has them. Run that on a plain simulator.
        """
        if self._device:
            refuse_with_backend(noise)
            return self.circuits[self._device.number(check_choice("basis", basis, BASES))].copy()
        physical = self._physical(basis, StepNoise(noise))
        return physical.for_aer("memory", list(_registers(physical)))

    @working("Building the memory")
    def to_stim(self, noise: MemoryNoise = _OF_THE_BACKEND, basis: str = "Z") -> stim.Circuit:
        """The same for Stim and sinter, with the detectors of both bases.

        Observable i is entry i of `logical_operators`. The coordinates of a qubit are its frame and
        its place there, and a detector has its round as a third. On a backend, leave the noise out.
        The qubits are then the physical ones, and a detector has its qubit and its round.
        """
        if device := self._device_for(noise):
            return device.to_stim(check_choice("basis", basis, BASES))
        (physical,) = self._with_pauli_noise(noise, [basis], "stim")
        return physical.to_stim()

    def simulate(
        self,
        noise: MemoryNoise = _OF_THE_BACKEND,
        shots: int = 1000,
        seed: RandomSeed = None,
        *,
        engine: str = "stim",
        beam: int | None = None,
        threads: int | None = None,
        min_confidence: float | None = None,
    ) -> MemoryResult:
        """Run that many shots in each basis, and decode them from all their detectors.

        Args:
            noise: One probability, a `CircuitNoise` or Aer's model. What is not Pauli noise is
                twirled, with a warning. On a backend, leave it out: the result is then what the
                calibration data predict, beside bare qubits.
            shots: For each basis. Memory does not grow with it.
            seed: The same seed gives the same counts.
            engine: ``"stim"``, or ``"aer"`` for Aer's stabilizer method, which is far slower.
            beam, threads: As in `DetectorDecoder`, whose method ``"pruned"`` decodes.
            min_confidence: Drop each shot that is less likely than this to be decoded right, by
                the decoder's own estimate. The result's ``kept`` says how many are left.
        """
        shots, root = check_count("shots", shots, most=MAX_SHOTS), seed_sequence(seed)
        decoding = Decoding.checked(beam, threads, min_confidence)
        if device := self._device_for(noise):
            if engine != "stim":
                raise QCCError(
                    "a backend is predicted on Stim; for Aer, run circuits on a fake one"
                )
            return device.simulate(shots, root, decoding)
        return prepare(self, noise, engine, decoding).run(shots, root)

    def _device_for(self, noise: MemoryNoise) -> MemoryOnBackend | None:
        """The job on the backend, if there is one. Otherwise the noise must be given."""
        if self._device:
            refuse_with_backend(None if noise is _OF_THE_BACKEND else noise)
        elif noise is _OF_THE_BACKEND:
            raise QCCError("give the noise, such as 0.001, or give MemoryExperiment a backend")
        return self._device

    @property
    def _code(self) -> RingCode:
        return RingCode(self.schedule.parts, self._logicals)

    @cached_property
    def _logicals(self) -> dict[int, list[int]]:
        return light_logicals(self.stream.parts)

    def _physical(self, basis: str, noise: StepNoise) -> PhysicalCircuit:
        letter = BASES[check_choice("basis", basis, BASES)]
        return PhysicalCircuit(self._code, memory_layers(self._code, letter, self.rounds), noise)

    def _with_pauli_noise(
        self, noise: MemoryNoise, bases: list[str], engine: str
    ) -> list[PhysicalCircuit]:
        """The circuit of each basis, for an engine that knows only Pauli noise."""
        own = StepNoise(noise)
        built = [self._physical(basis, own) for basis in bases]
        own.report_approximations(built[0].circuits, engine)
        return built

    def __repr__(self) -> str:
        return (
            f"<MemoryExperiment: {self.stream.num_logical_qubits:,} logical on "
            f"{self.num_qubits:,} qubits, {self.rounds:,} rounds of {self.depth} layers>"
        )


def _registers(physical: PhysicalCircuit) -> Iterator[ClassicalRegister]:
    """The registers of a memory, in the order of its measurements."""
    gates, rounds = physical.code.round, itertools.count()
    for number, ((step,), repeats) in enumerate(physical.layers):
        if isinstance(step, MeasureLogicals):
            count = len(physical.code.logicals[step.basis])
            yield ClassicalRegister(count, "after" if number else "before")
            continue
        for _ in range(repeats):
            yield ClassicalRegister(gates.num_qubits - gates.checks.size, f"round{next(rounds)}")
        if isinstance(step, Extract) and step.measure:
            yield ClassicalRegister(gates.checks.size, "data")


def check_rounds(checks: Checks, rounds: int) -> int:
    """Return ``rounds``, if an experiment may have that many of these checks."""
    rounds = check_count("rounds", rounds, most=MAX_ROUNDS)
    gates = rounds * sum(len(row.qubits) for row in checks.rows)
    check_count("the number of two-qubit gates in all rounds", gates, most=MAX_GATES)
    return rounds


@working("Building the memory")
def prepare(
    experiment: MemoryExperiment,
    noise: MemoryNoise,
    engine: str,
    decoding: Decoding,
) -> MemorySimulation:
    """An experiment with its noise and its decoders, to be run in batches."""
    check_choice("engine", engine, ENGINES)
    built = experiment._with_pauli_noise(noise, list(BASES), engine)
    hits = np.zeros(experiment.stream.num_logical_qubits, np.int64)
    empty = MemoryResult(
        0, experiment.rounds, experiment.num_qubits, 0, 0, hits, experiment.has_perfect_ends
    )
    return MemorySimulation(built, empty, engine, decoding)
