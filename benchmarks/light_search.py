"""The search that found ``long-7-1``: longer generators and longer walks than `find_code` has.

It takes about five minutes. The best codes by their low-weight logical operators each get a
schedule, and are ranked by the failures of a short run.
"""

import random
import warnings

from common import table

import qiskit_qcc as qcc
from qiskit_qcc.search.by_circuit import _as_code
from qiskit_qcc.search.low_weight import LightCodes

N, K, MEMORY, WEIGHT = 7, 1, 7, 7
WALKS, STEPS, FINALISTS = 67, 1_500, 3


def main():
    warnings.filterwarnings("ignore", "the circuit distance")
    codes, found = LightCodes(N, K, MEMORY, WEIGHT, random.Random(3)), []
    while len(found) < WALKS:
        found += filter(None, [min(codes.walk(STEPS), default=None)])
    rows = []
    for light in sorted(found)[:FINALISTS]:
        if not (code := _as_code(light, N)).group.index:
            experiment = qcc.MemoryExperiment(code.stream(48, tail_biting=True), 6)
            failures = experiment.simulate(0.003, 200, seed=1, beam=128).failures
            rows.append([" ".join(code.generators), experiment.depth, failures])
    table(["generators", "layers", "failures"], rows)


if __name__ == "__main__":
    main()
