"""A user's circuit inside a code, as users hold it."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np
import stim
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BitArray, PrimitiveResult, PubResult
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from .._progress import working
from ..codes.stream import Stream
from ..device.result_correction import pub_results
from ..errors import QCCError, check_count, check_type, warn
from ..extraction.schedule import Schedule, checks_of
from ..memory.decoder import Decoding
from ..memory.distance import distance_of, short_ring_distance
from ..memory.experiment import MAX_ROUNDS, QUICK_WORK, MemoryExperiment
from ..memory.noise import USUAL_NOISE, MemoryNoise, StepNoise, refuse_with_backend
from ..memory.on_device.analysis import flat
from ..memory.on_device.circuits import REGISTER, BackendOptions
from ..memory.on_device.job import BackendJob
from ..memory.physical import PhysicalCircuit
from ..noise.channel import RandomSeed
from ..primitives.pubs import MAX_SAMPLED_BITS, check_registers
from ..simulation.engines import seed_sequence
from .analysis import EncodedAnalysis, decoded
from .decoding import Runs, encoded_result
from .on_device import EncodedOnBackend
from .program import Program, groups_of
from .reading import read_circuit

TAG = "qcc_encoded"


class EncodedCircuit(BackendJob[EncodedAnalysis, PrimitiveResult]):
    """Your Clifford circuit, run fault-tolerantly inside a CSS code.

    Each of your qubits becomes one copy of the stream, called a ring here, and each gate acts on
    all logical qubits of a ring at once. Each of those, a *lane*, runs one shot. So one *run* of
    the physical circuit gives `shots_per_run` shots. They are not independent, since one failure
    of the decoder may spoil several.

    Any CSS code runs ``cx``, Paulis, and preparation and measurement in X or Z. A code whose X
    checks become its Z checks by an exchange of places within the frame, such as the catalog's
    ``clifford-5-1``, runs every Clifford gate. One-qubit gates are merged, and applied only where
    they are needed or a barrier follows. Paulis are kept in the Pauli frame, and a swap renames.

    Args:
        circuit: Clifford gates in any spelling, resets, measurements, and Paulis conditioned on
            parities of results. An ``id`` asks for one more round, and ``delay(n)`` for n.
        stream: The code: a ring, or a block code as ``code.block()``.
        rounds: The rounds of syndrome extraction after a preparation and after each logical gate.
        flags, schedule: As in `MemoryExperiment`.
        packed: Make each register a ring, and its qubits the lanes. All qubits of a register must
            then get the same gates, up to Paulis and to a cyclic shift against another register.
        backend, resets, decoupling, mid_circuit_measure, noise_scale: As in `MemoryExperiment`.
            `circuits` then holds one circuit for its Sampler, and `analyze` decodes the result.

    >>> import qiskit_qcc as qcc
    >>> ghz = QuantumCircuit(3)
    >>> _ = ghz.h(0), ghz.cx(0, 1), ghz.cx(1, 2), ghz.measure_all()
    >>> ring = qcc.catalog.get("fgg-css-2").stream(frames=12, tail_biting=True)
    >>> encoded = EncodedCircuit(ghz, ring)
    >>> encoded.num_qubits, encoded.shots_per_run, encoded.circuit_distance()
    (180, 12, 3)
    """

    _WITHOUT_BACKEND = (
        "give EncodedCircuit a backend, or else use circuit() and decode(), or an EncodedSampler"
    )

    @working("Encoding the circuit")
    def __init__(
        self,
        circuit: QuantumCircuit,
        stream: Stream,
        *,
        rounds: int = 1,
        flags: bool = False,
        schedule: Schedule | None = None,
        packed: bool = False,
        backend: BackendV2 | Target | None = None,
        resets: bool = False,
        decoupling: bool = True,
        mid_circuit_measure: bool | None = None,
        noise_scale: float = 1.0,
    ) -> None:
        check_type(circuit, QuantumCircuit, "a QuantumCircuit as the first argument")
        self.stream, self.rounds = stream, check_options(stream, rounds, packed)
        check_registers(circuit)
        options = BackendOptions(resets, decoupling, mid_circuit_measure, noise_scale)
        options.check(backend, stream.num_qubits + stream.num_stabilizers)
        # Bad input is refused before the search for a schedule, which takes a while.
        logical = read_circuit(circuit)
        groups_of(circuit, packed, stream.num_logical_qubits)
        self.schedule = checked_schedule(stream, flags, schedule)
        self._program = Program(circuit, logical, self.schedule.parts, self.rounds, bool(packed))
        self._own = circuit.copy_empty_like()
        self._device: EncodedOnBackend | None = None
        if backend is not None:
            self._device = EncodedOnBackend(
                self._program, self._physical(None), self._own, backend, options
            )

    @property
    def num_qubits(self) -> int:
        """The physical qubits: data, ancillas and flags. A qubit that you do not use takes none."""
        return self._program.num_rings * self.schedule.num_qubits

    @property
    def shots_per_run(self) -> int:
        """The shots of your circuit that one shot of the physical circuit gives."""
        return self._program.shots

    @working("Building the physical circuit")
    def circuit(self, *, noise: MemoryNoise = None) -> QuantumCircuit:
        """The physical circuit for Qiskit, to run on any Sampler and to give to `decode`.

        It has no conditional, and no Pauli of yours. Idle qubits have ``id`` gates, and barriers
        end layers. Its one register, ``record``, has the results in the order of `to_stim`'s.

        Args:
            noise: Put these errors inline. Run that on a simulator without a noise model.
        """
        if self._device:
            refuse_with_backend(noise)
            return self.circuits[0].copy()
        physical = self._physical(noise)
        circuit = physical.for_aer(
            "encoded", [ClassicalRegister(physical.num_measurements, REGISTER)]
        )
        circuit.metadata = {TAG: self._tag}
        return circuit

    @working("Building the physical circuit")
    def to_stim(self, noise: MemoryNoise = None) -> stim.Circuit:
        """The same for Stim and sinter, with all detectors.

        Its observables are the parities of your measurements that are fixed without noise: first
        those of shot 0 of the run, then those of shot 1, and so on.
        """
        if self._device:
            refuse_with_backend(noise)
            return self._device.built.to_stim(self._device.backend.noise)
        return self._with_pauli_noise(noise).to_stim()

    @working("Decoding the result")
    def decode(
        self,
        result: PrimitiveResult | Sequence[PubResult],
        noise: MemoryNoise = None,
        *,
        beam: int | None = None,
        threads: int | None = None,
        min_confidence: float | None = None,
    ) -> PrimitiveResult:
        """Your own registers, from a Sampler's result of `circuit`.

        Each of the Sampler's shots becomes `shots_per_run` shots, which follow one another.

        Args:
            result: ``job.result()``, or a list of its entries.
            noise: What the decoder expects. By default that is uniform noise of 0.001. On a
                backend, leave it out: this is then `analyze`.
            beam, threads: As in `DetectorDecoder`.
            min_confidence: Drop all shots of each run that is less likely than this to be decoded
                right, by the decoder's own estimate. The result's metadata then have the share
                ``kept``, and the ``confidence`` of each shot that is left.
        """
        decoding = Decoding.checked(beam, threads, min_confidence)
        pubs = [result] if isinstance(result, PubResult) else pub_results(result)
        if self._device:
            refuse_with_backend(noise)
            analyze = partial(
                self.analyze, beam=beam, threads=threads, min_confidence=min_confidence
            )
            return PrimitiveResult([analyze([pub])[0] for pub in pubs])
        physical = self._with_pauli_noise(noise)
        records = [self._record(pub, physical.num_measurements) for pub in pubs]
        if physical.noise.is_ideal:
            physical = self._physical(USUAL_NOISE)
        runs, least = _runs(self._program, physical, decoding), decoding.min_confidence
        results = [
            encoded_result(self._own, (), [runs.decode(own)], self.shots_per_run, least)
            for own in records
        ]
        return PrimitiveResult(results, getattr(result, "metadata", None))

    @working("Simulating the encoded circuit")
    def simulate(
        self,
        shots: int = 1024,
        seed: RandomSeed = None,
        *,
        beam: int | None = None,
        threads: int | None = None,
        min_confidence: float | None = None,
    ) -> PrimitiveResult:
        """What the backend's calibration data predict of `analyze`, for that many of your shots.

        Without a backend, use an `EncodedSampler`.
        """
        decoding, root = Decoding.checked(beam, threads, min_confidence), seed_sequence(seed)
        shots = check_count("shots", shots, most=MAX_SAMPLED_BITS // max(self._own.width(), 1))
        analysis, noisy = self.analysis, self.to_stim()
        return decoded(analysis, decoding, lambda runs: runs.sample(shots, root, noisy))

    def circuit_distance(self) -> int:
        """The fewest faults that change the distribution of your results, and flip no detector.

        It is exact. It may take a minute, and beyond 5 it may give up with a `LimitError`.
        """
        return self._distance

    @cached_property
    def _distance(self) -> int:
        if not self._program.outcomes.parities:
            raise QCCError(
                "all results of this circuit are random, so no faults can change their "
                "distribution, and it has no distance"
            )
        if device := self._device:
            return distance_of(device.built.to_stim(device.backend.usual_noise()), False)
        return distance_of(self._physical(USUAL_NOISE).to_stim(), self._program.is_periodic)

    def _physical(self, noise: MemoryNoise) -> PhysicalCircuit:
        program = self._program
        return PhysicalCircuit(program.code, program.layers, StepNoise(noise), program.num_rings)

    def _with_pauli_noise(self, noise: MemoryNoise) -> PhysicalCircuit:
        physical = self._physical(noise)
        physical.noise.report_approximations(physical.circuits, "stim")
        return physical

    @cached_property
    def _tag(self) -> str:
        """A digest of the gates. Circuits that differ only in Paulis have the same."""
        lines = str(self._physical(None).to_stim()).splitlines()
        gates = (line for line in lines if not line.startswith(("DET", "OBS", "QUBIT", "SHIFT")))
        return hashlib.sha256("\n".join(gates).encode()).hexdigest()[:16]

    def _record(self, pub: PubResult, size: int) -> BitArray:
        record = getattr(pub.data, REGISTER, None)
        tag = (pub.metadata.get("circuit_metadata") or {}).get(TAG)
        if (
            not isinstance(record, BitArray)
            or record.num_bits != size
            or tag not in (None, self._tag)
        ):
            raise QCCError(
                f"this is no result of this EncodedCircuit's circuit(), whose register "
                f"{REGISTER!r} has {size:,} bits; the circuit, the code and all options must be "
                "the same"
            )
        if tag is None:
            warn(
                UserWarning,
                "the result has lost its circuit's metadata, so it could belong to another circuit "
                "of the same size; to have that checked, set metadata = encoded.circuit().metadata "
                "on the circuit that you run",
            )
        return flat(record)

    def __repr__(self) -> str:
        return (
            f"<EncodedCircuit: {self._program.num_rings:,} rings on {self.num_qubits:,} qubits, "
            f"{self.shots_per_run:,} shots in a run>"
        )


def check_options(stream: Stream, rounds: int, packed: bool) -> int:
    """Return ``rounds``, if these options can run a circuit."""
    if not checks_of(stream).is_css:
        raise QCCError(
            "an encoded circuit needs a CSS code whose generators are each all X or all Z, such as "
            "the catalog's 'clifford-5-1'"
        )
    check_type(packed, bool | np.bool_, "True or False for packed")
    return check_count("rounds", rounds, most=MAX_ROUNDS)


def checked_schedule(stream: Stream, flags: bool, schedule: Schedule | None) -> Schedule:
    """The schedule that a memory would get, with a warning if that or the ring loses distance."""
    if distance := short_ring_distance(checks_of(stream), QUICK_WORK):
        warn(
            UserWarning,
            f"a ring of {stream.frames} frames has distance {distance}, below that of a longer "
            "one, since errors reach around it; use more frames",
        )
    return MemoryExperiment(stream, 3, flags, schedule=schedule).schedule


def prepare(encoded: EncodedCircuit, noise: MemoryNoise, decoding: Decoding) -> Callable[[], Runs]:
    """Place the noise now, with its warnings, and return what builds the decoder."""
    return partial(_runs, encoded._program, encoded._with_pauli_noise(noise), decoding)


def _runs(program: Program, physical: PhysicalCircuit, decoding: Decoding) -> Runs:
    own = None if physical.noise.is_ideal else decoding
    return Runs(program.readout(physical.annotations), physical.to_stim(), own)
