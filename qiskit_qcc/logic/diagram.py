"""From truth tables to Qiskit's classical expressions, through a binary decision diagram.

Only ``&``, ``|``, ``^`` and ``~`` on single bits are used. Aer gets arithmetic, indexing, variables
and the comparison of wide registers wrong or refuses them, and IBM's devices have no arithmetic.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.classical import expr

UNDEFINED = 2
# An expression, or a constant that was folded away.
Bit: TypeAlias = expr.Expr | bool


class Function(NamedTuple):
    """A Boolean function in a `Diagram`: one of its nodes, or that node's negation."""

    node: int
    negated: bool

    def negation(self) -> Function:
        """NOT."""
        return Function(self.node, not self.negated)


FALSE, TRUE = Function(0, False), Function(0, True)


class Node(NamedTuple):
    """A test of one input, and what follows from each of its values."""

    variable: int
    if_zero: Function
    if_one: Function


class Diagram:
    """Boolean functions that share their parts.

    Args:
        tables: One truth table per function. Bit i of the index is input i, and entries that are
            `UNDEFINED` get whichever value makes the diagram smaller.
        order: The inputs, in the order in which they are tested.
    """

    def __init__(self, tables: Sequence[NDArray[np.uint8]], order: Sequence[int]) -> None:
        self.nodes = [Node(-1, FALSE, FALSE)]  # Node 0 stands for the constants.
        self._order = order
        self._numbers: dict[Node, int] = {}
        self._built: dict[bytes, Function] = {}
        # With the first input to test as the top bit of the index, a test halves a table.
        axes = [len(order) - 1 - i for i in order]
        reordered = (table.reshape((2,) * len(order)).transpose(axes).ravel() for table in tables)
        self.roots = [self._build(table) for table in reordered]

    @classmethod
    def smallest(
        cls, tables: Sequence[NDArray[np.uint8]], orders: Sequence[Sequence[int]]
    ) -> Diagram:
        """The smallest diagram among those of the given orders."""
        return min((cls(tables, order) for order in orders), key=lambda diagram: len(diagram.nodes))

    def _build(self, table: NDArray[np.uint8]) -> Function:
        if not (table == 1).any():
            return FALSE
        if not (table == 0).any():
            return TRUE
        key = table.tobytes()
        if key not in self._built:
            inputs_left = len(table).bit_length() - 1
            self._built[key] = self._node(self._order[-inputs_left], *self._branches(table))
        return self._built[key]

    def _branches(self, table: NDArray[np.uint8]) -> tuple[Function, Function]:
        """The two halves of a table: as one function, or its negation, where that fits both."""
        if_zero, if_one = table.reshape(2, -1)
        if (same := _merged(if_zero, if_one)) is not None:
            return self._build(same), self._build(same)
        if_one_negated = np.where(if_one == UNDEFINED, if_one, if_one ^ 1)
        if (opposite := _merged(if_zero, if_one_negated)) is not None:
            return self._build(opposite), self._build(opposite).negation()
        return self._build(if_zero), self._build(if_one)

    def _node(self, variable: int, if_zero: Function, if_one: Function) -> Function:
        if if_zero == if_one:
            return if_zero
        # Of a function and its negation, only the one whose first branch is plain is stored.
        if if_zero.negated:
            return self._node(variable, if_zero.negation(), if_one.negation()).negation()
        node = Node(variable, if_zero, if_one)
        if node not in self._numbers:
            self._numbers[node] = len(self.nodes)
            self.nodes.append(node)
        return Function(self._numbers[node], False)

    def expressions(
        self, inputs: Sequence[Bit], keep: Callable[[Bit], Bit] | None = None
    ) -> list[Bit]:
        """One expression per function. ``keep`` stores a part that is used twice, and names it."""
        uses = Counter(root.node for root in self.roots)
        for node in self.nodes:
            uses.update({node.if_zero.node, node.if_one.node})
        values: list[Bit] = [False]

        def value(function: Function) -> Bit:
            return negate(values[function.node]) if function.negated else values[function.node]

        for number, (variable, if_zero, if_one) in enumerate(self.nodes[1:], 1):
            bit = inputs[variable]
            if if_one == if_zero.negation():
                result = parity([bit, value(if_zero)])
            elif if_one == TRUE:
                result = either(bit, value(if_zero))
            else:
                result = either(both(bit, value(if_one)), both(negate(bit), value(if_zero)))
            is_shared = uses[number] > 1 and result is not bit
            values.append(keep(result) if keep and is_shared else result)
        return [value(root) for root in self.roots]


def _merged(a: NDArray[np.uint8], b: NDArray[np.uint8]) -> NDArray[np.uint8] | None:
    """The table that agrees with both wherever they are defined, if they never clash."""
    clash = (a != b) & (a != UNDEFINED) & (b != UNDEFINED)
    return None if clash.any() else np.where(a == UNDEFINED, b, a)


def negate(a: Bit) -> Bit:
    """NOT."""
    if isinstance(a, bool):
        return not a
    return a.operand if isinstance(a, expr.Unary) else expr.bit_not(a)


def both(a: Bit, b: Bit) -> Bit:
    """AND."""
    if isinstance(a, bool):
        return b if a else False
    if isinstance(b, bool):
        return a if b else False
    return expr.bit_and(a, b)


def either(a: Bit, b: Bit) -> Bit:
    """OR."""
    if isinstance(a, bool):
        return True if a else b
    if isinstance(b, bool):
        return True if b else a
    return expr.bit_or(a, b)


def parity(bits: Sequence[Any]) -> Bit:
    """XOR, as a balanced tree: a chain of some thousand would overflow Python's stack."""
    if not bits:
        return False
    if len(bits) == 1:
        return bits[0] if isinstance(bits[0], bool) else expr.lift(bits[0])
    a, b = parity(bits[: len(bits) // 2]), parity(bits[len(bits) // 2 :])
    if isinstance(a, bool):
        return negate(b) if a else b
    if isinstance(b, bool):
        return negate(a) if b else a
    return expr.bit_xor(a, b)
