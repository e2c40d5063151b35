"""Memories and encoded circuits on backends."""

import json
import math
import warnings
from pathlib import Path

import numpy as np
import pytest
import rustworkx as rx
import stim
from block_codes import css_matrices
from clifford_circuits import random_circuit
from density import Exact, assert_fits
from herons import heron
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.providers import QubitProperties
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import CouplingMap, InstructionProperties
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import Sampler, fake_provider
from qiskit_ibm_runtime.utils import validations

import qiskit_qcc as qcc

pytestmark = [
    pytest.mark.filterwarnings("ignore:the circuit distance"),
    pytest.mark.filterwarnings("ignore:Properties of fake"),
]
routed = pytest.mark.filterwarnings("ignore:no placement")
SURFACE = qcc.catalog.get("surface-3").block()


def repetition(distance):
    return qcc.ConvolutionalCode(["I" * i + "ZZ" for i in range(distance - 1)], distance).block()


def generic(size, coupling=None, **options):
    return GenericBackendV2(size, coupling_map=coupling, seed=1, **options)


def as_stim(circuit, after=lambda step, qubits: ""):
    """Read off the gates that the backend would get, without the package."""
    lines = []
    for step in circuit.data:
        qubits = " ".join(str(circuit.find_bit(qubit).index) for qubit in step.qubits)
        if step.name in ("rz", "u1"):
            name = ("I", "S", "Z", "S_DAG")[round(2 * step.params[0] / math.pi) % 4]
        else:
            names = {"sx": "SQRT_X", "u2": "SQRT_X", "u3": "X", "reset": "R", "delay": "I"}
            name = names.get(step.name, "M" if step.clbits else step.name.upper())
        if name == "ECR":
            a, b = qubits.split()
            lines += [f"S {a}", f"SQRT_X {b}", f"CX {qubits}", f"X {a}"]
        elif name != "BARRIER":
            lines += [f"{name} {qubits}", after(step, qubits)]
    return stim.Circuit("\n".join(lines))


def run(circuits, shots, **options):
    """A Sampler's result, from Stim."""
    pubs = []
    for seed, circuit in enumerate(circuits):
        bits = as_stim(circuit, **options).compile_sampler(seed=seed).sample(shots)
        data = DataBin(record=BitArray.from_bool_array(bits, order="little"))
        pubs.append(SamplerPubResult(data, {"circuit_metadata": circuit.metadata}))
    return PrimitiveResult(pubs)


def check_accepted(circuits, backend):
    target = getattr(backend, "target", backend)
    assert qcc.broken_rules(circuits, backend, shots=1000) == []
    validations.validate_isa_circuits(circuits, target)
    validations.validate_classical_registers([SamplerPub(circuit) for circuit in circuits])


def check_memory(stream, backend, rounds=3, **options):
    experiment = qcc.MemoryExperiment(stream, rounds, backend=backend, **options)
    check_accepted(experiment.circuits, backend)
    result = experiment.analyze(run(experiment.circuits, 20))
    assert (result.shots, result.failures, result.bare.failures) == (40, 0, 0)
    assert len(result.detectors.fired) and not result.detectors.fired.any()
    return experiment


def fake_backends():
    names = [n for n in dir(fake_provider) if n.startswith("Fake") and "Provider" not in n]
    quick = ("FakeBoston", "FakeBerlin", "FakeManilaV2", "FakeSherbrooke", "FakeJohannesburgV2")
    return [pytest.param(n, marks=[pytest.mark.slow] * (n not in quick)) for n in names]


@routed
@pytest.mark.filterwarnings("ignore::qiskit_qcc.ApproximationWarning")
@pytest.mark.parametrize("name", fake_backends())
def test_every_fake_backend_accepts_the_circuits(name):
    backend = getattr(fake_provider, name)()
    try:
        check_memory(repetition(3), backend)
        if backend.num_qubits > 20:
            check_memory(SURFACE, backend, rounds=2)
    except qcc.BackendError as error:
        # It is too small, or too few of its couplers work.
        graph, target = rx.PyGraph(), backend.target
        graph.add_nodes_from(range(backend.num_qubits))
        for gate in {"cx", "cz", "ecr"} & set(target.operation_names):
            pairs = [pair for pair, own in target[gate].items() if (own.error or 0) < 0.5]
            graph.add_edges_from_no_data(pairs)
        needed = 17 if "17" in str(error) else 5
        assert max(map(len, rx.connected_components(graph))) < needed


@routed
@pytest.mark.slow
@settings(max_examples=8, phases=[Phase.generate])
@given(css_matrices(most=3), st.integers(1, 4), st.booleans(), st.booleans(), st.booleans())
def test_any_css_code_runs_on_any_coupling_map(matrices, rounds, resets, flags, is_grid):
    backend = generic(49, CouplingMap.from_grid(7, 7) if is_grid else None)
    block = qcc.ConvolutionalCode.from_css(*matrices).block()
    experiment = check_memory(block, backend, rounds, resets=resets, flags=flags)
    assert ("reset" in experiment.circuits[0].count_ops()) == (resets and rounds > 1)


@pytest.mark.parametrize("name", ["FakeBerlin", "FakeNighthawk"])
def test_the_surface_code_needs_no_swaps_on_a_square_lattice(name):
    experiment = check_memory(SURFACE, getattr(fake_provider, name)())
    assert experiment.circuits[0].count_ops()["cz"] == 3 * 24
    assert experiment.circuit_distance() == 3


@pytest.mark.slow
def test_a_ring_needs_no_swaps_where_all_qubits_are_coupled():
    backend, ring = generic(100), qcc.catalog.get("fgg-css-2").stream(12, tail_biting=True)
    experiment = check_memory(ring, backend, rounds=2)
    gates = [step for step in experiment.circuits[0].data if step.name == "cx"]
    assert len(gates) == 2 * 12 * 12
    errors = backend.target["cx"]
    index = experiment.circuits[0].find_bit
    used = [errors[tuple(index(qubit).index for qubit in step.qubits)].error for step in gates]
    assert np.mean(used) < 0.7 * np.mean([own.error for own in errors.values()])


@pytest.mark.slow
def test_routing_is_announced_and_repeated():
    backend, counts = generic(20, CouplingMap.from_line(20)), []
    for rounds in (2, 20):
        with pytest.warns(UserWarning, match="Routing added") as caught:
            experiment = check_memory(SURFACE, backend, rounds)
        counts.append(experiment.circuits[0].count_ops()["cx"])
        assert f"added {counts[-1] - 24 * rounds:,} two-qubit gates" in str(caught[0].message)
    assert counts[1] == 10 * counts[0]


def test_the_best_place_is_taken_and_dead_parts_are_avoided():
    backend = generic(36, CouplingMap.from_grid(6, 6), basis_gates=["rz", "sx", "x", "cz"])
    target, first = backend.target, qcc.MemoryExperiment(SURFACE, 2, backend=backend).qubits
    ancilla = first[9]
    target.update_instruction_properties("measure", (ancilla,), InstructionProperties(1e-6, 0.3))
    assert ancilla not in qcc.MemoryExperiment(SURFACE, 2, backend=target).qubits[9:]
    for pair in [pair for pair in target["cz"] if 0 in pair or 1 in pair]:
        target.update_instruction_properties("cz", pair, InstructionProperties(1e-7, 1.0))
    assert {0, 1}.isdisjoint(check_memory(SURFACE, target).qubits)


def test_the_prediction_is_that_of_a_circuit_written_out():
    gate, flip, t1, seconds = 0.02, 0.03, 20e-6, 1e-6
    target = generic(3, CouplingMap.from_line(3), basis_gates=["rz", "sx", "x", "cx"]).target
    target.qubit_properties = [QubitProperties(t1, t1)] * 3
    for name in ("rz", "sx", "x", "cx", "measure"):
        known = {"cx": (0, gate), "measure": (seconds, flip)}.get(name, (0, 0))
        for qubits in target[name]:
            target.update_instruction_properties(name, qubits, InstructionProperties(*known))
    experiment = qcc.MemoryExperiment(repetition(2), 3, backend=target, decoupling=False)
    decay = -math.expm1(-seconds / t1) / 4
    gates = f"CX 0 1\nDEPOLARIZE2({1.25 * gate}) 0 1\nCX 2 1\nDEPOLARIZE2({1.25 * gate}) 2 1"
    idle = f"PAULI_CHANNEL_1({decay}, {decay}, {decay}) 0 2"
    # Without resets, a detector compares results that are two rounds apart.
    written = stim.Circuit(f"""
        {gates}\n M({flip}) 1\n {idle}\n DETECTOR rec[-1]
        {gates}\n M({flip}) 1\n {idle}\n DETECTOR rec[-1]
        {gates}\n M({flip}) 1 0 2\n DETECTOR rec[-3] rec[-5]
        DETECTOR rec[-1] rec[-2] rec[-3] rec[-4]
    """)
    expected = written.compile_detector_sampler(seed=1).sample(400_000).mean(axis=0)
    result = experiment.simulate(shots=100_000, seed=1)
    own = result.detectors.bases == "Z"
    assert result.detectors.predicted[own] == pytest.approx(expected, abs=0.002)
    assert result.detectors.measured[own] == pytest.approx(expected, abs=0.005)
    # A bare qubit idles during two readouts, and is then read itself.
    relaxed = -math.expm1(-2 * seconds / t1) / 2
    bare = relaxed * (1 - flip) + flip * (1 - relaxed)
    assert result.bare.z_failures / 100_000 == pytest.approx(bare, abs=0.003)


@pytest.mark.slow
@pytest.mark.parametrize("resets", [False, pytest.param(True, marks=pytest.mark.slow)])
def test_the_prediction_agrees_with_the_runtimes_local_mode(resets):
    backend = fake_provider.FakeManilaV2()
    experiment = qcc.MemoryExperiment(repetition(3), 2, backend=backend, resets=resets)
    sampler = Sampler(backend)
    sampler.options.simulator.seed_simulator = 1
    measured = experiment.analyze(sampler.run(experiment.circuits, shots=1500).result())
    predicted = experiment.simulate(shots=30_000, seed=1)
    # Aer's model has no error on a reset, and its relaxation is not twirled.
    for own, expected in ((measured, predicted), (measured.bare, predicted.bare)):
        assert own.failures_per_round == pytest.approx(expected.failures_per_round, rel=0.2)
    rates = measured.detectors
    assert rates.measured.mean() == pytest.approx(
        rates.predicted.mean(), rel=0.35 if resets else 0.2
    )


def test_half_of_the_shots_keep_logical_one():
    circuits = qcc.MemoryExperiment(repetition(3), 2, backend=generic(5)).circuits
    ones = [pub.data.record.bitcount().mean() for pub in run(circuits, 5)]
    assert (ones[0], ones[1], ones[4:]) == (0, 3, [0, 1, 0, 1])


def test_idle_qubits_get_decoupling_and_ancillas_the_short_readout():
    def counts(**options):
        return check_memory(repetition(3), heron(), **options).circuits[0].count_ops()

    assert "x" not in counts(decoupling=False) and counts()["x"] >= 2 * 3 * 2
    assert "measure_2" not in counts()
    short = counts(mid_circuit_measure=True)
    assert (short["measure_2"], short["measure"]) == (4, 5)


def test_a_bad_qubit_shows_in_the_detectors():
    experiment = qcc.MemoryExperiment(
        SURFACE, 3, backend=fake_provider.FakeNighthawk(), noise_scale=0.1
    )
    bad = str(experiment.qubits[12])
    noise = lambda step, qubits: f"X_ERROR(0.2) {bad}" * (qubits == bad and step.name == "measure")  # noqa: E731
    result = experiment.analyze(run(experiment.circuits, 200, after=noise))
    rates = result.detectors
    assert set(rates.qubits[rates.measured > 10 * rates.predicted]) == {int(bad)}
    assert repr(rates).splitlines()[1].startswith(f"  qubit {bad}:")
    measured, predicted = qcc.plot_detector_rates(result).lines
    assert np.array_equal(measured.get_ydata(), rates.measured)
    assert np.array_equal(predicted.get_ydata(), rates.predicted)
    assert (result + result).detectors.shots[0] == 800 and (result + result).bare.shots == 800


def test_a_saved_analysis_decodes_its_own_result_and_no_other(tmp_path):
    backend, path = generic(5), tmp_path / "memory.json"
    experiment = qcc.MemoryExperiment(repetition(3), 2, backend=backend)
    noise = lambda step, qubits: f"X_ERROR(0.03) {qubits}"  # noqa: E731
    result = run(experiment.circuits, 200, after=noise)
    experiment.save(path)
    assert json.loads(path.read_text())["format_version"] == 1
    loaded = qcc.MemoryAnalysis.load(path)
    assert loaded.analyze(result) == experiment.analyze(result) and loaded.analyze(result).failures

    other = qcc.MemoryExperiment(repetition(3), 2, backend=GenericBackendV2(5, seed=2))
    for wrong in (run(other.circuits, 5), list(result)[::-1], list(result)[:4]):
        with pytest.raises(qcc.QCCError, match=r"of this experiment|all 8 circuits"):
            loaded.analyze(wrong)
    with pytest.raises(FileExistsError):
        other.save(path)
    with pytest.raises(qcc.FormatError, match="another format"):
        qcc.LinkAnalysis.load(path)
    content = json.loads(path.read_text())
    for change in (
        {"circuits": ["REPEAT 9999999999 {\nM 0\n}"] * 8},
        {"format_version": 2},
        {"rounds": 0},
    ):
        path.write_text(json.dumps(content | change))
        with pytest.raises(qcc.FormatError, match="not a saved memory analysis"):
            qcc.MemoryAnalysis.load(path)


def test_a_simulator_without_calibration_data_is_a_backend():
    backend = AerSimulator(method="stabilizer")
    experiment = qcc.MemoryExperiment(SURFACE, 2, backend=backend)
    assert not experiment.simulate(shots=50).failures
    noise = lambda step, qubits: f"DEPOLARIZE2(0.002) {qubits}" * (len(step.qubits) == 2)  # noqa: E731
    result = experiment.analyze(run(experiment.circuits, 500, after=noise))
    assert result.failures < 8 < result.detectors.fired.sum()


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: qcc.MemoryExperiment(SURFACE, 2, backend=generic(5)), "at least 17 qubits"),
        (lambda: qcc.MemoryExperiment(SURFACE, 2, resets=True), "give backend="),
        (lambda: qcc.MemoryExperiment(SURFACE, 2).simulate(), "give the noise"),
        (lambda: qcc.MemoryExperiment(SURFACE, 2).simulate(generic(5)), "as backend="),
        (lambda: qcc.MemoryExperiment(SURFACE, 2).circuits, "give MemoryExperiment a backend"),
        (
            lambda: qcc.MemoryExperiment(SURFACE, 2, backend=generic(17)).simulate(0.1),
            "leave the noise",
        ),
        (
            lambda: qcc.MemoryExperiment(
                SURFACE, 2, backend=fake_provider.FakeBerlin(), resets=True
            ),
            "no reset",
        ),
        (
            lambda: qcc.MemoryExperiment(
                qcc.catalog.get("five-qubit").block(), 2, backend=generic(9)
            ),
            "perfect round",
        ),
        (
            lambda: qcc.plot_detector_rates(qcc.MemoryExperiment(SURFACE, 1).simulate(0.01, 1)),
            "on a backend",
        ),
    ],
)
def test_what_cannot_run_is_refused(call, message):
    with pytest.raises(qcc.QCCError, match=message):
        call()


@routed
@pytest.mark.slow
@settings(max_examples=4, phases=[Phase.generate])
@given(st.integers(0, 2**32), st.booleans(), st.booleans())
def test_any_clifford_circuit_runs_on_a_backend(seed, resets, is_grid):
    circuit = random_circuit(seed)
    block = qcc.catalog.get("steane").block()
    backend = generic(64, CouplingMap.from_grid(8, 8) if is_grid else None)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        encoded = qcc.EncodedCircuit(circuit, block, backend=backend, resets=resets, noise_scale=0)
    check_accepted(encoded.circuits, backend)
    result = encoded.analyze(run(encoded.circuits, 600))
    assert not result[0].metadata["detectors"].fired.any()
    for (pub,) in (result, encoded.simulate(600, seed=1)):
        values = pub.data.c.to_bool_array(order="little") @ 2 ** np.arange(pub.data.c.num_bits)
        assert_fits(values.tolist(), Exact().probabilities(circuit))


def test_an_encoded_circuit_is_decoded_from_a_file(tmp_path):
    def circuit(flips):
        own = QuantumCircuit(2, 3)
        own.h(0), own.cx(0, 1), own.measure(0, 0), own.reset(1), own.cx(0, 1)
        own.x(1) if flips else None
        own.measure([0, 1], [1, 2])
        return own

    backend, path = generic(34), tmp_path / "encoded.json"
    encoded, other = (qcc.EncodedCircuit(circuit(x), SURFACE, backend=backend) for x in (1, 0))
    noise = lambda step, qubits: f"DEPOLARIZE2(0.001) {qubits}" * (len(step.qubits) == 2)  # noqa: E731
    result = run(encoded.circuits, 400, after=noise)
    encoded.save(path)
    (pub,) = qcc.EncodedAnalysis.load(path).analyze(result)
    counts = pub.data.c.get_counts()
    assert counts == encoded.decode(result)[0].data.c.get_counts()
    assert counts["100"] + counts["011"] > 392 and pub.metadata["detectors"].fired.sum() > 40
    with pytest.raises(qcc.QCCError, match="of this experiment"):
        other.analyze(result)


def test_files_of_version_1_open():
    def sampled(analysis, texts):
        for i, text in enumerate(texts):
            bits = stim.Circuit(text).without_noise().compile_sampler(seed=1).sample(50)
            data = DataBin(record=BitArray.from_bool_array(bits, order="little"))
            yield SamplerPubResult(
                data, {"circuit_metadata": {"qcc_experiment": f"{analysis.tag}/{i}"}}
            )

    folder = Path(__file__).parent.parent / "data"
    memory = qcc.MemoryAnalysis.load(folder / "memory-v1.json")
    result = memory.analyze(list(sampled(memory, memory.circuits)))
    assert (result.shots, result.rounds, result.num_qubits, result.failures) == (100, 2, 3, 0)
    encoded = qcc.EncodedAnalysis.load(folder / "encoded-v1.json")
    (pub,) = encoded.analyze(list(sampled(encoded, [encoded.circuit])))
    assert pub.data.meas.get_counts() == {"1": 50}


@pytest.mark.parametrize("rounds", [1, 3])
def test_bare_qubits_are_right_in_one_batch_on_aer(rounds):
    backend = generic(5)
    experiment = qcc.MemoryExperiment(repetition(3), rounds, backend=backend)
    job = BackendSamplerV2(backend=backend, options={"seed_simulator": 1}).run(
        experiment.circuits, shots=100
    )
    assert experiment.analyze(job.result()).bare.failures < 40


def test_only_qubits_above_their_prediction_are_listed():
    def rates(fired):
        own = np.array([4, 5])
        return qcc.DetectorRates(own, own, own, np.full(2, 0.1), np.full(2, 100), np.array(fired))

    assert repr(rates([20, 5])).splitlines()[1:] == ["  qubit 4: measured 0.2, predicted 0.1>"]
    assert repr(rates([5, 5])) == "<DetectorRates of 2 detectors: measured 0.05, predicted 0.1>"
