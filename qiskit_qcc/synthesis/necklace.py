"""The pearl-necklace encoder of an endless stream."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from ..algebra import words
from ..algebra.stabilizer import MAX_FRAME_QUBITS
from .gates import ControlledPauli, without_dead_gates


@dataclass(frozen=True, repr=False)
class Necklace:
    """An encoder as a list of gate strings: each is one gate, repeated in every frame.

    Attributes:
        axes: For each qubit of a frame, the letter whose eigenstate the ancilla starts in, or 0
            for a data qubit.
        strings: Controlled Paulis (a, p, b, q) with a in frame 0, in the order of encoding.
    """

    axes: tuple[int, ...]
    strings: tuple[ControlledPauli, ...]

    @classmethod
    def from_unencoder(cls, axes: Sequence[int], strings: Sequence[ControlledPauli]) -> Necklace:
        """Reverse the strings that turn the generators into ``axes``, and tidy them."""
        n = len(axes)
        (kept,) = without_dead_gates([[s.as_string(n) for s in reversed(strings)]], axes)
        return cls(tuple(axes), _packed(kept, n))

    @property
    def gates_per_frame(self) -> int:
        """The number of two-qubit gates in each frame."""
        return len(self.strings)

    @cached_property
    def memory(self) -> int:
        """The qubits that a shift register holds between frames, if it runs each gate late."""
        n = len(self.axes)
        # due[column][letter]: the step by which gates with that letter on frame 0 are done.
        due = [dict.fromkeys((words.X, words.Y, words.Z), 0) for _ in range(n)]
        for gate in reversed(self.strings):
            step = min(due[qubit % n][letter] + qubit // n for qubit, letter in gate.halves)
            for qubit, letter in gate.halves:
                for other in (0, *words.other_letters(letter)):
                    column = due[qubit % n]
                    column[other] = min(column.get(other, 0), step - qubit // n)
        return -sum(column.get(0, 0) for column in due)

    @cached_property
    def undetectable_faults(self) -> int:
        """Of the 15 Pauli faults after each gate of a frame, those that harm data unseen."""
        n, count = len(self.axes), 0
        for i, gate in enumerate(self.strings):
            faults = [0]
            for qubit, letter in itertools.product((gate.a, gate.b), (words.X, words.Z)):
                word = words.shift(letter, self._room + qubit)
                for earlier in self.strings[i::-1]:
                    word = earlier.apply_string(word, n)
                faults += [fault ^ word for fault in faults]
            for fault in faults:
                hits = {(self.axes[q % n], words.letter(fault, q)) for q in words.support(fault)}
                count += {axis for axis, letter in hits if axis != letter} == {0}
        return count

    @property
    def _room(self) -> int:
        """Whole frames that no operator can cross on its way through the necklace."""
        n = len(self.axes)
        return n * sum(gate.b // n for gate in self.strings)

    @cached_property
    def reach(self) -> int:
        """The farthest, in qubits, that an operator moves while it crosses the necklace."""
        n, reach = len(self.axes), 0
        if n > MAX_FRAME_QUBITS and not self._room:  # A bound serves, and is far quicker.
            return 2 * n
        for strings in (self.strings, self.strings[::-1]):
            for qubit in range(self._room, self._room + n):
                for letter in (words.X, words.Z):
                    word = words.shift(letter, qubit)
                    for gate in strings:
                        word = gate.apply_string(word, n)
                        reach = max(reach, qubit - words.start(word), words.stop(word) - qubit)
        return reach + max((gate.b - gate.a for gate in self.strings), default=0)

    def __repr__(self) -> str:
        n = len(self.axes)

        def half(qubit: int, letter: int) -> str:
            delay = f"[t+{qubit // n}]" if qubit >= n else "[t]"
            return f"{words.LETTERS[letter]}{qubit % n}{delay}"

        inputs = " ".join(words.LETTERS[axis] if axis else "data" for axis in self.axes)
        lines = (f"  C({half(gate.a, gate.p)}, {half(gate.b, gate.q)})" for gate in self.strings)
        return "\n".join([f"Necklace with inputs {inputs}:", *lines])


def apply_to_rows(gate: ControlledPauli, rows: Sequence[int], n: int) -> list[int]:
    """Conjugate generators by a gate string, and move each back to frame 0."""
    room = n * (abs(gate.b - gate.a) // n + 1)
    return [words.align(gate.apply_string(words.shift(row, room), n), n) for row in rows]


def _packed(strings: Sequence[ControlledPauli], n: int) -> tuple[ControlledPauli, ...]:
    """Move each string to the first free layer that commutation allows, to lower the depth."""
    taken: dict[int, dict[int, int]] = defaultdict(dict)  # column -> layer -> letter
    layers = []
    for gate in strings:
        blockers = (
            layer
            for qubit, letter in gate.halves
            for layer, other in taken[qubit % n].items()
            if other != letter
        )
        layer = max(blockers, default=-1) + 1
        while layer in taken[gate.a % n] or layer in taken[gate.b % n]:
            layer += 1
        taken[gate.a % n][layer], taken[gate.b % n][layer] = gate.p, gate.q
        layers.append(layer)
    return tuple(gate for _, gate in sorted(zip(layers, strings, strict=True)))
