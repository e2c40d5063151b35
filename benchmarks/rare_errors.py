"""Estimates of low error rates: their time, their intervals, and a count of the leading term."""

import itertools

import numpy as np
from common import rate_cell, report, table, target, timed

import qiskit_qcc as qcc

CODE = qcc.catalog.get("fgg-gf4-3")
REACH, SEEDS = 36, 40
depolarizing = qcc.PauliChannel.depolarizing


def failures_of_three(stream):
    """The logical errors per qubit, summed over all three errors within `REACH` qubits."""
    decoder, size = qcc.ViterbiDecoder(stream, depolarizing(0.001)), stream.num_qubits
    letters, total = np.array(list(itertools.product((1, 2, 3), repeat=3)), np.uint8), 0
    for first in range(size - 2):
        others = itertools.combinations(range(first + 1, min(first + REACH, size)), 2)
        places = np.array([(first, *pair) for pair in others])
        errors = np.zeros((len(places), len(letters), size), np.uint8)
        np.put_along_axis(errors, places[:, None], letters[None], axis=2)
        errors = errors.reshape(-1, size)
        left = stream.logical_effect(errors) ^ decoder.predict_batch(stream.syndrome(errors))
        total += np.count_nonzero(left)
    return total / stream.num_logical_qubits


def main():
    stream = CODE.stream(100)
    leading, rows, targets, times = failures_of_three(stream), [], [], {}
    qcc.estimate_errors(stream, depolarizing(0.05))  # Compile first.
    for frames, p in ((100, 1e-3), (100, 1e-4), (100_000, 1e-4)):
        own = CODE.stream(frames)
        # One rare error that counts for much makes a run longer, so the time depends on the seed.
        runs = [
            timed(lambda s=own, p=p, seed=seed: qcc.estimate_errors(s, depolarizing(p), seed=seed))
            for seed in range(1, 6)
        ]
        seconds, found = [run[0] for run in runs], runs[0][1]
        times[frames] = float(np.median(seconds))
        counted = leading * (p / 3) ** 3
        known = counted if frames == 100 else ""
        rows.append([frames, p, times[frames], max(seconds), rate_cell(found), known])
        if frames == 100:
            reach = max(
                abs(end / found.qubit_error_rate - 1) for end in found.qubit_error_interval()
            )
            targets.append(target(f"most seconds at p = {p}", max(seconds), most=10))
            targets.append(target("reach of the interval", reach, most=0.1))
            targets.append(
                target("off the count", abs(found.qubit_error_rate / counted - 1), most=0.1)
            )
    heads = ["frames", "p", "median seconds", "most", "errors per qubit", "three errors, counted"]
    table(heads, rows)

    # At so low a p, heavier errors add nothing to the count.
    truth, weak = leading * (1e-6 / 3) ** 3, depolarizing(1e-6)
    estimates = (qcc.estimate_errors(stream, weak, precision=0.15, seed=s) for s in range(SEEDS))
    hits = sum(low <= truth <= high for low, high in (e.qubit_error_interval() for e in estimates))
    targets.append(
        target(f"share of {SEEDS} intervals that hold the count", hits / SEEDS, least=0.875)
    )
    targets.append(target("time for 1,000 times the frames", times[100_000] / times[100], most=2))
    report(targets)


if __name__ == "__main__":
    main()
