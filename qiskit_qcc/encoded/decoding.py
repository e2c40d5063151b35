"""From the measurements of an encoded circuit to the user's bits."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, SamplerPubResult

from .._progress import working
from ..errors import SyndromeError
from ..memory.decoder import CircuitDecoder, Decoding
from ..memory.detector_rates import predicted_rates, with_events
from ..memory.on_device.analysis import Batches, in_batches, sampled
from ..primitives.pubs import sampler_result
from ..simulation.engines import error_model, parity_map


class Shots(NamedTuple):
    """The user's bits in each shot, and the decoder's confidence in the run that it is from."""

    bits: NDArray[np.uint8]
    confidence: NDArray[np.float64]


class Readout(NamedTuple):
    """How the results of one run give the user's bits.

    Attributes:
        shots: The shots in a run.
        results: Shot after shot, the physical results that make up each logical measurement.
        sums, reference: As in `Outcomes`.
    """

    shots: int
    results: list[list[int]]
    sums: list[list[int]]
    reference: list[int]


class Runs:
    """Samples and decodes runs of a physical circuit. Without ``decoding`` it has no noise.

    Attributes:
        rates: With ``counts_detectors``, how often each has fired.
    """

    def __init__(
        self,
        readout: Readout,
        circuit: stim.Circuit,
        decoding: Decoding | None,
        counts_detectors: bool = False,
    ) -> None:
        self._readout, self._stim = readout, circuit
        self._results = parity_map(readout.results, circuit.num_measurements)
        self._parities = circuit.num_observables // readout.shots
        self._sums = parity_map(
            readout.sums, len(readout.results) // readout.shots + self._parities
        )
        self._events = circuit.compile_m2d_converter(skip_reference_sample=True)
        self._decoder, self.rates = None, None
        if decoding and (self._parities or counts_detectors):
            model = error_model(circuit)
            self._decoder = CircuitDecoder(model, decoding) if self._parities else None
            self.rates = predicted_rates(model, "") if counts_detectors else None

    def sample(
        self, shots: int, seed: np.random.SeedSequence, noisy: stim.Circuit | None = None
    ) -> Shots:
        """Exactly that many shots. ``noisy`` is the circuit with other noise than the decoder's."""
        runs, circuit = -(-shots // self._readout.shots), noisy or self._stim
        # Without a reference, Stim gives the differences from one, which is all that is needed.
        whole = self._decoded(runs, sampled(circuit, runs, seed, skip_reference_sample=True))
        return Shots(whole.bits[:shots], whole.confidence[:shots])

    def decode(self, results: BitArray) -> Shots:
        """The user's bits in each shot of the runs that a Sampler made."""
        try:
            flips = (bits ^ self._reference for bits in in_batches(results))
            return self._decoded(results.num_shots, flips)
        except SyndromeError:
            raise SyndromeError(
                "a detector fired that no error of this noise can fire; give noise that has errors "
                "on all gates, resets and measurements, such as one probability"
            ) from None

    @cached_property
    def _reference(self) -> NDArray[np.bool_]:
        return self._stim.reference_sample()

    def _decoded(self, runs: int, flips: Batches) -> Shots:
        batches = []
        with working("Running the encoded circuit", runs) as task:
            for batch in flips:
                task.current = len(batch)
                batches.append(self._bits(batch))
                task.done += len(batch)
        return Shots(*map(np.concatenate, zip(*batches, strict=True)))

    def _bits(self, flips: NDArray[np.bool_]) -> Shots:
        shots = len(flips) * self._readout.shots
        predicted, sure = np.zeros((shots, self._parities), np.uint8), np.ones(len(flips))
        if self._decoder or self.rates:
            events = self._events.convert(measurements=flips, append_observables=False)
        if self._decoder:
            predicted, sure, _ = self._decoder(events)
        if self.rates:
            self.rates = with_events(self.rates, events)
        parts = (self._results(flips.view(np.uint8)), predicted)
        bits = self._sums(np.hstack([part.reshape(shots, part.size // shots) for part in parts]))
        reference = np.array(self._readout.reference, np.uint8)
        return Shots(bits ^ reference, np.repeat(sure, self._readout.shots))


def encoded_result(
    circuit: QuantumCircuit,
    shape: tuple[int, ...],
    decoded: Sequence[Shots],
    shots_per_run: int,
    min_confidence: float | None,
) -> SamplerPubResult:
    """The user's registers, from the shots for each index of ``shape``."""
    bits, more = [each.bits for each in decoded], dict[str, Any]()
    if min_confidence is not None and decoded:
        kept = [np.flatnonzero(each.confidence >= min_confidence) for each in decoded]
        shares = np.reshape([len(own) / len(bits[0]) for own in kept], shape)
        # A Sampler's result has as many shots for each set of parameter values.
        pairs = [(e, own[: min(map(len, kept))]) for e, own in zip(decoded, kept, strict=True)]
        bits = [each.bits[own] for each, own in pairs]
        sure = np.reshape([each.confidence[own] for each, own in pairs], (*shape, len(bits[0])))
        more = {"kept": shares if shape else float(shares), "confidence": sure}
    result = sampler_result(circuit, shape, len(bits[0]) if bits else 0, bits)
    result.metadata.update(shots_per_run=shots_per_run, **more)
    return result
