"""The `Parts` of encoders that are made of seeds."""

from __future__ import annotations

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..algebra import words
from ..algebra.sparse_paulis import SparsePaulis, from_symplectic_bits, symplectic_bits
from ..errors import LimitError
from ..synthesis.lowering import STIM_NAMES, Instruction
from .chain import Seed, SeedChain
from .finite_code import BatchMap, Parts

# The seeds have feedback, so stabilizers and logical operators run to the end of the block.
MAX_DENSE_QUBITS = 10_000


class DenseParts(Parts):
    """Syndrome bit i is the i-th qubit that un-encoding frees. No operator is listed to find it."""

    @abstractmethod
    def unencode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """What the un-encoder makes of errors on the qubits that are sent."""

    @property
    @abstractmethod
    def ebit_inputs(self) -> NDArray[np.intp]:
        """The sender's half of each ebit, in the order of the receiver's."""

    @property
    def ebits(self) -> int:
        return len(self.ebit_inputs)

    def shared_pairs(self) -> list[Instruction]:
        """The gates that make the ebits, with which the encoder begins."""
        halves = enumerate(self.ebit_inputs.tolist(), self.size)
        return [gate for far, near in halves for gate in (("h", (far,)), ("cx", (far, near)))]

    def errors_for(self, syndromes: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """Errors on the encoder's inputs that give these syndromes."""
        bits = np.zeros((len(syndromes), self.size + self.ebits), np.uint8)
        bits[:, self.ancillas] = syndromes
        bits[:, self.ebit_inputs] ^= bits[:, self.size :] * np.uint8(words.Z)
        return bits[:, : self.size]

    @cached_property
    def syndrome_map(self) -> BatchMap:
        def flips(errors: NDArray[np.uint8]) -> NDArray[np.uint8]:
            x, z = symplectic_bits(self.unencode(errors))
            # An ebit's X part shows on the sender's half, and its Z part on the receiver's.
            bits = np.concatenate([x, z[..., self.ebit_inputs]], axis=-1)
            return bits[..., self.ancillas].view(np.uint8)

        return flips

    @cached_property
    def logical_map(self) -> BatchMap:
        return lambda errors: self.unencode(errors)[..., self.data]

    @cached_property
    def ancilla_checks(self) -> SparsePaulis:
        count = len(self.ancillas)
        entries = (np.full(count, words.Z, np.uint8), self.ancillas, np.arange(count + 1))
        return SparsePaulis(
            sparse.csr_matrix(entries, (count, self.size + self.ebits)), np.zeros(count, np.uint8)
        )

    @cached_property
    def _images(self) -> tuple[NDArray[np.bool_], ...]:
        import stim

        if self.size + self.ebits > MAX_DENSE_QUBITS:
            raise LimitError(
                f"the operators of a seed's encoder are dense, so they are listed only up to "
                f"{MAX_DENSE_QUBITS:,} qubits; syndrome() and logical_effect() work at any size"
            )
        lines = (
            f"{STIM_NAMES[name]} {' '.join(map(str, qubits))}" for name, qubits in self.instructions
        )
        return tuple(
            stim.Circuit("\n".join([f"I {self.size + self.ebits - 1}", *lines]))
            .to_tableau()
            .to_numpy()
        )

    def _image(self, letter: int, qubits: NDArray[np.intp]) -> SparsePaulis:
        x2x, x2z, z2x, z2z, x_signs, z_signs = self._images
        x, z, signs = (x2x, x2z, x_signs) if letter == words.X else (z2x, z2z, z_signs)
        sent = from_symplectic_bits(x[qubits], z[qubits])[:, : self.size]
        return SparsePaulis.from_array(sent, signs[qubits])

    @cached_property
    def checks(self) -> SparsePaulis:
        return self._image(words.Z, self.ancillas)

    @cached_property
    def logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        return self._image(words.X, self.data), self._image(words.Z, self.data)


@dataclass(frozen=True)
class ChainParts(DenseParts):
    """One chain of a seed, which ends with 2m frames without data."""

    seed: Seed
    frames: int

    @cached_property
    def _chain(self) -> SeedChain:
        return self.seed.chain(self.frames, 2 * self.seed.m)

    @property
    def size(self) -> int:
        return self._chain.size

    @property
    def data(self) -> NDArray[np.intp]:
        return self._chain.data

    @property
    def ebit_inputs(self) -> NDArray[np.intp]:
        return self._chain.ebit_inputs

    @cached_property
    def instructions(self) -> list[Instruction]:
        return [*self.shared_pairs(), *self._chain.instructions(self.seed.gates)]

    def unencode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        return self._chain.unencode(letters.reshape(-1, self.size)).reshape(letters.shape)
