"""From binary check matrices to the generators of a block code."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from ...algebra import words
from ...algebra.gf2 import Span
from ...algebra.pauli_polynomial import PauliPolynomial
from ...algebra.sparse_paulis import from_symplectic_bits
from ...algebra.stabilizer import MAX_BLOCK_QUBITS, MAX_CHECKS
from ...errors import CodeError, FormatError, check_choice, check_count, warn

Bits = NDArray[np.uint8]

MAX_ENTRIES = 2 * MAX_BLOCK_QUBITS * MAX_CHECKS
LAYOUTS = {
    "xz": "an [X|Z] matrix",
    "zx": "a [Z|X] matrix",
    "stacked": "Hx above Hz",
    "same": "one matrix that is both Hx and Hz",
}


class BlockChecks(NamedTuple):
    """The checks of a block code, as the X and the Z half of their matrix."""

    x: Bits
    z: Bits

    @classmethod
    def of_css(cls, hx: Bits, hz: Bits) -> BlockChecks:
        """The X checks, and then the Z checks."""
        if hx.shape[1] != hz.shape[1]:
            raise CodeError(
                f"Hx has {hx.shape[1]} columns and Hz has {hz.shape[1]}, but each needs one for "
                "every qubit"
            )
        return cls(np.vstack([hx, np.zeros_like(hz)]), np.vstack([np.zeros_like(hx), hz]))

    @property
    def n(self) -> int:
        """The number of qubits."""
        return self.x.shape[1]

    def words(self) -> list[int]:
        """One for each row."""
        return words.from_array(from_symplectic_bits(self.x, self.z))


def check_shape(shape: Sequence[int]) -> None:
    """Refuse a matrix that is too large for any code, before it is built."""
    if len(shape) != 2:
        raise CodeError(f"a check matrix has rows and columns, not the shape {tuple(shape)}")
    check_count("the number of checks", shape[0], least=0, most=MAX_CHECKS)
    if shape[1] > 2 * MAX_BLOCK_QUBITS:
        check_count("the number of qubits", shape[1] // 2 + shape[1] % 2, most=MAX_BLOCK_QUBITS)


def is_numeric(matrix: Any) -> bool:
    """Whether this is a matrix of numbers, as opposed to one of polynomials."""
    if sparse.issparse(matrix):
        return True
    try:
        array = np.asarray(matrix)
    except ValueError:
        return False
    return array.dtype.kind in "biuf" and array.ndim in (1, 2)


def as_matrix(matrix: Any) -> Bits:
    """A dense matrix of 0 and 1, from an array, a sparse matrix or a single row."""
    if not is_numeric(matrix):
        raise CodeError("a check matrix is rows of equal length, whose entries are 0 and 1")
    if sparse.issparse(matrix):
        check_shape(matrix.shape)
        matrix = matrix.toarray()
    array = np.atleast_2d(np.asarray(matrix))
    check_shape(array.shape)
    if len(wrong := np.argwhere((array != 0) & (array != 1))):
        row, column = wrong[0]
        raise CodeError(
            f"each entry of a check matrix is 0 or 1, not {array[row, column]:g} as in row "
            f"{row}, column {column}; if it is a sum or a product of matrices, take it modulo 2"
        )
    return array.astype(np.uint8)


def lifted(rows: Sequence[PauliPolynomial], lift: int) -> BlockChecks:
    """Each polynomial as a circulant matrix of that size, where D is the shift by one."""
    if not rows or len({len(row.x) for row in rows}) > 1:
        raise CodeError("a quasi-cyclic code needs rows of equal length")
    n, lift = len(rows[0].x), check_count("lift", lift)
    check_count("the number of qubits", n * lift, most=MAX_BLOCK_QUBITS)
    check_shape((len(rows) * lift, n * lift))
    matrix, places = np.zeros((len(rows), lift, 2 * n, lift), np.uint8), np.arange(lift)
    for i, row in enumerate(rows):
        for j, polynomial in enumerate(row.row):
            for power in polynomial.exponents:
                matrix[i, places, j, (places + power) % lift] ^= 1
    return BlockChecks(*np.hsplit(matrix.reshape(len(rows) * lift, 2 * n * lift), 2))


def in_layout(parts: Sequence[Bits], layout: str) -> BlockChecks:
    """The checks that one matrix or two stand for."""
    check_choice("layout", layout, LAYOUTS)
    first, last = parts[0], parts[-1]
    if len(parts) == 2 and layout == "stacked":
        return BlockChecks.of_css(first, last)
    if len(parts) == 2 and layout != "same":
        if first.shape != last.shape:
            raise CodeError(f"the halves of {LAYOUTS[layout]} must have the same shape")
        return BlockChecks(first, last) if layout == "xz" else BlockChecks(last, first)
    if len(parts) == 2:
        raise CodeError(f"there are two matrices, not {LAYOUTS[layout]}")
    if layout == "same":
        return BlockChecks.of_css(first, first)
    axis, name = (0, "rows") if layout == "stacked" else (1, "columns")
    if first.shape[axis] % 2:
        raise CodeError(f"{LAYOUTS[layout]} needs an even number of {name}")
    return in_layout(np.split(first, 2, axis), layout)


def only_reading(parts: Sequence[Bits], are_labelled: bool, layout: str | None) -> BlockChecks:
    """The checks in ``layout``. Without one, in the only layout that gives a code."""
    if layout is not None and are_labelled:
        # Their labels have put them in order.
        return in_layout(parts, "xz" if layout == "zx" else layout)
    if layout is not None and (len(parts) == 1 or layout == "stacked"):
        return in_layout(parts, layout)
    readings, faults = {}, []
    for name in [layout] if layout else ["xz", "stacked", "same"]:
        try:
            readings[name] = _as_code(parts, name, are_labelled)
        except CodeError as error:
            faults.append(f"as {LAYOUTS[name]}, {error}")
    if not readings:
        raise CodeError(f"no reading of the file gives a code: {'; '.join(faults)}")
    # Any Hx and Hz of one shape would commute as the halves of [X|Z] too.
    if (
        len(parts) == 2
        and "stacked" in readings
        and (are_labelled or _is_whole(readings["stacked"]))
    ):
        return readings["stacked"]
    # A wrong reading often commutes too, but then leaves qubits unguarded, or falls into pieces.
    likely = {name: each for name, each in readings.items() if _is_whole(each)} or readings
    if len({(each.n, frozenset(each.words())) for each in likely.values()}) > 1:
        options = (
            f"{LAYOUTS[name]} on {each.n} qubits (layout='{name}')" for name, each in likely.items()
        )
        raise FormatError(f"the file could be {', or '.join(options)}; say which")
    name, checks = next(iter(likely.items()))
    if layout is None and not _is_whole(checks):
        warn(
            UserWarning,
            f"the file was read as {LAYOUTS[name]}, and that code misses some errors on one qubit, "
            f"or falls into pieces. If that is meant, give layout='{name}'. If Hx and Hz differ in "
            "their number of rows, label them, or put them in two files",
        )
    return checks


def _as_code(parts: Sequence[Bits], layout: str, are_labelled: bool) -> BlockChecks:
    """The reading, if it commutes and leaves a logical qubit."""
    if len(parts) == 2 and not are_labelled and layout != "stacked":
        with suppress(ValueError):  # The empty line between the two may be only spacing.
            return _checked(in_layout([np.vstack(parts)], layout))
    return _checked(in_layout(parts, layout))


def _checked(checks: BlockChecks) -> BlockChecks:
    overlaps = checks.x.astype(np.float32) @ checks.z.T.astype(np.float32)
    if len(clashes := np.argwhere((overlaps + overlaps.T) % 2)):
        raise CodeError(f"checks {clashes[0, 0]} and {clashes[0, 1]} anticommute")
    if len(list(filter(Span().add, checks.words()))) == checks.n:
        raise CodeError("no logical qubit is left")
    return checks


def _is_whole(checks: BlockChecks) -> bool:
    """Whether the checks connect all qubits, and detect every error on one qubit."""
    x, z = checks
    touched = sparse.csr_matrix(x | z, dtype=np.bool_)
    sees_all = all(half.any(axis=0).all() for half in (x, z, x ^ z))
    return sees_all and connected_components(touched.T @ touched, directed=False)[0] == 1
