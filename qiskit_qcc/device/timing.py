"""When each gate runs on a device, and how long each qubit waits, and the echoes in that time.

Qiskit's scheduling passes refuse a device that reports no time step.
"""

from __future__ import annotations

import math

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from .layout import Device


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

    def duration(self, name: str, qubits: tuple[int, ...]) -> int:
        """How long an instruction takes."""
        return round(self._target[name][qubits].duration / self._tick)

    def with_idle_time(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """Run each gate as late as possible, and spell out as delays how long each qubit waits.

        A qubit gets none before its first gate or barrier, nor between a measurement and its reset.
        """
        index = {qubit: i for i, qubit in enumerate(circuit.qubits)}
        steps = [(step, tuple(index[qubit] for qubit in step.qubits)) for step in circuit.data]
        # Time counts up to 0, where the circuit ends.
        needed_at, starts = [0] * circuit.num_qubits, []
        for step, qubits in reversed(steps):
            latest = min(needed_at[qubit] for qubit in qubits) - self._length(step, qubits)
            starts.append(latest // self.grid * self.grid)
            for qubit in qubits:
                needed_at[qubit] = starts[-1]

        timed = circuit.copy_empty_like()
        free_since: dict[int, int] = {}
        for (step, qubits), start in zip(steps, reversed(starts), strict=True):
            for qubit in qubits:
                waited = start - free_since.get(qubit, start)
                self._wait(timed, qubit, waited)
                free_since[qubit] = start + self._length(step, qubits)
                if step.name.startswith("measure"):
                    del free_since[qubit]
            if step.name == "delay":
                self._wait(timed, qubits[0], step.params[0])
            else:
                timed._append(step)
        return timed

    def _wait(self, circuit: QuantumCircuit, qubit: int, ticks: int) -> None:
        """Let a qubit wait. If that is long, X after one and three quarters of it make an echo."""
        pulse = -(-self.duration("x", (qubit,)) // self.grid) * self.grid
        quarter = (ticks - 2 * pulse) // 4 // self.grid * self.grid
        has_room = quarter >= self._target.min_length
        if (
            self._decoupling
            and has_room
            and self._device.is_worth_an_echo(qubit, ticks * self._tick)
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
        if step.name == "barrier":
            return 0
        return step.params[0] if step.name == "delay" else self.duration(step.name, qubits)
