"""The job of a memory on a backend: both bases, both logical states, and bare qubits."""

from __future__ import annotations

import itertools
from functools import cached_property, reduce
from operator import xor

import numpy as np
import stim
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ...algebra import words
from ...codes.stream import Stream
from ..decoder import Decoding
from ..noise import StepNoise
from ..physical import PhysicalCircuit
from ..result import MemoryResult
from ..steps import BASES, RingCode, memory_layers, unrolled
from .analysis import CIRCUITS, MemoryAnalysis, count_failures, sampled
from .circuits import BackendOptions, DeviceCircuit, OnBackend


class MemoryOnBackend:
    """Half of the shots keep logical 1, since ``|1>`` decays and ``|0>`` does not."""

    def __init__(
        self,
        stream: Stream,
        code: RingCode,
        rounds: int,
        backend: BackendV2 | Target,
        options: BackendOptions,
    ) -> None:
        physical = {
            basis: PhysicalCircuit(
                code, unrolled(memory_layers(code, own, rounds)), StepNoise(None)
            )
            for basis, own in BASES.items()
        }
        self.backend = on = OnBackend(physical["Z"], backend, options)
        self._built: list[DeviceCircuit] = []
        for is_bare, basis, is_flipped in CIRCUITS:
            if is_bare:
                longest, data = self._built[0], range(stream.num_qubits)
                qubits = on.steadiest(data, stream.num_logical_qubits, longest)
                self._built.append(on.bare(longest, qubits, basis, is_flipped))
                continue
            # Before the change of basis, X on these qubits flips every logical qubit.
            flip = reduce(xor, code.logicals[BASES[basis] ^ words.Y]) * is_flipped
            self._built.append(on.build(physical[basis], f"memory_{basis}", words.support(flip))[0])
        self._settings = on.settings | {
            "n": stream.code.n,
            "checks": [
                words.to_terms(row) for row in stream.block_checks or stream.code.group.rows
            ],
            "frames": stream.frames,
            "tail_biting": stream.tail_biting,
        }
        self.circuits, self._tag = on.for_job(self._built, self._settings)
        self._settings["noise_scale"] = float(options.noise_scale)
        self._rounds, self._num_qubits = rounds, code.round.num_qubits

    @cached_property
    def analysis(self) -> MemoryAnalysis:
        """What decodes a job of these circuits."""
        noise = self.backend.noise_to_decode()
        texts = [str(each.to_stim(noise)) for each in self._built]
        return MemoryAnalysis(self._tag, self._settings, self._rounds, self._num_qubits, texts)

    def number(self, basis: str) -> int:
        """Which circuit keeps logical 0 in that basis."""
        return CIRCUITS.index((False, basis, False))

    def to_stim(self, basis: str, is_uniform: bool = False) -> stim.Circuit:
        """That circuit with the device's noise, or with one rate for everything."""
        noise = self.backend.usual_noise() if is_uniform else self.backend.noise
        return self._built[self.number(basis)].to_stim(noise)

    def simulate(
        self, shots: int, seed: np.random.SeedSequence, decoding: Decoding
    ) -> MemoryResult:
        """What the calibration data predict."""
        # The two circuits of a basis share its shots.
        shares = itertools.cycle((shots - shots // 2, shots // 2))
        batches = list(map(sampled, self._noisy, shares, seed.spawn(len(CIRCUITS))))
        circuits = list(map(stim.Circuit, self.analysis.circuits))
        return count_failures(self.analysis, circuits, batches, shots, decoding)

    @cached_property
    def _noisy(self) -> list[stim.Circuit]:
        return [each.to_stim(self.backend.noise) for each in self._built]
