"""The trellis decoders on circuit-level noise."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np
import stim
from numpy.typing import ArrayLike, NDArray

from .._arrays import as_bits, as_shots
from .._progress import working
from ..algebra.linear_map import LinearMap
from ..errors import (
    LimitError,
    PruningWarning,
    QCCError,
    check_choice,
    check_count,
    check_type,
    warn,
)
from ..trellis.banded import BandedMatrix
from ..trellis.batches import count_threads, run_in_chunks
from ..trellis.min_sum import to_weights
from ..trellis.most_likely import MostLikely, pair_columns, pair_probabilities
from ..trellis.pruned.calibration import Calibration
from ..trellis.pruned.repeated import RepeatedSearch
from ..trellis.pruned.search import PrunedSearch
from ..trellis.sum_product import TIED
from .detector_model import Faults, narrowest
from .observables import ObservableMeans

METHODS = ("viterbi", "pruned", "bcjr")
MAX_EXACT_WIDTH = 18
MAX_BEAM = 2**20
# The shots that calibrate a confidence have up to so many faults, and detectors, in all.
_CALIBRATION_FAULTS, _CALIBRATION_BITS = 100_000, 2**25
# It stops early after so many failures, or after five times as many if shots are quick to decode.
_CALIBRATION_BATCHES, _CALIBRATION_FAILURES, _FEW_FAULTS = 50, 400, 6


def checked_beam(beam: int | None) -> int | None:
    """The option ``beam``, if it is a number of states or None."""
    return None if beam is None else check_count("beam", beam, most=MAX_BEAM)


def likely_flips(posteriors: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which observables more likely flipped than not. A tie counts as no flip."""
    return posteriors > 0.5 + TIED


class _Viterbi:
    """The observables of a most likely set of faults. ``matrix`` has their detectors."""

    def __init__(self, faults: Faults, matrix: BandedMatrix) -> None:
        table = pair_probabilities(faults.probabilities)
        self._solver, self._columns = MostLikely(matrix, to_weights(table)), len(table)
        self._observables = LinearMap.from_checks(pair_columns(faults.observables))

    def solve(
        self, events: NDArray[np.uint8], priors: NDArray[np.float64] | None, out: NDArray[np.uint8]
    ) -> NDArray[np.bool_]:
        faults = np.empty((len(events), self._columns), np.uint8)
        table = None if priors is None else pair_probabilities(priors)
        solved = self._solver.solve(events, faults, table)
        out[:] = self._observables(faults)
        return solved


class DetectorDecoder:
    """Decodes any Stim detector error model, hyperedges included.

    The faults are put in an order that keeps few detectors open at a time. Up to a width of 18
    open detectors the decoder is exact. A wider model is pruned: the trellis is then built only
    around the detectors that fired, and only with states that are nearly as likely as the best.

    Args:
        model: The detector error model.
        method: ``"viterbi"`` finds a most likely set of faults, and warns if it has to prune.
            ``"pruned"`` always prunes, which is far faster for a model with few faults in a shot.
            ``"bcjr"`` sums over all sets, and takes the likelier value of each observable. It
            refuses a wide model, unless a ``beam`` allows it to be pruned.
        beam: The most states to keep in pruning, in a single search. A wider beam also keeps less
            likely states. By default the first search keeps 128, and where it is in doubt, further
            searches keep up to 1,024.
        threads: How many threads share a batch; by default, one per core.
        heralds: The detectors that announce a lost qubit, as those of Stim's ``HERALDED_ERASE`` do.
            They set the priors of each shot: a fault that flips one has the probability 1/2 where
            that fired, and else 0. A pruned trellis takes them as plain detectors.

    Attributes:
        is_exact: False if the trellis is pruned.

    >>> import stim
    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\n error(0.1) D0 D1\\n error(0.2) D1")
    >>> DetectorDecoder(model).predict_batch([[1, 0], [1, 1]]).tolist()
    [[1], [0]]
    """

    _default_search: type[PrunedSearch] = RepeatedSearch

    @working("Building the decoder")
    def __init__(
        self,
        model: stim.DetectorErrorModel,
        *,
        method: str = "viterbi",
        beam: int | None = None,
        threads: int | None = None,
        heralds: Iterable[int] = (),
    ) -> None:
        self.method = check_choice("method", method, METHODS)
        self.threads = count_threads(threads)
        beam = checked_beam(beam)
        check_type(heralds, Iterable, "a list of detectors as the heralds")
        last = getattr(model, "num_detectors", 0) - 1
        self._heralds = sorted({check_count("a herald", d, least=0, most=last) for d in heralds})
        self._faults = faults = Faults.from_model(model, self._heralds)
        self._model = model.copy()
        self.num_detectors, self.num_observables = model.num_detectors, model.num_observables
        self._solver: _Viterbi | ObservableMeans | PrunedSearch
        self.is_exact = method != "pruned"
        try:
            if self.is_exact:
                self._solver = self._exact_solver()
        except LimitError as error:
            if beam is None and method == "bcjr":
                raise LimitError(f"{error}; pass beam= to prune the trellis") from None
            if beam is None:
                warn(PruningWarning, f"{error}, so its trellis is pruned")
            self.is_exact = False
        if self.is_exact:
            self._edges: int | None = len(faults.probabilities) * (2 << self.width)
            self._bytes = (64 if self._heralds else 16) * len(faults.probabilities)
        else:
            faults = Faults.from_model(model) if self._heralds else faults
            search = self._default_search if beam is None else PrunedSearch
            self._solver = search(faults.detectors, faults.observables, faults.probabilities, beam)
            self._edges, self._bytes = None, 2 * self.num_detectors + 1

    @property
    def width(self) -> int:
        """Log2 of the most states in the whole trellis."""
        return self._ordered[1].width

    @cached_property
    def _ordered(self) -> tuple[Faults, BandedMatrix]:
        return narrowest(self._faults, self._model.get_detector_coordinates())

    def _exact_solver(self) -> _Viterbi | ObservableMeans:
        if self.width > MAX_EXACT_WIDTH:
            raise LimitError(
                f"the model has width {self.width}, and the limit for exact decoding is "
                f"{MAX_EXACT_WIDTH}"
            )
        return (_Viterbi if self.method == "viterbi" else ObservableMeans)(*self._ordered)

    def predict_batch(self, detection_events: ArrayLike) -> NDArray[np.uint8]:
        """Which observables flipped: (shots, num_detectors) -> (shots, num_observables), 0 or 1."""
        return self._run(detection_events, soft=False)[0]

    def predict_with_confidence(
        self, detection_events: ArrayLike
    ) -> tuple[NDArray[np.uint8], NDArray[np.float64]]:
        """The same, and for each shot the probability that all its observables are right.

        On a pruned trellis that is an estimate, from the rival explanations that the search met.
        The first call calibrates it on shots drawn from the model, which may take minutes.
        With ``method="bcjr"`` it is the product over the observables, which is exact for one.
        """
        if not self.is_exact:
            flips, doubt = self._run(detection_events, soft=False)
            return flips, 1 - self._calibration(doubt)
        if self.method == "viterbi":
            raise QCCError("a confidence needs method='pruned' or method='bcjr'")
        flipped = self.posteriors(detection_events)
        flips = likely_flips(flipped)
        return flips.view(np.uint8), np.where(flips, flipped, 1 - flipped).prod(axis=-1)

    @cached_property
    @working("Calibrating the confidence")
    def _calibration(self) -> Calibration:
        faults = self._faults.probabilities.sum()
        by_time = _CALIBRATION_FAULTS / max(faults, 0.25)
        enough = _CALIBRATION_FAILURES * (5 if faults < _FEW_FAULTS else 1)
        shots = int(min(by_time, _CALIBRATION_BITS / max(self.num_detectors, 1)))
        sampler, doubts, failures = self._model.compile_sampler(seed=0), [], []
        for _ in range(_CALIBRATION_BATCHES):
            events, flips, _ = sampler.sample(shots // _CALIBRATION_BATCHES + 1)
            predicted, doubt = self._run(events, soft=False)
            doubts.append(doubt)
            failures.append((predicted != flips).any(axis=1))
            if sum(map(np.sum, failures)) >= enough:
                break
        return Calibration(np.concatenate(doubts), np.concatenate(failures))

    def posteriors(self, detection_events: ArrayLike) -> NDArray[np.float64]:
        """The probability that each observable flipped. It needs ``method="bcjr"``, unpruned."""
        if self.method != "bcjr" or not self.is_exact:
            raise QCCError("posteriors need method='bcjr', and a model that needs no beam")
        return self._run(detection_events, soft=True)[0]

    def _run(self, detection_events: ArrayLike, soft: bool) -> tuple[NDArray[Any], NDArray[Any]]:
        """The answers, and the search's doubt in each if the trellis is pruned."""
        given = as_shots("the detection events", detection_events, self.num_detectors)
        events = given.reshape(math.prod(given.shape[:-1]), self.num_detectors)
        dtype: Any = np.float64 if soft else np.uint8
        out = np.zeros((len(events), self.num_observables), dtype)
        doubt = np.empty(len(events))

        def solve(chunk: slice) -> NDArray[np.bool_]:
            bits = as_bits("the detection events", events[chunk])
            if isinstance(self._solver, PrunedSearch):
                return self._solver.solve(bits, out[chunk], doubt[chunk])
            priors = None
            if self._heralds:
                priors, bits = self._ordered[0].priors(bits[:, self._heralds]), bits.copy()
                bits[:, self._heralds] = 0
            if isinstance(self._solver, ObservableMeans):
                means, solved = self._solver.solve(bits, priors)
                flipped = (1 - means) / 2
                out[chunk] = flipped.clip(0, 1) if soft else likely_flips(flipped)
                return solved
            return self._solver.solve(bits, priors, out[chunk])

        run_in_chunks(solve, len(events), self._bytes, self._edges, self.threads)
        return out.reshape(*given.shape[:-1], self.num_observables), doubt.reshape(given.shape[:-1])

    def __repr__(self) -> str:
        how = self.method if self.is_exact else "pruned"
        width = "" if self.method == "pruned" else f", width {self.width}"
        return (
            f"<DetectorDecoder ({how}): {self.num_detectors} detectors, "
            f"{self.num_observables} observables{width}>"
        )
