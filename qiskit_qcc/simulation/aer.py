"""Running a circuit on Aer, and reading all its classical bits."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit_aer import AerError, AerSimulator

from ..errors import BackendError

MPS = "matrix_product_state"
MAX_AER_QUBITS = 10_000
# Aer starts each experiment of a job this many seeds after the last, and gives each shot the next.
SEED_GAP = 2113


def seed_integer(seed: np.random.SeedSequence) -> int:
    """A seed for Aer or Stim. Aer's seeds share shots if close, and these are far apart."""
    return int(seed.generate_state(1, np.uint64)[0]) >> 2


def run_on_aer(
    circuit: QuantumCircuit, method: str, shots: int, seed: np.random.SeedSequence, **options: Any
) -> NDArray[np.uint8]:
    """The bits of each shot, as (shots, num_clbits). Several bindings follow one another."""
    if method == MPS:
        options["matrix_product_state_truncation_threshold"] = 0.0
    simulator = AerSimulator(method=method)
    try:
        job = simulator.run(
            circuit, shots=shots, memory=True, seed_simulator=seed_integer(seed), **options
        )
        result = job.result()
    except AerError as error:
        raise BackendError(f"Aer could not run the circuit: {error.message}") from None
    if not result.success:
        raise BackendError(f"Aer could not run the circuit: {result.status}")
    # A circuit that measures nothing has no memory.
    memories = (getattr(each.data, "memory", ["0x0"] * shots) for each in result.results)
    width = circuit.num_clbits // 8 + 1
    raw = b"".join(int(shot, 16).to_bytes(width, "little") for each in memories for shot in each)
    packed = np.frombuffer(raw, np.uint8).reshape(-1, width)
    return np.unpackbits(packed, axis=1, count=circuit.num_clbits, bitorder="little")
