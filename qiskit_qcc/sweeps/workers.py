"""Where the batches of a sweep run: here, in local processes, or on a Dask cluster."""

from __future__ import annotations

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

import psutil

from .._extras import require
from .._progress import working
from ..errors import QCCError


class Workers(NamedTuple):
    """A way to start a call, and how many calls are worth having under way."""

    submit: Callable[..., Future[Any]]
    capacity: Callable[[], int]


@contextmanager
def open_workers(count: int, client: Any) -> Iterator[Workers]:
    """``count`` local processes, or the cluster of a Dask client or scheduler address."""
    with ExitStack() as stack:
        if client is not None:
            distributed = require("distributed", "dask")
            if isinstance(client, str):
                client = stack.enter_context(
                    distributed.Client(client, set_as_default=False, timeout=10)
                )
            if not isinstance(client, distributed.Client):
                raise QCCError(
                    "client must be a Dask Client or a scheduler's address, not "
                    f"{type(client).__name__}"
                )
            cluster = client.get_executor(pure=False)
            stack.callback(cluster.shutdown, wait=False)
            yield Workers(
                partial(cluster.submit, _in_silence),
                lambda: max(sum(client.nthreads().values()), 1) + 1,
            )
        elif count == 1:
            yield Workers(_run_here, lambda: 1)
        else:
            # Unlike the standard pool, loky neither forks threads nor runs the user's script again.
            from loky import ProcessPoolExecutor

            one_thread = {
                "OMP_NUM_THREADS": "1",
                "OPENBLAS_NUM_THREADS": "1",
                "RAYON_NUM_THREADS": "1",
            }
            pool = ProcessPoolExecutor(
                count, initializer=_serve, initargs=(os.getpid(),), env=one_thread
            )
            stack.callback(pool.shutdown, kill_workers=True)
            yield Workers(partial(pool.submit, _in_silence), lambda: count + 1)


def _run_here(function: Callable[..., Any], *arguments: Any) -> Future[Any]:
    future: Future[Any] = Future()
    future.set_result(function(*arguments))
    return future


def _in_silence(function: Callable[..., Any], *arguments: Any) -> Any:
    """The sweep has one progress line, in the user's own process."""
    with working("Running a batch", show=False):
        return function(*arguments)


def _serve(parent: int) -> None:
    """Leave Ctrl-C to the parent, and do not outlive it."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        # On Windows, os.getppid() stays the same after the parent has died.
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(parent)
            while process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                time.sleep(0.5)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()
