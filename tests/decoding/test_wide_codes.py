"""A code whose trellis is too wide is decoded with a pruned one, or refused with a next step."""

import itertools

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qiskit_qcc as qcc
from qiskit_qcc.decoding.pruned import PrunedDecoder

CHANNEL = qcc.PauliChannel.depolarizing(0.03)


@pytest.fixture(scope="module")
def ring():
    return qcc.catalog.get("light-5-1").stream(12, tail_biting=True, effort=0)


def stands_in():
    return pytest.warns(qcc.ApproximationWarning, match="pruned")


@pytest.mark.parametrize("erasure", [0, 0.1])
def test_it_makes_as_few_errors_as_viterbi_where_both_run(erasure):
    stream = qcc.catalog.get("fgg-gf4-2").stream(8)
    channel, generator = qcc.PauliChannel(0.005, 0.01, 0.03), np.random.default_rng(1)
    errors = channel.sample(2000, stream.num_qubits, seed=generator)
    lost = generator.random(errors.shape) < erasure
    errors[lost] = generator.integers(4, size=lost.sum())
    syndromes, options = stream.syndrome(errors), {"erasures": lost} if erasure else {}
    wrong = []
    for each in (
        PrunedDecoder(stream, channel, erasure=erasure),
        qcc.ViterbiDecoder(stream, channel),
    ):
        corrections = each.decode_batch(syndromes, **options)
        assert np.array_equal(stream.syndrome(corrections), syndromes)
        wrong.append(stream.logical_effect(corrections ^ errors).any(axis=1).sum())
    assert 30 < wrong[0] < 1.15 * wrong[1]


def test_every_error_on_two_qubits_is_corrected():
    ring = qcc.catalog.get("light-5-1").stream(24, tail_biting=True, effort=0)
    errors = np.zeros((5 * 119 * 9, ring.num_qubits), np.uint8)
    pairs = ((a, b) for a in range(5) for b in range(120) if a != b)
    for row, (pair, letters) in zip(
        errors, itertools.product(pairs, itertools.product((1, 2, 3), repeat=2)), strict=True
    ):
        row[list(pair)] = letters
    predicted = PrunedDecoder(ring, CHANNEL).predict_batch(ring.syndrome(errors))
    assert np.array_equal(predicted, ring.logical_effect(errors))


@pytest.mark.slow
def test_a_name_gives_the_pruned_decoder_outside_a_circuit(ring):
    rates = []
    for decoder in ("viterbi", "bcjr"):
        with stands_in():
            result = qcc.simulate(ring, CHANNEL, 4000, engine="stim", decoder=decoder, seed=1)
        rates.append(result.qubit_error_rate)
    with stands_in():
        rates.append(qcc.estimate_errors(ring, CHANNEL, precision=0.3, seed=1).qubit_error_rate)
    with stands_in():
        (point,) = qcc.sweep(ring, 12, 0.03, max_shots=64, workers=1)
    assert point.result.shots == 64
    assert 0 < max(rates) < 2.5 * min(rates) < 0.05

    circuit = QuantumCircuit(12)
    circuit.append(qcc.Transmit(ring, CHANNEL), range(12))
    circuit.measure_all()
    with stands_in():
        counts = qcc.LinkSampler(seed=1).run([circuit]).result()[0].data.meas.get_counts()
    assert 950 < counts["0" * 12] < 1024


def test_elsewhere_the_refusal_says_what_to_do(ring):
    circuit = QuantumCircuit(12)
    circuit.append(qcc.Transmit(ring, CHANNEL), range(12))
    for call in (
        lambda: qcc.ViterbiDecoder(ring, CHANNEL),
        lambda: qcc.BCJRDecoder(ring, CHANNEL),
        lambda: qcc.ExpandLinks()(circuit),
        lambda: qcc.simulate(ring, CHANNEL, feed_forward=True),
    ):
        with pytest.raises(qcc.LimitError, match=r"give the decoder by name.*decoder='window'"):
            call()
    with stands_in(), pytest.raises(qcc.LimitError, match="leave out min_confidence"):
        qcc.simulate(ring, CHANNEL, engine="stim", min_confidence=0.9)


def test_the_window_decoder_says_that_it_ignores_erasure_flags(five):
    stream = five.stream(2)
    for call in (
        lambda: qcc.simulate(stream, CHANNEL, 1, engine="stim", decoder="window", erasure=0.05),
        lambda: qcc.Transmit(stream, CHANNEL, qcc.WindowDecoder(stream, CHANNEL), erasure=0.05),
        lambda: qcc.sweep(five, 2, 0.01, decoders="window", erasure=0.05, max_shots=1, workers=1),
    ):
        with pytest.warns(qcc.ApproximationWarning, match="ignores which qubits were lost"):
            call()
