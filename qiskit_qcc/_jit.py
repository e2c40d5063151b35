"""Compilation of kernels, and the machine instructions that Numba does not offer."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import ExitStack
from typing import Any

import numba
import numba.extending
from llvmlite import ir
from numba.core import event

from ._progress import working
from ._sources import source_digest

# Untyped on purpose: a caller does not pass the typing context that an intrinsic declares.
intrinsic: Any = numba.extending.intrinsic

BYTE, WORD, POINTER = ir.IntType(8), ir.IntType(64), ir.PointerType()

# Kernels allocate nothing, so they can do without reference counting in their inner loops.
_OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "_nrt": False,
    "no_cfunc_wrapper": True,
}


def kernel(function: Callable[..., Any]) -> Any:
    """Compile ``function`` on first use, without the GIL, and keep the result on disk."""
    # Numba watches only the kernel's own file, but it names its cache files after the function.
    function.__qualname__ += f".{source_digest(function.__code__.co_filename)}"
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # No folder is writable: compile in every process instead.
        return numba.njit(**_OPTIONS)(function)


def inner(function: Callable[..., Any], **extra: Any) -> Any:
    """A kernel that only kernels call. Without a wrapper for Python it compiles much sooner."""
    options: dict[str, Any] = _OPTIONS | {"no_cpython_wrapper": True} | extra
    return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """An inner kernel for which passing arrays would cost more than its own work."""
    return inner(function, forceinline=True)


class _Announcer(event.Listener):
    """Says why the first use takes so long. Numba compiles in one thread at a time."""

    def __init__(self) -> None:
        self._depth, self._open = 0, ExitStack()

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self._depth and module.startswith(f"{__package__}."):
            self._open.enter_context(working("Compiling kernels for first use"))
        self._depth += 1

    def on_end(self, ended: event.Event) -> None:
        self._depth = max(self._depth - 1, 0)
        if not self._depth:
            self._open.close()


event.register("numba:compile", _Announcer())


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


def entry_pointer(context: Any, builder: Any, signature: Any, args: Any, kind: Any) -> Any:
    """Where entry ``args[1]`` of the array ``args[0]`` is, if its entries are taken as ``kind``."""
    data = context.make_array(signature.args[0])(context, builder, args[0]).data
    pointer = builder.gep(data, [args[1]], source_etype=kind)
    # Numba's pointer may still have a type, and llvmlite skips a cast from that to an opaque one.
    pointer.type = POINTER
    return pointer


@intrinsic
def load_word(typing_context: Any, array: Any, offset: Any) -> Any:
    """Eight bytes of a contiguous ``uint8`` array, from any offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        pointer = entry_pointer(context, builder, signature, args, BYTE)
        return builder.load(pointer, typ=WORD, align=1)

    return numba.uint64(array, numba.int64), generate


@intrinsic
def store_word(typing_context: Any, array: Any, offset: Any, word: Any) -> Any:
    """Write eight bytes of a contiguous ``uint8`` array, at any offset."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        builder.store(args[2], entry_pointer(context, builder, signature, args, BYTE), align=1)
        return context.get_dummy_value()

    return numba.none(array, numba.int64, numba.uint64), generate


class _Callee(ir.Value):
    """An opaque pointer with the type of its function, which llvmlite's ``call`` asks it for."""

    def __init__(self, pointer: Any, function_type: ir.FunctionType) -> None:
        self.type, self.get_reference = pointer.type, pointer.get_reference
        self.function_type = function_type


@intrinsic
def call(typing_context: Any, address: Any, arguments: Any) -> Any:
    """Call machine code with a tuple of whole numbers and arrays. An array goes as its address."""

    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        values = []
        for i, kind in enumerate(arguments):
            value = builder.extract_value(args[1], i)
            if isinstance(kind, numba.types.Array):
                data = context.make_array(kind)(context, builder, value).data
                values.append(builder.ptrtoint(data, WORD))
            else:
                values.append(context.cast(builder, value, kind, numba.int64))
        function = ir.FunctionType(ir.VoidType(), [WORD] * len(values))
        builder.call(_Callee(builder.inttoptr(args[0], POINTER), function), values)
        return context.get_dummy_value()

    return numba.none(numba.int64, arguments), generate
