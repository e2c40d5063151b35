"""A SIMD vector for Numba kernels, with one lane per shot.

The kernels spell their vector operations out, so nothing hangs on the compiler's loop vectorizer.
LLVM maps them to whatever instructions the processor has.
"""

from __future__ import annotations

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import models, overload, register_model

from .._jit import entry_pointer, intrinsic

LANES = 16


class Vector(types.Type):
    """``LANES`` floats of one type."""

    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Vector({dtype})")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, LANES))


@intrinsic
def load(typing_context: Any, array: Any, index: Any) -> Any:
    """Vector number ``index`` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        kind = context.get_value_type(signature.return_type)
        pointer = entry_pointer(context, builder, signature, args, kind)
        return builder.load(pointer, typ=kind, align=4)

    return Vector(array.dtype)(array, types.int64), generate


@intrinsic
def store(typing_context: Any, array: Any, index: Any, vector: Any) -> Any:
    """Overwrite vector number ``index`` of a contiguous array."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = entry_pointer(context, builder, signature, args, args[2].type)
        builder.store(args[2], pointer, align=4)
        return context.get_dummy_value()

    return types.none(array, types.int64, Vector(array.dtype)), generate


@intrinsic
def splat(typing_context: Any, array: Any, value: Any) -> Any:
    """``value`` in every lane, with the element type of ``array``."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        empty = ir.Constant(context.get_value_type(signature.return_type), ir.Undefined)
        first = builder.insert_element(empty, args[1], ir.IntType(32)(0))
        return builder.shuffle_vector(first, empty, ir.VectorType(ir.IntType(32), LANES)(None))

    return Vector(array.dtype)(array, array.dtype), generate


@intrinsic
def less(typing_context: Any, a: Any, b: Any) -> Any:
    """A mask with one bit for each lane where a < b."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.fcmp_ordered("<", *args), ir.IntType(LANES))

    return types.uint16(a, a), generate


@intrinsic
def select(typing_context: Any, mask: Any, a: Any, b: Any) -> Any:
    """``a`` in the lanes of ``mask``, and ``b`` in the others."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        lanes = builder.bitcast(args[0], ir.VectorType(ir.IntType(1), LANES))
        return builder.select(lanes, args[1], args[2])

    return a(types.uint16, a, a), generate


def _binary(emit: Callable[[Any, Any, Any], Any]) -> Any:
    def operation(typing_context: Any, a: Any, b: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit(builder, *args)

        return a(a, a), generate

    return intrinsic(operation)


def _overload(symbol: Callable[[Any, Any], Any], instruction: str) -> None:
    operation = _binary(lambda builder, a, b: getattr(builder, instruction)(a, b))

    @overload(symbol)
    def for_vectors(a, b):  # type: ignore[no-untyped-def]  # Numba compares these signatures.
        return (lambda a, b: operation(a, b)) if isinstance(a, Vector) and a == b else None


minimum = _binary(lambda builder, a, b: builder.select(builder.fcmp_ordered("<", a, b), a, b))
_overload(operator.add, "fadd")
_overload(operator.sub, "fsub")
_overload(operator.mul, "fmul")
_overload(operator.truediv, "fdiv")
