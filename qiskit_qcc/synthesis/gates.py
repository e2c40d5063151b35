"""The one gate that encoders are made of, and its action on Pauli operators.

Every Clifford circuit is a layer of one-qubit gates followed by controlled Paulis. In an encoder
that layer only chooses the state of each ancilla, so synthesis needs no other gate.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra import words


class ControlledPauli(NamedTuple):
    """Apply the letter ``q`` to qubit ``b`` where the letter ``p`` on qubit ``a`` is -1.

    The gate is symmetric in its two halves, and is its own inverse. CX has p = Z and q = X.
    """

    a: int
    p: int
    b: int
    q: int

    @property
    def halves(self) -> tuple[tuple[int, int], tuple[int, int]]:
        """The two (qubit, letter) pairs. Gates commute if their letters agree where they meet."""
        return (self.a, self.p), (self.b, self.q)

    def shifted(self, qubits: int) -> ControlledPauli:
        """The same gate on later qubits."""
        return ControlledPauli(self.a + qubits, self.p, self.b + qubits, self.q)

    def as_string(self, n: int) -> ControlledPauli:
        """The copy that stands for this gate in every frame: a < b, and a in frame 0."""
        gate = self if self.a < self.b else ControlledPauli(self.b, self.q, self.a, self.p)
        return gate.shifted(-(gate.a // n * n))

    def apply(self, word: int) -> int:
        """Conjugate a word by the gate."""
        at_a, at_b = word >> 2 * self.a & 3, word >> 2 * self.b & 3
        if at_a and at_a != self.p:
            word ^= self.q << 2 * self.b
        if at_b and at_b != self.q:
            word ^= self.p << 2 * self.a
        return word

    def apply_string(self, word: int, n: int) -> int:
        """Conjugate a word by the gate's copies in all frames. It needs b - a qubits before it."""
        frames = words.comb(word, n)
        at_a = words.probe(word, self.p) & words.shift(frames, self.a % n)
        at_b = words.probe(word, self.q) & words.shift(frames, self.b % n)
        gap = self.b - self.a
        return word ^ words.shift(at_a, gap) * self.q ^ words.shift(at_b, -gap) * self.p


class Tableau:
    """Many signed Pauli operators, stored by qubit: bit i of each integer belongs to operator i."""

    def __init__(self, letters: NDArray[np.uint8], negative: Any = 0) -> None:
        self.count = len(letters)
        self.low, self.high = _to_integers(letters.T & 1), _to_integers(letters.T >> 1)
        (self.signs,) = _to_integers(np.broadcast_to(negative, (1, self.count)))

    def probe(self, qubit: int, axis: int) -> int:
        """The operators that anticommute with the letter ``axis`` on ``qubit``."""
        return (self.low[qubit] if axis & 2 else 0) ^ (self.high[qubit] if axis & 1 else 0)

    def apply(self, gates: Iterable[ControlledPauli]) -> Tableau:
        """Conjugate the operators by each gate in turn."""
        for a, p, b, q in gates:
            at_a, at_b = self.probe(a, p), self.probe(b, q)
            # The sign rule of CZ, with the letters rotated so that p and q play the part of Z.
            self.signs ^= at_a & at_b & (self.probe(a, p % 3 + 1) ^ self.probe(b, q % 3 + 1))
            for qubit, letter, hit in ((a, p, at_b), (b, q, at_a)):
                self.low[qubit] ^= hit if letter & 1 else 0
                self.high[qubit] ^= hit if letter & 2 else 0
        return self

    @property
    def letters(self) -> NDArray[np.uint8]:
        """The operators as a Pauli array."""
        return (_to_bits(self.low, self.count) | _to_bits(self.high, self.count) << np.uint8(1)).T

    @property
    def negative(self) -> NDArray[np.uint8]:
        """1 for each operator with a minus sign."""
        return _to_bits([self.signs], self.count)[0]


def _to_integers(bits: NDArray[Any]) -> list[int]:
    packed = np.ascontiguousarray(np.packbits(bits.astype(np.uint8), axis=1, bitorder="little"))
    return [int.from_bytes(row, "little") for row in packed]


def _to_bits(integers: Sequence[int], count: int) -> NDArray[np.uint8]:
    width = (count + 7) // 8
    raw = np.frombuffer(b"".join(value.to_bytes(width, "little") for value in integers), np.uint8)
    return np.unpackbits(raw.reshape(len(integers), width), axis=1, count=count, bitorder="little")


def without_dead_gates(
    layers: Iterable[Iterable[ControlledPauli]], axes: Sequence[int]
) -> list[list[ControlledPauli]]:
    """Drop the gates whose control is an ancilla still in its first state.

    ``axes`` gives the letter that fixes each ancilla, or 0 for data, and repeats after its end.
    """
    fresh, size = list(axes), len(axes)
    kept: list[list[ControlledPauli]] = []
    for layer in layers:
        kept.append([])
        for gate in layer:
            if all(fresh[qubit % size] != letter for qubit, letter in gate.halves):
                fresh[gate.a % size] = fresh[gate.b % size] = 0
                kept[-1].append(gate)
    return kept
