"""Copies of a seed transformation in a row, each passing its memory to the next."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from .._circuits import gate_list
from .._jit import kernel
from ..algebra import words
from ..algebra.gf2 import mapped
from ..algebra.sparse_paulis import SparsePaulis, symplectic_bits
from ..synthesis.lowering import Instruction

if TYPE_CHECKING:
    from qiskit.quantum_info import Clifford


@dataclass(frozen=True)
class Seed:
    """The inner value of a `SeedTransformation`: its ``parts``.

    Attributes:
        images: The words that the seed makes of X on each input, and then of Z.
        negative: 1 for each image with a minus sign.
    """

    images: tuple[int, ...]
    negative: tuple[int, ...]
    n: int
    k: int
    ebits: int = 0

    @property
    def m(self) -> int:
        """The memory."""
        return len(self.images) // 2 - self.n

    def clifford(self) -> Clifford:
        """The seed as Qiskit's operator."""
        from qiskit.quantum_info import Clifford

        bits = symplectic_bits(words.to_array(self.images, self.n + self.m))
        return Clifford(np.column_stack([*bits, self.negative]).astype(bool))

    @cached_property
    def gates(self) -> list[Instruction]:
        """The seed in standard gates."""
        return gate_list(self.clifford().to_circuit().decompose("swap"))

    def chain(self, frames: int, padding: int = 0) -> SeedChain:
        """Copies of the seed in a row."""
        return SeedChain(self.images, self.n, self.k, frames, padding, self.ebits)


@dataclass(frozen=True)
class SeedChain:
    """``frames`` frames of data, and ``padding`` more whose logical inputs are |0>.

    ``images`` are the words that the seed makes of X on each input, and then of Z. The last
    ``ebits`` inputs of each frame are halves of Bell pairs, whose other halves the receiver has.
    """

    images: tuple[int, ...]
    n: int
    k: int
    frames: int
    padding: int
    ebits: int = 0

    @property
    def m(self) -> int:
        """The memory."""
        return len(self.images) // 2 - self.n

    @property
    def size(self) -> int:
        """The number of qubits."""
        return self.m + self.n * (self.frames + self.padding)

    @cached_property
    def data(self) -> NDArray[np.intp]:
        """The qubits at which the data go in."""
        return (self.m + self.n * np.arange(self.frames)[:, None] + np.arange(self.k)).ravel()

    @cached_property
    def ebit_inputs(self) -> NDArray[np.intp]:
        """The qubits at which the sender's halves of the ebits go in."""
        ends = self.m + self.n * np.arange(1, self.frames + self.padding + 1)
        return (ends[:, None] + np.arange(-self.ebits, 0)).ravel()

    def shown(self, inputs: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """What the receiver sees of the inputs' errors: an ancilla's X part, all of an ebit's."""
        seen = symplectic_bits(inputs)[0].astype(np.uint8)
        seen[:, self.data], seen[:, self.ebit_inputs] = 0, inputs[:, self.ebit_inputs]
        return seen

    def instructions(self, gates: Sequence[Instruction]) -> Iterator[Instruction]:
        """The encoder, from the gates of one seed."""
        for start in range(0, self.size - self.m, self.n):
            for name, qubits in gates:
                yield name, tuple(start + qubit for qubit in qubits)

    def encode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """What the encoder makes of each row of a Pauli array, in time linear in the length."""
        letters = np.array(letters, np.uint8, order="C")
        _propagate(self._tables[0], 0, self.size - self.m, self.n, letters)
        return letters

    def unencode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """The inverse of `encode`."""
        letters = np.array(letters, np.uint8, order="C")
        _propagate(self._tables[1], self.size - self.m - self.n, -1, -self.n, letters)
        return letters

    @cached_property
    def _tables(self) -> NDArray[np.int64]:
        """For the seed and its inverse, the word that each letter on each qubit becomes."""
        size = self.n + self.m
        units = words.units(size)
        inverse = mapped(self.images, units, units)
        x, z = np.array([self.images, inverse], np.int64).reshape(2, 2, size).transpose(1, 0, 2)
        return np.stack([0 * x, x, x ^ z, z], axis=2)

    def graph(self, split: int) -> tuple[sparse.csr_matrix, NDArray[np.intp], NDArray[np.intp]]:
        """Banded checks that tie the physical error to the logical one when no ancilla flips.

        Each frame's logical symbols stand after its first ``split`` physical ones. Return the
        checks, the places of the physical symbols, and those of the logical ones.
        """
        n, k, m, table = self.n, self.k, self.m, self._tables[0].tolist()
        # An open row: the symbol it starts at, its letters so far, and its Pauli on the memory.
        live = [(0, 0, words.shift(words.Z, qubit)) for qubit in range(m)]
        done: list[tuple[int, int]] = []
        place = 0
        for frame in range(self.frames + self.padding):
            count = k if frame < self.frames else 0
            # An ancilla hides a Z. A logical qubit and an ebit hide nothing.
            inputs = [
                (q, p)
                for q in range(n)
                for p in ((words.Z,) if count <= q < n - self.ebits else (words.X, words.Z))
            ]
            rows = [
                (place, words.shift(p, split + q) * (q < count), table[m + q][p]) for q, p in inputs
            ]
            for start, past, memory in live:
                output = 0
                for qubit in range(m):
                    output ^= table[qubit][words.letter(memory, qubit)]
                rows.append((start, past, output))
            # The youngest rows clear the memory of the oldest, which keeps all rows short.
            pivots: dict[int, tuple[int, int, int]] = {}
            for start, past, output in rows:
                physical, memory = words.cut(output, n), words.shift(output, -n)
                spread = words.cut(physical, split) | words.shift(
                    words.shift(physical, -split), split + count
                )
                past |= words.shift(spread, place - start)
                while pivot := pivots.get(memory.bit_length()):
                    past, memory = past ^ words.shift(pivot[1], pivot[0] - start), memory ^ pivot[2]
                if memory:
                    pivots[memory.bit_length()] = (start, past, memory)
                else:
                    done.append((start, past))
            live, place = list(pivots.values()), place + n + count
        done += [(start, past | words.shift(memory, place - start)) for start, past, memory in live]

        entries = np.array(
            [
                (words.letter(w, q), i, start + q)
                for i, (start, w) in enumerate(done)
                for q in words.support(w)
            ]
        ).T
        letters = sparse.csr_matrix(
            (entries[0].astype(np.uint8), entries[1:]), (len(done), place + m)
        )
        logical = (split + (n + k) * np.arange(self.frames)[:, None] + np.arange(k)).ravel()
        forms = SparsePaulis(letters, np.zeros(len(done), np.uint8)).forms()
        return forms, np.setdiff1d(np.arange(place + m), logical), logical


@kernel
def _propagate(table: Any, start: int, stop: int, step: int, letters: Any) -> None:
    for row in letters:
        for first in range(start, stop, step):
            word = 0
            for qubit in range(len(table)):
                word ^= table[qubit, row[first + qubit]]
            for qubit in range(len(table)):
                row[first + qubit] = word >> 2 * qubit & 3
