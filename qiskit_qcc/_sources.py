"""Noticing an edit to any source that compiled code may have been made from."""

from __future__ import annotations

import hashlib
import re
from functools import cache
from pathlib import Path

_IMPORT = re.compile(r"^from (\.+)([\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)


@cache
def source_digest(file: str) -> str:
    """A hash of a module and of all that it imports from the package, directly or not."""
    paths, digest = [Path(file)], hashlib.sha256()
    for path in paths:
        source, imported = _read(path)
        digest.update(source)
        paths += [each for each in imported if each not in paths]
    return digest.hexdigest()[:12]


@cache
def _read(path: Path) -> tuple[bytes, list[Path]]:
    source, found = path.read_bytes() if path.is_file() else b"", []
    for dots, module, names in _IMPORT.findall(source.decode()):
        place = path.parents[len(dots) - 1].joinpath(*module.split("."))
        places = [place / name for name in re.findall(r"\w+", names)] if place.is_dir() else [place]
        found += [each.with_suffix(".py") for each in places]
    return source, found
