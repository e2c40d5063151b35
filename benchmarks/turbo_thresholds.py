"""Where the word error rate of a turbo code stops falling with its length.

This takes about an hour of processor time. The counts go to results/turbo.csv, and a second run
goes on from them.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import report, save, table, target
from scipy.optimize import brentq

import qiskit_qcc as qcc

RESULTS = Path(__file__).parent / "results" / "turbo.csv"
LENGTHS = [250, 1000, 4000]
# The outer and the inner seed, the values of p, and the least crossing wanted.
CODES = [
    ("pto-3-1-3", "pto-3-1-3", [0.11, 0.115, 0.12, 0.125, 0.13, 0.135], 0.098 - 0.004),
    ("exit-3-1-3-outer", "exit-3-1-3-inner", [0.125, 0.13, 0.135, 0.14, 0.145, 0.15], 0.11),
    ("pto-2-1-4", "pto-2-1-4", [0.065, 0.07, 0.075, 0.08, 0.085], 0.067 - 0.004),
]


def hashing_bound(rate):
    def spare(p):
        return 1 + p * np.log2(p / 3) + (1 - p) * np.log2(1 - p) - rate

    return brentq(spare, 1e-6, 0.19)


def crossing(short, long, rng=None):
    """The highest p at which the two curves cross, by interpolating the difference of log-odds."""

    def log_odds(points):
        shots, errors = np.array([(x.result.shots, x.result.word_errors) for x in points]).T
        errors = errors if rng is None else rng.binomial(shots, errors / shots)
        return np.log((errors + 0.5) / (shots - errors + 0.5))

    gap, p = log_odds(long) - log_odds(short), [point.p for point in short]
    last = np.flatnonzero(gap < 0).max(initial=0)
    return float(np.interp(0, gap[last : last + 2], p[last : last + 2]))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    workers = parser.parse_args().workers
    figure, axes = plt.subplots(1, 3, figsize=(13, 4), sharey=True, layout="constrained")
    rng, rows, targets = np.random.default_rng(0), [], []
    for ax, (outer, inner, noise, least) in zip(axes, CODES, strict=True):
        code = qcc.TurboCode(qcc.catalog.seed(outer), qcc.catalog.seed(inner), seed=1)
        limits = {"max_shots": 896, "max_errors": 200}
        points = qcc.sweep(
            code, LENGTHS, noise, "turbo", path=RESULTS, extend=True, workers=workers, **limits
        )
        curves = [[point for point in points if point.frames == length] for length in LENGTHS]
        name, bound = outer.removesuffix("-outer"), hashing_bound(1 / code.outer.n**2)
        cells = []
        for pair in (curves[:2], curves[1:]):
            low, high = np.percentile([crossing(*pair, rng) for _ in range(1000)], [2.5, 97.5])
            cells.append(f"{crossing(*pair):.4f} ({low:.4f} to {high:.4f})")
        rows.append([name, f"1/{code.outer.n**2}", *cells, f"{bound:.4f}"])
        lowest = min(crossing(*curves[:2]), crossing(*curves[1:]))
        targets.append(target(f"crossing of {name}", lowest, least=least))

        qcc.plot_error_rates(points, rate="word", ax=ax)
        line = ax.axvline(bound, color="black", linestyle=":")
        labels = [f"{length:,} logical qubits" for length in LENGTHS]
        ax.legend([*ax.containers[::2], line], [*labels, "hashing bound"], loc="lower right")
        ax.set_title(f"{name}, rate 1/{code.outer.n**2}")
        ax.label_outer()
    save(figure, "turbo.png")
    table(["seeds", "rate", "250 and 1,000", "1,000 and 4,000", "hashing bound"], rows)
    report(targets)


if __name__ == "__main__":
    main()
