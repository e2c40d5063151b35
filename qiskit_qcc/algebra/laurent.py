"""Laurent polynomials over GF(2) in the delay operator D."""

from __future__ import annotations

import numbers
from collections.abc import Iterable
from dataclasses import dataclass

from ..errors import QCCError, check_type
from .gf2 import lowest_bit, set_bits


@dataclass(frozen=True, slots=True, repr=False)
class Laurent:
    """A polynomial in D and 1/D over GF(2). Bit i of ``bits`` is the coefficient of D^(low + i).

    >>> p = Laurent.from_exponents([0, 1])
    >>> p * p, p.reversed()
    (1 + D^2, D^-1 + 1)
    """

    bits: int = 0
    low: int = 0

    def __post_init__(self) -> None:
        bits, low = self.bits, self.low
        if type(bits) is not int or type(low) is not int:  # NumPy's integers would overflow.
            check_type(bits, numbers.Integral, "a whole number whose bits are the coefficients")
            check_type(low, numbers.Integral, "whole numbers as exponents")
            bits, low = int(bits), int(low)
        if bits < 0:
            raise QCCError(f"the bits of a polynomial cannot be negative, got {bits}")
        zeros = lowest_bit(bits) if bits else 0
        object.__setattr__(self, "low", low + zeros if bits else 0)
        object.__setattr__(self, "bits", bits >> zeros)

    @classmethod
    def from_exponents(cls, exponents: Iterable[int]) -> Laurent:
        """The sum of D^e over ``exponents``."""
        check_type(exponents, Iterable, "a list of exponents")
        total = ZERO
        for exponent in exponents:
            total += cls(1, exponent)
        return total

    @property
    def exponents(self) -> list[int]:
        """The exponents whose coefficient is 1, in rising order."""
        return [self.low + bit for bit in set_bits(self.bits)]

    @property
    def degree(self) -> int:
        """The highest exponent less the lowest. It is 0 for a monomial, -1 for zero."""
        return self.bits.bit_length() - 1

    @property
    def is_monomial(self) -> bool:
        """Whether this is a power of D. These are the polynomials with an inverse."""
        return self.bits == 1

    def shifted(self, delay: int) -> Laurent:
        """The product with D^delay."""
        return Laurent(self.bits, self.low + delay)

    def reversed(self) -> Laurent:
        """The polynomial at 1/D."""
        return Laurent(int(f"{self.bits:b}"[::-1], 2), -self.low - self.degree)

    def gcd(self, other: Laurent) -> Laurent:
        """The greatest common divisor whose lowest term is 1."""
        a, b = self, other
        while b:
            a, b = b, a % b
        return Laurent(a.bits)

    def __bool__(self) -> bool:
        return self.bits != 0

    def __add__(self, other: Laurent) -> Laurent:
        low = min(self.low, other.low)
        return Laurent((self.bits << self.low - low) ^ (other.bits << other.low - low), low)

    def __mul__(self, other: Laurent) -> Laurent:
        if not isinstance(other, Laurent):  # A PauliPolynomial knows how this acts on it.
            return NotImplemented
        product = 0
        for bit in set_bits(self.bits):
            product ^= other.bits << bit
        return Laurent(product, self.low + other.low)

    def __divmod__(self, other: Laurent) -> tuple[Laurent, Laurent]:
        if not other:
            raise ZeroDivisionError("division by the zero polynomial")
        quotient, rest = 0, self.bits
        while (gap := rest.bit_length() - other.bits.bit_length()) >= 0:
            quotient |= 1 << gap
            rest ^= other.bits << gap
        return Laurent(quotient, self.low - other.low), Laurent(rest, self.low)

    def __floordiv__(self, other: Laurent) -> Laurent:
        return divmod(self, other)[0]

    def __mod__(self, other: Laurent) -> Laurent:
        return divmod(self, other)[1]

    def _written(self, power: str) -> str:
        terms = ({0: "1", 1: "D"}.get(e) or power.format(e) for e in self.exponents)
        return " + ".join(terms) or "0"

    def latex(self) -> str:
        """LaTeX source, without dollar signs."""
        return self._written("D^{{{}}}")

    def __repr__(self) -> str:
        return self._written("D^{}")

    def _repr_latex_(self) -> str:
        return f"${self.latex()}$"


ZERO = Laurent()
ONE = Laurent(1)
