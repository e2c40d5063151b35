"""What the Sampler and the Estimator do alike with their arguments and their jobs."""

from __future__ import annotations

import threading
from collections.abc import Iterable, Sequence
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.primitives import (
    BitArray,
    DataBin,
    PrimitiveJob,
    PrimitiveResult,
    PubResult,
    SamplerPubLike,
    SamplerPubResult,
)
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .._progress import working
from .._stopping import stopped_by
from ..device.rules import as_pub
from ..errors import QCCError, check_count, warn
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


def check_fits_aer(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that is too wide."""
    check_count("the number of qubits on Aer", circuit.num_qubits, most=MAX_AER_QUBITS)


def sampler_pub(pub: SamplerPubLike, shots: int) -> SamplerPub:
    """A PUB whose values, shots and registers a result can hold."""
    checked = as_pub(SamplerPub, pub, shots, "a circuit, or (circuit, values for its parameters)")
    check_fits_aer(circuit := checked.circuit)
    check_count("shots", checked.shots, most=MAX_SAMPLED_BITS // max(circuit.width(), 1))
    check_registers(circuit)
    return checked


def check_registers(circuit: QuantumCircuit) -> None:
    """Refuse a register that cannot be a field of a result, and warn if there is none."""
    for register in circuit.cregs:
        if not _can_be_field(register.name):
            raise QCCError(
                f"Qiskit's results use the name {register.name!r} themselves, so a classical "
                "register cannot have it; rename the register"
            )
    if not circuit.cregs:
        warn(UserWarning, "the circuit has no classical register, so the result will be empty")


def _can_be_field(name: str) -> bool:
    try:
        return name in DataBin(**{name: np.zeros(1)})
    except (TypeError, ValueError):
        return False


def sampler_result(
    circuit: QuantumCircuit, shape: tuple[int, ...], shots: int, bits: Iterable[NDArray[np.uint8]]
) -> SamplerPubResult:
    """A circuit's registers, from its (shots, num_clbits) bits for each index of ``shape``."""
    places = {own.name: [circuit.find_bit(bit).index for bit in own] for own in circuit.cregs}
    arrays = {
        name: np.zeros((*shape, shots, (len(columns) + 7) // 8), np.uint8)
        for name, columns in places.items()
    }
    for index, own in zip(np.ndindex(*shape), bits, strict=True):
        for name, columns in places.items():
            arrays[name][index] = np.packbits(own[:, columns], axis=1, bitorder="little")[:, ::-1]
    data = {name: BitArray(array, len(places[name])) for name, array in arrays.items()}
    metadata = {"shots": shots, "circuit_metadata": circuit.metadata}
    return SamplerPubResult(DataBin(**data, shape=shape), metadata=metadata)


def start(text: str, prepared: Sequence[Prepared], seed: RandomSeed) -> PrimitiveJob:
    """A job that is under way, with a seed of its own for each PUB. ``text`` names the work."""
    job = _Job(_Work(text, prepared, seed_sequence(seed)))
    job._submit()
    return job


class _Work:
    """What a job's thread does."""

    def __init__(
        self, text: str, prepared: Sequence[Prepared], root: np.random.SeedSequence
    ) -> None:
        self._text, self._prepared, self._root = text, prepared, root
        self.stop = threading.Event()

    def __call__(self) -> PrimitiveResult:
        with stopped_by(self.stop), working(self._text):
            pairs = zip(self._prepared, self._root.spawn(len(self._prepared)), strict=True)
            results = [each.result(seed) for each, seed in pairs]
            return PrimitiveResult(results, metadata={"version": 2})

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        # A job is pickled with its result, and has no more use for the decoders.
        return _Work, (self._text, (), self._root)


class _Job(PrimitiveJob):
    """A job that Ctrl-C stops. Python would otherwise wait for its thread before it exits."""

    def __init__(self, work: _Work) -> None:
        super().__init__(work)
        self._work = work

    def result(self) -> PrimitiveResult:
        """As in Qiskit."""
        try:
            return super().result()
        except KeyboardInterrupt:
            self._work.stop.set()
            raise
