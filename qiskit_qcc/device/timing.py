"""When each gate runs on a device, how long each qubit idles, and its dynamical decoupling.

Qiskit's scheduling passes refuse conditionals, and a device that reports no time step.
"""

from __future__ import annotations

import math
import numbers
from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay, Operation
from qiskit.circuit.classical import expr

from .._circuits import numbered
from ..circuits.for_aer.blocks import bits_of, blocks_of
from ..noise.gate_noise import seconds_of
from ..noise.instructions import measures
from .layout import Device
from .prebuilt import NAME

# An instruction and its physical qubits.
_Placed = tuple[CircuitInstruction, tuple[int, ...]]


class Clock:
    """A device's times in whole ticks: its own time step, or a nanosecond if it has none.

    Attributes:
        unit: The name of a tick, as a delay takes it.
        grid: Instructions start at multiples of this many ticks.
    """

    def __init__(self, device: Device, decoupling: bool) -> None:
        self._device, self._decoupling, target = device, decoupling, device.target
        self._target, self._tick = target, target.dt or 1e-9
        self.unit = "dt" if target.dt else "ns"
        self.grid = math.lcm(target.granularity, target.pulse_alignment, target.acquire_alignment)

    def delay(self, seconds: float) -> int:
        """The nearest delay that the device allows."""
        return max(round(seconds / self._tick / self.grid) * self.grid, self._target.min_length)

    def seconds(self, delay: Delay) -> float | None:
        """How long a delay is. None if it is a parameter or a stretch."""
        return seconds_of(delay, self._tick) if isinstance(delay.duration, numbers.Real) else None

    def on_grid(self, step: CircuitInstruction) -> CircuitInstruction:
        """A delay as the nearest that the device allows. Other instructions stay."""
        seconds = self.seconds(step.operation) if step.name == "delay" else None
        return step.replace(operation=Delay(self.delay(seconds), self.unit)) if seconds else step

    def duration(self, name: str, qubits: tuple[int, ...]) -> int:
        """How long an instruction takes."""
        known = self._target[name].get(qubits) if name in self._target else None
        return round((getattr(known, "duration", None) or 0) / self._tick)

    def span(self, circuit: QuantumCircuit, qubits: Sequence[int] | None = None) -> int:
        """How long a circuit takes. ``qubits`` are the physical ones of a block."""
        return -min(self._starts(list(numbered(circuit, qubits or None))), default=0)

    def with_idle_time(self, circuit: QuantumCircuit, *, is_users: bool = False) -> QuantumCircuit:
        """Run each gate as late as possible, and spell out as delays how long each qubit idles.

        A qubit gets none before its first gate or barrier, nor once a link is done with it. If the
        circuit ``is_users``, its own delays are not decoupled, and its measured qubits live on.
        Idle time that a stretch of the user's can fill is left to that.
        """
        if self._device.is_ideal or "delay" not in self._target:
            return circuit
        steps, timed = list(numbered(circuit)), circuit.copy_empty_like()
        free_since: dict[int, int] = {}
        timing = zip(steps, self._starts(steps), _leads_to_stretch(steps), strict=True)
        for (step, qubits), start, is_filled in timing:
            length = self._length(step, qubits)
            for qubit in qubits:
                if not is_filled:
                    self._wait(timed, qubit, start - free_since.get(qubit, start))
                free_since[qubit] = start + length
                if step.name == NAME:
                    is_done = qubit not in step.operation.outputs
                else:
                    is_done = not is_users and measures(step.operation)
                if is_done:
                    del free_since[qubit]
            if step.name == "delay" and length:
                self._wait(timed, qubits[0], length, echo=not is_users)
            else:
                timed._append(step)
        return timed

    def _starts(self, steps: Sequence[_Placed]) -> list[int]:
        """The latest start of each instruction. Time counts up to 0, where the circuit ends."""
        needed_at: dict[object, int] = {}
        starts = []
        for step, qubits in reversed(steps):
            bits = list(bits_of([step]))
            end = min((needed_at.get(bit, 0) for bit in bits), default=0)
            starts.append((end - self._length(step, qubits)) // self.grid * self.grid)
            needed_at.update(dict.fromkeys(bits, starts[-1]))
        return starts[::-1]

    def _wait(self, circuit: QuantumCircuit, qubit: int, ticks: int, echo: bool = True) -> None:
        """Let a qubit idle. A long time is decoupled by X after one and three quarters of it."""
        pulse = -(-self.duration("x", (qubit,)) // self.grid) * self.grid
        quarter = (ticks - 2 * pulse) // 4 // self.grid * self.grid
        has_room = quarter >= self._target.min_length
        if (
            echo
            and self._decoupling
            and has_room
            and self._device.is_worth_decoupling(qubit, ticks * self._tick)
        ):
            slack = pulse - self.duration("x", (qubit,))
            circuit.delay(quarter, qubit, self.unit)
            circuit.x(qubit)
            circuit.delay(2 * quarter + slack, qubit, self.unit)
            circuit.x(qubit)
            circuit.delay(ticks - 3 * quarter - 2 * pulse + slack, qubit, self.unit)
        elif ticks >= self._target.min_length:
            circuit.delay(ticks, qubit, self.unit)

    def _length(self, step: CircuitInstruction, qubits: tuple[int, ...]) -> int:
        if step.name == NAME:
            return int(step.operation.ticks)
        if step.name == "delay":
            # Only a parameter or a stretch is not in ticks by now, and its length is not known.
            is_in_ticks = step.operation.unit == self.unit and isinstance(step.params[0], int)
            return step.params[0] if is_in_ticks else 0
        if blocks := blocks_of(step):
            return max(self.span(block, qubits) for block in blocks)
        return self.duration(step.name, qubits)


def is_stretched(operation: Operation) -> bool:
    """Whether this is a delay whose length the device's scheduler is to find."""
    duration = operation.duration if isinstance(operation, Delay) else None
    return isinstance(duration, expr.Expr) and any(
        isinstance(name, expr.Stretch) for name in expr.iter_identifiers(duration)
    )


def _leads_to_stretch(steps: Sequence[_Placed]) -> list[bool]:
    """For each instruction: does a stretch come on its qubit, before that meets another wire?"""
    ahead: set[int] = set()
    leads = []
    for step, qubits in reversed(steps):
        if len(list(bits_of([step]))) > 1 or step.name == NAME:
            ahead.difference_update(qubits)
        elif is_stretched(step.operation):
            ahead.update(qubits)
        leads.append(not ahead.isdisjoint(qubits))
    return leads[::-1]
