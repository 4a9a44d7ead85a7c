import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import spixr
from tests.samples import ABRIDGED, base, by_age, random_pair


def table(rows, dim="region", labels=("a", "b", "c")):
    return xr.DataArray(np.array(rows, float), {dim: list(labels), "age": [60, 61]})


POPULATION = table([[100, 0], [300, 0], [600, 50]])
RATES = table([[0.1, 0.2], [0.2, 0.4], [0.3, 0.5]])


def test_overlapping_groups_by_hand():
    people, pooled = spixr.aggregate(POPULATION, RATES, by={"ab": ["a", "b"], "bc": ["b", "c"]})
    assert people.region.values.tolist() == ["ab", "bc"]
    assert_allclose(people, [[400, 0], [900, 50]])
    assert_allclose(pooled.mx, [[70 / 400, 0.3], [240 / 900, 0.5]])


def test_exposure_wins_over_population():
    exposure = table([[10, 10], [10, 10], [20, 20]])
    for mortality in ({"deaths": RATES * exposure}, {"mx": RATES}):
        _, pooled = spixr.aggregate(POPULATION, xr.Dataset({**mortality, "exposure": exposure}))
        assert_allclose(pooled.mx, [9 / 40, 16 / 40])


def test_totals_are_not_counted_twice():
    sexes = table([[1, 1], [2, 2], [3, 3]], "sex", ("female", "male", "total"))
    people, _ = spixr.aggregate(sexes, sexes / 10, dim="sex")
    assert (people.values.tolist(), people.sex) == ([3, 3], "total")
    marked = POPULATION.assign_coords(is_aggregate=("region", [False, False, True]))
    people, _ = spixr.aggregate(marked, RATES)
    assert people.values.tolist() == [400, 0]
    assert "twice: c" in people.notes


def test_stationary_members_pool_to_a_stationary_whole_on_unequal_grids():
    rates = xr.concat([base(), base() * 2], "region").assign_coords(region=["a", "b"])
    years = spixr.life_table(rates).Lx * xr.DataArray([1, 3], dims="region")
    people, pooled = spixr.aggregate(spixr.regroup(years.rename(None), 5), rates)
    assert pooled.age.values.tolist() == list(ABRIDGED)
    assert_allclose(pooled.mx, (years * rates).sum("region") / years.sum("region"))
    assert spixr.stationary_fraction(people, pooled, rtol=0.005) == 1


def test_a_groups_fraction_is_not_a_mean_of_fractions():
    rates = by_age([0.5, 0.5], [60, 61])
    population = table([[60, 40], [20, 80]], labels="ab")  # the table's shares are 0.4 and 0.6
    assert spixr.stationary_fraction(population, rates).values.tolist() == [0, 0]
    assert spixr.stationary_fraction(*spixr.aggregate(population, rates)) == 1


def test_a_missing_region_spoils_only_its_own_groups():
    population = POPULATION.where(POPULATION.region != "a")
    by = {"ab": ["a", "b"], "bc": ["b", "c"]}
    assert_allclose(spixr.aggregate(population, RATES, by=by)[0], [[np.nan] * 2, [900, 50]])
    people, pooled = spixr.aggregate(population, RATES, by=by, skip_missing=True)
    assert_allclose([people[0], pooled.mx[0]], [[300, 0], [0.2, 0.4]])


@pytest.mark.parametrize("chunks", [None, {"lat": 2, "lon": 3, "age": 7}])
def test_grid_cells_pool_into_regions(chunks, no_compute):
    population, rates = random_pair(ABRIDGED, time=2, lat=5, lon=4)
    labels = np.random.default_rng(1).choice([1.0, 2.0, np.nan], (5, 4))
    mask = xr.DataArray(labels, {"lat": population.lat, "lon": population.lon})
    population = population.where(population.lat != 3)
    with no_compute():
        people, pooled = spixr.aggregate(
            population.chunk(chunks) if chunks else population, rates, by=mask
        )
    assert people.dims == ("time", "region", "age")
    for code in (1, 2):
        inside = population.where(mask == code)
        assert_allclose(people.sel(region=code), inside.sum(("lat", "lon")))
        assert_allclose(
            pooled.mx.sel(region=code), rates.weighted(inside.fillna(0)).mean(("lat", "lon"))
        )


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"by": {"g": ["a", "zz"]}}, "group 'g' has zz"),
        ({"by": ["a"]}, "by must map"),
        ({"dim": "lat"}, r"cannot pool \(lat\)"),
        ({"by": xr.DataArray(["x"], {"region": ["a"]})}, "region b, c"),
    ],
)
def test_faults(options, words):
    with pytest.raises(spixr.SpixrError, match=words):
        spixr.aggregate(POPULATION, RATES, **options)


@pytest.mark.parametrize("dim", ["sex", "region"])
@pytest.mark.parametrize(
    "form",
    [
        lambda m, years: m,
        lambda m, years: spixr.life_table(m),
        lambda m, years: spixr.life_table(m)[["qx", "ax", "ex"]],
        lambda m, years: xr.Dataset({"deaths": m * years, "exposure": years}),
    ],
    ids=["rates", "table", "probabilities", "counts"],
)
@pytest.mark.parametrize("width", [None, 10])
def test_exactly_stationary_members_pool_to_fraction_one(dim, form, width):
    levels = xr.DataArray([[1, 1.4], [3, 0.5]], {"region": ["a", "b"], "sex": ["female", "male"]})
    rates = levels * base().drop_vars("sex")
    years = (spixr.life_table(rates).Lx * levels**2).drop_attrs().rename(None)
    pair = spixr.aggregate(
        spixr.regroup(years, width) if width else years, form(rates, years), dim=dim
    )
    assert_allclose(spixr.stationary_fraction(*pair, rtol=0), 1)


@pytest.mark.parametrize("seed", range(6))
def test_random_groups_equal_plain_sums(seed):
    rng = np.random.default_rng(seed)
    sizes = dict(zip(("region", "time", "member"), rng.integers(1, 12, 3).tolist(), strict=True))
    population = random_pair(np.arange(90), seed, **sizes)[0].isel(member=0, drop=True)
    rates = random_pair(ABRIDGED, seed, **sizes)[1].isel(time=0, drop=True)
    by = {name: rng.choice(sizes["region"], 4).tolist() for name in "xyz"}
    shuffled = population.transpose(*rng.permutation(population.dims))
    people, pooled = spixr.aggregate(
        shuffled.chunk(region=3) if seed % 2 else shuffled, rates, by=by
    )
    exposure = population.groupby_bins("age", [*ABRIDGED, 99], right=False, labels=ABRIDGED).sum()
    exposure = exposure.rename(age_bins="age").assign_coords(age=ABRIDGED)
    for name, members in by.items():
        own = {"region": sorted(set(members))}
        mean = rates.sel(own).weighted(exposure.sel(own)).mean("region")
        assert_allclose(pooled.mx.sel(region=name).transpose(*mean.dims), mean)
        assert_allclose(
            people.sel(region=name).transpose("time", "age"), population.sel(own).sum("region")
        )


def test_causes_pool_to_the_pooled_total():
    population, rates = random_pair(ABRIDGED, region=3)
    population = spixr.regroup(population, 5)
    split = xr.DataArray([[0.1, 0.9], [0.5, 0.5], [0.3, 0.7]], dims=("region", "cause"))
    pooled = spixr.aggregate(population, (rates * split).assign_coords(cause=["x", "y"]))[1]
    whole = spixr.aggregate(population, rates)[1]
    assert_allclose(pooled.mx.sum("cause"), whole.mx)
    assert_allclose(pooled.ax, whole.ax)


@pytest.mark.parametrize("units", ["km-2", "persons/km2", "people per sq km", "m**-2", "ha-1", "%"])
def test_densities_and_shares_are_not_added_as_persons(units):
    with pytest.raises(spixr.SpixrError, match="only persons can be added"):
        spixr.aggregate(POPULATION.assign_attrs(units=units), RATES)


def test_the_sexes_of_one_place_add_up_as_densities():
    sexes = table([[1, 1], [2, 2]], "sex", ("female", "male"))
    people, _ = spixr.aggregate(sexes.assign_attrs(units="km-2"), sexes / 10, dim="sex")
    assert (people.values.tolist(), people.units) == ([3, 3], "km-2")
    assert spixr.aggregate(POPULATION.assign_attrs(units="persons per cell"), RATES)[0][0] == 1000


def test_other_names_for_region_and_sex():
    sexes = table([[1, 1], [2, 2], [3, 3]], "gender", ("F", "M", "both"))
    assert spixr.aggregate(sexes, sexes / 10, dim="sex")[0].values.tolist() == [3, 3]
    assert spixr.aggregate(POPULATION.rename(region="country"), RATES)[0][0] == 1000


def test_one_suspect_member_marks_its_group():
    population, rates = random_pair(ABRIDGED, region=3)
    slipped = rates / xr.DataArray([1000, 1, 1], dims="region")
    with pytest.warns(spixr.SpixrWarning):
        _, pooled = spixr.aggregate(population, slipped, by={"with": [0, 1], "without": [1, 2]})
    assert (pooled.status != 0).values.tolist() == [True, False]


def test_a_cell_of_fill_values_is_empty():
    population, rates = random_pair(ABRIDGED, cell=3)
    people, _ = spixr.aggregate(population.where(population.cell > 0, 9.97e36), rates, dim="cell")
    assert_allclose(people, population[1:].sum("cell"))
