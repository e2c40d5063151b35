"""How sure a decoder can be of each logical qubit, from the syndrome alone."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from ..noise.channel import one_probability


def confidence(flipped: NDArray[np.float64], corrected: NDArray[np.bool_]) -> NDArray[np.float64]:
    """The probability that a logical qubit is left without an error.

    Args:
        flipped: For the bases X, Y and Z on the first axis, the probability of a flipped result.
        corrected: Whether the correction flips that result.
    """
    # Any error flips two of the three bases.
    return 1 - np.where(corrected, 1 - flipped, flipped).sum(axis=0) / 2


def flipped_bases(paulis: NDArray[np.uint8]) -> NDArray[np.bool_]:
    """For the bases X, Y and Z on a new first axis, whether each Pauli flips a result."""
    return np.stack([(paulis != 0) & (paulis != basis) for basis in (1, 2, 3)])


def checked_least(min_confidence: float | None) -> float | None:
    """The option ``min_confidence``, if it is a probability or None."""
    return None if min_confidence is None else one_probability("min_confidence", min_confidence)
