"""Spreading batches of syndromes over threads, in chunks of bounded size."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeGuard

import numpy as np
from numpy.typing import NDArray

from .._jit import kernel
from .._progress import working
from ..errors import SyndromeError, check_count
from ..trellis.unrolled.machine_code import WORD_LANES
from ..trellis.vector import LANES

_CHUNK_BYTES = 2**24
# A kernel cannot be interrupted, so a chunk takes a fraction of a second if its lanes allow.
_CHUNK_EDGES = 2**30
# Less work than this, in bytes of input and output, is not worth starting a thread for.
_THREAD_BYTES = 2**12
_FEW_BITS, _FEW_ROWS, _BYTE = 2**13, 8, np.dtype(np.uint8)


def count_threads(threads: int | None) -> int:
    """The number of threads to use: by default, one for each core that this process may run on."""
    if threads is not None:
        return check_count("threads", threads, most=1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def is_few_bits(value: Any, axes: int, bits: int | None) -> TypeGuard[NDArray[np.uint8]]:
    """A very quick test for a few rows of ``bits`` zeros and ones, as kernels take them."""
    return (
        type(value) is np.ndarray
        and value.ndim == axes
        and value.dtype == _BYTE
        and value.flags.carray
        and bits in (None, value.shape[-1])
        and value.size <= _FEW_BITS
        and (axes == 1 or len(value) <= _FEW_ROWS)
        and _are_bits(value)
    )


@kernel
def _are_bits(array: Any) -> bool:
    seen = 0
    for value in array.flat:
        seen |= value
    return seen < 2


def check_solved(solved: NDArray[np.bool_], first: int) -> None:
    """Refuse the first shot that has no solution. These shots count from ``first``."""
    if (shot := solved.tobytes().find(0)) >= 0:
        raise SyndromeError(
            f"the channel cannot produce the syndrome of shot {first + shot}: every error with "
            "that syndrome has probability zero"
        )


def run_in_chunks(
    solve: Callable[[slice], NDArray[np.bool_]],
    shots: int,
    shot_bytes: int,
    shot_edges: int,
    threads: int,
) -> None:
    """Call ``solve`` on slices of the shots. It returns which of them have a solution.

    ``shot_bytes`` and ``shot_edges`` are roughly the memory and the work of one shot.
    """
    # Equal chunks, and the same number for each thread.
    sharers = min(threads, shots * shot_bytes // _THREAD_BYTES + 1)
    full = shots * max(shot_bytes / _CHUNK_BYTES, shot_edges / _CHUNK_EDGES)
    share = shots / (sharers * (int(full) // sharers + 1))
    lanes = WORD_LANES if share > WORD_LANES else LANES
    size = max(math.ceil(share / lanes), 1) * lanes
    chunks = [slice(first, min(first + size, shots)) for first in range(0, shots, size)]

    # The calling thread works too: it needs no time to start, and it can take Ctrl-C.
    waiting, helpers = iter(chunks), min(threads, len(chunks)) - 1

    def work() -> None:
        try:
            for chunk in waiting:
                check_solved(solve(chunk), chunk.start)
                task.done += chunk.stop - chunk.start
        finally:
            chunks.clear()  # After an error, the other threads stop as well.

    with working("Decoding", shots) as task:
        if helpers < 1:
            work()  # A pool cannot have no threads.
            return
        with ThreadPoolExecutor(helpers) as pool:
            helping = [pool.submit(work) for _ in range(helpers)]
            work()
    for future in helping:
        future.result()
