"""Goodness of fit of a population's age counts to its life table."""

import numpy as np
import xarray as xr

from spixr._analysis.inference.htest import HTest, as_htest
from spixr._analysis.inputs.mortality import Mortality, has_counts
from spixr._analysis.inputs.pairing import paired
from spixr._analysis.life_tables.life_table import life_table
from spixr._analysis.stationarity.partition import MEANINGS, partition
from spixr._errors import check_number
from spixr._kernels.flags import FIT_FAILED
from spixr._kernels.pooling import pool_sparse
from spixr._labels import status as flags
from spixr._labels.ages import group_widths, positions
from spixr._labels.apply import AGE, NONE, apply
from spixr._labels.meta import describe, with_values

_MEANINGS = {
    "statistic": ("chi-squared statistic", "1"),
    "df": ("degrees of freedom", "1"),
    "p_value": ("p-value", "1"),
    "effect_size": ("Cohen's w", "1"),
    "overlap": MEANINGS["overlap"],
}


def stationarity_test(
    population: xr.DataArray,
    mortality: Mortality,
    *,
    min_expected: float = 5,
    sex: str | None = None,
    join: str = "left",
) -> HTest:
    """Test whether the age counts are a random sample from the life table's population.

    Neighbouring ages are pooled until each group expects `min_expected` persons. The statistic is
    Pearson's; where `mortality` has deaths and exposure, the covariance of the table's own shares
    is added by the delta method. `effect_size` is Cohen's w, sqrt(Σ (g - f)² / f), which does not
    grow with the population. `sex` and `join` are as in `partition`.
    """
    from scipy.special import chdtrc

    check_number("min_expected", min_expected, 0, ends=False)
    people, deaths = paired(population, mortality, sex=sex, join=join)
    parts = partition(people, deaths)
    inputs = [(parts["observed"], AGE), (parts["expected"], AGE), (parts["total"], NONE)]
    outputs = dict.fromkeys(("statistic", "df", "effect_size"), (NONE, float))
    method = "Chi-squared test of a stationary age structure"
    if has_counts(deaths):
        method += ", allowing for error in the life table"
        table = life_table(deaths)
        inputs += [(x, AGE) for x in (table["mx"], table["ax"], table["Lx"], deaths["exposure"])]
        constants = (group_widths(table), positions(table, parts["age"].values))
        test = apply(_wald, inputs, outputs, min_expected, *constants)
    else:
        test = apply(_pearson, inputs, outputs, min_expected)
    tail = [(test["df"], NONE), (test["statistic"], NONE)]
    test = with_values(test, p_value=apply(chdtrc, tail, {"p": (NONE, float)})["p"])
    too_few = test["statistic"].isnull() & ~flags.failed(parts["status"])
    test = with_values(
        test, overlap=parts["overlap"], status=parts["status"] | flags.flag(too_few, FIT_FAILED)
    )
    test = describe(
        test[[*_MEANINGS, "status"]],
        "test",
        method,
        _MEANINGS,
        inherit=people.attrs,
        data_name=f"{people.name or 'population'} against its life table",
        statistic_name="X-squared",
        alternative="the age structure is not stationary",
        min_expected=min_expected,
    )
    return as_htest(flags.with_flags(test))


def _pooled(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """Sums by `group` along the last axis, padded with zeros to the same length."""
    ages = group.shape[-1]
    slots = group.reshape(-1, ages) + np.arange(0, group.size, ages)[:, None]
    weights = np.broadcast_to(values, group.shape).ravel()
    return np.bincount(slots.ravel(), weights, group.size).reshape(group.shape)


def _pearson(
    g: np.ndarray, f: np.ndarray, total: np.ndarray, least: float
) -> tuple[np.ndarray, ...]:
    group = pool_sparse(f * np.asarray(total)[..., None], least)
    g, f = _pooled(g, group), _pooled(f, group)
    df = np.where(group[..., -1] > 0, group[..., -1], np.nan)
    w_squared = np.where(f == 0, 0, (g - f) ** 2 / f).sum(axis=-1) + 0 * df
    return total * w_squared, df, np.sqrt(w_squared)


def _wald(
    g: np.ndarray, f: np.ndarray, total: np.ndarray,
    mx: np.ndarray, ax: np.ndarray, years: np.ndarray, exposure: np.ndarray,
    least: float, widths: np.ndarray, starts: np.ndarray,
) -> tuple[np.ndarray, ...]:  # fmt: skip
    statistic, df, effect = (np.array(x) for x in _pearson(g, f, total, least))
    shape = statistic.shape
    by_age = [np.broadcast_to(x, shape + x.shape[-1:]) for x in (g, f, mx, ax, years, exposure)]
    for at in np.ndindex(shape):
        if np.isnan(statistic[at]):
            continue
        observed, expected, *table = (x[at] for x in by_age)
        persons = np.broadcast_to(total, shape)[at]
        first = np.flatnonzero(np.diff(pool_sparse(expected * persons, least), prepend=-1))
        residual, expected = (np.add.reduceat(x, first) for x in (observed - expected, expected))
        spread = np.add.reduceat(_years_spread(table, widths), starts[first])
        spread = (spread - np.outer(expected, spread.sum(axis=0))) / table[2][starts[0] :].sum()
        # The multinomial's -ff' term can go, since the residuals and each column sum to zero.
        covariance = np.diag(expected / persons) + spread @ spread.T
        statistic[at] = residual @ np.linalg.solve(covariance, residual)
    return statistic, df, effect


def _years_spread(table: list[np.ndarray], n: np.ndarray) -> np.ndarray:
    """How L at each age (rows) moves for one standard error in each death rate (columns)."""
    m, a, years, exposure = table
    own = -(n - a) / (1 + (n - a) * m)
    own[-1] = -1 / m[-1]
    later = np.where(a * m < 1, -n / ((1 - a * m) * (1 + (n - a) * m)), 0)
    slopes = np.tril(np.broadcast_to(later, (len(m), len(m))), -1) + np.diag(own)
    return np.asarray(years[:, None] * slopes * np.sqrt(np.where(exposure > 0, m / exposure, 0)))
