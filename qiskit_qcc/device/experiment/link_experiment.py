"""A link on an IBM backend. It builds circuits; the user's own Sampler runs them."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import Unpack

import stim
from qiskit import QuantumCircuit
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..._progress import working
from ..._text import PathLike
from ...circuits.link import Link
from ...codes.stream import Stream
from ...decoding.window import MAX_WINDOW
from ...errors import BackendError, QCCError, check_choice, check_count, warn
from ...noise.calibration import Calibration
from ...noise.channel import PauliChannel, RandomSeed, check_channel, whole_seed
from ...noise.targets import target_of
from ...simulation.engines import seed_sequence
from ...simulation.result import LinkResult
from ..corrections import Corrections
from ..layout import Device
from ..link import (
    DeviceLink,
    DeviceOptions,
    check_fits,
    check_terminated,
    choose_line,
    is_real,
    wants_mid_circuit_measure,
)
from ..native import in_old_names, measure_first
from ..rules import DEFAULT_SHOTS, MAX_EXECUTIONS, broken_rules, too_many_executions
from ..saved import TAG, SamplerResult
from .analysis import LinkAnalysis
from .circuits import ExperimentCircuits
from .counting import BASES, CountOptions, count_errors
from .noisy import NoisyExperiment
from .tag import digest, one_of_each

MAX_DRAWS = 1_000
MAX_SIMULATED_BITS = 2**31


class LinkExperiment:
    """Circuits that send a stream across a device, beside bare qubits, and their analysis.

    The logical qubits start in eigenstates of X, of Y and of Z in turn, so that all Pauli errors
    are counted. Half of them are +1 eigenstates and half -1, since ``|1>`` decays and ``|0>`` does
    not. The bare qubits are the same physical qubits that hold the data, in circuits of their own.
    No real device has been used to test this.

    Args:
        stream: A terminated stream. A line encoder is used, whatever its ``connectivity``: of
            the equally short ones, that with the fewest predicted errors. A line stream keeps its
            data qubits, and one with a ``variant`` is used as it is.
        backend: Any backend whose target has rz, sx and x (or u1, u2 and u3), and cz, cx or ecr.
        feed_forward: Correct on the device, with one flat conditional for each logical X and Z.
            Each looks at ``window`` detectors, as a `WindowDecoder` does. Otherwise `analyze`
            corrects in the Pauli frame.
        receiver: ``"unencode"`` measures the qubits that un-encoding frees, and needs no swap.
            ``"ancilla"`` extracts the syndrome with ancillas, which takes many.
        rounds: How many times the ancillas extract it.
        channel: Pauli noise to inject as gates. Each of ``draws`` sets of circuits has its own.
        delay: Seconds for which the qubits idle between sender and receiver.
        draws: With a ``channel``, how many draws of its errors. Each takes six circuits, and the
            eigenstates alternate. An odd last draw is sent with both.
        window: With ``feed_forward``, the detectors in each lookup table.
        seed: Chooses the injected errors.
        noise_scale: Multiplies all error rates of the calibration data, for the decoder and for
            `simulate`. It asks what a better device would do.
        decoupling: Dynamical decoupling: two X pulses wherever a qubit idles for long. A device's
            reported T2 is measured with such pulses.
        mid_circuit_measure: Read checks that the data must outlast with the device's shorter
            ``measure_2``, where it has that. By default this is done on real devices only, since
            neither Aer nor a fake backend can run it. True is refused if the backend has none.

    Attributes:
        stream: The stream with its line encoder.
        qubits: The physical qubit of each qubit of the stream.
        circuits: For the Sampler, all in one job.
        max_shots: The most shots that IBM allows a job of these circuits.

    Give ``circuits`` to a Sampler, and its result to `analyze`. `simulate` predicts that result:

    >>> import qiskit_qcc as qcc
    >>> from qiskit.providers.fake_provider import GenericBackendV2
    >>> backend = GenericBackendV2(7, seed=1)
    >>> experiment = LinkExperiment(qcc.catalog.get("ot-5-1-2").stream(frames=1), backend)
    >>> len(experiment.circuits)  # three bases, two eigenstates, encoded and bare
    12
    >>> result = experiment.simulate(shots=1000, seed=1)
    >>> result.shots, result.bare.shots
    (3000, 3000)
    """

    @working("Building the experiment")
    def __init__(
        self,
        stream: Stream,
        backend: BackendV2 | Target,
        feed_forward: bool = False,
        *,
        receiver: str = "unencode",
        rounds: int = 1,
        channel: PauliChannel | None = None,
        delay: float = 0.0,
        draws: int = 10,
        window: int = 12,
        seed: RandomSeed = 0,
        noise_scale: float = 1.0,
        decoupling: bool = True,
        mid_circuit_measure: bool | None = None,
    ) -> None:
        check_terminated(stream, "a LinkExperiment")
        self.channel = PauliChannel(0, 0, 0) if channel is None else check_channel(channel)
        link = Link(stream, self.channel, receiver=receiver, rounds=rounds)
        if not (isinstance(delay, int | float) and 0 <= delay <= 1):
            raise QCCError(f"delay is in seconds, from 0 to 1, not {delay!r}")
        self._target = target = target_of(backend)
        _check_instructions(target, feed_forward, rounds, delay)
        check_fits(stream, target)

        self.feed_forward, self.receiver, self.delay = bool(feed_forward), receiver, delay
        self._draws = 1 if channel is None else check_count("draws", draws, most=MAX_DRAWS)
        seed = whole_seed(seed)
        self._errors = self.channel.sample(self._draws, stream.num_qubits, seed=seed_sequence(seed))
        calibration = Calibration(target)
        device = Device(calibration, 2 * stream.num_qubits)
        unencodes = link.receiver == "unencode"
        is_mid = wants_mid_circuit_measure(mid_circuit_measure, backend)
        options = DeviceOptions(self.feed_forward, bool(decoupling), is_mid)
        is_mid = options.reads_mid_circuit(link, is_corrected=True)
        self.stream, weights = choose_line(stream, device, unencodes, self.channel, delay, is_mid)
        chain = device.best_chain(weights)
        self._link = DeviceLink(replace(link, stream=self.stream), device, chain, is_mid)
        self._maker = ExperimentCircuits(self._link, options, delay)
        self.qubits = list(self._link.chain)
        noise = calibration.pauli_noise(noise_scale)
        self._noisy = NoisyExperiment(self._maker, self.channel, noise, stream.num_logical_qubits)
        # It changes the decoder and no circuit, so it is recorded, and is no part of the tag.
        self._scale = {} if noise_scale == 1 else {"noise_scale": float(noise_scale)}
        window = check_count("window", window, most=MAX_WINDOW)
        if feed_forward:
            models = [self._noisy.circuit(basis).error_model() for basis in "ZX"]
            self._maker.corrections = Corrections.fit(self._link.detectors, models, window)
        self._settings = {
            "n": stream.code.n,
            "generators": [p.letters() for p in stream.code.group.polynomials],
            "frames": stream.frames,
            "receiver": receiver,
            "rounds": int(rounds),
            "feed_forward": self.feed_forward,
            "channel": self.channel.probabilities.tolist(),
            "draws": self._draws,
            "seed": seed,
            "delay": float(delay),
            "encoder": self.stream.encoder,
            "effort": int(self.stream.effort),
            "variant": self.stream.variant,
            "decoupling": options.decoupling,
            "mid_circuit_measure": options.mid_circuit_measure,
            "window": window if feed_forward else None,
            "backend": str(getattr(backend, "name", "")),
            "qubits": list(self.qubits),
        }
        # One set is a circuit for each basis. The sets take turns with the two eigenstates.
        self._flipped = [bool(i % 2) for i in range(self._draws + self._draws % 2)]
        self.circuits = self._circuits()
        if not (is_real(backend) or device.is_ideal):
            for circuit in self.circuits[len(self.circuits) // 2 :]:
                measure_first(circuit, self._link.inputs[0])
        if calibration.has_old_names:
            self.circuits = [in_old_names(circuit) for circuit in self.circuits]
        self._tag = digest(self._settings, self.circuits)
        for i, circuit in enumerate(self.circuits):
            circuit.metadata = {TAG: f"{self._tag}/{i}"}
        self.max_shots = MAX_EXECUTIONS // len(self.circuits)
        self._check_job(calibration)

    def _check_job(self, calibration: Calibration) -> None:
        if broken := broken_rules(self.circuits, self._target):
            hint = "; use fewer frames or draws, or feed_forward=False" * self.feed_forward
            raise BackendError(
                f"the experiment would break a rule of the device ({broken[0]}){hint}"
            )
        calibration.warn_of_guesses(one_of_each(self.circuits))
        if self.max_shots < DEFAULT_SHOTS:
            over = too_many_executions(len(self.circuits), DEFAULT_SHOTS)
            warn(UserWarning, f"the Sampler's default is too many for one job: {over}")

    def _circuits(self) -> list[QuantumCircuit]:
        return [
            self._maker.circuit(
                basis,
                self._errors[min(number, self._draws - 1)],
                flipped=flipped,
                bare=bare,
                corrected=self.feed_forward and not bare,
            )
            for bare in (False, True)
            for number, flipped in enumerate(self._flipped)
            for basis in BASES
        ]

    @cached_property
    def analysis(self) -> LinkAnalysis:
        """What `analyze` needs, which can be saved while the job waits."""
        return LinkAnalysis(
            tag=self._tag,
            settings=self._settings | self._scale,
            draws=self._draws,
            num_data=self.stream.num_logical_qubits,
            detectors=self._link.detectors,
            models=[] if self.feed_forward else self._noisy.error_models(self._target.num_qubits),
            flipped=self._flipped,
        )

    def analyze(self, result: SamplerResult, **options: Unpack[CountOptions]) -> LinkResult:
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
        return self._noisy.circuit(basis).stim.copy()

    @working("Simulating the experiment")
    def simulate(
        self,
        shots: int = 1000,
        *,
        engine: str = "stim",
        seed: RandomSeed = None,
        **options: Unpack[CountOptions],
    ) -> LinkResult:
        """Run the experiment under `pauli_noise_model`, with new injected errors in every shot.

        Args:
            shots: For each basis, shared between its two eigenstates.
            engine: ``"stim"``, or ``"aer"`` for Aer's stabilizer method. Stim has no conditionals,
                so there the same rules are applied to the results.
            seed: The same seed gives the same counts.
            options: Those of `LinkAnalysis.analyze`.
        """
        check_choice("engine", engine, ("aer", "stim"))
        for name in options:
            check_choice("an option", name, CountOptions.__annotations__)
        shots = check_count(
            "shots",
            shots,
            most=MAX_SIMULATED_BITS // (3 * (self.stream.num_qubits + len(self._link.detectors))),
        )
        bits = self._noisy.sample(engine, shots, seed_sequence(seed))
        return count_errors(self.analysis, bits, **options)

    def __repr__(self) -> str:
        return (
            f"<LinkExperiment: {len(self.circuits)} circuits of up to {self.max_shots:,} shots "
            f"for {self.stream!r}, receiver={self.receiver!r}, feed_forward={self.feed_forward}>"
        )


def _check_instructions(target: Target, feed_forward: bool, rounds: int, delay: float) -> None:
    for needed, name, instead in (
        (feed_forward, "if_else", "use feed_forward=False, which corrects in the Pauli frame"),
        (rounds > 1, "reset", "use rounds=1"),
        (delay, "delay", "inject a channel instead"),
    ):
        if needed and name not in target.operation_names:
            raise BackendError(f"the backend has no {name} instruction: {instead}")
