"""A link on an IBM backend. It builds circuits; the user's own Sampler runs them."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from qiskit import QuantumCircuit

from .._text import PathLike
from ..decoding.channel import PauliChannel, check_channel
from ..decoding.window import MAX_WINDOW
from ..encoding.stream import Stream
from ..errors import BackendError, QCCError, check_choice, check_count
from .analysis import BASES, TAG, Bits, LinkAnalysis
from .device_link import DeviceLink
from .engines import ENGINES, NoisyCircuit, seed_sequence
from .layout import Device
from .link import check_receiver
from .noise import PauliNoise, target_of
from .result import LinkResult
from .rules import broken_rules

if TYPE_CHECKING:
    import stim

MAX_DRAWS = 1_000
MAX_SIMULATED_BITS = 2**31


class LinkExperiment:
    """Circuits that send a stream across a device, beside bare qubits, and their analysis.

    The logical qubits start in eigenstates of X, of Y and of Z in turn, so that all Pauli errors
    are counted. The bare qubits are the same physical qubits that hold the data, in circuits of
    their own. No real device has been used to test this.

    Args:
        stream: A terminated stream. Its line encoder is used, whatever its ``connectivity``.
        backend: Any backend whose target has rz, sx, x, and cz, cx or ecr.
        feed_forward: Correct on the device, with one flat conditional for each logical X and Z.
            Each looks at ``window`` detectors, as a `WindowDecoder` does. Otherwise `analyze`
            corrects in the Pauli frame.
        receiver: ``"unencode"`` measures the qubits that un-encoding frees, and needs no swap.
            ``"ancilla"`` extracts the syndrome with ancillas, which takes many.
        rounds: How many times the ancillas extract it.
        channel: Pauli noise to inject as gates. Each of ``draws`` sets of circuits has its own.
        delay: Seconds for which the qubits idle between sender and receiver.
        draws: With a ``channel``, how many draws of its errors. The job has 6 * ``draws`` circuits.
        window: With ``feed_forward``, the detectors in each look-up.
        seed: Chooses the injected errors.
        noise_scale: Multiplies all error rates of the calibration data, for the decoder and for
            `simulate`. It asks what a better device would do.

    Attributes:
        stream: The stream with its line encoder.
        qubits: The physical qubit of each qubit of the stream.
        circuits: For the Sampler, all in one job.
    """

    def __init__(
        self,
        stream: Stream,
        backend: Any,
        feed_forward: bool = False,
        *,
        receiver: str = "unencode",
        rounds: int = 1,
        channel: PauliChannel | None = None,
        delay: float = 0.0,
        draws: int = 10,
        window: int = 12,
        seed: int = 0,
        noise_scale: float = 1.0,
    ) -> None:
        if not isinstance(stream, Stream) or stream.tail_biting:
            raise QCCError(
                "a LinkExperiment needs a terminated Stream, which can lie on a chain of qubits"
            )
        check_receiver(receiver, rounds)
        if not (isinstance(delay, int | float) and 0 <= delay <= 1):
            raise QCCError(f"delay is in seconds, from 0 to 1, not {delay!r}")
        self._target = target = target_of(backend)
        for needed, name, instead in (
            (feed_forward, "if_else", "use feed_forward=False, which corrects in the Pauli frame"),
            (rounds > 1, "reset", "use rounds=1"),
            (delay, "delay", "inject a channel instead"),
        ):
            if needed and name not in target.operation_names:
                raise BackendError(f"the backend has no {name} instruction: {instead}")
        if stream.num_qubits > (target.num_qubits or 0):
            raise BackendError(
                f"the stream needs {stream.num_qubits} qubits, and the backend has "
                f"{target.num_qubits}"
            )

        self.stream = (
            stream if stream.connectivity == "line" else replace(stream, connectivity="line")
        )
        self.feed_forward, self.receiver, self.delay = bool(feed_forward), receiver, delay
        self.channel = PauliChannel(0, 0, 0) if channel is None else check_channel(channel)
        self._draws = 1 if channel is None else check_count("draws", draws, most=MAX_DRAWS)
        self._errors = self.channel.sample(self._draws, stream.num_qubits, seed=seed_sequence(seed))
        self._link = DeviceLink(
            self.stream,
            Device(target, 2 * stream.num_qubits),
            receiver,
            rounds,
            delay,
            self.feed_forward,
        )
        self.qubits = self._link.chain
        self._noise = PauliNoise.from_target(target, noise_scale)
        window = check_count("window", window, most=MAX_WINDOW)
        if feed_forward:
            self._link.fit_corrections([self._noisy(basis).error_model() for basis in "ZX"], window)
        self._settings = {
            "n": stream.code._group.n,
            "generators": [p.letters() for p in stream.code._group.polynomials],
            "frames": stream.frames,
            "receiver": receiver,
            "rounds": int(rounds),
            "feed_forward": self.feed_forward,
            "channel": self.channel.probabilities.tolist(),
            "draws": self._draws,
            "seed": check_count("seed", seed, least=0),
            "delay": float(delay),
        }
        self._tag = hashlib.sha256(repr(self._settings).encode()).hexdigest()[:12]
        self.circuits = self._circuits()
        if broken := broken_rules(self.circuits, target):
            hint = "; use fewer frames or draws, or feed_forward=False" if feed_forward else ""
            raise BackendError(
                f"the experiment would break a rule of the device ({broken[0]}){hint}"
            )

    def _circuits(self) -> list[QuantumCircuit]:
        circuits = [
            self._link.circuit(basis, errors, bare=bare, corrected=self.feed_forward and not bare)
            for bare in (False, True)
            for errors in self._errors
            for basis in BASES
        ]
        for i, circuit in enumerate(circuits):
            circuit.metadata = {TAG: f"{self._tag}/{i}"}
        return circuits

    @cached_property
    def analysis(self) -> LinkAnalysis:
        """What `analyze` needs, which can be saved while the job waits."""
        return LinkAnalysis(
            tag=self._tag,
            settings={**self._settings, "qubits": self.qubits},
            draws=self._draws,
            num_data=self.stream.num_logical_qubits,
            detectors=self._link.detectors,
            models=[] if self.feed_forward else [self._model(basis) for basis in BASES],
        )

    def analyze(self, result: Any, **options: Any) -> LinkResult:
        """Count the errors in ``job.result()``. The options are those of `LinkAnalysis.analyze`."""
        return self.analysis.analyze(result, **options)

    def save(self, path: PathLike) -> None:
        """Save the analysis, for `LinkAnalysis.load` in another process."""
        self.analysis.save(path)

    def to_stim(self, basis: str = "Z") -> stim.Circuit:
        """The link in one basis with the device's Pauli noise, without its conditionals.

        Observable i is the flip of logical qubit i. The injected channel is noise here.
        """
        check_choice("basis", basis, tuple(BASES))
        return self._noisy(basis).stim.copy()

    def simulate(
        self,
        shots: int = 1000,
        *,
        engine: str = "stim",
        seed: int | None = None,
        **options: Any,
    ) -> LinkResult:
        """Run the experiment under `pauli_noise_model`, with new injected errors in every shot.

        Args:
            shots: For each basis.
            engine: ``"stim"``, or ``"aer"`` for Aer's stabilizer method. Stim has no conditionals,
                so there the same rules are applied to the results.
            seed: The same seed gives the same counts.
            options: Those of `LinkAnalysis.analyze`.
        """
        check_choice("engine", engine, ENGINES)
        check_count(
            "shots",
            shots,
            most=MAX_SIMULATED_BITS // (3 * (self.stream.num_qubits + len(self._link.detectors))),
        )
        seeds = iter(seed_sequence(seed).spawn(2 * len(BASES)))
        bits = [
            self._sample(basis, bare, engine, shots, next(seeds))
            for bare in (False, True)
            for basis in BASES
        ]
        return replace(self.analysis, draws=1)._count(bits, **options)

    def __repr__(self) -> str:
        return (
            f"<LinkExperiment: {len(self.circuits)} circuits for {self.stream!r}, "
            f"receiver={self.receiver!r}, feed_forward={self.feed_forward}>"
        )

    def _noisy(self, basis: str, bare: bool = False, corrected: bool = False) -> NoisyCircuit:
        circuit = self._link.circuit(basis, self.channel, bare=bare, corrected=corrected)
        detectors = [] if bare else self._link.detectors
        data = range(circuit.num_clbits - self.stream.num_logical_qubits, circuit.num_clbits)
        return NoisyCircuit(circuit, self._noise, detectors, [[bit] for bit in data])

    def _model(self, basis: str) -> str:
        # A device does things that its calibration data rule out, so no readout is taken as sure.
        misread = (max(self._noise.misread(q)[0], 1e-9) for q in range(self._target.num_qubits))
        unsure = replace(self._noise, readout={q: (p, p) for q, p in enumerate(misread)})
        return str(replace(self._noisy(basis), noise=unsure).error_model())

    def _sample(
        self, basis: str, bare: bool, engine: str, shots: int, seed: np.random.SeedSequence
    ) -> Bits:
        corrected = self.feed_forward and not bare
        bits = self._noisy(basis, bare, corrected and engine == "aer").sample_bits(
            engine, shots, seed
        )
        checks, data = np.hsplit(bits, [-self.stream.num_logical_qubits])
        if corrected and engine == "stim":
            data = data ^ self._link.flips(basis, checks)
        return checks, data
