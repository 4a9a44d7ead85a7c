"""The quick forms of the tests and of the bootstrap, against the plain ones."""

import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import spixr
from spixr._kernels.resampling import normal_scores, poisson
from tests import plain
from tests.samples import ABRIDGED, BASE_RATES, by_age


@pytest.mark.parametrize("groups", [ABRIDGED, np.arange(0, 81, 10), np.r_[20, 40, 45, 70]])
def test_wald_against_a_matrix_of_numerical_derivatives(groups):
    rates, widths = np.array(BASE_RATES), np.diff(ABRIDGED)
    starts, exposure = np.searchsorted(ABRIDGED, groups), np.linspace(4000, 300, len(rates))

    def shares(m):
        alive = np.cumprod([1, *((1 - widths * m[:-1] / 2) / (1 + widths * m[:-1] / 2))])
        years = np.add.reduceat(-np.diff(alive, append=0) / m, starts)
        return years / years.sum()

    f = shares(rates)
    counts = np.random.default_rng(0).multinomial(30_000, f)
    steps = 1e-5 * np.diag(rates)
    slopes = np.array([(shares(rates + h) - shares(rates - h)) / (2 * h.sum()) for h in steps]).T
    spread = (np.diag(f) - np.outer(f, f)) / 30_000 + slopes * (rates / exposure) @ slopes.T
    gap = (counts / 30_000 - f)[:-1]
    columns = {"deaths": rates * exposure, "exposure": exposure, "ax": [*widths / 2, np.nan]}
    mortality = xr.Dataset({name: by_age(x, ABRIDGED) for name, x in columns.items()})
    test = spixr.stationarity_test(by_age(counts, groups), mortality)
    assert_allclose(test.statistic, gap @ np.linalg.solve(spread[:-1, :-1], gap), rtol=1e-6)


def plainly_kept(p, alpha, adjust):
    if adjust == "fdr":
        return stats.false_discovery_control(p) > alpha
    if adjust != "holm":
        return p * (len(p) if adjust == "bonferroni" else 1) > alpha
    kept = np.ones(len(p), bool)
    for rank, i in enumerate(np.argsort(p)):
        if p[i] * (len(p) - rank) > alpha:
            break
        kept[i] = False
    return kept


@given(
    st.integers(0, 999),
    st.sampled_from([8, 60, 900, 1e5, 1e8]),
    st.sampled_from([0.001, 0.05, 0.3]),
    st.sampled_from(["holm", "bonferroni", "fdr", "none"]),
)
def test_screening_changes_no_verdict(seed, persons, alpha, adjust):
    rng = np.random.default_rng(seed)
    f = rng.dirichlet(np.full(25, 0.7))
    counts = abs(persons * f + rng.normal(0, 2.5, (30, 25)) * np.sqrt(persons * f)).round(seed % 3)
    parts = spixr.partition(
        xr.DataArray(counts, {"age": range(25)}, ("table", "age")),
        xr.Dataset({"Lx": by_age(f)}),
        **{"rtol": 0, "alpha": alpha, "adjust": adjust},
    )
    rest = counts.sum(axis=1, keepdims=True) - counts
    at_least = np.where(counts > 0, special.betainc(counts, rest + 1, f), 1)
    at_most = np.where(rest > 0, special.betainc(rest, counts + 1, 1 - f), 1)
    p = np.minimum(2 * np.minimum(at_least, at_most), 1)
    assert_array_equal(parts.is_stationary, [plainly_kept(row, alpha, adjust) for row in p])


@pytest.mark.parametrize("mean", [0.02, 1, 7.5, 90, 399.9, 400, 1e4, 1e9])
def test_poisson_draws_follow_the_distribution(mean):
    draws = poisson([mean, mean], 7, 0, normal_scores(), np.arange(200_000))
    values, counts = np.unique(draws[0], return_counts=True)
    # Kolmogorov's 0.1% limit.
    assert abs(np.cumsum(counts) / 200_000 - stats.poisson.cdf(values, mean)).max() < 0.00436
    assert draws[0].var() == pytest.approx(mean, rel=0.05 if mean < 1 else 0.015)
    assert abs(np.corrcoef(draws)[0, 1]) < 0.008


@given(st.integers(0, 999), st.integers(1, 30))
def test_any_age_against_every_pair(seed, ages):
    counts, years = np.random.default_rng(seed).integers(1, 40, (2, ages))
    parts = spixr.partition(by_age(counts), xr.Dataset({"Lx": by_age(years)}), match="any-age")
    wanted = plain.partition(counts, years, 0.05 + 1e-12, any_age=True)
    assert parts.is_stationary.values.tolist() == wanted["is_stationary"]
    assert parts.fraction == pytest.approx(wanted["fraction"])
