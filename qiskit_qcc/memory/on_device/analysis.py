"""From a Sampler's result to the counts of a memory. All that this needs fits in one file."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import stim
from numpy.typing import NDArray
from qiskit.primitives import BitArray

from ..._progress import working
from ...device.saved import SamplerResult, SavedAnalysis, is_list, rows_of
from ...errors import QCCError, check_count
from ...simulation.aer import seed_integer
from ...simulation.engines import batch_size, error_model
from ..decoder import CircuitDecoder, Decoding
from ..detector_rates import joined, predicted_rates, with_events
from ..result import MemoryResult
from ..simulation import counted
from .circuits import REGISTER

# The circuits of a job, in order: whether each is bare, its basis, and whether it keeps logical 1.
CIRCUITS = list(itertools.product((False, True), "ZX", (False, True)))
MAX_QUBITS = 100_000

# The measurements of one circuit, with a row for each shot.
Batches = Iterator[NDArray[np.bool_]]


@dataclass(frozen=True, repr=False)
class MemoryAnalysis(SavedAnalysis):
    """How to read the result of one `MemoryExperiment` on a backend, as it was when it was made.

    A device's calibration data change, and with them the best qubits. So to analyze a job in a
    later process, `load` what ``experiment.save(path)`` wrote. Do not build the experiment again.

    Attributes:
        tag: Marks the experiment's circuits, so that another job's result is noticed.
        settings: The code, the options and the qubits, for the record.
        rounds, num_qubits: As in `MemoryResult`.
        circuits: Each circuit of the job as Stim's text, with the noise of the calibration data.
    """

    _KIND = "memory analysis"
    _FORMAT_VERSION = 1

    tag: str
    settings: dict[str, Any]
    rounds: int
    num_qubits: int
    circuits: list[str]

    def analyze(
        self,
        result: SamplerResult,
        *,
        beam: int | None = None,
        threads: int | None = None,
        min_confidence: float | None = None,
    ) -> MemoryResult:
        """Decode what the Sampler returned for the experiment's circuits, in their order.

        Each basis has two circuits, so the result's ``shots`` are twice the job's. It also has the
        counts of the ``bare`` qubits, and the firing rates of the ``detectors``.

        Args:
            result: ``job.result()``.
            beam, threads, min_confidence: As in `MemoryExperiment.simulate`.
        """
        decoding = Decoding.checked(beam, threads, min_confidence)
        circuits = list(map(stim.Circuit, self.circuits))
        found = self._registers(result, [{REGISTER: each.num_measurements} for each in circuits])
        records = [flat(own[REGISTER]) for own in found]
        if len({record.num_shots for record in records}) > 1:
            raise QCCError("all circuits of the experiment must have the same number of shots")

        batches = [in_batches(record) for record in records]
        return count_failures(self, circuits, batches, 2 * records[0].num_shots, decoding)

    @classmethod
    def _soundness(cls, content: dict[str, Any]) -> dict[str, bool]:
        for name in ("rounds", "num_qubits"):
            content[name] = check_count(name, content[name])
        texts = content["circuits"]
        circuits = list(map(read_circuit, texts)) if is_list(texts, str) else []
        sizes = [each and (each.num_detectors, each.num_observables) for each in circuits]
        return {
            "circuits": len(sizes) == len(CIRCUITS)
            and all(size and size[1] for size in sizes)
            and sizes[0::2] == sizes[1::2]
            and len({size and size[1] for size in sizes}) == 1,
        }

    def __repr__(self) -> str:
        return f"<MemoryAnalysis {self.tag}: {self.rounds} rounds on {self.num_qubits} qubits>"


def flat(record: BitArray) -> BitArray:
    """All shots of a register in one list."""
    return record.reshape(record.size * record.num_shots) if record.shape else record


def read_circuit(text: str) -> stim.Circuit | None:
    """A circuit from a file, unless it cannot be one that was saved."""
    try:
        circuit = stim.Circuit(text)
        if (
            "REPEAT" in text.upper()
            or max(circuit.num_qubits, circuit.num_observables) > MAX_QUBITS
        ):
            return None
        circuit.without_noise().detector_error_model()
    except (ValueError, IndexError):
        return None
    places = circuit.get_detector_coordinates().values()
    return circuit if all(len(place) == 2 for place in places) else None


def in_batches(record: BitArray) -> Batches:
    """The shots of a Sampler's register."""
    size = batch_size(record.num_bits)
    for first in range(0, record.num_shots, size):
        yield rows_of(BitArray(record.array[first : first + size], record.num_bits)) > 0


def sampled(
    circuit: stim.Circuit, shots: int, seed: np.random.SeedSequence, **options: bool
) -> Batches:
    """Shots from Stim. The ``options`` are those of its sampler."""
    sampler = circuit.compile_sampler(seed=seed_integer(seed), **options)
    size = batch_size(circuit.num_measurements)
    for first in range(0, shots, size):
        yield sampler.sample(min(size, shots - first))


def count_failures(
    analysis: MemoryAnalysis,
    circuits: Sequence[stim.Circuit],
    batches: Sequence[Batches],
    shots: int,
    decoding: Decoding,
) -> MemoryResult:
    """Decode the analysis' ``circuits``, of which each basis has that many shots."""
    count = circuits[0].num_observables
    hits = np.zeros(count, np.int64)
    totals = [
        MemoryResult(shots, analysis.rounds, qubits, 0, 0, hits, False)
        for qubits in (analysis.num_qubits, count)
    ]
    all_rates = []
    with working("Decoding the memory", 4 * shots) as task:
        for first in range(0, len(CIRCUITS), 2):
            is_bare, basis, _ = CIRCUITS[first]
            # Logical 0 and logical 1 differ by a few pulses at the start, and share their model.
            model = error_model(circuits[first])
            options = decoding._replace(min_confidence=None) if is_bare else decoding
            decoder, rates = CircuitDecoder(model, options), predicted_rates(model, basis)
            for number in (first, first + 1):
                converter = circuits[number].compile_m2d_converter()
                for bits in batches[number]:
                    task.current = len(bits)
                    events, flips = converter.convert(measurements=bits, separate_observables=True)
                    totals[is_bare] = counted(totals[is_bare], basis, decoder, events, flips)
                    rates, task.done = with_events(rates, events), task.done + len(bits)
            all_rates.append(rates)
    return replace(totals[0], bare=totals[1], detectors=joined(all_rates))
