"""From a Sampler's result to error counts. All that this needs fits in a small file."""

from __future__ import annotations

import itertools
import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from .._text import PathLike, as_path, decode, excerpt, read_bytes, write_whole
from ..decoding.detector import DetectorDecoder
from ..errors import ApproximationWarning, FormatError, QCCError, check_count, warn
from .engines import parity_map
from .result import LinkResult, tally

FORMAT = "qiskit-qcc link analysis"
FORMAT_VERSION = 2
MAX_FILE_BYTES = 2**28
BASES = "XYZ"
TAG = "qcc_experiment"

# The bits of one circuit's two registers, "checks" and "data", with one row per shot.
Bits = tuple[NDArray[np.uint8], NDArray[np.uint8]]


@dataclass(frozen=True, repr=False)
class LinkAnalysis:
    """How to read the result of one `LinkExperiment`, as it was when its circuits were made.

    Attributes:
        tag: Marks the experiment's circuits, so that another job's result is noticed.
        settings: The code, the options and the qubits, for the record.
        draws: The number of draws of the injected errors.
        num_data: The number of logical qubits.
        detectors: For each detector, the bits of the register ``checks`` that make it up.
        models: For each basis, the detector error model. Empty if the device applied corrections.
        flipped: For each set of three circuits, whether it sends -1 eigenstates. Set i has draw i,
            and any further set the last draw. By default there is one set of +1 per draw.
    """

    tag: str
    settings: dict[str, Any]
    draws: int
    num_data: int
    detectors: list[list[int]]
    models: list[str]
    flipped: list[bool] = field(default_factory=list)

    def save(self, path: PathLike) -> None:
        """Write a JSON file. An existing file with other content is not overwritten."""
        text = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)})
        path = as_path(path)
        if not (path.exists() and path.stat().st_size):
            write_whole(path, text.encode())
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
    def load(cls, path: PathLike) -> LinkAnalysis:
        """Read a file that `save` wrote, in this release or an earlier one."""
        data = read_bytes(path, MAX_FILE_BYTES)
        try:
            return cls(**_checked_fields(decode(data)))
        except QCCError as error:
            raise FormatError(f"{path} is not a saved link analysis: {error}") from None

    def analyze(
        self,
        result: Any,
        *,
        method: str = "bcjr",
        beam: int | None = None,
        max_detections: int | None = None,
    ) -> LinkResult:
        """Decode what the Sampler returned for the experiment's circuits, in their order.

        Args:
            result: ``job.result()``.
            method, beam: As in `DetectorDecoder`, which knows the calibration data.
            max_detections: Post-select: discard the shots in which more detectors fired.
        """
        if hasattr(result, "result"):
            raise QCCError("analyze takes job.result(), not the job")
        flipped = self.flipped or [False] * self.draws
        count = 2 * len(BASES) * len(flipped)
        if not hasattr(result, "__len__") or len(result) != count:
            raise QCCError(
                f"expected the Sampler's result for all {count} circuits of the experiment"
            )
        # The encoded circuits come first, and then the bare ones in the same order.
        by_draw: dict[tuple[bool, int, str], list[Bits]] = {}
        circuits = itertools.product((False, True), range(len(flipped)), BASES)
        for i, (bare, number, basis) in enumerate(circuits):
            checks, data = self._read(i, result[i], bare)
            key = (bare, min(number, self.draws - 1), basis)
            by_draw.setdefault(key, []).append((checks, data ^ np.uint8(flipped[number])))
        if len({len(data) for parts in by_draw.values() for _, data in parts}) > 1:
            raise QCCError("all circuits of the experiment must have the same number of shots")
        if _tag_of(result[0]) is None:
            warn(
                ApproximationWarning,
                "the result has lost its circuits' metadata, so nothing shows that it comes from "
                "this experiment",
            )
        bits = [joined(parts) for parts in by_draw.values()]
        return self._count(bits, method=method, beam=beam, max_detections=max_detections)

    def __repr__(self) -> str:
        return f"<LinkAnalysis {self.tag}: {self.num_data} logical qubits>"

    def _read(self, i: int, pub: Any, bare: bool) -> Bits:
        """The bits of circuit i."""
        sizes = {"checks": 0 if bare else len(self.detectors), "data": self.num_data}
        registers = {name: getattr(getattr(pub, "data", None), name, None) for name in sizes}
        found = {name: getattr(register, "num_bits", 0) for name, register in registers.items()}
        if _tag_of(pub) not in (None, f"{self.tag}/{i}") or found != sizes:
            raise QCCError(f"result {i} does not come from circuit {i} of this experiment")
        data = _rows(registers["data"])
        return data[:, :0] if bare else _rows(registers["checks"]), data

    def _count(
        self,
        bits: Sequence[Bits],
        *,
        method: str = "bcjr",
        beam: int | None = None,
        max_detections: int | None = None,
    ) -> LinkResult:
        """Count the bits of each draw and basis, encoded and then bare. A data bit is a flip."""
        most = (
            len(self.detectors)
            if max_detections is None
            else check_count("max_detections", max_detections, least=0)
        )
        decoders = [
            DetectorDecoder(stim.DetectorErrorModel(model), method=method, beam=beam)
            for model in self.models
        ]
        detectors = parity_map(self.detectors, len(self.detectors))
        encoded, flips = bits[: len(bits) // 2], []
        for i, (checks, data) in enumerate(encoded):
            events = detectors(checks)
            kept = events.sum(axis=1) <= most
            flips.append(
                data[kept]
                ^ (decoders[i % len(BASES)].predict_batch(events[kept]) if decoders else 0)
            )
        discarded = sum(len(data) for _, data in encoded) - sum(map(len, flips))
        bare = _from_flips([data for _, data in bits[len(bits) // 2 :]])
        return _from_flips(flips, bare=bare, discarded=discarded)


def joined(parts: Sequence[Bits]) -> Bits:
    """The shots of several circuits together."""
    checks, data = zip(*parts, strict=True)
    return np.concatenate(checks), np.concatenate(data)


def _tag_of(pub: Any) -> str | None:
    return getattr(pub, "metadata", {}).get("circuit_metadata", {}).get(TAG)


def _rows(register: Any) -> NDArray[np.uint8]:
    return register.to_bool_array(order="little").reshape(-1, register.num_bits).view(np.uint8)


def _checked_fields(text: str) -> dict[str, Any]:
    """The fields of a `LinkAnalysis`, from a file of any format version so far."""
    try:
        content = json.loads(text)
    except (ValueError, RecursionError):
        raise FormatError("it is not JSON, or it was cut short") from None
    if not isinstance(content, dict) or content.pop("format", None) != FORMAT:
        raise FormatError("it is of another format")
    version = content.pop("format_version", None)
    if version not in range(1, FORMAT_VERSION + 1):
        raise FormatError(
            f"it has format version {version!r:.40}, and this release reads up to {FORMAT_VERSION}"
        )
    if version == 1:  # It sent +1 eigenstates only.
        content.setdefault("flipped", [])
    names = {each.name for each in fields(LinkAnalysis)}
    if unknown := sorted(content.keys() - names):
        raise FormatError(f"it has the unknown key {excerpt(unknown[0])}")
    if missing := sorted(names - content.keys()):
        raise FormatError(f"it lacks the key {missing[0]!r}")

    def is_list(value: Any, kind: type) -> bool:
        return isinstance(value, list) and all(type(entry) is kind for entry in value)

    draws, detectors = check_count("draws", content["draws"], most=2**20), content["detectors"]
    check_count("num_data", content["num_data"])
    sound = {
        "tag": isinstance(content["tag"], str),
        "settings": isinstance(content["settings"], dict),
        "flipped": is_list(content["flipped"], bool)
        and len(content["flipped"]) in (0, draws, draws + 1),
        "detectors": is_list(detectors, list)
        and all(is_list(bits, int) for bits in detectors)
        and all(0 <= bit < len(detectors) for bits in detectors for bit in bits),
        "models": is_list(content["models"], str)
        and len(content["models"]) in (0, len(BASES))
        and all(_fits(model, len(detectors), content["num_data"]) for model in content["models"]),
    }
    for name, is_sound in sound.items():
        if not is_sound:
            raise FormatError(f"its {name!r} is damaged")
    return content


def _fits(text: str, detectors: int, observables: int) -> bool:
    """Whether this is a detector error model of the given size."""
    try:
        model = stim.DetectorErrorModel(text)
    except (ValueError, IndexError):
        return False
    return (model.num_detectors, model.num_observables) == (detectors, observables)


def _from_flips(flips: Sequence[NDArray[np.uint8]], **extras: Any) -> LinkResult:
    """Count the flips of circuits that go through the bases once for each draw."""
    total = tally(np.concatenate(flips))
    counts = np.array([(len(f), f.any(axis=1).sum(), f.sum()) for f in flips], float).reshape(
        -1, len(BASES), 3
    )
    shots, _, by_basis = counts.sum(axis=0).T
    # A basis shows every Pauli but its own.
    shares = by_basis / np.maximum(shots, 1)
    paulis = np.maximum(shares.sum() / 2 - shares, 0) * total.shots * 2 / 3
    by_draw = counts.sum(axis=1)
    spread = by_draw[:, 1:] - by_draw[:, :1] * by_draw[:, 1:].sum(axis=0) / max(total.shots, 1)
    variances = (spread**2).sum(axis=0) * len(by_draw) / max(len(by_draw) - 1, 1)
    return LinkResult(
        total.shots,
        total.word_errors,
        total.qubit_errors,
        tuple(round(count) for count in paulis),
        total.squared_errors,
        variances=tuple(variances.tolist()),
        **extras,
    )
