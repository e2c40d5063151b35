import itertools
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix, Pauli, partial_trace
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, pauli_error
from reference import agree, codes, quiet_stream, register

import qiskit_qcc as qcc
from qiskit_qcc.noise.limits import dejmps, hashing_yield

depolarizing = qcc.PauliChannel.depolarizing
WERNER = np.array([0.95, *[0.05 / 3] * 3])


def errors_left(stream, circuit, shots):
    """Run a distillation circuit on plain Aer: the syndromes, and the Pauli on each pair left."""
    circuit, size = circuit.copy(), stream.num_qubits
    for qubit in stream.data_qubits:
        circuit.cx(size + qubit, qubit)
        circuit.h(size + qubit)
        circuit.measure([qubit, size + qubit], [qubit, size + qubit])
    run = AerSimulator(method="stabilizer").run(circuit, shots=shots, memory=True, seed_simulator=1)
    bob, alice = (register(run.result(), circuit, f"{side}_bits") for side in ("bob", "alice"))
    data = stream.data_qubits
    return stream.read_syndrome(alice ^ bob), bob[:, data] ^ 3 * alice[:, data]


@settings(max_examples=15)
@given(codes())
def test_the_xor_of_the_bits_is_the_syndrome(code):
    stream = quiet_stream(code, 2)
    error = np.random.default_rng(1).integers(0, 4, stream.num_qubits, dtype=np.uint8)
    channel = qcc.PauliChannel(*(1.0 * (error == letter) for letter in (1, 2, 3)))
    syndromes, left = errors_left(stream, qcc.distillation_circuit(stream, channel), 4)
    assert (syndromes == stream.syndrome(error)).all()
    assert (left == stream.logical_effect(error)).all()


def test_one_way_distillation_keeps_every_pair(five):
    stream = five.stream(20)
    result = qcc.distill(stream, depolarizing(0.02), 100_000, seed=1)
    assert result.pair_yield == 20 / 102
    assert 1 - result.fidelity == pytest.approx(0.0059, abs=2.5e-4)
    assert agree(result, qcc.simulate(stream, depolarizing(0.02), 100_000, engine="stim", seed=2))


def test_noisy_gates_act_on_both_sides(five):
    stream, noise = five.stream(2), qcc.uniform_noise_model(0.01, 0.01)
    channel = depolarizing(0.01)
    decoder = qcc.ViterbiDecoder(stream, channel)
    options = {"noise_model": noise, "decoder": decoder, "seed": 1}
    stim = qcc.distill(stream, channel, 50_000, **options)
    assert agree(stim, qcc.distill(stream, channel, 1500, engine="aer", **options))
    circuit = qcc.distillation_circuit(stream, channel, noise_model=noise)
    syndromes, left = errors_left(stream, circuit, 3000)
    by_hand = (left != decoder.predict_batch(syndromes)).mean()
    assert by_hand == pytest.approx(stim.qubit_error_rate, abs=0.025)
    # Two un-encoders have the faults of one encoder and one un-encoder, and twice the readouts.
    link = qcc.simulate(stream, channel, 50_000, engine="stim", receiver="unencode", **options)
    assert stim.qubit_error_rate > link.qubit_error_rate


def test_the_pairs_kept_are_as_good_as_their_confidence():
    stream = qcc.catalog.get("fgg-gf4-2").stream(50)
    results = [
        qcc.distill(stream, depolarizing(0.05), 2000, min_confidence=least, seed=1)
        for least in (0, 0.9, 0.99)
    ]
    assert results[0].pair_yield == 50 / stream.num_qubits
    assert results[0].pair_yield > results[1].pair_yield > results[2].pair_yield > 0.1
    assert results[0].fidelity < 0.99 < results[1].fidelity < results[2].fidelity


def test_dejmps_and_hashing_from_fidelity_095():
    _, two, three = itertools.islice(dejmps(WERNER), 3)
    assert (two[0], 1 - two[1]) == pytest.approx((0.218, 2.5e-3), rel=0.02)
    assert (three[0], 1 - three[1]) == pytest.approx((0.109, 9e-5), rel=0.05)
    assert hashing_yield(WERNER) == pytest.approx(1 + WERNER @ np.log2(WERNER))


def test_a_noisy_round_of_dejmps_against_its_density_matrix():
    probabilities, gate, readout = np.array([0.85, 0.02, 0.04, 0.09]), 0.03, 0.02
    circuit = QuantumCircuit(4)  # The pairs are (0, 1) and (2, 3).
    for alice, bob in ((0, 1), (2, 3)):
        circuit.h(alice)
        circuit.cx(alice, bob)
        circuit.append(
            pauli_error(zip("IXYZ", probabilities, strict=True)).to_quantumchannel(), [bob]
        )
        circuit.rx(np.pi / 2, alice)
        circuit.rx(-np.pi / 2, bob)
    misread = pauli_error([("X", readout), ("I", 1 - readout)]).to_quantumchannel()
    for side in (0, 1):
        circuit.cx(side, side + 2)
        circuit.append(depolarizing_error(16 / 15 * gate, 2).to_quantumchannel(), [side, side + 2])
        circuit.append(misread, [side + 2])
    agreeing = (np.eye(16) + Pauli("ZZII").to_matrix()) / 2
    kept = partial_trace(DensityMatrix(agreeing @ DensityMatrix(circuit).data), [2, 3]).data.real
    bell = np.array([1, 0, 0, 1]) / np.sqrt(2)
    expected = (kept.trace() / 2, bell @ kept @ bell / kept.trace())
    assert next(dejmps(probabilities, gate, readout)) == pytest.approx(expected)


def test_a_sweep_of_distillation_is_saved_resumed_and_plotted(tmp_path):
    options = {"distill": True, "min_confidence": [0, 0.9], "workers": 1, "progress": False}
    options |= {"max_errors": None, "codes": "fgg-gf4-1", "frames": 10, "noise": 0.05}
    qcc.sweep(**options, max_shots=64, path=tmp_path / "d.csv")
    resumed = qcc.sweep(**options, max_shots=320, path=tmp_path / "d.csv")
    for points in (qcc.sweep(**options, max_shots=320), qcc.load_sweep(tmp_path / "d.csv")):
        for a, b in zip(points, resumed, strict=True):
            assert (a.result.pair_yield, a.result.fidelity) == (
                b.result.pair_yield,
                b.result.fidelity,
            )
    assert resumed[0].result.pair_yield == 10 / 34 > resumed[1].result.pair_yield
    ax = qcc.plot_yields(resumed)
    assert sorted(ax.containers[0][0].get_ydata()) == sorted(p.result.pair_yield for p in resumed)


def test_a_saved_distillation_keeps_opening():
    points = qcc.load_sweep(Path(__file__).parent.parent / "data" / "sweep-v2-distillation.csv")
    found = [(point.result.pair_yield, point.result.fidelity) for point in points]
    assert found == [(0.25, 0.9609375), (0.234375, 1.0)]


def test_results_of_one_stream_add_up(five):
    channel = qcc.PauliChannel.depolarizing(0.05)
    a, b = (qcc.distill(five.stream(4), channel, 500, min_confidence=0.9, seed=s) for s in (1, 2))
    assert (a + b).pair_yield == pytest.approx((a.pair_yield + b.pair_yield) / 2)


def test_lost_qubits_count_in_the_fidelity_that_a_plot_starts_from(five):
    options = {"max_shots": 64, "workers": 1, "progress": False}
    points = qcc.sweep(five, 2, 0.01, erasure=0.2, distill=True, **options)
    label = qcc.plot_yields(points).get_legend().get_texts()[-1].get_text()
    assert label.endswith(f"{0.8 * 0.99 + 0.2 / 4:.3f}")


@pytest.mark.parametrize(
    ("engine", "frames", "limit"),
    [("stim", 100_000, "1,000,000"), ("aer", 1000, "10,000"), ("mps", 1000, "10,000")],
)
def test_both_sides_count_against_the_limits(five, monkeypatch, engine, frames, limit):
    # Nothing may be built first.
    monkeypatch.delattr("qiskit_qcc.circuits.assembly._receiver")
    stream, channel = five.stream(frames), depolarizing(0.01)
    message = f"both halves of each pair is limited to {limit}, and {2 * stream.num_qubits:,}"
    with pytest.raises(qcc.LimitError, match=message):
        qcc.distill(stream, channel, 1, engine=engine)
    with pytest.raises(qcc.LimitError, match=message):
        qcc.sweep(five, frames, 0.01, distill=True, engine=engine, workers=1, progress=False)
    if engine == "stim":
        with pytest.raises(qcc.LimitError, match=message):
            qcc.distillation_circuit(stream, channel)
