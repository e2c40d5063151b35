"""Sparse linear maps from two-bit symbols to bits or letters, for whole batches."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._jit import kernel, trailing_zeros


class LinearMap:
    """A map whose time goes with the symbols that are not zero, which in errors are few.

    Entry (i, q) of ``images`` is what the symbol 1 at q adds to output i, plus four times what
    the symbol 2 adds.
    """

    def __init__(self, images: sparse.spmatrix) -> None:
        self.outputs, self.inputs = images.shape
        by_symbol = sparse.csc_matrix(images)
        low, high = by_symbol.data & 3, by_symbol.data >> 2
        effects = (low << 2 | high << 4 | (low ^ high) << 6).astype(np.uint8)
        self._columns = (
            by_symbol.indptr.astype(np.int64),
            by_symbol.indices.astype(np.int32),
            effects,
        )

    @classmethod
    def from_checks(cls, *checks: sparse.csr_matrix, values: Sequence[int] = (1,)) -> LinearMap:
        """Output i is the XOR of ``values[j]`` over the matrices j whose check i is odd.

        The matrices check two-bit symbols, as in `banded`.
        """
        images = [recode(c, [0, v, 4 * v, 5 * v]) for c, v in zip(checks, values, strict=True)]
        return cls(reduce(xor_sparse, images))

    def __call__(self, symbols: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Map (..., inputs) to (..., outputs)."""
        flat = np.require(symbols, np.uint8, ["C", "W"]).reshape(
            math.prod(symbols.shape[:-1]), self.inputs
        )
        result = np.zeros((len(flat), self.outputs), np.uint8)
        buffer = np.zeros(self.inputs // 8 + 1, np.uint64)
        _apply(*self._columns, flat, buffer, buffer.view(np.uint8), result)
        return result.reshape(*symbols.shape[:-1], self.outputs)


def recode(matrix: sparse.spmatrix, table: Sequence[int]) -> sparse.spmatrix:
    """The matrix with each entry e replaced by ``table[e]``."""
    recoded = matrix.copy()
    recoded.data = np.array(table, np.uint8)[matrix.data]
    recoded.eliminate_zeros()
    return recoded


def xor_sparse(a: sparse.spmatrix, b: sparse.spmatrix) -> sparse.spmatrix:
    """The XOR of two ``uint8`` matrices with entries below 16."""
    return recode(a + b * np.uint8(16), [pair & 15 ^ pair >> 4 for pair in range(256)])


@kernel
def _apply(
    starts: Any, rows: Any, effects: Any, symbols: Any, eights: Any, ones: Any, result: Any
) -> None:
    for shot in range(len(symbols)):
        for column in range(symbols.shape[1]):
            ones[column] = symbols[shot, column]
        for group in range(len(eights)):
            rest = eights[group]
            while rest:
                byte = trailing_zeros(rest) >> 3
                rest &= ~(np.uint64(255) << np.uint64(8 * byte))
                column = 8 * group + byte
                for entry in range(starts[column], starts[column + 1]):
                    result[shot, rows[entry]] ^= effects[entry] >> 2 * ones[column] & 3
