"""Choosing an encoder and a chain of qubits by the logical error rate that they should have."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from ..algebra import words
from ..codes.stream import Stream
from ..noise.channel import PauliChannel, channel_table
from .layout import ChainWeights, Device
from .ring_rate import FrameNoise, Ring, ring_frames

# The gates of a link take about this long, which sets how much coherence counts in the layout.
_GATE_SECONDS = 2e-6
# Judging encoders stops after this many table entries, which is about half a second.
_BUDGET = 2**22
# No part is taken to matter less than this, so that broken and unknown ones are still avoided.
_LEAST_WEIGHT = 0.05


def typical_noise(
    device: Device, n: int, channel: NDArray[np.float64], delay: float = 0
) -> FrameNoise:
    """The noise of a frame on the device's median parts, for a channel of one row or n."""
    gate, readout, idle, per_second = device.medians()
    waiting = min(per_second * delay, 0.75)
    mixed = (1 - 4 / 3 * waiting) * channel + waiting / 3
    return FrameNoise.uniform(n, mixed, gate, readout, idle)


def ring_for(stream: Stream, device: Device, channel: PauliChannel, delay: float) -> Ring | None:
    """The ring that stands for a stream on a device, if its code is small enough for one."""
    code = stream.code
    frames = ring_frames(code.n, code.k, words.span(code.group.basis))
    if frames is None or device.is_ideal:
        return None
    mean = channel_table(channel, stream.num_qubits).mean(axis=0)
    return Ring(typical_noise(device, code.n, mean, delay), code.k, frames)


def best_variant(stream: Stream, ring: Ring, *, same_data: bool = False) -> tuple[float, Stream]:
    """Of a line stream's equally short encoders, the one with the least rate, and that rate."""
    necklaces = stream.parts.necklaces[: max(_BUDGET // ring.entries, 1)]
    rates = [ring.rate(necklace.axes, necklace.strings) for necklace in necklaces]
    # Rates that differ only by rounding count as equal, so that all machines choose alike.
    ranked = sorted(range(len(rates)), key=lambda variant: float(f"{rates[variant]:.6g}"))
    streams = (replace(stream, variant=variant) for variant in ranked)
    best = next(each for each in streams if not same_data or each.data_qubits == stream.data_qubits)
    return rates[best.variant], best


def chain_weights(stream: Stream, ring: Ring | None, reads_all: bool, delay: float) -> ChainWeights:
    """How much each part of a chain adds to the logical errors, for each unit of its own error."""
    size, n = stream.num_qubits, stream.code.n
    pairs = [max(qubits) for _, qubits in stream.parts.instructions if len(qubits) == 2]
    counts, is_data = (
        np.bincount(pairs, minlength=size),
        np.isin(np.arange(size), stream.parts.data),
    )
    seconds = delay + _GATE_SECONDS
    if ring is None:
        # A misread data qubit is always an error, while the decoder sees through most other faults.
        readouts = np.where(is_data, 1.5, 0.5 * reads_all)
        return ChainWeights(
            np.maximum(counts, _LEAST_WEIGHT), readouts, np.full(size, 0.5), seconds
        )

    necklace, columns = stream.necklace, np.arange(size) % n
    gate, readout, wear = (
        np.array(ring.slopes(necklace.axes, necklace.strings, name))
        for name in ("gate", "readout", "channel")
    )
    # The ends have other gates than the ring, and may have their data in other places.
    per_frame = np.bincount([string.a for string in necklace.strings], minlength=n)
    per_gate = np.where(
        per_frame, gate / np.maximum(per_frame, 1), gate.sum() / max(per_frame.sum(), 1)
    )
    as_ancilla = np.where(np.array(necklace.axes) > 0, readout, np.median(readout))
    weights = (
        1.25
        * counts
        * per_gate[(columns - 1) % n],  # A fault is 5/4 as likely as the gate's error.
        np.where(is_data, 1.5, as_ancilla[columns]),
        wear[columns],
    )
    gates, readouts, wears = (np.maximum(each, _LEAST_WEIGHT) for each in weights)
    return ChainWeights(gates * (counts > 0), readouts, wears, seconds)
