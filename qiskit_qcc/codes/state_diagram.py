"""The state diagram of a seed transformation, and what Poulin, Tillich and Ollivier read off it."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ..errors import CodeError, check_count
from .spectrum import MAX_WEIGHT, new_counters, without_overflow


@dataclass(frozen=True, eq=False, repr=False)
class StateDiagram:
    """One vertex per Pauli on the memory, and one edge per input whose ancillas hold I or Z.

    Attributes:
        num_states: 4^m. The letter of memory qubit j is digit j of a state, in base 4.
        source, target: The states that each edge joins.
        logical, physical: The labels of the edges, as Pauli arrays with k and n columns.
    """

    num_states: int
    source: NDArray[np.int64]
    target: NDArray[np.int64]
    logical: NDArray[np.uint8]
    physical: NDArray[np.uint8]

    def __repr__(self) -> str:
        return f"<StateDiagram: {self.num_states} states, {len(self.source)} edges>"

    @cached_property
    def _weights(self) -> tuple[NDArray[Any], NDArray[Any]]:
        return np.count_nonzero(self.logical, axis=1), np.count_nonzero(self.physical, axis=1)

    def _on_cycles(self, among: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The edges that lie on a cycle made only of the edges ``among``."""
        ends = (self.source[among], self.target[among])
        graph = sparse.coo_matrix((np.ones(len(ends[0])), ends), shape=(self.num_states,) * 2)
        component = connected_components(graph, connection="strong")[1]
        return among & (component[self.source] == component[self.target])

    @cached_property
    def _idle(self) -> NDArray[np.bool_]:
        """The edges on cycles of zero physical weight."""
        return self._on_cycles(self._weights[1] == 0)

    @property
    def is_catastrophic(self) -> bool:
        """As `SeedTransformation.is_catastrophic`."""
        return bool(self._weights[0][self._idle].any())

    @property
    def is_recursive(self) -> bool:
        """As `SeedTransformation.is_recursive`."""
        logical, physical = self._weights
        at_rest = self.source[self._on_cycles(physical + logical == 0)]
        leaving = np.isin(self.source, at_rest)
        # reached[w]: the states that a path of logical weight w can be in.
        reached = np.zeros((2, self.num_states), np.bool_)
        for weight in (0, 1):
            reached[weight, self.target[leaving & (logical == weight)]] = True
        count = -1
        while reached.sum() > count:
            count = int(reached.sum())
            for before, added in ((0, 0), (0, 1), (1, 0)):
                taken = reached[before, self.source] & (logical == added)
                reached[before + added, self.target[taken]] = True
        return not reached[1, at_rest].any()

    def spectrum(self, max_weight: int, logical_weight: int | None) -> list[int]:
        """As `SeedTransformation.distance_spectrum`."""
        max_weight = check_count("max_weight", max_weight, least=0, most=MAX_WEIGHT)
        wanted = (
            1
            if logical_weight is None
            else check_count("logical_weight", logical_weight, least=0, most=MAX_WEIGHT)
        )
        if self.is_catastrophic:
            raise CodeError("a catastrophic seed has no distance spectrum: its counts are infinite")
        # The last logical weight stands for all greater ones too.
        top = wanted if logical_weight is None else wanted + 1
        new_counters(len(self.source), max_weight + 1)
        paths = new_counters(self.num_states, top + 1, max_weight + 1)
        home = np.unique(self.source[self._idle])
        paths[home, 0, 0] = 1
        labels = np.column_stack(self._weights)
        groups = [
            (logical, physical, ~self._idle & (labels == (logical, physical)).all(axis=1))
            for logical, physical in np.unique(labels, axis=0).tolist()
            if physical <= max_weight
        ]
        spectrum = np.zeros(max_weight + 1, object)
        while paths.any():
            before = without_overflow(paths, len(self.source) * (top + 1))
            paths = np.zeros_like(before)
            for logical, physical, edges in groups:
                for weight in range(top + 1):
                    grown = paths[:, min(weight + logical, top), physical:]
                    np.add.at(
                        grown,
                        self.target[edges],
                        before[self.source[edges], weight, : max_weight + 1 - physical],
                    )
            spectrum += paths[home, wanted].astype(object).sum(axis=0)
            paths[home] = 0
        return [int(count) for count in spectrum]
