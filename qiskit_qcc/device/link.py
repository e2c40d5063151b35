"""A link on a device's own qubits and gates, for experiments and for users' circuits alike."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from ..circuits.assembly import assemble
from ..circuits.link import Link
from ..codes.block import Block
from ..codes.stream import Stream
from ..errors import BackendError, QCCError, check_type
from ..noise.channel import PauliChannel
from ..noise.instructions import MID_CIRCUIT
from ..noise.targets import target_of
from .layout import ChainWeights, Device
from .native import lay_out
from .prediction import best_variant, chain_weights, ring_for


class DeviceOptions(NamedTuple):
    """The options of a link that only a device has."""

    feed_forward: bool
    decoupling: bool
    mid_circuit_measure: bool

    def reads_mid_circuit(self, link: Link, *, is_corrected: bool) -> bool:
        """Whether a link's checks get the shorter readout, since the data have to outlast them."""
        data_wait = link.receiver == "ancilla" or (self.feed_forward and is_corrected)
        return self.mid_circuit_measure and data_wait


def wants_mid_circuit_measure(given: bool | None, backend: BackendV2 | Target) -> bool:
    """The value of that option. By default a real device gets the measurement where it has it."""
    check_type(given, bool | np.bool_ | int | None, "True or False for mid_circuit_measure")
    if given and MID_CIRCUIT not in target_of(backend):
        raise BackendError(
            f"the backend has no mid-circuit measurement, {MID_CIRCUIT}: leave "
            "mid_circuit_measure out"
        )
    return is_real(backend) if given is None else bool(given)


class Line(NamedTuple):
    """A stream with the line encoder that suits a device, and what counts in its chain."""

    stream: Stream
    weights: ChainWeights


def check_terminated(stream: Block, user: str) -> Stream:
    """Return a stream that can lie on a chain."""
    if not isinstance(stream, Stream) or stream.tail_biting:
        raise QCCError(f"{user} needs a terminated Stream, which can lie on a chain of qubits")
    return stream


def check_fits(stream: Stream, target: Target) -> None:
    """Refuse a stream that has more qubits than the device."""
    if stream.num_qubits > (target.num_qubits or 0):
        raise BackendError(
            f"the stream needs {stream.num_qubits} qubits, and the backend has {target.num_qubits}"
        )


def choose_line(
    stream: Stream,
    device: Device,
    unencodes: bool,
    channel: PauliChannel,
    delay: float,
    is_mid_circuit: bool,
) -> Line:
    """Of the equally short line encoders, the one with the fewest predicted errors.

    A line stream keeps its data qubits, and one with a ``variant`` is used as it is.
    """
    ring = ring_for(stream, device, channel, delay) if unencodes else None
    is_line = stream.connectivity == "line"
    line = stream if is_line else replace(stream, connectivity="line", variant=0)
    if ring and not line.variant:
        line = best_variant(line, ring, same_data=is_line)[1]
    is_check = ~np.isin(np.arange(line.num_qubits), line.data_qubits)
    weights = chain_weights(line, ring, unencodes, delay)
    return Line(line, weights._replace(is_mid_circuit=is_check & (unencodes and is_mid_circuit)))


def is_real(backend: BackendV2 | Target) -> bool:
    """Whether a job on this backend leaves the machine. A bare target may well end up on Aer."""
    modules = [kind.__module__ for kind in type(backend).__mro__]
    is_local = any("fake_provider" in name or name.startswith("qiskit_aer") for name in modules)
    return hasattr(backend, "run") and not is_local


class DeviceLink:
    """The sender and the receiver of a line stream, in native gates on a chain.

    With ``is_mid_circuit``, the checks are read with the device's shorter measurement.

    Attributes:
        chain: The physical qubit of each qubit of the stream.
        inputs, outputs: Where each logical qubit is before the link, and after it.
        ends: Where each qubit of the receiver ends.
        freed: The qubits that un-encoding frees, if the syndrome is read from those.
        detectors: For each detector, the bits of the register ``checks`` that make it up.
    """

    def __init__(
        self, link: Link, device: Device, chain: Sequence[int], is_mid_circuit: bool
    ) -> None:
        self._is_mid_circuit = is_mid_circuit
        self.stream, self.device, self.chain = link.stream, device, list(chain)
        stream, assembly = link.stream, assemble(link, ancillas=None)
        self.detectors, qubits = assembly.detectors, list(chain)
        checks = ClassicalRegister(assembly.receiver.num_clbits, "checks")
        back = QuantumCircuit(QuantumRegister(assembly.receiver.num_qubits), checks)
        back.compose(assembly.receiver, inplace=True)
        freed: list[int] = []
        if link.receiver == "ancilla":
            rows = map(stream.parts.checks.terms, range(stream.num_stabilizers))
            supports = ([chain[qubit] for qubit, _ in row] for row in rows)
            qubits += device.ancillas_near(supports, chain, is_mid_circuit)
        else:
            # The freed qubits are read last, together with the data.
            freed = stream.parts.ancillas.tolist()
            back.data = [step for step in back.data if step.name != "measure"]
        self._back, self.ends = lay_out(back, device, qubits)
        self._front = lay_out(assembly.sender, device, chain)[0]
        self.inputs = [chain[qubit] for qubit in stream.data_qubits]
        self.outputs = [self.ends[qubit] for qubit in stream.data_qubits]
        self.freed = [self.ends[qubit] for qubit in freed]

    def blank(self, *, checks: bool = True) -> QuantumCircuit:
        """An empty circuit on the device's qubits, with the register ``checks`` or without."""
        return QuantumCircuit(*self._back.qregs, *(self._back.cregs if checks else ()))

    def send(self, circuit: QuantumCircuit, channel: Callable[[QuantumCircuit], None]) -> None:
        """Append the sender, what ``channel`` appends between two barriers, and the receiver."""
        circuit.compose(self._front, inplace=True)
        circuit.barrier(self.chain)
        channel(circuit)
        circuit.barrier(self.chain)
        circuit.compose(self._back, clbits=range(self._back.num_clbits), inplace=True)

    def read(self, circuit: QuantumCircuit, *, data_wait: bool) -> None:
        """Measure the freed qubits. With ``data_wait``, the logical qubits wait for that."""
        # The device reads all qubits out together, so the quick ones wait for the slow.
        circuit.barrier(*self.freed, *self.outputs)
        if self.freed:
            circuit.measure(self.freed, range(len(self.freed)))
        if data_wait:
            circuit.barrier(*self.ends)
        if self._is_mid_circuit:
            self.device.shorten_readouts(circuit)
