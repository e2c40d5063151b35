"""A seeded estimate of whether a rough decoder makes under 2% more errors than the exact one.

Two things keep it short. Each shot has one stretch of stronger noise, and a weight that makes up
for it, so that failures are common however weak the channel is. And a correction is charged its
probability of being wrong, as BCJR has it, so that a choice between equals costs nothing.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp

from ..decoding.bcjr import BCJRDecoder
from ..decoding.viterbi import ViterbiDecoder
from ..trellis.banded import BandedMatrix
from ..trellis.sum_product import TIED

# Below the promised 2%, since of many decoders near the limit, one may pass by luck.
_AIM = 0.016
_FEWEST_SHOTS, _MOST_SHOTS = 2**12, 2**15
# A decoder passes once it is this many standard errors under the aim.
_MARGIN = 3
# A batch holds about this many metrics.
_BATCH_STATES = 2**22
_ERRORS_IN_STRETCH = 2.5
# BCJR sums over both halves of a CSS code at once, which may take far longer than their logic.
_MAX_SPLIT_WIDTH = 10

Decode = Callable[[NDArray[np.uint8]], NDArray[np.uint8]]


class Batch(NamedTuple):
    """Syndromes, and the weighted probability that each Pauli is wrong for each logical qubit."""

    syndromes: NDArray[np.uint8]
    losses: NDArray[np.float64]


def can_try(decoder: ViterbiDecoder) -> bool:
    """Whether BCJR is quick enough, and resolves the channel's probabilities."""
    table = decoder.channel.probabilities
    if table[table > 0].min() < TIED:
        return False
    checks = decoder.stream.parts.checks
    return not decoder.solver.split or BandedMatrix(checks.forms()).width <= _MAX_SPLIT_WIDTH


class Trial:
    """Shots that are drawn as they are needed, and are the same for every decoder that is tried."""

    def __init__(self, decoder: ViterbiDecoder, seed: int = 0) -> None:
        self._decoder, self._stream = decoder, decoder.stream
        self._judge = BCJRDecoder(decoder.stream, decoder.channel, threads=decoder.threads)
        self._rng = np.random.default_rng(seed)
        self._batches: list[tuple[Batch, NDArray[np.float64]]] = []

        size, parts = self._stream.num_qubits, decoder.solver.parts
        states = sum(int(np.sum(2 << part.trellis.matrix.widths)) for part in parts)
        self._shots = min(max(_BATCH_STATES // states, 32), 512)
        # A low-weight logical operator is about as long as two stabilizers.
        code = self._stream.code
        self._length = min(2 * (code.n + code.m), size)
        self._table = np.broadcast_to(decoder.channel.probabilities, (size, 4))
        self._stronger = _stronger(self._table, _ERRORS_IN_STRETCH / self._length)

    def passes(self, decode: Decode) -> bool:
        """Whether ``decode``, from syndromes to errors, is clearly within the limit."""
        sums = np.zeros(4)
        for number in range(_MOST_SHOTS // self._shots):
            if number == len(self._batches):
                batch = self.draw()
                self._batches.append((batch, self.loss(batch, self._decoder.decode_batch)))
            batch, exact = self._batches[number]
            over = self.loss(batch, decode) - (1 + _AIM) * exact
            sums += over.sum(), over @ over, exact.sum(), exact @ exact
            total, squares, failures, failure_squares = sums
            # One more failure of the usual weight stands for those that were not drawn.
            error = math.hypot(math.sqrt(squares), failure_squares / failures if failures else 0)
            shots = (number + 1) * self._shots
            if total < -_MARGIN * error and shots >= _FEWEST_SHOTS:
                return True
            # Give up if all the shots would not do, even were it one standard error better.
            if total - error > -_MARGIN * error * math.sqrt(shots / _MOST_SHOTS):
                return False
        return False

    def loss(self, batch: Batch, decode: Decode) -> NDArray[np.float64]:
        """The weighted number of logical errors to expect in each shot."""
        chosen = self._stream.logical_effect(decode(batch.syndromes))
        return np.take_along_axis(batch.losses, chosen[..., None], axis=2).sum(axis=(1, 2))

    def draw(self) -> Batch:
        """New shots."""
        size, length = self._stream.num_qubits, self._length
        qubits = np.arange(size)
        is_inside = (qubits - self._rng.integers(size, size=(self._shots, 1))) % size < length
        tables = np.where(is_inside[..., None], self._stronger, self._table)
        sums = tables.cumsum(axis=2)
        drawn = self._rng.random((self._shots, size, 1)) * sums[..., 3:]
        errors = (drawn >= sums).sum(axis=2, dtype=np.uint8)

        # The weight is the error's probability, over its mean probability under all stretches.
        gains = np.log(self._stronger[qubits, errors] / self._table[qubits, errors])
        running = np.hstack([gains, gains[:, :length]]).cumsum(axis=1)
        weights = size * np.exp(-logsumexp(running[:, length:] - running[:, :size], axis=1))

        syndromes = self._stream.syndrome(errors)
        wrong = 1 - self._judge.logical_posteriors(syndromes)
        wrong[wrong < TIED] = 0  # That is rounding, and could outweigh a weak channel's failures.
        return Batch(syndromes, wrong * weights[:, None, None])


def _stronger(table: NDArray[np.float64], rate: float) -> NDArray[np.float64]:
    """The channel with errors at about that rate, if it has fewer.

    Two rival errors share the letters of a logical operator, so those go by the square root.
    """
    odds = table / table.max(axis=1, keepdims=True)
    roots = np.sqrt(odds)
    factor = rate / max(roots.sum(axis=1).mean() - 1, TIED)
    raised = np.clip(factor * roots, odds, 1)
    stronger: NDArray[np.float64] = raised / raised.sum(axis=1, keepdims=True)
    return stronger
