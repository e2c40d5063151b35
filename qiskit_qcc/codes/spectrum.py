"""Distance spectra: counts of paths through a trellis, by weight."""

from __future__ import annotations

from functools import reduce
from operator import add
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._progress import working
from ..algebra import words
from ..algebra.sparse_paulis import SparsePaulis
from ..algebra.stabilizer import StabilizerGroup, shifts_within
from ..errors import LimitError, check_count
from ..trellis.banded import BandedMatrix
from ..trellis.sections import Trellis

MAX_WEIGHT = 200
MAX_COUNTERS = 2**26


def new_counters(*shape: int) -> NDArray[Any]:
    """Zeroed path counters, within the limit."""
    if np.prod(shape, dtype=float) > MAX_COUNTERS:
        raise LimitError(f"this spectrum needs over {MAX_COUNTERS:,} counters, the limit")
    return np.zeros(shape, np.int64)


def without_overflow(counters: NDArray[Any], growth: int) -> NDArray[Any]:
    """The counters, as Python integers once a step that multiplies by ``growth`` could overflow."""
    if counters.dtype != object and int(counters.max()) * growth >= 2**63:
        return counters.astype(object)
    return counters


@working("Counting the spectrum")
def code_spectrum(group: StabilizerGroup, max_weight: int) -> list[int]:
    """The events that leave the zero state in one frame and first return at the end of a frame."""
    max_weight = check_count("max_weight", max_weight, least=0, most=MAX_WEIGHT)
    n = group.n
    middle = n * (words.span(group.basis) // n + 1)
    size = 2 * middle + n
    checks = SparsePaulis.from_words(shifts_within(group.basis, n, size), size)
    trellis = Trellis(BandedMatrix(checks.forms()))
    frame = [trellis.sections[kind] for kind in trellis.kind[middle : middle + n]]
    new_counters(1 << trellis.matrix.width, max_weight + 1)
    paths = new_counters(1 << frame[0].bits_in, max_weight + 1)
    paths[0, 0] = 1
    tables = [section.edges() for section in frame]
    spectrum = [0] * (max_weight + 1)
    # The basis has no cycle of weight zero off the zero state, so all paths end or grow too heavy.
    while paths.any():
        for edges in tables:
            paths = without_overflow(paths, 4)
            heavier = np.concatenate([np.zeros_like(paths[:, :1]), paths[:, :-1]], axis=1)
            both = np.stack([paths, heavier])
            paths = reduce(add, (both[np.minimum(edge & 3, 1), edge >> 2] for edge in edges.T))
        spectrum = [total + int(count) for total, count in zip(spectrum, paths[0], strict=True)]
        paths[0] = 0
    spectrum[0] = 0
    return spectrum
