"""Decoders by name."""

from __future__ import annotations

from ..codes.block import Block
from ..codes.turbo import TurboCode
from ..errors import check_choice
from ..noise.channel import PauliChannel
from .bcjr import BCJRDecoder
from .decoder import Decoder
from .turbo import TurboDecoder
from .viterbi import ViterbiDecoder
from .window import WindowDecoder

DECODERS: dict[str, type[Decoder]] = {
    "viterbi": ViterbiDecoder,
    "bcjr": BCJRDecoder,
    "window": WindowDecoder,
    "turbo": TurboDecoder,
}


def make_decoder(
    name: str, stream: Block, channel: PauliChannel, threads: int | None = None
) -> Decoder:
    """The decoder of that name. For a turbo code, both trellis decoders mean the iterative one."""
    check_choice("decoder", name, DECODERS)
    if isinstance(stream, TurboCode) and name != "window":
        name = "turbo"
    return DECODERS[name](stream, channel, threads=threads)
