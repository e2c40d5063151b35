"""The stabilizer group of a convolutional code: a few signed generators and all their shifts."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..errors import CodeError
from . import words
from .gf2 import combinations_for, minimal_span, set_bits
from .matrix import saturate
from .pauli_polynomial import PauliPolynomial, from_word, to_word

MAX_FRAME_QUBITS = 64
MAX_GENERATOR_QUBITS = 512


@dataclass(frozen=True)
class StabilizerGroup:
    """Independent, commuting generators on frames of ``n`` qubits.

    ``rows`` are words that start in frame 0, and ``negative`` has a 1 for each minus sign.
    """

    n: int
    rows: tuple[int, ...]
    negative: tuple[int, ...]

    def __post_init__(self) -> None:
        self._check_commutation()
        self._check_independence()
        if self.k < 1:
            raise CodeError(
                f"{len(self.rows)} generators on frames of n = {self.n} qubits leave no logical "
                f"qubit: a code has at most n - 1 = {self.n - 1}"
            )

    @property
    def k(self) -> int:
        """Logical qubits per frame."""
        return self.n - len(self.rows)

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
        return all(words.is_all(row, words.X) or words.is_all(row, words.Z) for row in self.basis)

    @property
    def period(self) -> int:
        """The number of frames after which the signs of ``basis`` repeat."""
        return len(self._basis_signs)

    def is_negative(self, word: int, frame: int = 0) -> int:
        """1 if a member of the group, delayed by ``frame`` frames, carries a minus sign."""
        factors, sign = self._factor(word)
        for i, delay in factors:
            sign ^= self._basis_signs[(frame + delay) % self.period][i]
        return sign

    @cached_property
    def _saturation(self) -> tuple[tuple[int, ...], int]:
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

    def _name(self, i: int) -> str:
        return f"generator {i} ({self.polynomials[i].letters()})"

    def _check_commutation(self) -> None:
        for j, second in enumerate(self.polynomials):
            for i, first in enumerate(self.polynomials[: j + 1]):
                if delays := first.commutator(second).exponents:
                    delay = min(reversed(delays), key=abs)
                    raise CodeError(
                        f"{self._name(i)} anticommutes with {self._name(j)} at shift {delay} "
                        f"(in frames of n = {self.n} qubits). Check the letters and n. A code that "
                        "is meant to use shared entanglement must be given by its encoder, as a "
                        "SeedTransformation with ebits"
                    )

    def _check_independence(self) -> None:
        basis: list[int] = []
        for i, row in enumerate(self.rows):
            basis = minimal_span([*basis, row], 2 * self.n)
            if len(basis) <= i:
                cause = "depends on the earlier generators and their shifts"
                raise CodeError(
                    f"the generators are dependent: {self._name(i)} "
                    + (cause if row else "is the identity")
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
