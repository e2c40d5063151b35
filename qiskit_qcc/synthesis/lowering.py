"""From controlled Paulis to the standard gates h, s, sdg, x, y, z, cx, cy and cz.

Each wire is kept in whatever basis its last gate needed, so few one-qubit gates are spent.
"""

from __future__ import annotations

import itertools
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from ..algebra.words import X, Y, Z
from .gates import ControlledPauli

Instruction = tuple[str, tuple[int, ...]]
# A one-qubit Clifford, as the signed letters that X, Y and Z become.
Basis = tuple[int, ...]

IDENTITY: Basis = (X, Y, Z)
ONE_QUBIT_GATES: dict[str, Basis] = {
    "h": (Z, -Y, X),
    "s": (Y, -X, Z),
    "sdg": (-Y, X, Z),
    "x": (X, -Y, -Z),
    "z": (-X, -Y, Z),
    "y": (-X, Y, -Z),
}
BASIS_GATES = {"X": ("h",), "Y": ("h", "s"), "Z": ()}
STIM_NAMES = {
    name: name.upper() for name in ("h", "s", "x", "y", "z", "cx", "cy", "cz", "swap")
} | {
    "id": "I",
    "sdg": "S_DAG",
    "sx": "SQRT_X",
    "sxdg": "SQRT_X_DAG",
}
_CONTROLLED = {X: "cx", Z: "cz", Y: "cy"}


def image(basis: Basis, letter: int) -> int:
    """What a signed letter becomes."""
    return basis[letter - 1] if letter > 0 else -basis[-letter - 1]


def then(basis: Basis, gate: Basis) -> Basis:
    """One one-qubit Clifford followed by another."""
    return tuple(image(gate, letter) for letter in basis)


@cache
def shortest_gates(basis: Basis = IDENTITY) -> dict[Basis, tuple[str, ...]]:
    """The fewest gates that lead from ``basis`` to each of the 24 bases."""
    paths: dict[Basis, tuple[str, ...]] = {basis: ()}
    queue = [basis]
    for reached in queue:
        for name, gate in ONE_QUBIT_GATES.items():
            following = then(reached, gate)
            if following not in paths:
                paths[following] = (*paths[reached], name)
                queue.append(following)
    return paths


@cache
def _paths(state: Basis | int) -> dict[Basis, tuple[str, ...]]:
    """Like `shortest_gates`. An untouched |0> that stands for a signed letter has four bases."""
    if isinstance(state, tuple):
        return shortest_gates(state)
    starts = [shortest_gates(basis) for basis in shortest_gates() if image(basis, state) == Z]
    return {basis: min((paths[basis] for paths in starts), key=len) for basis in shortest_gates()}


@cache
def _cheapest(state: Basis | int, letter: int, wanted: int) -> tuple[tuple[int, int], Basis]:
    """The nearest basis in which ``letter`` is ``wanted``; of equals, the nearest to done."""
    return min(
        ((len(path), len(shortest_gates(basis)[IDENTITY])), basis)
        for basis, path in _paths(state).items()
        if image(basis, letter) == wanted
    )


@cache
def _plan(a: Basis | int, p: int, b: Basis | int, q: int) -> tuple[str, bool, Basis, Basis]:
    """The gate's name, whether ``b`` is its control, and the bases that it needs."""
    plans = []
    for (target, name), turned in itertools.product(_CONTROLLED.items(), (False, True)):
        cost_a, basis_a = _cheapest(a, p, target if turned else Z)
        cost_b, basis_b = _cheapest(b, q, Z if turned else target)
        cost = (cost_a[0] + cost_b[0], cost_a[1] + cost_b[1])
        plans.append((cost, (name, turned, basis_a, basis_b)))
    return min(plans, key=lambda plan: plan[0])[1]


class Lowering:
    """Writes standard gates for controlled Paulis, remembering the basis of each open wire."""

    def __init__(self) -> None:
        self._state: dict[int, Basis | int] = {}

    def open(self, qubit: int, axis: int = 0, flipped: int = 0) -> None:
        """Take in a qubit: data, or a |0> that stands for an eigenstate of ``axis``."""
        self._state[qubit] = (-axis if flipped else axis) or IDENTITY

    def gate(self, gate: ControlledPauli) -> Iterator[Instruction]:
        """The standard gates for one controlled Pauli."""
        a, p, b, q = gate
        name, turned, basis_a, basis_b = _plan(self._state[a], p, self._state[b], q)
        yield from self._turn(a, basis_a)
        yield from self._turn(b, basis_b)
        yield name, (b, a) if turned else (a, b)

    def close(self, qubit: int, axis: int = 0, flipped: int = 0) -> Iterator[Instruction]:
        """The gates that restore a qubit's basis, or take an eigenstate of ``axis`` to |0>."""
        state, letter = self._state[qubit], -axis if flipped else axis
        yield from self._turn(qubit, _cheapest(state, letter, Z)[1] if axis else IDENTITY)
        del self._state[qubit]

    def _turn(self, qubit: int, basis: Basis) -> list[Instruction]:
        names, self._state[qubit] = _paths(self._state[qubit])[basis], basis
        return [(name, (qubit,)) for name in names]


def lower(
    axes: Sequence[int], flipped: Sequence[int], gates: Iterable[ControlledPauli]
) -> list[Instruction]:
    """A whole encoder in standard gates, for ancillas that start in |0>."""
    lowering = Lowering()
    for qubit, (axis, flip) in enumerate(zip(axes, flipped, strict=True)):
        lowering.open(qubit, axis, flip)
    lowered = [step for gate in gates for step in lowering.gate(gate)]
    return lowered + [step for qubit in range(len(axes)) for step in lowering.close(qubit)]


def rotations(basis: str, qubits: Iterable[int]) -> list[Instruction]:
    """The gates that take each qubit from |0> to the +1 eigenstate of ``basis``."""
    return [(name, (qubit,)) for qubit in qubits for name in BASIS_GATES[basis]]


def inverse(instructions: Sequence[Instruction]) -> list[Instruction]:
    """The inverse circuit."""
    inverses = {"s": "sdg", "sdg": "s"}
    return [(inverses.get(name, name), qubits) for name, qubits in reversed(instructions)]


def on_line(instructions: Sequence[Instruction]) -> list[Instruction]:
    """Reorder a circuit so that each gate runs as soon as the qubits it depends on have arrived."""
    waits_for: dict[int, int] = {}
    times = []
    for _, qubits in instructions:
        times.append(max(waits_for.get(qubit, qubit) for qubit in qubits))
        waits_for.update(dict.fromkeys(qubits, times[-1]))
    return [instructions[i] for i in sorted(range(len(times)), key=times.__getitem__)]
