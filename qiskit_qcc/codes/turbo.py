"""Quantum serial turbo codes (Poulin, Tillich and Ollivier, arXiv:0712.2888)."""

from __future__ import annotations

import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..algebra import words
from ..algebra.sparse_paulis import SparsePaulis, from_symplectic_bits, symplectic_bits
from ..encoding.block import BatchMap, Block
from ..encoding.chain import SeedChain
from ..encoding.lowering import STIM_NAMES, Instruction, shortest_gates
from ..errors import CodeError, LimitError, check_count
from .seed import SeedTransformation

MAX_QUBITS = 1_000_000
# The seeds have feedback, so stabilizers and logical operators run to the end of the block.
MAX_DENSE_QUBITS = 10_000

# One gate sequence for each of the six permutations of X, Y and Z.
_TWISTS = {(0, *map(abs, basis)): gates for basis, gates in reversed(shortest_gates().items())}


@dataclass(frozen=True, repr=False)
class TurboCode(Block):
    """An outer encoder, an interleaver, and an inner encoder. It goes where a `Stream` goes.

    The interleaver permutes the outer encoder's output and turns each qubit by a one-qubit
    Clifford. Each encoder ends with 2m frames without data. Syndrome bit i is the i-th ancilla
    measured after un-encoding.

    Args:
        outer, inner: Seeds that are not catastrophic.
        num_logical_qubits: A multiple of the outer seed's k.
        seed: Chooses the interleaver, the same on every machine.

    >>> import qiskit_qcc as qcc
    >>> pto = qcc.catalog.seed("pto-3-1-3")
    >>> TurboCode(outer=pto, inner=pto, num_logical_qubits=1000, seed=1).num_qubits
    9084
    """

    outer: SeedTransformation
    inner: SeedTransformation
    num_logical_qubits: int = 1000
    seed: int = 0

    def __post_init__(self) -> None:
        for role, seed in (("outer", self.outer), ("inner", self.inner)):
            if not isinstance(seed, SeedTransformation):
                raise CodeError(
                    f"{role} must be a SeedTransformation, such as catalog.seed('pto-3-1-3')"
                )
            if seed.is_catastrophic:
                raise CodeError(
                    f"the {role} seed is catastrophic, so iterative decoding cannot start"
                )
        for name, least in (("num_logical_qubits", 1), ("seed", 0)):
            object.__setattr__(self, name, check_count(name, getattr(self, name), least=least))
        if self.num_logical_qubits % self.outer.k:
            raise CodeError(
                f"num_logical_qubits must be a multiple of the outer k = {self.outer.k}"
            )
        check_count("the number of qubits of a turbo code", self.num_qubits, most=MAX_QUBITS)

    @property
    def num_qubits(self) -> int:
        """The number of physical qubits."""
        return self._chains[1].size

    def __repr__(self) -> str:
        return (
            f"<TurboCode [[{self.num_qubits}, {self.num_logical_qubits}]]: outer={self.outer!r}, "
            f"inner={self.inner!r}, seed={self.seed}>"
        )

    @cached_property
    def _chains(self) -> tuple[SeedChain, SeedChain]:
        outer = self.outer._chain(self.num_logical_qubits // self.outer.k, 2 * self.outer.m)
        return outer, self.inner._chain(-(-outer.size // self.inner.k), 2 * self.inner.m)

    @cached_property
    def _interleaver(self) -> tuple[NDArray[np.intp], NDArray[np.uint8]]:
        """For each outer qubit: the inner logical qubit that it becomes, and its new letters."""
        # Python promises the same random() for a seed in all versions; shuffles may change.
        draw, size = random.Random(self.seed).random, self._chains[0].size
        slots = np.argsort([draw() for _ in range(size)], kind="stable")
        return slots, np.array(sorted(_TWISTS), np.uint8)[[int(6 * draw()) for _ in range(size)]]

    @cached_property
    def _wires(self) -> NDArray[np.intp]:
        """Where each outer qubit lives: on its inner input, so that interleaving takes no gate."""
        return self._chains[1].data[self._interleaver[0]]

    @cached_property
    def _data(self) -> NDArray[np.intp]:
        return self._wires[self._chains[0].data]

    @cached_property
    def _ancillas(self) -> NDArray[np.intp]:
        return np.setdiff1d(np.arange(self.num_qubits), self._data)

    @cached_property
    def _instructions(self) -> list[Instruction]:
        (outer, inner), wires = self._chains, self._wires.tolist()
        gates = [
            (name, tuple(wires[q] for q in qubits))
            for name, qubits in outer.instructions(self.outer._gates)
        ]
        for wire, twist in zip(wires, self._interleaver[1].tolist(), strict=True):
            gates += [(name, (wire,)) for name in _TWISTS[tuple(twist)]]
        return [*gates, *inner.instructions(self.inner._gates)]

    def _encode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """What the encoder makes of each row of a Pauli array."""
        (outer, inner), twists, letters = self._chains, self._interleaver[1], letters.copy()
        letters[:, self._wires] = twists[
            np.arange(outer.size), outer.encode(letters[:, self._wires])
        ]
        return inner.encode(letters)

    def _unencode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        (outer, inner), untwists = self._chains, np.argsort(self._interleaver[1]).astype(np.uint8)
        flat = inner.unencode(letters.reshape(-1, inner.size))
        flat[:, self._wires] = outer.unencode(untwists[np.arange(outer.size), flat[:, self._wires]])
        return flat.reshape(letters.shape)

    @cached_property
    def _syndrome_map(self) -> BatchMap:
        def flips(errors: NDArray[np.uint8]) -> NDArray[np.uint8]:
            return symplectic_bits(self._unencode(errors)[..., self._ancillas])[0].view(np.uint8)

        return flips

    @cached_property
    def _logical_map(self) -> BatchMap:
        return lambda errors: self._unencode(errors)[..., self._data]

    @cached_property
    def _ancilla_checks(self) -> SparsePaulis:
        count = len(self._ancillas)
        entries = (np.full(count, words.Z, np.uint8), self._ancillas, np.arange(count + 1))
        return SparsePaulis(
            sparse.csr_matrix(entries, (count, self.num_qubits)), np.zeros(count, np.uint8)
        )

    @cached_property
    def _images(self) -> tuple[NDArray[np.bool_], ...]:
        import stim

        if self.num_qubits > MAX_DENSE_QUBITS:
            raise LimitError(
                f"the operators of a turbo code are dense, so they are listed only up to "
                f"{MAX_DENSE_QUBITS:,} qubits; syndrome() and logical_effect() work at any size"
            )
        lines = (
            f"{STIM_NAMES[name]} {' '.join(map(str, qubits))}"
            for name, qubits in self._instructions
        )
        return tuple(
            stim.Circuit("\n".join([f"I {self.num_qubits - 1}", *lines])).to_tableau().to_numpy()
        )

    def _image(self, letter: int, qubits: NDArray[np.intp]) -> SparsePaulis:
        x2x, x2z, z2x, z2z, x_signs, z_signs = self._images
        x, z, signs = (x2x, x2z, x_signs) if letter == words.X else (z2x, z2z, z_signs)
        return SparsePaulis.from_array(from_symplectic_bits(x[qubits], z[qubits]), signs[qubits])

    @cached_property
    def _checks(self) -> SparsePaulis:
        return self._image(words.Z, self._ancillas)

    @cached_property
    def _logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        return self._image(words.X, self._data), self._image(words.Z, self._data)
