"""Giving a store's variables spixr's names, and its labels their usual form."""

import re
from collections.abc import Hashable

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._io.conventions import with_calendar_steps, with_grid_mapping
from spixr._io.read.layout.vocabulary import FAMILY_OF, LABEL_ROLES, label_role, quantity_named
from spixr._io.read.options import Options
from spixr._io.read.problems import UnknownLayoutError, option
from spixr._io.read.publishers.un import LAST_ESTIMATE
from spixr._labels.age_text import lower_bounds
from spixr._labels.sex_text import parse_sex
from spixr._labels.times import in_years, is_dated

BESIDE = ("region_code", "iso3", "is_aggregate", "time_span", "is_projected", "srb", "year_end")
_REVISION = re.compile(r"(?:World Population Prospects|\bWPP)[\W_]*(?:the )?(\d{4})(?!\d)", re.I)


def understood(data: xr.Dataset, options: Options, unnamed: str | None) -> xr.Dataset:
    """`unnamed` is what the only variable is, if its name does not say."""
    data = _renamed(with_grid_mapping(with_calendar_steps(data)), options)
    data = data.set_coords([name for name in ("region", *BESIDE) if name in data])
    data = _with_sexes(_with_ages(with_texts(data)), options)
    return _with_projection(_quantities(data, unnamed))


def _renamed(data: xr.Dataset, options: Options) -> xr.Dataset:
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
    return data


def _quantities(data: xr.Dataset, unnamed: str | None) -> xr.Dataset:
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


def with_texts(data: xr.Dataset) -> xr.Dataset:
    """Labels as NumPy text, whether they were stored as bytes, objects or strings."""
    for name, coordinate in list(data.coords.items()):
        stacked = name in data.indexes and data.indexes[name].nlevels > 1
        if coordinate.dtype.kind in "OST" and coordinate.ndim <= 1 and not stacked:
            items = coordinate.values.ravel().tolist()
            if all(isinstance(item, str | bytes) for item in items):
                texts = [x.decode(errors="replace") if isinstance(x, bytes) else x for x in items]
                data = _relabelled(data, name, np.array(texts, str).reshape(coordinate.shape))
    return data


def _with_ages(data: xr.Dataset) -> xr.Dataset:
    if data["age"].dtype.kind == "U":
        data = _relabelled(data, "age", lower_bounds(data["age"].values))
    if not data.indexes["age"].is_unique:
        raise SpixrError("has the same age twice")
    if not data.indexes["age"].is_monotonic_increasing:
        data = data.sortby("age")
    data["age"].attrs.setdefault("units", "years")
    return data


def _with_sexes(data: xr.Dataset, options: Options) -> xr.Dataset:
    if "sex" not in data.coords or data["sex"].dtype.kind != "U":
        return data
    sexes = [parse_sex(label) or label for label in data["sex"].values.ravel()]
    return _relabelled(data, "sex", np.array(sexes, str).reshape(data["sex"].shape))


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
