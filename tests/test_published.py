"""Right answers on real data. Published figures are read with pandas, not with spixr."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import spixr

pytestmark = pytest.mark.filterwarnings("ignore::spixr.SpixrWarning")


@pytest.fixture(scope="module")
def world(shared):
    return spixr.read_population(shared / "wpp2019"), spixr.read_mortality(shared / "wpp2019")


def published_e0(shared, letter):
    files = sorted((shared / "wpp2019-published").glob(f"e0{letter}*.txt"))
    tables = [pd.read_csv(file, sep="\t", index_col="country_code") for file in files]
    return pd.concat([table.filter(regex=r"^\d{4}-") for table in tables], axis=1)


def hmd(shared, name):
    table = pd.read_csv(shared / "hmd" / "AUS" / name, sep=r"\s+", skiprows=2, na_values=".")
    table = table.assign(time=table.Year, age=table.Age.str.rstrip("+").astype(int))
    return table.set_index(["time", "age"]).drop(columns=["Year", "Age"]).to_xarray()


def textbook(shared, name, columns):
    table = pd.read_csv(shared / "textbook" / name, sep=r"\s+", names=["age", *columns])
    return table.set_index("age").to_xarray()


@pytest.mark.parametrize("sex", ["female", "male"])
def test_un_life_expectancy(shared, world, sex):
    e0 = spixr.life_expectancy(world[1].sel(sex=sex))
    errors = np.abs(e0.values - published_e0(shared, sex[0].upper()).loc[e0.region_code].values)
    assert errors.shape == (249, 30)
    assert np.median(errors) <= 0.01
    assert np.mean(errors <= 0.1) >= 0.99


@pytest.mark.parametrize("sex", ["female", "male"])
def test_hmd_tables_from_their_rates(shared, sex):
    published = hmd(shared, f"{sex[0]}ltper_1x1.txt")
    assert_allclose(spixr.life_table(published.mx, sex=sex).ex, published.ex, rtol=0, atol=0.01)


@pytest.mark.parametrize(("column", "letter"), [("Female", "f"), ("Male", "m"), ("Total", "b")])
def test_hmd_from_raw_counts(shared, column, letter):
    files = {"deaths": "Deaths_1x1.txt", "exposure": "Exposures_1x1.txt"}
    counts = xr.Dataset({name: hmd(shared, file)[column] for name, file in files.items()})
    published = hmd(shared, f"{letter}ltper_1x1.txt").ex.sel(age=0)
    e0 = spixr.life_expectancy(counts, sex=column, extend="kannisto")
    assert_allclose(e0, published, rtol=0, atol=0.03)
    # Unsmoothed, the empty cells at the top must not cost a single table.
    assert_allclose(spixr.life_expectancy(counts, sex=column), published, rtol=0, atol=0.05)


def test_south_africa_to_its_rounding(shared):
    file = shared / "un-csv" / "WPP2024_Life_Table_Complete_Medium_Male_ZAF_1950.csv"
    table, published = spixr.life_table(spixr.read_mortality(file).mx).squeeze(), pd.read_csv(file)
    # The rates themselves are rounded to 8 decimals, and that error adds up along the table.
    limits = {"mx": 0, "qx": 1e-8, "ax": 1e-6, "lx": 2e-3, "dx": 1e-3, "Lx": 2e-3, "Tx": 0.05}
    for name, limit in (limits | {"ex": 5.1e-5}).items():
        assert_allclose(table[name], published[name], rtol=1e-15, atol=limit, err_msg=name)


def test_females_in_2020(world):
    parts = spixr.partition(*world, join="inner").sel(sex="female", time=2020)
    parts = parts.sel(region=["World", "Sweden", "Japan", "Niger"])
    assert_allclose(parts.fraction, [0.183, 0.401, 0.094, 0.066], atol=5e-4)
    assert_allclose(parts.overlap, [0.881, 0.951, 0.899, 0.673], atol=5e-4)


def test_no_age_matches_exactly(world):
    assert not spixr.partition(*world, join="inner", rtol=0).is_stationary.any()


def test_female_oscillation(world, no_compute):
    with no_compute():
        parts = spixr.partition(world[0].chunk(time=7), world[1].chunk(region=60), join="inner")
        swings = spixr.oscillation(parts).sel(sex="female")
    assert abs((swings.time_stationary > 0).sum() - 52) <= 1
    assert abs((swings.transitions >= 2).sum() - 33) <= 1


def test_pooled_countries_make_the_world(shared, world):
    groups = spixr.read_groups(shared / "wpp2019" / "UNlocations.txt")
    by = {name: groups[name] for name in ("World", "Africa")}
    for pair in (
        spixr.aggregate(*world, join="inner"),
        spixr.aggregate(*world, by=by, join="inner"),
    ):
        e0 = spixr.life_expectancy(pair[1]).sel(sex="female", time=2015).values.flat[0]
        assert e0 == pytest.approx(published_e0(shared, "F").loc[900, "2015-2020"], abs=0.3)
    assert_allclose(pair[0].sum("age"), world[0].sel(region=list(by)).sum("age"), rtol=1e-3)


def test_net_reproduction(shared, world):
    growth = spixr.lotka(world[1], spixr.read_fertility(shared / "wpp2019"), join="inner")
    nrr = growth.nrr.sel(region=["World", "Niger", "Japan"], time=2015)
    assert_allclose(nrr, [1.121, 2.942, 0.662], atol=5e-4)


def test_textbook_neoplasms(shared):
    book = textbook(shared, "preston41.dat", ["everything", "neoplasms", "lx", "ax"])
    deaths = xr.concat([book.neoplasms, book.everything - book.neoplasms], "cause")
    mortality = book[["lx", "ax"]].assign(deaths=deaths)
    table = spixr.multiple_decrement(mortality)
    assert table.probability[0] == pytest.approx(0.2120, abs=5e-5)
    assert table.Lx.sum() / 1e5 == pytest.approx(78.92, abs=5e-3)


def test_textbook_growth(shared):
    book = textbook(shared, "preston72.dat", ["share", "Lx", "daughters"])
    growth = spixr.lotka(book[["Lx"]], book.daughters, srb=0)
    assert growth.nrr == pytest.approx(0.99560, abs=5e-6)
    assert growth.r == pytest.approx(-0.000166, abs=5e-7)


def test_eighteen_us_causes(shared):
    mortality = spixr.read_mortality(shared / "causes" / "US_data_CoD.rda")
    table, whole = spixr.multiple_decrement(mortality), spixr.life_table(mortality.mx.sum("cause"))
    assert table.sizes["cause"] == 18
    assert_allclose(table.probability.sum("cause"), 1)
    gains = spixr.cause_deleted(mortality).ex.sel(age=0) - whole.ex.sel(age=0)
    assert gains.min() > -1e-9
    assert "irculatory" in gains.sel(sex="male", time=2010).idxmax("cause").item()
    parts = spixr.partition_by_cause(whole.Lx, mortality, rtol=0)
    assert_allclose(parts.stationary, table.Lx.sum("age").transpose(*parts.stationary.dims))


def test_bundled_data_is_plausible_against_the_un(world):
    nordic = spixr.data("nordic").sel(time=2010)
    theirs = [x.sel(region=["Denmark", "Finland"], sex=nordic.sex, time=2010) for x in world]
    assert_allclose(nordic.population.sum("age"), theirs[0].sum("age"), rtol=0.005)
    later = spixr.data("nordic").sel(time=2012)
    assert_allclose(spixr.life_expectancy(later), spixr.life_expectancy(theirs[1]), atol=0.3)
