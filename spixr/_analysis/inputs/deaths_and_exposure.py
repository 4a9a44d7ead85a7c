"""Whether deaths and exposure belong together."""

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._labels.ages import age_units, ages_of

# No human population's crude death rate lies outside these, while a slip of 1,000 always does.
_LOWEST, _HIGHEST = 1e-4, 0.9
# A chunk may hold nothing but a hamlet, all of whose people can die in one year.
_FEW_DEATHS = 10


def checked_counts(mortality: xr.Dataset) -> xr.Dataset:
    """Catch what a Dataset's outer join hides, and counts in different units.

    The units of lazy counts are checked chunk by chunk, when the returned deaths are computed.
    """
    deaths, exposure = mortality["deaths"], mortality["exposure"]
    lazy = deaths.chunks is not None or exposure.chunks is not None
    if not lazy:
        _check_same_ages(deaths, exposure)
    ages = ages_of(deaths)
    if age_units(deaths) != "years" or ages[0] > 0 or ages[-1] < 60:
        return mortality
    died = deaths.variable.sum([dim for dim in ("age", "cause") if dim in deaths.dims])
    lived = exposure.variable.sum("age")
    crude = died / lived.where(lived > 0)
    if not lazy:
        _check_units(crude.values)
        return mortality
    crude = crude.where((crude < _HIGHEST) | (died > _FEW_DEATHS))
    passed = crude.copy(data=crude.data.map_blocks(_check_units, meta=np.empty(0, bool)))
    return mortality.assign(deaths=deaths.variable.where(passed))


def _check_same_ages(deaths: xr.DataArray, exposure: xr.DataArray) -> None:
    died, lived = (x.notnull().any(set(x.dims) - {"age"}).values for x in (deaths, exposure))
    lone = deaths["age"].values[died & ~lived]
    if len(lone) and lived.any():
        raise SpixrError(
            f"mortality has deaths but no exposure at age {listing(lone)}; put both on the same "
            "ages, with spixr.regroup"
        )


def _check_units(crude: np.ndarray) -> np.ndarray:
    """True for every table, or an error."""
    known = np.extract(crude > 0, crude)
    if len(known) and not _LOWEST < np.median(known) < _HIGHEST:
        raise SpixrError(
            f"deaths are {np.median(known):.2g} times the population or exposure, so one seems to "
            "be in thousands and the other in persons; read each with its own scale="
        )
    return np.ones(np.shape(crude), bool)
