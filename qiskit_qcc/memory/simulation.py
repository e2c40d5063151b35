"""Sampling and decoding a memory experiment in both bases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._progress import working
from ..decoding.detector import DetectorDecoder
from ..extraction.round import Round
from ..simulation.aer import seed_integer
from ..simulation.engines import NoisyCircuit
from .result import MemoryResult
from .stages import Stage, joined
from .to_stim import stim_circuit_of

_BATCH_BITS = 2**22


class MemorySimulation:
    """The stages of the bases Z and X on one engine. ``empty`` is a result without shots."""

    def __init__(
        self,
        bases: Sequence[Sequence[Stage]],
        gates: Round,
        empty: MemoryResult,
        engine: str,
        beam: int | None,
        threads: int | None,
    ) -> None:
        self._bases = [_Basis(stages, gates, engine, beam, threads) for stages in bases]
        self._empty = empty

    def run(self, shots: int, seed: np.random.SeedSequence) -> MemoryResult:
        """Count the failures in that many shots of each basis."""
        failures, hits = [0, 0], self._empty.qubit_hits.copy()
        with working("Simulating the memory", 2 * shots) as task:
            for number, basis in enumerate(self._bases):
                for done in range(0, shots, basis.batch):
                    task.done, task.current = number * shots + done, min(shots - done, basis.batch)
                    wrong = basis.wrong(min(shots - done, basis.batch), seed.spawn(1)[0])
                    failures[number] += int(wrong.any(axis=1).sum())
                    hits += wrong.sum(axis=0)
        z, x = failures
        return replace(self._empty, shots=shots, z_failures=z, x_failures=x, qubit_hits=hits)


class _Basis:
    def __init__(
        self,
        stages: Sequence[Stage],
        gates: Round,
        engine: str,
        beam: int | None,
        threads: int | None,
    ) -> None:
        self._stim = stim_circuit_of(stages, gates)
        self._on_aer = NoisyCircuit(joined(stages), [], []) if engine == "aer" else None
        # The Paulis of one error are taken as independent faults.
        model = self._stim.detector_error_model(approximate_disjoint_errors=True)
        self._decoder = DetectorDecoder(model, method="pruned", beam=beam, threads=threads)
        self.batch = max(_BATCH_BITS // self._stim.num_measurements // 256, 1) * 256

    def wrong(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.bool_]:
        """Which logical qubits are wrong after decoding: (shots, num_logical_qubits)."""
        if self._on_aer is None:
            sampler = self._stim.compile_detector_sampler(seed=seed_integer(seed))
            events, flips = sampler.sample(shots, separate_observables=True)
        else:
            bits = self._on_aer.sample_bits("aer", shots, seed).astype(bool)
            converter = self._stim.compile_m2d_converter()
            events, flips = converter.convert(measurements=bits, separate_observables=True)
        return np.asarray(self._decoder.predict_batch(events) != flips)
