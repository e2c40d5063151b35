"""The encoder of a finite stream: a cut necklace, with the gates that its ends need."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..algebra import words
from ..algebra.gf2 import combinations_for, set_bits
from ..algebra.sparse_paulis import SparsePaulis
from ..synthesis.disentangle import disentangle
from ..synthesis.gates import ControlledPauli, Tableau, without_dead_gates
from ..synthesis.necklace import Necklace

Layers = list[list[ControlledPauli]]


@dataclass(frozen=True, eq=False)
class Encoder:
    """A finite encoder, as the first state of each qubit and layers of controlled Paulis.

    Attributes:
        axes: For each qubit, the letter whose eigenstate the ancilla starts in, or 0 for data.
        flipped: 1 where that is the eigenstate with eigenvalue -1.
        layers: The initialization and termination, and then one layer per gate string. Qubits
            count modulo the size, so that a ring can be stretched like any other stream.
    """

    axes: NDArray[np.uint8]
    flipped: NDArray[np.uint8]
    layers: Layers

    @classmethod
    def complete(cls, layers: Layers, stabilizers: SparsePaulis, line: bool, css: bool) -> Encoder:
        """Put gates before ``layers``, and choose ancillas, to prepare signed ``stabilizers``."""
        letters = stabilizers.letters.toarray()
        size = letters.shape[1]
        pulled = Tableau(letters).apply(reversed(list(_flat(layers, size))))
        axes, gates = disentangle(words.from_array(pulled.letters), size, line, css)
        layers = without_dead_gates([gates[::-1], *layers], axes)

        # Each stabilizer now comes from a product of ancillas, whose signs must multiply to +1.
        pulled = Tableau(letters, stabilizers.negative).apply(reversed(list(_flat(layers, size))))
        ancillas = [low | high for low, high in zip(pulled.low, pulled.high, strict=True)]
        (flips,) = combinations_for(ancillas, [pulled.signs])
        assert flips is not None, "independent stabilizers can take any signs"
        flipped = [flips >> qubit & 1 for qubit in range(size)]
        return cls(np.array(axes, np.uint8), np.array(flipped, np.uint8), layers)

    def gates(self) -> Iterator[ControlledPauli]:
        """All gates, in order."""
        return _flat(self.layers, len(self.axes))

    def wrapped_layers(self) -> list[Iterator[ControlledPauli]]:
        """The gates of each layer, on qubits below the size."""
        return [_flat([layer], len(self.axes)) for layer in self.layers]

    @cached_property
    def data(self) -> NDArray[np.intp]:
        """The data qubits."""
        return np.flatnonzero(self.axes == 0)

    def logical(self, letter: int) -> SparsePaulis:
        """What one letter on each data qubit becomes."""
        letters = np.zeros((len(self.data), len(self.axes)), np.uint8)
        letters[np.arange(len(self.data)), self.data] = letter
        pushed = Tableau(letters).apply(self.gates())
        return SparsePaulis.from_array(pushed.letters, pushed.negative)

    def pull_back(self, stabilizers: SparsePaulis) -> SparsePaulis:
        """Each stabilizer as a product of Z on ancillas, once they are back in |0>."""
        pulled = Tableau(stabilizers.letters.toarray()).apply(reversed(list(self.gates())))
        return SparsePaulis.from_array((pulled.letters > 0) * np.uint8(words.Z))

    def destabilizers(self, pulled_back: SparsePaulis) -> SparsePaulis:
        """For each stabilizer, an operator that flips it alone and does nothing to the data."""
        ancillas = Tableau(pulled_back.letters.toarray()).low
        units = (1 << row for row in range(len(pulled_back)))
        letters = np.zeros((len(pulled_back), len(self.axes)), np.uint8)
        for row, flips in enumerate(combinations_for(ancillas, units)):
            qubits = list(set_bits(flips or 0))
            letters[row, qubits] = self.axes[qubits] % 3 + 1
        return SparsePaulis.from_array(Tableau(letters).apply(self.gates()).letters)

    def staggered(self, n: int) -> Encoder:
        """Reorder the strings within one column so that they take two steps, not a chain."""
        layers = [self.layers[0]]
        for layer in self.layers[1:]:
            gap = layer[0].b - layer[0].a if layer else 1
            layers.append(layer if gap % n else sorted(layer, key=lambda gate: gate.a // gap % 2))
        return Encoder(self.axes, self.flipped, layers)


def cut_necklace(necklace: Necklace, size: int, ring: bool) -> Layers:
    """The gates of a necklace that fit on ``size`` qubits, in a row or around a ring."""
    n = len(necklace.axes)
    return [
        [
            gate.shifted(delay)
            for delay in range(0, size, n)
            # A string that goes right around the ring meets itself, and is only a Pauli gate.
            if ((gate.b - gate.a) % size if ring else gate.b + delay < size)
        ]
        for gate in necklace.strings
    ]


def _flat(layers: Sequence[Sequence[ControlledPauli]], size: int) -> Iterator[ControlledPauli]:
    for layer in layers:
        for gate in layer:
            yield gate if gate.b < size else gate._replace(b=gate.b % size)
