"""Add, compare and select in Boolean logic, followed bit by bit in NumPy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import ClassicalRegister, transpile
from qiskit_aer import AerSimulator
from reference import (
    agree,
    all_errors,
    codes,
    commutation,
    corrections_of,
    likelihoods,
    quiet_stream,
    register,
)

import qiskit_qcc as qcc

pytestmark = pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning")
DEPOLARIZING = qcc.PauliChannel.depolarizing(0.05)


def with_weights(weights):
    """The channel whose log-probabilities of I, X, Y and Z are in these ratios."""
    table = 0.7 ** np.array(weights, float)
    return qcc.PauliChannel(*(table / table.sum(axis=-1, keepdims=True)).T[1:])


def in_logic(decoder, syndromes):
    return corrections_of(qcc.correction_circuit(decoder), syndromes, decoder.stream.num_qubits)


def check_most_likely(stream, channel, shots=300):
    rng = np.random.default_rng(1)
    # Dense errors drive the metrics as far apart as they can go.
    possible = np.broadcast_to(channel.probabilities > 0, (stream.num_qubits, 4))
    errors = (rng.random((shots, stream.num_qubits, 4)) * possible).argmax(axis=2).astype(np.uint8)
    syndromes = stream.syndrome(
        np.vstack([errors, channel.sample(shots, stream.num_qubits, seed=1)])
    )
    decoder = qcc.ViterbiDecoder(stream, channel)
    found, best = in_logic(decoder, syndromes), decoder.decode_batch(syndromes)
    assert np.array_equal(commutation(stream.check_matrix, found), syndromes)
    logs = [np.log(likelihoods(each, channel.probabilities)) for each in (found, best)]
    assert logs[0] == pytest.approx(logs[1], abs=1e-6)


@pytest.mark.parametrize(
    "weights", [[0, 7, 9, 4], [0, 30, 41, 17], [0, 5, np.inf, 3], [2, 0, 5, 9]]
)
def test_against_brute_force(five, weights):
    stream, errors, channel = five.stream(1), all_errors(7), with_weights(weights)
    best = np.zeros(64)
    indices = commutation(stream.check_matrix, errors) @ 2 ** np.arange(6)
    np.maximum.at(best, indices, likelihoods(errors, channel.probabilities))
    syndromes = np.flatnonzero(best)[:, None] >> np.arange(6) & 1
    found = in_logic(qcc.ViterbiDecoder(stream, channel), syndromes)
    assert np.array_equal(commutation(stream.check_matrix, found), syndromes)
    assert likelihoods(found, channel.probabilities) == pytest.approx(
        best[best > 0], rel=1e-9, abs=0
    )


@settings(max_examples=40)
@given(codes(max_gates=5), st.booleans(), st.booleans(), st.sampled_from([2, 5, 40]), st.data())
def test_any_code_under_any_whole_number_channel(code, ring, uneven, top, data):
    stream = quiet_stream(code, 12 if ring else 5, tail_biting=ring and code.m <= code.n)
    weight = st.one_of(st.integers(1, top), st.just(np.inf))
    rows = data.draw(
        st.lists(st.tuples(st.just(0), weight, weight, weight), min_size=3, max_size=3)
    )
    table = [rows[qubit % 3] for qubit in range(stream.num_qubits)] if uneven else rows[0]
    check_most_likely(stream, with_weights(table), shots=100)


@pytest.mark.parametrize(
    ("name", "frames", "channel"),
    [
        ("fgg-gf4-2", 12, DEPOLARIZING),
        ("fgg-gf4-3", 1, DEPOLARIZING),
        ("fgg-gf4-1", 12, with_weights([0, 9, 9, 4])),
        ("fgg-css-3", 6, qcc.PauliChannel.independent(0.02, 0.05)),
    ],
)
def test_the_catalogs_codes(name, frames, channel):
    check_most_likely(qcc.catalog.get(name).stream(frames), channel)


@pytest.mark.parametrize(
    "channel",
    [
        qcc.PauliChannel(0.01, 0.003, 0.04),
        qcc.PauliChannel.depolarizing(np.linspace(0.03, 0.06, 32)),
    ],
    ids=["biased", "uneven"],
)
def test_rounded_weights_cost_under_two_percent(five, channel):
    stream = five.stream(6)
    errors = channel.sample(60_000, stream.num_qubits, seed=1)
    decoder, syndromes = qcc.ViterbiDecoder(stream, channel), stream.syndrome(errors)
    with pytest.warns(qcc.ApproximationWarning, match="rounded"):
        rounded = in_logic(decoder, syndromes)
    ours, exact = (
        np.count_nonzero(stream.logical_effect(errors ^ found))
        for found in (rounded, decoder.decode_batch(syndromes))
    )
    assert exact > 3000
    assert ours < 1.02 * exact


def test_the_logic_is_linear_in_the_length():
    code = qcc.catalog.get("fgg-gf4-2")
    sizes = [
        qcc.correction_circuit(qcc.ViterbiDecoder(code.stream(frames), DEPOLARIZING)).size()
        for frames in (6, 12, 18)
    ]
    assert sizes[2] - sizes[1] == sizes[1] - sizes[0]


@pytest.mark.slow
def test_aer_runs_it_by_jumps():
    stream = qcc.catalog.get("fgg-gf4-2").stream(3)
    inside = qcc.simulate(stream, DEPOLARIZING, 200, feed_forward=True, seed=1)
    assert agree(inside, qcc.simulate(stream, DEPOLARIZING, 20_000, engine="stim", seed=1))
    assert inside.qubit_error_interval()[1] < 0.1


@pytest.mark.slow
def test_a_plain_simulator_runs_it_after_transpiling():
    stream, simulator = qcc.catalog.get("fgg-gf4-2").stream(2), AerSimulator(method="stabilizer")
    circuit = qcc.transmission_circuit(stream, qcc.PauliChannel.depolarizing(0.3), None, "viterbi")
    circuit.add_register(freed := ClassicalRegister(stream.num_stabilizers, "freed"))
    circuit.measure([q for q in range(stream.num_qubits) if q not in stream.data_qubits], freed)
    result = simulator.run(
        transpile(circuit, simulator, optimization_level=1), shots=30, memory=True
    ).result()
    assert register(result, circuit, "syndrome").any(axis=1).sum() > 25
    assert not register(result, circuit, "freed").any()
