"""`LinkEstimator` against exact density matrices, and process tomography through the sampler."""

import copy
import pickle

import numpy as np
import pytest
from density import Exact, link_kraus
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter
from qiskit.primitives import BaseEstimatorV2, StatevectorEstimator
from qiskit.quantum_info import Kraus, SparseObservable, SparsePauliOp, random_pauli_list
from qiskit_aer.noise import amplitude_damping_error
from random_circuits import RandomCircuit, is_opened

import qiskit_qcc as qcc

IDLE = 5
DECODER = qcc.ViterbiDecoder(
    qcc.ConvolutionalCode(["ZZI", "IZZ"], 3).stream(1), qcc.PauliChannel(0.1, 0, 0)
)


def exact_state(drawn, circuit):
    def link(transmit):
        matrices = Kraus(transmit.channel.to_quantumchannel()).data
        return link_kraus(DECODER, tuple(tuple(map(tuple, matrix)) for matrix in matrices))

    errors = {place: Kraus(error.to_quantumchannel()).data for place, error in drawn.errors.items()}
    exact = Exact(errors, drawn.misreads, link, lambda op: not is_opened(op), IDLE)
    # Qiskit's matrices have qubit 0 last.
    return sum(exact.states(circuit).values()).transpose(3, 2, 1, 0, 7, 6, 5, 4).reshape(16, 16)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
@given(st.integers(0, 2**32), st.booleans())
@settings(max_examples=10, phases=[Phase.generate])
def test_any_circuit_and_observable_against_its_density_matrix(seed, is_pauli):
    drawn = RandomCircuit(seed, first=IDLE, link_sizes=(1,))
    channel = qcc.PauliChannel(0.15, 0.02, 0.04).to_quantum_error()
    link = qcc.Transmit(
        DECODER.stream, channel if is_pauli else amplitude_damping_error(0.3), DECODER
    )
    circuit = drawn.with_links({1: link})
    while circuit.data[-1].name == "measure":
        circuit.data.pop()
    terms = [*random_pauli_list(4, 2, seed=seed, phase=False), "ZIII", "IIIZ", "IIII"]
    own = [SparsePauliOp(terms, drawn.rng.uniform(-0.6, 0.6, 5)), *map(SparsePauliOp, terms[:4])]
    observables = [each.tensor(SparsePauliOp("I" * IDLE)) for each in own]
    estimator = qcc.LinkEstimator(drawn.noise_model(), seed=1)
    data = estimator.run([(circuit, observables)], precision=0.06).result()[0].data
    state = exact_state(drawn, circuit)
    wanted = [np.trace(state @ each.to_matrix()).real for each in own]
    assert np.all(np.abs(data.evs - wanted) <= 4.5 * data.stds + 1e-9)
    assert data.stds.max() <= 0.06


def turned(link):
    angle, circuit = Parameter("angle"), QuantumCircuit(2)
    circuit.ry(angle, 0)
    circuit.cx(0, 1)
    if link:
        circuit.append(link, [1])
    return circuit


def test_sweeps_and_broadcasting_are_those_of_qiskit(five):
    observables = [["ZZ"], [SparsePauliOp(["XX", "ZI", "II"], [2, -1, 3])], [{"II": 0.5}]]
    angles = np.linspace(0, 3, 4)[None, :, None]
    wanted = StatevectorEstimator().run([(turned(None), observables, angles)]).result()[0].data
    estimator, circuit = qcc.LinkEstimator(seed=1), turned(qcc.Transmit(five.stream(1), None))
    assert isinstance(estimator, BaseEstimatorV2)
    pubs = [(circuit, observables, angles, 0.02), (circuit, SparseObservable("11"), [1.0])]
    swept, single = estimator.run(pubs).result()
    assert swept.data.evs.shape == swept.data.stds.shape == (3, 4)
    assert np.all(np.abs(swept.data.evs - wanted.evs) <= 4 * swept.data.stds)
    assert (swept.metadata["target_precision"], swept.data.stds[2].max()) == (0.02, 0)
    assert swept.data.stds[1].min() > 0.015 and swept.data.stds.max() <= 0.02
    assert single.data.evs.shape == ()
    assert single.data.evs == pytest.approx(np.sin(0.5) ** 2, abs=4 / 64)
    assert np.array_equal(estimator.run(pubs).result()[0].data.evs, swept.data.evs)


def test_the_standard_errors_are_the_true_ones(five):
    # The terms of the first cancel each other's noise, and those of the second add theirs.
    observables = [[SparsePauliOp(["ZI", "IZ"], [1, sign])] for sign in (-1, 1)]
    circuit = turned(qcc.Transmit(five.stream(1), qcc.PauliChannel.depolarizing(0.1)))
    pub = (circuit, observables, np.full((1, 150, 1), 1.2))
    data = qcc.LinkEstimator(seed=1).run([pub], precision=0.08).result()[0].data
    assert data.evs.std(axis=1) == pytest.approx(data.stds.mean(axis=1), rel=0.2)
    assert data.stds[0].mean() < 0.5 * data.stds[1].mean()


@pytest.mark.slow
def test_rare_errors_are_not_too_few_on_average():
    stream, runs = qcc.catalog.get("no-code").stream(1), 300
    circuit = turned(qcc.Transmit(stream, qcc.PauliChannel(0.015, 0, 0)))
    pub = (circuit, "ZI", np.zeros((runs, 1)))
    data = qcc.LinkEstimator(seed=1).run([pub], precision=0.01).result()[0].data
    assert data.evs.mean() == pytest.approx(0.97, abs=3 * data.stds.mean() / np.sqrt(runs))
    assert np.mean(np.abs(data.evs - 0.97) > 2 * data.stds) < 0.08
    assert data.stds.max() <= 0.01


def test_final_measurements_bring_a_warning():
    circuit = QuantumCircuit(1)
    circuit.measure_all()
    with pytest.warns(UserWarning, match="remove_final_measurements"):
        qcc.LinkEstimator().run([(circuit, "X")]).result()


def test_bad_input_is_refused_before_the_job(five):
    circuit = turned(qcc.Transmit(five.stream(1), None))
    for pubs, precision, message in (
        (circuit, None, "takes a list"),
        ([circuit], None, r"expected \(circuit, observables\)"),
        ([(circuit, "Z", [1])], None, "number of qubits"),
        ([(circuit, "ZZ", [np.nan])], None, "finite"),
        ([(circuit, "ZZ", [1])], 0, "above 0"),
        ([(circuit, "ZZ", [1])], 1e-9, "shots"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.LinkEstimator().run(pubs, precision=precision)


@pytest.mark.slow
def test_qiskit_experiments_finds_the_process_fidelity(five):
    from qiskit_experiments.library import ProcessTomography

    stream, channel = five.stream(1), qcc.PauliChannel.depolarizing(0.1)
    circuit = QuantumCircuit(1)
    circuit.append(qcc.Transmit(stream, channel), [0])
    experiment = ProcessTomography(circuit, target=Kraus(np.eye(2)))
    found = experiment.run(sampler=qcc.LinkSampler(seed=1), shots=10_000).block_for_results()
    fidelity = found.analysis_results("process_fidelity", dataframe=True).iloc[0].value
    assert fidelity == pytest.approx(
        1 - qcc.estimate_errors(stream, channel).qubit_error_rate, abs=0.01
    )


def test_a_constant_takes_no_shots():
    circuit, observable = QuantumCircuit(1), SparsePauliOp(["I", "Z"], [-74.9, 0.2])
    circuit.ry(1.0, 0)
    (result,) = qcc.LinkEstimator(seed=1).run([(circuit, observable)], precision=0.0016).result()
    assert result.data.evs == pytest.approx(-74.9 + 0.2 * np.cos(1), abs=4 * 0.0016)
    assert result.metadata["shots"] < (0.2 / 0.0016) ** 2


def test_extreme_precisions_neither_overflow_nor_underflow():
    circuit, estimator = QuantumCircuit(1), qcc.LinkEstimator(seed=1)
    circuit.ry(1.0, 0)
    with pytest.raises(qcc.LimitError, match="precision of 1e-200"):
        estimator.run([(circuit, "Z")], precision=1e-200)
    assert estimator.run([(circuit, "I")], precision=1e-200).result()[0].data.evs == 1
    data = estimator.run([(circuit, {"Z": 1e200})], precision=1e198).result()[0].data
    assert (data.evs, data.stds) == pytest.approx((np.cos(1) * 1e200, 1e198), rel=0.2)


def test_jobs_can_be_pickled(five):
    circuit = QuantumCircuit(1)
    circuit.append(qcc.Transmit(five.stream(1), qcc.PauliChannel.depolarizing(0.2)), [0])
    job = qcc.LinkEstimator().run([(circuit, "Z")])
    assert pickle.loads(pickle.dumps(job)).result()[0].data.evs == job.result()[0].data.evs
    circuit.measure_all()
    job = qcc.LinkSampler().run([circuit], shots=1e2)
    for twin in (pickle.loads(pickle.dumps(job)), copy.deepcopy(job)):
        assert twin.done() and twin.result()[0].data.meas == job.result()[0].data.meas
