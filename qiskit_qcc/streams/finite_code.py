"""What circuits and decoders need of a finite code. Each part is built when first asked for."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..algebra.linear_map import LinearMap, xor_sparse
from ..algebra.sparse_paulis import SparsePaulis
from ..synthesis.lowering import Instruction

BatchMap = Callable[[NDArray[np.uint8]], NDArray[np.uint8]]


class Parts(ABC):
    """The inner value of a `Stream` or a `TurboCode`: its ``parts``."""

    @property
    @abstractmethod
    def size(self) -> int:
        """The number of physical qubits."""

    @property
    @abstractmethod
    def data(self) -> NDArray[np.intp]:
        """The qubits at which the encoder takes the logical ones."""

    @property
    @abstractmethod
    def checks(self) -> SparsePaulis:
        """The stabilizers."""

    @property
    @abstractmethod
    def logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        """Logical X and logical Z."""

    @property
    @abstractmethod
    def ancilla_checks(self) -> SparsePaulis:
        """Each stabilizer as it leaves the un-encoder: a product of Z on ancillas."""

    @property
    @abstractmethod
    def instructions(self) -> list[Instruction]:
        """The encoder in standard gates."""

    @property
    def ebits(self) -> int:
        """The receiver's halves of Bell pairs. In circuits they follow the qubits that are sent."""
        return 0

    @cached_property
    def ancillas(self) -> NDArray[np.intp]:
        """The qubits that start in |0>, and that un-encoding frees."""
        return np.setdiff1d(np.arange(self.size + self.ebits), self.data)

    @cached_property
    def syndrome_map(self) -> BatchMap:
        """From errors to their syndromes."""
        return LinearMap.from_checks(self.checks.forms())

    @cached_property
    def ancilla_map(self) -> BatchMap:
        """From the bits measured after un-encoding to the syndromes."""
        return LinearMap.from_checks(self.ancilla_checks.forms())

    @cached_property
    def logical_map(self) -> BatchMap:
        """From errors to the Pauli that they leave on each data qubit."""
        # An error that anticommutes with logical X acts as Z (3), and with logical Z as X (1).
        x, z = (half.forms() for half in self.logicals)
        return LinearMap.from_checks(x, z, values=(3, 1))

    @cached_property
    def logical_operator(self) -> BatchMap:
        """From a Pauli on the data qubits to the logical operator that has that effect."""
        x, z = (half.letters.T for half in self.logicals)
        return LinearMap(x + xor_sparse(x, z) * np.uint8(4))
