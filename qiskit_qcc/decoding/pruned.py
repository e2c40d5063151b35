"""The decoder of syndromes that stands in where a stream's trellis is too wide to hold."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._progress import working
from ..algebra.sparse_paulis import anticommuting_errors, from_symplectic_bits
from ..codes.stream import Stream
from ..errors import QCCError
from ..noise.channel import PauliChannel
from ..trellis.pruned.search import PrunedSearch
from .decoder import LogicalDecoder, Shots


class PrunedDecoder(LogicalDecoder):
    """The pruned trellis of `DetectorDecoder`, with X, Y and Z on each qubit as its faults.

    With ``erasure``, each qubit also has a herald, and four faults that fire it.
    """

    @working("Building the decoder")
    def __init__(
        self,
        stream: Stream,
        channel: PauliChannel,
        *,
        erasure: float = 0.0,
        beam: int | None = None,
        threads: int | None = None,
    ) -> None:
        super().__init__(stream, channel, threads=threads)
        size, self._has_heralds = stream.num_qubits, bool(erasure)
        detectors = anticommuting_errors(stream.parts.checks, range(4))
        # The X part of a logical error is its commutation with logical Z, and the other way round.
        halves = [anticommuting_errors(half, range(4)) for half in stream.parts.logicals[::-1]]
        observables = sparse.vstack(halves, "csc")
        chances = np.broadcast_to(self._table, (size, 4)).T * np.array([[0], [1], [1], [1]])
        if erasure:
            heralds = sparse.hstack([sparse.identity(size, np.uint8)] * 4)
            detectors = sparse.bmat([[detectors, detectors], [None, heralds]], "csc")
            observables = sparse.hstack([observables] * 2, "csc")
            chances = np.append((1 - erasure) * chances, np.full(4 * size, erasure / 4))
        self._search = PrunedSearch(detectors, observables, chances.ravel(), beam)

    def _predict(self, shots: Shots, out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        if shots.probabilities is not None or bool(len(shots.erasures)) != self._has_heralds:
            raise QCCError("a pruned trellis has fixed probabilities, of errors and of erasure")
        events = shots.syndromes
        if self._has_heralds:
            events = np.hstack([events, shots.erasures])
        flips = np.empty((len(out), 2 * out.shape[1]), np.uint8)
        solved = self._search.solve(events, flips)
        out[:] = from_symplectic_bits(*np.hsplit(flips, 2))
        return solved

    def _shot_edges(self) -> None:
        return None
