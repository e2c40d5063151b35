"""Two chains of seeds with an interleaver between them."""

from __future__ import annotations

import random
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..synthesis.lowering import Instruction, shortest_gates
from .chain import Seed, SeedChain
from .seed_code import DenseParts

# One gate sequence for each of the six permutations of X, Y and Z.
_TWISTS = {(0, *map(abs, basis)): gates for basis, gates in reversed(shortest_gates().items())}


@dataclass(frozen=True)
class TurboParts(DenseParts):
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
    def ebit_inputs(self) -> NDArray[np.intp]:
        outer, inner = self.chains
        return np.sort(np.append(self.wires[outer.ebit_inputs], inner.ebit_inputs))

    @cached_property
    def instructions(self) -> list[Instruction]:
        (outer, inner), wires = self.chains, self.wires.tolist()
        gates = [
            (name, tuple(wires[q] for q in qubits))
            for name, qubits in outer.instructions(self.outer.gates)
        ]
        for wire, twist in zip(wires, self.interleaver[1].tolist(), strict=True):
            gates += [(name, (wire,)) for name in _TWISTS[tuple(twist)]]
        return [*self.shared_pairs(), *gates, *inner.instructions(self.inner.gates)]

    def encode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """What the encoder makes of each row of a Pauli array."""
        (outer, inner), twists, letters = self.chains, self.interleaver[1], letters.copy()
        letters[:, self.wires] = twists[np.arange(outer.size), outer.encode(letters[:, self.wires])]
        return inner.encode(letters)

    def unencode(self, letters: NDArray[np.uint8]) -> NDArray[np.uint8]:
        (outer, inner), untwists = self.chains, np.argsort(self.interleaver[1]).astype(np.uint8)
        flat = inner.unencode(letters.reshape(-1, inner.size))
        flat[:, self.wires] = outer.unencode(untwists[np.arange(outer.size), flat[:, self.wires]])
        return flat.reshape(letters.shape)
