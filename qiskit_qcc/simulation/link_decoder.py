"""From the detectors and observables of a link to the errors that its decoder leaves."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.link import Link
from ..codes.block import Block
from ..codes.seed_stream import SeedStream
from ..codes.stream import Stream
from ..codes.turbo import TurboCode
from ..decoding.bcjr import BCJRDecoder
from ..decoding.confidence import confidence, flipped_bases
from ..decoding.decoder import Decoder
from ..decoding.detector import DetectorDecoder
from ..decoding.turbo import TurboDecoder
from ..decoding.window import WindowDecoder
from ..errors import ApproximationWarning, LimitError, warn
from ..trellis.pruned.search import PrunedSearch
from ..trellis.sum_product import TIED
from .engines import NoisyCircuit

_LETTERS = np.arange(4, dtype=np.uint8).reshape(1, 1, 4)


class Outcome(NamedTuple):
    """The Pauli left on each logical qubit of each shot, and which are kept if not all."""

    left: NDArray[np.uint8]
    kept: NDArray[np.bool_] | None


class Reader:
    """A link's decoder, and with ``min_confidence`` the decoder that judges its answers.

    ``circuit`` gives the link without the logic of any decoder, as Stim needs it.
    """

    def __init__(self, link: Link, circuit: Callable[[], NoisyCircuit]) -> None:
        self._link = link
        self._decoder: Decoder[Block] | DetectorDecoder | _LogicalBCJR | None = None
        if not link.feed_forward or link.min_confidence is not None:
            self._decoder = _decoder(link, circuit)
        self._judge = None
        if link.min_confidence is not None:
            is_judge = isinstance(self._decoder, _LogicalBCJR) and link.beam is None
            self._judge = self._decoder if is_judge else _judge(link, circuit)
        self._is_told = bool(link.erasure) and not isinstance(self._decoder, WindowDecoder)

    def read(self, events: NDArray[np.uint8], flips: NDArray[np.uint8]) -> Outcome:
        """Decode a batch."""
        link, left = self._link, _paulis(flips)
        syndromes = events[:, : link.stream.num_stabilizers]
        erasures = events[:, link.heralds.start :] if link.erasure else None
        posteriors: NDArray[Any] | None = None
        if isinstance(self._judge, _LogicalBCJR):
            posteriors = self._judge.logical_posteriors(events)
        elif isinstance(self._judge, BCJRDecoder | TurboDecoder):
            posteriors = self._judge.logical_posteriors(syndromes, erasures=erasures)

        if self._decoder is None:
            frame = np.zeros_like(left)
        elif posteriors is not None and self._decoder is self._judge:
            frame = _likeliest(posteriors)
        elif isinstance(self._decoder, _LogicalBCJR):
            frame = self._decoder.predict_batch(events)
        elif isinstance(self._decoder, DetectorDecoder):
            frame = _paulis(self._decoder.predict_batch(events))
        else:
            told = erasures if self._is_told else None
            frame = self._decoder.predict_batch(syndromes, erasures=told)
        if not link.feed_forward:
            left ^= frame
        if posteriors is None or link.min_confidence is None:
            return Outcome(left, None)
        sure = np.take_along_axis(posteriors, frame[..., None], axis=2)[..., 0]
        return Outcome(left, sure >= link.min_confidence)


class _LinkDecoder(DetectorDecoder):
    """Searches once, since a link's saved sweep does not tell whether its decoder was pruned."""

    _default_search = PrunedSearch


class _LogicalBCJR:
    """BCJR on a link's error model, for the four Paulis of each logical qubit.

    The likeliest X part and the likeliest Z part need not make the likeliest Pauli.
    """

    def __init__(self, link: Link, circuit: NoisyCircuit, beam: int | None = None) -> None:
        x, z = circuit.observables[0::2], circuit.observables[1::2]
        # The results in the bases X, Y and Z flip with the Z part, both parts, and the X part.
        both = [[*a, *b] for a, b in zip(x, z, strict=True)]
        model = replace(circuit, observables=[*z, *both, *x]).error_model()
        self._decoder = DetectorDecoder(
            model, method="bcjr", beam=beam, threads=link.threads, heralds=link.heralds
        )

    def logical_posteriors(self, events: NDArray[np.uint8]) -> NDArray[np.float64]:
        """The probabilities of I, X, Y and Z: (shots, logical qubits, 4)."""
        flipped = np.stack(np.hsplit(self._decoder.posteriors(events), 3))
        return confidence(flipped[..., None], flipped_bases(_LETTERS))

    def predict_batch(self, events: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The likeliest Pauli of each logical qubit."""
        if self._decoder.is_exact:
            return _likeliest(self.logical_posteriors(events))
        z, _, x = np.hsplit(self._decoder.predict_batch(events), 3)
        return from_symplectic_bits(x, z)


def _likeliest(posteriors: NDArray[np.float64]) -> NDArray[np.uint8]:
    is_best = posteriors >= posteriors.max(axis=2, keepdims=True) - TIED
    return np.asarray(is_best.argmax(axis=2), np.uint8)


def _decoder(
    link: Link, circuit: Callable[[], NoisyCircuit]
) -> Decoder[Block] | DetectorDecoder | _LogicalBCJR | None:
    if isinstance(link.decoder, DetectorDecoder):
        return link.decoder
    if not link.decodes_circuit_noise:
        return link.syndrome_decoder(may_prune=not link.feed_forward)
    if link.decoder == "bcjr":
        with suppress(LimitError):  # The decoder below prunes a wide model, and says so.
            return _LogicalBCJR(link, circuit(), link.beam)
    model = circuit().error_model()
    return _LinkDecoder(model, beam=link.beam, threads=link.threads, heralds=link.heralds)


def _judge(
    link: Link, circuit: Callable[[], NoisyCircuit]
) -> BCJRDecoder | _LogicalBCJR | TurboDecoder:
    stream, threads = link.stream, link.threads
    if isinstance(stream, TurboCode):
        warn(
            ApproximationWarning,
            "a turbo decoder trusts the syndrome, and is too sure of itself: the qubits that it "
            "keeps may be right less often than min_confidence says",
        )
        return TurboDecoder(stream, link.decoder_channel(), threads=threads)
    assert isinstance(stream, Stream | SeedStream)
    if not link.has_circuit_noise:
        return BCJRDecoder(stream, link.decoder_channel(), threads=threads)
    try:
        return _LogicalBCJR(link, circuit())
    except LimitError as error:
        cause = str(error).partition(";")[0]
        raise LimitError(f"{cause}; min_confidence needs exact decoding, so leave it out") from None


def _paulis(flips: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return from_symplectic_bits(flips[:, 0::2], flips[:, 1::2])
