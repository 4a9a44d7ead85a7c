import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import spixr
from tests import plain
from tests.samples import ABRIDGED, SINGLE, base, by_age, has_flag, human_rates, random_pair

FOUR = xr.Dataset({"Lx": by_age([40, 30, 20, 10])})


def test_by_hand():
    parts = spixr.partition(by_age([41, 20, 19.5, 19.5]), FOUR)
    assert parts.is_stationary.values.tolist() == [True, False, True, False]
    assert_allclose(parts.deviation, [0.025, -1 / 3, -0.025, 0.95])
    assert_allclose([parts.total, parts.stationary, parts.nonstationary], [100, 60.5, 39.5])
    assert_allclose([parts.fraction, parts.overlap], [0.605, 0.895])


@pytest.mark.parametrize("ages", [SINGLE, ABRIDGED])
@pytest.mark.parametrize("match", ["same-age", "any-age"])
@pytest.mark.parametrize(("rtol", "atol"), [(0.05, 0), (0.002, 0), (0, 1e-4)])
def test_equals_a_plain_implementation(ages, match, rtol, atol):
    population, rates = random_pair(ages, region=13)
    options = {"rtol": rtol, "atol": atol, "match": match, "sex": "male"}
    parts = spixr.partition(population, rates, **options)
    for i in range(13):
        years = plain.life_table(ages, rates[i].values, "male")["Lx"]
        wanted = plain.partition(population[i].values, years, rtol, atol, match == "any-age")
        for name, values in wanted.items():
            assert_allclose(parts[name][i], values, rtol=1e-9, err_msg=name)
    assert_array_equal(spixr.stationary_fraction(population, rates, **options), parts.fraction)


@pytest.mark.parametrize("dtype", ["f8", "f4"])
def test_life_table_population_is_exactly_stationary(dtype):
    rates = random_pair(region=20)[1].astype(dtype)
    population = (spixr.life_table(rates).Lx * 3.7).astype(dtype)
    assert (spixr.stationary_fraction(population, rates, rtol=0) == 1).all()
    population[:, 30] *= 1.01
    assert (spixr.stationary_fraction(population, rates, rtol=0) == 0).all()


@given(st.integers(0, 999), st.floats(1e-6, 1e9))
def test_parts_sum_and_scale_does_not_matter(seed, scale):
    population, rates = random_pair(ABRIDGED, seed, region=3)
    parts, scaled = (spixr.partition(x, rates) for x in (population, population * scale))
    assert_allclose(parts.stationary + parts.nonstationary, population.sum("age"))
    shares = ["observed", "fraction", "overlap", "is_stationary"]
    xr.testing.assert_allclose(parts[shares], scaled[shares])


@given(st.integers(0, 999), st.sampled_from(["same-age", "any-age"]))
def test_wider_tolerance_never_lowers_the_fraction(seed, match):
    population, rates = random_pair(ABRIDGED, seed, region=3)
    parts = spixr.partition(population, rates, rtol=np.linspace(0, 1.5, 60), match=match)
    assert (parts.fraction.diff("rtol") >= 0).all()
    assert (parts.fraction.dims, parts.overlap.dims) == (("region", "rtol"), ("region",))


def test_deviation_is_the_smallest_tolerance_that_matches():
    population, rates = random_pair()
    needed = abs(spixr.partition(population, rates).deviation).values
    for factor, matches in ((1, True), (0.999, False)):
        parts = spixr.partition(population, rates, rtol=xr.DataArray(needed * factor, dims="try"))
        assert (np.diag(parts.is_stationary) == matches).all()


def test_equal_shares_share_a_component_only_under_any_age():
    population = by_age([30, 30, 25, 15])
    matched = {
        match: spixr.partition(population, FOUR, match=match).is_stationary.values.tolist()[:2]
        for match in ("same-age", "any-age")
    }
    assert matched == {"same-age": [False, True], "any-age": [True, True]}


@pytest.mark.parametrize(
    "options", [{}, {"match": "any-age"}, {"alpha": 0.05}, {"reference": "life-left"}]
)
@pytest.mark.parametrize(
    ("counts", "meaning"),
    [
        ([1, np.nan, 1, 1], "missing_population"),
        ([5, -1, 1, 1], "invalid_population"),
        ([1, np.inf, 1, 1], "invalid_population"),
        ([0, 0, 0, 0], "empty_population"),
    ],
)
def test_bad_population_is_nan_with_a_reason(counts, meaning, options):
    population = xr.concat([by_age(counts), by_age([4, 3, 2, 1])], "region")
    parts = spixr.partition(population, FOUR, **options)
    assert has_flag(parts, meaning).values.tolist() == [True, False]
    assert int(parts.status[0]).bit_count() == 1
    assert parts.drop_vars(["status", "is_stationary"]).isel(region=0).to_dataarray().isnull().all()
    assert not parts.is_stationary[0].any()
    assert_array_equal(spixr.stationary_fraction(population, FOUR, **options), [np.nan, 1])


def test_a_finished_table_passes_its_status_on():
    table = spixr.life_table(xr.concat([base({50: -1}), base({80: 0.6})], "region"))
    assert_array_equal(spixr.partition(base(), table).status, table.status)


def test_grids_are_summed_to_shared_boundaries():
    years = plain.life_table(ABRIDGED, base().values, "female")["Lx"]
    ages = [0, *range(5, 90, 5), 87, 95]
    population = by_age([years[0] + years[1], *years[2:-1], *[years[-1] / 3] * 3], ages)
    parts = spixr.partition(population, base(), rtol=1e-9)
    assert (parts.age.values.tolist(), parts.fraction) == (ages[:-2], 1)
    assert spixr.stationary_fraction(population.sel(age=slice(20, None)), base(), rtol=1e-9) == 1


def test_population_younger_than_the_mortality():
    with pytest.raises(spixr.SpixrError, match="age 0, 1, which mortality"):
        spixr.partition(base(), base()[2:])
    parts = spixr.partition(base(), base()[2:], join="inner")
    assert parts.total == pytest.approx(base()[2:].sum().item())
    assert "under 5" in parts.notes


@pytest.mark.parametrize(
    ("date", "year", "exposure"),
    [
        ("mid-year", 2001, [300, 60]),
        ("start-of-year", 2001, [400, 80]),
        ("end-of-year", 2001, [200, 40]),
    ],
)
def test_exposure_from_the_population(date, year, exposure):
    population = xr.DataArray(
        [[100, 20], [300, 60], [500, 100]], {"time": [2000, 2001, 2002], "age": [60, 61]}
    )
    deaths = xr.Dataset({"deaths": by_age([40, 20], [60, 61]).expand_dims(time=[year])})
    parts = spixr.partition(population.assign_attrs(reference_date=date), deaths, join="inner")
    years = plain.life_table([60, 61], [40 / exposure[0], 20 / exposure[1]], "male")["Lx"]
    assert_allclose(parts.expected, [np.divide(years, sum(years))])


def test_unknown_reference_date_is_said():
    with pytest.warns(spixr.SpixrWarning, match="mid-year"):
        parts = spixr.partition(by_age([9, 9]), xr.Dataset({"deaths": by_age([1, 3])}))
    assert "mid-year" in parts.notes


@pytest.mark.parametrize("adjust", ["none", "bonferroni", "holm", "fdr"])
def test_alpha_is_an_exact_binomial_test(adjust):
    years = by_age(np.linspace(30, 1, 12))
    f = (years / years.sum()).values
    rng = np.random.default_rng(3)
    counts = rng.multinomial(900, f + 0.012 * np.resize([1, 0, -1, 0], 12), 60)
    population = xr.DataArray(counts, {"age": years.age}, ("sample", "age"))
    parts = spixr.partition(
        population, xr.Dataset({"Lx": years}), rtol=0, alpha=0.05, adjust=adjust
    )
    p = np.minimum(
        1, 2 * np.minimum(stats.binom.cdf(counts, 900, f), stats.binom.sf(counts - 1, 900, f))
    )
    for row, found in zip(p, parts.is_stationary.values, strict=True):
        if adjust == "holm":
            passed = [value > 0.05 / (12 - i) for i, value in enumerate(sorted(row))]
            wanted = row >= sorted(row)[passed.index(True)]
        else:
            fdr = stats.false_discovery_control(row)
            wanted = {"none": row, "bonferroni": 12 * row, "fdr": fdr}[adjust] > 0.05
        assert_array_equal(found, wanted)
    assert 0 < parts.is_stationary.mean() < 1
    assert_allclose(parts.stationary, (population * parts.is_stationary).sum("age"))


@pytest.mark.parametrize(
    "options",
    [
        {"rtol": -0.1},
        {"rtol": [0.1, np.nan]},
        {"rtol": "wide"},
        {"atol": -1},
        {"match": "any"},
        {"reference": "stable"},
        {"join": "outer"},
        {"alpha": 1},
        {"adjust": "sidak"},
        {"alpha": 0.05, "match": "any-age"},
    ],
)
def test_bad_options_are_named(options):
    with pytest.raises(spixr.SpixrError, match=next(iter(options))):
        spixr.partition(human_rates(), human_rates(), **options)
