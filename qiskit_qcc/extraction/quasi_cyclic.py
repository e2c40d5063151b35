"""The cyclic symmetry of a block code, which makes the search for its schedule far smaller.

If the check matrix is made of circulant blocks, shifting all of them maps checks onto checks. The
shifts of one check then form a family, as on a ring, and get the same layers.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence

from .checks import Check, Checks

Permutation = tuple[int, ...]
_Terms = frozenset[tuple[int, int]]


class QuasiCyclicChecks(Checks):
    """The checks of one block, in families. One check of each, and its like qubits, are frame 0."""

    def __init__(self, checks: Checks, group: Sequence[Permutation]) -> None:
        self.parts, self.size, self.letters = checks.parts, checks.size, []
        number = {terms: row for row, terms in enumerate(_terms(checks))}
        found: dict[int, Check] = {}
        for row, (family, _, qubits) in enumerate(checks.rows):
            if row not in found:
                self.letters.append(letters := checks.letters[family])
                for frame, shift in enumerate(group):
                    moved = [shift[qubit] for qubit in qubits]
                    image = number[frozenset(zip(moved, letters, strict=True))]
                    found[image] = Check(len(self.letters) - 1, frame, moved)
        self.rows = [found[row] for row in range(len(found))]
        self.first_gate = [0, *itertools.accumulate(map(len, self.letters))]
        self.qubit_frames = [int(min(orbit) < orbit[0]) for orbit in zip(*group, strict=True)]

    @classmethod
    def of(cls, checks: Checks) -> QuasiCyclicChecks | None:
        """None unless the checks are those of one block, and have such a symmetry."""
        if not checks.parts.block_checks:
            return None
        rows, group = set(_terms(checks)), [tuple(range(checks.size))]
        for shift in _shifts(checks.size):
            if shift not in group and all(_moved(row, shift) in rows for row in rows):
                group = _extended(group, shift, rows) or group
        return cls(checks, group) if len(group) > 1 else None

    def shortened(self, lengths: int) -> Checks:
        return self

    def by_check(
        self, layers: Sequence[int], flagged: Sequence[bool]
    ) -> tuple[list[list[int]], list[bool]]:
        """From the layers and flags of the families, those of each check, from left to right."""
        gates = (sorted(zip(row.qubits, self.gates(row.family), strict=True)) for row in self.rows)
        return (
            [[layers[gate] for _, gate in own] for own in gates],
            [flagged[row.family] for row in self.rows],
        )


def _terms(checks: Checks) -> Iterator[_Terms]:
    for family, _, qubits in checks.rows:
        yield frozenset(zip(qubits, checks.letters[family], strict=True))


def _moved(row: _Terms, shift: Permutation) -> _Terms:
    return frozenset((shift[qubit], letter) for qubit, letter in row)


def _shifts(size: int) -> Iterator[Permutation]:
    """Cut the qubits into equal blocks, and turn each by a step. Long cycles come first."""
    divisors = [each for each in range(1, size + 1) if size % each == 0]
    pairs = [
        (step, block) for step, block in itertools.combinations(divisors, 2) if block % step == 0
    ]
    for step, block in sorted(pairs, key=lambda pair: pair[0] / pair[1]):
        yield tuple(qubit // block * block + (qubit + step) % block for qubit in range(size))


def _extended(
    group: list[Permutation], shift: Permutation, rows: set[_Terms]
) -> list[Permutation] | None:
    """The group with one more shift, if they commute and no member fixes a qubit or a check.

    Otherwise two gates on one qubit would be given the same layer.
    """

    def after(first: Permutation, second: Permutation) -> Permutation:
        return tuple(second[qubit] for qubit in first)

    if any(after(member, shift) != after(shift, member) for member in group):
        return None
    larger, power = list(group), shift
    while power not in group:
        larger += [after(member, power) for member in group]
        power = after(power, shift)
    for member in larger[len(group) :]:
        if any(a == b for a, b in enumerate(member)) or any(_moved(r, member) == r for r in rows):
            return None
    return larger
