"""One line on stderr that says what the package is doing, once that has taken a while.

A thread draws it, so it also moves during a long call into Aer or a kernel. Setting the environment
variable ``TQDM_DISABLE=1`` turns it off.
"""

from __future__ import annotations

import math
import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

DELAY = 2.0
_TICK = 0.25
# A log keeps every redrawn line, so it gets fewer.
_LOG_SECONDS = 2.0


@dataclass(eq=False)
class Task:
    """Work under way. Its owner adds to ``done``, and may change the other fields."""

    text: str
    total: float | None
    show: bool
    delay: float
    done: float = 0
    # How much of the total the next task with a total stands for, while that runs.
    current: float = 0
    started: float = field(default_factory=time.monotonic)

    def say(self, text: str) -> None:
        """Change the text, and show it at once if the line is due."""
        self.text = text
        _line.draw(at_once=True)


@contextmanager
def working(
    text: str, total: float | None = None, *, show: bool = True, delay: float | None = None
) -> Iterator[Task]:
    """Announce the work of a block, or of a decorated function, after ``delay`` seconds.

    Tasks nest. The outermost one with a ``total`` gives the bar, and the innermost adds its text.
    Only the outermost task's ``show`` counts.
    """
    task = Task(text, total, show, DELAY if delay is None else delay)
    _line.add(task)
    try:
        yield task
    finally:
        _line.remove(task)


def write(message: str) -> None:
    """Print a line to stderr, clear of the progress line."""
    with _line.lock:
        _line.close()
        print(message, file=sys.stderr)


class _Line:
    def __init__(self) -> None:
        self.lock = threading.RLock()
        self._tasks: list[Task] = []
        self._bar: Any = None
        self._drawn = -math.inf
        self._is_watched = False

    def add(self, task: Task) -> None:
        with self.lock:
            self._tasks.append(task)
            if not self._is_watched:
                self._is_watched = True
                threading.Thread(target=self._watch, daemon=True).start()
        if not task.delay:
            self.draw(at_once=True)

    def remove(self, task: Task) -> None:
        with self.lock:
            self._tasks = [other for other in self._tasks if other is not task]
            if not self._tasks:
                self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()
            self._bar, self._drawn = None, -math.inf

    def draw(self, *, at_once: bool = False) -> None:
        with self.lock:
            tasks, now = self._tasks, time.monotonic()
            is_due = any(now - task.started >= task.delay for task in tasks)
            if not is_due or not tasks[0].show or sys.stderr is None:
                return
            main = next((task for task in tasks if task.total), tasks[0])
            # Brief tasks come and go too fast to be read.
            lasting = [t for t in tasks[tasks.index(main) + 1 :] if now - t.started > 2 * _TICK]
            text = main.text
            if lasting and (detail := lasting[-1].text) != text:
                text += f" ({detail[0].lower()}{detail[1:]})"
            if at_once or sys.stderr.isatty() or now - self._drawn > _LOG_SECONDS:
                self._drawn = now
                self._show(text, main, now - main.started)

    def _show(self, text: str, task: Task, elapsed: float) -> None:
        from tqdm import tqdm

        if self._bar is None:
            self._bar = tqdm(bar_format="{desc}", leave=False)
        layout = "{l_bar}{bar:20}| {elapsed}<{remaining}" if task.total else "{desc}: {elapsed}"
        done = self._share(task) * (task.total or 0)
        meter = tqdm.format_meter(done, task.total, elapsed, None, text, True, bar_format=layout)
        self._bar.set_description_str(meter)

    def _share(self, task: Task) -> float:
        inner = [other for other in self._tasks[self._tasks.index(task) + 1 :] if other.total]
        under_way = task.current * self._share(inner[0]) if inner else 0
        return min((task.done + under_way) / (task.total or 1), 1)

    def _watch(self) -> None:
        while True:
            time.sleep(_TICK)
            with self.lock:
                if not self._tasks:
                    self._is_watched = False
                    return
                self.draw()


_line = _Line()
if hasattr(os, "register_at_fork"):  # A child has neither the thread nor the tasks.
    os.register_at_fork(after_in_child=lambda: _Line.__init__(_line))
