"""The exact error rate of a ring, and the search that is built on it."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit_ibm_runtime.fake_provider import FakeBoston
from reference import all_errors, codes, commutation, effect, likelihoods, quiet_stream

import qiskit_qcc as qcc
from qiskit_qcc.device.ring_rate import FrameNoise, Ring

BIASED = qcc.PauliChannel(0.002, 0.001, 0.08)
BLOCK = qcc.ConvolutionalCode(["XZZXI", "IXZZX", "XIXZZ", "ZXIXZ"], 5)


def rate_on_ring(stream, noise):
    return Ring(noise, stream.code.k, stream.frames).rate(
        stream.necklace.axes, stream.necklace.strings
    )


@settings(max_examples=12)
@given(codes(mixed=False, max_gates=4), st.integers(0, 99))
def test_the_rate_of_a_ring_against_brute_force(code, seed):
    stream = quiet_stream(code, 8 // code.n, tail_biting=True, connectivity="line")
    table = np.random.default_rng(seed).dirichlet([20, 1, 1, 1], code.n)
    errors = all_errors(stream.num_qubits)
    weights = likelihoods(errors, np.tile(table, (stream.frames, 1)))
    syndromes = commutation(stream.check_matrix, errors) @ 2 ** np.arange(stream.num_stabilizers)
    wrong = [
        1
        - np.bincount(4 * syndromes + left, weights, 4 << stream.num_stabilizers)
        .reshape(-1, 4)
        .max(axis=1)
        .sum()
        for left in effect(stream, errors).T
    ]
    assert rate_on_ring(stream, FrameNoise.uniform(code.n, table)) == pytest.approx(np.mean(wrong))


def test_the_faults_of_gates_and_readout_against_stim(five):
    stream, channel = five.stream(2, tail_biting=True, connectivity="line"), BIASED
    circuit = qcc.stim_circuit(
        stream, channel, noise_model=qcc.uniform_noise_model(0.01, 0.02), receiver="unencode"
    )
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        1_000_000, separate_observables=True
    )
    index = 4 * (events @ 2 ** np.arange(8)) + flips[:, :2] @ [1, 2]
    best = 1 - np.bincount(index, minlength=1024).reshape(-1, 4).max(axis=1).sum() / len(index)
    # That simulation reads the data without error, and a device does not.
    expected = best + 1.5 * 0.02 * (1 - 4 / 3 * best)
    noise = FrameNoise.uniform(5, channel.probabilities, gate=0.01, readout=0.02)
    assert rate_on_ring(stream, noise) == pytest.approx(expected, rel=0.02)


def test_biased_noise_gets_a_code_that_fits_it():
    by_distance = qcc.find_code(3, 1, 1, tries=50)
    fitting = qcc.find_code(3, 1, 1, tries=20, channel=BIASED)
    usual, ours = (
        qcc.simulate(code.stream(20), BIASED, 10_000, engine="stim", decoder="bcjr", seed=1)
        for code in (by_distance, fitting)
    )
    assert ours.qubit_error_interval()[1] < usual.qubit_error_interval()[0]


def test_the_data_qubit_is_never_left_alone():
    # At this low noise every code loses to a bare qubit on the device.
    options = {
        "channel": qcc.PauliChannel.depolarizing(0.001),
        "backend": FakeBoston(),
        "tries": 20,
    }
    code = qcc.find_code(4, 1, 0, **options)
    assert code.free_distance() == 2
    assert qcc.find_code(4, 1, 0, **options) == code
    with pytest.raises(qcc.CodeError, match="notices each likely error"):
        qcc.find_code(2, 1, 0, **options)


@pytest.mark.slow
def test_the_block_code_beats_bare_qubits_on_fake_boston():
    channel = qcc.PauliChannel.depolarizing(0.06)
    result = qcc.LinkExperiment(BLOCK.stream(8), FakeBoston(), channel=channel, draws=1).simulate(
        10_000, seed=1
    )
    assert result.qubit_error_interval()[1] < 0.9 * result.bare.qubit_error_interval()[0]
    assert result.kept == 1


@pytest.mark.parametrize(
    ("arguments", "options", "message"),
    [
        ((12, 1, 1), {"channel": BIASED}, "limited to"),
        ((3, 1, 1), {"channel": qcc.PauliChannel(0, 0, 0)}, "above 0"),
        ((3, 1, 1), {"channel": 0.1}, "expected a PauliChannel"),
        ((3, 1, 1), {"backend": "boston"}, "expected a backend"),
    ],
)
def test_bad_searches_are_named(arguments, options, message):
    with pytest.raises(qcc.QCCError, match=message):
        qcc.find_code(*arguments, **options)
