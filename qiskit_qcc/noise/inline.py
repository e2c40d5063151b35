"""Noise as instructions of a circuit, until an engine writes it in its own way."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Instruction, Measure, Reset
from qiskit.circuit.library import IGate, XGate
from qiskit.quantum_info import PTM, Kraus, Pauli
from qiskit_aer.noise import QuantumError, pauli_error

from ..errors import LimitError, check_count
from .channel import twirl
from .transfer import Transfer

# Twirling takes a matrix of 16^n entries.
MAX_TWIRLED_QUBITS = 5


class PauliTerms(NamedTuple):
    """Paulis of which exactly one happens: the rows of a Pauli array, and their probabilities."""

    letters: NDArray[np.uint8]
    probabilities: NDArray[np.float64]

    @property
    def labels(self) -> list[str]:
        """The Paulis as Qiskit writes them, with qubit 0 last."""
        return ["".join("IXYZ"[letter] for letter in reversed(row)) for row in self.letters]


class Noise:
    """One error on a few qubits: Pauli probabilities as `twirl` lists them, or Aer's error."""

    def __init__(self, source: NDArray[np.float64] | QuantumError) -> None:
        self._source = source
        self.num_qubits: int = (
            len(source).bit_length() // 2 if isinstance(source, np.ndarray) else source.num_qubits
        )

    @property
    def terms(self) -> PauliTerms:
        """The error as Paulis, after twirling if this is not Pauli noise."""
        return self._twirled[0]

    @cached_property
    def probabilities(self) -> NDArray[np.float64]:
        """The same for all 4^n Paulis, as `twirl` lists them."""
        letters, probabilities = self.terms
        indices = letters @ 4 ** np.arange(self.num_qubits)
        return np.bincount(indices, probabilities, minlength=4**self.num_qubits).astype(float)

    @property
    def is_pauli(self) -> bool:
        """Whether twirling leaves the error as it is."""
        if self.num_qubits > MAX_TWIRLED_QUBITS:
            return self._listed is not None
        return self._twirled[1]

    @property
    def is_ideal(self) -> bool:
        """Whether the error does nothing."""
        return self.is_pauli and not self.terms.letters.any()

    @cached_property
    def pauli_error(self) -> QuantumError:
        """The twirled error, in the form that Aer's stabilizer method runs."""
        labels, probabilities = self.terms.labels, self.terms.probabilities
        return pauli_error(list(zip(labels, probabilities / probabilities.sum(), strict=True)))

    def to_aer(self, *, exact: bool) -> QuantumError:
        """Aer's error: as it was given, or twirled."""
        if isinstance(self._source, np.ndarray) or self.is_pauli or not exact:
            return self.pauli_error
        return self._source

    @property
    def has_kraus(self) -> bool:
        """Whether Aer holds this error as a Kraus channel."""
        circuits = [] if self.is_pauli else getattr(self._source, "circuits", [])
        return any("kraus" in circuit.count_ops() for circuit in circuits)

    @cached_property
    def kraus_operators(self) -> list[NDArray[np.complex128]]:
        """The error as a Kraus channel. For Pauli noise, each operator is a multiple of a Pauli."""
        if not self.is_pauli:
            return list(Kraus(self.to_aer(exact=True).to_quantumchannel()).data)
        pairs = zip(self.terms.labels, self.terms.probabilities, strict=True)
        return [np.sqrt(probability) * Pauli(label).to_matrix() for label, probability in pairs]

    def transfer(self) -> Transfer:
        """The Pauli transfer matrix, rounded so that it is the same on every machine."""
        error = self.pauli_error if isinstance(self._source, np.ndarray) else self._source
        return (PTM(error.to_quantumchannel()).data.real.round(12) + 0.0).tolist()

    @cached_property
    def _listed(self) -> PauliTerms | None:
        """The terms, if the source spells them out."""
        if isinstance(self._source, np.ndarray):
            return _from_dense(self._source, self.num_qubits)
        error = self._source
        if not isinstance(error, QuantumError):  # Aer's PauliError or PauliLindbladError.
            error = error.to_quantum_error()
        letters = np.zeros((len(error.circuits), self.num_qubits), np.uint8)
        for row, circuit in zip(letters, error.circuits, strict=True):
            for step in circuit.data:
                if step.name not in ("id", "x", "y", "z", "pauli"):
                    return None
                label = step.params[0] if step.name == "pauli" else step.name[0].upper()
                for qubit, letter in zip(step.qubits, reversed(label), strict=True):
                    row[circuit.find_bit(qubit).index] ^= "IXYZ".index(letter)
        return PauliTerms(letters, np.array(error.probabilities, float))

    @cached_property
    def _twirled(self) -> tuple[PauliTerms, bool]:
        # A device's model has a thousand errors, so each is twirled only when it is used.
        if self._listed is not None:
            return self._listed, True
        if self.num_qubits > MAX_TWIRLED_QUBITS:
            raise LimitError(
                f"an error on {self.num_qubits} qubits that is not made of Paulis is over the "
                f"limit of {MAX_TWIRLED_QUBITS} for twirling; give a decoder of your own, and use "
                "engine='mps'"
            )
        probabilities, exact = twirl(self._source)
        return _from_dense(probabilities, self.num_qubits), exact


def _from_dense(probabilities: NDArray[np.float64], size: int) -> PauliTerms:
    indices = np.flatnonzero(probabilities)
    letters = indices[:, None] >> 2 * np.arange(size) & 3
    return PauliTerms(letters.astype(np.uint8), probabilities[indices])


class InlineError(Instruction):
    """`Noise` at one place in a circuit."""

    def __init__(self, noise: Noise) -> None:
        super().__init__("inline_error", noise.num_qubits, 0, [])
        self.noise = noise


class NoisyMeasure(Instruction):
    """A measurement that reads 0 as 1, and 1 as 0, with the two probabilities ``misread``.

    The qubit must not be used again before a reset. Aer's inline readout errors do not work, so
    there the error is put on the qubit.
    """

    def __init__(self, misread: tuple[float, float]) -> None:
        super().__init__("noisy_measure", 1, 1, [])
        self.misread = misread


def with_aer_errors(circuit: QuantumCircuit, *, exact: bool = True) -> QuantumCircuit:
    """The circuit with Aer's own instructions for its noise: exact, or twirled."""
    is_kraus = exact and becomes_kraus(circuit)

    @cache
    def instruction(source: Noise | tuple[float, float], repeats: bool) -> Instruction:
        if isinstance(source, Noise):
            noise, error = source, source.to_aer(exact=exact)
        else:
            error = _misread_error(*source)
            noise = Noise(error)
        # Aer draws an error once for a whole shot, so each turn of a while loop would get the same.
        # It draws from a Kraus channel each time.
        if repeats and getattr(error, "size", 0) != 1:
            name = "the number of qubits of one error in a while loop"
            check_count(name, noise.num_qubits, most=MAX_TWIRLED_QUBITS)
        # Aer's own operators for Pauli noise need not be unitary, as a matrix product state needs.
        elif not (is_kraus and noise.is_pauli and 1 < noise.num_qubits <= MAX_TWIRLED_QUBITS):
            return error.to_instruction()
        return Instruction("kraus", noise.num_qubits, 0, noise.kraus_operators)

    def rewrite(block: QuantumCircuit, repeats: bool) -> QuantumCircuit:
        written = block.copy_empty_like()
        for step in block.data:
            operation = step.operation
            if isinstance(operation, InlineError):
                step = step.replace(operation=instruction(operation.noise, repeats))
            elif isinstance(operation, NoisyMeasure):
                misread = instruction(operation.misread, repeats)
                written._append(CircuitInstruction(misread, step.qubits))
                step = step.replace(operation=Measure())
            elif isinstance(operation, ControlFlowOp):
                is_loop = step.name == "while_loop"
                blocks = [rewrite(inner, repeats or is_loop) for inner in operation.blocks]
                step = step.replace(operation=operation.replace_blocks(blocks))
            written._append(step)
        return written

    return rewrite(circuit, False)


def _noisy_steps(
    circuit: QuantumCircuit, repeats: bool = False
) -> Iterator[tuple[CircuitInstruction, bool]]:
    """Each error and noisy measurement, and whether it stands in a while loop."""
    for step in circuit.data:
        if step.name in ("inline_error", "noisy_measure"):
            yield step, repeats
        elif step.is_control_flow():
            for block in getattr(step.operation, "blocks", ()):
                yield from _noisy_steps(block, repeats or step.name == "while_loop")


def errors_in(circuit: QuantumCircuit) -> set[Noise]:
    """The distinct inline errors, also those inside control flow."""
    steps = (step for step, _ in _noisy_steps(circuit) if step.name == "inline_error")
    return {step.operation.noise for step in steps}


def becomes_kraus(circuit: QuantumCircuit) -> bool:
    """Whether Aer may turn all errors into Kraus channels, as it does if there is any such."""
    is_in_loop = any(repeats for _, repeats in _noisy_steps(circuit))
    return is_in_loop or any(noise.has_kraus for noise in errors_in(circuit))


def _misread_error(zero: float, one: float) -> QuantumError:
    """The error on a qubit that has the effect of a readout error on its next measurement."""
    both = min(zero, one)
    terms: Sequence[tuple[Any, float]] = [
        (XGate(), both),
        ([(Reset(), [0]), (XGate(), [0])], zero - both),
        (Reset(), one - both),
        (IGate(), 1 - max(zero, one)),
    ]
    return QuantumError([(operation, p) for operation, p in terms if p > 0])
