"""One point of a sweep of memories, as plain data from which any process can run it."""

from __future__ import annotations

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..noise.circuit_noise import scaled
from .stored_codes import described_stream, logical_qubits_per_frame

if TYPE_CHECKING:
    from ..memory.experiment import MemoryExperiment
    from ..memory.simulation import MemorySimulation

FORMER_BEAM = 128
_LATER = ("noise", "repeated_search", "min_confidence")


@dataclass(frozen=True)
class MemoryTask:
    """Everything that decides the counts of a memory's point. Sweep files hold it as JSON.

    Attributes:
        p: The strength of the noise.
        noise: Unless that is uniform, its ``bias``, and its ``factors``: each rate over p.
        flags: Whether the search could use flags. The schedule says where it did.
        schedule: Its ``layers`` and ``flagged``, with the ``num_qubits`` and ``has_perfect_ends``
            that follow, so that reading a file builds nothing. None until one is chosen.
        memory: Tells the text from that of a link.
        repeated_search: Whether the decoder searches again where it is in doubt. Up to format
            version 3 it never did, and no ``beam`` stood for `FORMER_BEAM`.
    """

    code: dict[str, Any]
    frames: int
    p: float
    rounds: int
    flags: bool
    beam: int | None
    engine: str
    seed: int
    schedule: dict[str, Any] | None = None
    decoder: str = "pruned"
    memory: bool = True
    noise: dict[str, Any] | None = None
    repeated_search: bool = False
    min_confidence: float | None = None

    @cached_property
    def text(self) -> str:
        """The JSON, which also serves as the task's identity."""
        # The text decides the random numbers, so later fields stand in it only where they are used.
        used = {name: value for name, value in asdict(self).items() if value or name not in _LATER}
        return json.dumps(used, sort_keys=True)

    @property
    def format_version(self) -> int:
        """The first version of the file that can hold this task."""
        return 4 if "checks" in self.code or any(getattr(self, name) for name in _LATER) else 3

    @property
    def num_logical_qubits(self) -> int:
        """k times the frames."""
        return self.frames * logical_qubits_per_frame(self.code)

    def experiment(self) -> MemoryExperiment:
        """The experiment. Only a task without a schedule searches for one."""
        # Reading a sweep's file should not wait for Aer's import.
        from ..extraction.schedule import Schedule
        from ..memory.experiment import MemoryExperiment

        stream = described_stream(self.code, self.frames)
        if self.schedule is None:
            return MemoryExperiment(stream, self.rounds, self.flags)
        schedule = Schedule(stream, self.schedule["layers"], self.schedule["flagged"])
        return MemoryExperiment(stream, self.rounds, schedule=schedule)

    def simulation(self) -> MemorySimulation:
        """The experiment with its noise and decoders, on one thread."""
        from ..memory.decoder import Decoding
        from ..memory.experiment import prepare

        noise = self.p if self.noise is None else scaled(p=self.p, **self.noise)
        beam = None if self.repeated_search else self.beam or FORMER_BEAM
        return prepare(
            self.experiment(), noise, self.engine, Decoding(beam, 1, self.min_confidence)
        )


def describe_schedule(experiment: MemoryExperiment) -> dict[str, Any]:
    """What a `MemoryTask` keeps of an experiment's schedule."""
    return {
        "layers": [list(row) for row in experiment.schedule.layers],
        "flagged": list(experiment.schedule.flagged),
        "num_qubits": experiment.num_qubits,
        "has_perfect_ends": experiment.has_perfect_ends,
    }
