"""Search for a turbo code of rate 1/2 or 1/4 whose inner seed adds no qubit.

Random pairs are ranked by the tunnel between their EXIT curves. The best are then decoded for
real, in rounds that each keep a quarter, by their errors per logical qubit.
"""

import argparse
import itertools
import json

import numpy as np
from turbo_search import random_seeds

import qiskit_qcc as qcc

GRID = np.linspace(0, 0.96, 49)
# (n, k, m) of the outer seeds for each inverse rate, and of the inner seeds.
OUTER = {2: [(4, 2, 0), (2, 1, 1), (2, 1, 2), (4, 2, 1)], 4: [(4, 1, 0), (4, 1, 1), (4, 1, 2)]}
INNER = [(1, 1, 1), (1, 1, 2), (1, 1, 2), (1, 1, 3)]


def qubit_error_rate(outer, inner, channel, shots):
    code = qcc.TurboCode(outer, inner, num_logical_qubits=1000, seed=1)
    result = qcc.simulate(code, channel, shots, engine="stim", seed=shots, threads=1)
    return result.qubit_error_rate


def candidates(shapes, count, rng, is_good):
    for shape in shapes:
        yield from itertools.islice(filter(is_good, random_seeds(20 * count, rng, *shape)), count)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("inverse_rate", type=int, choices=OUTER)
    parser.add_argument("p", type=float)
    parser.add_argument("--seeds", type=int, default=40, help="of each shape")
    parser.add_argument("--finalists", type=int, default=32)
    parser.add_argument(
        "--tunnel", type=float, help="rank pairs with a tunnel this wide by their light events"
    )
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()

    channel, rng = qcc.PauliChannel.depolarizing(options.p), np.random.default_rng(options.seed)
    # Light events of the outer code, and light answers of the inner one to a single input, set
    # the error floor.
    outers = list(
        candidates(
            OUTER[options.inverse_rate],
            options.seeds,
            rng,
            lambda s: not any(s.distance_spectrum(1)),
        )
    )
    inners = candidates(INNER, options.seeds, rng, lambda s: not any(s.distance_spectrum(1, 1)))
    returned = [np.interp(GRID, *qcc.exit_curve(seed, frames=1500)) for seed in outers]
    light = np.array([seed.distance_spectrum(2)[2] / seed.k for seed in outers])
    pairs = []
    for inner in inners:
        curve = qcc.exit_curve(inner, channel, frames=3000)
        # Every tunnel narrows toward 1, so it is judged by the share of the way that is left.
        gaps = ((np.interp(returned, *curve) - GRID) / (1.05 - GRID)).min(axis=1)
        scores = gaps
        if options.tunnel is not None:
            floors = (light + 0.1) * (1 + sum(inner.distance_spectrum(3, 1)))
            scores = np.where(gaps >= options.tunnel, gaps - floors, -np.inf)
        pairs += [(scores[i], outers[i], inner) for i in np.argsort(scores)[-2:]]
    pairs = sorted(pairs, key=lambda pair: -pair[0])[: options.finalists]

    for shots in (16, 64, 256):
        pairs = [(qubit_error_rate(*seeds, channel, shots), *seeds) for _, *seeds in pairs]
        pairs = sorted(pairs, key=lambda pair: pair[0])[: max(len(pairs) // 4, 1)]
        for rate, outer, inner in pairs:
            print(f"{rate:.2e} in {shots} shots: {outer}, {inner}", flush=True)
    _, outer, inner = pairs[0]
    print(json.dumps({"outer": outer.to_integers(), "inner": inner.to_integers()}))


if __name__ == "__main__":
    main()
