"""Distillation from fidelity 0.95, beside DEJMPS and the hashing yield."""

import matplotlib.pyplot as plt
from common import report, save, table, target

import qiskit_qcc as qcc

P = 0.05


def curve(name, frames, shots, confidences, **noise):
    options = {"max_shots": shots, "max_errors": None, "workers": 1, "progress": False, **noise}
    points = qcc.sweep(name, frames, P, distill=True, min_confidence=confidences, **options)
    rows = (
        [
            str(least),
            x.result.pair_yield,
            x.result.qubit_error_rate,
            *x.result.qubit_error_interval(),
        ]
        for least, x in zip(confidences, points, strict=True)
    )
    table([f"{name}, {frames} frames {noise or ''}", "yield", "1 - fidelity", "from", "to"], rows)
    return points


def main():
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
    short = curve("fgg-gf4-3", 200, 20_000, [0, 0.9, 0.99, 0.991, 0.999])
    long = curve("fgg-gf4-3", 2000, 2000, [0, 0.9, 0.99, 0.997, 0.9993])
    small = curve("fgg-gf4-1", 200, 2000, [0, 0.7, 0.9, 0.97])
    qcc.plot_yields(short + long + small, ax=left).set_title("Perfect gates")
    noise = {"gate_error": 0.001, "readout_error": 0.001}
    noisy = curve("fgg-gf4-1", 200, 1000, [0, 0.7, 0.9, 0.97, 0.99], **noise)
    qcc.plot_yields(noisy, ax=right).set_title("Gate and readout errors of 0.001")
    save(figure, "distillation.png")

    def best_yield(points, infidelity):
        good = (x.result.pair_yield for x in points if x.result.qubit_error_rate <= infidelity)
        return round(max(good, default=0), 3)

    report(
        target(
            f"yield of {points[0].frames} frames at {most}", best_yield(points, most), least=least
        )
        for most, least in ((2.7e-4, 0.288), (7e-5, 0.264))
        for points in (short, long)
    )


if __name__ == "__main__":
    main()
