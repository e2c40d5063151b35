import tracemalloc

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from reference import (
    all_errors,
    codes,
    commutation,
    effect,
    likelihoods,
    quiet_stream,
    random_channel,
)

import qiskit_qcc as qcc
from qiskit_qcc.trellis import sum_product

DEPOLARIZING = qcc.PauliChannel.depolarizing(0.05)


def check_posteriors(stream, channel):
    errors = all_errors(stream.num_qubits)
    weights, all_syndromes = (
        likelihoods(errors, channel.probabilities),
        commutation(stream.check_matrix, errors),
    )
    syndromes = stream.syndrome(channel.sample(18, stream.num_qubits, seed=0))
    decoder = qcc.BCJRDecoder(stream, channel)
    physical, logical = (
        decoder.physical_posteriors(syndromes),
        decoder.logical_posteriors(syndromes),
    )
    for shot, syndrome in enumerate(syndromes):
        fits = (all_syndromes == syndrome).all(axis=1)
        for letters, found in ((errors[fits], physical), (effect(stream, errors[fits]), logical)):
            expected = (
                np.einsum("e,eql->ql", weights[fits], np.eye(4)[letters]) / weights[fits].sum()
            )
            assert found[shot] == pytest.approx(expected, abs=1e-12)
    corrections = decoder.decode_batch(syndromes)
    assert np.array_equal(commutation(stream.check_matrix, corrections), syndromes)
    assert np.array_equal(effect(stream, corrections), logical.argmax(axis=2))
    assert np.array_equal(decoder.predict_batch(syndromes), logical.argmax(axis=2))


@given(codes(max_n=3, max_gates=5), st.integers(0, 10**6), st.booleans())
def test_posteriors_against_brute_force(code, seed, zeros):
    stream = quiet_stream(code, 2)
    assume(stream.num_qubits <= 8)
    check_posteriors(stream, random_channel(np.random.default_rng(seed), stream.num_qubits, zeros))


def test_posteriors_of_a_stream_and_a_ring(five):
    check_posteriors(five.stream(1), DEPOLARIZING)
    ring = qcc.catalog.get("fgg-gf4-1").stream(3, tail_biting=True)
    check_posteriors(ring, random_channel(np.random.default_rng(1), 9))


def test_checkpoints_change_no_posterior(five, monkeypatch):
    stream = five.stream(200)
    syndromes = stream.syndrome(DEPOLARIZING.sample(20, stream.num_qubits, seed=2))
    whole = qcc.BCJRDecoder(stream, DEPOLARIZING).logical_posteriors(syndromes)
    monkeypatch.setattr(sum_product, "SEGMENT_BYTES", 100)
    decoder = qcc.BCJRDecoder(stream, DEPOLARIZING)
    assert len(decoder._sum_product._bounds) > 4
    assert decoder.logical_posteriors(syndromes) == pytest.approx(whole, abs=1e-12)


@pytest.mark.slow
def test_bcjr_does_not_underflow_and_beats_viterbi_on_a_million_frames(five):
    stream = five.stream(1_000_000)
    error = DEPOLARIZING.sample(1, stream.num_qubits, seed=3)
    syndrome, truth = stream.syndrome(error), stream.logical_effect(error)
    posteriors = qcc.BCJRDecoder(stream, DEPOLARIZING).logical_posteriors(syndrome)
    assert np.abs(posteriors.sum(axis=2) - 1).max() < 1e-9
    soft = np.mean(posteriors.argmax(axis=2) != truth)
    assert soft == pytest.approx(1 - posteriors.max(axis=2).mean(), rel=0.03)
    assert soft < 0.97 * np.mean(
        qcc.ViterbiDecoder(stream, DEPOLARIZING).predict_batch(syndrome) != truth
    )


def test_bcjr_refuses_an_impossible_syndrome(five):
    decoder = qcc.BCJRDecoder(five.stream(1), qcc.PauliChannel(0, 0, 0))
    for method in (decoder.predict_batch, decoder.physical_posteriors):
        with pytest.raises(qcc.SyndromeError, match="shot 1"):
            method([[0] * 6, [1] * 6])


def on_line(decoder, syndromes, step):
    parts = [
        decoder.push(syndromes[..., i : i + step]) for i in range(0, syndromes.shape[-1], step)
    ]
    return np.concatenate([*parts, decoder.flush()], axis=-1)


def test_two_blocks_of_delay_are_enough_for_the_five_qubit_code(five):
    stream = five.stream(500)
    errors = DEPOLARIZING.sample(400, stream.num_qubits, seed=4)
    syndromes, truth = stream.syndrome(errors), stream.logical_effect(errors)
    full = qcc.ViterbiDecoder(stream, DEPOLARIZING).predict_batch(syndromes)
    found = {
        d: stream.logical_effect(
            on_line(qcc.StreamingDecoder(five, DEPOLARIZING, delay=d), syndromes, 64)
        )
        for d in (0, 2)
    }
    assert np.mean(found[2] != full) < 5e-4
    assert np.mean(found[0] != truth) > 1.2 * np.mean(found[2] != truth)


@pytest.mark.filterwarnings("ignore::qiskit_qcc.SubcodeWarning")
@given(
    codes(), st.integers(1, 25), st.sampled_from([0, 1, 3, 40]), st.integers(1, 9), st.booleans()
)
def test_streaming_any_code(code, frames, delay, step, known):
    stream = quiet_stream(code, frames)
    syndromes = stream.syndrome(DEPOLARIZING.sample(5, stream.num_qubits, seed=frames))
    decoder = qcc.StreamingDecoder(stream if known else code, DEPOLARIZING, delay=delay)
    corrections = on_line(decoder, syndromes, step)
    assert np.array_equal(commutation(stream.check_matrix, corrections), syndromes)
    assert np.array_equal(on_line(decoder, syndromes[0], 1000), corrections[0])
    if delay == 40:
        best = qcc.ViterbiDecoder(stream, DEPOLARIZING).decode_batch(syndromes)
        assert np.array_equal(np.count_nonzero(corrections, axis=1), np.count_nonzero(best, axis=1))


def test_streaming_keeps_its_delay_in_constant_memory(five):
    decoder = qcc.StreamingDecoder(five, DEPOLARIZING, delay=3)
    rng = np.random.default_rng(5)
    given_out = len(decoder.push(rng.integers(0, 2, 2 + 4 * 100)))
    assert given_out == 5 * (100 - 3)
    tracemalloc.start()
    for _ in range(3000):
        assert len(decoder.push(rng.integers(0, 2, 4))) == 5
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 10_000


def test_streaming_notices_a_wrong_length(five):
    decoder = qcc.StreamingDecoder(five.stream(2), DEPOLARIZING, delay=1)
    with pytest.raises(qcc.SyndromeError, match="only 10"):
        decoder.push([0] * 11)
    decoder.push([0] * 9)
    with pytest.raises(qcc.SyndromeError, match="not a whole syndrome"):
        decoder.flush()
    assert len(decoder.push([0])) + len(decoder.flush()) == 7


def test_the_window_decoder_is_close_to_viterbi(five):
    stream, channel = five.stream(20), qcc.PauliChannel.depolarizing(0.02)
    errors = channel.sample(30_000, stream.num_qubits, seed=6)
    syndromes, truth = stream.syndrome(errors), stream.logical_effect(errors)
    window = qcc.WindowDecoder(stream, channel)
    corrections = window.decode_batch(syndromes)
    assert np.array_equal(stream.syndrome(corrections), syndromes)
    assert np.array_equal(stream.logical_effect(corrections), window.predict_batch(syndromes))
    full = qcc.ViterbiDecoder(stream, channel).predict_batch(syndromes)
    assert np.mean(window.predict_batch(syndromes) != truth) < 1.1 * np.mean(full != truth)


def test_a_window_over_the_whole_syndrome_is_optimal(five):
    stream = five.stream(2)
    channel = random_channel(np.random.default_rng(7), stream.num_qubits)
    syndromes = np.random.default_rng(8).integers(0, 2, (200, 10))
    posteriors = qcc.BCJRDecoder(stream, channel).logical_posteriors(syndromes)
    x, z = posteriors[..., 1:3].sum(axis=2) > 0.5, posteriors[..., 2:].sum(axis=2) > 0.5
    assert np.array_equal(qcc.WindowDecoder(stream, channel).predict_batch(syndromes), x ^ 3 * z)


def test_bcjr_warns_of_probabilities_that_can_underflow(five):
    check_posteriors(five.stream(1), qcc.PauliChannel(1e-30, 0, 0.1))
    with pytest.warns(qcc.ApproximationWarning, match="underflow"):
        qcc.BCJRDecoder(five.stream(1), qcc.PauliChannel.depolarizing(1e-200))
