"""`DetectorDecoder` in the form that sinter calls."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._extras import require
from .detector import DetectorDecoder

sinter = require("sinter", "sinter")


class _Compiled(sinter.CompiledDecoder):  # type: ignore[name-defined]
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
class SinterDecoder(sinter.Decoder):  # type: ignore[name-defined]
    """The settings of a `DetectorDecoder`, until sinter brings the model."""

    method: str
    beam: int | None = None

    def compile_decoder_for_dem(self, *, dem: Any) -> _Compiled:
        # Sinter runs one process per core already.
        return _Compiled(DetectorDecoder(dem, method=self.method, beam=self.beam, threads=1))
