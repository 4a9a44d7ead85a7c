"""Putting a second input on the labels of the first, never in silence."""

from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spixr._errors import SpixrError, check_choice, listing
from spixr._labels.meta import Labelled, with_notes
from spixr._labels.region_mask import through_mask
from spixr._labels.sex import sexes_of
from spixr._labels.times import containing_periods

Names = tuple[str, str]
# Facts about a region, which hold whichever input states them.
_REGION_FACTS = ("region_code", "iso3", "is_aggregate")


def align(
    first: xr.DataArray, second: Labelled, names: Names, join: str = "left"
) -> tuple[xr.DataArray, Labelled]:
    """Give `second` the labels of `first` on each dimension but age.

    A label of `first` that `second` lacks is an error, or with `join="inner"` is left out and
    recorded in the notes of `first`.
    """
    check_choice("join", join, ("left", "inner"))
    _check_one_sex(first, second, names)
    on_mask = "region" in second.dims and "region" in first.coords and "region" not in first.dims
    on_mask = on_mask and first["region"].ndim > 0
    for dim in list(second.dims):
        if dim != "age" and (dim in first.dims or (dim in first.coords and not first[dim].ndim)):
            first, second = _align_along(first, second, dim, names, join)
    for name in ("region", "time"):
        if name in second.coords and not second[name].ndim and name in first.coords:
            first, second = _broadcast_one(first, second, name, names)
    if on_mask:
        second = through_mask(second, first, names, join)
    return first, second


def _check_one_sex(first: xr.DataArray, second: Labelled, names: Names) -> None:
    if "sex" in second.coords and "sex" not in second.dims:
        others = sorted(set(sexes_of(first)) - set(sexes_of(second)))
        if others:
            raise SpixrError(
                f"{names[0]} has sex {listing(others)} but {names[1]} is for "
                f"{listing(sexes_of(second))} only; select the same sex of both, or use "
                f".drop_vars('sex') on {names[1]} to apply it to all"
            )


def _broadcast_one(
    first: xr.DataArray, second: Labelled, name: str, names: Names
) -> tuple[xr.DataArray, Labelled]:
    """One chosen region or time serves for all, and the notes say so."""
    companions = [name, *(_REGION_FACTS if name == "region" else ["time_span"])]
    single = second.expand_dims(name)
    if first[name].ndim > 1 or (_matches(first, single, name) < 0).any():
        first = with_notes(first, f"{names[1]} of {name} {second[name].values} is used throughout")
    return first, second.drop_vars(companions, errors="ignore")


def _align_along(
    first: xr.DataArray, second: Labelled, dim: Hashable, names: Names, join: str
) -> tuple[xr.DataArray, Labelled]:
    if dim not in first.coords or dim not in second.coords:
        if first.sizes.get(dim) != second.sizes[dim]:
            raise SpixrError(
                f"{names[0]} and {names[1]} differ in the length of {dim!r} "
                f"({first.sizes.get(dim, 1)} and {second.sizes[dim]}); label it in both"
            )
        return first, second
    found = _matches(first, second, dim)
    if (found < 0).any():
        lacking = f"{dim} {listing(np.atleast_1d(first[dim].values)[found < 0])}"
        if join != "inner" or (found < 0).all():
            raise SpixrError(_mismatch(lacking, second, dim, names, some=(found >= 0).any()))
        first = with_notes(first.isel({dim: found >= 0}), f"left out {lacking}: no {names[1]}")
        found = found[found >= 0]
    along = [name for name, c in second.coords.items() if c.dims == (dim,) or name == "time_span"]
    facts = _REGION_FACTS if dim == "region" else ()
    second = second.drop_vars(
        name
        for name in along
        if (name not in facts or name in first.coords) and (name != "time_span" or dim == "time")
    )
    if dim not in first.dims:
        return first, second.isel({dim: found[0]}).assign_coords({dim: first[dim].variable})
    if not np.array_equal(found, np.arange(second.sizes.get(dim, 0))):
        second = second.isel({dim: found})
    return first, second.assign_coords(first[dim].reset_coords(drop=True).coords)


def _mismatch(lacking: str, second: Labelled, dim: Hashable, names: Names, *, some: Any) -> str:
    fix = "pass join='inner' to leave them out" if some else "give both the same labels"
    if dim == "time" and "time_span" not in second.coords:
        fix += f", or give {names[1]} a time_span coordinate if its times are periods"
    has = listing(second[dim].values)
    return f"{names[0]} has {lacking} with no {names[1]}, which has {has}; {fix}"


def _matches(first: xr.DataArray, second: Labelled, dim: Hashable) -> np.ndarray:
    """For each label of `first`, its position in `second`, or -1."""
    labels = _keys(first, second, dim)
    mine, theirs = (pd.Index(np.atleast_1d(keys)) for keys in labels)
    if mine.equals(theirs) and dim != "time":
        return np.arange(len(mine))
    if not theirs.is_unique:
        repeated = listing(theirs[theirs.duplicated()].unique())
        raise SpixrError(f"{dim} {repeated} is repeated, so it cannot be matched; keep one of each")
    if dim == "time":
        return containing_periods(first[dim], second[dim])
    return np.asarray(theirs.get_indexer(mine))


def _keys(first: xr.DataArray, second: Labelled, dim: Hashable) -> tuple[Any, Any]:
    if dim == "sex":
        return sexes_of(first), sexes_of(second)
    for code in ("region_code", "iso3") if dim == "region" else ():
        if code in first.coords and code in second.coords:
            codes = [pd.Index(np.ravel(x[code].values)) for x in (first, second)]
            same_kind = len({pd.api.types.is_numeric_dtype(c) for c in codes}) == 1
            sized = all(x[code].size == x[dim].size for x in (first, second))
            if same_kind and sized and all(_identifies(c) for c in codes):
                return codes[0], codes[1]
    labels = first[dim].values, second[dim].values
    if {x.dtype for x in labels} == {np.dtype("f4"), np.dtype("f8")}:
        return labels[0].astype("f4"), labels[1].astype("f4")
    return labels


def _identifies(codes: pd.Index) -> bool:
    return bool(codes.is_unique and not codes.hasnans and not codes.isin(["", -1]).any())
