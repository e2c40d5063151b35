"""Thresholds of turbo codes whose inner seed has ebits, or adds no qubit.

This takes about twenty minutes of processor time. The counts go to results/assisted.csv, and a
second run goes on from them.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import draw_lengths, length_of, report, save, table, target
from turbo_thresholds import crossing, crossing_cell

import qiskit_qcc as qcc

RESULTS = Path(__file__).parent / "results" / "assisted.csv"


def curves(outer, inner, noise, shots, lengths=(1000, 4000)):
    code = qcc.TurboCode(qcc.catalog.seed(outer), qcc.catalog.seed(inner), seed=1)
    options = {"path": RESULTS, "extend": True, "max_shots": shots, "max_errors": None}
    frames = [length // code.outer.k for length in lengths]
    points = qcc.sweep(code, frames, noise, "turbo", progress=False, **options)
    rows = (
        [len(r.qubit_errors), x.p, r.word_errors, r.qubit_error_rate, *r.qubit_error_interval()]
        for x, r in ((point, point.result) for point in points)
    )
    table([f"{outer} + {inner}", "p", f"word errors in {shots}", "per qubit", "from", "to"], rows)
    return [[point for point in points if point.frames == count] for count in frames]


def greatest_p(curve):
    """The greatest p measured at which the errors per logical qubit are at most 1e-3."""
    return max((x.p for x in curve if x.result.qubit_error_rate <= 1e-3), default=0)


def main():
    figure, axes = plt.subplots(1, 3, figsize=(13, 5), layout="constrained")
    assisted = curves("babar-outer", "babar-inner", [0.335, 0.34, 0.345, 0.35], 64)
    draw_lengths(axes[0], "babar-outer + babar-inner", assisted, "word")
    print("\nThe word errors cross at", crossing_cell(*assisted, np.random.default_rng(0)))

    half = curves("exit-4-2-0", "exit-1-1-2", [0.04, 0.045, 0.05, 0.055], 320, (1000, 2000, 8000))
    draw_lengths(axes[1], "exit-4-2-0 + exit-1-1-2", half, "qubit")
    known = curves("block-4-2-2", "unity-rate", [0.045, 0.05], 320, (1000, 2000))
    quarter = curves("exit-4-1-0", "exit-1-1-3", [0.09, 0.095, 0.1], 192)
    draw_lengths(axes[2], "exit-4-1-0 + exit-1-1-3", quarter, "qubit")
    save(figure, "assisted.png")
    report(
        [
            target("rate 1/9 with ebits, crossing", crossing(*assisted), least=0.34),
            target(f"block-4-2-2, {length_of(known[0])}", greatest_p(known[0]), least=0.045),
            target(f"exit-4-2-0, {length_of(half[1])}", greatest_p(half[1]), least=0.05),
            target(f"exit-4-1-0, {length_of(quarter[1])}", greatest_p(quarter[1]), least=0.095),
        ]
    )


if __name__ == "__main__":
    main()
