"""The extra stabilizers at both ends of a stream, chosen so that it keeps the free distance.

They depend on the code alone: every encoder of a code prepares the same stream.
"""

from __future__ import annotations

import itertools
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

from .._progress import working
from ..algebra import words
from ..algebra.gf2 import Span, minimal_span
from ..algebra.stabilizer import MAX_FRAME_QUBITS, StabilizerGroup, shifts_touching, shifts_within
from ..errors import LimitError
from ..trellis.least_weight import free_distance, least_weight, search_width, trellis_width

MAX_VERIFIED_BITS = 16
_QUICK_TRIES = 3
_TRIES = 32


@dataclass(frozen=True)
class Ends:
    """How to cut a finite stream from a code.

    A stream of N frames has ``n * N + overhead`` qubits. Its stabilizers are ``head``, every shift
    of ``rows`` that fits, and ``tail``, which is given for N = 1 and moves with the end.
    """

    n: int
    rows: tuple[int, ...]
    overhead: int
    head: tuple[int, ...]
    tail: tuple[int, ...]

    def size(self, frames: int) -> int:
        """The number of qubits."""
        return self.n * frames + self.overhead

    def blocks(self, frames: int) -> int:
        """How many frames hold all of ``rows``. Their stabilizers follow those of ``head``."""
        return (self.size(frames) - max(words.span(self.rows), 1)) // self.n + 1

    def bits(self, blocks: int) -> int:
        """The length of the syndrome up to the end of that many blocks."""
        return len(self.head) + blocks * len(self.rows)

    def stabilizers(self, frames: int) -> list[int]:
        """All stabilizers, in the order of the syndrome."""
        tail = (words.shift(row, self.n * (frames - 1)) for row in self.tail)
        return [*self.head, *shifts_within(self.rows, self.n, self.size(frames)), *tail]


@lru_cache(maxsize=256)
def can_verify(group: StabilizerGroup) -> bool:
    """Whether the trellis is narrow enough to check the distance of the ends."""
    return search_width(group.basis, group.n) <= MAX_VERIFIED_BITS


@lru_cache(maxsize=256)
@working("Working out the ends of the stream")
def protected_ends(group: StabilizerGroup) -> Ends:
    """The ends with the least overhead found that keep the distance for every length."""
    if not group.rows or group.n > MAX_FRAME_QUBITS:  # Only a block code has so large a frame.
        return Ends(group.n, group.rows, 0, (), ())
    ends = _search(group.basis, group.n, group.is_css, can_verify(group))
    # Measure the user's own generators, unless their shifts leave some stabilizers out.
    size = ends.size(1)
    counts = {len(shifts_within(rows, group.n, size)) for rows in (group.basis, group.rows)}
    if not group.index and len(counts) == 1 and words.span(group.rows) <= size + group.n:
        return replace(ends, rows=group.rows)
    return ends


def _search(basis: tuple[int, ...], n: int, css: bool, verify: bool) -> Ends:
    span = words.span(basis)
    distance = free_distance(basis, n) if verify else 1
    # Without a check, each end gets a margin of one generator's length.
    least = max(n, span - n) if verify else 2 * span + n

    def attempt(size: int, tries: int) -> Ends | None:
        candidates = _candidates(basis, n, css, size, distance, tries)
        return next((ends for ends in candidates if _keeps(ends, distance, 3)), None)

    # Climb quickly to a size that works, then spend the effort on the few sizes below it.
    sizes = itertools.count(least, n + 1 if span > 2 * n else 1)
    climb = (ends for size in sizes if (ends := attempt(size, _QUICK_TRIES)))
    found = [next(climb)]
    # Each try is slow on a wide trellis or a large frame, so those get fewer.
    tries = _TRIES if search_width(basis, n) <= 8 else _TRIES // 3
    tries = max(tries // (n // 6 + 1), _QUICK_TRIES)
    for size in reversed(range(least, found[0].size(1))):
        if size >= found[0].size(1) - n and (ends := attempt(size, tries)):
            found.insert(0, ends)
    # A lighter logical operator has fewer letters than the distance, each within a span of the
    # last, so streams longer than that hold no new ones.
    frames = distance * span // n + 2
    return next(ends for ends in itertools.chain(found, climb) if _keeps(ends, distance, frames))


def _keeps(ends: Ends, distance: int, longest: int) -> bool:
    """Whether streams of up to ``longest`` frames have independent stabilizers and the distance."""
    for frames in range(1, longest + 1):
        rows = ends.stabilizers(frames)
        if len(minimal_span(rows)) < len(rows):
            return False
        if not _reaches(rows, rows, ends.size(frames), distance):
            return False
    return True


def _reaches(checks: Sequence[int], trivial: Sequence[int], size: int, distance: int) -> bool:
    try:
        return distance == 1 or least_weight(checks, trivial, size, distance) == distance
    except LimitError:
        return False


def _candidates(
    basis: tuple[int, ...], n: int, css: bool, size: int, distance: int, tries: int
) -> Iterator[Ends]:
    """Pairs of a good head and a good tail that leave k logical qubits on ``size`` qubits."""
    needed = size - len(shifts_within(basis, n, size)) - (n - len(basis))
    if needed < 0:
        return
    sides = [_Side(basis, n, css, size, mirrored) for mirrored in (False, True)]
    generator = random.Random(size)
    good: tuple[list[list[int]], ...] = ([], [])
    offers = [[side.cut_generators() for side in sides]]
    for _ in range(tries):
        split = min(max(size // 2 + generator.randint(-n, n), 0), size)
        pair = [sides[0].draw(split, generator), sides[1].draw(size - split, generator)]
        while len(pair[0]) + len(pair[1]) > needed:
            max(pair, key=words.span).pop()
        offers.append([side.lighten(rows) for side, rows in zip(sides, pair, strict=True)])
    # Low-weight stabilizers are cheaper to prepare and to measure.
    offers[1:] = sorted(offers[1:], key=lambda pair: sum(map(words.weight, pair[0] + pair[1])))
    for offer in offers:
        for i, rows in enumerate(offer):
            if rows in good[i] or not sides[i].protects(rows, distance):
                continue
            good[i].append(rows)
            for other in good[1 - i][-_QUICK_TRIES:]:
                head, tail = (other, rows) if i else (rows, other)
                # Apart even in a stream of one frame, the two are sure to commute.
                if len(head) + len(tail) == needed and words.span(head) + words.span(tail) <= size:
                    tail = [words.mirror(row, size) for row in reversed(tail)]
                    yield Ends(n, basis, size - n, tuple(head), tuple(tail))


class _Side:
    """One end of a long stream, as seen from that end: the tail is the head of the mirror image."""

    def __init__(self, basis: Sequence[int], n: int, css: bool, size: int, mirrored: bool) -> None:
        span = words.span(basis)
        self.css, self.size = css, size + n * (span // n + 1)
        self.inside = shifts_within(basis, n, self.size)
        early = shifts_touching(basis, n, range(-(span // n), 0), self.size)
        late = shifts_touching(basis, n, range(self.size // n + 1), self.size)
        late = list((Counter(late) - Counter(self.inside)).elements())
        if mirrored:
            self.inside, early, late = (
                [words.mirror(row, self.size) for row in rows]
                for rows in (self.inside, late, early)
            )
        self.cut, self.checks = early, self.inside + late
        # The allowance grows with the size, so that the search is sure to end.
        self.widest = trellis_width(self.inside, self.size) + 1 + size // (6 * span)
        # A code of high rate has so many short words that even a little mixing widens the trellis.
        self.mixes = (2, 4, 6) if n - len(basis) == 1 else (0, 1, 2, 4)
        self._free: dict[int, list[int]] = {}

    def protects(self, rows: list[int], distance: int) -> bool:
        """Whether this end keeps the trellis narrow, and leaves no low-weight logical operator."""
        if trellis_width(rows + self.inside, self.size) > self.widest:
            return False
        return _reaches(rows + self.checks, rows + self.inside, self.size, distance)

    def cut_generators(self) -> list[int]:
        """As many commuting stabilizers as the generators that cross the end give, heavy first."""
        chosen: list[int] = []
        span = Span(self.inside)
        for piece in sorted(self.cut, key=words.weight, reverse=True):
            if not any(words.anticommute(piece, row) for row in chosen) and span.add(piece):
                chosen.append(piece)
        return sorted(chosen)

    def lighten(self, rows: list[int]) -> list[int]:
        """Lighter generators of the same stabilizers, reaching no further."""
        return sorted(words.lighten(rows, self._known(words.span(rows))))

    def draw(self, size: int, generator: random.Random) -> list[int]:
        """A random full set of new stabilizers on the first ``size`` qubits, the shortest first."""
        free, chosen, mixed = list(self._commuting(size)), [], generator.choice(self.mixes)
        while free:
            # Mixing only words that end close together keeps the trellis narrow.
            word = free.pop(generator.randrange(min(len(free), 2)))
            for other in free[:mixed]:
                # In a CSS code only words of one type are mixed, so that the ends are CSS too.
                if generator.getrandbits(1) and self._type(word) == self._type(other):
                    word ^= other
            clashes = [i for i, other in enumerate(free) if words.anticommute(word, other)]
            for i in clashes[1:]:
                free[i] ^= free[clashes[0]]
            if clashes:
                del free[clashes[0]]
            chosen.append(word)
        rows = chosen + self._known(size)
        halves = ([row for row in rows if self._type(row) == kind] for kind in (False, True))
        shortest = sorted(row for half in halves for row in minimal_span(half))
        return list(filter(Span(self._known(size)).add, shortest))

    def _type(self, word: int) -> bool:
        return self.css and words.is_all(word, words.X)

    def _known(self, size: int) -> list[int]:
        return [row for row in self.inside if words.stop(row) <= size]

    def _commuting(self, size: int) -> list[int]:
        """A basis of the words on the first ``size`` qubits that commute with all checks."""
        if size not in self._free:
            units = [words.shift(letter, q) for q in range(size) for letter in (words.X, words.Z)]
            self._free[size] = words.commuting(units, self.checks)
        return self._free[size]
