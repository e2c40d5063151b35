"""The coarsest whole weights, and the lowest ceiling, with which the logic passes its `Trial`."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from .._progress import working
from ..decoding.viterbi import ViterbiDecoder
from ..trellis.most_likely import MostLikely
from .program import Flips
from .trial import Trial
from .viterbi import ViterbiLogic

# In nats. With a finer unit than this, `whole_weights` is as coarse.
_FINEST_UNIT = 0.04
_UNITS = 400
# Finer weights are worth a trial only if their misfit is under this share of the last one's.
_BETTER = 0.85
_LETTERS = {"x": 1, "z": 3}


class Rounding:
    """The search for one decoder. Each part is a solver, its syndrome bits and its gates."""

    def __init__(
        self, decoder: ViterbiDecoder, parts: Sequence[tuple[MostLikely, Sequence[int], Flips]]
    ) -> None:
        self._decoder, self._parts = decoder, parts

    @working("Rounding the weights")
    def smallest(self, gates: int) -> list[ViterbiLogic] | None:
        """The logic for each part, if any passes with fewer than that many gates in all."""
        weights = np.concatenate([solver.weights for solver, _, _ in self._parts])
        for unit in _units(weights):
            # No path is dropped for one or two errors.
            lowest = 2 * round(weights[np.isfinite(weights)].max() / unit)
            whole = self._logic(unit, None)
            if min(_gates(whole), _gates(self._logic(unit, lowest))) >= gates:
                break
            if self._passes(whole):
                pruned = self._pruned(unit, lowest, min(gates, _gates(whole)))
                return pruned or (whole if _gates(whole) < gates else None)
        return None

    def _pruned(self, unit: float, lowest: int, gates: int) -> list[ViterbiLogic] | None:
        """The logic with the lowest ceiling that passes, if that has fewer gates."""

        def is_high_enough(ceiling: int) -> bool:
            logic = self._logic(unit, ceiling)
            return _gates(logic) >= gates or self._passes(logic)

        ceilings = range(lowest, 3 * lowest)
        place = bisect_left(ceilings, True, key=is_high_enough)
        if place == len(ceilings):
            return None
        logic = self._logic(unit, ceilings[place])
        return logic if _gates(logic) < gates else None

    def _logic(self, unit: float, ceiling: int | None) -> list[ViterbiLogic]:
        return [
            ViterbiLogic(solver.trellis, np.round(solver.weights / unit), ceiling)
            for solver, _, _ in self._parts
        ]

    @cached_property
    def _trial(self) -> Trial:
        return Trial(self._decoder)

    def _passes(self, logic: Sequence[ViterbiLogic]) -> bool:
        size = self._decoder.stream.num_qubits

        def decode(syndromes: NDArray[np.uint8]) -> NDArray[np.uint8]:
            errors = np.zeros((len(syndromes), size + 1), np.uint8)  # With room for an idle bit.
            for own, (_, rows, flips) in zip(logic, self._parts, strict=True):
                for place, found in enumerate(own.solve(syndromes[:, rows]).T):
                    for gate, qubit, (one, other) in flips(place):
                        errors[(found == one) | (found == other), qubit] ^= _LETTERS[gate]
            return errors[:, :size]

        return self._trial.passes(decode)


def _gates(logic: Sequence[ViterbiLogic]) -> int:
    return sum(each.gates for each in logic)


def _units(weights: NDArray[np.float64]) -> Iterator[float]:
    """Ever finer units, whose whole multiples keep the ratios of ``weights`` ever better."""
    values, counts = np.unique(weights[np.isfinite(weights)], return_counts=True)
    if values[-1] <= _FINEST_UNIT:
        return
    # A letter takes part in close decisions as often as the square root of its probability.
    shares = counts * np.exp(-values / 2)
    last = np.inf
    for unit in np.geomspace(values[-1], _FINEST_UNIT, _UNITS).tolist():
        whole = np.round(values / unit)
        scale = (shares * whole) @ values / ((shares * whole) @ whole)
        misfit = np.sqrt(shares @ (values - scale * whole) ** 2)
        if misfit < _BETTER * last:
            last = misfit
            yield unit
