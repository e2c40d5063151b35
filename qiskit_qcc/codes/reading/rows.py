"""The rows of a matrix in a code file: of bits, of binary polynomials, or over GF(4)."""

from __future__ import annotations

import re

from ..._text import excerpt
from ...errors import FormatError
from .gf4 import DIGIT_AFTER_OMEGA, as_digits, gf4_generators, has_digit_after_omega, has_omega
from .parsing import Generator, parse_generator, plain_powers, polynomial_row

_COMMA = re.compile("[,;\t]")
# A space between two entries, as opposed to one beside an operator.
_GAP = re.compile(r"(?<=[^-+*^·⋅∙×({ ]) +(?=[^+*^·⋅∙×)} ])")
_SAY_GF4 = "add the line 'field = GF(4)'"


def is_row(text: str) -> bool:
    """Whether a line has numbers or polynomials, and no Pauli letters."""
    return not re.search("[IXYZixyz]", text) and bool(re.search("[0-3Dd]", text) or has_omega(text))


def is_bits(text: str) -> bool:
    """Whether a line is a row of a binary check matrix, such as ``1111|0000`` or ``1 1|0 0``."""
    halves = _signed(text)[1].split("|")
    return len(halves) == 2 and all(
        re.fullmatch(r"[01]+|[01]((\s+|\s*[,;]\s*)[01])+", half.strip()) for half in halves
    )


def mixes_separators(text: str) -> bool:
    """Whether semicolons part runs of several entries, as they part a matrix's rows in MATLAB."""
    runs = [run.strip() for run in re.split("[;|]", text)]
    return ";" in text and any(_COMMA.search(run) or _GAP.search(run) for run in runs)


def parse_row(text: str, says_gf4: bool, uses_omega: bool) -> list[Generator]:
    """The generator of a row (X | Z), or the two of a row over GF(4).

    Args:
        text: The row.
        says_gf4: Whether the file states that its rows are over GF(4).
        uses_omega: Whether any of its rows holds w.
    """
    sign, body = _signed(text)
    has_bar = "|" in body
    if says_gf4 or has_omega(body) or (uses_omega and not has_bar):
        if sign < 0:
            raise FormatError(
                "a row over GF(4) gives two generators, and its sign could belong to either; "
                "write them in letters"
            )
        return [parse_generator(letters) for letters in gf4_generators(_gf4_entries(body))]
    if not re.search("[Dd]", body) and re.search("[23]", body):
        raise FormatError(
            f"the digits in {excerpt(text)} could be 0, 1, w, w² of GF(4), or I, X, Y, Z; "
            f"{_SAY_GF4}, or write letters"
        )
    if not has_bar:
        raise FormatError(
            f"{excerpt(text)} could be a row (X | Z) that lacks a bar, or a row over GF(4), whose "
            f"1s give a check in X and the same in Z; put in the bar, or {_SAY_GF4}"
        )
    if uses_omega and not re.search("[Dd]", body):
        raise FormatError(
            f"the bar in {excerpt(text)} could part X from Z, or frames over GF(4) as in other "
            f"rows; write this row in letters, or {_SAY_GF4}"
        )
    if is_bits(text):
        halves = [re.findall("[01]", half) for half in body.split("|")]
    else:
        halves = [_entries(half) for half in body.split("|")]
    if len(halves) != 2 or len(halves[0]) != len(halves[1]):
        raise FormatError(
            f"cannot read {excerpt(text)}: a row has n entries for X, a bar, and n for Z, as in "
            "(1, 1+D, 0 | 0, D, 1) or 1111|0000"
        )
    if is_bits(text):  # It may be longer than any frame.
        letters = "".join("IXZY"[int(x) + 2 * int(z)] for x, z in zip(*halves, strict=True))
        generator = parse_generator("-" * (sign < 0) + letters)
        return [Generator(generator.word, generator.negative, len(letters))]
    return [parse_generator(polynomial_row(*halves, sign=sign))]


def _signed(text: str) -> tuple[int, str]:
    """The sign, and the row without it and its round brackets."""
    # From a spreadsheet, the bar may come in a cell of its own.
    text = re.sub(r"[,;] *\| *[,;]", "|", plain_powers(text))
    body = text.lstrip("+- ")
    if body.startswith("(") and body.endswith(")"):
        body = body[1:-1]
    return -1 if text.startswith("-") else 1, body


def _entries(text: str) -> list[str]:
    """The polynomials between commas, or if there are none, between spaces."""
    text = text.strip()
    if _COMMA.search(text):
        # A tab beside a comma is only spacing.
        cells = re.split("[,;]", text)
        return [entry.strip() for cell in cells for entry in re.split("\t+", cell.strip())]
    entries = _GAP.split(" ".join(text.split()))
    if len(entries) > 1 and any(re.fullmatch("[0-3]{2,}", as_digits(each)) for each in entries):
        raise FormatError(
            f"each group in {excerpt(text)} could be a frame, or the coefficients of one qubit; "
            "leave out the spaces between frames, or put commas between qubits"
        )
    return entries


def _gf4_entries(body: str) -> list[str]:
    """One polynomial for each qubit, from such a row or from frames such as ``111|1ww²``."""
    if has_digit_after_omega(body):
        raise FormatError(DIGIT_AFTER_OMEGA.format(excerpt(body)))
    is_spaced = not _COMMA.search(body)
    if re.search("[Dd]", body):
        if "|" in body:
            raise FormatError("a row over GF(4) has powers of D or bars between frames, not both")
        if is_spaced and re.search("[23] +[Dd]|[Dd] +[23]", _without_powers(body)):
            raise FormatError(
                f"a space in {excerpt(body)} could mean a product, or the next qubit; put commas "
                "between qubits"
            )
    elif "|" in body or re.fullmatch("[0-3]+", as_digits(body).strip()):
        frames = [re.sub(r"[\s,;]", "", as_digits(frame)) for frame in body.split("|")]
        if len(set(map(len, frames))) > 1 or not re.fullmatch("[0-3]+", "".join(frames)):
            raise FormatError(
                f"cannot read {excerpt(body)}: each frame has n of 0, 1, w and w², as in 111|1ww²"
            )
        return ["".join(qubit) for qubit in zip(*frames, strict=True)]
    return _entries(body)


def _without_powers(body: str) -> str:
    """The text with a plain D for each power of it, and digits for w and w²."""
    return as_digits(re.sub(r"[Dd] ?(\^|\*\*) ?[({]?-?[0-9]+[)}]?", "D", body))
