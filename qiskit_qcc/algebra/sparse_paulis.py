"""Long lists of short Pauli operators, and their conversion to SciPy and Qiskit."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._arrays import as_numbers, is_operator
from .._jit import kernel
from ..errors import LimitError, QCCError
from . import words
from .linear_map import recode

if TYPE_CHECKING:
    from qiskit.quantum_info import Pauli, PauliList

MAX_DENSE_LETTERS = 2**29


@dataclass(frozen=True, eq=False)
class SparsePaulis:
    """Signed operators, one per row of a sparse matrix whose entries are the letters 1, 2, 3."""

    letters: sparse.csr_matrix
    negative: NDArray[np.uint8]

    @classmethod
    def from_array(cls, letters: NDArray[np.uint8], negative: Any = 0) -> SparsePaulis:
        """From a Pauli array and one sign bit per row."""
        signs = np.broadcast_to(np.asarray(negative, np.uint8), len(letters))
        return cls(sparse.csr_matrix(letters), signs)

    @classmethod
    def from_words(cls, rows: Sequence[int], size: int, negative: Any = 0) -> SparsePaulis:
        """From words on ``size`` qubits and one sign bit per word."""
        return cls.from_array(words.to_array(rows, size), negative)

    def __len__(self) -> int:
        return int(self.letters.shape[0])

    def terms(self, row: int) -> list[tuple[int, int]]:
        """The (qubit, letter) pairs of one operator."""
        span = slice(*self.letters.indptr[row : row + 2])
        qubits, letters = self.letters.indices[span], self.letters.data[span]
        return list(zip(qubits.tolist(), letters.tolist(), strict=True))

    def part(self, axis: int) -> sparse.csr_matrix:
        """The 0/1 matrix of the places where an operator anticommutes with the letter ``axis``."""
        return recode(self.letters, [letter not in (0, axis) for letter in range(4)])

    def symplectic(self) -> sparse.csr_matrix:
        """The binary matrix [X | Z]."""
        return sparse.hstack([self.part(words.Z), self.part(words.X)], format="csr")

    def forms(self) -> sparse.csr_matrix:
        """Each operator as a parity check on the two bits of each letter of an error.

        An entry is the mask of the bits that count, which is the letter with its bits exchanged.
        """
        return recode(self.letters, [0, 2, 1, 3])

    def to_pauli_list(self) -> PauliList:
        """The operators as a dense Qiskit list."""
        from qiskit.quantum_info import PauliList

        count, size = self.letters.shape
        if count * size > MAX_DENSE_LETTERS:
            raise LimitError(
                f"a PauliList of {count:,} operators on {size:,} qubits is over the limit of "
                f"{MAX_DENSE_LETTERS:,} letters; use the sparse check_matrix or logical_matrix"
            )
        x, z = symplectic_bits(self.letters.toarray())
        return PauliList.from_symplectic(z, x, 2 * self.negative.astype(int))


def symplectic_bits(letters: NDArray[np.uint8]) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The X bits and the Z bits of a Pauli array."""
    return (letters == words.X) | (letters == words.Y), letters >= words.Y


def from_symplectic_bits(x: NDArray[Any], z: NDArray[Any]) -> NDArray[np.uint8]:
    """The Pauli array with the given X bits and Z bits."""
    return x.astype(np.uint8) ^ z.astype(np.uint8) * np.uint8(words.Z)


def pauli_array(errors: Any) -> NDArray[np.uint8]:
    """A checked Pauli array, from such an array, a string, or Qiskit's Pauli or PauliList."""
    if isinstance(errors, str) and set(errors) <= set(words.LETTERS):
        return words.to_array([words.from_letters(errors)], len(errors))[0]
    if is_operator(errors) and hasattr(errors, "anticommutes"):
        return from_symplectic_bits(errors.x, errors.z)
    array = as_numbers(errors)
    if (
        array is None
        or (array.dtype.kind == "f" and (array != np.round(array)).any())
        or array.min(initial=0) < 0
        or array.max(initial=0) > 3
    ):
        raise QCCError(
            "errors must be whole numbers 0, 1, 2, 3 for I, X, Y, Z, a string of those letters, "
            "a Pauli or a PauliList"
        )
    return array.astype(np.uint8, copy=False)


def to_pauli(letters: NDArray[np.uint8]) -> Pauli:
    """One row of a Pauli array as a Qiskit operator: entry q acts on qubit q."""
    return _pauli_maker(len(letters))(letters)


@lru_cache(maxsize=8)
def _pauli_maker(size: int) -> Callable[[NDArray[np.uint8]], Pauli]:
    from qiskit.quantum_info import Pauli

    def by_constructor(letters: NDArray[np.uint8]) -> Pauli:
        x, z = symplectic_bits(letters)
        return Pauli((z, x, 0))

    def by_copying(letters: NDArray[np.uint8]) -> Pauli:
        pauli, bits, phase = Pauli.__new__(Pauli), np.empty((2, 1, size), bool), np.empty(1, int)
        _split(letters, bits, phase)
        pauli.__dict__ = {**fields, "_x": bits[0], "_z": bits[1], "_phase": phase}
        return pauli

    # Qiskit's constructor takes longer than decoding a thousand qubits. Its fields are private, so
    # they are filled in directly only if that gives the same operator.
    sample = np.resize(np.array([words.Y, words.X, words.Z, 0], np.uint8), size)
    try:
        fields = vars(by_constructor(np.zeros(size, np.uint8)))
        return by_copying if by_copying(sample) == by_constructor(sample) else by_constructor
    except Exception:
        return by_constructor


@kernel
def _split(letters: Any, bits: Any, phase: Any) -> None:
    """The X bits and the Z bits, and Qiskit's count of the Y as the phase."""
    x, z, count = bits[0, 0], bits[1, 0], 0
    for qubit in range(len(letters)):
        letter = letters[qubit]
        x[qubit], z[qubit] = np.uint8(letter - 1) < 2, letter >= 2
        count += letter == 2
    phase[0] = count & 3


def anticommuting_errors(operators: SparsePaulis, letters: Iterable[int]) -> sparse.csc_matrix:
    """Which operators anticommute with the first letter on each qubit, then with the next."""
    blocks = []
    for letter in letters:
        block = operators.letters.copy()
        block.data = ((block.data != letter) & (letter > 0)).astype(np.uint8)
        block.eliminate_zeros()
        blocks.append(block)
    return sparse.hstack(blocks, "csc")
