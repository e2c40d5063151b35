"""Pauli operators of finite support on an endless stream, in the polynomial formalism."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from operator import mul

from ..errors import CodeError, check_type
from . import words
from .laurent import ZERO, Laurent
from .matrix import LaurentMatrix, dot


@dataclass(frozen=True, repr=False)
class PauliPolynomial:
    """A signed Pauli operator (X(D) | Z(D)), with one pair of polynomials per qubit of a frame.

    The term D^t of ``x[j]`` puts X on qubit j of frame t, that of ``z[j]`` puts Z there, and the
    two together put Y. So multiplying by D moves an operator one frame on.

    >>> import qiskit_qcc as qcc
    >>> (operator,) = qcc.ConvolutionalCode(["XI|IY"]).polynomials
    >>> operator, operator.shifted(1)
    ((1, D | 0, D), (D, D^2 | 0, D^2))

    ``*`` is the product of two operators that commute, with its sign. A `Laurent` polynomial times
    an operator is the product of its shifts, one for each term. Those must commute too.

    >>> xx, zz = qcc.ConvolutionalCode(["XXI", "ZZI"], n=3).polynomials
    >>> (xx * zz).letters(), (qcc.Laurent.from_exponents([0, 1]) * xx * zz).letters()
    ('-YY', '-YYIXX')
    """

    x: tuple[Laurent, ...]
    z: tuple[Laurent, ...]
    sign: int = 1

    def __post_init__(self) -> None:
        for name in ("x", "z"):
            check_type(getattr(self, name), Iterable, "one polynomial for each qubit of a frame")
            object.__setattr__(self, name, tuple(getattr(self, name)))
        for polynomial in self.row:
            check_type(polynomial, Laurent, "polynomials such as Laurent.from_exponents([0, 1])")
        if self.sign not in (1, -1) or len(self.x) != len(self.z):
            raise CodeError("an operator has as many Z polynomials as X, and the sign 1 or -1")

    @classmethod
    def from_row(cls, row: Sequence[Laurent], sign: int = 1) -> PauliPolynomial:
        """From the X polynomials followed by the Z polynomials."""
        n = len(row) // 2
        return cls(tuple(row[:n]), tuple(row[n:]), sign)

    @property
    def row(self) -> list[Laurent]:
        """The X polynomials followed by the Z polynomials."""
        return [*self.x, *self.z]

    @property
    def first_frame(self) -> int:
        """The lowest power of D."""
        return min((p.low for p in self.row if p), default=0)

    def shifted(self, frames: int) -> PauliPolynomial:
        """The same operator, ``frames`` frames later."""
        return self.from_row([p.shifted(frames) for p in self.row], self.sign)

    def commutator(self, other: PauliPolynomial) -> Laurent:
        """The generalized commutator P_X(D) Q_Z(1/D) + P_Z(D) Q_X(1/D).

        It has the term D^s when this operator anticommutes with ``other`` delayed by s frames.
        """
        check_type(other, PauliPolynomial, "a PauliPolynomial, such as code.polynomials[0]")
        if len(other.x) != len(self.x):
            raise CodeError(f"frames of {len(self.x)} and {len(other.x)} qubits do not match")
        return dot(self.row, [p.reversed() for p in (*other.z, *other.x)])

    def __mul__(self, other: PauliPolynomial | Laurent) -> PauliPolynomial:
        if isinstance(other, Laurent):
            return self.__rmul__(other)
        if not isinstance(other, PauliPolynomial):
            return NotImplemented
        if 0 in self.commutator(other).exponents:
            raise CodeError(
                f"{self} and {other} anticommute, so their product has a factor i, and a "
                "PauliPolynomial has only a sign"
            )
        first = min(self.first_frame, other.first_frame)
        a, b = (words.shift(to_word(p), (p.first_frame - first) * len(p.x)) for p in (self, other))
        sign = self.sign * other.sign * (-1 if words.product_sign(a, b) else 1)
        return self.from_row([p + q for p, q in zip(self.row, other.row, strict=True)], sign)

    def __rmul__(self, polynomial: Laurent) -> PauliPolynomial:
        if not isinstance(polynomial, Laurent):
            return NotImplemented
        delays = set(polynomial.exponents)
        for gap in self.commutator(self).exponents:
            if any(delay + gap in delays for delay in delays):
                raise CodeError(
                    f"{polynomial} cannot act on {self}, which anticommutes with itself "
                    f"{abs(gap)} frame(s) later"
                )
        return reduce(mul, map(self.shifted, delays), self.from_row([ZERO] * len(self.row)))

    def letters(self) -> str:
        """The letters from the start of ``first_frame`` on, after a minus sign if there is one."""
        word = to_word(self)
        return ("-" if self.sign < 0 else "") + words.to_letters(word, max(words.stop(word), 1))

    def latex(self) -> str:
        """LaTeX source, without dollar signs."""
        matrix = LaurentMatrix((tuple(self.row),), bar=len(self.x))
        return ("-" if self.sign < 0 else "") + matrix.latex()

    def __repr__(self) -> str:
        x, z = (", ".join(map(str, half)) for half in (self.x, self.z))
        return f"{'-' if self.sign < 0 else ''}({x} | {z})"

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


def from_word(word: int, n: int, sign: int = 1) -> PauliPolynomial:
    """The polynomials of a word, cut into frames of ``n`` qubits."""
    x, z = [0] * n, [0] * n
    for qubit in words.support(word):
        frame, position = divmod(qubit, n)
        x[position] |= (words.letter(word, qubit) != words.Z) << frame
        z[position] |= (words.letter(word, qubit) != words.X) << frame
    return PauliPolynomial(tuple(map(Laurent, x)), tuple(map(Laurent, z)), sign)


def to_word(operator: PauliPolynomial) -> int:
    """The word of an operator, moved to start in frame 0."""
    n, first, word = len(operator.x), operator.first_frame, 0
    for half, letter in ((operator.x, words.X), (operator.z, words.Z)):
        for position, polynomial in enumerate(half):
            for frame in polynomial.exponents:
                word ^= words.shift(letter, (frame - first) * n + position)
    return word
