"""From signed generators to a seed, and back."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from .._progress import working
from ..algebra import words
from ..algebra.gf2 import minimal_span
from ..algebra.sparse_paulis import symplectic_bits
from ..algebra.stabilizer import StabilizerGroup
from ..errors import CodeError, SubcodeWarning, warn
from ..synthesis.least_memory import least_memory_images
from .chain import Seed
from .seed_code import ChainParts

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


def generators_of(seed: Seed) -> list[str]:
    """The shortest signed generators of the code that a seed without ebits encodes."""
    from qiskit import QuantumCircuit
    from qiskit.quantum_info import Clifford, PauliList

    # A product of ancillas that clears the memory needs at most 2m + 1 frames.
    chain = seed.chain(2 * seed.m + 1)
    ancillas = np.setdiff1d(np.arange(seed.m, chain.size), chain.data)
    inputs = np.zeros((len(ancillas), chain.size), np.uint8)
    inputs[np.arange(len(ancillas)), ancillas] = words.Z
    products = minimal_span(words.from_array(chain.encode(inputs)))
    rows = minimal_span([r for r in products if words.stop(r) <= chain.size - seed.m], 2 * seed.n)
    x, z = symplectic_bits(words.to_array(rows, chain.size))
    encoder = QuantumCircuit(chain.size)
    for name, qubits in chain.instructions(seed.gates):
        getattr(encoder, name)(*qubits)
    signs = PauliList.from_symplectic(z, x).evolve(Clifford(encoder), frame="h").phase // 2
    signed = zip(rows, signs, strict=True)
    return ["-" * sign + words.to_letters(row, words.stop(row)) for row, sign in signed]
