"""The stabilizer group of a convolutional code: a few signed generators and all their shifts."""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..errors import CodeError
from . import words
from .gf2 import Span, combinations_for, lowest_bit, minimal_span, set_bits
from .matrix import saturate
from .pauli_polynomial import PauliPolynomial, from_word, to_word

MAX_FRAME_QUBITS = 64
MAX_GENERATOR_QUBITS = 512
# A block code may have a larger frame. Its checks are counted with the redundant ones.
MAX_BLOCK_QUBITS = 1_000
MAX_CHECKS = 4_000
_FOR_QUASI_CYCLIC = ". A quasi-cyclic code needs the size of its circulants, as from_css's lift"


@dataclass(frozen=True)
class StabilizerGroup:
    """Independent, commuting generators on frames of ``n`` qubits.

    ``rows`` are words that start in frame 0, and ``negative`` has a 1 for each minus sign.
    `generated_by` takes any generators.
    """

    n: int
    rows: tuple[int, ...]
    negative: tuple[int, ...]

    def __post_init__(self) -> None:
        _check_commutation(self.rows, self.negative, self.n)
        if len(minimal_span(self.rows, 2 * self.n)) < len(self.rows):
            raise CodeError("the generators are dependent")
        if self.k < 1:
            raise CodeError(
                f"{len(self.rows)} generators on frames of n = {self.n} qubits leave no logical "
                f"qubit: a code has at most n - 1 = {self.n - 1}"
                + _FOR_QUASI_CYCLIC
                * (not self.is_block)
            )

    @property
    def k(self) -> int:
        """Logical qubits per frame."""
        return self.n - len(self.rows)

    @property
    def is_block(self) -> bool:
        """Whether each generator lies within one frame."""
        return words.span(self.rows) <= self.n

    @cached_property
    def polynomials(self) -> tuple[PauliPolynomial, ...]:
        """The generators in the polynomial formalism."""
        signed = zip(self.rows, self.negative, strict=True)
        return tuple(from_word(row, self.n, -1 if minus else 1) for row, minus in signed)

    @cached_property
    def shortest(self) -> tuple[int, ...]:
        """The shortest generators of the same group."""
        return _shortest(self.rows, self.n)

    @property
    def basis(self) -> tuple[int, ...]:
        """The shortest generators of the group that a non-catastrophic encoder fixes.

        That group also holds each operator of which some product of shifts is a stabilizer.
        """
        return self._saturation[0]

    @property
    def index(self) -> int:
        """How many more qubits ``basis`` fixes than the generators do, over a whole stream."""
        return self._saturation[1]

    @property
    def is_css(self) -> bool:
        """Whether ``basis`` has generators that are each all X or all Z."""
        return words.are_css(self.basis)

    @property
    def period(self) -> int:
        """The number of frames after which the signs of ``basis`` repeat."""
        return 1 if self.is_block else len(self._basis_signs)

    def is_negative(self, word: int, frame: int = 0) -> int:
        """1 if a member of the group, delayed by ``frame`` frames, carries a minus sign."""
        if word in self.rows:
            return self.negative[self.rows.index(word)]
        factors, sign = self._factor(word)
        for i, delay in factors:
            sign ^= self._basis_signs[(frame + delay) % self.period][i]
        return sign

    @cached_property
    def _saturation(self) -> tuple[tuple[int, ...], int]:
        if self.is_block:
            return _shortest(self.shortest, self.n), 0
        rows, index = saturate([from_word(row, self.n).row for row in self.shortest])
        members = (to_word(PauliPolynomial.from_row(row)) for row in rows)
        return _shortest(list(members), self.n), index

    def _factor(self, word: int) -> tuple[list[tuple[int, int]], int]:
        """Write a member as a product of shifts of ``basis``, with the sign of that product."""
        delays = range(words.stop(word) // self.n + 1)
        factors = [(i, delay) for delay in delays for i in range(len(self.basis))]
        shifts = [words.shift(self.basis[i], delay * self.n) for i, delay in factors]
        (chosen,) = combinations_for(shifts, [word])
        assert chosen is not None, "the word is a member"
        sign = 0
        for j in set_bits(chosen):
            sign ^= words.product_sign(word, shifts[j])
            word ^= shifts[j]
        return [factors[j] for j in set_bits(chosen)], sign

    @cached_property
    def _basis_signs(self) -> list[list[int]]:
        # Minus Z Z, with the Zs a frame apart, needs signs that alternate. A power of two always
        # serves as the period, because only factors 1 + D stand in the way of a constant.
        count, period = len(self.rows), 1
        factored = [self._factor(row) for row in self.rows]
        while True:
            unknowns, target = [0] * (count * period), 0
            for equation in range(count * period):
                frame, generator = divmod(equation, count)
                factors, sign = factored[generator]
                target |= (sign ^ self.negative[generator]) << equation
                for i, delay in factors:
                    unknowns[(frame + delay) % period * count + i] ^= 1 << equation
            (signs,) = combinations_for(unknowns, [target])
            if signs is not None:
                return [[signs >> t * count + i & 1 for i in range(count)] for t in range(period)]
            period *= 2


def generated_by(
    n: int, rows: Sequence[int], negative: Sequence[int]
) -> tuple[StabilizerGroup, str]:
    """The group of some signed words. If it does not need them all, also what became of them."""
    rank, length = _size(rows, n)
    if rank == len(rows):
        return StabilizerGroup(n, tuple(rows), tuple(negative)), ""
    _check_commutation(rows, negative, n)
    if not rank and n > 1:
        raise CodeError(f"{_name(rows, negative, 0)} is the identity, and there is no other")
    signed, kept = _signed_basis(rows, negative, n), list(range(len(rows)))
    if words.span(rows) <= n:
        span = Span()
        kept = [i for i in kept if span.add(rows[i])]
    for i in reversed(range(len(rows) if len(kept) > rank else 0)):
        if _size([rows[j] for j in kept if j != i], n) == (rank, length):
            kept.remove(i)
    if len(kept) == rank:
        signed = [(rows[i], negative[i]) for i in kept]
        left_out = sorted(set(range(len(rows))) - set(kept))
        names = ", ".join(_name(rows, negative, i) for i in left_out[:8]) + ", ..." * bool(
            left_out[8:]
        )
        remedy = f"these are products of the others and their shifts, and were left out: {names}"
    else:
        remedy = f"they were replaced by {rank} of their products, with the same stabilizers"
    group = StabilizerGroup(n, tuple(row for row, _ in signed), tuple(minus for _, minus in signed))
    return group, remedy


def _size(rows: Sequence[int], n: int) -> tuple[int, int]:
    """Two numbers that a subgroup shares with its group only if it is the whole group."""
    basis = minimal_span(rows, 2 * n)
    return len(basis), sum(row.bit_length() - lowest_bit(row) for row in basis)


def _signed_basis(rows: Sequence[int], negative: Sequence[int], n: int) -> list[tuple[int, int]]:
    """Independent words with their signs, by Euclid's algorithm on the first letters."""
    by_start: dict[int, tuple[int, int]] = {}
    for i, (row, minus) in enumerate(zip(rows, negative, strict=True)):
        while row and (start := lowest_bit(row)) in by_start:
            if row < by_start[start][0]:
                by_start[start], (row, minus) = (row, minus), by_start[start]
            other, other_minus = by_start[start]
            minus ^= other_minus ^ words.product_sign(row, other)
            row = words.align(row ^ other, n)
        if row:
            by_start[start] = row, minus
        elif minus:
            raise CodeError(
                f"the generators are dependent, and their signs contradict each other: with "
                f"{_name(rows, negative, i)}, a product of them is -1. Check its sign"
            )
    return list(by_start.values())


def _name(rows: Sequence[int], negative: Sequence[int], i: int) -> str:
    size = max(words.stop(rows[i]), 1)
    letters = (
        words.to_letters(rows[i], size) if size <= MAX_FRAME_QUBITS else words.to_terms(rows[i])
    )
    return f"generator {i} ({'-' * negative[i]}{letters:.100})"


def _check_commutation(rows: Sequence[int], negative: Sequence[int], n: int) -> None:
    reach = (words.span(rows) - 1) // n
    # The least shift comes first, and of two that are as large, the positive one.
    delays = sorted(range(reach, -reach - 1, -1), key=abs)
    moved = [words.shift(row, reach * n) for row in rows]
    for j, row in enumerate(rows):
        dual = words.probe(row, words.X) | words.probe(row, words.Y) << 1
        duals = [(delay, words.shift(dual, (reach + delay) * n)) for delay in delays]
        for i, (delay, delayed) in itertools.product(range(j + 1), duals):
            if (moved[i] & delayed).bit_count() & 1:
                raise CodeError(
                    f"{_name(rows, negative, i)} anticommutes with {_name(rows, negative, j)} at "
                    f"shift {delay} (in frames of n = {n} qubits). Check the letters and n. A code "
                    "that is meant to use shared entanglement must be given by its encoder, as a "
                    "SeedTransformation with ebits"
                )


def _shortest(rows: Sequence[int], n: int) -> tuple[int, ...]:
    """Minimal-span generators, each all X or all Z if the group allows that."""
    rows = minimal_span(rows, 2 * n)
    x_parts = minimal_span([words.probe(row, words.Z) * words.X for row in rows], 2 * n)
    z_parts = minimal_span([words.probe(row, words.X) * words.Z for row in rows], 2 * n)
    parts = minimal_span(x_parts + z_parts, 2 * n)
    same = len(parts) == len(rows) and sum(map(words.stop, parts)) == sum(map(words.stop, rows))
    return tuple(x_parts + z_parts if same else rows)


def shifts_within(rows: Sequence[int], n: int, size: int) -> list[int]:
    """The shifts of ``rows`` that lie wholly on the first ``size`` qubits, frame by frame."""
    delayed = (words.shift(row, delay) for delay in range(0, size, n) for row in rows)
    return [row for row in delayed if words.stop(row) <= size]


def shifts_touching(rows: Sequence[int], n: int, delays: Iterable[int], size: int) -> list[int]:
    """What the first ``size`` qubits hold of ``rows`` delayed by each of ``delays`` frames."""
    pieces = (words.cut(words.shift(row, delay * n), size) for delay in delays for row in rows)
    return [piece for piece in pieces if piece]
