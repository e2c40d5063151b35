"""The checks of a stream in families, and what their gates must respect.

A *family* is all shifts of one generator, or a single stabilizer at an end of the stream. A
schedule treats a family's checks alike. *Gates* are numbered family by family, from left to right.
"""

from __future__ import annotations

import itertools
from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..algebra import words
from ..errors import check_count
from ..streams.necklace_code import StreamParts

MAX_GATES = 10_000

Pair = tuple[int, int]


class Check(NamedTuple):
    """One stabilizer: its family, its frame, and the qubit of each of the family's gates."""

    family: int
    frame: int
    qubits: list[int]


class Rules(NamedTuple):
    """What makes layers a measurement of the checks.

    Attributes:
        apart: Pairs of gates that share a qubit, and so no layer.
        even: For two checks, their pairs of gates that anticommute. An even number of those must
            have the first check's gate first.
    """

    apart: list[Pair]
    even: list[tuple[Pair, ...]]


def with_local_logicals(parts: StreamParts, effort: int) -> StreamParts:
    """The same stabilizers under an encoder that is not catastrophic, and is CSS if it can be."""
    method = "css" if parts.group.is_css else "auto"
    return replace(parts, method=method, line=False, effort=effort, variant=0, form=None)


class Checks:
    """The stabilizers of a stream, in the order of the syndrome.

    Attributes:
        letters: For each family, the letter of each gate.
        first_gate: The number of each family's first gate, and last the number of all gates.
    """

    def __init__(self, parts: StreamParts) -> None:
        self.parts, self.size = parts, parts.size
        self._words, self._members = parts.check_families()
        self._supports = [list(words.support(word)) for word in self._words]
        self.letters = [
            [words.letter(word, qubit) for qubit in support]
            for word, support in zip(self._words, self._supports, strict=True)
        ]
        self.first_gate = [0, *itertools.accumulate(map(len, self.letters))]
        check_count("the distinct gates of a round", self.first_gate[-1], most=MAX_GATES)

    @cached_property
    def rows(self) -> list[Check]:
        """Each check."""
        n = self.parts.group.n
        return [
            Check(family, frame, [(q + n * frame) % self.size for q in self._supports[family]])
            for family, frame in self._members
        ]

    @cached_property
    def qubit_frames(self) -> list[int]:
        """The frame of each data qubit."""
        return [qubit // self.parts.group.n for qubit in range(self.size)]

    @property
    def is_css(self) -> bool:
        """Whether each check is all X or all Z."""
        return all(set(letters) in ({words.X}, {words.Z}) for letters in self.letters)

    @property
    def is_periodic(self) -> bool:
        """Whether every frame is like every other."""
        return self.parts.is_ring and not self.parts.is_short_ring

    def shortened(self, lengths: int) -> Checks:
        """The same families on no more frames than it takes to hold a check that many times."""
        parts, period = self.parts, self.parts.group.period
        longest = max(support[-1] - support[0] for support in self._supports)
        frames = -(-lengths * (longest // parts.group.n + 2) // period) * period
        if parts.is_ring and parts.group.is_block:  # Its frames share no check.
            frames = 1
        return self if parts.frames <= frames else Checks(replace(parts, frames=frames))

    @cached_property
    def rules(self) -> Rules:
        """The rules of all frames, each once."""
        meeting: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for row, (family, _, qubits) in enumerate(self.shortened(3).rows):
            for place, (qubit, letter) in enumerate(zip(qubits, self.letters[family], strict=True)):
                meeting[qubit].append((row, self.first_gate[family] + place, letter))
        apart: set[Pair] = set()
        clashes: dict[Pair, list[Pair]] = defaultdict(list)
        for gates in meeting.values():
            for (row, a, letter), (other_row, b, other_letter) in itertools.combinations(gates, 2):
                apart.add((min(a, b), max(a, b)))
                if letter != other_letter:
                    clashes[row, other_row].append((a, b))
        # The checks commute, so it is all the same which of the two is called the first.
        even = {
            min(tuple(sorted(pairs)), tuple(sorted(pair[::-1] for pair in pairs)))
            for pairs in clashes.values()
        }
        return Rules(sorted(apart), sorted(even))

    @cached_property
    def family_of(self) -> list[int]:
        """The family of each gate."""
        return np.repeat(range(len(self.letters)), np.diff(self.first_gate)).tolist()

    def gates(self, family: int) -> range:
        """The numbers of a family's gates."""
        return range(self.first_gate[family], self.first_gate[family + 1])

    @cached_property
    def busiest(self) -> int:
        """The most gates on one data qubit."""
        return int(np.bincount([q for row in self.shortened(3).rows for q in row.qubits]).max())
