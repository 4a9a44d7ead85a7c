"""The one place where a function of plain arrays meets labelled, possibly lazy, ones."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from spixr._errors import SpixrError
from spixr._labels.chunks import CHUNK_CELLS, choose_chunks

Dims = Sequence[Hashable]
Operand = tuple[xr.DataArray | float, Dims]
AGE: Dims = ("age",)
NONE: Dims = ()


def apply(
    function: Callable[..., Any],
    inputs: Sequence[Operand],
    outputs: Mapping[str, tuple[Dims, Any]],
    *constants: object,
    coords: Mapping[Any, Any] | None = None,
) -> xr.Dataset:
    """Call `function(*arrays, *constants)`, lazily if any input is lazy.

    Each input comes with its core dimensions, which the function gets whole and last; the others
    broadcast. Each output has its core dimensions and dtype. A core dimension may differ in length
    between inputs: an output takes it from `coords`, or else from the first input that has it.
    Coordinates, too, come from the first input that has them.
    """
    labelled = [(x if isinstance(x, xr.DataArray) else xr.DataArray(x), core) for x, core in inputs]
    _check_aligned(labelled)
    new = xr.Coordinates(dict(coords or {}))
    sizes = {dim: x.sizes[dim] for x, core in reversed(labelled) for dim in core} | dict(new.sizes)
    variables = _chunked_alike([(x.variable, core) for x, core in labelled])
    # A private name for each core dimension lets their lengths differ.
    results = xr.apply_ufunc(
        partial(_call, function, constants),
        *(
            xr.Variable([f"{dim}.{i}" if dim in core else dim for dim in v.dims], v.data)
            for i, (v, (_, core)) in enumerate(zip(variables, labelled, strict=True))
        ),
        input_core_dims=[[f"{dim}.{i}" for dim in core] for i, (_, core) in enumerate(labelled)],
        output_core_dims=[list(core) for core, _ in outputs.values()],
        dask="parallelized",
        dask_gufunc_kwargs={
            "output_sizes": {dim: sizes[dim] for core, _ in outputs.values() for dim in core},
            "meta": _meta([np.empty(0, dtype) for _, dtype in outputs.values()]),
        },
        keep_attrs=False,
    )
    results = results if isinstance(results, tuple) else (results,)
    ordered = {n: _in_order(r, *labelled[0]) for n, r in zip(outputs, results, strict=True)}
    kept = {dim for core, _ in outputs.values() for dim in core} - set(new.dims)
    return xr.Dataset(ordered, _coordinates(labelled, kept, new))


def _call(function: Callable[..., Any], constants: tuple[object, ...], *arrays: Any) -> Any:
    with np.errstate(all="ignore"):
        return function(*arrays, *constants)


def _meta(empty: list[np.ndarray]) -> Any:
    return tuple(empty) if len(empty) > 1 else empty[0]


def _check_aligned(arrays: list[tuple[xr.DataArray, Dims]]) -> None:
    seen: dict[Hashable, xr.DataArray] = {}
    for x, core in arrays:
        for dim in (dim for dim in x.dims if dim not in core):
            first = seen.setdefault(dim, x)
            if first is x:
                continue
            indexed = dim in first.indexes and dim in x.indexes
            if first.sizes[dim] != x.sizes[dim] or (
                indexed and not first.indexes[dim].equals(x.indexes[dim])
            ):
                raise SpixrError(
                    f"{first.name or 'the input'} and {x.name or 'an option'} have different "
                    f"{dim!r} labels; give them the same ones, with .sel or xarray.align"
                )


def _chunked_alike(operands: list[tuple[xr.Variable, Dims]]) -> list[xr.Variable]:
    """Merge each core dimension, and cut the others as the largest lazy operand is cut."""
    lazy = sorted((o for o in operands if o[0].chunks is not None), key=lambda o: o[0].size)
    if not lazy:
        return [variable for variable, _ in operands]
    chunks: dict[Any, Any] = {}
    for variable, core in lazy:
        chunks |= _loop_chunks(variable, core)
    return [
        v.chunk({dim: -1 if dim in core else chunks.get(dim, -1) for dim in v.dims})
        if v.ndim
        else v
        for v, core in operands
    ]


def _loop_chunks(variable: xr.Variable, core: Dims) -> dict[Any, Any]:
    """The variable's own chunks, made smaller if merging the core would make them huge."""
    own = {dim: chunks for dim, chunks in variable.chunksizes.items() if dim not in core}
    merged = {dim: max(own[dim]) if dim in own else size for dim, size in variable.sizes.items()}
    is_split = any(len(variable.chunksizes[dim]) > 1 for dim in core)
    if not is_split or math.prod(merged.values()) <= 4 * CHUNK_CELLS:
        return own
    smaller = choose_chunks(merged, whole=tuple(core))
    return {
        dim: tuple(
            min(smaller[dim], size - at) for size in sizes for at in range(0, size, smaller[dim])
        )
        for dim, sizes in own.items()
    }


def _in_order(result: xr.Variable, first: xr.DataArray, core: Dims) -> xr.Variable:
    """Where the caller's core dimensions were not last, put them back."""
    if set(first.dims[first.ndim - len(core) :]) == set(core):
        return result
    return result.transpose(*(dim for dim in first.dims if dim in result.dims), ...)


def _coordinates(
    arrays: list[tuple[xr.DataArray, Dims]], kept: set[Hashable], new: xr.Coordinates
) -> xr.Coordinates:
    loops = {dim for x, core in arrays for dim in x.dims if dim not in core}
    variables: dict[Hashable, xr.Variable] = dict(new.variables)
    indexes = dict(new.xindexes)
    for x, core in arrays:
        consumed = set(core) - kept
        for name, variable in x.coords.variables.items():
            clashes = name in loops | kept and variable.dims != (name,)
            if name not in variables and not clashes and not consumed & set(variable.dims):
                variables[name] = variable
                if name in x.xindexes:
                    indexes[name] = x.xindexes[name]
        kept = kept - set(core)
    return xr.Coordinates(variables, indexes)
