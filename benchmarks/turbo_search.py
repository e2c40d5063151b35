"""Search for a pair of (3,1,3) seeds whose turbo code beats pto-3-1-3, guided by EXIT charts.

Random seeds are ranked in pairs by the narrowest place in the tunnel between their EXIT curves.
The best pairs are then decoded for real: near the threshold, and well below it to catch a floor.
"""

import argparse
import json

import numpy as np
from qiskit.quantum_info import random_clifford

import qiskit_qcc as qcc

# An inner seed that is not recursive never reaches 1, so the tunnel is judged up to here.
GRID = np.linspace(0, 0.9, 46)


def random_seeds(count, rng, n=3, k=1, m=3):
    while count:
        signed = qcc.SeedTransformation(random_clifford(n + m, seed=rng), n, k)
        if not signed.is_catastrophic:
            count -= 1
            yield qcc.SeedTransformation.from_integers(signed.to_integers(), n, k, m)


def word_error_rate(outer, inner, p, shots):
    code = qcc.TurboCode(outer, inner, num_logical_qubits=1000, seed=1)
    channel = qcc.PauliChannel.depolarizing(p)
    return qcc.simulate(code, channel, shots, engine="stim", seed=1, threads=1).word_error_rate


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=1500)
    parser.add_argument("--finalists", type=int, default=16)
    parser.add_argument("--p", type=float, default=0.132)
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    channel = qcc.PauliChannel.depolarizing(options.p)
    seeds = list(random_seeds(options.seeds, np.random.default_rng(options.seed)))
    # Light events of the outer code, and light answers of the inner one to a single input, set
    # the error floor.
    outers = [seed for seed in seeds if not any(seed.distance_spectrum(3))]
    inners = [seed for seed in seeds if not any(seed.distance_spectrum(4, logical_weight=1))]
    print(f"{len(outers)} outer and {len(inners)} inner candidates", flush=True)
    returned = [np.interp(GRID, *qcc.exit_curve(seed, frames=1500)) for seed in outers]
    pairs = []
    for inner in inners:
        curve = qcc.exit_curve(inner, channel, frames=1500)
        gaps = (np.interp(returned, *curve) - GRID).min(axis=1)
        pairs.append((gaps.max(), outers[gaps.argmax()], inner))
    pairs.sort(key=lambda pair: -pair[0])

    published = qcc.catalog.seed("pto-3-1-3")
    results = []
    for gap, outer, inner in [(np.nan, published, published), *pairs[: options.finalists]]:
        near = word_error_rate(outer, inner, options.p, 96)
        floor = word_error_rate(outer, inner, options.p - 0.02, 192)
        print(f"tunnel {gap:+.3f}  near the threshold {near:.3f}  below it {floor:.3f}", flush=True)
        results.append((near + 10 * floor, outer.to_integers(), inner.to_integers()))
    _, outer, inner = min(results)
    print(json.dumps({"outer": outer, "inner": inner}))


if __name__ == "__main__":
    main()
