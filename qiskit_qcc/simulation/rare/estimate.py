"""The logical error rate of a weak channel, without waiting for failures."""

from __future__ import annotations

import itertools
import warnings
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..._progress import working
from ...codes.block import A_STREAM, Block
from ...codes.stream import Stream
from ...codes.turbo import TurboCode
from ...decoding.bcjr import BCJRDecoder
from ...decoding.by_name import decoder_or_pruned
from ...decoding.decoder import A_DECODER, Decoder, check_decoder, edges_per_shot
from ...decoding.viterbi import ViterbiDecoder
from ...decoding.window import WindowDecoder
from ...errors import ApproximationWarning, QCCError, check_count, check_real, check_type, warn
from ...noise.channel import PauliChannel, RandomSeed, channel_table, random_generator
from .errors import Clusters, Weights
from .result import ErrorEstimate

MAX_QUBITS = 200_000
MAX_SHOTS = 10**10
# The default for `max_shots` is this much work, in edges of a trellis: about half a minute.
_EDGES = 2e11
_EDGES_PER_QUBIT, _EDGES_PER_TURBO_QUBIT = 100, 75_000
_MOST_DEFAULT_SHOTS, _MOST_COUNTED, _FIRST_SHOTS = 4_000_000, 100_000, 16_384
_BATCH_LETTERS = 2**22
# Weights are left out once all of them together are this rare, beside the rate.
_NEGLIGIBLE = 1e-3
_USUAL_SPAN = 16
# A weight below all that have failed gets more, since one failure there could outweigh the rest.
_LEAST_CHANCE, _LIGHT_CHANCE, _MOST_DRAWS_PER_SHOT = 0.03, 0.25, 100


@working("Estimating the error rate")
def estimate_errors(
    stream: Block,
    channel: PauliChannel,
    decoder: str | Decoder[Block] | None = "viterbi",
    *,
    precision: float = 0.07,
    max_shots: int | None = None,
    seed: RandomSeed = None,
    threads: int | None = None,
) -> ErrorEstimate:
    """The errors per logical qubit that `simulate` would count with perfect gates, however rare.

    All low-weight errors are decoded, and count with their probabilities. Heavier ones are drawn in
    clusters, where they make a decoder fail, and are weighted back to the channel. The heaviest
    are left out, and the interval allows for all of them to fail.

    Under a channel that is the same on all qubits, a long `Stream` takes no longer than one of
    about a hundred frames: that has the same ends, and its middle counts for all the rest.

    Args:
        stream: A `Stream` or a `TurboCode`.
        channel: The noise.
        decoder: As in `simulate`.
        precision: Stop once the 95% interval is within this share of the rate, on either side.
        max_shots: Or stop, with a warning, after decoding that many drawn errors. The default is
            about half a minute's work.
        seed, threads: As in `simulate`.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("five-qubit").stream(frames=1)
    >>> estimate = estimate_errors(stream, qcc.PauliChannel.depolarizing(1e-6))
    >>> f"{estimate.qubit_error_rate:.3g}"  # Each of the ten pairs of qubits fails.
    '1e-11'
    """
    check_type(stream, Block, A_STREAM)
    table, generator = channel_table(channel, stream.num_qubits), random_generator(seed)
    if not 0 < check_real("precision", precision) < 1:
        raise QCCError(f"precision must be a share between 0 and 1, not {precision}")
    if max_shots is not None:
        max_shots = check_count("max_shots", max_shots, most=MAX_SHOTS)
    losses = _Losses(stream, table, None if decoder == "none" else decoder, threads)
    max_shots = max_shots or losses.default_shots
    estimate = _counted(losses, min(_MOST_COUNTED, max_shots // 8))
    if estimate.left_out > _NEGLIGIBLE * estimate.counted:
        estimate = _with_samples(estimate, losses, precision, max_shots, generator)
    if not _is_within(estimate, precision):
        warn(
            ApproximationWarning,
            f"{estimate.shots:,} errors were too few for a precision of {precision:g}; see the "
            "interval, or raise max_shots",
        )
    return estimate


class _Losses:
    """What each error adds to the rate, on the stream or on a short one that stands for it."""

    def __init__(
        self,
        stream: Block,
        table: NDArray[np.float64],
        decoder: str | Decoder[Block] | None,
        threads: int | None,
    ) -> None:
        if not isinstance(decoder, str | None):
            check_decoder(decoder, stream, f"a name, None, or {A_DECODER}")
        self.stream = short = (
            _shortened(stream) if len(table) == 1 and _is_even(decoder) else stream
        )
        size = check_count("the number of qubits to estimate on", short.num_qubits, most=MAX_QUBITS)
        self.weights = Weights(np.broadcast_to(table, (size, 4)))
        self.batch = max(_BATCH_LETTERS // size, 16)
        if isinstance(decoder, str):
            decoder = decoder_or_pruned(
                decoder, short, PauliChannel(*table.squeeze().T[1:]), threads
            )
        elif decoder is not None and short is not stream:
            options = {"window": decoder.window} if isinstance(decoder, WindowDecoder) else {}
            decoder = type(decoder)(short, decoder.channel, threads=decoder.threads, **options)
        self._decoder = decoder

        # Each logical qubit of the middle half stands for those that were cut out, too.
        count, all_of_them = short.num_logical_qubits, stream.num_logical_qubits
        self._values = np.ones(count)
        if isinstance(short, Stream):
            middle = slice(
                short.frames // 4 * short.code.k, count - short.frames // 4 * short.code.k
            )
            self._values[middle] += (all_of_them - count) / len(self._values[middle])
        self._values /= all_of_them

    @property
    def default_shots(self) -> int:
        size = self.stream.num_qubits
        per_qubit = (
            _EDGES_PER_TURBO_QUBIT if isinstance(self.stream, TurboCode) else _EDGES_PER_QUBIT
        )
        edges = per_qubit * size + (edges_per_shot(self._decoder) if self._decoder else 0)
        return int(np.clip(_EDGES / edges, 64, _MOST_DEFAULT_SHOTS))

    def clusters(self) -> Clusters:
        """The way to draw heavy errors."""
        stream, size = self.stream, self.stream.num_qubits
        if not isinstance(stream, Stream):
            return Clusters(self.weights, _USUAL_SPAN, np.ones(size))
        values = np.interp(np.arange(size), stream.data_qubits, self._values)
        return Clusters(self.weights, max(stream.code.n + stream.code.m, 4), values)

    def __call__(self, errors: NDArray[np.uint8]) -> NDArray[np.float64]:
        errors, parts = errors ^ self.weights.usual, self.stream.parts
        left = parts.logical_map(errors)
        if self._decoder is not None:
            left ^= self._decoder.predict_batch(parts.syndrome_map(errors))
        losses, failed = np.zeros(len(left)), left.any(axis=1)
        losses[failed] = (left[failed] != 0) @ self._values
        return losses


def _is_even(decoder: str | Decoder[Block] | None) -> bool:
    """Whether the decoder treats all frames alike, and can be made again for another length."""
    if isinstance(decoder, str | None):
        return True
    is_ours = type(decoder) in (ViterbiDecoder, BCJRDecoder, WindowDecoder)
    return is_ours and decoder.channel.num_qubits is None


def _shortened(stream: Block) -> Block:
    """The short stream whose middle frame a long one repeats."""
    if not isinstance(stream, Stream) or stream.is_catastrophic:
        return stream
    frames = stream.parts.stretch(stream.necklace.reach).frames
    with warnings.catch_warnings(action="ignore"):  # The long stream has given them.
        return replace(stream, frames=frames) if frames < stream.frames else stream


def _counted(losses: _Losses, budget: int) -> ErrorEstimate:
    """Decode all errors of each weight in turn, while that is quick and adds anything."""
    weights, rate, listed = losses.weights, 0.0, 0
    for weight in itertools.count():
        for errors, probabilities in weights.listed(weight, losses.batch):
            rate += float(losses(errors) @ probabilities)
        listed += weights.count(weight)
        is_enough = weights.beyond(weight) <= _NEGLIGIBLE**2 * rate
        if is_enough or listed + weights.count(weight + 1) > budget:
            break
    return ErrorEstimate(weight, rate, left_out=weights.beyond(weight))


def _with_samples(
    counted: ErrorEstimate,
    losses: _Losses,
    precision: float,
    max_shots: int,
    generator: np.random.Generator,
) -> ErrorEstimate:
    """Draw ever more errors of the weights that are left, in rounds that learn from the last."""
    clusters, weights, estimate = losses.clusters(), losses.weights, counted
    # For each weight: the chance that a drawn error is decoded, and the squares of what they add.
    chances = (np.arange(weights.size + 1) > counted.counted_weight).astype(np.float64)
    squares, seen = np.zeros((2, weights.size + 1))
    drawn, shots, heaviest, total, largest = 0, 0, weights.size, 0.0, 0.0
    while not drawn or (
        _may_go_on(drawn, shots, max_shots) and not _is_within(estimate, precision)
    ):
        stop = min(shots + max(shots // 4, min(_FIRST_SHOTS, max_shots // 4 + 1)), max_shots)
        while _may_go_on(drawn, shots, stop):
            errors = clusters.draw(
                min(losses.batch, max(stop - shots, 1024), max_shots - shots), generator
            )
            own = np.count_nonzero(errors, axis=1)
            seen += np.bincount(own, minlength=len(seen))
            is_taken = generator.random(len(own)) < chances[own]
            drawn, shots = drawn + len(own), shots + int(is_taken.sum())
            errors, own = errors[is_taken], own[is_taken]
            lost = losses(errors) / chances[own]
            added = clusters.weighted(errors[lost > 0], lost[lost > 0])
            total, largest = total + added.sum(), max(largest, added.max(initial=0))
            np.add.at(squares, own[lost > 0], added**2)
        estimate = replace(
            counted,
            shots=shots,
            sampled=float(total / drawn),
            variance=float(max(squares.sum() - total**2 / drawn, 0) / drawn**2),
            largest=float(largest / drawn),
            # Without any failure, nothing is known of the weights that were not counted.
            left_out=weights.beyond(heaviest) if total else counted.left_out,
        )
        if total:
            clusters.adapt()
            least = _NEGLIGIBLE * estimate.qubit_error_interval()[0]
            heaviest = next(
                w for w in range(heaviest + 1) if w == heaviest or weights.beyond(w) <= least
            )
            chances = _chances(np.sqrt(squares * chances / np.maximum(seen, 1)))
            chances[: counted.counted_weight + 1] = chances[heaviest + 1 :] = 0
    return estimate


def _may_go_on(drawn: int, shots: int, most: int) -> bool:
    return shots < most and drawn < most * _MOST_DRAWS_PER_SHOT


def _chances(spreads: NDArray[np.float64]) -> NDArray[np.float64]:
    """Decoding is the slow part, so it is spent on the weights whose errors vary most."""
    chances = np.maximum(spreads / (spreads.max() or 1), _LEAST_CHANCE)
    chances[: np.argmax(spreads > 0)] = _LIGHT_CHANCE
    return np.asarray(chances)


def _is_within(estimate: ErrorEstimate, precision: float) -> bool:
    rate, (low, high) = estimate.qubit_error_rate, estimate.qubit_error_interval()
    return max(rate - low, high - rate) <= precision * rate
