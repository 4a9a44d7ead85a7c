"""Choosing where dask computes, and showing how far it has got."""

import logging
import re
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from importlib.util import find_spec
from typing import Any

import dask
import dask.system
from dask.callbacks import Callback
from tqdm import tqdm

from spixr._errors import SpixrError, require
from spixr._io.progress import bar

_CONNECT_SECONDS = 10
_FEWEST_SHOWN = 50  # tasks
# Left to choose, dask would import all of distributed just to look for a cluster.
_LOCAL = {"array.rechunk.method": "tasks"}


@contextmanager
def scheduled(scheduler: str, workers: int | None) -> Iterator[None]:
    with ExitStack() as stack:
        # dask's own process pool sends every chunk through this process, and is many times slower.
        as_cluster = scheduler == "processes" and find_spec("distributed") is not None
        if scheduler in ("threads", "processes") and not as_cluster:
            stack.enter_context(dask.config.set(_LOCAL, scheduler=scheduler, num_workers=workers))
            stack.enter_context(_Progress())
        else:
            if as_cluster:
                scheduler, workers = (
                    stack.enter_context(_local_cluster(workers)).scheduler_address,
                    None,
                )
            client = stack.enter_context(_connect(scheduler, workers))
            stack.enter_context(dask.config.set(scheduler=partial(_on_cluster, client)))
        yield


def _bar(total: int) -> Any:
    return tqdm(disable=True) if total < _FEWEST_SHOWN else bar(total, "Computing", "tasks")


class _Progress(Callback):
    def _start_state(self, graph: Any, state: Any) -> None:
        self._shown = _bar(len(state["ready"]) + len(state["waiting"]))

    def _posttask(self, *_: Any) -> None:
        self._shown.update()

    def _finish(self, *_: Any) -> None:
        self._shown.close()


def _local_cluster(workers: int | None) -> Any:
    from distributed import LocalCluster

    return LocalCluster(
        n_workers=workers or dask.system.CPU_COUNT,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        silence_logs=logging.ERROR,
    )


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
    from distributed import futures_of
    from distributed.diagnostics.progressbar import ProgressBar

    class Progress(ProgressBar):
        shown: Any = None

        def _draw_bar(self, remaining: int, all: int, **_: Any) -> None:
            self.shown = _bar(all) if self.shown is None else self.shown
            self.shown.update(all - remaining - self.shown.n)

    futures = client.get(graph, keys, sync=False)
    progress = Progress(futures_of(futures), scheduler=client.scheduler.address, interval="200ms")
    client.sync(progress.listen)
    if progress.shown is not None:
        progress.shown.close()
    return client.gather(futures)
