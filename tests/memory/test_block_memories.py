"""Block codes and quasi-cyclic codes as memories, with their redundant checks."""

import numpy as np
import pytest
import stim
from block_codes import HAMMING, bicycle, css_matrices, planar, product, rank, shift, toric
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, StabilizerState
from scipy import sparse
from scipy.linalg import block_diag

import qiskit_qcc as qcc

pytestmark = [
    pytest.mark.filterwarnings("error::UserWarning"),
    pytest.mark.filterwarnings("ignore:.*the circuit distance"),
]
from_css = qcc.ConvolutionalCode.from_css


def as_matrix(paulis):
    return np.hstack([paulis.x, paulis.z]).astype(int)


def check_memory(hx, hz, rounds=2):
    """Each row is measured in each round, and the observables are all the logical qubits."""
    n, k = hx.shape[1], hx.shape[1] - rank(hx) - rank(hz)
    block = from_css(hx, hz).block()
    experiment = qcc.MemoryExperiment(block, rounds)
    assert np.array_equal(as_matrix(block.checks), block_diag(hx, hz))
    assert (block.num_logical_qubits, experiment.num_qubits) == (k, n + len(hx) + len(hz))
    x, z = experiment.logical_operators("X").x, experiment.logical_operators("Z").z
    assert np.array_equal(x.astype(int) @ z.T % 2, np.eye(k))
    assert not (hz @ x.T % 2).any() and not (hx @ z.T % 2).any()
    for basis, own, other in (("Z", hz, hx), ("X", hx, hz)):
        # Stim refuses a detector or an observable that is not deterministic.
        model = experiment.to_stim(0.001, basis).detector_error_model()
        assert model.num_detectors == (rounds + 1) * len(own) + (rounds - 1) * len(other)
    return experiment


@pytest.mark.slow
@settings(max_examples=4)
@given(css_matrices(most=3))
def test_any_css_block_code_is_a_memory(matrices):
    experiment = check_memory(*matrices)
    hx, hz = matrices
    # A flipped data qubit shows in exactly the rows that hold it.
    circuit = experiment.to_stim(None).flattened()
    first = next(i for i, step in enumerate(circuit) if step.name == "TICK")
    for qubit in range(hx.shape[1]):
        flipped = circuit[:first] + stim.Circuit(f"X_ERROR(1) {qubit}") + circuit[first:]
        (events,) = flipped.compile_detector_sampler().sample(1)
        assert np.array_equal(events[: len(hz)], hz[:, qubit]) and not events[len(hz) :].any()


@pytest.mark.parametrize(("name", "rows"), [("bicycle-72", 6), ("bicycle-144", 12)])
def test_the_bicycle_codes_are_the_published_ones(name, rows):
    code = qcc.catalog.get(name)
    assert (code.n, code.k) == (12 * rows, 12)
    assert np.array_equal(as_matrix(code.block().checks), block_diag(*bicycle(rows)))
    # Their schedule goes by the checks, wherever those came from.
    own = from_css(*map(sparse.csr_matrix, bicycle(rows))).block()
    assert qcc.find_schedule(own).layers == qcc.find_schedule(code.block()).layers
    assert (qcc.find_schedule(own).depth, qcc.find_schedule(own).num_qubits) == (7, 24 * rows)


def test_the_smaller_bicycle_code_keeps_its_distance():
    experiment = check_memory(*bicycle(6), rounds=3)
    assert experiment.stream.distance() == experiment.circuit_distance() == 6


@pytest.mark.parametrize("distance", [3, 5, 7])
def test_the_surface_codes_keep_their_distance_in_four_layers(distance):
    experiment = qcc.MemoryExperiment(qcc.catalog.get(f"surface-{distance}").block(), 3)
    assert (experiment.depth, experiment.num_qubits) == (4, 2 * distance**2 - 1)
    for basis in "XZ":
        assert len(experiment.to_stim(0.001, basis).shortest_graphlike_error()) == distance


def test_a_lift_gives_circulant_blocks():
    a, b = shift(7, 0) + shift(7, 1) + shift(7, 3), shift(7, 0) + shift(7, 2) + shift(7, 6)
    code = from_css(["1+D+D^3", "1+D^2+D^6"], ["1+D^-2+D^-6", "1+D^-1+D^-3"], lift=7)
    expected = block_diag(np.hstack([a, b]), np.hstack([b.T, a.T]))
    assert np.array_equal(as_matrix(code.block().checks), expected)
    assert code.k == 14 - rank(expected)
    with pytest.raises(qcc.CodeError, match="lift"):
        from_css(["1+D+D^3", "1+D^2+D^6"], ["1+D^-2+D^-6", "1+D^-1+D^-3"])


def test_a_cyclic_symmetry_gives_a_shallow_schedule():
    experiment = check_memory(*toric(4))
    assert (experiment.depth, experiment.circuit_distance()) == (4, 4)


@pytest.mark.slow
def test_a_surface_code_of_distance_nine_from_its_matrices():
    experiment = check_memory(*planar(9))
    assert experiment.stream.distance() == 9
    assert len(experiment.to_stim(0.001).shortest_graphlike_error()) == 9
    assert not experiment.simulate(0.001, 200, seed=1).failures


@pytest.mark.slow
def test_a_thousand_qubits():
    rng = np.random.default_rng(1)
    classical = np.block([[shift(6, rng.integers(6)) for _ in range(4)] for _ in range(3)])
    experiment = check_memory(*product(classical, classical))
    assert experiment.stream.num_qubits == 900
    assert experiment.simulate(1e-4, 50, seed=1).failures < 5
    with pytest.raises(qcc.LimitError, match="1,000"):
        from_css(np.ones((1, 1002)))


def test_a_code_that_is_not_css_keeps_its_redundant_check():
    rows = ["".join(np.roll(list("XZZXI"), i)) for i in range(5)]
    with pytest.warns(UserWarning, match=r"block\(\) keeps them"):
        code = qcc.ConvolutionalCode(rows, 5)
    experiment = qcc.MemoryExperiment(code.block(), 2)
    assert experiment.num_qubits == 10
    assert experiment.to_stim(0.001).detector_error_model().num_detectors == 15
    with pytest.warns(UserWarning, match="leaves out redundant checks"):
        assert qcc.MemoryExperiment(code.stream(1), 2).num_qubits == 9
    with pytest.raises(qcc.QCCError, match="redundant checks"):
        qcc.syndrome_circuit(code.block(), schedule=experiment.schedule)
    with pytest.raises(qcc.QCCError, match="belongs to"):
        qcc.MemoryExperiment(code.stream(1, tail_biting=True), 2, schedule=experiment.schedule)


def test_a_convolutional_code_has_no_block(five):
    with pytest.raises(qcc.CodeError, match="no block code"):
        five.block()


def test_a_large_block_has_an_encoder():
    block = from_css(*toric(6)).block()
    state = StabilizerState(Clifford(qcc.encoder_circuit(block)))
    assert all(state.expectation_value(check) == 1 for check in block.checks)


def test_an_encoded_circuit_runs_on_redundant_checks():
    cyclic = np.array([np.roll([1, 1, 1, 0, 1, 0, 0], i) for i in range(7)])
    circuit = QuantumCircuit(2)
    circuit.h(0), circuit.barrier(), circuit.s(0), circuit.barrier(), circuit.s(0)
    circuit.barrier(), circuit.h(0), circuit.cx(0, 1), circuit.measure_all()
    for hx in (cyclic, np.vstack([HAMMING, HAMMING[0] ^ HAMMING[1]])):
        sampler = qcc.EncodedSampler(from_css(hx).block(), 1e-5, 1)
        assert sampler.run([circuit], shots=50).result()[0].data.meas.get_counts() == {"11": 50}


@pytest.mark.slow
def test_a_sweep_takes_blocks_beside_rings(tmp_path):
    codes = ["surface-3", from_css(*toric(3)).block(), "bicycle-72", "steane"]
    options = {"memory": True, "rounds": 2, "max_shots": 64, "workers": 1, "progress": False}
    points = qcc.sweep(codes, [2], 0.002, path=tmp_path / "rates.csv", **options)
    sizes = [(point.frames, point.result.num_qubits) for point in points]
    assert sizes == [(1, 17), (1, 36), (1, 144), (2, 26)]
    saved = qcc.load_sweep(tmp_path / "rates.csv")
    assert {repr(point) for point in saved} == {repr(point) for point in points}
