"""One link of a user's circuit on its chain: its timed gates, its noise and its corrections."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit, transpile
from qiskit.circuit import Clbit

from ..._circuits import numbered
from ...circuits.encoders import append
from ...circuits.link import Link
from ...codes.stream import Stream
from ...decoding.decoder import Decoder
from ...decoding.window import WindowDecoder
from ...errors import ApproximationWarning, BackendError, ChannelError, warn
from ...noise.gate_noise import GateNoise
from ...noise.inline import InlineError, Noise
from ...noise.placement import Placement
from ...simulation.engines import NoisyCircuit
from ...synthesis.lowering import Instruction, inverse, rotations
from ..corrections import Corrections
from ..link import DeviceLink, DeviceOptions
from ..native import append_gates, in_native_gates
from ..prebuilt import Prebuilt
from ..timing import Clock
from .target import WorkingPart

MAX_DELAY = 1.0
# A device does things that its calibration data rule out, and a simulator has no data at all.
_LEAST_NOISE = Noise(np.array([1 - 3e-5, 1e-5, 1e-5, 1e-5]))


def seconds_waited(channel: QuantumCircuit, clock: Clock) -> float:
    """How long a qubit idles in the channel, on average."""
    delays = [clock.seconds(step.operation) for step in channel.data if step.name == "delay"]
    if not all(seconds is not None and seconds <= MAX_DELAY for seconds in delays):
        raise ChannelError(
            f"a delay in the channel must be a fixed time of at most {MAX_DELAY:g} second; mind "
            "its unit, as in Delay(20, 'us')"
        )
    return float(sum(filter(None, delays)) / channel.num_qubits)


class ChainLink:
    """A link whose channel is a circuit, with the encoder of ``line``, on a chain of qubits.

    Attributes:
        body: The link with its idle time, up to the measurement of its checks.
        data_wait: Whether the logical qubits wait for that, to be corrected in the circuit.
    """

    def __init__(
        self,
        link: Link,
        line: Stream,
        part: WorkingPart,
        chain: Sequence[int],
        options: DeviceOptions,
        window: int,
    ) -> None:
        self.link, self._line, self._part, self._window = link, line, part, window
        is_mid = options.reads_mid_circuit(link, is_corrected=link.decoder is not None)
        self.on_device = laid = DeviceLink(
            Link(line, None, receiver=link.receiver), part.device, chain, is_mid
        )
        self.data_wait = options.feed_forward and link.decoder is not None
        clock, circuit = Clock(part.device, options.decoupling), laid.blank()
        circuit.barrier(laid.inputs)
        laid.send(circuit, lambda sent: self._append_channel(sent, clock))
        self.ticks = clock.span(circuit)
        laid.read(circuit, data_wait=self.data_wait)
        if self.data_wait:
            self.ticks = clock.span(circuit)
        self.body = clock.with_idle_time(circuit)

    def _append_channel(self, circuit: QuantumCircuit, clock: Clock) -> None:
        """The channel's gates as they stand. Qubits that no coupler joins meet, and go back."""
        channel, device = self.link.channel, self._part.device
        assert isinstance(channel, QuantumCircuit)
        if set(channel.count_ops()) - {"delay", "barrier"}:
            names = ["rz", "sx", "x", "cx", "id", "reset", "delay"]
            channel = transpile(
                channel, basis_gates=names, optimization_level=0, qubits_initially_zero=False
            )
        for step, qubits in numbered(channel, self.on_device.chain):
            if step.name == "cx":
                path = qubits if device.is_ideal else self._part.path(*qubits)
                swaps: list[Instruction] = [
                    ("swap", pair) for pair in itertools.pairwise(path[:-1])
                ]
                gates = [*swaps, ("cx", tuple(path[-2:])), *reversed(swaps)]
                routed = append(circuit.copy_empty_like(), gates)
                circuit.compose(in_native_gates(routed, device), inplace=True)
            elif step.name in device.target and step.name != "barrier":
                circuit.append(clock.on_grid(step).operation, qubits)
            elif step.name not in ("id", "barrier"):
                raise BackendError(f"the channel has a {step.name}, and the backend has none")

    def noisy(self, noise: GateNoise, *, for_decoder: bool = False) -> QuantumCircuit:
        """The body with its errors inline. The channel's gates count as errors, twirled."""
        noisy, chain = self.on_device.blank(), self.on_device.chain
        extra = [(_LEAST_NOISE, (qubit,)) for qubit in range(len(chain))] * for_decoder
        barriers = 0
        for step in Placement(noise).as_written(self.body).data:
            barriers += step.name == "barrier"
            if barriers != 2 or step.name == "inline_error":
                noisy._append(step)
            elif step.name == "barrier":
                for error, qubits in (*self.link.errors, *extra):
                    noisy.append(InlineError(error), [chain[q] for q in qubits], copy=False)
        return noisy

    @cached_property
    def corrections(self) -> Corrections | None:
        """The rules of the link's decoder."""
        decoder, detectors = self.link.decoder, self.on_device.detectors
        if isinstance(decoder, str):
            models = [self._sent_in(basis).error_model() for basis in "ZX"]
            return Corrections.fit(detectors, models, self._window)
        if not isinstance(decoder, Decoder):
            return None
        if not isinstance(decoder, WindowDecoder):
            warn(
                ApproximationWarning,
                f"a device holds only lookup tables, so a WindowDecoder of that channel stands in "
                f"for the {type(decoder).__name__}. A decoder given by name would know the "
                "calibration data",
            )
        window = getattr(decoder, "window", self._window)
        return Corrections(
            detectors, *WindowDecoder(self._line, decoder.channel, window=window).rules
        )

    def _sent_in(self, basis: str) -> NoisyCircuit:
        """The noisy link between a perfect preparation and a perfect measurement."""
        laid, rotation = self.on_device, rotations(basis, [0])
        circuit = laid.blank()
        append_gates(circuit, rotation, laid.inputs)
        circuit.compose(self.noisy(self._part.noise, for_decoder=True), inplace=True, copy=False)
        append_gates(circuit, inverse(rotation), laid.outputs)
        results = [[circuit.num_clbits + i] for i in range(len(laid.outputs))]
        circuit.add_register(ClassicalRegister(len(results), "data"))
        circuit.measure(laid.outputs, circuit.cregs[-1])
        return NoisyCircuit(circuit, laid.detectors, results)


class PlacedLink(Prebuilt):
    """One use of a `ChainLink`. ``readers`` are those of its `PendingLink`."""

    def __init__(self, laid: ChainLink, readers: list[list[Clbit]] | None) -> None:
        super().__init__(laid.body, laid.on_device.inputs, laid.on_device.outputs, laid.ticks)
        self.laid, self.readers = laid, readers
