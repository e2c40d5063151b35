"""Error rates over codes, lengths, noise and decoders."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np
from qiskit.quantum_info import DensityMatrix, Statevector

from .._progress import Progress, working
from .._text import PathLike
from ..codes import catalog
from ..codes.block import Block
from ..codes.code import ConvolutionalCode
from ..decoding.by_name import DECODERS
from ..decoding.confidence import checked_least
from ..errors import (
    ChannelError,
    PruningWarning,
    QCCError,
    check_choice,
    check_count,
    check_type,
    warn,
)
from ..memory.result import MemoryResult
from ..noise.any_channel import Channel, as_noise, check_any_channel
from ..noise.bell_state import PairState, channel_of
from ..noise.channel import PauliChannel, RandomSeed, one_probability, whole_seed
from ..noise.circuit_noise import CircuitNoise
from ..noise.inline import Noise
from ..noise.transfer import Transfer
from ..simulation.distillation import warn_of_ebits
from ..simulation.engines import ENGINES
from ..simulation.result import Result
from ..simulation.simulate import check_fits_engine, warn_of_twirling
from ..trellis.batches import count_threads
from . import memory_plan
from .file import Series, SweepFile
from .point import SweepPoint
from .stored_codes import describe_code
from .task import AnyTask, Task, batch_shots, run_batch, task_from_text
from .workers import Workers, open_workers

if TYPE_CHECKING:
    from distributed import Client

T = TypeVar("T")
OneOrMany: TypeAlias = T | Iterable[T]

MAX_POINTS = 10_000
MAX_SHOTS = 10**12
_RESTARTS = 3


def sweep(
    codes: OneOrMany[str | ConvolutionalCode | Block],
    frames: OneOrMany[int],
    noise: OneOrMany[float | Channel | PairState | CircuitNoise],
    decoders: OneOrMany[str | None] = "viterbi",
    *,
    max_shots: int = 100_000,
    max_errors: int | None = 1_000,
    seed: RandomSeed = 0,
    path: PathLike | None = None,
    extend: bool = False,
    erasure: OneOrMany[float] = 0.0,
    gate_error: OneOrMany[float] = 0.0,
    readout_error: OneOrMany[float] = 0.0,
    receiver: str | None = None,
    rounds: OneOrMany[int] = 1,
    beam: int | None = None,
    engine: str = "stim",
    workers: int | None = None,
    client: Client | str | None = None,
    progress: bool = True,
    distill: bool = False,
    min_confidence: OneOrMany[float | None] = None,
    memory: bool = False,
    flags: bool = False,
) -> list[SweepPoint]:
    """Run `simulate` for every combination of settings. Each of those may be one value or a list.

    The same seed gives the same counts wherever the batches run, and however often the sweep is
    interrupted. Raising ``max_shots`` later keeps the shots so far. The last batch of those was
    cut short, so the counts are then as good as those of one long run, but not the same.

    Args:
        codes: Codes or catalog names. A `Stream` or a `TurboCode` stands for all its lengths.
        frames: The lengths. A turbo code has its outer seed's k logical qubits per frame.
        noise: Depolarizing probabilities, or channels that are the same on all qubits. For
            one that is not Pauli noise, a point's ``p`` is the error probability of its twirl.
        decoders: Names, as in `simulate`, or ``"none"``.
        max_shots: A point stops at this many shots,
        max_errors: or after the batch that brings it to this many word errors.
        seed: The root of all random numbers.
        path: A CSV file that gets each finished batch. If it exists, the sweep goes on from it.
        extend: Add to a file that also holds points of other settings. They are kept apart.
        erasure: As in `simulate`.
        gate_error, readout_error: Circuit noise, as in `uniform_noise_model`.
        receiver, rounds, beam, engine: As in `simulate`.
        workers: How many local processes; by default, one per core.
        client: A Dask ``Client``, or a scheduler's address, to use instead.
        progress: Show a progress bar.
        distill: Run `distill` in place of `simulate`. Each result is then a `DistillationResult`,
            and ``noise`` may hold states of a pair. Four weights are one entry: ``[weights]``.
        min_confidence: As in those two.
        memory: Run a `MemoryExperiment` in place of `simulate`. Each result is then a
            `MemoryResult`, ``noise`` is the p of the uniform model or a `CircuitNoise`,
            ``rounds`` may be a list,
            ``max_shots`` is for each basis, and ``max_errors`` counts failures. Of a link's
            options only ``beam``, ``engine`` and ``min_confidence`` apply. ``frames`` has no effect
            on a `ConvolutionalCode.block`, on the catalog's surface and bicycle codes, or on any
            code of over 64 qubits: each of those is one block. The file keeps each schedule.
        flags: As in `MemoryExperiment`.

    >>> points = sweep("fgg-gf4-1", 10, [0.02, 0.04], max_shots=2000, workers=1, progress=False)
    >>> [(point.p, point.result.shots) for point in points]
    [(0.02, 2000), (0.04, 2000)]
    """
    limits = (
        check_count("max_shots", max_shots, most=MAX_SHOTS),
        MAX_SHOTS if max_errors is None else check_count("max_errors", max_errors),
    )
    count = count_threads(None if workers is None else check_count("workers", workers, most=1024))
    check_type(memory, bool | np.bool_, "True or False for memory")
    check_type(flags, bool | np.bool_, "True or False for flags")
    fixed: dict[str, Any] = {
        "beam": None if beam is None else check_count("beam", beam),
        "engine": engine,
        "seed": whole_seed(seed),
    }
    axes: dict[str, list[Any]] = {
        "frames": [check_count("frames", length) for length in _listed("frames", frames)]
    }
    of_links = {
        "decoders": _listed("decoders", decoders),
        "erasure": _listed("erasure", erasure),
        "gate_error": _listed("gate_error", gate_error),
        "readout_error": _listed("readout_error", readout_error),
        "min_confidence": _listed("min_confidence", min_confidence),
    }
    if memory:
        axes["min_confidence"] = list(map(checked_least, of_links.pop("min_confidence")))
        memory_plan.refuse_link_options(**of_links, receiver=[receiver], distill=[distill])
        fixed["flags"] = bool(flags)
        axes["rounds"] = [check_count("rounds", each) for each in _listed("rounds", rounds)]
        axes["noise"] = [memory_plan.stored_noise(each) for each in _listed("noise", noise)]
    else:
        if flags:
            raise QCCError("only a memory has flag qubits: add memory=True")
        check_choice("engine", engine, ENGINES)
        fixed |= {"receiver": receiver, "rounds": check_count("rounds", rounds)}
        axes |= _link_axes(of_links, _pair_channels(noise) if distill else noise)
    codes = _listed("codes", codes)
    check_count(
        "the number of points", len(codes) * math.prod(map(len, axes.values())), most=MAX_POINTS
    )
    codes = [catalog.get(code) if isinstance(code, str) else code for code in codes]
    with working("Building the streams", show=progress):
        tasks: list[tuple[str, Any]] = list(
            memory_plan.memory_tasks(codes, axes, fixed)
            if memory
            else _link_tasks(codes, axes, fixed, bool(distill))
        )

    with ExitStack() as stack:
        file, saved = None, {}
        if path is not None:
            file = SweepFile(path)
            stack.callback(file.close)
            saved = file.open()
            if memory:
                tasks = memory_plan.with_saved_decoder(tasks, saved)
                tasks = memory_plan.with_saved_schedules(tasks, saved)
            if not extend:
                _check_same_sweep(saved, [task for _, task in tasks], path)
        if memory:
            with working("Scheduling the rounds", show=progress):
                tasks = memory_plan.with_all_schedules(tasks)
        distinct = {task.text: (label, task) for label, task in tasks}
        points = [
            _Point(task, Series(label, saved.get(text, Series("")).batches), *limits)
            for text, (label, task) in distinct.items()
        ]
        starting = "Starting the first batches; kernels compile on first use"
        bar = stack.enter_context(working(starting, len(points), show=progress, delay=0))
        for restarts in itertools.count():
            if all(point.done for point in points):
                break
            try:
                with open_workers(count, client) as pool:
                    _run(points, pool, file, bar)
            except BrokenExecutor:
                if restarts == _RESTARTS:
                    raise QCCError(
                        "worker processes keep dying, perhaps for lack of memory; try fewer workers"
                    ) from None
        _show(points, bar)
        bar.say(bar.text)
    return [point.series.point(point.task.text) for point in points]


class _Point:
    """The progress of one task. Batches count strictly in order, so timing changes no sum."""

    def __init__(self, task: AnyTask, series: Series, max_shots: int, max_errors: int) -> None:
        self.task, self.series, self.max_shots, self.max_errors = (
            task,
            series,
            max_shots,
            max_errors,
        )
        self.shots = sum(result.shots for result in series.batches.values())
        self.errors = sum(map(_errors, series.batches.values()))
        # Batches under way, or finished ahead of an earlier one: their shots and their futures.
        self.started: dict[int, tuple[int, Future[Any]]] = {}
        self._warned: set[str] = set()

    @property
    def done(self) -> bool:
        return self.share >= 1

    @property
    def share(self) -> float:
        return min(max(self.shots / self.max_shots, self.errors / self.max_errors), 1)

    @property
    def unplanned(self) -> int:
        return (
            0
            if self.done
            else self.max_shots - self.shots - sum(shots for shots, _ in self.started.values())
        )

    def start(self, pool: Workers) -> Future[Any]:
        batch = next(
            i for i in itertools.count() if i not in self.series.batches and i not in self.started
        )
        shots = min(batch_shots(batch), self.unplanned)
        self.started[batch] = (shots, pool.submit(run_batch, self.task.text, batch, shots))
        return self.started[batch][1]

    def collect(self, file: SweepFile | None) -> None:
        while self.started and not self.done and self.started[batch := min(self.started)][1].done():
            result, messages = self.started.pop(batch)[1].result()
            for message in set(messages) - self._warned:
                self._warned.add(message)
                warn(PruningWarning, f"{self.series.label}: {message}")
            if file:
                file.append(self.series.label, self.task, batch, result)
            self.series.batches[batch] = result
            self.shots, self.errors = self.shots + result.shots, self.errors + _errors(result)


def _errors(result: Result | MemoryResult) -> int:
    """What ``max_errors`` counts."""
    return result.failures if isinstance(result, MemoryResult) else result.word_errors


def _run(points: list[_Point], pool: Workers, file: SweepFile | None, bar: Progress) -> None:
    running: set[Future[Any]] = set()
    for point in points:
        point.started.clear()
    while not all(point.done for point in points):
        for _ in range(pool.capacity() - len(running)):
            # Points take turns, since a point's second batch may turn out to be one too many.
            if waiting := [point for point in points if point.unplanned]:
                running.add(min(waiting, key=lambda point: len(point.started)).start(pool))
        running = wait(running, timeout=1, return_when=FIRST_COMPLETED).not_done
        for point in points:
            point.collect(file)
        if any(point.shots for point in points):
            _show(points, bar)


def _show(points: list[_Point], bar: Progress) -> None:
    finished, shots = sum(point.done for point in points), sum(point.shots for point in points)
    bar.text = f"{finished}/{len(points)} points, {shots:,} shots"
    bar.done = sum(point.share for point in points)


def _listed(name: str, values: Any) -> list[Any]:
    many = isinstance(values, Iterable) and not isinstance(values, str)
    listed = list(itertools.islice(values, MAX_POINTS + 1)) if many else [values]
    if not listed:
        raise QCCError(f"{name} is empty")
    return listed


def _pair_channels(noise: Any) -> list[Any]:
    """The noise of a distillation, which may also be given as the states of its pairs."""
    is_one = isinstance(noise, Mapping | DensityMatrix | Statevector)
    return [channel_of(each) for each in _listed("noise", [noise] if is_one else noise)]


def _stored(noise: Any) -> tuple[list[float], Transfer | None]:
    """What a `Task` keeps of a channel."""
    if isinstance(noise, CircuitNoise):
        raise ChannelError("a CircuitNoise is for memories: add memory=True")
    channel = PauliChannel.depolarizing(float(noise)) if isinstance(noise, numbers.Real) else noise
    if getattr(channel, "num_qubits", None) not in (None, 1) or (
        isinstance(channel, PauliChannel) and channel.num_qubits
    ):
        raise ChannelError("a sweep needs channels that are the same on all qubits")
    check_any_channel(channel, 1)
    if isinstance(channel, PauliChannel):
        return channel.probabilities[1:].tolist(), None
    error = Noise(np.array([1.0, 0, 0, 0])) if channel is None else as_noise(channel)
    return error.probabilities[1:].round(12).tolist(), None if error.is_pauli else error.transfer()


def _link_axes(given: dict[str, list[Any]], noise: Any) -> dict[str, list[Any]]:
    """The checked values of a link's options, in the order in which the points vary."""
    return {
        "decoder": [
            check_choice("decoder", "none" if name is None else name, (*DECODERS, "none"))
            for name in given["decoders"]
        ],
        **{
            name: [one_probability(name, value) for value in given[name]]
            for name in ("erasure", "gate_error", "readout_error")
        },
        "min_confidence": list(map(checked_least, given["min_confidence"])),
        "noise": [_stored(channel) for channel in _listed("noise", noise)],
    }


def _link_tasks(
    codes: list[Any], axes: dict[str, list[Any]], fixed: dict[str, Any], distill: bool
) -> Iterator[tuple[str, Task]]:
    for code in codes:
        label, described = describe_code(code)
        blocks: dict[int, Block] = {}
        for values in itertools.product(*axes.values()):
            settings = dict(zip(axes, values, strict=True))
            settings["channel"], settings["transfer"] = settings.pop("noise")
            task = Task(code=described, **settings, **fixed)
            # Errors and warnings come now, not from a worker.
            if task.frames not in blocks:
                blocks[task.frames] = task.block()
                check_fits_engine(blocks[task.frames], task.engine, distils=distill)
                if distill:
                    warn_of_ebits(blocks[task.frames])
            if distill:
                task = replace(task, noisy_pairs=blocks[task.frames].num_qubits)
            link = task.link(blocks[task.frames])
            if task.engine != "mps":
                warn_of_twirling(link)
            yield label, task


def _check_same_sweep(saved: Iterable[str], tasks: list[AnyTask], path: PathLike) -> None:
    texts = {task.text for task in tasks}
    if foreign := [task_from_text(text) for text in saved if text not in texts]:
        nearest = min((_differences(foreign[0], task) for task in tasks), key=len)
        raise QCCError(
            f"{path} holds {len(foreign)} point(s) of other settings, which differ in "
            f"{', '.join(nearest)}; choose another file, or add to this one with "
            "extend=True"
        )


def _differences(old: AnyTask, new: AnyTask) -> list[str]:
    if type(old) is not type(new):
        return ["their kind, memory or link"]
    names = [name for name in new.__dataclass_fields__ if getattr(old, name) != getattr(new, name)]
    # These two follow from the other settings, so they are worth naming only by themselves.
    return [name for name in names if name not in ("schedule", "repeated_search")] or names
