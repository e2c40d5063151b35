"""Files of syndromes: Stim's 01 and b8, CSV, NumPy's .npy, and Qiskit's bit strings."""

from __future__ import annotations

import csv
import re

import numpy as np
from numpy.typing import NDArray

from .._arrays import as_array, as_bits
from .._text import PathLike, as_path, decode, excerpt, read_bytes, without_comment
from ..errors import FormatError, LimitError, QCCError, check_choice, check_count
from .bit_strings import read_bit_strings

FORMATS = ("01", "b8", "csv", "npy", "qiskit")
MAX_BITS = 2**30
_BY_SUFFIX = {f".{name}": name for name in FORMATS} | {
    ".txt": "01",
    ".tsv": "csv",
    ".json": "qiskit",
}
_BIT = re.compile(r"\+?([01])(?:[.,]0*)?(?:e[+-]?0+)?|(true)|false")


def read_syndromes(path: PathLike, bits: int, *, format: str | None = None) -> NDArray[np.uint8]:
    """Read a file with ``bits`` bits per shot, as an array of shape (shots, bits).

    The ``format`` is ``"01"``, ``"b8"``, ``"csv"``, ``"npy"`` or ``"qiskit"``; by default the
    file's suffix says which. A CSV file may have a header, and pandas' column of row numbers.

    All formats have bit 0 first, except ``"qiskit"``, which has it last. That one reads the strings
    of ``get_memory()``, one per line or as a JSON list, and those of ``get_counts()`` as JSON.
    """
    bits = check_count("bits", bits)
    format = format or _BY_SUFFIX.get(as_path(path).suffix.lower())
    if format is None:
        raise FormatError(
            f"{path}: the name does not tell the format; give one of {', '.join(FORMATS)}"
        )
    check_choice("format", format, FORMATS)
    try:
        if format == "npy":
            syndromes = _read_npy(path, bits)
        elif format == "b8":
            syndromes = _read_b8(read_bytes(path, MAX_BITS // 8), bits)
        elif format == "qiskit":
            syndromes = read_bit_strings(decode(read_bytes(path, MAX_BITS)), bits, MAX_BITS)
        else:
            syndromes = _read_text(decode(read_bytes(path, MAX_BITS)), bits)
        if not len(syndromes):
            raise FormatError("the file holds no syndromes")
    except QCCError as error:
        raise type(error)(f"{path}: {str(error).removeprefix(f'{path} ')}") from None
    return syndromes


def _read_npy(path: PathLike, bits: int) -> NDArray[np.uint8]:
    try:
        # Mapping the file checks the shape in its header against its size, and never unpickles.
        array = np.lib.format.open_memmap(path, mode="r")
    except OSError:
        raise
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise FormatError(f"this is not a .npy file of numbers: {error}") from None
    if array.size > MAX_BITS:
        raise LimitError(f"the array is over the limit of {MAX_BITS:,} bits")
    return as_bits(
        "the syndromes", as_array("the syndromes", np.atleast_2d(np.array(array)), (None, bits))
    )


def _read_b8(data: bytes, bits: int) -> NDArray[np.uint8]:
    width = (bits + 7) // 8
    if len(data) % width:
        raise FormatError(
            f"{len(data):,} bytes are not whole shots of {bits} bits, {width} bytes each"
        )
    unpacked = np.unpackbits(
        np.frombuffer(data, np.uint8).reshape(-1, width), axis=1, bitorder="little"
    )
    if (padded := unpacked[:, bits:].any(axis=1)).any():
        raise FormatError(
            f"shot {padded.argmax()} has bits set beyond the {bits} of this stream's syndrome"
        )
    return np.ascontiguousarray(unpacked[:, :bits])


def _read_text(text: str, bits: int) -> NDArray[np.uint8]:
    rows: list[str] = []
    header: list[str] = []
    for number, raw in enumerate(text.split("\n"), 1):
        if len(raw) == bits and not raw.strip("01"):
            rows.append(raw)
            continue
        try:
            cells = _cells(without_comment(raw).strip(" "))
            if not cells or cells[0].startswith("sep="):
                continue
            if not rows and not header and _is_header(cells):
                header = _checked_header(cells, bits)
            else:
                rows.append(_row(cells[len(header) > bits :], bits))
        except FormatError as error:
            raise FormatError(f"line {number}: {error}") from None
    return (np.frombuffer("".join(rows).encode(), np.uint8) - ord("0")).reshape(len(rows), bits)


def _cells(line: str) -> list[str]:
    delimiter = next((mark for mark in ";\t,|" if mark in line.strip()), "")
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if delimiter
            else line.split()
        )
    except csv.Error as error:
        raise FormatError(f"this is not CSV: {error}") from None
    cells = [cell.strip().strip('"').lower() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_header(cells: list[str]) -> bool:
    """Names, or the numbers 0, 1, 2, ...; pandas leaves the first empty, over its row numbers."""
    names = cells[not cells[0] :]
    counted = len(names) > 2 and names in (
        [str(first + i) for i in range(len(names))] for first in (0, 1)
    )
    return counted or all(name[:1].isalpha() and not _BIT.fullmatch(name) for name in names)


def _checked_header(cells: list[str], bits: int) -> list[str]:
    names = cells[cells[0] in ("", "shot", "index") :]
    if len(names) != bits:
        raise FormatError(
            f"the header names {len(names)} column(s), and this stream's syndrome has {bits} bits"
        )
    numbered = [re.fullmatch(r"(\D*)([0-9]{1,9})", name) for name in names]
    places = [
        int(match[2]) for match in numbered if match and numbered[0] and match[1] == numbered[0][1]
    ]
    if len(places) == bits and places != sorted(places):
        raise FormatError(
            "the columns are numbered out of order; put them in the order of the stabilizers"
        )
    return cells


def _row(cells: list[str], bits: int) -> str:
    values = "".join(map(_bits, cells))
    if len(values) != bits:
        raise FormatError(f"it has {len(values)} bits, and this stream's syndrome has {bits}")
    return values


def _bits(cell: str) -> str:
    if re.fullmatch("[01]+", cell):
        return cell
    if not (match := _BIT.fullmatch(cell)):
        raise FormatError(f"{excerpt(cell)} is not made of the bits 0 and 1")
    return match[1] or ("1" if match[2] else "0")
