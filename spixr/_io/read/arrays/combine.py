"""Joining datasets from several files."""

from collections.abc import Collection, Hashable
from typing import Any

import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._io.read.stores import BESIDE


def combine(parts: list[xr.Dataset], names: Collection[str]) -> xr.Dataset:
    """Join datasets that hold different variables, or different labels of the same ones."""
    if len(parts) == 1:
        return parts[0]
    ages = [set(part["age"].values.tolist()) for part in parts]
    if odd := sorted(set.union(*ages) - set.intersection(*ages)):
        raise SpixrError(
            f"{listing(names)}: only some have age {listing(odd)}; give all the same ages"
        )
    parts = _with_varying_scalars_as_dimensions(parts)
    groups: dict[frozenset[Hashable], list[xr.Dataset]] = {}
    for part in parts:
        groups.setdefault(frozenset(part.data_vars), []).append(part)
    try:
        joined = [_concatenated(group) for group in groups.values()]
        return xr.merge(joined, join="exact", compat="equals", combine_attrs="drop_conflicts")
    except ValueError as error:
        raise SpixrError(f"{listing(names)}: their labels do not line up ({error})") from error


def _with_varying_scalars_as_dimensions(parts: list[xr.Dataset]) -> list[xr.Dataset]:
    """One file for each scenario or sex often has that label as a scalar coordinate."""
    seen: dict[Hashable, set[str]] = {}
    for part in parts:
        for name, coordinate in part.coords.items():
            if not coordinate.ndim and name not in BESIDE:
                seen.setdefault(name, set()).add(str(coordinate.values))
    varying = [name for name, labels in seen.items() if len(labels) > 1]
    return [p.expand_dims([n for n in varying if n in p.coords and not p[n].ndim]) for p in parts]


def _concatenated(parts: list[xr.Dataset]) -> xr.Dataset:
    if len(parts) == 1:
        return parts[0]
    indexes = parts[0].indexes
    differing = [d for d in indexes if not all(indexes[d].equals(p.indexes.get(d)) for p in parts)]
    if not differing:
        raise ValueError(f"each has {listing(parts[0].data_vars)} for the same labels")
    dim = differing[0]
    blocks: dict[tuple[Any, ...], list[xr.Dataset]] = {}
    for part in parts:
        blocks.setdefault(tuple(part.indexes.get(dim, ())), []).append(part)
    joined = xr.concat(
        [_concatenated(block) for block in blocks.values()],
        dim,
        data_vars="all",
        coords="different",
        compat="equals",
        join="exact",
        combine_attrs="drop_conflicts",
    )
    index = joined.indexes[dim]
    if not index.is_unique:
        raise ValueError(f"{dim} {index[index.duplicated()][0]} is in more than one")
    ordered = index.is_monotonic_increasing or dim not in ("time", "sex")
    return joined if ordered else joined.sortby(dim)
