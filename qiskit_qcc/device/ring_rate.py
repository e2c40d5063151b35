"""The exact logical error rate of a line encoder on a short ring, in about a millisecond.

Each fault flips some syndrome bits, and the two bits of one logical qubit's error. Independent
flips multiply under the Walsh-Hadamard transform, so two transforms give the joint distribution of
all those bits. The best decoder then takes the likeliest logical error for each syndrome.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._jit import inlined, kernel

# A ring has as many frames as fit in the usual bits, and more if its generators need them.
_USUAL_BITS, MAX_BITS = 14, 20
_LEAST_EIGENVALUE = 1e-6


@dataclass(frozen=True)
class FrameNoise:
    """The noise of a link with the un-encoding receiver, for each of the n qubits of a frame.

    Attributes:
        channel: (n, 4): the probabilities of I, X, Y and Z between sender and receiver.
        gate: The probability of a fault in a gate between that qubit and the next.
        readout: The probability of misreading it.
        idle: The probability of an error while it idles for one layer of gates.
    """

    channel: NDArray[np.float64]
    gate: NDArray[np.float64]
    readout: NDArray[np.float64]
    idle: NDArray[np.float64]

    @classmethod
    def uniform(
        cls,
        n: int,
        channel: NDArray[np.float64],
        gate: float = 0,
        readout: float = 0,
        idle: float = 0,
    ) -> FrameNoise:
        """The same rates on all qubits, beside a channel of one row or n."""
        return cls(
            np.broadcast_to(channel, (n, 4)), *(np.full(n, float(p)) for p in (gate, readout, idle))
        )


def ring_frames(n: int, k: int, span: int, bits: int = _USUAL_BITS) -> int | None:
    """The frames of a ring that holds generators of ``span`` qubits, or None if it is too large."""
    frames = 1 if span <= n else max((bits - 2) // (n - k), -(-span // n))
    return frames if (n - k) * frames + 2 <= MAX_BITS else None


class Ring:
    """Judges necklaces whose gates join neighbours, on ``frames`` frames under one noise."""

    def __init__(self, noise: FrameNoise, k: int, frames: int) -> None:
        self.noise, self.k, self.frames, n = noise, k, frames, len(noise.gate)
        # The strength c of a flip multiplies each transformed value that sees it by exp(-2 c).
        signs = np.array([[1, 1, -1, -1], [1, -1, 1, -1], [1, -1, -1, 1]])
        logs = np.log(np.maximum(noise.channel @ signs.T, _LEAST_EIGENVALUE))
        self._strengths = (
            (2 * logs - logs.sum(axis=1, keepdims=True)) / 4,
            # The un-encoder's faults have the same effects as the encoder's, so each counts twice.
            -2 * np.log1p(-16 / 15 * noise.gate) / 16,
            -np.log1p(-2 * noise.readout) / 2,
            -np.log1p(-4 / 3 * noise.idle) / 4,
        )
        self.entries = 4 << (n - k) * frames
        self._table = np.empty(self.entries)
        self._flips = np.empty((n * frames, 4), np.int64)
        # The letters that the channel makes most, which a code worth the name must notice.
        errors = noise.channel[:, 1:]
        self._likely = errors >= np.maximum(errors.max() / 2, 1e-300)

    def rate(self, axes: Sequence[int], gates: Sequence[Sequence[int]]) -> float:
        """The errors per logical qubit. ``axes`` and ``gates`` are those of a `Necklace`."""
        return self.judge(axes, gates)[0]

    def judge(self, axes: Sequence[int], gates: Sequence[Sequence[int]]) -> tuple[float, int]:
        """The same, and how many likely errors on one qubit harm the data and go unnoticed."""
        arrays = np.array(axes, np.int64), np.array(gates, np.int64).reshape(-1, 4)
        rate, unnoticed, depth = 0.0, 0, _depth(len(axes), gates)
        for target in (qubit for qubit, axis in enumerate(axes) if not axis):
            unnoticed += _collect(
                *arrays, target, depth, self._strengths, self._likely, self._flips, self._table
            )
            _transform(self._table)
            # Entry 0 is now the sum of all strengths.
            np.exp(self._table - self._table[0], out=self._table)
            _transform(self._table)
            rate += 1 - self._table.reshape(4, -1).max(axis=0).sum() / len(self._table)
        return max(float(rate), 0) / self.k, unnoticed

    def slopes(self, axes: Sequence[int], gates: Sequence[Sequence[int]], name: str) -> list[float]:
        """How much the rate grows with the noise ``name`` of each qubit of the frame."""
        step, base, slopes = 1e-4, self.rate(axes, gates), []
        for qubit in range(len(axes)):
            values = getattr(self.noise, name).copy()
            values[qubit] += step * (
                np.array([-1, 1 / 3, 1 / 3, 1 / 3]) if name == "channel" else 1
            )
            worse = Ring(replace(self.noise, **{name: values}), self.k, self.frames)
            slopes.append(max(worse.rate(axes, gates) - base, 0) / step)
        return slopes


def _depth(n: int, gates: Sequence[Sequence[int]]) -> int:
    busy_until = [0] * n
    for a, _, b, _ in gates:
        busy_until[a] = busy_until[b % n] = max(busy_until[a], busy_until[b % n]) + 1
    return max(busy_until)


@inlined
def _add_depolarizing(table: Any, flips: Any, qubit: int, strength: float) -> None:
    for letter in range(1, 4):
        table[flips[qubit, letter]] += strength


@kernel
def _collect(
    axes: Any,
    gates: Any,
    target: int,
    depth: int,
    strengths: Any,
    likely: Any,
    flips: Any,
    table: Any,
) -> int:
    """Add up in ``table`` the strengths of the faults with each effect. Count the unnoticed.

    ``flips`` follows the encoder: it holds the effect of each letter on each qubit at that time.
    The top two bits of an effect are the error on the logical qubit ``target``.
    """
    channel, gate, readout, idle = strengths
    n, size, syndromes, bit = len(axes), len(flips), len(table) // 4, 1
    for effect in range(len(table)):
        table[effect] = 0
    for qubit in range(size):
        axis = axes[qubit % n]
        for letter in range(4):
            flips[qubit, letter] = letter * syndromes if qubit == target else 0
            if axis and letter and letter != axis:
                flips[qubit, letter] = bit
        if axis:
            table[bit] += readout[qubit % n]
            bit *= 2
        else:  # Misreading flips the result in every basis, as depolarizing noise does.
            _add_depolarizing(table, flips, qubit, readout[qubit % n] / 2)

    for i in range(len(gates)):
        for a in range(gates[i, 0], size, n):
            b, p, q = (a + 1) % size, gates[i, 1], gates[i, 3]
            for letter in range(1, 4):
                if letter != p:
                    flips[a, letter] ^= flips[b, q]
                if letter != q:
                    flips[b, letter] ^= flips[a, p]
            for pair in range(1, 16):
                table[flips[a, pair & 3] ^ flips[b, pair >> 2]] += gate[a % n]

    unnoticed = 0
    for qubit in range(size):
        # A qubit idles for about half the layers on each side. That is counted in the channel.
        _add_depolarizing(table, flips, qubit, depth * idle[qubit % n])
        for letter in range(1, 4):
            effect = flips[qubit, letter]
            table[effect] += channel[qubit % n, letter - 1]
            if effect and effect % syndromes == 0 and likely[qubit % n, letter - 1]:
                unnoticed += 1
    return unnoticed


@kernel
def _transform(table: Any) -> None:
    """The Walsh-Hadamard transform, in place."""
    half = 1
    while half < len(table):
        for start in range(0, len(table), 2 * half):
            for i in range(np.uint64(start), np.uint64(start + half)):
                other = i + np.uint64(half)
                table[i], table[other] = table[i] + table[other], table[i] - table[other]
        half *= 2
