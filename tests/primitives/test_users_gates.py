"""Circuits that Aer or Qiskit's transpiler would get wrong, each with its right value."""

import subprocess
import sys

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.circuit import Gate, Parameter
from qiskit.circuit.classical import expr, types
from qiskit.circuit.library import (
    C3XGate,
    C4XGate,
    HamiltonianGate,
    MCMTGate,
    RZGate,
    StatePreparation,
    UCGate,
    WeightedSumGate,
    XGate,
    XXPlusYYGate,
    iSwapGate,
)
from qiskit.quantum_info import DensityMatrix, Statevector, random_clifford, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    LocalNoisePass,
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)
from qiskit_ibm_runtime.circuit import MidCircuitMeasure
from reference import errors_of_weight
from scipy.stats import binomtest

import qiskit_qcc as qcc
from qiskit_qcc.primitives import logical_errors

pytestmark = pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning")
ONE = qcc.catalog.get("ot-5-1-2").stream(1)
WEAK = qcc.ViterbiDecoder(ONE, qcc.PauliChannel.depolarizing(0.01))
FAINT = qcc.Transmit(ONE, amplitude_damping_error(1e-6), WEAK)
PERFECT = qcc.Transmit(ONE, None)


def on_aer(circuit, bits, shots):
    counts = AerSimulator().run(circuit, shots=shots, seed_simulator=1).result().data()["counts"]
    return [int(key, 16) % 2**bits for key, count in counts.items() for _ in range(count)]


@pytest.fixture(params=["logical", "physical", "expanded"])
def way(request):
    """A link, and a call that gives the value of a circuit's one register in each shot."""

    def run(circuit, model=None, shots=30):
        if request.param == "expanded":
            return on_aer(qcc.ExpandLinks(model)(circuit), circuit.num_clbits, shots)
        (bits,) = qcc.LinkSampler(model, 1).run([circuit], shots=shots).result()[0].data.values()
        return [int(string, 2) for string in bits.get_bitstrings()]

    return (PERFECT if request.param == "logical" else FAINT), run


def test_a_readout_error_leaves_the_qubits_of_a_link_alone(way):
    (link, run), circuit, model = way, QuantumCircuit(1, 2), NoiseModel()
    model.add_all_qubit_readout_error(ReadoutError([[1 - 1e-6, 1e-6], [1e-6, 1 - 1e-6]]))
    circuit.x(0)
    circuit.measure(0, 0)
    circuit.append(link, [0])
    circuit.measure(0, 1)
    assert set(run(circuit, model)) == {0b11}


def test_a_gate_borrows_no_qubit_of_a_link(way):
    (link, run), half = way, QuantumCircuit(4)
    half.h([0, 1, 2])
    half.mcx([0, 1, 2], 3)
    circuit = half.compose(link, [0]).compose(half.inverse())
    assert set(run(circuit.measure_all(inplace=False))) == {0}


def test_gates_with_three_and_four_controls_run(way):
    (link, run), circuit = way, QuantumCircuit(5)
    circuit.x([0, 1, 2])
    circuit.append(C3XGate(), range(4))
    circuit.append(link, [3])
    circuit.append(C4XGate(), range(5))
    assert set(run(circuit.measure_all(inplace=False), shots=5)) == {0b11111}


def test_an_expanded_circuit_may_follow_any_other():
    circuit, before = QuantumCircuit(6, 6), QuantumCircuit(13)
    circuit.append(MCMTGate(XGate(), 3, 1), range(4))
    circuit.append(MCMTGate(RZGate(0.3), 3, 1), range(4))
    circuit.append(PERFECT, [3])
    circuit.measure(range(6), range(6))
    before.x([0, 1, 2, 4, 5, *range(6, 13)])
    assert set(on_aer(qcc.ExpandLinks()(circuit).compose(before, front=True), 6, 10)) == {0b111111}


def test_a_preparation_may_be_undone(way):
    (link, run), circuit = way, QuantumCircuit(1)
    circuit.prepare_state([0.6, 0.8])
    circuit.append(link, [0])
    circuit.append(StatePreparation([0.6, 0.8]).inverse(), [0])
    assert set(run(circuit.measure_all(inplace=False))) == {0}


def test_a_multiplexer_may_be_up_to_a_diagonal(way):
    (link, run), circuit = way, QuantumCircuit(2)
    circuit.h([0, 1])
    circuit.append(UCGate([random_unitary(2, i).data for i in (1, 2)], up_to_diagonal=True), [0, 1])
    circuit.h([0, 1])
    probabilities = Statevector(circuit).probabilities()
    values = run(circuit.compose(link, [0]).measure_all(inplace=False), shots=300)
    for value, p in enumerate(probabilities):
        assert binomtest(values.count(value), 300, p).pvalue > 1e-4


@pytest.mark.parametrize("name", ["h", "measure", "qcc_transmit"])
def test_a_sub_circuit_is_not_its_name(way, name):
    (link, run), circuit, inner = way, QuantumCircuit(1), QuantumCircuit(1, name=name)
    inner.x(0)
    circuit.append(inner.to_gate(), [0])
    assert set(run(circuit.compose(link).measure_all(inplace=False))) == {1}


@pytest.mark.parametrize("name", ["h", "id", "kraus", "pauli"])
def test_nor_is_it_in_a_payload_or_a_channel(name):
    inner = QuantumCircuit(1, name=name)
    inner.x(0)
    payload, channel = QuantumCircuit(1).compose(inner.to_gate()), QuantumCircuit(7)
    circuit = qcc.transmission_circuit(ONE, None, payload)
    circuit.measure(ONE.data_qubits, [0])
    assert set(on_aer(circuit, 1, 10)) == {1}
    channel.append(inner.to_gate(), [4])
    syndrome = int(ONE.syndrome("IIIIXII") @ 2 ** np.arange(6))
    assert set(on_aer(qcc.transmission_circuit(ONE, channel), 6, 10)) == {syndrome}
    assert qcc.simulate(ONE, channel, 10, decoder=None, engine="stim").word_errors == 10


@pytest.mark.parametrize("width", [2, 40])
def test_a_register_may_be_a_condition(way, width):
    link, run = way
    circuit = QuantumCircuit(QuantumRegister(2), bits := ClassicalRegister(width))
    with circuit.if_test(expr.logic_not(bits)):
        circuit.x(0)
    circuit.append(link, [0])
    circuit.measure(0, width - 1)
    with circuit.if_test(expr.equal(bits, 2 ** (width - 1))):
        circuit.x(1)
    circuit.measure(1, 0)
    assert set(run(circuit)) == {2 ** (width - 1) + 1}


def test_a_gate_that_aer_lacks_has_its_own_error(way):
    (link, run), circuit, model = way, QuantumCircuit(2), NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), "mine")
    circuit.append(QuantumCircuit(2, name="mine").to_gate(), [0, 1])
    values = run(circuit.compose(link, [0]).measure_all(inplace=False), model, 400)
    assert binomtest(values.count(0), 400, 0.85).pvalue > 1e-3


@pytest.mark.parametrize("gate", [iSwapGate(), XXPlusYYGate(0.3)], ids=lambda gate: gate.name)
def test_an_error_on_its_name_acts(gate):
    circuit, model = QuantumCircuit(2), NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.2, 2), gate.name)
    circuit.append(gate, [0, 1])
    circuit.measure_all()
    bits = qcc.LinkSampler(model, 1).run([circuit], shots=20_000).result()[0].data.meas
    assert bits.get_counts()["00"] / 20_000 == pytest.approx(0.85, abs=0.01)


def test_a_gate_may_need_helper_qubits(way):
    (link, run), circuit = way, QuantumCircuit(6, 3)
    circuit.x([0, 1, 2])
    circuit.append(link, [0])
    circuit.append(WeightedSumGate(3, [1, 3, 2]), range(6))
    circuit.measure([3, 4, 5], range(3))
    assert set(run(circuit, shots=2)) == {6}


def test_a_box_a_register_and_a_mid_circuit_measurement_run(way):
    link, run = way
    circuit = QuantumCircuit(qubits := QuantumRegister(2), ClassicalRegister(2))
    circuit.x(0)
    with circuit.box():
        circuit.append(link, [qubits])
        circuit.append(MidCircuitMeasure(), [0], [0])
    assert set(run(circuit)) == {1}


def test_a_link_is_appended_to_registers(five):
    circuit = QuantumCircuit(first := QuantumRegister(2), second := QuantumRegister(1))
    circuit.append(qcc.Transmit(five.stream(2), None), [first])
    circuit.append(qcc.Transmit(five.stream(3), None), [second, first])
    circuit.append(PERFECT, [first])
    places = [[circuit.find_bit(qubit).index for qubit in step.qubits] for step in circuit.data]
    assert places == [[0, 1], [2, 0, 1], [0], [1]]
    with pytest.raises(qcc.QCCError, match=r"sends 3 logical qubit.*appended to 2"):
        circuit.append(qcc.Transmit(five.stream(3), None), [first])


@pytest.mark.parametrize("receiver", ["ancilla", "unencode"])
def test_a_link_without_noise_corrects_errors_added_by_hand(receiver):
    circuit = QuantumCircuit(2)
    circuit.h(1)
    circuit.cx(1, 0)
    sent = circuit.compose(qcc.Transmit(ONE, None, receiver=receiver), [0])
    physical = qcc.ExpandLinks()(sent.compose(circuit.inverse()).measure_all(inplace=False))
    assert physical.num_qubits == {"ancilla": 9, "unencode": 8}[receiver]
    at = next(i for i, step in enumerate(physical.data) if step.name == "barrier")
    for error in errors_of_weight(7, 1):
        hit, gate = physical.copy(), "ixyz"[error.max()]
        getattr(hit, gate)(physical.data[at].qubits[error.argmax()])
        hit.data.insert(at + 1, hit.data.pop())
        assert set(on_aer(hit, 2, 2)) == {0}


def test_each_turn_of_a_while_loop_has_its_own_noise(way):
    (link, run), circuit = way, QuantumCircuit(2, 3)
    flip = pauli_error([("X", 0.5), ("I", 0.5)])
    circuit.append(link, [0])
    with circuit.while_loop((circuit.clbits[2], 0)):  # Two turns.
        circuit.append(flip, [0])
        circuit.measure(1, 2)
        circuit.x(1)
    circuit.measure(0, 0)
    assert set(run(circuit)) == {0b100, 0b101}


def test_a_loop_is_whole_though_its_qubits_are_not_measured_again(way):
    (link, run), circuit = way, QuantumCircuit(3, 3)
    circuit.append(link, [0])
    with circuit.while_loop((circuit.clbits[1], 0)):
        circuit.measure(1, 1)
        circuit.x(1)
    circuit.append(amplitude_damping_error(0.1), [0])
    with circuit.if_test((circuit.clbits[2], 0)):  # This bit is never measured.
        circuit.x(0)
    circuit.measure(0, 0)
    assert set(run(circuit)) == {0b011}


def test_a_conditional_may_act_on_a_qubit_that_is_never_measured(way):
    (link, run), circuit = way, QuantumCircuit(3, 2)
    circuit.append(link, [0])
    circuit.measure(0, 0)
    for qubits in ([1], [1, 2]):
        with circuit.if_test((circuit.clbits[0], 1)):
            circuit.x(qubits)
    circuit.measure(2, 1)
    assert set(run(circuit)) == {0}


@pytest.mark.parametrize("qubits", [[1, 2], [3, 1], [0, 2]])
def test_damping_of_two_qubits_is_right_on_a_matrix_product_state(qubits):
    circuit, partner = QuantumCircuit(4), min({0, 1} - set(qubits))
    circuit.ry(2.5, qubits[1])
    circuit.cx(qubits[1], partner)
    circuit.append(amplitude_damping_error(0.6).tensor(amplitude_damping_error(0.2)), qubits)
    circuit.append(depolarizing_error(0.3, 2), [partner, qubits[0]])
    probabilities = DensityMatrix(circuit).probabilities()
    circuit.measure_all()
    with pytest.warns(UserWarning, match="Do not run it as a matrix product state"):
        qcc.ExpandLinks()(circuit)
    circuit.add_register(QuantumRegister(30))
    counts = (
        qcc.LinkSampler(seed=1).run([circuit], shots=4000).result()[0].data.meas.get_int_counts()
    )
    for value, p in enumerate(probabilities.round(12)):
        assert binomtest(counts.get(value, 0), 4000, p).pvalue > 1e-4


def test_a_wide_clifford_circuit_may_be_written_with_angles():
    half = random_clifford(36, seed=1).to_circuit()
    there, back = (
        transpile(each, basis_gates=["rz", "sx", "rzz"], optimization_level=1)
        for each in (half, half.inverse())
    )
    circuit = there.compose(PERFECT, [3]).compose(back)
    circuit.ry(np.pi, 0)
    circuit.measure_all()
    bits = qcc.LinkSampler(seed=1).run([circuit], shots=20).result()[0].data.meas
    assert bits.get_int_counts() == {1: 20}


def test_values_come_before_definitions():
    time, circuit = Parameter("time"), QuantumCircuit(1)
    circuit.append(HamiltonianGate([[0, 1], [1, 0]], time), [0])
    circuit = circuit.compose(PERFECT).measure_all(inplace=False)
    bits = qcc.LinkSampler().run([(circuit, [[0], [np.pi / 2]])], shots=9).result()[0].data.meas
    assert [bits.get_counts(i) for i in (0, 1)] == [{"0": 9}, {"1": 9}]
    with pytest.raises(qcc.QCCError, match="finite"):
        qcc.LinkSampler().run([(circuit, [np.nan])])
    with pytest.raises(qcc.QCCError, match=r"'hamiltonian'.*unbound"):
        qcc.ExpandLinks()(circuit)


def unfit(kind):
    circuit = QuantumCircuit(QuantumRegister(1), bits := ClassicalRegister(3, "bits"))
    circuit.append(PERFECT, [0])
    if kind == "stretch":
        circuit.delay(circuit.add_stretch("gap"), 0)
    elif kind == "variables":
        with circuit.if_test((bits, 0)):
            circuit.add_var("local", expr.lift(1, types.Uint(2)))
            circuit.append(PERFECT, [0])
    elif kind == "arithmetic":
        circuit.store(bits, expr.add(bits, 1))
    elif kind == "up and down":
        circuit.store(bits, expr.bit_or(expr.shift_left(bits, 1), expr.shift_right(bits, 1)))
    elif kind == "no definition":
        circuit.append(Gate("mine", 1, []), [0])
    elif kind == "ReadoutError":
        circuit.append(ReadoutError([[0.7, 0.3], [0, 1]]), [], [0])
    elif kind == "for loop":
        with circuit.for_loop(range(10**7)):
            circuit.x(0)
    else:
        circuit.add_register(ClassicalRegister(1, kind))
    return circuit


@pytest.mark.parametrize("kind", ["stretch", "variables", "arithmetic", "up and down"])
def test_what_aer_cannot_run_is_refused_and_may_still_be_expanded(kind):
    with pytest.raises(qcc.QCCError, match=kind):
        qcc.LinkSampler().run([unfit(kind)])
    with pytest.warns(UserWarning, match=kind):
        assert qcc.ExpandLinks()(unfit(kind)).num_qubits == 8


@pytest.mark.parametrize(
    "kind", ["no definition", "ReadoutError", "for loop", "shape", "values", "self"]
)
def test_other_causes_are_named_before_the_job_starts(kind):
    with pytest.raises(qcc.QCCError, match=kind):
        qcc.LinkSampler().run([unfit(kind)])


def test_a_models_own_pass_on_gates_is_named():
    model, circuit = NoiseModel(), QuantumCircuit(1)
    model._custom_noise_passes.append(LocalNoisePass(lambda *_: XGate(), op_types=XGate))
    circuit.x(0)
    with pytest.warns(qcc.ApproximationWarning, match="gates other than delay"):
        qcc.LinkSampler(model).run([circuit.measure_all(inplace=False)])


def test_a_generator_is_a_seed(five):
    channel = qcc.PauliChannel.depolarizing(0.2)
    circuit = QuantumCircuit(1).compose(qcc.Transmit(ONE, channel)).measure_all(inplace=False)
    pto = qcc.catalog.seed("pto-3-1-3")
    for call in (
        lambda seed: qcc.LinkSampler(seed=seed).run([circuit]).result()[0].data.meas,
        lambda seed: qcc.simulate(ONE, channel, engine="stim", seed=seed).pauli_errors,
        lambda seed: qcc.distill(ONE, channel, seed=seed).pauli_errors,
        lambda seed: qcc.find_code(3, 1, 1, tries=3, seed=seed),
        lambda seed: qcc.TurboCode(pto, pto, 4, seed).seed,
        lambda seed: qcc.sweep(five, 1, 0.2, max_shots=9, seed=seed, workers=1)[0].settings,
    ):
        generator = np.random.default_rng(1)
        assert call(np.random.default_rng(1)) == call(generator) != call(generator)


@pytest.mark.parametrize(("gate", "runs"), [("h", 1), ("t", 2), ("rx", 2), ("ry", 4)])
def test_only_errors_that_meet_other_than_clifford_gates_take_runs(monkeypatch, gate, runs):
    patterns, run = [], logical_errors.run_on_aer

    def counted(*arguments, parameter_binds):
        patterns.append(len(next(iter(parameter_binds[0].values()))) if parameter_binds else 1)
        return run(*arguments, parameter_binds=parameter_binds)

    for name in ("run_on_aer", "run_in_pieces"):
        monkeypatch.setattr(logical_errors, name, counted)
    circuit = QuantumCircuit(1)
    circuit.ry(0.3, 0)
    circuit.append(qcc.Transmit(ONE, qcc.PauliChannel.depolarizing(0.2)), [0])
    getattr(circuit, gate)(*[0.4] * (gate[0] == "r"), 0)
    qcc.LinkSampler(seed=1).run([circuit.measure_all(inplace=False)]).result()
    assert sum(patterns) == runs


WITHOUT_JUMPS = """
import sys, qiskit_aer
sys.modules["qiskit_aer.library.control_flow_instructions"] = None
import qiskit_qcc as qcc
stream, channel = qcc.catalog.get("ot-5-1-2").stream(1), qcc.PauliChannel.depolarizing(0.01)
for decoder in ("viterbi", None):
    result = qcc.simulate(stream, channel, 1000, decoder=decoder, feed_forward=True, seed=1)
    print(result.word_errors)
"""


@pytest.mark.slow
def test_corrections_run_without_aers_jumps():
    done = subprocess.run([sys.executable, "-c", WITHOUT_JUMPS], capture_output=True, check=True)
    corrected, uncorrected = map(int, done.stdout.split())
    assert corrected < 8 < uncorrected
