"""The tasks of a sweep of memories: their checks, and where their schedules come from."""

from __future__ import annotations

import itertools
import json
import numbers
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..codes.turbo import TurboCode
from ..decoding.detector import checked_beam
from ..errors import ChannelError, QCCError, check_choice, warn
from ..extraction.schedule import checks_of
from ..memory.experiment import ENGINES, MemoryExperiment, check_rounds
from ..memory.noise import checked_noise
from ..noise.circuit_noise import MODELS, UNBIASED, CircuitNoise, as_multiples
from .memory_task import FORMER_BEAM, MemoryTask, describe_schedule
from .stored_codes import describe_memory, described_stream
from .task import task_from_text

_ALL_NOISE = "its noise has the rates of all gates, resets, measurements and idle qubits"
# The one value of each that a memory accepts, which is the default, and why.
_FOR_LINKS: dict[str, tuple[Any, str]] = {
    "decoders": ("viterbi", "it has one decoder, the pruned DetectorDecoder"),
    "erasure": (0, "it loses no qubits"),
    "gate_error": (0, _ALL_NOISE),
    "readout_error": (0, _ALL_NOISE),
    "receiver": (None, "it always measures with ancillas"),
    "distill": (False, "it has no pairs"),
}


def refuse_link_options(**given: list[Any]) -> None:
    """Refuse the values of options that only a link has, unless they are the defaults."""
    for name, values in given.items():
        default, reason = _FOR_LINKS[name]
        if any(value != default for value in values):
            raise QCCError(f"{name} does not apply to a memory: {reason}")


def stored_noise(noise: Any) -> dict[str, Any]:
    """What a `MemoryTask` keeps of a number or a `CircuitNoise`."""
    if not isinstance(noise, numbers.Real | CircuitNoise):
        raise ChannelError(
            "the noise in a sweep of memories is a CircuitNoise, or the p of the uniform model, "
            f"such as 0.001, not {type(noise).__name__}; MemoryExperiment.simulate also takes a "
            "NoiseModel"
        )
    own = checked_noise(noise)
    assert isinstance(own, CircuitNoise)
    p, factors = as_multiples(own)
    is_uniform = (factors, own.bias) == (MODELS["uniform"], UNBIASED)
    return {"p": p, "noise": None if is_uniform else {"factors": factors, "bias": own.bias}}


def memory_tasks(
    codes: list[Any], axes: dict[str, list[Any]], fixed: dict[str, Any]
) -> Iterator[tuple[str, MemoryTask]]:
    """Each label and checked task, as yet without a schedule, since a search takes long."""
    check_choice("engine", fixed["engine"], ENGINES)
    fixed = fixed | {"repeated_search": checked_beam(fixed["beam"]) is None}
    for code in codes:
        if isinstance(code, TurboCode):
            raise QCCError("a memory needs a convolutional code, not a turbo code")
        label, described = describe_memory(code)
        for frames in [1] if "block" in described else axes["frames"]:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # They come with the experiments.
                check_rounds(checks_of(described_stream(described, frames)), max(axes["rounds"]))
            varied = (axes[name] for name in ("rounds", "noise", "min_confidence"))
            for rounds, noise, least in itertools.product(*varied):
                settings = noise | fixed | {"rounds": rounds, "min_confidence": least or None}
                yield label, MemoryTask(described, frames, **settings)


def with_saved_decoder(
    tasks: list[tuple[str, MemoryTask]], saved: Iterable[str]
) -> list[tuple[str, MemoryTask]]:
    """A file that was begun with the former default decoder goes on with that."""
    is_former = any(
        isinstance(old, MemoryTask) and not (old.beam or old.repeated_search)
        for old in map(task_from_text, saved)
    )
    if not (is_former and tasks[0][1].repeated_search):
        return tasks
    warn(
        UserWarning,
        f"this file was begun when the decoder's default was beam={FORMER_BEAM}, and goes on with "
        "that, so that its counts stay those of one decoder. Today's default fails less often: "
        "choose a new file to use it",
    )
    return [(label, replace(task, repeated_search=False)) for label, task in tasks]


def with_saved_schedules(
    tasks: list[tuple[str, MemoryTask]], saved: Iterable[str]
) -> list[tuple[str, MemoryTask]]:
    """Each task with the schedule that the file has for it, or else for its stream, if any."""
    of_task: dict[str, Any] = {}
    of_stream: dict[str, Any] = {}
    for old in map(task_from_text, saved):
        if isinstance(old, MemoryTask):
            of_task.setdefault(replace(old, schedule=None).text, old.schedule)
            of_stream.setdefault(_search_key(old), old.schedule)
    return [
        (label, replace(task, schedule=of_task.get(task.text, of_stream.get(_search_key(task)))))
        for label, task in tasks
    ]


def with_all_schedules(tasks: list[tuple[str, MemoryTask]]) -> list[tuple[str, MemoryTask]]:
    """Search for those that are missing. Errors and warnings come now, not from a worker."""
    found: dict[str, dict[str, Any]] = {}
    built: set[str] = set()
    scheduled = []
    with each_warning_once():
        for label, given in tasks:
            task = replace(given, schedule=given.schedule or found.get(_search_key(given)))
            if replace(task, p=0, noise=None, min_confidence=None).text not in built:
                found[_search_key(task)] = schedule = describe_schedule(_experiment(label, task))
                task = replace(task, schedule=schedule)
                built.add(replace(task, p=0, noise=None, min_confidence=None).text)
            scheduled.append((label, task))
    return scheduled


def _experiment(label: str, task: MemoryTask) -> MemoryExperiment:
    """The task's experiment, with warnings that say which of the sweep's streams is meant."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        experiment = task.experiment()
    for each in caught:
        warn(each.category, f"{label}, {task.frames} frames: {each.message}")
    return experiment


def _search_key(task: MemoryTask) -> str:
    """All that the search for a schedule depends on."""
    return json.dumps([task.code, task.frames, task.flags], sort_keys=True)


@contextmanager
def each_warning_once() -> Iterator[None]:
    """Hold warnings back, and give each distinct one at the end."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    for category, message in dict.fromkeys((each.category, str(each.message)) for each in caught):
        warn(category, message)
