"""Noise that is not memoryless Pauli noise: exact beside twirled, and bursts.

The exact runs take about half an hour of processor time. Their counts go to results/exact.csv, and
a second run goes on from them.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from common import rate_cell, save, table
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZGate
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

import qiskit_qcc as qcc

FRAMES = 20
RESULTS = Path(__file__).parent / "results" / "exact.csv"


def exact_and_twirled():
    figure, axes = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
    families = (
        ("ot-5-1-2", [amplitude_damping_error(gamma) for gamma in (0.05, 0.1, 0.15, 0.2)], 800),
        ("fgg-gf4-1", [RZGate(angle) for angle in (0.3, 0.4, 0.5, 0.6)], 2000),
    )
    saved = {"max_errors": None, "path": RESULTS, "extend": True}
    for ax, (name, channels, shots) in zip(axes, families, strict=True):
        exact = qcc.sweep(name, FRAMES, channels, engine="mps", max_shots=shots, **saved)
        with warnings.catch_warnings(action="ignore", category=qcc.ApproximationWarning):
            twirled = qcc.sweep(name, FRAMES, channels, max_errors=None, workers=1)
        qcc.plot_error_rates(exact + twirled, ax=ax)
        rows = (
            [name, a.p, *(rate_cell(point.result) for point in (a, b))]
            for a, b in zip(exact, twirled, strict=True)
        )
        table(["code", "p", "exact", "twirled"], rows)
    save(figure, "exact-noise.png")


def bursts(name, length):
    """Each run of ``length`` qubits is scrambled with probability 0.005."""
    stream = qcc.catalog.get(name).stream(FRAMES)
    channel = QuantumCircuit(stream.num_qubits)
    burst = depolarizing_error(0.005, length)
    for start in range(stream.num_qubits - length + 1):
        channel.append(burst, range(start, start + length))
    memoryless = qcc.PauliChannel.depolarizing(0.75 * 0.005 * length)
    decoders = (qcc.ViterbiDecoder(stream, memoryless), "viterbi")
    results = [
        qcc.simulate(stream, channel, 50_000, engine="stim", decoder=d, seed=1) for d in decoders
    ]
    return [name, length, *map(rate_cell, results)]


def main():
    rows = (bursts(name, 2) for name in ("ot-5-1-2", "fgg-gf4-2", "fgg-gf4-3"))
    table(["code", "burst", "as if memoryless", "knowing the bursts"], rows)
    exact_and_twirled()


if __name__ == "__main__":
    main()
