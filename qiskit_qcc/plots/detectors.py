"""The firing rate of each detector on a device, beside its prediction."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from ..errors import QCCError
from ..memory.detector_rates import DetectorRates
from ..memory.result import MemoryResult
from .style import COLOURS, axes, plain_legend

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_LABELS = 60


def plot_detector_rates(result: MemoryResult | DetectorRates, *, ax: Axes | None = None) -> Axes:
    """Each detector's measured firing rate as a dot, and its predicted one as a dash.

    The detectors stand above the physical qubit that reads their check, in the order of the rounds.

    Args:
        result: From ``analyze`` or ``simulate`` on a backend. For an encoded circuit, give the
            ``detectors`` in its result's metadata.
        ax: Where to draw.
    """
    rates = getattr(result, "detectors", result)
    if not isinstance(rates, DetectorRates) or not len(rates.qubits):
        raise QCCError(
            "expected the result of a memory on a backend, or DetectorRates with some detectors; "
            "an encoded circuit has those in result[0].metadata['detectors']"
        )
    qubits, column = np.unique(rates.qubits, return_inverse=True)
    x = column + 0.7 * (rates.rounds / max(rates.rounds.max(), 1) - 0.5)
    ax = axes(ax, (float(np.clip(0.3 * len(qubits) + 2, 6.4, 16)), 4.4))
    for place in range(0, len(qubits), 2):
        ax.axvspan(place - 0.5, place + 0.5, color="0.95", zorder=0)
    ax.plot(x, rates.measured, ".", color=COLOURS[1], label="measured")
    ax.plot(x, rates.predicted, "_", color=COLOURS[0], label="predicted by the calibration data")
    step = -(-len(qubits) // _MOST_LABELS)
    ax.set_xticks(range(0, len(qubits), step), list(map(str, qubits[::step])), fontsize="small")
    ax.set(xlabel="Physical qubit that reads the check", ylabel="Firing rate of the detector")
    ax.set(xlim=(-0.5, len(qubits) - 0.5), ylim=(0, None))
    plain_legend(ax)
    return ax
