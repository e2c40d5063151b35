"""Noise studies of one link."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit_aer.noise import NoiseModel

from .._progress import Progress, working
from ..circuits.assembly import assemble
from ..circuits.link import DecoderChoice, Link
from ..codes.block import Block
from ..codes.stream import Stream
from ..errors import ApproximationWarning, LimitError, QCCError, check_choice, check_count, warn
from ..noise.any_channel import Channel
from ..noise.channel import PauliChannel, RandomSeed
from ..noise.gate_noise import GateNoise
from ..noise.placement import Placement
from ..trellis.banded import BandedMatrix
from .aer import MAX_AER_QUBITS
from .bell_pairs import bell_link
from .engines import (
    ENGINES,
    UNEVEN_READOUT,
    NoisyCircuit,
    batch_size,
    has_uneven_readout,
    seed_sequence,
)
from .link_decoder import Outcome, Reader
from .result import Result, tally

MAX_SHOTS = 10**15
MAX_MPS_WIDTH = 16
# Up to this many qubits, a matrix product state can hold any state.
_ANY_STATE_QUBITS = 14


@working("Simulating")
def simulate(
    stream: Block,
    channel: Channel,
    shots: int = 1000,
    *,
    engine: str = "aer",
    decoder: DecoderChoice = "viterbi",
    seed: RandomSeed = None,
    erasure: float = 0.0,
    noise_model: NoiseModel | None = None,
    receiver: str | None = None,
    rounds: int = 1,
    feed_forward: bool = False,
    beam: int | None = None,
    threads: int | None = None,
    min_confidence: float | None = None,
) -> Result:
    """Send a stream through a channel many times, and count its logical X, Y and Z errors.

    Args:
        stream: A `Stream` or a `TurboCode`.
        channel: The noise between the encoder and the receiver: a `PauliChannel`; or for each qubit
            one of Aer's errors, one of Qiskit's channels such as ``Kraus``, or a gate; or a circuit
            of errors on the stream's qubits; or None.
        shots: How many times. Memory does not grow with it.
        engine: ``"aer"`` for Aer's stabilizer method, or ``"stim"``, which is far faster. Both
            twirl what is not Pauli noise, with a warning. ``"mps"`` is exact for any noise: it is
            Aer's matrix product state, without truncation.
        decoder: ``"viterbi"``, ``"bcjr"``, ``"window"``, a decoder of your own, or None for no
            correction. With a ``noise_model``, or errors on several qubits at once, the first two
            run on the circuit's detector error model, while the others trust the syndrome. A
            `TurboCode` is decoded iteratively under either name, and trusts the syndrome.
        seed: The same seed gives the same counts.
        erasure: The probability that a qubit is lost. The decoder is told which were, but for
            ``"window"``, whose tables are fixed.
        noise_model: Aer's noise on the gates and the readout of encoder and receiver. Errors on
            ``id`` act in the channel. A warning names the errors that find no place in the link.
        receiver: ``"ancilla"`` extracts the syndrome with ancillas, and is the default for a
            `Stream`. ``"unencode"`` measures the qubits that un-encoding frees.
        rounds: How many times the syndrome is extracted.
        feed_forward: Apply the corrections in the circuit, on Aer, and not in the Pauli frame. The
            decoder then trusts the syndrome.
        beam: As in `DetectorDecoder`. Other decoders have none.
        threads: How many threads decode.
        min_confidence: Drop each logical qubit whose probability of being right is below this, as
            BCJR has it from the syndrome. The result's ``kept`` is the share that stays.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=20)
    >>> channel = qcc.PauliChannel.depolarizing(0.01)
    >>> result = simulate(stream, channel, 50_000, engine="stim", seed=1)
    >>> 0.001 < result.qubit_error_rate < 0.002
    True
    """
    shots = check_count("shots", shots, most=MAX_SHOTS)
    root = seed_sequence(seed)
    link = Link(
        stream,
        channel,
        decoder,
        noise=GateNoise.from_aer(noise_model),
        receiver=receiver,
        rounds=rounds,
        erasure=erasure,
        feed_forward=feed_forward,
        beam=beam,
        threads=threads,
        min_confidence=min_confidence,
    )
    return Simulation(link, engine).run(shots, root)


def stim_circuit(
    stream: Block,
    channel: Channel,
    *,
    noise_model: NoiseModel | None = None,
    receiver: str | None = None,
    rounds: int = 1,
    erasure: float = 0.0,
) -> stim.Circuit:
    """The link that `simulate` runs, as a Stim circuit with detectors and observables.

    The detectors are the syndrome, then its change in each further round, and with ``erasure`` one
    herald for each qubit. Observables 2i and 2i + 1 are the X and the Z part of the error on
    logical qubit i.
    """
    noise = GateNoise.from_aer(noise_model)
    link = Link(stream, channel, noise=noise, receiver=receiver, rounds=rounds, erasure=erasure)
    return Simulation(link, "stim").circuit.stim.copy()


class Simulation:
    """A link with its decoder on one engine, built once and run in batches.

    Given a ``placement``, its owner reports the errors of the noise model that never acted.
    """

    @working("Building the link")
    def __init__(self, link: Link, engine: str, placement: Placement | None = None) -> None:
        check_fits_engine(link.stream, engine, distils=link.distils)
        if link.feed_forward and engine == "stim":
            raise QCCError("feed_forward needs engine='aer' or engine='mps'")
        is_plain = link.noise.is_ideal and link.rounds == 1 and not link.feed_forward
        if engine == "mps" and is_plain and not link.decodes_circuit_noise:
            # With perfect gates both receivers give the same, and this one needs no far gate.
            link = replace(link, receiver="unencode")
        # Aer's time grows fast with the qubits, so there the ancillas share one wire.
        ancillas = None if engine == "stim" and not link.noise.is_ideal else 1
        assembly = assemble(link, ancillas=ancillas, placement=placement)
        self.link, self.engine, self.circuit = link, engine, bell_link(link, assembly)
        if placement is None:
            # Bare qubits have no gates, and are run beside a code under the same model.
            assembly.report()
            if engine != "mps":
                warn_of_twirling(link, assembly.placement.not_pauli())
        if engine == "stim" and has_uneven_readout(assembly.receiver):
            warn(ApproximationWarning, UNEVEN_READOUT)
        self.reader = Reader(link, self._without_logic)
        self.batch = batch_size(self.circuit.circuit.num_clbits)

    def _without_logic(self) -> NoisyCircuit:
        if not self.link.feed_forward:
            return self.circuit
        plain = replace(self.link, feed_forward=False)
        return bell_link(plain, assemble(plain, ancillas=None))

    def run(self, shots: int, seed: np.random.SeedSequence) -> Result:
        """Count the logical errors."""
        with working("Simulating", shots) as task:
            return reduce(add, itertools.starmap(tally, self._batches(shots, seed, task)))

    def residuals(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        """The Pauli left on each logical qubit in each shot."""
        with working("Drawing the errors of a link", shots) as task:
            return np.concatenate([left for left, _ in self._batches(shots, seed, task)])

    def _batches(
        self, shots: int, seed: np.random.SeedSequence, task: Progress
    ) -> Iterator[Outcome]:
        for done in range(0, shots, self.batch):
            count = min(shots - done, self.batch)
            task.done, task.current = done, count
            sample = self.circuit.sample(self.engine, count, seed.spawn(1)[0])
            if self.engine != "stim":  # Beside Aer, decoding takes no time.
                task.done, task.current = done + count, 0
            yield self.reader.read(*sample)


def fastest_exact_engine(link: Link) -> str:
    """The engine for a link's noise. Uneven readout errors alone leave the logical errors Pauli."""
    if isinstance(link.channel, PauliChannel) and link.noise.is_ideal:
        return "stim"
    assembly = assemble(replace(link, decoder=None), ancillas=None)
    if not all(noise.is_pauli for noise in assembly.errors()):
        return "mps"
    return "aer" if has_uneven_readout(assembly.receiver) else "stim"


def check_fits_engine(stream: Block, engine: str, *, distils: bool = False) -> None:
    """Refuse an unknown engine, or a stream that is too large for it."""
    if check_choice("engine", engine, ENGINES) != "stim":
        if distils:
            others, which = stream.num_qubits, "both halves of each pair"
        else:
            others, which = stream.num_logical_qubits, "one reference per logical qubit"
        name = f"the number of qubits on Aer, with {which}"
        check_count(name, stream.num_qubits + others, most=MAX_AER_QUBITS)
    if engine != "mps" or stream.num_qubits + stream.num_ebits <= _ANY_STATE_QUBITS:
        return
    # The entanglement across a cut goes with the stabilizers that cross it.
    if (
        not isinstance(stream, Stream)
        or BandedMatrix(stream.parts.checks.forms()).width > MAX_MPS_WIDTH
    ):
        raise LimitError(
            "this code is too entangled for a matrix product state: the limit is a trellis of "
            f"2^{MAX_MPS_WIDTH} states, or {_ANY_STATE_QUBITS} qubits; twirl the noise with "
            "PauliChannel.from_quantum_error, or use engine='stim'"
        )


def warn_of_twirling(link: Link, instructions: Sequence[str] = ()) -> None:
    """Say so if the channel, or the errors of some ``instructions``, are not Pauli noise."""
    is_pauli = isinstance(link.channel, PauliChannel) or all(e.noise.is_pauli for e in link.errors)
    if places := [*([] if is_pauli else ["the channel"]), *instructions]:
        warn(
            ApproximationWarning,
            f"the errors on {', '.join(places)} are not Pauli noise, so they were twirled; for the "
            "exact noise, use engine='mps'",
        )
