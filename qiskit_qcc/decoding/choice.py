"""Decoders by name."""

from __future__ import annotations

from typing import NamedTuple

from ..codes.block import Block
from ..codes.turbo import TurboCode
from ..errors import QCCError, check_choice
from ..noise.channel import PauliChannel
from .bcjr import BCJRDecoder
from .decoder import Decoder
from .detector import DetectorDecoder
from .turbo import TurboDecoder
from .viterbi import ViterbiDecoder
from .window import WindowDecoder


class Meanings(NamedTuple):
    """The decoders that one name gives. `Link` says which of the first two a link gets."""

    syndrome: type[Decoder]
    error_model: type[Decoder] | type[DetectorDecoder]
    turbo_code: type[Decoder] | None


DECODERS = {
    "viterbi": Meanings(ViterbiDecoder, DetectorDecoder, TurboDecoder),
    "bcjr": Meanings(BCJRDecoder, DetectorDecoder, TurboDecoder),
    "window": Meanings(WindowDecoder, WindowDecoder, None),
    "turbo": Meanings(TurboDecoder, TurboDecoder, TurboDecoder),
}


def make_decoder(
    name: str, stream: Block, channel: PauliChannel, threads: int | None = None
) -> Decoder:
    """The decoder of that name that reads the syndrome alone."""
    meanings = DECODERS[check_choice("decoder", name, DECODERS)]
    kind = meanings.turbo_code if isinstance(stream, TurboCode) else meanings.syndrome
    if kind is None:
        raise QCCError(f"a turbo code's checks are not local, so it has no {name} decoder")
    return kind(stream, channel, threads=threads)
