"""Clifford circuits inside a code, beside bare qubits and Steane's code, at uniform noise 0.001.

Name some of ``wrong_shots``, ``crossing``, ``building`` and ``growth`` to run only those.
"""

import math
import resource
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import numpy as np
import stim
from common import report_parts, table, target, timed
from qiskit import QuantumCircuit

import qiskit_qcc as qcc

P = 0.001
SEEDS = (1, 2, 3)
# The code, the frames of its ring, whether it has flags, and the runs of each circuit.
CODES = [
    ("steane", 1, True, 10_000),
    ("clifford-5-1", 24, False, 13_000),
    ("clifford-7-1", 30, False, 20_000),
]


def mirrored(qubits, layers, seed):
    """Layers of h or s and layers of cx in turn, and then their inverse, so all results are 0.

    Barriers keep the gates from being merged.
    """
    generator, half = np.random.default_rng(seed), QuantumCircuit(qubits)
    for layer in range(layers // 2):
        if layer % 2:
            order = generator.permutation(qubits).tolist()
            half.cx(order[0::2], order[1::2])
        else:
            for qubit in range(qubits):
                getattr(half, "hs"[generator.integers(2)])(qubit)
        half.barrier()
    return half.compose(half.inverse()).measure_all(inplace=False)


def bare(circuit, p, shots=200_000):
    """Which shots are wrong, with the same noise on each reset, gate and measurement."""
    everyone = " ".join(map(str, range(circuit.num_qubits)))
    lines = [f"X_ERROR({p}) {everyone}"]
    for step in circuit.remove_final_measurements(inplace=False).data:
        if step.name != "barrier":
            qubits = " ".join(str(circuit.find_bit(qubit).index) for qubit in step.qubits)
            name = step.name.upper().replace("SDG", "S_DAG")
            lines += [f"{name} {qubits}", f"DEPOLARIZE{len(step.qubits)}({p}) {qubits}"]
    noisy = stim.Circuit("\n".join([*lines, f"M({p}) {everyone}"]))
    return noisy.compile_sampler(seed=1).sample(shots).any(axis=1)[:, None]


def ring(name, frames):
    return qcc.catalog.get(name).stream(frames, tail_biting=True)


def encoded(circuits, stream, p, runs, flags=False, beam=None):
    """Which shots of each run are wrong."""
    lanes = stream.num_logical_qubits
    sampler = qcc.EncodedSampler(stream, p, seed=1, flags=flags, beam=beam)
    job = sampler.run(circuits, shots=runs * lanes)
    return np.vstack([r.data.meas.array.any(axis=1).reshape(runs, lanes) for r in job.result()])


def rate(wrong):
    """The share of wrong shots, and the half-width of its 95% interval, counted by runs."""
    shares = wrong.mean(axis=1)
    return float(shares.mean()), 1.96 * float(shares.std()) / math.sqrt(len(shares))


def wrong_shots():
    circuits, rates = [mirrored(4, 8, seed) for seed in SEEDS], []

    def cells(wrong):
        failed = int(wrong.any(axis=1).sum())
        return [len(wrong), failed, int(wrong.sum()) / max(failed, 1), *rate(wrong)]

    def rows():
        yield ["bare qubits", 1, 4, *cells(np.vstack([bare(each, P) for each in circuits])), ""]
        for name, frames, flags, runs in CODES:
            stream = ring(name, frames)
            size = qcc.EncodedCircuit(circuits[0], stream, flags=flags).num_qubits
            start = time.process_time()
            wrong = encoded(circuits, stream, P, runs, flags)
            milliseconds = (time.process_time() - start) / len(wrong) * 1e3
            rates.append(rate(wrong))
            yield [name, size // 4 // frames, size, *cells(wrong), milliseconds]

    header = ["code", "qubits per qubit and shot", "qubits", "runs", "failed runs"]
    table([*header, "wrong shots in one", "wrong shots", "±", "ms per run"], rows())
    text = "wrong shots with at most 13 qubits for each qubit and shot"
    best = min(share for share, _ in rates)
    return [target(text, best, most=2e-4), target(f"{text}, aim", best, most=2e-5)]


def crossing():
    circuits = [mirrored(4, 8, seed) for seed in SEEDS]

    def row(p):
        # So near the threshold, the default decoder would take many times as long.
        wrong = encoded(circuits, ring("clifford-5-1", 24), p, 150, beam=128)
        return [p, *rate(wrong), rate(np.vstack([bare(each, p) for each in circuits]))[0]]

    table(["p", "clifford-5-1", "±", "bare qubits"], map(row, (0.003, 0.0035, 0.004)))
    return []


def build_once():
    stream = ring("clifford-5-1", 24)
    encoded([mirrored(2, 2, 1)], stream, P, 1)  # The schedule and the kernels.
    circuit = qcc.EncodedCircuit(mirrored(8, 40, 1), stream).to_stim(P)
    stims, model = timed(circuit.detector_error_model, clock=time.process_time)
    ours, _ = timed(lambda: qcc.DetectorDecoder(model, method="pruned"), clock=time.process_time)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return model.num_errors, stims, ours, peak


def building():
    # In a new process, so that the peak memory is that of this work.
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        faults, stims, ours, peak = pool.submit(build_once).result()
    table(["faults", "Stim's model, s", "the decoder, s", "peak GB"], [[faults, stims, ours, peak]])
    text = "time to build the decoder, over Stim's for the model"
    return [
        target(text, ours / stims, most=2),
        target(f"{text}, aim", ours / stims, most=0.5),
        target("GB for both", peak, most=1.5),
    ]


def growth():
    def seconds(layers):
        circuits, stream = [mirrored(4, layers, 1)], ring("clifford-5-1", 24)
        return timed(lambda: encoded(circuits, stream, P, 400), 2, time.process_time)[0]

    return [target("time for ten times the layers", seconds(80) / seconds(8), most=15)]


def main():
    warnings.filterwarnings("ignore", "the circuit distance")
    report_parts(wrong_shots, crossing, building, growth)


if __name__ == "__main__":
    main()
