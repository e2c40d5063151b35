"""The state of a noisy Bell pair, as the Pauli channel on one half that leaves it so."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from qiskit.quantum_info import DensityMatrix, Operator, Statevector

from ..errors import ApproximationWarning, ChannelError, check_choice, warn
from .any_channel import Channel
from .channel import PauliChannel

PairState: TypeAlias = (
    DensityMatrix | Statevector | NDArray[Any] | Sequence[Any] | Mapping[str, float]
)

_NAMES = ("phi+", "phi-", "psi+", "psi-")
_STATES = np.array([[1, 0, 0, 1], [1, 0, 0, -1], [0, 1, 1, 0], [0, 1, -1, 0]]) / np.sqrt(2)
# Simulators round, and people copy a few digits.
_TOLERANCE = 1e-6
_WANTED = "a pair's state is a 4 by 4 density matrix, or its four weights of the Bell states"


def channel_of(given: Channel | PairState) -> Channel:
    """A channel as it is, or that of a pair's state."""
    if isinstance(given, Mapping):
        weights = {check_choice("a Bell state", name, _NAMES): p for name, p in given.items()}
        given = [weights.get(name, 0) for name in _NAMES]
    elif isinstance(given, DensityMatrix | Statevector):
        given = DensityMatrix(given).data
    elif isinstance(given, Operator) and not given.is_unitary():
        given = given.data
    if not isinstance(given, np.ndarray | list | tuple):
        return given
    try:
        numbers = np.array(given, complex)
    except (TypeError, ValueError):
        raise ChannelError(f"{_WANTED}, as numbers") from None
    if numbers.shape not in ((4,), (4, 4)):
        raise ChannelError(f"{_WANTED}, and this has the shape {numbers.shape}")
    state = np.diag(numbers) if numbers.ndim == 1 else _STATES @ numbers @ _STATES.T
    if fault := _fault(state):
        raise ChannelError(f"this is no state: {fault}")
    if np.abs(state - np.diag(np.diag(state))).max() > _TOLERANCE:
        warn(
            ApproximationWarning,
            "the state is no mixture of Bell states, so it was twirled into one, as Alice and Bob "
            "can by applying the same random Pauli to each pair",
        )
    shares = np.maximum(np.diag(state).real, 0)
    _, z, x, y = shares / shares.sum()
    return PauliChannel(x, y, z)


def _fault(state: NDArray[np.complex128]) -> str | None:
    if not np.isfinite(state).all():
        return "its numbers must be finite"
    if np.abs(state - state.conj().T).max() > _TOLERANCE:
        return "weights must be real, and a matrix Hermitian"
    if (least := np.linalg.eigvalsh(state)[0]) < -_TOLERANCE:
        return f"it has the negative weight or eigenvalue {least:.7g}"
    if abs((total := np.trace(state).real) - 1) > _TOLERANCE:
        return f"its weights, or its eigenvalues, add up to {total:.7g} and not to 1"
    return None
