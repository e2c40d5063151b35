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
from qiskit_qcc.circuits import corrections
from qiskit_qcc.circuits.encoders import measuring_unencoder
from qiskit_qcc.circuits.link import Link
from qiskit_qcc.logic import plan
from qiskit_qcc.logic.trial import Trial
from qiskit_qcc.logic.viterbi import ViterbiLogic
from qiskit_qcc.noise.gate_noise import GateNoise

pytestmark = pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning")
DEPOLARIZING = qcc.PauliChannel.depolarizing(0.05)


def with_weights(weights):
    """The channel whose log-probabilities of I, X, Y and Z are in these ratios."""
    table = 0.7 ** np.array(weights, float)
    return qcc.PauliChannel(*(table / table.sum(axis=-1, keepdims=True)).T[1:])


def in_logic(decoder, syndromes):
    return corrections_of(qcc.correction_circuit(decoder), syndromes, decoder.stream.num_qubits)


def unrounded(decoder, syndromes):
    """Wide sums are otherwise left to channels for which no coarse weights will do."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plan, "MAX_KEPT_WEIGHT", 1023)
        return in_logic(decoder, syndromes)


@given(codes(max_n=3, max_gates=5), st.sampled_from(["viterbi", "window"]))
@settings(max_examples=12)
def test_un_encoded_qubits_get_the_frame_of_the_same_correction(code, name):
    stream = quiet_stream(code, 2)
    decoder = Link(stream, DEPOLARIZING, name).syndrome_decoder()
    bits = np.random.default_rng(1).integers(2, size=(200, stream.num_qubits), dtype=np.uint8)
    (circuit, checks), freed = measuring_unencoder(stream), stream.parts.ancillas
    corrections.correct_unencoded(circuit, decoder, checks, [])
    applied = corrections_of(circuit, bits[:, freed], stream.num_qubits)
    wanted = stream.logical_effect(in_logic(decoder, stream.read_syndrome(bits)))
    assert np.array_equal(applied[:, stream.data_qubits], wanted)
    assert not applied[:, freed].any()


def check_most_likely(stream, channel, shots=300, logic=in_logic):
    rng = np.random.default_rng(1)
    # Dense errors drive the metrics as far apart as they can go.
    possible = np.broadcast_to(channel.probabilities > 0, (stream.num_qubits, 4))
    errors = (rng.random((shots, stream.num_qubits, 4)) * possible).argmax(axis=2).astype(np.uint8)
    syndromes = stream.syndrome(
        np.vstack([errors, channel.sample(shots, stream.num_qubits, seed=1)])
    )
    decoder = qcc.ViterbiDecoder(stream, channel)
    found, best = logic(decoder, syndromes), decoder.decode_batch(syndromes)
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
    logic = unrounded if 41 in weights else in_logic
    found = logic(qcc.ViterbiDecoder(stream, channel), syndromes)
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
    check_most_likely(stream, with_weights(table), 100, unrounded if top > 9 else in_logic)


@pytest.mark.slow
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


def random_channel(seed, size):
    """Biased, uneven, with a zero, or uneven with independent flips, in turn."""
    rng = np.random.default_rng(seed)
    rates = rng.uniform(0.04, 0.1) * rng.dirichlet([2, 2, 2])
    uneven = rates[:, None] * rng.uniform(0.5, 1.5, (3, size))
    return [
        qcc.PauliChannel(*rates),
        qcc.PauliChannel(*uneven),
        qcc.PauliChannel(*(1.5 * rates * rng.permutation([0, 1, 1]))),
        qcc.PauliChannel.independent(uneven[0], uneven[2]),
    ][seed % 4]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "seed"),
    [
        ("ot-5-1-2", 0),
        ("ot-5-1-2", 1),
        ("fgg-gf4-1", 2),
        ("fgg-css-2", 3),
        *(
            pytest.param(name, seed, marks=pytest.mark.slow)
            for name in ("ot-5-1-2", "fgg-gf4-1", "fgg-gf4-2", "fgg-css-2")
            for seed in range(4, 8)
        ),
    ],
)
def test_rounded_weights_cost_under_two_percent(name, seed):
    stream = qcc.catalog.get(name).stream(6)
    channel = random_channel(seed, stream.num_qubits)
    syndromes = stream.syndrome(channel.sample(30_000, stream.num_qubits, seed=1))
    decoder = qcc.ViterbiDecoder(stream, channel)
    with pytest.warns(qcc.ApproximationWarning, match="rounded"):
        rounded = in_logic(decoder, syndromes)
    assert np.array_equal(stream.syndrome(rounded), syndromes)
    # The expected errors, given the syndromes, vary far less than their count.
    wrong = 1 - qcc.BCJRDecoder(stream, channel).logical_posteriors(syndromes)
    ours, exact = (
        np.take_along_axis(wrong, stream.logical_effect(found)[..., None], axis=2).sum()
        for found in (rounded, decoder.decode_batch(syndromes))
    )
    assert exact > 300
    assert ours < 1.02 * exact


@settings(max_examples=25)
@given(
    codes(max_gates=5),
    st.lists(st.sampled_from([0, 1, 2, 3, 7, 30, np.inf]), min_size=3, max_size=3),
    st.sampled_from([None, 1, 4, 14]),
)
def test_the_trial_judges_the_very_logic_that_is_written(code, weights, ceiling):
    stream, channel = quiet_stream(code, 4), with_weights([0, *weights])
    decoder = qcc.ViterbiDecoder(stream, channel)
    logic = ViterbiLogic(decoder.solver.joint.trellis, np.array([0.0, *weights]), ceiling)
    part = plan.Part(logic, range(stream.num_stabilizers), plan._letter_flips, False)
    syndromes = stream.syndrome(channel.sample(200, stream.num_qubits, seed=1))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(corrections, "plan_logic", lambda _, with_loss: [part])
        found = in_logic(decoder, syndromes)
    assert np.array_equal(found, logic.solve(syndromes))
    assert np.array_equal(stream.syndrome(found), syndromes)


@pytest.mark.parametrize("p", [1e-6, 1e-2])
def test_the_trial_weighs_its_shots_as_the_channel_does(five, p):
    stream, channel, errors = five.stream(1), qcc.PauliChannel(p, 2 * p, 7 * p), all_errors(7)
    decoder = qcc.ViterbiDecoder(stream, channel)
    left = stream.logical_effect(errors ^ decoder.decode_batch(stream.syndrome(errors)))
    exact = likelihoods(errors, channel.probabilities) @ left.any(axis=1)
    trial = Trial(decoder)
    losses = [trial.loss(trial.draw(), decoder.decode_batch) for _ in range(40)]
    assert np.mean(losses) == pytest.approx(exact, rel=0.05)
    assert trial.passes(decoder.decode_batch)
    assert not trial.passes(qcc.ViterbiDecoder(stream, with_weights([0, 1, 2, 9])).decode_batch)


def test_a_links_own_rounding_gets_coarse_weights_too():
    stream, biased = qcc.catalog.get("fgg-gf4-2").stream(4), qcc.PauliChannel(0.02, 0, 0.07)
    noise = GateNoise.from_aer(qcc.uniform_noise_model(0.001, 0.005))
    channel = Link(stream, biased, "viterbi", noise=noise, feed_forward=True).decoder_channel()
    decoder = qcc.ViterbiDecoder(stream, channel)
    fine, _, is_exact = plan.whole_weights(decoder.solver.joint.weights)
    assert is_exact
    (part,) = plan.plan_logic(decoder)
    assert part.is_rounded
    assert part.logic.gates < 0.75 * ViterbiLogic(decoder.solver.joint.trellis, fine).gates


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
