"""Iterative decoding of turbo codes."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._jit import kernel
from .._progress import working
from ..algebra.linear_map import LinearMap
from ..codes.turbo import TurboCode
from ..errors import QCCError, check_count, check_real
from ..noise.channel import PauliChannel
from ..streams.chain import SeedChain
from ..trellis.banded import BandedMatrix
from ..trellis.sections import Trellis
from ..trellis.sum_product import SumProduct
from .decoder import Decoder, Shots

# No message is ever quite certain, so the two decoders cannot rule out each other's last option.
_FLOOR = 1e-9


class SoftDecoder:
    """BCJR for one encoder, with priors on its logical symbols as well as its physical ones.

    Attributes:
        physical, logical: Where the two kinds of symbol stand among the `size` symbols.
    """

    def __init__(self, chain: SeedChain) -> None:
        def states(split: int) -> float:
            short = replace(chain, frames=4 * chain.m + 4, padding=0)
            return float(np.exp2(BandedMatrix(short.graph(split)[0]).widths).sum())

        self.chain = chain
        checks, self.physical, self.logical = chain.graph(min(range(chain.n + 1), key=states))
        self.size = checks.shape[1]
        self._parities = LinearMap.from_checks(checks[:, self.physical])
        self._sum_product = SumProduct(Trellis(BandedMatrix(checks)), dtype=np.float32)

    def syndromes(self, flips: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The trellis's syndromes, from what the receiver sees of the error on each input."""
        return self._parities(self.chain.encode(flips))

    def extrinsic(
        self, syndromes: NDArray[np.uint8], priors: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.bool_]]:
        """What all other symbols say of each symbol, and which shots have a solution."""
        out = np.empty((len(syndromes), self.size, 4), np.float32)
        return out, self._sum_product.solve(syndromes, priors, extrinsic=out)


class TurboDecoder(Decoder[TurboCode]):
    """Two BCJR decoders that exchange extrinsic information until they settle.

    Passing on only extrinsic information is due to Wilde, Hsieh and Babar (arXiv:1010.1256).

    A correction is one member of the predicted class. It need not have low weight.

    Args:
        stream: The `TurboCode`.
        channel: The noise.
        iterations: The most rounds of exchange.
        tolerance: A shot is done once no posterior of a logical qubit moves by more than this.
        threads: How many threads share a batch; by default, one per core.
    """

    _decodes, _wanted = TurboCode, "a TurboCode, for the turbo decoder"

    @working("Building the decoder")
    def __init__(
        self,
        stream: TurboCode,
        channel: PauliChannel,
        *,
        iterations: int = 40,
        tolerance: float = 1e-3,
        threads: int | None = None,
    ) -> None:
        super().__init__(stream, channel, threads=threads)
        self.iterations, self.tolerance = check_count("iterations", iterations), tolerance
        if not 0 <= check_real("tolerance", tolerance) < 1:
            raise QCCError(f"tolerance must be at least 0 and below 1, not {tolerance}")
        self._outer, self._inner = map(SoftDecoder, stream.parts.chains)
        slots, twists = stream.parts.interleaver
        # The same four probabilities, as flat indices into the outer and the inner messages.
        self._at_outer = (4 * self._outer.physical[:, None] + np.arange(4)).ravel()
        self._at_inner = (4 * self._inner.logical[slots][:, None] + twists).ravel()
        self._spare = np.setdiff1d(np.arange(len(self._inner.logical)), slots)

    def logical_posteriors(
        self,
        syndromes: ArrayLike,
        *,
        probabilities: ArrayLike | None = None,
        erasures: ArrayLike | None = None,
    ) -> NDArray[np.float32]:
        """As in `BCJRDecoder`, but as the exchange leaves them: they are too sure of themselves."""
        shape = (self.stream.num_logical_qubits, 4)
        return self._run(self._exchange, shape, np.float32, syndromes, probabilities, erasures)

    def _predict(self, shots: Shots, out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        posteriors = np.empty((*out.shape, 4), np.float32)
        solved = self._exchange(shots, posteriors)
        out[:] = posteriors.argmax(axis=2)
        return solved

    def _exchange(self, shots: Shots, out: NDArray[np.float32]) -> NDArray[np.bool_]:
        code, outer, inner = self.stream, self._outer, self._inner
        flips = code.parts.errors_for(shots.syndromes)
        outer_syndromes = outer.syndromes(flips[:, code.parts.wires])
        # Inner inputs that the outer code does not fill are ancillas too: I or Z, after any flip.
        spare_flips = flips[:, inner.chain.data[self._spare]]
        flips[:, inner.chain.data] = 0
        inner_syndromes = inner.syndromes(flips)
        inner_priors = np.full((len(out), inner.size, 4), 0.25, np.float32)
        inner_priors[:, inner.physical] = shots.priors(self._table)
        inner_priors[:, inner.logical[self._spare]] = np.array([[1, 0, 0, 1], [0, 1, 1, 0]])[
            spare_flips
        ]
        outer_priors = np.full((len(out), outer.size, 4), 0.25, np.float32)

        active, previous = np.arange(len(out)), np.float32(np.inf)
        for iteration in range(self.iterations):
            messages, possible = inner.extrinsic(inner_syndromes, inner_priors)
            if iteration == 0:
                solved = possible
            _pass_on(
                messages.reshape(len(active), -1),
                self._at_inner,
                outer_priors.reshape(len(active), -1),
                self._at_outer,
            )
            messages, _ = outer.extrinsic(outer_syndromes, outer_priors)
            _pass_on(
                messages.reshape(len(active), -1),
                self._at_outer,
                inner_priors.reshape(len(active), -1),
                self._at_inner,
            )
            out[active] = posteriors = messages.take(outer.logical, axis=1)
            moving = np.abs(posteriors - previous).max(axis=(1, 2)) > self.tolerance
            if not moving.any():
                break
            previous = posteriors[moving]
            if not moving.all():
                active, inner_syndromes, inner_priors = (
                    active[moving],
                    inner_syndromes[moving],
                    inner_priors[moving],
                )
                outer_syndromes, outer_priors = outer_syndromes[moving], outer_priors[moving]
        return solved

    def _decode(self, shots: Shots, out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        logical, inputs = (
            np.empty((len(out), self.stream.num_logical_qubits), np.uint8),
            self.stream.parts.errors_for(shots.syndromes),
        )
        solved = self._predict(shots, logical)
        inputs[:, self.stream.parts.data] = logical
        out[:] = self.stream.parts.encode(inputs)
        return solved

    def _shot_bytes(self) -> int:
        # An eighth of the true figure: large chunks keep the lanes full as shots drop out.
        return int(8 * self.stream.num_qubits)


@kernel
def _pass_on(source: Any, taken: Any, target: Any, given: Any) -> None:
    for shot in range(len(source)):
        for i in range(len(taken)):
            target[shot, given[i]] = max(source[shot, taken[i]], _FLOOR)
