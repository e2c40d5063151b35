"""Memories on fake backends, as their calibration data predict them. No real device is used.

Name ``repetition`` or ``codes`` to run only that.
"""

import itertools
import warnings

from common import report_parts, table, target
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_ibm_runtime.fake_provider import FakeBerlin, FakeBoston, FakeNighthawk

import qiskit_qcc as qcc

ENOUGH = 30


def added_gates(experiment):
    """The two-qubit gates of a round that are not those of the checks."""
    own = sum(int((check.x | check.z).sum()) for check in experiment.stream.checks)
    counts = experiment.circuits[0].count_ops()
    return (counts.get("cz", 0) + counts.get("cx", 0)) // experiment.rounds - own


def bit_flips(experiment, batch=200_000, most=4_000_000):
    """Per round, from the basis Z alone. None if there were too few to give a rate."""
    circuit = experiment.to_stim(basis="Z")
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    decoder = qcc.DetectorDecoder(model, method="pruned")
    sampler, shots, failures = circuit.compile_detector_sampler(seed=1), 0, 0
    while shots < most and failures < 2 * ENOUGH:
        events, flips = sampler.sample(batch, separate_observables=True)
        failures += int((decoder.predict_batch(events) != flips).sum())
        shots += batch
    return failures / shots / experiment.rounds if failures >= ENOUGH else None


def repetition(rounds=10, scales=(1, 5)):
    backend, rows, added = FakeBoston(), [], 0
    for distance in (3, 5, 7, 9, 11):
        block = qcc.ConvolutionalCode(
            ["I" * i + "ZZ" for i in range(distance - 1)], distance
        ).block()
        built = [
            qcc.MemoryExperiment(block, rounds, backend=backend, noise_scale=s) for s in scales
        ]
        rows.append([distance, *map(bit_flips, built)])
        added += added_gates(built[0])
        if distance == 3:
            bare = [each.simulate(shots=20_000, seed=1).bare for each in built]
    cells = [["too few failures" if cell is None else cell for cell in row] for row in rows]
    cells.append(["bare", *(each.z_failures / each.shots / rounds for each in bare)])
    table(["distance", *(f"bit flips per round, noise × {s}" for s in scales)], cells)
    columns = (filter(None, column) for column in list(zip(*rows, strict=True))[1:])
    worst = max(b / a for column in columns for a, b in itertools.pairwise(column))
    return [
        target("repetition codes: gates that routing added", added, most=0),
        target("their bit flips over those of the distance before, at most", worst, most=1),
    ]


def codes(rounds=3):
    surface = qcc.catalog.get("surface-3").block()
    ring = qcc.catalog.get("fgg-css-2").stream(12, tail_biting=True)
    light = qcc.catalog.get("light-5-1").stream(11, tail_biting=True)
    lattices = [FakeBerlin(), FakeNighthawk()]
    cases = [
        *((surface, backend, 20_000) for backend in lattices),
        *((ring, backend, 200) for backend in [*lattices, FakeBoston()]),
        (light, GenericBackendV2(100, seed=1), 1_000),
    ]
    rows = []
    for stream, backend, shots in cases:
        experiment = qcc.MemoryExperiment(stream, rounds, backend=backend)
        result = experiment.simulate(shots=shots, seed=1)
        rates = [result.hits_per_round, result.bare.hits_per_round]
        sizes = [added_gates(experiment), shots, result.failures]
        rows.append([stream.code.name, backend.name, *sizes, *rates])
    header = ["code", "backend", "gates added per round", "shots", "failures", "encoded", "bare"]
    table(header, rows)
    return [target("surface-3: gates that routing added", rows[0][2] + rows[1][2], most=0)]


def main():
    warnings.filterwarnings("ignore", "no placement|the circuit distance|Properties of fake")
    report_parts(repetition, codes)


if __name__ == "__main__":
    main()
