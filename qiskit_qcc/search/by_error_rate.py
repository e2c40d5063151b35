"""The code with the fewest logical errors under a channel, and a device's faults if it has any."""

from __future__ import annotations

import math
import random
from collections.abc import Sequence

from .._progress import Progress
from ..algebra import words
from ..codes.code import ConvolutionalCode
from ..device.prediction import best_variant
from ..device.ring_rate import MAX_BITS, FrameNoise, Ring, ring_frames
from ..errors import CodeError, LimitError
from .annealing import Annealer, Found
from .by_distance import BestSoFar, as_code

_STEPS_PER_RUN = 6_000
# For each try: the most steps of annealing, and the table entries that they may take.
_STEPS_PER_TRY, _ENTRIES_PER_TRY = 90, 2**20
_FINALISTS = 6


def check_size(n: int, k: int, memory: int) -> int:
    """The frames of the ring on which codes of this size are judged."""
    if (frames := ring_frames(n, k, n * (memory + 1))) is None:
        raise LimitError(
            f"a search by error rate is limited to (n - k) * (memory + 1) = {MAX_BITS - 2}, and "
            f"{(n - k) * (memory + 1)} is over that"
        )
    return frames


def predicted_rate(code: ConvolutionalCode, noise: FrameNoise) -> float:
    """The errors per logical qubit of the code's best line encoder, on a long ring."""
    span = words.span(code.group.basis)
    frames = ring_frames(code.n, code.k, span, bits=MAX_BITS - 2)
    assert frames is not None, "the search has checked the size"
    stream = code.stream(1, connectivity="line")
    if noise.gate.any():
        short = Ring(noise, code.k, ring_frames(code.n, code.k, span) or frames)
        stream = best_variant(stream, short)[1]
    return Ring(noise, code.k, frames).rate(stream.necklace.axes, stream.necklace.strings)


def least_error_rate(
    noise: FrameNoise,
    k: int,
    memory: int,
    tries: int,
    generator: random.Random,
    rivals: Sequence[ConvolutionalCode],
    task: Progress,
    best: BestSoFar,
) -> ConvolutionalCode:
    """Anneal many times, and judge the best codes found beside ``rivals``."""
    n = len(noise.gate)
    # Block codes are the quickest to judge, and are easily missed among the others.
    plans = []
    for allowed in sorted({0, memory}):
        ring = Ring(noise, k, check_size(n, k, allowed))
        steps = tries * max(min(_STEPS_PER_TRY, _ENTRIES_PER_TRY // (k * ring.entries)), 1)
        runs = -(-steps // _STEPS_PER_RUN)
        plans += [(Annealer(ring, n, allowed, generator), steps // runs)] * runs
    task.text, task.done, task.total = "Annealing", 0, sum(steps for _, steps in plans)
    record = math.inf

    def report(leading: Found | None) -> None:
        nonlocal record
        task.done += 1
        if leading and leading[0] < record:
            record, circuit = leading
            best.code = _as_code(circuit.generators(), noise)
            best.merit = f"with about {record:.3g} errors per qubit"

    found = sorted(filter(None, (annealer.run(steps, report) for annealer, steps in plans)))
    if not found:
        raise CodeError(
            f"no code was found that notices each likely error in {tries} tries; allow more"
        )
    task.text = "Judging the best"
    finalists = [_as_code(circuit.generators(), noise) for _, circuit in found[:_FINALISTS]]
    return min([*finalists, *rivals], key=lambda code: float(f"{predicted_rate(code, noise):.6g}"))


def _as_code(rows: Sequence[int], noise: FrameNoise) -> ConvolutionalCode:
    """The code with its frames cut where it is shortest, so that a block code shows as one."""
    n, is_even = len(noise.channel), (noise.channel == noise.channel[0]).all()
    offsets = range(n if is_even else 1)
    cuts = ([words.align(words.shift(row, offset), n) for row in rows] for offset in offsets)
    return as_code(min(cuts, key=words.span), n)
