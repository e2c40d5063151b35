"""Generators written as polynomials over GF(4), as in Forney, Grassl and Guha."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any

from ..._text import excerpt
from ...errors import CodeError
from .parsing import TIMES, parse_polynomial, plain_powers

# The digits 0, 1, 2, 3 stand for 0, 1, w and w². Adding two elements is XOR of their digits.
_SQUARE = r"\s*(?:\^|\*\*)\s*(?:2|\(2\)|\{2\})|\u0304|\u0305"
_COEFFICIENT = re.compile(rf"(?:\\?omega|w|ω)({_SQUARE})?")
DIGIT_AFTER_OMEGA = (
    "a digit after w in {} could be a power, or the next element; write w^2, and do not mix w with "
    "the digits 2 and 3"
)


def has_omega(text: str) -> bool:
    """Whether the text holds the element w, in any spelling."""
    return bool(_COEFFICIENT.search(text))


def as_digits(text: str) -> str:
    """The text with the digits 2 and 3 for w and w²."""
    return _COEFFICIENT.sub(lambda factor: "3" if factor[1] else "2", plain_powers(text))


def has_digit_after_omega(text: str) -> bool:
    """Whether the text holds something like ``w2``, which has two readings."""
    return bool(re.search("(w|ω|omega)[23]", text))


def gf4_generators(row: Sequence[Any]) -> list[str]:
    """The two Pauli strings w g and w² g, for a row g of one polynomial per qubit."""
    polynomials = [_parse(entry) for entry in row]
    delays = [delay for polynomial in polynomials for delay in polynomial] or [0]
    digits = "".join(
        "".join(str(polynomial.get(delay, 0)) for polynomial in polynomials) + "|"
        for delay in range(min(delays), max(delays) + 1)
    )
    return [digits.translate(str.maketrans("0123", letters)) for letters in ("IXZY", "IZYX")]


def _parse(entry: Any) -> dict[int, int]:
    """The digit of each power of D."""
    if not isinstance(entry, str):
        raise CodeError(
            "each qubit needs a polynomial such as '1+wD', or a string of the digits 0 to 3 such "
            f"as '12', not {entry!r:.40}"
        )
    if has_digit_after_omega(entry):
        raise CodeError(DIGIT_AFTER_OMEGA.format(excerpt(entry)))
    # Without D or an operator, as in 1w or 1 w, it lists the coefficients with D^0 first.
    if re.fullmatch("[0-3]+", listed := "".join(as_digits(entry).split())):
        return dict(enumerate(map(int, listed)))
    digits: dict[int, int] = {}
    for term in plain_powers(entry).split("+"):
        factor = _COEFFICIENT.search(term)
        digit = 1 if factor is None else 3 if factor[1] else 2
        power = _COEFFICIENT.sub("", term, count=1).strip().strip(TIMES).strip()
        if factor and not power:
            power = "1"
        if not re.fullmatch(r"[01]|[Dd].*", power):
            raise CodeError(
                f"cannot read the term {excerpt(term.strip())} in {excerpt(entry)}: write terms "
                "such as 1, w, wD and w^2 D^2, or a string of the digits 0 to 3"
            )
        for delay in parse_polynomial(power).exponents:
            digits[delay] = digits.get(delay, 0) ^ digit
    return digits
