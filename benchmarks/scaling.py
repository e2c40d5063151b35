"""BCJR on detector error models: ten times the length, beside the short model in the same run."""

import time
from functools import partial

from common import report, table, target, timed

import qiskit_qcc as qcc

CODE = qcc.catalog.get("ot-5-1-2")
CHANNEL = qcc.PauliChannel.depolarizing(0.01)
NOISE = qcc.uniform_noise_model(gate_error=0.001, readout_error=0.005)
FRAMES, SHOTS = (30, 300), 1000


def model_of(stream, **options):
    return qcc.stim_circuit(stream, CHANNEL, noise_model=NOISE, **options).detector_error_model()


def building(stream):
    return partial(qcc.DetectorDecoder, model_of(stream), method="bcjr")


def decoding(stream, **options):
    model = model_of(stream, **options)
    events = model.compile_sampler(seed=1).sample(SHOTS)[0]
    return partial(qcc.DetectorDecoder(model, method="bcjr", threads=1).posteriors, events)


def study(run, stream):
    options = {"engine": "stim", "min_confidence": 0.9, "seed": 1, "threads": 1}
    return partial(run, stream, CHANNEL, SHOTS, noise_model=NOISE, **options)


CASES = {
    "building the decoder": building,
    "posteriors": decoding,
    "posteriors, un-encoding receiver": partial(decoding, receiver="unencode"),
    "posteriors, two rounds": partial(decoding, rounds=2),
    "simulate with min_confidence": partial(study, qcc.simulate),
    "distill with min_confidence": partial(study, qcc.distill),
}


def main():
    rows = []
    for name, case in CASES.items():
        short, long = (timed(case(CODE.stream(n)), 3, time.process_time)[0] for n in FRAMES)
        rows.append([name, short, long, long / short])
    table([f"seconds, {SHOTS:,} shots", *(f"{n} frames" for n in FRAMES), "ratio"], rows)
    report(target(f"ten times the length: {row[0]}", row[3], most=15) for row in rows)


if __name__ == "__main__":
    main()
