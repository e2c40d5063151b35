"""From the bits of a device's circuits to counts of logical errors."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Protocol, TypedDict

import numpy as np
import stim
from numpy.typing import NDArray

from ..._progress import working
from ...decoding.confidence import checked_least, confidence
from ...decoding.detector import DetectorDecoder, likely_flips
from ...errors import QCCError, check_count
from ...simulation.engines import parity_map
from ...simulation.result import LinkResult, tally

BASES = "XYZ"
# The register "checks" of one circuit, and the flips of its data, with one row per shot.
Bits = tuple[NDArray[np.uint8], NDArray[np.uint8]]


class Models(Protocol):
    """What counting needs of a `LinkAnalysis`."""

    @property
    def detectors(self) -> list[list[int]]: ...

    @property
    def models(self) -> list[str]: ...


class CountOptions(TypedDict, total=False):
    """The options of `LinkAnalysis.analyze`."""

    method: str
    beam: int | None
    max_detections: int | None
    min_confidence: float | None


def joined(parts: Sequence[Bits]) -> Bits:
    """The shots of several circuits together."""
    checks, data = zip(*parts, strict=True)
    return np.concatenate(checks), np.concatenate(data)


@working("Counting errors")
def count_errors(
    analysis: Models,
    bits: Sequence[Bits],
    *,
    method: str = "bcjr",
    beam: int | None = None,
    max_detections: int | None = None,
    min_confidence: float | None = None,
    draws: int | None = None,
) -> LinkResult:
    """Decode and count the bits of each draw and basis: first the encoded ones, then the bare.

    ``draws`` is as in `LinkResult`.
    """
    encoded, bare = bits[: len(bits) // 2], bits[len(bits) // 2 :]
    most = len(analysis.detectors)
    if max_detections is not None:
        most = check_count("max_detections", max_detections, least=0)
    if checked_least(min_confidence) is not None and not analysis.models:
        raise QCCError("min_confidence needs the decoder to run afterwards: use feed_forward=False")
    decoders = [
        DetectorDecoder(stim.DetectorErrorModel(model), method=method, beam=beam)
        for model in analysis.models
    ]
    to_events = parity_map(analysis.detectors, len(analysis.detectors))
    flips, trusted = [], []
    for i, (checks, data) in enumerate(encoded):
        events = to_events(checks)
        is_quiet = events.sum(axis=1) <= most
        events, basis = events[is_quiet], i % len(BASES)
        if min_confidence is None:
            predicted = decoders[basis].predict_batch(events) if decoders else 0
        else:
            # All three models judge each shot, so that the choice cannot depend on its basis.
            flipped = np.stack([decoder.posteriors(events) for decoder in decoders])
            corrected = likely_flips(flipped)
            trusted.append(confidence(flipped, corrected) >= min_confidence)
            predicted = corrected[basis].view(np.uint8)
        flips.append(data[is_quiet] ^ predicted)
    discarded = sum(len(data) for _, data in encoded) - sum(map(len, flips))
    unencoded = replace(_from_flips([data for _, data in bare]), draws=draws)
    return replace(_from_flips(flips, trusted), bare=unencoded, discarded=discarded, draws=draws)


def _from_flips(
    flips: Sequence[NDArray[np.uint8]], kept: Sequence[NDArray[np.bool_]] = ()
) -> LinkResult:
    """Count the flips of circuits that go through the bases once for each draw."""
    total = tally(np.concatenate(flips), np.concatenate(kept) if kept else None)
    if kept:
        flips = [each * is_kept for each, is_kept in zip(flips, kept, strict=True)]
    # Each of these has one row per draw and one column per basis.
    shots = np.reshape([len(each) for each in flips], (-1, len(BASES)))
    wrong_shots = np.reshape([each.any(axis=1).sum() for each in flips], shots.shape)
    wrong_qubits = np.reshape([int(each.sum()) for each in flips], shots.shape)

    # A basis shows every Pauli but its own, so the three together show each Pauli twice.
    seen_in_basis = wrong_qubits.sum(axis=0) / np.maximum(shots.sum(axis=0), 1)
    all_paulis = seen_in_basis.sum() / 2
    each_pauli = np.maximum(all_paulis - seen_in_basis, 0)
    # Like the other counts, these are of the two thirds of the errors that a shot shows.
    pauli_counts = tuple(round(share * total.shots * 2 / 3) for share in each_pauli)

    variances = (_variance(wrong_shots, shots), _variance(wrong_qubits, shots))
    return LinkResult(
        total.shots,
        total.word_errors,
        total.qubit_errors,
        pauli_counts,
        total.squared_errors,
        variances=variances,
        kept_qubits=total.kept_qubits,
    )


def _variance(counts: NDArray[np.int64], shots: NDArray[np.int64]) -> float:
    """The variance of a total count, from how its draws differ."""
    by_draw, shots_by_draw = counts.sum(axis=1), shots.sum(axis=1)
    expected = shots_by_draw * by_draw.sum() / max(shots_by_draw.sum(), 1)
    draws = len(by_draw)
    return float(((by_draw - expected) ** 2).sum() * draws / max(draws - 1, 1))
