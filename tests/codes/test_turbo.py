import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, random_clifford
from reference import (
    agree,
    all_errors,
    commutation,
    effect,
    is_fixed,
    likelihoods,
    shifts,
    tableau,
    to_stim,
)

import qiskit_qcc as qcc
from qiskit_qcc import SeedTransformation, TurboCode
from qiskit_qcc.algebra.gf2 import Span
from qiskit_qcc.decoding.turbo import SoftDecoder

PUBLISHED = ["pto-3-1-3", "pto-2-1-4"]


@st.composite
def seeds(draw, catastrophic=False):
    n, m = draw(st.integers(2, 3)), draw(st.integers(0, 2))
    seed = SeedTransformation(
        random_clifford(n + m, seed=draw(st.integers(0, 10**6))), n, draw(st.integers(1, n - 1))
    )
    assume(catastrophic or not seed.is_catastrophic)
    return seed


@pytest.mark.parametrize("name", PUBLISHED)
def test_published_spectra(name):
    seed, entry = qcc.catalog.seed(name), qcc.catalog.entry(name)
    assert seed.distance_spectrum(12) == entry["figures"]["spectrum"]
    assert (
        seed.distance_spectrum(20, logical_weight=1)
        == entry["figures"]["spectrum_logical_weight_one"]
    )
    assert not seed.is_catastrophic
    assert not seed.is_recursive
    assert seed.to_integers() == entry["seed"]["rows"]
    assert len(seed.state_diagram.source) == 4**seed.m * 4**seed.k * 2 ** (seed.n - seed.k)


@pytest.mark.parametrize(
    "name", [name for name in qcc.catalog.names() if "seed" in qcc.catalog.entry(name)]
)
def test_a_catalog_seed_encodes_its_listed_generators(name):
    seed = qcc.catalog.seed(name)
    inverse = tableau(seed.encoder_circuit(12)).inverse()
    for row in shifts(qcc.catalog.get(name), 12 * seed.n):
        row += stim.PauliString(seed.m)
        assert is_fixed(row, inverse, seed.parts.chain(12).data) or is_fixed(
            -row, inverse, seed.parts.chain(12).data
        )


@given(seeds(catastrophic=True))
def test_any_seed_encodes_its_code(seed):
    circuit = seed.encoder_circuit(9)
    data = [seed.m + seed.n * t + j for t in range(9) for j in range(seed.k)]
    assert seed.code.k == seed.k
    inverse = tableau(circuit).inverse()
    assert all(
        is_fixed(row + stim.PauliString(seed.m), inverse, data)
        for row in shifts(seed.code, 9 * seed.n)
    )
    assert SeedTransformation(seed.encoder_circuit(1), seed.n, seed.k) == seed
    again = SeedTransformation.from_integers(seed.to_integers(), seed.n, seed.k, seed.m)
    assert np.array_equal(
        again.to_clifford().symplectic_matrix, seed.to_clifford().symplectic_matrix
    )
    assert seed.is_catastrophic or not seed.is_recursive  # The paper's theorem.


@pytest.mark.slow
@settings(max_examples=60)
@given(seeds(catastrophic=True))
def test_catastrophic_means_that_a_finite_error_hits_data_without_end(seed):
    inverse = tableau(seed.encoder_circuit(40)).inverse()
    far = [seed.m + seed.n * t + j for t in range(10) for j in range(seed.k)]
    # The errors on the last frames that flip no ancilla, found by elimination over GF(2).
    window = range(seed.n * 30, seed.n * 40 + seed.m)
    images = [image(q).to_numpy() for q in window for image in (inverse.x_output, inverse.z_output)]
    ancillas = [q for q in range(seed.m, seed.n * 40 + seed.m) if (q - seed.m) % seed.n >= seed.k]

    def rank(columns):
        span = Span()
        return sum(
            bool(span.add(int("0" + "".join(map(str, map(int, columns(x, z)))), 2)))
            for x, z in images
        )

    silent = rank(lambda x, z: x[ancillas])
    assert (rank(lambda x, z: [*x[ancillas], *x[far], *z[far]]) > silent) == seed.is_catastrophic


@pytest.mark.slow
def test_a_recursive_seed_exists_and_is_catastrophic():
    def beside_an_ancilla(number):
        circuit = QuantumCircuit(4).compose(random_clifford(3, seed=number).to_circuit(), range(3))
        for qubit in (3, 2, 1):
            circuit.swap(qubit, qubit - 1)
        return SeedTransformation(circuit, 2, 1)

    candidates = [beside_an_ancilla(number) for number in range(30)]
    for seed in candidates:
        short, long = (tableau(seed.encoder_circuit(frames)) for frames in (30, 60))
        outputs = ("x_output", "y_output", "z_output")
        endless = all(
            getattr(long, name)(2).weight > getattr(short, name)(2).weight for name in outputs
        )
        assert seed.is_recursive == endless
    seed = next(candidate for candidate in candidates if candidate.is_recursive)
    assert seed.is_catastrophic
    with pytest.raises(qcc.CodeError, match="catastrophic"):
        TurboCode(seed, seed, 10)
    with pytest.raises(qcc.CodeError, match="catastrophic"):
        seed.distance_spectrum(5)


def test_bad_seeds_are_refused():
    rows = qcc.catalog.entry("pto-3-1-3")["seed"]["rows"]
    with pytest.raises(qcc.CodeError, match="not symplectic: row 0 and row"):
        SeedTransformation.from_integers([rows[0] ^ 1, *rows[1:]], n=3, k=1, m=3)
    with pytest.raises(qcc.CodeError, match="12 rows, not 11"):
        SeedTransformation.from_integers(rows[1:], n=3, k=1, m=3)
    with pytest.raises(qcc.CodeError, match="more than 12 bits"):
        SeedTransformation.from_integers([10**30, *rows[1:]], n=3, k=1, m=3)
    with pytest.raises(qcc.CodeError, match="not symplectic"):
        SeedTransformation(Clifford(np.ones((6, 7), bool), validate=False), 2, 1)
    circuit = QuantumCircuit(3)
    circuit.t(0)
    with pytest.raises(qcc.CodeError, match="not a Clifford"):
        SeedTransformation(circuit, 2, 1)
    with pytest.raises(qcc.LimitError):
        SeedTransformation.from_integers(rows, n=3, k=1, m=10**9)


@given(seeds(), seeds(), st.integers(0, 9))
def test_a_turbo_code_agrees_with_its_circuit(outer, inner, interleaver):
    code = TurboCode(outer, inner, 3 * outer.k, interleaver)
    encoder = tableau(qcc.encoder_circuit(code))
    assert tableau(qcc.unencoder_circuit(code)) == encoder.inverse()
    assert [encoder.x_output(q) for q in code.data_qubits] == [to_stim(p) for p in code.logical_x]
    assert all(is_fixed(to_stim(p), encoder.inverse(), code.data_qubits) for p in code.stabilizers)
    channel = qcc.PauliChannel.depolarizing(0.1)
    errors = channel.sample(20, code.num_qubits, seed=1)
    syndromes = commutation(code.check_matrix, errors)
    assert np.array_equal(code.syndrome(errors), syndromes)
    assert np.array_equal(code.logical_effect(errors), effect(code, errors))
    decoder = qcc.TurboDecoder(code, channel)
    corrections = decoder.decode_batch(syndromes)
    assert np.array_equal(commutation(code.check_matrix, corrections), syndromes)
    assert np.array_equal(effect(code, corrections), decoder.predict_batch(syndromes))
    # Told what happened, the decoder must carry that through both codes and the interleaver.
    known = decoder.predict_batch(syndromes, probabilities=np.eye(4)[errors])
    assert np.array_equal(known, effect(code, errors))


@given(seeds(), st.integers(0, 99))
def test_soft_decoder_against_brute_force(seed, number):
    chain, rng = (
        seed.parts.chain((8 - seed.m) // seed.n - 1, padding=1),
        np.random.default_rng(number),
    )
    errors, decoder = all_errors(chain.size), SoftDecoder(chain)
    inputs = chain.unencode(errors)
    flips = (np.isin(inputs, (1, 2)) & ~np.isin(np.arange(chain.size), chain.data)).view(np.uint8)
    chosen = flips[rng.integers(len(flips))]
    fits = (flips == chosen).all(axis=1)
    symbols = np.zeros((fits.sum(), decoder.size), int)
    symbols[:, decoder.physical], symbols[:, decoder.logical] = (
        errors[fits],
        inputs[fits][:, chain.data],
    )
    priors = rng.uniform(0.05, 1, (decoder.size, 4))
    expected = np.einsum("e,eql->ql", likelihoods(symbols, priors), np.eye(4)[symbols]) / priors
    found, _ = decoder.extrinsic(decoder.syndromes(chosen[None]), priors[None].astype(np.float32))
    assert found[0] == pytest.approx(expected / expected.sum(axis=1, keepdims=True), abs=1e-5)


@pytest.mark.slow
def test_longer_is_better_below_the_papers_threshold():
    seed, channel = qcc.catalog.seed("pto-3-1-3"), qcc.PauliChannel.depolarizing(0.11)
    short, long = (
        qcc.simulate(TurboCode(seed, seed, k, 1), channel, 400, engine="stim", seed=1)
        for k in (30, 500)
    )
    assert long.word_error_interval()[1] < short.word_error_interval()[0]


def test_iterating_helps_and_threads_change_nothing():
    seed, channel = qcc.catalog.seed("pto-3-1-3"), qcc.PauliChannel.depolarizing(0.11)
    code = TurboCode(seed, seed, 100, 1)
    errors = channel.sample(70, code.num_qubits, seed=1)
    once, alone, shared = (
        qcc.TurboDecoder(code, channel, **options).predict_batch(code.syndrome(errors))
        for options in ({"iterations": 1}, {"threads": 1}, {"threads": 3})
    )
    assert np.array_equal(alone, shared)
    assert (
        np.mean(alone != code.logical_effect(errors))
        < np.mean(once != code.logical_effect(errors)) / 3
    )


@pytest.mark.parametrize("options", [{}, {"erasure": 0.1}, {"receiver": "ancilla"}])
@pytest.mark.slow
def test_a_small_turbo_code_runs_on_aer(options):
    seed, channel = qcc.catalog.seed("pto-2-1-4"), qcc.PauliChannel.depolarizing(0.07)
    code = TurboCode(seed, seed, 4, 1)
    aer = qcc.simulate(code, channel, 300, seed=1, **options)
    assert agree(aer, qcc.simulate(code, channel, 2000, engine="stim", seed=1, **options))
    assert (
        aer.qubit_error_rate
        < qcc.simulate(code, channel, 300, engine="stim", decoder=None).qubit_error_rate / 2
    )


def test_the_interleaver_is_seeded():
    seed = qcc.catalog.seed("pto-3-1-3")
    assert (
        TurboCode(seed, seed, 5, 1).data_qubits
        == TurboCode(seed, seed, 5, 1).data_qubits
        != TurboCode(seed, seed, 5, 2).data_qubits
    )


def test_the_exit_tunnel_closes_near_the_threshold():
    seed, grid = qcc.catalog.seed("pto-3-1-3"), np.linspace(0, 0.9, 30)
    returned = np.interp(grid, *qcc.exit_curve(seed))
    below, above = (
        np.interp(returned, *qcc.exit_curve(seed, qcc.PauliChannel.depolarizing(p))) - grid
        for p in (0.11, 0.145)
    )
    assert above.min() < 0 < below.min()
