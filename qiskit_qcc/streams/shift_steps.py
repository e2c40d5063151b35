"""A necklace as a shift register: what to do in each step, at the sender and at the receiver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..algebra import words
from ..synthesis.gates import ControlledPauli
from .necklace_code import StreamParts

T = TypeVar("T")


class Beat(NamedTuple):
    """One step of a link. Qubits count from the start of the frame with the step's own number.

    Attributes:
        data: The data qubits that the sender takes in.
        encode: The sender's gates.
        sent: The qubits that go through the channel.
        unencode: The receiver's gates.
        freed: The qubits that the receiver is done with.
        ancillas: (qubit, axis, flipped) for the ancillas that either side opens or frees.
    """

    data: tuple[int, ...]
    encode: tuple[ControlledPauli, ...]
    sent: tuple[int, ...]
    unencode: tuple[ControlledPauli, ...]
    freed: tuple[int, ...]
    ancillas: frozenset[tuple[int, int, int]]


class Schedule:
    """The beats of all long streams: a head, a body that repeats, and a tail.

    Attributes:
        longest: The frames of a stream whose two ends are sure to be apart.
    """

    def __init__(self, stream: StreamParts) -> None:
        self._stream = stream
        period = stream.group.period
        middle = stream.stretch(stream.necklace.reach).middle
        self.longest = 2 * middle
        beats = _beats(replace(stream, frames=self.longest))
        start = stop = middle
        while start > 0 and beats[start - 1] == beats[start - 1 + period]:
            start -= 1
        while stop < len(beats) and beats[stop] == beats[stop - period]:
            stop += 1
        stop -= (stop - start) % period
        self.head, self.body, self.tail = beats[:start], beats[start : start + period], beats[stop:]

    def beat(self, step: int) -> Beat:
        """A step of a stream that goes on."""
        if step < len(self.head):
            return self.head[step]
        return self.body[(step - len(self.head)) % len(self.body)]

    def close(self, steps: int) -> tuple[int, list[Beat]]:
        """The frames of the shortest stream that begins with ``steps``, and its other beats."""
        stop = max(steps, len(self.head))
        stop += (len(self.head) - stop) % len(self.body)
        while True:
            rest = [*map(self.beat, range(steps, stop)), *self.tail]
            stream = replace(self._stream, frames=max(steps + len(rest), 1))
            # In a very short stream the two ends meet, and get other gates.
            if stream.frames >= self.longest:
                return stream.frames, rest
            if _beats(stream) == [*map(self.beat, range(steps)), *rest]:
                return stream.frames, rest
            stop += len(self.body)


def _earliest(
    gates: Iterable[ControlledPauli], ready: Sequence[int]
) -> tuple[list[int], list[int]]:
    """The first time at which each gate can run, and at which each qubit has had all its gates.

    A gate need not wait for those that it commutes with.
    """
    free = {(qubit, letter): time for qubit, time in enumerate(ready) for letter in range(4)}
    times = []
    for gate in gates:
        times.append(max(free[half] for half in gate.halves))
        for qubit, letter in gate.halves:
            for other in (0, *words.other_letters(letter)):
                free[qubit, other] = max(free[qubit, other], times[-1])
    return times, [free[qubit, 0] for qubit in range(len(ready))]


def _beats(stream: StreamParts) -> list[Beat]:
    """The sender runs each gate as late as it can, and the receiver as early as it can."""
    n, k, encoder = stream.group.n, stream.group.k, stream.encoder
    backward, size = list(encoder.gates())[::-1], stream.size
    # Seen backward in time, late is early: these times are minus the frame that must go out.
    late, needed = _earliest(backward, [-(qubit // n) for qubit in range(size)])
    first_use = -np.array(needed)[encoder.data].reshape(-1, k).max(axis=1)
    # Step t takes data frame t, and sends all frames that do not need data frame t + 1.
    enters = np.minimum.accumulate(first_use[::-1])[::-1]
    step_of = np.searchsorted(enters[1:], np.arange(size // n + 1), side="right").tolist()
    sent = [step_of[qubit // n] for qubit in range(size)]
    early, freed = _earliest(backward, sent)

    encode = _by_step(backward[::-1], [step_of[-time] for time in reversed(late)])
    unencode = _by_step(backward, early)
    sent_in, freed_in = _by_step(range(size), sent), _by_step(range(size), freed)
    opened_in = _by_step(range(size), [step_of[-time] for time in needed])

    def beat(step: int) -> Beat:
        def qubits(group: Iterable[int]) -> tuple[int, ...]:
            return tuple(int(qubit) - step * n for qubit in group)

        def gates(group: Iterable[ControlledPauli]) -> tuple[ControlledPauli, ...]:
            return tuple(gate.shifted(-step * n) for gate in group)

        def ancillas() -> Iterator[tuple[int, int, int]]:
            for qubit in opened_in[step] + freed_in[step]:
                if encoder.axes[qubit]:
                    yield qubit - step * n, int(encoder.axes[qubit]), int(encoder.flipped[qubit])

        data = qubits(encoder.data[step * k : (step + 1) * k])
        return Beat(
            data,
            gates(encode[step]),
            qubits(sent_in[step]),
            gates(unencode[step]),
            qubits(freed_in[step]),
            frozenset(ancillas()),
        )

    return [beat(step) for step in range(stream.frames)]


def _by_step(items: Iterable[T], steps: Iterable[int]) -> dict[int, list[T]]:
    groups = defaultdict(list)
    for item, step in zip(items, steps, strict=True):
        groups[step].append(item)
    return groups
