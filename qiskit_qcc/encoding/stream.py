"""A finite stream of a convolutional code, terminated or closed into a ring."""

from __future__ import annotations

import warnings
from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..algebra import words
from ..algebra.least_weight import least_weight
from ..algebra.sparse_paulis import SparsePaulis
from ..algebra.stabilizer import StabilizerGroup
from ..algebra.standard_form import StandardForm
from ..errors import (
    ApproximationWarning,
    CatastrophicWarning,
    LimitError,
    QCCError,
    SubcodeWarning,
    check_choice,
    check_count,
)
from .block import MAX_QUBITS, Block
from .encoder import Encoder, cut_necklace, stretch
from .ends import MAX_VERIFIED_BITS, Ends, can_verify, protected_ends
from .lowering import Instruction, lower
from .necklace import Necklace
from .routing import route
from .search import MAX_EFFORT, short_necklace
from .smith import smith_necklace
from .standard import sequential_layers, standard_necklace

# Catastrophic encoders and distances take time quadratic in the length.
MAX_DENSE_QUBITS = 3_000


class Code(Protocol):
    """What a stream needs of its `ConvolutionalCode`."""

    @property
    def _group(self) -> StabilizerGroup: ...

    def standard_form(self) -> StandardForm: ...


@dataclass(frozen=True, repr=False)
class Stream(Block):
    """``frames`` frames of a code, with an encoder. Made by `ConvolutionalCode.stream`.

    Qubit 0 starts a frame, and every shift of a generator that fits is a stabilizer. A long stream
    is a short one with its middle repeated, so it takes time and memory linear in its length.
    """

    code: Code
    frames: int
    _: KW_ONLY
    encoder: str = "auto"
    tail_biting: bool = False
    connectivity: str = "all"
    effort: int = 1

    def __post_init__(self) -> None:
        group = self.code._group
        frames = check_count("frames", self.frames, most=MAX_QUBITS // group.n)
        object.__setattr__(self, "frames", frames)
        check_choice("encoder", self.encoder, ("auto", "standard", "smith"))
        check_choice("connectivity", self.connectivity, ("all", "line"))
        check_count("effort", self.effort, least=0, most=MAX_EFFORT)
        if self.tail_biting:
            self._check_ring()
        elif not can_verify(group):
            _warn(
                ApproximationWarning,
                f"the code's trellis has over 2^{MAX_VERIFIED_BITS} states, too many to verify "
                "that the ends of the stream keep the free distance",
            )
        if group.index:
            _warn(
                SubcodeWarning,
                "the generators have a common polynomial factor, so only a subcode of the same "
                f"rate is encoded: it fixes {group.index} more qubit(s) over the whole stream",
            )
        if self.is_catastrophic:
            self._check_catastrophic()

    def _check_ring(self) -> None:
        group = self.code._group
        span = max(map(words.stop, self._rows))
        least = -(-span // (group.n * group.period)) * group.period
        if self.frames < least:
            raise QCCError(
                f"this ring is too short for its generators: the least that works is {least} frames"
            )
        if self.frames % group.period:
            raise QCCError(
                f"the signs of the generators close a ring only after a multiple of {group.period} "
                f"frames: the least that works is {least} frames"
            )

    def _check_catastrophic(self) -> None:
        if self.tail_biting or self.connectivity == "line":
            raise QCCError(
                "the standard encoder of this code is catastrophic, so it has no necklace to close "
                "into a ring or to lay on a line; use encoder='auto'"
            )
        check_count("the size of a catastrophic encoder", self.num_qubits, most=MAX_DENSE_QUBITS)
        _warn(
            CatastrophicWarning,
            "the standard encoder of this code is catastrophic: one error can spread over the "
            "whole stream, and the depth grows with its length; encoder='auto' avoids both",
        )

    @property
    def num_qubits(self) -> int:
        """The number of physical qubits: n per frame, and the overhead of the ends."""
        return self._size(self.frames)

    @property
    def num_logical_qubits(self) -> int:
        """The number of logical qubits: k per frame."""
        return self.code._group.k * self.frames

    @property
    def is_catastrophic(self) -> bool:
        """Whether one error can spread without bound. Only a standard encoder can be so."""
        return self.encoder == "standard" and self.code.standard_form().is_catastrophic

    @cached_property
    def necklace(self) -> Necklace:
        """The gate strings of the encoder."""
        group, line = self.code._group, self.connectivity == "line"
        if self.is_catastrophic:
            raise QCCError("a catastrophic encoder has no pearl-necklace form")
        if self.encoder == "auto":
            return short_necklace(group.basis, group.n, line, self.effort)
        if self.encoder == "smith":
            necklace = smith_necklace(group.basis, group.n)
        else:
            necklace = standard_necklace(self.code.standard_form())
        return route(necklace) if line else necklace

    def distance(self) -> int:
        """The least weight of a logical operator of this finite code."""
        if self.num_qubits > MAX_DENSE_QUBITS:
            raise LimitError(f"distance() is limited to streams of {MAX_DENSE_QUBITS:,} qubits")
        rows = words.from_array(self._checks.letters.toarray())
        return least_weight(rows, rows, self.num_qubits)

    def __repr__(self) -> str:
        shape = "tail-biting" if self.tail_biting else "terminated"
        return (
            f"<Stream [[{self.num_qubits}, {self.num_logical_qubits}]]: {self.frames} frames, "
            f"{shape}, encoder={self.encoder!r}, connectivity={self.connectivity!r}>"
        )

    @property
    def _ends(self) -> Ends:
        return protected_ends(self.code._group)

    @property
    def _rows(self) -> tuple[int, ...]:
        group = self.code._group
        if not self.tail_biting:
            return self._ends.rows
        return group.basis if group.index else group.rows

    def _size(self, frames: int) -> int:
        return self.code._group.n * frames if self.tail_biting else self._ends.size(frames)

    def _plan(self, reach: int) -> tuple[int, int, int]:
        """The frames of a short stream with the same ends, its middle frame, and the copies."""
        group = self.code._group
        margin = self._size(1) + max(map(words.stop, self._rows)) + 3 * reach
        middle = 2 * (margin // group.n + 2 * group.period)
        copies = max((self.frames - 2 * middle) // group.period, 0)
        return self.frames - copies * group.period, middle, copies

    def _short_checks(self, frames: int) -> SparsePaulis:
        group, size, rows = self.code._group, self._size(frames), self._rows
        shifts = [(row, frame) for frame in range(size // group.n + 1) for row in rows]
        if self.tail_biting:
            shifts = shifts[: frames * len(rows)]
            delayed = (words.shift(row, frame * group.n) for row, frame in shifts)
            stabilizers = [words.cut(row, size) | words.shift(row, -size) for row in delayed]
            head = tail = 0
        else:
            shifts = [(row, t) for row, t in shifts if words.stop(row) + t * group.n <= size]
            stabilizers = self._ends.stabilizers(frames)
            head, tail = len(self._ends.head), len(self._ends.tail)
        signs = {(row, t): group.is_negative(row, t) for row in rows for t in range(group.period)}
        negative = [signs[row, frame % group.period] for row, frame in shifts]
        return SparsePaulis.from_words(stabilizers, size, [0] * head + negative + [0] * tail)

    def _stretched(self, short: SparsePaulis, first: int, count: int, copies: int) -> SparsePaulis:
        """Repeat the rows of the middle frames, which are ``count`` per frame from ``first``."""
        group = self.code._group
        rows = slice(first, first + count * group.period)
        return short.stretched(rows, group.n * group.period, copies) if copies else short

    def _stretched_checks(self, short: SparsePaulis, middle: int, copies: int) -> SparsePaulis:
        head, count = 0 if self.tail_biting else len(self._ends.head), len(self._rows)
        return self._stretched(short, head + middle * count, count, copies)

    @cached_property
    def _short(self) -> tuple[Encoder, int, int, int]:
        """The encoder of the short stream, followed by the `_plan`."""
        plan = (self.frames, 0, 0) if self.is_catastrophic else self._plan(self.necklace._reach)
        return _encoder(self, plan[0]), *plan

    @cached_property
    def _checks(self) -> SparsePaulis:
        frames, middle, copies = self._plan(reach=0)
        return self._stretched_checks(self._short_checks(frames), middle, copies)

    @cached_property
    def _ancilla_checks(self) -> SparsePaulis:
        short, frames, middle, copies = self._short
        return self._stretched_checks(short.pull_back(self._short_checks(frames)), middle, copies)

    @cached_property
    def _destabilizers(self) -> SparsePaulis:
        short, frames, middle, copies = self._short
        flips = short.destabilizers(short.pull_back(self._short_checks(frames)))
        return self._stretched_checks(flips, middle, copies)

    @cached_property
    def _logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        short, _, middle, copies = self._short
        group = self.code._group
        first = int(np.searchsorted(short.data, middle * group.n))
        x, z = (short.logical(letter) for letter in (words.X, words.Z))
        return self._stretched(x, first, group.k, copies), self._stretched(
            z, first, group.k, copies
        )

    @cached_property
    def _data(self) -> NDArray[np.intp]:
        short, _, middle, copies = self._short
        group = self.code._group
        return np.flatnonzero(
            stretch(short.axes, middle * group.n, group.n * group.period, copies) == 0
        )

    @cached_property
    def _encoder(self) -> Encoder:
        short, _, middle, copies = self._short
        if self.is_catastrophic:
            return short
        n, period = self.code._group.n, self.code._group.period
        return (short.stretched(middle * n, n * period, copies) if copies else short).staggered(n)

    @cached_property
    def _layers(self) -> list[list[Instruction]]:
        """The encoder in standard gates: the ends, each gate string, and last one-qubit gates."""
        encoder = self._encoder
        return lower(encoder.axes.tolist(), encoder.flipped.tolist(), encoder.wrapped_layers())

    @cached_property
    def _instructions(self) -> list[Instruction]:
        return [instruction for layer in self._layers for instruction in layer]


def _encoder(stream: Stream, frames: int) -> Encoder:
    size = stream._size(frames)
    if stream.is_catastrophic:
        layers = sequential_layers(stream.code.standard_form(), size)
    else:
        layers = cut_necklace(stream.necklace, size, stream.tail_biting)
    return Encoder.complete(layers, stream._short_checks(frames), stream.connectivity == "line")


def _warn(category: type[Warning], message: str) -> None:
    warnings.warn(message, category, stacklevel=5)
