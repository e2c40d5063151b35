"""The lookup tables of a `WindowDecoder` as Boolean logic."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence

from scipy import sparse

from ..algebra import words
from ..decoding.window import Rule, WindowDecoder
from .diagram import Bit, Diagram, parity
from .program import Program


def rule_expression(
    rule: Rule, syndrome: Sequence[Bit], keep: Callable[[Bit], Bit] | None = None
) -> Bit:
    """The guess of a window rule, from the syndrome bits."""
    rising = range(len(rule.window))
    inward = sorted(rising, key=lambda i: abs(2 * i + 1 - len(rising)))
    diagram = Diagram.smallest([rule.table], [rising, rising[::-1], inward])
    (looked_up,) = diagram.expressions([syndrome[i] for i in rule.window], keep)
    return parity([looked_up, *(syndrome[i] for i in rule.linear)])


def write_window(program: Program, decoder: WindowDecoder, syndrome: Sequence[Bit]) -> None:
    """Undo each syndrome bit with its destabilizer, and each guess with its logical operator."""
    parts, causes = decoder.stream.parts, list(syndrome)
    for rule in itertools.chain(*decoder.rules):
        causes.append(program.keep(rule_expression(rule, syndrome, program.hold)))
        program.release()
    for gate, axis in (("x", words.Z), ("z", words.X)):
        effects = sparse.vstack(
            [each.part(axis) for each in (parts.destabilizers, *parts.logicals)]
        )
        for qubit, rows in enumerate(effects.T.tolil().rows):
            program.flip(parity([causes[row] for row in rows]), gate, qubit)
