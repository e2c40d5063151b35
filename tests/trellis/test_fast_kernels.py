"""The kernels for large batches and for single shots, beside brute force and the general ones."""

import copy
import pickle

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli
from reference import all_errors, codes, commutation, effect, likelihoods, quiet_stream

import qiskit_qcc as qcc
from qiskit_qcc.algebra.sparse_paulis import to_pauli
from qiskit_qcc.trellis.unrolled import machine_code, min_sum

BIASED = qcc.PauliChannel(0.02, 0.007, 0.06)


def channel_of(kind, size, seed):
    table = np.random.default_rng(seed).uniform(0.002, 0.06, (3, size))
    if kind == "zeros":
        table[table < 0.03] = 0
    return BIASED if kind == "biased" else qcc.PauliChannel(*table)


def with_code(always):
    """Use the code that is written for one trellis from the first shot on, or never."""
    machine_code.WORK_PER_SQUARED_EDGE = 0 if always else np.inf


@pytest.fixture(autouse=True, scope="module")
def restore():
    usual = machine_code.WORK_PER_SQUARED_EDGE
    yield
    machine_code.WORK_PER_SQUARED_EDGE = usual


KINDS = st.sampled_from(["biased", "uneven", "zeros"])


@settings(max_examples=25)
@given(codes(), KINDS, st.integers(0, 100))
def test_all_viterbi_kernels_choose_the_same_error_among_ties(code, kind, seed):
    stream = quiet_stream(code, 25)
    channel = channel_of(kind, stream.num_qubits, seed)
    syndromes = stream.syndrome(channel.sample(75, stream.num_qubits, seed=seed))
    decoder = qcc.ViterbiDecoder(stream, channel, threads=1)
    with_code(False)
    general = decoder.decode_batch(syndromes)
    assert np.array_equal(commutation(stream.check_matrix, general), syndromes)
    with_code(True)
    assert np.array_equal(decoder.decode_batch(syndromes), general)
    assert np.array_equal([decoder.decode_batch(row[None])[0] for row in syndromes], general)


@pytest.mark.parametrize("features", ["", "+avx512f"])
@pytest.mark.parametrize("kind", ["biased", "uneven", "zeros"])
def test_every_syndrome_against_brute_force(five, kind, features, monkeypatch):
    monkeypatch.setattr(min_sum, "processor", lambda: ("", features))
    stream, errors = five.stream(1), all_errors(7)
    channel = channel_of(kind, 7, 1)
    weights, index = (
        likelihoods(errors, channel.probabilities),
        stream.syndrome(errors) @ 2 ** np.arange(6),
    )
    best, classes = np.zeros(64), np.zeros((64, 4))
    np.maximum.at(best, index, weights)
    np.add.at(classes, (index, effect(stream, errors)[:, 0]), weights)
    bits = (np.arange(64)[:, None] >> np.arange(6) & 1).astype(np.uint8)
    possible, classes = bits[best > 0], classes[best > 0]
    with_code(True)
    viterbi, bcjr = qcc.ViterbiDecoder(stream, channel), qcc.BCJRDecoder(stream, channel)
    singles = np.concatenate([viterbi.decode_batch(row[None]) for row in possible])
    for found in (viterbi.decode_batch(possible), singles):
        assert np.array_equal(stream.syndrome(found), possible)
        assert likelihoods(found, channel.probabilities) == pytest.approx(
            best[best > 0], rel=1e-5, abs=0
        )
    posteriors = classes / classes.sum(axis=1, keepdims=True)
    assert bcjr.logical_posteriors(possible)[:, 0] == pytest.approx(posteriors, abs=1e-13)
    chosen = posteriors[np.arange(len(possible)), bcjr.predict_batch(possible)[:, 0]]
    assert chosen == pytest.approx(posteriors.max(axis=1), abs=1e-12)


def test_each_kernel_names_the_impossible_shot(five):
    stream, channel = five.stream(3), qcc.PauliChannel(0, 0, np.r_[0.1, 0.03, [0] * 15])
    syndromes = np.zeros((100, stream.num_stabilizers), np.uint8)
    syndromes[77, -1] = 1
    with_code(True)
    for kind in (qcc.ViterbiDecoder, qcc.BCJRDecoder):
        with pytest.raises(qcc.SyndromeError, match="shot 77"):
            kind(stream, channel).predict_batch(syndromes)
        with pytest.raises(qcc.SyndromeError, match="shot 1"):
            kind(stream, channel).predict_batch(syndromes[76:78])


@settings(max_examples=20)
@given(codes(), KINDS, st.integers(0, 100), st.sampled_from([1, 1e-2, 1e-9]))
def test_all_bcjr_kernels_agree_even_on_unlikely_syndromes(code, kind, seed, scale):
    stream = quiet_stream(code, 12)
    channel = channel_of(kind, stream.num_qubits, seed)
    syndromes = stream.syndrome(channel.sample(75, stream.num_qubits, seed=seed))
    decoder = qcc.BCJRDecoder(stream, qcc.PauliChannel(*scale * channel.probabilities.T[1:]))
    assume(decoder._sum_product.trellis.matrix.width <= 4)
    with_code(False)
    general = decoder.logical_posteriors(syndromes)
    with_code(True)
    assert decoder.logical_posteriors(syndromes) == pytest.approx(general, abs=2e-12)
    assert np.array_equal(decoder.predict_batch(syndromes), general.argmax(axis=2))


def test_single_precision_is_far_within_the_margin_at_which_shots_are_done_again(five):
    stream, channel = five.stream(2000), qcc.PauliChannel.depolarizing(0.001)
    syndromes = np.random.default_rng(1).integers(0, 2, (64, stream.num_stabilizers), np.uint8)
    solver, table = qcc.BCJRDecoder(stream, channel)._sum_product, channel.probabilities[None]
    with_code(True)
    rough, _ = solver.rough_signs(syndromes, table)
    exact = np.empty(rough.shape)
    with_code(False)
    solver.solve(syndromes, table[None], signs=exact)
    assert 0 < np.abs(rough - exact).max() < 2e-6


def test_posteriors_that_differ_in_the_ninth_digit_are_told_apart():
    stream = qcc.ConvolutionalCode(["ZZ"], n=2).stream(1)
    with_code(True)
    for likelier in range(2):
        flips = np.full(2, 0.1) + 1e-9 * (np.arange(2) == likelier)
        decoder = qcc.BCJRDecoder(stream, qcc.PauliChannel(flips, 0.01, 0.01))
        expected = stream.logical_effect(np.arange(2) == likelier)
        assert (decoder.predict_batch(np.ones((20, 1))) == expected).all()


@pytest.mark.parametrize("method", ["viterbi", "bcjr"])
def test_error_models_get_the_same_answers_from_all_kernels(method):
    circuit = stim.Circuit.generated(
        "repetition_code:memory", distance=3, rounds=6, after_clifford_depolarization=0.05
    )
    model = circuit.detector_error_model() + stim.DetectorErrorModel("detector D14")
    events = model.compile_sampler(seed=1).sample(150)[0]
    decoder = qcc.DetectorDecoder(model, method=method)
    with_code(False)
    general = decoder.predict_batch(events)
    assert general.any()
    with_code(True)
    assert np.array_equal(decoder.predict_batch(events), general)
    assert np.array_equal([decoder.predict_batch(row[None])[0] for row in events], general)
    events[0, 14] = True  # No fault reaches this detector.
    for shots in (events, events[:1]):
        with pytest.raises(qcc.SyndromeError, match="shot 0"):
            decoder.predict_batch(shots)


def test_a_decoder_can_be_copied_after_any_kernel_has_run(five):
    stream = five.stream(10)
    syndromes = stream.syndrome(BIASED.sample(70, stream.num_qubits, seed=1))
    with_code(True)
    for kind in (qcc.ViterbiDecoder, qcc.BCJRDecoder):
        decoder = kind(stream, BIASED)
        expected, _ = decoder.decode_batch(syndromes), decoder.decode(syndromes[0])
        for twin in (copy.deepcopy(decoder), pickle.loads(pickle.dumps(decoder))):
            assert np.array_equal(twin.decode_batch(syndromes), expected)


@given(st.lists(st.integers(0, 3), min_size=1, max_size=70))
def test_a_quickly_made_pauli_is_like_any_other(letters):
    label = "".join("IXYZ"[letter] for letter in reversed(letters))
    first, second = (to_pauli(np.array(letters, np.uint8)) for _ in range(2))
    first.phase, first[0] = 2, "Y"
    assert second.to_label() == label
    assert hash(second) == hash(Pauli(label))
    assert second.compose(Pauli(label)) == Pauli("I" * len(label))
