"""Generators, polynomials and code files as people type them."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from .._text import excerpt, without_comment
from ..algebra import words
from ..algebra.laurent import Laurent
from ..algebra.pauli_polynomial import PauliPolynomial, to_word
from ..algebra.sparse_paulis import from_symplectic_bits
from ..algebra.stabilizer import MAX_FRAME_QUBITS, MAX_GENERATOR_QUBITS
from ..errors import CodeError, FormatError, LimitError, QCCError, check_count

MAX_FILE_BYTES = 2**20

_MINUS = str.maketrans("−–", "--")
_SEPARATORS = re.compile(r"[\s,;⊗\u200b]+")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_POWER = re.compile(
    r"[Dd]\s*(?:\^|\*\*)\s*(?:(-?[0-9]+)|\(\s*(-?[0-9]+)\s*\)|\{\s*(-?[0-9]+)\s*\})"
)
_SETTING = re.compile(r"([A-Za-z]\w*)\s*[=:](.*)")


@dataclass(frozen=True)
class Generator:
    """A parsed generator, with the frame size if its form gives one away."""

    word: int
    negative: int
    n: int | None = None


def parse_generator(source: Any) -> Generator:
    """Read a Pauli string, a `PauliPolynomial` or a Qiskit ``Pauli``."""
    if isinstance(source, PauliPolynomial):
        n = check_count("n", len(source.x), most=MAX_FRAME_QUBITS)
        last = max((p.low + p.degree for p in source.row if p), default=0)
        check_count(
            "the frames of a generator", last - source.first_frame + 1, most=MAX_GENERATOR_QUBITS
        )
        generator = Generator(to_word(source), int(source.sign < 0), n)
    elif isinstance(source, str):
        generator = _parse_letters(source)
    elif hasattr(source, "to_label") and hasattr(source, "phase"):
        if source.phase % 2:
            raise CodeError(f"{source} has an imaginary phase, so it cannot be a stabilizer")
        (word,) = words.from_array(from_symplectic_bits(source.x, source.z)[None])
        generator = Generator(word, int(source.phase) // 2)
    else:
        raise CodeError(f"a generator is a string such as 'XXX|XZY', not {type(source).__name__}")
    check_count(
        "the length of a generator", words.stop(generator.word), least=0, most=MAX_GENERATOR_QUBITS
    )
    return generator


def _parse_letters(source: str) -> Generator:
    text = _SEPARATORS.sub("", source).translate(_MINUS)
    negative = int(text.startswith("-"))
    text = text[1:] if text.startswith(("+", "-")) else text
    if wrong := re.search(r"[^IXYZixyz_|]", text):
        raise CodeError(
            f"wrong letter {wrong.group()!r} at position {wrong.start()} of {excerpt(source)}: "
            "a generator is written with I, X, Y and Z"
        )
    if re.fullmatch(r"i[IXYZ_|]*[IXYZ][IXYZ_|]*", text):
        raise CodeError(
            f"the i in {excerpt(source)} could be a phase or the identity: write I for the "
            "identity; a stabilizer has no imaginary phase"
        )
    frames = text.upper().replace("_", "I").strip("|").split("|")
    if not frames[0]:
        raise CodeError(f"{excerpt(source)} has no letters")
    n = len(frames[0])
    if any(len(frame) != n for frame in frames[:-1]) or len(frames[-1]) > n:
        raise CodeError(f"the frames marked in {excerpt(source)} differ in length")
    letters = "".join(frames).rstrip("I")
    check_count("the length of a generator", len(letters), least=0, most=MAX_GENERATOR_QUBITS)
    return Generator(words.from_letters(letters), negative, n if "|" in text else None)


def parse_polynomial(source: Any) -> Laurent:
    """Read ``1 + D^2``, ``1+D**2``, ``1+D²``, ``D^-1``, or coefficients such as ``"101"``."""
    if isinstance(source, Laurent):
        return source
    if not isinstance(source, str):
        if hasattr(source, "__index__") and source in (0, 1):
            return Laurent(int(source))
        raise CodeError(f"a polynomial is text such as '1 + D^2', or 0 or 1, not {source!r}")
    text = source.strip().translate(_MINUS)
    if re.fullmatch("[01]+", text):
        check_count("the number of coefficients", len(text), most=MAX_GENERATOR_QUBITS)
        return Laurent(int(text[::-1], 2))
    text = re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda m: "^" + m.group().translate(_SUPERSCRIPTS), text)
    exponents = []
    for term in map(str.strip, text.split("+")):
        if power := _POWER.fullmatch(term):
            digits = next(filter(None, power.groups()))
            if len(digits) > 9 or abs(int(digits)) > MAX_GENERATOR_QUBITS:
                raise LimitError(
                    f"the power in {excerpt(term)} is over the limit of {MAX_GENERATOR_QUBITS}"
                )
            exponents.append(int(digits))
        elif term in ("1", "D", "d"):
            exponents.append(int(term != "1"))
        elif term != "0":
            raise CodeError(
                f"cannot read the term {excerpt(term)} in {excerpt(source)}: a polynomial is a sum "
                "of terms such as 1, D, D^2 and D^-1"
            )
    return Laurent.from_exponents(exponents)


def parse_rows(rows: Any, what: str) -> list[list[Any]]:
    """A list of rows of equal length, from such a list or from a single row."""
    if isinstance(rows, str) or not hasattr(rows, "__iter__"):
        raise CodeError(f"{what} must be a list with one entry per qubit of the frame")
    rows = list(rows)
    nested = [hasattr(row, "__iter__") and not isinstance(row, str) for row in rows]
    table = [list(row) for row in rows] if all(nested) else [rows]
    if len({len(row) for row in table}) > 1:
        raise CodeError(f"the rows of {what} differ in length")
    return table


def parse_code_file(text: str) -> tuple[list[Generator], int]:
    """The generators of a code file, and its frame size."""
    generators: list[Generator] = []
    sizes: dict[int, int] = {}  # n -> the line that first says so
    groups: dict[int, list[int]] = {}  # line -> the lengths of its runs of letters
    for number, raw in enumerate(text.split("\n"), 1):
        try:
            line = without_comment(raw).replace('"', "").strip().strip(",;").strip()
            if not line:
                continue
            if setting := _SETTING.fullmatch(line):
                sizes.setdefault(_parse_setting(*setting.groups()), number)
                continue
            generators.append(_parse_line(line))
            check_count("the number of generators", len(generators), most=MAX_FRAME_QUBITS)
        except QCCError as error:
            raise type(error)(f"line {number}: {error}") from None
        groups[number] = [len(run) for run in re.findall("[IXYZixyz_]+", line)]
        if generators[-1].n:
            sizes.setdefault(generators[-1].n, number)
    if len(sizes) > 1:
        (first, here), (second, there) = list(sizes.items())[:2]
        raise FormatError(f"line {there}: n is {second} here, but {first} on line {here}")
    if not generators:
        raise FormatError("the file has no generators")
    if not sizes:
        raise FormatError(
            "the frame size is missing: add a line such as 'n = 3', or mark frames as in XXX|XZY"
        )
    (n,) = sizes
    for number, lengths in groups.items():
        if len(lengths) > 1 and min(lengths) == max(lengths) > n:
            raise FormatError(
                f"line {number}: it is unclear whether this is one generator or several; write "
                "one per line, and mark its frames with | if you like"
            )
    return generators, n


def _parse_setting(name: str, value: str) -> int:
    value = value.strip()
    if name.lower() != "n":
        raise FormatError(f"unknown setting {excerpt(name)}: the only one is n")
    if not re.fullmatch("[0-9]+", value):
        raise FormatError(f"n must be a whole number, not {excerpt(value)}")
    return check_count("n", int(value.lstrip("0")[:30] or 0), least=2, most=MAX_FRAME_QUBITS)


def _parse_line(line: str) -> Generator:
    if re.search("[IXYZixyz]", line) or not re.search("[01Dd]", line):
        return parse_generator(line)
    line = line.translate(_MINUS)
    sign = -1 if line.startswith("-") else 1
    body = line.lstrip("+- ")
    if body.startswith("(") and body.endswith(")"):
        body = body[1:-1]
    halves = [re.split(r"\s*[,;\t]\s*", half.strip()) for half in body.split("|")]
    if len(halves) != 2 or len(halves[0]) != len(halves[1]):
        raise FormatError(
            f"cannot read {excerpt(line)}: a row of polynomials has n for X, a bar, and n for Z, "
            "as in (1, 1+D, 0 | 0, D, 1)"
        )
    return parse_generator(polynomial_row(*halves, sign=sign))


def polynomial_row(x: Sequence[Any], z: Sequence[Any], *, sign: int = 1) -> PauliPolynomial:
    """The operator with the given X and Z polynomials."""
    return PauliPolynomial(tuple(map(parse_polynomial, x)), tuple(map(parse_polynomial, z)), sign)
