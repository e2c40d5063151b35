"""What streams and turbo codes have in common: a finite stabilizer code with an encoder."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse

from ..algebra.sparse_paulis import pauli_array
from ..errors import QCCError
from ..streams.finite_code import Parts

if TYPE_CHECKING:
    from qiskit.primitives import BitArray
    from qiskit.quantum_info import Pauli, PauliList

MAX_QUBITS = 20_000_000

A_STREAM = "a Stream, such as code.stream(frames=20)"


class Block(ABC):
    """A finite stabilizer code with an encoder. Its parts are built when first asked for."""

    @property
    @abstractmethod
    def parts(self) -> Parts:
        """The inner value that the package's circuits and decoders read. Not for users."""

    @property
    def num_qubits(self) -> int:
        """The number of physical qubits."""
        return self.parts.size

    @property
    @abstractmethod
    def num_logical_qubits(self) -> int:
        """The number of logical qubits."""

    @property
    def num_ebits(self) -> int:
        """The Bell pairs that an assisted code uses up. The receiver's halves are never sent.

        Circuits have those halves as the register ``ebit``. Errors and operators leave them out.
        """
        return self.parts.ebits

    @property
    def num_stabilizers(self) -> int:
        """The number of bits in a syndrome."""
        return self.num_qubits + self.num_ebits - self.num_logical_qubits

    @property
    def data_qubits(self) -> list[int]:
        """Where the encoder takes each logical qubit. All other qubits start in ``|0>``."""
        return self.parts.data.tolist()

    @cached_property
    def check_matrix(self) -> sparse.csr_matrix:
        """The stabilizers as a sparse ``uint8`` matrix [X | Z], one per row."""
        return self.parts.checks.symplectic()

    @cached_property
    def logical_matrix(self) -> sparse.csr_matrix:
        """All logical X and then all logical Z, in the form of `check_matrix`."""
        return sparse.vstack([half.symplectic() for half in self.parts.logicals], format="csr")

    @cached_property
    def stabilizers(self) -> PauliList:
        """The signed stabilizers. Bit i of a syndrome belongs to entry i."""
        return self.parts.checks.to_pauli_list()

    @cached_property
    def logical_x(self) -> PauliList:
        """What the encoder makes of X on each data qubit, with its sign."""
        return self.parts.logicals[0].to_pauli_list()

    @cached_property
    def logical_z(self) -> PauliList:
        """What the encoder makes of Z on each data qubit, with its sign."""
        return self.parts.logicals[1].to_pauli_list()

    def syndrome(self, errors: ArrayLike | Pauli | PauliList) -> NDArray[np.uint8]:
        """The syndromes of errors: (..., num_qubits) -> (..., num_stabilizers).

        The errors are a Pauli array, a ``Pauli``, a ``PauliList``, or a string with qubit 0 first.
        """
        return self.parts.syndrome_map(self._pauli_array(errors))

    def logical_effect(self, errors: ArrayLike | Pauli | PauliList) -> NDArray[np.uint8]:
        """The Pauli that errors leave on each data qubit after un-encoding, without correction.

        It takes errors as `syndrome` does, and gives a Pauli array (..., num_logical_qubits).
        """
        return self.parts.logical_map(self._pauli_array(errors))

    def read_syndrome(self, measured: ArrayLike | BitArray) -> NDArray[np.uint8]:
        """The syndromes, from the ancillas measured after un-encoding.

        ``measured`` is (..., num_qubits), with one bit per qubit, and then one per ebit if there
        are any. Those of data qubits are ignored.
        """
        bits = self._pauli_array(measured, self.num_ebits)
        if bits.max(initial=0) > 1:
            raise QCCError("measured bits must be 0 or 1")
        return self.parts.ancilla_map(bits)

    def __getstate__(self) -> dict[str, Any]:
        """Copies and worker processes get the few values that define a block, not its caches."""
        return {name: getattr(self, name) for name in getattr(self, "__dataclass_fields__", ())}

    def _pauli_array(self, errors: Any, more: int = 0) -> NDArray[np.uint8]:
        array, size = pauli_array(errors), self.num_qubits + more
        if array.shape[-1:] != (size,):
            raise QCCError(
                f"expected one entry for each of {size} qubits, not the shape {array.shape}"
            )
        return array
