"""Long work says what it is doing, and Ctrl-C loses no search."""

import json
import time

import pytest

import qiskit_qcc as qcc
from qiskit_qcc import _progress
from qiskit_qcc.cli import main
from qiskit_qcc.search import annealing, by_distance


def shown_within(capsys, text, seconds=20):
    """Wait for the drawing thread."""
    seen, deadline = "", time.monotonic() + seconds
    while text not in seen and time.monotonic() < deadline:
        time.sleep(0.05)
        seen += capsys.readouterr().err
    return text in seen


@pytest.fixture
def no_delay(monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 1e-3)


def test_quick_work_says_nothing(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "DELAY", 1000)
    with _progress.working("Waiting") as task:
        task.say("Still waiting")
    assert capsys.readouterr().err == ""


def test_the_line_is_drawn_while_the_caller_is_busy(capsys, no_delay):
    with _progress.working("Simulating", 10) as task, _progress.working("On Aer", 4) as inner:
        task.done, task.current, inner.done = 2, 4, 3
        assert shown_within(capsys, "Simulating (on Aer):  50%")


def test_the_outermost_task_can_silence_all(capsys):
    with _progress.working("Outer", show=False), _progress.working("Inner", 1, delay=0) as task:
        task.say("Loud")
    assert capsys.readouterr().err == ""


class BrokenPipe:
    def write(self, text):
        raise BrokenPipeError


@pytest.mark.parametrize("stderr", [BrokenPipe(), None])
def test_work_goes_on_without_a_stderr(five, stderr, monkeypatch):
    monkeypatch.setattr("sys.stderr", stderr)
    assert qcc.sweep(five, 2, 0.01, max_shots=10, workers=1)[0].result.shots == 10


def test_the_environment_can_silence_all(five, capsys, monkeypatch):
    monkeypatch.setenv("TQDM_DISABLE", "1")
    qcc.sweep(five, 2, 0.01, max_shots=10, workers=1)
    assert capsys.readouterr().err == ""


def test_a_sweep_says_why_it_starts_slowly(five, capsys):
    qcc.sweep(five, 2, 0.01, max_shots=10, workers=1)
    assert "kernels compile on first use" in capsys.readouterr().err


def interrupt(monkeypatch, owner, name, after):
    """Press Ctrl-C in a later call of a function."""
    real, calls = getattr(owner, name), iter(range(after))

    def pressed(*arguments):
        if next(calls, None) is None:
            raise KeyboardInterrupt
        return real(*arguments)

    monkeypatch.setattr(owner, name, pressed)


def test_an_interrupted_search_hands_over_its_best_code(monkeypatch):
    expected = qcc.find_code(3, 1, 1, tries=30)
    interrupt(monkeypatch, by_distance, "_random_generators", 30)
    with pytest.raises(KeyboardInterrupt, match="free distance 3, is ConvolutionalCode") as stop:
        qcc.find_code(3, 1, 1, tries=10**6)
    assert stop.value.code == expected


def test_the_command_prints_it_as_a_code_file(monkeypatch, capsys, tmp_path):
    interrupt(monkeypatch, by_distance, "_random_generators", 30)
    assert main(["search", "-n", "3", "-k", "1", "--memory", "1"]) == 130
    (tmp_path / "best.txt").write_text(capsys.readouterr().out)
    assert qcc.ConvolutionalCode.from_file(tmp_path / "best.txt").free_distance() == 3


def test_annealing_can_be_interrupted_too(monkeypatch, capsys):
    interrupt(monkeypatch, annealing.Annealer, "_changed", 600)
    line = "search -n 3 -k 1 --memory 0 -p 0.1 --bias 0 0 1 --tries 20 --json"
    assert main(line.split()) == 130
    found = json.loads(capsys.readouterr().out)
    stream = qcc.ConvolutionalCode(found["generators"], found["n"]).stream(1)
    assert found["interrupted"]
    assert stream.syndrome([[3, 0, 0], [0, 3, 0], [0, 0, 3]]).any(axis=1).all()
