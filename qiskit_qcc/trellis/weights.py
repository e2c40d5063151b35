"""Weights as whole numbers, which Boolean logic can add and compare."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

MAX_WEIGHT = 1023
# In nats. Errors whose likelihoods differ by a few percent may then change places, and no others.
_TOLERANCE = 0.02


def whole_weights(weights: NDArray[np.float64]) -> tuple[NDArray[np.float64], float, bool]:
    """The smallest whole numbers in the ratios of ``weights``, or close to them.

    Infinite weights stay so. Also return the weight that 1 stands for, and whether the ratios are
    exact.
    """
    finite = np.unique(weights[np.isfinite(weights)])
    top = finite.max() if finite.max() > 1e-9 else 1.0
    units = top / np.arange(1, MAX_WEIGHT + 1)
    errors = np.array([np.abs(finite - unit * np.round(finite / unit)).max() for unit in units])
    is_exact = errors.min() < 1e-9
    good_enough = errors <= (1e-9 if is_exact else max(_TOLERANCE, errors.min()))
    unit = float(units[good_enough.argmax()])
    return np.round(weights / unit), unit, bool(is_exact)
