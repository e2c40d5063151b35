"""The working part of a device, as a target for Qiskit's passes and as a graph for ours."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray
from qiskit import QuantumRegister
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.circuit.library import CXGate
from qiskit.transpiler import InstructionProperties, Target

from ...circuits.for_aer.blocks import Steps
from ...errors import BackendError, warn
from ...noise.calibration import OLD_NAMES, TWO_QUBIT_GATES, Calibration
from ...noise.gate_noise import GateNoise
from ...noise.instructions import standard_names, standard_steps
from ...noise.targets import copy_of
from .. import prebuilt
from ..layout import Device
from . import top_level_links

# All that a simulator is asked to do. Some of its other gates it gets wrong.
_ON_SIMULATORS = ("rz", "sx", "x", "id", "measure", "reset", "delay", "if_else")
# One faulty step of a user's qubit is taken to cost as much as this many two-qubit gates.
_GATES_PER_STEP = 3
# One gate on a poor coupler costs as much as this many usual steps.
_POOR_STEPS = 2


class WorkingPart:
    """The largest set of working qubits that working couplers join.

    Attributes:
        qubits: Those qubits.
        graph: Node i is ``qubits[i]``.
        register, numbers: All qubits of the device as a circuit has them, and their numbers.
    """

    def __init__(self, calibration: Calibration, most: int) -> None:
        self.calibration, self.device = calibration, Device(calibration, most)
        whole = rx.PyGraph(multigraph=False)
        whole.add_nodes_from(range(self.device.size))
        whole.add_edges_from(
            [
                (a, b, cost)
                for a, near in enumerate(self.device.couplers)
                for b, cost in near.items()
            ]
        )
        if self.device.is_ideal:
            self.graph = whole
        elif whole.num_edges():
            parts = [sorted(part) for part in rx.connected_components(whole)]
            self.graph = whole.subgraph(max(parts, key=len))
        else:
            raise BackendError("the backend's calibration data show no working coupler")
        self.qubits: list[int] = list(self.graph.nodes())
        self.register = QuantumRegister(self.device.size, "q")
        self.numbers = {qubit: i for i, qubit in enumerate(self.register)}

    @cached_property
    def noise(self) -> GateNoise:
        """The device's Pauli noise."""
        return self.calibration.pauli_noise()

    @cached_property
    def distances(self) -> NDArray[np.float64]:
        """The couplers between any two qubits of the device. Infinite outside of this part."""
        distances = np.full((self.device.size,) * 2, np.inf)
        distances[np.ix_(self.qubits, self.qubits)] = rx.distance_matrix(self.graph)
        return distances

    @cached_property
    def step_cost(self) -> float:
        """Roughly the errors of moving a qubit over one coupler."""
        return _GATES_PER_STEP * max(self.device.medians()[0], 1e-4)

    @cached_property
    def good_graph(self) -> rx.PyGraph:
        """The graph without those poor couplers that there is a way around."""
        graph = self.graph.copy()
        for a, b, cost in sorted(graph.weighted_edge_list(), key=lambda edge: -edge[2]):
            if cost > _POOR_STEPS * self.step_cost:
                graph.remove_edge(a, b)
                if not rx.has_path(graph, a, b):
                    graph.add_edge(a, b, cost)
        return graph

    def gate_cost(self, a: int, b: int) -> float:
        """The error of a gate on that coupler, and of making the other qubits wait for it."""
        return self.device.couplers[a].get(b, 0) + self.step_cost / _GATES_PER_STEP

    def cost_of(self, step: CircuitInstruction) -> float:
        """The same for an instruction of a routed circuit."""
        if len(step.qubits) != 2 or step.name == "barrier":
            return 0
        a, b = (self.numbers[qubit] for qubit in step.qubits)
        return (3 if step.name == "swap" else 1) * self.gate_cost(a, b)

    def available(self, step: CircuitInstruction, qubits: Sequence[int]) -> Steps:
        """An instruction, or standard ones for one of IBM's own that those qubits lack."""
        if not (names := standard_names(step.operation)) or self.device.works(step.name, *qubits):
            return [step]
        warn(
            UserWarning,
            f"the backend has no working {step.name} on qubit {qubits[0]}, so it is replaced by "
            f"{' and '.join(names)}",
        )
        return standard_steps(step)

    def path(self, start: int, end: int) -> list[int]:
        """A shortest way between two qubits, with both."""
        path = [start]
        while path[-1] != end:
            path.append(min(self.device.couplers[path[-1]], key=self.distances[end].__getitem__))
        return path

    def target(self, *, compact: bool = False, only_good: bool = False) -> Target:
        """The working instructions, and ours. If ``compact``, qubit i of it is ``qubits[i]``."""
        graph = self.good_graph if only_good else self.graph
        couplers = {(self.qubits[a], self.qubits[b]) for a, b in graph.edge_list()}
        couplers |= {(b, a) for a, b in couplers}
        usable = couplers | {(qubit,) for qubit in self.qubits}
        whole = self.device.target
        kept: Sequence[int] = self.qubits if compact else range(whole.num_qubits)
        numbers = {qubit: i for i, qubit in enumerate(kept)}
        instructions: dict[str, Any] = {}
        for name in filter(self._is_wanted, sorted(whole.operation_names)):
            if self.device.is_ideal or None in whole[name]:
                instructions[name] = None
            elif working := {
                tuple(numbers[qubit] for qubit in qubits): properties
                for qubits, properties in whole[name].items()
                if qubits in usable and self.device.works(name, *qubits)
            }:
                instructions[name] = working
        target = copy_of(whole, instructions, kept)
        if self.is_mixed:
            pairs = {
                (numbers[a], numbers[b]): InstructionProperties(error=min(self.gate_cost(a, b), 1))
                for a, b in sorted(couplers)
            }
            target.add_instruction(CXGate(), pairs)
        target.add_instruction(top_level_links.PendingLink, name=top_level_links.NAME)
        target.add_instruction(prebuilt.Prebuilt, name=prebuilt.NAME)
        return target

    @cached_property
    def is_mixed(self) -> bool:
        """Whether couplers differ in their gates. Qiskit fails on that, so it gets cx alone."""
        whole = self.device.target
        kinds = [
            set(map(frozenset, whole[n]))
            for n in TWO_QUBIT_GATES
            if n in whole and None not in whole[n]
        ]
        return any(pairs != kinds[0] for pairs in kinds)

    def _is_wanted(self, name: str) -> bool:
        if self.is_mixed and name in TWO_QUBIT_GATES:
            return False
        if self.device.is_ideal:
            return name in (*_ON_SIMULATORS, self.device.gate_between(0, 1)[0])
        if self.calibration.has_old_names and name in OLD_NAMES.values():
            return False
        # A simulator that imitates a device lists its own instructions too.
        operation = self.device.target.operation_from_name(name)
        is_everywhere = None in self.device.target[name]
        return not is_everywhere or name in _ON_SIMULATORS or isinstance(operation, Gate)
