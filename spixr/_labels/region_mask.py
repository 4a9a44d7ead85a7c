"""Region masks: arrays that give each grid cell the name or code of its region."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._labels.apply import NONE, apply
from spixr._labels.meta import Labelled


def mask_labels(mask: xr.DataArray) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's position among the mask's distinct labels, and those labels, sorted.

    NaN, None, empty text and negative numbers mark cells outside every region, at position -1.
    """
    cells = pd.Series(np.ravel(mask.values))
    numeric = mask.dtype.kind in "iuf"
    inside = cells >= 0 if numeric else cells != ""
    found, labels = pd.factorize(cells.where(inside), sort=True)
    labels = np.array(labels.tolist())
    if numeric and np.all(labels == np.round(labels)):
        labels = labels.astype(np.int64)
    return found.reshape(mask.shape), labels


def find_regions(x: xr.DataArray | xr.Dataset, labels: Any, dim: Any = "region") -> np.ndarray:
    """The position of each label along `dim`, by name or else by code; -1 where it is absent."""
    places: dict[object, int] = {}
    for name in ("iso3", "region_code", dim):
        if name in x.coords and x[name].dims == (dim,):
            places |= {label: i for i, label in enumerate(x[name].values.tolist())}
    return np.array([places.get(label, -1) for label in labels], dtype=np.intp)


def through_mask(
    regional: Labelled, gridded: xr.DataArray, names: tuple[str, str], join: str
) -> Labelled:
    """Give each cell of `gridded` the values of its region, and NaN outside every region."""
    mask = gridded["region"]
    cells, labels = mask_labels(mask)
    found = find_regions(regional, labels.tolist())
    if (found < 0).any() and (join != "inner" or (found < 0).all()):
        raise SpixrError(
            f"the region mask of {names[0]} has {listing(labels[found < 0])} with no {names[1]}; "
            "correct the labels, or pass join='inner' to make those cells NaN"
        )
    rows = xr.DataArray(np.append(found, -1)[cells], dims=mask.dims)
    if gridded.chunks is not None:
        # Cut the small table as the grid is cut, so that each chunk expands only its own part.
        chunks = gridded.chunksizes
        rows = rows.chunk({dim: chunks[dim] for dim in rows.dims})
        regional = regional.chunk({dim: chunks[dim] for dim in regional.dims if dim in chunks})
    if isinstance(regional, xr.DataArray):
        return _spread(regional, rows)
    spread = {name: _spread(x, rows) for name, x in regional.items()}
    return xr.Dataset(spread, attrs=regional.attrs)


def _spread(x: xr.DataArray, rows: xr.DataArray) -> xr.DataArray:
    if "region" not in x.dims:
        return x
    ages = ("age",) if "age" in x.dims else ()
    x = x.transpose(..., "region", *ages).astype(np.result_type(x.dtype, np.float32))
    inputs = [(x, ("region", *ages)), (rows, NONE)]
    return apply(_take, inputs, {"cells": (ages, x.dtype)}, len(ages))["cells"]


def _take(values: np.ndarray, rows: np.ndarray, trailing: int) -> np.ndarray:
    """values[..., rows, :] with broadcasting, where row -1 is NaN."""
    loops = values.ndim - 1 - trailing
    padding = [(0, 0)] * loops + [(0, 1)] + [(0, 0)] * trailing
    padded = np.pad(values, padding, constant_values=np.nan)
    return padded[(*np.indices(values.shape[:loops], sparse=True), rows)]
