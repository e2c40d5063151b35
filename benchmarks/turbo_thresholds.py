"""Where the word error rate of a turbo code stops falling with its length.

This takes about an hour of processor time. The counts go to results/turbo.csv, and a second run
goes on from them.
"""

import argparse
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from common import draw_lengths, report, save, table, target

import qiskit_qcc as qcc
from qiskit_qcc.noise.limits import hashing_limit

RESULTS = Path(__file__).parent / "results" / "turbo.csv"
LENGTHS = [250, 1000, 4000]
# The outer and the inner seed, the values of p, and the least crossing wanted.
CODES = [
    ("pto-3-1-3", "pto-3-1-3", [0.11, 0.115, 0.12, 0.125, 0.13, 0.135], 0.098 - 0.004),
    ("exit-3-1-3-outer", "exit-3-1-3-inner", [0.125, 0.13, 0.135, 0.14, 0.145, 0.15], 0.11),
    ("pto-2-1-4", "pto-2-1-4", [0.065, 0.07, 0.075, 0.08, 0.085], 0.067 - 0.004),
]


def crossing(short, long, rng=None):
    """The highest p at which the two curves cross, by interpolating the difference of log-odds."""

    def log_odds(points):
        shots, errors = np.array([(x.result.shots, x.result.word_errors) for x in points]).T
        errors = errors if rng is None else rng.binomial(shots, errors / shots)
        return np.log((errors + 0.5) / (shots - errors + 0.5))

    gap, p = log_odds(long) - log_odds(short), [point.p for point in short]
    last = np.flatnonzero(gap < 0).max(initial=-1)
    if last in (-1, len(gap) - 1):  # They do not cross among these values of p.
        return np.nan
    return float(np.interp(0, gap[last : last + 2], p[last : last + 2]))


def crossing_cell(short, long, rng):
    """The crossing, with a 95% bootstrap interval."""
    draws = np.array([crossing(short, long, rng) for _ in range(1000)])
    low, high = np.nanpercentile(draws, [2.5, 97.5])
    lost = f", no crossing in {np.isnan(draws).mean():.1%}" if np.isnan(draws).any() else ""
    return f"{crossing(short, long):.4f} ({low:.4f} to {high:.4f}{lost})"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int)
    workers = parser.parse_args().workers
    figure, axes = plt.subplots(1, 3, figsize=(13, 5), sharey=True, layout="constrained")
    rng, rows, targets = np.random.default_rng(0), [], []
    for ax, (outer, inner, noise, least) in zip(axes, CODES, strict=True):
        code = qcc.TurboCode(qcc.catalog.seed(outer), qcc.catalog.seed(inner), seed=1)
        limits = {"max_shots": 896, "max_errors": 200}
        points = qcc.sweep(
            code, LENGTHS, noise, "turbo", path=RESULTS, extend=True, workers=workers, **limits
        )
        curves = [[point for point in points if point.frames == length] for length in LENGTHS]
        name, bound = (
            outer.removesuffix("-outer"),
            hashing_limit(1 / code.outer.n**2, 0, np.ones(3)),
        )
        cells = []
        for pair in (curves[:2], curves[1:]):
            cells.append(crossing_cell(*pair, rng))
        rows.append([name, f"1/{code.outer.n**2}", *cells, f"{bound:.4f}"])
        lowest = np.min([crossing(*curves[:2]), crossing(*curves[1:])])
        targets.append(target(f"crossing of {name}", lowest, least=least))

        draw_lengths(ax, name, curves, "word")
    save(figure, "turbo.png")
    table(["seeds", "rate", "250 and 1,000", "1,000 and 4,000", "hashing limit"], rows)
    report(targets)


if __name__ == "__main__":
    main()
