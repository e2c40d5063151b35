"""Placing a circuit's qubits on a device so that every gate has a working coupler."""

from __future__ import annotations

import itertools
from collections.abc import Mapping, Sequence

import numpy as np
import rustworkx as rx
from numpy.typing import NDArray

from .._stopping import check_stop
from ..errors import BackendError
from .layout import ChainWeights, Device

# For each wire, how much its gates with each other wire count.
Partners = Sequence[Mapping[int, float]]

# A lattice has far fewer placements of a patch than this, so all of them are compared.
_MOST_PLACEMENTS = 20_000
_MOST_STEPS = 3_000_000


def best_embedding(device: Device, partners: Partners, weights: ChainWeights) -> list[int] | None:
    """The qubit of each wire, with few expected faults. None if no placement was found.

    ``weights`` has an entry for each wire. Its ``gates`` are not read.
    """
    if device.is_ideal:
        return list(range(len(partners)))
    graph, costs = _graph(partners, range(len(partners))), device.place_costs(weights)
    placed: dict[int, int] = {}
    # Parts that share no gate are placed one after another, the largest first.
    for part in sorted(map(sorted, rx.connected_components(graph)), key=len, reverse=True):
        found = _on_chain(device, partners, part, weights, list(placed.values()))
        found = found or _cheapest(device, partners, part, costs, set(placed.values()))
        if found is None and placed:  # An earlier part may be in the way.
            found = _cheapest(device, partners, range(len(partners)), costs, set())
            return None if found is None else _improved(device, partners, costs, found)
        if found is None:
            return None
        placed |= found
    return _improved(device, partners, costs, placed)


def _graph(neighbours: Partners, nodes: Sequence[int]) -> rx.PyGraph:
    graph = rx.PyGraph()
    index = dict(zip(nodes, graph.add_nodes_from(nodes), strict=True))
    pairs = ((a, b) for a in nodes for b in neighbours[a] if a < b and b in index)
    graph.add_edges_from_no_data([(index[a], index[b]) for a, b in pairs])
    return graph


def _on_chain(
    device: Device, partners: Partners, part: list[int], weights: ChainWeights, taken: list[int]
) -> dict[int, int] | None:
    """A path, as of a repetition code, has too many placements to list. Links have a search."""
    path = [wire for wire in part if len(partners[wire]) == 1][:1]
    if not path or any(len(partners[wire]) > 2 for wire in part):
        return None
    while len(path) < len(part):
        path.append(next(wire for wire in partners[path[-1]] if wire not in path[-2:]))
    gates = np.array([0, *(partners[a][b] for a, b in itertools.pairwise(path))])
    is_mid = np.broadcast_to(weights.is_mid_circuit, len(partners))[path]
    own = ChainWeights(gates, weights.readouts[path], weights.wear[path], weights.seconds, is_mid)
    try:
        return dict(zip(path, device.best_chain(own, taken=taken), strict=True))
    except BackendError:
        return None


def _cheapest(
    device: Device,
    partners: Partners,
    wires: Sequence[int],
    costs: NDArray[np.float64],
    taken: set[int],
) -> dict[int, int] | None:
    free = [qubit for qubit, near in enumerate(device.couplers) if near and qubit not in taken]
    mappings = rx.vf2_mapping(
        _graph(device.couplers, free),
        _graph(partners, wires),
        subgraph=True,
        induced=False,
        id_order=False,
        call_limit=_MOST_STEPS,
    )
    pairs = [(a, b, count) for a in wires for b, count in partners[a].items() if a < b]

    def cost(placed: dict[int, int]) -> float:
        check_stop()
        gates = sum(count * device.couplers[placed[a]][placed[b]] for a, b, count in pairs)
        return float(gates + sum(costs[wire, qubit] for wire, qubit in placed.items()))

    # Where nearly everything is coupled, the first placements are all alike.
    is_dense = min(map(len, (device.couplers[q] for q in free)), default=0) > len(free) / 2
    listed = itertools.islice(mappings, 1 if is_dense else _MOST_PLACEMENTS)
    placements = ({wires[wire]: free[qubit] for qubit, wire in each.items()} for each in listed)
    return min(placements, key=cost, default=None)


def _improved(
    device: Device, partners: Partners, costs: NDArray[np.float64], placed: dict[int, int]
) -> list[int]:
    """Move a wire to another qubit, or exchange two, for as long as that lowers the cost."""
    couplers = np.full((device.size, device.size), np.inf)
    for row, errors in enumerate(device.couplers):
        couplers[row, list(errors)] = list(errors.values())
    works = np.isfinite(couplers).any(axis=1)
    qubits = np.array([placed[wire] for wire in range(len(partners))])

    def cost(wires: Sequence[int]) -> float:
        gates = ((a, b, count) for a in wires for b, count in partners[a].items())
        own = sum(costs[wire, qubits[wire]] for wire in wires)
        return float(own + sum(count * couplers[qubits[a], qubits[b]] for a, b, count in gates))

    has_changed = True
    while has_changed:
        has_changed = False
        for wire, near in enumerate(partners):
            check_stop()
            own = qubits[list(near)]
            fits = (np.isfinite(couplers[own]) | (own[:, None] == range(device.size))).all(axis=0)
            for qubit in np.flatnonzero(fits & works):
                moved = [wire, *np.flatnonzero(qubits == qubit)]
                old, before = qubits[moved], cost(moved)
                qubits[moved] = [qubit, old[0]][: len(moved)]
                if cost(moved) < before - 1e-12:
                    has_changed = True
                else:
                    qubits[moved] = old
    return [int(qubit) for qubit in qubits]
