"""The circuits of a `LinkExperiment`: eigenstates, sent through a link or bare."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit

from ...noise.any_channel import channel_errors
from ...noise.channel import PauliChannel
from ...noise.inline import InlineError
from ...synthesis.lowering import IDENTITY, ONE_QUBIT_GATES, Basis, inverse, rotations
from ..corrections import Corrections
from ..link import DeviceLink, DeviceOptions
from ..native import append_gates, append_native
from ..timing import Clock

_PAULIS: dict[int, Basis] = {
    0: IDENTITY,
    **{i + 1: ONE_QUBIT_GATES[name] for i, name in enumerate("xyz")},
}


class ExperimentCircuits:
    """Makes the circuits around one link, in whose channel the qubits idle for ``delay`` seconds.

    Attributes:
        corrections: What the corrected circuits apply, once it has been fitted.
    """

    def __init__(self, link: DeviceLink, options: DeviceOptions, delay: float) -> None:
        self.link, self._options, self._delay = link, options, delay
        self.corrections: Corrections | None = None
        self._clock = Clock(link.device, options.decoupling)
        self._timed: dict[tuple[str, bool, bool, bool], tuple[QuantumCircuit, int]] = {}

    def circuit(
        self,
        basis: str,
        errors: NDArray[np.uint8] | PauliChannel,
        *,
        flipped: bool,
        bare: bool,
        corrected: bool,
    ) -> QuantumCircuit:
        """One circuit. Its channel is one Pauli gate per qubit of the stream, or noise.

        It sends the +1 eigenstate of ``basis`` and should read 0, or if ``flipped``, -1 and 1.
        """
        key, chain = (basis, flipped, bare, corrected), self.link.chain
        if key not in self._timed:
            self._timed[key] = self._build(*key)
        template, channel_at = self._timed[key]
        circuit = template.copy_empty_like(f"{'bare' if bare else 'link'}_{basis}")
        for gate in template.data[:channel_at]:
            circuit._append(gate)
        sent = self.link.stream.data_qubits if bare else range(len(chain))
        if isinstance(errors, PauliChannel):
            noise = channel_errors(errors, len(chain))
            for qubit in sent:
                circuit.append(InlineError(noise[qubit].noise), [chain[qubit]], copy=False)
        else:
            for qubit in sent:
                append_native(circuit, _PAULIS[errors[qubit]], chain[qubit])
        for gate in template.data[channel_at:]:
            circuit._append(gate)
        return circuit

    def _build(
        self, basis: str, flipped: bool, bare: bool, corrected: bool
    ) -> tuple[QuantumCircuit, int]:
        """The circuit without injected errors, and the place where they go."""
        link, rotation = self.link, rotations(basis, [0])
        outputs = link.inputs if bare else link.outputs
        data_wait = self._options.feed_forward and not bare
        circuit = link.blank(checks=not bare)
        circuit.add_register(results := ClassicalRegister(len(outputs), "data"))

        append_gates(circuit, [("x", (0,))] * flipped + rotation, link.inputs)
        if bare:
            circuit.barrier(outputs)
            self._wait(circuit, outputs)
            circuit.barrier(outputs)
        else:
            link.send(circuit, lambda sent: self._wait(sent, link.chain))
        if not data_wait:
            append_gates(circuit, inverse(rotation), outputs)
        if bare:
            circuit.barrier(outputs)
        else:
            link.read(circuit, data_wait=data_wait)
        if not data_wait:
            circuit.measure(outputs, results)
        circuit = self._clock.with_idle_time(circuit)
        if corrected and self.corrections:
            self.corrections.write(circuit, circuit.clbits, outputs)
        if data_wait:
            append_gates(circuit, inverse(rotation), outputs)
            circuit.measure(outputs, results)
        return circuit, 1 + next(i for i, gate in enumerate(circuit.data) if gate.name == "barrier")

    def _wait(self, circuit: QuantumCircuit, qubits: Sequence[int]) -> None:
        if self._delay:
            circuit.delay(self._clock.delay(self._delay), qubits, self._clock.unit)
