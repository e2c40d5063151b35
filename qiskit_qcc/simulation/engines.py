"""Running a noisy Clifford circuit on Aer's stabilizer method or on Stim."""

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
from qiskit.circuit import Measure
from qiskit_aer import AerSimulator
from scipy import sparse

from ..algebra.linear_map import LinearMap
from ..errors import ApproximationWarning, BackendError, QCCError, check_count, warn
from ..noise.inline import InlineError, NoisyMeasure, with_aer_errors
from ..synthesis.lowering import STIM_NAMES

ENGINES = ("aer", "stim")
MAX_AER_QUBITS = 10_000
_QUARTER_TURNS = ("I", "S", "Z", "S_DAG")


def parity_map(parities: Sequence[Sequence[int]], size: int) -> LinearMap:
    """The map from ``size`` bits to the XOR of each list of them."""
    ends = np.cumsum([0, *map(len, parities)])
    entries = (np.ones(ends[-1], np.uint8), [bit for bits in parities for bit in bits], ends)
    return LinearMap(sparse.csr_matrix(entries, shape=(len(parities), size)))


@dataclass(frozen=True, eq=False)
class NoisyCircuit:
    """A circuit with its noise inline, and the parities of its bits that are 0 without noise."""

    circuit: QuantumCircuit
    detectors: Sequence[Sequence[int]]
    observables: Sequence[Sequence[int]]

    @cached_property
    def stim(self) -> stim.Circuit:
        """The same in Stim's language."""
        index = {
            bit: i
            for bits in (self.circuit.qubits, self.circuit.clbits)
            for i, bit in enumerate(bits)
        }
        lines: list[str] = []
        order: dict[int, int] = {}
        for instruction in self.circuit.data:
            operation, qubits = instruction.operation, tuple(index[q] for q in instruction.qubits)
            if operation.name == "barrier":
                lines.append("TICK")
            elif isinstance(operation, InlineError):
                lines += _stim_noise(operation.noise.probabilities, qubits)
            elif isinstance(operation, Measure | NoisyMeasure):
                order[index[instruction.clbits[0]]] = len(order)
                flip = sum(getattr(operation, "misread", ())) / 2
                lines.append(f"M({flip}) {qubits[0]}" if flip else f"M {qubits[0]}")
            else:
                lines += _stim_gates(operation, qubits)

        def records(bits: Sequence[int]) -> str:
            return " ".join(f"rec[{order[bit] - len(order)}]" for bit in bits)

        lines += [f"DETECTOR {records(bits)}" for bits in self.detectors]
        lines += [
            f"OBSERVABLE_INCLUDE({i}) {records(bits)}" for i, bits in enumerate(self.observables)
        ]
        return stim.Circuit("\n".join(lines))

    def error_model(self) -> Any:
        """The detector error model. The Paulis of one error are taken as independent faults."""
        return self.stim.detector_error_model(approximate_disjoint_errors=True)

    def warn_if_uneven(self) -> None:
        """Say so if Stim cannot give the readout errors as they are."""
        reads = (step.operation for step in self.circuit.data if step.name == "noisy_measure")
        if any(not math.isclose(*read.misread) for read in reads):
            message = "Stim misreads 0 and 1 alike, so the two readout errors were averaged"
            warn(ApproximationWarning, message)

    def sample(
        self, engine: str, shots: int, seed: np.random.SeedSequence
    ) -> tuple[NDArray[np.uint8], NDArray[np.uint8]]:
        """The detection events and the flips of the observables."""
        if engine == "stim":
            sampler = self.stim.compile_detector_sampler(seed=_integer(seed))
            events, flips = sampler.sample(shots, separate_observables=True)
            return events.view(np.uint8), flips.view(np.uint8)
        bits = self.sample_bits(engine, shots, seed)
        return self._parities[0](bits), self._parities[1](bits)

    def sample_bits(
        self, engine: str, shots: int, seed: np.random.SeedSequence
    ) -> NDArray[np.uint8]:
        """The classical bits of each shot."""
        if engine == "stim":
            written = [
                self.circuit.find_bit(g.clbits[0]).index
                for g in self.circuit.data
                if g.name in ("measure", "noisy_measure")
            ]
            return (
                self.stim.compile_sampler(seed=_integer(seed))
                .sample(shots)
                .view(np.uint8)[:, np.argsort(written)]
            )
        circuit, simulator = self._aer
        result = simulator.run(
            circuit, shots=shots, memory=True, seed_simulator=_integer(seed)
        ).result()
        if not result.success:
            raise BackendError(f"Aer could not run the circuit: {result.status}")
        size = circuit.num_clbits
        raw = b"".join(
            int(shot, 16).to_bytes(size // 8 + 1, "little") for shot in result.data()["memory"]
        )
        return np.unpackbits(
            np.frombuffer(raw, np.uint8).reshape(shots, -1), axis=1, count=size, bitorder="little"
        )

    @cached_property
    def _parities(self) -> list[LinearMap]:
        return [parity_map(p, self.circuit.num_clbits) for p in (self.detectors, self.observables)]

    @cached_property
    def _aer(self) -> tuple[QuantumCircuit, AerSimulator]:
        check_count("the number of qubits on Aer", self.circuit.num_qubits, most=MAX_AER_QUBITS)
        return with_aer_errors(self.circuit), AerSimulator(method="stabilizer")


def seed_sequence(seed: Any, *path: int) -> np.random.SeedSequence:
    """An independent stream of random numbers for each ``path`` under one seed."""
    entropy = None if seed is None else check_count("seed", seed, least=0)
    return np.random.SeedSequence(entropy, spawn_key=path)


def _integer(seed: np.random.SeedSequence) -> int:
    # Aer gives shot i the seed s + i, so seeds that are close share shots. These are far apart.
    return int(seed.generate_state(1, np.uint64)[0]) >> 2


def _stim_gates(operation: Any, qubits: Sequence[int]) -> list[str]:
    name, targets = operation.name, " ".join(map(str, qubits))
    if name in STIM_NAMES or name == "reset":
        return [f"{STIM_NAMES.get(name, 'R')} {targets}"]
    if name == "delay":
        return []
    if name == "ecr":
        return [f"S {qubits[0]}", f"SQRT_X {qubits[1]}", f"CX {targets}", f"X {qubits[0]}"]
    if name == "rz" and math.isclose(
        turns := 2 * operation.params[0] / math.pi, round(turns), abs_tol=1e-6
    ):
        return [f"{_QUARTER_TURNS[round(turns) % 4]} {targets}"]
    raise QCCError(f"Stim has no form of the instruction {name!r}")


def _stim_noise(probabilities: NDArray[np.float64], qubits: Sequence[int]) -> Iterator[str]:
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
