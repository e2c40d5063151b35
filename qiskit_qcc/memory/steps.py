"""A fault-tolerant circuit as data: layers of steps on rings, which are copies of one code.

A memory is the case of one ring and no logical gate. Qiskit's circuit, Stim's and the detectors are
all read off these steps.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from ..algebra import words
from ..extraction.round import Round
from .symmetry import Symmetry

BASES = {"Z": words.Z, "X": words.X}


@dataclass(frozen=True, eq=False)
class RingCode:
    """What all rings have in common.

    Attributes:
        round: The gates that extract the syndrome.
        logicals: The logical operators as words, for `words.X` and for `words.Z`.
        symmetry: What makes ``h``, ``s`` and ``cz`` transversal, if they are used.
    """

    round: Round
    logicals: Mapping[int, Sequence[int]]
    symmetry: Symmetry | None = None


class Extract(NamedTuple):
    """One round of syndrome extraction on a ring.

    Attributes:
        prepare: The basis in which the data are prepared while the ancillas are reset, or 0.
        measure: The basis in which the data are measured together with the ancillas, or 0.
        is_perfect: Whether the round has no noise.
        observables: For each logical qubit that is measured, the observables that include it.
    """

    ring: int = 0
    prepare: int = 0
    measure: int = 0
    is_perfect: bool = False
    observables: Sequence[Sequence[int]] = ()


class LogicalGate(NamedTuple):
    """``"h"``, ``"s"``, ``"cx"``, ``"cz"`` or ``"id"`` on all logical qubits of one ring or two.

    Frame f of the first ring meets frame f + ``shift`` of the second.
    """

    name: str
    rings: tuple[int, ...]
    shift: int = 0


class MeasureLogicals(NamedTuple):
    """Measure the logical operators of ring 0 without noise. A code that is not CSS needs this."""

    basis: int


Step: TypeAlias = Extract | LogicalGate | MeasureLogicals


class Layer(NamedTuple):
    """Steps of one kind that run side by side.

    It may be repeated only if the layer before it measures the same qubits.
    """

    steps: Sequence[Step]
    repeats: int = 1


def unrolled(layers: Sequence[Layer]) -> list[Layer]:
    """The same without repeats."""
    return [Layer(steps) for steps, repeats in layers for _ in range(repeats)]


def memory_layers(code: RingCode, basis: int, rounds: int) -> list[Layer]:
    """A memory of that many noisy rounds. Observable i is logical qubit i."""
    if not code.round.checks.is_css:
        ends, perfect = Layer([MeasureLogicals(basis)]), Layer([Extract(is_perfect=True)])
        return [ends, perfect, Layer([Extract()], rounds), perfect, ends]
    last = Extract(measure=basis, observables=[[i] for i in range(len(code.logicals[basis]))])
    if rounds == 1:
        return [Layer([last._replace(prepare=basis)])]
    middle = [Layer([Extract()], rounds - 2)] if rounds > 2 else []
    return [Layer([Extract(prepare=basis)]), *middle, Layer([last])]
