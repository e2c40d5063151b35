"""By searching again in doubt, the default decoder corrects fewer than d/2 faults."""

import itertools

import numpy as np
import pytest
import stim
from hypothesis import given, settings
from hypothesis import strategies as st

import qiskit_qcc as qcc
from qiskit_qcc.decoding.detector_model import Faults


def generated(kind, distance, rounds, p=0.001):
    noise = ["before_round_data_depolarization", "before_measure_flip_probability"]
    # Faulty gates would lower the colour code's distance.
    if kind.startswith("surface"):
        noise += ["after_clifford_depolarization", "after_reset_flip_probability"]
    circuit = stim.Circuit.generated(
        kind, distance=distance, rounds=rounds, **dict.fromkeys(noise, p)
    )
    return circuit.detector_error_model()


def surface(distance, rounds):
    return generated("surface_code:rotated_memory_z", distance, rounds)


def colour(distance):
    return generated("color_code:memory_xyz", distance, 2)


def ring(name, frames):
    stream = qcc.catalog.get(name).stream(frames, tail_biting=True)
    circuit = qcc.MemoryExperiment(stream, 2).to_stim(0.001)
    return circuit.detector_error_model(approximate_disjoint_errors=True)


def equally_likely(model):
    """The model with one probability, and the detectors and observables of each of its faults."""
    faults, lines = Faults.from_model(model), []
    detectors, flips = (each.T.toarray() > 0 for each in (faults.detectors, faults.observables))
    for fired, flipped in zip(detectors, flips, strict=True):
        targets = [f"D{d}" for d in np.flatnonzero(fired)]
        targets += [f"L{o}" for o in np.flatnonzero(flipped)]
        lines.append(f"error(0.001) {' '.join(targets)}")
    lines.append(f"detector D{model.num_detectors - 1}")
    return stim.DetectorErrorModel("\n".join(lines)), detectors, flips


def chains(detectors, size, count):
    """Random faults that each hide a detector of the earlier ones. Those are the hard sets."""
    rng = np.random.default_rng(1)
    sets = rng.integers(len(detectors), size=(count, 1))
    sizes, faults = detectors.sum(axis=0), np.nonzero(detectors.T)[1]
    # A fault with few detectors hides best, so those stand first and are drawn most.
    faults = faults[np.lexsort((detectors.sum(axis=1)[faults], np.nonzero(detectors.T)[0]))]
    while sets.shape[1] < size:
        fired = np.bitwise_xor.reduce(detectors[sets], axis=1)
        chosen = (fired * rng.random(fired.shape, np.float32)).argmax(axis=1)
        place = (sizes[chosen] * rng.random(count) ** 3).astype(int)
        sets = np.column_stack([sets, faults[(np.cumsum(sizes) - sizes)[chosen] + place]])
    return sets


def miscorrected(model, detectors, flips, sets, **options):
    events, wanted = (np.bitwise_xor.reduce(each[sets], axis=1) for each in (detectors, flips))
    decoder = qcc.DetectorDecoder(model, method="pruned", threads=1, **options)
    return int((decoder.predict_batch(events) != wanted).any(axis=1).sum())


@pytest.mark.slow
def test_every_set_of_three_faults_on_a_round_of_the_surface_code():
    equal, detectors, flips = equally_likely(model := surface(7, 1))
    sets = np.array(list(itertools.combinations(range(len(detectors)), 3)))
    assert miscorrected(equal, detectors, flips, sets) == 0
    assert miscorrected(model, detectors, flips, sets) == 0
    assert miscorrected(model, detectors, flips, sets, beam=128) > 20


@pytest.mark.filterwarnings("ignore:the circuit distance is 7")
@pytest.mark.parametrize(
    ("make", "distance", "count"),
    [
        (lambda: surface(9, 1), 9, 2_000),
        (lambda: colour(7), 7, 5_000),
        pytest.param(lambda: surface(7, 4), 7, 30_000, marks=pytest.mark.slow),
        pytest.param(lambda: surface(9, 3), 9, 10_000, marks=pytest.mark.slow),
        pytest.param(lambda: colour(9), 9, 30_000, marks=pytest.mark.slow),
        pytest.param(lambda: ring("light-5-1", 24), 5, 10_000, marks=pytest.mark.slow),
        pytest.param(lambda: ring("light-7-1", 30), 7, 10_000, marks=pytest.mark.slow),
        pytest.param(lambda: ring("long-7-1", 48), 7, 3_000, marks=pytest.mark.slow),
    ],
)
def test_chains_of_less_than_half_the_distance(make, distance, count):
    model, detectors, flips = equally_likely(make())
    assert miscorrected(model, detectors, flips, chains(detectors, distance // 2, count)) == 0


def test_each_of_many_doubts_in_one_shot_is_settled():
    model, detectors, flips = equally_likely(surface(9, 1))
    sets = chains(detectors, 4, 2_000)
    events, wanted = (np.bitwise_xor.reduce(each[sets], axis=1) for each in (detectors, flips))
    once = qcc.DetectorDecoder(model, method="pruned", beam=128)
    wrong = (once.predict_batch(events) != wanted).any(axis=1)
    assert wrong.sum() >= 10
    # One shot of many copies. Every fifth has a chain that a single search gets wrong.
    events, wanted = (np.kron(each[wrong], [[1], [0], [0], [0], [0]]) for each in (events, wanted))
    long = stim.DetectorErrorModel()
    for copy in range(count := len(events)):
        text = f"{model}\nshift_detectors {model.num_detectors}".replace("L0", f"L{copy}")
        long += stim.DetectorErrorModel(text)
    found = qcc.DetectorDecoder(long, method="pruned").predict_batch(events.reshape(1, -1))
    assert np.array_equal(found, wanted.reshape(1, count))


@settings(max_examples=15)
@given(st.integers(0, 2**32 - 1), st.integers(6, 40), st.sampled_from([0.02, 0.1, 0.7]))
def test_on_any_model_a_shot_is_decoded_as_if_it_were_alone(seed, size, most):
    rng = np.random.default_rng(seed)
    model = stim.DetectorErrorModel(
        "\n".join(
            f"error({rng.uniform(0.001, most)}) "
            + " ".join(f"D{d}" for d in rng.choice(size, rng.integers(1, 5), replace=False))
            + f" L{rng.integers(2)}" * int(rng.random() < 0.3)
            for _ in range(2 * size)
        )
    )
    events = rng.random((6, model.num_detectors)) < 0.2
    events[:, Faults.from_model(model).detectors.getnnz(axis=1) == 0] = False
    decoder = qcc.DetectorDecoder(model, method="pruned", threads=1)
    alone = [decoder.predict_batch([shot])[0] for shot in events]
    assert np.array_equal(decoder.predict_batch(np.tile(events, (4, 1))), np.tile(alone, (4, 1)))
