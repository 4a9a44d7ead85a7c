"""Putting values in persons, and in rates per person and unit of age, as their `units` direct."""

from collections.abc import Hashable

import numpy as np
import xarray as xr

from spixr._labels.meta import with_notes
from spixr._labels.units import YEARS, parse_units

_RATES = ("mx", "asfr", "daughters")
_COUNTS = ("population", "year_end", "deaths", "exposure", "migration")
_DURATIONS = ("exposure", "ax", "Lx", "Tx", "ex")


def conversion(
    quantity: Hashable, stated: object, age_units: str, scale: float | None = None
) -> tuple[float, str]:
    """The factor that puts `quantity` from its `stated` units in spixr's, and those units.

    A `scale` that the user gave replaces the stated one, but not the unit of time.
    """
    is_rate = quantity in (*_RATES, "qx")
    units = parse_units(str(stated), rate=is_rate)
    factor = scale or (units.scale if is_rate or quantity in _COUNTS else 1.0)
    length = units.years / YEARS[age_units] if units.years else 1.0
    if quantity in _RATES:
        return factor / length, f"{age_units}-1"
    if quantity in _DURATIONS and units.years:
        return factor * length, age_units
    # Deaths per day, or persons per km², are still that when they are no longer in thousands.
    per = parse_units(str(stated), rate=True).years
    return factor, next((f"{unit}-1" for unit, years in YEARS.items() if years == per), "1")


def converted(x: xr.DataArray, quantity: Hashable, age_units: str) -> xr.DataArray:
    """`x` in spixr's units, with a note if that changes its numbers."""
    if "units" not in x.attrs:
        return x
    factor, units = conversion(quantity, x.attrs["units"], age_units)
    if factor == 1:
        return x
    note = f"{quantity} has units {x.attrs['units']!r}, so it was multiplied by {factor:.6g}"
    # Single precision stays so, since the partition allows for its rounding.
    scaled = x.copy(deep=False, data=x.data * (np.float32 if x.dtype == "f4" else float)(factor))
    scaled.encoding = {}
    return with_notes(scaled.assign_attrs(units=units), note)
