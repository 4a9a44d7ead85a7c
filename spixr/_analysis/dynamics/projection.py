"""Projecting a female population, and where it would settle."""

import numpy as np
import xarray as xr

from spixr._analysis.dynamics.stable import SRB
from spixr._analysis.inputs.fertility import Fertility, daughter_rates, on_ages
from spixr._analysis.inputs.mortality import Mortality
from spixr._analysis.inputs.pairing import paired
from spixr._analysis.life_tables.life_table import ratio
from spixr._analysis.life_tables.survivorship import even_ages, survivorship
from spixr._errors import SpixrError, check_count
from spixr._kernels.renewal import renew, ultimate_growth
from spixr._labels.ages import age_units, counts_by_age, sum_ages
from spixr._labels.align import align
from spixr._labels.apply import AGE, NONE, apply
from spixr._labels.meta import describe
from spixr._labels.sex import females


def project(
    population: xr.DataArray,
    mortality: Mortality,
    fertility: Fertility,
    *,
    steps: int,
    srb: float = SRB,
    join: str = "left",
) -> xr.DataArray:
    """Project the female population `steps` times by one age group's width, with no migration.

    Rates stay as they are at the start, unless they have a dimension `step` with one label for
    each step. The result includes the start. It runs along `time`, from the population's year or
    from 0; where the inputs already use time otherwise, it runs along `step`. `srb` and `join` are
    as in `lotka`.
    """
    check_count("steps", steps, 0)
    people, years, rates = _model(population, mortality, fertility, srb, join)
    if "step" in people.dims or any(x.sizes.get("step", steps) != steps for x in (years, rates)):
        raise SpixrError(
            f"steps={steps} needs a population with no dimension 'step', and rates with none or "
            f"with {steps} labels on it"
        )
    by_step = [x if x.sizes.get("step") else _one_step(x) for x in (years, rates)]
    inputs = [(people, AGE), *((x, ("step", "age")) for x in by_step)]
    counter = np.arange(steps + 1)
    coords = {"step": ("step", counter, {"long_name": "projection step", "units": "1"})}
    path = apply(renew, inputs, {"population": (("step", "age"), float)}, counter, coords=coords)
    width = people["age"].values[1] - people["age"].values[0]
    return describe(
        _on_time(path["population"], counter * width),
        "projection",
        "cohort-component projection of females",
        {"population": ("projected population", "1")},
        inherit=people.attrs,
        steps=steps,
    )


def momentum(
    population: xr.DataArray,
    mortality: Mortality,
    fertility: Fertility,
    *,
    srb: float = SRB,
    join: str = "left",
) -> xr.DataArray:
    """The female population's ultimate size over its present one, were fertility at replacement.

    This is the formula of Preston and Guillot, and the exact limit of `project` with fertility
    divided by its `nrr`. `srb` and `join` are as in `lotka`.
    """
    model = _model(population, mortality, fertility, srb, join)
    result = apply(ultimate_growth, [(x, AGE) for x in model], {"momentum": (NONE, float)})
    return describe(
        result["momentum"],
        "momentum",
        "Preston-Guillot momentum of females",
        {"momentum": ("ultimate size at replacement over present size", "1")},
        inherit=model[0].attrs,
    )


def _model(
    population: xr.DataArray, mortality: Mortality, fertility: Fertility, srb: float, join: str
) -> tuple[xr.DataArray, xr.DataArray, xr.DataArray]:
    """Women, person-years per birth and daughters per woman, on age groups of equal width."""
    women = females(counts_by_age(population), "population")
    names = ("population", "fertility")
    women, daughters = align(women, daughter_rates(fertility, srb), names, join)
    women, deaths = paired(women, mortality, join=join)
    _, daughters = align(women, daughters, names)
    daughters, deaths = align(daughters, deaths, ("fertility", "mortality"), join)
    ages = even_ages(women, deaths, "a projection")
    if ages[0] != 0:
        raise SpixrError(f"population starts at age {ages[0]:g}; a projection needs it from birth")
    table = survivorship(deaths)
    years = sum_ages(table["Lx"], ages)
    maternity = sum_ages(on_ages(daughters, table) * table["Lx"], ages)
    rates = ratio(maternity, years).where(years != 0, 0)
    return sum_ages(women, ages).assign_attrs(women.attrs), years, rates


def _one_step(x: xr.DataArray) -> xr.DataArray:
    if "step" in x.dims:  # no steps at all, so no rates are read
        x = x.sum("step")
    return x.drop_vars("step", errors="ignore").expand_dims("step")


def _on_time(path: xr.DataArray, elapsed: np.ndarray) -> xr.DataArray:
    start = path.coords.get("time", xr.DataArray(0))
    if "time" in path.dims or start.dtype.kind not in "iuf" or age_units(path) != "years":
        attrs = {"long_name": "time since the start", "units": age_units(path)}
        return path.assign_coords(elapsed=("step", elapsed, attrs))
    path = path.drop_vars(["time", "time_span", "step"], errors="ignore").rename(step="time")
    return path.assign_coords(time=("time", start.item() + elapsed, start.attrs))
