"""Published codes and seed transformations, by name, with their credit.

>>> get("fgg-gf4-1").generators
['XXXXZY', 'ZZZZYX']
>>> entry("fgg-gf4-1")["source"]
'Forney, Grassl, Guha, arXiv:quant-ph/0511016'
"""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from importlib import resources
from typing import Any

import numpy as np

from ..algebra import words
from ..algebra.gf2 import Span
from ..algebra.stabilizer import MAX_FRAME_QUBITS
from ..errors import CodeError
from .code import ConvolutionalCode, SeedTransformation
from .families import ScheduledCheck, bicycle_code, surface_code

_FAMILIES: dict[str, Callable[..., Iterable[ScheduledCheck]]] = {
    "surface": surface_code,
    "bicycle": bicycle_code,
}


def _entries() -> dict[str, dict[str, Any]]:
    text = resources.files(__package__).joinpath("catalog.json").read_text(encoding="utf-8")
    return {record["name"]: record for record in json.loads(text)}


def _written_out(record: dict[str, Any]) -> dict[str, Any]:
    """The record with the checks and the layers of its family, if it names one."""
    if "family" not in record:
        return record
    checks = list(_FAMILIES[record["family"]](**record["parameters"]))
    qubits = range(record["n"])
    return record | {
        "generators": [
            "".join(own if q in gates else "I" for q in qubits) for own, gates in checks
        ],
        "layers": [[gates[qubit] for qubit in sorted(gates)] for _, gates in checks],
    }


def standard_layers(n: int, checks: Sequence[int]) -> list[list[int]] | None:
    """The layers of each check, if all are those of an entry that has a standard schedule."""
    for record in _entries().values():
        if record["n"] == n and "layers" in (record := _written_out(record)):
            rows = map(words.from_letters, record["generators"])
            known = dict(zip(rows, record["layers"], strict=True))
            if known.keys() >= set(checks) and not any(map(Span(checks).reduce, known)):
                return [known[check] for check in checks]
    return None


def is_one_block(code: ConvolutionalCode) -> bool:
    """Whether a memory takes this code as one block, whatever length other codes are given."""
    return code.n > MAX_FRAME_QUBITS or (
        "family" in _entries().get(code.name, ()) and code == get(code.name)
    )


def names() -> list[str]:
    """The names of all entries that have a code."""
    return [name for name, record in _entries().items() if {"generators", "family"} & set(record)]


def seed_names() -> list[str]:
    """The names of all entries that have a seed. Those with ebits, or with k = n, have no code."""
    return [name for name, record in _entries().items() if "seed" in record]


def entry(name: str) -> dict[str, Any]:
    """The record of an entry: its generators, ``source``, ``origin`` and reference ``figures``."""
    entries = _entries()
    if not isinstance(name, str) or name not in entries:
        codes = names()
        only_seeds = [other for other in seed_names() if other not in codes]
        raise CodeError(
            f"the catalog has no {name!r}; it has the codes {', '.join(codes)}, and for turbo "
            f"codes also {', '.join(only_seeds)}. For a file, use ConvolutionalCode.from_file"
        )
    return _written_out(entries[name])


def get(name: str) -> ConvolutionalCode:
    """The code of that name."""
    record = entry(name)
    if "generators" not in record:
        raise CodeError(
            f"{name!r} has ebits or k = n, so it has no code; it is a seed for turbo codes"
        )
    if "family" in record:
        letters = np.array([list(row) for row in record["generators"]])
        code = ConvolutionalCode.from_check_matrix(np.hstack([letters == "X", letters == "Z"]))
        code.name = name
        return code
    return ConvolutionalCode(record["generators"], record["n"], name=name)


def seed(name: str) -> SeedTransformation:
    """The seed transformation of that name. Only entries with a ``seed`` have one."""
    record = entry(name)
    if "seed" not in record:
        seeds = ", ".join(seed_names())
        raise CodeError(f"{name!r} is a code, not a seed transformation; the seeds are {seeds}")
    return SeedTransformation.from_integers(n=record["n"], name=name, **record["seed"])
