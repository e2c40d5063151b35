"""A Sampler that runs Clifford circuits inside a code."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
from qiskit.primitives import BaseSamplerV2, PrimitiveJob, SamplerPubLike, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub

from .._progress import working
from ..codes.stream import Stream
from ..errors import check_count
from ..extraction.schedule import Schedule
from ..memory.decoder import Decoding
from ..memory.noise import MemoryNoise, StepNoise
from ..noise.channel import RandomSeed
from ..primitives.pubs import as_list, kept_seed, sampler_pub, start
from .circuit import EncodedCircuit, check_options, prepare
from .decoding import Runs, encoded_result


class EncodedSampler(BaseSamplerV2):
    """Runs Clifford circuits fault-tolerantly, and returns their own registers, decoded.

    Each circuit becomes an `EncodedCircuit`, which Stim samples. Each run of that gives several
    shots, which follow one another in the result. They are not independent: the result's metadata
    have their number as ``shots_per_run``, so that you can compute error bars by runs.

    Args:
        stream: The code, as in `EncodedCircuit`.
        noise: One probability, a `CircuitNoise` or Aer's ``NoiseModel``, as in `MemoryExperiment`.
            None is no noise.
        seed: The same seed gives the same bits in each run. A ``Generator`` moves on with each.
        default_shots: For circuits that come without shots.
        rounds, flags, schedule, packed: As in `EncodedCircuit`.
        beam, threads: As in `DetectorDecoder`.
        min_confidence: As in `EncodedCircuit.decode`. A result then has fewer shots than were
            run. With several sets of parameter values, each keeps as many as the one with fewest.

    >>> import qiskit_qcc as qcc
    >>> from qiskit import QuantumCircuit
    >>> bell = QuantumCircuit(2)
    >>> _ = bell.h(0), bell.cx(0, 1), bell.x(1), bell.measure_all()
    >>> ring = qcc.catalog.get("fgg-css-2").stream(frames=12, tail_biting=True)
    >>> result = EncodedSampler(ring, noise=1e-5, seed=1).run([bell], shots=100).result()
    >>> sorted(result[0].data.meas.get_counts())
    ['01', '10']
    """

    def __init__(
        self,
        stream: Stream,
        noise: MemoryNoise = None,
        seed: RandomSeed = None,
        *,
        default_shots: int = 1024,
        rounds: int = 1,
        flags: bool = False,
        schedule: Schedule | None = None,
        packed: bool = False,
        beam: int | None = None,
        threads: int | None = None,
        min_confidence: float | None = None,
    ) -> None:
        check_options(stream, rounds, packed)
        StepNoise(noise)
        self.stream, self.noise, self.seed = stream, noise, kept_seed(seed)
        self.default_shots = check_count("default_shots", default_shots)
        self._options: dict[str, Any] = {
            "rounds": rounds,
            "flags": flags,
            "schedule": schedule,
            "packed": packed,
        }
        self._decoding = Decoding.checked(beam, threads, min_confidence)

    @working("Encoding the circuits")
    def run(self, pubs: Iterable[SamplerPubLike], *, shots: int | None = None) -> PrimitiveJob:
        """Start a job, as any Sampler does. Bad input is refused here, before the job starts."""
        shots = self.default_shots if shots is None else check_count("shots", shots)
        checked = [sampler_pub(pub, shots) for pub in as_list(pubs)]
        prepared = [self._prepared(pub) for pub in checked]
        return start("Sampling", prepared, self.seed)

    def _prepared(self, pub: SamplerPub) -> _Prepared:
        circuits = (pub.parameter_values.bind(pub.circuit, at) for at in np.ndindex(*pub.shape))
        encoded = [EncodedCircuit(circuit, self.stream, **self._options) for circuit in circuits]
        builders = [prepare(each, self.noise, self._decoding) for each in encoded]
        return _Prepared(pub, builders, encoded[0].shots_per_run if encoded else 1, self._decoding)


class _Prepared(NamedTuple):
    """One circuit of a job. Decoders are large, so each is built only when its turn comes."""

    pub: SamplerPub
    builders: list[Callable[[], Runs]]
    shots_per_run: int
    decoding: Decoding

    def result(self, seed: np.random.SeedSequence) -> SamplerPubResult:
        """The user's registers, for each set of parameter values."""
        pub, least = self.pub, self.decoding.min_confidence
        decoded = [build().sample(pub.shots, seed.spawn(1)[0]) for build in self.builders]
        return encoded_result(pub.circuit, pub.shape, decoded, self.shots_per_run, least)
