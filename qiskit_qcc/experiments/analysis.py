"""From a Sampler's result to error counts. All that this needs fits in a small file."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray

from .._text import PathLike, decode, read_bytes, write_whole
from ..decoding.detector import DetectorDecoder
from ..errors import FormatError, QCCError, check_count
from .engines import parity_map
from .result import LinkResult, tally

FORMAT = "qiskit-qcc link analysis"
FORMAT_VERSION = 1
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
        draws: The number of circuits per basis, for the encoded link and again for bare qubits.
        num_data: The number of logical qubits.
        detectors: For each detector, the bits of the register ``checks`` that make it up.
        models: For each basis, the detector error model. Empty if the device applied corrections.
    """

    tag: str
    settings: dict[str, Any]
    draws: int
    num_data: int
    detectors: list[list[int]]
    models: list[str]

    def save(self, path: PathLike) -> None:
        """Write a JSON file. An existing file with other content is not overwritten."""
        text = json.dumps({"format": FORMAT, "format_version": FORMAT_VERSION, **asdict(self)})
        path = Path(path)
        if (
            path.exists()
            and path.stat().st_size
            and read_bytes(path, MAX_FILE_BYTES) != text.encode()
        ):
            raise FileExistsError(
                f"{path} holds something else, and a job may depend on it; choose another name"
            )
        write_whole(path, text.encode())

    @classmethod
    def load(cls, path: PathLike) -> LinkAnalysis:
        """Read a file that `save` wrote."""
        data = read_bytes(path, MAX_FILE_BYTES)
        try:
            content = json.loads(decode(data))
            if content.pop("format", None) != FORMAT:
                raise ValueError("it is of another format")
            if (version := content.pop("format_version", None)) != FORMAT_VERSION:
                raise ValueError(
                    f"it has format version {version!r}, and this release reads {FORMAT_VERSION}"
                )
            analysis = cls(**content)
            check_count("draws", analysis.draws)
            check_count("num_data", analysis.num_data)
            for bits in analysis.detectors:
                for bit in bits:
                    check_count("a detector's bit", bit, least=0, most=len(analysis.detectors) - 1)
            if len([stim.DetectorErrorModel(model) for model in analysis.models]) not in (
                0,
                len(BASES),
            ):
                raise ValueError("it needs one model per basis")
        except (ValueError, TypeError, LookupError, AttributeError, RecursionError) as error:
            raise FormatError(f"{path} is not a saved link analysis: {error}") from None
        return analysis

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
        if not hasattr(result, "__len__") or len(result) != 2 * len(BASES) * self.draws:
            raise QCCError(
                f"expected the Sampler's result for all {2 * len(BASES) * self.draws} circuits "
                "of the experiment"
            )
        bits = [self._read(i, result[i]) for i in range(len(result))]
        return self._count(bits, method=method, beam=beam, max_detections=max_detections)

    def __repr__(self) -> str:
        return f"<LinkAnalysis {self.tag}: {self.num_data} logical qubits>"

    def _read(self, i: int, pub: Any) -> Bits:
        expected = f"{self.tag}/{i}"
        found = getattr(pub, "metadata", {}).get("circuit_metadata", {}).get(TAG, expected)
        sizes = {
            "checks": len(self.detectors) * (i < len(BASES) * self.draws),
            "data": self.num_data,
        }
        registers: dict[str, Any] = {
            name: getattr(getattr(pub, "data", None), name, None) for name in sizes
        }
        if found != expected or any(
            getattr(registers[name], "num_bits", 0) != size for name, size in sizes.items()
        ):
            raise QCCError(f"result {i} does not come from circuit {i} of this experiment")
        data = (
            registers["data"]
            .to_bool_array(order="little")
            .reshape(-1, self.num_data)
            .view(np.uint8)
        )
        if not sizes["checks"]:
            return data[:, :0], data
        return registers["checks"].to_bool_array(order="little").reshape(len(data), -1).view(
            np.uint8
        ), data

    def _count(
        self,
        bits: Sequence[Bits],
        *,
        method: str = "bcjr",
        beam: int | None = None,
        max_detections: int | None = None,
    ) -> LinkResult:
        if len({len(data) for _, data in bits}) > 1:
            raise QCCError("all circuits of the experiment must have the same number of shots")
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
