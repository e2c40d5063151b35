"""Turns the doubt of a pruned search into a probability of failure, by counting on known shots.

The search sees only the rival explanations within its margin, so its doubt ranks shots well, but
is off by a factor that depends on the model.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

_BIN_EDGES = (1e-7, 3e-5, 3e-4, 3e-3, 0.03, 0.2)
# The search's own doubt weighs as much as this many counted failures.
_PRIOR = 2
# Even a shot in which no detector fired may have failed.
_LEAST = 1e-12


class Calibration:
    """From the doubt of each of some simulated shots, and whether the search failed on it."""

    def __init__(self, doubt: NDArray[np.float64], has_failed: NDArray[np.bool_]) -> None:
        doubt = np.maximum(doubt, _LEAST)
        bins = np.digitize(doubt, _BIN_EDGES)
        shots, expected, failures = (
            np.bincount(bins, weights)[np.unique(bins)] for weights in (None, doubt, has_failed)
        )
        mean = expected / shots
        counted = mean * (failures + _PRIOR) / (expected + _PRIOR)
        # Where the search saw almost no reason for doubt, the count alone must decide.
        counted = np.maximum(
            counted, (failures - np.sqrt(failures) / 2) / shots * (expected < _PRIOR)
        )
        # More doubt never means fewer failures. The last point joins the curve to certainty.
        self._doubts = np.log(np.append(mean, 1))
        self._chances = np.log(np.maximum.accumulate(np.append(counted, 1).clip(max=1)))

    def __call__(self, doubt: NDArray[np.float64]) -> NDArray[np.float64]:
        """The probability of failure."""
        logs = np.log(np.maximum(doubt, _LEAST))
        return np.asarray(np.exp(np.interp(logs, self._doubts, self._chances)))
