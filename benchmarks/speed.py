"""Speed for each channel, batch size and length, on the (5,1,2) code and one thread.

The peer runs in turn with each of our calls, and each figure is the median of those ratios.
"""

import os
import subprocess
import sys
import tempfile
from functools import partial

import numpy as np
import pymatching
from common import report, table, target, timed

import qiskit_qcc as qcc

CODE = qcc.catalog.get("ot-5-1-2")
STREAM = CODE.stream(200)
SIZE = STREAM.num_qubits
UNEVEN = np.random.default_rng(0).uniform(0.3, 1.7, (3, SIZE)) * 0.01 / 3
CHANNELS = {
    "depolarizing": qcc.PauliChannel.depolarizing(0.01),
    "biased 1.4 : 1 : 12": qcc.PauliChannel(0.001, 0.0007, 0.0083),
    "different on each qubit": qcc.PauliChannel(*UNEVEN),
}


def beside(ours, peer, repeats=15):
    """Our seconds, and our speed as a multiple of the peer's."""
    ours(), peer()
    pairs = np.array([(timed(ours)[0], timed(peer)[0]) for _ in range(repeats)])
    return np.median(pairs[:, 0]), np.median(pairs[:, 1] / pairs[:, 0])


def matching_for(channel):
    """PyMatching with the channel's weights. An X in a check sees the error's Z part."""
    _, x, y, z = np.broadcast_to(channel.probabilities, (SIZE, 4)).T
    flips = np.append(z + y, x + y)
    return pymatching.Matching(STREAM.check_matrix, weights=np.log((1 - flips) / flips))


def one_by_one(decode, rows):
    for row in rows:
        decode(row)


def decoders(name, channel, targets):
    syndromes = STREAM.syndrome(channel.sample(10_000, SIZE, seed=1))
    viterbi, bcjr = (
        kind(STREAM, channel, threads=1) for kind in (qcc.ViterbiDecoder, qcc.BCJRDecoder)
    )
    matching, few = matching_for(channel), syndromes[:1000]
    cells = []
    for label, decode, least, aim in (
        ("Viterbi", viterbi.decode_batch, *((11, None) if name == "depolarizing" else (4, 8))),
        ("BCJR", bcjr.predict_batch, 0.6, 1),
    ):
        seconds, ratio = beside(
            lambda decode=decode: decode(syndromes), lambda: matching.decode_batch(syndromes)
        )
        cells.append(f"{ratio:.1f}×; {seconds / len(syndromes) / SIZE * 1e9:.2g} ns")
        targets.append(target(f"{label} / PyMatching, {name}", ratio, least=least))
        if aim:
            targets.append(target("the same, against the aim", ratio, least=aim))
    for decode, rows in ((viterbi.decode_batch, few[:, None]), (viterbi.decode, few)):
        seconds, ratio = beside(
            lambda decode=decode, rows=rows: one_by_one(decode, rows),
            lambda: one_by_one(matching.decode, few),
        )
        cells.append(f"{ratio:.1f}×; {seconds / len(few) * 1e6:.0f} µs")
        targets.append(
            target(f"one shot by {decode.__name__} / PyMatching, {name}", ratio, least=1)
        )
    return [name, *cells]


def pushes(name, channel, targets):
    """The time of each push of one frame's bits. The peer decodes one shot of 200 frames."""
    long = CODE.stream(100_000)
    syndrome = long.syndrome(channel.sample(1, long.num_qubits, seed=1))[0]
    decoder, matching = qcc.StreamingDecoder(CODE, channel, delay=2), matching_for(channel)
    decoder.push(syndrome[:402])
    seconds = [timed(lambda b=bits: decoder.push(b))[0] for bits in syndrome[402:].reshape(-1, 4)]
    shots = STREAM.syndrome(channel.sample(10_000, SIZE, seed=1))
    peer = timed(lambda: one_by_one(matching.decode, shots))[0] / len(shots)
    median, slow = np.percentile(seconds, [50, 99])
    targets.append(target(f"µs for a push, {name}", median * 1e6, most=10))
    return [name, median * 1e6, slow * 1e6, median / peer]


def users_of_bcjr():
    """Whole studies that rest on BCJR. The peer decodes 10,000 shots of 200 frames."""
    depolarizing, seed = qcc.PauliChannel.depolarizing, qcc.catalog.seed("pto-3-1-3")
    noise = qcc.uniform_noise_model(gate_error=0.001, readout_error=0.005)
    pairs, turbo = qcc.catalog.get("fgg-gf4-3").stream(200), qcc.TurboCode(seed, seed, 1000)
    simulate = partial(qcc.simulate, engine="stim", seed=1, threads=1)
    confident = partial(simulate, channel=depolarizing(0.03), min_confidence=0.9)
    studies = {
        "min_confidence": partial(confident, STREAM, shots=20_000),
        "the same with gate noise": partial(
            confident, CODE.stream(20), shots=5000, noise_model=noise
        ),
        "distillation": partial(
            qcc.distill, pairs, depolarizing(0.05), 1000, min_confidence=0.99, seed=1, threads=1
        ),
        "a turbo code": partial(simulate, turbo, depolarizing(0.12), 64),
    }
    channel = CHANNELS["depolarizing"]
    syndromes = STREAM.syndrome(channel.sample(10_000, SIZE, seed=1))
    peer = partial(matching_for(channel).decode_batch, syndromes)
    rows = []
    for name, study in studies.items():
        seconds, ratio = beside(study, peer, repeats=5)
        rows.append([name, seconds, 1 / ratio])
    table(["study", "seconds", "time / PyMatching's batch"], rows)


def aer(targets):
    channel, rows = qcc.PauliChannel.depolarizing(0.03), []
    qcc.simulate(CODE.stream(20), channel, 10)
    for frames in (10, 100, 1000):
        seconds, _ = timed(lambda n=frames: qcc.simulate(CODE.stream(n), channel, 200, seed=1))
        rows.append([frames, seconds, seconds / rows[-1][1] if rows else ""])
    table(["frames, 200 shots on Aer", "seconds", "over a tenth of the length"], rows)
    targets.append(target("Aer, ten times the length", max(row[2] for row in rows[1:]), most=15))


def first_results():
    """Whole processes, with an empty cache of kernels and then again."""
    decode = (
        "import qiskit_qcc as q; s = q.catalog.get('ot-5-1-2').stream(200);"
        "q.ViterbiDecoder(s, q.PauliChannel({})).decode_batch([[0] * 802] * {})"
    )
    commands = {
        "decoding, depolarizing": ["-c", decode.format("0.01, 0.01, 0.01", 1000)],
        "decoding, biased": ["-c", decode.format("0.01, 0.002, 0.03", 1000)],
        "qiskit-qcc demo": ["-m", "qiskit_qcc", "demo"],
        "a sweep's first batch": [
            "-m",
            "qiskit_qcc",
            "sweep",
            "ot-5-1-2",
            "-p",
            "0.02",
            "--max-shots",
            "64",
        ],
    }
    rows = []
    for name, arguments in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache}

            def run(arguments=arguments, environment=environment):
                command = [sys.executable, *arguments]
                subprocess.run(command, env=environment, check=True, capture_output=True)

            rows.append([name, timed(run)[0], timed(run)[0]])
    table(["seconds, with Python's start", "first process, compiling", "later processes"], rows)


def main():
    targets = []
    header = ["channel", "Viterbi, batch", "BCJR, batch", "one shot", "one shot, as a Pauli"]
    table(header, [decoders(*each, targets) for each in CHANNELS.items()])
    header = ["push of one frame", "median µs", "99th percentile", "median / PyMatching's shot"]
    table(header, [pushes(*each, targets) for each in list(CHANNELS.items())[:2]])
    users_of_bcjr()
    aer(targets)
    first_results()
    report(targets)


if __name__ == "__main__":
    main()
