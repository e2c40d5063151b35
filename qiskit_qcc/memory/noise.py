"""The noise of a memory: one number for the uniform model, or one of Aer's models."""

from __future__ import annotations

import numbers
from typing import TypeAlias

import numpy as np
from qiskit_aer.noise import NoiseModel

from ..errors import ChannelError
from ..noise.channel import one_probability
from ..noise.gate_noise import GateNoise, depolarizing_gates
from ..noise.inline import Noise

MemoryNoise: TypeAlias = float | NoiseModel | None


def gate_noise(noise: MemoryNoise) -> GateNoise:
    """The errors of each kind of instruction. Those on ``id`` act in each layer of waiting."""
    if noise is None or isinstance(noise, NoiseModel):
        return GateNoise.from_aer(noise)
    if isinstance(noise, bool) or not isinstance(noise, numbers.Real):
        raise ChannelError(
            "the noise of a memory is one probability, such as 0.001, or Aer's NoiseModel, not "
            f"{type(noise).__name__}"
        )
    if (p := one_probability("the noise", float(noise))) > 0.5:
        raise ChannelError(f"the noise must be at most 0.5, where results are random, not {p}")
    if not p:
        return GateNoise()
    errors = depolarizing_gates(p)
    errors["id", None] = Noise(np.array([1 - p] + [p / 3] * 3))
    errors["reset", None] = Noise(np.array([1 - p, p, 0, 0]))
    return GateNoise(errors, {None: (p, p)})
