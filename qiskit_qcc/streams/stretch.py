"""Making a long stream from a short one with the same ends, by repeating its middle."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..algebra.sparse_paulis import SparsePaulis
from .encoder import Encoder


@dataclass(frozen=True)
class Stretch:
    """Add to ``frames`` frames ``copies`` more of the ``period`` frames from ``middle`` on."""

    n: int
    period: int
    frames: int
    middle: int = 0
    copies: int = 0

    @classmethod
    def to_length(cls, frames: int, n: int, period: int, margin: int) -> Stretch:
        """The stretch that gives ``frames`` frames, if an end affects ``margin`` qubits."""
        # Twice the margin, so that the outer quarters hold whatever wraps around a ring.
        middle = 2 * (margin // n + 2 * period)
        copies = max((frames - 2 * middle) // period, 0)
        return cls(n, period, frames - copies * period, middle, copies)

    @property
    def start(self) -> int:
        """The first qubit that is repeated."""
        return self.n * self.middle

    @property
    def step(self) -> int:
        """The number of qubits that are repeated."""
        return self.n * self.period

    def values(self, short: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Stretch an array with one entry per qubit."""
        body = np.tile(short[self.start : self.start + self.step], self.copies)
        return np.concatenate([short[: self.start], body, short[self.start :]])

    def encoder(self, short: Encoder) -> Encoder:
        """Stretch an encoder."""
        if not self.copies:
            return short
        start, stop, layers = self.start, self.start + self.step, []
        for layer in short.layers:
            body = [gate for gate in layer if start <= gate.a < stop]
            layers.append(
                [gate for gate in layer if gate.a < start]
                + [gate.shifted(self.step * i) for i in range(self.copies + 1) for gate in body]
                + [gate.shifted(self.step * self.copies) for gate in layer if gate.a >= stop]
            )
        return Encoder(self.values(short.axes), self.values(short.flipped), layers)

    def operators(self, short: SparsePaulis, first: int, per_frame: int) -> SparsePaulis:
        """Stretch a list of operators. Those of the middle frame begin at row ``first``."""
        if not self.copies:
            return short
        last, size = first + per_frame * self.period, short.letters.shape[1]
        head, body, tail = short.letters[:first], short.letters[first:last], short.letters[last:]
        delays = self.step * np.arange(self.copies + 1, dtype=np.int32)

        def joined(*parts: NDArray[np.integer]) -> NDArray[Any]:
            return np.concatenate([parts[0], np.tile(parts[1], self.copies + 1), parts[2]])

        # Letters that wrap around a ring, into the far quarter, stay with that end.
        indices = np.concatenate(
            [
                head.indices + delays[-1] * (head.indices >= size - size // 4),
                (delays[:, None] + body.indices).ravel(),
                tail.indices + delays[-1] * (tail.indices >= size // 4),
            ]
        )
        counts = joined(*(np.diff(part.indptr) for part in (head, body, tail)))
        letters = sparse.csr_matrix(
            (joined(head.data, body.data, tail.data), indices, np.append(0, np.cumsum(counts))),
            shape=(len(counts), size + delays[-1]),
        )
        return SparsePaulis(letters, joined(*np.split(short.negative, [first, last])))
