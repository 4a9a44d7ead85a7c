"""Whether the analyses are being called by spixr's own batch, on input that it has checked."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_IN_JOB = ContextVar("in_job", default=False)


@contextmanager
def in_job() -> Iterator[None]:
    """Nobody changes these inputs, so they need be neither compared again nor copied for dask."""
    token = _IN_JOB.set(True)
    try:
        yield
    finally:
        _IN_JOB.reset(token)


def is_in_job() -> bool:
    return _IN_JOB.get()
