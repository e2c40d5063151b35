"""Compilation of kernels, and the machine instructions that Numba does not offer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numba
import numba.extending
from llvmlite import ir

# Untyped on purpose: a caller does not pass the typing context that an intrinsic declares.
intrinsic: Any = numba.extending.intrinsic


def kernel(function: Callable[..., Any], **extra: Any) -> Any:
    """Compile ``function`` on first use, without the GIL, and keep the result on disk."""
    # Kernels allocate nothing, so they can do without reference counting in their inner loops.
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "_nrt": False, **extra}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # No folder is writable: compile in every process instead.
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """A kernel that is always inlined: passing arrays to it would cost more than it does itself."""
    return kernel(function, forceinline=True)


def _bit_counter(emit: Callable[[Any, Any], Any]) -> Any:
    def count(typing_context: Any, word: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return emit(builder, args[0])

        return numba.int64(numba.uint64), generate

    return intrinsic(count)


_ZERO_IS_DEFINED = ir.Constant(ir.IntType(1), 0)
popcount = _bit_counter(lambda builder, word: builder.ctpop(word))
trailing_zeros = _bit_counter(lambda builder, word: builder.cttz(word, _ZERO_IS_DEFINED))
leading_zeros = _bit_counter(lambda builder, word: builder.ctlz(word, _ZERO_IS_DEFINED))


def _word_pointer(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    return builder.bitcast(builder.gep(data, [args[1]]), ir.IntType(64).as_pointer())


@intrinsic
def load_word(typing_context: Any, array: Any, offset: Any) -> Any:
    """Eight bytes of a contiguous ``uint8`` array, from any offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_word_pointer(context, builder, signature, args), align=1)

    return numba.uint64(array, numba.int64), generate


@intrinsic
def store_word(typing_context: Any, array: Any, offset: Any, word: Any) -> Any:
    """Write eight bytes of a contiguous ``uint8`` array, at any offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], _word_pointer(context, builder, signature, args), align=1)
        return context.get_dummy_value()

    return numba.none(array, numba.int64, numba.uint64), generate
