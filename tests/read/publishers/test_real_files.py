"""The publishers' own files, against a plain reading of them or a published figure."""

import numpy as np
import pandas as pd
import pytest

from spixr import (
    SpixrError,
    SpixrWarning,
    read_fertility,
    read_groups,
    read_mortality,
    read_population,
)
from spixr._io.read import read_inputs

at = dict


@pytest.fixture(scope="module")
def wpp2019(shared):
    return read_inputs(shared / "wpp2019")


@pytest.mark.parametrize(("name", "unit"), [("popF", 1000), ("popMprojMed", 1000), ("mxM", 1)])
def test_wpp2019_every_cell(shared, wpp2019, name, unit):
    plain = pd.read_csv(shared / "wpp2019" / f"{name}.txt", sep="\t").drop_duplicates()
    ours = wpp2019.population if unit > 1 else wpp2019.mortality.mx
    ours = ours.swap_dims(region="region_code").sel(
        sex="female" if "F" in name else "male",
        region_code=plain.country_code.unique(),
        time=[int(column[:4]) for column in plain.columns[3:]],
    )
    expected = [rows.iloc[:, 3:].values.T for _, rows in plain.groupby("country_code", sort=False)]
    np.testing.assert_allclose(ours, np.stack(expected) * unit, rtol=1e-12)


def test_wpp2019_fertility_adds_up_to_the_published_total(wpp2019):
    world = wpp2019.fertility.sel(region="World", time=2015)
    assert 5 * world.sum() == pytest.approx(2.468109, abs=1e-5)
    assert world.srb == 1.07
    assert any("dropped 10 rows" in note for note in wpp2019.notes)


@pytest.mark.parametrize("folder", ["wpp2019", "wpp2024"])
def test_un_groups_are_named_as_the_regions_are(shared, folder):
    groups = read_groups(shared / folder / "UNlocations.txt")
    rates = read_mortality(shared / folder)
    assert set(rates.region.values[rates.is_aggregate.values]) <= set(groups)
    assert groups["Northern America"] == [60, 124, 304, 666, 840]


def test_un_parents_lead_down_to_countries_that_add_up(shared):
    path = shared / "un-excel" / "WPP2019_POP_F07_1_POPULATION_BY_AGE_BOTH_SEXES.xlsx"
    groups, people = read_groups(path), read_population(path).sel(time=2020).sum(["age", "sex"])
    for name in ("WORLD", "SUB-SAHARAN AFRICA", "Eastern Asia"):
        members = people[people.region_code.isin(groups[name])].sum()
        assert members == pytest.approx(people.sel(region=name).item(), rel=2e-4)
    assert people.sel(region="WORLD") == pytest.approx(7_794_799_000, abs=1000)


def test_wpp2024_by_either_spelling(shared):
    inputs = read_inputs(shared / "wpp2024", region=["Réunion", "Turkiye", "Sweden"])
    for data in (inputs.population, inputs.mortality):
        assert sorted(data.region_code.values) == [638, 752, 792]


@pytest.mark.parametrize(
    ("source", "name", "labels", "value"),
    [
        (
            "wpp2022-single-age",
            "population",
            at(region="France", sex="male", time=1950, age=0),
            423043,
        ),
        ("wpp2022-single-age", "deaths", at(region="France", sex="total", time=1950, age=1), 4076),
        ("un-csv/WPP2019*", "population", at(sex="male", time=2010, age=0), 407389),
        ("un-csv/*Deaths*", "deaths", at(sex="female", age=0), 34491),
        ("un-csv/*Life*", "Lx", at(sex="male", age=1), 83570.387),
        ("un-excel/*FERT*", "fertility", at(time=1950, age=15), 0.171934),
        ("un-excel/*F17*", "ex", at(sex="female", time=1950, age=0), 43.6),
        ("un-excel/*F16*", "ex", at(region="WORLD", time=1950, age=0), 46.962042),
        ("un-excel/*F15*", "population", at(time=1950, age=80), 5166),
        ("un-excel/*F15*", "population", at(time=2015, age=80), 43965 + 16301 + 3928 + 534 + 40),
        ("hmd", "ex", at(region="Australia", sex="female", time=1921, age=0), 63.18),
        ("hmd/BEL", "population", at(sex="male", time=1841, age=1), 56038.22),
        ("hmd/AUS/[DE]*", "exposure", at(sex="male", time=1921, age=0), 66958.13),
        ("hmd/AUS/Mx_5x5.txt", "mx", at(sex="male", time=1921, age=1), 0.005994),
        ("hmd/EST*", "fertility", at(time=1959, age=14), 0.00014),
        ("offices/Per*", "qx", at(sex="female", time=2017, age=119), 0.895041),
        ("offices/nat*", "ex", at(sex="female", time=2017, age=0), 83.06),
        ("offices/*.tsv", "ex", at(region="EA18", sex="female", time=2019, age=55), 31.4),
        ("offices/demo_pjan.xlsx", "population", at(region="Croatia", time=2012, age=85), 47243),
        ("offices/*12411*", "population", at(sex="female", time=2019, age=85), 1593270),
        ("offices/*12613*", "deaths", at(sex="male", time=2000, age=0), 1917),
        ("causes/*.rda", "mx", at(cause="Neoplasms", sex="male", time=2000, age=0), 0.000041),
    ],
)
def test_a_figure_printed_in_each_file(shared, source, name, labels, value):
    inputs = read_inputs(shared / source)
    data = getattr(inputs, name) if name in ("population", "fertility") else inputs.mortality[name]
    assert data.sel(labels).item() == pytest.approx(value, abs=5e-7)


def test_belgium_ends_1924_on_its_old_territory(shared):
    girls = read_population(shared / "hmd" / "BEL", sex="female").sel(age=0).squeeze()
    assert girls.year_end.sel(time=1924) == 70822.83
    assert girls.year_end.sel(time=1925) == girls.sel(time=1926)
    assert girls.sel(time=slice(1915, 1918)).isnull().all()


def test_wonder_causes_add_up_to_its_totals(shared):
    with pytest.warns(SpixrWarning, match="unknown age: 116"):
        table = read_mortality(shared / "causes" / "Underlying Cause of Death, 1999-2020.txt")
    assert table.deaths.sum() == 3_383_729 - 116
    assert table.exposure.sum() == 329_484_123


def test_the_portal_export_of_percentages_is_refused(shared):
    with pytest.raises(SpixrError, match="Percentage of total population"):
        read_population(shared / "un-csv" / "unpopulation_dataportal_20250319111849.csv")


def test_textbook_files(shared):
    folder = shared / "textbook"
    austria = read_mortality(folder / "preston31.dat", columns=["age", "population", "deaths"])
    assert (austria.deaths[0], austria.exposure[0]) == (419, 47925)
    columns = ["age", "deaths", "deaths:Neoplasms", "lx", "ax"]
    causes = read_mortality(folder / "preston41.dat", columns=columns)
    assert causes.deaths.sel(age=0).values.tolist() == [63, 15758 - 63]
    columns = ["age", "skip", "Lx", "daughters"]
    asfr = read_fertility(folder / "preston72.dat", columns=columns)
    years = read_mortality(folder / "preston72.dat", columns=columns).Lx
    assert (asfr / (1 + asfr.srb) * years).sum() == pytest.approx(0.99560, abs=1e-5)
