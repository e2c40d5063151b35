"""An estimated error rate, and its interval."""

from __future__ import annotations

from dataclasses import dataclass

from scipy.special import gammaincinv

from ..result import check_confidence

# Sums of many probabilities are right to about this share.
_ROUNDING = 1e-12


@dataclass(frozen=True, repr=False)
class ErrorEstimate:
    """The result of `estimate_errors`. All rates are errors per logical qubit.

    Attributes:
        counted_weight: Every error up to this weight was decoded.
        counted: What those add to the rate, exactly.
        shots: How many heavier errors were drawn and decoded.
        sampled: What they add, as estimated.
        variance: The variance of that.
        largest: The most that one of them added, and so roughly what one more might.
        left_out: A bound on what the weights add that were neither counted nor drawn.
    """

    counted_weight: int
    counted: float
    shots: int = 0
    sampled: float = 0.0
    variance: float = 0.0
    largest: float = 0.0
    left_out: float = 0.0

    @property
    def qubit_error_rate(self) -> float:
        """The probability that a logical qubit suffers X, Y or Z."""
        return min(self.counted + self.sampled, 1.0)

    def qubit_error_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The interval of `qubit_error_rate`. Its upper end includes ``left_out``.

        The sampled part has the gamma interval of Fay and Feuer, which allows for skew.
        """
        tail = (1 - check_confidence(confidence)) / 2
        low = _gamma_quantile(self.sampled, self.variance, tail)
        high = _gamma_quantile(
            self.sampled + self.largest, self.variance + self.largest**2, 1 - tail
        )
        return (
            (self.counted + low) * (1 - _ROUNDING),
            min((self.counted + high + self.left_out) * (1 + _ROUNDING), 1.0),
        )

    def __repr__(self) -> str:
        low, high = self.qubit_error_interval()
        return (
            f"<ErrorEstimate: qubit error rate {self.qubit_error_rate:.3g} (95%: {low:.3g} to "
            f"{high:.3g}), weights up to {self.counted_weight} counted, {self.shots:,} shots>"
        )


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    if not mean or not variance:
        return mean
    return float(gammaincinv(mean**2 / variance, share)) * variance / mean
