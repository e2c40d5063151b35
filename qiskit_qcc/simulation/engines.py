"""Running a noisy Clifford circuit: on Stim, or on Aer as a tableau or a matrix product state."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Measure, Qubit

from .._circuits import numbered
from .._progress import working
from ..algebra.linear_map import LinearMap, from_supports
from ..circuits.for_aer.blocks import in_order
from ..circuits.for_aer.dilation import with_environment
from ..circuits.for_aer.stores import with_jumps
from ..circuits.reuse import on_few_wires
from ..errors import QCCError, check_count
from ..noise.channel import RandomSeed, whole_seed
from ..noise.inline import InlineError, Noise, NoisyMeasure, PauliTerms, with_aer_errors
from ..noise.placement import WAITING
from ..synthesis.lowering import STIM_NAMES
from .aer import MAX_AER_QUBITS, MPS, run_in_pieces, seed_integer

ENGINES = ("aer", "stim", "mps")
UNEVEN_READOUT = "Stim misreads 0 and 1 alike, so the two readout errors were averaged"
# Up to here, Aer holds a column of its tableau in one machine word, and fewer wires gain little.
_FEW_QUBITS = 64
_BATCH_BITS = 2**22
_QUARTER_TURNS = ("I", "S", "Z", "S_DAG")


def parity_map(parities: Sequence[Sequence[int]], size: int) -> LinearMap:
    """The map from ``size`` bits to the XOR of each list of them."""
    return LinearMap(from_supports(parities, size))


@dataclass(frozen=True, eq=False)
class NoisyCircuit:
    """A circuit with its noise inline, and the parities of its bits that are 0 without noise.

    ``line`` has its qubits in the order that suits a matrix product state or a shift register.
    ``coordinates`` are those of the detectors in Stim, if they have any.
    """

    circuit: QuantumCircuit
    detectors: Sequence[Sequence[int]] = ()
    observables: Sequence[Sequence[int]] = ()
    line: Sequence[Qubit] = ()
    coordinates: Sequence[tuple[int, int]] = ()

    @cached_property
    def stim(self) -> stim.Circuit:
        """The same in Stim's language."""
        lines = [
            line
            for step, qubits in numbered(self.circuit)
            for line in stim_lines(step.operation, qubits)
        ]
        age = {bit: i - len(self._written) for i, bit in enumerate(self._written)}

        def records(bits: Sequence[int]) -> str:
            return " ".join(f"rec[{age[bit]}]" for bit in bits)

        places = list(map(str, self.coordinates)) or [""] * len(self.detectors)
        for place, bits in zip(places, self.detectors, strict=True):
            lines.append(f"DETECTOR{place} {records(bits)}")
        for i, bits in enumerate(self.observables):
            lines.append(f"OBSERVABLE_INCLUDE({i}) {records(bits)}")
        return stim.Circuit("\n".join(lines))

    @cached_property
    def _written(self) -> list[int]:
        """The bit that each measurement writes."""
        index = {bit: i for i, bit in enumerate(self.circuit.clbits)}
        reads = (step for step in self.circuit.data if step.name in ("measure", "noisy_measure"))
        return [index[step.clbits[0]] for step in reads]

    def error_model(self) -> Any:
        """The detector error model."""
        return error_model(self.stim)

    def sample(
        self, engine: str, shots: int, seed: np.random.SeedSequence
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """The detection events and the flips of the observables."""
        if engine == "stim":
            sampler = self.stim.compile_detector_sampler(seed=seed_integer(seed))
            events, flips = sampler.sample(shots, separate_observables=True)
            return events.view(np.uint8), flips.view(np.uint8)
        bits = self.sample_bits(engine, shots, seed)
        return self._parities[0](bits), self._parities[1](bits)

    def sample_bits(
        self, engine: str, shots: int, seed: np.random.SeedSequence
    ) -> NDArray[np.uint8]:
        """The classical bits of each shot."""
        if engine == "stim":
            sampler = self.stim.compile_sampler(seed=seed_integer(seed))
            return sampler.sample(shots).view(np.uint8)[:, np.argsort(self._written)]
        if engine == "mps":
            return run_in_pieces(self._exact, MPS, shots, seed)
        return run_in_pieces(self._twirled, "stabilizer", shots, seed)

    @cached_property
    def _parities(self) -> list[LinearMap]:
        return [parity_map(p, self.circuit.num_clbits) for p in (self.detectors, self.observables)]

    @cached_property
    def _twirled(self) -> QuantumCircuit:
        check_count("the number of qubits on Aer", self.circuit.num_qubits, most=MAX_AER_QUBITS)
        narrow = self.circuit
        if self.circuit.num_qubits > _FEW_QUBITS:
            narrow = on_few_wires(self.circuit, self.line or self.circuit.qubits)
        return with_jumps(with_aer_errors(narrow, exact=False))

    @cached_property
    def _exact(self) -> QuantumCircuit:
        return with_jumps(in_order(with_aer_errors(with_environment(self.circuit)), self.line))


def error_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """A circuit's detector error model. The Paulis of one error are taken as independent faults."""
    with working("Building the error model"):
        return circuit.detector_error_model(approximate_disjoint_errors=True)


def batch_size(measurements: int) -> int:
    """How many shots of so many measurements to sample at a time."""
    return max(_BATCH_BITS // max(measurements, 1) // 256, 1) * 256


def has_uneven_readout(circuit: QuantumCircuit) -> bool:
    """Whether some measurement misreads 0 and 1 at different rates, which Stim cannot do."""
    reads = (step.operation for step in circuit.data if step.name == "noisy_measure")
    return any(not math.isclose(*read.misread) for read in reads)


def seed_sequence(seed: RandomSeed, *path: int) -> np.random.SeedSequence:
    """An independent stream of random numbers for each ``path`` under one seed."""
    entropy = None if seed is None else whole_seed(seed)
    return np.random.SeedSequence(entropy, spawn_key=path)


def stim_lines(operation: Any, qubits: Sequence[int]) -> list[str]:
    """One instruction in Stim's language."""
    name, targets = operation.name, " ".join(map(str, qubits))
    if name == "barrier":
        return ["TICK"]
    if isinstance(operation, InlineError):
        return list(_stim_noise(operation.noise, qubits))
    if isinstance(operation, Measure | NoisyMeasure):
        flip = sum(getattr(operation, "misread", ())) / 2
        return [f"M({flip}) {targets}" if flip else f"M {targets}"]
    if name in STIM_NAMES or name == "reset":
        return [f"{STIM_NAMES.get(name, 'R')} {targets}"]
    if name in WAITING:
        return []
    if name == "ecr":
        return [f"S {qubits[0]}", f"SQRT_X {qubits[1]}", f"CX {targets}", f"X {qubits[0]}"]
    if name == "rz" and math.isclose(
        turns := 2 * operation.params[0] / math.pi, round(turns), abs_tol=1e-6
    ):
        return [f"{_QUARTER_TURNS[round(turns) % 4]} {targets}"]
    raise QCCError(f"Stim has no form of the instruction {name!r}")


def _stim_chain(terms: PauliTerms, qubits: Sequence[int]) -> Iterator[str]:
    """One Pauli of several, on any number of qubits. Each is tried if the earlier ones failed."""
    name, left = "E", 1.0
    for letters, probability in zip(*terms, strict=True):
        if letters.any():
            paulis = (
                f"{'IXYZ'[letter]}{q}" for letter, q in zip(letters, qubits, strict=True) if letter
            )
            yield f"{name}({probability / max(left, probability)}) {' '.join(paulis)}"
            name, left = "ELSE_CORRELATED_ERROR", left - probability


def _stim_noise(noise: Noise, qubits: Sequence[int]) -> Iterator[str]:
    if len(qubits) > 2:
        yield from _stim_chain(noise.terms, qubits)
        return
    probabilities = noise.probabilities
    errors = probabilities[1:]
    # Stim's first letter belongs to its first target, which is the last digit of the index here.
    targets = " ".join(map(str, reversed(qubits)))
    if not errors.any():
        return
    if np.ptp(errors) <= 1e-9 * errors[0] and errors[0] < probabilities[0]:
        yield f"DEPOLARIZE{len(qubits)}({errors.sum()}) {targets}"
    else:
        arguments = ", ".join(map(str, errors / max(errors.sum(), 1)))
        yield f"PAULI_CHANNEL_{len(qubits)}({arguments}) {targets}"
