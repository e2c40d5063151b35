"""The options of a link, checked once for all that run one."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import TYPE_CHECKING

from ..codes.block import A_STREAM, Block
from ..codes.stream import Stream
from ..decoding.choice import DECODERS, make_decoder
from ..decoding.decoder import A_DECODER, Decoder
from ..decoding.detector import MAX_BEAM, DetectorDecoder
from ..errors import QCCError, check_choice, check_count, check_type
from ..noise.channel import PauliChannel, channel_table, one_probability
from ..noise.gate_noise import GateNoise
from .encoders import MAX_CIRCUIT_QUBITS

if TYPE_CHECKING:
    import stim

RECEIVERS = ("ancilla", "unencode")
MAX_ROUNDS = 1_000


@dataclass(frozen=True, eq=False)
class Link:
    """A stream, its noise, its receiver and its decoder. The options are those of `simulate`.

    Attributes:
        noise: The noise of the encoder's and the receiver's gates.
        receiver: Given as None, it becomes ``"ancilla"`` for a `Stream`, else ``"unencode"``.
    """

    stream: Block
    channel: PauliChannel
    decoder: str | Decoder[Block] | None = None
    _: KW_ONLY
    noise: GateNoise = field(default_factory=GateNoise)
    receiver: str | None = None
    rounds: int = 1
    erasure: float = 0.0
    feed_forward: bool = False
    beam: int | None = None
    threads: int | None = None

    def __post_init__(self) -> None:
        check_type(self.stream, Block, A_STREAM)
        size = self.stream.num_qubits
        check_count("the number of qubits in a circuit", size, most=MAX_CIRCUIT_QUBITS)
        channel_table(self.channel, size)
        object.__setattr__(self, "erasure", one_probability("erasure", self.erasure))
        self._check_receiver()
        self._check_decoder()

    def _check_receiver(self) -> None:
        if self.receiver is None:
            default = "ancilla" if isinstance(self.stream, Stream) else "unencode"
            object.__setattr__(self, "receiver", default)
        check_choice("receiver", self.receiver, RECEIVERS)
        if check_count("rounds", self.rounds, most=MAX_ROUNDS) > 1 and self.receiver != "ancilla":
            raise QCCError("only the ancilla receiver can extract the syndrome more than once")
        if self.feed_forward and (self.receiver, self.rounds, self.erasure) != ("ancilla", 1, 0):
            raise QCCError("feed_forward needs one round of the ancilla receiver, without erasure")

    def _check_decoder(self) -> None:
        if isinstance(self.decoder, str):
            check_choice("decoder", self.decoder, DECODERS)
        elif self.decoder is not None:
            check_type(self.decoder, Decoder, A_DECODER)
            if self.decoder.stream != self.stream:
                raise QCCError(
                    f"the decoder belongs to {self.decoder.stream!r}, not to {self.stream!r}"
                )
        if self.beam is not None:
            check_count("beam", self.beam, most=MAX_BEAM)
        if self.decodes_circuit_noise and self.erasure:
            raise QCCError(
                "erasure with a noise_model needs a decoder that trusts the syndrome: pass one, "
                "such as ViterbiDecoder(stream, channel)"
            )

    @property
    def decodes_circuit_noise(self) -> bool:
        """Whether the decoder works on the detector error model, and not on the syndrome alone."""
        return (
            self.decoder in ("viterbi", "bcjr")
            and isinstance(self.stream, Stream)
            and not self.noise.is_ideal
            and not self.feed_forward
        )

    def syndrome_decoder(self) -> Decoder[Block] | None:
        """The decoder that trusts the syndrome. A circuit can hold no other."""
        if isinstance(self.decoder, str):
            return make_decoder(self.decoder, self.stream, self.channel, self.threads)
        return self.decoder

    def pick_decoder(
        self, error_model: Callable[[], stim.DetectorErrorModel]
    ) -> Decoder[Block] | DetectorDecoder | None:
        """The decoder to run after the circuit, if any."""
        if self.feed_forward:
            return None
        if self.decodes_circuit_noise:
            method = str(self.decoder)
            return DetectorDecoder(
                error_model(), method=method, beam=self.beam, threads=self.threads
            )
        return self.syndrome_decoder()
