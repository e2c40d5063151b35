"""Continuing a sweep's curve to low error rates, with estimates."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..noise.channel import PauliChannel
from ..simulation.rare.estimate import estimate_errors
from ..simulation.rare.result import ErrorEstimate
from .point import SweepPoint, all_settings
from .task import Task

LEAST_RATE = 1e-10
_PRECISION = 0.2
# Each step aims this much lower, and p goes no lower than the last.
_STEP, _LEAST_P = 1 / 30, 1e-12
_CIRCUIT_NOISE = ("transfer", "erasure", "gate_error", "readout_error", "min_confidence")


def can_continue(curve: Sequence[SweepPoint]) -> bool:
    """Whether a curve is of Pauli noise of one bias, with perfect gates and no qubit dropped."""
    biases = {all_settings(point)["bias"] for point in curve}
    return len(biases) == 1 and not any(map(curve[0].settings.get, _CIRCUIT_NOISE))


def continuation(curve: Sequence[SweepPoint]) -> dict[float, ErrorEstimate]:
    """Estimates by their p, from the lowest point with errors to just under `LEAST_RATE`."""
    start = next((point for point in curve if point.result.word_errors), curve[-1])
    task = Task(**start.settings)
    stream, bias = task.block(), np.array(task.channel) / task.p
    found: dict[float, ErrorEstimate] = {}
    p, slope, last = task.p, 2.0, None
    while p >= _LEAST_P:
        channel = PauliChannel(*p * bias)
        found[p] = estimate_errors(
            stream, channel, task.decoder, precision=_PRECISION, seed=task.seed
        )
        if (rate := found[p].qubit_error_rate) <= LEAST_RATE:
            break
        if last:
            slope = max(math.log(last[1] / rate) / math.log(last[0] / p), 1)
        last, p = (p, rate), p * max(_STEP, LEAST_RATE / 2 / rate) ** (1 / slope)
    return found
