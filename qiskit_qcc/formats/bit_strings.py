"""Qiskit's bit strings, which have bit 0 last, as users save them."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._text import excerpt, without_comment
from ..errors import FormatError, LimitError

COUNT_NAMES = ("count", "counts", "shots", "frequency")

# Where a string stands in its file, the string, and its number of shots.
Entry = tuple[str, str, int]


def from_entries(entries: list[Entry], bits: int, most_bits: int) -> NDArray[np.uint8]:
    """One row per shot, bit 0 first. Counts give each string that many times, in their order."""
    if sum(count for _, _, count in entries) * bits > most_bits:
        raise LimitError(f"its shots are over the limit of {most_bits:,} bits")
    rows = []
    for where, string, _ in entries:
        try:
            rows.append(_syndrome(string, bits)[::-1])
        except FormatError as error:
            raise FormatError(f"{where}: {error}") from None
    table = (np.frombuffer("".join(rows).encode(), np.uint8) - ord("0")).reshape(len(rows), bits)
    return table.repeat([count for _, _, count in entries], axis=0)


def line_entries(text: str) -> list[Entry]:
    """One string per line."""
    lines = (without_comment(line).strip().strip(",;\"'") for line in text.split("\n"))
    return [(f"line {number}", line, 1) for number, line in enumerate(lines, 1) if line]


def json_entries(text: str) -> list[Entry]:
    """Strings or counts, or a list of those with one item per circuit or per string."""
    try:
        # print() writes Python's single quotes. Pairs keep a key that stands twice.
        content: Any = json.loads(text.replace("'", '"'), object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        raise FormatError("it begins like JSON, but is not, or was cut short") from None
    items = [content] if isinstance(content, tuple) else content
    pairs = [pair for item in items for pair in _pairs(item)]
    for string, count in pairs:
        if type(count) not in (int, float) or count < 0 or count % 1 != 0:
            raise FormatError(
                f"the count of {excerpt(string)} is {count!r:.40}, no number of shots"
            )
    return [(f"entry {i}", string, int(count)) for i, (string, count) in enumerate(pairs, 1)]


def _pairs(item: Any) -> list[tuple[str, Any]]:
    """The strings and counts in one item of a JSON list. An object is a tuple of its pairs."""
    match item:
        case str():
            return [(item, 1)]
        case tuple([(_, str(string)), (name, count)]) if name.lower() in COUNT_NAMES:
            return [(string, count)]
        case tuple([(name, count), (_, str(string))]) if name.lower() in COUNT_NAMES:
            return [(string, count)]
        case tuple():
            return list(item)
        case [str(string), int(count) | float(count)]:
            return [(string, count)]
        case list() if all(isinstance(string, str) for string in item):
            return [(string, 1) for string in item]
        case list() if all(bit in (0, 1) for bit in item):
            raise FormatError(
                "a list of bits could have bit 0 first or last; if first, save the array as .npy "
                'or CSV, and if last, join each row into a string such as "011"'
            )
        case int() | float():
            raise FormatError(
                f"the number {item!r:.40} could be a shot's syndrome, or how often one came; put "
                'bit strings in quotes, as ["011", "000"] for shots or {"011": 2} for counts'
            )
    raise FormatError(f"expected bit strings in quotes, or their counts, not {item!r:.40}")


def _syndrome(string: str, bits: int) -> str:
    """The syndrome in one string. Qiskit puts spaces between registers."""
    if re.fullmatch("0x[0-9a-fA-F]+", string):
        if int(string, 16) >> bits:
            raise FormatError(f"{excerpt(string)} has more than this stream's {bits} bits")
        return f"{int(string, 16):0{bits}b}"
    registers = string.split()
    if not all(re.fullmatch("[01]+", register) for register in registers):
        raise FormatError(f"{excerpt(string)} is not made of the bits 0 and 1")
    fitting = [register for register in registers if len(register) == bits]
    if len(fitting) > 1:
        raise FormatError(f"{len(fitting)} registers have {bits} bits; save the syndrome alone")
    if not fitting:
        sizes = " and ".join(str(len(register)) for register in registers[:8])
        raise FormatError(f"it has {sizes or 0} bits, and this stream's syndrome has {bits}")
    return fitting[0]
