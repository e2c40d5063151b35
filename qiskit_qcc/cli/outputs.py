"""Tables, pictures and files."""

from __future__ import annotations

import errno
import io
import math
import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ..errors import QCCError

# A command's result twice: as data for JSON, and as text.
Reply = tuple[Any, str]
PICTURES = ("png", "svg", "pdf")


def table(header: Sequence[str], rows: Sequence[Sequence[Any]]) -> str:
    """Columns of text, aligned on the left."""
    lines = [list(header), *([str(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)


def result_data(result: Any) -> dict[str, Any]:
    """A `Result` for JSON, which has null for the rate of no qubits."""
    data = {
        "shots": result.shots,
        "word_errors": result.word_errors,
        "word_error_rate": result.word_error_rate,
        "word_error_interval": result.word_error_interval(),
        "qubit_errors": int(result.qubit_errors.sum()),
        "qubit_error_rate": result.qubit_error_rate,
        "qubit_error_interval": result.qubit_error_interval(),
        "pauli_errors": dict(zip("XYZ", result.pauli_errors, strict=True)),
        "kept": result.kept,
    } | {
        name: getattr(result, name) for name in ("pair_yield", "fidelity") if hasattr(result, name)
    }
    return {
        name: None if isinstance(value, float) and math.isnan(value) else value
        for name, value in data.items()
    }


def rate_cells(result: Any) -> list[str]:
    """The error rate per logical qubit, and its interval."""
    return [
        f"{result.qubit_error_rate:#.3g}",
        "{:#.3g} to {:#.3g}".format(*result.qubit_error_interval()),
    ]


def memory_data(result: Any) -> dict[str, Any]:
    """A `MemoryResult` for JSON, which has null for the hits of no failures."""
    names = (
        *("shots", "rounds", "num_qubits", "qubits_per_logical_qubit", "has_perfect_ends"),
        *("failures", "z_failures", "x_failures", "failures_per_round"),
        *("kept", "z_dropped", "x_dropped"),
    )
    data = {name: getattr(result, name) for name in names} | {
        "failure_interval": result.failure_interval(),
        "is_lower_bound": result.is_lower_bound,
        "hits_per_failure": result.hits_per_failure if result.failures else None,
        "hits_per_round": result.hits_per_round,
    }
    rates = ("failures_per_round", "failure_interval", "hits_per_round")
    return data | dict.fromkeys(rates if math.isnan(result.failures_per_round) else ())


def memory_cells(result: Any) -> dict[str, str]:
    """The figures of a `MemoryResult`, under their headings."""
    rate = f"{'at least ' * result.is_lower_bound}{result.failures_per_round:.3g}"
    return {
        "qubits per logical": f"{result.qubits_per_logical_qubit:.4g}",
        "ends": "perfect" if result.has_perfect_ends else "noisy",
        "shots per basis": str(result.shots),
        "failures": str(result.failures),
        "per qubit per round": rate.replace("nan", "none, since a basis kept no shot"),
        "95% interval": "{:.3g} to {:.3g}".format(*result.failure_interval()),
        "hits per failure": f"{result.hits_per_failure:.3g}" if result.failures else "",
    }


def check_writable(path: str | None, replace: bool) -> None:
    """Fail before the work, not after it."""
    if path is None:
        return
    if not Path(path).parent.is_dir():
        raise FileNotFoundError(errno.ENOENT, "no such folder", str(Path(path).parent))
    if Path(path).is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), path)
    if Path(path).is_file() and not replace:
        raise FileExistsError(errno.EEXIST, "the file exists; add --force to replace it", path)


def picture_format(path: str) -> str:
    """The format that a picture's name asks for."""
    suffix = Path(path).suffix.lower().removeprefix(".")
    if suffix not in PICTURES:
        raise QCCError(f"{path}: a picture's name must end in .png, .svg or .pdf")
    return suffix


def picture(draw: Callable[[], Any], format: str) -> bytes:
    """The file for the axes that ``draw`` returns."""
    import matplotlib

    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    figure, buffer = draw().figure, io.BytesIO()
    figure.savefig(buffer, format=format, dpi=min(150, 12_000 / max(figure.get_size_inches())))
    plt.close(figure)
    return buffer.getvalue()
