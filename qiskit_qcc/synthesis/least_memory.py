"""From generators to a seed of least memory that is not catastrophic.

This follows Houshmand, Hosseini-Khayat and Wilde (arXiv:1105.0649). The seed turns an ancilla's Z
into a generator's first frame and an operator on the memory, that operator into the next frame and
another one, and so on. The frames still to come fix how those operators commute, and so how few
qubits can hold them.
"""

from __future__ import annotations

import random
from collections.abc import Sequence

from ..algebra import words
from ..algebra.gf2 import Span, mapped, relations, sum_of
from ..errors import LimitError

MAX_SEED_QUBITS = 31
_TRIES = 20_000
# What goes into the seed, and what comes out.
Row = tuple[int, int]


def least_memory_images(basis: Sequence[int], n: int) -> list[int]:
    """What the seed makes of X on each input, and then of Z, for a code's shortest generators.

    Its inputs are the memory, the logical qubits, and then one ancilla for each generator.
    """
    # Each generator less its first frame, less its first two, and so on.
    rests = [[words.shift(row, -cut) for cut in range(n, words.stop(row), n)] for row in basis]
    operators, central, m = _on_fewest_qubits([rest for each in rests for rest in each])
    if n + m > MAX_SEED_QUBITS:
        raise LimitError(f"this seed needs {n + m} qubits, and the limit is {MAX_SEED_QUBITS}")
    k, stored, rows = n - len(basis), iter(operators), []
    for i, (row, later) in enumerate(zip(basis, rests, strict=True)):
        memories = [next(stored) for _ in later]
        inputs = [words.shift(words.Z, m + k + i), *memories]
        for taken, rest, kept in zip(inputs, [row, *later], [*memories, 0], strict=True):
            rows.append((taken, words.cut(rest, n) | words.shift(kept, n)))
    return _completed([*rows, *_harmless_rows(rows, central, n, m)], n + m)


def _on_fewest_qubits(tails: Sequence[int]) -> tuple[list[int], list[int], int]:
    """Operators that commute as ``tails`` do, a basis of those that commute with all, and m."""
    pairs, lone = _symplectic_split([(tail, 0) for tail in tails])
    old = [row[0] for pair in pairs for row in pair] + [row[0] for row in lone]
    central = [words.shift(words.Z, len(pairs) + i) for i in range(len(lone))]
    new = [words.shift(p, i) for i in range(len(pairs)) for p in (words.X, words.Z)] + central
    return mapped(old, new, tails), central, len(pairs) + len(lone)


def _harmless_rows(rows: Sequence[Row], central: Sequence[int], n: int, m: int) -> list[Row]:
    """More rows, which keep the seed from being catastrophic.

    Only a central operator can stay in the memory while nothing is sent. Each that the rows do not
    yet lead to is made from a logical Z, in such a way that no chain of them runs in a circle.
    """
    silent = [words.shift(operator, n) for operator in central]
    fresh = list(filter(Span(output for _, output in rows).add, silent))
    if not central:
        return []
    draw = random.Random(0)
    for attempt in range(_TRIES):
        added = []
        for j, output in enumerate(fresh):
            memory = sum_of(central, draw.getrandbits(len(central))) if attempt else 0
            added.append((memory | words.shift(words.Z, m + j), output))
        inputs, outputs = zip(*rows, *added, strict=True)
        before = list(central)
        for _ in central:
            sources = mapped(outputs, inputs, [words.shift(each, n) for each in before])
            before = [words.cut(source, m) for source in sources]
        if not any(before):
            return added
    raise LimitError(f"no seed that is not catastrophic was found in {_TRIES:,} tries")


def _completed(rows: Sequence[Row], size: int) -> list[int]:
    """The images of X and then Z under a Clifford that has these rows."""
    pairs, lone = _symplectic_split(rows)
    inputs, outputs = (
        _full_basis(
            [row[side] for pair in pairs for row in pair], [row[side] for row in lone], size
        )
        for side in (0, 1)
    )
    return mapped(inputs, outputs, words.units(size))


def _full_basis(paired: list[int], lone: Sequence[int], size: int) -> list[int]:
    """Pairs that anticommute with each other alone: the given ones, one per lone word, and more."""
    for i, word in enumerate(lone):
        free = words.commuting(words.units(size), [*paired, *lone[i + 1 :]])
        paired = [*paired, word, next(each for each in free if words.anticommute(each, word))]
    rest, _ = _symplectic_split([(word, 0) for word in words.commuting(words.units(size), paired)])
    return paired + [row[0] for pair in rest for row in pair]


def _symplectic_split(rows: Sequence[Row]) -> tuple[list[tuple[Row, Row]], list[Row]]:
    """Recombine rows into anticommuting pairs and lone ones, by their first words."""
    pairs, lone, rest = [], [], list(rows)
    while rest:
        first = rest.pop(0)
        partner = next((row for row in rest if words.anticommute(row[0], first[0])), None)
        if partner is None:
            lone.append(first)
            continue
        rest.remove(partner)
        pairs.append((first, partner))
        for clashing, cure in ((first, partner), (partner, first)):
            rest = [
                (a ^ cure[0], b ^ cure[1]) if words.anticommute(a, clashing[0]) else (a, b)
                for a, b in rest
            ]
    return pairs, lone


def has_silent_cycle(images: Sequence[int], n: int, k: int, ebits: int) -> bool:
    """Whether a seed's memory can run in a circle with logical input, while nothing is sent."""
    size = len(images) // 2
    m = size - n

    def sources(states: Sequence[int]) -> list[int]:
        """The inputs that leave these states in the memory, and send nothing."""
        return mapped(images, words.units(size), [words.shift(state, n) for state in states])

    def flips(word: int) -> int:
        """What an input shows on ancillas and ebits. A path may show nothing."""
        on_ancillas = words.probe(words.cut(word, size - ebits), words.Z)
        return words.shift(on_ancillas | word & ~words.cut(word, size - ebits), -(m + k))

    # Follow all states back in time. After 2m steps, a path that has shown nothing never will.
    states = words.units(m)
    for _ in range(2 * m):
        inputs = sources(states)
        states = [words.cut(sum_of(inputs, mask), m) for mask in relations([*map(flips, inputs)])]
    # The states that those paths have reached by then are the ones on cycles.
    return any(words.cut(words.shift(each, -m), k) for each in sources(states))
