import itertools
import json
import subprocess
import sys

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.primitives import BackendSamplerV2, PrimitiveResult, SamplerPubResult
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Clifford, average_gate_fidelity
from qiskit.transpiler import CouplingMap, TranspilerError
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeEncoder, Sampler
from qiskit_ibm_runtime.fake_provider import (
    FakeGuadalupeV2,
    FakeKingston,
    FakeManilaV2,
    FakeMiami,
    FakeSherbrooke,
)
from qiskit_ibm_runtime.utils.utils import is_isa_circuit
from reference import agree

import qiskit_qcc as qcc

CHANNEL = qcc.PauliChannel.depolarizing(0.02)


@pytest.fixture(scope="module")
def kingston():
    return FakeKingston()


def run(experiment, shots, **options):
    return (
        SamplerV2(seed=1, options={"backend_options": options})
        .run(experiment.circuits, shots=shots)
        .result()
    )


def test_a_line_encoder_lies_on_a_good_chain_without_swaps(five, kingston):
    short, long = (qcc.LinkExperiment(five.stream(frames), kingston) for frames in (4, 8))
    assert long.circuits[0].count_ops()["cz"] - short.circuits[0].count_ops()["cz"] == 2 * 7 * 4
    assert len(set(long.qubits)) == 42
    assert max(kingston.target["cz"][pair].error for pair in itertools.pairwise(long.qubits)) < 0.02
    assert max(kingston.target["measure"][qubit,].error for qubit in short.qubits) < 0.06


@pytest.mark.slow
@pytest.mark.parametrize(
    ("backend", "options"),
    [
        (FakeKingston, {}),
        (FakeKingston, {"feed_forward": True, "delay": 1e-6}),
        (FakeKingston, {"receiver": "ancilla", "rounds": 2, "feed_forward": True}),
        (FakeSherbrooke, {"delay": 1.234e-6}),
        (FakeMiami, {"receiver": "ancilla"}),
        (AerSimulator, {"receiver": "ancilla", "feed_forward": True, "delay": 1e-6}),
    ],
)
def test_circuits_are_ready_for_the_device_and_right_without_noise(five, backend, options):
    backend = backend()
    experiment = qcc.LinkExperiment(five.stream(2), backend, **options)
    assert [is_isa_circuit(circuit, backend.target) for circuit in experiment.circuits] == [""] * 12
    assert qcc.broken_rules(experiment.circuits, backend) == []
    assert not any("store" in circuit.count_ops() for circuit in experiment.circuits)
    result = experiment.analyze(run(experiment, 20, method="stabilizer"))
    assert (result.shots, result.word_errors, result.bare.word_errors) == (120, 0, 0)


@pytest.mark.parametrize("feed_forward", [False, True])
def test_injected_errors_are_all_counted_and_corrected(five, kingston, feed_forward):
    stream = five.stream(3, connectivity="line")
    pz = np.zeros(stream.num_qubits)
    pz[stream.data_qubits[1]] = 1
    experiment = qcc.LinkExperiment(
        stream, kingston, feed_forward, channel=qcc.PauliChannel(0, 0, pz), draws=1
    )
    result = experiment.analyze(run(experiment, 5, method="stabilizer"))
    assert result.bare.qubit_errors.tolist() == [0, 20, 0]
    assert result.bare.qubit_error_rate == pytest.approx(1 / 3)
    assert result.bare.pauli_errors == (0, 0, 20)
    assert result.word_errors == 0


@pytest.mark.slow
def test_feed_forward_is_within_a_tenth_of_viterbi(five, kingston):
    stream = five.stream(10, connectivity="line")
    experiment = qcc.LinkExperiment(stream, kingston, True, channel=CHANNEL, draws=1, noise_scale=0)
    on_device = experiment.simulate(40_000, seed=1)
    viterbi = qcc.simulate(stream, CHANNEL, 200_000, engine="stim", seed=1)
    assert 0.8 < on_device.qubit_error_rate / viterbi.qubit_error_rate < 1.1
    assert on_device.bare.qubit_error_rate == pytest.approx(0.02, rel=0.05)


@pytest.mark.slow
def test_gate_twirling_refuses_feed_forward_and_adds_gates(five, kingston, monkeypatch):
    sampler = Sampler(kingston)
    sampler.options.twirling.enable_gates = sampler.options.twirling.enable_measure = True
    sampler.options.twirling.num_randomizations = 1
    corrected = qcc.LinkExperiment(five.stream(1), kingston, feed_forward=True)
    with pytest.raises(TranspilerError, match="if_else"):
        sampler.run(corrected.circuits[:1], shots=1).result()

    # The whole device's noise takes long to build and to run, and only the circuit matters here.
    sent, ideal, run_on_aer = [], AerSimulator(), AerSimulator.run

    def record(_, circuits, **options):
        sent.extend(circuits)
        return run_on_aer(ideal, circuits, **options)

    monkeypatch.setattr(AerSimulator, "run", record)
    circuit = qcc.LinkExperiment(five.stream(1), kingston).circuits[0]
    sampler.run([circuit], shots=1).result()
    assert sent[0].count_ops()["sx"] > 2 * circuit.count_ops()["sx"]


@pytest.mark.slow
def test_the_runtime_sampler_and_analysis_in_another_process(five, tmp_path):
    backend = FakeGuadalupeV2()
    experiment = qcc.LinkExperiment(five.stream(1), backend)
    sampler = Sampler(backend)
    sampler.options.simulator.seed_simulator = 1
    result = sampler.run(experiment.circuits, shots=150).result()
    here = experiment.analyze(result)
    assert 0 < here.bare.qubit_error_rate < here.qubit_error_rate < 0.4
    experiment.save(tmp_path / "link.json")
    fetched = PrimitiveResult([SamplerPubResult(pub.data) for pub in result])
    (tmp_path / "result.json").write_text(json.dumps(fetched, cls=RuntimeEncoder))
    script = (
        "import json, qiskit_qcc as qcc; from qiskit_ibm_runtime import RuntimeDecoder;"
        "result = json.load(open('result.json'), cls=RuntimeDecoder);"
        "print(qcc.LinkAnalysis.load('link.json').analyze(result))"
    )
    there = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True, check=True
    )
    assert there.stdout.strip() == repr(here)

    with pytest.raises(qcc.QCCError, match="result 0 does not come from"):
        qcc.LinkExperiment(five.stream(1), backend, delay=1e-6).analyze(result)
    with pytest.raises(qcc.QCCError, match="all 12 circuits"):
        experiment.analyze(list(result)[:3])
    with pytest.raises(FileExistsError):
        experiment.save(tmp_path / "result.json")
    with pytest.raises(qcc.FormatError, match="not a saved link analysis"):
        qcc.LinkAnalysis.load(tmp_path / "result.json")


@pytest.mark.slow
def test_pauli_noise_matches_the_calibration(kingston):
    model = qcc.pauli_noise_model(kingston)
    for pair in [(0, 1), (21, 22), (100, 101)]:
        error = model._local_quantum_errors["cz"][pair]
        assert 1 - average_gate_fidelity(error) == pytest.approx(
            kingston.target["cz"][pair].error, rel=1e-6
        )
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.delay(25_000, 0)
    circuit.h(0)
    circuit.measure(0, 0)
    counts = (
        AerSimulator(method="stabilizer", noise_model=model)
        .run(circuit, shots=20_000, seed_simulator=1)
        .result()
        .get_counts()
    )
    visibility = np.exp(-25_000 * kingston.dt / kingston.target.qubit_properties[0].t2) * (
        1 - 2 * kingston.target["measure"][0,].error
    )
    assert counts["1"] / 20_000 == pytest.approx((1 - visibility) / 2, abs=0.012)


@pytest.mark.slow
def test_pauli_noise_matches_aers_full_device_model(five, kingston):
    experiment = qcc.LinkExperiment(five.stream(1), kingston, delay=4e-6)
    full = experiment.analyze(
        SamplerV2.from_backend(AerSimulator.from_backend(kingston), seed=1)
        .run(experiment.circuits, shots=1500)
        .result()
    )
    twirled = experiment.simulate(50_000, seed=1)
    assert agree(full, twirled)
    assert agree(full.bare, twirled.bare)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("frames", "options", "shots"), [(20, {}, 50), (1, {"feed_forward": True}, 3000)]
)
def test_aer_and_stim_agree_up_to_a_full_device(five, kingston, frames, options, shots):
    experiment = qcc.LinkExperiment(five.stream(frames), kingston, **options)
    assert len(experiment.qubits) == 5 * frames + 2
    assert agree(
        experiment.simulate(shots, engine="aer", seed=1), experiment.simulate(20 * shots, seed=1)
    )
    assert experiment.to_stim("Y").num_observables == frames


def test_post_selection_shows_its_cost(five, kingston):
    experiment = qcc.LinkExperiment(five.stream(1), kingston, channel=CHANNEL, draws=1)
    everything, kept = (
        experiment.simulate(20_000, seed=1, max_detections=most) for most in (None, 0)
    )
    assert kept.shots + kept.discarded == everything.shots
    assert kept.discarded > 5000
    assert kept.qubit_error_interval()[1] < everything.qubit_error_interval()[0]


def test_few_draws_widen_the_interval(five):
    backend = GenericBackendV2(7, coupling_map=CouplingMap.from_line(7), seed=1)
    experiment = qcc.LinkExperiment(
        five.stream(1), backend, channel=qcc.PauliChannel.depolarizing(0.3), draws=12
    )
    low, high = experiment.analyze(run(experiment, 200)).bare.qubit_error_interval()
    assert low < 0.3 < high
    assert high - low > 0.3


@pytest.mark.parametrize(
    ("backend", "frames", "options", "message"),
    [
        (FakeManilaV2, 1, {}, "needs 7 qubits, and the backend has 5"),
        (FakeKingston, 29, {}, "chain of 147 qubits"),
        (FakeKingston, 18, {"receiver": "ancilla"}, "receiver='unencode'"),
        (FakeMiami, 1, {"feed_forward": True}, "no if_else"),
        (FakeMiami, 1, {"receiver": "ancilla", "rounds": 2}, "no reset"),
        (
            FakeKingston,
            10,
            {"feed_forward": True, "channel": CHANNEL, "draws": 80, "window": 6},
            "broadcast",
        ),
        (dict, 1, {}, "expected a backend"),
    ],
)
@pytest.mark.slow
def test_an_unfit_backend_is_named(five, backend, frames, options, message):
    with pytest.raises(qcc.BackendError, match=message):
        qcc.LinkExperiment(five.stream(frames), backend(), **options)


def test_each_broken_rule_is_listed(kingston):
    wide, small = ClassicalRegister(40), ClassicalRegister(3)
    circuit = QuantumCircuit(QuantumRegister(9), wide, small)
    with circuit.if_test((wide[35], 1)):
        circuit.x(0)
    assert qcc.broken_rules(circuit, kingston) == []
    with circuit.if_test((wide, 1)), circuit.if_test(expr.equal(expr.add(small, 1), 2)):
        circuit.measure(0, 0)
        circuit.reset(0)
    with circuit.for_loop(range(2)):
        circuit.h(0)
    with circuit.switch(small) as case, case(0):
        circuit.cz(0, 8)
    with circuit.while_loop((small, 0)):
        circuit.x(0)
    found = "\n".join(qcc.broken_rules(circuit, kingston))
    for rule in (
        "40 bits",
        "nested",
        "arithmetic",
        "measure inside",
        "reset inside",
        "for_loop is not",
        "switch_case is not",
        "while_loop is not",
        "no h",
        "no cz on qubits [0, 8]",
    ):
        assert rule in found


def test_the_broadcast_budget_is_for_the_whole_job():
    circuit = QuantumCircuit(1, 1)
    for _ in range(100):
        circuit.measure(0, 0)
        for _ in range(2):  # The second test needs no new broadcast.
            with circuit.if_test((0, 1)):
                circuit.x(0)
    assert qcc.broken_rules([circuit] * 24) == []
    assert "2,500 single bits" in qcc.broken_rules([circuit] * 25)[0]


def test_device_circuits_stay_clifford(five, kingston):
    circuit = qcc.LinkExperiment(five.stream(1), kingston).circuits[1]
    assert {gate.params[0] / (np.pi / 2) for gate in circuit.data if gate.name == "rz"} <= {
        -1,
        1,
        2,
    }
    assert Clifford(circuit.remove_final_measurements(inplace=False)).num_qubits == 156


@pytest.mark.slow
def test_bare_qubits_are_right_in_a_batch_on_aer():
    # With so few shots, Aer would run the link as a state vector and the bare qubits as a density
    # matrix. It then gave 0 for every bare qubit.
    backend = GenericBackendV2(7, seed=1)
    stream = qcc.ConvolutionalCode(["ZZI", "IZZ"], 3).stream(2)
    experiment = qcc.LinkExperiment(stream, backend, delay=40e-6)
    sampler = BackendSamplerV2(backend=backend, options={"seed_simulator": 1})
    measured = experiment.analyze(sampler.run(experiment.circuits, shots=60).result())
    low, high = measured.bare.qubit_error_interval(0.999)
    assert low < experiment.simulate(20_000, seed=1).bare.qubit_error_rate < high < 0.3
