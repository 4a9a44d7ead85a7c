"""Splitting a population into its stationary and non-stationary parts."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from spixr._analysis.inference.sampling_error import ADJUSTMENTS, within_sampling_error
from spixr._analysis.inputs.mortality import Mortality, Schedule, schedule
from spixr._analysis.inputs.pairing import NAMES, paired
from spixr._analysis.life_tables.life_left import years_left
from spixr._errors import SpixrError, check_choice, check_number
from spixr._kernels.partition import match_any_age, mx_to_fraction, mx_to_partition
from spixr._labels import status as flags
from spixr._labels.ages import age_coordinate, positions, shared_ages, sum_ages
from spixr._labels.apply import AGE, NONE, apply
from spixr._labels.meta import Labelled, bare, describe, with_values

Tolerance = float | Sequence[float] | xr.DataArray

MEANINGS = {
    "observed": ("share of the population in the age group", "1"),
    "expected": ("share of the stationary reference in the age group", "1"),
    "deviation": ("observed share over expected share, less 1", "1"),
    "is_stationary": ("whether the age group is in the stationary part", "1"),
    "total": ("population in persons", "1"),
    "stationary": ("persons in the stationary part", "1"),
    "nonstationary": ("persons in the non-stationary part", "1"),
    "fraction": ("stationary fraction of the population", "1"),
    "overlap": ("overlap of the observed and expected age distributions", "1"),
}
_OUTPUTS = {
    **dict.fromkeys(("observed", "expected", "deviation"), (AGE, float)),
    "is_stationary": (AGE, bool),
    **dict.fromkeys(("total", "stationary", "overlap"), (NONE, float)),
    "status": (NONE, np.int16),
}
# How far rounding alone can move g/f, for inputs in double and in single precision.
ROUNDING, _ROUNDING_FLOAT32 = 1e-12, 1e-6


def partition(
    population: xr.DataArray,
    mortality: Mortality,
    *,
    rtol: Tolerance = 0.05,
    atol: float = 0.0,
    match: str = "same-age",
    reference: str = "life-table",
    sex: str | None = None,
    join: str = "left",
    alpha: float | None = None,
    adjust: str = "holm",
) -> xr.Dataset:
    """Split each population into a stationary and a non-stationary part (Rao's theorem 2).

    An age is stationary where its share g = P(x)/ΣP equals the life table's f = L(x)/ΣL, to
    within |g - f| <= atol + rtol f.

    Parameters
    ----------
    population
        Persons by `age`.
    mortality
        Anything that `life_table` takes, or a Dataset of `deaths` alone.
    rtol, atol
        The tolerance. Several values of `rtol`, as a list or DataArray, give a sensitivity curve.
    match
        "same-age" compares g(x) with f(x); "any-age" accepts f at any age.
    reference
        "life-table", or "life-left" for the actual population's shares by years left to live.
    sex
        For the infant rules, where the data does not say.
    join
        "left" refuses a population label that has no mortality; "inner" leaves it out.
    alpha
        For samples and small areas: an age also matches where an exact binomial test at this
        level cannot tell g from f. Set `rtol=0` to judge by sampling error alone.
    adjust
        For testing many ages at once: "holm", "bonferroni", "fdr" or "none".

    Returns
    -------
    `observed expected deviation is_stationary` by age, and `total stationary nonstationary
    fraction overlap status` for each table.
    """
    task = _task(population, mortality, rtol, atol, match, reference, sex, join, alpha, adjust)
    parts = task.parts()
    parts = with_values(
        parts,
        nonstationary=parts["total"] - parts["stationary"],
        fraction=parts["stationary"] / parts["total"],
        status=flags.after(task.rules.status, parts["status"]),
    )
    return flags.with_flags(task.described(parts[[*MEANINGS, "status"]]))


def stationary_fraction(
    population: xr.DataArray,
    mortality: Mortality,
    *,
    rtol: Tolerance = 0.05,
    atol: float = 0.0,
    match: str = "same-age",
    reference: str = "life-table",
    sex: str | None = None,
    join: str = "left",
    alpha: float | None = None,
    adjust: str = "holm",
) -> xr.DataArray:
    """The `fraction` of `partition` alone, from one pass that stores no life table.

    The arguments are those of `partition`, whose `status` explains any NaN. `match="any-age"`,
    `reference="life-left"` and `alpha` cost as much here as they do there.
    """
    task = _task(population, mortality, rtol, atol, match, reference, sex, join, alpha, adjust)
    if match == "same-age" and alpha is None:
        return task.described(task.run(mx_to_fraction, {"fraction": (NONE, float)})["fraction"])
    parts = task.parts()
    return task.described((parts["stationary"] / parts["total"]).rename("fraction"))


@dataclass(frozen=True)
class _Task:
    """Checked and aligned inputs, with the options of a partition."""

    population: xr.DataArray
    rules: Schedule
    rtol: xr.DataArray
    options: dict[str, Any]

    def run(self, kernel: Any, outputs: dict[str, Any]) -> xr.Dataset:
        pair = (self.population, self.rules.values)
        ages = shared_ages(*pair, NAMES)
        tolerances = [(self.rtol, NONE), (self.options["atol"], NONE)]
        return apply(
            kernel,
            [(self.population, AGE), *self.rules.operands, *tolerances],
            outputs,
            self.rules.plan,
            self.rules.given,
            *(positions(x, ages) for x in pair),
            coords=age_coordinate(self.population, ages),
        )

    def parts(self) -> xr.Dataset:
        parts = self.run(mx_to_partition, _OUTPUTS)
        swept = set(self.rtol.dims) - {*self.population.dims, *self.rules.values.dims}
        fixed = parts.drop_vars(["is_stationary", "stationary"])
        parts = parts.assign(fixed.isel(dict.fromkeys(swept, 0)).data_vars.variables)
        alpha = self.options["alpha"]
        if alpha is not None:
            matched = within_sampling_error(parts, alpha, self.options["adjust"])
        elif self.options["match"] == "any-age":
            shares = [(parts["observed"], AGE), (parts["expected"], AGE), (self.rtol, NONE)]
            outputs = {"matched": (AGE, bool)}
            matched = apply(match_any_age, shares, outputs, self.options["atol"])["matched"]
        else:
            return parts
        matched = parts["is_stationary"] | matched
        counts = sum_ages(self.population, parts["age"].values).pipe(bare)
        share = counts.where(matched, 0).sum("age") / counts.sum("age").where(parts["total"] > 0)
        stationary = (parts["total"] * share).transpose(*parts["stationary"].dims)
        return with_values(parts, is_stationary=matched, stationary=stationary)

    def described(self, result: Labelled) -> Labelled:
        return describe(
            result,
            "partition",
            "stationary population identity",
            MEANINGS,
            inherit=self.population.attrs,
            **self.options,
            **self.rules.parameters,
        )


def _task(
    population: xr.DataArray, mortality: Mortality, rtol: Tolerance, atol: float, match: str,
    reference: str, sex: str | None, join: str, alpha: float | None, adjust: str,
) -> _Task:  # fmt: skip
    check_number("atol", atol, 0)
    check_choice("match", match, ("same-age", "any-age"))
    check_choice("reference", reference, ("life-table", "life-left"))
    check_choice("adjust", adjust, ADJUSTMENTS)
    if alpha is not None:
        check_number("alpha", alpha, 0, 1, ends=False)
        if (match, reference) != ("same-age", "life-table"):
            raise SpixrError(
                f"alpha={alpha} tests each age against the life table at that age; leave out "
                "alpha, or use match='same-age' and reference='life-table'"
            )
    tolerance = _tolerance(rtol)
    people, deaths = paired(population, mortality, sex=sex, join=join)
    rules = _life_left_reference(people, deaths) if reference == "life-left" else schedule(deaths)
    least = _ROUNDING_FLOAT32 if np.float32 in (people.dtype, rules.values.dtype) else 0.0
    rounding = tolerance.copy(deep=False, data=np.maximum(tolerance.values + ROUNDING, least))
    options = {
        "rtol": tolerance.item() if tolerance.ndim == 0 else "varies",
        "atol": atol,
        "match": match,
        "reference": reference,
        "alpha": alpha,
        "adjust": None if alpha is None else adjust,
    }
    return _Task(people, rules, rounding, options)


def _life_left_reference(population: xr.DataArray, mortality: xr.Dataset) -> Schedule:
    left = years_left(population, mortality)
    # Where the population is at fault, any reference will do, and the kernel says what is wrong.
    telling = flags.failed(left["status"]) | (left["life_left"].sum("age") > 0)
    reference = xr.Dataset({"Lx": left["life_left"].where(telling, 1.0), "status": left["status"]})
    return replace(schedule(reference), parameters=schedule(mortality).parameters)


def _tolerance(rtol: Tolerance) -> xr.DataArray:
    if not isinstance(rtol, xr.DataArray) and np.ndim(rtol) == 0:
        check_number("rtol", rtol, 0)
        return xr.DataArray(np.asarray(rtol, float))
    if not isinstance(rtol, xr.DataArray):
        rtol = xr.DataArray(np.ravel(rtol), dims="rtol")
    if "age" in rtol.dims or not rtol.size:
        raise SpixrError("rtol is empty or varies by age; give one or more values for whole tables")
    for extreme in (np.min(rtol.values), np.max(rtol.values)):
        check_number("rtol", np.asarray(extreme).item(), 0)
    rtol = rtol.astype(float).compute().rename("rtol")
    if rtol.dims == ("rtol",) and "rtol" not in rtol.coords:
        attrs = {"long_name": "relative tolerance", "units": "1"}
        rtol = rtol.assign_coords(rtol=("rtol", rtol.values, attrs))
    return rtol
