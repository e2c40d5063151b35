"""From the detectors and observables of a link to the errors that its decoder leaves."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.link import Link
from ..codes.seed_stream import SeedStream
from ..codes.stream import Stream
from ..codes.turbo import TurboCode
from ..decoding.bcjr import BCJRDecoder
from ..decoding.confidence import confidence, flipped_bases
from ..decoding.detector import DetectorDecoder
from ..decoding.turbo import TurboDecoder
from ..decoding.window import WindowDecoder
from ..errors import ApproximationWarning, warn
from .engines import NoisyCircuit


class Outcome(NamedTuple):
    """The Pauli left on each logical qubit of each shot, and which are kept if not all."""

    left: NDArray[np.uint8]
    kept: NDArray[np.bool_] | None


class Reader:
    """A link's decoder, and with ``min_confidence`` the decoder that judges its answers.

    ``circuit`` gives the link without the logic of any decoder, as Stim needs it.
    """

    def __init__(self, link: Link, circuit: Callable[[], NoisyCircuit]) -> None:
        self._link, self._decoder = link, None
        if not link.feed_forward or link.min_confidence is not None:
            self._decoder = link.pick_decoder(lambda: circuit().error_model())
        self._judge = None if link.min_confidence is None else _judge(link, circuit)
        self._is_told = bool(link.erasure) and not isinstance(self._decoder, WindowDecoder)

    def read(self, events: NDArray[np.uint8], flips: NDArray[np.uint8]) -> Outcome:
        """Decode a batch."""
        link, left = self._link, _paulis(flips)
        syndromes = events[:, : link.stream.num_stabilizers]
        erasures = events[:, link.heralds.start :] if link.erasure else None
        if self._decoder is None:
            frame = np.zeros_like(left)
        elif isinstance(self._decoder, DetectorDecoder):
            frame = _paulis(self._decoder.predict_batch(events))
        else:
            told = erasures if self._is_told else None
            frame = self._decoder.predict_batch(syndromes, erasures=told)
        if not link.feed_forward:
            left ^= frame

        if self._judge is None or link.min_confidence is None:
            return Outcome(left, None)
        if isinstance(self._judge, DetectorDecoder):
            flipped = np.stack(np.hsplit(self._judge.posteriors(events), 3))
            sure = confidence(flipped, flipped_bases(frame))
        else:
            posteriors: NDArray[Any] = self._judge.logical_posteriors(syndromes, erasures=erasures)
            sure = np.take_along_axis(posteriors, frame[..., None], axis=2)[..., 0]
        return Outcome(left, sure >= link.min_confidence)


def _judge(
    link: Link, circuit: Callable[[], NoisyCircuit]
) -> BCJRDecoder | DetectorDecoder | TurboDecoder:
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
    plain = circuit()
    x, z = plain.observables[0::2], plain.observables[1::2]
    # The results in the bases X, Y and Z flip with the Z part, both parts, and the X part.
    both = [[*a, *b] for a, b in zip(x, z, strict=True)]
    model = replace(plain, observables=[*z, *both, *x]).error_model()
    return DetectorDecoder(model, method="bcjr", threads=threads, heralds=link.heralds)


def _paulis(flips: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return from_symplectic_bits(flips[:, 0::2], flips[:, 1::2])
