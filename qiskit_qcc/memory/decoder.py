"""The decoder of memories and encoded circuits, and its options."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray

from ..decoding.confidence import checked_least
from ..decoding.detector import DetectorDecoder, checked_beam
from ..trellis.batches import count_threads


class Decoding(NamedTuple):
    """The options ``beam``, ``threads`` and ``min_confidence``."""

    beam: int | None
    threads: int | None
    min_confidence: float | None

    @classmethod
    def checked(
        cls, beam: int | None, threads: int | None, min_confidence: float | None
    ) -> Decoding:
        """From what the user gave."""
        return cls(checked_beam(beam), count_threads(threads), checked_least(min_confidence))


class CircuitDecoder:
    """Decodes a noisy circuit from all its detectors."""

    def __init__(self, model: stim.DetectorErrorModel, options: Decoding) -> None:
        self._least = options.min_confidence
        self._decoder = DetectorDecoder(
            model, method="pruned", beam=options.beam, threads=options.threads
        )

    def __call__(
        self, events: NDArray[np.bool_]
    ) -> tuple[NDArray[np.uint8], NDArray[np.float64], NDArray[np.bool_]]:
        """For each shot the flips of the observables, their confidence, and whether it is kept."""
        if self._least is None:  # Nobody reads the confidence then, so it needs no calibration.
            sure = np.ones(len(events))
            return self._decoder.predict_batch(events), sure, sure > 0
        flips, confidence = self._decoder.predict_with_confidence(events)
        return flips, confidence, confidence >= self._least
