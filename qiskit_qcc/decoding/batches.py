"""Checking batches of syndromes, and spreading them over threads in chunks of bounded size."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arrays import as_numbers
from ..errors import SyndromeError, check_count
from .vector import LANES

_CHUNK_BYTES = 2**24
# Less work than this, in bytes of input and output, is not worth starting a thread for.
_THREAD_BYTES = 2**12


def count_threads(threads: int | None) -> int:
    """The number of threads to use: by default, one for each core that this process may run on."""
    if threads is not None:
        return check_count("threads", threads, most=1024)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def as_array(name: str, value: ArrayLike, shape: tuple[int | None, ...]) -> NDArray[Any]:
    """``value`` as an array of numbers with the given shape, where None stands for the shots."""
    wanted = str(shape).replace("None", "shots")
    array = as_numbers(value)
    if array is None:
        raise SyndromeError(
            f"{name} must be an array of 0 and 1 with the shape {wanted}, bit 0 first, or a "
            "BitArray; mind that Qiskit's bit strings have bit 0 last"
        )
    if array.ndim != len(shape) or any(
        size not in (None, got) for size, got in zip(shape, array.shape, strict=True)
    ):
        raise SyndromeError(f"{name} must have the shape {wanted}, not {array.shape}")
    return array


def as_shots(name: str, value: ArrayLike, bits: int) -> NDArray[Any]:
    """``value`` as an array (..., shots, bits). A parameter sweep puts its axes first."""
    array = as_numbers(value)
    if array is not None and array.ndim > 2 and array.shape[-1] == bits:
        return array
    return as_array(name, value if array is None else array, (None, bits))


def as_bits(name: str, array: NDArray[Any]) -> NDArray[np.uint8]:
    """A contiguous ``uint8`` array, if ``array`` holds only 0 and 1."""
    if array.dtype.itemsize == 1:
        valid = array.view(np.uint8).max(initial=0) <= 1
    else:
        valid = ((array == 0) | (array == 1)).all()
    if not valid:
        raise SyndromeError(
            f"{name} must hold only 0 and 1, not {array[(array != 0) & (array != 1)][0]}"
        )
    return np.require(
        array.view(np.uint8) if array.dtype == np.bool_ else array, np.uint8, ["C", "W"]
    )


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
