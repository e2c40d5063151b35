"""Turns the doubt of a pruned search into a probability of failure, by counting on known shots.

The search sees only the rival explanations within its margin, so its doubt ranks shots well, but
is off by a factor that depends on the model.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

_BIN_EDGES = (3e-4, 3e-3, 0.03, 0.2)
# The search's own doubt weighs as much as this many counted failures.
_PRIOR = 2
_LEAST = 1e-300


class Calibration:
    """From the doubt of each of some simulated shots, and whether the search failed on it."""

    def __init__(self, doubt: NDArray[np.float64], has_failed: NDArray[np.bool_]) -> None:
        bins = np.digitize(doubt, _BIN_EDGES)
        shots, expected, failures = (
            np.bincount(bins, weights, len(_BIN_EDGES) + 1) for weights in (None, doubt, has_failed)
        )
        used = expected > 0
        mean = expected[used] / shots[used]
        counted = mean * (failures[used] + _PRIOR) / (expected[used] + _PRIOR)
        # More doubt never means fewer failures. The last point joins the curve to certainty.
        self._doubts = np.log(np.append(mean, 1))
        self._factors = (
            np.log(np.maximum.accumulate(np.append(counted, 1).clip(max=1))) - self._doubts
        )

    def __call__(self, doubt: NDArray[np.float64]) -> NDArray[np.float64]:
        """The probability of failure."""
        factors = np.interp(np.log(doubt + _LEAST), self._doubts, self._factors)
        return np.asarray(np.minimum(doubt * np.exp(factors), 1))
