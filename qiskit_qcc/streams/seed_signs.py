"""The seed of least memory as a Clifford, with the signs that the code asks for."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from .._progress import working
from ..algebra.stabilizer import StabilizerGroup
from ..errors import CodeError, SubcodeWarning, warn
from ..synthesis.least_memory import least_memory_images
from .chain import Seed
from .chain_parts import ChainParts

if TYPE_CHECKING:
    from qiskit.quantum_info import Clifford


@working("Finding a seed of least memory")
def least_memory_clifford(group: StabilizerGroup) -> Clifford:
    """The Clifford of `ConvolutionalCode.to_seed`."""
    if group.period > 1:
        raise CodeError(
            f"the signs of this code's stabilizers repeat only after {group.period} frames, and a "
            "seed treats all frames alike"
        )
    if group.index:
        message = "the generators have a common polynomial factor, so the seed encodes a subcode"
        warn(SubcodeWarning, message)
    images, count = tuple(least_memory_images(group.basis, group.n)), len(group.basis)
    seed = Seed(images, (0,) * len(images), group.n, group.k)
    # Each generator is what becomes of one ancilla of the first frame, whose sign can mend its own.
    checks = ChainParts(seed, frames=1).checks
    found = checks.negative[seed.m : seed.m + count]
    flips = (
        int(sign) ^ group.is_negative(row) for sign, row in zip(found, group.basis, strict=True)
    )
    return replace(seed, negative=(*seed.negative[: len(images) - count], *flips)).clifford()
