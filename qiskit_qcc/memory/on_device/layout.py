"""Where the wires of a memory are on a device, stage by stage, and the swaps that move them."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit import QuantumCircuit

from ..._circuits import gate_list
from ...circuits.encoders import append
from ...device.embedding import best_embedding
from ...device.layout import ChainWeights, Device
from ...device.native import first_layout, routed
from ...synthesis.lowering import Instruction
from .resets import Stage

# Idling harms an ancilla less than a data qubit, which has to outlast each readout.
_ANCILLA_WEAR = 0.3
_Gates = tuple[Instruction, ...]


class Layout:
    """One placement, which serves all circuits that have these two-qubit gates.

    Attributes:
        qubits: The physical qubit on which each wire starts.
        is_routed: Whether some gates need swaps.
    """

    def __init__(
        self, device: Device, stages: Sequence[Stage], size: int, is_mid_circuit: bool
    ) -> None:
        self._device = device
        self._routes: dict[tuple[_Gates, tuple[int, ...]], tuple[list[Instruction], list[int]]] = {}
        rounds = max(sum(stage.is_round for stage in stages), 1)
        partners: list[dict[int, float]] = [{} for _ in range(size)]
        pairs = Counter(wires for stage in stages for _, wires in stage.gates if len(wires) == 2)
        for (a, b), count in pairs.items():
            partners[a][b] = partners[b][a] = partners[a].get(b, 0) + count / rounds
        readouts = np.bincount([w for stage in stages for w in stage.measured], minlength=size)
        is_ancilla = readouts > readouts.max() / 2 if rounds > 1 else np.zeros(size, bool)
        weights = ChainWeights(
            np.zeros(size),
            readouts / rounds,
            np.where(is_ancilla, _ANCILLA_WEAR, 1),
            device.readout_seconds(),
            is_ancilla & is_mid_circuit,
        )
        found = best_embedding(device, partners, weights)
        self.is_routed = found is None
        if found is None:
            distinct = dict.fromkeys(tuple(stage.gates) for stage in stages)
            gates = [gate for own in distinct for gate in own]
            found = first_layout(append(QuantumCircuit(size), gates), device)
        self.qubits = found

    def placed(self, stages: Sequence[Stage]) -> Iterator[tuple[Stage, list[int]]]:
        """Each stage on physical qubits, and where each wire is after it."""
        now, earlier = self.qubits, None
        for stage in stages:
            start, key = now, tuple(stage.gates)
            if self.is_routed and stage.is_round and earlier and earlier[0] == key:
                # Run backwards, a round measures the same checks, and its swaps are undone.
                gates, now, earlier = earlier[1][::-1], earlier[2], None
            else:
                gates, now = self._route(key, start)
                earlier = (key, gates, start)
            before, after = _on(stage.before, start), _on(stage.after, now)
            yield Stage(before, gates, after, [now[w] for w in stage.measured], stage.is_round), now

    def _route(self, gates: _Gates, start: list[int]) -> tuple[list[Instruction], list[int]]:
        if not self.is_routed:
            return _on(gates, start), start
        if (key := (gates, tuple(start))) not in self._routes:
            circuit, ends = routed(append(QuantumCircuit(len(start)), gates), self._device, start)
            self._routes[key] = gate_list(circuit), ends
        return self._routes[key]


def _on(gates: Sequence[Instruction], qubits: Sequence[int]) -> list[Instruction]:
    return [(name, tuple(qubits[wire] for wire in wires)) for name, wires in gates]
