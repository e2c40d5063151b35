"""Two chains of seeds with an interleaver between them."""

from __future__ import annotations

import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..algebra import words
from ..algebra.sparse_paulis import SparsePaulis, from_symplectic_bits, symplectic_bits
from ..errors import LimitError
from ..synthesis.lowering import STIM_NAMES, Instruction, shortest_gates
from .chain import Seed, SeedChain
from .parts import BatchMap, Parts

# The seeds have feedback, so stabilizers and logical operators run to the end of the block.
MAX_DENSE_QUBITS = 10_000

# One gate sequence for each of the six permutations of X, Y and Z.
_TWISTS = {(0, *map(abs, basis)): gates for basis, gates in reversed(shortest_gates().items())}


@dataclass(frozen=True)
class TurboParts(Parts):
    """The `Parts` of a `TurboCode`. ``seed`` chooses the interleaver."""

    outer: Seed
    inner: Seed
    num_logical_qubits: int
    seed: int

    @property
    def size(self) -> int:
        return self.chains[1].size

    @cached_property
    def chains(self) -> tuple[SeedChain, SeedChain]:
        """The outer encoder and the inner one."""
        outer = self.outer.chain(self.num_logical_qubits // self.outer.k, 2 * self.outer.m)
        return outer, self.inner.chain(-(-outer.size // self.inner.k), 2 * self.inner.m)

    @cached_property
    def interleaver(self) -> tuple[NDArray[np.intp], NDArray[np.uint8]]:
        """For each outer qubit: the inner logical qubit that it becomes, and its new letters."""
        # Python promises the same random() for a seed in all versions; shuffles may change.
        draw, size = random.Random(self.seed).random, self.chains[0].size
        slots = np.argsort([draw() for _ in range(size)], kind="stable")
        return slots, np.array(sorted(_TWISTS), np.uint8)[[int(6 * draw()) for _ in range(size)]]

    @cached_property
    def wires(self) -> NDArray[np.intp]:
        """Where each outer qubit lives: on its inner input, so that interleaving takes no gate."""
        return self.chains[1].data[self.interleaver[0]]

    @cached_property
    def data(self) -> NDArray[np.intp]:
        return self.wires[self.chains[0].data]

    @cached_property
    def instructions(self) -> list[Instruction]:
        (outer, inner), wires = self.chains, self.wires.tolist()
        gates = [
            (name, tuple(wires[q] for q in qubits))
            for name, qubits in outer.instructions(self.outer.gates)
        ]
        for wire, twist in zip(wires, self.interleaver[1].tolist(), strict=True):
            gates += [(name, (wire,)) for name in _TWISTS[tuple(twist)]]
        return [*gates, *inner.instructions(self.inner.gates)]

    def encode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """What the encoder makes of each row of a Pauli array."""
        (outer, inner), twists, letters = self.chains, self.interleaver[1], letters.copy()
        letters[:, self.wires] = twists[np.arange(outer.size), outer.encode(letters[:, self.wires])]
        return inner.encode(letters)

    def _unencode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        (outer, inner), untwists = self.chains, np.argsort(self.interleaver[1]).astype(np.uint8)
        flat = inner.unencode(letters.reshape(-1, inner.size))
        flat[:, self.wires] = outer.unencode(untwists[np.arange(outer.size), flat[:, self.wires]])
        return flat.reshape(letters.shape)

    @cached_property
    def syndrome_map(self) -> BatchMap:
        def flips(errors: NDArray[np.uint8]) -> NDArray[np.uint8]:
            return symplectic_bits(self._unencode(errors)[..., self.ancillas])[0].view(np.uint8)

        return flips

    @cached_property
    def logical_map(self) -> BatchMap:
        return lambda errors: self._unencode(errors)[..., self.data]

    @cached_property
    def ancilla_checks(self) -> SparsePaulis:
        count = len(self.ancillas)
        entries = (np.full(count, words.Z, np.uint8), self.ancillas, np.arange(count + 1))
        return SparsePaulis(
            sparse.csr_matrix(entries, (count, self.size)), np.zeros(count, np.uint8)
        )

    @cached_property
    def _images(self) -> tuple[NDArray[np.bool_], ...]:
        import stim

        if self.size > MAX_DENSE_QUBITS:
            raise LimitError(
                f"the operators of a turbo code are dense, so they are listed only up to "
                f"{MAX_DENSE_QUBITS:,} qubits; syndrome() and logical_effect() work at any size"
            )
        lines = (
            f"{STIM_NAMES[name]} {' '.join(map(str, qubits))}" for name, qubits in self.instructions
        )
        return tuple(
            stim.Circuit("\n".join([f"I {self.size - 1}", *lines])).to_tableau().to_numpy()
        )

    def _image(self, letter: int, qubits: NDArray[np.intp]) -> SparsePaulis:
        x2x, x2z, z2x, z2z, x_signs, z_signs = self._images
        x, z, signs = (x2x, x2z, x_signs) if letter == words.X else (z2x, z2z, z_signs)
        return SparsePaulis.from_array(from_symplectic_bits(x[qubits], z[qubits]), signs[qubits])

    @cached_property
    def checks(self) -> SparsePaulis:
        return self._image(words.Z, self.ancillas)

    @cached_property
    def logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        return self._image(words.X, self.data), self._image(words.Z, self.data)
