"""Noise as instructions of a circuit, until an engine writes it in its own way."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, ControlFlowOp, Instruction, Measure, Reset
from qiskit.circuit.library import IGate, XGate
from qiskit_aer.noise import QuantumError, pauli_error

from .channel import twirl


class Noise:
    """One error on a few qubits: Pauli probabilities as `twirl` lists them, or Aer's error."""

    def __init__(self, source: NDArray[np.float64] | QuantumError) -> None:
        self._source = source
        self.num_qubits: int = (
            len(source).bit_length() // 2 if isinstance(source, np.ndarray) else source.num_qubits
        )

    @cached_property
    def _twirled(self) -> tuple[NDArray[np.float64], bool]:
        # A device's model has a thousand errors, so each is twirled only when it is used.
        return (self._source, True) if isinstance(self._source, np.ndarray) else twirl(self._source)

    @property
    def probabilities(self) -> NDArray[np.float64]:
        """The probability of each Pauli, after twirling if this is not Pauli noise."""
        return self._twirled[0]

    @property
    def is_pauli(self) -> bool:
        """Whether twirling leaves the error as it is."""
        return self._twirled[1]

    @property
    def is_ideal(self) -> bool:
        """Whether the error does nothing."""
        return not self.probabilities[1:].any()

    @cached_property
    def pauli_error(self) -> QuantumError:
        """The twirled error, in the form that Aer's stabilizer method runs."""
        total = self.probabilities.sum()
        terms = []
        for index in np.flatnonzero(self.probabilities):
            letters = ("IXYZ"[index >> 2 * qubit & 3] for qubit in range(self.num_qubits))
            terms.append(("".join(letters)[::-1], self.probabilities[index] / total))
        return pauli_error(terms)


class InlineError(Instruction):
    """`Noise` at one place in a circuit."""

    def __init__(self, noise: Noise) -> None:
        super().__init__("inline_error", noise.num_qubits, 0, [])
        self.noise = noise


class NoisyMeasure(Instruction):
    """A measurement that reads 0 as 1, and 1 as 0, with the two probabilities ``misread``.

    The qubit must not be used again before a reset: on Aer the error is put on the qubit.
    """

    def __init__(self, misread: tuple[float, float]) -> None:
        super().__init__("noisy_measure", 1, 1, [])
        self.misread = misread


def misread_error(misread: tuple[float, float]) -> QuantumError:
    """The error on a qubit that has the effect of a readout error on its next measurement."""
    zero, one = misread
    both = min(zero, one)
    terms: Sequence[tuple[Any, float]] = [
        (XGate(), both),
        ([(Reset(), [0]), (XGate(), [0])], zero - both),
        (Reset(), one - both),
        (IGate(), 1 - max(zero, one)),
    ]
    return QuantumError([(operation, p) for operation, p in terms if p > 0])


def with_aer_errors(circuit: QuantumCircuit, made: dict[Any, Any] | None = None) -> QuantumCircuit:
    """The circuit with Aer's own instructions for its noise. ``made`` keeps those for reuse."""
    written, made = circuit.copy_empty_like(), {} if made is None else made
    for step in circuit.data:
        operation = step.operation
        if isinstance(operation, InlineError):
            key = operation.noise.probabilities.tobytes()
            if key not in made:
                made[key] = operation.noise.pauli_error.to_instruction()
            operation = made[key]
        elif isinstance(operation, NoisyMeasure):
            if operation.misread not in made:
                made[operation.misread] = misread_error(operation.misread).to_instruction()
            written._append(CircuitInstruction(made[operation.misread], step.qubits))
            operation = Measure()
        elif isinstance(operation, ControlFlowOp):
            operation = operation.replace_blocks(with_aer_errors(b, made) for b in operation.blocks)
        written._append(step.replace(operation=operation))
    return written
