"""Counts of logical errors, and the rates and intervals that follow from them."""

from __future__ import annotations

import math
from dataclasses import dataclass, field, fields, replace
from statistics import NormalDist
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from .._arrays import frozen_counts, have_equal_fields
from ..errors import QCCError, check_real


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Raw counts from a run. Results of `simulate` or `distill` on one link can be added.

    A *qubit error* is X, Y or Z left on one logical qubit after correction. A *word error* is a
    shot with any. Set `qubit_error_rate` beside the channel's p to see whether the code helps.

    Attributes:
        shots: The number of shots.
        word_errors: The shots in which any logical qubit suffered X, Y or Z.
        qubit_errors: For each logical qubit, the shots in which it did.
        pauli_errors: How many of all those errors were X, Y and Z.
        squared_errors: The sum over shots of the squared number of qubits in error. It tells how
            much errors bunch, which the interval allows for.
        kept_qubits: With ``min_confidence``, for each logical qubit, the shots in which it was
            kept. All other counts are then of kept qubits only.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=4)
    >>> channel = qcc.PauliChannel.depolarizing(0.02)
    >>> first, second = (qcc.simulate(stream, channel, 5000, engine="stim", seed=s) for s in (1, 2))
    >>> both = first + second
    >>> both.shots, both.qubit_errors.shape, both.qubit_error_interval()[1] < 0.02
    (10000, (4,), True)
    """

    shots: int
    word_errors: int
    qubit_errors: NDArray[np.int64]
    pauli_errors: tuple[int, ...]
    squared_errors: int
    kept_qubits: NDArray[np.int64] | None = field(default=None, kw_only=True)

    # The share of the errors that a shot shows.
    _SEEN: ClassVar[float] = 1.0

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubit_errors", frozen_counts(self.qubit_errors))

    @property
    def kept(self) -> float:
        """The share of the logical qubits that were kept. It is 1 unless some were dropped."""
        sent = self._shots_sent * len(self.qubit_errors)
        return self._qubit_trials / sent if sent else math.nan

    @property
    def _shots_sent(self) -> int:
        return self.shots

    @property
    def _shots_per_draw(self) -> float:
        """How many shots share their errors of the channel."""
        return 1

    @property
    def _has_only_a_word_bound(self) -> bool:
        return False

    @property
    def _qubit_trials(self) -> int:
        return int(_trials_by_qubit(self).sum())

    @property
    def word_error_rate(self) -> float:
        """The probability that a shot has any logical error."""
        return self._rate(self.word_errors, self.shots)

    @property
    def qubit_error_rate(self) -> float:
        """The probability that a logical qubit suffers X, Y or Z."""
        return self._rate(int(self.qubit_errors.sum()), self._qubit_trials)

    def word_error_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The Wilson interval of `word_error_rate`."""
        return self._interval(self.word_errors, 1, self._word_variance(), confidence)

    def qubit_error_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The Wilson interval of `qubit_error_rate`, widened as far as errors in a shot bunch."""
        errors, per_shot = int(self.qubit_errors.sum()), self._qubit_trials / max(self.shots, 1)
        return self._interval(errors, per_shot, self._qubit_variance(), confidence)

    def _rate(self, errors: float, trials: float) -> float:
        return min(errors / trials / self._SEEN, 1.0) if trials else math.nan

    def _word_variance(self) -> float:
        """The variance of the total count."""
        return self.word_errors - self.word_errors**2 / max(self.shots, 1)

    def _qubit_variance(self) -> float:
        return self.squared_errors - int(self.qubit_errors.sum()) ** 2 / max(self.shots, 1)

    def _interval(
        self, errors: int, per_shot: float, variance: float, confidence: float
    ) -> tuple[float, float]:
        check_confidence(confidence)
        trials = self.shots * per_shot
        if not trials:
            return 0.0, 1.0
        rate = errors / trials
        binomial = trials * rate * (1 - rate) + 1
        # A few errors cannot show how they bunch, so one shot that fails whole is added.
        bunching = (variance + per_shot) / binomial
        if (sharing := self._shots_per_draw) > 1:
            # Likewise for a few draws. No draw can count for less than one trial.
            unseen = (self._SEEN * sharing) ** 2 / binomial
            bunching = min(bunching + unseen, per_shot * sharing)
        low, high = wilson(rate, trials / max(bunching, 1), confidence)
        return self._rate(low, 1), self._rate(high, 1)

    def __add__(self, other: Self) -> Self:
        if type(other) is not type(self) or isinstance(self, LinkResult):
            return NotImplemented
        sizes = {
            (len(each.qubit_errors), getattr(each, "noisy_pairs", 0)) for each in (self, other)
        }
        if len(sizes) > 1:
            raise QCCError("results with different numbers of qubits cannot be added")
        keeps_all = self.kept_qubits is None and other.kept_qubits is None
        paulis = zip(self.pauli_errors, other.pauli_errors, strict=True)
        return replace(
            self,
            shots=self.shots + other.shots,
            word_errors=self.word_errors + other.word_errors,
            qubit_errors=self.qubit_errors + other.qubit_errors,
            pauli_errors=tuple(a + b for a, b in paulis),
            squared_errors=self.squared_errors + other.squared_errors,
            kept_qubits=None if keeps_all else _trials_by_qubit(self) + _trials_by_qubit(other),
        )

    def __eq__(self, other: object) -> bool:
        return have_equal_fields(self, other)

    def __repr__(self) -> str:
        low, high = self.qubit_error_interval()
        kept = "" if self.kept_qubits is None else f", {self.kept:.1%} kept"
        return (
            f"<{type(self).__name__}: {self.shots:,} shots, word error rate "
            f"{'at most ' * self._has_only_a_word_bound}{self.word_error_rate:.3g}, "
            f"qubit error rate {self.qubit_error_rate:.3g} (95%: {low:.3g} to {high:.3g}){kept}>"
        )


@dataclass(frozen=True, eq=False, repr=False)
class LinkResult(Result):
    """The result of a `LinkExperiment`, which measures each shot in one of the bases X, Y and Z.

    The counts are of flipped results, in all three bases together. A Pauli error flips two of the
    three, so the rates are 3/2 of the share of flips. That is exact for `qubit_error_rate`.
    For several logical qubits `word_error_rate` is only an upper bound, up to 3/2 too high, since a
    shot with several errors shows in all three bases. Its interval covers that whole range.

    Attributes:
        pauli_errors: Estimated from the differences between the bases.
        bare: The same for unencoded qubits under the same channel.
        discarded: The shots that post-selection left out. They are not among ``shots``.
        variances: Of the word count and of the qubit count, allowing for shots that shared one
            draw of the injected errors.
        draws: How many such draws there were, or None if each shot had errors of its own.
    """

    # Every result of an experiment has one, so users need not check. Only its own is None.
    bare: LinkResult = None  # type: ignore[assignment]
    discarded: int = 0
    variances: tuple[float, float] = field(default=(0.0, 0.0))
    draws: int | None = None

    _SEEN: ClassVar[float] = 2 / 3

    @property
    def _shots_sent(self) -> int:
        return self.shots + self.discarded

    @property
    def _shots_per_draw(self) -> float:
        return max(self.shots / self.draws, 1) if self.draws else 1

    def word_error_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """An interval from the share of shots with a flip, to 3/2 of it. Both ends are widened."""
        low, high = super().word_error_interval(confidence)
        return (low * self._SEEN if self._has_only_a_word_bound else low), high

    @property
    def _has_only_a_word_bound(self) -> bool:
        return len(self.qubit_errors) > 1

    def _word_variance(self) -> float:
        return max(super()._word_variance(), self.variances[0])

    def _qubit_variance(self) -> float:
        return max(super()._qubit_variance(), self.variances[1])


@dataclass(frozen=True, eq=False, repr=False)
class DistillationResult(Result):
    """The counts of `distill`. A logical qubit is a distilled pair here.

    Attributes:
        noisy_pairs: The pairs that each shot uses up.
    """

    noisy_pairs: int = 1

    @classmethod
    def of(cls, result: Result, noisy_pairs: int) -> DistillationResult:
        """The same counts, read as those of pairs."""
        return cls(
            **{each.name: getattr(result, each.name) for each in fields(Result)},
            noisy_pairs=noisy_pairs,
        )

    @property
    def pair_yield(self) -> float:
        """The pairs kept per noisy pair."""
        return self.kept * len(self.qubit_errors) / self.noisy_pairs

    @property
    def fidelity(self) -> float:
        """The mean fidelity of the pairs kept. `qubit_error_interval` bounds what it lacks of 1."""
        return 1 - self.qubit_error_rate

    def __repr__(self) -> str:
        low, high = self.qubit_error_interval()
        return (
            f"<DistillationResult: {self.shots:,} shots, yield {self.pair_yield:.3g}, 1 - fidelity "
            f"{self.qubit_error_rate:.3g} (95%: {low:.3g} to {high:.3g})>"
        )


def _trials_by_qubit(result: Result) -> NDArray[np.int64]:
    if result.kept_qubits is None:
        return np.full(len(result.qubit_errors), result.shots)
    return result.kept_qubits


def tally(residuals: NDArray[Any], kept: NDArray[np.bool_] | None = None) -> Result:
    """Count a Pauli array of the errors left on the logical qubits, or on those ``kept``."""
    residuals = residuals if kept is None else residuals * kept
    wrong = residuals != 0
    per_shot = wrong.view(np.uint8).sum(axis=1, dtype=np.int64)
    return Result(
        shots=len(residuals),
        word_errors=int(np.count_nonzero(per_shot)),
        qubit_errors=wrong.view(np.uint8).sum(axis=0, dtype=np.int64),
        pauli_errors=tuple(int(np.count_nonzero(residuals == letter)) for letter in (1, 2, 3)),
        squared_errors=int(per_shot @ per_shot),
        kept_qubits=None if kept is None else kept.sum(axis=0),
    )


def rates_by_qubit(result: Result) -> tuple[NDArray[np.float64], ...]:
    """The error rate of each logical qubit, and the ends of its 95% interval. NaN if never kept."""
    trials = _trials_by_qubit(result)
    shares = result.qubit_errors / np.maximum(trials, 1)
    independent = np.maximum(trials / result._shots_per_draw, 1)
    low, high = np.array([wilson(*each) for each in zip(shares, independent, strict=True)]).T
    return tuple(np.where(trials > 0, each / result._SEEN, np.nan) for each in (shares, low, high))


def check_confidence(confidence: float) -> float:
    """Return the level of an interval, if it is one."""
    if not 0 < check_real("confidence", confidence) < 1:
        raise QCCError(f"confidence must be between 0 and 1, not {confidence}")
    return confidence


def wilson(rate: float, trials: float, confidence: float = 0.95) -> tuple[float, float]:
    """The Wilson score interval of a binomial rate."""
    pull = NormalDist().inv_cdf((1 + confidence) / 2) ** 2 / trials
    centre, half = rate + pull / 2, math.sqrt(pull * rate * (1 - rate) + pull**2 / 4)
    low, high = (centre - half) / (1 + pull), (centre + half) / (1 + pull)
    return (max(low, 0.0) if rate else 0.0), (min(high, 1.0) if rate < 1 else 1.0)
