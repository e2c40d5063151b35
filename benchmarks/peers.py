"""Our memories beside the surface codes and the bicycle codes, with one noise and one decoder.

The counts are kept in ``results/memories.csv``. Delete that file to measure again, which takes
about two hours on one core.
"""

import itertools
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
from common import report, save, table, target

import qiskit_qcc as qcc

PATH = Path(__file__).parent / "results" / "memories.csv"
ROUNDS, ENOUGH = 6, 30
MODELS = {"uniform": qcc.CircuitNoise.uniform, "SI1000": qcc.CircuitNoise.si1000}
NOISES = list(itertools.product(MODELS, (0.002, 0.004)))
# The frames of each code's ring. A block code has one.
CODES = {
    **dict.fromkeys(["surface-3", "surface-5", "surface-7", "bicycle-72", "bicycle-144"], 1),
    "light-5-1": 24,
    "light-7-1": 30,
    "long-7-1": 48,
}


def measure(name, model, p, workers=None):
    """The counts, or None where enough failures would take days."""
    if (name, p) == ("bicycle-144", 0.002):
        return None
    (point,) = qcc.sweep(
        qcc.catalog.get(name).stream(CODES[name], tail_biting=True),
        CODES[name],
        MODELS[model](p),
        memory=True,
        rounds=ROUNDS,
        max_shots=10**7,
        max_errors=ENOUGH * (3 if name.startswith("surface") else 1),
        path=PATH,
        extend=True,
        workers=workers,
        progress=False,
    )
    return point.result


def cell(result):
    if result is None:
        return "not measured"
    return f"{'over ' * result.is_lower_bound}{result.failures_per_round:.1e} ({result.failures})"


def draw(results):
    figure, panels = plt.subplots(2, 2, figsize=(10, 7.5), layout="constrained")
    for ax, noise in zip(panels.flat, NOISES, strict=True):
        own = {name: results[name][noise] for name in CODES if results[name][noise]}
        groups = {
            f"{family} codes": [own.pop(name) for name in list(own) if name.startswith(family)]
            for family in ("surface", "bicycle")
        }
        qcc.plot_memory(groups | own, ax=ax).set_title("{} noise, p = {}".format(*noise))
        legend = ax.get_legend()
        entries = legend.legend_handles, [text.get_text() for text in legend.get_texts()]
        legend.remove()
    figure.legend(*entries, loc="outside lower center", ncols=3)
    save(figure, "memory.png")


def main():
    warnings.filterwarnings("ignore", ".*the circuit distance")
    results = {name: {noise: measure(name, *noise) for noise in NOISES} for name in CODES}

    def row(name):
        code, first = qcc.catalog.get(name), next(filter(None, results[name].values()))
        reach = -(-code.m // code.n) if code.m else ""
        return [
            name,
            first.qubits_per_logical_qubit,
            reach,
            first.hits_per_failure,
            *map(cell, results[name].values()),
        ]

    header = ["code", "qubits per logical qubit", "reach in frames", "hits per failure"]
    table([*header, *("{}, p = {}".format(*noise) for noise in NOISES)], map(row, CODES))
    draw(results)
    rates = {name: own["uniform", 0.002] for name, own in results.items()}
    ours = [rates[name] for name, frames in CODES.items() if frames > 1]
    best = min(each.failures_per_round for each in ours if each.qubits_per_logical_qubit <= 13)
    ratio, text = best / rates["bicycle-72"].failures_per_round, "failures over those of bicycle-72"
    report([target(text, ratio, most=1), target(f"{text}, aim", ratio, most=0.2)])


if __name__ == "__main__":
    main()
