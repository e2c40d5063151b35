"""The decoder of memories beside Tesseract and PyMatching, and the time that a memory takes.

Name some of ``gross``, ``decoder``, ``again``, ``growth`` and ``schedule`` to run only those.
"""

import time
import warnings

import numpy as np
import pymatching
import stim
from common import report_parts, save, table, target
from tesseract_decoder import tesseract

import qiskit_qcc as qcc

P, ROUNDS = 0.001, 7


def ring(name, frames):
    return qcc.catalog.get(name).stream(frames, tail_biting=True)


def processor_time(call):
    """Seconds on all threads together, and the result."""
    start = time.process_time()
    result = call()
    return time.process_time() - start, result


def gross_circuit(p=0.003, rounds=12):
    """The memory of the gross code in the basis Z, with the noise of arXiv:2308.07915.

    There a data qubit idles twice in a round, and the last readout is perfect. Only the Z checks
    have detectors.
    """
    code, schedule = qcc.catalog.get("bicycle-144"), qcc.catalog.entry("bicycle-144")["layers"]
    block = code.block()
    data, x_helpers, z_helpers = range(144), range(144, 216), range(216, 288)
    supports = [np.flatnonzero(check.x | check.z) for check in block.checks]
    layers = [[] for _ in range(7)]
    for row, (support, own) in enumerate(zip(supports, schedule, strict=True)):
        for qubit, layer in zip(support, own, strict=True):
            layers[layer] += [144 + row, qubit] if row < 72 else [qubit, 144 + row]
    circuit = stim.Circuit()
    circuit.append("X_ERROR", data, p)
    for number in range(rounds):
        for name, error, qubits in (("RX", "Z_ERROR", x_helpers), ("R", "X_ERROR", z_helpers)):
            circuit.append(name, qubits)
            circuit.append(error, qubits, p)
        for gates in layers:
            circuit.append("CX", gates)
            circuit.append("DEPOLARIZE2", gates, p)
            circuit.append("DEPOLARIZE1", sorted(set(data) - set(gates)), p)
        circuit.append("DEPOLARIZE1", data, p)
        circuit.append("M", z_helpers, p)
        for row in range(-72, 0):
            circuit.append("DETECTOR", map(stim.target_rec, [row, row - 72][: 1 + (number > 0)]))
    circuit.append("M", data)
    for row, support in enumerate(supports[72:]):
        circuit.append("DETECTOR", map(stim.target_rec, [row - 216, *(support - 144).tolist()]))
    for number, logical in enumerate(qcc.MemoryExperiment(block, 1).logical_operators("Z")):
        targets = map(stim.target_rec, (np.flatnonzero(logical.z) - 144).tolist())
        circuit.append("OBSERVABLE_INCLUDE", targets, number)
    return circuit


def gross(shots=200_000, timed_shots=200):
    circuit = gross_circuit()
    model = circuit.detector_error_model()
    sampler = circuit.compile_detector_sampler(seed=1)
    events, flips = sampler.sample(shots, separate_observables=True)
    ours = qcc.DetectorDecoder(model, method="pruned", threads=1).predict_batch
    ours(events[:50])
    seconds, found = processor_time(lambda: ours(events))
    failed = int((found != flips).any(axis=1).sum())
    peer = tesseract.TesseractConfig(model).compile_decoder().decode_batch
    peer_seconds = processor_time(lambda: peer(events[:timed_shots]))[0] / timed_shots
    table(
        ["gross code", "shots", "failed shots", "ms per shot"],
        [
            ["ours", shots, failed, 1e3 * seconds / shots],
            ["Tesseract", timed_shots, "", 1e3 * peer_seconds],
        ],
    )
    text, speed = "gross code: ", peer_seconds / seconds * shots
    return [
        target(f"{text}failed shots", failed / shots, most=4e-4),
        target(f"{text}failed shots, aim", failed / shots, most=2e-4),
        target(f"{text}speed over Tesseract's", speed, least=20),
        target(f"{text}speed over Tesseract's, aim", speed, least=50),
    ]


def z_detectors_only(circuit, code):
    """The circuit without the detectors of X checks, which most decoders of CSS codes ignore."""
    kept = {code.n + i for i, generator in enumerate(code.generators) if "Z" in generator}
    reduced = stim.Circuit()
    for step in circuit.flattened():
        if step.name != "DETECTOR" or step.gate_args_copy()[1] in kept:
            reduced.append(step)
    return reduced


def decoder():
    light, small = ring("light-5-1", 24), ring("fgg-css-2", 12)
    wide = qcc.MemoryExperiment(light, ROUNDS).to_stim(P)
    cases = [
        ("light-5-1, Z detectors", z_detectors_only(wide, light.code), 30_000),
        ("light-5-1, all detectors", wide, 100),
        ("fgg-css-2, all detectors", qcc.MemoryExperiment(small, 3).to_stim(P), 4_000),
    ]
    rows, targets = [], []
    for name, circuit, shots in cases:
        model = circuit.detector_error_model()
        sampler = circuit.compile_detector_sampler(seed=1)
        events, flips = sampler.sample(shots, separate_observables=True)
        one_order = [list(range(model.num_detectors))]
        decoders = [
            qcc.DetectorDecoder(model, method="pruned", beam=128, threads=1).predict_batch,
            tesseract.TesseractConfig(model).compile_decoder().decode_batch,
            tesseract.TesseractConfig(model, det_orders=one_order).compile_decoder().decode_batch,
        ]
        decoders[0](events[:1])
        runs = [processor_time(lambda call=call, events=events: call(events)) for call in decoders]
        times = [seconds / shots * 1e6 for seconds, _ in runs]
        counts = [int((found != flips).any(axis=1).sum()) for _, found in runs]
        labels = ("ours", "Tesseract", "Tesseract, one order")
        rows += [[name, shots, *own] for own in zip(labels, times, counts, strict=True)]
        targets.append(target(f"{name}: speed over Tesseract's", times[1] / times[0], least=5))
        if any(counts):
            excess = counts[0] - counts[1]
            targets.append(target(f"{name}: failures less Tesseract's", excess, most=0))
    table(["model", "shots", "decoder", "µs per shot", "failed shots"], rows)
    return targets


def again():
    """The default decoder, which searches again where it is in doubt, beside a single search."""
    rates = ("after_clifford_depolarization", "before_round_data_depolarization")
    rates += ("after_reset_flip_probability", "before_measure_flip_probability")
    surface = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=7, rounds=1, **dict.fromkeys(rates, 0.002)
    )
    light = qcc.MemoryExperiment(ring("light-5-1", 24), ROUNDS).to_stim(0.003)
    rows = []
    for name, circuit, shots in (("surface", surface, 4_000_000), ("light-5-1", light, 2_000)):
        model = circuit.detector_error_model()
        sampler = circuit.compile_detector_sampler(seed=1)
        events, flips = sampler.sample(shots, separate_observables=True)
        decoders = {
            label: qcc.DetectorDecoder(model, method="pruned", beam=beam, threads=1).predict_batch
            for label, beam in (("default", None), ("beam=128", 128))
        }
        if circuit is surface:
            matching = pymatching.Matching(circuit.detector_error_model(decompose_errors=True))
            decoders["PyMatching"] = matching.decode_batch
        for label, call in decoders.items():
            call(events[:1])
            seconds, found = processor_time(lambda call=call, events=events: call(events))
            failed = (found != flips).any(axis=1).sum()
            rows.append([name, f"{shots:,}", label, str(failed), f"{seconds / shots * 1e6:.3g}"])
    table(["model", "shots", "decoder", "failed shots", "µs per shot"], rows)
    return []


def growth():
    def seconds(frames, rounds):
        experiment = qcc.MemoryExperiment(ring("light-5-1", frames), rounds)
        return processor_time(lambda: experiment.simulate(P, 300, seed=1, threads=1))[0]

    seconds(60, 1)  # The schedule and the kernels.
    base = min(seconds(24, ROUNDS) for _ in range(2))
    return [
        target("time for ten times the frames", seconds(240, ROUNDS) / base, most=15),
        target("time for ten times the rounds", seconds(24, 10 * ROUNDS) / base, most=15),
    ]


def schedule():
    codes = [qcc.catalog.get(name) for name in ("light-5-1", "light-7-1")]
    streams = [code.stream(40, tail_biting=is_ring) for code in codes for is_ring in (True, False)]
    runs = [processor_time(lambda s=stream: qcc.find_schedule(s, seed=1)) for stream in streams]
    rows = (
        [stream.code.name, "ring" if stream.tail_biting else "terminated", found.depth, seconds]
        for stream, (seconds, found) in zip(streams, runs, strict=True)
    )
    table(["schedule", "40 frames", "layers", "seconds"], rows)
    save(qcc.plot_schedule(qcc.find_schedule(ring("light-5-1", 24))).figure, "schedule.png")
    return [target("seconds for a schedule, at most", max(s for s, _ in runs), most=60)]


def main():
    warnings.filterwarnings("ignore", "the circuit distance")
    report_parts(gross, decoder, again, growth, schedule)


if __name__ == "__main__":
    main()
