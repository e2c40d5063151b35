"""Convolutional codes beside the five-qubit block code, at its own rate and at a higher one."""

from common import BLOCK, rate_cell, save, table

import qiskit_qcc as qcc

FRAMES = 100
NOISE = [0.01, 0.02, 0.04, 0.08]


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

    def row(code):
        stream = code.stream(FRAMES)
        (result,) = (point.result for point in points if (point.code, point.p) == (code.name, 0.02))
        noise = qcc.uniform_noise_model(gate_error=0.001)
        options = {"engine": "stim", "noise_model": noise, "receiver": "unencode", "seed": 1}
        channel = qcc.PauliChannel.depolarizing(0.02)
        noisy = qcc.simulate(
            stream, channel, 5000, decoder=qcc.ViterbiDecoder(stream, channel), **options
        )
        sizes = [stream.num_qubits, code.free_distance(), stream.necklace.gates_per_frame]
        return [code.name, *sizes, *map(rate_cell, (result, noisy))]

    header = ["code", "qubits", "distance", "gates per frame", "errors at p = 0.02", "noisy gates"]
    table(header, map(row, codes))
    print("\nThe code found:", found)


if __name__ == "__main__":
    main()
