"""Layers for given orders of gates, by plain rules. The annealer starts from these."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Iterable, Sequence

from ..algebra import words
from .checks import Checks, Pair


def packed(checks: Checks, orders: Sequence[int], flagged: Sequence[bool]) -> list[int]:
    """Valid layers that keep the order of each family's gates, as ``orders`` ranks them.

    Family after family, each gate takes the first free layer after all that it anticommutes with.
    """
    neighbours = _partners(checks.rules.apart)
    rivals = _partners(itertools.chain(*checks.rules.even))
    layers = [-1] * len(orders)
    # Checks of one kind commute gate by gate, so they come together.
    for family in sorted(
        range(len(flagged)), key=lambda family: set(checks.letters[family]) != {words.X}
    ):
        gates, layer = sorted(checks.gates(family), key=orders.__getitem__), -1
        for rank, gate in enumerate(gates):
            layer += 1 + (flagged[family] and rank in (1, len(gates) - 1))
            layer = max([layer, *(layers[rival] + 1 for rival in rivals[gate])])
            taken = {layers[other] for other in neighbours[gate]}
            while layer in taken:
                layer += 1
            layers[gate] = layer
    return layers


def _partners(pairs: Iterable[Pair]) -> dict[int, set[int]]:
    partners = defaultdict(set)
    for a, b in pairs:
        partners[a].add(b)
        partners[b].add(a)
    return partners


def squeezed(checks: Checks, layers: Sequence[int], depth: int) -> list[int]:
    """The layers scaled down to ``depth``. Families keep their order, but rules may be broken."""
    scaled, old_depth = list(layers), max(layers) + 1
    for family in range(len(checks.letters)):
        gates, least = sorted(checks.gates(family), key=layers.__getitem__), 0
        for rank, gate in enumerate(gates):
            latest = depth - len(gates) + rank
            scaled[gate] = min(max(layers[gate] * depth // old_depth, least), latest)
            least = scaled[gate] + 1
    return scaled
