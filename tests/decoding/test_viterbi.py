import itertools
import re

import numba
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli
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
from qiskit_qcc.trellis import min_sum

DEPOLARIZING = qcc.PauliChannel.depolarizing(0.05)


def check_against_brute_force(stream, channel):
    errors = all_errors(stream.num_qubits)
    syndromes, index = np.unique(
        commutation(stream.check_matrix, errors) @ (1 << np.arange(stream.num_stabilizers)),
        return_inverse=True,
    )
    best = np.zeros(len(syndromes))
    np.maximum.at(best, index, likelihoods(errors, channel.probabilities))
    bits = syndromes[:, None] >> np.arange(stream.num_stabilizers) & 1
    decoder = qcc.ViterbiDecoder(stream, channel)
    corrections = decoder.decode_batch(bits[best > 0])
    assert corrections.dtype == np.uint8
    assert np.array_equal(commutation(stream.check_matrix, corrections), bits[best > 0])
    assert likelihoods(corrections, channel.probabilities) == pytest.approx(
        best[best > 0], rel=1e-5, abs=0
    )
    assert np.array_equal(decoder.predict_batch(bits[best > 0]), effect(stream, corrections))
    for impossible in bits[best == 0][:5]:
        with pytest.raises(qcc.SyndromeError, match="cannot produce"):
            decoder.decode(impossible)
    return decoder


@pytest.mark.parametrize(
    ("channel", "kernel"),
    [
        (DEPOLARIZING, "automaton"),
        (qcc.PauliChannel.depolarizing(0.9), "automaton"),
        (qcc.PauliChannel.depolarizing(0), "automaton"),
        (qcc.PauliChannel.depolarizing(1), "automaton"),
        (qcc.PauliChannel(0.1, 0, 0), "automaton"),
        (qcc.PauliChannel.independent(0.1, 0.1), "automaton"),
        (qcc.PauliChannel(0.01, 0.002, 0.07), "vector"),
        (qcc.PauliChannel(1e-300, 0, 0.07), "vector"),
    ],
    ids=repr,
)
def test_every_syndrome_of_the_five_qubit_code(five, channel, kernel):
    assert check_against_brute_force(five.stream(1), channel).kernel == kernel


@given(
    codes(max_n=3, max_gates=5),
    st.integers(0, 10**6),
    st.sampled_from(["even", "uneven", "zeros"]),
    st.booleans(),
)
def test_random_codes_and_channels(code, seed, kind, ring):
    assume(code.m <= 4)
    frames = 8 // code.n if ring else 2
    assume(not ring or (code.n * frames >= code.n + code.m and frames % code.group.period == 0))
    stream = quiet_stream(code, frames, tail_biting=ring)
    assume(stream.num_qubits <= 8)
    channel = random_channel(np.random.default_rng(seed), stream.num_qubits, kind == "zeros")
    check_against_brute_force(stream, DEPOLARIZING if kind == "even" else channel)


def test_a_ring_is_decoded_exactly():
    ring = qcc.catalog.get("fgg-gf4-1").stream(3, tail_biting=True)
    check_against_brute_force(ring, random_channel(np.random.default_rng(1), 9))


@pytest.mark.parametrize(
    ("name", "options", "channel", "kernel"),
    [
        ("ot-5-1-2", {}, DEPOLARIZING, "automaton"),
        ("fgg-gf4-1", {}, DEPOLARIZING, "automaton"),
        ("fgg-gf4-1", {"tail_biting": True}, DEPOLARIZING, "automaton"),
        ("fgg-css-2", {}, qcc.PauliChannel.independent(0.03, 0.06), "split automaton"),
        (
            "fgg-css-3",
            {},
            qcc.PauliChannel.independent(np.linspace(0.01, 0.1, 3 * 201), 0.06),
            "split vector",
        ),
    ],
)
def test_all_kernels_give_equally_likely_answers(name, options, channel, kernel):
    code = qcc.catalog.get(name)
    stream = code.stream(201, **options)
    if channel.num_qubits:
        channel = qcc.PauliChannel(
            *np.resize(channel.probabilities, (stream.num_qubits, 4))[:, 1:].T
        )
    errors = channel.sample(37, stream.num_qubits, seed=1)
    syndromes = commutation(stream.check_matrix, errors)
    decoder = qcc.ViterbiDecoder(stream, channel)
    assert decoder.kernel == kernel
    table = np.broadcast_to(channel.probabilities, (37, stream.num_qubits, 4))
    fast, plain = (
        decoder.decode_batch(syndromes),
        decoder.decode_batch(syndromes, probabilities=table),
    )
    assert np.array_equal(commutation(stream.check_matrix, fast), syndromes)
    assert likelihoods(fast, table[0]) == pytest.approx(
        likelihoods(plain, table[0]), rel=1e-4, abs=0
    )
    assert (likelihoods(fast, table[0]) >= likelihoods(errors, table[0]) * (1 - 1e-4)).all()


@given(codes(max_n=9, max_gates=8), st.integers(0, 100))
def test_the_automaton_agrees_with_the_vector_kernel_on_any_code(code, seed):
    stream = quiet_stream(code, 30)
    syndromes = stream.syndrome(DEPOLARIZING.sample(11, stream.num_qubits, seed=seed))
    decoder = qcc.ViterbiDecoder(stream, DEPOLARIZING)
    fast = decoder.decode_batch(syndromes)
    plain = decoder.decode_batch(syndromes, erasures=np.zeros(fast.shape, bool))
    assert np.array_equal(commutation(stream.check_matrix, fast), syndromes)
    assert np.array_equal(np.count_nonzero(fast, axis=1), np.count_nonzero(plain, axis=1))


def test_the_trellis_is_minimal_whatever_the_generators():
    code = qcc.catalog.get("fgg-gf4-1")
    x, z = ([list(getattr(p, half)) for p in code.polynomials] for half in "xz")
    for half in (x, z):
        half[1] = [a + b.shifted(30) for a, b in zip(half[1], half[0], strict=True)]
    long = qcc.ConvolutionalCode.from_polynomials(x, z)
    assert long.m > 90
    widths = [
        qcc.ViterbiDecoder(c.stream(80), DEPOLARIZING).solver.joint.trellis.matrix.width
        for c in (code, long)
    ]
    assert widths[0] == widths[1] == 4


def test_checkpoints_change_nothing(five, monkeypatch):
    stream, channel = five.stream(300), qcc.PauliChannel(0.01, 0.02, 0.05)
    syndromes = stream.syndrome(channel.sample(20, stream.num_qubits, seed=2))
    whole = qcc.ViterbiDecoder(stream, channel).decode_batch(syndromes)
    monkeypatch.setattr(min_sum, "DECISION_BYTES", 100)
    decoder = qcc.ViterbiDecoder(stream, channel)
    assert len(decoder.solver.joint._min_sum._bounds) > 4
    assert np.array_equal(decoder.decode_batch(syndromes), whole)


@pytest.mark.parametrize("decoder", [qcc.ViterbiDecoder, qcc.BCJRDecoder])
def test_threads_and_array_layouts_change_nothing(five, decoder):
    stream = five.stream(40)
    syndromes = stream.syndrome(DEPOLARIZING.sample(333, stream.num_qubits, seed=3))
    expected = decoder(stream, DEPOLARIZING, threads=1).decode_batch(syndromes)
    frozen = syndromes.copy()
    frozen.setflags(write=False)
    for form in (
        frozen,
        syndromes.astype(bool),
        np.asfortranarray(syndromes),
        syndromes.tolist(),
        1.0 * syndromes,
    ):
        assert np.array_equal(decoder(stream, DEPOLARIZING, threads=3).decode_batch(form), expected)
    assert decoder(stream, DEPOLARIZING).predict_batch(syndromes[:0]).shape == (0, 40)


def test_decode_gives_a_pauli_in_qiskits_order(five):
    stream, error = five.stream(2), Pauli("IIIIIIIIYIII")
    assert (
        qcc.ViterbiDecoder(stream, DEPOLARIZING).decode(stream.stabilizers.anticommutes(error))
        == error
    )


@pytest.mark.parametrize("decoder", [qcc.ViterbiDecoder, qcc.BCJRDecoder])
@pytest.mark.parametrize(("name", "p"), [("ot-5-1-2", 0.01), ("fgg-gf4-2", 0), ("fgg-css-2", 0)])
def test_any_erasures_below_the_distance_are_corrected(decoder, name, p):
    code = qcc.catalog.get(name)
    stream = code.stream(2)
    places = np.array(
        list(itertools.combinations(range(stream.num_qubits), code.free_distance() - 1))
    )
    erasures = np.zeros((4 * len(places), stream.num_qubits), bool)
    np.put_along_axis(erasures, places.repeat(4, axis=0), True, axis=1)
    errors = np.random.default_rng(0).integers(0, 4, erasures.shape) * erasures
    found = decoder(stream, qcc.PauliChannel.depolarizing(p)).predict_batch(
        stream.syndrome(errors), erasures=erasures
    )
    assert np.array_equal(found, effect(stream, errors))


def test_each_shot_may_have_its_own_probabilities(five):
    stream, rng = five.stream(6), np.random.default_rng(4)
    channels = [random_channel(rng, stream.num_qubits) for _ in range(19)]
    syndromes = rng.integers(0, 2, (19, stream.num_stabilizers))
    tables = np.array([channel.probabilities for channel in channels])
    expected = [
        qcc.ViterbiDecoder(stream, c).decode_batch(s[None])[0]
        for c, s in zip(channels, syndromes, strict=True)
    ]
    decoder = qcc.ViterbiDecoder(stream, DEPOLARIZING)
    assert np.array_equal(decoder.decode_batch(syndromes, probabilities=tables), expected)
    assert np.array_equal(decoder.decode_batch(syndromes, probabilities=tables[..., 1:]), expected)
    with pytest.raises(qcc.ChannelError, match="add up to 1"):
        decoder.decode_batch(syndromes, probabilities=tables / 2)


@pytest.mark.parametrize(
    ("syndromes", "message"),
    [
        (np.zeros((2, 5)), r"shape \(shots, 6\), not \(2, 5\)"),
        (np.zeros(6), r"shape \(shots, 6\), not \(6,\)"),
        (np.full((1, 6), 2, np.uint8), "only 0 and 1, not 2"),
        (np.full((1, 6), 256), "only 0 and 1, not 256"),
        (np.full((1, 6), -1, np.int8), "only 0 and 1, not -1"),
        (np.full((1, 6), np.nan), "only 0 and 1, not nan"),
        (["010101"], "array of 0 and 1"),
    ],
)
def test_bad_syndromes_are_named(five, syndromes, message):
    with pytest.raises(qcc.SyndromeError, match=message):
        qcc.ViterbiDecoder(five.stream(1), DEPOLARIZING).decode_batch(syndromes)


@pytest.mark.slow
def test_a_trellis_over_the_limit_is_refused():
    code = qcc.ConvolutionalCode.from_polynomials([[0, 0]], [["1 + D + D^40", "1 + D^39 + D^40"]])
    with pytest.warns(qcc.ApproximationWarning, match="verify"):
        stream = code.stream(100)
    with pytest.raises(qcc.LimitError, match=r"width 4\d.* limit is 2\^20"):
        qcc.ViterbiDecoder(stream, DEPOLARIZING)


def test_the_kernel_is_compiled_to_vector_instructions(five):
    # Code that comes from the cache cannot be inspected.
    fresh = numba.njit(min_sum.forward.py_func)
    solver = qcc.ViterbiDecoder(five.stream(1), DEPOLARIZING).solver.joint._min_sum
    work = tuple(min_sum.vectors(8, np.float32) for _ in range(3))
    arrays = min_sum.new_cosets(solver.trellis.matrix), solver.trellis.tables
    fresh(*arrays, np.zeros((1, 1, 4), np.float32), 0, 7, work, np.zeros(99, np.uint16))
    assembly = fresh.inspect_asm(fresh.signatures[0])
    assert re.search(r"addps|fadd\S*\s+[vz]\d+\.|fadd\.4s", assembly)
