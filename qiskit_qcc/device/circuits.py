"""The circuits of a link on a device's own qubits and gates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from ..circuits.assembly import assemble
from ..circuits.link import Link
from ..decoding.detector_model import Faults
from ..decoding.window import Rule, fit_rules
from ..logic.diagram import parity
from ..logic.program import apply_if
from ..logic.window import rule_expression
from ..noise.any_channel import channel_errors
from ..noise.channel import PauliChannel
from ..noise.gate_noise import MID_CIRCUIT
from ..noise.inline import InlineError
from ..simulation.engines import parity_map
from ..synthesis.lowering import (
    IDENTITY,
    ONE_QUBIT_GATES,
    Basis,
    Instruction,
    inverse,
    rotations,
    then,
)
from .layout import ChainWeights, Device
from .native import append_native, lay_out
from .timing import Clock

_PAULIS: dict[int, Basis] = {
    0: IDENTITY,
    **{i + 1: ONE_QUBIT_GATES[name] for i, name in enumerate("xyz")},
}


class DeviceOptions(NamedTuple):
    """The options of a `LinkExperiment` that only a device has."""

    delay: float
    feed_forward: bool
    decoupling: bool
    mid_circuit_measure: bool


class DeviceLink:
    """A line stream laid on a device.

    Attributes:
        chain: The physical qubit of each qubit of the stream.
        detectors: For each detector, the bits of the register ``checks`` that make it up.
    """

    def __init__(
        self, link: Link, device: Device, weights: ChainWeights, options: DeviceOptions
    ) -> None:
        self.stream, self.device, self._options = link.stream, device, options
        stream, receiver = link.stream, link.receiver
        self.chain = device.best_chain(weights)
        assembly = assemble(link, ancillas=None)
        self.detectors, qubits = assembly.detectors, list(self.chain)
        checks = ClassicalRegister(assembly.receiver.num_clbits, "checks")
        back = QuantumCircuit(QuantumRegister(assembly.receiver.num_qubits), checks)
        back.compose(assembly.receiver, inplace=True)
        self._measured: list[int] = []
        if receiver == "ancilla":
            rows = map(stream.parts.checks.terms, range(stream.num_stabilizers))
            supports = ([self.chain[qubit] for qubit, _ in row] for row in rows)
            qubits += device.ancillas_near(supports, self.chain)
        else:
            # The freed qubits are read last, together with the data.
            self._measured = stream.parts.ancillas.tolist()
            back.data = [step for step in back.data if step.name != "measure"]
        self._back, self._ends = lay_out(back, device, qubits)
        self._front = lay_out(assembly.sender, device, self.chain)[0]
        self._rules: Sequence[Sequence[Rule]] = ()
        self._timed: dict[tuple[str, bool, bool, bool], tuple[QuantumCircuit, int]] = {}

    def fit_corrections(self, models: Sequence[Any], window: int) -> None:
        """Fit the rules for X and for Z, to the error models of the bases Z and X."""
        rules = []
        for faults in map(Faults.from_model, models):
            table = np.column_stack(
                [
                    1 - faults.probabilities,
                    faults.probabilities,
                    np.zeros((len(faults.probabilities), 2)),
                ]
            )
            rules.append(
                fit_rules(faults.detectors.tocsr(), faults.observables.tocsr(), table, window)
            )
        self._rules = rules

    def flips(self, basis: str, checks: NDArray[np.uint8]) -> NDArray[np.uint8]:
        """What the conditionals would do to the results in one basis."""
        events = parity_map(self.detectors, checks.shape[1])(checks)
        x, z = (np.column_stack([rule(events) for rule in rules]) for rules in self._rules)
        return {"X": z, "Y": x ^ z, "Z": x}[basis]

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
        key = (basis, flipped, bare, corrected)
        if key not in self._timed:
            self._timed[key] = self._build(*key)
        template, channel_at = self._timed[key]
        circuit = template.copy_empty_like(f"{'bare' if bare else 'link'}_{basis}")
        for gate in template.data[:channel_at]:
            circuit._append(gate)
        sent = self.stream.data_qubits if bare else range(len(self.chain))
        if isinstance(errors, PauliChannel):
            noise = channel_errors(errors, len(self.chain))
            for qubit in sent:
                circuit.append(InlineError(noise[qubit].noise), [self.chain[qubit]], copy=False)
        else:
            for qubit in sent:
                append_native(circuit, _PAULIS[errors[qubit]], self.chain[qubit])
        for gate in template.data[channel_at:]:
            circuit._append(gate)
        return circuit

    def _build(
        self, basis: str, flipped: bool, bare: bool, corrected: bool
    ) -> tuple[QuantumCircuit, int]:
        """The circuit without injected errors, and the place where they go."""
        target, data = self.device.target, self.stream.data_qubits
        clock = Clock(self.device, self._options.decoupling)
        inputs = [self.chain[qubit] for qubit in data]
        outputs = inputs if bare else [self._ends[qubit] for qubit in data]
        sent, results = inputs if bare else self.chain, ClassicalRegister(len(data), "data")
        circuit = QuantumCircuit(self._back.qregs[0], *([] if bare else self._back.cregs), results)

        rotation = rotations(basis, [0])
        _append_gates(circuit, [("x", (0,))] * flipped + rotation, inputs)
        if not bare:
            circuit.compose(self._front, inplace=True)
        circuit.barrier(sent)
        if self._options.delay:
            circuit.delay(clock.delay(self._options.delay), sent, clock.unit)
        circuit.barrier(sent)
        if not bare:
            circuit.compose(self._back, clbits=range(self._back.num_clbits), inplace=True)
        measured = [] if bare else [self._ends[qubit] for qubit in self._measured]
        waits = self._options.feed_forward and not bare  # For the other qubits to be read first.
        if not waits:
            _append_gates(circuit, inverse(rotation), outputs)
        # The device reads all qubits out together, so the quick ones wait for the slow.
        circuit.barrier(*measured, *outputs)
        if measured:
            circuit.measure(measured, range(len(measured)))
        if waits:
            circuit.barrier(*self._ends)
        else:
            circuit.measure(outputs, results)
        if self._options.mid_circuit_measure:
            self._use_mid_circuit_measure(circuit, results, waits)
        if "delay" in target and not self.device.is_ideal:
            circuit = clock.with_idle_time(circuit)
        if corrected:
            self._correct(circuit, outputs)
        if waits:
            _append_gates(circuit, inverse(rotation), outputs)
            circuit.measure(outputs, results)
        return circuit, 1 + next(i for i, gate in enumerate(circuit.data) if gate.name == "barrier")

    def _use_mid_circuit_measure(
        self, circuit: QuantumCircuit, results: ClassicalRegister, waits: bool
    ) -> None:
        """Read the checks with the device's shorter readout, if the data have to outlast them."""
        if self._measured and not waits:
            return
        for i, step in enumerate(circuit.data):
            is_check = step.name == "measure" and step.clbits[0] not in results
            if is_check and self.device.has_mid_circuit_measure(
                circuit.find_bit(step.qubits[0]).index
            ):
                operation = self.device.target.operation_from_name(MID_CIRCUIT)
                circuit.data[i] = step.replace(operation=operation)

    def _correct(self, circuit: QuantumCircuit, outputs: Sequence[int]) -> None:
        events = [parity([circuit.clbits[bit] for bit in bits]) for bits in self.detectors]
        for x_rule, z_rule, qubit in zip(*self._rules, outputs, strict=True):
            apply_if(circuit, rule_expression(x_rule, events), "x", qubit)
            apply_if(circuit, rule_expression(z_rule, events), "rz", math.pi, qubit)


def _append_gates(
    circuit: QuantumCircuit, gates: Sequence[Instruction], qubits: Sequence[int]
) -> None:
    """Apply the product of some one-qubit gates to each of ``qubits``, in the fewest pulses."""
    turn = IDENTITY
    for name, _ in gates:
        turn = then(turn, ONE_QUBIT_GATES[name])
    for qubit in qubits:
        append_native(circuit, turn, qubit)
