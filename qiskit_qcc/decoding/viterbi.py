"""The Viterbi decoder."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..encoding.stream import Stream
from ..noise.channel import PauliChannel
from .decoder import Decoder, Shots
from .min_sum import to_weights
from .most_likely import MostLikely, SplitCSS


class ViterbiDecoder(Decoder):
    """Returns a most likely error, in time linear in the length of the stream.

    Args:
        stream: The code. Its trellis may have up to 2^20 states.
        channel: The noise, which may differ from qubit to qubit and may have zeros.
        threads: How many threads share a batch; by default, one per core.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=1)
    >>> decoder = ViterbiDecoder(stream, qcc.PauliChannel.depolarizing(0.01))
    >>> decoder.decode(stream.syndrome([0, 0, 2, 0, 0, 0, 0]))  # Y on qubit 2
    Pauli('IIIIYII')
    """

    def __init__(
        self, stream: Stream, channel: PauliChannel, *, threads: int | None = None
    ) -> None:
        super().__init__(stream, channel, threads=threads)
        split = SplitCSS.build(stream._checks.letters, self._table, stream.code._group.n)
        self._solver = split or self._joint

    @cached_property
    def _joint(self) -> MostLikely:
        period = self.stream.code._group.n
        return MostLikely(self.stream._checks.forms(), to_weights(self._table), period)

    @property
    def kernel(self) -> str:
        """The method in use: ``"automaton"`` or ``"vector"``, after ``"split "`` for CSS halves."""
        split = isinstance(self._solver, SplitCSS)
        parts = (
            [half for _, half in self._solver.halves]
            if isinstance(self._solver, SplitCSS)
            else [self._solver]
        )
        return "split " * split + (
            "automaton" if all(part.automaton for part in parts) else "vector"
        )

    def _decode(self, shots: Shots, out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        if shots.probabilities is None and not len(shots.erasures):
            return self._solver.solve(shots.syndromes, out)
        return self._joint.solve(shots.syndromes, out, shots.probabilities, shots.erasures)
