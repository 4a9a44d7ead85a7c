"""A population and its mortality, checked and on the same labels."""

import warnings

import numpy as np
import xarray as xr

from spixr._analysis.inputs.mortality import as_mortality, only_deaths
from spixr._errors import SpixrError, SpixrWarning, check_choice
from spixr._labels.ages import ages_of, counts_by_age, shared_ages, sum_ages
from spixr._labels.align import align
from spixr._labels.meta import notes_of, with_notes
from spixr._labels.sex import sexes_of, with_sex
from spixr._labels.times import in_years

NAMES = ("population", "mortality")
_OTHER_END = {"mid-year": 0, "start-of-year": 1, "end-of-year": -1}


def paired(
    population: object, mortality: object, *, sex: str | None = None, join: str = "left"
) -> tuple[xr.DataArray, xr.Dataset]:
    """Both inputs on the population's labels, each still on its own ages.

    The population's notes say what was left out or assumed.
    """
    people, deaths = with_sex(counts_by_age(population), sex), as_mortality(mortality)
    if "sex" not in deaths.dims:
        own = sexes_of(people) if "sex" not in people.dims and "sex" not in deaths.coords else []
        deaths = with_sex(deaths, own[0] if len(own) == 1 else sex)
    if only_deaths(deaths):
        people = _dated(people)
        deaths = with_exposure(people, deaths, join)
    people, deaths = align(people.drop_vars("year_end", errors="ignore"), deaths, NAMES, join)
    youngest = shared_ages(people, deaths, NAMES, join)[0]
    if youngest > ages_of(people)[0]:
        people = people.isel(age=people["age"].values >= youngest)
        people = with_notes(people, f"left out ages under {youngest:g}: no mortality")
    return with_notes(people, *notes_of(deaths)), deaths


def _dated(population: xr.DataArray) -> xr.DataArray:
    if "reference_date" not in population.attrs:
        note = "the population has no reference_date and is taken as the mid-year exposure"
        warnings.warn(f"{note}; set attrs['reference_date']", SpixrWarning, stacklevel=4)
        population = with_notes(population, note).assign_attrs(reference_date="mid-year")
    return population


def with_exposure(population: xr.DataArray, mortality: xr.Dataset, join: str) -> xr.Dataset:
    """Deaths with the population as their exposure, on the labels and ages that both have."""
    if "time_span" in mortality.coords and (mortality["time_span"] != 1).any():
        raise SpixrError(
            "mortality has only deaths, over periods of several years, so a year's population is "
            "not their exposure; give the exposure too, or death rates"
        )
    exposure = _mean_over_year(population)
    # Deaths in years or places that the population lacks are of no use, and no fault.
    exposure, mortality = align(exposure, mortality, ("exposure", "mortality"), "inner")
    ages = shared_ages(exposure, mortality, NAMES, join)
    counts = {"deaths": sum_ages(mortality["deaths"], ages), "exposure": sum_ages(exposure, ages)}
    if len(ages) == mortality.sizes["age"] and "ax" in mortality:
        counts["ax"] = mortality["ax"]
    return xr.Dataset(counts, attrs=mortality.attrs)


def _mean_over_year(population: xr.DataArray) -> xr.DataArray:
    date = population.attrs["reference_date"]
    check_choice("reference_date", date, _OTHER_END)
    counts = population.drop_vars("year_end", errors="ignore").astype(float)
    if date == "mid-year":
        return counts
    years = np.floor(in_years(counts["time"])) if "time" in counts.dims else np.array([])
    other = {year: i for i, year in enumerate(years - _OTHER_END[date])}
    whole = [i for i, year in enumerate(years) if year in other]
    if not whole:
        raise SpixrError(
            f"the population is counted at the {date.replace('-', ' ')} and mortality has only "
            "deaths, so exposure needs two successive years; give them, or the exposure itself"
        )
    if "year_end" in population.coords:  # the territory changed at some new year
        ends = population["year_end"].variable.isel(time=whole)
    else:
        ends = counts.variable.isel(time=[other[years[i]] for i in whole])
    starts = counts.isel(time=whole)
    return ((starts + ends) / 2).where(~((starts < 0) | (ends < 0)), -1.0)
