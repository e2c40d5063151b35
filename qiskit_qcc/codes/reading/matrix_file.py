"""The binary matrices in a file: text, CSV, NumPy's .npy and .npz, or Matrix Market."""

from __future__ import annotations

import io
import math
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from scipy import sparse

from ..._text import decode, excerpt
from ...errors import FormatError, QCCError, check_count
from .check_matrix import MAX_ENTRIES, Bits, as_matrix, check_shape
from .matrix_text import LABEL, Matrices, read_text

# np.savetxt takes 25 bytes for an entry.
MAX_FILE_BYTES = 2**27


def read_matrices(data: bytes) -> Matrices | str:
    """The matrices in a file, or its text if that holds something else."""
    if data.startswith(b"\x93NUMPY"):
        return Matrices(_in_array(_read_npy(data)))
    if data.startswith(b"PK"):
        return _read_npz(data)
    text = decode(data)
    if text.lstrip().lower().startswith("%%matrixmarket"):
        return Matrices([_read_matrix_market(text.lstrip())])
    return read_text(text) or text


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
    labelled = [(match[1].lower(), name) for name in members if (match := LABEL.fullmatch(name))]
    if [letter for letter, _ in sorted(labelled)] == ["x", "z"]:
        return Matrices([as_matrix(_read_npy(members[name])) for _, name in sorted(labelled)], "xz")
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
