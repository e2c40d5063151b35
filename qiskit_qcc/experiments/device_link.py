"""The circuits of a link on a device's own qubits and gates."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister

from ..circuits.corrections import apply_if, rule_expression
from ..circuits.encoders import encoder_circuit, extract, unencoder_circuit
from ..circuits.logic import parity
from ..decoding.detector_model import Faults
from ..decoding.window import Rule, fit_rules
from ..encoding.lowering import (
    IDENTITY,
    ONE_QUBIT_GATES,
    Basis,
    Instruction,
    image,
    inverse,
    rotations,
)
from ..encoding.stream import Stream
from ..noise.channel import PauliChannel
from ..noise.inline import InlineError, Noise
from .engines import parity_map
from .layout import Device
from .link import freed_ancillas, round_detectors
from .native import append_native, lay_out
from .timing import Clock

# The gates of a link take about this long, which sets how much coherence counts in the layout.
_GATE_SECONDS = 2e-6
_PAULIS: dict[int, Basis] = {
    0: IDENTITY,
    **{i + 1: ONE_QUBIT_GATES[name] for i, name in enumerate("xyz")},
}


class DeviceLink:
    """A line stream laid on a device.

    Attributes:
        chain: The physical qubit of each qubit of the stream.
        detectors: For each detector, the bits of the register ``checks`` that make it up.
    """

    def __init__(
        self,
        stream: Stream,
        device: Device,
        receiver: str,
        rounds: int,
        delay: float,
        feed_forward: bool,
    ) -> None:
        self.stream, self.device, self.delay, self.feed_forward = (
            stream,
            device,
            delay,
            feed_forward,
        )
        size, count = stream.num_qubits, stream.num_stabilizers
        gates = np.bincount(
            [max(q) for _, q in stream._instructions if len(q) == 2], minlength=size
        )
        # A misread data qubit is always an error, while the decoder sees through most other faults.
        readouts = np.where(
            np.isin(np.arange(size), stream._data), 3, float(receiver == "unencode")
        )
        self.chain = device.best_chain(
            (2 * gates).tolist(), readouts.tolist(), delay + _GATE_SECONDS
        )

        checks = ClassicalRegister(count * rounds, "checks")
        back = QuantumCircuit(QuantumRegister(size + count * (receiver == "ancilla")), checks)
        self._qubits = list(self.chain)
        if receiver == "ancilla":
            supports = (
                [self.chain[q] for q, _ in stream._checks.terms(row)] for row in range(count)
            )
            self._qubits += device.ancillas_near(supports, self.chain)
            for number in range(rounds):
                extract(back, stream, back.qubits[size:], checks[number * count :], used=number > 0)
            self.detectors = round_detectors(count, rounds)
        back.compose(unencoder_circuit(stream), range(size), inplace=True)
        self._measured: list[int] = []
        if receiver == "unencode":
            self._measured, self.detectors = freed_ancillas(stream)
        self._back, self._ends = lay_out(back, device, self._qubits)
        self._front = lay_out(encoder_circuit(stream), device, self.chain)[0]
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
        table = errors._table(len(self.chain)) if isinstance(errors, PauliChannel) else None
        for qubit in self.stream.data_qubits if bare else range(len(self.chain)):
            if table is not None:
                circuit.append(
                    InlineError(Noise(table[qubit % len(table)])), [self.chain[qubit]], copy=False
                )
            elif isinstance(errors, np.ndarray):
                append_native(circuit, _PAULIS[errors[qubit]], self.chain[qubit])
        for gate in template.data[channel_at:]:
            circuit._append(gate)
        return circuit

    def _build(
        self, basis: str, flipped: bool, bare: bool, corrected: bool
    ) -> tuple[QuantumCircuit, int]:
        """The circuit without injected errors, and the place where they go."""
        target, data = self.device.target, self.stream.data_qubits
        clock = Clock(target)
        inputs = [self.chain[qubit] for qubit in data]
        outputs = inputs if bare else [self._ends[qubit] for qubit in data]
        sent, results = inputs if bare else self.chain, ClassicalRegister(len(data), "data")
        circuit = QuantumCircuit(self._back.qregs[0], *([] if bare else self._back.cregs), results)

        rotation = rotations(basis, [0])
        _append_gates(circuit, [("x", (0,))] * flipped + rotation, inputs)
        if not bare:
            circuit.compose(self._front, inplace=True)
        circuit.barrier(sent)
        if self.delay:
            circuit.delay(clock.delay(self.delay), sent, clock.unit)
        circuit.barrier(sent)
        if not bare:
            circuit.compose(self._back, clbits=range(self._back.num_clbits), inplace=True)
        measured = [] if bare else [self._ends[qubit] for qubit in self._measured]
        waits = self.feed_forward and not bare  # For the other qubits to be read first.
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
        if "delay" in target and not self.device.is_ideal:
            circuit = clock.with_idle_time(circuit)
        if corrected:
            self._correct(circuit, outputs)
        if waits:
            _append_gates(circuit, inverse(rotation), outputs)
            circuit.measure(outputs, results)
        return circuit, 1 + next(i for i, gate in enumerate(circuit.data) if gate.name == "barrier")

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
        turn = tuple(image(ONE_QUBIT_GATES[name], letter) for letter in turn)
    for qubit in qubits:
        append_native(circuit, turn, qubit)
