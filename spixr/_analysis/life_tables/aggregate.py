"""Pooling regions, sexes or grid cells."""

from collections.abc import Hashable, Iterable, Mapping, Sequence

import numpy as np
import xarray as xr

from spixr._analysis.inputs.deaths_and_exposure import checked_counts
from spixr._analysis.inputs.mortality import Mortality, all_causes, has_counts
from spixr._analysis.inputs.pairing import NAMES, paired
from spixr._analysis.life_tables.life_table import life_table, ratio, table_meanings
from spixr._labels.ages import age_units, ages_of, shared_ages, sum_ages
from spixr._labels.chunks import chunked_alike
from spixr._labels.groups import Groups, groups_of
from spixr._labels.meta import Labelled, bare, describe, inherited, with_notes

By = Mapping[str, Iterable[object]] | xr.DataArray | None


def aggregate(
    population: xr.DataArray,
    mortality: Mortality,
    *,
    by: By = None,
    dim: Hashable | Sequence[Hashable] = "region",
    join: str = "left",
    skip_missing: bool | None = None,
) -> tuple[xr.DataArray, xr.Dataset]:
    """Pool populations and their mortality, giving a pair to pass to `partition`.

    Rates are weighted by exposure where it is given, and else by population. Where the rates have
    finer ages than the population, each count is shared out in proportion to L(x).

    Parameters
    ----------
    by
        A mapping from each group's name to its members (names or codes; groups may overlap), or a
        DataArray of labels, such as a region mask. Without it, all of `dim` is pooled, leaving
        out what is already a total.
    dim
        The dimension to pool, or several, such as ("lat", "lon"). Labels bring their own.
    join
        "inner" leaves out populations with no mortality and members that are not in the data.
    skip_missing
        Whether a member whose counts are all NaN is left out, or makes its group NaN. By default
        grid cells are left out, and regions and sexes are not.
    """
    people, deaths = paired(population, mortality, join=join)
    people, deaths = chunked_alike(people, deaths)
    groups = groups_of(people, by, dim, join)
    if skip_missing is None:
        skip_missing = not {"region", "sex"} & set(groups.dims)
    counted = people.notnull().any("age") if skip_missing else xr.DataArray(True)
    counts = _valid(bare(people))
    pooled = groups.sum(counts.where(counted, 0))
    rates, weights = _pooled_rates(counts, deaths, groups, counted)
    if skip_missing:
        inhabited = groups.sum(counted) > 0
        pooled, rates = pooled.where(inhabited), rates.where(inhabited)
    attrs = inherited(people.attrs) | {"long_name": "population", "units": "1"}
    meanings = table_meanings(age_units(people))
    return (
        with_notes(pooled.rename("population").assign_attrs(attrs), *groups.notes),
        describe(rates, "mortality", "pooled", meanings, inherit=deaths.attrs, weights=weights),
    )


def _valid(x: Labelled) -> Labelled:
    """Negative values as NaN, so that pooling cannot hide them."""
    return x.astype(float).where(x >= 0)


def _pooled_rates(
    counts: xr.DataArray, mortality: xr.Dataset, groups: Groups, counted: xr.DataArray
) -> tuple[xr.Dataset, str]:
    mortality = bare(mortality)
    if has_counts(mortality) and "mx" not in mortality:
        mortality = checked_counts(mortality)
        valid = _valid(mortality[["deaths", "exposure"]])
        both = {k: groups.sum(x.where(counted, 0)) for k, x in valid.items()}
        pooled = xr.Dataset(both).assign(mx=ratio(both["deaths"], both["exposure"]))
        deaths, weights = valid["deaths"], "exposure"
    else:
        weights = "exposure" if "exposure" in mortality else "population"
        mortality = _with_rates(mortality, counts)
        exposure = _valid(mortality["exposure"]).where(counted, 0)
        rates = _valid(mortality["mx"])
        deaths = (rates * exposure).where(exposure != 0, 0)
        # Where nobody is exposed, as at the top ages of small places, members count alike.
        members = rates.notnull() & counted
        plain = ratio(groups.sum(rates.where(members, 0)), groups.sum(members))
        exposed = groups.sum(exposure)
        pooled = ratio(groups.sum(deaths), exposed).where(exposed != 0, plain).to_dataset(name="mx")
    if "ax" in mortality:
        deaths = deaths.where(counted, 0)
        lived = (deaths * mortality["ax"]).where(deaths != 0, 0)
        pooled["ax"] = ratio(groups.sum(lived), groups.sum(deaths))
    return pooled, weights


def _with_rates(mortality: xr.Dataset, counts: xr.DataArray) -> xr.Dataset:
    """`mortality` with `mx` and `exposure`, on its own ages from the population's first."""
    if "mx" in mortality and "exposure" in mortality:
        return mortality
    ages = shared_ages(counts, mortality, NAMES)
    covered = ages_of(mortality) >= ages[0] * (1 - 1e-6)
    exposure = sum_ages(counts, ages)
    if "mx" in mortality and len(ages) == mortality.sizes["age"]:
        return mortality.assign(exposure=exposure.assign_coords(age=mortality["age"]))
    table = life_table(all_causes(mortality)).pipe(bare).isel(age=covered)
    group = np.searchsorted(ages * (1 - 1e-6), ages_of(table), side="right") - 1
    share = ratio(table["Lx"], _spread(sum_ages(table["Lx"], ages), group, table))
    exposure = _spread(exposure, group, table) * share.where(table["Lx"] != 0, 0)
    known = mortality.isel(age=covered)
    if "mx" not in known:
        known = known.assign(mx=table["mx"])
    return known.assign(exposure=known.get("exposure", exposure))


def _spread(coarse: xr.DataArray, group: np.ndarray, fine: xr.Dataset) -> xr.DataArray:
    return coarse.isel(age=group).assign_coords(age=fine["age"].variable)
