"""The binary matrices in a file: text, CSV, NumPy's .npy and .npz, or Matrix Market."""

from __future__ import annotations

import io
import math
import re
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from ..._text import decode, excerpt, without_comment
from ...errors import FormatError, QCCError, check_count
from .check_matrix import MAX_ENTRIES, Bits, as_matrix, check_shape

# np.savetxt takes 25 bytes for an entry.
MAX_FILE_BYTES = 2**27

_LABEL = re.compile(
    r"[\s#%\"'{,]*h?[_ ]?([xz])(?:[_ ](?:checks|matrix))?[\"']?\s*(?:[=:,;]+|$)", re.I
)
_NUMBERS = re.compile(r"[-+0-9eE.\s,;]*")
_OVER_GF4 = re.compile(r"[01\s,;]*[23][0-3\s,;]*")
_BITS = re.compile(r"[01][01\s,;]+")
_OF_GENERATORS = re.compile(r"[|=:+^ωIXYZ]|\b[dDw]\b")
_NAMES = re.compile(r"[^\W\d]+[ _]?[0-9]+")
_DECORATION = re.compile(r"(np\.|numpy\.)?(array|matrix)\(|dtype=[\w.]+|[\[\](){}\"']")


class Matrices(NamedTuple):
    """One matrix or two. If they are labelled, the first is that of X."""

    parts: list[Bits]
    are_labelled: bool = False


def read_matrices(data: bytes) -> Matrices | str:
    """The matrices in a file, or its text if that holds something else."""
    if data.startswith(b"\x93NUMPY"):
        return Matrices(_in_array(_read_npy(data)))
    if data.startswith(b"PK"):
        return _read_npz(data)
    text = decode(data)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return Matrices([_read_matrix_market(text.lstrip())])
    return _read_text(text) or text


@contextmanager
def _as_format(name: str) -> Iterator[None]:
    try:
        yield
    except QCCError:
        raise
    except Exception as error:  # The parsers of NumPy, SciPy and zipfile raise many kinds.
        raise FormatError(f"this is not a whole {name} of numbers: {error}") from None


def _read_npy(data: bytes) -> Any:
    with _as_format(".npy array"):
        file, npy = io.BytesIO(data), np.lib.format
        is_first = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(
            file
        )
        if math.prod(shape) * kind.itemsize > len(data):
            raise ValueError("it is shorter than its header says")
        return np.load(io.BytesIO(data), allow_pickle=False)


def _in_array(array: Any) -> list[Bits]:
    is_pair = array.ndim == 3 and len(array) == 2
    return [as_matrix(each) for each in (array if is_pair else [array])]


def _read_npz(data: bytes) -> Matrices:
    with _as_format(".npz file"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        size = sum(member.file_size for member in archive.infolist())
        check_count("the size of the unpacked file", size, least=0, most=MAX_FILE_BYTES)
        members = {name.removesuffix(".npy"): archive.read(name) for name in archive.namelist()}
        if {"format", "shape", "data"} <= members.keys():
            arrays = {name: _read_npy(member) for name, member in members.items()}
            check_shape(arrays["shape"].tolist())
            matrix = sparse.load_npz(io.BytesIO(data))
            if hasattr(matrix, "check_format"):
                matrix.check_format(full_check=True)
            return Matrices([as_matrix(matrix)])
    labelled = [(match[1].lower(), name) for name in members if (match := _LABEL.fullmatch(name))]
    if [letter for letter, _ in sorted(labelled)] == ["x", "z"]:
        return Matrices([as_matrix(_read_npy(members[name])) for _, name in sorted(labelled)], True)
    if list(members) == ["arr_0", "arr_1"] or (len(members) == 1 and not labelled):
        return Matrices([part for each in members.values() for part in _in_array(_read_npy(each))])
    raise FormatError(
        f"the file has the arrays {excerpt(', '.join(members))}; save one check matrix, or two "
        "that are called hx and hz"
    )


def _read_matrix_market(text: str) -> Bits:
    from scipy.io import mminfo, mmread

    data = f"{text}\n".encode()
    with _as_format("Matrix Market file"):
        rows, columns, entries, *_ = mminfo(io.BytesIO(data))
        check_shape((rows, columns))
        check_count("the number of entries", entries, least=0, most=MAX_ENTRIES)
        return as_matrix(mmread(io.BytesIO(data)))


def _read_text(text: str) -> Matrices | None:
    """Rows of numbers. A label such as ``Hx =``, or an empty line, begins another matrix."""
    blocks: list[tuple[str, list[tuple[int, str]]]] = [("", [])]
    lines = re.sub(r"\](\s*),?\s*(?=[\"']h?_?[xz][\"'])", "]\n", text, flags=re.I).split("\n")
    for number, line in _joined(lines):
        if label := _LABEL.match(line):
            blocks.append((label[1].lower(), []))
            line = line[label.end() :]
        elif not line.strip(" \t,;") and not blocks[-1][0]:
            blocks.append(("", []))
        for piece in re.split(r"\][\s,;]*\[", without_comment(line)):
            row = _DECORATION.sub("", piece).rstrip(" \t,;")
            is_first = not any(rows for _, rows in blocks)
            if row and is_first and _is_header(_cells(row)):
                blocks[-1][1].append((0, row))
            elif not _NUMBERS.fullmatch(row) and _OF_GENERATORS.search(row):
                return None
            elif row:
                blocks[-1][1].append((number, row))
    blocks = sorted((block for block in blocks if block[1]), key=lambda block: block[0])
    labels = [label for label, _ in blocks]
    has_bits = any(_BITS.fullmatch(row) for _, rows in blocks for _, row in rows)
    has_words = not all(_NUMBERS.fullmatch(row) or not n for _, rows in blocks for n, row in rows)
    if not blocks or (has_words and not has_bits):
        return None
    if any(number and _OVER_GF4.fullmatch(row) for number, row in blocks[0][1]):
        return None  # Digits over GF(4) are for the reader of code files.
    if any(labels) and labels != ["x", "z"]:
        raise FormatError("a file with a matrix called Hx or Hz needs exactly one of each")
    if len(blocks) > 2:  # The empty lines are only spacing.
        blocks = [("", [row for _, rows in blocks for row in rows])]
    return Matrices([_as_bits(rows) for _, rows in blocks], any(labels))


def _joined(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Each line with its number. NumPy and JSON spread a row in brackets over several lines."""
    first, row = 0, ""
    for number, line in enumerate(lines, 1):
        first, row = (first, f"{row} {line}") if row else (number, line)
        if row.rfind("[") <= row.rfind("]") or "#" in line or ";" in line:
            yield first, row
            row = ""
    if row:
        yield first, row


def _cells(row: str) -> list[str]:
    return re.split(r"\s*[,;]\s*|\s+", row.strip())


def _is_header(cells: list[str]) -> bool:
    """Whether these are the names of columns, as pandas writes them."""
    names = cells[1:] if not cells[0] else cells
    is_numbered = names == [str(column) for column in range(len(names))]
    return len(names) > 2 and (is_numbered or all(map(_NAMES.fullmatch, names)))


def _as_bits(rows: list[tuple[int, str]]) -> Bits:
    header = _cells(rows[0][1]) if rows[0][0] == 0 else None
    has_index = header is not None and not header[0]
    table: list[Any] = []
    for number, row in rows[header is not None :]:
        cells = _cells(row)[has_index:]
        if len(cells) == 1 and cells[0].isdigit():
            cells = list(cells[0])
        check_shape((len(table) + 1, len(cells)))
        try:
            table.append(np.array(cells, float))
        except ValueError:
            raise FormatError(f"line {number}: {excerpt(row)} is not a row of numbers") from None
        if len(cells) != len(table[0]):
            raise FormatError(
                f"line {number}: the row has {len(cells)} entries, the first has {len(table[0])}"
            )
    return as_matrix(np.array(table))
