"""Confidence, the choice of an encoder, and circuits as an experimenter would run them."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Delay
from qiskit.circuit.library import RZGate
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit.providers import BackendV2
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import average_gate_fidelity
from qiskit.transpiler import CouplingMap
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeKingston
from reference import agree, all_errors, commutation, effect, likelihoods

import qiskit_qcc as qcc
from qiskit_qcc.simulation.result import rates_by_qubit

CHANNEL = qcc.PauliChannel.depolarizing(0.04)


@pytest.fixture(scope="module")
def kingston():
    return FakeKingston()


@pytest.mark.filterwarnings("ignore::qiskit_qcc.ApproximationWarning")
def test_intervals_hold_the_true_rate_even_if_all_draws_happen_to_agree(five):
    target = GenericBackendV2(12, noise_info=False, seed=1).target
    truth = qcc.simulate(five.stream(2), CHANNEL, 100_000, engine="stim", seed=1).qubit_error_rate
    sampler, rates = SamplerV2(options={"backend_options": {"method": "stabilizer"}}), []
    for seed, draws in ((0, 10), (1, 10), (2, 10), (3, 1)):
        experiment = qcc.LinkExperiment(
            five.stream(2), target, channel=CHANNEL, draws=draws, seed=seed
        )
        result = experiment.analyze(sampler.run(experiment.circuits, shots=50).result())
        rates.append(result.qubit_error_rate)
        for each, rate in ((result, truth), (result.bare, 0.04)):
            assert each.qubit_error_interval()[1] > rate
            assert (rates_by_qubit(each)[2] > rate).all()
    assert min(rates) == 0


@pytest.mark.filterwarnings("ignore::qiskit_qcc.ApproximationWarning")
def test_the_word_error_rate_of_several_qubits_is_given_as_a_bound(five):
    target = GenericBackendV2(22, noise_info=False, seed=1).target
    channel = qcc.PauliChannel.depolarizing(0.3)
    bare = qcc.LinkExperiment(five.stream(4), target, channel=channel).simulate(3000, seed=1).bare
    low, high = bare.word_error_interval()
    assert low < 1 - 0.7**4 < bare.word_error_rate <= high
    assert "word error rate at most" in repr(bare)


def test_a_stream_may_fill_a_whole_line(five):
    backend = GenericBackendV2(32, coupling_map=CouplingMap.from_line(32), seed=1)
    assert qcc.LinkExperiment(five.stream(6), backend).qubits in ([*range(32)], [*range(32)][::-1])


def test_a_store_makes_its_bit_cost_another_broadcast():
    circuit = QuantumCircuit(1, 2)
    for _ in range(2500):
        circuit.store(circuit.clbits[0], circuit.clbits[1])
        with circuit.if_test((0, 1)):
            circuit.x(0)
    assert "2,500 single bits" in qcc.broken_rules(circuit)[0]


def test_confidence_against_brute_force(five):
    stream, errors, channel = five.stream(1), all_errors(7), qcc.PauliChannel(0.06, 0.02, 0.1)
    index = (
        4 * (commutation(stream.check_matrix, errors) @ 2 ** np.arange(6))
        + effect(stream, errors)[:, 0]
    )
    joint = np.bincount(index, likelihoods(errors, channel.probabilities)).reshape(-1, 4)
    kept = joint[joint.max(axis=1) >= 0.8 * joint.sum(axis=1)]
    faint = qcc.uniform_noise_model(1e-9, 0)  # It makes the detector error model the judge.
    for noise in (None, faint):
        options = {"engine": "stim", "decoder": "bcjr", "noise_model": noise, "seed": 1}
        result = qcc.simulate(stream, channel, 100_000, min_confidence=0.8, **options)
        assert result.kept == pytest.approx(kept.sum(), abs=0.02 if noise else 0.006)
        assert result.qubit_error_rate == pytest.approx(
            1 - kept.max(axis=1).sum() / kept.sum(), rel=0.1
        )


def test_the_share_kept_does_not_fall_with_the_length(five):
    short, long = (
        qcc.simulate(
            five.stream(frames),
            CHANNEL,
            100_000 // frames,
            engine="stim",
            min_confidence=0.9,
            seed=1,
        )
        for frames in (10, 1000)
    )
    assert 0.8 < long.kept == pytest.approx(short.kept, abs=0.02)
    assert long.qubit_error_interval()[1] < 0.1 * long.kept
    assert (long + long).kept == long.kept


@pytest.mark.slow
def test_most_qubits_are_kept_with_far_fewer_errors_than_bare_ones(five, kingston):
    experiment = qcc.LinkExperiment(five.stream(20), kingston, channel=CHANNEL, draws=1)
    result = experiment.simulate(2000, seed=1, min_confidence=0.85)
    assert result.kept > 0.8
    assert result.qubit_error_rate < 0.65 * result.bare.qubit_error_rate
    assert result.bare.kept == 1


def test_the_choice_depends_on_neither_the_basis_nor_the_data(five, kingston):
    experiment = qcc.LinkExperiment(five.stream(2), kingston)
    rng = np.random.default_rng(1)
    checks = rng.random((200, 10)) < 0.1

    def kept(checked_in):
        pubs = []
        for i, circuit in enumerate(experiment.circuits):
            bits = {"data": rng.random((200, 2)) < 0.5}
            if i < 6:
                bits["checks"] = checks & (i == checked_in)
            arrays = {name: BitArray.from_bool_array(value) for name, value in bits.items()}
            pubs.append(SamplerPubResult(DataBin(**arrays), {"circuit_metadata": circuit.metadata}))
        return experiment.analyze(pubs, min_confidence=0.9).kept_qubits.tolist()

    assert all(kept(circuit) == kept(0) for circuit in range(1, 6))
    assert 1000 < min(kept(0)) <= max(kept(0)) < 1200


def test_confidence_needs_exact_posteriors(five, kingston):
    with pytest.raises(qcc.QCCError, match="feed_forward=False"):
        qcc.LinkExperiment(five.stream(1), kingston, True).simulate(5, min_confidence=0.9)
    experiment = qcc.LinkExperiment(five.stream(1), kingston)
    with pytest.raises(qcc.QCCError, match="method='bcjr'"):
        experiment.simulate(5, min_confidence=0.9, method="viterbi")
    with pytest.raises(qcc.QCCError, match="min_confidence must be"):
        experiment.simulate(5, min_confidence=90)


def test_the_chosen_encoder_is_as_short_as_the_default_and_has_fewer_errors(five, kingston):
    channel = qcc.PauliChannel.depolarizing(0.06)
    chosen = qcc.LinkExperiment(five.stream(6), kingston, channel=channel, draws=1).stream
    default = five.stream(6, connectivity="line")
    assert chosen == five.stream(6, connectivity="line", variant=chosen.variant) != default
    assert chosen.necklace.gates_per_frame == default.necklace.gates_per_frame
    assert chosen.stabilizers == default.stabilizers
    options = {
        "noise_model": qcc.uniform_noise_model(0.003, 0.01),
        "receiver": "unencode",
        "seed": 1,
    }
    ours, usual = (
        qcc.simulate(s, channel, 100_000, engine="stim", **options) for s in (chosen, default)
    )
    assert ours.qubit_error_interval()[1] < usual.qubit_error_interval()[0]
    assert qcc.LinkExperiment(default, kingston).stream.data_qubits == default.data_qubits
    assert qcc.LinkExperiment(chosen, kingston).stream == chosen


def with_detuning(circuit, radians_per_tick):
    """Each delay turns its qubit about Z, as slow drift of its frequency does."""
    turned = circuit.copy_empty_like()
    for step in circuit.data:
        is_delay = isinstance(step.operation, Delay)
        turned.append(
            RZGate(radians_per_tick * step.params[0]) if is_delay else step.operation,
            step.qubits,
            step.clbits,
        )
    return turned


@pytest.mark.parametrize("options", [{"delay": 5e-6}, {"feed_forward": True}], ids=str)
def test_decoupling_undoes_a_drift_and_its_pulses_have_noise(five, kingston, options):
    with_echo, without = (
        qcc.LinkExperiment(five.stream(1), kingston, decoupling=on, **options)
        for on in (True, False)
    )
    rates = []
    for experiment in (with_echo, without):
        circuits = [with_detuning(circuit, 0.002) for circuit in experiment.circuits]
        rates.append(
            experiment.analyze(SamplerV2(seed=1).run(circuits, shots=100).result()).qubit_error_rate
        )
        assert qcc.broken_rules(experiment.circuits, kingston) == []
    assert rates[0] < 0.03 < 0.2 < rates[1]
    pulses = [sum(line.name == "X" for line in each.to_stim()) for each in (with_echo, without)]
    faults = [
        sum(line.name.startswith(("PAULI", "DEPOL")) for line in each.to_stim())
        for each in (with_echo, without)
    ]
    assert 0 < pulses[0] - pulses[1] < faults[0] - faults[1]


def test_decoupling_takes_no_extra_time(five, kingston):
    with_echo, without = (
        qcc.LinkExperiment(five.stream(1), kingston, delay=5e-6, decoupling=on).circuits[0]
        for on in (True, False)
    )
    assert with_echo.estimate_duration(kingston.target, "dt") == without.estimate_duration(
        kingston.target, "dt"
    )


@pytest.mark.slow
def test_a_real_device_gets_its_mid_circuit_measurement(five, kingston):
    class Remote(BackendV2):
        target, max_circuits, run = kingston.target, None, None
        _default_options = classmethod(lambda cls: None)

    def counts(backend, **options):
        operations = qcc.LinkExperiment(five.stream(1), backend, **options).circuits[0].count_ops()
        return operations.get("measure_2", 0), operations["measure"]

    assert counts(Remote(), feed_forward=True) == counts(Remote(), receiver="ancilla") == (6, 1)
    assert counts(Remote()) == counts(kingston, feed_forward=True) == (0, 7)
    experiment = qcc.LinkExperiment(five.stream(1), kingston, True, mid_circuit_measure=True)
    assert qcc.broken_rules(experiment.circuits, kingston) == []
    errors = {line.gate_args_copy()[0] for line in experiment.to_stim() if line.name == "M"}
    ancilla = experiment.qubits[0 if experiment.stream.data_qubits != [0] else 1]
    assert any(np.isclose(kingston.target["measure_2"][ancilla,].error, error) for error in errors)
    assert agree(
        experiment.simulate(600, engine="aer", seed=1), experiment.simulate(20_000, seed=1)
    )


@pytest.mark.filterwarnings("ignore::qiskit_qcc.ApproximationWarning")
def test_a_reset_fails_as_often_as_a_readout(kingston):
    error = qcc.pauli_noise_model(kingston)._local_quantum_errors["reset"][3,]
    assert 1.5 * (1 - average_gate_fidelity(error)) == pytest.approx(
        kingston.target["measure"][3,].error
    )
