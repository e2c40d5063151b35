"""EXIT curves: how much one half of a turbo decoder learns, given what the other half told it."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from .._progress import working
from ..codes.code import SeedTransformation
from ..errors import check_count, check_type
from ..noise.channel import PauliChannel, RandomSeed, channel_table, check_channel, random_generator
from .turbo import SoftDecoder

# The four letters as corners of a tetrahedron, and how far they stand out of unit Gaussian noise.
_CORNERS = np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
_SIGNALS = np.array([0, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.15, 1.3, 1.5, 1.75, 2.1, 4])


@working("Measuring the EXIT curve")
def exit_curve(
    transformation: SeedTransformation,
    channel: PauliChannel | None = None,
    *,
    frames: int = 2000,
    seed: RandomSeed = 0,
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The a priori information, at 16 values from 0 to 1, and the extrinsic information gained.

    Both are per qubit of the interleaver, in units of its two bits. The a priori messages are
    modelled as Gaussian. Iterative decoding converges if the inner curve stays above the outer
    one with its axes exchanged.

    Args:
        transformation: The seed.
        channel: For the inner seed, the noise. None gives the curve of an outer seed.
        frames: The length that is sampled.
        seed: The same seed gives the same curve.
    """
    check_type(transformation, SeedTransformation, "a seed, such as catalog.seed('pto-3-1-3')")
    chain = transformation.parts.chain(
        check_count("frames", frames, most=100_000), 2 * transformation.m
    )
    decoder, generator = SoftDecoder(chain), random_generator(seed)
    noise = PauliChannel.depolarizing(0.75) if channel is None else check_channel(channel)
    errors = noise.sample(len(_SIGNALS), chain.size, seed=generator)
    inputs = chain.unencode(errors)
    truth, places = (
        (errors, decoder.physical) if channel is None else (inputs[:, chain.data], decoder.logical)
    )

    signals = _SIGNALS[:, None, None]
    received = signals * _CORNERS[truth] + generator.standard_normal((*truth.shape, 3))
    scores = np.einsum("sqi,li->sql", signals * received, _CORNERS)
    messages = np.exp(scores - scores.max(axis=2, keepdims=True)) + 1e-9
    priors = np.full((len(errors), decoder.size, 4), 0.25, np.float32)
    priors[:, decoder.physical] = channel_table(noise, chain.size)
    priors[:, places] = messages
    extrinsic, _ = decoder.extrinsic(decoder.syndromes(chain.shown(inputs)), priors)
    return _information(messages), _information(extrinsic[:, places])


def _information(messages: NDArray[np.floating]) -> NDArray[np.float64]:
    shares = np.maximum(messages / messages.sum(axis=2, keepdims=True), 1e-30).astype(np.float64)
    return 1 + (shares * np.log2(shares)).sum(axis=2).mean(axis=1) / 2
