"""A user's own circuit on a device: the pass manager, correcting afterwards, and the prediction."""

import io
import itertools
import json
import math

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.circuit import Delay, Parameter
from qiskit.circuit.classical import expr
from qiskit.circuit.library import RXGate, XGate
from qiskit.primitives import PrimitiveResult, SamplerPubResult
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import Pauli, StabilizerState
from qiskit.transpiler import CouplingMap, StagedPassManager, Target, TranspilerError
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, RelaxationNoisePass, amplitude_damping_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import RuntimeDecoder, RuntimeEncoder, Sampler
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeKingston, FakeMiami

import qiskit_qcc as qcc

pytestmark = pytest.mark.filterwarnings("ignore:this circuit holds no corrections")
PAPER = qcc.catalog.get("ot-5-1-2")


@pytest.fixture(scope="module")
def kingston():
    return FakeKingston()


@pytest.fixture(scope="module")
def manager(kingston):
    return qcc.generate_link_pass_manager(kingston)


@pytest.fixture(scope="module")
def miami():
    return FakeMiami()


def link(frames=1, channel=None, *arguments, **options):
    return qcc.Transmit(PAPER.stream(frames), channel, *arguments, **options)


def ghz(frames, *links, undo=False, angle=math.pi / 2):
    """Qubit 0 stays behind."""
    state = QuantumCircuit(frames + 1)
    state.ry(angle, 0)
    state.cx(0, range(1, frames + 1))
    circuit = state.copy()
    for each in links or [link(frames)]:
        circuit.append(each, range(1, each.num_qubits + 1))
    if undo:
        circuit.compose(state.inverse(), inplace=True)
    circuit.measure_all()
    return circuit


def run(*pubs, shots=30):
    options = {"backend_options": {"method": "matrix_product_state"}}
    return SamplerV2(seed=1, options=options).run(pubs, shots=shots).result()


def counts(isa):
    return run(isa)[0].data.meas.get_counts()


def places(isa, name):
    return [[isa.find_bit(q).index for q in step.qubits] for step in isa.data if step.name == name]


def active(isa):
    return {qubit for name in ("cz", "measure") for qubits in places(isa, name) for qubit in qubits}


def error_on(qubit, letter, size=7):
    channel = QuantumCircuit(size)
    getattr(channel, letter)(qubit)
    return channel


@pytest.mark.parametrize(
    "backend", [FakeKingston, pytest.param(FakeBoston, marks=pytest.mark.slow)]
)
@pytest.mark.slow
def test_no_more_gates_than_a_line_encoder_placed_by_hand(backend):
    manager = qcc.generate_link_pass_manager(backend())
    assert isinstance(manager, StagedPassManager)
    for frames, most in ((1, 17), (3, 84), (8, 207)):
        assert manager.run(ghz(frames)).count_ops()["cz"] <= most


@pytest.mark.slow
@pytest.mark.parametrize("level", range(4))
def test_a_link_has_no_swap_and_is_never_cancelled(kingston, level):
    circuit = QuantumCircuit(3)
    circuit.append(link(3, None, None), range(3))
    isa = qcc.generate_link_pass_manager(kingston, level).run(circuit)
    line = qcc.encoder_circuit(PAPER.stream(3, connectivity="line"))
    assert isa.count_ops()["cz"] == 2 * line.num_nonlocal_gates() == 44
    assert len(active(isa)) == 17


def test_parameters_registers_and_the_name_are_kept(kingston, manager):
    angle, unused = Parameter("angle"), Parameter("unused")
    mine, other = ClassicalRegister(1, "mine"), ClassicalRegister(1, "link0_checks")
    circuit = QuantumCircuit(QuantumRegister(2, "ancilla"), mine, other, name="=1+1")
    circuit.metadata = {"day": 3}
    circuit.rx(angle, 0)
    circuit.append(link(), [0])
    circuit.rz(unused, 0)  # The optimizer drops it.
    circuit.measure([0, 1], [0, 1])
    isa = manager.run(circuit)
    assert (list(isa.parameters), isa.name, isa.metadata["day"]) == ([angle, unused], "=1+1", 3)
    assert circuit.metadata == {"day": 3}
    data = qcc.correct_links(run((isa, [[0, 1], [math.pi, 2]])))[0].data
    assert list(data) == ["mine", "link0_checks"]
    assert [data.mine[i].get_counts() for i in range(2)] == [{"0": 30}, {"1": 30}]
    predicted = qcc.LinkSampler.from_backend(kingston).run([(circuit, [0, 1])], shots=1).result()
    assert list(predicted[0].data) == list(data)
    qpy.dump(isa, file := io.BytesIO())
    assert qpy.load(io.BytesIO(file.getvalue()))[0].count_ops() == isa.count_ops()


@pytest.mark.slow
@pytest.mark.parametrize("level", [0, 2])
@pytest.mark.parametrize("options", [{}, {"initial_layout": [10, 3, 24, 25]}])
def test_the_layout_says_where_each_qubit_starts_and_ends(kingston, level, options):
    circuit = QuantumCircuit(4)
    circuit.cx(0, 3)
    circuit.swap(0, 1)
    circuit.append(link(2), [3, 1])
    circuit.cx(1, 2)
    circuit.append(link(), [0])
    isa = qcc.generate_link_pass_manager(kingston, level, **options).run(circuit)
    starts, ends = isa.layout.initial_index_layout(True), isa.layout.final_index_layout()
    assert starts == options.get("initial_layout", starts)
    for qubit in range(4):
        probe, plain = isa.copy_empty_like(), QuantumCircuit(4)
        probe.x(starts[qubit])
        probe.compose(isa, inplace=True)
        probe.add_register(bits := ClassicalRegister(4, "meas"))
        probe.measure(ends, bits)
        plain.x(qubit)
        plain.data += [step for step in circuit.data if step.name != "qcc_transmit"]
        assert list(counts(probe)) == list(StabilizerState(plain).probabilities_dict())
    assert Pauli("IIIZ").apply_layout(isa.layout).z.nonzero()[0].tolist() == ends[:1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"layout_method": "trivial"},
        {"layout_method": "dense", "routing_method": "basic"},
        {"scheduling_method": "alap", "approximation_degree": 1.0, "seed_transpiler": None},
        {"qubits_initially_zero": False, "translation_method": "ibm_dynamic_circuits"},
    ],
)
def test_qiskits_options(kingston, options):
    isa = qcc.generate_link_pass_manager(kingston, **options).run(ghz(2, undo=True))
    assert counts(isa) == {"000": 30}
    assert ("reset" in isa.count_ops()) == ("qubits_initially_zero" in options)


@pytest.mark.slow
@pytest.mark.parametrize("decoder", ["viterbi", "object"])
def test_any_error_on_one_qubit_is_corrected_in_the_circuit(manager, decoder):
    if decoder == "object":
        decoder = qcc.WindowDecoder(PAPER.stream(1), qcc.PauliChannel.depolarizing(0.01))
    errors = list(itertools.product(range(7), "xyz"))[:: 2 if decoder == "viterbi" else 1]
    circuits = [ghz(1, link(1, error_on(*error), decoder), undo=True) for error in errors]
    for result in run(*manager.run(circuits), shots=5):
        assert result.data.meas.get_counts() == {"00": 5}
        assert "000000" not in result.data.link0_checks.get_counts()
    plain = [ghz(1, link(1, error_on(qubit, "y"), None), undo=True) for qubit in range(7)]
    assert any("00" not in counts(isa) for isa in manager.run(plain))


def test_another_decoder_gets_a_stand_in_with_a_warning(manager):
    decoder = qcc.ViterbiDecoder(PAPER.stream(2), qcc.PauliChannel.depolarizing(0.01))
    with pytest.warns(qcc.ApproximationWarning, match="stands in for the ViterbiDecoder"):
        isa = manager.run(ghz(2, link(2, error_on(5, "y", 12), decoder), undo=True))
    assert counts(isa) == {"000": 30}
    assert "store" not in isa.count_ops()


def test_a_decoder_given_by_name_knows_the_calibration_data(kingston):
    sampler = qcc.LinkSampler.from_backend(kingston, seed=1)
    blind = qcc.WindowDecoder(PAPER.stream(1), qcc.PauliChannel.depolarizing(0.01))
    circuits = [ghz(1, link(1, None, decoder), undo=True) for decoder in ("viterbi", blind)]
    results = sampler.run(circuits, shots=100_000).result()
    named, other = (100_000 - result.data.meas.get_counts()["00"] for result in results)
    assert named < other - 5 * math.sqrt(named + other)


def test_a_wait_is_on_all_qubits_and_only_the_links_has_an_echo(kingston, manager):
    circuit = QuantumCircuit(1)
    circuit.append(link(1, Delay(20, "us")), [0])
    circuit.delay(30, 0, "us")
    circuit.measure_all()

    def waits(isa):
        return [round(s.params[0] * kingston.dt * 1e6, 1) for s in isa.data if s.name == "delay"]

    plain = qcc.generate_link_pass_manager(kingston, decoupling=False).run(circuit)
    assert (waits(plain).count(20), waits(plain).count(30)) == (7, 1)
    echoed = waits(manager.run(circuit))
    assert (echoed.count(20), echoed.count(10), echoed.count(30)) == (0, 7, 1)


def test_a_wait_relaxes_under_a_noise_model_as_on_a_device():
    model = NoiseModel()
    model._custom_noise_passes.append(RelaxationNoisePass([1e-4] * 7, [2e-4] * 7, op_types=Delay))
    damping = amplitude_damping_error(1 - math.exp(-0.2))
    with pytest.warns(qcc.ApproximationWarning, match="twirled") as caught:
        waited = qcc.stim_circuit(PAPER.stream(1), Delay(20, "us"), noise_model=model)
        assert waited.approx_equals(qcc.stim_circuit(PAPER.stream(1), damping), atol=1e-6)
    assert not any("never act" in str(each.message) for each in caught)
    with pytest.warns(UserWarning, match="does nothing.*from_backend"):
        qcc.LinkSampler().run([ghz(1, link(1, Delay(20, "us")))], shots=1).result()


@pytest.mark.slow
def test_gates_in_the_channel_act_as_they_stand(kingston, manager):
    channel = QuantumCircuit(7)
    channel.cx(0, 6)
    channel.t(3)
    channel.delay(1, 2, "us")
    channel.tdg(3)
    channel.cx(0, 6)
    isa = manager.run(ghz(1, link(1, channel, None), undo=True))
    assert qcc.broken_rules(isa, kingston) == []
    assert (counts(isa), isa.count_ops()["cz"] > 19) == ({"00": 30}, True)
    # A turn of each qubit is no Pauli error, and a twirled one would give other counts.
    perfect = qcc.LinkSampler.from_backend(AerSimulator(), seed=1)
    stream = PAPER.stream(1, connectivity="line")
    circuit = ghz(1, qcc.Transmit(stream, RXGate(0.9), None), undo=True)
    found, exact = (
        s.run([circuit], shots=3000).result() for s in (perfect, qcc.LinkSampler(seed=2))
    )
    assert_alike(found[0], exact[0])


def assert_alike(a, b):
    a, b = a.data.meas, b.data.meas
    for key in a.get_counts() | b.get_counts():
        p, q = (each.get_counts().get(key, 0) / each.num_shots for each in (a, b))
        variance = max(p * (1 - p), q * (1 - q)) * (1 / a.num_shots + 1 / b.num_shots)
        assert abs(p - q) <= 4 * math.sqrt(variance), (key, p, q)


def test_several_links_share_their_qubits_where_the_backend_can_reset(manager, miami):
    several = manager.run(ghz(2, *[link(), link(2)] * 2, undo=True))
    assert counts(several) == {"000": 30}
    chains = [qubits for qubits in places(several, "barrier") if len(qubits) >= 7]
    assert len(set().union(*chains)) == 12
    assert "reset" in several.count_ops()

    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.append(link(1, error_on(4, "x")), [[0, 1]])
    circuit.measure_all()
    isa = qcc.generate_link_pass_manager(miami).run(circuit)
    assert len(active(isa)) >= 14
    assert qcc.correct_links(run(isa))[0].data.meas.get_counts() == {"01": 30}


def test_without_conditionals_the_result_is_corrected_afterwards(miami):
    angle = Parameter("angle")
    circuit = QuantumCircuit(QuantumRegister(3), ClassicalRegister(11, "meas"))
    circuit.rx(angle, 0)
    circuit.append(link(2, XGate()), [0, 1])
    circuit.x(2)
    circuit.measure([0, 0, 1, 1, 2], [0, 9, 3, 10, 10])
    with pytest.warns(UserWarning, match=r"only right after qiskit_qcc.correct_links"):
        isa = qcc.generate_link_pass_manager(miami).run(circuit)
    assert qcc.broken_rules(isa, miami) == []
    raw = run((isa, [[0], [math.pi]]))
    # The service sends a result as JSON.
    sent = json.loads(json.dumps(raw, cls=RuntimeEncoder), cls=RuntimeDecoder)
    wanted = {"10000000000": 30, "11000000001": 30}
    assert raw[0].data.meas.get_counts() != wanted
    for result in (qcc.correct_links(sent), qcc.correct_links(qcc.correct_links(raw))):
        assert (result[0].data.meas.get_counts(), list(result[0].data)) == (wanted, ["meas"])

    isa.add_register(late := ClassicalRegister(1))
    isa.measure(isa.layout.final_index_layout()[0], late)
    with pytest.raises(qcc.QCCError, match="added after transpiling"):
        qcc.correct_links(run((isa, [0])))
    with pytest.raises(qcc.QCCError, match="lost its circuit's metadata"):
        qcc.correct_links(PrimitiveResult([SamplerPubResult(raw[0].data)]))
    raw[0].metadata["circuit_metadata"] = {"qcc_links": {"version": 2}}
    with pytest.raises(qcc.FormatError, match="format version 2"):
        qcc.correct_links(raw)
    with pytest.raises(qcc.QCCError, match="not dict"):
        qcc.correct_links({"00": 3})


def test_a_link_that_needs_conditionals_is_refused_with_the_cause(kingston, miami):
    manager = qcc.generate_link_pass_manager(miami)
    with pytest.raises(qcc.BackendError, match=r"no conditionals.*Here 'cx' does"):
        manager.run(ghz(1, undo=True))
    with pytest.raises(qcc.BackendError, match="Here another link does"):
        manager.run(ghz(1, link(), link()))
    with pytest.raises(qcc.BackendError, match="measure before you transpile"):
        manager.run(ghz(1).remove_final_measurements(inplace=False))
    assert counts(manager.run(ghz(1, link(1, None, None), undo=True))) == {"00": 30}
    reads = ghz(1)
    with reads.if_test((reads.clbits[1], 1)):
        reads.x(0)
    with pytest.raises(qcc.BackendError, match=r"feed_forward is off.*Here 'if_else' does"):
        qcc.generate_link_pass_manager(kingston, feed_forward=False).run(reads)


def parameter_in_the_channel():
    channel = QuantumCircuit(1)
    channel.delay(Parameter("t"), 0)
    return channel


@pytest.mark.parametrize(
    ("transmit", "message"),
    [
        (link(1, qcc.PauliChannel.depolarizing(0.01)), "cannot run noise.*LinkExperiment"),
        (link(1, amplitude_damping_error(0.1)), "cannot run noise.*LinkExperiment"),
        (
            link(1, QuantumCircuit(1).compose(amplitude_damping_error(0.1).to_instruction())),
            "cannot run noise",
        ),
        (link(1, Delay(20, "s")), "mind its unit"),
        (link(1, parameter_in_the_channel()), "no parameter"),
        (link(40), "needs 202 qubits"),
        (qcc.Transmit(PAPER.stream(3, tail_biting=True), None), "terminated Stream"),
    ],
)
def test_what_a_device_cannot_run_is_refused(manager, transmit, message):
    with pytest.raises(qcc.QCCError, match=message):
        manager.run(ghz(transmit.num_qubits, transmit))


def test_bad_options_are_named(kingston, miami):
    for options, message in (
        ({"basis_gates": ["cx"]}, "comes from the backend"),
        ({"layout": 1}, "an option must be one of"),
        ({"scheduling_method": "asap"}, "as late as possible"),
        ({"optimization_level": 4}, "limited to 3"),
        ({"feed_forward": True}, "no conditionals"),
        ({"feed_forward": "no"}, "True or False"),
        ({"initial_layout": [0, 999]}, "initial_layout is limited to 119"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.generate_link_pass_manager(miami, **options)
    dead = next(q for q in range(156) if kingston.target["sx"][q,].error >= 0.5)
    with pytest.raises(qcc.BackendError, match="out of order"):
        qcc.generate_link_pass_manager(kingston, initial_layout=[0, dead]).run(ghz(1))


def test_variables_and_stretches_reach_the_device(manager):
    circuit = QuantumCircuit(1, 1)
    circuit.delay(circuit.add_stretch("wait"), 0)
    circuit.append(link(), [0])
    circuit.measure(0, 0)
    with circuit.if_test(circuit.add_var("seen", expr.lift(circuit.clbits[0]))):
        circuit.x(0)
    isa = manager.run(circuit)
    assert (isa.num_stretches, isa.num_vars, isa.count_ops()["store"]) == (1, 1, 1)


@pytest.mark.slow
def test_a_real_device_gets_its_mid_circuit_measurement(kingston):
    options = {"mid_circuit_measure": True}
    isa = qcc.generate_link_pass_manager(kingston, **options).run(ghz(1))
    assert (isa.count_ops()["measure_2"], isa.count_ops()["measure"]) == (6, 2)
    sampler = qcc.LinkSampler.from_backend(kingston, seed=1, **options)
    assert_alike(*sampler.run([isa, ghz(1)], shots=3000).result())


def test_plain_transpile_says_what_to_use(kingston):
    for options in ({"backend": kingston}, {"basis_gates": ["u", "cx"]}):
        with pytest.raises(TranspilerError, match="generate_link_pass_manager"):
            transpile(ghz(1), **options)
    assert "qcc_transmit" in transpile(ghz(1)).count_ops()
    kept = Target.from_configuration(["u", "cx", "measure"])
    kept.add_instruction(qcc.Transmit, name="qcc_transmit")
    assert "qcc_transmit" in transpile(ghz(1), target=kept).count_ops()


@pytest.mark.slow
@pytest.mark.parametrize("backend", [FakeKingston, FakeMiami])
def test_the_prediction_agrees_with_local_mode(backend):
    backend = backend()
    circuit = ghz(1, link(1, Delay(10, "us")), undo="if_else" in backend.target, angle=1.0)
    sampler = Sampler(backend)
    sampler.options.simulator.seed_simulator = 1
    local = sampler.run([qcc.generate_link_pass_manager(backend).run(circuit)], shots=4000).result()
    predicted = qcc.LinkSampler.from_backend(backend, seed=1).run([circuit], shots=50_000).result()
    assert_alike(predicted[0], qcc.correct_links(local)[0])


@pytest.mark.slow
@pytest.mark.parametrize("receiver", [None, "ancilla"])
def test_the_prediction_agrees_with_the_whole_circuit_on_aer(receiver):
    coupling = CouplingMap.from_grid(4, 7)
    backend = GenericBackendV2(28, coupling_map=coupling, control_flow=True, seed=2)
    circuit = ghz(2, link(2, receiver=receiver), link(1, Delay(5, "us")), undo=True)
    isa = qcc.generate_link_pass_manager(backend, 0).run(circuit)
    model = qcc.pauli_noise_model(backend)
    options = {"backend_options": {"method": "stabilizer", "noise_model": model}}
    whole = SamplerV2(seed=1, options=options).run([isa], shots=2000).result()
    sampler = qcc.LinkSampler.from_backend(backend, seed=1, optimization_level=0)
    assert_alike(sampler.run([circuit], shots=30_000).result()[0], whole[0])


@pytest.mark.slow
def test_the_prediction_runs_where_local_mode_cannot(kingston):
    angle = Parameter("angle")
    sampler = qcc.LinkSampler.from_backend(kingston, seed=1)
    data = sampler.run([(ghz(8, angle=angle), [[0.1], [3.0]])], shots=300).result()[0].data
    assert (list(data), data.meas.shape) == (["meas"], (2,))
    ones = data.meas.to_bool_array().mean(axis=(1, 2))
    assert 0.02 < ones[0] < 0.25 and 0.75 < ones[1] < 0.98
    again = sampler.run([(ghz(8, angle=angle), [[0.1], [3.0]])], shots=300).result()[0].data
    assert np.array_equal(again.meas.array, data.meas.array)


def test_last_measurements_into_one_bit_keep_their_order(kingston):
    circuit = QuantumCircuit(3, 2)
    circuit.x(1)
    circuit.cz(2, 0)
    circuit.measure([0, 2, 0, 1], [1, 1, 0, 1])
    isa = qcc.generate_link_pass_manager(kingston, 0).run(circuit)
    assert AerSimulator().run(isa, shots=1).result().get_counts() == {"10": 1}
