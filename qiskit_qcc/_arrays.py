"""Turning what users pass into arrays of numbers."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import check_count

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
