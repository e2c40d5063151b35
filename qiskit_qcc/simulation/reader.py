"""From the detectors and observables of a link to the errors that its decoder leaves."""

from __future__ import annotations

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra.sparse_paulis import from_symplectic_bits
from ..circuits.link import Link
from ..codes.seed_stream import SeedStream
from ..codes.stream import Stream
from ..decoding.bcjr import BCJRDecoder
from ..decoding.confidence import confidence, flipped_bases
from ..decoding.detector import DetectorDecoder
from .engines import NoisyCircuit


class Outcome(NamedTuple):
    """The Pauli left on each logical qubit of each shot, and which are kept if not all."""

    left: NDArray[np.uint8]
    kept: NDArray[np.bool_] | None


class Reader:
    """A link's decoder, and with ``min_confidence`` the BCJR decoder that judges its answers."""

    def __init__(self, link: Link, circuit: NoisyCircuit) -> None:
        self._link, self._decoder = link, link.pick_decoder(circuit.error_model)
        self._judge: BCJRDecoder | DetectorDecoder | None = None
        if link.min_confidence is None or not isinstance(link.stream, Stream | SeedStream):
            return
        if link.has_circuit_noise:
            x, z = circuit.observables[0::2], circuit.observables[1::2]
            # The results in the bases X, Y and Z flip with the Z part, both parts, and the X part.
            both = [[*a, *b] for a, b in zip(x, z, strict=True)]
            model = replace(circuit, observables=[*z, *both, *x]).error_model()
            self._judge = DetectorDecoder(model, method="bcjr", threads=link.threads)
        else:
            self._judge = BCJRDecoder(link.stream, link.decoder_channel(), threads=link.threads)

    def read(self, events: NDArray[np.uint8], flips: NDArray[np.uint8]) -> Outcome:
        """Decode a batch."""
        stream, least = self._link.stream, self._link.min_confidence
        syndromes = events[:, : stream.num_stabilizers]
        erasures = events[:, -stream.num_qubits :] if self._link.erasure else None
        errors = _paulis(flips)
        if self._decoder is None:
            frame = np.zeros_like(errors)
        elif isinstance(self._decoder, DetectorDecoder):
            frame = _paulis(self._decoder.predict_batch(events))
        else:
            frame = self._decoder.predict_batch(syndromes, erasures=erasures)

        if self._judge is None or least is None:
            return Outcome(errors ^ frame, None)
        if isinstance(self._judge, DetectorDecoder):
            flipped = np.stack(np.hsplit(self._judge.posteriors(events), 3))
            sure = confidence(flipped, flipped_bases(frame))
        else:
            posteriors = self._judge.logical_posteriors(syndromes, erasures=erasures)
            sure = np.take_along_axis(posteriors, frame[..., None], axis=2)[..., 0]
        return Outcome(errors ^ frame, sure >= least)


def _paulis(flips: NDArray[np.uint8]) -> NDArray[np.uint8]:
    return from_symplectic_bits(flips[:, 0::2], flips[:, 1::2])
