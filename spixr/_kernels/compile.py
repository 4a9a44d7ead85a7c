"""Turning a loop into a generalised ufunc, at first use."""

import importlib
import math
import re
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np

from spixr._kernels.cache import disk_cache

Array = Any  # inside a kernel: a numba array

_LOCK = threading.RLock()
# With fewer tables in a row than this, copying them together beats looping over short rows.
_SHORT_RUN = 32

# No fastmath: NaN and infinity keep their meaning, and results do not depend on the processor.
helper: Callable[[Callable[..., Any]], Callable[..., Any]] = numba.njit(
    error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True
)


class Kernel:
    """A serial gufunc that releases the GIL.

    `layout` is the gufunc's signature and `dtypes` names each operand's type, outputs last. The
    type `real` is float32 if all such inputs are, and float64 otherwise.

    The core dimension `t` is special: it runs over tables, so that a kernel can work on several
    at once. Callers leave it out, and it is made here from their leading dimensions.
    """

    def __init__(self, layout: str, dtypes: str, loop: Callable[..., None]) -> None:
        self._layout, self._loop = layout, loop
        self._dtypes = dtypes.replace("->", " ").split()
        self._cores = [re.findall(r"\w+", core) for core in re.findall(r"\(.*?\)", layout)]
        self._inputs = layout.partition("->")[0].count("(")
        self._compiled: dict[str, Any] = {}
        self.__name__ = loop.__name__

    def __reduce__(self) -> tuple[Any, ...]:
        return _find, (self._loop.__module__, self.__name__)

    def __call__(self, *operands: Any) -> Any:
        arrays = [np.asarray(operand) for operand in operands]
        typed = list(zip(arrays, self._dtypes[: self._inputs], strict=True))
        real = (
            "f4" if {a.dtype.str[1:] for a, dtype in typed if dtype == "real"} == {"f4"} else "f8"
        )
        arrays = [a.astype(real if dtype == "real" else dtype, copy=False) for a, dtype in typed]
        with np.errstate(all="ignore"):
            if self._cores[0][:1] == ["t"]:
                return self._over_tables(self._gufunc(real), arrays)
            return self._gufunc(real)(*arrays)

    def _over_tables(self, gufunc: Any, arrays: list[np.ndarray]) -> Any:
        own = {
            i: a.shape[a.ndim - len(self._cores[i]) + 1 :]
            for i, a in enumerate(arrays)
            if self._cores[i][:1] == ["t"]
        }
        shape = np.broadcast_shapes(
            *(arrays[i].shape[: arrays[i].ndim - len(core)] for i, core in own.items())
        )
        spread = {i: np.broadcast_to(arrays[i], shape + core) for i, core in own.items()}
        runs = _runs(shape, [(spread[i], core) for i, core in own.items() if core])
        for i, core in own.items():
            arrays[i] = spread[i].reshape(runs + core)
        results = gufunc(*arrays)
        if isinstance(results, tuple):
            return tuple(r.reshape(shape + r.shape[len(runs) :]) for r in results)
        return results.reshape(shape + results.shape[len(runs) :])

    def _gufunc(self, real: str) -> Any:
        if real not in self._compiled:
            with _LOCK:
                if real not in self._compiled:
                    self._compiled[real] = self._compile(real)
        return self._compiled[real]

    def _compile(self, real: str) -> Any:
        types = []
        for i, (dtype, core) in enumerate(zip(self._dtypes, self._cores, strict=True)):
            scalar = numba.from_dtype(np.dtype(real if dtype == "real" else dtype))
            rank = len(core) or int(i >= self._inputs)
            types.append(numba.types.Array(scalar, rank, "A") if rank else scalar)
        build = partial(numba.guvectorize, [tuple(types)], self._layout, nopython=True)
        try:
            with disk_cache(
                f"{self.__name__}-{real}", Path(self._loop.__code__.co_filename)
            ) as on_disk:
                return build(cache=on_disk)(self._loop)
        except OSError:  # the cache's disk is full
            return build(cache=False)(self._loop)


def kernel(layout: str, dtypes: str) -> Callable[[Callable[..., None]], Kernel]:
    return partial(Kernel, layout, dtypes)


def _find(module: str, name: str) -> Kernel:
    found: Kernel = getattr(importlib.import_module(module), name)
    return found


def _runs(
    shape: tuple[int, ...], arrays: list[tuple[np.ndarray, tuple[int, ...]]]
) -> tuple[int, ...]:
    """`shape` with as many trailing dimensions merged as takes no copy of the arrays."""
    for split in range(len(shape) + 1):
        merged = (*shape[:split], math.prod(shape[split:]))
        try:
            for array, core in arrays:
                array.reshape(merged + core, copy=False)
        except ValueError:
            continue
        if merged[-1] >= _SHORT_RUN:
            return merged
    return (math.prod(shape),)
