"""A search with few checks as Boolean logic: all its answers, in one decision diagram."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from ..trellis.most_likely import MostLikely
from .diagram import Bit, Diagram
from .program import Flips, Program

MAX_CHECKS = 18


class TableLogic:
    """The solver's very answers on the qubits below ``size``, whatever its weights.

    Attributes:
        gates: Roughly how many Boolean gates `write` makes.
    """

    def __init__(self, solver: MostLikely, flips: Flips, size: int) -> None:
        matrix = solver.trellis.matrix
        bits = np.arange(len(matrix.end), dtype=np.uint32)
        numbers = np.arange(1 << len(bits), dtype=np.uint32)
        symbols = np.zeros((len(numbers), matrix.num_symbols), np.uint8)
        solver.solve((numbers[:, None] >> bits & 1).astype(np.uint8), symbols)
        self._gates, tables = [], []
        for place in range(matrix.num_symbols):
            for gate, qubit, calling in flips(place):
                if qubit < size:
                    self._gates.append((gate, qubit))
                    tables.append(np.isin(symbols[:, place], calling).astype(np.uint8))
        self._diagram = Diagram(tables, bits.tolist())
        self.gates = 3 * len(self._diagram.nodes)

    def write(self, program: Program, syndrome: Sequence[Bit], flips: Flips) -> None:
        """Append the logic and its conditional gates."""
        conditions = self._diagram.expressions(syndrome, program.hold)
        for condition, (gate, qubit) in zip(conditions, self._gates, strict=True):
            program.flip(condition, gate, qubit)
        program.release()
