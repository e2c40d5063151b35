"""Decoders by name."""

from __future__ import annotations

from typing import NamedTuple

from ..codes.block import Block
from ..codes.stream import Stream
from ..codes.turbo import TurboCode
from ..errors import LimitError, PruningWarning, QCCError, check_choice, warn
from ..noise.channel import PauliChannel
from .bcjr import BCJRDecoder
from .decoder import Decoder
from .detector import DetectorDecoder
from .pruned import PrunedDecoder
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


def decoder_or_pruned(
    name: str,
    stream: Block,
    channel: PauliChannel,
    threads: int | None = None,
    *,
    erasure: float = 0.0,
    beam: int | None = None,
) -> Decoder:
    """The same, or with a warning a `PrunedDecoder` if the exact trellis is too wide."""
    try:
        decoder = make_decoder(name, stream, channel, threads)
        if erasure and isinstance(decoder, ViterbiDecoder):
            _ = decoder.solver.joint  # The halves of a CSS code may fit where the whole does not.
    except LimitError as error:
        if name not in ("viterbi", "bcjr") or not isinstance(stream, Stream):
            raise
        warn(
            PruningWarning,
            f"{error.__cause__ or error}, so the pruned decoder stands in for {name!r}. It may "
            "miss the likeliest error",
        )
        return PrunedDecoder(stream, channel, erasure=erasure, beam=beam, threads=threads)
    return decoder
