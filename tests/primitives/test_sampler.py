"""A user's own circuit with links in it: the sampler, and the physical circuit."""

import io

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, qpy, transpile
from qiskit.circuit import Delay, Parameter
from qiskit.circuit.library import CRYGate, QFTGate, RZGate
from qiskit.primitives import BaseSamplerV2, StatevectorSampler
from qiskit.quantum_info import Kraus, Statevector
from qiskit.transpiler import PassManager, generate_preset_pass_manager
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    RelaxationNoisePass,
    amplitude_damping_error,
    depolarizing_error,
)
from qiskit_aer.primitives import SamplerV2
from reference import all_errors, effect, exact_error_rate, likelihoods
from scipy.stats import chi2_contingency, chisquare

import qiskit_qcc as qcc

pytestmark = pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning")
NOISY = qcc.PauliChannel.depolarizing(0.15)


def sampled(circuit, shots=4000, **options):
    data = qcc.LinkSampler(seed=1, **options).run([circuit], shots=shots).result()[0].data
    return data.meas.get_int_counts()


def on_aer(circuit, shots=1000, method="automatic", **options):
    simulator = AerSimulator(method=method, **options)
    counts = simulator.run(circuit, shots=shots, seed_simulator=1).result().get_counts()
    place, own = [r.name for r in circuit.cregs].index("meas"), {}
    for key, count in counts.items():
        value = int(key.split()[-1 - place], 2)
        own[value] = own.get(value, 0) + count
    return own


def alike(a, b):
    table = [[counts.get(key, 0) for key in a | b] for counts in (a, b)]
    return chi2_contingency(table).pvalue > 1e-4


def fits(counts, probabilities):
    found = np.array([counts.get(i, 0) for i in range(len(probabilities))])
    possible = probabilities > 1e-12
    expected = probabilities[possible] * found.sum()
    return not found[~possible].any() and chisquare(found[possible], expected).pvalue > 1e-4


def around(*links):
    """Non-Clifford gates before, between and after the links, and a qubit that stays behind."""
    circuit = QuantumCircuit(2)
    circuit.ry(0.5, 0)
    circuit.cx(0, 1)
    for i, link in enumerate(links):
        circuit.append(link, [i % 2])
        circuit.t(0)
        circuit.rxx(0.4, 0, 1)
    return circuit


def measured(circuit):
    return circuit.measure_all(inplace=False)


def bell_test(link):
    """It reads 0 if the link leaves no error. Its own gates have labels, and so no noise."""
    circuit = QuantumCircuit(2)
    pair = [(QuantumCircuit(2).h(1)[0], [1]), (QuantumCircuit(2).cx(1, 0)[0], [1, 0])]
    for step in (*pair, None, *pair[::-1]):
        if step is None:
            circuit.append(link, [0])
        else:
            gate = step[0].operation.to_mutable()
            gate.label = "quiet"
            circuit.append(gate, step[1])
    return measured(circuit)


def noise_model(**errors):
    model = NoiseModel()
    for name, p in errors.items():
        model.add_all_qubit_quantum_error(depolarizing_error(p, 2 if name[0] == "c" else 1), name)
    return model


@pytest.mark.slow
def test_the_sampler_and_the_physical_circuit_match_the_exact_logical_channel(five):
    stream, errors = five.stream(1), all_errors(7)
    frame = qcc.ViterbiDecoder(stream, NOISY).predict_batch(stream.syndrome(errors))
    left = np.bincount(
        (effect(stream, errors) ^ frame)[:, 0], likelihoods(errors, NOISY.probabilities)
    )
    exact = around(*[qcc.PauliChannel(*left[1:]).to_quantum_error()] * 2)
    exact.save_probabilities()
    probabilities = (
        AerSimulator(method="density_matrix").run(exact).result().data()["probabilities"]
    )
    circuit = measured(around(*[qcc.Transmit(stream, NOISY)] * 2))
    assert fits(sampled(circuit, 30_000), probabilities)
    physical = qcc.ExpandLinks()(circuit)
    assert fits(on_aer(physical), probabilities)
    assert fits(on_aer(transpile(physical, AerSimulator())), probabilities)
    assert not fits(sampled(measured(around(*[qcc.Transmit(stream, None)] * 2))), probabilities)


def test_it_is_a_sampler_with_the_users_registers_and_parameters(five):
    angle, first, second = Parameter("angle"), ClassicalRegister(1, "a"), ClassicalRegister(9, "b")
    circuits = []
    for is_sent in (True, False):
        circuit = QuantumCircuit(QuantumRegister(3), first, second, metadata={"mine": 1})
        circuit.rx(angle, 2)
        circuit.x(1)
        if is_sent:
            circuit.append(qcc.Transmit(five.stream(2), None), [2, 0])
        circuit.measure([1, 2, 1], [first[0], second[8], second[1]])
        circuits.append(circuit)
    values, sampler = [[[0], [np.pi]], [[np.pi], [np.pi]], [[0], [0]]], qcc.LinkSampler()
    ours, plain = sampler.run([(circuits[0], values, 7), (circuits[1], [0])]).result()
    theirs = StatevectorSampler().run([(circuits[1], values, 7)]).result()[0]
    assert isinstance(sampler, BaseSamplerV2)
    assert list(ours.data) == ["a", "b"]
    assert (ours.data.a, ours.data.b) == (theirs.data.a, theirs.data.b)
    assert ours.metadata == {"shots": 7, "circuit_metadata": {"mine": 1}}
    assert plain.data.b.get_counts() == {"000000010": 1024}
    assert str(circuits[0].draw("text")).count("Transmit [[12,2]]") == 1
    assert qcc.ExpandLinks()(circuits[0]).parameters[:] == [angle]


def test_seeds_repeat_and_shots_come_in_no_order(five):
    circuit = bell_test(qcc.Transmit(five.stream(1), NOISY))
    first, again, other = (
        qcc.LinkSampler(seed=seed).run([circuit], shots=4000).result()[0].data.meas
        for seed in (1, 1, 2)
    )
    assert first == again != other
    wrong = first.array[:, 0] != 0
    assert wrong[:2000].mean() == pytest.approx(wrong[2000:].mean(), abs=0.05)


@pytest.mark.parametrize("kind", ["fgg-gf4-3", "turbo", "bcjr"])
def test_any_code_and_decoder_carry_a_non_clifford_circuit(five, kind):
    seed = qcc.catalog.seed("pto-3-1-3")
    streams = {"turbo": qcc.TurboCode(seed, seed, 3), "bcjr": five.stream(3)}
    stream = streams.get(kind) or qcc.catalog.get(kind).stream(3)
    circuit = QuantumCircuit(3)
    circuit.ry(0.4, range(3))
    circuit.append(QFTGate(3), range(3))
    channel = qcc.PauliChannel.depolarizing(0.003)
    for decoder in ("bcjr" if kind == "bcjr" else "viterbi", None):
        sent = circuit.compose(qcc.Transmit(stream, channel, decoder))
        sent.append(QFTGate(3).inverse(), range(3))
        sent.ry(-0.4, range(3))
        assert (sampled(measured(sent), 2000)[0] > 1990) == (decoder is not None)


@pytest.mark.parametrize("gate", ["h", "t"])
def test_a_circuit_may_be_wider_than_a_state_vector(five, gate):
    circuit = QuantumCircuit(40)
    circuit.h(0)
    circuit.cx(range(39), range(1, 40))
    circuit.append(qcc.Transmit(five.stream(40), qcc.PauliChannel.depolarizing(0.002)), range(40))
    getattr(circuit, gate)([0, 0])
    counts = (
        qcc.LinkSampler(seed=1)
        .run([measured(circuit)], shots=300)
        .result()[0]
        .data.meas.get_counts()
    )
    assert min(counts["0" * 40], counts["1" * 40]) > 110


@pytest.mark.parametrize("where", ["instruction", "if", "else", "for", "while", "switch"])
def test_a_link_may_stand_anywhere(five, where):
    flip = QuantumCircuit(7)
    flip.pauli(five.stream(1).logical_x[0].to_label().lstrip("-"), range(7))
    link = qcc.Transmit(five.stream(1), flip, qcc.ViterbiDecoder(five.stream(1), NOISY))
    circuit = QuantumCircuit(QuantumRegister(2), meas := ClassicalRegister(2, "meas"))
    circuit.h(1)
    circuit.measure(1, 1)
    if where == "instruction":
        circuit.append(QuantumCircuit(1).compose(link).to_instruction(), [0])
    elif where in ("if", "else"):
        with circuit.if_test((meas[1], 1)) as otherwise:
            circuit.append(link, [0]) if where == "if" else circuit.id(0)
        with otherwise:
            circuit.append(link, [0]) if where == "else" else circuit.id(0)
    elif where == "for":
        with circuit.for_loop(range(3)):
            circuit.append(link, [0])
    elif where == "while":
        with circuit.while_loop((meas[0], 0)):
            circuit.append(link, [0])
            circuit.measure(0, 0)
    else:
        with circuit.switch(meas) as case, case(2):
            circuit.append(link, [0])
    circuit.measure(0, 0)
    expected = {"if": {0, 3}, "switch": {0, 3}, "else": {1, 2}}.get(where, {1, 3})
    assert set(sampled(circuit, 40)) == expected
    assert set(on_aer(qcc.ExpandLinks()(circuit), 40)) == expected


def test_each_turn_of_a_loop_has_its_own_errors(five):
    link = qcc.Transmit(five.stream(1), NOISY)
    looped, written = QuantumCircuit(1), QuantumCircuit(1)
    with looped.for_loop(range(2)):
        looped.append(link, [0])
    written.append(link, [0])
    written.append(link, [0])
    assert alike(sampled(measured(looped)), sampled(measured(written)))
    assert sampled(measured(looped))[1] > 400


@pytest.mark.slow
@pytest.mark.parametrize("errors", [{"id": 0.3}, {"cx": 0.02}, {"u3": 0.02}], ids=str)
def test_a_noise_model_means_the_same_on_every_link(five, errors):
    stream, model = five.stream(1), noise_model(**errors)
    options = {"noise_model": model, "feed_forward": True, "seed": 1}
    result = qcc.simulate(stream, None, 1500, **options)
    x, y, z = result.pauli_errors
    expected = {0: result.shots - result.word_errors, 1: x, 2: z, 3: y}
    assert result.word_error_rate > 0.1
    circuit = bell_test(qcc.Transmit(stream, None))
    physical = qcc.ExpandLinks(model)(circuit)
    assert alike(sampled(circuit, 20_000, noise_model=model), expected)
    assert alike(on_aer(physical, 1500, "stabilizer"), expected)
    assert alike(on_aer(physical, 1500, "stabilizer", noise_model=model), expected)

    pair = bell_test(RZGate(0)).remove_final_measurements(inplace=False)
    payload = QuantumCircuit.from_instructions(pair.data[:2], qubits=pair.qubits)
    whole = qcc.transmission_circuit(stream, None, payload, "viterbi", noise_model=model)
    whole.add_register(meas := ClassicalRegister(2, "meas"))
    ends = [stream.data_qubits[0], whole.num_qubits - 1]
    whole.compose(payload.inverse(), ends, inplace=True)
    whole.measure(ends, meas)
    assert alike(on_aer(whole, 1500, "stabilizer"), expected)


@pytest.mark.slow
def test_on_the_users_gates_a_model_acts_as_in_aer(five):
    model = noise_model(t=0.3)
    model.add_quantum_error(amplitude_damping_error(0.5), "t", [1], warnings=False)
    model.add_readout_error(ReadoutError([[0.9, 0.1], [0.3, 0.7]]), [8])
    circuits = []
    for is_sent in (True, False):
        circuit = QuantumCircuit(QuantumRegister(14), meas := ClassicalRegister(4, "meas"))
        circuit.x([0, 1, 13])
        circuit.t([0, 1])
        if is_sent:
            circuit.append(qcc.Transmit(five.stream(1), None, None), [1])
        circuit.x(8)
        circuit.measure([0, 1, 8, 8], meas)
        circuits.append(circuit)
    expected = on_aer(circuits[1], 20_000, noise_model=model)
    assert alike(sampled(circuits[0], noise_model=model), expected)
    assert alike(
        on_aer(qcc.ExpandLinks(model)(circuits[0]), 1500, "matrix_product_state"), expected
    )
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), "swap")
    with pytest.warns(qcc.ApproximationWarning, match="those on swap$"):
        sampled(circuits[0], 1, noise_model=model)


@pytest.mark.slow
@pytest.mark.parametrize(
    "channel", [Kraus(amplitude_damping_error(0.35)), RZGate(0.9)], ids=["damping", "turn"]
)
def test_noise_that_is_not_pauli_noise_is_not_twirled(five, channel):
    decoder = qcc.ViterbiDecoder(five.stream(1), NOISY)
    rate = exact_error_rate(decoder, channel)
    counts = sampled(bell_test(qcc.Transmit(decoder.stream, channel, decoder)), 1000)
    assert fits({0: counts[0], 1: 1000 - counts[0]}, np.array([1 - rate, rate]))
    circuit = measured(around(qcc.Transmit(decoder.stream, channel)))
    assert alike(sampled(circuit, 700), on_aer(qcc.ExpandLinks()(circuit), 700))


def test_full_damping_leaves_no_trace_of_the_state(five):
    # Its twirl would leave a state that still depends on what was sent.
    link, counts = qcc.Transmit(five.stream(1), amplitude_damping_error(1), None), []
    for angle in (0, np.pi):
        circuit = QuantumCircuit(1)
        circuit.rx(angle, 0)
        circuit.append(link, [0])
        counts.append(sampled(measured(circuit), 300))
    assert counts[0].keys() == counts[1].keys()
    assert len(counts[0]) == 1 or alike(*counts)


@pytest.mark.parametrize("basis", ["X", "Y", "Z", "XZ"])
def test_results_are_corrected_after_the_run(five, basis):
    stream, channel = five.stream(2), qcc.PauliChannel.depolarizing(0.02)
    payload = QuantumCircuit(2)
    payload.x(0)
    turn = QuantumCircuit(2)
    for qubit, letter in enumerate((2 * basis)[:2]):
        for gate in {"X": "h", "Y": "hs", "Z": ""}[letter]:
            getattr(turn, gate)(qubit)
    circuit = qcc.transmission_circuit(stream, channel, payload.compose(turn))
    circuit.compose(turn.inverse(), stream.data_qubits, inplace=True)
    circuit.add_register(out := ClassicalRegister(2, "out"))
    circuit.measure(stream.data_qubits, out)
    data = SamplerV2(seed=1).run([circuit], shots=2000).result()[0].data
    decoder = qcc.BCJRDecoder(stream, channel)
    corrected = qcc.correct_results(decoder, data.syndrome, data.out, basis=basis)
    assert data.out.get_counts()["01"] < 1930 < 1965 < corrected.get_counts()["01"]
    with pytest.raises(qcc.QCCError, match="2 logical qubits"):
        qcc.correct_results(decoder, data.syndrome, data.syndrome)


def test_mistakes_are_named(five):
    stream, sampler = five.stream(1), qcc.LinkSampler()
    circuit = measured(around(qcc.Transmit(stream, amplitude_damping_error(0.1), "bcjr")))
    buffer = io.BytesIO()
    qpy.dump(circuit, buffer)
    for call, message in (
        (lambda: qcc.Transmit(five, NOISY), "expected a Stream"),
        (lambda: qcc.Transmit(stream, 0.1), "expected a PauliChannel"),
        (lambda: qcc.Transmit(stream, NOISY, "magic"), "decoder must"),
        (lambda: qcc.Transmit(stream, NOISY).inverse(), "no inverse"),
        (lambda: qcc.LinkSampler(NOISY), "NoiseModel"),
        (lambda: sampler.run(circuit), "takes a list"),
        (lambda: sampler.run([(circuit, [1.0])]), "values for its parameters"),
        (lambda: sampler.run([circuit], shots=10**12), "limited"),
        (lambda: sampler.run([circuit]), "BCJRDecoder cannot be written"),
        (lambda: sampler.run(qpy.load(io.BytesIO(buffer.getvalue()))), "lost its code"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            call()


@pytest.mark.parametrize("qubits", [[0, 2], [0, 1]])
def test_initialize_is_right_on_a_matrix_product_state(five, qubits):
    circuit = QuantumCircuit(3)
    circuit.initialize([0.6, 0, 0, 0.8], qubits)
    expected = Statevector(circuit).probabilities()
    circuit.append(qcc.Transmit(five.stream(1), amplitude_damping_error(1e-9), None), [1])
    assert fits(sampled(measured(circuit), 200), expected)
    assert fits(on_aer(qcc.ExpandLinks()(measured(circuit)), 100, "matrix_product_state"), expected)


@pytest.mark.parametrize("size", [2, 30])
@pytest.mark.parametrize("channel", [None, RZGate(1e-6)], ids=["pauli", "turn"])
def test_noise_on_labels_and_on_delays_in_blocks_acts_by_every_method(five, size, channel):
    model, damping = NoiseModel(), amplitude_damping_error(0.4)
    model.add_all_qubit_quantum_error(damping.tensor(damping), "mine")
    model._custom_noise_passes.append(
        RelaxationNoisePass([1e-6] * size, [1e-6] * size, op_types=[Delay])
    )
    circuit = QuantumCircuit(QuantumRegister(size), meas := ClassicalRegister(2, "meas"))
    circuit.x(0)
    circuit.append(CRYGate(np.pi, label="mine"), [0, 1])
    circuit.append(qcc.Transmit(five.stream(1), channel, None), [1])
    circuit.measure(0, 0)
    with circuit.if_test((meas[0], 1)):
        circuit.delay(1, 1, "us")
    circuit.measure(1, 1)
    stays = 0.6 * np.exp(-1)
    expected = np.array([0.4 * 0.4, 0.6 * (1 - stays), 0.4 * 0.6, 0.6 * stays])
    assert fits(sampled(circuit, 400, noise_model=model), expected)


def test_a_model_is_read_when_the_job_starts(five):
    model = NoiseModel()
    sampler = qcc.LinkSampler(model, seed=1)
    model.add_all_qubit_quantum_error(depolarizing_error(1, 1), "id")
    result = sampler.run([bell_test(qcc.Transmit(five.stream(1), None, None))], shots=200).result()
    assert len(result[0].data.meas.get_counts()) == 4


def test_the_pass_may_come_before_a_preset_pass_manager(five):
    circuit, simulator = QuantumCircuit(2), AerSimulator(method="matrix_product_state")
    circuit.x(0)
    circuit.swap(0, 1)
    circuit.append(qcc.Transmit(five.stream(1), None), [1])
    manager = generate_preset_pass_manager(2, simulator)
    manager.pre_init = PassManager([qcc.ExpandLinks()])
    assert on_aer(manager.run(measured(circuit)), 5) == {2: 5}


def test_a_link_may_un_encode_to_get_its_syndrome(five):
    stream, channel = five.stream(1), qcc.PauliChannel.depolarizing(0.02)
    model, flips = qcc.uniform_noise_model(gate_error=0.01), {}
    for receiver in ("ancilla", "unencode"):
        circuit = QuantumCircuit(1)
        circuit.append(qcc.Transmit(stream, channel, receiver=receiver), [0])
        circuit.measure_all()
        bits = qcc.LinkSampler(model, seed=1).run([circuit], shots=20_000).result()[0].data.meas
        options = {"noise_model": model, "receiver": receiver, "engine": "stim", "seed": 2}
        decoder = qcc.ViterbiDecoder(stream, channel)
        x, y, _ = qcc.simulate(stream, channel, 100_000, decoder=decoder, **options).pauli_errors
        flips[receiver] = bits.get_counts()["1"] / 20_000
        assert flips[receiver] == pytest.approx((x + y) / 100_000, rel=0.12)
    assert flips["unencode"] < 0.8 * flips["ancilla"]
    expanded = on_aer(qcc.ExpandLinks(model)(circuit), 4000, "stabilizer")
    assert alike(expanded, {0: 20_000 * (1 - flips["unencode"]), 1: 20_000 * flips["unencode"]})
