"""When does encoding pay? Encoded against bare qubits under the calibration data of fake backends.

Everything is simulated, with the Pauli noise model. No real device is used.
"""

import matplotlib.pyplot as plt
import numpy as np
from common import BLOCK, report, save, table, target, timed
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeKingston, FakeMarrakesh

import qiskit_qcc as qcc

BOSTON, KINGSTON = FakeBoston(), FakeKingston()
BACKENDS = BOSTON, KINGSTON, FakeMarrakesh()
PAPER = qcc.catalog.get("ot-5-1-2")
depolarizing = qcc.PauliChannel.depolarizing


def experiment(code, backend, frames=8, **options):
    return qcc.LinkExperiment(code.stream(frames), backend, draws=1, **options)


def ratio(result):
    return result.qubit_error_rate / result.bare.qubit_error_rate


def cell(result):
    """Encoded over bare errors, with half the width of a 95% interval."""
    spreads = [
        np.ptp(r.qubit_error_interval()) / 2 / r.qubit_error_rate for r in (result, result.bare)
    ]
    kept = f" keeping {result.kept:.0%}" if result.kept < 1 else ""
    return f"{ratio(result):.2f} ± {ratio(result) * np.hypot(*spreads):.2f}{kept}"


def when_it_pays():
    cases = (
        ("Depolarizing, p = 0.02", {"channel": depolarizing(0.02)}, {}),
        ("p = 0.06", {"channel": depolarizing(0.06)}, {}),
        ("p = 0.1", {"channel": depolarizing(0.1)}, {}),
        ("Phase flips, p = 0.06", {"channel": qcc.PauliChannel(0, 0, 0.06)}, {}),
        ("Idle for 20 µs", {"delay": 20e-6}, {}),
        ("p = 0.04, confidence 0.87", {"channel": depolarizing(0.04)}, {"min_confidence": 0.87}),
    )

    def row(name, code, options, selection):
        runs = (experiment(code, backend, **options) for backend in BACKENDS)
        return [name, code.name, *(cell(run.simulate(10_000, seed=1, **selection)) for run in runs)]

    rows = (row(name, code, *rest) for name, *rest in cases for code in (PAPER, BLOCK))
    table(["8 logical qubits", "code", *(backend.name for backend in BACKENDS)], rows)


def found_codes():
    channel, rows, targets = depolarizing(0.06), [], []
    for backend, most in ((BOSTON, 0.9), (KINGSTON, 1)):
        seconds, code = timed(lambda b=backend: qcc.find_code(5, 1, 1, channel=channel, backend=b))
        result = experiment(code, backend, channel=channel).simulate(30_000, seed=1)
        rows.append([backend.name, " ".join(code.generators), code.m, seconds, cell(result)])
        targets.append(
            target(f"found code's errors / bare on {backend.name}", ratio(result), most=most)
        )
    table(["find_code(5, 1, 1), p = 0.06", "generators", "m", "seconds", "encoded / bare"], rows)
    return targets


def dropping_qubits():
    figure, (left, right) = plt.subplots(1, 2, figsize=(10.5, 4), layout="constrained")
    channel, curves = depolarizing(0.04), {}
    for code in (PAPER, BLOCK):
        run = experiment(code, KINGSTON, 20, channel=channel)
        thresholds = (0, 0.55, 0.7, 0.8, 0.86, 0.92, 0.96)
        curves[code] = [run.simulate(5000, seed=1, min_confidence=least) for least in thresholds]
        qcc.plot_errors_by_share_kept(curves[code], label=code.name, ax=left)
        table([code.name, "encoded / bare"], zip(thresholds, map(cell, curves[code]), strict=True))
    left.set_title("20 frames on FakeKingston's noise, p = 0.04")

    lengths, noise = [2, 5, 10, 20, 50, 100], qcc.uniform_noise_model(0.003, 0.01)
    options = {"engine": "stim", "noise_model": noise, "receiver": "unencode", "seed": 1}
    even = [
        qcc.simulate(PAPER.stream(f), channel, 2000, min_confidence=0.87, **options).kept
        for f in lengths
    ]
    runs = [experiment(PAPER, KINGSTON, frames, channel=channel) for frames in lengths[:4]]
    qubits = [run.simulate(3000, seed=1, min_confidence=0.87).kept for run in runs]
    shots = [run.simulate(10_000, seed=1, max_detections=0).kept for run in runs]
    right.plot(lengths, even, "o-", label="dropping qubits, even gate noise")
    right.plot(lengths[:4], qubits, "s-", label="dropping qubits, FakeKingston")
    right.plot(lengths[:4], shots, "^-", label="dropping shots, FakeKingston")
    right.set(xscale="log", xlabel="Frames", ylabel="Share kept", ylim=(0, 1))
    right.set_title("ot-5-1-2, min_confidence = 0.87")
    right.set_xticks(lengths, map(str, lengths))
    right.legend(fontsize="small")
    right.grid(alpha=0.2)
    save(figure, "device.png")
    table(
        ["frames", "even noise", "FakeKingston", "whole shots"],
        zip(lengths, even, [*qubits, "", ""], [*shots, "", ""], strict=True),
    )
    best = min(ratio(result) for result in curves[PAPER] if result.kept >= 0.8)
    return [target("errors / bare, keeping 80% or more", best, most=0.65)]


def other_choices():
    channel = depolarizing(0.04)
    plain = experiment(PAPER, KINGSTON, 4, channel=channel)
    ancilla = experiment(PAPER, KINGSTON, 4, channel=channel, receiver="ancilla")
    runs = {
        "ot-5-1-2": plain.simulate(10_000, seed=1),
        "no decoupling": experiment(PAPER, KINGSTON, 4, channel=channel, decoupling=False).simulate(
            10_000, seed=1
        ),
        "feed-forward": experiment(PAPER, KINGSTON, 4, channel=channel, feed_forward=True).simulate(
            10_000, seed=1
        ),
        "ancilla receiver": ancilla.simulate(3000, seed=1, method="pruned"),
        "post-selection": plain.simulate(30_000, seed=1, max_detections=0),
    }
    for name in ("fgg-gf4-1", "fgg-gf4-2"):
        runs[name] = experiment(qcc.catalog.get(name), KINGSTON, 4, channel=channel).simulate(
            5000, seed=1
        )
    table(
        ["4 frames on FakeKingston, p = 0.04", "encoded / bare"],
        ([n, cell(r)] for n, r in runs.items()),
    )

    stream, channel = PAPER.stream(20, connectivity="line"), depolarizing(0.02)
    perfect = experiment(PAPER, KINGSTON, 20, channel=channel, feed_forward=True, noise_scale=0)
    full = qcc.simulate(stream, channel, 500_000, engine="stim", seed=1).qubit_error_rate
    window = perfect.simulate(100_000, seed=1).qubit_error_rate
    return [
        target("feed-forward's errors / Viterbi's on a perfect device", window / full, most=1.1)
    ]


def main():
    when_it_pays()
    report([*dropping_qubits(), *other_choices(), *found_codes()])


if __name__ == "__main__":
    main()
