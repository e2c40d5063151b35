"""Error rates over codes, lengths, noise and decoders."""

from __future__ import annotations

import itertools
import math
import numbers
from collections.abc import Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import ExitStack
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar

import numpy as np

from .._progress import Progress, working
from .._text import PathLike
from ..codes import catalog
from ..codes.block import Block
from ..codes.code import ConvolutionalCode
from ..decoding.batches import count_threads
from ..decoding.choice import DECODERS
from ..errors import ChannelError, QCCError, check_choice, check_count
from ..noise.any_channel import Channel, as_noise, check_any_channel
from ..noise.channel import PauliChannel, RandomSeed, one_probability, whole_seed
from ..noise.inline import Noise
from ..noise.transfer import Transfer
from ..simulation.engines import ENGINES
from ..simulation.result import Result
from ..simulation.simulate import check_fits_engine, warn_of_twirling
from .file import Series, SweepFile
from .point import SweepPoint
from .task import Task, batch_shots, describe_code, run_batch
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
    noise: OneOrMany[float | Channel],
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
    rounds: int = 1,
    beam: int | None = None,
    engine: str = "stim",
    workers: int | None = None,
    client: Client | str | None = None,
    progress: bool = True,
    distill: bool = False,
    min_confidence: OneOrMany[float | None] = None,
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
        distill: Run `distill` in place of `simulate`. Each result is then a `DistillationResult`.
        min_confidence: As in those two.

    >>> points = sweep("fgg-gf4-1", 10, [0.02, 0.04], max_shots=2000, workers=1, progress=False)
    >>> [(point.p, point.result.shots) for point in points]
    [(0.02, 2000), (0.04, 2000)]
    """
    limits = (
        check_count("max_shots", max_shots, most=MAX_SHOTS),
        MAX_SHOTS if max_errors is None else check_count("max_errors", max_errors),
    )
    fixed = {
        "receiver": receiver,
        "rounds": check_count("rounds", rounds),
        "beam": None if beam is None else check_count("beam", beam),
        "engine": check_choice("engine", engine, ENGINES),
        "seed": whole_seed(seed),
    }
    axes: dict[str, list[Any]] = {
        "frames": [check_count("frames", count) for count in _listed("frames", frames)],
        "decoder": [
            check_choice("decoder", "none" if name is None else name, (*DECODERS, "none"))
            for name in _listed("decoders", decoders)
        ],
        **{
            name: [one_probability(name, value) for value in _listed(name, values)]
            for name, values in (
                ("erasure", erasure),
                ("gate_error", gate_error),
                ("readout_error", readout_error),
            )
        },
        "min_confidence": [
            None if least is None else one_probability("min_confidence", least)
            for least in _listed("min_confidence", min_confidence)
        ],
        "noise": [_stored(channel) for channel in _listed("noise", noise)],
    }
    with working("Building the streams", show=progress):
        tasks = dict(_tasks(_listed("codes", codes), axes, fixed, bool(distill)))
    count = count_threads(None if workers is None else check_count("workers", workers, most=1024))

    with ExitStack() as stack:
        file, saved = None, {}
        if path is not None:
            file = SweepFile(path)
            stack.callback(file.close)
            saved = file.open()
            _check_same_sweep(saved, tasks, path, extend)
        points = [
            _Point(task, Series(label, saved.get(text, Series("")).batches), *limits)
            for text, (label, task) in tasks.items()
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

    def __init__(self, task: Task, series: Series, max_shots: int, max_errors: int) -> None:
        self.task, self.series, self.max_shots, self.max_errors = (
            task,
            series,
            max_shots,
            max_errors,
        )
        self.shots = sum(result.shots for result in series.batches.values())
        self.errors = sum(result.word_errors for result in series.batches.values())
        # Batches under way, or finished ahead of an earlier one: their shots and their futures.
        self.started: dict[int, tuple[int, Future[Result]]] = {}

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

    def start(self, pool: Workers) -> Future[Result]:
        batch = next(
            i for i in itertools.count() if i not in self.series.batches and i not in self.started
        )
        shots = min(batch_shots(batch), self.unplanned)
        self.started[batch] = (shots, pool.submit(run_batch, self.task.text, batch, shots))
        return self.started[batch][1]

    def collect(self, file: SweepFile | None) -> None:
        while self.started and not self.done and self.started[batch := min(self.started)][1].done():
            result = self.started.pop(batch)[1].result()
            if file:
                file.append(self.series.label, self.task, batch, result)
            self.series.batches[batch] = result
            self.shots, self.errors = self.shots + result.shots, self.errors + result.word_errors


def _run(points: list[_Point], pool: Workers, file: SweepFile | None, bar: Progress) -> None:
    running: set[Future[Result]] = set()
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


def _stored(noise: Any) -> tuple[list[float], Transfer | None]:
    """What a `Task` keeps of a channel."""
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


def _tasks(
    codes: list[Any], axes: dict[str, list[Any]], fixed: dict[str, Any], distill: bool
) -> Iterator[tuple[str, tuple[str, Task]]]:
    check_count(
        "the number of points", len(codes) * math.prod(map(len, axes.values())), most=MAX_POINTS
    )
    for code in codes:
        label, described = describe_code(catalog.get(code) if isinstance(code, str) else code)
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
                task = replace(task, noisy_pairs=blocks[task.frames].num_qubits)
            link = task.link(blocks[task.frames])
            if task.engine != "mps":
                warn_of_twirling(link)
            yield task.text, (label, task)


def _check_same_sweep(
    saved: dict[str, Series], tasks: dict[str, tuple[str, Task]], path: PathLike, extend: bool
) -> None:
    foreign = [Task.from_text(text) for text in saved if text not in tasks]
    if foreign and not extend:
        theirs = vars(foreign[0])
        differences = (
            [name for name in Task.__dataclass_fields__ if theirs[name] != getattr(task, name)]
            for _, task in tasks.values()
        )
        nearest = min(differences, key=len)
        raise QCCError(
            f"{path} holds {len(foreign)} point(s) of other settings, which differ in "
            f"{', '.join(nearest)}; choose another file, or add to this one with "
            "extend=True"
        )
