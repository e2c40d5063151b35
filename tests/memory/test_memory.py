"""The memory experiment: its distance, its circuits and its counts."""

import warnings

import numpy as np
import pytest
import sinter
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)
from reference import codes, commutation, least_undetectable, quiet_stream, surface_code

import qiskit_qcc as qcc
from qiskit_qcc.search.by_circuit import estimated_failures

pytestmark = [
    pytest.mark.filterwarnings("error::qiskit_qcc.ApproximationWarning"),
    pytest.mark.filterwarnings("ignore:the circuit distance"),
]
# A code with checks of weight 6, and a schedule whose distances were found by other means.
LIGHT = qcc.ConvolutionalCode(
    ["IXXIXIIIIIXIXX", "XXIXIXIIIXIX", "ZIZIZIIIIIIZZZ", "ZIIZIIZIIIIIIIIZZIIZ"], 5
)
LAYERS = [[4, 1, 6, 2, 0, 5], [1, 6, 4, 7, 5, 3], [4, 2, 0, 5, 3, 1], [3, 6, 1, 0, 2, 4]]
REPETITION = qcc.ConvolutionalCode(["ZZI", "IZZ"], 3).stream(1, tail_biting=True)


def ring(name, frames):
    return qcc.catalog.get(name).stream(frames, tail_biting=True)


def light(frames, rounds=3):
    stream = LIGHT.stream(frames, tail_biting=True)
    return qcc.MemoryExperiment(stream, rounds, schedule=qcc.Schedule(stream, LAYERS))


def by_brute_force(experiment, up_to):
    models = (experiment.to_stim(0.001, basis).detector_error_model() for basis in "ZX")
    return min(least_undetectable(model, up_to) for model in models)


def by_stim(experiment, events=6):
    options = {
        "dont_explore_detection_event_sets_with_size_above": events,
        "dont_explore_edges_with_degree_above": events,
        "dont_explore_edges_increasing_symptom_degree": False,
    }
    circuits = (experiment.to_stim(0.001, basis) for basis in "ZX")
    return min(len(each.search_for_undetectable_logical_errors(**options)) for each in circuits)


def shuffled(stream, seed, flags):
    """One family after another, each in a random order, or None if that does not measure."""
    rng, layers, start = np.random.default_rng(seed), [], 0
    for row in qcc.find_schedule(stream).layers:
        order = rng.permutation(len(row)) if stream.code.is_css else np.arange(len(row))
        layers.append(start + 2 * order)
        start += 2 * len(row)
    return qcc.Schedule(stream, layers, [flags and len(row) > 2 for row in layers])


@settings(max_examples=10)
@given(codes(max_n=3, max_gates=5), st.booleans(), st.booleans())
def test_the_distance_of_any_code_is_that_of_brute_force(code, is_ring, flags):
    try:
        stream = quiet_stream(code, 4, tail_biting=is_ring)
    except qcc.QCCError:  # Not every length closes into a ring.
        assume(False)
    experiment = qcc.MemoryExperiment(stream, 2, flags)
    assert min(experiment.circuit_distance(), 3) == by_brute_force(experiment, 2)


@pytest.mark.parametrize(("name", "frames"), [("fgg-css-2", 6), ("fgg-gf4-1", 4), ("ot-5-1-2", 3)])
@pytest.mark.parametrize("flags", [False, True])
def test_the_distance_of_any_order_is_that_of_brute_force(name, frames, flags):
    for seed in range(3 if "css" in name else 1):
        stream = ring(name, frames)
        experiment = qcc.MemoryExperiment(stream, 2, schedule=shuffled(stream, seed, flags))
        assert experiment.circuit_distance() == by_brute_force(experiment, 2)


@pytest.mark.slow
def test_hooks_reach_around_a_short_ring():
    with pytest.warns(UserWarning, match="circuit distance is 4, below the code's.*flags=True"):
        short = light(16, rounds=1)
    assert short.circuit_distance() == by_stim(short) == 4
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert [light(frames).circuit_distance() for frames in (19, 24, 500)] == [5, 5, 5]


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_the_distance_of_any_order_is_that_of_stims_search(seed):
    stream = ring("light-5-1", 16)
    experiment = qcc.MemoryExperiment(stream, 1, schedule=shuffled(stream, seed, flags=False))
    assert experiment.circuit_distance() == by_stim(experiment)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("size", "order"), [(6, (0, 2, 1, 3)), (7, (0, 1, 2, 3)), (7, (0, 3, 1, 2))]
)
def test_large_distances_are_those_of_stims_shortest_cycle(size, order):
    # The checks go one after another in harmless orders, but for two neighbours.
    patch, layers = surface_code(size).stream(1, tail_biting=True), []
    for row, generator in enumerate(patch.code.generators):
        own = (0, 1, 2, 3) if "X" in generator else (0, 2, 1, 3)
        is_full = generator.count("I") == size**2 - 4
        own = order if is_full and row // 2 == size else own if is_full else (0, 1)
        layers.append([4 * row + layer for layer in own])
    experiment = qcc.MemoryExperiment(patch, 2, schedule=qcc.Schedule(patch, layers))
    cycles = (experiment.to_stim(0.001, basis).shortest_graphlike_error() for basis in "ZX")
    assert size - 2 <= experiment.circuit_distance() == min(map(len, cycles))


@pytest.mark.parametrize("is_ring", [True, False])
@pytest.mark.slow
def test_the_smallest_css_code_needs_no_flags(is_ring):
    stream = qcc.catalog.get("fgg-css-2").stream(12 if is_ring else 4, tail_biting=is_ring)
    experiment = qcc.MemoryExperiment(stream, 2)
    assert experiment.circuit_distance() == by_brute_force(experiment, 2) == 3
    assert experiment.num_qubits == stream.num_qubits + stream.num_stabilizers


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", [name for name in qcc.catalog.names() if 1 < qcc.catalog.entry(name)["n"] < 20]
)
def test_with_flags_every_catalog_code_reaches_three_if_its_own_distance_does(name):
    code = qcc.catalog.get(name)
    stream = code.stream(12, tail_biting=True) if code.m > 6 else code.stream(2)
    experiment = qcc.MemoryExperiment(stream, 2, flags=True)
    assert by_brute_force(experiment, 2) == min(code.free_distance(), 3)


def test_the_uniform_model_is_as_stated():
    schedule = qcc.Schedule(REPETITION, [[0, 2], [0, 1]])
    found = qcc.MemoryExperiment(REPETITION, 2, schedule=schedule).to_stim(0.01)
    gates = """
        R 3 4
        X_ERROR(0.01) 3 4
        CX 0 3 1 4
        DEPOLARIZE2(0.01) 0 3 1 4
        DEPOLARIZE1(0.01) 2
        CX 2 4
        DEPOLARIZE2(0.01) 2 4
        DEPOLARIZE1(0.01) 0 1 3
        CX 1 3
        DEPOLARIZE2(0.01) 1 3
        DEPOLARIZE1(0.01) 0 2
        M(0.01) 3 4
    """
    (logical,) = np.flatnonzero(qcc.MemoryExperiment(REPETITION, 2).logical_operators().z)
    wanted = stim.Circuit(f"""
        R 0 1 2
        X_ERROR(0.01) 0 1 2
        {gates}
        DETECTOR rec[-2]
        DETECTOR rec[-1]
        DEPOLARIZE1(0.01) 0 1 2 0 1 2
        {gates}
        DETECTOR rec[-2] rec[-4]
        DETECTOR rec[-1] rec[-3]
        M(0.01) 0 1 2
        DETECTOR rec[-5] rec[-3] rec[-2]
        DETECTOR rec[-4] rec[-2] rec[-1]
        OBSERVABLE_INCLUDE(0) rec[{logical - 3}]
    """)
    ours, theirs = (
        {str(line.targets_copy()): line.args_copy()[0] for line in model if line.type == "error"}
        for model in (each.detector_error_model().flattened() for each in (found, wanted))
    )
    assert ours == pytest.approx(theirs)
    assert found.num_ticks == 2 * (3 + 2)
    assert {place[2] for place in found.get_detector_coordinates().values()} == {0, 1, 2}
    assert len(found.get_final_qubit_coordinates()) == 5


def own_model(waiting="id"):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.01, 2), "cx")
    model.add_all_qubit_quantum_error(
        pauli_error([("Z", 0.004), ("X", 0.001), ("I", 0.995)]), waiting
    )
    model.add_all_qubit_quantum_error(pauli_error([("X", 0.02), ("I", 0.98)]), "reset")
    model.add_all_qubit_readout_error(ReadoutError([[0.99, 0.01], [0.01, 0.99]]))
    model.add_readout_error(ReadoutError([[0.8, 0.2], [0.2, 0.8]]), [16], warnings=False)
    return model


def assert_same_events(stim_circuit, aer_circuit, **options):
    """Each detector and observable fires as often on Aer as on Stim."""
    job = AerSimulator(method="stabilizer", **options).run(
        aer_circuit, shots=1500, memory=True, seed_simulator=1
    )
    bits = (
        np.array([list(shot.replace(" ", "")[::-1]) for shot in job.result().get_memory()]) == "1"
    )
    on_aer = stim_circuit.compile_m2d_converter().convert(
        measurements=bits, append_observables=True
    )
    p = (
        stim_circuit.compile_detector_sampler(seed=1)
        .sample(50_000, append_observables=True)
        .mean(0)
    )
    assert p.min() > 0
    assert (abs(on_aer.mean(axis=0) - p) < 4.5 * np.sqrt(p * (1 - p) / 1500)).all()


@pytest.mark.slow
@pytest.mark.parametrize("basis", ["Z", "X"])
def test_aer_with_the_users_model_agrees_with_stim(basis):
    experiment = qcc.MemoryExperiment(ring("fgg-css-2", 5), 3)
    stim_circuit = experiment.to_stim(own_model(), basis)
    assert_same_events(stim_circuit, experiment.circuit(basis), noise_model=own_model())
    assert experiment.to_stim(own_model("delay"), basis) == stim_circuit


@pytest.mark.slow
def test_inline_noise_agrees_with_stim_for_a_signed_code_with_flags():
    stream = qcc.ConvolutionalCode(["-XXX|XZY", "ZZZ|ZYX"]).stream(4, tail_biting=True)
    experiment = qcc.MemoryExperiment(stream, 1, flags=True)
    circuit = experiment.circuit("X", noise=own_model())
    assert_same_events(experiment.to_stim(own_model(), "X"), circuit)
    assert [register.name for register in circuit.cregs] == [
        "before",
        "round0",
        "round1",
        "round2",
        "after",
    ]
    assert circuit.num_qubits == experiment.num_qubits == 12 + 8 + experiment.schedule.num_flags


def test_the_signs_of_the_checks_bring_no_noise():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.02, 1), "h")
    plain, signed = (
        qcc.MemoryExperiment(qcc.ConvolutionalCode(rows, 4).stream(1), 2).to_stim(model)
        for rows in (["XXXX", "ZZZZ"], ["-XXXX", "-ZZZZ"])
    )
    assert plain == signed


def test_both_engines_count_alike():
    experiment = qcc.MemoryExperiment(ring("fgg-css-2", 5), 2)
    aer = experiment.simulate(0.004, 500, seed=1, engine="aer")
    low, high = aer.failure_interval(0.9999)
    assert low < experiment.simulate(0.004, 4000, seed=1).failures_per_round < high < 2.2 * low


def test_the_counts_are_those_of_decoding_the_stim_circuit(five):
    experiment = qcc.MemoryExperiment(five.stream(4, tail_biting=True), 2, flags=True)
    result, wrong = experiment.simulate(0.003, 4000, seed=1), []
    for basis in "ZX":
        circuit = experiment.to_stim(0.003, basis)
        sampler = circuit.compile_detector_sampler(seed=2)
        events, flips = sampler.sample(4000, separate_observables=True)
        decoder = qcc.DetectorDecoder(circuit.detector_error_model(), method="pruned")
        wrong.append(decoder.predict_batch(events) != flips)
    failures = np.any(wrong, axis=2).sum()
    assert result.failures_per_round == pytest.approx(failures / 4000 / 4 / 2, rel=0.2)
    assert result.hits_per_failure == pytest.approx(np.sum(wrong) / failures, rel=0.15)
    assert result == experiment.simulate(0.003, 4000, seed=1, threads=1)
    assert (result + result).failures_per_round == result.failures_per_round
    assert result.has_perfect_ends
    assert "between two perfect rounds" in repr(result)


def test_each_basis_counts_its_own_errors():
    result = qcc.MemoryExperiment(REPETITION, 3).simulate(0.003, 3000, seed=1)
    # The repetition code corrects bit flips alone.
    assert result.z_failures < 15 < 150 < result.x_failures
    assert not result.has_perfect_ends
    assert qcc.MemoryExperiment(REPETITION, 3).simulate(0, 10).failures == 0


def test_single_faults_do_no_harm_at_distance_three():
    model = qcc.MemoryExperiment(ring("fgg-css-2", 12), 2).to_stim(1e-5).detector_error_model()
    lines = [line for line in model.flattened() if line.type == "error"]
    events, flips = np.zeros((len(lines), model.num_detectors)), np.zeros((len(lines), 12))
    for row, line in enumerate(lines):
        for target in line.targets_copy():
            (events if target.is_relative_detector_id() else flips)[row, target.val] = 1
    assert np.array_equal(qcc.DetectorDecoder(model, method="pruned").predict_batch(events), flips)


@pytest.mark.slow
def test_the_decoder_uses_the_correlation_of_x_and_z_errors():
    circuit, own = light(19).to_stim(0.002), stim.Circuit()
    for step in circuit.flattened():
        if step.name != "DETECTOR" or step.gate_args_copy()[1] >= 7:  # The Z checks.
            own.append(step)
    bits, failures = circuit.compile_sampler(seed=1).sample(1500), []
    for each in (circuit, own):
        converter = each.compile_m2d_converter()
        events, flips = converter.convert(measurements=bits, separate_observables=True)
        decoder = qcc.DetectorDecoder(each.detector_error_model(), method="pruned")
        failures.append((decoder.predict_batch(events) != flips).any(axis=1).sum())
    assert 2 * failures[0] < failures[1]
    # The estimate that judges codes is an upper bound for the decoder without the correlation.
    estimate = estimated_failures(light(40).schedule.parts, 6, 1e10) * 2**3
    assert 1 < estimate / (2 * failures[1] / 1500 / 19 / 3) < 4


@pytest.mark.slow
@settings(max_examples=10)
@given(codes(max_n=4, max_gates=6), st.integers(1, 5))
def test_the_logical_operators_pair_off_and_are_no_heavier_than_the_encoders(code, frames):
    stream = quiet_stream(code, frames)
    x, z = map(qcc.MemoryExperiment(stream, 1).logical_operators, "XZ")
    both = np.vstack([each.x ^ 3 * each.z for each in (x, z)])
    assert not commutation(stream.check_matrix, both).any()
    clashes = [[a.anticommutes(b) for b in x + z] for a in x + z]
    assert np.array_equal(clashes, np.roll(np.eye(2 * len(x)), len(x), axis=1))
    encoder = quiet_stream(code, frames, encoder="css" if code.is_css else "auto")
    own = encoder.logical_x + encoder.logical_z
    assert np.count_nonzero(both) <= np.count_nonzero(own.x | own.z)


def test_the_light_code_has_logical_operators_of_least_weight():
    x, z = map(light(24).logical_operators, "XZ")
    assert (set(x.x.sum(axis=1)), set(z.z.sum(axis=1)), x.z.any(), z.x.any()) == ({5}, {5}, 0, 0)


@pytest.mark.slow
def test_sinter_takes_the_circuit_as_it_is():
    experiment = qcc.MemoryExperiment(ring("fgg-css-2", 12), 3)
    (stats,) = sinter.collect(
        num_workers=1,
        tasks=[sinter.Task(circuit=experiment.to_stim(0.002))],
        decoders=["qcc-memory"],
        custom_decoders=qcc.sinter_decoders(),
        max_shots=4000,
    )
    assert stats.errors == pytest.approx(experiment.simulate(0.002, 4000, 1).z_failures, rel=0.35)


def test_noise_that_stim_lacks_or_that_finds_no_place_is_named():
    experiment = qcc.MemoryExperiment(REPETITION, 2)
    for add, message in (
        (lambda m: m.add_all_qubit_quantum_error(amplitude_damping_error(0.1), "id"), "twirled"),
        (lambda m: m.add_readout_error(ReadoutError([[1, 0], [0.1, 0.9]]), [3]), "averaged"),
        (lambda m: m.add_quantum_error(depolarizing_error(0.1, 1), "id", [99]), "never act"),
    ):
        add(model := NoiseModel())
        with pytest.warns(qcc.ApproximationWarning, match=message):
            experiment.simulate(model, 1)


def test_mistakes_are_named(five):
    experiment = qcc.MemoryExperiment(REPETITION, 2)
    for call, message in (
        (lambda: qcc.MemoryExperiment(five, 3), "expected a Stream"),
        (lambda: qcc.MemoryExperiment(REPETITION, 0), "rounds must be at least 1"),
        (lambda: qcc.MemoryExperiment(five.stream(1000), 100), "gates in all rounds is limited"),
        (lambda: qcc.MemoryExperiment(five.stream(1), 1, schedule=experiment.schedule), "belongs"),
        (lambda: qcc.MemoryExperiment(REPETITION, 1, True, schedule=experiment.schedule), "own fl"),
        (lambda: experiment.simulate(qcc.PauliChannel.depolarizing(0.1)), "one probability"),
        (lambda: experiment.simulate(0.7), "at most 0.5"),
        (lambda: experiment.simulate(0.1, engine="mps"), "engine must be"),
        (lambda: experiment.to_stim(0.1, "Y"), "basis must be"),
        (lambda: experiment.simulate(0, 1) + light(19).simulate(0, 1), "cannot be added"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            call()
