"""What the analyses of all experiments share: their JSON files, and the reading of a result."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any, ClassVar, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.primitives import PrimitiveResult, PubResult

from .._text import PathLike, as_path, decode, excerpt, read_bytes, write_whole
from ..errors import ApproximationWarning, FormatError, QCCError, warn

MAX_FILE_BYTES = 2**28
TAG = "qcc_experiment"

SamplerResult: TypeAlias = PrimitiveResult | Sequence[PubResult]


class SavedAnalysis:
    """A dataclass of plain data, which has the fields ``tag`` and ``settings``."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    _KIND: ClassVar[str]
    _FORMAT_VERSION: ClassVar[int]
    tag: str

    def save(self, path: PathLike) -> None:
        """Write a JSON file. An existing file with other content is not overwritten."""
        head = {"format": f"qiskit-qcc {self._KIND}", "format_version": self._FORMAT_VERSION}
        data, path = json.dumps(head | asdict(self)).encode(), as_path(path)
        if len(data) > MAX_FILE_BYTES:
            raise QCCError(f"the analysis is over the limit of {MAX_FILE_BYTES:,} bytes for a file")
        if not (path.exists() and path.stat().st_size):
            write_whole(path, data)
        elif not self._is_in(path):
            raise FileExistsError(
                f"{path} holds something else, and a job may depend on it; choose another name"
            )

    def _is_in(self, path: Path) -> bool:
        try:
            return json.dumps(asdict(self.load(path))) == json.dumps(asdict(self))
        except FormatError:
            return False

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """Read a file that `save` wrote, in this release or an earlier one."""
        data = read_bytes(path, MAX_FILE_BYTES)
        try:
            content = cls._fields_in(decode(data))
            shared = {
                "tag": isinstance(content["tag"], str),
                "settings": isinstance(content["settings"], dict),
            }
            for name, is_sound in (shared | cls._soundness(content)).items():
                if not is_sound:
                    raise FormatError(f"its {name!r} is damaged")
        except QCCError as error:
            raise FormatError(f"{path} is not a saved {cls._KIND}: {error}") from None
        return cls(**content)

    @classmethod
    def _fields_in(cls, text: str) -> dict[str, Any]:
        try:
            content = json.loads(text)
        except (ValueError, RecursionError):
            raise FormatError("it is not JSON, or it was cut short") from None
        found = content.pop("format", None) if isinstance(content, dict) else None
        if found != f"qiskit-qcc {cls._KIND}":
            raise FormatError("it is of another format" + f", {found!r:.60}" * bool(found))
        version, newest = content.pop("format_version", None), cls._FORMAT_VERSION
        if version not in range(1, newest + 1):
            raise FormatError(
                f"it has format version {version!r:.40}, and this release reads up to {newest}"
            )
        cls._upgrade(content, version)
        names = {each.name for each in fields(cls)}
        if unknown := sorted(content.keys() - names):
            raise FormatError(f"it has the unknown key {excerpt(unknown[0])}")
        if missing := sorted(names - content.keys()):
            raise FormatError(f"it lacks the key {missing[0]!r}")
        return dict(content)

    @classmethod
    def _upgrade(cls, content: dict[str, Any], version: int) -> None:
        """Bring the fields of an older file up to date."""

    @classmethod
    def _soundness(cls, content: dict[str, Any]) -> dict[str, bool]:
        """For each of its other fields, whether its value can be used."""
        raise NotImplementedError

    def _registers(
        self, result: SamplerResult, sizes: Sequence[dict[str, int]]
    ) -> list[dict[str, Any]]:
        """Each circuit's registers by name, if the result is of this experiment."""
        if hasattr(result, "result"):
            raise QCCError("analyze takes job.result(), not the job")
        if not hasattr(result, "__len__") or len(result) != len(sizes):
            raise QCCError(
                f"expected the Sampler's result for all {len(sizes)} circuits of the experiment"
            )
        found = []
        for i, wanted in enumerate(sizes):
            own = {name: getattr(getattr(result[i], "data", None), name, None) for name in wanted}
            widths = {name: getattr(register, "num_bits", 0) for name, register in own.items()}
            if _tag_of(result[i]) not in (None, f"{self.tag}/{i}") or widths != wanted:
                raise QCCError(f"result {i} does not come from circuit {i} of this experiment")
            found.append(own)
        if any(_tag_of(pub) is None for pub in result):
            warn(
                ApproximationWarning,
                "the result has lost its circuits' metadata, so nothing shows that it comes from "
                "this experiment",
            )
        return found


def _tag_of(pub: Any) -> str | None:
    return (getattr(pub, "metadata", {}).get("circuit_metadata") or {}).get(TAG)


def rows_of(register: Any) -> NDArray[np.uint8]:
    """The bits of a ``BitArray``, with one row for each shot, and bit 0 first."""
    bits = register.to_bool_array(order="little")
    return bits.reshape(register.size * register.num_shots, register.num_bits).view(np.uint8)


def is_list(value: Any, kind: type, fits: Callable[[Any], bool] = lambda _: True) -> bool:
    """Whether a value from a file is a list of that type, all of whose entries fit."""
    return isinstance(value, list) and all(type(each) is kind and fits(each) for each in value)


def are_parities(value: Any, size: int) -> bool:
    """Whether a value from a file is a list of lists of numbers below ``size``."""
    return is_list(value, list, lambda bits: is_list(bits, int, lambda bit: 0 <= bit < size))
