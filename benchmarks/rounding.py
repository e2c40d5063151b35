"""Viterbi inside the circuit with rounded weights: its size, and the errors that rounding adds.

The peers are the logic for depolarizing noise, and the exact decoder on the same shots.
"""

import time
import warnings

import numpy as np
from common import report, table, target, timed

import qiskit_qcc as qcc
from qiskit_qcc.logic.plan import plan_logic
from qiskit_qcc.logic.trial import Trial

DEPOLARIZING, BIASED = qcc.PauliChannel.depolarizing(0.1), qcc.PauliChannel(0.01, 0.02, 0.07)
FRAMES, CHANNELS, SHOTS = 4, 8, 50_000


def stores(decoder):
    return qcc.correction_circuit(decoder).count_ops()["store"]


def excess(decoder):
    """The percentage of errors that the logic adds, on other shots than those that chose it."""
    (part,) = plan_logic(decoder)
    if not part.is_rounded:
        return 0.0
    trial, totals, shots = Trial(decoder, seed=1), np.zeros(2), 0
    while shots < SHOTS:
        batch = trial.draw()
        totals += [trial.loss(batch, way).sum() for way in (part.logic.solve, decoder.decode_batch)]
        shots += len(batch.syndromes)
    return 100 * (totals[0] / totals[1] - 1)


def one_channel():
    stream, rows = qcc.catalog.get("fgg-gf4-3").stream(FRAMES), []
    for name, channel in (("depolarizing", DEPOLARIZING), ("biased", BIASED)):
        decoder = qcc.ViterbiDecoder(stream, channel)
        seconds, _ = timed(
            lambda c=channel: qcc.simulate(stream, c, 200, feed_forward=True, seed=1),
            clock=time.process_time,
        )
        rows.append([name, stores(decoder), seconds, excess(decoder)])
    table(["fgg-gf4-3", "stores", "seconds for 200 shots on Aer", "% more errors"], rows)
    plain, biased = rows
    return [
        target("stores, biased over depolarizing", biased[1] / plain[1], most=4),
        target("seconds, biased over depolarizing", biased[2] / plain[2], most=4),
        target("% more errors, biased", biased[3], most=2),
    ]


def random_channels(name):
    """Any shares of X, Y and Z, and p from 0.02 to 0.1. Every fourth differs on each qubit."""
    stream, rng = qcc.catalog.get(name).stream(FRAMES), np.random.default_rng(1)
    decoders = []
    for number in range(CHANNELS):
        rates = rng.uniform(0.02, 0.1) * rng.dirichlet([1, 1, 1])
        if number % 4 == 3:
            rates = rates[:, None] * rng.uniform(0.5, 1.5, (3, stream.num_qubits))
        decoders.append(qcc.ViterbiDecoder(stream, qcc.PauliChannel(*rates)))
    plain = stores(qcc.ViterbiDecoder(stream, DEPOLARIZING))
    sizes = [stores(decoder) / plain for decoder in decoders]
    return [name, plain, np.median(sizes), max(sizes), max(map(excess, decoders))]


def main():
    warnings.simplefilter("ignore", qcc.ApproximationWarning)
    targets = one_channel()
    rows = [random_channels(name) for name in ("ot-5-1-2", "fgg-gf4-2", "fgg-css-2", "fgg-gf4-3")]
    header = ["depolarizing stores", "median over that", "greatest", "most % more errors"]
    table([f"{CHANNELS} random channels", *header], rows)
    for name, _, median, _, most in rows:
        targets.append(target(f"median stores over depolarizing, {name}", median, most=4))
        targets.append(target(f"% more errors, {name}", most, most=2))
    report(targets)


if __name__ == "__main__":
    main()
