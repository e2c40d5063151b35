"""Layout and routing around links.

Links cut a circuit into stages. Qiskit routes each stage, and between two of them the qubits that
are sent walk to their places on the link's chain. The first stage is routed backward from there,
so that it needs no such walk.
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import CircuitInstruction, Qubit
from qiskit.circuit.library import IGate, SwapGate
from qiskit.converters import circuit_to_dag
from qiskit.dagcircuit import DAGNode, DAGOpNode
from qiskit.transpiler import PassManager

from ...circuits.for_aer.blocks import extend
from ...circuits.link import Link
from ...errors import BackendError
from ...noise.instructions import measures
from ..timing import is_stretched
from .chains import Chains, Costs
from .links import ChainLink, PlacedLink
from .qubit_tracking import Walk
from .top_level_links import NAME

# The label that tells a user's swap from the router's.
_OWN = "own swap"
_KEEPS_ORDER = "keeps order"


class Stage(NamedTuple):
    """Some of the user's instructions, and the link that follows them, if any."""

    steps: list[CircuitInstruction]
    link: CircuitInstruction | None


def stages_of(circuit: QuantumCircuit) -> list[Stage]:
    """Gates come as early as they can, and measurements and stretches as late."""

    def rank(node: DAGNode) -> str:
        if not isinstance(node, DAGOpNode):
            return "0"
        return "1" if node.name == NAME else "02"[measures(node.op) or is_stretched(node.op)]

    nodes = circuit_to_dag(circuit, copy_operations=False).topological_op_nodes(key=rank)
    stages = []
    steps: list[CircuitInstruction] = []
    for node in nodes:
        step = CircuitInstruction(node.op, node.qargs, node.cargs)
        if node.name == NAME:
            stages.append(Stage(steps, step))
            steps = []
        else:
            steps.append(step.replace(operation=SwapGate(_OWN)) if node.name == "swap" else step)
    return [*stages, Stage(steps, None)]


class Router:
    """Puts one circuit on a device. ``routing`` has Qiskit's stage, once for each seed to try."""

    def __init__(
        self,
        circuit: QuantumCircuit,
        chains: Chains,
        routing: Sequence[PassManager],
        is_clean: bool,
    ) -> None:
        self._circuit, self._chains, self._part = circuit, chains, chains.part
        self._routing, self._is_clean = routing, is_clean
        self._stages = stages_of(circuit)
        self._links: list[Link] = [
            s.link.operation.link for s in self._stages if s.link is not None
        ]
        self._numbers = {qubit: i for i, qubit in enumerate(circuit.qubits)}
        self._can_reset = "reset" in self._part.device.target
        spare = [link.stream.num_qubits - link.stream.num_logical_qubits for link in self._links]
        needed = circuit.num_qubits + (max(spare, default=0) if self._can_reset else sum(spare))
        if needed > len(self._part.qubits):
            cause = "" if self._can_reset or len(spare) < 2 else ", which it cannot reset"
            raise BackendError(
                f"the circuit needs {needed} qubits with those of its links{cause}, and the "
                f"backend has {len(self._part.qubits)} that work together"
            )

    def blank(self) -> QuantumCircuit:
        """An empty circuit on the device's qubits, with the user's classical parts."""
        own = self._circuit
        blank = QuantumCircuit(
            QuantumRegister(self._part.device.size, "q"),
            own.clbits,
            *own.cregs,
            name=own.name,
            global_phase=own.global_phase,
            metadata=own.metadata,
            inputs=own.iter_input_vars(),
        )
        for variable in own.iter_declared_vars():
            blank.add_uninitialized_var(variable)
        for stretch in own.iter_declared_stretches():
            blank.add_stretch(stretch)
        return blank

    def best(self, qiskits_layout: Callable[[], list[int]], is_given: bool) -> Walk:
        """The routed circuit. The layout is Qiskit's if it ``is_given``, or has fewer errors."""
        first = self._stages[0].link
        if is_given or first is None or self._part.device.is_ideal:
            return self._from_layout(qiskits_layout())
        walks = [self._from_link(first)]
        if self._circuit.num_qubits > 2:
            with suppress(BackendError):  # Around that layout there may be no room for a chain.
                walks.append(self._from_layout(qiskits_layout()))
        return min(walks, key=lambda walk: walk.cost)

    def _from_layout(self, layout: Sequence[int]) -> Walk:
        walk = Walk(self._chains, layout, self._is_clean)
        self._route(walk, self._stages[0].steps)
        return self._finish(walk, self._home(), None)

    def _from_link(self, first: CircuitInstruction) -> Walk:
        sent, link = [self._numbers[qubit] for qubit in first.qubits], self._links[0]
        others = [i for i in range(self._circuit.num_qubits) if i not in sent]
        meetings, home = self._meetings(), self._home()
        costs = self._chains.open_sides(link, [any(meetings[i, others]) for i in sent])
        laid = self._chains.laid(link, self._chain(link, costs, home, ()))
        places = dict(zip(sent, laid.on_device.inputs, strict=True))
        self._place_others(places, meetings, PlacedLink(laid, None))

        at_link = [places[i] for i in range(len(places))]
        steps = self._routed(self._stages[0].steps[::-1], at_link)[::-1]
        start = list(range(self._part.device.size))
        for step in reversed(steps):
            if pair := self._routers_swap(step):
                start[pair[0]], start[pair[1]] = start[pair[1]], start[pair[0]]
        walk = Walk(self._chains, [start.index(place) for place in at_link], self._is_clean)
        self._follow(walk, steps)
        return self._finish(walk, home, laid)

    def _finish(self, walk: Walk, home: list[int], first: ChainLink | None) -> Walk:
        """Each link, and the stage after it. The ``first`` may have been laid already."""
        for (_, step), (steps, _) in itertools.pairwise(self._stages):
            assert step is not None
            link, sent = step.operation.link, [self._numbers[qubit] for qubit in step.qubits]
            laid = first or self._chains.laid(link, self._chain_near(walk, link, sent, home))
            walk.send(PlacedLink(laid, step.operation.readers), sent, self._can_reset)
            home, first = home or laid.on_device.chain * self._can_reset, None
            self._route(walk, steps)
        return walk

    def _home(self) -> list[int]:
        """The chain that all links share, if a later one is longer than the first."""
        longest = max(self._links, key=lambda link: link.stream.num_qubits, default=None)
        if longest is None or longest is self._links[0] or not self._can_reset:
            return []
        return self._chains.search(longest, None)

    def _chain_near(self, walk: Walk, link: Link, sent: list[int], home: list[int]) -> list[int]:
        here = [walk.places[qubit] for qubit in sent]
        others = set(walk.users_places) - set(here)
        taken = () if self._can_reset else walk.used_places
        if not self._part.device.is_ideal:
            return self._chain(link, self._chains.ways_there(link, here, others), home, taken)
        stream, busy = self._chains.line(link).stream, {*here, *others, *taken}
        spare = (qubit for qubit in self._part.qubits if qubit not in busy)
        data = dict(zip(stream.data_qubits, here, strict=True))
        return [data[q] if q in data else next(spare) for q in range(stream.num_qubits)]

    def _chain(self, link: Link, costs: Costs, home: list[int], taken: Sequence[int]) -> list[int]:
        return self._chains.within(home, link, costs) or self._chains.search(link, costs, taken)

    def _meetings(self) -> Costs:
        """How many gates join each two of the user's qubits."""
        meetings = np.zeros((self._circuit.num_qubits,) * 2)
        for step in self._circuit.data:
            if step.name not in (NAME, "barrier"):
                for a, b in itertools.permutations(step.qubits, 2):
                    meetings[self._numbers[a], self._numbers[b]] += 1
        return meetings

    def _place_others(self, places: dict[int, int], meetings: Costs, link: PlacedLink) -> None:
        """Give each qubit that is not sent a good place, near those that it meets."""
        part, free = self._part, [qubit for qubit in self._part.qubits if qubit not in link.places]
        holding = self._chains.holding_costs(link.laid.link)
        while left := [i for i in range(len(meetings)) if i not in places]:
            if not free:
                raise BackendError("the link leaves no room for the circuit's other qubits")
            qubit = max(left, key=lambda i: meetings[i, list(places)].sum())
            # Qubits that have met once are side by side for their next gates too.
            pulls = np.sqrt(meetings[qubit, list(places)]) + 0.01
            steps = pulls @ part.distances[np.ix_(list(places.values()), free)]
            costs = part.step_cost * steps + holding[free]
            places[qubit] = free.pop(int(costs.argmin()))

    def _route(self, walk: Walk, steps: Sequence[CircuitInstruction]) -> None:
        self._follow(walk, self._routed(steps, walk.users_places))

    def _routed(
        self, steps: Sequence[CircuitInstruction], places: Sequence[int]
    ) -> list[CircuitInstruction]:
        """Instructions on the device's qubits, with the swaps that they need from ``places``."""
        circuit = self.blank()
        at: dict[Qubit, Qubit] = {
            own: circuit.qubits[place]
            for own, place in zip(self._circuit.qubits, places, strict=True)
        }
        extend(circuit, (step.replace(qubits=[at[q] for q in step.qubits]) for step in steps))
        # Before Qiskit 2.6, final measurements into one bit may change places. A gate after the
        # earlier ones keeps those from being final.
        reads = [step for step in circuit.data if step.name == "measure"]
        last = {step.clbits: step.qubits for step in reads}
        for qubits in dict.fromkeys(s.qubits for s in reads if s.qubits != last[s.clbits]):
            circuit.append(IGate(label=_KEEPS_ORDER), qubits)
        routed = [stage.run(circuit) for stage in self._routing] or [circuit]
        tries = ([s for s in each.data if s.label != _KEEPS_ORDER] for each in routed)
        return min(tries, key=lambda tried: sum(map(self._part.cost_of, tried)))

    def _follow(self, walk: Walk, steps: Sequence[CircuitInstruction]) -> None:
        for step in steps:
            if pair := self._routers_swap(step):
                walk.swap(*pair)
            else:
                walk.add(step.replace(operation=SwapGate()) if step.name == "swap" else step)

    def _routers_swap(self, step: CircuitInstruction) -> list[int] | None:
        if step.name != "swap" or step.label == _OWN:
            return None
        return [self._part.numbers[qubit] for qubit in step.qubits]
