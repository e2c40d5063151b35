"""The pruned decoder's confidence, against exact posteriors and against counted failures."""

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit
from qiskit.circuit import Parameter

import qiskit_qcc as qcc

pytestmark = pytest.mark.filterwarnings("ignore:the circuit distance")


def memory(name, rounds, frames=None):
    code = qcc.catalog.get(name)
    return qcc.MemoryExperiment(
        code.stream(frames, tail_biting=True) if frames else code.block(), rounds
    )


def decoded(circuit, shots, method="pruned"):
    events, flips = circuit.compile_detector_sampler(seed=1).sample(
        shots, separate_observables=True
    )
    decoder = qcc.DetectorDecoder(
        circuit.detector_error_model(approximate_disjoint_errors=True), method=method
    )
    predicted, confidence = decoder.predict_with_confidence(events)
    assert np.array_equal(predicted[:100], decoder.predict_batch(events[:100]))
    return (predicted != flips).any(axis=1), 1 - confidence


def test_two_explanations_share_the_probability():
    model = stim.DetectorErrorModel("error(0.1) D0 L0\n error(0.02) D0")
    right, wrong = 0.1 * 0.98, 0.9 * 0.02
    for method, tolerance in (("bcjr", 1e-9), ("pruned", 0.02)):
        flips, confidence = qcc.DetectorDecoder(model, method=method).predict_with_confidence([[1]])
        assert flips == [1]
        assert confidence == pytest.approx(right / (right + wrong), abs=tolerance)
    blind = qcc.DetectorDecoder(
        stim.DetectorErrorModel("error(0.1) L0\nerror(0.1) D0"), method="pruned"
    )
    assert blind.predict_with_confidence([[0]])[1] == pytest.approx(0.9, abs=0.01)
    with pytest.raises(qcc.QCCError, match="method='pruned'"):
        qcc.DetectorDecoder(model).predict_with_confidence([[1]])


def test_it_is_near_the_exact_posterior():
    circuit = memory("surface-3", 2).to_stim(0.005)
    (_, estimate), (_, exact) = (decoded(circuit, 2000, method) for method in ("pruned", "bcjr"))
    assert np.abs(estimate - exact).mean() < exact.mean() / 4


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "frames", "noise", "shots", "factor"),
    [
        ("surface-5", None, qcc.CircuitNoise.si1000(0.005), 20_000, 1.5),
        pytest.param("fgg-css-2", 12, 0.002, 3_000, 1.5, marks=pytest.mark.slow),
        pytest.param("light-5-1", 16, 0.004, 1_200, 2.5, marks=pytest.mark.slow),
    ],
)
def test_it_is_calibrated(name, frames, noise, shots, factor):
    failed, doubt = decoded(memory(name, 3, frames).to_stim(noise), shots)
    assert failed.sum() >= 20
    for low, high in ((0, 0.01), (0.01, 0.1), (0.1, 1), (0, 1)):
        within = (low <= doubt) & (doubt < high)
        count, expected = failed[within].sum(), doubt[within].sum()
        spread = 3 * np.sqrt(expected + 1)
        assert expected / factor - spread < count < expected * factor + spread


@pytest.mark.slow
def test_shots_without_a_known_rival_are_calibrated_too():
    checks = np.eye(4, 5) + np.eye(4, 5, 1)
    experiment = qcc.MemoryExperiment(qcc.ConvolutionalCode.from_css(checks[:0], checks).block(), 3)
    failed, doubt = decoded(experiment.to_stim(0.03), 60_000)
    sure = doubt < np.median(doubt) + 1e-9
    assert doubt.min() > 0 and failed[sure].sum() > 10
    assert 1 / 2.5 < failed[sure].sum() / doubt[sure].sum() < 2.5


@pytest.mark.slow
def test_a_memory_drops_the_shots_that_fail(tmp_path):
    experiment = memory("surface-3", 3)
    every, some = (experiment.simulate(0.004, 5000, 1, min_confidence=c) for c in (None, 0.99))
    assert every == experiment.simulate(0.004, 5000, 1, min_confidence=0)
    assert (every.kept, some.shots) == (1, 5000) and 0.5 < some.kept < 0.95
    assert some.failures < 0.01 * some.kept * 10_000 and 10 * some.failures < every.failures
    assert (some + some).kept == some.kept
    with pytest.raises(qcc.QCCError, match="min_confidence"):
        experiment.simulate(0.004, min_confidence=2)

    options = {"memory": True, "rounds": 3, "max_shots": 500, "workers": 1, "progress": False}
    path, noise = tmp_path / "rates.csv", qcc.CircuitNoise.uniform(0.01, bias=20)
    plain, sure = qcc.sweep(
        "surface-3", 1, noise, min_confidence=[None, 0.99], path=path, **options
    )
    assert plain.result.kept == 1 and 0 < sure.result.z_dropped < sure.result.x_dropped
    assert [point.result for point in qcc.load_sweep(path)] == [plain.result, sure.result]


def test_each_basis_counts_by_its_own_kept_shots():
    result = qcc.MemoryResult(1000, 2, 17, 1, 5, np.array([6]), False, z_dropped=0, x_dropped=900)
    assert result.failures_per_round == pytest.approx((1 / 1000 + 5 / 100) / 2)
    low, high = result.failure_interval()
    assert low < result.failures_per_round < high
    none = qcc.MemoryResult(10, 2, 17, 0, 0, np.array([0]), False, 10, 10)
    assert np.isnan(none.failures_per_round) and "0.00% kept" in repr(none)


@pytest.mark.slow
def test_an_encoded_circuit_drops_whole_runs():
    ring, angle = qcc.catalog.get("fgg-css-2").stream(12, tail_biting=True), Parameter("angle")
    bell = QuantumCircuit(2)
    bell.h(0), bell.cx(0, 1), bell.rx(angle, 1), bell.measure_all()

    def run(values, least):
        sampler = qcc.EncodedSampler(ring, 0.001, seed=1, min_confidence=least)
        return sampler.run([(bell, values)], shots=12_000).result()[0]

    def wrong(result):
        return (result.data.meas.bitcount() == 1).mean()

    every, some = run([0], None), run([0], 0.99)
    assert some.data.meas.num_shots == some.metadata["shots"] == len(some.metadata["confidence"])
    assert some.metadata["shots"] % 12 == 0 and some.metadata["confidence"].min() >= 0.99
    assert some.metadata["kept"] == some.metadata["shots"] / 12_000 < 0.9
    assert 5 * wrong(some) < wrong(every)
    both = run([[0], [np.pi]], 0.99)
    assert both.data.meas.shape == both.metadata["kept"].shape == (2,)
    assert both.data.meas.num_shots == round(12_000 * both.metadata["kept"].min())
