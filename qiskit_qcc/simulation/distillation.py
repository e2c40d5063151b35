"""Distilling noisy Bell pairs with a stream."""

from __future__ import annotations

from qiskit_aer.noise import NoiseModel

from .._progress import working
from ..circuits.link import DecoderChoice, Link
from ..codes.block import Block
from ..errors import check_count, warn
from ..noise.any_channel import Channel
from ..noise.bell_state import PairState, channel_of
from ..noise.channel import RandomSeed
from ..noise.gate_noise import GateNoise
from .engines import seed_sequence
from .result import DistillationResult
from .simulate import MAX_SHOTS, Simulation


@working("Distilling")
def distill(
    stream: Block,
    channel: Channel | PairState,
    shots: int = 1000,
    *,
    min_confidence: float | None = None,
    engine: str = "stim",
    decoder: DecoderChoice = "viterbi",
    noise_model: NoiseModel | None = None,
    seed: RandomSeed = None,
    beam: int | None = None,
    threads: int | None = None,
    erasure: float = 0.0,
) -> DistillationResult:
    """Turn ``stream.num_qubits`` noisy Bell pairs into fewer and better ones, many times.

    It runs `distillation_circuit`. Alice sends her bits to Bob, who decodes and corrects. That
    keeps every pair. With ``min_confidence`` he also tells her which pairs to drop.

    Args:
        stream: The code.
        channel: The noise on Bob's half of each pair. Depolarizing p gives the fidelity 1 - p.
            Or the state of a pair: its density matrix, or its weights of the Bell states in the
            order Φ+, Φ-, Ψ+, Ψ-, or a dict of those by ``"phi+"``, ``"phi-"`` and so on.
        shots: How many times.
        min_confidence: Drop each pair whose probability of being right is below this.
        engine, decoder, seed, beam, threads: As in `simulate`.
        noise_model: Noise on the local gates and the readout, the same on both sides.
        erasure: The probability that a pair is lost, which Bob then knows.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=20)
    >>> result = distill(stream, qcc.PauliChannel.depolarizing(0.02), 20_000, seed=1)
    >>> round(result.pair_yield, 3), round(result.fidelity, 3)
    (0.196, 0.994)
    """
    shots, root = check_count("shots", shots, most=MAX_SHOTS), seed_sequence(seed)
    link = Link(
        stream,
        channel_of(channel),
        decoder,
        erasure=erasure,
        noise=GateNoise.from_aer(noise_model),
        distils=True,
        beam=beam,
        threads=threads,
        min_confidence=min_confidence,
    )
    warn_of_ebits(stream)
    return DistillationResult.of(Simulation(link, engine).run(shots, root), stream.num_qubits)


def warn_of_ebits(stream: Block) -> None:
    """Say what the yield of an assisted code leaves out."""
    if stream.num_ebits:
        message = (
            f"each shot also uses up {stream.num_ebits} perfect pairs, which the yield ignores"
        )
        warn(UserWarning, message)
