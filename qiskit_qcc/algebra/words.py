"""Pauli operators without sign as Python integers, called words.

Qubit q holds its letter in bits 2q and 2q + 1, with I, X, Y, Z = 0, 1, 2, 3, so XOR multiplies.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache, reduce
from operator import xor

import numpy as np
from numpy.typing import NDArray

from .gf2 import lowest_bit, relations, set_bits, sum_of

LETTERS = "IXYZ"
X, Y, Z = 1, 2, 3
_TO_DIGITS = str.maketrans(LETTERS, "0123")


def comb(word: int, stride: int = 1) -> int:
    """The word with X on every ``stride``-th qubit, at least as long as ``word``."""
    return _comb(word.bit_length() // (2 * stride) + 1, stride)


@lru_cache(maxsize=4096)
def _comb(teeth: int, stride: int) -> int:
    return ((1 << 2 * stride * teeth) - 1) // ((1 << 2 * stride) - 1)


def from_letters(letters: str) -> int:
    """The word of a string whose leftmost letter is qubit 0."""
    return int("0" + letters.translate(_TO_DIGITS)[::-1], 4)


def to_letters(word: int, size: int) -> str:
    """The first ``size`` letters of a word, qubit 0 on the left."""
    return "".join(LETTERS[letter(word, qubit)] for qubit in range(size))


def to_terms(word: int) -> str:
    """The letters that are not I, each with its qubit, as in ``X0 Z17``."""
    return " ".join(f"{LETTERS[letter(word, qubit)]}{qubit}" for qubit in support(word))


def from_terms(terms: str) -> int:
    """The inverse of `to_terms`."""
    return sum(shift(LETTERS.index(term[0]), int(term[1:])) for term in terms.split())


def to_array(words: Sequence[int], size: int) -> NDArray[np.uint8]:
    """Words as a Pauli array of shape (len(words), size)."""
    width = (size + 3) // 4
    raw = np.frombuffer(b"".join(word.to_bytes(width, "little") for word in words), np.uint8)
    letters = raw.reshape(len(words), width, 1) >> np.arange(0, 8, 2, dtype=np.uint8) & np.uint8(3)
    return letters.reshape(len(words), 4 * width)[:, :size]


def from_array(letters: NDArray[np.integer]) -> list[int]:
    """The rows of a Pauli array as words."""
    bits = np.stack([letters & 1, letters >> 1], axis=2).reshape(len(letters), 2 * letters.shape[1])
    return [int.from_bytes(row, "little") for row in np.packbits(bits, axis=1, bitorder="little")]


def letter(word: int, qubit: int) -> int:
    """The letter on one qubit."""
    return word >> 2 * qubit & 3


def other_letters(this: int) -> tuple[int, int]:
    """The two letters that anticommute with ``this``, in cyclic order after it."""
    return this % 3 + 1, (this + 1) % 3 + 1


def support(word: int) -> Iterator[int]:
    """The qubits that do not hold I."""
    return (bit // 2 for bit in set_bits((word | word >> 1) & comb(word)))


def weight(word: int) -> int:
    """The number of qubits that do not hold I."""
    return ((word | word >> 1) & comb(word)).bit_count()


def start(word: int) -> int:
    """The first qubit of the support."""
    return lowest_bit(word) // 2


def stop(word: int) -> int:
    """One past the last qubit of the support."""
    return (word.bit_length() + 1) // 2


def span(rows: Iterable[int]) -> int:
    """The qubits from 0 on that hold all of some words."""
    return max(map(stop, rows), default=0)


def units(size: int) -> list[int]:
    """X on each of ``size`` qubits, and then Z on each."""
    return [shift(axis, qubit) for axis in (X, Z) for qubit in range(size)]


def shift(word: int, qubits: int) -> int:
    """Move a word to later qubits, or to earlier ones, losing what falls before qubit 0."""
    return word << 2 * qubits if qubits >= 0 else word >> -2 * qubits


def cut(word: int, size: int) -> int:
    """The first ``size`` qubits of a word."""
    return word & (1 << 2 * size) - 1


def wrap(word: int, size: int) -> int:
    """A word wound around a ring of ``size`` qubits. Letters that meet are multiplied."""
    return reduce(xor, (cut(shift(word, -turn), size) for turn in range(0, stop(word), size)), 0)


def align(word: int, n: int) -> int:
    """Move a word by whole frames of ``n`` qubits, to start in frame 0."""
    return shift(word, -(start(word) // n * n)) if word else 0


def mirror(word: int, size: int) -> int:
    """A word on ``size`` qubits, read backwards."""
    return from_letters(to_letters(word, size)[::-1])


def probe(word: int, axis: int) -> int:
    """The word with X wherever ``word`` anticommutes with the letter ``axis``."""
    return ((word if axis & 2 else 0) ^ (word >> 1 if axis & 1 else 0)) & comb(word)


def anticommute(a: int, b: int) -> int:
    """1 if the two operators anticommute, else 0."""
    return (((a & b >> 1) ^ (a >> 1 & b)) & comb(a)).bit_count() & 1


def commuting(basis: Sequence[int], checks: Sequence[int]) -> list[int]:
    """A basis of the products of ``basis`` that commute with all ``checks``."""
    duals = list(enumerate(probe(check, X) | probe(check, Y) << 1 for check in checks))
    syndromes = [sum(((word & dual).bit_count() & 1) << i for i, dual in duals) for word in basis]
    return [sum_of(basis, mask) for mask in relations(syndromes)]


def product_sign(a: int, b: int) -> int:
    """1 if the product of two commuting operators is minus the operator ``a ^ b``, else 0."""
    ones = comb(a | b)
    (ax, az), (bx, bz) = (((w ^ w >> 1) & ones, w >> 1 & ones) for w in (a, b))
    # Y is iXZ, and moving a Z past an X gives a minus sign.
    ys = (ax & az).bit_count() + (bx & bz).bit_count() - ((ax ^ bx) & (az ^ bz)).bit_count()
    return (ys + 2 * (az & bx).bit_count()) % 4 // 2


def is_all(word: int, axis: int) -> bool:
    """Whether a word holds no letter but I and ``axis``."""
    return not probe(word, axis)


def are_css(rows: Iterable[int]) -> bool:
    """Whether each word is all X or all Z."""
    return all(is_all(row, X) or is_all(row, Z) for row in rows)


def lighten(rows: Sequence[int], helpers: Sequence[int] = ()) -> list[int]:
    """Multiply rows by each other, and by ``helpers``, while that lowers their weight."""
    rows = list(rows)
    mask = comb(max([0, *rows, *helpers]))
    improved = True
    while improved:
        improved = False
        for i, row in enumerate(rows):
            least = ((row | row >> 1) & mask).bit_count()
            for other in (*rows[:i], *rows[i + 1 :], *helpers):
                product = row ^ other
                if (count := ((product | product >> 1) & mask).bit_count()) < least:
                    row, least, improved = product, count, True
            rows[i] = row
    return rows
