"""Reading text files as people, editors and spreadsheets save them."""

from __future__ import annotations

import codecs
import os
import re
from pathlib import Path

from .errors import FormatError, LimitError, check_type

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
# Bytes that are not UTF-8 are taken for Western European text.
_STRAY_BYTES = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(128, 256)
}

_FAILED_CELL = re.compile(r"N/A|NAME\?|(DIV/0|VALUE|REF|NUM|NULL|ERROR)!")

PathLike = str | os.PathLike[str]


def as_path(path: PathLike) -> Path:
    """``path`` as a ``Path``, if it names a file."""
    check_type(path, str | os.PathLike, "the name of a file")
    return Path(path)


def read_bytes(path: PathLike, limit: int) -> bytes:
    """The content of a file of at most ``limit`` bytes."""
    with as_path(path).open("rb") as file:
        # A pipe or a device reports no size, so the reading itself stops at the limit too.
        too_large, data = os.fstat(file.fileno()).st_size > limit, bytearray()
        while not too_large and (block := file.read(2**20)):
            data += block
            too_large = len(data) > limit
    if too_large:
        raise LimitError(f"{path} is over the limit of {limit:,} bytes for this kind of file")
    return bytes(data)


def encoding_of(data: bytes) -> str:
    """The Unicode encoding that the first bytes point to."""
    unmarked = "utf-8" if data[:2].count(0) != 1 else "utf-16-le" if data[0] else "utf-16-be"
    return next((name for mark, name in _MARKS if data.startswith(mark)), unmarked)


def decode(data: bytes, encoding: str | None = None) -> str:
    """Text with plain line ends, from UTF-8, UTF-16, UTF-32 or a Western code page."""
    encoding = encoding or encoding_of(data)
    try:
        text = data.decode(encoding, "surrogateescape" if encoding == "utf-8" else "strict")
    except UnicodeError as error:
        raise FormatError(f"the file begins like {encoding} text but is not") from error
    if "\0" in text:
        raise FormatError("the file holds NUL bytes, so it is not text")
    if not text.isascii():
        text = text.translate(_STRAY_BYTES).removeprefix("\ufeff")
    return re.sub("\r+\n|\r", "\n", text).removesuffix("\x1a")


def write_whole(path: PathLike, data: bytes) -> None:
    """Write a file so that it is either complete or as it was."""
    path = Path(path)
    if path.exists() and not path.is_file():
        path.write_bytes(data)
        return
    draft = path.with_name(f"{path.name}.{os.getpid()}.part")
    try:
        draft.write_bytes(data)
        draft.replace(path)
    except OSError as error:
        draft.unlink(missing_ok=True)
        raise type(error)(error.errno, error.strerror, str(path)) from None


def without_comment(line: str) -> str:
    """The text before any ``#``, unless that starts what a spreadsheet puts in a failed cell."""
    text, _, comment = line.partition("#")
    if failed := _FAILED_CELL.match(comment):
        raise FormatError(
            f"#{failed.group()} is a spreadsheet's error, and the value there is lost"
        )
    return text


def excerpt(text: str) -> str:
    """A user's text, quoted and cut short, for a message."""
    return repr(text if len(text) <= 40 else text[:37] + "...")
