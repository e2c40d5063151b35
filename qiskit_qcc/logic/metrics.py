"""Path metrics on Boolean wires, in two forms. Both can say that no path reaches a state."""

from __future__ import annotations

from collections.abc import Sequence
from functools import reduce
from typing import TypeAlias

from .netlist import HIGH, LOW, Netlist, Wire, invert

Metric: TypeAlias = list[Wire]


class Unary:
    """Wire j says that the metric is at most j. A minimum is then an OR, and adding is a shift.

    It is the cheaper form while metrics stay small, as under depolarizing noise.
    """

    def __init__(self, net: Netlist, spread: int) -> None:
        self._net, self._levels = net, spread + 1
        self.zero, self.unreached = [HIGH] * self._levels, [LOW] * self._levels

    def add(self, metric: Metric, weight: int) -> Metric:
        """The metric of a longer path."""
        return ([LOW] * weight + metric)[: self._levels]

    def minimum(self, a: Metric, b: Metric) -> Metric:
        """The lesser metric."""
        return [self._net.either(x, y) for x, y in zip(a, b, strict=True)]

    def less(self, a: Metric, b: Metric) -> Wire:
        """Whether a < b."""
        only_a = (self._net.both(x, invert(y)) for x, y in zip(a, b, strict=True))
        return reduce(self._net.either, only_a)

    def capped(self, metric: Metric, most: int) -> Metric:
        """A metric that is known to be at most ``most``."""
        return metric[:most] + [HIGH] * (self._levels - most)

    def lowered(self, metrics: Sequence[Metric], rise: int) -> list[Metric]:
        """All metrics less their minimum, or less ``rise`` if that is smaller."""
        net, lowered = self._net, list(metrics)
        for step in range(1, rise + 1):
            none_below = invert(reduce(net.either, (metric[step - 1] for metric in metrics)))
            # Each wire implies the next, so a greater step need not switch the smaller ones off.
            for i, metric in enumerate(metrics):
                shifted = (net.both(none_below, x) for x in metric[step:] + metric[-1:] * step)
                lowered[i] = [net.either(x, y) for x, y in zip(lowered[i], shifted, strict=True)]
        return lowered


class Binary:
    """Wire 0 says that the state is reached, and the others are the metric, lowest bit first.

    Sums wrap around, and need no rescaling: two metrics differ by at most ``spread``, so the top
    bit of their difference tells which is less.
    """

    def __init__(self, net: Netlist, spread: int) -> None:
        self._net = net
        self.unreached = [LOW] * (spread.bit_length() + 2)
        self.zero = [HIGH, *self.unreached[1:]]

    def add(self, metric: Metric, weight: int) -> Metric:
        """The metric of a longer path."""
        net, carry, total = self._net, LOW, [metric[0]]
        for place, bit in enumerate(metric[1:]):
            is_set = weight >> place & 1
            total.append(net.differ(invert(bit) if is_set else bit, carry))
            carry = net.either(bit, carry) if is_set else net.both(bit, carry)
        return total

    def minimum(self, a: Metric, b: Metric) -> Metric:
        """The lesser metric."""
        chosen = self._net.choose_word(self.less(a, b), a[1:], b[1:])
        return [self._net.either(a[0], b[0]), *chosen]

    def less(self, a: Metric, b: Metric) -> Wire:
        """Whether a < b."""
        net, borrow = self._net, LOW
        for x, y in zip(a[1:-1], b[1:-1], strict=True):
            borrow = net.either(net.both(invert(x), y), net.both(net.either(invert(x), y), borrow))
        is_negative = net.differ(net.differ(a[-1], b[-1]), borrow)
        return net.both(a[0], net.either(invert(b[0]), is_negative))

    def capped(self, metric: Metric, most: int) -> Metric:
        """The metric itself: a bound saves no wire here."""
        return metric

    def lowered(self, metrics: Sequence[Metric], rise: int) -> list[Metric]:
        """The metrics themselves: only their differences count."""
        return list(metrics)
