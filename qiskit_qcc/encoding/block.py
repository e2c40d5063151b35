"""What streams and turbo codes have in common: a finite stabilizer code with an encoder."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ..algebra.linear_map import LinearMap, xor_sparse
from ..algebra.sparse_paulis import SparsePaulis, pauli_array
from ..errors import QCCError
from .lowering import Instruction

if TYPE_CHECKING:
    from qiskit.quantum_info import PauliList

MAX_QUBITS = 20_000_000

A_STREAM = "a Stream, such as code.stream(frames=20)"

BatchMap = Callable[[NDArray[np.uint8]], NDArray[np.uint8]]


class Block(ABC):
    """A finite stabilizer code with an encoder. Its parts are built when first asked for."""

    @property
    @abstractmethod
    def num_qubits(self) -> int:
        """The number of physical qubits."""

    @property
    @abstractmethod
    def num_logical_qubits(self) -> int:
        """The number of logical qubits."""

    @property
    def num_stabilizers(self) -> int:
        """The number of bits in a syndrome."""
        return self.num_qubits - self.num_logical_qubits

    @cached_property
    def data_qubits(self) -> list[int]:
        """Where the encoder takes each logical qubit. All other qubits start in |0>."""
        return self._data.tolist()

    @cached_property
    def check_matrix(self) -> sparse.csr_matrix:
        """The stabilizers as a sparse ``uint8`` matrix [X | Z], one per row."""
        return self._checks.symplectic()

    @cached_property
    def logical_matrix(self) -> sparse.csr_matrix:
        """All logical X and then all logical Z, in the form of `check_matrix`."""
        return sparse.vstack([half.symplectic() for half in self._logicals], format="csr")

    @cached_property
    def stabilizers(self) -> PauliList:
        """The signed stabilizers. Bit i of a syndrome belongs to entry i."""
        return self._checks.to_pauli_list()

    @cached_property
    def logical_x(self) -> PauliList:
        """What the encoder makes of X on each data qubit, with its sign."""
        return self._logicals[0].to_pauli_list()

    @cached_property
    def logical_z(self) -> PauliList:
        """What the encoder makes of Z on each data qubit, with its sign."""
        return self._logicals[1].to_pauli_list()

    def syndrome(self, errors: ArrayLike) -> NDArray[np.uint8]:
        """The syndromes of errors: (..., num_qubits) -> (..., num_stabilizers).

        The errors are a Pauli array, a ``Pauli``, a ``PauliList``, or a string with qubit 0 first.
        """
        return self._syndrome_map(self._pauli_array(errors))

    def logical_effect(self, errors: ArrayLike) -> NDArray[np.uint8]:
        """The Pauli that errors leave on each data qubit after un-encoding, without correction.

        It takes errors as `syndrome` does, and gives a Pauli array (..., num_logical_qubits).
        """
        return self._logical_map(self._pauli_array(errors))

    def read_syndrome(self, measured: ArrayLike) -> NDArray[np.uint8]:
        """The syndromes, from the ancillas measured after un-encoding.

        ``measured`` is (..., num_qubits), with one bit per qubit. Those of data qubits are ignored.
        """
        bits = self._pauli_array(measured)
        if bits.max(initial=0) > 1:
            raise QCCError("measured bits must be 0 or 1")
        return self._ancilla_map(bits)

    @cached_property
    def _ancilla_map(self) -> LinearMap:
        return LinearMap.from_checks(self._ancilla_checks.forms())

    def __getstate__(self) -> dict[str, Any]:
        """Copies and worker processes get the few values that define a block, not its caches."""
        return {name: getattr(self, name) for name in getattr(self, "__dataclass_fields__", ())}

    def _pauli_array(self, errors: Any) -> NDArray[np.uint8]:
        array = pauli_array(errors)
        if array.shape[-1:] != (self.num_qubits,):
            raise QCCError(
                f"expected one entry for each of {self.num_qubits} qubits, not the shape "
                f"{array.shape}"
            )
        return array

    @cached_property
    def _syndrome_map(self) -> BatchMap:
        return LinearMap.from_checks(self._checks.forms())

    @cached_property
    def _logical_map(self) -> BatchMap:
        # An error that anticommutes with logical X acts as Z (3), and with logical Z as X (1).
        x, z = (half.forms() for half in self._logicals)
        return LinearMap.from_checks(x, z, values=(3, 1))

    @cached_property
    def _logical_operator(self) -> LinearMap:
        """From a Pauli on the data qubits to the logical operator that has that effect."""
        x, z = (half.letters.T for half in self._logicals)
        return LinearMap(x + xor_sparse(x, z) * np.uint8(4))

    @property
    @abstractmethod
    def _data(self) -> NDArray[np.intp]:
        """`data_qubits` as an array."""

    @property
    @abstractmethod
    def _checks(self) -> SparsePaulis:
        """The stabilizers."""

    @property
    @abstractmethod
    def _logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        """Logical X and logical Z."""

    @property
    @abstractmethod
    def _ancilla_checks(self) -> SparsePaulis:
        """Each stabilizer as it leaves the un-encoder: a product of Z on ancillas."""

    @property
    @abstractmethod
    def _instructions(self) -> list[Instruction]:
        """The encoder in standard gates."""
