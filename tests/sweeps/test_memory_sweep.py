import json
import shutil
import warnings
from pathlib import Path

import pandas as pd
import pytest
import stim
from qiskit_aer.noise import NoiseModel

import qiskit_qcc as qcc
from qiskit_qcc.memory import experiment
from qiskit_qcc.sweeps.file import SweepFile
from qiskit_qcc.sweeps.task import run_batch, task_from_text

SAMPLE = Path(__file__).parents[1] / "data" / "sweep-v3.csv"
CODE = qcc.catalog.get("fgg-css-2")
RING = CODE.stream(8, tail_biting=True)
SMALL = {"codes": RING, "frames": 8, "noise": 0.002, "memory": True, "rounds": 2, "max_shots": 320}


def run(**options):
    return qcc.sweep(**{**SMALL, "workers": 1, "progress": False, **options})


def results(points):
    return [point.result for point in points]


def forbid_search(monkeypatch):
    monkeypatch.setattr(experiment, "find_schedule", lambda *_, **__: pytest.fail("searched"))


def find_a_later_schedule(monkeypatch):
    layers = [[layer + 1 for layer in row] for row in qcc.find_schedule(RING).layers]
    monkeypatch.setattr(experiment, "find_schedule", lambda s, flags: qcc.Schedule(s, layers))
    return layers


def test_points_agree_with_the_experiment_and_with_their_file(tmp_path):
    path = tmp_path / "a.csv"
    points = run(rounds=[2, 3], max_shots=900, path=path)
    assert [(p.p, p.result.rounds, p.result.shots) for p in points] == [
        (0.002, 2, 900),
        (0.002, 3, 900),
    ]
    direct = qcc.MemoryExperiment(RING, 3).simulate(0.002, 900, seed=1)
    (low, high), swept = direct.failure_interval(0.999), points[1].result
    assert low < swept.failure_interval()[1] and swept.failure_interval()[0] < high
    assert (swept.num_qubits, swept.has_perfect_ends) == (direct.num_qubits, False)
    assert results(qcc.load_sweep(path)) == results(points)
    rows = pd.read_csv(path)
    assert set(rows.format_version) == {4}
    assert rows.word_errors.sum() == sum(r.failures for r in results(points))
    assert rows.x_errors.sum() == sum(r.z_failures for r in results(points))
    assert "p=0.002, pruned, memory True, rounds 3" in repr(points[1])


def test_max_errors_counts_failures_also_on_resuming(tmp_path):
    (first,) = results(run(max_shots=64))
    options = {"max_shots": 10**6, "path": tmp_path / "a.csv"}
    for _ in range(2):
        assert results(run(max_errors=first.failures, **options)) == [first]
    assert run(max_errors=first.failures + 1, **options)[0].result.shots > 64


def test_a_resumed_sweep_takes_the_schedule_of_its_file(tmp_path, monkeypatch):
    layers, path = find_a_later_schedule(monkeypatch), tmp_path / "a.csv"
    at_once = run()
    run(max_shots=64, path=path)
    forbid_search(monkeypatch)
    points = run(noise=[0.002, 0.001], path=path)
    assert points[0].result == at_once[0].result
    assert [point.settings["schedule"]["layers"] for point in points] == [layers] * 2


def test_counts_of_two_schedules_stay_apart(tmp_path, monkeypatch):
    first, second = tmp_path / "a.csv", tmp_path / "b.csv"
    run(max_shots=64, path=first)
    find_a_later_schedule(monkeypatch)
    run(max_shots=64, path=second)
    first.write_bytes(first.read_bytes() + second.read_bytes())
    with pytest.raises(qcc.QCCError, match="differ in schedule;"):
        run(path=first)
    run(path=first, extend=True)
    assert [result.shots for result in results(qcc.load_sweep(first))] == [320, 64]


def test_a_low_circuit_distance_warns_once_and_flags_mend_it(five, tmp_path):
    options = {"codes": five.stream(4, tail_biting=True), "frames": 4, "max_shots": 1}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plain = run(noise=[0.001, 0.002], rounds=[2, 3], **options)
        run(flags=True, path=tmp_path / "a.csv", **options)
    (warning,) = caught
    assert str(warning.message).startswith("ot-5-1-2, 4 frames: the circuit distance is 2")
    assert warning.filename == __file__
    (flagged,) = qcc.load_sweep(tmp_path / "a.csv")
    assert flagged.result.num_qubits > plain[0].result.num_qubits
    assert flagged.result.has_perfect_ends and any(flagged.settings["schedule"]["flagged"])


def test_a_streams_encoder_does_not_change_a_memory():
    (point,) = run(codes=[RING, CODE.stream(9, tail_biting=True, encoder="css")], max_shots=1)
    assert "encoder" not in repr(point)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"decoders": "bcjr"}, "decoders does not apply"),
        ({"erasure": [0, 0.1]}, "erasure does not apply"),
        ({"gate_error": 0.1}, "gate_error does not apply"),
        ({"readout_error": 0.1}, "readout_error does not apply"),
        ({"receiver": "ancilla"}, "receiver does not apply"),
        ({"min_confidence": 2}, "min_confidence"),
        ({"distill": True}, "distill does not apply"),
        ({"engine": "mps"}, "'stim', 'aer', not 'mps'"),
        ({"noise": qcc.PauliChannel.depolarizing(0.1)}, "uniform model"),
        ({"noise": NoiseModel()}, "uniform model"),
        ({"noise": [0.1, 0.7]}, "at most 0.5"),
        ({"rounds": [2, 0]}, "at least 1"),
        ({"rounds": [2, 9000]}, "two-qubit gates in all rounds"),
        ({"beam": 10**9}, "beam is limited"),
        ({"codes": [RING, qcc.TurboCode(*[qcc.catalog.seed("pto-3-1-3")] * 2, 2)]}, "turbo"),
        ({"memory": 2}, "True or False"),
        ({"memory": False, "flags": True}, "add memory=True"),
        ({"memory": False, "rounds": [1, 2]}, "whole number"),
    ],
)
def test_bad_settings_are_refused_before_any_search(options, message, monkeypatch, tmp_path):
    forbid_search(monkeypatch)
    with pytest.raises(qcc.QCCError, match=message):
        run(path=tmp_path / "a.csv", **options)
    assert not list(tmp_path.iterdir())


@pytest.mark.filterwarnings("ignore:this file was begun")
def test_a_file_of_format_version_3_opens_and_resumes(tmp_path, monkeypatch):
    forbid_search(monkeypatch)
    memory, link = qcc.load_sweep(SAMPLE)
    totals = pd.read_csv(SAMPLE).groupby("decoder").word_errors.sum().to_dict()
    assert totals == {"pruned": memory.result.failures, "viterbi": link.result.word_errors}
    assert (memory.result.shots, memory.result.rounds, memory.result.num_qubits) == (320, 2, 40)
    path = Path(shutil.copy(SAMPLE, tmp_path))
    with pytest.raises(qcc.QCCError, match="memory or link"):
        run(path=path)
    css = {"codes": CODE.stream(4, encoder="css"), "frames": 4, "noise": 0.1, "rounds": 1}
    for point, options in ((memory, {}), (link, css | {"memory": False})):
        assert results(run(path=path, extend=True, **options)) == [point.result]
        assert run(path=path, extend=True, max_shots=400, **options)[0].result.shots == 400
    assert path.read_bytes().startswith(SAMPLE.read_bytes())
    assert [point.result.shots for point in qcc.load_sweep(path)] == [400, 400]


def test_a_file_of_the_former_decoder_goes_on_with_that_and_says_so(tmp_path, monkeypatch):
    memory, _ = qcc.load_sweep(SAMPLE)
    assert "beam 128" in repr(memory)
    monkeypatch.setattr(qcc.DetectorDecoder, "_default_search", None)
    again = [
        run_batch(json.dumps(memory.settings, sort_keys=True), *b)[0] for b in ((0, 64), (1, 256))
    ]
    low, high = (again[0] + again[1]).failure_interval(0.999)
    assert low < memory.result.failures_per_round < high
    if stim.__version__.startswith("1.16."):  # It wrote the file. Other versions draw other shots.
        assert again[0] + again[1] == memory.result
    with pytest.warns(UserWarning, match="default was beam=128"):
        (added,) = run(path=shutil.copy(SAMPLE, tmp_path), extend=True, noise=0.004, max_shots=64)
    assert "beam 128" in repr(added)


def test_a_memory_joins_a_file_of_version_1(tmp_path):
    path = shutil.copy(SAMPLE.with_name("sweep-v1.csv"), tmp_path)
    before = results(qcc.load_sweep(path))
    added = results(run(path=path, extend=True, max_shots=64))
    assert results(qcc.load_sweep(path)) == before + added


def test_the_counts_of_many_logical_qubits_take_several_rows(tmp_path):
    settings = qcc.load_sweep(SAMPLE)[0].settings | {"frames": 2500}
    result = qcc.MemoryResult(64, 2, 40, 3, 5, [i % 3 for i in range(2500)], False)
    file = SweepFile(tmp_path / "a.csv")
    file.open()
    file.append("long", task_from_text(json.dumps(settings)), 0, result)
    file.close()
    assert results(qcc.load_sweep(file.path)) == [result]


@pytest.mark.slow
def test_local_workers_and_dask_give_the_same_counts():
    from distributed import Client, LocalCluster

    here = results(run())
    assert results(run(workers=2)) == here
    options = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **options) as cluster, Client(cluster) as client:
        assert results(run(client=client)) == here
