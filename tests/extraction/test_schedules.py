"""Schedules measure the stabilizers, and their search finds good ones."""

import itertools

import numpy as np
import pytest
import stim
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from reference import STIM_GATES, codes, quiet_stream, surface_code, tableau, to_stim
from scipy import sparse

import qiskit_qcc as qcc
from qiskit_qcc.algebra.undetectable import Undetectable


def measured(stream, schedule, error):
    """The bits of the syndrome circuit on an encoded state with an error, from Stim."""
    simulator = stim.TableauSimulator(seed=1)
    simulator.h(*stream.data_qubits[::2])
    simulator.do_tableau(tableau(qcc.encoder_circuit(stream)), range(stream.num_qubits))
    simulator.do(stim.PauliString(error.tolist()))
    before = [simulator.peek_observable_expectation(to_stim(p)) for p in stream.logical_z]
    circuit, bits = qcc.syndrome_circuit(stream, schedule=schedule), []
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "measure":
            bits.append({1: 0, -1: 1, 0: None}[simulator.peek_z(*qubits)])
        else:
            simulator.do(stim.CircuitInstruction(STIM_GATES.get(step.name, step.name), qubits))
    assert before == [simulator.peek_observable_expectation(to_stim(p)) for p in stream.logical_z]
    return bits


def ring_or_stream(code, frames, is_ring):
    try:
        return quiet_stream(code, frames, tail_biting=is_ring, effort=0)
    except qcc.QCCError:  # Not every length closes into a ring.
        assume(False)


@settings(max_examples=12)
@given(codes(max_n=3, max_gates=5), st.sampled_from([1, 2, 4, 40]), st.booleans(), st.booleans())
def test_a_schedule_measures_the_syndrome_of_any_code(code, frames, is_ring, flags):
    stream = ring_or_stream(code, frames, is_ring)
    schedule = qcc.find_schedule(stream, flags=flags)
    error = np.random.default_rng(1).integers(4, size=stream.num_qubits)
    assert measured(stream, schedule, error) == [*stream.syndrome(error), *[0] * schedule.num_flags]
    circuit = qcc.syndrome_circuit(stream, schedule=schedule)
    assert circuit.num_qubits == schedule.num_qubits
    assert circuit.depth(lambda step: len(step.qubits) == 2) <= schedule.depth


@pytest.mark.parametrize("name", ["fgg-css-2", "fgg-gf4-1"])
def test_layers_are_refused_just_if_they_do_not_measure(name, monkeypatch):
    ring, rng, verdicts = (
        qcc.catalog.get(name).stream(6, tail_biting=True),
        np.random.default_rng(1),
        [],
    )
    while len(verdicts) < 40 or len(set(verdicts)) < 2:
        layers = rng.permutation(12).reshape(2, 6)
        layers = np.sort(layers) if len(verdicts) % 2 else layers
        try:
            verdicts.append(bool(qcc.Schedule(ring, layers)))
        except qcc.QCCError as error:
            assert "random results" in str(error)
            verdicts.append(False)
        with monkeypatch.context() as patch:
            patch.setattr(qcc.Schedule, "_check", lambda _: None)
            try:
                bits = measured(ring, qcc.Schedule(ring, layers), np.zeros(18, int))
            except AssertionError:  # The logical qubits were disturbed.
                bits = [None]
        assert verdicts[-1] == (set(bits) == {0})


def test_the_search_finds_the_surface_codes_four_layers():
    experiment = qcc.MemoryExperiment(surface_code(5).stream(1, tail_biting=True), 2)
    assert (experiment.depth, experiment.num_qubits, experiment.circuit_distance()) == (4, 49, 5)


def test_a_schedule_is_the_same_for_every_encoder_and_every_long_stream(five):
    long, longer = five.stream(40, tail_biting=True), five.stream(400, tail_biting=True, effort=0)
    assert qcc.find_schedule(long).layers == qcc.find_schedule(longer).layers
    other = five.stream(40, tail_biting=True, encoder="smith")
    assert qcc.syndrome_circuit(other, schedule=qcc.find_schedule(long)).num_qubits == 360


def test_only_the_checks_that_need_flags_get_them(five):
    assert qcc.find_schedule(five.stream(8, tail_biting=True), flags=True).num_flags == 2 * 8
    ring = qcc.catalog.get("fgg-css-2").stream(12, tail_biting=True)
    assert qcc.find_schedule(ring, flags=True).num_flags == 0


def test_mistakes_are_named(five):
    ring = qcc.ConvolutionalCode(["ZZZI", "IZZZ"], 4).stream(2, tail_biting=True)
    good = qcc.Schedule(ring, [[0, 1, 2], [0, 1, 2]])
    for call, message in (
        (lambda: qcc.Schedule(ring, [[0, 1, 2]]), r"2 rows.*\[3, 3\]"),
        (lambda: qcc.Schedule(ring, [1, 2]), "list of rows"),
        (lambda: qcc.Schedule(ring, [[0, 0, 2], [3, 4, 5]]), "row 0 .* two gates in one layer"),
        (lambda: qcc.Schedule(ring, [[0, 1, 2], [1, 3, 4]]), "same qubit in layer 1"),
        (lambda: qcc.Schedule(ring, [[0, 1, 2.5], [0, 1, 2]]), "whole number"),
        (lambda: qcc.Schedule(ring, good.layers, [True, False]), "free layer"),
        (lambda: qcc.find_schedule(five), "expected a Stream"),
        (lambda: qcc.find_schedule(five.stream(10_000)), "limited to 20,000"),
        (lambda: qcc.find_schedule(ring, flags="no"), "True or False"),
        (lambda: qcc.syndrome_circuit(five.stream(1), schedule=good), "belongs to"),
        (lambda: qcc.syndrome_circuit(ring, schedule=good, ancillas=1), "leave ancillas out"),
    ):
        with pytest.raises(qcc.QCCError, match=message):
            call()


@given(st.integers(0, 10**6), st.integers(1, 6))
def test_all_least_undetectable_sets_are_found_once(seed, weight):
    rng = np.random.default_rng(seed)
    matrix, tags = rng.random((7, 13)) < 0.3, rng.integers(4, size=13).astype(np.uint64)
    sizes = range(1, weight + 1)
    subsets = (each for size in sizes for each in itertools.combinations(range(13), size))
    silent = [set(each) for each in subsets if not (matrix[:, each].sum(axis=1) % 2).any()]
    harmful = [each for each in silent if np.bitwise_xor.reduce(tags[list(each)])]
    least = [each for each in harmful if not any(other < each for other in silent)]
    search = Undetectable(sparse.csc_matrix(matrix.astype(np.uint8)), tags)
    found = [
        set(row) - {-1} for row in search.find(weight, range(13), most_sets=9999).sets.tolist()
    ]
    assert all(found.count(each) == 1 for each in least)
    assert all(each in harmful for each in found)
