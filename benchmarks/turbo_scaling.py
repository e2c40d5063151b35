"""Time and memory of one iteration of the turbo decoder, against the length."""

import tracemalloc

from common import report, table, target, timed

import qiskit_qcc as qcc

SHOTS, ITERATIONS = 16, 5


def measure(length):
    seed, channel = qcc.catalog.seed("pto-3-1-3"), qcc.PauliChannel.depolarizing(0.14)
    code = qcc.TurboCode(seed, seed, length, seed=1)
    syndromes = code.syndrome(channel.sample(SHOTS, code.num_qubits, seed=1))
    decoder = qcc.TurboDecoder(code, channel, iterations=ITERATIONS, tolerance=0, threads=1)
    seconds = timed(lambda: decoder.predict_batch(syndromes), 4)[0] / SHOTS / ITERATIONS
    tracemalloc.start()
    decoder.predict_batch(syndromes)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return [length, 1e3 * seconds, peak / 1e6]


if __name__ == "__main__":
    rows = [measure(length) for length in (400, 1000, 2000, 4000)]
    table(["logical qubits", "ms per iteration and shot", f"peak MB for {SHOTS} shots"], rows)
    report(
        [
            target(f"{name} at 4,000 / at 400", rows[-1][i] / rows[0][i], most=12)
            for i, name in ((1, "time"), (2, "memory"))
        ]
    )
