"""Thresholds of turbo codes whose inner seed has ebits, or adds no qubit.

This takes about twenty minutes of processor time. The counts go to results/assisted.csv, and a
second run goes on from them.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import report, save, table, target
from turbo_thresholds import crossing

import qiskit_qcc as qcc

RESULTS = Path(__file__).parent / "results" / "assisted.csv"
LENGTHS = [1000, 4000]


def curves(outer, inner, noise, shots):
    code = qcc.TurboCode(qcc.catalog.seed(outer), qcc.catalog.seed(inner), seed=1)
    options = {"path": RESULTS, "extend": True, "max_shots": shots, "max_errors": None}
    points = qcc.sweep(code, LENGTHS, noise, "turbo", progress=False, **options)
    rows = (
        [x.frames, x.p, r.word_errors, r.qubit_error_rate, *r.qubit_error_interval()]
        for x, r in ((point, point.result) for point in points)
    )
    table([f"{outer} + {inner}", "p", f"word errors in {shots}", "per qubit", "from", "to"], rows)
    return [[point for point in points if point.frames == length] for length in LENGTHS]


def greatest_p(curve):
    """The greatest p measured at which the errors per logical qubit are at most 1e-3."""
    return max((x.p for x in curve if x.result.qubit_error_rate <= 1e-3), default=0)


def draw(ax, title, pair, rate):
    qcc.plot_error_rates([*pair[0], *pair[1]], rate=rate, ax=ax)
    legend = ax.get_legend()
    labels = [text.get_text() for text in legend.get_texts()]
    labels[:2] = [f"{length:,} logical qubits" for length in LENGTHS]
    place = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "fontsize": "small"}
    ax.legend(legend.legend_handles, labels, **place)
    ax.set_title(title, fontsize="medium")


def main():
    figure, axes = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
    assisted = curves("babar-outer", "babar-inner", [0.335, 0.34, 0.345, 0.35], 64)
    draw(axes[0], "babar-outer + babar-inner", assisted, "word")
    rng = np.random.default_rng(0)
    interval = np.percentile([crossing(*assisted, rng) for _ in range(1000)], [2.5, 97.5])
    print(f"\nThe word errors cross at {crossing(*assisted):.4f}, with the interval {interval}")
    targets = [target("rate 1/9 with ebits, crossing", crossing(*assisted), least=0.34)]

    for ax, outer, inner, noise, shots, wanted in (
        (axes[1], "exit-4-2-0", "exit-1-1-2", [0.04, 0.045, 0.05, 0.055], 320, (0.045, 0.05)),
        (axes[2], "exit-4-1-0", "exit-1-1-3", [0.09, 0.095, 0.1, 0.105], 128, (0.095, 0.095)),
    ):
        pair = curves(outer, inner, noise, shots)
        draw(ax, f"{outer} + {inner}", pair, "qubit")
        for length, curve, least in zip(LENGTHS, pair, wanted, strict=True):
            targets.append(target(f"p for {outer}, {length}", greatest_p(curve), least=least))
    curves("block-4-2-2", "unity-rate", [0.045, 0.05], 320)
    save(figure, "assisted.png")
    report(targets)


if __name__ == "__main__":
    main()
