"""The symmetry that gives a CSS code transversal ``h`` and ``s``.

It is an exchange of pairs of places within each frame that turns the X checks into the Z checks: a
ZX-duality, in the terms of Breuckmann and Burton (arXiv:2202.06647). Logical ``h`` is then ``h`` on
each qubit, followed by the exchange. Logical ``s`` is ``cz`` on each pair and ``s`` on the rest.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..algebra import words
from ..algebra.gf2 import Span, combinations_for, set_bits
from ..extraction.checks import Checks

# Up to this many places every exchange is tried, which is 764. Beyond, the search tries no exchange
# at all, and those that map the given checks onto each other, for a limited number of steps.
_FEW_PLACES = 8
_MOST_STEPS = 200_000


@dataclass(frozen=True, eq=False)
class Symmetry:
    """One exchange on a stream.

    Attributes:
        exchange: The partner of each data qubit, which may be the qubit itself.
        images: For each check, the checks of the other letter whose product has its exchanged
            support.
    """

    exchange: NDArray[np.intp]
    images: list[list[int]]

    def exchanged(self, support: int) -> int:
        """The partners of some qubits. Both sets are whole numbers with one bit per qubit."""
        return as_bits(self.exchange[list(set_bits(support))].tolist())

    @cached_property
    def renaming(self) -> NDArray[np.intp]:
        """The exchange, with that of the ancillas if they pair off, so that no coupler changes."""
        if sorted(self.images) != [[row] for row in range(len(self.images))]:
            return self.exchange
        return np.append(self.exchange, np.ravel(self.images) + len(self.exchange))


def as_bits(qubits: Iterable[int]) -> int:
    """A set of qubits as a whole number."""
    return sum(1 << qubit for qubit in qubits)


def symmetries(checks: Checks) -> Iterator[Symmetry]:
    """The symmetries of CSS checks. For a small frame, those with the fewest pairs come first."""
    n, size = checks.parts.group.n, checks.size
    letters = [checks.letters[row.family][0] for row in checks.rows]
    if 2 * letters.count(words.X) != len(letters):
        return
    z_checks = Span(
        as_bits(row.qubits)
        for row, letter in zip(checks.rows, letters, strict=True)
        if letter == words.Z
    )
    x_checks = [row for row, letter in zip(checks.rows, letters, strict=True) if letter == words.X]
    for partners in _candidates(checks):
        exchange = np.arange(size) // n * n + np.resize(partners, size)
        if exchange.max() < size and not any(
            z_checks.reduce(as_bits(exchange[row.qubits].tolist())) for row in x_checks
        ):
            yield Symmetry(exchange, _images(checks, letters, exchange))


def _images(checks: Checks, letters: Sequence[int], exchange: NDArray[np.intp]) -> list[list[int]]:
    # The Z checks stand after the X checks' bits, so that one elimination serves both letters.
    def placed(qubits: Iterable[int], letter: int) -> int:
        return as_bits(qubits) << checks.size * (letter == words.Z)

    pairs = list(zip(checks.rows, letters, strict=True))
    own = [placed(row.qubits, letter) for row, letter in pairs]
    wanted = [placed(exchange[row.qubits].tolist(), letter ^ words.Y) for row, letter in pairs]
    # Among redundant checks, a single one is the shortest of several products.
    single = {check: 1 << row for row, check in enumerate(own)}
    products = zip(wanted, combinations_for(own, wanted), strict=True)
    return [list(set_bits(single.get(check, mask or 0))) for check, mask in products]


def _candidates(checks: Checks) -> Iterator[tuple[int, ...]]:
    """The partner of each place of a frame."""
    n = checks.parts.group.n
    if n <= _FEW_PLACES:
        every = _pairings(n, {}, lambda *_: True)
        yield from sorted(every, key=lambda own: sum(a != b for a, b in enumerate(own)))
        return
    yield tuple(range(n))
    # For a letter and two places, the frames between them in each check that holds both.
    gaps: dict[tuple[int, int, int], list[int]] = defaultdict(list)
    for family, frame, qubits in checks.rows:
        for a, b in itertools.product(qubits, repeat=2) if frame == 0 else ():
            gap = (a // n - b // n) % checks.parts.frames
            gaps[checks.letters[family][0], a % n, b % n].append(gap)
    for own in gaps.values():
        own.sort()
    steps = itertools.count()

    def fits(partners: dict[int, int], new: int) -> bool:
        return next(steps) < _MOST_STEPS and all(
            gaps.get((letter, new, place)) == gaps.get((letter ^ words.Y, partners[new], partner))
            for place, partner in partners.items()
            for letter in (words.X, words.Z)
        )

    yield from _pairings(n, {}, fits)


def _pairings(
    n: int, partners: dict[int, int], fits: Callable[[dict[int, int], int], bool]
) -> Iterator[tuple[int, ...]]:
    """Each way to complete ``partners`` in which every new pair ``fits``."""
    free = [place for place in range(n) if place not in partners]
    if not free:
        yield tuple(partners[place] for place in range(n))
    for other in free:
        if fits(more := partners | {free[0]: other, other: free[0]}, free[0]):
            yield from _pairings(n, more, fits)
