"""Sampling and decoding a memory experiment in both bases."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister

from .._progress import working
from ..simulation.aer import seed_integer
from ..simulation.engines import NoisyCircuit, batch_size, error_model
from .decoder import CircuitDecoder, Decoding
from .physical import PhysicalCircuit
from .result import MemoryResult


class MemorySimulation:
    """The circuits of the bases Z and X on one engine. ``empty`` is a result without shots."""

    def __init__(
        self,
        bases: Sequence[PhysicalCircuit],
        empty: MemoryResult,
        engine: str,
        decoding: Decoding,
    ) -> None:
        self._bases = [_Basis(physical, engine, decoding) for physical in bases]
        self._empty = empty

    def run(self, shots: int, seed: np.random.SeedSequence) -> MemoryResult:
        """Count the failures in that many shots of each basis."""
        total = self._empty
        with working("Simulating the memory", 2 * shots) as task:
            for number, basis in enumerate(self._bases):
                for done in range(0, shots, basis.batch):
                    count = min(shots - done, basis.batch)
                    task.done, task.current = number * shots + done, count
                    events, flips = basis.sample(count, seed.spawn(1)[0])
                    total = counted(total, "ZX"[number], basis.decoder, events, flips)
        return replace(total, shots=shots)


def counted(
    total: MemoryResult,
    basis: str,
    decoder: CircuitDecoder,
    events: NDArray[np.bool_],
    flips: NDArray[np.bool_],
) -> MemoryResult:
    """``total`` with the failures and the dropped shots of one more batch."""
    predicted, _, is_kept = decoder(events)
    wrong = (predicted != flips)[is_kept]
    more = {"failures": wrong.any(axis=1).sum(), "dropped": len(events) - len(wrong)}
    names = {f"{basis.lower()}_{name}": int(count) for name, count in more.items()}
    sums = {name: getattr(total, name) + count for name, count in names.items()}
    return replace(total, qubit_hits=total.qubit_hits + wrong.sum(axis=0), **sums)


class _Basis:
    def __init__(self, physical: PhysicalCircuit, engine: str, decoding: Decoding) -> None:
        self._stim, self._on_aer = physical.to_stim(), None
        if engine == "aer":
            circuit = physical.to_qiskit("memory", [ClassicalRegister(physical.num_measurements)])
            self._on_aer = NoisyCircuit(circuit)
        self.decoder = CircuitDecoder(error_model(self._stim), decoding)
        self.batch = batch_size(self._stim.num_measurements)

    def sample(self, shots: int, seed: np.random.SeedSequence) -> Any:
        """The detection events, and the flips of the observables."""
        if self._on_aer is None:
            sampler = self._stim.compile_detector_sampler(seed=seed_integer(seed))
            return sampler.sample(shots, separate_observables=True)
        bits = self._on_aer.sample_bits("aer", shots, seed).astype(bool)
        converter = self._stim.compile_m2d_converter()
        return converter.convert(measurements=bits, separate_observables=True)
