"""Codes as the plain data that a task holds, and back."""

from __future__ import annotations

import warnings
from typing import Any

from ..algebra import words
from ..algebra.stabilizer import MAX_FRAME_QUBITS
from ..codes.catalog import is_one_block
from ..codes.code import ConvolutionalCode
from ..codes.reading.parsing import Generator
from ..codes.stream import Stream
from ..codes.turbo import TurboCode
from ..errors import QCCError, check_count
from ..extraction.schedule import warn_of_redundant_checks

# With their schedule, so many stay below the longest cell that Python's CSV reader takes.
MAX_LETTERS = 10_000


def describe_code(block: Any) -> tuple[str, dict[str, Any]]:
    """A label for a code, a stream or a turbo code, and what a `Task` keeps of it."""
    if isinstance(block, TurboCode):
        seeds = {"outer": block.outer, "inner": block.inner}
        names = dict.fromkeys(s.name or f"({s.n},{s.k},{s.m})" for s in seeds.values())
        kept = {
            role: {"rows": s.to_integers(), "n": s.n, "k": s.k, "m": s.m}
            | ({"ebits": s.ebits} if s.ebits else {})
            for role, s in seeds.items()
        }
        return f"turbo {' + '.join(names)}", {**kept, "interleaver": block.seed}
    code = block.code if isinstance(block, Stream) else block
    if not isinstance(code, ConvolutionalCode):
        raise QCCError(
            "a sweep runs over codes, streams, turbo codes and catalog names, not "
            f"{type(block).__name__}"
        )
    defaults = {"encoder": "auto", "tail_biting": False, "connectivity": "all", "effort": 1}
    options = {name: getattr(block, name, default) for name, default in defaults.items()}
    if variant := getattr(block, "variant", 0):
        options["variant"] = variant
    label = code.name or f"({code.n},{code.k},{code.m})"
    if code.n > MAX_FRAME_QUBITS:
        return label, {**_described_checks(code), **options}
    return label, {"n": code.n, "generators": code.generators, **options}


def describe_memory(given: Any) -> tuple[str, dict[str, Any]]:
    """The same for a memory, which runs no encoder. A block has the entry ``block``."""
    label, described = describe_code(given)
    code = given.code if isinstance(given, Stream) else given
    if getattr(given, "block_checks", ()) or is_one_block(code):
        return label, {**_described_checks(code), "tail_biting": True, "block": True}
    warn_of_redundant_checks(code)
    return label, {name: described[name] for name in ("n", "generators", "tail_biting")}


def _described_checks(code: ConvolutionalCode) -> dict[str, Any]:
    """All given checks, by their letters that are not I, so that they fit into a cell of a file."""
    letters = sum(map(words.weight, code.given))
    check_count("the total weight of a code's checks in a sweep", letters, most=MAX_LETTERS)
    checks = ["-" * minus + words.to_terms(row) for row, minus in code.given.items()]
    return {"n": code.n, "k": code.k, "checks": checks}


def logical_qubits_per_frame(described: dict[str, Any]) -> int:
    """k, without building the code."""
    if "generators" in described:
        return int(described["n"]) - len(described["generators"])
    return int(described.get("outer", described)["k"])


def described_stream(described: dict[str, Any], frames: int) -> Stream:
    """The stream of that length, from what `describe_code` or `describe_memory` kept."""
    options = dict(described)
    n = options.pop("n")
    if "generators" in options:
        return ConvolutionalCode(options.pop("generators"), n).stream(frames, **options)
    del options["k"]
    checks = [
        Generator(words.from_terms(c.lstrip("-")), c.count("-")) for c in options.pop("checks")
    ]
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the generators are dependent")
        code = ConvolutionalCode(checks, n)
    return code.block() if options.pop("block", False) else code.stream(frames, **options)
