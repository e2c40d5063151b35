"""One-qubit channels as Pauli transfer matrices, which files can hold and tables can name."""

from __future__ import annotations

import math
from typing import TypeAlias

import numpy as np

# Rows and columns are I, X, Y and Z.
Transfer: TypeAlias = list[list[float]]


def describe(transfer: Transfer) -> tuple[str, float | None]:
    """The family of a channel, and its strength there: the damping, or the angle."""
    matrix = np.array(transfer)
    damping = matrix[3, 0]
    kept = math.sqrt(max(1 - damping, 0))
    damped = np.diag([1, kept, kept, 1 - damping])
    damped[3, 0] = damping
    if np.allclose(matrix, damped, atol=1e-9):
        return "amplitude damping", float(f"{damping:.9g}")
    turn = matrix[1:, 1:]
    if np.allclose(turn @ turn.T, np.eye(3), atol=1e-9):
        axis = next(
            (f" about {name}" for i, name in enumerate("XYZ") if turn[i, i] > 1 - 1e-11), ""
        )
        sine = np.linalg.norm(turn - turn.T) / math.sqrt(8)
        return f"rotation{axis}", float(f"{math.atan2(sine, (np.trace(turn) - 1) / 2):.9g}")
    return "other", None
