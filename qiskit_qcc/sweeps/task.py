"""One point of a sweep, as plain data from which any process can run it."""

from __future__ import annotations

import hashlib
import json
import warnings
from dataclasses import asdict, dataclass
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..codes.block import Block
from ..codes.code import SeedTransformation
from ..codes.turbo import TurboCode
from ..errors import PruningWarning
from ..memory.result import MemoryResult
from ..noise.channel import PauliChannel
from ..noise.transfer import Transfer
from ..simulation.result import Result
from .memory_task import MemoryTask
from .stored_codes import described_stream, logical_qubits_per_frame

if TYPE_CHECKING:
    from ..circuits.link import Link
    from ..memory.simulation import MemorySimulation
    from ..simulation.simulate import Simulation


_LATER = ("transfer", "min_confidence", "noisy_pairs")


@dataclass(frozen=True)
class Task:
    """Everything that decides the counts of a link's point. Sweep files hold it as JSON.

    Attributes:
        channel: The probabilities of X, Y and Z, after twirling if there is a ``transfer``.
        transfer: The Pauli transfer matrix of a channel that is not Pauli noise.
        noisy_pairs: For distillation, the pairs that each shot uses up.
    """

    code: dict[str, Any]
    frames: int
    channel: list[float]
    decoder: str
    erasure: float
    gate_error: float
    readout_error: float
    receiver: str | None
    rounds: int
    beam: int | None
    engine: str
    seed: int
    transfer: Transfer | None = None
    min_confidence: float | None = None
    noisy_pairs: int | None = None

    @cached_property
    def text(self) -> str:
        """The JSON, which also serves as the task's identity."""
        # The text decides the random numbers, so later fields stand in it only where they are used.
        used = {
            name: value
            for name, value in asdict(self).items()
            if value is not None or name not in _LATER
        }
        return json.dumps(used, sort_keys=True)

    @property
    def format_version(self) -> int:
        """The first version of the file that can hold this task."""
        if "checks" in self.code:
            return 4
        if self.code.get("encoder") == "css":
            return 3
        seeds = [self.code[role] for role in ("outer", "inner") if role in self.code]
        is_later = (
            any(getattr(self, name) is not None for name in _LATER)
            or self.engine == "mps"
            or "variant" in self.code
            or any("ebits" in seed or seed["k"] == seed["n"] for seed in seeds)
        )
        return 2 if is_later else 1

    @property
    def p(self) -> float:
        """The channel's probability of an error."""
        return sum(self.channel)

    @property
    def num_logical_qubits(self) -> int:
        """k times the frames."""
        return self.frames * logical_qubits_per_frame(self.code)

    def block(self) -> Block:
        """The stream or the turbo code."""
        code = self.code
        if "outer" in code:
            outer, inner = (
                SeedTransformation.from_integers(**code[role]) for role in ("outer", "inner")
            )
            return TurboCode(outer, inner, self.num_logical_qubits, code["interleaver"])
        return described_stream(code, self.frames)

    def link(self, block: Block) -> Link:
        """The checked options, for the task's `block`."""
        # Reading a sweep's file should not wait for Aer's import.
        from qiskit.quantum_info import PTM

        from ..circuits.link import Link
        from ..noise.gate_noise import GateNoise, uniform_noise_model

        return Link(
            block,
            PauliChannel(*self.channel) if self.transfer is None else PTM(np.array(self.transfer)),
            None if self.decoder == "none" else self.decoder,
            noise=GateNoise.from_aer(uniform_noise_model(self.gate_error, self.readout_error)),
            receiver=self.receiver,
            rounds=self.rounds,
            erasure=self.erasure,
            beam=self.beam,
            threads=1,
            distils=self.noisy_pairs is not None,
            min_confidence=self.min_confidence,
        )


AnyTask: TypeAlias = Task | MemoryTask


def task_from_text(text: str) -> AnyTask:
    """The inverse of a task's ``text``."""
    settings = json.loads(text)
    return MemoryTask(**settings) if "memory" in settings else Task(**settings)


def batch_shots(batch: int) -> int:
    """Early batches are small, so as to stop in time. Later ones grow, to keep files short."""
    return 64 * (batch + 1) ** 2


@lru_cache(maxsize=4)
def _simulation(text: str) -> tuple[Simulation | MemorySimulation, list[str]]:
    from ..simulation.simulate import Simulation

    task = task_from_text(text)
    # The sweep has shown the other warnings already, but only a worker builds the decoder.
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("ignore")
        warnings.simplefilter("always", PruningWarning)
        if isinstance(task, MemoryTask):
            return task.simulation(), []
        simulation = Simulation(task.link(task.block()), task.engine)
    return simulation, [str(each.message) for each in caught]


def run_batch(text: str, batch: int, shots: int) -> tuple[Result | MemoryResult, list[str]]:
    """The counts of one batch of a task, and the decoder's warnings.

    Its random numbers depend on the task and the batch alone.
    """
    from ..simulation.engines import seed_sequence

    digest = hashlib.sha256(text.encode()).digest()
    path = [int.from_bytes(digest[i : i + 4], "little") for i in range(0, 16, 4)]
    simulation, messages = _simulation(text)
    return simulation.run(shots, seed_sequence(task_from_text(text).seed, *path, batch)), messages
