"""Turning what users pass into arrays of numbers."""

from __future__ import annotations

import math
from dataclasses import fields
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .errors import SyndromeError, check_count

MAX_DENSE = 2**32


def as_numbers(value: Any) -> NDArray[Any] | None:
    """``value`` as an array of numbers, or None. A ``BitArray`` comes with bit 0 first."""
    if hasattr(value, "to_bool_array"):
        return np.asarray(value.to_bool_array(order="little"))
    if hasattr(value, "toarray"):  # One of SciPy's sparse matrices.
        check_count("the size of a dense matrix", math.prod(value.shape), least=0, most=MAX_DENSE)
        value = value.toarray()
    # NumPy would have a Qiskit operator write out its matrix, of size 4^n.
    if is_operator(value) or (isinstance(value, list | tuple) and any(map(is_operator, value[:1]))):
        return None
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in "biuf" else None


def is_operator(value: Any) -> bool:
    """Whether this is one of Qiskit's objects that act on qubits."""
    return hasattr(value, "num_qubits")


def as_array(name: str, value: ArrayLike, shape: tuple[int | None, ...]) -> NDArray[Any]:
    """``value`` as an array of numbers with the given shape, where None stands for the shots."""
    wanted = str(shape).replace("None", "shots")
    array = as_numbers(value)
    if array is None:
        raise SyndromeError(
            f"{name} must be an array of 0 and 1 with the shape {wanted}, bit 0 first, or a "
            "BitArray; mind that Qiskit's bit strings have bit 0 last"
        )
    if array.ndim != len(shape) or any(
        size not in (None, got) for size, got in zip(shape, array.shape, strict=True)
    ):
        raise SyndromeError(f"{name} must have the shape {wanted}, not {array.shape}")
    return array


def as_shots(name: str, value: ArrayLike, bits: int) -> NDArray[Any]:
    """``value`` as an array (..., shots, bits). A parameter sweep puts its axes first."""
    array = as_numbers(value)
    if array is not None and array.ndim > 2 and array.shape[-1] == bits:
        return array
    return as_array(name, value if array is None else array, (None, bits))


def as_bits(name: str, array: NDArray[Any]) -> NDArray[np.uint8]:
    """A contiguous ``uint8`` array, if ``array`` holds only 0 and 1."""
    if array.dtype.itemsize == 1:
        valid = array.view(np.uint8).max(initial=0) <= 1
    else:
        valid = ((array == 0) | (array == 1)).all()
    if not valid:
        raise SyndromeError(
            f"{name} must hold only 0 and 1, not {array[(array != 0) & (array != 1)][0]}"
        )
    return np.require(
        array.view(np.uint8) if array.dtype == np.bool_ else array, np.uint8, ["C", "W"]
    )


def frozen_counts(counts: ArrayLike) -> NDArray[np.int64]:
    """A copy that cannot be changed, for a result to hold."""
    frozen = np.array(counts, np.int64)
    frozen.setflags(write=False)
    return frozen


def have_equal_fields(a: Any, b: Any) -> bool:
    """Whether two dataclasses, which may hold arrays, are of one type and equal."""
    return type(a) is type(b) and all(
        np.array_equal(getattr(a, each.name), getattr(b, each.name)) for each in fields(a)
    )
