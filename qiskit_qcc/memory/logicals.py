"""Low-weight, local logical operators, so that a failure counts on as few qubits as it harms."""

from __future__ import annotations

import heapq
from collections import defaultdict
from collections.abc import Iterable

from ..algebra import words
from ..algebra.block_code import logical_pairs
from ..algebra.sparse_paulis import SparsePaulis
from ..algebra.stabilizer import MAX_FRAME_QUBITS
from ..extraction.checks import with_local_logicals
from ..streams.necklace_code import StreamParts

# How many operators of one class are looked at in search of the lightest.
_LOOKS = 40


def light_logicals(parts: StreamParts) -> dict[int, list[int]]:
    """Logical X and Z as words without signs, by letter. A CSS code's are all X and all Z."""
    is_css, checks = parts.group.is_css, _checks(parts)
    # X and Z of logical qubit i are entries 2i and 2i + 1.
    pairs = zip(*_logicals(parts, effort=1), strict=True)
    operators = [_lightest(word, checks, _LOOKS) for pair in pairs for word in pair]
    changed: Iterable[int] = range(len(operators))
    while changed := _mix(operators, changed, checks, is_css):
        for i in changed:
            operators[i] = _lightest(operators[i], checks, _LOOKS)
    return {words.X: operators[0::2], words.Z: operators[1::2]}


def frame_logicals(parts: StreamParts) -> dict[int, list[int]] | None:
    """Those of a ring's first frame and their turns around it, if that gives all of them."""
    n, k = parts.group.n, parts.group.k
    # With one logical qubit in a frame there is no choice, but for stabilizers and turns.
    logicals, checks = _logicals(parts, effort=int(k > 1)), _checks(parts)

    def turns(operators: list[int]) -> list[int]:
        firsts = [_lightest(word, checks, _LOOKS) for word in operators[:k]]
        delays = range(0, parts.size, n)
        return [words.wrap(words.shift(own, by), parts.size) for by in delays for own in firsts]

    x, z = map(turns, logicals)
    pairs = ((i, j) for i in range(k) for j in range(len(z)))
    if all(words.anticommute(x[i], z[j]) == (i == j) for i, j in pairs):
        return {words.X: x, words.Z: z}
    return None


def any_logicals(parts: StreamParts) -> dict[int, list[int]]:
    """The same far sooner, for uses in which their weight does not matter."""
    return dict(zip((words.X, words.Z), _logicals(parts, effort=0), strict=True))


def _logicals(parts: StreamParts, effort: int) -> list[list[int]]:
    """Logical X and logical Z. An encoder gives local ones, but is slow for a large frame."""
    n = parts.group.n
    if n <= MAX_FRAME_QUBITS:
        return [_as_words(half) for half in with_local_logicals(parts, effort).logicals]
    halves = zip(*logical_pairs(parts.group.basis, n), strict=True)
    return [[words.shift(w, by) for by in range(0, parts.size, n) for w in own] for own in halves]


def _checks(parts: StreamParts) -> _ByQubit:
    return _ByQubit(list(parts.block_checks) or _as_words(parts.checks))


class _ByQubit:
    """Some words, and which of them hold each qubit."""

    def __init__(self, rows: list[int]) -> None:
        self.rows, self._on = list(rows), defaultdict(list)
        for i, row in enumerate(rows):
            for qubit in words.support(row):
                self._on[qubit].append(i)

    def meeting(self, word: int) -> list[int]:
        """The indices of those that share a qubit with ``word``."""
        return sorted({i for qubit in words.support(word) for i in self._on[qubit]})


def _as_words(operators: SparsePaulis) -> list[int]:
    rows = map(operators.terms, range(len(operators)))
    return [sum(words.shift(letter, qubit) for qubit, letter in terms) for terms in rows]


def _lightest(word: int, checks: _ByQubit, looks: int) -> int:
    """Multiply by stabilizers, the lightest product first, until ``looks`` bring nothing better."""
    best, seen, idle = (words.weight(word), word), {word}, 0
    waiting = [best]
    while waiting and idle < looks:
        current, idle = heapq.heappop(waiting), idle + 1
        for i in checks.meeting(current[1]):
            if (product := current[1] ^ checks.rows[i]) not in seen:
                seen.add(product)
                heapq.heappush(waiting, (words.weight(product), product))
        if waiting and waiting[0][0] < best[0]:
            best, idle = waiting[0], 0
    return best[1]


def _mix(operators: list[int], among: Iterable[int], checks: _ByQubit, is_css: bool) -> list[int]:
    """Apply the logical Cliffords that make the operators lighter. Return which have changed."""
    index = _ByQubit(operators)
    changed: set[int] = set()
    for a in among:
        for b in index.meeting(operators[a]):
            if a == b or (is_css and (a - b) % 2):
                continue
            # If a takes on b, then b's partner must take on a's, so that all still pair off.
            products = {a: operators[a] ^ operators[b], b ^ 1: operators[b ^ 1] ^ operators[a ^ 1]}
            products = {i: _lightest(word, checks, 1) for i, word in products.items()}
            if (
                sum(words.weight(word) - words.weight(operators[i]) for i, word in products.items())
                < 0
            ):
                changed |= products.keys()
                for i, word in products.items():
                    operators[i] = word
    return sorted(changed)
