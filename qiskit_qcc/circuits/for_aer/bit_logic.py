"""A user's classical expressions as ``&``, ``|``, ``^`` and ``~`` on single bits.

Aer runs those right. It inverts the cast of a register to a Boolean, compares wide registers wrong
in silence, and has no shifts or indices.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from qiskit import ClassicalRegister
from qiskit.circuit import Clbit
from qiskit.circuit.classical import expr, types

from ...errors import QCCError
from ...logic.diagram import Bit, both, either, negate, parity

# A whole number, lowest bit first.
Word = list[Bit]


class NoBitLogic(QCCError):
    """The classical part of a circuit is beyond single bits, and so beyond Aer."""


def word_of(node: expr.Expr, outer: Mapping[Clbit, Clbit]) -> Word:
    """The bits of an expression's value. ``outer`` says which bit each of its own stands for."""
    if not isinstance(node.type, types.Bool | types.Uint):
        raise NoBitLogic(f"Aer has no classical values of the type {node.type}")
    width = node.type.width if isinstance(node.type, types.Uint) else 1
    if isinstance(node, expr.Value):
        return constant(int(node.value), width)
    if isinstance(node, expr.Var):
        if node.standalone:
            raise NoBitLogic(
                "Aer fails on classical variables; keep their values in classical registers"
            )
        bits = node.var if isinstance(node.var, ClassicalRegister) else [node.var]
        return [expr.lift(outer.get(bit, bit)) for bit in bits]
    if isinstance(node, expr.Cast):
        word = word_of(node.operand, outer)
        return [any_of(word)] if isinstance(node.type, types.Bool) else _resized(word, width)
    if isinstance(node, expr.Index):
        return _shifted_down(word_of(node.target, outer), word_of(node.index, outer))[:1]
    if isinstance(node, expr.Unary) and node.op.name in ("BIT_NOT", "LOGIC_NOT"):
        return [negate(bit) for bit in word_of(node.operand, outer)]
    if isinstance(node, expr.Binary) and node.op.name in _BINARY:
        return _BINARY[node.op.name](word_of(node.left, outer), word_of(node.right, outer))
    raise NoBitLogic("Aer has no arithmetic on classical bits; compare them with constants instead")


def constant(value: int, width: int) -> Word:
    """A number as a word."""
    return [bool(value >> place & 1) for place in range(width)]


def any_of(bits: Sequence[Bit]) -> Bit:
    """OR, as a shallow tree: Aer reads expressions by recursion."""
    if len(bits) <= 1:
        return bits[0] if bits else False
    half = len(bits) // 2
    return either(any_of(bits[:half]), any_of(bits[half:]))


def equal(a: Word, b: Word) -> Bit:
    """Whether two words hold the same number."""
    return negate(any_of(_bitwise(_differ)(a, b)))


def _less(a: Word, b: Word) -> Bit:
    if len(a) == 1:
        return both(negate(a[0]), b[0])
    half = len(a) // 2
    by_low_half = both(equal(a[half:], b[half:]), _less(a[:half], b[:half]))
    return either(_less(a[half:], b[half:]), by_low_half)


def _shifted_down(word: Word, amount: Word) -> Word:
    for place, is_set in enumerate(amount):
        moved = _resized(word[1 << place :], len(word))
        word = [
            either(both(is_set, new), both(negate(is_set), old))
            for new, old in zip(moved, word, strict=True)
        ]
    return word


def _resized(word: Word, width: int) -> Word:
    return [*word, *[False] * width][:width]


def _differ(a: Bit, b: Bit) -> Bit:
    return parity([a, b])


def _bitwise(combine: Callable[[Bit, Bit], Bit]) -> Callable[[Word, Word], Word]:
    def on_words(a: Word, b: Word) -> Word:
        width = max(len(a), len(b))
        return list(map(combine, _resized(a, width), _resized(b, width)))

    return on_words


_BINARY: dict[str, Callable[[Word, Word], Word]] = {
    "BIT_AND": _bitwise(both),
    "BIT_OR": _bitwise(either),
    "BIT_XOR": _bitwise(_differ),
    "LOGIC_AND": _bitwise(both),
    "LOGIC_OR": _bitwise(either),
    "EQUAL": lambda a, b: [equal(a, b)],
    "NOT_EQUAL": lambda a, b: [negate(equal(a, b))],
    "LESS": lambda a, b: [_less(a, b)],
    "LESS_EQUAL": lambda a, b: [negate(_less(b, a))],
    "GREATER": lambda a, b: [_less(b, a)],
    "GREATER_EQUAL": lambda a, b: [negate(_less(a, b))],
    "SHIFT_LEFT": lambda a, b: _shifted_down(a[::-1], b)[::-1],
    "SHIFT_RIGHT": _shifted_down,
}
