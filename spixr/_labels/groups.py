"""Groups of regions, sexes or grid cells, and sums over them."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._labels.align import align
from spixr._labels.chunks import with_labels_loaded
from spixr._labels.region_mask import find_regions, mask_labels
from spixr._labels.sex import sexes_of

# Groups of cells along one of these are regions.
_GRID = ("lat", "lon", "latitude", "longitude", "x", "y", "cell")


@dataclass(frozen=True)
class Groups:
    """Who belongs to which group.

    `cells` numbers each place's group, or is -1. Its first dimension is for overlapping groups,
    and the others are those pooled.
    """

    cells: xr.DataArray
    names: np.ndarray | None
    notes: tuple[str, ...] = ()

    @property
    def dims(self) -> tuple[Hashable, ...]:
        return self.cells.dims[1:]

    def sum(self, x: xr.DataArray) -> xr.DataArray:
        """Each group's sum, in float64. One member's NaN makes it NaN."""
        x = x.expand_dims({d: self.cells.sizes[d] for d in self.dims if d not in x.dims})
        rest = [dim for dim in x.dims if dim not in self.dims]
        data = x.variable.transpose(*self.dims, *rest).data
        count = 1 if self.names is None else len(self.names)
        sums = (_sum_block if x.chunks is None else _sum_lazily)(data, self.cells.values, count)
        coords = {k: c.variable for k, c in x.coords.items() if not set(c.dims) & set(self.dims)}
        pooled = sums.reshape(sums.shape[len(self.dims) :])
        if self.names is None:
            total = {"sex": "total"} if "sex" in self.dims else {}
            return xr.DataArray(pooled[0], coords | total, rest)
        dim = self.dims[0] if len(self.dims) == 1 and self.dims[0] not in _GRID else "region"
        if dim in rest:
            raise SpixrError(
                f"groups along {listing(self.dims)} would be a second {dim!r}; rename one"
            )
        order = dict.fromkeys(dim if d in self.dims else d for d in x.dims)
        return xr.DataArray(pooled, coords | {dim: self.names}, [dim, *rest]).transpose(*order)


def _sum_block(values: np.ndarray, cells: np.ndarray, count: int) -> np.ndarray:
    """Sums with shape (1, ..., 1, group, *rest), one 1 for each pooled dimension."""
    pooled = cells.ndim - 1
    sums = np.zeros((count, *values.shape[pooled:]))
    for layer in cells:
        for group in np.unique(layer[layer >= 0]):
            sums[group] += values[layer == group].sum(axis=0, dtype=float)
    return sums[(np.newaxis,) * pooled]


def _sum_lazily(values: Any, cells: np.ndarray, count: int) -> Any:
    import dask.array as da

    pooled, axes = cells.ndim - 1, tuple(range(values.ndim))
    partial_sums = da.blockwise(
        _sum_block,
        (*axes[:pooled], -1, *axes[pooled:]),
        *(values, axes),
        *(da.from_array(cells, chunks=(-1, *values.chunks[:pooled])), (-2, *axes[:pooled])),
        count=count,
        new_axes={-1: count},
        adjust_chunks=dict.fromkeys(axes[:pooled], 1),
        concatenate=True,
        meta=np.empty((0,) * (values.ndim + 1)),
    )
    return partial_sums.sum(axis=axes[:pooled], keepdims=True)


def groups_of(x: xr.DataArray, by: object, dim: Any, join: str) -> Groups:
    if isinstance(by, xr.DataArray):
        dims = by.dims
    else:
        dims = (dim,) if isinstance(dim, str) else tuple(dim)
    if not dims or "age" in dims or not set(dims) <= set(x.dims):
        others = listing(d for d in x.dims if d != "age") or "none"
        raise SpixrError(f"cannot pool ({listing(dims)}); the dimensions to choose from: {others}")
    if by is None:
        return _everything(x, dims)
    if isinstance(by, xr.DataArray):
        own = x.isel({d: 0 for d in x.dims if d not in dims}, drop=True)
        labels = by.drop_vars([k for k in by.coords if k not in dims])
        labels = with_labels_loaded(labels.assign_coords(_by=labels))["_by"].drop_vars("_by")
        _, labels = align(own, labels, ("population", "label in by"))
        cells, names = mask_labels(labels)
        if not len(names):
            raise SpixrError("by has no labels; give at least one place a group")
        return Groups(xr.DataArray(cells[np.newaxis], dims=("layer", *labels.dims)), names)
    if not isinstance(by, Mapping) or not by or len(dims) != 1:
        raise SpixrError(
            "by must map each group's name to its members along one dimension, or be a DataArray "
            "of labels"
        )
    return _listed(x, by, dims[0], join)


def _everything(x: xr.DataArray, dims: tuple[Hashable, ...]) -> Groups:
    """All of `dims`, less the labels that are sums of the others and would count twice."""
    cells = xr.DataArray(np.zeros([1, *(x.sizes[d] for d in dims)], int), dims=("layer", *dims))
    totals = {}
    if "sex" in dims and "sex" in x.coords:
        if not {"female", "male"} <= set(sexes_of(x)) and "total" not in sexes_of(x):
            raise SpixrError(f"pooling sex needs female and male, not only {listing(sexes_of(x))}")
        both = {"female", "male"} <= set(sexes_of(x))
        totals["sex"] = (np.array(sexes_of(x)) == "total") == both
    if "region" in dims and "is_aggregate" in x.coords:
        totals["region"] = x["is_aggregate"].values.astype(bool)
    notes = []
    for dim, is_total in totals.items():
        if is_total.any() and not is_total.all():
            cells = cells.where(xr.DataArray(~is_total, dims=dim), -1)
            notes.append(f"not pooled, to count nobody twice: {listing(x[dim].values[is_total])}")
    return Groups(cells, None, tuple(notes))


def _listed(x: xr.DataArray, by: Mapping[Any, Any], dim: Hashable, join: str) -> Groups:
    cells, notes = np.full((len(by), x.sizes[dim]), -1), []
    for group, (name, listed) in enumerate(by.items()):
        members = [listed] if np.isscalar(listed) else np.asarray(list(listed), object).tolist()
        found = find_regions(x, members, dim)
        absent = listing(member for member, at in zip(members, found, strict=True) if at < 0)
        if not (found >= 0).any() or (absent and join != "inner"):
            fix = "correct the labels" + (", or pass join='inner'" if (found >= 0).any() else "")
            raise SpixrError(
                f"group {name!r} has {absent or 'no members'}, not found in {dim!r}; {fix}"
            )
        if absent:
            notes.append(f"group {name} is pooled without {absent}: no data")
        cells[group, found[found >= 0]] = group
    return Groups(xr.DataArray(cells, dims=("layer", dim)), np.array(list(by)), tuple(notes))
