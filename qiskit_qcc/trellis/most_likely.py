"""The most likely error for a banded matrix, by whichever kernel is fastest."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..algebra.linear_map import recode
from .automaton import build_automaton, with_longer_stages
from .banded import BandedMatrix
from .lanes import NO_ERASURES
from .min_sum import MinSum, to_weights
from .one_shot import FEW_SHOTS, OneShot
from .sections import Trellis
from .unrolled.min_sum import UnrolledMinSum


class MostLikely:
    """The lightest two-bit symbols that satisfy ``checks``.

    Args:
        checks: The parity checks, as in `banded`.
        weights: Four weights for each symbol, or a single row that all share.
        period: After how many symbols the checks repeat, if they do.
    """

    def __init__(
        self,
        checks: sparse.csr_matrix | BandedMatrix,
        weights: NDArray[Any],
        period: int | None = None,
    ) -> None:
        self.trellis = Trellis(checks if isinstance(checks, BandedMatrix) else BandedMatrix(checks))
        self.weights = weights
        self._weights = weights[None].astype(np.float32, order="C")
        self.automaton = self._fastest = None
        if period and len(weights) == 1:
            self.automaton = build_automaton(self.trellis, weights[0], period)
        if period and self.automaton:
            self._fastest = with_longer_stages(self.automaton, self.trellis, weights[0], period)
        else:
            _ = self._min_sum  # Meet the size limits now, not at the first syndrome.

    @cached_property
    def _min_sum(self) -> MinSum:
        return MinSum(self.trellis)

    @cached_property
    def _one_by_one(self) -> OneShot | None:
        return OneShot.build(self.trellis, self._weights[0])

    @cached_property
    def _unrolled(self) -> UnrolledMinSum:
        return UnrolledMinSum(self.trellis)

    def solve(
        self,
        syndromes: NDArray[np.uint8],
        out: NDArray[np.uint8],
        probabilities: NDArray[np.float64] | None = None,
        erasures: NDArray[np.uint8] = NO_ERASURES,
    ) -> NDArray[np.bool_]:
        """Fill ``out`` with the solutions, and return which shots have one."""
        if probabilities is not None:
            return self._min_sum.solve(syndromes, out, to_weights(probabilities), erasures)
        if len(erasures):
            return self._min_sum.solve(syndromes, out, self._weights, erasures)
        if self._fastest:
            return self._fastest.solve(syndromes, out)
        if len(syndromes) <= FEW_SHOTS and self._one_by_one:
            return self._one_by_one.solve(syndromes, out)
        if self._unrolled.pays(len(syndromes)):
            return self._unrolled.solve(syndromes, out, self._weights[0])
        return self._min_sum.solve(syndromes, out, self._weights)


def pair_columns(checks: sparse.spmatrix) -> sparse.csr_matrix:
    """Checks on bits as checks on two-bit symbols. An odd last bit gets an idle partner."""
    entries = sparse.coo_matrix(checks)
    masks = (entries.data << (entries.col & 1)).astype(np.uint8)
    shape = (checks.shape[0], (checks.shape[1] + 1) // 2)
    return sparse.csr_matrix((masks, (entries.row, entries.col // 2)), shape=shape)


def pair_probabilities(flips: NDArray[np.float64]) -> NDArray[np.float64]:
    """The probabilities of the four symbols, for pairs of bits that flip independently."""
    if flips.shape[-1] % 2:
        flips = np.concatenate([flips, flips[..., -1:]], axis=-1)
    low, high = flips[..., 0::2], flips[..., 1::2]
    four = [(1 - low) * (1 - high), low * (1 - high), (1 - low) * high, low * high]
    return np.stack(four, axis=-1)


class SplitCSS:
    """Bit flips and phase flips decoded apart, each on a trellis of half the width."""

    def __init__(self, halves: list[tuple[NDArray[np.intp], MostLikely]]) -> None:
        self.halves = halves

    @classmethod
    def build(
        cls, letters: sparse.csr_matrix, table: NDArray[np.float64], period: int
    ) -> SplitCSS | None:
        """The split, if each check is all X or all Z and the two kinds of flip are independent."""
        i, x, y, z = table.T
        if not np.allclose(i * y, x * z, rtol=1e-9, atol=0):
            return None
        sees_bits, sees_phases = recode(letters, [0, 0, 1, 1]), recode(letters, [0, 1, 1, 0])
        rows = [np.flatnonzero(np.diff(part.indptr)) for part in (sees_bits, sees_phases)]
        if len(rows[0]) + len(rows[1]) > letters.shape[0]:
            return None
        halves = []
        for own, part, flips in zip(rows, (sees_bits, sees_phases), (x + y, z + y), strict=True):
            weights = to_weights(pair_probabilities(np.minimum(flips, 1)))
            halves.append((own, MostLikely(pair_columns(part[own]), weights, period)))
        return cls(halves)

    def solve(self, syndromes: NDArray[np.uint8], out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Fill ``out`` with the solutions, and return which shots have one."""
        solved, size = np.ones(len(syndromes), np.bool_), out.shape[1]
        out[:] = 0
        for (rows, half), letter in zip(self.halves, (1, 3), strict=True):
            pairs = np.empty((len(out), (size + 1) // 2), np.uint8)
            solved &= half.solve(syndromes.take(rows, axis=1), pairs)
            spread = np.array([[0, 0], [letter, 0], [0, letter], [letter, letter]], np.uint8)
            out ^= spread.view(np.uint16).ravel()[pairs].view(np.uint8)[:, :size]
        return solved
