"""Convolutional codes beside the five-qubit block code, at its own rate and at a higher one."""

from common import BLOCK, rate_cell, save, table

import qiskit_qcc as qcc

FRAMES = 100
SHOTS = 50_000
NOISE = [0.01, 0.02, 0.04, 0.08]


def row(code):
    stream, channel = code.stream(FRAMES), qcc.PauliChannel.depolarizing(0.02)
    noisy = {"noise_model": qcc.uniform_noise_model(gate_error=0.001), "receiver": "unencode"}
    trusting = {**noisy, "decoder": qcc.ViterbiDecoder(stream, channel)}
    results = [
        qcc.simulate(stream, channel, shots, engine="stim", seed=1, **options)
        for shots, options in ((10 * SHOTS, {}), (SHOTS, noisy), (SHOTS, trusting))
    ]
    sizes = [stream.num_qubits, code.free_distance(), stream.necklace.gates_per_frame]
    return [code.name, *sizes, *map(rate_cell, results)]


def main():
    found = qcc.find_code(5, 1, memory=1)
    codes = [
        BLOCK,
        qcc.catalog.get("ot-5-1-2"),
        qcc.ConvolutionalCode(found.generators, 5, name="find_code(5, 1, 1)"),
        qcc.catalog.get("fgg-gf4-3"),
    ]
    points = qcc.sweep(codes, FRAMES, NOISE, max_shots=10**6, max_errors=1000)
    save(qcc.plot_error_rates(points).figure, "error-rates.png")

    header = ["code", "qubits", "distance", "gates per frame", "perfect gates"]
    header += ["noisy gates", "noisy gates, unknown to the decoder"]
    table(header, map(row, codes))
    print("\nThe code found:", found)


if __name__ == "__main__":
    main()
