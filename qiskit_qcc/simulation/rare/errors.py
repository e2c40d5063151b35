"""Errors by their weight: listing all of low weight, and drawing the others in clusters.

Here an error is counted from each qubit's likeliest letter, which is usually I.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.special import bdtrc, logsumexp

# The errors that a window holds on average, beyond those of the channel.
_EXTRA_ERRORS = (1.5, 3.0, 5.0)
# The powers of the odds by which those choose qubit and letter. Two rival errors share the letters
# of a logical operator, hence the square root. The last reaches letters that are nearly ruled out.
_POWERS = (1.0, 0.5, 0.1)
# In spans of a generator.
_WINDOW_LENGTHS = (1, 1.5, 2, 3, 6)
# The share of the draws that stays evenly spread, whatever has failed so far.
_EVEN_SHARE = 0.25


class Weights:
    """A channel's errors. ``table`` is (qubits, 4).

    Attributes:
        usual: The likeliest letter of each qubit.
        odds: (qubits, 4): how likely each letter is, beside that one.
    """

    def __init__(self, table: NDArray[np.float64]) -> None:
        self.size, self.usual = len(table), table.argmax(axis=1).astype(np.uint8)
        shifted = np.take_along_axis(table, self.usual[:, None] ^ np.arange(4), axis=1)
        self.odds = shifted / shifted[:, :1]
        self._rate = shifted[:, 1:].sum(axis=1).mean()
        self._log_quiet = -np.log1p(self.odds[:, 1:].sum(axis=1)).sum()
        self._letters = np.flatnonzero(self.odds[:, 1:].any(axis=0)) + 1
        self._qubits = np.flatnonzero(self.odds[:, 1:].any(axis=1))

    def count(self, weight: int) -> int:
        """How many errors `listed` gives."""
        return math.comb(len(self._qubits), weight) * len(self._letters) ** weight

    def listed(
        self, weight: int, batch: int
    ) -> Iterator[tuple[NDArray[np.uint8], NDArray[np.float64]]]:
        """All errors of a weight that can happen, with their probabilities, in batches."""
        letters = np.array(list(itertools.product(self._letters, repeat=weight)), np.uint8)
        supports = itertools.combinations(self._qubits.tolist(), weight)
        while some := list(itertools.islice(supports, max(batch // len(letters), 1))):
            qubits = np.repeat(np.array(some, np.intp), len(letters), axis=0)
            own = np.tile(letters, (len(some), 1))
            errors = np.zeros((len(qubits), self.size), np.uint8)
            np.put_along_axis(errors, qubits, own, axis=1)
            probabilities = math.exp(self._log_quiet) * self.odds[qubits, own].prod(axis=1)
            yield errors[probabilities > 0], probabilities[probabilities > 0]

    def beyond(self, weight: int) -> float:
        """A bound on the probability of a greater weight."""
        if weight >= len(self._qubits):
            return 0.0
        # Above the mean, qubits with equal rates have the heaviest tail (Hoeffding, 1956).
        if weight >= self._rate * self.size:
            return float(bdtrc(weight, self.size, self._rate))
        return -math.expm1(self._log_quiet)


class _Kind(NamedTuple):
    """A stronger channel, which acts in one of the windows of ``length`` qubits at ``starts``."""

    bounds: NDArray[np.float64]
    length: int
    starts: NDArray[np.intp]
    shares: NDArray[np.float64]


class Clusters:
    """Draws errors with one window of stronger noise, and says how much too often that gives each.

    Args:
        weights: The channel.
        span: The shortest window.
        values: How much a failure near each qubit counts, so how often to put a window there.
    """

    def __init__(self, weights: Weights, span: int, values: NDArray[np.float64]) -> None:
        size, odds = weights.size, weights.odds
        self._bounds = _bounds(odds)
        lengths = {min(round(span * spans), size) for spans in _WINDOW_LENGTHS} | {size}
        is_even = len(np.unique(odds[:, 1:][odds[:, 1:] > 0])) == 1
        self._kinds: list[_Kind] = []
        gains, bases = [], []
        powers = _POWERS[:1] if is_even else _POWERS
        for length, extra, power in itertools.product(sorted(lengths), _EXTRA_ERRORS, powers):
            shape = np.where(np.arange(4) > 0, odds**power, 0)
            raised = np.minimum(odds + shape * extra / length / shape.sum(axis=1).mean(), 1)
            starts = np.arange(0, size if length < size else 1, max(length // 4, 1))
            shares = values[(starts + length // 2) % size]
            self._kinds.append(_Kind(_bounds(raised), length, starts, shares / shares.sum()))
            inside = _windows(starts, length, size)
            gain = np.log(np.divide(raised, odds, out=np.ones_like(odds), where=odds > 0))
            gains.append(sparse.diags(gain.ravel()) @ sparse.kron(inside, np.ones((4, 1))))
            quiet = np.log(odds.sum(axis=1) / raised.sum(axis=1))
            bases.append(inside.T @ quiet + np.log(self._kinds[-1].shares))
        # For each window: its log-probability of an error over the channel's, letter by letter.
        self._gains, self._bases = sparse.hstack(gains, "csr"), np.concatenate(bases)
        self._kind_of = np.repeat(np.arange(len(bases)), [len(base) for base in bases])
        # The last kind is the channel itself, so that no error is drawn far too rarely.
        self._shares = np.full(len(self._kinds) + 1, 1 / (len(self._kinds) + 1))
        self._credit = np.zeros(len(self._shares))

    def draw(self, shots: int, generator: np.random.Generator) -> NDArray[np.uint8]:
        """New errors."""
        size = len(self._bounds)
        errors, rate = np.zeros((shots, size), np.uint8), self._bounds.max()
        # The channel's own errors are few, so only the places that may have one are drawn.
        count = generator.binomial(errors.size, rate)
        rows, qubits = np.divmod(generator.choice(errors.size, count, replace=False), size)
        errors[rows, qubits] = _letters(rate * generator.random(count), self._bounds, qubits)
        ends = np.cumsum(generator.multinomial(shots, self._shares))
        for kind, first, stop in zip(self._kinds, [0, *ends], ends, strict=False):
            starts = generator.choice(kind.starts, stop - first, p=kind.shares)
            rows = np.arange(first, stop)[:, None]
            qubits = (starts[:, None] + np.arange(kind.length)) % size
            errors[rows, qubits] = _letters(generator.random(qubits.shape), kind.bounds, qubits)
        return errors

    def weighted(
        self, errors: NDArray[np.uint8], losses: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """The losses of some drawn errors, each over how much too often it is drawn."""
        weighted, step = np.empty(len(errors)), max(2**21 // len(self._bases), 1)
        firsts = np.flatnonzero(np.diff(self._kind_of, prepend=-1))
        for first in range(0, len(errors), step):
            some = slice(first, first + step)
            rows, qubits = np.nonzero(errors[some])
            entries = (np.ones(len(rows)), (rows, 4 * qubits + errors[some][rows, qubits]))
            letters = sparse.csr_matrix(entries, (len(errors[some]), self._gains.shape[0]))
            logs = (letters @ self._gains).toarray() + self._bases
            logs = np.column_stack([logs, np.zeros(len(logs))])
            logs += np.log(self._shares)[[*self._kind_of, -1]]
            total = logsumexp(logs, axis=1)
            weighted[some] = losses[some] * np.exp(-total)
            by_window = weighted[some] @ np.exp(logs - total[:, None])
            self._credit += np.add.reduceat(by_window, [*firsts, len(self._kind_of)])
        return weighted

    def adapt(self) -> None:
        """From now on, draw more of the kinds whose failures have counted most."""
        if total := self._credit.sum():
            even = _EVEN_SHARE / len(self._shares)
            self._shares = (1 - _EVEN_SHARE) * self._credit / total + even


def _bounds(odds: NDArray[np.float64]) -> NDArray[np.float64]:
    """The probabilities of a letter from 1, from 2 and from 3 up."""
    return np.asarray(np.cumsum(odds[:, :0:-1], axis=1)[:, ::-1] / odds.sum(axis=1, keepdims=True))


def _letters(
    uniform: NDArray[np.float64], bounds: NDArray[np.float64], qubits: NDArray[np.intp]
) -> NDArray[np.uint8]:
    letters = np.zeros(uniform.shape, np.uint8)
    is_hit = uniform < bounds[:, 0].take(qubits)
    letters[is_hit] = (uniform[is_hit, None] < bounds[qubits[is_hit]]).sum(axis=1)
    return letters


def _windows(starts: NDArray[np.intp], length: int, size: int) -> sparse.csr_matrix:
    """Which qubits each window holds, as (qubits, windows). They wrap around the end."""
    qubits = (starts[:, None] + np.arange(length)) % size
    entries = (np.ones(qubits.size), (qubits.ravel(), np.repeat(np.arange(len(starts)), length)))
    return sparse.csr_matrix(entries, (size, len(starts)))
