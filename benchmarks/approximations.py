"""What a fixed delay, a window, or soft decisions change, on the same shots as full Viterbi."""

import matplotlib.pyplot as plt
import numpy as np
from common import report, save, table, target

import qiskit_qcc as qcc

DELAYS = range(9)


def shots(name, frames, p, count):
    stream, channel = qcc.catalog.get(name).stream(frames), qcc.PauliChannel.depolarizing(p)
    errors = channel.sample(count, stream.num_qubits, seed=1)
    return stream, channel, stream.syndrome(errors), stream.logical_effect(errors)


def delays(name, p, ax):
    stream, channel, syndromes, truth = shots(name, 1000, p, 2000)
    full = qcc.ViterbiDecoder(stream, channel).predict_batch(syndromes)
    rates, differing = [], []
    for delay in DELAYS:
        decoder = qcc.StreamingDecoder(stream, channel, delay=delay)
        found = stream.logical_effect(np.hstack([decoder.push(syndromes), decoder.flush()]))
        rates.append(np.mean(found != truth))
        differing.append(float(np.mean(found != full)))
    (line,) = ax.semilogy(DELAYS, rates, marker="o", markersize=4, label=f"{name}, p = {p}")
    ax.axhline(np.mean(full != truth), color=line.get_color(), linestyle=":")
    return [name, p, *(differing[delay] for delay in (0, 1, 2, 4, 8))]


def decoders(name, p):
    stream, channel, syndromes, truth = shots(name, 20, p, 100_000)
    others = [
        qcc.BCJRDecoder(stream, channel),
        *(qcc.WindowDecoder(stream, channel, window=w) for w in (8, 12, 16)),
    ]
    full, *rates = (
        np.mean(d.predict_batch(syndromes) != truth)
        for d in (qcc.ViterbiDecoder(stream, channel), *others)
    )
    return [name, p, float(full), *(float(rate / full) for rate in rates)]


def main():
    figure, ax = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    cases = [("ot-5-1-2", 0.05), ("ot-5-1-2", 0.02), ("fgg-gf4-2", 0.03), ("fgg-gf4-3", 0.02)]
    on_line = [delays(name, p, ax) for name, p in cases]
    ax.set(xlabel="Delay in frames (dotted: full Viterbi)", ylabel="Errors per logical qubit")
    ax.legend()
    save(figure, "delay.png")
    print(
        "\nShare of 2,000,000 logical qubits on which a StreamingDecoder differs from full Viterbi"
    )
    table(["code", "p", "delay 0", "1", "2", "4", "8"], on_line)

    rows = [
        decoders(*case) for case in [*cases[:2], ("fgg-gf4-1", 0.02), ("fgg-gf4-2", 0.02), cases[3]]
    ]
    print("\nErrors per logical qubit of Viterbi, and of the others as multiples of it")
    table(["code", "p", "Viterbi", "BCJR", "window 8", "window 12", "window 16"], rows)
    report(
        [
            target("frames that differ at delay 2, p = 0.05", on_line[0][4], most=2e-4),
            target("BCJR's errors / Viterbi's, p = 0.05", rows[0][3], most=1),
            target("window 12's errors / Viterbi's, p = 0.02", rows[1][5], most=1.1),
        ]
    )


if __name__ == "__main__":
    main()
