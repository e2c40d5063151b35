"""Machine code written for one narrow trellis, with all its metrics in registers.

The general kernels read each edge from a table, and its two operands from memory. With a few
states that costs far more than the arithmetic. Here LLVM gets the edges of each distinct section
spelled out, which takes it about a tenth of a second. Running Python on `Value`s writes the code.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, TypeVar

import llvmlite.binding as llvm
from llvmlite import ir
from numba import config
from numba.core.codegen import get_host_cpu_features

from ..._jit import POINTER, WORD
from ..sections import Section, Trellis

# Shots whose masks share a machine word.
WORD_LANES = 64
# The most edges in the distinct sections. LLVM takes about a millisecond for each, so a small
# trellis gets its code early, and a large one only after work that has taken about as long.
MAX_EDGES = 2**11
WORK_PER_SQUARED_EDGE = 2**10

T = TypeVar("T")


class Unrolled:
    """Counts a trellis's work, so that a few small batches never wait for new code."""

    def __init__(self, trellis: Trellis, fits_memory: bool) -> None:
        self.trellis, self._crossed = trellis, 0
        edges = len(trellis.tables.edges)
        self._squared_edges = edges**2 if fits_memory and edges <= MAX_EDGES else None

    def pays(self, shots: int) -> bool:
        """Whether to use this code for the next shots."""
        self._crossed += shots * self.trellis.num_edges
        if self._squared_edges is None:
            return False
        return self._crossed >= WORK_PER_SQUARED_EDGE * self._squared_edges


class Value:
    """A whole number, an address or a vector of floats, in the function that is being written."""

    def __init__(self, builder: ir.IRBuilder, raw: Any) -> None:
        self.builder, self.raw = builder, raw

    def like(self, number: float | Value, kind: Any = None) -> Value:
        """A constant of this value's type, or of ``kind``."""
        if isinstance(number, Value):
            return number
        return Value(self.builder, ir.Constant(kind or self.raw.type, number))

    def _emit(self, instruction: str, other: float | Value) -> Value:
        is_float = not isinstance(getattr(self.raw.type, "element", self.raw.type), ir.IntType)
        emit = getattr(self.builder, "f" * is_float + instruction)
        # A product and a sum may become one instruction.
        flags = ["contract"] if is_float else []
        return Value(self.builder, emit(self.raw, self.like(other).raw, flags=flags))

    def __add__(self, other: float | Value) -> Value:
        return self._emit("add", other)

    def __sub__(self, other: float | Value) -> Value:
        return self._emit("sub", other)

    def __mul__(self, other: float | Value) -> Value:
        return self._emit("mul", other)

    def __truediv__(self, other: Value) -> Value:
        return self._emit("div", other)

    def __and__(self, other: int | Value) -> Value:
        return self._emit("and_", other)

    def __or__(self, other: Value) -> Value:
        return self._emit("or_", other)

    def __xor__(self, other: Value) -> Value:
        return self._emit("xor", other)

    def __rshift__(self, other: int) -> Value:
        return self._emit("lshr", other)

    def __invert__(self) -> Value:
        return self._emit("xor", -1)

    def __lt__(self, other: Value) -> Value:
        """The mask of the lanes where this vector is less."""
        lanes = self.builder.fcmp_ordered("<", self.raw, other.raw)
        return Value(self.builder, self.builder.bitcast(lanes, ir.IntType(self.raw.type.count)))

    def select(self, chosen: Value, other: Value) -> Value:
        """``chosen`` in the lanes of this mask, and ``other`` in the rest."""
        lanes = self.builder.bitcast(self.raw, ir.VectorType(ir.IntType(1), self.raw.type.width))
        return Value(self.builder, self.builder.select(lanes, chosen.raw, other.raw))

    def view(self, kind: Any) -> Value:
        """The same bits as another type."""
        return Value(self.builder, self.builder.bitcast(self.raw, kind))

    def widened(self) -> Value:
        """This whole number as a word."""
        return Value(self.builder, self.builder.zext(self.raw, WORD))

    def narrowed(self, kind: ir.IntType) -> Value:
        """The low bits of this word."""
        return Value(self.builder, self.builder.trunc(self.raw, kind))

    def splat(self, vector: ir.VectorType) -> Value:
        """This number in every lane."""
        first = self.builder.insert_element(vector(ir.Undefined), self.raw, ir.IntType(32)(0))
        zeros = ir.VectorType(ir.IntType(32), vector.count)(None)
        return Value(self.builder, self.builder.shuffle_vector(first, first, zeros))

    def load(self, kind: Any, index: int | Value = 0) -> Value:
        """Entry ``index`` of the array of ``kind`` at this address."""
        return Value(self.builder, self.builder.load(self._entry(kind, index), typ=kind, align=1))

    def store(self, index: int | Value, value: Value) -> None:
        """Overwrite an entry of the array at this address."""
        self.builder.store(value.raw, self._entry(value.raw.type, index), align=1)

    def load_all(self, kind: Any, count: int) -> list[Value]:
        """The first entries."""
        return [self.load(kind, index) for index in range(count)]

    def store_all(self, values: Sequence[Value]) -> None:
        """Overwrite the first entries."""
        for index, value in enumerate(values):
            self.store(index, value)

    def _entry(self, kind: Any, index: int | Value) -> Any:
        first = self.builder.inttoptr(self.raw, POINTER)
        return self.builder.gep(first, [self.like(index).raw], source_etype=kind)


def walk(
    kinds: Value,
    symbols: tuple[Value, Value | int, int],
    sections: Sequence[T],
    carried: Sequence[Value],
    cross: Callable[[T, Value, list[Value]], Sequence[Value]],
) -> list[Value]:
    """Write a loop over ``range(*symbols)``, with one branch for each distinct section.

    ``cross(section, symbol, carried)`` gives what is carried to the next symbol. It may leave off
    values at the end that the next section does not read. Return the last values carried.
    """
    builder, (start, stop, step) = kinds.builder, symbols
    entry = builder.block
    head, choice, done = (builder.append_basic_block() for _ in range(3))
    builder.branch(head)
    builder.position_at_end(head)
    phis = [builder.phi(value.raw.type) for value in (start, *carried)]
    for phi, value in zip(phis, (start, *carried), strict=True):
        phi.add_incoming(value.raw, entry)
    symbol, *current = (Value(builder, phi) for phi in phis)
    builder.cbranch(builder.icmp_signed("==", symbol.raw, symbol.like(stop).raw), done, choice)

    builder.position_at_end(choice)
    switch = builder.switch(kinds.load(ir.IntType(32), symbol).raw, done)
    for kind, section in enumerate(sections):
        builder.position_at_end(branch := builder.append_basic_block())
        switch.add_case(kind, branch)
        following = [*cross(section, symbol, current)]
        following.insert(0, symbol + step)
        for i, phi in enumerate(phis):
            phi.add_incoming(
                following[i].raw if i < len(following) else phi.type(ir.Undefined), branch
            )
        builder.branch(head)
    builder.position_at_end(done)
    return current


def leader_bit(leader: Value, symbol: Value, bit: int, lanes: int) -> Value:
    """The mask of the lanes whose leader has this bit of a symbol set."""
    return leader.load(ir.IntType(lanes), (symbol * 2 + bit) * (WORD_LANES // lanes))


def with_leader(four: list[Value], section: Section, leader: Value, symbol: Value) -> list[Value]:
    """Permute four vectors, lane by lane, as XOR with the leader's symbol permutes letters."""
    lanes = four[0].raw.type.count
    for bit in section.closing_bits:
        mask = leader_bit(leader, symbol, bit, lanes)
        four = [mask.select(four[letter ^ 1 << bit], four[letter]) for letter in range(4)]
    return four


def in_pairs(combine: Callable[[Value, Value], Value], values: Sequence[Value]) -> Value:
    """Combine a power of two of values as a tree, whose operations need not wait for each other."""
    if len(values) == 1:
        return values[0]
    half = len(values) // 2
    return combine(in_pairs(combine, values[:half]), in_pairs(combine, values[half:]))


@cache
def processor() -> tuple[str, str]:
    """Its name and its features. Numba's settings for processors that LLVM misjudges count too."""
    name, features = vars(config)["CPU_NAME"], vars(config)["CPU_FEATURES"]
    return (
        name or llvm.get_host_cpu_name(),
        get_host_cpu_features() if features is None else features,
    )


class MachineCode:
    """Functions compiled for this processor. Each takes whole numbers and addresses as `Value`s.

    Attributes:
        addresses: For `call`. They hold for as long as this object lives.
    """

    def __init__(self, *functions: Callable[..., None]) -> None:
        module = ir.Module()
        module.triple = llvm.get_process_triple()
        for write in functions:
            signature = ir.FunctionType(
                ir.VoidType(), [WORD] * len(inspect.signature(write).parameters)
            )
            function = ir.Function(module, signature, write.__name__)
            builder = ir.IRBuilder(function.append_basic_block())
            write(*(Value(builder, argument) for argument in function.args))
            builder.ret_void()
        llvm.initialize_native_target()
        llvm.initialize_native_asmprinter()
        cpu, features = processor()
        target = llvm.Target.from_triple(module.triple)
        machine = target.create_target_machine(cpu=cpu, features=features, opt=1, jit=True)
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
        self._engine.finalize_object()
        self.addresses = tuple(self._engine.get_function_address(f.__name__) for f in functions)
