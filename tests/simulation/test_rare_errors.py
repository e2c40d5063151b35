"""`estimate_errors` against brute force and against `simulate`."""

import json

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import agree, all_errors, codes, commutation, effect, likelihoods, quiet_stream

import qiskit_qcc as qcc
from qiskit_qcc.cli import main
from qiskit_qcc.simulation.rare import estimate as estimating

depolarizing = qcc.PauliChannel.depolarizing


def brute_force(stream, channel, decoder):
    errors = all_errors(stream.num_qubits)
    chances = likelihoods(errors, channel.probabilities)
    errors, chances = errors[chances > 0], chances[chances > 0]
    left = effect(stream, errors)
    if decoder:
        left = left ^ decoder.predict_batch(commutation(stream.check_matrix, errors))
    return chances @ (left != 0).mean(axis=1)


@pytest.fixture
def only_samples(monkeypatch):
    """Short streams would otherwise be counted whole."""
    monkeypatch.setattr(estimating, "_MOST_COUNTED", 1)
    monkeypatch.setattr(estimating, "_FIRST_SHOTS", 1000)


def any_channel(rng, size):
    """Weak or strong, biased, uneven, with zeros, and now and then with a sure error."""
    shape = (3, size) if rng.random() < 0.5 else (3,)
    table = (
        10 ** rng.uniform(-2, 0, shape) * 10 ** rng.uniform(-6, -0.5) * (rng.random(shape) < 0.85)
    )
    if table.ndim == 2 and rng.random() < 0.3:
        table[:, 0] = 0, 1, 0
    return qcc.PauliChannel(*table)


@pytest.mark.filterwarnings("ignore::UserWarning")
@given(codes(max_n=3, max_gates=3), st.integers(0, 2**32), st.sampled_from([None, *range(3)]))
@settings(max_examples=30)
def test_any_code_channel_and_decoder_against_brute_force(code, seed, kind):
    stream = quiet_stream(code, 2)
    assume(stream.num_qubits <= 8)
    channel, decoder = any_channel(np.random.default_rng(seed), stream.num_qubits), None
    if kind is not None:
        decoder = (qcc.ViterbiDecoder, qcc.BCJRDecoder, qcc.WindowDecoder)[kind](stream, channel)
    truth = brute_force(stream, channel, decoder)
    counted = qcc.estimate_errors(stream, channel, decoder, seed=seed)
    assert counted.qubit_error_rate == pytest.approx(truth, rel=2e-3, abs=0)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(estimating, "_MOST_COUNTED", 1)
        sampled = qcc.estimate_errors(stream, channel, decoder, seed=seed, max_shots=30_000)
    for found in (counted, sampled):
        low, high = found.qubit_error_interval(0.9999)
        assert low <= truth <= high
    assert sampled.qubit_error_rate == pytest.approx(truth, rel=0.25, abs=0)


@pytest.mark.parametrize("channel", [depolarizing(1e-4), qcc.PauliChannel(1e-5, 0, 1e-2)])
@pytest.mark.slow
def test_the_intervals_cover_about_95_times_in_100(only_samples, channel):
    stream = qcc.catalog.get("fgg-gf4-1").stream(2)
    decoder = qcc.ViterbiDecoder(stream, channel)
    truth = brute_force(stream, channel, decoder)
    found = [
        qcc.estimate_errors(stream, channel, decoder, precision=0.2, seed=s) for s in range(100)
    ]
    hits = sum(
        low <= truth <= high for low, high in (each.qubit_error_interval() for each in found)
    )
    assert hits >= 89
    halves = sum(low <= truth <= high for low, high in (e.qubit_error_interval(0.5) for e in found))
    assert 35 <= halves <= 75
    assert np.mean([each.qubit_error_rate for each in found]) == pytest.approx(truth, rel=0.03)


@pytest.mark.parametrize(
    ("name", "options", "channel", "decoder"),
    [
        ("ot-5-1-2", {"frames": 300}, depolarizing(0.01), "viterbi"),
        (
            "fgg-gf4-1",
            {"frames": 200, "tail_biting": True},
            qcc.PauliChannel(0.002, 0, 0.02),
            "bcjr",
        ),
        ("fgg-gf4-2", {"frames": 10}, depolarizing(np.linspace(0, 0.03, 42)), "window"),
    ],
)
@pytest.mark.slow
def test_against_simulate(name, options, channel, decoder):
    stream = qcc.catalog.get(name).stream(**options)
    counted = qcc.simulate(
        stream, channel, 2_000_000 // stream.frames, engine="stim", decoder=decoder, seed=1
    )
    assert agree(qcc.estimate_errors(stream, channel, decoder, precision=0.04, seed=1), counted)


@pytest.mark.slow
def test_a_turbo_code_against_simulate():
    seed = qcc.catalog.seed("pto-3-1-3")
    code, channel = qcc.TurboCode(seed, seed, 4, seed=1), depolarizing(0.08)
    counted = qcc.simulate(code, channel, 3000, engine="stim", seed=1)
    assert agree(qcc.estimate_errors(code, channel, precision=0.2, max_shots=5000, seed=1), counted)


def test_a_long_stream_is_estimated_on_a_short_one():
    # A block code fails in each frame alone, so brute force on one frame gives its rate.
    code, channel = qcc.catalog.get("steane"), depolarizing(1e-5)
    one = code.stream(1)
    truth = brute_force(one, channel, qcc.ViterbiDecoder(one, channel))
    low, high = qcc.estimate_errors(code.stream(10**6), channel, seed=1).qubit_error_interval(0.999)
    assert 0.85 * truth < low < truth < high < 1.15 * truth


@pytest.mark.slow
def test_the_interval_bounds_the_weights_that_were_left_out(five):
    stream, channel = qcc.catalog.get("fgg-gf4-3").stream(30), depolarizing(1e-4)
    with pytest.warns(qcc.ApproximationWarning, match="too few"):
        nothing = qcc.estimate_errors(stream, channel, max_shots=3, seed=1)
    assert (nothing.qubit_error_rate, nothing.counted_weight) == (0, 0)
    assert nothing.qubit_error_interval()[1] == pytest.approx(1 - (1 - 1e-4) ** 115)
    found = qcc.estimate_errors(five.stream(30), channel, precision=0.02, seed=1)
    assert 0 < found.left_out < 1e-3 * found.qubit_error_rate
    assert found == qcc.estimate_errors(five.stream(30), channel, precision=0.02, seed=1, threads=1)
    assert qcc.estimate_errors(stream, depolarizing(0)).qubit_error_interval() == (0, 0)


def test_bad_input(five):
    stream, channel = five.stream(2), depolarizing(0.01)
    for arguments, options, message in (
        ((five, channel), {}, "expected a Stream"),
        ((stream, 0.01), {}, "expected a PauliChannel"),
        ((stream, channel, "best"), {}, "decoder must be one of"),
        ((five.stream(3), channel, qcc.ViterbiDecoder(stream, channel)), {}, "belongs to"),
        ((stream, channel), {"precision": 5}, "between 0 and 1"),
        ((five.stream(50_000), depolarizing(np.linspace(0, 0.1, 250_002))), {}, "200,000"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.estimate_errors(*arguments, **options)


def test_the_command_and_the_plot(capsys, tmp_path):
    assert main(["estimate", "five-qubit", "no-code", "--frames", "1", "-p", "1e-5", "--json"]) == 0
    rates = [row["qubit_error_rate"] for row in json.loads(capsys.readouterr().out)]
    assert rates == pytest.approx([1e-9, 1e-5], rel=1e-3)

    options = {"max_shots": 2000, "workers": 1, "progress": False, "path": tmp_path / "rates.csv"}
    points = qcc.sweep("five-qubit", 1, [0.05, 0.1], erasure=[0, 0.1], **options)
    with pytest.warns(UserWarning, match="was not continued"):
        ax = qcc.plot_error_rates(points, estimate=True)
    assert ax.get_legend().get_texts()[-1].get_text() == "estimate"
    (dotted,) = (line for line in ax.lines if line.get_ls() == ":" and len(line.get_xdata()))
    p, rates = dotted.get_data()
    assert (p[0], 1e-11 < rates[-1] <= 1e-10) == (pytest.approx(0.05), True)
    assert rates[-1] == pytest.approx(10 * p[-1] ** 2, rel=1e-3)
    assert main(["plot", str(options["path"]), "--estimate"]) == 0
    assert main(["sweep", "steane", "-p", "0.1", "--estimate"]) == 2


def test_a_channel_too_weak_for_one_minus_p_still_counts():
    stream, channel = qcc.catalog.get("five-qubit").stream(1), qcc.PauliChannel.depolarizing(1e-20)
    assert qcc.estimate_errors(stream, channel).qubit_error_rate / 1e-39 == pytest.approx(1)
    assert qcc.estimate_errors(stream, channel, "none") == qcc.estimate_errors(
        stream, channel, None
    )
