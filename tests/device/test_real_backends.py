"""What real backends have beyond the fake ones: bounded angles and further instructions."""

import copy
import io
import math
import warnings

import numpy as np
import pytest
from herons import heron
from qiskit import ClassicalRegister, QuantumCircuit, qpy
from qiskit.circuit import Parameter
from qiskit.circuit.classical import expr
from qiskit.primitives import BackendEstimatorV2
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import SparsePauliOp
from qiskit.transpiler import CouplingMap
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import fake_provider
from qiskit_ibm_runtime.circuit.library import (
    MeasureReset,
    MidCircuitMeasure,
    MidCircuitReset,
    XSlowGate,
)
from qiskit_ibm_runtime.utils.utils import is_isa_circuit, is_valid_rzz_pub

import qiskit_qcc as qcc

pytestmark = pytest.mark.filterwarnings(
    "ignore:this circuit holds no corrections", "ignore:the calibration data lack"
)
STREAM = qcc.catalog.get("ot-5-1-2").stream(1)
SHORT = qcc.ConvolutionalCode(["XXY"], 3).stream(1)


@pytest.fixture(scope="module")
def target():
    return heron()


@pytest.fixture(scope="module")
def manager(target):
    return qcc.generate_link_pass_manager(target)


@pytest.fixture(scope="module")
def afterwards(target):
    return qcc.generate_link_pass_manager(target, feed_forward=False)


def flip_of(qubit):
    channel = QuantumCircuit(7)
    channel.x(qubit)
    return qcc.Transmit(STREAM, channel)


def bell_pair():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    circuit.append(qcc.Transmit(STREAM, None), [1])
    return circuit


def raw_result(isa):
    options = {"backend_options": {"method": "matrix_product_state"}}
    return SamplerV2(seed=1, options=options).run([qcc.ExpandLinks()(isa)], shots=20).result()


def qubits_of(isa, name):
    return [isa.find_bit(step.qubits[0]).index for step in isa.data if step.name == name]


@pytest.mark.parametrize("level", range(4))
def test_angles_stay_within_the_bounds(level):
    backend = fake_provider.FakeFractionalBackend()
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.cry(2.6, 0, 1)
    circuit.append(qcc.Transmit(SHORT, None), [0, 1])
    circuit.rzz(-2.0, 0, 1)
    circuit.measure_all()
    isa = qcc.generate_link_pass_manager(backend, level).run(circuit)
    assert is_isa_circuit(isa, backend.target) == ""
    assert level > 1 or "rzz" in isa.count_ops()


@pytest.mark.parametrize("angle", [-1.3, -1e-12, 0, 1, math.pi / 2 + 1e-12, 1.6])
def test_the_rule_on_angles_is_the_runtimes(angle):
    backend, parameter = fake_provider.FakeFractionalBackend(), Parameter("a")
    circuit = QuantumCircuit(2, 1)
    with circuit.if_test((0, 0)):
        circuit.rzz(2 * parameter, 0, 1)
    circuit.rx(Parameter("b"), 0)
    pub = (circuit, [[[0.1, 9]], [[angle / 2, 9]]])
    is_refused = bool(is_valid_rzz_pub(SamplerPub.coerce(pub)))
    wanted = [f"circuit 0: rzz has the angle {angle:g}, outside of [0, 1.5708]"] * is_refused
    for job in (pub, [pub], (pub,), circuit.assign_parameters([angle / 2, 9])):
        assert qcc.broken_rules(job, backend) == wanted
    assert qcc.broken_rules(circuit, backend) == []


def test_a_prediction_warns_of_values_that_the_device_refuses():
    circuit = QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.rzz(Parameter("a"), 0, 1)
    circuit.h([0, 1])
    circuit.measure_all()
    sampler = qcc.LinkSampler.from_backend(fake_provider.FakeFractionalBackend())
    with pytest.warns(UserWarning, match="would refuse.*angle -1"):
        sampler.run([(circuit, [-1])], shots=1).result()


def test_the_values_of_a_pub_count_as_executions():
    circuit = QuantumCircuit(1)
    circuit.rx(Parameter("a"), 0)
    assert qcc.broken_rules([(circuit, np.zeros((10, 10, 1)))], shots=100_000) == []
    (rule,) = qcc.broken_rules([(circuit, np.zeros((10, 10, 1))), (circuit, [1])], shots=100_000)
    assert "101 circuits of 100,000 shots" in rule
    assert "2 circuits" in qcc.broken_rules((circuit, [[0], [1]], 6_000_000))[0]
    assert "2 circuits" in qcc.broken_rules((circuit, circuit), shots=6_000_000)[0]
    assert "same shots" in qcc.broken_rules([(circuit, [0], 10), (circuit, [0], 20)])[0]
    with pytest.raises(qcc.QCCError, match="Sampler's PUB"):
        qcc.broken_rules([(circuit, [0], 10, "more")])


def test_a_bit_shift_breaks_a_rule_and_the_pass_manager_writes_it_out(target, manager):
    circuit = QuantumCircuit(1, 2)
    circuit.measure(0, 0)
    with circuit.if_test(expr.equal(expr.shift_left(circuit.cregs[0], 1), 2)):
        circuit.x(0)
    assert qcc.broken_rules(circuit) == ["circuit 0: a bit shift in a classical expression"]
    assert qcc.broken_rules(manager.run(circuit), target) == []


def test_an_instruction_is_known_by_its_class_and_not_by_its_name():
    harmless, hiding = QuantumCircuit(1, name="reset_phase"), QuantumCircuit(1, name="mine")
    harmless.z(0)
    hiding.reset(0)
    for operation, is_broken in (
        (harmless.to_instruction(), False),
        (hiding.to_instruction(), True),
        (MidCircuitReset(), True),
        (MeasureReset(), True),
        (XSlowGate(), False),
    ):
        circuit = QuantumCircuit(1, 1)
        with circuit.if_test((0, 1)):
            circuit.append(operation, [0], range(operation.num_clbits))
        assert bool(qcc.broken_rules(circuit)) == is_broken


@pytest.mark.parametrize(
    ("middle", "wanted"),
    [(MeasureReset(), "01"), (MidCircuitMeasure(), "11"), (MidCircuitReset(), "00")],
)
def test_a_correction_after_the_run_ends_at_a_reset(afterwards, middle, wanted):
    raw = set()
    for qubit in (1, 3, 5):
        circuit = QuantumCircuit(1, 2)
        circuit.x(0)
        circuit.append(flip_of(qubit), [0])
        circuit.append(middle, [0], range(middle.num_clbits))
        circuit.measure(0, 1)
        result = raw_result(afterwards.run(circuit))
        raw |= result[0].data.c.get_counts().keys()
        assert qcc.correct_links(result)[0].data.c.get_counts() == {wanted: 20}
    assert raw != {wanted} or wanted == "00"


def test_a_second_pass_loses_no_corrections(afterwards, manager):
    circuit = bell_pair()
    circuit.measure_all()
    isa = afterwards.run(circuit)
    composed = QuantumCircuit(*isa.qregs, *isa.cregs).compose(isa)
    for passes, again in ((afterwards, isa), (manager, isa), (afterwards, composed)):
        with pytest.raises(qcc.QCCError, match="would lose those corrections"):
            passes.run(again)
    whole = qcc.generate_link_pass_manager(GenericBackendV2(8, control_flow=True, seed=1))
    twice = qcc.correct_links(raw_result(whole.run(whole.run(circuit))))[0].data
    assert (list(twice), set(twice.meas.get_counts())) == (["meas"], {"00", "11"})


@pytest.mark.parametrize("waits_for", ["conditional", "link"])
def test_a_stretch_fills_the_gap_itself(manager, waits_for):
    circuit = QuantumCircuit(2, 1)
    stretch = circuit.add_stretch("s")
    circuit.h(0)
    circuit.cx(0, 1)
    if waits_for == "link":
        circuit.append(qcc.Transmit(STREAM, None), [0])
    circuit.measure(0, 0)
    for share in (1, 2):
        circuit.delay(expr.mul(stretch, share), 1)
        circuit.x(1)
    circuit.delay(stretch, 1)
    with circuit.if_test((0, 1)):
        circuit.x(1)
    isa = manager.run(circuit)
    qubit = isa.qubits[isa.layout.final_index_layout()[1]]
    delays = [s.operation for s in isa.data if s.name == "delay" and s.qubits == (qubit,)]
    assert sum(isinstance(delay.duration, expr.Expr) for delay in delays) == 3
    fixed = sum(delay.duration for delay in delays if isinstance(delay.duration, int))
    assert fixed * 4e-9 < 0.5e-6  # A measurement alone takes over 2 µs.


def test_a_stored_register_comes_with_a_warning(target, manager):
    circuit = QuantumCircuit(1, 1)
    circuit.add_register(copied := ClassicalRegister(1, "copied"))
    circuit.measure(0, 0)
    circuit.store(copied[0], expr.bit_not(circuit.clbits[0]))
    with pytest.warns(UserWarning, match="register 'copied'.*as 0"):
        isa = manager.run(circuit)
    sampler = qcc.LinkSampler.from_backend(target)
    for each in (circuit, isa):
        with pytest.warns(UserWarning, match="register 'copied'.*as 0"):
            sampler.run([each], shots=1).result()


def test_a_missing_mid_circuit_measurement_is_refused():
    fez = fake_provider.FakeFez()
    for build in (
        qcc.generate_link_pass_manager,
        qcc.LinkSampler.from_backend,
        qcc.LinkEstimator.from_backend,
        lambda backend, **options: qcc.LinkExperiment(STREAM, backend, **options),
    ):
        with pytest.raises(qcc.BackendError, match="no mid-circuit measurement, measure_2"):
            build(fez, mid_circuit_measure=True)


def test_a_missing_instruction_is_replaced_with_a_warning():
    circuit = QuantumCircuit(1, 1)
    circuit.append(MeasureReset(), [0], [0])
    backend = fake_provider.FakeGuadalupeV2()
    with pytest.warns(UserWarning, match="no working measure_reset.*by measure and reset"):
        isa = qcc.generate_link_pass_manager(backend, 0).run(circuit)
    assert dict(isa.count_ops()) == {"measure": 1, "reset": 1}


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["unencode", "ancilla"])
def test_qubits_are_chosen_by_the_measurement_that_they_get(target, receiver):
    def checks(own):
        circuit = QuantumCircuit(1)
        circuit.append(qcc.Transmit(STREAM, None, receiver=receiver), [0])
        isa = qcc.generate_link_pass_manager(own, mid_circuit_measure=True).run(circuit)
        experiment = qcc.LinkExperiment(
            STREAM, own, True, receiver=receiver, mid_circuit_measure=True
        )
        return {q for each in (isa, experiment.circuits[0]) for q in qubits_of(each, "measure_2")}

    first = checks(target)

    def spoil(name, qubits, error):
        return 0.3 if name == "measure_2" and qubits[0] in first else error

    # Routing may move an ancilla off the qubit that was chosen for it, by Qiskit's version.
    still_used = checks(heron(change=spoil)) & first
    assert still_used < first if receiver == "ancilla" else not still_used


@pytest.mark.slow
def test_the_prediction_has_the_errors_of_each_instruction():
    errors = {"measure": 0.01, "measure_2": 0.1, "reset_2": 0.2, "xslow": 0.15}
    target = heron(scale=0, change=lambda name, qubits, error: errors.get(name, 0))
    circuit = QuantumCircuit(4, 5)
    circuit.append(MidCircuitMeasure(), [0], [0])
    circuit.append(MidCircuitReset(), [1])
    circuit.append(XSlowGate(), [2])
    circuit.x(3)
    circuit.append(MeasureReset(), [3], [3])
    circuit.measure([1, 2, 3], [1, 2, 4])
    qpy.dump(circuit, file := io.BytesIO())
    (loaded,) = qpy.load(io.BytesIO(file.getvalue()))
    sampler = qcc.LinkSampler.from_backend(target, seed=1)
    with pytest.warns(qcc.ApproximationWarning, match="lack.*the error of measure_reset"):
        results = sampler.run([circuit, loaded], shots=20_000).result()
    for result in results:
        ones = result.data.c.to_bool_array(order="little").mean(axis=0)
        assert ones == pytest.approx([0.1, 0.206, 0.843, 0.99, 0.0198], abs=0.009)


def test_a_pass_manager_can_be_deep_copied():
    passes = qcc.generate_link_pass_manager(fake_provider.FakeGuadalupeV2(), feed_forward=False)
    circuit = bell_pair()
    circuit.measure_all()
    isa = passes.run(circuit)
    assert copy.deepcopy(passes).run(circuit) == isa


@pytest.mark.slow
def test_predicted_expectation_values_are_those_of_qiskits_estimator():
    line = CouplingMap.from_line(9)
    backend = GenericBackendV2(9, coupling_map=line, control_flow=True, seed=3)
    angle = Parameter("angle")
    circuit = bell_pair()
    circuit.ry(angle, 1)
    observables = [[SparsePauliOp(["II", "XX", "ZZ"], [3, 1, 0.5])], [SparsePauliOp("YY")]]
    isa = qcc.generate_link_pass_manager(backend).run(circuit)
    laid = [[each.apply_layout(isa.layout)] for (each,) in observables]
    theirs = BackendEstimatorV2(backend=backend, options={"seed_simulator": 1})
    measured = theirs.run([(isa, laid, [0, 1])], precision=0.04).result()[0].data
    ours = qcc.LinkEstimator.from_backend(backend, seed=1)
    pubs = [(circuit, observables, [0, 1]), (isa, laid, [0, 1])]
    for result in ours.run(pubs, precision=0.02).result():
        spread = np.hypot(result.data.stds, measured.stds)
        assert (abs(result.data.evs - measured.evs) < 4 * spread).all()
        assert -0.99 < result.data.evs[1, 0] < -0.8


def test_a_predicted_value_has_the_readout_error():
    target = heron(scale=0, change=lambda name, qubits, error: 0.1 * (name == "measure"))
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.s(0)
    circuit.x(1)
    job = qcc.LinkEstimator.from_backend(target, seed=1).run([(circuit, ["IY", "ZY", "XI"])])
    assert job.result()[0].data.evs == pytest.approx([0.8, -0.64, 0], abs=0.05)


def test_without_conditionals_an_estimator_reads_links_in_z():
    estimator = qcc.LinkEstimator.from_backend(AerSimulator(), seed=1, feed_forward=False)
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.h(1)
    for qubit in (1, 3, 5):
        sent = circuit.compose(flip_of(qubit), [0])
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            assert estimator.run([(sent, "XZ")]).result()[0].data.evs == -1
    with pytest.raises(qcc.BackendError, match="only I and Z"):
        estimator.run([(sent, "IX")]).result()


def test_no_estimator_takes_a_circuit_that_lacks_its_corrections(target, afterwards):
    isa = afterwards.run(bell_pair().measure_all(inplace=False))
    for estimator in (qcc.LinkEstimator(), qcc.LinkEstimator.from_backend(target)):
        with pytest.raises(qcc.QCCError, match="corrected after the run"):
            estimator.run([(isa, "Z" * isa.num_qubits)])


def test_a_slow_x_gate_survives_optimization(manager):
    circuit = QuantumCircuit(2)
    circuit.cx(0, 1)
    circuit.append(XSlowGate(), [0])
    circuit.cx(0, 1)
    circuit.measure_all()
    isa = manager.run(circuit)
    assert isa.count_ops()["xslow"] == 1
    assert raw_result(isa)[0].data.meas.get_counts() == {"11": 20}


def test_a_measured_bit_may_be_overwritten(afterwards):
    circuit = QuantumCircuit(2, 1)
    circuit.append(flip_of(3), [0])
    circuit.x(1)
    circuit.measure([0, 1], [0, 0])
    assert qcc.correct_links(raw_result(afterwards.run(circuit)))[0].data.c.get_counts() == {
        "1": 20
    }
