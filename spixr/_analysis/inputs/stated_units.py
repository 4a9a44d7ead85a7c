"""Putting values in persons, and in rates per person and unit of age, as their `units` direct."""

from collections.abc import Hashable

import xarray as xr

from spixr._labels.ages import age_units
from spixr._labels.meta import notes_of, with_notes
from spixr._labels.units import YEARS, parse_units, per_area

_RATES = ("mx", "asfr", "daughters")
_COUNTS = ("population", "year_end", "deaths", "exposure", "migration")
_DURATIONS = ("exposure", "ax", "Lx", "Tx", "ex")


def conversion(
    quantity: Hashable, stated: object, unit_of_age: str, scale: float | None = None
) -> tuple[float, str]:
    """The factor that puts `quantity` from its `stated` units in spixr's, and those units.

    A `scale` that the user gave replaces the stated one, but not the unit of time.
    """
    is_rate = quantity in (*_RATES, "qx")
    units = parse_units(str(stated), rate=is_rate)
    factor = scale or (units.scale if is_rate or quantity in _COUNTS else 1.0)
    length = units.years / YEARS[unit_of_age] if units.years else 1.0
    if quantity in _RATES:
        return factor / length, f"{unit_of_age}-1"
    if quantity in _DURATIONS and units.years:
        return factor * length, unit_of_age
    if area := per_area(str(stated)):
        return factor, f"1 {area}"
    # Deaths per day are still that when they are no longer in thousands.
    per = parse_units(str(stated), rate=True).years
    return factor, next((f"{unit}-1" for unit, years in YEARS.items() if years == per), "1")


def in_spixr_units(x: xr.Dataset) -> xr.Dataset:
    """Each variable as `conversion` has it, with a note where that changes its numbers."""
    changed, notes = {}, []
    for name in x.data_vars:
        variable = x.variables[name]
        stated = variable.attrs.get("units", "1")
        factor, units = (1, "1") if stated == "1" else conversion(name, stated, age_units(x))
        if factor != 1:
            attrs = variable.attrs | {"units": units}
            changed[name] = xr.Variable(variable.dims, variable.data * factor, attrs)
            notes.append(f"{name} has units {stated!r}, so it was multiplied by {factor:.6g}")
    return with_notes(x.assign(changed), *notes) if changed else x


def converted(x: xr.DataArray, quantity: str) -> xr.DataArray:
    """As `in_spixr_units`, for one array."""
    if conversion(quantity, x.attrs.get("units", "1"), age_units(x))[0] == 1:
        return x
    done = in_spixr_units(x.to_dataset(name=quantity))
    return with_notes(done[quantity].rename(x.name), *notes_of(done))
