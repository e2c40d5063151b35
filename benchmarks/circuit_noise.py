"""DetectorDecoder beside Tesseract on circuit-level noise, and Stim's sampling beside Aer's."""

import numpy as np
from common import report, table, target, timed
from tesseract_decoder import tesseract

import qiskit_qcc as qcc

CODE = qcc.catalog.get("ot-5-1-2")
CHANNEL = qcc.PauliChannel.depolarizing(0.01)
SHOTS = 100_000


def decoding():
    stream = CODE.stream(20)
    circuit = qcc.stim_circuit(stream, CHANNEL, noise_model=qcc.uniform_noise_model(0.001, 0.005))
    model = circuit.detector_error_model()
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        SHOTS, separate_observables=True
    )
    trusting = qcc.ViterbiDecoder(stream, CHANNEL, threads=1)

    def trust(events):
        letters = trusting.predict_batch(events)
        return np.stack([(letters == 1) | (letters == 2), letters >= 2], axis=2).reshape(
            len(events), -1
        )

    decoders = {
        "viterbi": qcc.DetectorDecoder(model, threads=1).predict_batch,
        "bcjr": qcc.DetectorDecoder(model, method="bcjr", threads=1).predict_batch,
        "Tesseract": tesseract.TesseractConfig(dem=model).compile_decoder().decode_batch,
        "trusting the syndrome": trust,
    }
    rows = {}
    for name, predict in decoders.items():
        seconds, found = timed(lambda predict=predict: predict(events), 2)  # The first compiles.
        wrong = (found != flips).reshape(SHOTS, -1, 2).any(axis=2)
        rows[name] = [1e6 * seconds / SHOTS, int(wrong.sum()), int(wrong.any(axis=1).sum())]
    print(f"\n20 frames, one round, channel 0.01, gates 0.001, readout 0.005, {SHOTS:,} shots")
    table(
        ["decoder", "µs per shot", "qubit errors", "word errors"],
        ([name, *row] for name, row in rows.items()),
    )
    peer, targets = rows["Tesseract"], []
    for name in ("viterbi", "bcjr"):
        time, errors, _ = rows[name]
        targets += [
            target(f"{name}: speed / Tesseract's", peer[0] / time, least=2),
            target(f"{name}: qubit errors - Tesseract's", errors - peer[1], most=0),
            target(
                f"{name}: qubit errors / those when trusting",
                errors / rows["trusting the syndrome"][1],
                most=0.9,
            ),
        ]
    return targets


def sampling():
    stream, rates = CODE.stream(100), {}
    for engine, shots in (("aer", 200), ("stim", 1_000_000)):
        qcc.simulate(stream, CHANNEL, 1, engine=engine)
        rates[engine] = (
            shots
            / timed(lambda e=engine, s=shots: qcc.simulate(stream, CHANNEL, s, engine=e, seed=1))[0]
        )
    table(
        ["engine, 100 frames", "shots per second, decoding included"],
        ([name, f"{rate:,.0f}"] for name, rate in rates.items()),
    )
    return [target("Stim's shots per second / Aer's", rates["stim"] / rates["aer"], least=1000)]


if __name__ == "__main__":
    report(decoding() + sampling())
