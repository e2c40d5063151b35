"""Search for a CSS code with low-weight checks, judged by its memory circuit."""

from __future__ import annotations

import heapq
import itertools
import math
import random
from collections.abc import Iterable

import numpy as np

from .._progress import Progress
from ..algebra import words
from ..algebra.gf2 import set_bits
from ..codes.code import ConvolutionalCode
from ..encoded.lanes import find_lanes
from ..errors import CodeError
from ..extraction.checks import Checks
from ..extraction.round import Round
from ..extraction.search import MOST_DISTANCE, Search
from ..memory.distance import memory_models
from ..memory.symmetry import Symmetry
from ..streams.necklace_code import StreamParts
from .by_distance import BestSoFar, as_code
from .low_weight import Light, LightCodes
from .symmetric import SymmetricCodes

_STEPS_PER_TRY, _STEPS_PER_WALK = 20, 100
_TRIES_PER_FINALIST = 100
# The share of the progress bar that the walks take.
_WALKING = 0.5
_EFFORT = 0.3
_MOST_WORK, _MOST_SETS = 3e9, 200_000
_ROUNDS = 5


def fewest_failures(
    n: int,
    k: int,
    memory: int,
    max_weight: int,
    tries: int,
    generator: random.Random,
    task: Progress,
    best: BestSoFar,
    transversal: bool,
) -> ConvolutionalCode:
    """Of the codes with the fewest low-weight logical operators, the one whose memory fails least.

    If they are to be ``transversal``, that memory has logical gates between its rounds.
    """
    codes = (SymmetricCodes if transversal else LightCodes)(n, k, memory, max_weight, generator)
    met: list[Light] = []
    walks = -(-tries * _STEPS_PER_TRY // _STEPS_PER_WALK)
    for walk in range(walks):
        task.done = _WALKING * tries * walk / walks
        # One code from each walk, since its others are much like that.
        if found := min(codes.walk(_STEPS_PER_WALK), default=None):
            if not met or found < met[0]:
                best.code, best.merit = _as_code(found, n), "not yet judged by its circuit"
            heapq.heappush(met, found)
    finalists = _finalists(sorted(set(met)), n, tries // _TRIES_PER_FINALIST + 2, transversal)
    if not finalists:
        raise CodeError(
            f"no {'transversal ' * transversal}CSS code with checks of weight {max_weight} was "
            f"found in {tries} tries; allow more tries, or heavier checks"
        )
    least = math.inf
    for code in finalists:
        if (failures := failures_as_memory(code, transversal)) < least or least == math.inf:
            least, best.code = failures, code
            best.merit = f"with a logical error rate of about {failures:.1g} per qubit per round"
            task.text = "Judging the best codes by their circuits"
        task.done += (1 - _WALKING) * tries / len(finalists)
    assert best.code is not None
    return best.code


def _finalists(
    ranked: Iterable[Light], n: int, count: int, transversal: bool
) -> list[ConvolutionalCode]:
    codes: list[ConvolutionalCode] = []
    for light in ranked:
        # With a common factor in its generators, only a subcode would be encoded.
        if len(codes) == count or (code := _as_code(light, n)).group.index:
            continue
        # For an even k, the symmetry may lack logical operators that it treats one by one.
        if not transversal or find_lanes(_ring(code)).symmetry:
            codes.append(code)
    return codes


def _as_code(light: Light, n: int) -> ConvolutionalCode:
    kinds = ((words.X, light.x), (words.Z, light.z))
    rows = [sum(letter << 2 * q for q in set_bits(row)) for letter, own in kinds for row in own]
    return as_code(rows, n)


def _ring(code: ConvolutionalCode) -> StreamParts:
    return code.stream(MOST_DISTANCE * (code.m // code.n + 3), tail_biting=True, effort=0).parts


def failures_as_memory(code: ConvolutionalCode, with_gates: bool = False) -> float:
    """An estimate for a long ring under the usual noise, after a short search for a schedule."""
    checks = Checks(_ring(code))
    symmetry = find_lanes(checks.parts).symmetry if with_gates else None
    search = Search(checks, _EFFORT, seed=0)
    found = search.polished(search.shallowest(flags=False))
    gates = Round.of(checks, found.layers, found.flagged)
    # Sets of 2t - 1 faults and of 2t both fail when t of them happen.
    for weight in (found.distance + found.distance % 2, found.distance):
        failures = estimated_failures(gates, min(weight, MOST_DISTANCE), _MOST_WORK, symmetry)
        if failures is not None:
            return failures
    return math.inf


def estimated_failures(
    gates: Round, weight: int, most_work: float, symmetry: Symmetry | None = None
) -> float | None:
    """About a ring's logical error rate per qubit per round, from small undetectable fault sets.

    A decoder fails when it sees one part of such a set, and the rest is likelier. This adds up the
    probability of that over all sets of up to ``weight`` faults. None means that it took too long.
    With a ``symmetry``, the faults of logical s gates count too.
    """
    total, k = 0.0, gates.checks.parts.group.k
    for model in memory_models(gates, _ROUNDS, symmetry):
        # One fault of each kind: those whose first detector is in one frame and round of the bulk.
        detectors = model.faults.detectors
        is_seen = np.diff(detectors.indptr) > 0
        first = detectors.indices[np.where(is_seen, detectors.indptr[:-1], 0)]
        frame = gates.checks.parts.frames // 2
        starts = np.flatnonzero(
            is_seen & (model.frames[first] == frame) & (model.rounds[first] == _ROUNDS // 2)
        )
        is_fatal = ~is_seen & (np.diff(model.faults.observables.indptr) > 0)
        total += model.faults.probabilities[is_fatal].sum() / gates.checks.parts.frames / _ROUNDS
        found = model.search.find(
            weight, starts, most_sets=_MOST_SETS, most_work=most_work, once=False
        )
        if not found.is_complete:
            return None
        chances = np.append(model.faults.probabilities, 1)[found.sets]
        sizes = np.count_nonzero(found.sets >= 0, axis=1)
        for part in itertools.product((False, True), repeat=weight):
            seen = np.array(part)
            least = np.minimum(chances[:, seen].prod(axis=1), chances[:, ~seen].prod(axis=1))
            # A split comes as both its parts, and once more for each empty place in its row.
            total += (least / 2.0 ** (1 + weight - sizes) / sizes).sum()
    return total / k
