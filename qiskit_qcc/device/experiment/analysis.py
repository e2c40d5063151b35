"""From a Sampler's result to error counts. All that this needs fits in a small file."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import stim

from ...errors import QCCError, check_count
from ...simulation.result import LinkResult
from ..saved import SamplerResult, SavedAnalysis, are_parities, is_list, rows_of
from .counting import BASES, Bits, count_errors, joined


@dataclass(frozen=True, repr=False)
class LinkAnalysis(SavedAnalysis):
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

    _KIND = "link analysis"
    _FORMAT_VERSION = 2

    tag: str
    settings: dict[str, Any]
    draws: int
    num_data: int
    detectors: list[list[int]]
    models: list[str]
    flipped: list[bool] = field(default_factory=list)

    def analyze(
        self,
        result: SamplerResult,
        *,
        method: str = "bcjr",
        beam: int | None = None,
        max_detections: int | None = None,
        min_confidence: float | None = None,
    ) -> LinkResult:
        """Decode what the Sampler returned for the experiment's circuits, in their order.

        Args:
            result: ``job.result()``.
            method, beam: As in `DetectorDecoder`, which knows the calibration data.
            max_detections: Post-select: discard the shots in which more detectors fired.
            min_confidence: Drop each logical qubit whose probability of being right is below this,
                given the detectors alone. The result's ``kept`` is the share that stays.
        """
        flipped = self.flipped or [False] * self.draws
        # The encoded circuits come first, and then the bare ones in the same order.
        circuits = list(itertools.product((False, True), range(len(flipped)), BASES))
        checks, data = len(self.detectors), self.num_data
        sizes = [{"checks": 0 if bare else checks, "data": data} for bare, _, _ in circuits]
        by_draw: dict[tuple[bool, int, str], list[Bits]] = {}
        for (bare, number, basis), own in zip(
            circuits, self._registers(result, sizes), strict=True
        ):
            read = rows_of(own["data"])
            syndromes = read[:, :0] if bare or not checks else rows_of(own["checks"])
            key = (bare, min(number, self.draws - 1), basis)
            by_draw.setdefault(key, []).append((syndromes, read ^ np.uint8(flipped[number])))
        if len({len(read) for parts in by_draw.values() for _, read in parts}) > 1:
            raise QCCError("all circuits of the experiment must have the same number of shots")
        # The columns after the first are the probabilities of X, Y and Z.
        is_injected = np.any(np.atleast_2d(self.settings.get("channel", 1))[:, 1:])
        bits = [joined(parts) for parts in by_draw.values()]
        return count_errors(
            self,
            bits,
            method=method,
            beam=beam,
            max_detections=max_detections,
            min_confidence=min_confidence,
            draws=self.draws if is_injected else None,
        )

    def __repr__(self) -> str:
        return f"<LinkAnalysis {self.tag}: {self.num_data} logical qubits>"

    @classmethod
    def _upgrade(cls, content: dict[str, Any], version: int) -> None:
        if version == 1:  # It sent +1 eigenstates only.
            content.setdefault("flipped", [])

    @classmethod
    def _soundness(cls, content: dict[str, Any]) -> dict[str, bool]:
        draws, detectors = check_count("draws", content["draws"], most=2**20), content["detectors"]
        content["draws"], content["num_data"] = draws, check_count("num_data", content["num_data"])
        count = len(detectors) if isinstance(detectors, list) else 0
        return {
            "flipped": is_list(content["flipped"], bool)
            and len(content["flipped"]) in (0, draws, draws + 1),
            "detectors": are_parities(detectors, count),
            "models": is_list(
                content["models"], str, lambda m: _fits(m, count, content["num_data"])
            )
            and len(content["models"]) in (0, len(BASES)),
        }


def _fits(text: str, detectors: int, observables: int) -> bool:
    """Whether this is a detector error model of the given size."""
    try:
        model = stim.DetectorErrorModel(text)
    except (ValueError, IndexError):
        return False
    return (model.num_detectors, model.num_observables) == (detectors, observables)
