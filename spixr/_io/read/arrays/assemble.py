"""From pieces to dense labelled arrays."""

import math
import re
from collections.abc import Callable
from typing import Any

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._io.read import problems
from spixr._io.read.arrays import regions
from spixr._io.read.arrays.age_grid import settle
from spixr._io.read.arrays.pieces import Piece
from spixr._io.read.arrays.units import scaled
from spixr._io.read.formats.threads import ahead
from spixr._io.read.layout.labels import OPEN_SOMEWHERE, UNKNOWN_AGE
from spixr._io.read.layout.rows import ALL_CAUSES, counted
from spixr._io.read.layout.vocabulary import COUNTS, FAMILY_OF
from spixr._io.read.problems import Loss, located, option
from spixr._labels.age_text import as_ages, name_of

Axes = dict[str, list[Any]]

REMAINDER = "All other causes"
_SLAB_CELLS = 2**16  # few enough for the working arrays to stay in the cache
_SLABS_A_TASK = 32
_ORDER = {"region": 1, "sex": 2, "time": 3, "cause": 4, "age": 5}


def assemble(pieces: list[Piece], notes: list[str]) -> xr.Dataset:
    """One variable for each quantity, on shared labels."""
    quantities = dict.fromkeys(piece.quantity for piece in pieces)
    grouped = {q: _alike([p for p in pieces if p.quantity == q]) for q in quantities}
    where = listing(dict.fromkeys(piece.table.sheet.path for piece in pieces), 3)
    _check_same_ages(grouped)
    axes = _axes([piece for group in grouped.values() for piece in group], where)
    dims, arrays = {}, {}
    for quantity, group in grouped.items():
        by_cause = quantity not in ("population", "exposure")
        dims[quantity] = [d for d in axes if d in group[0].labels and (by_cause or d != "cause")]
        arrays[quantity] = _dense(group, {d: axes[d] for d in dims[quantity]}, where, notes)
    with located(where):
        _settle_causes(axes, dims, arrays, notes)
        _settle_ages(axes, dims, arrays, where, notes)
    variables = {quantity: (dims[quantity], array) for quantity, array in arrays.items()}
    return xr.Dataset(variables, _coordinates(axes, pieces))


def _alike(pieces: list[Piece]) -> list[Piece]:
    """The pieces of one quantity, which must have the same dimensions."""
    if any("cause" in piece.labels for piece in pieces):
        pieces = [p if "cause" in p.labels else p.labelled("cause", ALL_CAUSES) for p in pieces]
    for piece in pieces:
        for dimension, other in ((d, o) for o in pieces for d in o.labels if d not in piece.labels):
            raise SpixrError(
                f"{piece.table.where} does not say its {dimension}, but {other.table.where} does; "
                "add that column, or read them apart"
            )
    return pieces


def _check_same_ages(grouped: dict[str, list[Piece]]) -> None:
    ages = {
        quantity: {age for piece in group for age in piece.used("age")} - {UNKNOWN_AGE}
        for quantity, group in grouped.items()
        if "age" in group[0].labels and quantity != "year_end"
    }
    for one, other in ((a, b) for a in ages for b in ages):
        starts = {lower for lower, _ in ages[other]}
        if extra := sorted(age for age in ages[one] if age[0] not in starts):
            raise SpixrError(
                f"{grouped[one][0].table.where} has {one} at age {listing(map(name_of, extra))}, "
                f"where {grouped[other][0].table.where} has no {other}; give both for the same ages"
            )


def _axes(pieces: list[Piece], where: str) -> Axes:
    names = sorted(
        dict.fromkeys(d for p in pieces for d in p.labels), key=lambda d: _ORDER.get(d, 0)
    )
    axes = {}
    for name in names:
        labels = list(dict.fromkeys(label for piece in pieces for label in piece.used(name)))
        numeric = _is_numeric(name, labels)
        axes[name] = sorted(labels, key=float if numeric else _name if name == "region" else None)
    for before, after in zip(axes.get("time", []), axes.get("time", [])[1:], strict=False):
        if before.year == after.year:
            raise SpixrError(
                f"{where}: {before.year} starts periods of both "
                f"{before.span} and {after.span} years; "
                "read them apart"
            )
    return axes


def _is_numeric(dimension: str, labels: list[Any]) -> bool:
    """Whether a further dimension, such as lat, has numbers for labels."""
    return dimension not in _ORDER and all(re.fullmatch(r"-?\d+(\.\d+)?", x) for x in labels)


def _name(region: regions.Region) -> str:
    return region.name


def _dense(pieces: list[Piece], axes: Axes, where: str, notes: list[str]) -> np.ndarray:
    shape = [len(labels) for labels in axes.values()]
    size, count = math.prod(shape), sum(piece.values.size for piece in pieces)
    allowed = max(problems.ANY_SPARSITY_CELLS, problems.MAX_CELLS_PER_VALUE * count)
    if size > min(allowed, problems.MAX_CELLS):
        sizes = " × ".join(f"{len(labels):,} {name}" for name, labels in axes.items())
        raise SpixrError(
            f"{where}: {count:,} numbers would span {size:,} cells ({sizes}), which is over the "
            "limit; check that each column holds what its name says, or read fewer regions"
        )
    dense, filled = np.empty(size), np.zeros(size, bool)
    for piece in pieces:
        _scatter(piece, axes, dense, filled)
    dense[~filled] = np.nan
    if np.count_nonzero(filled) < count:
        _settle_repeats(pieces, axes, dense, notes)
    if "cause" in axes:  # a cause that has no row took no lives
        filled, dense = filled.reshape(shape), dense.reshape(shape)
        absent = ~filled & filled.any(axis=-2, keepdims=True)
        dense[absent & (np.array(axes["cause"]) != ALL_CAUSES)[:, None]] = 0
    return dense.reshape(shape)


def _scatter(piece: Piece, axes: Axes, dense: np.ndarray, filled: np.ndarray) -> None:
    """Threads may race for a cell that is given twice, but `_settle_repeats` then decides it."""
    place, step = _placer(piece, axes), _SLAB_CELLS // len(piece.values) + 1

    def fill(starts: range) -> None:
        for rows in (slice(start, start + step) for start in starts):
            positions = place(rows)
            dense[positions], filled[positions] = scaled(piece.values[:, rows], piece.scale), True

    starts = range(0, len(piece.rows), step)
    list(ahead(fill, (starts[i : i + _SLABS_A_TASK] for i in range(0, len(starts), _SLABS_A_TASK))))


def _placer(piece: Piece, axes: Axes) -> Callable[[slice], np.ndarray]:
    """A function that gives, for some of the piece's rows, their cells in the flattened array."""
    down, across, stride = [], np.zeros((len(piece.values), 1), np.int64), 1
    for name, axis in reversed(axes.items()):
        codes, labels = piece.labels[name]
        index = {label: i * stride for i, label in enumerate(axis)}
        offsets = np.array([index.get(label, 0) for label in labels])
        if codes.shape[1] > 1:
            down.append((offsets, codes[0]))
        else:
            across += offsets[codes]
        stride *= len(axis)

    def place(rows: slice) -> np.ndarray:
        start = np.zeros(len(piece.rows[rows]), np.int64)
        return across + sum((offsets.take(codes[rows]) for offsets, codes in down), start)

    return place


def _settle_repeats(pieces: list[Piece], axes: Axes, dense: np.ndarray, notes: list[str]) -> None:
    """Some cell was given twice. That is harmless if the numbers agree."""
    positions = np.concatenate([_placer(piece, axes)(slice(None)).ravel() for piece in pieces])
    values = np.concatenate([scaled(piece.values, piece.scale).ravel() for piece in pieces])
    starts = np.cumsum([0, *(piece.values.size for piece in pieces)])
    known = np.flatnonzero(~np.isnan(values))
    first = np.zeros(len(dense), np.int64)
    first[positions[known[::-1]]] = known[::-1]
    repeats = known[first[positions[known]] != known]
    originals = first[positions[repeats]]
    dense[positions[known]] = values[known]
    differing = ~np.isclose(values[repeats], values[originals], rtol=1e-9, atol=0)
    if differing.any():
        pair = (originals[differing][0], repeats[differing][0])
        owners = [int(np.searchsorted(starts, i, "right")) - 1 for i in pair]
        places = [
            f"{pieces[o].place(i - starts[o])} has {values[i]:.10g}"
            for o, i in zip(owners, pair, strict=True)
        ]
        raise SpixrError(
            f"{places[0]} and {places[1]} for the same {pieces[0].quantity} "
            f"({_cell(axes, positions[pair[0]])}); {_remedy(*(pieces[o] for o in owners))}"
        )
    for piece, start, end in zip(pieces, starts, starts[1:], strict=False):
        own = repeats[(repeats >= start) & (repeats < end)] - start
        if own.size and piece.labels.keys() <= axes.keys():  # each cause repeats its population
            rows = np.unique(piece.rows[own % len(piece.rows)])
            notes.append(f"{piece.table.where}: dropped {counted(rows)} repeating earlier numbers")


def _cell(axes: Axes, position: int) -> str:
    shown = {"region": _name, "time": lambda time: time.year, "age": name_of}
    indices = np.unravel_index(position, [len(labels) for labels in axes.values()])
    pairs = zip(axes.items(), indices, strict=True)
    return ", ".join(f"{name} {shown.get(name, str)(labels[i])}" for (name, labels), i in pairs)


def _remedy(one: Piece, other: Piece) -> str:
    first, second = one.table, other.table
    if first.sheet.path == second.sheet.path and first.sheet.name != second.sheet.name:
        return f"choose one with {option('sheet', first.sheet.name)}"
    if first is not second:
        return "read one of the files"
    spare = [column.name for column in first.others + first.unused if column.name]
    if not spare:
        return "remove the wrong row"
    return (
        f"remove the wrong row, or if one of {listing(map(repr, spare))} tells them apart, "
        f"say so, as in {option('columns', {spare[0]: 'dimension'})}"
    )


def _settle_causes(
    axes: Axes, dims: dict[str, list[str]], arrays: dict[str, np.ndarray], notes: list[str]
) -> None:
    """Replace the total over causes by what it leaves, so that the causes add up to it."""
    if ALL_CAUSES not in axes.get("cause", []):
        return
    index = axes["cause"].index(ALL_CAUSES)
    split = {}
    for quantity in (q for q in arrays if "cause" in dims[q]):
        total, causes = arrays[quantity][..., [index], :], np.delete(arrays[quantity], index, -2)
        causes = np.where(np.isnan(total), causes, np.nan_to_num(causes))
        rest = np.nan_to_num(total - causes.sum(axis=-2, keepdims=True))
        if (rest < -0.005 * np.nan_to_num(total)).any():
            raise SpixrError(
                f"{quantity} by cause adds up to more than its total; the causes overlap"
            )
        split[quantity] = causes, np.where(rest > 1e-9 * np.nan_to_num(total), rest, 0)
    axes["cause"].pop(index)
    needed = any(rest.any() for _, rest in split.values())
    if needed:
        axes["cause"].append(REMAINDER if REMAINDER not in axes["cause"] else "Remainder")
        notes.append(f"{axes['cause'][-1]!r} is the total less the causes that are listed")
    arrays |= {q: np.concatenate(parts, -2) if needed else parts[0] for q, parts in split.items()}


def _settle_ages(
    axes: Axes,
    dims: dict[str, list[str]],
    arrays: dict[str, np.ndarray],
    where: str,
    notes: list[str],
) -> None:
    aged = {quantity: array for quantity, array in arrays.items() if "age" in dims[quantity]}
    spans = axes.get("age", [])
    if not spans and "migration" in arrays:
        return
    if UNKNOWN_AGE in spans:
        for quantity in (q for q in aged if q in COUNTS):
            lost = np.nan_to_num(aged[quantity][..., 0])
            lost = lost.sum(axis=-1) if "cause" in dims[quantity] else lost
            if tables := int(np.count_nonzero(lost)):
                worst = f" in the worst of {tables:,} tables" * (tables > 1)
                notes.append(
                    Loss(f"{where}: left out {quantity} of unknown age: {lost.max():,.10g}{worst}")
                )
        spans, aged = spans[1:], {quantity: array[..., 1:] for quantity, array in aged.items()}
    if not spans:
        raise SpixrError("has no numbers by age")
    axes["age"], aged = settle(spans, aged, notes)
    arrays |= aged
    last = axes["age"][-1]
    if last[1] < OPEN_SOMEWHERE[1] and FAMILY_OF[next(iter(aged))] != "fertility":
        notes.append(
            Loss(f"{where}: the last age group, {name_of(last)}, is closed, but is taken as open")
        )


def _coordinates(axes: Axes, pieces: list[Piece]) -> dict[str, Any]:
    coordinates: dict[str, Any] = {}
    for name, labels in axes.items():
        if name == "region":
            coordinates |= regions.coordinates(labels)
        elif name == "time":
            coordinates["time"] = np.array([time.year for time in labels])
            if any(time.span != 1 for time in labels):
                coordinates["time_span"] = ("time", np.array([time.span for time in labels]))
        elif name == "age":
            attrs = {"long_name": "age at the start of the group", "units": _age_units(pieces)}
            coordinates["age"] = ("age", as_ages(lower for lower, _ in labels), attrs)
        else:
            numeric = _is_numeric(name, labels)
            coordinates[name] = as_ages(map(float, labels)) if numeric else np.array(labels, str)
    return coordinates


def _age_units(pieces: list[Piece]) -> str:
    found = {}
    for table in (piece.table for piece in pieces if "age" in piece.labels):
        said = table.facts.age_units + (table.labels["age"].name if "age" in table.labels else "")
        unit = next((unit for unit in ("days", "weeks", "months") if unit in said.lower()), "years")
        found[unit] = table.where
    if len(found) > 1:
        raise SpixrError(listing(f"{where} has ages in {unit}" for unit, where in found.items()))
    return next(iter(found))
