"""Writing results."""

import json
import os
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import dask
import dask.base
import dask.local
import dask.system
import dask.threaded
import xarray as xr

from spixr._errors import SpixrError, listing, require
from spixr._io.atomic import check_place, draft_of
from spixr._io.cf import cleaned, with_cf_time
from spixr._labels.chunks import choose_chunks, with_labels_loaded
from spixr._labels.meta import as_dataset, is_lazy
from spixr._version import __version__

FORMAT_VERSION = 1
SUFFIXES = (".nc", ".zarr", ".csv", ".parquet")
# Zarr forgets the order of variables, so this attribute keeps it.
ORDER = "spixr_variable_order"
# A lazy result up to this size is computed in memory; a larger one is streamed.
IN_MEMORY_BYTES = 128 * 2**20


def write(
    result: xr.Dataset | xr.DataArray,
    path: str | os.PathLike[str],
    *,
    overwrite: bool = False,
    cf_time: bool = False,
) -> None:
    """Save a result as NetCDF, Zarr, CSV or Parquet, by the ending of `path`.

    The file appears whole or not at all, replaces another only with `overwrite`, and records its
    format version and how it was made. A lazy result is streamed, each chunk computed once.
    `cf_time` writes time as CF dates with bounds, in a file that follows CF throughout.
    """
    target = check_target(path, overwrite, cf_time)
    stored = _stamped(cleaned(with_labels_loaded(as_dataset(result, "write"))))
    stored = with_cf_time(stored) if cf_time else stored
    if fits_in_memory(stored):
        stored = stored.compute()
    suffix = target.suffix.lower()
    try:
        with draft_of(target, overwrite) as draft:
            if suffix == ".zarr" or (suffix == ".nc" and (not is_lazy(stored) or _in_threads())):
                _write_arrays(stored, draft, suffix)
            else:
                _convert(stored, draft, suffix)
    except (OSError, RuntimeError) as error:
        if isinstance(error, RuntimeError) and "NetCDF" not in str(error):
            raise
        raise OSError(f"could not write {target}, which is left as it was: {error}") from error


def fits_in_memory(result: xr.Dataset) -> bool:
    return result.nbytes <= IN_MEMORY_BYTES


def check_target(path: str | os.PathLike[str], overwrite: bool, cf_time: bool = False) -> Path:
    """Raise at once whatever `write` would raise about its destination."""
    target = Path(path).expanduser()
    suffix = target.suffix.lower()
    if suffix not in SUFFIXES:
        raise SpixrError(f"cannot tell the format of {target}; end it in {listing(SUFFIXES)}")
    if cf_time and suffix not in (".nc", ".zarr"):
        raise SpixrError(f"cf_time (--cf-time) is for .nc and .zarr, not {suffix}")
    if suffix == ".zarr":
        require("zarr", "zarr", "writing Zarr")
    check_place(target, overwrite)
    return target


def _stamped(result: xr.Dataset) -> xr.Dataset:
    line = f"{datetime.now(UTC):%Y-%m-%dT%H:%M:%SZ} written by spixr {__version__}"
    kind = str(result.attrs.get("spixr_kind", "data")).replace("_", " ")
    return result.assign_attrs(
        title=result.attrs.get("title", f"spixr {kind}"),
        history="\n".join(filter(None, [result.attrs.get("history"), line])),
        spixr_format_version=FORMAT_VERSION,
    )


def _in_threads() -> bool:
    return dask.base.get_scheduler() in (None, dask.threaded.get, dask.local.get_sync)


def _write_arrays(result: xr.Dataset, path: Path, suffix: str) -> None:
    with _own_threads(is_lazy(result) and _in_threads()):
        if suffix == ".nc":
            result.to_netcdf(path, engine="netcdf4")
        else:
            # Version 2 is what every Zarr reader knows, and it has a settled type for text.
            ordered = result.assign_attrs({ORDER: json.dumps([str(name) for name in result])})
            _evenly_chunked(ordered).to_zarr(path, mode="w-", zarr_format=2, consolidated=True)


@contextmanager
def _own_threads(wanted: bool) -> Iterator[None]:
    """Threads that are joined on leaving, so that none writes on after a failure."""
    if not wanted:
        yield
        return
    workers = dask.config.get("num_workers", None) or dask.system.CPU_COUNT
    with ThreadPoolExecutor(workers) as pool, dask.config.set(pool=pool):
        yield


def _evenly_chunked(result: xr.Dataset) -> xr.Dataset:
    lazy: dict[Any, xr.Variable] = {
        name: x.chunk({dim: max(*sizes, 1) for dim, sizes in x.chunksizes.items()})
        for name, x in result.variables.items()
        if x.chunks
    }
    return result.assign(lazy)


def _convert(result: xr.Dataset, draft: Path, suffix: str) -> None:
    """Write from this process alone, as HDF5 and tables need.

    A lazy result is first computed into a store beside the draft. Workers can fill a Zarr store
    without locks, and one that dies cannot damage it.
    """
    if not is_lazy(result):
        return _write_here(result, draft, suffix)
    engine, ending = ("netcdf4", ".nc") if _in_threads() else ("zarr", ".zarr")
    if engine == "zarr":
        require("zarr", "zarr", "streaming a large result from other processes")
    staged = draft.with_name("staged")
    _write_arrays(result, staged, ending)
    chunks = {} if engine == "zarr" else choose_chunks(result.sizes, whole=())
    with xr.open_dataset(staged, engine=engine, chunks=chunks) as stored:
        computed = {k: x.variable.copy(data=stored[k].data) for k, x in result.items() if x.chunks}
        with dask.config.set(scheduler="threads"):
            return _write_here(result.assign(computed), draft, suffix)


def _write_here(result: xr.Dataset, draft: Path, suffix: str) -> None:
    if suffix == ".nc":
        return _write_arrays(result, draft, suffix)
    from spixr._io.result_tables import write_table

    return write_table(result, draft, suffix)
