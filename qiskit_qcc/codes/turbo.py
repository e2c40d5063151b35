"""Quantum serial turbo codes (Poulin, Tillich and Ollivier, arXiv:0712.2888)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from ..errors import CodeError, check_count
from ..noise.channel import RandomSeed, whole_seed
from ..streams.turbo_code import TurboParts
from .block import Block
from .code import ConvolutionalCode, SeedTransformation

MAX_QUBITS = 1_000_000


@dataclass(frozen=True, repr=False, init=False)
class TurboCode(Block):
    """An outer encoder, an interleaver, and an inner encoder. It goes where a `Stream` goes.

    Each code alone is weak. But what one decoder cannot sort out lies close together, and the
    interleaver spreads it, so the other decoder can. `TurboDecoder` lets them take turns.

    The interleaver permutes the outer encoder's output and turns each qubit by a one-qubit
    Clifford. Each encoder ends with 2m frames without data. Syndrome bit i is the i-th ancilla
    measured after un-encoding.

    Args:
        outer, inner: Seeds that are not catastrophic, which may have ebits or k = n. A code stands
            for its `ConvolutionalCode.to_seed`.
        num_logical_qubits: A multiple of the outer seed's k.
        seed: Chooses the interleaver, the same on every machine.

    >>> import qiskit_qcc as qcc
    >>> pto = qcc.catalog.seed("pto-3-1-3")
    >>> TurboCode(outer=pto, inner=pto, num_logical_qubits=1000, seed=1).num_qubits
    9084
    """

    outer: SeedTransformation
    inner: SeedTransformation
    num_logical_qubits: int = 1000
    seed: int = 0

    def __init__(
        self,
        outer: SeedTransformation | ConvolutionalCode,
        inner: SeedTransformation | ConvolutionalCode,
        num_logical_qubits: int = 1000,
        seed: RandomSeed = 0,
    ) -> None:
        for role, given in (("outer", outer), ("inner", inner)):
            object.__setattr__(self, role, _as_seed(role, given))
        count = check_count("num_logical_qubits", num_logical_qubits)
        object.__setattr__(self, "num_logical_qubits", count)
        object.__setattr__(self, "seed", whole_seed(seed))
        if self.num_logical_qubits % self.outer.k:
            raise CodeError(
                f"num_logical_qubits must be a multiple of the outer k = {self.outer.k}"
            )
        check_count("the number of qubits of a turbo code", self.num_qubits, most=MAX_QUBITS)

    @cached_property
    def parts(self) -> TurboParts:
        """The inner value that the package's circuits and decoders read. Not for users."""
        return TurboParts(self.outer.parts, self.inner.parts, self.num_logical_qubits, self.seed)

    def __repr__(self) -> str:
        return (
            f"<TurboCode [[{self.num_qubits}, {self.num_logical_qubits}]]: outer={self.outer!r}, "
            f"inner={self.inner!r}, seed={self.seed}>"
        )


def _as_seed(role: str, given: SeedTransformation | ConvolutionalCode) -> SeedTransformation:
    seed = given.to_seed() if isinstance(given, ConvolutionalCode) else given
    if not isinstance(seed, SeedTransformation):
        raise CodeError(
            f"{role} must be a code or a SeedTransformation, such as catalog.seed('pto-3-1-3')"
        )
    if seed.is_catastrophic:
        raise CodeError(f"the {role} seed is catastrophic, so iterative decoding cannot start")
    return seed
