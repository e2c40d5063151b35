"""Noise studies of one link."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.link import Link
from ..codes.block import Block
from ..decoding.decoder import Decoder
from ..decoding.detector import DetectorDecoder
from ..errors import QCCError, check_choice, check_count
from ..noise.channel import PauliChannel
from ..noise.gate_noise import GateNoise
from .bell_pairs import bell_link
from .engines import ENGINES, MAX_AER_QUBITS, seed_sequence
from .result import Result, tally

if TYPE_CHECKING:
    import stim
    from qiskit_aer.noise import NoiseModel

MAX_SHOTS = 10**15
_BATCH_BITS = 2**22


def simulate(
    stream: Block,
    channel: PauliChannel,
    shots: int = 1000,
    *,
    engine: str = "aer",
    decoder: str | Decoder[Block] | None = "viterbi",
    seed: int | None = None,
    erasure: float = 0.0,
    noise_model: NoiseModel | None = None,
    receiver: str | None = None,
    rounds: int = 1,
    feed_forward: bool = False,
    beam: int | None = None,
    threads: int | None = None,
) -> Result:
    """Send a stream through a channel many times, and count its logical X, Y and Z errors.

    Args:
        stream: A `Stream` or a `TurboCode`.
        channel: The noise between the encoder and the receiver.
        shots: How many times. Memory does not grow with it.
        engine: ``"aer"`` for Aer's stabilizer method, or ``"stim"``, which is far faster.
        decoder: ``"viterbi"``, ``"bcjr"``, ``"window"``, a decoder of your own, or None for no
            correction. With a ``noise_model``, the first two run on the circuit's detector error
            model, while the others trust the syndrome. A `TurboCode` is decoded iteratively.
        seed: The same seed gives the same counts.
        erasure: The probability that a qubit is lost. The decoder is told which were.
        noise_model: Aer's noise on the gates and the readout of encoder and receiver. Errors on
            ``id`` act in the channel. A warning names the errors that find no place in the link,
            and those that are twirled because they are not Pauli noise.
        receiver: ``"ancilla"`` extracts the syndrome with ancillas, and is the default for a
            `Stream`. ``"unencode"`` measures the qubits that un-encoding frees.
        rounds: How many times the syndrome is extracted.
        feed_forward: Apply the corrections in the circuit, on Aer, and not in the Pauli frame. The
            decoder then trusts the syndrome.
        beam: As in `DetectorDecoder`.
        threads: How many threads decode.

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
    )
    return Simulation(link, engine).run(shots, root)


def stim_circuit(
    stream: Block,
    channel: PauliChannel,
    *,
    noise_model: NoiseModel | None = None,
    receiver: str | None = None,
    rounds: int = 1,
) -> stim.Circuit:
    """The link that `simulate` runs, as a Stim circuit with detectors and observables.

    The detectors are the syndrome, and then its change in each further round. Observables 2i and
    2i + 1 are the X and the Z part of the error on logical qubit i.
    """
    noise = GateNoise.from_aer(noise_model)
    link = Link(stream, channel, noise=noise, receiver=receiver, rounds=rounds)
    return Simulation(link, "stim").circuit.stim.copy()


class Simulation:
    """A link with its decoder on one engine, built once and run in batches."""

    def __init__(self, link: Link, engine: str) -> None:
        self.link, self.engine = link, check_choice("engine", engine, ENGINES)
        if engine == "aer":
            check_count(
                "the number of qubits on Aer, with one reference per logical qubit",
                link.stream.num_qubits + link.stream.num_logical_qubits,
                most=MAX_AER_QUBITS,
            )
        elif link.feed_forward:
            raise QCCError("feed_forward needs engine='aer'")
        self.circuit = bell_link(link)
        if engine == "stim":
            self.circuit.warn_if_uneven()
        self.decoder = link.pick_decoder(self.circuit.error_model)
        self.batch = max(_BATCH_BITS // self.circuit.circuit.num_clbits // 256, 1) * 256

    def run(self, shots: int, seed: np.random.SeedSequence) -> Result:
        """Run in batches, each with its own child of ``seed``."""
        total = self._run_batch(min(shots, self.batch), seed.spawn(1)[0])
        while total.shots < shots:
            total += self._run_batch(min(shots - total.shots, self.batch), seed.spawn(1)[0])
        return total

    def _run_batch(self, shots: int, seed: np.random.SeedSequence) -> Result:
        events, flips = self.circuit.sample(self.engine, shots, seed)
        if isinstance(self.decoder, DetectorDecoder):
            flips = flips ^ self.decoder.predict_batch(events)
        left = from_symplectic_bits(flips[:, 0::2], flips[:, 1::2])
        if isinstance(self.decoder, Decoder):
            erasures = events[:, -self.link.stream.num_qubits :] if self.link.erasure else None
            left ^= self.decoder.predict_batch(
                events[:, : self.link.stream.num_stabilizers], erasures=erasures
            )
        return tally(left)
