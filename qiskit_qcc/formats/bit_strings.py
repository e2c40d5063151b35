"""Qiskit's bit strings, which have bit 0 last, as users save them."""

from __future__ import annotations

import json
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._text import excerpt, without_comment
from ..errors import FormatError, LimitError


def read_bit_strings(text: str, bits: int, most_bits: int) -> NDArray[np.uint8]:
    """One row per shot, bit 0 first. Counts give each string that many times, in their order."""
    entries = _from_json(text) if text.lstrip().startswith(("[", "{")) else _from_lines(text)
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


def _from_lines(text: str) -> list[tuple[str, str, int]]:
    lines = (without_comment(line).strip().strip(",;\"'") for line in text.split("\n"))
    return [(f"line {number}", line, 1) for number, line in enumerate(lines, 1) if line]


def _from_json(text: str) -> list[tuple[str, str, int]]:
    try:
        # print() writes Python's single quotes. Pairs keep a key that stands twice.
        content: Any = json.loads(text.replace("'", '"'), object_pairs_hook=tuple)
    except (ValueError, RecursionError):
        raise FormatError("it begins like JSON, but is not, or was cut short") from None
    pairs = content if isinstance(content, tuple) else [(string, 1) for string in content]
    for string, count in pairs:
        if not isinstance(string, str):
            raise FormatError(f"expected bit strings in quotes, not {string!r:.40}")
        if type(count) not in (int, float) or count < 0 or count % 1 != 0:
            raise FormatError(
                f"the count of {excerpt(string)} is {count!r:.40}, no number of shots"
            )
    return [(f"entry {i}", string, int(count)) for i, (string, count) in enumerate(pairs, 1)]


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
