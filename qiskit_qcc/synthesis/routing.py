"""Lay any necklace on a line of qubits, with strings of swaps."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from ..algebra.words import X, Z
from .gates import ControlledPauli
from .necklace import Necklace


def route(necklace: Necklace) -> Necklace:
    """A necklace for the same code in which only neighbours interact."""
    return Necklace.from_unencoder(*route_unencoder(necklace.axes, necklace.strings[::-1]))


def route_unencoder(
    axes: Sequence[int], strings: Sequence[ControlledPauli]
) -> tuple[list[int], list[ControlledPauli]]:
    """Route un-encoding strings. Nothing is swapped back, since inputs may stand anywhere."""
    n = len(axes)
    place = list(range(n))  # Where the frame-0 qubit of each column is now.
    routed = []
    for gate in _between_columns(strings, n):
        while True:
            a, b = (place[qubit % n] + qubit // n * n for qubit in (gate.a, gate.b))
            step = 1 if b > a else -1
            if b == a + step:
                break
            passed = next(column for column in range(n) if (place[column] - a - step) % n == 0)
            routed += [ControlledPauli(a, p, a + step, q) for p, q in ((Z, X), (X, Z), (Z, X))]
            place[gate.a % n] += step
            place[passed] -= step
        routed.append(ControlledPauli(a, gate.p, b, gate.q))
    by_place = sorted(range(n), key=lambda column: place[column] % n)
    return [axes[column] for column in by_place], routed


def _between_columns(strings: Sequence[ControlledPauli], n: int) -> Iterator[ControlledPauli]:
    """Relay strings within one column through the next: swaps move a column as a whole."""
    for gate in strings:
        if (gate.b - gate.a) % n:
            yield gate
        else:
            relay = gate.a + 1
            yield from 2 * [
                ControlledPauli(gate.a, gate.p, relay, X),
                ControlledPauli(relay, Z, gate.b, gate.q),
            ]
