"""A device's own faults: relaxation, dead parts and missing calibration data."""

import copy
import dataclasses
import json
import math
from pathlib import Path

import numpy as np
import pytest
from qiskit.circuit import Delay, Measure, Parameter
from qiskit.circuit.library import CZGate, RZGate, SXGate, XGate
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.providers import QubitProperties
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import RelaxationNoisePass
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import fake_provider

import qiskit_qcc as qcc

MPS = {"backend_options": {"method": "matrix_product_state"}}
DATA = Path(__file__).parents[1] / "data"


def perfect_line(size, t1=100e-6, t2=200e-6):
    target = Target(num_qubits=size, dt=1e-9, qubit_properties=[QubitProperties(t1, t2)] * size)
    perfect = InstructionProperties(duration=0.0, error=0.0)
    for gate in (RZGate(Parameter("a")), SXGate(), XGate(), Measure()):
        target.add_instruction(gate, {(q,): perfect for q in range(size)})
    target.add_instruction(CZGate(), {(q, q + 1): perfect for q in range(size - 1)})
    target.add_instruction(Delay(Parameter("t")), {(q,): None for q in range(size)})
    return target


def used(experiment):
    return {
        (step.name, tuple(circuit.find_bit(qubit).index for qubit in step.qubits))
        for circuit in experiment.circuits
        for step in circuit.data
        if step.name not in ("barrier", "delay")
    }


def test_bare_qubits_relax_as_they_should(five):
    exact = (1 - math.exp(-0.4)) / 4 + (1 - math.exp(-0.2)) / 2
    assert exact == pytest.approx(0.173, abs=5e-4)
    experiment = qcc.LinkExperiment(five.stream(1), perfect_line(7), delay=40e-6)
    assert experiment.simulate(50_000, seed=1).bare.qubit_error_rate == pytest.approx(
        exact, abs=0.005
    )
    # True amplitude damping, as on a device: it spares |0>, so both eigenstates are needed.
    relax = RelaxationNoisePass([100e-6] * 7, [200e-6] * 7, dt=1e-9, op_types=[Delay])
    sampler = SamplerV2(seed=1, options={"backend_options": {"method": "density_matrix"}})
    result = sampler.run([relax(circuit) for circuit in experiment.circuits], shots=20_000).result()
    assert experiment.analyze(result).bare.qubit_error_rate == pytest.approx(exact, abs=0.006)


@pytest.mark.parametrize(("draws", "circuits"), [(1, 12), (2, 12), (3, 24), (10, 60)])
def test_each_eigenstate_is_sent_equally_often(five, draws, circuits):
    channel = qcc.PauliChannel(0, 0, 0)
    experiment = qcc.LinkExperiment(five.stream(1), perfect_line(7), channel=channel, draws=draws)
    result = SamplerV2().run(experiment.circuits, shots=2).result()
    ones = np.array([pub.data.data.array.mean() for pub in result]).reshape(2, -1, 3)
    assert len(result) == circuits
    assert (ones.mean(axis=1) == 0.5).all()
    assert (
        experiment.analyze(result).word_errors == experiment.analyze(result).bare.word_errors == 0
    )


def test_a_coupler_is_used_in_the_direction_that_works(five):
    experiment = qcc.LinkExperiment(five.stream(1), fake_provider.FakeHanoiV2())
    assert ("cx", (5, 8)) not in used(experiment)
    assert experiment.simulate(10_000, seed=1).qubit_error_rate < 0.11


def test_couplers_may_have_different_gates(five):
    backend = fake_provider.FakeCairoV2()
    experiment = qcc.LinkExperiment(five.stream(2), backend)
    assert {"cx", "ecr"} <= {name for name, _ in used(experiment)}
    sampler = SamplerV2(options={"backend_options": {"method": "stabilizer"}})
    assert experiment.analyze(sampler.run(experiment.circuits, shots=5).result()).word_errors == 0


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_fake_backend_gets_a_dead_gate_or_qubit(five):
    refused, built = [], 0
    for backend in fake_provider.FakeProviderForBackendV2().backends():
        if backend.num_qubits < 7:
            continue
        try:
            experiment = qcc.LinkExperiment(five.stream(1), backend)
        except qcc.BackendError:
            refused.append(backend)
            continue
        built += 1
        places = used(experiment)
        places |= {
            (name, (q,))
            for name in {"sx", "u2", "measure"} & set(backend.operation_names)
            for q in experiment.qubits
        }
        assert max(backend.target[name][qubits].error or 0 for name, qubits in places) < 0.5
    assert built > 35
    for backend in refused:
        assert longest_working_chain(backend.target, 7) < 7, backend.name


def longest_working_chain(target, enough):
    pairs = {
        pair
        for name in {"cx", "cz", "ecr"} & set(target.operation_names)
        for (a, b), properties in target[name].items()
        for pair in ((a, b), (b, a))
        if properties.error < 0.5
    }
    paths, length = list(pairs), 1
    while paths and length < enough:
        paths = [(*path, b) for path in paths for a, b in pairs if a == path[-1] and b not in path]
        length += 1
    return length


@pytest.fixture(scope="module")
def kingston():
    return fake_provider.FakeKingston().target


@pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning")
def test_qubits_without_calibration_data_are_avoided(five, kingston):
    whole = qcc.LinkExperiment(five.stream(1), kingston, delay=40e-6)
    target, unknown = copy.deepcopy(kingston), {*whole.qubits, *range(5)}
    target.qubit_properties = [
        QubitProperties() if q in unknown else p for q, p in enumerate(target.qubit_properties)
    ]
    experiment = qcc.LinkExperiment(five.stream(1), target, delay=40e-6)
    assert not unknown & set(experiment.qubits)
    rates = [each.simulate(10_000, seed=1).qubit_error_rate for each in (whole, experiment)]
    assert 0.8 * rates[0] < rates[1]


@pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning")
def test_a_far_coupler_without_an_entry_changes_nothing(five, kingston):
    whole, target = qcc.LinkExperiment(five.stream(1), kingston), copy.deepcopy(kingston)
    far = next(pair for pair in target["cz"] if not set(pair) & set(whole.qubits))
    target.update_instruction_properties("cz", far, None)
    assert qcc.LinkExperiment(five.stream(1), target).circuits == whole.circuits
    assert "delay" in whole.circuits[0].count_ops()


def test_missing_data_that_cannot_be_avoided_are_named_and_not_taken_as_perfect(five):
    whole = qcc.LinkExperiment(five.stream(1), perfect_line(7), delay=40e-6)
    target = perfect_line(7)
    target.qubit_properties = [QubitProperties()] * 4 + target.qubit_properties[4:]
    target.update_instruction_properties("cz", (2, 3), InstructionProperties(duration=0.0))
    with pytest.warns(qcc.ApproximationWarning, match=r"error of cz on \[2, 3\]; T1 on \[0\], \[1"):
        experiment = qcc.LinkExperiment(five.stream(1), target, delay=40e-6)
    rates = [each.simulate(30_000, seed=1).qubit_error_rate for each in (whole, experiment)]
    assert rates[1] == pytest.approx(rates[0], rel=0.05)
    with pytest.warns(qcc.ApproximationWarning, match="T2 on"):
        qcc.pauli_noise_model(target)


def test_a_device_without_a_time_step_is_scheduled_too(five):
    with pytest.warns(qcc.ApproximationWarning, match="duration of measure"):
        experiment = qcc.LinkExperiment(five.stream(1), fake_provider.FakeRochesterV2())
    assert "delay" in experiment.circuits[0].count_ops()
    # This device also has u1, u2 and u3 in place of rz, sx and x.
    assert (
        experiment.analyze(
            SamplerV2(options=MPS).run(experiment.circuits, shots=5).result()
        ).word_errors
        == 0
    )


def test_the_result_of_another_experiment_is_refused(five):
    line = perfect_line(7)
    elsewhere = perfect_line(8)
    elsewhere.update_instruction_properties("measure", (0,), InstructionProperties(0.0, 0.3))
    experiment = qcc.LinkExperiment(five.stream(1), line)
    result = SamplerV2().run(experiment.circuits, shots=2).result()
    assert qcc.LinkExperiment(five.stream(1), line, noise_scale=2).analyze(result).shots == 12
    named = type("Backend", (), {"target": line, "name": "another"})
    for stream, backend in (
        (five.stream(1, encoder="smith"), line),
        (five.stream(1), elsewhere),
        (five.stream(1), named),
    ):
        with pytest.raises(qcc.QCCError, match="does not come from"):
            qcc.LinkExperiment(stream, backend).analyze(result)
    with pytest.warns(qcc.ApproximationWarning, match="nothing shows"):
        experiment.analyze([SamplerPubResult(pub.data) for pub in result])


def test_a_job_of_too_many_executions_is_noticed(five):
    options = {"channel": qcc.PauliChannel.depolarizing(0.01), "draws": 500}
    with pytest.warns(UserWarning, match="allow 3,333 shots"):
        experiment = qcc.LinkExperiment(five.stream(1), AerSimulator(), **options)
    assert experiment.max_shots == 3333
    assert qcc.broken_rules(experiment.circuits[:12], shots=833_333) == []
    assert "allow 833,333 shots" in qcc.broken_rules(experiment.circuits[:12], shots=833_334)[0]


def test_an_analysis_of_version_1_gives_the_counts_that_it_gave(tmp_path):
    def bits(i, size):
        values = np.arange(500)[:, None] * (2 * i + 7) + 5 * np.arange(size) ** 2
        return BitArray.from_bool_array(values % (11 + 2 * np.arange(size)) == 0, order="little")

    old = qcc.LinkAnalysis.load(DATA / "link-v1.json")
    pubs = [
        SamplerPubResult(
            DataBin(data=bits(i, 1), **({"checks": bits(i + 6, 6)} if i < 3 else {})),
            metadata={"circuit_metadata": {"qcc_experiment": f"{old.tag}/{i}"}},
        )
        for i in range(6)
    ]
    old.save(tmp_path / "again.json")
    for analysis in (old, qcc.LinkAnalysis.load(tmp_path / "again.json")):
        result = analysis.analyze(pubs)
        # What release 0.1.0 printed for these bits.
        assert (result.word_errors, result.pauli_errors) == (590, (494, 490, 0))
        assert (result.shots, result.bare.word_errors) == (1500, 138)
        assert result.qubit_error_interval() == pytest.approx((0.55337304, 0.62744438))


def test_an_analysis_of_version_2_opens():
    analysis = qcc.LinkAnalysis.load(DATA / "link-v2.json")
    saved = json.loads((DATA / "link-v2.json").read_text())
    assert analysis.flipped == [False, True]
    assert dataclasses.asdict(analysis).items() <= saved.items()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"colour": "red"}, "unknown key 'colour'$"),
        ({"format_version": 99}, "version 99"),
        ({"detectors": [[0], [7]]}, "'detectors' is damaged$"),
        ({"models": ["error(2) D0"] * 3}, "'models' is damaged$"),
        ({"num_data": 2}, "'models' is damaged$"),
        ({"flipped": [True] * 5}, "'flipped' is damaged$"),
    ],
)
def test_a_damaged_analysis_is_named(tmp_path, change, message):
    content = json.loads((DATA / "link-v1.json").read_text()) | change
    (tmp_path / "link.json").write_text(json.dumps(content))
    with pytest.raises(qcc.FormatError, match=message):
        qcc.LinkAnalysis.load(tmp_path / "link.json")
