"""The logical qubits of a ring, chosen so that its transversal gates act on each of them alone.

Each such logical qubit is a *lane*. For ``h`` and ``s``, a lane's logical Z must be the exchanged
copy of its logical X. So the logical X must be orthonormal under the product of one with the
exchanged copy of another. Here an operator is a whole number with one bit per qubit.
"""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import lru_cache, reduce
from operator import xor
from typing import NamedTuple

from .._progress import working
from ..algebra import words
from ..algebra.gf2 import set_bits
from ..extraction.checks import Checks
from ..memory.logicals import frame_logicals, light_logicals
from ..memory.symmetry import Symmetry, as_bits, symmetries
from ..streams.necklace_code import StreamParts

_MOST_SYMMETRIES = 64
# In making operators orthonormal, one is added to another at up to this many frames' distance.
_REACH = 8


class Lanes(NamedTuple):
    """The lanes of a CSS stream.

    Attributes:
        logicals: The logical operators as words, for `words.X` and for `words.Z`.
        symmetry: None if the code has no transversal ``h`` and ``s``.
        is_cyclic: Whether turning the ring by a frame takes each lane i to lane i + k.
    """

    logicals: dict[int, list[int]]
    symmetry: Symmetry | None
    is_cyclic: bool


@lru_cache(maxsize=16)
def find_lanes(parts: StreamParts) -> Lanes:
    """With a symmetry if there is one, and cyclic if they can be."""
    checks = Checks(parts)
    with working("Choosing the logical operators"):
        logicals = frame_logicals(parts) if checks.is_periodic else None
        is_cyclic = logicals is not None
        logicals = logicals or light_logicals(parts)
        supports = [as_bits(words.support(word)) for word in logicals[words.X]]
        # For k = 1 the cyclic operators are orthonormal from the start. For more that may fail.
        for frames in dict.fromkeys([parts.frames if is_cyclic else 1, 1]):
            for symmetry in itertools.islice(symmetries(checks), _MOST_SYMMETRIES):
                product = _Product(symmetry, frames)
                if found := _orthonormal(supports[: len(supports) // frames], product):
                    x = [product.turned(own, frame) for frame in range(frames) for own in found]
                    z = map(symmetry.exchanged, x)
                    both = {words.X: _words(x, words.X), words.Z: _words(list(z), words.Z)}
                    return Lanes(both, symmetry, frames == parts.frames and checks.is_periodic)
    return Lanes(logicals, None, is_cyclic)


def _words(supports: Sequence[int], letter: int) -> list[int]:
    return [sum(words.shift(letter, qubit) for qubit in set_bits(own)) for own in supports]


class _Product:
    """The product on a ring that is turned in ``frames`` equal steps. With 1 it is not turned."""

    def __init__(self, symmetry: Symmetry, frames: int) -> None:
        self.frames, self._size = frames, len(symmetry.exchange)
        self._exchanged = lru_cache(maxsize=4096)(symmetry.exchanged)

    def __call__(self, a: int, b: int) -> int:
        """Bit t is the parity of the overlap of ``a`` with the exchanged ``b``, turned t steps."""
        other = self._exchanged(b)
        return sum(((a & self.turned(other, t)).bit_count() & 1) << t for t in range(self.frames))

    def turned(self, support: int, steps: int) -> int:
        moved = support << steps % self.frames * self._size // self.frames
        return (moved | moved >> self._size) & (1 << self._size) - 1

    def without(self, support: int, unit: int) -> int:
        """An operator less its parts along each turn of ``unit``."""
        return reduce(xor, (self.turned(unit, t) for t in set_bits(self(support, unit))), support)


def _orthonormal(rest: list[int], product: _Product) -> list[int] | None:
    """Gram and Schmidt's method. Without turns it fails only if no such basis exists."""
    done: list[int] = []
    for _ in range(64 * len(rest)):
        if not rest:
            return done
        unit = next((own for own in rest if product(own, own) == 1), None)
        if unit is not None:
            rest.remove(unit)
        elif product.frames > 1 and (simpler := _simplified(rest, product)):
            rest = simpler
            continue
        else:
            # Two operators that meet only each other make three units together with an earlier one.
            even = next((own for own in rest if not product(own, own)), None)
            if even is None or not done:
                return None
            unit = done.pop() ^ even
        rest = [product.without(own, unit) for own in rest]
        done.append(unit)
    return None


def _simplified(rest: list[int], product: _Product) -> list[int] | None:
    """Add one operator to another so that their products have fewer terms, if that can be done."""

    def terms(own: int, i: int) -> int:
        others = (product(own, other) for j, other in enumerate(rest) if j != i)
        return (product(own, own) ^ 1).bit_count() + 2 * sum(each.bit_count() for each in others)

    for i, j in itertools.permutations(range(len(rest)), 2):
        sums = (rest[i] ^ product.turned(rest[j], t) for t in range(-_REACH, _REACH + 1))
        best = min(sums, key=lambda own: terms(own, i))
        if terms(best, i) < terms(rest[i], i):
            return [*rest[:i], best, *rest[i + 1 :]]
    return None
