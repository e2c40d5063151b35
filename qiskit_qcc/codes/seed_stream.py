"""A finite stream whose encoder is a chain of seeds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..streams.seed_code import ChainParts
from .block import Block
from .code import ConvolutionalCode, SeedTransformation
from .stream import least_logical_weight


@dataclass(frozen=True, repr=False)
class SeedStream(Block):
    """What a `ShiftRegister` has sent with a code's seed.

    It serves the circuits, `ViterbiDecoder`, `BCJRDecoder`, `simulate` and `distill`. What needs a
    necklace refuses it: sweeps, devices, windows and on-line decoding.

    It starts with the memory in |0>, and ends with 2m frames without data and the memory itself.
    Nothing else guards the first logical qubits, so `distance` is often below the free distance.
    """

    code: ConvolutionalCode
    transformation: SeedTransformation
    frames: int

    @cached_property
    def parts(self) -> ChainParts:
        """The inner value that the package's circuits and decoders read. Not for users."""
        return ChainParts(self.transformation.parts, self.frames)

    @property
    def num_logical_qubits(self) -> int:
        """The number of logical qubits: k per frame."""
        return self.code.k * self.frames

    def distance(self) -> int:
        """The least weight of a logical operator of this finite code."""
        return least_logical_weight(self)

    def __repr__(self) -> str:
        return (
            f"<SeedStream [[{self.num_qubits}, {self.num_logical_qubits}]]: {self.frames} frames>"
        )
