"""The options of a link, checked once for all that run one."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TypeAlias

import numpy as np
from qiskit.circuit import Delay

from ..codes.block import Block
from ..codes.stream import Stream
from ..codes.turbo import TurboCode
from ..decoding.by_name import DECODERS, decoder_or_pruned, make_decoder
from ..decoding.confidence import checked_least
from ..decoding.decoder import Decoder, check_decoder
from ..decoding.detector import DetectorDecoder, checked_beam
from ..decoding.window import WindowDecoder
from ..errors import ApproximationWarning, QCCError, check_choice, check_count, warn
from ..logic.plan import WAYS_OUT
from ..noise.any_channel import Channel, PlacedNoise, channel_errors, check_any_channel, marginals
from ..noise.channel import PauliChannel, one_probability
from ..noise.gate_noise import GateNoise
from ..noise.placement import WAITING, Placement
from ..trellis.min_sum import to_weights
from ..trellis.weights import whole_weights
from .encoders import MAX_CIRCUIT_QUBITS, circuit_size

RECEIVERS = ("ancilla", "unencode")
MAX_ROUNDS = 1_000
# What a decoder expects of each Pauli that the channel rules out, if gates can still cause it.
_LEAST_PROBABILITY = 1e-4

DecoderChoice: TypeAlias = str | Decoder[Block] | DetectorDecoder | None


@dataclass(frozen=True, eq=False)
class Link:
    """A stream, its noise, its receiver and its decoder. The options are those of `simulate`.

    A decoder's name gives the class in the first row that applies. `DECODERS` holds them.

    ========================================= =============== =============== =============
    the link                                  "viterbi"       "bcjr"          "window"
    ========================================= =============== =============== =============
    has a turbo code, which "turbo" needs     TurboDecoder    TurboDecoder    refused
    has feed_forward, or trusts_syndrome      ViterbiDecoder  BCJRDecoder     WindowDecoder
    has noisy gates, or correlated errors     DetectorDecoder DetectorDecoder WindowDecoder
    is any other                              ViterbiDecoder  BCJRDecoder     WindowDecoder
    ========================================= =============== =============== =============

    Attributes:
        noise: The noise of the encoder's and the receiver's gates.
        receiver: Given as None, it becomes ``"ancilla"`` for a `Stream`, else ``"unencode"``.
        trusts_syndrome: Whether the decoder is one that a circuit could hold, as for `Transmit`.
        distils: Whether halves of Bell pairs cross the channel, and both sides un-encode.
    """

    stream: Block
    channel: Channel
    decoder: DecoderChoice = None
    _: KW_ONLY
    noise: GateNoise = field(default_factory=GateNoise)
    receiver: str | None = None
    rounds: int = 1
    erasure: float = 0.0
    feed_forward: bool = False
    trusts_syndrome: bool = False
    distils: bool = False
    beam: int | None = None
    threads: int | None = None
    min_confidence: float | None = None

    def __post_init__(self) -> None:
        size = circuit_size(self.stream)
        if self.distils:
            name = "the number of qubits in a circuit, with both halves of each pair"
            check_count(name, 2 * size, most=MAX_CIRCUIT_QUBITS)
        check_any_channel(self.channel, size)
        object.__setattr__(self, "erasure", one_probability("erasure", self.erasure))
        self._check_receiver()
        self._check_decoder()

    def _check_receiver(self) -> None:
        if self.receiver is None:
            has_ancillas = isinstance(self.stream, Stream) and not self.distils
            object.__setattr__(self, "receiver", "ancilla" if has_ancillas else "unencode")
        check_choice("receiver", self.receiver, RECEIVERS)
        object.__setattr__(self, "rounds", check_count("rounds", self.rounds, most=MAX_ROUNDS))
        if self.rounds > 1 and self.receiver != "ancilla":
            raise QCCError("only the ancilla receiver can extract the syndrome more than once")

    def _check_decoder(self) -> None:
        if isinstance(self.decoder, str):
            check_choice("decoder", self.decoder, DECODERS)
        elif isinstance(self.decoder, DetectorDecoder):
            sizes = (self.decoder.num_detectors, self.decoder.num_observables)
            if sizes != (self.heralds.stop, 2 * self.stream.num_logical_qubits):
                raise QCCError(
                    "the DetectorDecoder belongs to another link: make it from "
                    "stim_circuit(...).detector_error_model(), with the same options"
                )
        elif self.decoder is not None:
            check_decoder(self.decoder, self.stream)
        checked_least(self.min_confidence)
        object.__setattr__(self, "beam", checked_beam(self.beam))
        if self.erasure and (self.decoder == "window" or isinstance(self.decoder, WindowDecoder)):
            warn(
                ApproximationWarning,
                "the window decoder has fixed tables, so it ignores which qubits were lost, and "
                "makes many times the errors of 'viterbi' or 'bcjr', which use the erasure flags",
            )

    @property
    def heralds(self) -> range:
        """The detectors that tell which qubits were lost. They come last."""
        first = self.stream.num_stabilizers * self.rounds
        return range(first, first + self.stream.num_qubits * bool(self.erasure))

    @cached_property
    def errors(self) -> list[PlacedNoise]:
        """The errors of the channel. In a ``Delay`` they are the noise model's relaxation."""
        qubits = range(self.stream.num_qubits)
        if isinstance(self.channel, Delay):
            return [
                PlacedNoise(e, (q,)) for q in qubits for e in self.noise.during(self.channel, q)
            ]
        return channel_errors(self.channel, len(qubits))

    @property
    def decodes_circuit_noise(self) -> bool:
        """Whether the decoder works on the detector error model, and not on the syndrome alone."""
        if not isinstance(self.decoder, str) or isinstance(self.stream, TurboCode):
            return False
        if self.feed_forward or self.trusts_syndrome:
            return False
        return self.has_circuit_noise and DECODERS[self.decoder].error_model is DetectorDecoder

    @property
    def has_circuit_noise(self) -> bool:
        """Whether there is more than one error of its own for each qubit that is sent."""
        if not self.noise.is_ideal:
            return True
        is_memoryless = isinstance(self.channel, PauliChannel)
        return not is_memoryless and any(len(qubits) > 1 for _, qubits in self.errors)

    def decoder_channel(self) -> PauliChannel:
        """The memoryless Pauli channel that a decoder given by name expects.

        That is the link's own channel where it will do. Otherwise it is each qubit's share of the
        noise, with the log-probabilities rounded to within 0.02, so that a circuit can hold them.
        """
        size = self.stream.num_qubits
        waiting = Placement(self.noise).in_channel(size)
        if isinstance(self.channel, PauliChannel) and not waiting:
            # Faulty gates can cause any syndrome. A window has an answer for each of them, and the
            # other decoders only if the channel rules out no error.
            has_all_answers = self.decoder == "window" or self.channel.probabilities.all()
            if self.noise.is_ideal or has_all_answers:
                return self.channel
        table = marginals([*self.errors, *waiting], size)
        if self.noise.readout or any(name not in WAITING for name, _ in self.noise.errors):
            table = np.where(table > 0, table, _LEAST_PROBABILITY)
        weights, unit, _ = whole_weights(to_weights(table))
        table = np.exp(-unit * weights)
        return PauliChannel(*(table / table.sum(axis=1, keepdims=True)).T[1:])

    def syndrome_decoder(self, *, may_prune: bool = False) -> Decoder[Block] | None:
        """The decoder that trusts the syndrome. A circuit can hold no other, and no pruned one."""
        if isinstance(self.decoder, DetectorDecoder):
            raise QCCError(f"a DetectorDecoder cannot be written into a circuit: {WAYS_OUT}")
        if not isinstance(self.decoder, str):
            return self.decoder
        channel = self.decoder_channel()
        if self.decoder == "window" and self.erasure:  # It knows only how often qubits are lost.
            table = (1 - self.erasure) * channel.probabilities + self.erasure / 4
            channel = PauliChannel(*table.T[1:])
        elif not self.erasure and not channel.probabilities[..., 1:].any():
            # A link without noise is one to which a user adds errors.
            channel = PauliChannel.depolarizing(3 * _LEAST_PROBABILITY)
        if may_prune:
            return decoder_or_pruned(
                self.decoder,
                self.stream,
                channel,
                self.threads,
                erasure=self.erasure,
                beam=self.beam,
            )
        return make_decoder(self.decoder, self.stream, channel, self.threads)
