"""The Viterbi automaton as Boolean logic: its tables become decision diagrams."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..trellis.automaton import Automaton, Stage
from ..trellis.automaton_kernel import PATH_BYTES
from .diagram import UNDEFINED, Bit, Diagram, parity
from .program import Flips, Program

_MAX_TABLE_INPUTS = 16


def may_be_smaller(automaton: Automaton, gates: int) -> bool:
    """Whether the diagrams could beat that many gates. They take about one per table entry."""
    entries = np.array([sum(map(len, stage.survivors)) for stage in automaton.stages])
    return entries[automaton.kind].sum() <= 2 * gates and all(
        _vector_bits(stage) + stage.bits + stage.sections[-1].bits_out <= _MAX_TABLE_INPUTS
        for stage in automaton.stages
    )


class AutomatonLogic:
    """The forward pass stores the number of each vector of metrics, and the trace back reads them.

    Attributes:
        gates: Roughly how many Boolean gates `write` makes.
    """

    def __init__(self, automaton: Automaton, flips: Flips) -> None:
        self._automaton = automaton
        self._forward = [_forward_diagram(stage) for stage in automaton.stages]
        self._backward = [_backward_diagram(stage, flips) for stage in automaton.stages]
        nodes = [
            len(a.nodes) + len(b.nodes) for a, b in zip(self._forward, self._backward, strict=True)
        ]
        self.gates = 3 * int(np.array(nodes)[automaton.kind].sum())

    def write(self, program: Program, syndrome: Sequence[Bit], flips: Flips) -> None:
        """Append the logic and its conditional gates."""

        def add(a: Bit, b: Bit) -> Bit:
            return program.keep(parity([a, b]))

        automaton = self._automaton
        bits = iter(automaton.matrix.in_closing_order(syndrome, add))
        kinds, rows = automaton.kind.tolist(), []
        vector: list[Bit] = [True]
        for kind in kinds:
            stage = automaton.stages[kind]
            width = _vector_bits(stage)
            rows.append(
                [next(bits) for _ in range(stage.bits)] + (vector + [False] * width)[:width]
            )
            following = self._forward[kind].expressions(rows[-1], program.hold)
            vector = [program.keep(bit) for bit in following]
            program.release()

        state: list[Bit] = []
        place = automaton.matrix.num_symbols
        for kind, row in zip(reversed(kinds), reversed(rows), strict=True):
            stage = automaton.stages[kind]
            length, state_bits = len(stage.sections), stage.sections[0].bits_in
            place -= length
            gates = [flip for symbol in range(place, place + length) for flip in flips(symbol)]
            results = self._backward[kind].expressions(state + row, program.hold)
            for condition, (gate, qubit, _) in zip(results[state_bits:], gates, strict=True):
                program.flip(condition, gate, qubit)
            state = [program.keep(bit) for bit in results[:state_bits]]
            program.release()


def _vector_bits(stage: Stage) -> int:
    return (stage.vectors - 1).bit_length()


def _forward_diagram(stage: Stage) -> Diagram:
    """From the syndrome bits and the number of the vector, to the number of the next."""
    bits = range(int(stage.following.max()).bit_length())
    return _diagram([stage.following >> bit & 1 for bit in bits], [stage.bits, _vector_bits(stage)])


def _backward_diagram(stage: Stage, flips: Flips) -> Diagram:
    """From the state after the stage and the same inputs, to the state before it and each gate."""
    paths = np.concatenate(stage.survivors)
    columns: list[Any] = [paths[:, 0] >> bit & 1 for bit in range(stage.sections[0].bits_in)]
    for symbols in paths[:, PATH_BYTES - len(stage.sections) :].T:
        columns += [np.isin(symbols, calling) for _, _, calling in flips(0)]
    return _diagram(columns, [stage.sections[-1].bits_out, stage.bits, _vector_bits(stage)])


def _diagram(columns: Sequence[Any], groups: Sequence[int]) -> Diagram:
    """A diagram for columns of 0 and 1, whose index is made of groups of bits, lowest first."""
    size = sum(groups)
    tables = []
    for column in columns:
        tables.append(np.full(1 << size, UNDEFINED, np.uint8))
        tables[-1][: len(column)] = column
    parts = np.split(np.arange(size), np.cumsum(groups)[:-1])
    orders = [np.concatenate(order).tolist() for order in itertools.permutations(parts)]
    return Diagram.smallest(tables, orders + [order[::-1] for order in orders])
