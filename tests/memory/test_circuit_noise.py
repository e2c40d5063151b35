"""Separate rates for each kind of step, in memories, encoded circuits, sweeps and commands."""

import json
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit

import qiskit_qcc as qcc
from qiskit_qcc.cli import main
from qiskit_qcc.noise.circuit_noise import RATES

pytestmark = pytest.mark.filterwarnings("ignore:the circuit distance", "ignore:a ring of")
BLOCK = qcc.ConvolutionalCode(["XXXX", "ZZZZ"], 4).stream(1)
SCHEDULE = qcc.Schedule(BLOCK, [[0, 1, 2, 3], [4, 5, 6, 8]])
RING = qcc.catalog.get("fgg-css-2").stream(8, tail_biting=True)
SAMPLE = Path(__file__).parents[1] / "data" / "sweep-v4.csv"


def written_out(noise):
    """Two rounds of that block's memory in the basis Z, from the manual's table alone."""
    ratio = 2 * noise.bias

    def one(p, qubits):
        x = p / (2 + ratio)
        return f"PAULI_CHANNEL_1({x}, {x}, {ratio * x}) {' '.join(map(str, qubits))}"

    paulis = [a + b for a in "IXYZ" for b in "IXYZ"][1:]
    weights = np.array([ratio if set(pauli) <= set("IZ") else 1 for pauli in paulis])
    two = ", ".join(map(str, noise.two_qubit_gate * weights / weights.sum()))
    pairs = [(4, 0), (4, 1), (4, 2), (4, 3), (0, 5), (1, 5), (2, 5), (), (3, 5)]
    data, lines = range(4), []
    for is_first in (True, False):
        reset = "0 1 2 3 4 5" if is_first else "4 5"
        lines += [
            f"R {reset}",
            f"X_ERROR({noise.reset}) {reset}",
            "H 4",
            one(noise.basis_change, [4]),
        ]
        lines += [] if is_first else [one(noise.measurement_idle, data)]
        for pair in pairs:
            both = " ".join(map(str, pair))
            lines += [f"CX {both}", f"PAULI_CHANNEL_2({two}) {both}"]
            lines.append(
                one(noise.idle, [q for q in data if q not in pair] if pair else [*data, 5])
            )
        lines += ["H 4", one(noise.basis_change, [4]), f"M({noise.measurement}) 4 5"]
        if is_first:
            lines += [one(noise.measurement_idle, data), "DETECTOR rec[-1]"]
    lines += [
        "DETECTOR rec[-2] rec[-4]",
        "DETECTOR rec[-1] rec[-3]",
        f"M({noise.measurement}) 0 1 2 3",
    ]
    return stim.Circuit("\n".join([*lines, "DETECTOR rec[-1] rec[-2] rec[-3] rec[-4] rec[-5]"]))


def by_detectors(circuit):
    """The probability of each set of detectors that single faults flip."""
    found = {}
    for line in circuit.detector_error_model(approximate_disjoint_errors=True).flattened():
        key = tuple(t.val for t in line.targets_copy() if t.is_relative_detector_id())
        if line.type == "error" and key:
            found[key] = found.get(key, 0) + line.args_copy()[0]
    return found


@settings(max_examples=20)
@given(
    st.lists(st.sampled_from([0, 1e-6, 3e-6, 2e-5]), min_size=len(RATES), max_size=len(RATES)),
    st.sampled_from([0, 0.5, 3, 1000]),
)
def test_each_rate_acts_where_the_manual_says(rates, bias):
    noise = qcc.CircuitNoise(**dict(zip(RATES, rates, strict=True)), bias=bias)
    ours = qcc.MemoryExperiment(BLOCK, 2, schedule=SCHEDULE).to_stim(noise)
    assert by_detectors(ours) == pytest.approx(by_detectors(written_out(noise)), rel=1e-3, abs=0)


def test_the_standard_models():
    assert list(asdict(qcc.CircuitNoise.si1000(0.01)).values()) == pytest.approx(
        [0.01, 0.001, 0.001, 0.05, 0.02, 0.001, 0.02, 0.5]
    )
    experiment = qcc.MemoryExperiment(RING, 3)
    assert experiment.to_stim(qcc.CircuitNoise.uniform(0.003)) == experiment.to_stim(0.003)


def test_a_bias_spares_the_basis_z_on_both_engines():
    noise = qcc.CircuitNoise(two_qubit_gate=0.01, idle=0.01, bias=1e9)
    for engine in ("stim", "aer"):
        result = qcc.MemoryExperiment(RING, 2).simulate(noise, 100, seed=1, engine=engine)
        assert result.z_failures == 0 and result.x_failures > 20


def test_logical_gates_have_their_own_rate():
    circuit = QuantumCircuit(1)
    for _ in range(2):
        circuit.h(0)
        circuit.barrier()
    circuit.measure_all()
    noise = qcc.CircuitNoise(one_qubit_gate=(p := 0.05), bias=1e9)
    sampler = qcc.EncodedSampler(qcc.catalog.get("steane").stream(1), noise, seed=1)
    wrong = sampler.run([circuit], shots=20_000).result()[0].data.meas.get_counts()["1"]
    # Only Z errors between the gates matter. Hamming's code fails on so many of each weight.
    failing = {2: 21, 3: 7, 4: 28, 6: 7, 7: 1}
    wanted = 20_000 * sum(count * p**w * (1 - p) ** (7 - w) for w, count in failing.items())
    assert abs(wrong - wanted) < 4 * wanted**0.5


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: qcc.CircuitNoise(reset=-1), "reset"),
        (lambda: qcc.CircuitNoise(idle=[0.1, 0.2]), "idle must be one probability"),
        (lambda: qcc.CircuitNoise.si1000(0.2), "measurement must be at most 0.5"),
        (lambda: qcc.CircuitNoise.uniform(0.1, bias=float("nan")), "bias must be a finite"),
        (lambda: qcc.sweep("steane", 1, qcc.CircuitNoise()), "add memory=True"),
    ],
)
def test_bad_rates_are_named(make, message):
    with pytest.raises(qcc.QCCError, match=message):
        make()


def swept(noise, **options):
    options = {"memory": True, "rounds": 2, "max_shots": 64, "workers": 1, **options}
    return qcc.sweep(RING, 8, noise, progress=False, **options)


@pytest.mark.slow
def test_a_sweep_keeps_models_apart_and_joins_their_strengths(tmp_path):
    models = [qcc.CircuitNoise.si1000(p) for p in (0.003, 0.007)]
    models += [qcc.CircuitNoise.uniform(0.003), qcc.CircuitNoise(measurement=0.1, bias=5)]
    points = swept(models, path=(path := tmp_path / "a.csv"), max_shots=320)
    assert [point.p for point in points] == [0.003, 0.007, 0.003, 0.1]
    assert points[2].result == swept(0.003, max_shots=320)[0].result
    low, high = qcc.MemoryExperiment(RING, 2).simulate(models[1], 320, 1).failure_interval(0.9999)
    assert low < points[1].result.failures_per_round < high
    assert set(pd.read_csv(path).format_version) == {4}
    legend = qcc.plot_error_rates(qcc.load_sweep(path)).get_legend().get_texts()
    assert [" noise si1000" in text.get_text() for text in legend[:3]] == [True, False, False]
    with pytest.raises(qcc.QCCError, match="differ in noise"):
        swept(0.003, path=path)


def test_a_file_of_format_version_4_opens_and_resumes(tmp_path):
    (point,) = qcc.load_sweep(SAMPLE)
    assert "noise si1000, bias 1:1:20" in repr(point)
    assert point.result.failures == pd.read_csv(SAMPLE).word_errors.sum() > 0
    (path := tmp_path / "a.csv").write_bytes(SAMPLE.read_bytes())
    (longer,) = swept(qcc.CircuitNoise.si1000(0.003, bias=10), path=path, max_shots=100)
    assert longer.result.shots == 100 and path.read_bytes().startswith(SAMPLE.read_bytes())


def test_the_commands_take_a_model(capsys, tmp_path):
    def run(line):
        status = main([*line.split(), "--json"])
        return status, json.loads(capsys.readouterr().out)

    ring = "fgg-css-2 --frames 8 --tail-biting -p 0.002"
    flags = "--noise SI1000,measurement-idle=1 --bias 1 1 20"
    wanted = asdict(qcc.CircuitNoise.si1000(0.002, bias=10)) | {"measurement_idle": 0.002}
    (tmp_path / "a.qasm").write_text("OPENQASM 2.0; qreg q[1]; creg c[1]; measure q -> c;")
    for line in (f"memory {ring} --shots 1", f"run {tmp_path / 'a.qasm'} steane -p 0.002"):
        assert run(f"{line} {flags}")[1]["noise"] == wanted
    sweep = f"sweep {ring} --memory-rounds 1 --max-shots 1 --workers 1"
    (point,) = run(f"{sweep} {flags}")[1]
    stored = point["settings"]["noise"]
    assert (stored["bias"], stored["factors"]["measurement_idle"]) == (10, 1)
    for line, message in (
        (f"{sweep} --noise si100", "must be one of 'uniform', 'si1000'"),
        (f"{sweep} --noise reset=x", "multiple of p"),
        (f"{sweep} --noise readout=2", "'measurement'"),
        (f"{sweep} --bias 1 2 3", "equal shares"),
        (f"sweep {ring} --noise si1000", "add --memory-rounds"),
    ):
        status, printed = run(line)
        assert status == 2 and message in printed["error"]
