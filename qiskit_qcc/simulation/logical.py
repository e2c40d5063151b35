"""Running a user's circuit with each link replaced by the Pauli errors that it leaves.

Under Pauli noise, a link is a Pauli channel on its logical qubits. Stim and the decoder draw the
errors of each shot, and Aer runs the logical circuit once for each pattern of errors that came up.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import HGate, RZGate
from qiskit_aer.noise import NoiseModel

from ..algebra.sparse_paulis import symplectic_bits
from ..circuits.link import Link
from ..circuits.transmit import link_of
from .aer import SEED_GAP, run_on_aer
from .simulate import Simulation

_PATTERNS_PER_JOB = 2_000
# Aer finds a gate's noise by its label, so gates with this one get none.
_QUIET = "left by the link"


class LogicalCircuit:
    """A circuit in Aer's gates whose links stand in no loop, with a simulation of each link."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        simulations: Mapping[Link, Simulation],
        method: str,
        noise_model: NoiseModel | None,
    ) -> None:
        self._simulations, self._method, self._noise_model = simulations, method, noise_model
        self._uses: list[Link] = []
        # Two angles for each logical qubit of each use: pi for a bit flip, and for a phase flip.
        self._angles: list[Parameter] = []
        self._circuit = self._with_flips(circuit)

    def sample(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        """The classical bits of each shot."""
        flips = [np.zeros((shots, 0), np.bool_)]
        for link in self._uses:
            errors = self._simulations[link].residuals(shots, seed.spawn(1)[0])
            flips.append(np.stack(symplectic_bits(errors), axis=2).reshape(shots, -1))
        patterns, pattern_of_shot, counts = np.unique(
            np.hstack(flips), axis=0, return_inverse=True, return_counts=True
        )
        shots_of_pattern = np.split(np.argsort(pattern_of_shot.ravel()), np.cumsum(counts)[:-1])
        bits = np.empty((shots, self._circuit.num_clbits), np.uint8)
        # One job gives all its patterns the same number of shots.
        for count in np.unique(counts).tolist():
            alike = np.flatnonzero(counts == count)
            size = _PATTERNS_PER_JOB if count <= SEED_GAP else 1
            for chosen in np.split(alike, range(size, len(alike), size)):
                places = np.concatenate([shots_of_pattern[pattern] for pattern in chosen])
                bits[places] = self._run(patterns[chosen], count, seed.spawn(1)[0])
        return bits

    def _run(
        self, patterns: NDArray[np.bool_], shots: int, seed: np.random.SeedSequence
    ) -> NDArray[np.uint8]:
        values = dict(zip(self._angles, (math.pi * patterns.T).tolist(), strict=True))
        options = {
            "noise_model": self._noise_model,
            "parameter_binds": [values] if values else None,
        }
        return run_on_aer(self._circuit, self._method, shots, seed, **options)

    def _with_flips(self, circuit: QuantumCircuit) -> QuantumCircuit:
        flipping = circuit.copy_empty_like()
        for step in circuit.data:
            if link := link_of(step):
                angles = ParameterVector(f"{_QUIET} {len(self._uses)}", 2 * len(step.qubits))
                self._uses.append(link)
                self._angles += angles
                for qubit, x, z in zip(step.qubits, angles[0::2], angles[1::2], strict=True):
                    # Aer's stabilizer method has rz, and no rx.
                    h = HGate(label=_QUIET)
                    for gate in (h, RZGate(x, label=_QUIET), h, RZGate(z, label=_QUIET)):
                        flipping.append(gate, [qubit], copy=False)
            elif step.is_control_flow():
                blocks = [self._with_flips(block) for block in step.operation.blocks]
                flipping.append(step.replace(operation=step.operation.replace_blocks(blocks)))
            else:
                flipping._append(step)
        return flipping
