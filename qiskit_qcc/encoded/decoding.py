"""From the measurements of an encoded circuit to the user's bits."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, SamplerPubResult

from .._progress import working
from ..errors import SyndromeError
from ..memory.decoder import CircuitDecoder, Decoding
from ..memory.physical import PhysicalCircuit
from ..memory.simulation import batch_size
from ..primitives.pubs import sampler_result
from ..simulation.aer import seed_integer
from ..simulation.engines import parity_map
from .program import Program


class Shots(NamedTuple):
    """The user's bits in each shot, and the decoder's confidence in the run that it is from."""

    bits: NDArray[np.uint8]
    confidence: NDArray[np.float64]


class Runs:
    """Samples and decodes runs of a physical circuit. Each gives ``program.shots`` shots."""

    def __init__(self, program: Program, physical: PhysicalCircuit, decoding: Decoding) -> None:
        self._program, self._stim = program, physical.to_stim()
        self._results = parity_map(program.results(physical.annotations), physical.num_measurements)
        self._events = self._stim.compile_m2d_converter(skip_reference_sample=True)
        self._batch, self._decoder = batch_size(self._stim), None
        if program.outcomes.parities and not physical.noise.is_ideal:
            self._decoder = CircuitDecoder(self._stim, decoding)

    def sample(self, shots: int, seed: np.random.SeedSequence) -> Shots:
        """The user's bits in exactly that many shots."""
        runs = -(-shots // self._program.shots)
        # Without a reference, Stim gives the differences from one, which is all that is needed.
        sampler = self._stim.compile_sampler(skip_reference_sample=True, seed=seed_integer(seed))
        whole = self._decoded(runs, lambda first, stop: sampler.sample(stop - first))
        return Shots(whole.bits[:shots], whole.confidence[:shots])

    def decode(self, results: BitArray) -> Shots:
        """The user's bits in each shot of the runs that a Sampler made."""

        def flips(first: int, stop: int) -> NDArray[np.bool_]:
            own = BitArray(results.array[first:stop], results.num_bits)
            return np.asarray(own.to_bool_array(order="little") ^ self._reference)

        try:
            return self._decoded(results.num_shots, flips)
        except SyndromeError:
            raise SyndromeError(
                "a detector fired that no error of this noise can fire; give noise that has errors "
                "on all gates, resets and measurements, such as one probability"
            ) from None

    @cached_property
    def _reference(self) -> NDArray[np.bool_]:
        return self._stim.reference_sample()

    def _decoded(self, runs: int, flips: Callable[[int, int], NDArray[np.bool_]]) -> Shots:
        batches = []
        with working("Running the encoded circuit", runs) as task:
            for first in range(0, runs, self._batch):
                stop = min(first + self._batch, runs)
                task.done, task.current = first, stop - first
                batches.append(self._bits(flips(first, stop)))
        return Shots(*map(np.concatenate, zip(*batches, strict=True)))

    def _bits(self, flips: NDArray[np.bool_]) -> Shots:
        outcomes, shots = self._program.outcomes, len(flips) * self._program.shots
        predicted, sure = np.zeros((shots, len(outcomes.parities)), np.uint8), np.ones(len(flips))
        if self._decoder:
            events = self._events.convert(measurements=flips, append_observables=False)
            predicted, sure, _ = self._decoder(events)
        results = self._results(flips.view(np.uint8))
        results = results.reshape(shots, results.size // shots)
        bits = outcomes.bits(results, predicted.reshape(shots, len(outcomes.parities)))
        return Shots(bits, np.repeat(sure, self._program.shots))


def encoded_result(
    circuit: QuantumCircuit,
    shape: tuple[int, ...],
    decoded: Sequence[Shots],
    sizes: dict[str, int],
    min_confidence: float | None,
) -> SamplerPubResult:
    """The user's registers, from the shots for each index of ``shape``. ``sizes`` are metadata."""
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
    result.metadata.update(sizes | more)
    return result
