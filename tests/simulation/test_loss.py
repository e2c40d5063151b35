"""Lost qubits, together with each other option of a link."""

import itertools

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import amplitude_damping_error
from reference import agree, codes, commutation, corrections_of, quiet_stream

import qiskit_qcc as qcc
from qiskit_qcc.circuits.assembly import assemble
from qiskit_qcc.circuits.link import Link

CHANNEL, GATES = qcc.PauliChannel.depolarizing(0.02), qcc.uniform_noise_model(0.005, 0.01)
BLOCK = qcc.catalog.get("five-qubit").stream(1)


def pure_loss(e):
    """Any two of the five qubits can be lost. After three, the logical qubit is random."""
    return 0.75 * (10 * e**3 * (1 - e) ** 2 + 5 * e**4 * (1 - e) + e**5)


@given(st.integers(0, 2**32))
def test_heralds_set_the_priors_of_each_shot_as_brute_force_does(seed):
    rng = np.random.default_rng(seed)
    # Detectors 4 and 5 are heralds, of the last four faults.
    effects, p = rng.random((9, 6)) < 0.35, rng.uniform(0.01, 0.3, 9)
    lines = ["detector D5", "logical_observable L1"]
    for i, row in enumerate(effects):
        targets = [("D0", "D1", "D2", "D3", "L0", "L1")[j] for j in np.flatnonzero(row)]
        lines.append(f"error({p[i]}) {' '.join(targets)}" + f" D{4 + i % 2}" * (i > 4))
    model = stim.DetectorErrorModel("\n".join(lines))
    sets = np.array(list(itertools.product((0, 1), repeat=9)))
    outcomes = sets @ effects % 2
    soft = qcc.DetectorDecoder(model, method="bcjr", heralds=[4, 5])
    hard = qcc.DetectorDecoder(model, heralds=[4, 5])
    for fired in itertools.product((0, 1), repeat=2):
        priors = np.array([*p[:5], *(fired[i % 2] / 2 for i in range(5, 9))])
        chances = np.where(sets, priors, 1 - priors).prod(axis=1)
        for events in np.unique(outcomes[chances > 0, :4], axis=0):
            fits = (outcomes[:, :4] == events).all(axis=1)
            wanted = chances[fits] @ outcomes[fits, 4:] / chances[fits].sum()
            assert soft.posteriors([[*events, *fired]])[0] == pytest.approx(wanted, abs=1e-9)
            found = hard.predict_batch([[*events, *fired]])[0]
            assert chances[fits & (outcomes[:, 4:] == found).all(axis=1)].any()


@pytest.mark.parametrize("decoder", ["viterbi", "bcjr"])
def test_loss_with_nearly_perfect_gates_is_as_with_perfect_ones(five, decoder):
    options = {"engine": "stim", "erasure": 0.15, "decoder": decoder, "seed": 1}
    faint = qcc.uniform_noise_model(1e-9, 1e-9)
    with_gates = qcc.simulate(five.stream(5), CHANNEL, 20_000, noise_model=faint, **options)
    assert agree(with_gates, qcc.simulate(five.stream(5), CHANNEL, 20_000, **options))
    low, high = qcc.simulate(
        BLOCK, None, 50_000, noise_model=faint, **options
    ).qubit_error_interval(0.999)
    assert low < pure_loss(0.15) < high


def test_a_decoder_by_name_knows_both_the_gates_and_the_loss(five):
    stream, options = five.stream(5), {"noise_model": GATES, "erasure": 0.08}
    model = qcc.stim_circuit(stream, CHANNEL, **options).detector_error_model(
        approximate_disjoint_errors=True
    )
    named, trusting, window, pruned, own = (
        qcc.simulate(stream, CHANNEL, 5000, engine="stim", decoder=each, seed=1, **options)
        for each in (
            "viterbi",
            qcc.ViterbiDecoder(stream, CHANNEL),
            "window",
            qcc.DetectorDecoder(model, method="pruned"),
            qcc.DetectorDecoder(model, heralds=range(22, 49)),
        )
    )
    assert named == own
    assert agree(named, pruned)
    assert named.qubit_error_rate < 0.95 * trusting.qubit_error_rate < 0.9 * window.qubit_error_rate


def test_confidence_is_calibrated_under_gate_noise_and_loss(five):
    options = {"engine": "stim", "noise_model": GATES, "erasure": 0.1, "receiver": "unencode"}
    every, sure = (
        qcc.simulate(five.stream(6), CHANNEL, 8000, min_confidence=least, seed=1, **options)
        for least in (0, 0.9)
    )
    dropped = (every.qubit_errors.sum() - sure.qubit_errors.sum()) / (48_000 * (1 - sure.kept))
    assert sure.qubit_error_rate < 0.1 < dropped
    assert sure.qubit_error_rate < 0.6 * every.qubit_error_rate
    assert 0.4 < sure.kept < 0.95


def test_a_lost_bare_qubit_is_dropped():
    bare = qcc.catalog.get("no-code").stream(4)
    bursts = QuantumCircuit(4)
    bursts.append(CHANNEL.to_quantum_error().tensor(CHANNEL.to_quantum_error()), [0, 1])
    result = qcc.simulate(
        bare, bursts, 20_000, engine="stim", erasure=0.3, min_confidence=0.5, seed=1
    )
    assert (result.kept, result.qubit_error_rate) == pytest.approx((0.7, 0.01), abs=0.006)


def test_sweeps_combine_them(tmp_path):
    options = {"erasure": 0.1, "gate_error": 0.005, "min_confidence": [None, 0.9], "workers": 1}
    options |= {"max_shots": 1000, "progress": False, "path": tmp_path / "loss.csv"}
    every, sure = qcc.sweep("ot-5-1-2", 3, 0.02, **options)
    assert sure.result.qubit_error_rate < every.result.qubit_error_rate
    assert [point.result for point in qcc.load_sweep(options["path"])] == [
        every.result,
        sure.result,
    ]


@given(codes(max_n=3, max_gates=4), st.sampled_from([(1, 1, 1), (1, 2, 8), (0, 0, 1), (0, 0, 0)]))
@settings(max_examples=12)
def test_the_logic_in_a_circuit_finds_a_likeliest_error_beside_loss(code, bias):
    stream, channel = quiet_stream(code, 2), qcc.PauliChannel(*np.array(bias) / 100)
    size, rng = stream.num_qubits, np.random.default_rng(1)
    lost = rng.random((200, size)) < 0.3
    errors = np.where(lost, rng.integers(4, size=lost.shape), channel.sample(200, size, seed=1))
    syndromes = stream.syndrome(errors)
    link = Link(stream, channel, "viterbi", erasure=0.3, feed_forward=True)
    receiver = assemble(link, ancillas=None).receiver
    receiver.data = [step for step in receiver.data if step.name in ("store", "if_else")]
    found = corrections_of(receiver, np.hstack([syndromes, lost]).astype(np.uint8), size)
    assert np.array_equal(commutation(stream.check_matrix, found), syndromes)
    best = qcc.ViterbiDecoder(stream, channel).decode_batch(syndromes, erasures=lost)
    own, least = (
        np.log(np.where(lost, 1, channel.probabilities[e])).sum(axis=1) for e in (found, best)
    )
    assert own == pytest.approx(least, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("receiver", ["ancilla", "unencode"])
def test_transmit_loses_qubits_on_every_engine(receiver):
    circuit = QuantumCircuit(1)
    circuit.append(qcc.Transmit(BLOCK, None, erasure=0.4, receiver=receiver), [0])
    circuit.measure_all()
    flips = 2 / 3 * pure_loss(0.4)
    fast = qcc.LinkSampler(seed=1).run([circuit], shots=20_000).result()[0].data.meas
    assert fast.bitcount().mean() == pytest.approx(flips, abs=0.01)
    counts = AerSimulator(method="stabilizer").run(
        qcc.ExpandLinks()(circuit), shots=1500, seed_simulator=1
    )
    ones = sum(count for key, count in counts.result().get_counts().items() if key[-1] == "1")
    assert ones / 1500 == pytest.approx(flips, abs=0.035)
    circuit.data[0] = circuit[0].replace(
        operation=qcc.Transmit(BLOCK, amplitude_damping_error(1e-6), erasure=0.4, receiver=receiver)
    )
    exact = qcc.LinkSampler(seed=1).run([circuit], shots=600).result()[0].data.meas
    assert exact.bitcount().mean() == pytest.approx(flips, abs=0.055)
    assert qcc.Transmit(BLOCK, None, erasure=0.4) != qcc.Transmit(BLOCK, None)


@pytest.mark.slow
@pytest.mark.parametrize(
    "options",
    [
        {"rounds": 2},
        {"min_confidence": 0.9},
        {"min_confidence": 0.8, "noise_model": GATES, "erasure": 0.1},
    ],
)
def test_feed_forward_counts_as_the_pauli_frame_does(options):
    channel = qcc.PauliChannel.depolarizing(0.08)
    options = options | {"decoder": qcc.ViterbiDecoder(BLOCK, channel), "seed": 1}
    inside = qcc.simulate(BLOCK, channel, 2500, feed_forward=True, **options)
    after = qcc.simulate(BLOCK, channel, 30_000, engine="stim", **options)
    assert agree(inside, after)
    assert inside.kept == pytest.approx(after.kept, abs=0.04)


def test_distillation_with_loss_and_with_ancillas(five):
    low, high = qcc.distill(BLOCK, None, 50_000, erasure=0.2, seed=1).qubit_error_interval(0.999)
    assert low < pure_loss(0.2) < high
    options = {"distill": True, "erasure": 0.1, "max_errors": None, "max_shots": 3000, "workers": 1}
    plain, *others = (
        qcc.sweep(five, 2, 0.04, progress=False, **options, **more)[0].result
        for more in (
            {},
            {"receiver": "ancilla", "rounds": 2},
            {"receiver": "ancilla", "engine": "aer"},
        )
    )
    assert all(agree(plain, each) for each in others)


def test_distill_takes_the_state_of_a_pair(five):
    stream, channel = five.stream(3), qcc.PauliChannel(0.01, 0.03, 0.08)
    pair = DensityMatrix(Statevector([1, 0, 0, 1]) / np.sqrt(2))
    state = pair.evolve(channel.to_quantum_error().to_quantumchannel(), [1])
    named = {"phi+": 0.88, "psi+": 0.01, "psi-": 0.03, "phi-": 0.08}
    wanted = qcc.distillation_circuit(stream, channel)
    for given_state in (state, state.data, [0.88, 0.08, 0.01, 0.03], named):
        assert qcc.distill(stream, given_state, 500, seed=1) == qcc.distill(
            stream, channel, 500, seed=1
        )
    assert qcc.distillation_circuit(stream, state).count_ops() == wanted.count_ops()
    damped = pair.evolve(amplitude_damping_error(0.2).to_quantumchannel(), [1])
    with pytest.warns(qcc.ApproximationWarning, match="twirled"):
        bare = qcc.distill(qcc.catalog.get("no-code").stream(1), damped, 50_000, seed=1)
    assert bare.fidelity == pytest.approx((1 + np.sqrt(0.8)) ** 2 / 4, abs=0.006)
    for wrong, message in (
        ([0.9, 0.1, 0.1, 0.1], "add up to 1.2"),
        ([1.1, -0.1, 0, 0], "negative weight or eigenvalue -0.1"),
        (np.triu(np.ones((4, 4))) / 4, "Hermitian"),
        (np.eye(2) / 2, "shape"),
        ({"phi": 1}, "a Bell state must be one of"),
        ([np.nan, 0, 0, 1], "no state"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            qcc.distill(stream, wrong)


@pytest.mark.slow
def test_turbo_codes_drop_qubits_and_distil_with_ebits():
    seed, assisted = qcc.catalog.seed("pto-3-1-3"), qcc.catalog.seed("pto1rea")
    code, channel = qcc.TurboCode(seed, seed, 10, seed=1), qcc.PauliChannel.depolarizing(0.13)
    with pytest.warns(qcc.ApproximationWarning, match="too sure of itself"):
        sure = qcc.simulate(code, channel, 500, engine="stim", min_confidence=0.99, seed=1)
    every = qcc.simulate(code, channel, 500, engine="stim", seed=1)
    assert 0.2 < sure.kept < 0.95 and sure.qubit_error_rate < 0.5 * every.qubit_error_rate
    code, channel = qcc.TurboCode(seed, assisted, 4, seed=1), qcc.PauliChannel.depolarizing(0.3)
    with pytest.warns(UserWarning, match="perfect pairs"):
        pairs = qcc.distill(code, channel, 1000, seed=1)
    assert agree(pairs, qcc.simulate(code, channel, 1000, engine="stim", seed=1))


@pytest.mark.parametrize("options", [{}, {"min_confidence": 0.0}])
def test_faint_gate_noise_leaves_bcjr_as_good(options):
    stream, channel = qcc.catalog.get("steane").stream(1), qcc.PauliChannel.depolarizing(0.05)
    options = {"engine": "stim", "decoder": "bcjr", "erasure": 0.1, "seed": 1, **options}
    perfect, faint = (
        qcc.simulate(stream, channel, 100_000, noise_model=model, **options).qubit_error_rate
        for model in (None, qcc.uniform_noise_model(1e-7))
    )
    # Deciding the X part and the Z part one by one gives 0.103.
    assert (perfect, faint) == pytest.approx((0.0937, 0.0937), abs=0.0035)


def test_a_sweep_takes_the_states_of_pairs():
    options = {"distill": True, "max_shots": 10, "workers": 1, "progress": False}
    for noise in ({"phi+": 0.9, "psi+": 0.1}, [[0.9, 0, 0.1, 0]]):
        (point,) = qcc.sweep("five-qubit", 1, noise, **options)
        assert point.p == pytest.approx(0.1)
    with pytest.raises(qcc.QCCError, match="not True"):
        qcc.Transmit(BLOCK, CHANNEL, erasure=True)
