"""From truth tables to Qiskit's classical expressions, through a binary decision diagram.

Only ``&``, ``|``, ``^`` and ``~`` on single bits are used. Aer gets arithmetic, indexing, variables
and the comparison of wide registers wrong or refuses them, and IBM's devices have no arithmetic.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.classical import expr

FALSE, TRUE = 0, 1
UNDEFINED = 2
# An expression, or a constant that was folded away.
Bit: TypeAlias = expr.Expr | bool


class Diagram:
    """Boolean functions that share their parts. A function is a number: XOR with 1 negates it.

    Args:
        tables: One truth table per function. Bit i of the index is input i, and entries that are
            `UNDEFINED` get whichever value makes the diagram smaller.
        order: The inputs, in the order in which they are tested.
    """

    def __init__(self, tables: Sequence[NDArray[np.uint8]], order: Sequence[int]) -> None:
        self.nodes: list[tuple[int, int, int]] = [(-1, FALSE, FALSE)]  # (input, if 0, if 1)
        self._order = order
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._built: dict[bytes, int] = {}
        axes = [len(order) - 1 - i for i in order]
        self.roots = [
            self._build(t.reshape((2,) * len(order)).transpose(axes).ravel()) for t in tables
        ]

    @classmethod
    def smallest(
        cls, tables: Sequence[NDArray[np.uint8]], orders: Sequence[Sequence[int]]
    ) -> Diagram:
        """The smallest diagram among those of the given orders."""
        return min((cls(tables, order) for order in orders), key=lambda diagram: len(diagram.nodes))

    def _build(self, table: NDArray[np.uint8]) -> int:
        if not (table == 1).any():
            return FALSE
        if not (table == 0).any():
            return TRUE
        key = table.tobytes()
        if key not in self._built:
            low, high = table.reshape(2, -1)
            flipped = np.where(high == UNDEFINED, high, high ^ 1)
            if not (low + high == 1).any():
                branches = (self._build(np.minimum(low, high)),) * 2
            elif not (low + flipped == 1).any():
                either = self._build(np.minimum(low, flipped))
                branches = (either, either ^ 1)
            else:
                branches = (self._build(low), self._build(high))
            self._built[key] = self._node(self._order[-len(low).bit_length()], *branches)
        return self._built[key]

    def _node(self, variable: int, low: int, high: int) -> int:
        if low == high:
            return low
        node = (variable, low & ~1, high ^ low & 1)
        if node not in self._numbers:
            self._numbers[node] = 2 * len(self.nodes)
            self.nodes.append(node)
        return self._numbers[node] | low & 1

    def expressions(
        self, inputs: Sequence[Bit], keep: Callable[[Bit], Bit] | None = None
    ) -> list[Bit]:
        """One expression per function. ``keep`` stores a part that is used twice, and names it."""
        uses = Counter(f >> 1 for _, low, high in self.nodes for f in {low & ~1, high & ~1})
        uses.update(root >> 1 for root in self.roots)
        values: list[Bit] = [False]

        def value(function: int) -> Bit:
            return negate(values[function >> 1]) if function & 1 else values[function >> 1]

        for number, (variable, low, high) in enumerate(self.nodes[1:], 1):
            bit = inputs[variable]
            if low == high ^ 1:
                result = parity([bit, value(low)])
            elif high == TRUE:
                result = either(bit, value(low))
            else:
                result = either(both(bit, value(high)), both(negate(bit), value(low)))
            values.append(
                keep(result) if keep and uses[number] > 1 and result is not bit else result
            )
        return [value(root) for root in self.roots]


def negate(a: Bit) -> Bit:
    """NOT."""
    if isinstance(a, bool):
        return not a
    return a.operand if isinstance(a, expr.Unary) else expr.bit_not(a)


def both(a: Bit, b: Bit) -> Bit:
    """AND."""
    if isinstance(a, bool) or isinstance(b, bool):
        return False if a is False or b is False else b if a is True else a
    return expr.bit_and(a, b)


def either(a: Bit, b: Bit) -> Bit:
    """OR."""
    if isinstance(a, bool) or isinstance(b, bool):
        return True if a is True or b is True else b if a is False else a
    return expr.bit_or(a, b)


def parity(bits: Sequence[Any]) -> Bit:
    """XOR, as a balanced tree: a chain of some thousand would overflow Python's stack."""
    if len(bits) <= 1:
        return False if not bits else bits[0] if isinstance(bits[0], bool) else expr.lift(bits[0])
    a, b = parity(bits[: len(bits) // 2]), parity(bits[len(bits) // 2 :])
    if isinstance(a, bool):
        return negate(b) if a else b
    if isinstance(b, bool):
        return negate(a) if b else a
    return expr.bit_xor(a, b)
