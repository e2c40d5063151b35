"""The trellis decoders on circuit-level noise."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import as_bits, as_shots
from .._progress import working
from ..algebra.linear_map import LinearMap
from ..errors import LimitError, QCCError, check_choice, check_count
from ..trellis.beam import BeamSearch
from ..trellis.min_sum import to_weights
from ..trellis.most_likely import MostLikely, pair_columns, pair_probabilities
from ..trellis.sum_product import TIED
from .batches import count_threads, run_in_chunks
from .detector_model import Faults, narrowest
from .observables import ObservableMeans

if TYPE_CHECKING:
    import stim

MAX_EXACT_WIDTH = 18
MAX_BEAM = 2**20


def likely_flips(posteriors: NDArray[np.float64]) -> NDArray[np.bool_]:
    """Which observables more likely flipped than not. A tie counts as no flip."""
    return posteriors > 0.5 + TIED


class DetectorDecoder:
    """Decodes any Stim detector error model of bounded width, hyperedges included.

    The faults are put in an order that keeps few detectors open at a time. Up to a width of 18
    open detectors the decoder is exact.

    Args:
        model: The detector error model.
        method: ``"viterbi"`` finds a most likely set of faults. ``"bcjr"`` sums over all sets,
            and takes the likelier value of each observable.
        beam: For a wider model, keep only this many states. That is approximate, and always looks
            for a likely set of faults. Without it, a wider model is refused.
        threads: How many threads share a batch; by default, one per core.

    Attributes:
        width: Log2 of the most states in the trellis.
        is_exact: False if the trellis is pruned.

    >>> import stim
    >>> model = stim.DetectorErrorModel("error(0.1) D0 L0\\n error(0.1) D0 D1\\n error(0.2) D1")
    >>> DetectorDecoder(model).predict_batch([[1, 0], [1, 1]]).tolist()
    [[1], [0]]
    """

    @working("Building the decoder")
    def __init__(
        self,
        model: stim.DetectorErrorModel,
        *,
        method: str = "viterbi",
        beam: int | None = None,
        threads: int | None = None,
    ) -> None:
        self.method = check_choice("method", method, ("viterbi", "bcjr"))
        self.threads = count_threads(threads)
        beam = None if beam is None else check_count("beam", beam, most=MAX_BEAM)
        faults, matrix = narrowest(Faults.from_model(model), model.get_detector_coordinates())
        self.num_detectors, self.num_observables = model.num_detectors, model.num_observables
        self.width, self.is_exact = matrix.width, matrix.width <= MAX_EXACT_WIDTH
        self._table = pair_probabilities(faults.probabilities)
        self._solver: MostLikely | ObservableMeans | BeamSearch
        try:
            if not self.is_exact:
                raise LimitError(
                    f"the model has width {self.width}, and the limit for exact decoding is "
                    f"{MAX_EXACT_WIDTH}"
                )
            if method == "viterbi":
                self._solver, self._columns = (
                    MostLikely(matrix, to_weights(self._table)),
                    len(self._table),
                )
                self._observables = LinearMap.from_checks(pair_columns(faults.observables))
            else:
                self._solver = ObservableMeans(faults, matrix)
        except LimitError as error:
            if beam is None:
                raise LimitError(f"{error}; pass beam= to prune the trellis") from None
            with np.errstate(divide="ignore"):
                weights = np.log1p(-faults.probabilities) - np.log(faults.probabilities)
            self._solver, self._columns = BeamSearch(faults.detectors, weights, beam), len(weights)
            self._observables = LinearMap.from_checks(faults.observables.tocsr())
            self.is_exact = False
        # A state in a beam costs about as much as 64 edges in lanes.
        self._edges = len(self._table) * (4 << self.width if self.is_exact else 128 * (beam or 1))

    def predict_batch(self, detection_events: ArrayLike) -> NDArray[np.uint8]:
        """Which observables flipped: (shots, num_detectors) -> (shots, num_observables), 0 or 1."""
        return self._run(detection_events, soft=False)

    def posteriors(self, detection_events: ArrayLike) -> NDArray[np.float64]:
        """The probability that each observable flipped. It needs ``method="bcjr"``, unpruned."""
        if self.method != "bcjr" or not self.is_exact:
            raise QCCError("posteriors need method='bcjr', and a model that needs no beam")
        return self._run(detection_events, soft=True)

    def _run(self, detection_events: ArrayLike, soft: bool) -> NDArray[Any]:
        given = as_shots("the detection events", detection_events, self.num_detectors)
        events = given.reshape(math.prod(given.shape[:-1]), self.num_detectors)
        out = np.zeros((len(events), self.num_observables), np.float64 if soft else np.uint8)

        def solve(chunk: slice) -> NDArray[np.bool_]:
            bits = as_bits("the detection events", events[chunk])
            if isinstance(self._solver, ObservableMeans):
                means, solved = self._solver.solve(bits)
                flipped = (1 - means) / 2
                out[chunk] = flipped.clip(0, 1) if soft else likely_flips(flipped)
                return solved
            faults = np.empty((len(bits), self._columns), np.uint8)
            solved = self._solver.solve(bits, faults)
            out[chunk] = self._observables(faults)
            return solved

        run_in_chunks(solve, len(events), 32 * len(self._table), self._edges, self.threads)
        return out.reshape(*given.shape[:-1], self.num_observables)

    def __repr__(self) -> str:
        how = self.method if self.is_exact else "pruned"
        return (
            f"<DetectorDecoder ({how}): {self.num_detectors} detectors, "
            f"{self.num_observables} observables, width {self.width}>"
        )
