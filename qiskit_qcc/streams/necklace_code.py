"""The operators and the encoder of a stream. A long one is a short one, stretched."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from ..algebra import words
from ..algebra.gf2 import minimal_span
from ..algebra.sparse_paulis import SparsePaulis
from ..algebra.stabilizer import StabilizerGroup
from ..algebra.standard_form import StandardForm
from ..errors import QCCError
from ..synthesis.lowering import Instruction, lower
from ..synthesis.necklace import Necklace
from ..synthesis.routing import route
from ..synthesis.search import short_necklaces
from ..synthesis.smith import smith_necklace
from ..synthesis.standard import sequential_layers, standard_necklace
from .encoder import Encoder, cut_necklace
from .ends import Ends, protected_ends
from .finite_code import Parts
from .stretch import Stretch


@dataclass(frozen=True)
class StreamParts(Parts):
    """The `Parts` of a `Stream`, from its checked options.

    Attributes:
        method: ``"auto"``, ``"css"``, ``"smith"`` or ``"standard"``.
        line: Whether only neighbours interact.
        form: The standard form, if the method is ``"standard"``.
        block_checks: If there are any, a round measures these in place of the stabilizers.
    """

    group: StabilizerGroup
    frames: int
    method: str
    is_ring: bool
    line: bool
    effort: int
    variant: int
    form: StandardForm | None
    block_checks: tuple[int, ...] = ()

    @property
    def size(self) -> int:
        return self._size(self.frames)

    @property
    def is_catastrophic(self) -> bool:
        """Whether one error can spread without bound."""
        return self.form is not None and self.form.is_catastrophic

    def check_ring(self) -> None:
        """Refuse a length at which the generators do not close into a ring."""
        group = self.group
        least = -(-self._span // (group.n * group.period)) * group.period
        if self.is_short_ring:
            wrapped = words.from_array(self._short_checks(self.frames).letters.toarray())
            if len(minimal_span(wrapped)) < len(wrapped):
                raise QCCError(
                    f"the generators become dependent when wrapped around a ring of {self.frames} "
                    f"frame(s); {least} frames will work, and a quasi-cyclic code can be given to "
                    "from_css with a lift"
                )
        elif self.frames % group.period:
            raise QCCError(
                f"the signs of the generators close a ring only after a multiple of {group.period} "
                f"frames: the least that works is {least} frames"
            )

    @property
    def necklace(self) -> Necklace:
        """The gate strings of the encoder."""
        return self.necklaces[self.variant]

    @cached_property
    def necklaces(self) -> tuple[Necklace, ...]:
        """All that are equally short, with the default first."""
        group, line = self.group, self.line
        if self.is_catastrophic:
            raise QCCError("a catastrophic encoder has no pearl-necklace form")
        if self.method in ("auto", "css"):
            return short_necklaces(group.basis, group.n, line, self.effort, self.method == "css")
        necklace = (
            standard_necklace(self.form) if self.form else smith_necklace(group.basis, group.n)
        )
        return (route(necklace) if line else necklace,)

    @property
    def ends(self) -> Ends:
        """The extra stabilizers of a terminated stream."""
        return protected_ends(self.group)

    @property
    def _rows(self) -> tuple[int, ...]:
        group = self.group
        if not self.is_ring:
            return self.ends.rows
        return group.basis if group.index and not self.is_short_ring else group.rows

    @property
    def _span(self) -> int:
        """The qubits that a ring needs for no generator to meet itself."""
        group = self.group
        return words.span(group.basis if group.index else group.rows)

    @property
    def is_short_ring(self) -> bool:
        """Whether some generator winds around the whole ring."""
        return self.is_ring and self.group.n * self.frames < self._span

    def _size(self, frames: int) -> int:
        return self.group.n * frames if self.is_ring else self.ends.size(frames)

    def stretch(self, reach: int) -> Stretch:
        """How to make this stream from a short one, if operators move ``reach`` qubits at most."""
        group = self.group
        margin = self._size(1) + words.span(self._rows) + 3 * reach
        return Stretch.to_length(self.frames, group.n, group.period, margin)

    def check_families(self) -> tuple[list[int], list[tuple[int, int]]]:
        """Some words, and for each check which of them it is, delayed by how many frames.

        The words are the generators and then those of the ends, whatever the length. Only a ring
        so short that a generator meets itself has a word for each stabilizer.
        """
        if self.block_checks:
            return list(self.block_checks), [(row, 0) for row in range(len(self.block_checks))]
        if self.is_short_ring:
            wrapped = words.from_array(self.checks.letters.toarray())
            return wrapped, [(row, 0) for row in range(len(wrapped))]
        rows, body = self._rows, self._shifts(self.frames)
        if self.is_ring:
            return list(rows), body
        head, tail = self.ends.head, self.ends.tail
        first = [(len(rows) + row, 0) for row in range(len(head))]
        last = [(len(rows) + len(head) + row, self.frames - 1) for row in range(len(tail))]
        return [*rows, *head, *tail], first + body + last

    def _shifts(self, frames: int) -> list[tuple[int, int]]:
        """For each stabilizer but those of the ends, its generator's index and its frame."""
        rows, n, size = self._rows, self.group.n, self._size(frames)
        shifts = [(row, frame) for frame in range(size // n + 1) for row in range(len(rows))]
        if self.is_ring:
            return shifts[: frames * len(rows)]
        return [(row, frame) for row, frame in shifts if words.stop(rows[row]) + frame * n <= size]

    def _short_checks(self, frames: int) -> SparsePaulis:
        group, size, rows = self.group, self._size(frames), self._rows
        shifts = [(rows[row], frame) for row, frame in self._shifts(frames)]
        if self.is_ring:
            delayed = (words.shift(row, frame * group.n) for row, frame in shifts)
            stabilizers = [words.wrap(row, size) for row in delayed]
            head = tail = 0
        else:
            stabilizers = self.ends.stabilizers(frames)
            head, tail = len(self.ends.head), len(self.ends.tail)
        signs = {(row, t): group.is_negative(row, t) for row in rows for t in range(group.period)}
        negative = [signs[row, frame % group.period] for row, frame in shifts]
        return SparsePaulis.from_words(stabilizers, size, [0] * head + negative + [0] * tail)

    def _by_stabilizer(self, stretch: Stretch, short: SparsePaulis) -> SparsePaulis:
        """Stretch a list with one operator for each stabilizer."""
        head, count = 0 if self.is_ring else len(self.ends.head), len(self._rows)
        return stretch.operators(short, head + stretch.middle * count, count)

    @cached_property
    def _short(self) -> tuple[Stretch, SparsePaulis, Encoder]:
        """The short stream with the same ends: how to stretch it, its checks and its encoder."""
        if self.form and self.is_catastrophic:
            stretch = Stretch(self.group.n, 1, self.frames)
            layers = sequential_layers(self.form, self.size)
        else:
            stretch = self.stretch(self.necklace.reach)
            layers = cut_necklace(self.necklace, self._size(stretch.frames), self.is_ring)
        checks = self._short_checks(stretch.frames)
        return stretch, checks, Encoder.complete(layers, checks, self.line, self.method == "css")

    @cached_property
    def checks(self) -> SparsePaulis:
        stretch = self.stretch(reach=0)  # Decoding needs no encoder.
        return self._by_stabilizer(stretch, self._short_checks(stretch.frames))

    @cached_property
    def ancilla_checks(self) -> SparsePaulis:
        stretch, checks, encoder = self._short
        return self._by_stabilizer(stretch, encoder.pull_back(checks))

    @cached_property
    def destabilizers(self) -> SparsePaulis:
        """For each stabilizer, an operator that flips it alone and does nothing to the data."""
        stretch, checks, encoder = self._short
        return self._by_stabilizer(stretch, encoder.destabilizers(encoder.pull_back(checks)))

    @cached_property
    def logicals(self) -> tuple[SparsePaulis, SparsePaulis]:
        stretch, _, encoder = self._short
        first, k = int(np.searchsorted(encoder.data, stretch.start)), self.group.k
        x, z = (stretch.operators(encoder.logical(p), first, k) for p in (words.X, words.Z))
        return x, z

    @cached_property
    def data(self) -> NDArray[np.intp]:
        stretch, _, encoder = self._short
        return np.flatnonzero(stretch.values(encoder.axes) == 0)

    @cached_property
    def encoder(self) -> Encoder:
        """The encoder as layers of controlled Paulis."""
        stretch, _, short = self._short
        return short if self.is_catastrophic else stretch.encoder(short).staggered(stretch.n)

    @cached_property
    def instructions(self) -> list[Instruction]:
        encoder = self.encoder
        return lower(encoder.axes.tolist(), encoder.flipped.tolist(), encoder.gates())
