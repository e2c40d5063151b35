"""The lines of a code file: its settings, labels and brackets, and the frame size they give."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from ..._text import PathLike, excerpt, read_bytes, without_comment
from ...algebra.stabilizer import MAX_BLOCK_QUBITS, MAX_CHECKS
from ...errors import FormatError, QCCError, check_count
from .check_matrix import BlockChecks, only_reading
from .gf4 import has_omega
from .matrix_file import MAX_FILE_BYTES, read_matrices
from .matrix_text import Matrices
from .parsing import Generator, is_sum, parse_generator
from .rows import is_bits, is_row, mixes_separators, parse_row

MAX_CHARACTERS = 2**23

_NAMED = re.compile(r"([^\W_][\w(){}\[\]^ ,]{0,30}?) *(?::=|[=:])(.*)")
# Labels that need no = after them: 1. and 1) and (1), and g1 in a column of its own.
_LISTED = re.compile(r"(\(?[0-9]{1,3}[.)]|[gGMSsHh]_?[0-9]{1,3})[\s,;]+(\S.*)")
_INDEXED = re.compile(r"([^\W\d]*)[0-9₀-₉]+[a-z]?")
_UNINDEXED = re.compile(r"[gmsh][xz]?|generators?|stabili[sz]ers?|checks?")
_LETTERS = re.compile("[IXYZixyz_]+")
_SEVERAL = (
    "it is unclear whether this is one generator or several; write one per line, and mark its "
    "frames with | if you like"
)


@dataclass
class _Content:
    """What the lines of a file say, before any generator is read."""

    rows: list[tuple[int, str]] = field(default_factory=list)  # Each with its line.
    sizes: dict[int, int] = field(default_factory=dict)  # n -> the line that first says so
    says_gf4: bool = False

    def add(self, number: int, line: str) -> None:
        line = re.sub("[\"']", "", without_comment(line)).strip().strip(",;").strip()
        is_list = is_one = False
        if named := _NAMED.fullmatch(line) or _LISTED.fullmatch(line):
            name, line = named[1].strip(), named[2].strip().lstrip(",;").strip()
            if name.lower() == "n":
                self.sizes.setdefault(_frame_size(line), number)
                return
            if name.lower() == "field":
                self.says_gf4 = _checked_field(line)
                return
            is_one = _is_indexed(name, line)
            is_list = not is_one
        rows = _split_rows(line, is_list or "[" in line or "]" in line)
        if is_one and len(rows) > 1:
            raise FormatError(_SEVERAL)
        self.rows += [(number, row) for row in rows]
        check_count("the number of generators", len(self.rows), least=0, most=MAX_CHECKS)


def read_code(
    path: PathLike, z_path: PathLike | None, layout: str | None
) -> BlockChecks | tuple[list[Generator], int]:
    """The checks in one file of matrices or two, or else generators and their frame size."""
    contents = []
    for each in [path] if z_path is None else [path, z_path]:
        data = read_bytes(each, MAX_FILE_BYTES)
        with _within(str(each)):
            contents.append(content := read_matrices(data))
            if isinstance(content, str) and (z_path is not None or layout is not None):
                raise FormatError(
                    "with a layout or a second file, a text must hold only rows of 0 and 1, "
                    "comments after #, and the labels Hx and Hz"
                )
    with _within(str(path)):
        if isinstance(content, str):
            return parse_code_file(content)
        files = [each for each in contents if isinstance(each, Matrices)]
        if files[0].labels == "z" or files[-1].labels == "x":
            files.reverse()
        parts, labels = [part for each in files for part in each.parts], [f.labels for f in files]
        if len(parts) > 2 or (z_path is not None and labels[0] == labels[1] != ""):
            raise FormatError("of two files, one must hold Hx alone, and the other Hz")
        if labels in (["x"], ["z"]) and layout != "same":
            raise FormatError(
                f"the file has only H{labels[0]}; give one of each, in one file or two"
            )
        return only_reading(parts, len(parts) == 2 and (z_path is not None or any(labels)), layout)


def parse_code_file(text: str) -> tuple[list[Generator], int]:
    """The generators of a code file, and its frame size."""
    check_count("the size of a file of generators", len(text), least=0, most=MAX_CHARACTERS)
    content = _Content()
    for number, line in enumerate(text.split("\n"), 1):
        with _within(f"line {number}"):
            content.add(number, line)
    if not content.rows:
        raise FormatError("the file has no generators")
    found = _generators(content)
    sizes = dict(content.sizes)
    if not content.says_gf4 and all(is_bits(row) for _, row in content.rows):
        found = _as_check_matrix(found, sizes)
    for number, generator in found:
        if generator.n:
            sizes[generator.n] = min(number, sizes.get(generator.n, number))
    n = _only_size(sizes)
    for number, row in content.rows:
        lengths = [] if is_sum(row) else [len(run) for run in _LETTERS.findall(row)]
        if len(lengths) > 1 and min(lengths) == max(lengths) > n:
            raise FormatError(f"line {number}: {_SEVERAL}")
    return [generator for _, generator in found], n


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except QCCError as error:
        raise type(error)(f"{place}: {error}") from None


def _frame_size(value: str) -> int:
    if not re.fullmatch("[0-9]+", value):
        raise FormatError(f"n must be a whole number, not {excerpt(value)}")
    return check_count("n", int(value.lstrip("0")[:30] or 0), least=2, most=MAX_BLOCK_QUBITS)


def _checked_field(value: str) -> bool:
    """Whether the value names GF(4), and not GF(2)."""
    order = re.fullmatch(r"(?:g?f)?[_( ]*([24])[) ]*", value.lower())
    if not order:
        raise FormatError(f"the field is GF(2) or GF(4), not {excerpt(value)}")
    return order[1] == "4"


def _is_indexed(name: str, value: str) -> bool:
    """Whether a label names one generator, as g1 does, and not all, as S may. Refuses others."""
    plain = re.sub(r"\(d\)$|[\W_]", "", name.lower())
    indexed = _INDEXED.fullmatch(plain)
    if re.match("[xyz]|l[xyz0-9]|e[0-9]|.*logical|err", plain):
        raise FormatError(
            f"{excerpt(name)} could label a generator, or another operator or half of a matrix; "
            "call generators g1, g2 and so on, and put # before other lines"
        )
    if (value.isdigit() and len(value) < 3) or not (indexed or _UNINDEXED.fullmatch(plain)):
        raise FormatError(
            f"unknown setting {excerpt(name)}: there are n and field, and labels such as g1; put "
            "# before a remark"
        )
    if indexed and not value:
        raise FormatError(f"{excerpt(name)} has no generator after it")
    return bool(indexed)


def _split_rows(line: str, is_list: bool) -> list[str]:
    """The generators on a line, without square brackets. A matrix may have several rows on it."""
    parts = re.split(r"(?<=\])[\s,;]*(?=[-+−–]?\[)", line)
    rows = [row for part in parts if (row := _unwrapped(part))]
    if is_list and len(rows) == 1:
        pieces = re.split(";" if is_row(rows[0]) else "[,;]", rows[0])
        if all("|" in piece for piece in pieces):
            rows = [piece.strip() for piece in pieces]
    could_be_frames = len(rows) > 1 and "|" not in line and not re.match(r"\[\s*\[", line)
    if could_be_frames or any(_could_be_several(row, is_list) for row in rows):
        raise FormatError(_SEVERAL)
    return rows


def _could_be_several(row: str, is_list: bool) -> bool:
    if is_row(row):
        return (is_list or "|" not in row) and mixes_separators(row)
    if not is_list or is_sum(row) or "|" in row:
        return False
    runs = _LETTERS.findall(row)
    return len(runs) > 1 and max(map(len, runs)) > 1


def _unwrapped(row: str) -> str:
    """A row without the brackets at its ends and beside its bar, but with its sign."""
    row = row.lstrip("[ \t").rstrip("],; \t")
    row = re.sub(r"^([-+−–]) *\[", r"\1", row)
    row = re.sub(r"\] *\| *\[", "|", row)
    # Sums and rows of polynomials may hold round brackets of their own, and see to them.
    if not is_row(row) and not is_sum(row):
        row = re.sub(r"^([-+−–]?) *\((.*)\)$", r"\1\2", row)
    return row


def _generators(content: _Content) -> list[tuple[int, Generator]]:
    """Each generator with its line."""
    uses_omega = any(is_row(row) and has_omega(row) for _, row in content.rows)
    found: list[tuple[int, Generator]] = []
    for number, row in content.rows:
        with _within(f"line {number}"):
            if is_row(row):
                generators = parse_row(row, content.says_gf4, uses_omega)
            else:
                generators = [parse_generator(row)]
            if len(generators) > 1 and any(earlier in generators for _, earlier in found):
                raise FormatError(
                    "a row over GF(4) stands for its multiples too, and one of those came before; "
                    "leave this row out, or for one generator per row, write letters"
                )
        found += [(number, generator) for generator in generators]
    return found


def _as_check_matrix(
    found: list[tuple[int, Generator]], stated: dict[int, int]
) -> list[tuple[int, Generator]]:
    """Rows of bits are one frame, unless the file states a shorter one."""
    (first, top), *others = found
    for number, generator in others:
        if generator.n != top.n:
            raise FormatError(
                f"line {number}: the row has {generator.n} qubits, but that on line {first} has "
                f"{top.n}"
            )
    if stated and max(stated) < (top.n or 0):
        return [(number, replace(generator, n=None)) for number, generator in found]
    return found


def _only_size(sizes: dict[int, int]) -> int:
    if len(sizes) > 1:
        (first, here), (second, there) = sorted(sizes.items(), key=lambda size: size[1])[:2]
        raise FormatError(f"line {there}: n is {second} here, but {first} on line {here}")
    if not sizes:
        raise FormatError(
            "the frame size is missing: add a line such as 'n = 3', or mark frames as in XXX|XZY"
        )
    return next(iter(sizes))
