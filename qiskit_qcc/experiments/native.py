"""From a Clifford circuit to a device's own instructions, keeping every angle exactly Clifford.

Qiskit's optimization levels would leave angles that drift from multiples of pi/2, or are none, and
no stabilizer simulator could then run the circuit.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from functools import cache

from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.transpiler import CouplingMap, PassManager, Target
from qiskit.transpiler.passes import (
    ALAPScheduleAnalysis,
    ConstrainedReschedule,
    PadDelay,
    SabreSwap,
)

from ..algebra.words import X, Y, Z
from ..encoding.lowering import IDENTITY, ONE_QUBIT_GATES, Basis, image
from .layout import Device

_ROUTING_TRIES = 8
# Each native gate as a number of quarter turns about Z, or by name, and its cost in pulses.
_NATIVE: dict[int | str, tuple[Basis, float]] = {
    0: (IDENTITY, 0.01),
    1: (ONE_QUBIT_GATES["s"], 0.01),
    2: (ONE_QUBIT_GATES["z"], 0.01),
    3: (ONE_QUBIT_GATES["sdg"], 0.01),
    "x": (ONE_QUBIT_GATES["x"], 1),
    "sx": ((X, Z, -Y), 1),
}


@cache
def _fewest_pulses() -> dict[Basis, tuple[int | str, ...]]:
    """The cheapest native gates for each one-qubit Clifford."""
    found: dict[Basis, tuple[int | str, ...]] = {}
    queue: list[tuple[float, Basis, str, tuple[int | str, ...]]] = [(0, IDENTITY, "", ())]
    while queue:
        cost, basis, _, gates = heapq.heappop(queue)
        if basis not in found:
            found[basis] = gates
            for gate, (action, price) in _NATIVE.items():
                longer = (*gates, gate)
                heapq.heappush(
                    queue,
                    (cost + price, tuple(image(action, p) for p in basis), str(longer), longer),
                )
    return found


def lay_out(
    circuit: QuantumCircuit, device: Device, qubits: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """Put a circuit on the given physical qubits, with swaps only where gates are not coupled.

    Return it in native gates, with the physical qubit on which each of its qubits ends.
    """
    placed = QuantumCircuit(QuantumRegister(device.size, "q"), *circuit.cregs)
    placed.compose(circuit, qubits, inplace=True)
    gates = ["rz", "sx", "x", device.gate]
    if device.is_ideal:
        return _merge_one_qubit_gates(
            transpile(placed, basis_gates=gates, optimization_level=0)
        ), list(qubits)
    edges = [(a, b) for a, b in device.target[device.gate] if b in device.couplers[a]]
    coupling = CouplingMap(edges)
    for qubit in range(coupling.size(), device.size):
        coupling.add_physical_qubit(qubit)

    def routed(seed: int) -> tuple[float, QuantumCircuit, list[int]]:
        router = PassManager([SabreSwap(coupling, "decay", seed=seed, trials=4)])
        result = router.run(placed)
        pairs = [
            (g.name, *(result.find_bit(q).index for q in g.qubits))
            for g in result.data
            if len(g.qubits) == 2
        ]
        faults = sum(
            (device.couplers[a][b] + 1e-3) * (3 if name == "swap" else 1) for name, a, b in pairs
        )
        final = router.property_set["final_layout"]
        return faults, result, [final[placed.qubits[qubit]] for qubit in qubits]

    _, best, ends = min(map(routed, range(_ROUTING_TRIES)), key=lambda option: option[0])
    plain = placed.copy_empty_like().compose(best)
    native = transpile(
        plain,
        basis_gates=gates,
        coupling_map=coupling,
        optimization_level=0,
    )
    return _merge_one_qubit_gates(native), ends


def _merge_one_qubit_gates(circuit: QuantumCircuit) -> QuantumCircuit:
    merged = QuantumCircuit(*circuit.qregs, *circuit.cregs)
    pending = dict.fromkeys(circuit.qubits, IDENTITY)

    def flush(qubits: Sequence[object]) -> None:
        for qubit in qubits:
            append_native(merged, pending[qubit], qubit)
            pending[qubit] = IDENTITY

    for gate in circuit.data:
        if gate.name in ("rz", "sx", "x"):
            action = _NATIVE[round(2 * gate.params[0] / math.pi) % 4 if gate.params else gate.name][
                0
            ]
            pending[gate.qubits[0]] = tuple(
                image(action, letter) for letter in pending[gate.qubits[0]]
            )
        else:
            flush(gate.qubits)
            merged.append(gate)
    flush(circuit.qubits)
    return merged


def append_native(circuit: QuantumCircuit, clifford: Basis, qubit: object) -> None:
    """Append a one-qubit Clifford as rz, sx and x."""
    for gate in _fewest_pulses()[clifford]:
        if isinstance(gate, int):
            circuit.rz((gate - 4 * (gate == 3)) * math.pi / 2, qubit)
        else:
            getattr(circuit, gate)(qubit)


def with_idle_time(circuit: QuantumCircuit, target: Target) -> QuantumCircuit:
    """Run each gate as late as possible, and spell out as delays how long each qubit waits.

    A qubit that is still in |0>, or has been measured for the last time, gets none.
    """
    timed = all(
        getattr(properties, "duration", None) is not None
        for name in set(circuit.count_ops()) - {"barrier", "delay"}
        for properties in target[name].values()
    )
    if not (timed and target.dt and "delay" in target.operation_names):
        return circuit
    passes = [
        ALAPScheduleAnalysis(target=target),
        ConstrainedReschedule(target=target),
        PadDelay(target=target),
    ]
    padded = PassManager(passes).run(circuit)
    result = circuit.copy_empty_like()
    resting = set(padded.qubits)
    for gate in padded.data:
        if gate.name == "delay" and (
            gate.qubits[0] in resting or gate.params[0] < target.min_length
        ):
            continue
        if gate.name == "measure":
            resting.update(gate.qubits)
        elif gate.name not in ("barrier", "delay"):
            resting.difference_update(gate.qubits)
        result.append(gate)
    return result
