"""An experiment's circuits under a device's noise: their error models, and their shots."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ...noise.channel import PauliChannel
from ...noise.gate_noise import GateNoise
from ...noise.placement import Placement
from ...simulation.engines import NoisyCircuit
from .circuits import ExperimentCircuits
from .counting import BASES, Bits, joined


@dataclass(frozen=True)
class NoisyExperiment:
    """The circuits of ``maker``, with the injected ``channel`` as noise beside the device's."""

    maker: ExperimentCircuits
    channel: PauliChannel
    noise: GateNoise
    num_data: int

    def circuit(
        self, basis: str, *, flipped: bool = False, bare: bool = False, corrected: bool = False
    ) -> NoisyCircuit:
        """One circuit, whose observables are the data bits."""
        circuit = self.maker.circuit(
            basis, self.channel, flipped=flipped, bare=bare, corrected=corrected
        )
        detectors = [] if bare else self.maker.link.detectors
        data = range(circuit.num_clbits - self.num_data, circuit.num_clbits)
        noisy = Placement(self.noise).as_written(circuit)
        return NoisyCircuit(noisy, detectors, [[bit] for bit in data])

    def error_models(self, num_qubits: int) -> list[str]:
        """For each basis, the model by which the results of so large a device are decoded."""
        unsure = self.noise.with_unsure_readouts(num_qubits)
        return [str(replace(self, noise=unsure).circuit(basis).error_model()) for basis in BASES]

    def sample(self, engine: str, shots: int, seed: np.random.SeedSequence) -> list[Bits]:
        """The shots of each basis, encoded and then bare. The two eigenstates share them."""
        seeds, bits = iter(seed.spawn(4 * len(BASES))), []
        for bare in (False, True):
            for basis in BASES:
                halves = [
                    self._sample(basis, flipped, bare, engine, share, next(seeds))
                    for flipped, share in ((False, shots - shots // 2), (True, shots // 2))
                    if share
                ]
                bits.append(joined(halves))
        return bits

    def _sample(
        self,
        basis: str,
        flipped: bool,
        bare: bool,
        engine: str,
        shots: int,
        seed: np.random.SeedSequence,
    ) -> Bits:
        corrections = None if bare else self.maker.corrections
        in_circuit = corrections is not None and engine == "aer"
        noisy = self.circuit(basis, flipped=flipped, bare=bare, corrected=in_circuit)
        checks, data = np.hsplit(noisy.sample_bits(engine, shots, seed), [-self.num_data])
        if corrections is not None and not in_circuit:
            x, z = corrections(checks)
            data = data ^ {"X": z, "Y": x ^ z, "Z": x}[basis]
        return checks, data ^ np.uint8(flipped)
