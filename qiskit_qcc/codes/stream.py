"""A finite stream of a convolutional code, terminated or closed into a ring."""

from __future__ import annotations

from dataclasses import KW_ONLY, dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from ..algebra import words
from ..algebra.sparse_paulis import SparsePaulis
from ..algebra.stabilizer import MAX_FRAME_QUBITS, StabilizerGroup
from ..algebra.standard_form import best_standard_form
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
from ..streams.ends import MAX_VERIFIED_BITS, can_verify
from ..streams.necklace_code import StreamParts
from ..synthesis.necklace import Necklace
from ..synthesis.search import MAX_EFFORT
from ..trellis.least_weight import least_weight
from .block import MAX_QUBITS, Block

if TYPE_CHECKING:  # Only to name the type. A stream reads nothing of its code but the group.
    from qiskit.quantum_info import PauliList

    from .code import ConvolutionalCode

# Catastrophic encoders and distances take time quadratic in the length.
MAX_DENSE_QUBITS = 3_000
ENCODERS = ("auto", "css", "standard", "smith")


@dataclass(frozen=True, repr=False)
class Stream(Block):
    """A finite piece of a convolutional code, with an encoder. Made by `ConvolutionalCode.stream`.

    It is an ordinary stabilizer code with k * ``frames`` logical qubits, and is what circuits,
    decoders and experiments are built from. Its stabilizers are all shifts of the generators that
    fit. Cutting the code would leave the first and last logical qubits open to low-weight errors,
    so a stream has a few more qubits than n * ``frames``, and more stabilizers on them. A
    tail-biting stream has none: it joins its last frame to its first.

    The encoder takes the logical qubits on the wires `data_qubits`, and ``|0>`` on all others. It
    also fixes `logical_x` and `logical_z`. A long stream is a short one with its middle repeated,
    so it takes time and memory linear in its length.

    Attributes:
        code: The code.
        frames: The length.
        encoder, tail_biting, connectivity, effort, variant: As in `ConvolutionalCode.stream`.

    Two frames of the (5,1,2) code have 12 qubits, so 10 stabilizers leave 2 logical qubits:

    >>> import qiskit_qcc as qcc
    >>> stream = qcc.catalog.get("ot-5-1-2").stream(frames=2)
    >>> stream.num_qubits, stream.num_stabilizers, stream.data_qubits
    (12, 10, [4, 9])

    An X error on qubit 4 anticommutes with one stabilizer. Left uncorrected, it would harm the
    data. The numbers 0, 1, 2 and 3 stand for I, X, Y and Z.

    >>> error = "IIIIXIIIIIII"
    >>> stream.syndrome(error).tolist()
    [0, 0, 1, 0, 0, 0, 0, 0, 0, 0]
    >>> stream.logical_effect(error).tolist()
    [2, 0]

    A logical operator changes the data too, and no stabilizer sees it:

    >>> z = stream.logical_z[1]
    >>> bool(stream.syndrome(z).any()), stream.logical_effect(z).tolist()
    (False, [0, 3])
    """

    code: ConvolutionalCode
    frames: int
    _: KW_ONLY
    encoder: str = "auto"
    tail_biting: bool = False
    connectivity: str = "all"
    effort: int = 1
    variant: int = 0
    # Every check of a `ConvolutionalCode.block`, as words. An inner value, not for users.
    block_checks: tuple[int, ...] = ()

    def __post_init__(self) -> None:
        if not isinstance(getattr(self.code, "group", None), StabilizerGroup):
            raise QCCError(f"expected a ConvolutionalCode, not {type(self.code).__name__}")
        group = self.code.group
        frames = check_count("frames", self.frames, most=MAX_QUBITS // group.n)
        object.__setattr__(self, "frames", frames)
        check_choice("encoder", self.encoder, ENCODERS)
        if self.encoder == "css" and not group.is_css:
            raise QCCError(
                "encoder='css' needs a CSS code, and this one has no generators that are each all "
                "X or all Z; use encoder='auto'"
            )
        check_choice("connectivity", self.connectivity, ("all", "line"))
        # NumPy's numbers would not go into a sweep's file.
        object.__setattr__(
            self, "effort", check_count("effort", self.effort, least=0, most=MAX_EFFORT)
        )
        object.__setattr__(self, "variant", check_count("variant", self.variant, least=0))
        if isinstance(self.tail_biting, str):
            raise QCCError(f"tail_biting must be True or False, not {self.tail_biting!r}")
        if isinstance(self.tail_biting, np.bool_):
            object.__setattr__(self, "tail_biting", bool(self.tail_biting))
        if self.block_checks and (frames, self.tail_biting) != (1, True):
            raise QCCError("a block is one frame; for several copies, use code.stream(frames)")
        if self.variant:
            check_count("variant", self.variant, most=len(self.parts.necklaces) - 1)
        if self.tail_biting:
            self.parts.check_ring()
        elif group.n <= MAX_FRAME_QUBITS and not can_verify(group):
            warn(
                ApproximationWarning,
                f"the code's trellis has over 2^{MAX_VERIFIED_BITS} states, too many to verify "
                "that the ends of the stream keep the free distance",
            )
        if group.index and not self.parts.is_short_ring:
            warn(
                SubcodeWarning,
                "the generators have a common polynomial factor, so only a subcode of the same "
                f"rate is encoded: it fixes {group.index} more qubit(s) over the whole stream",
            )
        if self.is_catastrophic:
            self._check_catastrophic()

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

    @cached_property
    def parts(self) -> StreamParts:
        """The inner value that the package's circuits and decoders read. Not for users."""
        form = best_standard_form(self.code.group) if self.encoder == "standard" else None
        line = self.connectivity == "line"
        return StreamParts(
            self.code.group,
            self.frames,
            self.encoder,
            self.tail_biting,
            line,
            self.effort,
            self.variant,
            form,
            self.block_checks,
        )

    @property
    def num_logical_qubits(self) -> int:
        """The number of logical qubits, which is k per frame."""
        return self.code.group.k * self.frames

    @cached_property
    def checks(self) -> PauliList:
        """What each round of a memory measures, without signs.

        Those are the `stabilizers`. A `ConvolutionalCode.block` has every check that was given.
        """
        if self.block_checks:
            return SparsePaulis.from_words(self.block_checks, self.num_qubits).to_pauli_list()
        checks = self.stabilizers.copy()
        checks.phase = 0
        return checks

    @property
    def num_sacrificed_qubits(self) -> int:
        """The logical qubits that the two ends give up. A ring gives up none.

        The generators that fit would leave so many more. Each is fixed by an extra stabilizer. The
        generators are those in `stabilizers`, which may be shorter than yours or of a subcode.
        """
        return 0 if self.tail_biting else len(self.parts.ends.head) + len(self.parts.ends.tail)

    @property
    def is_catastrophic(self) -> bool:
        """Whether one error can spread without bound. Only a standard encoder can be so."""
        return self.parts.is_catastrophic

    @property
    def necklace(self) -> Necklace:
        """The gate strings of the encoder."""
        return self.parts.necklace

    def distance(self) -> int:
        """The least weight of a logical operator of this finite code."""
        if self.code.group.is_block and self.num_qubits == self.code.n * self.frames:
            return self.code.free_distance()
        return least_logical_weight(self)

    def __repr__(self) -> str:
        if self.block_checks:
            size = f"[[{self.num_qubits}, {self.num_logical_qubits}]]"
            return f"<Stream {size}: one block, with {len(self.block_checks)} checks>"
        variant = f", variant={self.variant}" if self.variant else ""
        shape = "tail-biting" if self.tail_biting else "terminated"
        return (
            f"<Stream [[{self.num_qubits}, {self.num_logical_qubits}]]: {self.frames} frames, "
            f"{shape}, encoder={self.encoder!r}, connectivity={self.connectivity!r}{variant}>"
        )


def least_logical_weight(stream: Block) -> int:
    """The distance of a finite code whose stabilizers have a narrow trellis."""
    if stream.num_qubits > MAX_DENSE_QUBITS:
        raise LimitError(f"distance() is limited to streams of {MAX_DENSE_QUBITS:,} qubits")
    rows = words.from_array(stream.parts.checks.letters.toarray())
    return least_weight(rows, rows, stream.num_qubits)
