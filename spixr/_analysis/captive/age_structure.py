"""A wild population's age structure, from how long its members live once caught."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from spixr._analysis.captive import flags
from spixr._analysis.captive.cohorts import (
    MOST_INTERVALS,
    SUBJECT,
    Found,
    age_grid,
    check_grid,
    cohort_curve,
    each_cohort,
    longest,
    seeds_for,
)
from spixr._analysis.captive.deconvolve import deconvolve, pooled_edges
from spixr._analysis.captive.kaplan_meier import Curve, Floats, is_whole
from spixr._analysis.captive.monotone import fit_monotone, survivorship, window
from spixr._analysis.captive.reference import Reference, as_reference, one_reference, operands
from spixr._analysis.captive.subjects import UNSTATED, Values, as_subjects
from spixr._analysis.inputs.mortality import Mortality
from spixr._errors import SpixrError, check_count, check_number
from spixr._labels.ages import ages_of
from spixr._labels.align import align
from spixr._labels.apply import AGE, NONE, Operand
from spixr._labels.meta import Meanings, describe
from spixr._labels.seeds import Rng

_BANDED = ("share", "lx", "mean_age", "e0")
_BY_AGE = ("share", "lx", "death_share")
_MOST_FITTED_INTERVALS = 5_000
_FEWEST_REPLICATES = 40


def age_structure(
    follow_up: Values,
    *,
    died: Values | None = None,
    count: Values | None = None,
    reference: Mortality | None = None,
    width: float = 1,
    max_age: float | None = None,
    level: float = 0.95,
    replicates: int = 500,
    rng: Rng = None,
) -> xr.Dataset:
    """Estimate the age structure of the population from which a cohort was caught at random.

    Without a `reference` the population is taken to be stationary. The density f of age is then
    that of follow-up and never rises, lx = f(x) / f(0) and e0 = 1 / f(0). With one, the shares are
    the smooth, non-negative solution of f(y) = sum of share(a) P(y | a), stationary or not.

    Parameters
    ----------
    follow_up, died, count, width
        As for `survival`.
    reference
        Mortality in captivity by known age: anything that `life_table` takes, or the `survival`
        of a cohort followed from birth, whose sampling error then widens the bands.
    max_age
        Where the last, open age group starts; by default at the longest follow-up, or at the
        reference's last age.
    level, replicates, rng
        The level of the pointwise bootstrap bands, their replicates (0 for no bands) and seed.

    Returns
    -------
    `share` and the observed `death_share` by `age`; `mean_age`, `n` and `status`. Without a
    reference also `lx`, `e0`, and `share_beyond`, the share older than `known_to`, whose ages
    censoring hides. With one, `fit_p_value`.
    Bands are `share_lower`, `share_upper` and so on.
    """
    check_grid(width, max_age)
    check_number("level", level, 0, 1, ends=False)
    check_count("replicates", replicates, _FEWEST_REPLICATES if replicates else 0)
    arrays, units = as_subjects({"follow_up": follow_up, "died": died, "count": count})
    inputs: list[Operand] = [(x, SUBJECT) for x in arrays]
    if reference is None:
        span = longest(arrays[0]) if max_age is None else max_age
        method, grid = "monotone fit, assuming stationarity", age_grid(span, width, _axis(units))
    else:
        table, units = _matched(reference, arrays, units)
        inputs += operands(table)
        method = "deconvolution by a reference life table"
        grid = _reference_grid(ages_of(table), width, max_age, units)
    meanings = _meanings(units, stationary=reference is None, bands=replicates > 0)
    result = each_cohort(
        _Estimator(width, len(grid["age"][1]), level, replicates),
        [seeds_for(inputs, rng), *inputs],
        {name: AGE if _estimate_of(name) in _BY_AGE else NONE for name in meanings},
        grid,
    )
    result = describe(
        result,
        "captive_age_structure",
        method,
        meanings,
        width=width,
        first_age=result["age"][0].item(),
        level=level if replicates else None,
        replicates=replicates,
    )
    return flags.with_flags(result)


@dataclass(frozen=True)
class _Estimator:
    """The work on one cohort. An estimate's first row is of the data, the rest of replicates."""

    width: float
    groups: int
    level: float
    replicates: int

    def __call__(
        self, seed: int, time: Floats, died: Floats, count: Floats, *table: Floats
    ) -> Found:
        curve, status = cohort_curve(time, died, count, self.width)
        _check_deaths(curve)
        rng = np.random.default_rng(seed)
        if table:
            found = self._deconvolved(curve, one_reference(*table), table[0][0], rng)
        else:
            found = self._stationary(curve, rng)
        for name in found.keys() & _BANDED:
            found |= self._banded(name, found[name])
        dying = -np.diff(curve.between(np.append(np.arange(self.groups), np.inf)).lx)
        status |= found["status"] | flags.FEW_DEATHS * (curve.deaths.sum() < 30)
        return found | {"death_share": dying, "n": curve.at_risk[0], "status": status}

    def _stationary(self, curve: Curve, rng: np.random.Generator) -> Found:
        known = curve.known_intervals
        if known > MOST_INTERVALS:
            raise flags.CohortError(flags.INVALID)
        seen = curve.between(np.arange(known + 1.0))
        if known < 2 or not seen.deaths.sum() > 0 or seen.lx[1] == 0:
            raise flags.CohortError(flags.TOO_FEW_INTERVALS)
        lx = np.vstack([seen.lx, seen.resample(self.replicates, rng)])
        shares, at_zero = fit_monotone(lx, window(seen.lx, curve.at_risk[0]))
        # Only the estimate is held to a falling density. Holding the replicates too would push
        # them all one way, and the band for e0 would miss twice as often.
        at_zero[0] = max(at_zero[0], shares[0, 0])
        rest = 0 if curve.complete else np.nan
        padded = np.pad(shares, ((0, 0), (0, max(self.groups - known, 1))), constant_values=rest)
        return {
            "share": self._grouped(padded),
            "lx": survivorship(padded, at_zero)[:, : self.groups],
            # From the deaths as they fell: making them monotone moves mass towards age 0.
            "mean_age": self._mean(-np.diff(lx)) + rest,
            "e0": self.width / at_zero,
            "known_to": known * self.width,
            "share_beyond": seen.lx[-1],
            "status": flags.WIDE_INTERVALS * (seen.lx[1] < 0.75 and seen.deaths[0] >= 10),
        }

    def _deconvolved(
        self, curve: Curve, reference: Reference, first_age: float, rng: np.random.Generator
    ) -> Found:
        end = reference.lifespan.end / self.width
        outliving = np.append(1.0, curve.alive)[np.searchsorted(curve.time, end, side="right")]
        outlives = curve.time[-1] > end
        if outlives and outliving > 0.05:
            raise flags.CohortError(flags.WRONG_REFERENCE)
        ages = np.arange(min(np.ceil(end), 4 * _MOST_FITTED_INTERVALS) + 1) * self.width
        tables = [reference.lifespan, *reference.resample(self.replicates, rng)]
        lived = np.array([np.maximum(-np.diff(table.years_above(ages)), 0) for table in tables])
        edges = pooled_edges(curve, int(np.count_nonzero(lived[0] > 1e-3 * lived[0, 0])) - 1)
        if edges.size < 3:
            raise flags.CohortError(flags.TOO_FEW_INTERVALS)
        noise = curve.at_risk[0] / reference.counts.at_risk[0] if reference.counts else 0
        fit = deconvolve(
            curve.between(edges),
            edges,
            lived,
            dispersion=1 + noise,
            replicates=self.replicates,
            rng=rng,
        )
        p_value = chdtrc(fit.df, fit.deviance) if fit.df >= 1 else np.nan
        if fit.ignorance > 0.5:
            raise flags.CohortError(
                flags.WRONG_REFERENCE if p_value < 0.001 else flags.UNINFORMATIVE
            )
        return {
            "share": self._grouped(np.pad(fit.shares, ((0, 0), (0, self.groups)))),
            "mean_age": first_age + self._mean(fit.shares),
            "fit_p_value": p_value,
            "status": flags.OUTLIVES_REFERENCE * outlives | flags.POOR_FIT * (p_value < 0.001),
        }

    def _grouped(self, shares: Floats) -> Floats:
        return np.add.reduceat(shares, np.arange(self.groups), axis=1)

    def _mean(self, shares: Floats) -> Floats:
        return shares @ (np.arange(shares.shape[1]) + 0.5) * self.width

    def _banded(self, name: str, rows: Floats) -> Found:
        if not self.replicates:
            return {name: rows[0]}
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        lower, upper = np.quantile(rows[1:], tails, axis=0, method="weibull")
        bands = {"lower": np.minimum(lower, rows[0]), "upper": np.maximum(upper, rows[0])}
        return {name: rows[0]} | {f"{name}_{side}": band for side, band in bands.items()}


def _check_deaths(curve: Curve) -> None:
    """Weekly checks cut into days, or into fives, would give a comb that no age structure has."""
    times = curve.time[curve.deaths > 0]
    if not times.size:
        raise flags.CohortError(flags.NO_DEATHS)
    steps = np.diff(times)
    if steps.size < 2 or curve.deaths.sum() < 2 * times.size:
        return
    step = steps.min()
    if (
        step > 0.1
        and is_whole(np.round(steps / step, 4)).all()
        and not is_whole(np.round(1 / step, 4))
    ):
        raise flags.CohortError(flags.UNEVEN_WIDTH)


def _matched(
    reference: Mortality, arrays: list[xr.DataArray], units: str
) -> tuple[xr.Dataset, str]:
    """The reference on the cohorts' labels, and the unit of time that the two share."""
    table, its_units = as_reference(reference, "reference")
    if len({units, its_units} - {UNSTATED}) > 1:
        raise SpixrError(
            f"follow_up is in {units} but reference has ages in {its_units}; convert one, or "
            "correct the reference's age.attrs['units'], which is years unless stated"
        )
    for x in arrays:
        try:
            _, table = align(x.isel(subject=0, drop=True), table, ("follow_up", "reference"))
        except SpixrError as error:
            fix = "select the cohorts that it covers"
            raise SpixrError(
                str(error).replace("pass join='inner' to leave them out", fix)
            ) from None
    return table, its_units if units == UNSTATED else units


def _reference_grid(
    ages: Floats, width: float, max_age: float | None, units: str
) -> dict[Hashable, Any]:
    whole = age_grid(ages[-1] - ages[0], width, _axis(units), ages[0], _MOST_FITTED_INTERVALS)
    if max_age is None:
        return whole
    check_number("max_age", max_age, ages[0])
    return age_grid(max_age - ages[0], width, _axis(units), ages[0])


def _axis(units: str) -> Mapping[str, str]:
    return {"long_name": "lower bound of the age group", "units": units}


def _estimate_of(name: str) -> str:
    return name.removesuffix("_lower").removesuffix("_upper")


def _meanings(units: str, *, stationary: bool, bands: bool) -> Meanings:
    meanings = {
        "share": ("share of the wild population in the age group", "1"),
        "death_share": ("share of the captives who die age - first_age after capture", "1"),
        "mean_age": ("mean age of the wild population", units),
        "n": ("subjects", "1"),
    }
    if stationary:
        meanings |= {
            "lx": ("share of births that survive to the start of the age group", "1"),
            "e0": ("life expectancy at birth", units),
            "known_to": ("age up to which the follow-up tells the shares", units),
            "share_beyond": ("share of the wild population older than known_to", "1"),
        }
    else:
        meanings["fit_p_value"] = ("approximate p-value of the fit to the deaths", "1")
    for name in (name for name in _BANDED if bands and name in meanings):
        for side in ("lower", "upper"):
            meanings[f"{name}_{side}"] = (f"{side} bootstrap limit of {name}", meanings[name][1])
    return meanings
