"""A Stim detector error model as a banded matrix: one column per fault, in a narrow order."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import reverse_cuthill_mckee

from ..algebra.linear_map import from_supports
from ..errors import ChannelError, check_count
from ..trellis.banded import BandedMatrix
from ..trellis.most_likely import pair_columns

MAX_FAULTS = 5_000_000
MAX_DETECTORS = 5_000_000


@dataclass(frozen=True, eq=False)
class Faults:
    """Independent faults: which detectors and observables each flips, and how likely it is.

    Attributes:
        heralded: For each herald, the faults that are as likely as not in a shot where it fires.
    """

    detectors: sparse.csc_matrix
    observables: sparse.csc_matrix
    probabilities: NDArray[np.float64]
    heralded: sparse.csc_matrix

    @classmethod
    def from_model(cls, model: stim.DetectorErrorModel, heralds: Sequence[int] = ()) -> Faults:
        """Read a model. Faults with the same effect are merged, and suggested splits ignored.

        ``heralds`` are detectors that no fault is to flip any more: they tell its prior instead.
        """
        if not isinstance(model, stim.DetectorErrorModel):
            raise ChannelError(
                "expected a stim.DetectorErrorModel, such as circuit.detector_error_model(), "
                f"not {type(model).__name__}"
            )
        check_count("the number of faults", model.num_errors, least=0, most=MAX_FAULTS)
        count = model.num_detectors
        rows = count + model.num_observables
        check_count("the number of detectors and observables", rows, least=0, most=MAX_DETECTORS)
        merged: dict[tuple[int, ...], float] = {}
        numbers = {detector: i for i, detector in enumerate(heralds)}
        announcers: dict[tuple[int, ...], set[int]] = defaultdict(set)
        for line in model.flattened():
            if line.type == "error" and (p := line.args_copy()[0]) > 0:
                flipped: set[int] = set()
                for target in line.targets_copy():
                    if not target.is_separator():
                        flipped ^= {target.val + count * target.is_logical_observable_id()}
                own = {numbers[detector] for detector in flipped if detector in numbers}
                if len(own) > 1:
                    raise ChannelError("a fault flips several heralds; each loss must have its own")
                key = tuple(sorted(flipped - {heralds[i] for i in own}))
                if own:
                    announcers[key], p = announcers[key] | own, 0
                merged[key] = p + merged.get(key, 0) * (1 - 2 * p)
        # A model without faults still needs one column.
        merged = merged or {(): 0}
        matrix = from_supports(merged, rows).T
        heralded = from_supports([sorted(announcers.get(key, ())) for key in merged], len(numbers))
        return cls(
            matrix[:count], matrix[count:], np.array(list(merged.values()), float), heralded.T
        )

    def priors(self, fired: NDArray[np.uint8]) -> NDArray[np.float64]:
        """The probability of each fault in each shot, from the heralds that ``fired`` in it."""
        return np.where(
            fired.astype(np.bool_) @ self.heralded.astype(np.bool_), 0.5, self.probabilities
        )

    def reordered(self, order: NDArray[Any]) -> Faults:
        """The same faults in another order."""
        return Faults(
            self.detectors[:, order],
            self.observables[:, order],
            self.probabilities[order],
            self.heralded[:, order],
        )


def narrowest(faults: Faults, coordinates: dict[int, list[float]]) -> tuple[Faults, BandedMatrix]:
    """The order of faults, among several tried, whose trellis has the fewest states in all."""

    def banded(order: NDArray[Any]) -> tuple[Faults, BandedMatrix]:
        ordered = faults.reordered(order)
        return ordered, BandedMatrix(pair_columns(ordered.detectors))

    candidates = map(banded, _orders(faults, coordinates))
    return min(candidates, key=lambda pair: np.logaddexp2.reduce(pair[1].widths))


def _orders(faults: Faults, coordinates: dict[int, list[float]]) -> Iterator[NDArray[Any]]:
    """Line the detectors up in several ways, and sort the faults by the detectors they flip."""
    matrix = faults.detectors.astype(np.float64)
    count = matrix.shape[0]
    if not matrix.nnz:
        yield np.arange(matrix.shape[1])
        return
    lines = [np.arange(count), reverse_cuthill_mckee(sparse.csr_matrix(matrix @ matrix.T), True)]
    if axes := min(map(len, coordinates.values()), default=0):
        places = np.array([coordinates[detector][:axes] for detector in range(count)]).T
        lines += [np.lexsort(np.roll(places, turn, axis=0)) for turn in range(min(axes, 4))]
    per_fault, per_detector = (
        np.maximum(np.asarray(matrix.sum(axis)).ravel(), 1) for axis in (0, 1)
    )
    for line in lines:
        rank = np.argsort(line).astype(np.float64)
        for smoothing in (0, 10):
            for _ in range(smoothing):  # Move each detector to the mean place of its faults.
                rank = matrix @ (matrix.T @ rank / per_fault) / per_detector
            rank = np.argsort(np.argsort(rank, kind="stable")).astype(np.float64)
            last, first = (
                sparse.csc_matrix(matrix.multiply(r[:, None])).max(axis=0).toarray().ravel()
                for r in (rank + 1, count - rank)
            )
            yield np.lexsort((last, -first))
            yield np.lexsort((-first, last))
            yield np.argsort(matrix.T @ rank / per_fault, kind="stable")
