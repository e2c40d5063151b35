"""Exact Viterbi decoding by lookup tables.

With whole-number weights, the path metrics less their minimum take finitely many values: 15 for
the (5,1,2) code under depolarizing noise. The forward pass is then a finite automaton that reads
the syndrome, and the trace back is one more lookup per stage.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from .automaton_kernel import PATH_BYTES, SIDE_BY_SIDE, run
from .sections import Section, Trellis, number_rows

_STAGE_SYMBOLS = 7
_STATE_BITS = 8
_SYNDROME_BITS = 8
_MAX_ROWS = 2**16
_MAX_ENTRIES = 2**21
_MAX_KINDS = 256
# Longer stages take fewer lookups, and pay while the tables stay in the processor's cache.
_CACHED_ENTRIES = 2**16
_MAX_WEIGHT = 16
_IMPOSSIBLE = 255


@dataclass
class Stage:
    """The tables of a run of sections. A row is ``vector << bits | syndrome``.

    Attributes:
        sections: The sections, which close ``bits`` checks between them.
        following: For each row, the next vector of metrics. Vector 0 means no error fits.
        survivors: For each row and each state after the stage, the best path into that state.
    """

    sections: list[Section]
    following: NDArray[np.uint16] = field(default_factory=lambda: np.zeros(0, np.uint16))
    survivors: list[NDArray[np.uint8]] = field(default_factory=list)

    @property
    def bits(self) -> int:
        """The number of syndrome bits that the stage reads."""
        return sum(section.closed for section in self.sections)

    @property
    def vectors(self) -> int:
        """The number of vectors that the tables cover."""
        return len(self.following) >> self.bits


class Automaton:
    """The tables for one trellis and one set of weights. Made by `build_automaton`."""

    def __init__(self, trellis: Trellis, stages: list[Stage], kind: NDArray[np.int32]) -> None:
        self.matrix, self.stages, self.kind = trellis.matrix, stages, kind.astype(np.uint8)
        survivors = [np.concatenate(stage.survivors) for stage in stages]
        following = np.concatenate([stage.following for stage in stages])
        shapes = np.column_stack(
            [
                [stage.bits for stage in stages],
                [len(stage.sections) for stage in stages],
                [stage.sections[-1].bits_out for stage in stages],
                np.cumsum([0, *(len(stage.following) for stage in stages[:-1])]),
                np.cumsum([0, *map(len, survivors[:-1])]),
            ]
        )
        changes = (self.matrix.operations, self.matrix.moves)
        self._tables = (self.kind, shapes, following, np.concatenate(survivors), *changes)
        self._row = len(self.matrix.end) + len(self.matrix.moves)

    def solve(self, syndromes: NDArray[np.uint8], out: NDArray[np.uint8]) -> NDArray[np.bool_]:
        """Fill ``out`` with the lightest solutions, and return which shots have one."""
        solved = np.empty(len(syndromes), np.bool_)
        rewritten = np.empty((SIDE_BY_SIDE, self._row), np.uint8)
        trace = np.empty((len(self.kind) + 1, SIDE_BY_SIDE), np.uint16)
        run(*self._tables, syndromes, rewritten, trace, out, solved)
        return solved


def build_automaton(
    trellis: Trellis, weights: NDArray[np.float64], period: int, repeats: int = 1
) -> Automaton | None:
    """The automaton for four weights that all symbols share, or None if it is too large.

    ``period`` is the number of symbols after which the trellis repeats. A stage is one period, or
    a part of a long one. Given ``repeats``, it is that many periods; the answers are the same.
    """
    whole = _whole_numbers(weights)
    if whole is None or len(trellis.matrix.redundant) or trellis.matrix.width > 2 * _STATE_BITS:
        return None
    stages, kind = _cut_into_stages(trellis, period, repeats)
    if len(stages) > _MAX_KINDS or any(
        stage.bits > _SYNDROME_BITS or stage.sections[0].bits_in > _STATE_BITS for stage in stages
    ):
        return None

    # Stages that meet anywhere must number their vectors alike. Node 2i is the way into stage i.
    pairs = np.unique(kind[:-1] * _MAX_KINDS + kind[1:])
    links = (2 * (pairs // _MAX_KINDS) + 1, 2 * (pairs % _MAX_KINDS))
    graph = sparse.coo_matrix((np.ones(len(pairs)), links), shape=(2 * len(stages),) * 2)
    boundary = connected_components(graph, directed=False)[1]
    known: dict[int, dict[bytes, int]] = {}
    for i, stage in enumerate(stages):
        for node, bits in (
            (2 * i, stage.sections[0].bits_in),
            (2 * i + 1, stage.sections[-1].bits_out),
        ):
            known.setdefault(boundary[node], {bytes([_IMPOSSIBLE]) * (1 << bits): 0})
    known[boundary[2 * kind[0]]][b"\0"] = 1

    entries, growing = 0, True
    while growing:
        growing = False
        for i, stage in enumerate(stages):
            before, after = known[boundary[2 * i]], known[boundary[2 * i + 1]]
            if fresh := list(before)[stage.vectors :]:
                entries += len(fresh) << stage.bits + max(s.bits_out for s in stage.sections)
                if entries > _MAX_ENTRIES or len(before) << stage.bits > _MAX_ROWS:
                    return None
                metrics, survivors = _cross(stage.sections, fresh, whole)
                if ((metrics >= _IMPOSSIBLE - _MAX_WEIGHT) & (metrics < 10_000)).any():
                    return None
                rows = np.minimum(metrics, _IMPOSSIBLE).astype(np.uint8)
                following = [after.setdefault(row.tobytes(), len(after)) for row in rows]
                if len(after) > _MAX_ROWS:
                    return None
                stage.following = np.append(stage.following, np.array(following, np.uint16))
                stage.survivors.append(survivors)
                growing = True
    return Automaton(trellis, stages, kind)


def with_longer_stages(
    automaton: Automaton, trellis: Trellis, weights: NDArray[np.float64], period: int
) -> Automaton:
    """The same automaton with as many periods in a stage as make it faster."""
    usual = automaton.stages[automaton.kind[len(automaton.kind) // 2]]
    states = usual.vectors << usual.sections[0].bits_in
    for repeats in range((PATH_BYTES - 1) // period if period <= _STAGE_SYMBOLS else 0, 1, -1):
        bits = repeats * usual.bits
        if bits <= _SYNDROME_BITS and states << bits <= _CACHED_ENTRIES:
            return build_automaton(trellis, weights, period, repeats) or automaton
    return automaton


def _whole_numbers(weights: NDArray[np.float64]) -> NDArray[np.float32] | None:
    """The weights on a scale that makes them small whole numbers, if there is one."""
    finite = weights[np.isfinite(weights)]
    top = finite.max() if finite.max() > 1e-12 else 1.0
    for scale in range(1, _MAX_WEIGHT + 1):
        if np.allclose(finite * scale / top, np.round(finite * scale / top), rtol=0, atol=1e-9):
            return np.round(weights * scale / top).astype(np.float32)
    return None


def _cut_into_stages(
    trellis: Trellis, period: int, repeats: int
) -> tuple[list[Stage], NDArray[np.int32]]:
    """Cut each period where the trellis is narrowest, and more often if it is long."""
    size = len(trellis.kind)
    middle = size // 2 // period * period
    phase = int(np.argmin(trellis.matrix.widths[middle : middle + period])) + 1
    pieces = -(-period // _STAGE_SYMBOLS)
    cuts = (
        np.arange(phase - period, size, period * repeats)[:, None]
        + np.arange(pieces) * period // pieces
    )
    bounds = np.concatenate([[0], cuts[(cuts > 0) & (cuts < size)], [size]])
    places = bounds[:-1, None] + np.arange(np.diff(bounds).max())
    sections = np.where(
        places < bounds[1:, None], trellis.kind[np.minimum(places, size - 1)] + 1, 0
    )
    firsts, kind = number_rows(sections)
    stages = [
        Stage([trellis.sections[i - 1] for i in row if i]) for row in sections[firsts].tolist()
    ]
    return stages, kind


def _cross(
    sections: Sequence[Section], vectors: list[bytes], weights: NDArray[np.float32]
) -> tuple[NDArray[np.float32], NDArray[np.uint8]]:
    """Run Viterbi through a stage from each vector, for each syndrome."""
    rows = np.frombuffer(b"".join(vectors), np.uint8).reshape(len(vectors), 1, -1)
    metrics = np.where(rows == _IMPOSSIBLE, np.float32(np.inf), rows)
    paths = np.zeros((*rows.shape, PATH_BYTES), np.uint8)
    paths[..., 0] = np.arange(rows.shape[2])
    for byte, section in enumerate(sections, PATH_BYTES - len(sections)):
        outcomes = []
        for syndrome in range(1 << section.closed):
            edges = section.edges(syndrome)
            candidates = metrics[:, :, edges >> 2] + weights[edges & 3]
            best = edges[np.arange(len(edges)), candidates.argmin(axis=3)]
            longer = np.take_along_axis(paths, (best >> 2).astype(np.intp)[..., None], axis=2)
            longer[..., byte] = best & 3
            outcomes.append((candidates.min(axis=3), longer))
        metrics, paths = (np.concatenate(part, axis=1) for part in zip(*outcomes, strict=True))
    least = metrics.min(axis=2, keepdims=True)
    metrics = metrics - np.where(np.isfinite(least), least, 0)
    return metrics.reshape(-1, metrics.shape[2]), paths.reshape(-1, PATH_BYTES)
