import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from qiskit.quantum_info import Pauli, random_clifford
from reference import agree, tableau

import qiskit_qcc as qcc
from qiskit_qcc import SeedTransformation, TurboCode

WILDE = [n for n in qcc.catalog.seed_names() if qcc.catalog.entry(n)["seed"].get("order")]


@st.composite
def seeds(draw):
    n, m = draw(st.integers(1, 3)), draw(st.integers(0, 2))
    k = draw(st.integers(1, n))
    clifford = random_clifford(n + m, seed=draw(st.integers(0, 10**6)))
    return SeedTransformation(clifford, n, k, ebits=draw(st.integers(0, n - k)))


@pytest.mark.parametrize("name", WILDE)
def test_spectra_in_wildes_order(name):
    seed, entry = qcc.catalog.seed(name), qcc.catalog.entry(name)
    assert seed.distance_spectrum(7) == entry["figures"]["spectrum"]
    assert seed.to_integers("wilde") == entry["seed"]["rows"]
    assert "not checked" in entry["source"]


def test_wildes_order_is_as_described():
    # The first row is the image of Z on the memory: z bits then x bits, of (memory, physical).
    seed = SeedTransformation.from_integers([33, 29, 30, 7, 45, 47], 2, 1, 1, order="wilde")
    image = Pauli("IIZ").evolve(seed.to_clifford(), frame="s")
    assert (image.z.tolist(), image.x.tolist()) == ([0, 0, 1], [0, 1, 0])  # 33 = 100 001


def test_the_other_order_is_pointed_out():
    with pytest.raises(qcc.CodeError, match="symplectic with order='wilde'"):
        SeedTransformation.from_integers([33, 29, 30, 7, 45, 47], 2, 1, 1)
    with pytest.raises(qcc.CodeError, match=r"commute$"):
        SeedTransformation.from_integers([33, 29, 30, 7, 45, 45], 2, 1, 1)


def test_anticommuting_generators_point_to_ebits():
    with pytest.raises(qcc.CodeError, match="SeedTransformation with ebits"):
        qcc.ConvolutionalCode(["XII", "ZII"], n=3)


def test_with_ebits_a_seed_can_be_recursive_and_not_catastrophic():
    seed = qcc.catalog.seed("whb-1")
    assert (seed.is_recursive, seed.is_catastrophic) == (True, False)
    with pytest.raises(qcc.CodeError, match="no code"):
        qcc.catalog.get("whb-1")


@given(seeds())
def test_catastrophic_agrees_with_the_state_diagram(seed):
    diagram = seed.state_diagram
    silent = ~diagram.physical.any(axis=1)
    reach = np.eye(4**seed.m, dtype=int)
    reach[diagram.source[silent], diagram.target[silent]] = 1
    for _ in range(2 * seed.m):
        reach = np.sign(reach @ reach)
    on_cycle = reach[diagram.target, diagram.source].astype(bool)
    assert seed.is_catastrophic == (silent & on_cycle & diagram.logical.any(axis=1)).any()


@given(seeds(), seeds())
def test_the_circuit_shows_each_errors_syndrome_and_effect(outer, inner):
    assume(not outer.is_catastrophic and not inner.is_catastrophic)
    assume(outer.n > outer.k or inner.n > inner.k)
    turbo = TurboCode(outer, inner, 2 * outer.k, seed=1)
    assert qcc.encoder_circuit(turbo).num_qubits == turbo.num_qubits + turbo.num_ebits
    letters = np.random.default_rng(1).integers(0, 4, turbo.num_qubits, dtype=np.uint8)
    channel = qcc.PauliChannel(*(1.0 * (letters == letter) for letter in (1, 2, 3)))
    sampler = qcc.stim_circuit(turbo, channel).compile_detector_sampler()
    detectors, _ = sampler.sample(1, separate_observables=True)
    assert np.array_equal(detectors[0], turbo.syndrome(letters))


def test_the_receivers_halves_are_entangled_with_the_ebit_inputs():
    seed = qcc.catalog.seed("whb-1")
    circuit = seed.encoder_circuit(3)
    assert [(r.name, r.size) for r in circuit.qregs[1:]] == [("ebit", 3)]
    # Each half is maximally mixed: every Pauli on it alone flips some ancilla or ebit.
    inverse = tableau(circuit).inverse()
    for half in range(7, 10):
        images = (inverse.x_output(half), inverse.y_output(half), inverse.z_output(half))
        assert all(image.to_numpy()[0].any() for image in images)


@pytest.mark.parametrize(("outer", "inner"), [("block-4-2-2", "whb-1"), ("whb-1", "unity-rate")])
def test_a_small_turbo_code_runs_on_aer(outer, inner):
    turbo = TurboCode(qcc.catalog.seed(outer), qcc.catalog.seed(inner), 4, seed=1)
    quiet = qcc.simulate(turbo, qcc.PauliChannel.depolarizing(0), 20, engine="aer", seed=1)
    assert quiet.word_errors == 0
    channel = qcc.PauliChannel.depolarizing(0.2)
    aer = qcc.simulate(turbo, channel, 500, engine="aer", seed=1)
    assert aer.word_errors
    assert agree(aer, qcc.simulate(turbo, channel, 2000, engine="stim", seed=1))


def test_ebits_carry_a_turbo_code_past_the_unassisted_limit():
    inner = qcc.catalog.seed("babar-inner")
    turbo = TurboCode(qcc.catalog.seed("babar-outer"), inner, 100, seed=1)
    channel = qcc.PauliChannel.depolarizing(0.25)
    assert qcc.simulate(turbo, channel, 32, engine="stim", seed=1).qubit_error_rate < 0.005
    # A recursive inner seed learns everything once it is told nearly everything.
    assert qcc.exit_curve(inner, channel, frames=300)[1][-1] > 0.99


@pytest.mark.parametrize(
    ("outer", "inner", "limit"),
    [
        ("babar-outer", "babar-inner", 0.3779),
        ("block-4-2-2", "unity-rate", 0.0744),
        ("pto-2-1-4", "pto-2-1-4", 0.127),
    ],
)
def test_plots_mark_the_hashing_limit_that_applies(outer, inner, limit, tmp_path):
    turbo = TurboCode(qcc.catalog.seed(outer), qcc.catalog.seed(inner), 2)
    options = {"max_shots": 16, "workers": 1, "progress": False, "path": tmp_path / "t.csv"}
    qcc.sweep(turbo, 2, [0.9 * limit, limit], "turbo", **options)
    ax = qcc.plot_error_rates(qcc.load_sweep(tmp_path / "t.csv"))
    assert any("hashing limit" in text.get_text() for text in ax.get_legend().get_texts())
    (line,) = (line for line in ax.lines if line.get_linestyle() == ":")
    assert line.get_xdata()[0] == pytest.approx(limit, abs=5e-4)


def test_ebits_count_toward_the_size_of_a_matrix_product_state():
    turbo = TurboCode(qcc.catalog.seed("block-4-2-2"), qcc.catalog.seed("whb-1"), 2)
    with pytest.raises(qcc.LimitError, match="too entangled"):
        qcc.simulate(turbo, None, 1, engine="mps")
