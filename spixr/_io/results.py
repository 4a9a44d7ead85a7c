"""Reading results back."""

import json
import os
from pathlib import Path

import xarray as xr

from spixr._analysis.inference.htest import as_htest
from spixr._errors import MissingFileError, SpixrError, listing, require
from spixr._io.cf import without_cf_labels
from spixr._io.write import FORMAT_VERSION, ORDER, SUFFIXES, fits_in_memory
from spixr._labels.chunks import choose_chunks


def read_result(path: str | os.PathLike[str]) -> xr.Dataset:
    """Open what `write` or a command saved, in any of its formats. A large store opens lazily."""
    source = Path(path).expanduser()
    if not source.exists():
        raise MissingFileError(f"{source} does not exist")
    try:
        result = _open(source)
    except SpixrError:
        raise
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise SpixrError(f"{source} cannot be read as a spixr result: {error}") from error
    version = result.attrs.get("spixr_format_version", FORMAT_VERSION)
    if version != FORMAT_VERSION:
        raise SpixrError(
            f"{source} has format version {version}, and this spixr reads version "
            f"{FORMAT_VERSION}; upgrade spixr"
        )
    return as_htest(result) if result.attrs.get("spixr_kind") == "test" else result


def _open(source: Path) -> xr.Dataset:
    suffix = source.suffix.lower()
    if suffix not in SUFFIXES:
        raise SpixrError(f"{source} is not a spixr result, which ends in {listing(SUFFIXES)}")
    if suffix in (".csv", ".parquet"):
        from spixr._io.result_tables import read_table

        return read_table(source)
    if suffix == ".zarr":
        require("zarr", "zarr", "reading Zarr")
    engine = "zarr" if suffix == ".zarr" else "netcdf4"
    with xr.open_dataset(source, engine=engine, decode_timedelta=False) as stored:
        order = [name for name in json.loads(stored.attrs.pop(ORDER, "[]")) if name in stored]
        stored = stored[[*order, *(name for name in stored.variables if name not in order)]]
        if "time_bounds" in stored:
            stored = stored.set_coords("time_bounds")
        if fits_in_memory(stored):
            return without_cf_labels(stored.load())
        return without_cf_labels(stored.chunk(choose_chunks(stored.sizes)))
