"""Published codes and seed transformations, by name, with their credit.

>>> get("fgg-gf4-1").generators
['XXXXZY', 'ZZZZYX']
>>> entry("fgg-gf4-1")["source"]
'Forney, Grassl, Guha, arXiv:quant-ph/0511016'
"""

from __future__ import annotations

import json
from importlib import resources
from typing import Any

from ..errors import CodeError
from .code import ConvolutionalCode, SeedTransformation


def _entries() -> dict[str, dict[str, Any]]:
    text = resources.files(__package__).joinpath("catalog.json").read_text(encoding="utf-8")
    return {record["name"]: record for record in json.loads(text)}


def names() -> list[str]:
    """The names of all entries that have a code."""
    return [name for name, record in _entries().items() if "generators" in record]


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
    return entries[name]


def get(name: str) -> ConvolutionalCode:
    """The code of that name."""
    record = entry(name)
    if "generators" not in record:
        raise CodeError(
            f"{name!r} has ebits or k = n, so it has no code; it is a seed for turbo codes"
        )
    return ConvolutionalCode(record["generators"], record["n"], name=name)


def seed(name: str) -> SeedTransformation:
    """The seed transformation of that name. Only entries with a ``seed`` have one."""
    record = entry(name)
    if "seed" not in record:
        seeds = ", ".join(seed_names())
        raise CodeError(f"{name!r} is a code, not a seed transformation; the seeds are {seeds}")
    return SeedTransformation.from_integers(n=record["n"], name=name, **record["seed"])
