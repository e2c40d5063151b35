"""How often each detector fired, beside how often the error model expects it to."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace

import numpy as np
import stim
from numpy.typing import NDArray

from .._arrays import have_equal_fields
from ..decoding.detector_model import Faults
from ..errors import QCCError

_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class DetectorRates:
    """Arrays with one entry for each detector. Printing it lists the qubits that fit worst.

    A bad ancilla shows on its own qubit. A bad data qubit shows on all ancillas that meet it.

    Attributes:
        bases: ``"Z"`` or ``"X"`` for the two circuits of a memory. Empty for an encoded circuit.
        qubits: The physical qubit that reads the detector's check.
        rounds: Its round, from 0. The readout of the data counts as one more.
        fired: In how many of its ``shots`` it fired.
        predicted: Its firing rate by the calibration data.
    """

    bases: NDArray[np.str_]
    qubits: NDArray[np.int64]
    rounds: NDArray[np.int64]
    predicted: NDArray[np.float64]
    shots: NDArray[np.int64]
    fired: NDArray[np.int64]

    @property
    def measured(self) -> NDArray[np.float64]:
        """The share of the shots in which each detector fired."""
        return self.fired / self.shots

    def __add__(self, other: DetectorRates) -> DetectorRates:
        if replace(other, shots=self.shots, fired=self.fired) != self:
            raise QCCError("the results of different experiments cannot be added")
        return replace(self, shots=self.shots + other.shots, fired=self.fired + other.fired)

    def __eq__(self, other: object) -> bool:
        return have_equal_fields(self, other)

    def __repr__(self) -> str:
        if not len(self.qubits):
            return "<DetectorRates: no detectors>"
        qubits, own, counts = np.unique(self.qubits, return_inverse=True, return_counts=True)
        measured, predicted = (
            np.bincount(own, r) / counts for r in (self.measured, self.predicted)
        )
        lines = [
            f"  qubit {qubits[i]}: measured {measured[i]:.3g}, predicted {predicted[i]:.3g}"
            for i in np.argsort(predicted - measured)[:_SHOWN]
            if measured[i] > predicted[i]
        ]
        means = f"measured {self.measured.mean():.3g}, predicted {self.predicted.mean():.3g}"
        head = f"<DetectorRates of {len(own):,} detectors: {means}"
        return "\n".join([head + ". Furthest above the prediction:" * bool(lines), *lines]) + ">"


def predicted_rates(model: stim.DetectorErrorModel, basis: str) -> DetectorRates:
    """Those of a model whose detectors have a qubit and a round as coordinates, without shots."""
    faults = Faults.from_model(model)
    # A detector fires if an odd number of its faults happen.
    logs = np.log(np.maximum(1 - 2 * faults.probabilities, 1e-300))
    predicted = -np.expm1(faults.detectors.astype(float) @ logs) / 2
    places = np.reshape(list(model.get_detector_coordinates().values()), (-1, 2)).astype(np.int64)
    none = np.zeros(len(places), np.int64)
    return DetectorRates(
        np.full(len(places), basis), places[:, 0], places[:, 1], predicted, none, none
    )


def with_events(rates: DetectorRates, events: NDArray[np.bool_]) -> DetectorRates:
    """The rates after one more batch of detection events."""
    return replace(rates, shots=rates.shots + len(events), fired=rates.fired + events.sum(axis=0))


def joined(parts: list[DetectorRates]) -> DetectorRates:
    """The detectors of several circuits, one after another."""
    names = (each.name for each in fields(DetectorRates))
    return DetectorRates(*(np.concatenate([getattr(p, name) for p in parts]) for name in names))
