"""Binary matrices as text: from ``np.savetxt``, spreadsheets, pandas, Python, JSON or MATLAB."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..._text import excerpt, without_comment
from ...errors import FormatError
from .check_matrix import Bits, as_matrix, check_shape

LABEL = re.compile(
    r"[\s#%\"'{,]*h?[_ ]?([xz])(?:[_ ](?:checks|matrix))?[\"']?\s*(?:[=:,;]+|$)", re.IGNORECASE
)
_MENTION = re.compile(r"\b[Hh]_?([xXzZ])\b|\b([XZ])\b")
_NUMBERS = re.compile(r"[-+0-9eE.\s,;]*")
_BITS = re.compile(r"\s*[01][01\s,;]+")
_OVER_GF4 = re.compile(r"[01\s,;]*[23][0-3\s,;]*")
_OF_GENERATORS = re.compile(r"[|=:+^ωIXYZ]|\b[dDw]\b")
_NAME = re.compile(r"[^\W\d]+[ _]?[0-9]+")
_DECORATION = re.compile(r"^\s*[Hh] *=|(np\.|numpy\.)?(array|matrix)\(|dtype=[\w.]+|[\[\](){}\"']")


class Matrices(NamedTuple):
    """One matrix or two, and their letters if the file gives them: "x", "z" or "xz"."""

    parts: list[Bits]
    labels: str = ""


@dataclass
class _Block:
    """The rows of one matrix, each with its line.

    Attributes:
        label: Its letter, if it has a name such as Hx.
        hint: The letter that a comment above it mentions.
    """

    label: str = ""
    hint: str = ""
    header: list[str] | None = None
    rows: list[tuple[int, str]] = field(default_factory=list)


def read_text(text: str) -> Matrices | None:
    """The matrices in a text, or None if it is rather a file of generators."""
    blocks = _blocks(text)
    rows = [row for block in blocks for _, row in block.rows]
    if not rows or not (all(map(_NUMBERS.fullmatch, rows)) or any(map(_BITS.fullmatch, rows))):
        return None
    if any(_OF_GENERATORS.search(row) for row in rows if not _NUMBERS.fullmatch(row)):
        return None
    if not (blocks[0].header or _has_row_numbers(blocks[0])) and any(
        map(_OVER_GF4.fullmatch, rows)
    ):
        return None
    for letters in ([block.label for block in blocks], [block.hint for block in blocks]):
        if sorted(letters) == ["x", "z"]:
            return Matrices(list(map(_as_bits, blocks[:: 1 if letters[0] == "x" else -1])), "xz")
    if len(blocks) > 1 and any(block.label for block in blocks):
        raise FormatError("a file with a matrix called Hx or Hz needs exactly one of each")
    if len(blocks) > 2:  # The empty lines are only spacing.
        blocks = [_Block(header=blocks[0].header, rows=[row for b in blocks for row in b.rows])]
    parts, names = list(map(_as_bits, blocks)), "".join(n[:1] for n in blocks[0].header or ())
    if len(parts) == 1 and names.lower() == "z" * (half := parts[0].shape[1] // 2) + "x" * half:
        return Matrices([parts[0][:, half:], parts[0][:, :half]], "xz")
    return Matrices(parts, blocks[0].label)


def _blocks(text: str) -> list[_Block]:
    """A label, an empty line, or a comment that mentions X or Z, begins another matrix."""
    text = re.sub(r"\]\s*,?\s*(?=[\"']h?_?[xz][\"'])", "]\n", text, flags=re.IGNORECASE)
    text = re.sub(r"\]\s*\]\s*,\s*\[\s*\[", "]]\n\n[[", text)
    text = re.sub(r"\b(True|TRUE|true)\b", "1", re.sub(r"\b(False|FALSE|false)\b", "0", text))
    blocks = [_Block()]
    # MATLAB has one pair of brackets, within which the end of a line ends a row.
    lines = text.split("\n")
    for number, line in _joined(lines) if re.search(r"\[\s*\[", text) else enumerate(lines, 1):
        comment = line if line.lstrip().startswith(("#", "%")) else ""
        mentioned = {"".join(found).lower() for found in _MENTION.findall(comment)}
        if label := LABEL.match(line):
            blocks.append(_Block(label[1].lower(), label[1].lower()))
            line = line[label.end() :]
        elif len(mentioned) == 1 and not blocks[-1].label:
            blocks.append(_Block(hint=mentioned.pop()))
        elif not line.strip(" \t,;") and blocks[-1].rows and not blocks[-1].label:
            blocks.append(_Block())
        for row in _rows("" if comment else without_comment(line)):
            if not blocks[-1].rows and _is_header(_cells(row)):
                blocks[-1].header = _cells(row)
            else:
                blocks[-1].rows.append((number, row))
    return [block for block in blocks if block.rows]


def _joined(lines: list[str]) -> Iterator[tuple[int, str]]:
    """Each line with its number. NumPy and JSON spread a row in brackets over several lines."""
    first, row = 0, ""
    for number, line in enumerate(lines, 1):
        first, row = (first, f"{row} {line}") if row else (number, line)
        is_open = row.rfind("[") > row.rfind("]") and "#" not in line and ";" not in line
        if not is_open:
            yield first, row
            row = ""
    if row:
        yield first, row


def _rows(line: str) -> Iterator[str]:
    """The rows on one line, without brackets."""
    # Between cells, a semicolon is a spreadsheet's. Between runs of cells it is MATLAB's.
    has_runs = re.search(r"[01][ ,]+[01]", line) and not _has_decimal_commas(line)
    has_brackets = bool(re.search(r"[\[\]{}]", line))
    for piece in re.split(r"[\]}][\s,;]*[\[{]" + "|;" * bool(has_runs), line):
        row = _DECORATION.sub("", piece).rstrip(" \t,;")
        if row.strip():
            yield row.strip() if has_brackets else row


def _has_decimal_commas(row: str) -> bool:
    return bool(re.fullmatch(r"\s*[01],0+([;\t ]+[01],0+)+[;\s]*", row))


def _cells(row: str) -> list[str]:
    if _has_decimal_commas(row):
        return re.split(r"[;\t ]+", row.strip().replace(",", "."))
    if "\t" in row.strip() and not re.search("[,;]", row):
        return [cell.strip() for cell in row.split("\t")]
    return re.split(r"\s*[,;]\s*|\s+", row.strip())


def _is_header(cells: list[str]) -> bool:
    """Whether these are the names of columns, as pandas writes them."""
    names = cells[1:] if not cells[0] else cells
    is_numbered = names == [str(column) for column in range(len(names))]
    return len(names) > 2 and (is_numbered or all(map(_NAME.fullmatch, names)))


def _has_row_numbers(block: _Block) -> bool:
    """Whether the first column is pandas' index. Without a header, two rows cannot show that."""
    if block.header:
        return len(_cells(block.rows[0][1])) == len(list(filter(None, block.header))) + 1
    firsts = [_cells(row)[0] for _, row in block.rows]
    return len(firsts) > 2 and firsts == [str(row) for row in range(len(firsts))]


def _as_bits(block: _Block) -> Bits:
    skipped, table = int(_has_row_numbers(block)), []
    for number, row in block.rows:
        cells = _cells(row)[skipped:]
        if len(cells) == 1 and cells[0].isdigit():
            cells = list(cells[0])
        check_shape((len(block.rows), len(cells)))
        try:
            table.append(np.array(cells, float))
        except ValueError:
            raise FormatError(f"line {number}: {excerpt(row)} is not a row of numbers") from None
        if len(cells) != len(table[0]):
            raise FormatError(
                f"line {number}: the row has {len(cells)} entries, the first has {len(table[0])}"
            )
    return as_matrix(np.array(table))
