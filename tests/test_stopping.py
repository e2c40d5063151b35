"""Ctrl-C stops long work, and cutting work into short calls changes no result."""

import threading
from concurrent.futures import CancelledError, Future

import numpy as np
import pytest
import stim
from qiskit import QuantumCircuit

import qiskit_qcc as qcc
from qiskit_qcc import _stopping
from qiskit_qcc.algebra import undetectable
from qiskit_qcc.trellis.batches import run_in_chunks
from qiskit_qcc.trellis.pruned import search


@pytest.fixture
def clock(monkeypatch):
    """A list whose one entry is the time."""
    now = [0.0]
    monkeypatch.setattr(_stopping, "time", type("Clock", (), {"perf_counter": lambda: now[0]}))
    return now


@pytest.mark.parametrize(("seconds", "usual"), [(3, 1), (0.01, 25), (1e-4, 250)])
def test_chunks_are_sized_by_their_time(clock, seconds, usual):
    sizes = []

    def solve(chunk):
        sizes.append(chunk.stop - chunk.start)
        clock[0] += seconds * sizes[-1]
        return np.ones(sizes[-1], bool)

    run_in_chunks(solve, 1000, 1, None, threads=1)
    assert (sizes[0], sum(sizes), max(sizes)) == (1, 1000, pytest.approx(usual, abs=1))


def test_pausing_a_pruned_search_changes_nothing(monkeypatch):
    circuit = stim.Circuit.generated(
        "color_code:memory_xyz", distance=5, rounds=3, after_clifford_depolarization=0.01
    )
    events = circuit.compile_detector_sampler(seed=1).sample(50)
    decoder = qcc.DetectorDecoder(circuit.detector_error_model(), method="pruned")
    whole = decoder.predict_batch(events)
    monkeypatch.setattr(search, "timed_sizes", lambda first: iter(lambda: 1, 0))
    assert np.array_equal(decoder.predict_batch(events), whole)
    assert whole.any()


def test_an_interrupt_in_one_thread_stops_the_others():
    has_begun, has_stopped = threading.Event(), threading.Event()

    def solve(chunk):
        if threading.current_thread() is threading.main_thread():
            assert has_begun.wait(60)
            raise KeyboardInterrupt
        has_begun.set()
        try:
            for _ in range(6000):
                _stopping.check_stop()
                has_stopped.wait(0.01)
        except CancelledError:
            has_stopped.set()
            raise

    with pytest.raises(KeyboardInterrupt):
        run_in_chunks(solve, 100, 1, None, threads=2)
    assert has_stopped.wait(60)


def test_a_search_for_undetectable_faults_looks_for_a_stop():
    matrix = qcc.catalog.get("fgg-css-2").stream(4).parts.checks.part(1).tocsc()
    finder = undetectable.Undetectable(matrix, np.ones(matrix.shape[1], np.uint64))
    (request := threading.Event()).set()
    with _stopping.stopped_by(request), pytest.raises(CancelledError):
        finder.find(3, [0], most_sets=1)


def test_an_interrupt_stops_the_thread_of_a_job(five, monkeypatch):
    circuit = QuantumCircuit(1)
    circuit.append(qcc.Transmit(five.stream(1), qcc.PauliChannel.depolarizing(0.1)), [0])
    circuit.measure_all()
    job = qcc.LinkSampler().run([circuit] * 100, shots=1_000_000)

    def pressed(future):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(Future, "result", pressed)
        with pytest.raises(KeyboardInterrupt):
            job.result()
    with pytest.raises(CancelledError, match="interrupted"):
        job.result()
