"""From a Clifford circuit to a device's own instructions, keeping every angle exactly Clifford.

Qiskit's optimization levels would leave angles that drift from multiples of pi/2, or are none, and
no stabilizer simulator could then run the circuit.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Sequence
from functools import cache

import rustworkx as rx
from qiskit import QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import CircuitInstruction, Measure
from qiskit.circuit.library import U1Gate, U2Gate, U3Gate
from qiskit.transpiler import CouplingMap, PassManager
from qiskit.transpiler.passes import SabreLayout, SabreSwap

from .._circuits import gate_list, numbered, with_each_replaced
from ..algebra.words import X, Y, Z
from ..errors import BackendError
from ..synthesis.lowering import IDENTITY, ONE_QUBIT_GATES, Basis, Instruction, then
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
                heapq.heappush(queue, (cost + price, then(basis, action), str(longer), longer))
    return found


def lay_out(
    circuit: QuantumCircuit, device: Device, qubits: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """Put a circuit on the given physical qubits, with swaps only where gates are not coupled.

    Return it in native gates, with the physical qubit on which each of its qubits ends.
    """
    placed, ends = routed(circuit, device, qubits)
    return in_native_gates(placed, device), ends


def routed(
    circuit: QuantumCircuit, device: Device, qubits: Sequence[int]
) -> tuple[QuantumCircuit, list[int]]:
    """The same in the circuit's own gates, and swaps."""
    placed = QuantumCircuit(QuantumRegister(device.size, "q"), *circuit.cregs)
    placed.compose(circuit, qubits, inplace=True)
    if device.is_ideal:
        return placed, list(qubits)
    coupling = _coupling_map(device)

    def attempt(seed: int) -> tuple[float, QuantumCircuit, list[int]]:
        router = PassManager([SabreSwap(coupling, "decay", seed=seed, trials=4)])
        result = router.run(placed)
        final = router.property_set["final_layout"]
        return _faults(result, device), result, [final[placed.qubits[qubit]] for qubit in qubits]

    _, best, ends = min(map(attempt, range(_ROUTING_TRIES)), key=lambda option: option[0])
    return placed.copy_empty_like().compose(best), ends


def first_layout(circuit: QuantumCircuit, device: Device) -> list[int]:
    """Where the qubits of a circuit that needs swaps start: the best of some layouts by Sabre."""
    coupling = _coupling_map(device)
    working = max(map(list, rx.weakly_connected_components(coupling.graph)), key=len)
    working.sort()
    if circuit.num_qubits > len(working):
        raise BackendError(
            f"the circuit needs {circuit.num_qubits} connected qubits, and the working couplers of "
            f"the backend connect only {len(working)}"
        )
    coupling = coupling.reduce(working)

    def attempt(seed: int) -> tuple[float, list[int]]:
        chooser = PassManager(
            [SabreLayout(coupling, seed=seed, swap_trials=4, layout_trials=8, skip_routing=True)]
        )
        chooser.run(circuit)
        qubits = [working[chooser.property_set["layout"][qubit]] for qubit in circuit.qubits]
        readouts = sum(device.holding_cost(qubit, device.readout_seconds()) for qubit in qubits)
        return _faults(routed(circuit, device, qubits)[0], device) + readouts / 2, qubits

    return min(map(attempt, range(_ROUTING_TRIES)))[1]


def _coupling_map(device: Device) -> CouplingMap:
    """The working couplers, in both directions."""
    coupling = CouplingMap([(a, b) for a, near in enumerate(device.couplers) for b in near])
    for qubit in range(coupling.size(), device.size):
        coupling.add_physical_qubit(qubit)
    return coupling


def _faults(circuit: QuantumCircuit, device: Device) -> float:
    """About the faults to expect in the two-qubit gates of a routed circuit."""
    pairs = ((name, *qubits) for name, qubits in gate_list(circuit) if len(qubits) == 2)
    return sum(
        (device.couplers[a][b] + 1e-3) * (3 if name == "swap" else 1) for name, a, b in pairs
    )


def in_native_gates(circuit: QuantumCircuit, device: Device) -> QuantumCircuit:
    """Give each coupler its own gate and direction, and merge the one-qubit gates in between."""
    native = circuit.copy_empty_like()
    pending = dict.fromkeys(range(circuit.num_qubits), IDENTITY)

    def write(step: CircuitInstruction, qubits: Sequence[int]) -> None:
        if action := _one_qubit_action(step):
            pending[qubits[0]] = then(pending[qubits[0]], action)
            return
        for qubit in qubits:
            append_native(native, pending[qubit], qubit)
            pending[qubit] = IDENTITY
        native.append(step.operation, qubits, step.clbits)

    for step, qubits in numbered(circuit):
        if len(qubits) == 1 or step.name == "barrier":
            write(step, qubits)
            continue
        translated = two_qubit_gate(step.name, *device.gate_between(*qubits))
        for part, own in numbered(translated, qubits):
            write(part, own)
    for qubit, clifford in pending.items():
        append_native(native, clifford, qubit)
    return native


def _one_qubit_action(step: CircuitInstruction) -> Basis | None:
    """What a one-qubit gate does to X, Y and Z. None for any other instruction."""
    if step.name == "rz":
        return _NATIVE[round(2 * step.params[0] / math.pi) % 4][0]
    return _NATIVE["sx"][0] if step.name == "sx" else ONE_QUBIT_GATES.get(step.name)


@cache
def two_qubit_gate(name: str, native: str, backward: bool) -> QuantumCircuit:
    """A gate on the qubits 0 and 1, for a coupler that runs ``native`` one way only."""
    circuit = QuantumCircuit(2)
    getattr(circuit, name)(0, 1)
    return transpile(
        circuit,
        basis_gates=["rz", "sx", "x", native],
        coupling_map=CouplingMap([(1, 0) if backward else (0, 1)]),
        initial_layout=[0, 1],
        optimization_level=0,
    )


def append_native(circuit: QuantumCircuit, clifford: Basis, qubit: object) -> None:
    """Append a one-qubit Clifford as rz, sx and x."""
    for gate in _fewest_pulses()[clifford]:
        if isinstance(gate, int):
            circuit.rz((gate - 4 * (gate == 3)) * math.pi / 2, qubit)
        else:
            getattr(circuit, gate)(qubit)


def append_gates(
    circuit: QuantumCircuit, gates: Sequence[Instruction], qubits: Sequence[int]
) -> None:
    """Apply the product of some one-qubit gates to each of ``qubits``, in the fewest pulses."""
    turn = IDENTITY
    for name, _ in gates:
        turn = then(turn, ONE_QUBIT_GATES[name])
    for qubit in qubits:
        append_native(circuit, turn, qubit)


def in_old_names(circuit: QuantumCircuit) -> QuantumCircuit:
    """The circuit with u1, u2 and u3 for rz, sx and x, pulse for pulse."""
    fixed = {"sx": U2Gate(-math.pi / 2, math.pi / 2), "x": U3Gate(math.pi, 0, math.pi)}

    def renamed(step: CircuitInstruction) -> CircuitInstruction:
        gate = U1Gate(*step.params) if step.name == "rz" else fixed.get(step.name, step.operation)
        return step.replace(operation=gate)

    return with_each_replaced(circuit, renamed)


def measure_first(circuit: QuantumCircuit, qubit: int) -> None:
    """Begin a circuit of bare qubits by reading one, which is still in |0>, into bit 0.

    Under Kraus noise, Aer 0.18 is wrong if one batch has a circuit that it runs as a state vector,
    and later one that it runs as a density matrix. This makes it take a state vector again.
    """
    step = CircuitInstruction(Measure(), [circuit.qubits[qubit]], circuit.clbits[:1])
    circuit.data.insert(0, step)
