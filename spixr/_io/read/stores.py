"""NetCDF and Zarr, which are labelled already and may be too large to load."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, listing, require
from spixr._io.read.arrays.regions import Region, region_of
from spixr._io.read.arrays.selection import sexes_to_keep, sole_label
from spixr._io.read.arrays.units import impossible
from spixr._io.read.formats.opening import opening
from spixr._io.read.layout.vocabulary import (
    COUNTS,
    FAMILIES,
    FAMILY_OF,
    LABEL_ROLES,
    RATES,
    REFERENCE_DATES,
    label_role,
    quantity_named,
    reference_date_in,
    unit_in,
)
from spixr._io.read.options import Options
from spixr._io.read.problems import UnknownLayoutError, located, option
from spixr._labels.age_text import lower_bounds
from spixr._labels.chunks import choose_chunks
from spixr._labels.sex_text import parse_sex
from spixr._labels.times import in_years, is_dated

Chunks = Mapping[Hashable, int] | str | None

LOAD_BYTES = 256 * 2**20
BESIDE = ("region_code", "iso3", "is_aggregate", "time_span", "is_projected", "srb", "year_end")
# The last year that each revision of the UN's World Population Prospects estimates.
LAST_ESTIMATE = {2010: 2010, 2012: 2010, 2015: 2015, 2017: 2015, 2019: 2020, 2022: 2021, 2024: 2023}
_REVISION = re.compile(r"(?:World Population Prospects|\bWPP)[\W_]*(?:the )?(\d{4})(?!\d)", re.I)


@dataclass(eq=False)
class Store:
    """A file's variables under spixr's names. Nothing but coordinates has been read."""

    path: Path
    data: xr.Dataset
    handle: xr.Dataset

    @property
    def where(self) -> str:
        return str(self.path)

    @property
    def quantities(self) -> set[str]:
        return set(map(str, self.data.data_vars))

    def may_hold(self, family: str) -> bool:
        return any(name in self.data for name in FAMILIES[family])

    def regions(self) -> list[Region]:
        if "region" not in self.data.coords or self.data["region"].ndim > 1:
            return []
        blank = [""] * self.data["region"].size
        columns = [
            map(str, self.data[name].values.ravel().tolist()) if name in self.data.coords else blank
            for name in ("region", "region_code", "iso3")
        ]
        return [region_of(*texts) for texts in zip(*columns, strict=True)]


def open_store(path: Path, options: Options, unnamed: str | None) -> Store:
    """`unnamed` is what a file's only variable is, if its name does not say."""
    if is_zarr := path.is_dir():
        require("zarr", "zarr", f"Reading {path}")
    settings: dict[str, Any] = {"engine": "netcdf4", "cache": False, "decode_timedelta": False}
    if is_zarr:
        settings |= {"engine": "zarr", "consolidated": False}
    with opening(path, "Zarr" if is_zarr else "NetCDF"):
        handle = xr.open_dataset(path, **settings)
    try:
        with located(str(path)):
            return Store(
                path, _with_projection(_tidy_labels(_renamed(handle, options, unnamed))), handle
            )
    except SpixrError:
        handle.close()
        raise


def _renamed(data: xr.Dataset, options: Options, unnamed: str | None) -> xr.Dataset:
    names = {n: meaning for n in data.variables if (meaning := options.meaning_of(str(n)))}
    data = data.drop_vars([name for name, meaning in names.items() if meaning == "skip"])
    names = {name: to for name, to in names.items() if to in (*LABEL_ROLES, *FAMILY_OF)}
    for name in (n for n in data.variables if n not in names):
        role = label_role(str(name)) if name in data.dims and name != "x" else None
        meaning = role[0] if role and role[0] in ("age", "sex", "time") else None
        meaning = meaning or (quantity_named(str(name)) if name in data.data_vars else None)
        free = meaning not in (*data.variables, *names.values())
        if meaning in (*FAMILY_OF, *LABEL_ROLES) and free:
            names[name] = meaning
    data = data.rename({name: to for name, to in names.items() if name != to})
    if "age" not in data.indexes:
        raise UnknownLayoutError(
            f"has no age coordinate, only {listing(data.sizes)}; "
            f"name it, as in {option('columns', {'name': 'age'})}"
        )
    data = data.set_coords([name for name in ("region", *BESIDE) if name in data])
    aged = [name for name in data.data_vars if "age" in data[name].dims]
    known = [name for name in aged if name in FAMILY_OF]
    if not known and len(aged) == 1 and unnamed:
        return data[aged].rename({aged[0]: unnamed})
    if not known:
        raise UnknownLayoutError(
            f"none of the variables {listing(data.data_vars)} is "
            "population, mortality or fertility; "
            f"say which is, as in {option('columns', {str((aged or ['name'])[0]): 'mx'})}"
        )
    return data[known]


def _tidy_labels(data: xr.Dataset) -> xr.Dataset:
    for name, coordinate in list(data.coords.items()):
        if coordinate.dtype.kind in "OST" and coordinate.ndim <= 1:
            items = coordinate.values.ravel().tolist()
            if all(isinstance(item, str | bytes) for item in items):
                texts = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in items]
                data = _relabelled(data, name, np.array(texts, str).reshape(coordinate.shape))
    if data["age"].dtype.kind == "U":
        data = _relabelled(data, "age", lower_bounds(data["age"].values))
    if not data.indexes["age"].is_unique:
        raise SpixrError("has the same age twice")
    if not data.indexes["age"].is_monotonic_increasing:
        data = data.sortby("age")
    data["age"].attrs.setdefault("units", "years")
    if "sex" in data.coords and data["sex"].dtype.kind == "U":
        sexes = [parse_sex(label) or label for label in data["sex"].values.ravel()]
        data = _relabelled(data, "sex", np.array(sexes, str).reshape(data["sex"].shape))
    return data


def _with_projection(data: xr.Dataset) -> xr.Dataset:
    """`is_projected` as the store gives it, or from the revision that its title names."""
    if "is_projected" in data.coords:
        return _relabelled(data, "is_projected", data["is_projected"].fillna(0).values != 0)
    named = set(_REVISION.findall(str(data.attrs.get("title", ""))))
    last = LAST_ESTIMATE.get(int(named.pop())) if len(named) == 1 else None
    time = data.coords.get("time")
    if last is None or time is None or not (time.dtype.kind in "iuf" or is_dated(time)):
        return data
    span = data["time_span"].values if "time_span" in data.coords else 1
    ends = np.floor(in_years(time)).reshape(time.shape) + np.ceil(span) - 1
    return data.assign_coords(is_projected=(time.dims, ends > last))


def _relabelled(data: xr.Dataset, name: Hashable, values: np.ndarray) -> xr.Dataset:
    return data.assign_coords({name: (data[name].dims, values, data[name].attrs)})


def select(
    store: Store, family: str, options: Options, regions: dict[str, set[Region]], *, totalling: bool
) -> xr.Dataset:
    """One family's variables, for the sexes and regions asked for."""
    data = store.data[[name for name in FAMILIES[family] if name in store.data.data_vars]]
    if options.sex and family != "fertility":
        if "sex" not in data.coords:
            data = data.expand_dims(sex=np.array([sole_label("sex", options.sex, store.where)]))
        present = data["sex"].values.ravel().tolist()
        kept = sexes_to_keep(options.sex, present, store.where, totalling=totalling)
        data = _where(data, "sex", [sex in kept for sex in present])
    if regions and "region" not in data.coords:
        data = data.expand_dims(
            region=np.array([sole_label("region", options.region, store.where)])
        )
    elif regions and data["region"].ndim < 2:
        wanted = set().union(*regions.values())
        data = _where(data, "region", [region in wanted for region in store.regions()])
    elif regions:
        raise SpixrError(
            f"{store.where}: its regions are a mask over cells, which region= cannot select"
        )
    return data


def _where(data: xr.Dataset, name: str, mask: list[bool]) -> xr.Dataset:
    if all(mask):
        return data
    data = data if data[name].ndim else data.expand_dims(name)
    return data.isel({data[name].dims[0]: np.flatnonzero(mask)})


def realise(store: Store, data: xr.Dataset, options: Options, chunks: Chunks) -> xr.Dataset:
    """Load and check a small selection, or chunk a large one, and put it in proper units."""
    lazy = chunks is not None or data.nbytes > LOAD_BYTES
    with opening(store.path, "NetCDF or Zarr"):
        data = chunked(data, chunks) if lazy else data.compute()
    for name in list(map(str, data.data_vars)):
        variable = data[name]
        stated = unit_in(str(variable.attrs.get("units", "")), name)
        scale = options.scale.get(name) or stated or 1
        if scale != 1:
            data[name] = variable.copy(data=variable.data * scale).assign_attrs(units="1")
            data[name].encoding = {}
        if not lazy:
            _check_values(store, data[name])
    if "population" in data and (date := _reference_date(data)):
        data["population"].attrs["reference_date"] = date
    return data


def chunked(data: xr.Dataset, chunks: Chunks) -> xr.Dataset:
    largest = max(data.data_vars.values(), key=lambda variable: variable.size)
    sizes: dict[Any, Any] = choose_chunks(largest.sizes, largest.encoding.get("preferred_chunks"))
    if isinstance(chunks, Mapping):
        sizes |= {dim: size for dim, size in chunks.items() if dim in data.dims}
    coordinates = data.coords.to_dataset().drop_vars("year_end", errors="ignore").compute().coords
    return data.chunk(sizes).assign_coords(coordinates)


def _check_values(store: Store, variable: xr.DataArray) -> None:
    if variable.dtype.kind not in "iuf":
        raise SpixrError(f"{store.where}: {variable.name} holds {variable.dtype}, not numbers")
    values = variable.values
    if variable.name in COUNTS:
        wrong, reason = values < 0, "cannot be negative; if it marks a gap, make it the _FillValue"
    elif variable.name in RATES:
        young = (variable["age"].variable < 80).set_dims(variable.sizes).values
        wrong, reason = impossible(str(variable.name), values, young)
    else:
        return
    if wrong.any():
        cell = variable[np.unravel_index(wrong.argmax(), wrong.shape)]
        place = ", ".join(
            f"{dim} {cell[dim].values}" for dim in variable.dims if dim in cell.coords
        )
        raise SpixrError(
            f"{store.where}: {variable.name} is {cell.item():g} at {place}, but it {reason}"
        )


def _reference_date(data: xr.Dataset) -> str | None:
    attrs = {**data.attrs, **data["population"].attrs}
    if attrs.get("reference_date") in REFERENCE_DATES:
        return str(attrs["reference_date"])
    return reference_date_in(
        " ".join(str(attrs.get(n, "")) for n in ("reference_date", "long_name"))
    )
