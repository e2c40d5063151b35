"""What known protocols reach under Pauli noise, as yardsticks for plots."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import brentq
from scipy.special import entr


def hashing_yield(probabilities: NDArray[np.float64]) -> float:
    """The perfect pairs per noisy pair that hashing gives, for the probabilities of I, X, Y, Z."""
    return float(1 - entr(probabilities).sum() / np.log(2))


def hashing_limit(rate: float, ebit_rate: float, bias: NDArray[np.float64]) -> float | None:
    """The greatest p that random codes of this rate survive, if they get that many ebits per qubit.

    ``bias`` is how X, Y and Z share p. None means that there is no such limit.
    """

    def spare(p: float) -> float:
        return hashing_yield(np.append(1 - p, p * shares)) + ebit_rate - rate

    shares = bias / bias.sum()
    # The entropy is greatest here.
    worst = 1 / (1 + np.exp(-entr(shares).sum()))
    return float(brentq(spare, 0, worst)) if spare(0) > 0 > spare(worst) else None


def dejmps(
    probabilities: NDArray[np.float64], gate_error: float = 0, readout_error: float = 0
) -> Iterator[tuple[float, float]]:
    """The yield and the fidelity after each round of Deutsch et al. (arXiv:quant-ph/9604039).

    A round turns both pairs, applies a CX on each side, measures the second pair, and keeps the
    first if the two results agree. The errors are as in `uniform_noise_model`.
    """
    # The X part and the Z part of I, X, Y and Z.
    x, z = np.array([0, 1, 1, 0]), np.array([0, 0, 1, 1])
    spared = (1 - 16 / 15 * gate_error) ** 2
    misread = 2 * readout_error * (1 - readout_error)
    pair_yield = 1.0
    while True:
        turned = probabilities[[0, 1, 3, 2]]
        # Entry (a, b) is the probability that the two pairs end up with the errors a and b.
        joint = np.zeros((4, 4))
        first, second = x[:, None] ^ 3 * (z[:, None] ^ z), x[:, None] ^ x ^ 3 * z
        joint[first, second] = np.outer(turned, turned)
        joint = spared * joint + (1 - spared) / 16
        kept = joint @ np.where(x, misread, 1 - misread)
        pair_yield, probabilities = pair_yield * kept.sum() / 2, kept / kept.sum()
        yield float(pair_yield), float(probabilities[0])
