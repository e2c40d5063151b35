"""The tag by which an analysis knows the results of its own circuits."""

from __future__ import annotations

import hashlib
from collections.abc import Iterator, Sequence
from typing import Any

from qiskit import QuantumCircuit

from ..._circuits import numbered
from .counting import BASES


def _steps(circuit: QuantumCircuit) -> Iterator[tuple[str, tuple[int, ...], Sequence[Any]]]:
    """The name, the physical qubits and the parameters of each instruction."""
    for step, qubits in numbered(circuit):
        yield step.name, qubits, () if step.is_control_flow() else step.params


def digest(settings: dict[str, Any], circuits: Sequence[QuantumCircuit]) -> str:
    """A tag that differs wherever the settings, the backend or any gate does."""
    hashed = hashlib.sha256(repr(settings).encode())
    for circuit in one_of_each(circuits):
        hashed.update(repr(list(_steps(circuit))).encode())
    return hashed.hexdigest()[:12]


def one_of_each(circuits: Sequence[QuantumCircuit]) -> Sequence[QuantumCircuit]:
    """The first two sets. The others repeat their gates, but for the injected errors."""
    return circuits[: 2 * len(BASES)]
