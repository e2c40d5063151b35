"""Does encoding pay? Encoded against bare qubits under the calibration data of FakeKingston.

Everything is simulated, with the Pauli noise model. No real device is used.
"""

import matplotlib.pyplot as plt
import numpy as np
from common import report, save, table, target
from qiskit_ibm_runtime.fake_provider import FakeKingston

import qiskit_qcc as qcc

BACKEND = FakeKingston()
FRAMES = 4
NOISE = [0.005, 0.01, 0.02, 0.04, 0.06, 0.08, 0.1]
CODES = {
    name: qcc.catalog.get(name)
    for name in qcc.catalog.names()
    if "seed" not in qcc.catalog.entry(name)
}
SMALL = ["ot-5-1-2", "fgg-gf4-1", "fgg-gf4-2"]
CODES["phase-flip"] = qcc.ConvolutionalCode(["XXI", "IXX"], n=3)


def run(name, shots=6000, select=None, frames=FRAMES, **options):
    experiment = qcc.LinkExperiment(CODES[name].stream(frames), BACKEND, draws=1, **options)
    # The long codes' trellises are slow or too wide, and they lose by far in any case.
    if name not in (*SMALL, "phase-flip") or "receiver" in options:
        return experiment.simulate(shots // 30, seed=1, method="viterbi", beam=64)
    return experiment.simulate(shots, seed=1, max_detections=select)


def ratio(result):
    return result.qubit_error_rate / result.bare.qubit_error_rate


def panel(ax, title, names, values, options, label="Channel error probability p"):
    """Plot encoded over bare errors, and print a table of the same."""
    rows = []
    for name in names:
        try:
            results = [run(name, **options(value)) for value in values]
        except qcc.BackendError:
            rows.append([name, "does not fit", *[""] * (len(values) - 1)])
            continue
        ratios = np.array([ratio(result) for result in results])
        spreads = [
            [np.ptp(r.qubit_error_interval()) / 2 / r.qubit_error_rate for r in (x, x.bare)]
            for x in results
        ]
        colour = f"C{list(CODES).index(name)}"
        ax.errorbar(
            values,
            ratios,
            ratios * np.hypot(*np.transpose(spreads)),
            color=colour,
            marker="o",
            markersize=3,
            label=name,
        )
        kept = [f" ({r.shots / (r.shots + r.discarded):.0%})" * bool(r.discarded) for r in results]
        rows.append(
            [name, *(f"{value:.2f}{share}" for value, share in zip(ratios, kept, strict=True))]
        )
    ax.axhline(1, color="gray", linestyle="--")
    ax.set(title=title, xlabel=label, yscale="log", ylim=(0.1, 100))
    ax.yaxis.set_major_formatter("{x:g}")
    ax.legend(fontsize="x-small", ncols=2)
    print(f"\n{title}: encoded / bare errors per logical qubit")
    table(["code", *map(str, values)], rows)


def depolarizing(p, **options):
    return {"channel": qcc.PauliChannel.depolarizing(p), **options}


def break_even(name, p):
    """By how much all error rates of the device must fall for encoding to win."""
    low, high = 1.0, 64.0
    for _ in range(7):
        factor = (low * high) ** 0.5
        wins = ratio(run(name, 20_000, **depolarizing(p, noise_scale=1 / factor))) < 1
        low, high = (low, factor) if wins else (factor, high)
    return f"{high:.1f}" if high < 64 else "over 64"


def feed_forward():
    """On-device corrections against full decoding, without and with the device's noise."""
    stream, channel = (
        CODES["ot-5-1-2"].stream(20, connectivity="line"),
        qcc.PauliChannel.depolarizing(0.02),
    )
    full = qcc.simulate(stream, channel, 500_000, engine="stim", seed=1).qubit_error_rate
    options = {"shots": 100_000, "frames": 20, "channel": channel}
    ideal = run("ot-5-1-2", feed_forward=True, noise_scale=0, **options).qubit_error_rate
    noisy = [run("ot-5-1-2", feed_forward=on, **options).qubit_error_rate for on in (False, True)]
    table(
        ["20 frames, p = 0.02", "decoded afterwards", "feed-forward"],
        [["perfect device", full, ideal], ["FakeKingston", *noisy]],
    )
    return ideal / full


def main():
    figure, axes = plt.subplots(2, 3, figsize=(13, 7.5), sharey=True, layout="constrained")
    catalog = [name for name in CODES if name != "phase-flip"]
    panel(axes[0, 0], "Un-encoding receiver", catalog, NOISE, depolarizing)
    panel(
        axes[0, 1],
        "Ancilla receiver",
        catalog,
        NOISE[::2],
        lambda p: depolarizing(p, receiver="ancilla"),
    )
    panel(
        axes[0, 2],
        "Post-selected on no detection",
        SMALL,
        NOISE,
        lambda p: depolarizing(p, select=0, shots=60_000),
    )
    biased = [*SMALL, "phase-flip"]
    panel(
        axes[1, 0],
        "Idle channel",
        biased,
        [2, 5, 10, 20, 40],
        lambda us: {"delay": us * 1e-6},
        "Delay in µs",
    )
    panel(
        axes[1, 1],
        "Phase flips only",
        biased,
        NOISE,
        lambda p: {"channel": qcc.PauliChannel(0, 0, p), "shots": 20_000},
    )
    panel(
        axes[1, 2],
        "A device ten times better",
        SMALL,
        NOISE,
        lambda p: depolarizing(p, noise_scale=0.1, shots=20_000),
    )
    for ax in axes[:, 0]:
        ax.set_ylabel("Encoded / bare errors")
    save(figure, "device.png")
    print("\nHow many times better the device must be to break even")
    table(
        ["code", "p = 0.01", "0.02", "0.04"],
        ([name, *(break_even(name, p) for p in (0.01, 0.02, 0.04))] for name in SMALL),
    )
    report([target("feed-forward's errors / Viterbi's", feed_forward(), most=1.1)])


if __name__ == "__main__":
    main()
