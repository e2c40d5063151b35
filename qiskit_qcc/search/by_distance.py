"""Random search for the greatest distance, and then the fewest events of that weight."""

from __future__ import annotations

import itertools
import random
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from operator import xor

from .._progress import Progress
from ..algebra import words
from ..algebra.gf2 import minimal_span
from ..algebra.stabilizer import StabilizerGroup
from ..codes.code import ConvolutionalCode
from ..codes.spectrum import code_spectrum
from ..errors import CodeError
from ..trellis.least_weight import free_distance

MAX_STATE_BITS = 16


@dataclass
class BestSoFar:
    """What a search has to show if it is interrupted."""

    code: ConvolutionalCode | None = None
    merit: str = ""


def as_code(rows: Sequence[int], n: int) -> ConvolutionalCode:
    """The code whose generators are these words."""
    return ConvolutionalCode([words.to_letters(row, words.stop(row)) for row in rows], n)


def greatest_distance(
    n: int,
    k: int,
    memory: int,
    tries: int,
    generator: random.Random,
    task: Progress,
    best: BestSoFar,
    *,
    css: bool = False,
) -> ConvolutionalCode:
    """The best of ``tries`` random codes. If n - k is even, three in four are linear over GF(4)."""
    record = (0, 0)
    for attempt in range(tries):
        task.done = attempt
        linear = (n - k) % 2 == 0 and attempt % 4 > 0
        if css:
            rows = _random_css_generators(n, n - k, memory, generator)
        else:
            rows = _random_generators(n, n - k, memory, linear, generator)
        if rows is None:
            continue
        group = StabilizerGroup(n, tuple(rows), (0,) * len(rows))
        if best.code is None:  # Judging a large code takes a while.
            best.code, best.merit = as_code(group.basis, n), "not yet judged"
        distance = free_distance(group.basis, n)
        if distance < record[0]:
            continue
        if distance > record[0]:
            best.code, best.merit = as_code(group.basis, n), f"with free distance {distance}"
            task.text = f"Searching, best distance {distance}"
        if (merit := (distance, -code_spectrum(group, distance)[distance])) > record:
            record, best.code = merit, as_code(group.basis, n)
    if best.code is None:
        raise CodeError(f"no code was found in {tries} tries; allow more")
    return best.code


def _random_generators(
    n: int, count: int, memory: int, linear: bool, generator: random.Random
) -> list[int] | None:
    """Independent generators whose shifts all commute, or None if the draw led nowhere."""
    size = n * (memory + 1)
    rows: list[int] = []
    while len(rows) < count:
        # Commuting with earlier rows is a linear condition. Commuting with itself is left to luck.
        checks = [words.shift(row, n * t) for row in rows for t in range(-memory, memory + 1)]
        free = words.commuting([1 << bit for bit in range(2 * size)], checks)
        for _ in range(16 << (2 * memory if linear else memory)):
            word = reduce(xor, (vector for vector in free if generator.getrandbits(1)), 0)
            new = [word, _times_omega(word)] if linear else [word]
            delayed = (words.shift(row, n * t) for t in range(memory + 1) for row in new)
            if any(words.anticommute(word, row) for row in delayed):
                continue
            if len(minimal_span(rows + new, 2 * n)) == len(rows + new):
                rows += [words.align(row, n) for row in new]
                break
        else:
            return None
    return rows


def _random_css_generators(
    n: int, count: int, memory: int, generator: random.Random
) -> list[int] | None:
    """The same with X checks and Z checks in turn."""
    rows: list[int] = []
    for letter in itertools.islice(itertools.cycle((words.X, words.Z)), count):
        checks = [words.shift(row, n * t) for row in rows for t in range(-memory, memory + 1)]
        free = words.commuting([words.shift(letter, q) for q in range(n * (memory + 1))], checks)
        word = reduce(xor, (vector for vector in free if generator.getrandbits(1)), 0)
        if len(minimal_span([*rows, word], 2 * n)) == len(rows):
            return None
        rows.append(words.align(word, n))
    return rows


def _times_omega(word: int) -> int:
    """Turn X into Y, Y into Z and Z into X."""
    low, high = word & words.comb(word), word >> 1 & words.comb(word)
    return high | (low ^ high) << 1
