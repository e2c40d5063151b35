"""The counts of a memory experiment."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from .._arrays import frozen_counts, have_equal_fields
from ..errors import QCCError
from ..simulation.result import check_confidence, wilson

if TYPE_CHECKING:
    from .detector_rates import DetectorRates


@dataclass(frozen=True, eq=False, repr=False)
class MemoryResult:
    """Raw counts from ``simulate`` or ``analyze``. Results of one experiment can be added.

    A *failure* is a shot that ends with any logical qubit wrong. The rates are per logical qubit
    and round, with the two bases added, so that codes of any size can be compared. They count a
    shot once, and so come out too low if more than about a tenth of the shots fail.

    Attributes:
        shots: The shots in each of the two bases.
        rounds: The noisy rounds in a shot.
        num_qubits: The data qubits, ancillas and flags.
        z_failures, x_failures: The failures in the basis Z, where bit flips count, and in X.
        qubit_hits: For each logical qubit, the shots of both bases in which it was wrong.
        has_perfect_ends: Whether the noisy rounds stood between two perfect ones. Otherwise the
            data were prepared and read out qubit by qubit, with noise.
        z_dropped, x_dropped: The shots of each basis that were below ``min_confidence``. All
            counts of failures and all rates are of the other shots.
        bare: On a backend, the counts of as many bare qubits, which idle for the same time.
        detectors: On a backend, how often each detector fired, beside the prediction.

    >>> result = MemoryResult(10_000, 5, 72, 3, 5, np.array([1, 2, 0, 3, 2, 1, 2, 1]), False)
    >>> result.failures_per_round, result.hits_per_failure, result.qubits_per_logical_qubit
    (2e-05, 1.5, 9.0)
    """

    shots: int
    rounds: int
    num_qubits: int
    z_failures: int
    x_failures: int
    qubit_hits: NDArray[np.int64]
    has_perfect_ends: bool
    z_dropped: int = 0
    x_dropped: int = 0
    bare: MemoryResult | None = None
    detectors: DetectorRates | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "qubit_hits", frozen_counts(self.qubit_hits))

    @property
    def failures(self) -> int:
        """The failed shots of both bases."""
        return self.z_failures + self.x_failures

    @property
    def kept(self) -> float:
        """The share of the shots that were kept. It is 1 without ``min_confidence``."""
        return sum(self._kept) / (2 * self.shots)

    @property
    def failures_per_round(self) -> float:
        """The logical error rate per qubit per round: the failed shots, both bases added."""
        return self.failures / self._trials

    def failure_interval(self, confidence: float = 0.95) -> tuple[float, float]:
        """The Wilson interval of `failures_per_round`."""
        runs, confidence = sum(self._kept), check_confidence(confidence)
        if not min(self._kept):
            return math.nan, math.nan
        low, high = wilson(self.failures / runs, runs, confidence)
        return low * runs / self._trials, high * runs / self._trials

    @property
    def is_lower_bound(self) -> bool:
        """Whether over a tenth of a basis' shots failed. Some failed twice, which counts once."""
        z, x = self._kept
        return self.z_failures > z / 10 or self.x_failures > x / 10

    @property
    def hits_per_failure(self) -> float:
        """How many logical qubits a failure leaves wrong, on average. NaN without failures."""
        return int(self.qubit_hits.sum()) / self.failures if self.failures else math.nan

    @property
    def hits_per_round(self) -> float:
        """How often a given logical qubit goes wrong in a round, both bases added."""
        return int(self.qubit_hits.sum()) / self._trials

    @property
    def qubits_per_logical_qubit(self) -> float:
        """The price in qubits, with ancillas and flags."""
        return self.num_qubits / len(self.qubit_hits)

    @property
    def _kept(self) -> tuple[int, int]:
        return self.shots - self.z_dropped, self.shots - self.x_dropped

    @property
    def _trials(self) -> float:
        """What the failures are divided by, so that each basis counts by its own kept shots."""
        z, x = self._kept
        shots: float = min(z, x) or math.nan
        if self.failures and z != x and min(z, x):
            shots = self.failures / (self.z_failures / z + self.x_failures / x)
        return shots * self.rounds * len(self.qubit_hits)

    def __add__(self, other: MemoryResult) -> MemoryResult:
        if not isinstance(other, MemoryResult):
            return NotImplemented
        kinds = {
            (r.rounds, r.num_qubits, len(r.qubit_hits), r.has_perfect_ends) for r in (self, other)
        }
        if len(kinds) > 1:
            raise QCCError("results with different numbers of qubits or rounds cannot be added")
        if (self.bare is None) != (other.bare is None):
            raise QCCError("a result on a backend cannot be added to one without")
        counts = ("bare", "detectors") * (self.bare is not None)
        counts += ("shots", "z_failures", "x_failures", "qubit_hits", "z_dropped", "x_dropped")
        return replace(
            self, **{name: getattr(self, name) + getattr(other, name) for name in counts}
        )

    def __eq__(self, other: object) -> bool:
        return have_equal_fields(self, other)

    def __repr__(self) -> str:
        low, high = self.failure_interval()
        bound = "at least " * self.is_lower_bound
        count = f"{self.hits_per_failure:.2g}"
        hits = f", each hitting {count} logical qubit{'s' * (count != '1')}" * (self.failures > 0)
        ends = ", between two perfect rounds" * self.has_perfect_ends
        bare = ""
        if self.shots and not min(self._kept):
            lost = f"no shot of basis {'ZX'[self._kept.index(0)]}"
            return f"<MemoryResult: {self.kept:.2%} kept, but {lost}, so there is no rate>"
        if self.bare:
            bare = f"; bare qubits have {'at least ' * self.bare.is_lower_bound}"
            bare += f"{self.bare.failures_per_round:.3g}"
        kept = f", {self.kept:.2%} kept" if self.z_dropped or self.x_dropped else ""
        return (
            f"<MemoryResult: {self.shots:,} shots in each basis{ends}{kept}, {bound}"
            f"{self.failures_per_round:.3g} logical errors per qubit per round "
            f"(95%: {low:.3g} to {high:.3g}){hits}{bare}>"
        )
