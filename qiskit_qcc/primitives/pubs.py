"""What the Sampler and the Estimator do alike with their arguments and their jobs."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import PrimitiveJob, PrimitiveResult, PubResult

from .._progress import working
from ..errors import QCCError, check_count
from ..noise.channel import RandomSeed, whole_seed
from ..simulation.aer import MAX_AER_QUBITS
from ..simulation.engines import seed_sequence

T = TypeVar("T")

# Shots times qubits and bits, for each set of parameter values.
MAX_SAMPLED_BITS = 2**31


class Prepared(Protocol):
    """A PUB that has been checked and built."""

    def result(self, seed: np.random.SeedSequence) -> PubResult:
        """Run it."""


def kept_seed(seed: RandomSeed) -> RandomSeed:
    """A fixed seed as one number. A ``Generator`` stays, and moves on with each run."""
    is_fixed = seed is not None and not isinstance(seed, np.random.Generator)
    return whole_seed(seed) if is_fixed else seed


def as_list(pubs: Iterable[T]) -> list[T]:
    """The PUBs of a job."""
    if isinstance(pubs, QuantumCircuit) or not isinstance(pubs, Iterable):
        raise QCCError("run takes a list, even for one circuit")
    return list(pubs)


def check_circuit(circuit: QuantumCircuit, values: NDArray[np.float64]) -> None:
    """Refuse a circuit that is too wide, or values for its parameters that are no numbers."""
    check_count("the number of qubits on Aer", circuit.num_qubits, most=MAX_AER_QUBITS)
    if not np.isfinite(values).all():
        raise QCCError("the values of the parameters must be finite numbers")


def start(text: str, prepared: Sequence[Prepared], seed: RandomSeed) -> PrimitiveJob:
    """A job that is under way, with a seed of its own for each PUB. ``text`` names the work."""
    job = PrimitiveJob(_results, text, prepared, seed_sequence(seed))
    job._submit()
    return job


def _results(
    text: str, prepared: Sequence[Prepared], root: np.random.SeedSequence
) -> PrimitiveResult:
    with working(text):
        seeds = root.spawn(len(prepared))
        results = [each.result(seed) for each, seed in zip(prepared, seeds, strict=True)]
        return PrimitiveResult(results, metadata={"version": 2})
