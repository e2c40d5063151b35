"""Spreading batches of syndromes over threads, in chunks of bounded size."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray

from ..errors import SyndromeError, check_count
from ..trellis.vector import LANES

_CHUNK_BYTES = 2**24
# Less work than this, in bytes of input and output, is not worth starting a thread for.
_THREAD_BYTES = 2**12


def count_threads(threads: int | None) -> int:
    """The number of threads to use: by default, one for each core that this process may run on."""
    if threads is not None:
        return check_count("threads", threads, most=1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def run_in_chunks(
    solve: Callable[[slice], NDArray[np.bool_]], shots: int, shot_bytes: int, threads: int
) -> None:
    """Call ``solve`` on slices of the shots. It returns which of them have a solution."""
    total = shots * shot_bytes
    # Equal chunks, and the same number for each thread.
    sharers = min(threads, total // _THREAD_BYTES + 1)
    count = sharers * (total // (sharers * _CHUNK_BYTES) + 1)
    size = max(-(-shots // (count * LANES)), 1) * LANES
    chunks = [slice(first, min(first + size, shots)) for first in range(0, shots, size)]

    def checked(chunk: slice) -> None:
        solved = solve(chunk)
        if not solved.all():
            raise SyndromeError(
                f"the channel cannot produce the syndrome of shot {chunk.start + solved.argmin()}: "
                "every error with that syndrome has probability zero"
            )

    # The calling thread works too: it needs no time to start, and it can take Ctrl-C.
    waiting = iter(chunks)

    def work() -> None:
        try:
            for chunk in waiting:
                checked(chunk)
        finally:
            chunks.clear()  # After an error, the other threads stop as well.

    helpers = min(threads, len(chunks)) - 1
    with ThreadPoolExecutor(max(helpers, 1)) as pool:
        helping = [pool.submit(work) for _ in range(helpers)]
        work()
    for future in helping:
        future.result()
