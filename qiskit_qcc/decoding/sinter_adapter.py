"""`DetectorDecoder` in the form that sinter calls."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import stim
from numpy.typing import NDArray

from .._extras import require
from .detector import DetectorDecoder

try:
    from sinter import CompiledDecoder, Decoder
except ImportError:  # sinter_decoders() then says how to get it.
    CompiledDecoder = Decoder = object


class _Compiled(CompiledDecoder):
    def __init__(self, decoder: DetectorDecoder) -> None:
        self.decoder = decoder

    def decode_shots_bit_packed(
        self, *, bit_packed_detection_event_data: NDArray[np.uint8]
    ) -> NDArray[np.uint8]:
        count = self.decoder.num_detectors
        events = np.unpackbits(
            bit_packed_detection_event_data, axis=1, count=count, bitorder="little"
        )
        return np.packbits(self.decoder.predict_batch(events), axis=1, bitorder="little")


@dataclass
class SinterDecoder(Decoder):
    """The settings of a `DetectorDecoder`, until sinter brings the model."""

    method: str
    beam: int | None = None

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> _Compiled:
        # Sinter runs one process per core already.
        return _Compiled(DetectorDecoder(dem, method=self.method, beam=self.beam, threads=1))


def sinter_decoders(*, beam: int = 1024) -> dict[str, SinterDecoder]:
    """The ``custom_decoders`` for sinter.

    ``qcc-viterbi`` and ``qcc-bcjr`` are those methods of `DetectorDecoder`. ``qcc-pruned`` is exact
    too where the model is narrow, and else keeps up to ``beam`` states. ``qcc-memory`` always
    prunes, as `MemoryExperiment` does.
    """
    require("sinter", "sinter")
    return {
        "qcc-viterbi": SinterDecoder("viterbi"),
        "qcc-bcjr": SinterDecoder("bcjr"),
        "qcc-pruned": SinterDecoder("viterbi", beam),
        "qcc-memory": SinterDecoder("pruned"),
    }
