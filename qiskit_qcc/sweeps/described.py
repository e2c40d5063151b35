"""Codes as the plain data that a task holds, and back."""

from __future__ import annotations

from typing import Any

from ..codes.code import ConvolutionalCode
from ..codes.stream import Stream
from ..codes.turbo import TurboCode
from ..errors import QCCError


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
    return label, {"n": code.n, "generators": code.generators, **options}


def described_stream(described: dict[str, Any], frames: int) -> Stream:
    """The stream of that length, from what `describe_code` kept of a code or a stream."""
    options = dict(described)
    return ConvolutionalCode(options.pop("generators"), options.pop("n")).stream(frames, **options)
