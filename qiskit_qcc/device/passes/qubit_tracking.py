"""Following each qubit across a device, while a routed circuit is written."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import rustworkx as rx
from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction
from qiskit.circuit.library import SwapGate
from scipy.optimize import linear_sum_assignment

from ...errors import BackendError
from ..native import in_native_gates
from ..prebuilt import Prebuilt
from .chains import Chains
from .links import PlacedLink


class Walk:
    """The instructions so far, and where they leave each qubit.

    The user's qubits have the first numbers. All others are *helpers*, which links may use. One is
    *clean* while it is known to be in |0>.

    Attributes:
        start, places: The physical qubit of each, at first and now.
        cost: Roughly the errors so far.
    """

    def __init__(self, chains: Chains, layout: Sequence[int], is_clean: bool) -> None:
        self._chains, self._part, self._clock = chains, chains.part, chains.clock
        self._users = len(layout)
        self.start = [*layout, *sorted(set(range(self._part.device.size)) - set(layout))]
        self.places = list(self.start)
        self._at = {place: qubit for qubit, place in enumerate(self.places)}
        self._clean = set(range(self._users, len(self.places)) if is_clean else ())
        self.steps: list[CircuitInstruction] = []
        self.cost = 0.0
        self._moved: set[int] = set()  # The user's qubits, since the last link.

    @property
    def users_places(self) -> list[int]:
        """Where the user's qubits are."""
        return self.places[: self._users]

    @property
    def used_places(self) -> list[int]:
        """Where the helpers are that are not clean."""
        helpers = range(self._users, len(self.places))
        return [self.places[qubit] for qubit in helpers if qubit not in self._clean]

    def add(self, step: CircuitInstruction) -> None:
        """Append one of the user's instructions."""
        self.steps.append(step)
        self.cost += self._part.cost_of(step)

    def swap(self, a: int, b: int) -> None:
        """Exchange what two coupled qubits hold."""
        a, b = sorted((a, b), key=self._at.__getitem__)
        first, second = self._at[a], self._at[b]
        self._moved.update(qubit for qubit in (first, second) if qubit < self._users)
        if second < self._users:  # Qiskit may merge this one with the gates around it.
            self.add(CircuitInstruction(SwapGate(), [self._part.register[q] for q in (a, b)]))
        elif first < self._users:
            self._pass_helper(a, b, is_users=True, is_clean=second in self._clean)
        elif (first in self._clean) != (second in self._clean):
            self._pass_helper(a, b, is_users=False, is_clean=False)
        self._exchange(a, b)

    def send(self, link: PlacedLink, sent: Sequence[int], can_reset: bool) -> None:
        """Bring the qubits ``sent`` to the link and the others out of its way, and append it."""
        staying = [place for qubit, place in enumerate(self.users_places) if qubit not in sent]
        goals = self._out_of(link.places, [*staying, *(() if can_reset else self.used_places)])
        goals |= {self.places[qubit]: place for qubit, place in zip(sent, link.inputs, strict=True)}
        self._bring(goals)
        for place in set(link.places).intersection(self.used_places):
            reset = QuantumCircuit(self._part.register)
            reset.reset(place)
            self.steps.append(Prebuilt(reset, [], [], self._clock.span(reset)).step())
        # Gates run as late as they can, so a qubit would otherwise wait halfway to its place.
        if moved := [self.places[qubit] for qubit in sorted(self._moved.difference(sent))]:
            qubits = [self._part.register[place] for place in (*moved, *link.inputs)]
            self.steps.append(CircuitInstruction(Barrier(len(qubits)), qubits))
        self._moved.clear()
        self.steps.append(link.step())
        options, chain = link.laid.link, link.laid.on_device.chain
        self.cost += self._part.device.chain_cost(self._chains.line(options).weights, chain)
        behind = [place for place in self.users_places if place not in link.inputs]
        self.cost += self._chains.holding_costs(options)[behind].sum()
        self._clean -= {self._at[place] for place in link.places}
        for qubit, place in zip(sent, link.outputs, strict=True):
            self._exchange(self.places[qubit], place)

    def _pass_helper(self, a: int, b: int, *, is_users: bool, is_clean: bool) -> None:
        circuit = QuantumCircuit(self._part.register)
        # Onto a qubit in |0>, the first of a swap's three gates would do nothing.
        for pair in [(b, a), (a, b), (b, a)][is_clean:]:
            circuit.cx(*pair)
        self.cost += len(circuit) * self._part.gate_cost(a, b)
        native = in_native_gates(circuit, self._part.device)
        ends = ([a], [b]) if is_users else ([], [])
        self.steps.append(Prebuilt(native, *ends, self._clock.span(native)).step())

    def _exchange(self, a: int, b: int) -> None:
        self._at[a], self._at[b] = self._at[b], self._at[a]
        self.places[self._at[a]], self.places[self._at[b]] = a, b

    def _out_of(self, taken: Sequence[int], places: Sequence[int]) -> dict[int, int]:
        """For each of ``places``, a near one that is not ``taken``."""
        places = [place for place in places if place in self._part.qubits]
        if set(places).isdisjoint(taken):
            return {place: place for place in places}
        free = [place for place in self._part.qubits if place not in taken]
        if len(free) < len(places):
            raise BackendError("the link leaves no room for the circuit's other qubits")
        steps = np.sqrt(self._part.distances[np.ix_(places, free)])
        return {places[i]: free[j] for i, j in zip(*linear_sum_assignment(steps), strict=True)}

    def _bring(self, goals: dict[int, int]) -> None:
        if all(place == goal for place, goal in goals.items()):
            return
        if self._part.device.is_ideal:
            for qubit, goal in [(self._at[place], goal) for place, goal in goals.items()]:
                if self.places[qubit] != goal:
                    self.swap(self.places[qubit], goal)
            return
        qubits = self._part.qubits
        nodes = {qubits.index(place): qubits.index(goal) for place, goal in goals.items()}
        for a, b in rx.graph_token_swapper(self._part.good_graph, nodes, trials=16, seed=0):
            self.swap(qubits[a], qubits[b])
