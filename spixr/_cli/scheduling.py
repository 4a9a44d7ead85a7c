"""Choosing where dask computes, and showing how far it has got."""

import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from typing import Any

import dask
from dask.callbacks import Callback
from tqdm import tqdm

from spixr._errors import SpixrError, require

_CONNECT_SECONDS = 10
# Left to choose, dask would import all of distributed just to look for a cluster.
_LOCAL = {"array.rechunk.method": "tasks"}


@contextmanager
def scheduled(scheduler: str, workers: int | None) -> Iterator[None]:
    with ExitStack() as stack:
        if scheduler in ("threads", "processes"):
            stack.enter_context(dask.config.set(_LOCAL, scheduler=scheduler, num_workers=workers))
            stack.enter_context(_Progress())
        else:
            client = stack.enter_context(_connect(scheduler, workers))
            stack.enter_context(dask.config.set(scheduler=partial(_on_cluster, client)))
        yield


def _bar(total: int) -> Any:
    """A live bar on a terminal; in a log, a line now and then."""
    if sys.stderr.isatty():
        return tqdm(total=total, desc="Computing", unit="task", leave=False)
    form = "Computing: {percentage:3.0f}% of {total} tasks, {elapsed}\n"
    return tqdm(total=total, bar_format=form, mininterval=15, maxinterval=60, file=_Lines())


class _Lines:
    """Standard error without the carriage returns and padding that redraw a bar."""

    def write(self, text: str) -> None:
        if text.strip():
            print(text.strip(), file=sys.stderr)


class _Progress(Callback):
    def _start_state(self, graph: Any, state: Any) -> None:
        self._shown = _bar(len(state["ready"]) + len(state["waiting"]))

    def _posttask(self, *_: Any) -> None:
        self._shown.update()

    def _finish(self, *_: Any) -> None:
        self._shown.close()


def _connect(address: str, workers: int | None) -> Any:
    if not re.fullmatch(r"(\w+://)?[^\s/]+:\d+", address):
        raise SpixrError(
            f"--scheduler {address} is not known; use threads, processes, or the address of a "
            "dask.distributed scheduler, such as tcp://127.0.0.1:8786"
        )
    if workers is not None:
        raise SpixrError("--workers is for threads and processes; a cluster has its own workers")
    distributed = require("distributed", "distributed", "--scheduler ADDRESS")
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SpixrError(f"no dask scheduler answers at {address}: {error}") from error
    if not client.nthreads():
        print(f"Waiting for a worker to join {address}", file=sys.stderr)
    return client


def _on_cluster(client: Any, graph: Any, keys: Any, **_: Any) -> Any:
    from distributed import as_completed, futures_of

    futures = client.get(graph, keys, sync=False)
    pending = futures_of(futures)
    with _bar(len(pending)) as bar:
        for future in as_completed(pending, loop=client.loop):
            if future.status == "error":
                future.result()
            bar.update()
    return client.gather(futures)
