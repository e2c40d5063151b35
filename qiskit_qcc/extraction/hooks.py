"""Which hooks of a schedule do harm.

A *hook* is a fault on an ancilla, which spreads to the qubits that the ancilla meets later. Take
each hook as one error beside those on single qubits, and leave time out. The distance of that code
bounds the circuit's from below, and it depends only on the order of each check's gates.
"""

from __future__ import annotations

import math
import random
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..algebra import words
from ..algebra.gf2 import relations, set_bits, sum_of
from ..algebra.linear_map import from_supports
from ..algebra.undetectable import Undetectable
from .checks import Checks

# An *effect* is a whole number: a hash of the logical error in its low bits, then the syndrome.
_TAG_BITS = 64
# The name of an error that is no hook.
_PLAIN = 0


class Harm(NamedTuple):
    """Some undetectable logical errors.

    Attributes:
        errors: For each, its number of faults, and the names of the hooks among those.
        work: As in `Found`.
        is_complete: Whether these are all that were asked for.
    """

    errors: list[tuple[int, tuple[int, ...]]]
    work: int
    is_complete: bool


class Hooks:
    """The hooks of some checks.

    A hook has a name that depends only on the error that it leaves, up to its own check: the XOR
    of ``keys`` over the gates before the fault or over those after it, whichever is less. If a
    gate's own qubit gets a wrong letter, that gate is left out and its ``salts`` entry is added.
    A flag changes all names of its family, by ``flag_keys``.
    """

    def __init__(self, checks: Checks) -> None:
        self.checks = checks
        generator = np.random.default_rng(0)
        self.keys, self.salts, self.flag_keys = (
            generator.integers(1, 2**63, size)
            for size in (checks.first_gate[-1], checks.first_gate[-1], len(checks.letters))
        )
        self._effects = _single_effects(checks)

    def harm(
        self,
        layers: Sequence[int] | None,
        flagged: Sequence[bool],
        weight: int,
        *,
        most_sets: int = 2_000,
        most_work: float = math.inf,
    ) -> Harm:
        """The logical errors of up to ``weight`` faults. Without ``layers`` there are no hooks."""
        frames, names, effects = zip(*self._faults(layers, flagged), strict=True)
        syndromes = [list(set_bits(effect >> _TAG_BITS)) for effect in effects]
        matrix = from_supports(syndromes, 2 * len(self.checks.rows)).T
        tags = np.array([effect % 2**_TAG_BITS for effect in effects], np.uint64)
        starts: NDArray[np.intp] = np.arange(len(effects))
        if self.checks.is_periodic:
            starts = np.flatnonzero(np.array(frames) == 0)
        found = Undetectable(matrix, tags).find(
            weight, starts, most_sets=most_sets, most_work=most_work
        )
        sets = ([names[fault] for fault in row if fault >= 0] for row in found.sets.tolist())
        errors = [(len(each), tuple(sorted(filter(None, each)))) for each in sets]
        # Listing a fault takes about as long as trying a thousand.
        return Harm(errors, found.work + 1_000 * len(effects), found.is_complete)

    def _faults(
        self, layers: Sequence[int] | None, flagged: Sequence[bool]
    ) -> Iterator[tuple[int, int, int]]:
        """The frame, the name and the effect of each fault."""
        checks = self.checks
        # In a CSS code, bit flips and phase flips do their harm apart.
        letters = (words.X, words.Z) if checks.is_css else (words.X, words.Y, words.Z)
        for frame, effects in zip(checks.qubit_frames, self._effects, strict=True):
            yield from ((frame, _PLAIN, effects[letter]) for letter in letters)
        if layers is None:
            return
        families = [self._of_family(f, layers, flag) for f, flag in enumerate(flagged)]
        for row, (family, frame, qubits) in enumerate(checks.rows):
            flag = flagged[family] << _TAG_BITS + len(checks.rows) + row
            if flag:
                yield frame, _PLAIN, flag
            spread, own_letters = flag, checks.letters[family]
            for place, hooks in families[family]:
                effects = self._effects[qubits[place]]
                yield from ((frame, name, spread ^ effects[letter]) for name, letter in hooks)
                spread ^= effects[own_letters[place]]

    def _of_family(
        self, family: int, layers: Sequence[int], is_flagged: bool
    ) -> list[tuple[int, list[tuple[int, int]]]]:
        """In order, each gate's place and its hooks: their names, and letters on its qubit."""
        gates, letters = self.checks.gates(family), self.checks.letters[family]
        flag_key = int(self.flag_keys[family]) * is_flagged
        before, after = 0, int(np.bitwise_xor.reduce(self.keys[gates]))
        listed = []
        for rank, gate in enumerate(sorted(gates, key=layers.__getitem__)):
            key, letter, hooks = int(self.keys[gate]), letters[gate - gates.start], []
            after ^= key
            if not self.checks.is_css and 0 < rank < len(gates) - 1:
                name = min(before, after) ^ int(self.salts[gate]) ^ flag_key
                hooks += [(name, other) for other in words.other_letters(letter)]
            before ^= key
            # A hook on one qubit is a plain error, unless it raises a flag.
            if 1 - is_flagged <= rank < len(gates) - 2 + is_flagged:
                hooks.append((min(before, after) ^ flag_key, letter))
            listed.append((gate - gates.start, hooks))
        return listed


def _single_effects(checks: Checks) -> list[list[int]]:
    """The effect of each letter on each qubit."""
    syndromes = [0] * (2 * checks.size)  # X and then Z on each qubit.
    for row, (family, _, qubits) in enumerate(checks.rows):
        for qubit, letter in zip(qubits, checks.letters[family], strict=True):
            syndromes[2 * qubit] ^= (letter != words.X) << row
            syndromes[2 * qubit + 1] ^= (letter != words.Z) << row
    # Of the errors without a syndrome, only a stabilizer commutes with all the others.
    silent, generator = relations(syndromes), random.Random(0)
    probes = [sum_of(silent, generator.getrandbits(len(silent))) for _ in range(_TAG_BITS)]
    effects = [
        syndrome << _TAG_BITS | sum((probe >> (bit ^ 1) & 1) << i for i, probe in enumerate(probes))
        for bit, syndrome in enumerate(syndromes)
    ]
    return [[0, x, x ^ z, z] for x, z in zip(effects[0::2], effects[1::2], strict=True)]
