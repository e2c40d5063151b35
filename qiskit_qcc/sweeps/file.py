"""The sweep file: CSV with one row per batch, to which rows are only ever added.

Spreadsheets round numbers and turn names into dates. So the settings are read from one cell of
JSON, and a checksum at the end of each row shows whether its counts are whole.
"""

from __future__ import annotations

import csv
import io
import json
import os
import re
import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import reduce
from operator import add
from typing import IO, Any

import numpy as np

from .. import __version__
from .._text import PathLike, as_path, decode, encoding_of, excerpt, read_bytes
from ..errors import FormatError, QCCError, warn
from ..memory.result import MemoryResult
from ..simulation.result import DistillationResult, Result
from .memory_task import MemoryTask
from .point import SweepPoint
from .task import AnyTask, task_from_text

FORMAT_VERSION = 4
MAX_FILE_BYTES = 2**30
_COUNTS = (
    "batch",
    "first_qubit",
    "shots",
    "word_errors",
    "x_errors",
    "y_errors",
    "z_errors",
    "squared_errors",
)
_NEEDED = ("format_version", "task", *_COUNTS, "errors_by_qubit", "checksum")
COLUMNS = (
    *("format_version", "code", "frames", "logical_qubits", "p", "decoder"),
    *_COUNTS,
    *("qubit_errors", "errors_by_qubit", "task", "package", "checksum"),
)
# A spreadsheet's cell holds 32,767 characters, so the counts of a long stream take several rows.
_QUBITS_PER_ROW = 2_000
_FORMULA_STARTS = ("=", "+", "-", "@", "'")


@dataclass
class Series:
    """The saved batches of one task. Their results are all of one class."""

    label: str
    batches: dict[int, Any] = field(default_factory=dict)

    def point(self, text: str) -> SweepPoint:
        """All batches together."""
        settings, result = json.loads(text), reduce(add, self.batches.values())
        if "noisy_pairs" in settings:
            result = DistillationResult.of(result, settings["noisy_pairs"])
        return SweepPoint(self.label, settings, result)


def load_sweep(path: PathLike) -> list[SweepPoint]:
    """The points in a sweep's file. A half-written last line is passed over."""
    return [series.point(text) for text, series in SweepFile(path).read().items()]


class SweepFile:
    """Reads a sweep's file, and adds rows in whatever form a spreadsheet has left it."""

    def __init__(self, path: PathLike) -> None:
        self.path = as_path(path)
        self._columns: list[str] = []
        self._encoding, self._delimiter = "utf-8", ","
        self._whole_bytes, self._needs_newline = 0, False
        self._file: IO[bytes] | None = None
        self._is_ours = False

    def open(self) -> dict[str, Series]:
        """Lock the file for this process, creating it if need be, and return what it holds."""
        is_new = not os.path.lexists(self.path)
        self._file = self.path.open("ab", buffering=0)
        if os.name == "posix":
            import fcntl

            try:
                fcntl.flock(self._file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise QCCError(f"{self.path} is being written by another sweep") from None
            except OSError as error:  # Many network and cluster file systems have no locks.
                warn(
                    UserWarning,
                    f"{self.path} cannot be locked ({error.strerror}). The sweep goes on, but "
                    "start no other on this file: they would erase each other's rows",
                )
        self._is_ours = is_new
        return self.read()

    def close(self) -> None:
        """Let go of the file. One that was made here and got no row is removed."""
        if self._file:
            is_empty = not os.fstat(self._file.fileno()).st_size
            self._file.close()
            if self._is_ours and is_empty:
                self.path.unlink(missing_ok=True)

    def read(self) -> dict[str, Series]:
        """The batches that were saved whole, by the text of their task."""
        data = read_bytes(self.path, MAX_FILE_BYTES)
        try:
            return _assemble(self._rows(data))
        except FormatError as error:
            raise FormatError(f"{self.path}: {error}") from None

    def _rows(self, data: bytes) -> Iterator[dict[str, Any]]:
        if ",".join(COLUMNS).encode().startswith(data):
            return  # Nothing but the start of the header was written.
        self._encoding = encoding_of(data)
        ends = [end.encode(self._encoding) for end in "\n\r"]
        self._whole_bytes = max(
            (data.rfind(end) + len(end) for end in ends if end in data), default=len(data)
        )
        lines = decode(data[: self._whole_bytes], self._encoding).split("\n")
        self._needs_newline = bool(lines[-1])
        header = next(
            (i for i, line in enumerate(lines[:20]) if "format_version" in line.lower()), None
        )
        if header is None:
            raise FormatError("this is not a sweep's file: it has no column format_version")
        self._delimiter = max(",;\t|", key=lines[header].count)
        self._columns = [name.strip().lower() for name in self._cells(lines[header])]
        if missing := [name for name in _NEEDED if self._columns.count(name) != 1]:
            raise FormatError(f"line {header + 1}: the file needs exactly one column {missing[0]}")
        for number, line in enumerate(lines[header + 1 :], header + 2):
            if re.search(r"[^\s,;|\"]", line) and line != lines[header]:
                yield self._parse(line, number)
        # A last line without an end is kept if it is whole, and was cut off by a crash if not.
        try:
            last = self._parse(decode(data[self._whole_bytes :], self._encoding), len(lines))
        except FormatError:
            return
        self._whole_bytes, self._needs_newline = len(data), True
        yield last

    def _cells(self, line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True), [])
        except csv.Error as error:
            raise FormatError(f"a line is not CSV: {error}") from None

    def _parse(self, line: str, number: int) -> dict[str, Any]:
        row: dict[str, Any] = dict(
            zip(self._columns, map(str.strip, self._cells(line)), strict=False)
        )
        try:
            if (version := _whole_number(row, "format_version")) > FORMAT_VERSION:
                raise ValueError(
                    f"it has format version {version}, and the newest known is {FORMAT_VERSION}"
                )
            row |= {name: _whole_number(row, name) for name in _COUNTS}
            row["task"], row["line"] = _task(row["task"]), number
            if version != row["task"].format_version:
                raise ValueError(f"it has format version {version}, but its task is of another")
            cells = [cell.partition("/") for cell in row["errors_by_qubit"].strip("[]").split()]
            row["errors_by_qubit"] = [int(errors) for errors, _, _ in cells]
            row["kept_by_qubit"] = [int(kept) for _, slash, kept in cells if slash]
            if row["checksum"].lower() != _checksum(row):
                raise ValueError("its counts or its task were changed: the checksum does not match")
        except KeyError as error:
            raise FormatError(f"line {number} has no {error}") from None
        except ValueError as error:
            raise FormatError(f"line {number} cannot be read: {error}") from None
        return row

    def append(self, label: str, task: AnyTask, batch: int, result: Result | MemoryResult) -> None:
        """Add one batch, and see that it has reached the disk."""
        assert self._file, "open() comes first"
        text = io.StringIO()
        writer = csv.DictWriter(
            text,
            self._columns or COLUMNS,
            delimiter=self._delimiter,
            extrasaction="ignore",
            lineterminator="\n",
        )
        text.write("\n" * self._needs_newline)
        if not self._columns:
            writer.writeheader()
        writer.writerows(_to_rows(label, task, batch, _in_columns(result)))
        data = memoryview(text.getvalue().encode(self._encoding, "replace"))
        try:
            self._file.truncate(self._whole_bytes)
            written = 0
            while written < len(data):
                written += self._file.write(data[written:])
            os.fsync(self._file.fileno())
        except OSError as error:
            raise OSError(
                error.errno,
                f"{error.strerror}; what was saved is intact, and the same sweep goes on from it",
                str(self.path),
            ) from None
        self._columns, self._needs_newline = self._columns or list(COLUMNS), False
        self._whole_bytes += len(data)


def _whole_number(row: dict[str, Any], name: str) -> int:
    """A count, with any thousands separators or zero decimals that a spreadsheet gave it."""
    digits = re.sub(r"[.,](0{1,2}|0{4,})$|[\s.,']", "", row[name])
    if not re.fullmatch("[0-9]{1,30}", digits):
        raise ValueError(f"{name} is {excerpt(row[name])}, not a whole number")
    return int(digits)


def _task(text: str) -> AnyTask:
    try:
        return task_from_text(text)
    except (ValueError, TypeError, RecursionError):
        raise ValueError(f"its task, {excerpt(text)}, is not the JSON that was saved") from None


def _checksum(row: dict[str, Any]) -> str:
    content = [row["task"].text, [row[name] for name in _COUNTS], row["errors_by_qubit"]]
    content += row["kept_by_qubit"]
    return f"crc{zlib.crc32(json.dumps(content).encode()):08x}"


def _in_columns(result: Result | MemoryResult) -> Result:
    """A memory's counts in a link's columns, which older files have too. Basis Z sees X errors.

    If shots were dropped, the kept ones are those of both bases together, and ``squared_errors``,
    which a memory has no use for, is the dropped ones of basis Z.
    """
    if isinstance(result, Result):
        return result
    paulis = (result.z_failures, 0, result.x_failures)
    counts = Result(result.shots, result.failures, result.qubit_hits, paulis, 0)
    if result.kept == 1:
        return counts
    kept = np.full(len(result.qubit_hits), 2 * result.shots - result.z_dropped - result.x_dropped)
    return replace(counts, squared_errors=result.z_dropped, kept_qubits=kept)


def _from_columns(task: AnyTask, counts: Result) -> Result | MemoryResult:
    """The inverse of `_in_columns`."""
    if not isinstance(task, MemoryTask):
        return counts
    if not task.schedule:
        raise FormatError("the task of a memory has no schedule")
    dropped = 0 if counts.kept_qubits is None else 2 * counts.shots - int(counts.kept_qubits[0])
    return MemoryResult(
        counts.shots,
        task.rounds,
        task.schedule["num_qubits"],
        z_failures=counts.pauli_errors[0],
        x_failures=counts.pauli_errors[2],
        qubit_hits=counts.qubit_errors,
        has_perfect_ends=task.schedule["has_perfect_ends"],
        z_dropped=counts.squared_errors,
        x_dropped=dropped - counts.squared_errors,
    )


def _to_rows(label: str, task: AnyTask, batch: int, result: Result) -> Iterator[dict[str, Any]]:
    label = "".join(character if character.isprintable() else " " for character in label).strip()
    totals = [result.shots, result.word_errors, *result.pauli_errors, result.squared_errors]
    all_kept = [] if result.kept_qubits is None else result.kept_qubits.tolist()
    step = _QUBITS_PER_ROW // 2 if all_kept else _QUBITS_PER_ROW
    for first in range(0, len(result.qubit_errors), step):
        counts, kept = (
            result.qubit_errors[first : first + step].tolist(),
            all_kept[first : first + step],
        )
        cells = map("{}/{}".format, counts, kept) if kept else map(str, counts)
        # The totals stand in the first row only, so that sums over rows are right.
        row: dict[str, Any] = dict(
            zip(_COUNTS, [batch, first, *(0 if first else t for t in totals)], strict=True)
        )
        row |= {"task": task, "errors_by_qubit": counts, "kept_by_qubit": kept}
        yield row | {
            "format_version": task.format_version,
            "code": "'" * label.startswith(_FORMULA_STARTS) + label,
            "frames": task.frames,
            "logical_qubits": len(result.qubit_errors),
            "p": f"{task.p:.12g}",
            "decoder": task.decoder,
            "qubit_errors": sum(counts),
            "errors_by_qubit": f"[{' '.join(cells)}]",
            "task": task.text,
            "package": f"qiskit-qcc {__version__}",
            "checksum": _checksum(row),
        }


def _assemble(rows: Iterator[dict[str, Any]]) -> dict[str, Series]:
    """Join the rows of each batch. A row that stands twice counts once."""
    parts: dict[tuple[str, int], dict[int, dict[str, Any]]] = {}
    for row in rows:
        batch = parts.setdefault((row["task"].text, row["batch"]), {})
        earlier = batch.get(row["first_qubit"])
        if earlier and earlier["checksum"] != row["checksum"] and _is_whole(batch):
            raise FormatError(
                f"lines {earlier['line']} and {row['line']} give different counts for one batch"
            )
        batch[row["first_qubit"]] = row
    found: dict[str, Series] = {}
    for (text, number), batch in parts.items():
        if _is_whole(batch):
            first = batch[0]
            counts = np.concatenate([batch[start]["errors_by_qubit"] for start in sorted(batch)])
            kept = [count for start in sorted(batch) for count in batch[start]["kept_by_qubit"]]
            paulis = (first["x_errors"], first["y_errors"], first["z_errors"])
            series = found.setdefault(text, Series(first.get("code", "").removeprefix("'")))
            result = Result(
                first["shots"],
                first["word_errors"],
                counts,
                paulis,
                first["squared_errors"],
                kept_qubits=np.array(kept) if kept else None,
            )
            series.batches[number] = _from_columns(first["task"], result)
    return found


def _is_whole(batch: dict[int, dict[str, Any]]) -> bool:
    listed = sum(len(row["errors_by_qubit"]) for row in batch.values())
    return 0 in batch and listed == batch[0]["task"].num_logical_qubits
