"""Birth rates, checked and put on a life table's ages."""

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, check_number, listing
from spixr._labels.ages import age_units, ages_of, check_numeric, group_widths, with_ages
from spixr._labels.apply import AGE, apply
from spixr._labels.meta import bare

Fertility = xr.DataArray | xr.Dataset
# No human population has reached this rate at any age; rates per 1,000 women always pass it.
_MOST_BIRTHS = 1.5


def daughter_rates(fertility: Fertility, srb: float) -> xr.DataArray:
    """Daughters per woman per unit of age; NaN where a rate or sex ratio is impossible."""
    check_number("srb", srb, 0)
    if isinstance(fertility, xr.Dataset) and "asfr" in fertility:
        fertility = fertility.set_coords([v for v in fertility if v == "srb"])["asfr"]
    if not isinstance(fertility, xr.DataArray):
        raise SpixrError(
            f"fertility is a {type(fertility).__name__}; give a DataArray of births per woman by "
            "age, or a Dataset with asfr, such as read_fertility returns"
        )
    check_numeric(fertility, "fertility")
    births = with_ages(fertility, "fertility")
    _check_scale(births)
    if "sex" in births.coords and "sex" not in births.dims:
        births = births.drop_vars("sex")
    boys = xr.Variable((), float(births.attrs.get("srb", srb)))
    if "srb" in births.coords:
        boys = births["srb"].variable.fillna(srb)
        births = births.drop_vars("srb")
    daughters = births.astype(float) / (1 + boys.where(boys >= 0))
    return daughters.where(np.isfinite(daughters) & (daughters >= 0)).pipe(bare)


def _check_scale(births: xr.DataArray) -> None:
    human = age_units(births) == "years" and ages_of(births)[-1] >= 40
    if human and births.chunks is None and births.notnull().any():
        peak = float(births.fillna(0).max("age").median())
        if peak > _MOST_BIRTHS and not births.sel(age=slice(None, 9)).any():
            raise SpixrError(
                f"fertility reaches {peak:.4g} births per woman per year, so it seems to be per "
                "1,000 women or in percent; divide it, or read it with scale="
            )


def on_ages(daughters: xr.DataArray, table: xr.Dataset) -> xr.DataArray:
    """The mean rate in each of the table's age groups, and 0 at ages that `daughters` lacks."""
    if age_units(daughters) != age_units(table):
        raise SpixrError(
            f"fertility has ages in {age_units(daughters)} and mortality in {age_units(table)}; "
            "convert one, or correct its age.attrs['units']"
        )
    ages, lower = ages_of(table), ages_of(daughters)
    upper = lower + group_widths(daughters)
    if ages[0] != 0:
        raise SpixrError(f"mortality starts at age {ages[0]:g}; reproduction needs it from birth")
    if upper[-1] > ages[-1] and lower[-1] != ages[-1]:
        raise SpixrError(
            f"fertility at age {listing(f'{x:g}' for x in lower[upper > ages[-1]])} falls inside "
            f"the open age group {ages[-1]:g}+ of mortality; give mortality to a higher age"
        )
    shared = np.minimum(upper[:, None], ages[1:]) - np.maximum(lower[:, None], ages[:-1])
    weights = np.column_stack([shared.clip(min=0) / np.diff(ages), lower == ages[-1]])
    outputs, coords = {"rates": (AGE, float)}, {"age": table["age"].variable}
    return apply(np.matmul, [(daughters, AGE)], outputs, weights, coords=coords)["rates"]
