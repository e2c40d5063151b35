"""Running a user's circuit with each link replaced by the Pauli errors that it leaves.

Under Pauli noise, a link is a Pauli channel on its logical qubits. Stim and the decoder draw the
errors of each shot. Those that can be carried to the results flip them. For the others, Aer runs
the logical circuit once for each pattern that came up.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ParameterVector
from qiskit.circuit.library import HGate, RZGate

from .._progress import working
from ..algebra.sparse_paulis import symplectic_bits
from ..circuits.for_aer.blocks import rewritten
from ..circuits.for_aer.dilation import with_environment
from ..circuits.transmit import NAME
from ..noise.inline import with_aer_errors
from ..simulation.aer import MPS, SEED_GAP, run_in_pieces, run_on_aer
from ..simulation.engines import parity_map
from .error_propagation import CarriedFaults

_PATTERNS_PER_JOB = 2_000

# For that many shots, the Pauli that each link leaves on each of its qubits, side by side.
Draw = Callable[[int, np.random.SeedSequence], NDArray[np.uint8]]


class LogicalCircuit:
    """A circuit in Aer's gates whose links stand in no loop, and a way to draw their errors."""

    def __init__(self, circuit: QuantumCircuit, draw: Draw, method: str) -> None:
        self._draw, self._method = draw, method
        self._faults = CarriedFaults(circuit)
        # For each fault that is not carried: pi where it happened, and else 0.
        self._angles = ParameterVector("fault", np.count_nonzero(~self._faults.is_carried))
        circuit = self._with_flips(circuit)
        self._circuit = with_aer_errors(with_environment(circuit) if method == MPS else circuit)

    def sample(self, shots: int, seed: np.random.SeedSequence) -> NDArray[np.uint8]:
        """The classical bits of each shot."""
        faults = np.stack(symplectic_bits(self._draw(shots, seed)), axis=2).reshape(shots, -1)
        bits = self._run_all(faults[:, ~self._faults.is_carried], seed)
        if any(self._faults.flipped):
            bits ^= parity_map(self._faults.flipped, faults.shape[1])(faults.view(np.uint8))
        return bits

    def _run_all(
        self, faults: NDArray[np.bool_], seed: np.random.SeedSequence
    ) -> NDArray[np.uint8]:
        patterns, pattern_of_shot, counts = np.unique(
            faults, axis=0, return_inverse=True, return_counts=True
        )
        shots_of_pattern = np.split(np.argsort(pattern_of_shot.ravel()), np.cumsum(counts)[:-1])
        bits = np.empty((len(faults), self._circuit.num_clbits), np.uint8)
        with working("Running the logical circuit", len(patterns)) as task:
            # One job gives all its patterns the same number of shots.
            for count in np.unique(counts).tolist():
                alike = np.flatnonzero(counts == count)
                size = _PATTERNS_PER_JOB if count <= SEED_GAP else 1
                for chosen in np.split(alike, range(size, len(alike), size)):
                    places = np.concatenate([shots_of_pattern[pattern] for pattern in chosen])
                    bits[places] = self._run(patterns[chosen], count, seed.spawn(1)[0])
                    task.done += len(chosen)
        return bits

    def _run(
        self, patterns: NDArray[np.bool_], shots: int, seed: np.random.SeedSequence
    ) -> NDArray[np.uint8]:
        values = dict(zip(self._angles, (math.pi * patterns.T).tolist(), strict=True))
        binds = [values] if values else None
        run = run_in_pieces if len(patterns) == 1 else run_on_aer
        return run(self._circuit, self._method, shots, seed, parameter_binds=binds)

    def _with_flips(self, circuit: QuantumCircuit) -> QuantumCircuit:
        is_carried, angles = iter(self._faults.is_carried), iter(self._angles)

        def flips(step: CircuitInstruction, _: object) -> Iterator[CircuitInstruction]:
            if step.name != NAME:
                yield step
                return
            for qubit in step.qubits:
                # Aer's stabilizer method has rz, and no rx.
                x = [] if next(is_carried) else [HGate(), RZGate(next(angles)), HGate()]
                z = [] if next(is_carried) else [RZGate(next(angles))]
                yield from (CircuitInstruction(gate, [qubit]) for gate in (*x, *z))

        return rewritten(circuit, flips)
