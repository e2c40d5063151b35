"""What each kernel and shortcut of trellis/ gains in its own best case, by switching it off."""

import os
import tracemalloc
from contextlib import ExitStack
from multiprocessing import get_context
from tempfile import TemporaryDirectory
from unittest.mock import patch

import numba
import numpy as np
from common import report, table, target, timed

import qiskit_qcc as qcc
from qiskit_qcc.trellis import automaton, automaton_kernel, min_sum, most_likely, sum_product
from qiskit_qcc.trellis.pruned import prices, search
from qiskit_qcc.trellis.unrolled.machine_code import Unrolled

DEPOLARIZING, BIASED = qcc.PauliChannel.depolarizing(0.01), qcc.PauliChannel(0.001, 0.0007, 0.008)
LEAST_GAIN = 4 / 3


def decoding(name, frames, channel, shots, kind=qcc.ViterbiDecoder, method="decode_batch", size=0):
    """A function that builds a decoder, and returns its job: batches of ``size``, or just one."""
    stream = qcc.catalog.get(name).stream(frames)
    syndromes = stream.syndrome(channel.sample(shots, stream.num_qubits, seed=1))
    batches = np.split(syndromes, shots // (size or shots))

    def build():
        run = getattr(kind(stream, channel, threads=1), method)
        return lambda: [run(batch) for batch in batches]

    return build


def detecting(circuit, shots, method):
    model = circuit.detector_error_model(approximate_disjoint_errors=True)
    events = circuit.compile_detector_sampler(seed=1).sample(shots)

    def build():
        decoder = qcc.DetectorDecoder(model, method=method, threads=1)
        return lambda: decoder.predict_batch(events)

    return build


def seconds(build):
    job = build()
    for _ in range(3):  # Compile, and earn any machine code.
        job()
    return timed(job, repeats=5)[0]


def megabytes(build):
    job = build()
    tracemalloc.start()
    job()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def gain(build, *patches, measure=seconds):
    usual = measure(build)
    with ExitStack() as stack:
        for owner, name, value in patches:
            stack.enter_context(patch.object(owner, name, value))
        return measure(build) / usual


def memory():
    ring = qcc.catalog.get("light-5-1").stream(24, tail_biting=True)
    return detecting(qcc.MemoryExperiment(ring, rounds=7).to_stim(0.001), 200, "pruned")


def seconds_without_guesses():
    search._NEW_PRICE = -1000
    return seconds(memory())


def gains():
    not_unrolled = (Unrolled, "pays", lambda *_: False)
    no_one_shot = (most_likely, "FEW_SHOTS", 0)
    batch = decoding("ot-5-1-2", 200, DEPOLARIZING, 5000)
    single = decoding("fgg-gf4-3", 50, BIASED, 320, size=1)

    with patch.object(*no_one_shot), patch.object(*not_unrolled):
        lanes = seconds(single) / seconds(decoding("fgg-gf4-3", 50, BIASED, 320))
    yield "one shot in each lane of a vector", "time", lanes
    yield (
        "automaton",
        "time",
        gain(
            decoding("fgg-gf4-1", 300, DEPOLARIZING, 5000),
            (most_likely, "build_automaton", lambda *_: None),
        ),
    )
    yield (
        "its longer stages",
        "time",
        gain(
            decoding("fgg-gf4-1", 300, DEPOLARIZING, 5000),
            (most_likely, "with_longer_stages", lambda short, *_: short),
        ),
    )
    one_by_one = numba.njit(nogil=True, error_model="numpy", _nrt=False)(
        automaton_kernel.run.py_func
    )
    yield (
        "its shots side by side",
        "time",
        gain(batch, (automaton_kernel, "SIDE_BY_SIDE", 1), (automaton, "run", one_by_one)),
    )
    yield "one shot", "time", gain(decoding("ot-5-1-2", 2000, BIASED, 100, size=1), no_one_shot)
    yield "unrolled Viterbi", "time", gain(decoding("ot-5-1-2", 200, BIASED, 5000), not_unrolled)

    soft = decoding("ot-5-1-2", 200, BIASED, 2000, qcc.BCJRDecoder, "logical_posteriors")
    yield "unrolled BCJR", "time", gain(soft, not_unrolled)
    hard = decoding("fgg-gf4-2", 200, DEPOLARIZING, 5000, qcc.BCJRDecoder, "predict_batch")
    yield (
        "its single precision",
        "time",
        gain(hard, (sum_product.SumProduct, "rough_signs", lambda *_: None)),
    )
    halves = decoding("fgg-css-5", 20, qcc.PauliChannel.independent(0.01, 0.02), 160)
    yield "CSS halves", "time", gain(halves, (most_likely.SplitCSS, "build", lambda *_: None))

    long = decoding("fgg-gf4-5", 40_000, BIASED, 4)
    yield (
        "Viterbi's checkpoints",
        "memory",
        gain(long, (min_sum, "DECISION_BYTES", 2**31), measure=megabytes),
    )
    long = decoding("fgg-gf4-3", 2000, BIASED, 16, qcc.BCJRDecoder, "logical_posteriors")
    yield (
        "BCJR's checkpoints",
        "memory",
        gain(long, (sum_product, "SEGMENT_BYTES", 2**31), measure=megabytes),
    )

    noisy = qcc.stim_circuit(
        qcc.catalog.get("fgg-gf4-3").stream(20),
        qcc.PauliChannel.depolarizing(0.001),
        noise_model=qcc.uniform_noise_model(0.0001, 0.0001),
    )
    exact, pruned = (seconds(detecting(noisy, 160, method)) for method in ("viterbi", "pruned"))
    yield "pruning", "time", exact / pruned
    yield "its cache of prices", "time", gain(memory(), (prices, "_CACHED_PRICES", 1))
    # That constant is compiled in, so it takes a new process with a cache of its own.
    with (
        TemporaryDirectory() as cache,
        patch.dict(os.environ, NUMBA_CACHE_DIR=cache),
        get_context("spawn").Pool(1) as pool,
    ):
        without = pool.apply(seconds_without_guesses)
    yield "its quick guesses", "time", without / seconds(memory())


def main():
    found = list(gains())
    table(["kernel or shortcut", "saves", "factor"], found)
    report([target(name, factor, least=LEAST_GAIN) for name, _, factor in found])


if __name__ == "__main__":
    main()
