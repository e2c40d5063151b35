"""A finite stream whose encoder is a chain of seeds."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..streams.chain_parts import ChainParts
from .block import Block
from .code import ConvolutionalCode
from .seed import SeedTransformation


@dataclass(frozen=True, repr=False)
class SeedStream(Block):
    """What a `ShiftRegister` has sent with a code's seed. It goes where a `Stream` goes.

    It starts with the memory in |0>, and ends with 2m frames without data and the memory itself.
    Unlike those of a `Stream`, these ends are not verified to keep the free distance.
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

    def __repr__(self) -> str:
        return (
            f"<SeedStream [[{self.num_qubits}, {self.num_logical_qubits}]]: {self.frames} frames>"
        )
