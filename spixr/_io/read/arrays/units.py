"""Putting a piece in persons or in rates per 1, and refusing numbers that cannot be."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spixr._errors import SpixrError
from spixr._io.read.arrays.pieces import Piece
from spixr._io.read.layout.vocabulary import COUNTS, RATES, unit_in
from spixr._io.read.options import Options
from spixr._io.read.problems import Loss, option

# Over twice the largest world population that the UN projects.
_MOST_PEOPLE = 4e10


def in_proper_units(piece: Piece, options: Options) -> Piece:
    quantity = "population" if piece.quantity == "year_end" else piece.quantity
    stated, given = _stated_unit(piece, quantity), options.scale.get(quantity)
    if given and stated and given != stated:
        piece.table.note(Loss(f"scale={given:g} was used for {quantity}; the file says {stated:g}"))
    if quantity in COUNTS and not (given or stated):
        _check_persons(piece)
    scale = given or stated or 1.0
    piece = replace(piece, scale=scale).without("column", "unit", "indicator")
    if quantity == "migration":
        return piece
    _refuse(piece, piece.values < 0, "cannot be negative")
    if quantity in COUNTS and not given and scale > 1:
        _check_size(piece)
    if quantity in RATES:
        _check_rates(piece, given=bool(given))
    return piece


def scaled(values: np.ndarray, scale: float) -> np.ndarray:
    """Rounded, so that 407.389 thousand is 407389 and not 407389.00000000006."""
    if scale == 1:
        return values
    return (values * scale).round(6) if scale > 1 else values / (1 / scale)


def _stated_unit(piece: Piece, quantity: str) -> float | None:
    table = piece.table
    names = {unit_in(name, quantity) for name in piece.used("column")} - {None}
    if len(names) > 1:
        raise SpixrError(f"the columns of {quantity} are in different units; put them in one")
    beside = [*piece.used("unit"), *piece.used("indicator")]
    if quantity in COUNTS and any(text.upper() in ("PC", "%", "PERCENT") for text in beside):
        raise SpixrError(f"{quantity} is in percent, and spixr needs counts")
    units = [*names, *(unit_in(text, quantity) for text in beside)]
    units.append(table.facts.scale.get(quantity))
    if "lx" not in table.quantities:  # there, "per 100,000" in the title is the radix
        units.append(unit_in(table.title, quantity))
    return next(filter(None, units), None)


def _check_persons(piece: Piece) -> None:
    """Counts with no stated unit are persons, unless they look like thousands."""
    sample = piece.values.ravel()[:: max(piece.values.size // 10_000, 1)]
    sample = sample[sample > 0]
    fractional = sample != sample.round()
    choice = f"give {option('scale', 1000)} if they are thousands, or scale=1 if they are persons"
    table = piece.table
    asides = [*table.asides, table.sheet.name, Path(table.sheet.path).stem]
    for text in (*asides, *(cell for column in table.others for cell in column.sample[:1])):
        if unit_in(text, "population"):
            raise SpixrError(f"mentions a unit ({text!r}), but not for which numbers; {choice}")
    if doubt := table.facts.unit_doubt:
        if fractional.any():
            raise SpixrError(
                f"does not say the unit of its {piece.quantity}, and {doubt}; {choice}"
            )
        piece.table.note(
            f"{piece.quantity} is in whole numbers, so it was read as persons, though {doubt}"
        )
    elif (sample == sample.round(3)).all() and 2 * (sample != sample.round(2)).sum() > len(sample):
        piece.table.note(
            Loss(
                f"counts of {piece.quantity} have three decimals but were read as persons; {choice}"
            )
        )


def _check_size(piece: Piece) -> None:
    """A publisher's layout says thousands even after someone has converted the numbers."""
    ages = len(piece.used("age"))
    values = (
        piece.values[:, 0] if piece.labels["age"].codes.shape[0] > 1 else piece.values[0, :ages]
    )
    if np.nansum(values) * piece.scale > _MOST_PEOPLE:
        raise SpixrError(
            f"its layout is one of thousands, but then its {piece.quantity} would be several times "
            f"the world's; give {option('scale', 1)} if the numbers are persons"
        )


def impossible(quantity: str, values: np.ndarray, young: np.ndarray) -> tuple[np.ndarray, str]:
    """Where rates per 1 are too high to be that, and why. `young` marks the ages below 80."""
    over, hint = values > 1 + 1e-6, f"if it is per 1,000 give {option('scale', 0.001)}"
    if quantity == "qx":
        return over, f"is a probability and cannot exceed 1; {hint}"
    if quantity != "mx":
        return over, f"is more than one birth a year for each woman; {hint}"
    # Real death rates pass 1 at the oldest ages, and now and then in a tiny population.
    if over.any() and (over & young).sum() <= max(0.15 * (young & (values > 0)).sum(), 1):
        over = over & (values > 400) if young.any() else over & (np.nanmedian(values) > 10)
    return over, f"is too high for a death rate per person; {hint}"


def _check_rates(piece: Piece, *, given: bool) -> None:
    rates = scaled(piece.values, piece.scale)
    _refuse(piece, *impossible(piece.quantity, rates, piece.labels["age"].where(_below(80))))
    if given or piece.scale == 1 or "cause" in piece.labels:
        return
    fertile = piece.quantity in ("asfr", "daughters")
    telling = rates * ~piece.labels["age"].where(_below(20 if fertile else 60))
    if 0 < np.nanmax(telling, initial=0) < 0.001:
        raise SpixrError(
            f"says that {piece.quantity} is per {1 / piece.scale:,.0f}, "
            "but then it is far too low; "
            f"if it is per 1 give {option('scale', {piece.quantity: 1})}"
        )


def _below(limit: float) -> Callable[[Any], object]:
    return lambda age: age and age[0] < limit


def _refuse(piece: Piece, mask: np.ndarray, reason: str) -> None:
    if mask.any():
        row = mask.any(axis=0).argmax()
        value = piece.values[mask[:, row].argmax(), row]
        raise SpixrError(f"{piece.place(int(row))}: {piece.quantity} is {value:g}, but it {reason}")


def check_same_unit(deaths: xr.DataArray, people: xr.DataArray) -> None:
    """Refuse deaths and people whose ratio is a thousand times too high or too low.

    The old show it best: wherever anyone dies, those over 60 do so at 0.001 to 10 a year.
    """
    if deaths.chunks or people.chunks or not str(deaths["age"].attrs.get("units")).startswith("y"):
        return
    deaths = deaths.sum("cause") if "cause" in deaths.dims else deaths
    deaths, people = xr.align(deaths, people, join="inner", exclude=["age"])
    starts = np.intersect1d(deaths["age"], people["age"])
    if not starts.size or not deaths.size:
        return
    start = max(starts[starts <= 80], default=starts[0])
    died, lived = (x.sel(age=slice(start, None)).sum("age") for x in (deaths, people))
    shared = [dim for dim in died.dims if dim in lived.dims]
    died, lived = (x.mean([dim for dim in x.dims if dim not in shared]) for x in (died, lived))
    both, pooled = (died > 0) & (lived > 0), [dim for dim in shared if dim != "region"]
    died, lived = died.where(both).sum(pooled), lived.where(both).sum(pooled)
    ratio = died / lived.where(lived > 0)
    low, high = (0.001, 10) if start >= 60 else (0, 1)
    wrong = (ratio < low) | ((ratio > high) & (died > 10))
    if wrong.any():
        cell = ratio[int(wrong.values.argmax())] if ratio.ndim else ratio
        place = f" in {cell['region'].item()}" if ratio.ndim else ""
        smaller = "deaths" if cell.item() < 1 else str(people.name)
        raise SpixrError(
            f"there are {cell.item():.3g} deaths for each person aged "
            f"{start:g} and over{place}, so "
            f"deaths and {people.name} seem to be in different units; if "
            f"{smaller} is in thousands give "
            f"{option('scale', {smaller: 1000})}, or if the numbers are "
            f"right, scale={{'deaths': 1}}"
        )
