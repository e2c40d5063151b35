"""A link's corrections as lookup tables, which a device can hold as flat conditionals."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit import QuantumCircuit
from qiskit.circuit import Clbit

from ..decoding.detector_model import Faults
from ..decoding.window import Rule, fit_rules
from ..logic.diagram import parity
from ..logic.program import apply_if
from ..logic.window import rule_expression
from ..simulation.engines import parity_map


class Corrections(NamedTuple):
    """For each logical qubit, one rule for X and one for Z.

    Attributes:
        detectors: For each input of the rules, the measured bits whose XOR it is.
    """

    detectors: list[list[int]]
    x: Sequence[Rule]
    z: Sequence[Rule]

    @classmethod
    def fit(
        cls, detectors: list[list[int]], models: Sequence[stim.DetectorErrorModel], window: int
    ) -> Corrections:
        """The best rules for the error models of the bases Z and X."""
        return cls(detectors, *(_fitted(Faults.from_model(model), window) for model in models))

    def __call__(self, checks: NDArray[np.uint8]) -> list[NDArray[np.uint8]]:
        """Which logical qubits get X in each shot, and which get Z."""
        events = parity_map(self.detectors, checks.shape[1])(checks)
        return [np.column_stack([rule(events) for rule in rules]) for rules in (self.x, self.z)]

    def write(
        self, circuit: QuantumCircuit, checks: Sequence[Clbit], qubits: Sequence[int]
    ) -> None:
        """Append the conditionals."""
        events = [parity([checks[bit] for bit in bits]) for bits in self.detectors]
        for x_rule, z_rule, qubit in zip(self.x, self.z, qubits, strict=True):
            apply_if(circuit, rule_expression(x_rule, events), "x", qubit)
            apply_if(circuit, rule_expression(z_rule, events), "rz", math.pi, qubit)


def _fitted(faults: Faults, window: int) -> list[Rule]:
    # A fault that is more likely than not, such as a gate in the channel, is expected. The rules
    # then look out for its absence.
    is_expected = faults.probabilities > 0.5
    p = np.where(is_expected, 1 - faults.probabilities, faults.probabilities)
    table = np.column_stack([1 - p, p, np.zeros((len(p), 2))])
    rules = fit_rules(faults.detectors.tocsr(), faults.observables.tocsr(), table, window)
    events, flips = (
        m @ is_expected.astype(int) % 2 for m in (faults.detectors, faults.observables)
    )
    return [rule.shifted(events, flip) for rule, flip in zip(rules, flips, strict=True)]
