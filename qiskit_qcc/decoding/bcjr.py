"""The BCJR decoder."""

from __future__ import annotations

from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..codes.seed_stream import SeedStream
from ..codes.stream import Stream
from ..noise.channel import PauliChannel
from ..trellis.banded import BandedMatrix
from ..trellis.sections import Trellis
from ..trellis.sum_product import SumProduct
from .decoder import Decoder, Shots
from .viterbi import MostLikelyError

# From the means of -1 to the commutation with logical X, Z and Y, to 4 P(I, X, Y, Z) - 1.
_FROM_SIGNS = np.array([[1, 1, -1, -1], [1, -1, -1, 1], [1, -1, 1, -1]], np.float64)


class BCJRDecoder(Decoder[Stream | SeedStream]):
    """Sums over all errors with the syndrome, so that stabilizers and ties count too.

    `predict_batch` takes the likeliest Pauli of each logical qubit, which gives the least error
    rate per qubit that any decoder can have. The arguments are those of `ViterbiDecoder`.

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=2)
    >>> decoder = BCJRDecoder(stream, qcc.PauliChannel.depolarizing(0.05))
    >>> decoder.logical_posteriors([[0] * stream.num_stabilizers]).shape
    (1, 2, 4)
    """

    def __init__(
        self, stream: Stream | SeedStream, channel: PauliChannel, *, threads: int | None = None
    ) -> None:
        super().__init__(stream, channel, threads=threads)
        trellis = Trellis(BandedMatrix(stream.parts.checks.forms()))
        x, z = (half.forms() for half in stream.parts.logicals)
        self._sum_product = SumProduct(trellis, x + z * np.uint8(4))

    def physical_posteriors(
        self,
        syndromes: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        erasures: ArrayLike | None = None,
    ) -> NDArray[np.float64]:
        """The probabilities of I, X, Y and Z on each qubit: (shots, num_qubits, 4)."""
        shape = (self.stream.num_qubits, 4)
        return self._run(self._physical, shape, np.float64, syndromes, probabilities, erasures)

    def logical_posteriors(
        self,
        syndromes: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        erasures: ArrayLike | None = None,
    ) -> NDArray[np.float64]:
        """The same for the Pauli left on each data qubit: (shots, num_logical_qubits, 4).

        The absolute accuracy is about 1e-15, so anything smaller reads as noise or as zero.
        """
        shape = (self.stream.num_logical_qubits, 4)
        return self._run(self._logical, shape, np.float64, syndromes, probabilities, erasures)

    def _priors(self, shots: Shots) -> NDArray[np.float64]:
        return self._table[None] if shots.probabilities is None else shots.probabilities

    def _physical(self, shots: Shots, out: NDArray[np.float64]) -> NDArray[np.bool_]:
        priors = self._priors(shots)
        solved = self._sum_product.solve(shots.syndromes, priors, shots.erasures, extrinsic=out)
        out *= np.where(shots.erasures[..., None], 0.25, priors) if len(shots.erasures) else priors
        if solved.all():
            out /= out.sum(axis=2, keepdims=True)
        return solved

    def _logical(self, shots: Shots, out: NDArray[np.float64]) -> NDArray[np.bool_]:
        signs = np.empty((*out.shape[:2], 3))
        solved = self._sum_product.solve(
            shots.syndromes, self._priors(shots), shots.erasures, signs=signs
        )
        np.clip((1 + np.einsum("sqi,ij->sqj", signs, _FROM_SIGNS)) / 4, 0, 1, out=out)
        return solved

    def _predict(self, shots: Shots, out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        posteriors = np.empty((*out.shape, 4))
        solved = self._logical(shots, posteriors)
        out[:] = posteriors.argmax(axis=2)
        return solved

    @cached_property
    def _most_likely(self) -> MostLikelyError:
        return MostLikelyError(self.stream, self._table)

    def _decode(self, shots: Shots, out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """The most likely error, times the logical operator that gives it the predicted class."""
        wanted = np.empty((len(out), self.stream.num_logical_qubits), np.uint8)
        solved = self._predict(shots, wanted)
        solved &= self._most_likely.solve(shots, out)
        out ^= self.stream.parts.logical_operator(wanted ^ self.stream.parts.logical_map(out))
        return solved

    def _shot_bytes(self) -> int:
        return int(64 * self.stream.num_qubits)
