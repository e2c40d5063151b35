"""Linear algebra over GF(2) on Python integers, one bit per coordinate."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import reduce
from operator import xor


def lowest_bit(vector: int) -> int:
    """The position of the lowest 1."""
    return (vector & -vector).bit_length() - 1


def set_bits(vector: int) -> Iterator[int]:
    """The positions of the 1s, in rising order."""
    while vector:
        yield lowest_bit(vector)
        vector &= vector - 1


class Span:
    """A subspace, kept as a basis whose vectors all end at different bits."""

    def __init__(self, vectors: Iterable[int] = ()) -> None:
        self._by_end: dict[int, int] = {}
        for vector in vectors:
            self.add(vector)

    def reduce(self, vector: int) -> int:
        """Lower the last bit of ``vector`` as far as the subspace allows: to 0 for a member."""
        while pivot := self._by_end.get(vector.bit_length()):
            vector ^= pivot
        return vector

    def add(self, vector: int) -> int:
        """Take ``vector`` in. Return the new basis vector, or 0 if it was a member."""
        if vector := self.reduce(vector):
            self._by_end[vector.bit_length()] = vector
        return vector


def relations(vectors: Sequence[int]) -> list[int]:
    """A basis of the subsets of ``vectors`` that sum to zero, each as a mask of indices."""
    count, span = len(vectors), Span()
    tagged = [span.add(vector << count | 1 << i) for i, vector in enumerate(vectors)]
    return [vector for vector in tagged if vector >> count == 0]


def combinations_for(vectors: Sequence[int], targets: Iterable[int]) -> list[int | None]:
    """For each target, a mask of ``vectors`` that sum to it, or None if there is none."""
    count = len(vectors)
    span = Span(vector << count | 1 << i for i, vector in enumerate(vectors))
    rests = (span.reduce(target << count) for target in targets)
    return [None if rest >> count else rest for rest in rests]


def minimal_span(vectors: Iterable[int], period: int | None = None) -> list[int]:
    """A basis in which no two vectors start, or end, at the same bit: the shortest there is.

    With a ``period``, each vector stands for all its shifts by multiples of that many bits, and
    comes back starting in the first period. Dependent vectors are dropped.
    """

    def aligned(vector: int) -> int:
        return vector >> lowest_bit(vector) // period * period if period and vector else vector

    def extent(vector: int) -> int:
        return vector.bit_length() - lowest_bit(vector)

    basis = [aligned(vector) for vector in vectors]
    # Cancelling ends only shortens the longer vector from the right, so starts stay distinct.
    for edge in (lowest_bit, int.bit_length):
        owners: dict[int, int] = {}
        for row in range(len(basis)):
            while basis[row]:
                key = edge(basis[row]) % period if period else edge(basis[row])
                other = owners.setdefault(key, row)
                if other == row:
                    break
                if extent(basis[row]) < extent(basis[other]):
                    owners[key], row, other = row, other, row
                gap = edge(basis[row]) - edge(basis[other])
                basis[row] = aligned((basis[row] << max(-gap, 0)) ^ (basis[other] << max(gap, 0)))
    return [vector for vector in basis if vector]


def sum_of(vectors: Sequence[int], mask: int) -> int:
    """The sum of the vectors whose bits are set in ``mask``."""
    return reduce(xor, (vectors[i] for i in set_bits(mask)), 0)


def mapped(old: Sequence[int], new: Sequence[int], targets: Sequence[int]) -> list[int]:
    """Each target, which is a sum of ``old`` vectors, as the same sum of ``new`` ones."""
    return [sum_of(new, mask or 0) for mask in combinations_for(old, targets)]
