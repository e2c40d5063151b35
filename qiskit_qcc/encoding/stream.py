"""A finite stream of a convolutional code, terminated or closed into a ring."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from ..algebra import words
from ..algebra.gf2 import minimal_span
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
    warn,
)
from .block import MAX_QUBITS, Block
from .encoder import Encoder, cut_necklace
from .ends import MAX_VERIFIED_BITS, Ends, can_verify, protected_ends
from .lowering import Instruction, lower
from .necklace import Necklace
from .routing import route
from .search import MAX_EFFORT, short_necklace
from .smith import smith_necklace
from .standard import sequential_layers, standard_necklace
from .stretch import Stretch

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
        if not hasattr(self.code, "standard_form"):
            raise QCCError(f"expected a ConvolutionalCode, not {type(self.code).__name__}")
        group = self.code._group
        frames = check_count("frames", self.frames, most=MAX_QUBITS // group.n)
        object.__setattr__(self, "frames", frames)
        check_choice("encoder", self.encoder, ("auto", "standard", "smith"))
        check_choice("connectivity", self.connectivity, ("all", "line"))
        check_count("effort", self.effort, least=0, most=MAX_EFFORT)
        if self.tail_biting:
            self._check_ring()
        elif not can_verify(group):
            warn(
                ApproximationWarning,
                f"the code's trellis has over 2^{MAX_VERIFIED_BITS} states, too many to verify "
                "that the ends of the stream keep the free distance",
            )
        if group.index and not self._is_short_ring:
            warn(
                SubcodeWarning,
                "the generators have a common polynomial factor, so only a subcode of the same "
                f"rate is encoded: it fixes {group.index} more qubit(s) over the whole stream",
            )
        if self.is_catastrophic:
            self._check_catastrophic()

    def _check_ring(self) -> None:
        group = self.code._group
        least = -(-self._span // (group.n * group.period)) * group.period
        if self._is_short_ring:
            wrapped = words.from_array(self._short_checks(self.frames).letters.toarray())
            if len(minimal_span(wrapped)) < len(wrapped):
                raise QCCError(
                    f"the generators become dependent when wrapped around a ring of {self.frames} "
                    f"frame(s); {least} frames will work"
                )
        elif self.frames % group.period:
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
        warn(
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
        return group.basis if group.index and not self._is_short_ring else group.rows

    @property
    def _span(self) -> int:
        """The qubits that a ring needs for no generator to meet itself."""
        group = self.code._group
        return max(map(words.stop, group.basis if group.index else group.rows))

    @property
    def _is_short_ring(self) -> bool:
        return self.tail_biting and self.code._group.n * self.frames < self._span

    def _size(self, frames: int) -> int:
        return self.code._group.n * frames if self.tail_biting else self._ends.size(frames)

    def _stretch(self, reach: int) -> Stretch:
        """How to make this stream from a short one, if operators move ``reach`` qubits at most."""
        group = self.code._group
        margin = self._size(1) + max(map(words.stop, self._rows)) + 3 * reach
        return Stretch.to_length(self.frames, group.n, group.period, margin)

    def _short_checks(self, frames: int) -> SparsePaulis:
        group, size, rows = self.code._group, self._size(frames), self._rows
        shifts = [(row, frame) for frame in range(size // group.n + 1) for row in rows]
        if self.tail_biting:
            shifts = shifts[: frames * len(rows)]
            delayed = (words.shift(row, frame * group.n) for row, frame in shifts)
            stabilizers = [words.wrap(row, size) for row in delayed]
            head = tail = 0
        else:
            shifts = [(row, t) for row, t in shifts if words.stop(row) + t * group.n <= size]
            stabilizers = self._ends.stabilizers(frames)
            head, tail = len(self._ends.head), len(self._ends.tail)
        signs = {(row, t): group.is_negative(row, t) for row in rows for t in range(group.period)}
        negative = [signs[row, frame % group.period] for row, frame in shifts]
        return SparsePaulis.from_words(stabilizers, size, [0] * head + negative + [0] * tail)

    def _by_stabilizer(self, stretch: Stretch, short: SparsePaulis) -> SparsePaulis:
        """Stretch a list with one operator for each stabilizer."""
        head, count = 0 if self.tail_biting else len(self._ends.head), len(self._rows)
        return stretch.operators(short, head + stretch.middle * count, count)

    @cached_property
    def _short(self) -> tuple[Stretch, SparsePaulis, Encoder]:
        """The short stream with the same ends: how to stretch it, its checks and its encoder."""
        if self.is_catastrophic:
            stretch = Stretch(self.code._group.n, 1, self.frames)
            layers = sequential_layers(self.code.standard_form(), self.num_qubits)
        else:
            stretch = self._stretch(self.necklace._reach)
            layers = cut_necklace(self.necklace, self._size(stretch.frames), self.tail_biting)
        checks = self._short_checks(stretch.frames)
        return stretch, checks, Encoder.complete(layers, checks, self.connectivity == "line")

    @cached_property
    def _checks(self) -> SparsePaulis:
        stretch = self._stretch(reach=0)  # Decoding needs no encoder.
        return self._by_stabilizer(stretch, self._short_checks(stretch.frames))

    @cached_property
    def _ancilla_checks(self) -> SparsePaulis:
        stretch, checks, encoder = self._short
        return self._by_stabilizer(stretch, encoder.pull_back(checks))

    @cached_property
    def _destabilizers(self) -> SparsePaulis:
        stretch, checks, encoder = self._short
        return self._by_stabilizer(stretch, encoder.destabilizers(encoder.pull_back(checks)))

    @cached_property
    def _logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        stretch, _, encoder = self._short
        first, k = int(np.searchsorted(encoder.data, stretch.start)), self.code._group.k
        x, z = (stretch.operators(encoder.logical(p), first, k) for p in (words.X, words.Z))
        return x, z

    @cached_property
    def _data(self) -> NDArray[np.intp]:
        stretch, _, encoder = self._short
        return np.flatnonzero(stretch.values(encoder.axes) == 0)

    @cached_property
    def _encoder(self) -> Encoder:
        stretch, _, short = self._short
        return short if self.is_catastrophic else stretch.encoder(short).staggered(stretch.n)

    @cached_property
    def _instructions(self) -> list[Instruction]:
        encoder = self._encoder
        return lower(encoder.axes.tolist(), encoder.flipped.tolist(), encoder.gates())
