"""Our memories beside the surface codes and the bicycle codes, with one noise and one decoder.

The counts are kept in ``results/memories.csv``. Delete that file to measure again, which takes
about two hours on one core.
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from common import report, save, table, target

import qiskit_qcc as qcc

PATH = Path(__file__).parent / "results" / "memories.csv"
P, ROUNDS, ENOUGH = 0.002, 6, 30
MODELS = {"uniform": qcc.CircuitNoise.uniform(P), "SI1000": qcc.CircuitNoise.si1000(P)}
BLOCKS = ["surface-3", "surface-5", "surface-7", "bicycle-72", "bicycle-144"]
# The frames of each ring.
RINGS = {"light-5-1": 24, "light-7-1": 30, "long-7-1": 48}
# Enough failures of this code would take days, so it gets only an upper bound.
MOST_SHOTS = {"bicycle-144": 3_520}


def measure(name, model, workers=None):
    frames = RINGS.get(name, 1)
    (point,) = qcc.sweep(
        qcc.catalog.get(name).stream(frames, tail_biting=True),
        frames,
        MODELS[model],
        memory=True,
        rounds=ROUNDS,
        max_shots=MOST_SHOTS.get(name, 10**7),
        max_errors=ENOUGH * (3 if name.startswith("surface") else 1),
        path=PATH,
        extend=True,
        workers=workers,
        progress=False,
    )
    return point.result


def row(name, model, result):
    code, (low, high) = qcc.catalog.get(name), result.failure_interval()
    reach = -(-code.m // code.n) or ""
    figures = [f"under {high:.1e}", ""]
    if result.failures >= ENOUGH:
        rate = f"{result.failures_per_round:.1e} ({low:.1e} to {high:.1e})"
        figures = [rate, f"{result.hits_per_failure:.1f}"]
    sizes = [result.qubits_per_logical_qubit, reach, f"{result.shots:,}", result.failures]
    return [model, name, *sizes, *figures]


def draw(results):
    figure, panels = plt.subplots(1, 2, figsize=(10, 5), sharey=True, layout="constrained")
    for ax, (model, own) in zip(panels, results.items(), strict=True):
        groups = {"surface-3, surface-5, surface-7": [own[name] for name in BLOCKS[:3]]}
        others = {name: own[name] for name in [*BLOCKS[3:], *RINGS]}
        groups |= {name: each for name, each in others.items() if each.failures >= ENOUGH}
        qcc.plot_memory(groups, ax=ax).set_title(f"{model} noise, p = {P}")
        for name in others.keys() - groups.keys():
            place = own[name].qubits_per_logical_qubit, own[name].failure_interval()[1]
            ax.plot(*place, "v", color="gray")
            ax.annotate(f"{name}: upper bound", place, (8, -3), textcoords="offset points")
        legend = ax.get_legend()
        entries = legend.legend_handles, [text.get_text() for text in legend.get_texts()]
        legend.remove()
    panels[1].set_ylabel("")
    figure.legend(*entries, loc="outside lower center", ncols=5)
    save(figure, "memory.png")


def main():
    warnings.filterwarnings("ignore", ".*the circuit distance")
    results = {m: {name: measure(name, m) for name in [*BLOCKS, *RINGS]} for m in MODELS}
    header = ["noise", "code", "qubits per logical qubit", "reach in frames", "shots", "failures"]
    rows = (row(name, m, result) for m, own in results.items() for name, result in own.items())
    table([*header, "per qubit per round", "hits per failure"], rows)
    draw(results)
    own = results["uniform"]
    rates = [
        own[name].failures_per_round for name in RINGS if own[name].qubits_per_logical_qubit <= 13
    ]
    ratio = min(rates) / own["bicycle-72"].failures_per_round
    text = "failures over those of bicycle-72"
    report([target(text, ratio, most=1), target(f"{text}, aim", ratio, most=0.2)])


if __name__ == "__main__":
    main()
