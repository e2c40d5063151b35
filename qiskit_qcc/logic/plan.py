"""Choosing the smallest logic for a Viterbi decoder, before any of it is built."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from ..algebra import words
from ..decoding.viterbi import MostLikelyError, ViterbiDecoder
from ..errors import LimitError
from ..trellis.most_likely import MostLikely
from ..trellis.weights import whole_weights
from .automaton import AutomatonLogic, may_be_smaller
from .program import Flips
from .rounding import Rounding
from .table import TableLogic
from .trial import can_try
from .viterbi import ViterbiLogic, states_between_frames

MAX_STATES = 256
MAX_GATES = 2**24
# Weights in ratios of whole numbers up to this are never rounded.
MAX_KEPT_WEIGHT = 9
# Beside loss, an error that the channel rules out weighs more than this many of its rarest.
_RULED_OUT = 4
WAYS_OUT = (
    "use a LinkSampler, which takes any decoder under Pauli noise; or leave the decoder out and "
    "call correct_results after the run; or use a WindowDecoder, which is approximate"
)


class Part(NamedTuple):
    """The logic for a whole code, or for one half of a CSS code.

    Attributes:
        rows: The syndrome bits that it reads.
        is_rounded: Whether it only comes close to a most likely error.
    """

    logic: AutomatonLogic | TableLogic | ViterbiLogic
    rows: Sequence[int]
    flips: Flips
    is_rounded: bool


def plan_logic(decoder: ViterbiDecoder, *, with_loss: bool = False) -> list[Part]:
    """The parts of the logic, or a `LimitError` with the way out.

    ``with_loss``, it is one `ViterbiLogic`, which can be told which qubits were lost.
    """
    parts, trellises, is_small = [], list(trellises_of(decoder.solver, with_loss)), True
    for solver, rows, flips in trellises:
        check_states(solver, decoder.stream.code.n)
        weights, _, is_exact = whole_weights(solver.weights)
        is_small &= is_exact and weights[np.isfinite(weights)].max() <= MAX_KEPT_WEIGHT
        if with_loss:  # Loss can cause any error, and the logic's bounds must allow for that.
            weights = np.minimum(weights, _RULED_OUT * weights[np.isfinite(weights)].max() + 1)
        logic = ViterbiLogic(solver.trellis, weights)
        smallest = logic if with_loss else or_automaton(logic, solver, flips)
        parts.append(Part(smallest, rows, flips, not is_exact))
    if not is_small and not with_loss and can_try(decoder):
        with suppress(LimitError):  # If BCJR cannot judge, the fine weights stay.
            coarse = Rounding(decoder, trellises).smallest(min(count_gates(parts), MAX_GATES))
            for i, logic in enumerate(coarse or []):
                parts[i] = parts[i]._replace(logic=logic, is_rounded=True)
    if (gates := count_gates(parts)) > MAX_GATES:
        raise LimitError(
            f"this decoder needs about {gates:,} Boolean gates in a circuit, and the limit is "
            f"{MAX_GATES:,}: send fewer frames; or {WAYS_OUT}"
        )
    return parts


def check_states(solver: MostLikely, period: int, ways_out: str = WAYS_OUT) -> None:
    """Refuse a trellis that is too wide for a circuit."""
    if (states := states_between_frames(solver.trellis, period)) > MAX_STATES:
        raise LimitError(
            f"Viterbi decoding fits a circuit for up to {MAX_STATES} states between frames, "
            f"and this trellis has {states:,}: {ways_out}"
        )


def or_automaton(
    logic: ViterbiLogic, solver: MostLikely, flips: Flips
) -> AutomatonLogic | ViterbiLogic:
    """The logic of the solver's automaton, if it has one and that is no larger."""
    if not (solver.automaton and may_be_smaller(solver.automaton, logic.gates)):
        return logic
    tables = AutomatonLogic(solver.automaton, flips)
    return tables if tables.gates <= logic.gates else logic


def count_gates(parts: Sequence[Part]) -> int:
    """Roughly how many Boolean gates the parts make."""
    return sum(part.logic.gates for part in parts)


def trellises_of(
    solver: MostLikelyError, is_joint: bool = False
) -> Iterator[tuple[MostLikely, Sequence[int], Flips]]:
    """The whole trellis or its two halves, each with its syndrome bits and its gates."""
    if solver.split is None or is_joint:
        yield solver.joint, range(len(solver.joint.trellis.matrix.end)), _letter_flips
        return
    for (rows, half), gate in zip(solver.split.halves, "xz", strict=True):
        yield half, rows.tolist(), _pair_flips(gate)


def _letter_flips(qubit: int) -> list[tuple[str, int, tuple[int, int]]]:
    return [("x", qubit, (words.X, words.Y)), ("z", qubit, (words.Y, words.Z))]


def _pair_flips(gate: str) -> Flips:
    """In half of a CSS code, a symbol's two bits are the flips of two qubits."""
    return lambda place: [(gate, 2 * place, (1, 3)), (gate, 2 * place + 1, (2, 3))]
