"""Generators and polynomials as people type them."""

from __future__ import annotations

import numbers
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..._text import excerpt
from ...algebra import words
from ...algebra.laurent import Laurent
from ...algebra.pauli_polynomial import PauliPolynomial, to_word
from ...algebra.sparse_paulis import from_symplectic_bits
from ...algebra.stabilizer import MAX_BLOCK_QUBITS, MAX_GENERATOR_QUBITS
from ...errors import CodeError, LimitError, check_count
from .check_matrix import check_shape

if TYPE_CHECKING:
    import stim
    from numpy.typing import ArrayLike
    from qiskit.quantum_info import Pauli, PauliList, SparsePauliOp
    from scipy.sparse import sparray, spmatrix

# What the constructors of a code take. A matrix is one row of polynomials, or a list of rows.
_Operator: TypeAlias = "PauliPolynomial | Pauli | SparsePauliOp | stim.PauliString"
Generators: TypeAlias = "Iterable[str | _Operator | Generator] | _Operator | PauliList"
_Entry: TypeAlias = "str | float | Laurent"
Matrix: TypeAlias = "Iterable[_Entry] | Iterable[Iterable[_Entry]] | ArrayLike | sparray | spmatrix"

TIMES = "*·⋅∙×."
_MINUS = str.maketrans("−–", "--")
_SEPARATORS = re.compile(r"[\s,;⊗\u200b]+")
_SUPERSCRIPTS = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻", "0123456789-")
_POWER = re.compile(
    r"[Dd]\s*(?:\^|\*\*)\s*(?:(-?[0-9]+)|\(\s*(-?[0-9]+)\s*\)|\{\s*(-?[0-9]+)\s*\})"
)


@dataclass(frozen=True)
class Generator:
    """A parsed generator, with the frame size if its form gives one away."""

    word: int
    negative: int
    n: int | None = None


def parse_generators(sources: Any) -> list[Generator]:
    """Read a list of generators, a ``PauliList``, a ``SparsePauliOp``, or one operator alone."""
    if hasattr(sources, "coeffs") or hasattr(sources, "to_labels"):
        sources = list(sources)
    elif isinstance(sources, PauliPolynomial) or _is_stim(sources) or _is_pauli(sources):
        sources = [sources]
    if isinstance(sources, str | bytes) or not hasattr(sources, "__iter__"):
        raise CodeError("generators must be a list of strings, such as ['XXXXZY', 'ZZZZYX']")
    return [each if isinstance(each, Generator) else parse_generator(each) for each in sources]


def parse_generator(source: Any) -> Generator:
    """Read text, a `PauliPolynomial`, or one signed Pauli operator of Qiskit or Stim."""
    if isinstance(source, PauliPolynomial):
        n = check_count("n", len(source.x), most=MAX_BLOCK_QUBITS)
        last = max((p.low + p.degree for p in source.row if p), default=0)
        check_count(
            "the frames of a generator", last - source.first_frame + 1, most=MAX_GENERATOR_QUBITS
        )
        generator = Generator(to_word(source), int(source.sign < 0), n)
    elif isinstance(source, str):
        generator = _parse_sum(source) if is_sum(source) else _parse_letters(source)
    elif _is_pauli(source):
        generator = _from_bits(source.x, source.z, (-1j) ** int(source.phase), source)
    elif _is_stim(source):
        x, z = source.to_numpy()
        generator = _from_bits(x, z, source.sign, source)
    elif hasattr(source, "coeffs"):
        if len(source) != 1:
            raise CodeError(
                f"a generator is one Pauli operator, not a sum of {len(source)}; for one generator "
                "per term, pass the SparsePauliOp itself"
            )
        (pauli,), (factor,) = source.paulis, source.coeffs
        generator = _from_bits(pauli.x, pauli.z, factor * (-1j) ** int(pauli.phase), pauli)
    else:
        raise CodeError(f"a generator is a string such as 'XXX|XZY', not {type(source).__name__}")
    check_count(
        "the length of a generator", words.stop(generator.word), least=0, most=MAX_BLOCK_QUBITS
    )
    return generator


def _is_pauli(source: Any) -> bool:
    return hasattr(source, "to_label") and hasattr(source, "phase")


def _is_stim(source: Any) -> bool:
    return hasattr(source, "pauli_indices")


def _from_bits(x: Any, z: Any, factor: Any, shown: Any) -> Generator:
    if factor not in (1, -1):
        cause = "an imaginary phase" if factor in (1j, -1j) else f"the coefficient {factor}"
        raise CodeError(f"{excerpt(str(shown))} has {cause}, so it cannot be a stabilizer")
    (word,) = words.from_array(from_symplectic_bits(x, z)[None])
    return Generator(word, int(factor == -1))


def is_sum(text: str) -> bool:
    """Whether a generator is written with the delay operator, as in ``XXX + D·XZY``."""
    if re.search("D", text) and re.search("[IXYZ]", text):
        return True
    # In lower case it takes an operator too, so that a word such as "mycode" is none.
    has_operator = re.search(r"[+*^·]", text.lstrip("+ "))
    return bool(has_operator and re.search("[Dd]", text) and re.search("[IXYZixyz]", text))


def _parse_sum(source: str) -> Generator:
    """Each term is one frame of letters, times a power of D."""
    text = plain_powers(source).strip()
    negative = int(text.startswith("-"))
    text = text.lstrip("+- ") if re.match(r"[+-][^+-]", text) else text
    if text.startswith("(") and text.endswith(")"):
        text = text[1:-1]
    frames: dict[int, str] = {}
    for term in text.split("+"):
        power = _POWER.search(term) or re.search("[Dd]", term)
        letters = term.replace(power.group(), "", 1) if power else term
        is_inside = re.search("[IXYZixyz_][Dd][IXYZixyz_]", term)  # A slip for a letter.
        letters = _SEPARATORS.sub("", letters).strip(TIMES).removeprefix("(").removesuffix(")")
        if is_inside or not re.fullmatch("[IXYZixyz_]+", letters):
            raise CodeError(
                f"cannot read the term {excerpt(term.strip())} in {excerpt(source)}: each is one "
                "frame of letters times a power of D, as in 'XXX + D·XZY'"
            )
        delay = parse_polynomial(power.group()).low if power else 0
        if delay in frames:
            raise CodeError(f"{excerpt(source)} has two terms with D^{delay}")
        frames[delay] = letters.upper()
    sizes = {len(letters) for letters in frames.values()}
    if len(sizes) > 1:
        raise CodeError(f"the terms of {excerpt(source)} differ in length")
    idle = "I" * sizes.pop()
    delays = range(min(frames), max(frames) + 1)
    return _parse_letters("-" * negative + "".join(frames.get(t, idle) + "|" for t in delays))


def plain_powers(text: str) -> str:
    """The text with ``^2`` for a superscript, and a hyphen for each minus sign."""
    text = text.translate(_MINUS)
    return re.sub("[⁰¹²³⁴⁵⁶⁷⁸⁹⁻]+", lambda run: "^" + run.group().translate(_SUPERSCRIPTS), text)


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
        hint = "; if these are several generators, give each apart" * bool(
            re.search("[,;]", source)
        )
        raise CodeError(f"the frames marked in {excerpt(source)} differ in length{hint}")
    letters = "".join(frames).rstrip("I")
    check_count("the length of a generator", len(letters), least=0, most=MAX_BLOCK_QUBITS)
    return Generator(words.from_letters(letters), negative, n if "|" in text else None)


def parse_polynomial(source: Any) -> Laurent:
    """Read ``1 + D^2``, ``1+D**2``, ``1+D²``, ``D^-1``, or coefficients such as ``"101"``."""
    if isinstance(source, Laurent):
        return source
    if not isinstance(source, str):
        if isinstance(source, numbers.Number | np.bool_) and source in (0, 1):
            return Laurent(int(source == 1))
        raise CodeError(f"a polynomial is text such as '1 + D^2', or 0 or 1, not {source!r}")
    text = plain_powers(source.strip())
    if re.fullmatch("[01]+", text):
        check_count("the number of coefficients", len(text), most=MAX_GENERATOR_QUBITS)
        return Laurent(int(text[::-1], 2))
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
    if hasattr(rows, "toarray"):  # One of SciPy's sparse matrices.
        check_shape(rows.shape)
        rows = rows.toarray()
    if isinstance(rows, np.ndarray):  # The rows of an np.matrix are matrices again.
        rows = rows.tolist()
    if isinstance(rows, str) or not hasattr(rows, "__iter__"):
        raise CodeError(f"{what} must be a list with one entry per qubit of the frame")
    rows = list(rows)
    nested = [hasattr(row, "__iter__") and not isinstance(row, str) for row in rows]
    table = [list(row) for row in rows] if all(nested) else [rows]
    if len({len(row) for row in table}) > 1:
        raise CodeError(f"the rows of {what} differ in length")
    return table


def polynomial_row(x: Sequence[Any], z: Sequence[Any], *, sign: int = 1) -> PauliPolynomial:
    """The operator with the given X and Z polynomials."""
    return PauliPolynomial(tuple(map(parse_polynomial, x)), tuple(map(parse_polynomial, z)), sign)
