"""Files of syndromes: Stim's 01 and b8, CSV, and NumPy's .npy."""

from __future__ import annotations

import csv
import re
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from .._text import PathLike, decode, excerpt, read_bytes
from ..errors import FormatError, LimitError, QCCError, check_choice, check_count
from .batches import as_array, as_bits

FORMATS = ("01", "b8", "csv", "npy")
MAX_BITS = 2**30
_BY_SUFFIX = {f".{name}": name for name in FORMATS} | {".txt": "01", ".tsv": "csv"}
_BIT = re.compile(r"\+?([01])(?:[.,]0*)?(?:e[+-]?0+)?|(true)|false")


def read_syndromes(path: PathLike, bits: int, *, format: str | None = None) -> NDArray[np.uint8]:
    """Read a file with ``bits`` bits per shot, as an array of shape (shots, bits).

    The ``format`` is ``"01"``, ``"b8"``, ``"csv"`` or ``"npy"``; by default the file's suffix says
    which. A CSV file may have a header, and pandas' column of row numbers.
    """
    bits = check_count("bits", bits)
    format = format or _BY_SUFFIX.get(Path(path).suffix.lower())
    if format is None:
        raise FormatError(
            f"{path}: the name does not tell the format; give one of {', '.join(FORMATS)}"
        )
    check_choice("format", format, FORMATS)
    data = (
        b"" if format == "npy" else read_bytes(path, MAX_BITS // 8 if format == "b8" else MAX_BITS)
    )
    try:
        syndromes = (
            _read_npy(path, bits)
            if format == "npy"
            else _read_b8(data, bits)
            if format == "b8"
            else _read_text(decode(data), bits)
        )
        if not len(syndromes):
            raise FormatError("the file holds no syndromes")
    except QCCError as error:
        raise type(error)(f"{path}: {error}") from None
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
    header, numbered = False, False
    for number, raw in enumerate(text.split("\n"), 1):
        line = raw.partition("#")[0].strip(" ")
        if len(line) == bits and not line.strip("01"):
            rows.append(line)
            continue
        cells = _cells(line, number)
        if not cells or line.lower().startswith("sep="):
            continue
        if not rows and not header and _is_header(cells, bits):
            header, numbered = True, len(cells) > bits
            continue
        values = (
            "".join(_bit(cell, number) for cell in cells[numbered:])
            if len(cells) > 1
            else re.sub(r"\s", "", cells[0])
        )
        if wrong := re.search("[^01]", values):
            raise FormatError(f"line {number}: {wrong.group()!r} is not a bit")
        if len(values) != bits:
            raise FormatError(
                f"line {number} has {len(values)} bits, and this stream's syndrome has {bits}"
            )
        rows.append(values)
    return (np.frombuffer("".join(rows).encode(), np.uint8) - ord("0")).reshape(len(rows), bits)


def _cells(line: str, number: int) -> list[str]:
    delimiter = next((mark for mark in ";\t,|" if mark in line.strip()), "")
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if delimiter
            else line.split()
        )
    except csv.Error as error:
        raise FormatError(f"line {number} is not CSV: {error}") from None
    cells = [cell.strip().strip('"').lower() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells if delimiter or re.search("[^01\\s]", line) else ["".join(cells)] * bool(cells)


def _is_header(cells: list[str], bits: int) -> bool:
    """Names, or the numbers 0, 1, 2, ...; one more in front belongs to a column of row numbers."""
    if len(cells) != bits and not (len(cells) == bits + 1 and cells[0] in ("", "shot", "index")):
        return False
    names = cells[-bits:]
    counted = bits > 2 and names in ([str(first + i) for i in range(bits)] for first in (0, 1))
    return counted or all(
        name[:1].isalpha() and not _BIT.fullmatch(name) and name != "nan" for name in names
    )


def _bit(cell: str, number: int) -> str:
    if not (match := _BIT.fullmatch(cell)):
        raise FormatError(f"line {number}: {excerpt(cell)} is not a bit")
    return match.group(1) or ("1" if match.group(2) else "0")
