"""Units, age grids and what each quantity needs. Every sample here is made up."""

import pandas as pd
import pytest

from spixr import (
    SpixrError,
    SpixrWarning,
    read_fertility,
    read_migration,
    read_mortality,
    read_population,
)


def test_subtotals_are_left_out_and_grids_summed_to_what_they_share(write):
    subtotal = write("age,pop\n0,10\n1-4,40\n0-4,50\n5+,2\n")
    assert read_population(subtotal).values.tolist() == [10, 40, 2]
    mixed = write("name,age,pop\nA,0-4,1\nA,5-9,2\nA,10+,4\nB,0-4,8\nB,5+,16\n")
    assert read_population(mixed).values.tolist() == [[1, 6], [8, 16]]
    assert read_population(mixed, region="A").values.tolist() == [[1, 2, 4]]
    with pytest.raises(SpixrError, match="rates cannot be summed"):
        read_mortality(mixed, columns={"pop": "mx"}, scale=0.001)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("age,Population (thousands)\n0,1.5\n1,2\n", {}),
        ("Population in thousands\nage,2020\n0,1.5\n1,2\n", {}),
        ("unit,age,pop\nTHS,0,1.5\nTHS,1,2\n", {}),
        ("age,pop\n0,1.5\n1,2\n", {"scale": 1000}),
        ("0 1.5 9\n1 2 9\n", {"scale": {"population": 1000}, "columns": ["age", "pop", "skip"]}),
    ],
)
def test_thousands(write, text, options):
    assert read_population(write(text), **options).values.ravel().tolist() == [1500, 2000]


def test_rates_per_thousand(write):
    text = "age,{}\n0,20\n1,2\n60,15\n"
    for name, reader in [("mx", read_mortality), ("qx", read_mortality), ("asfr", read_fertility)]:
        with pytest.raises(SpixrError, match=r"row 2: .*--scale 0\.001"):
            reader(write(text.format(name)))
    expected = [0.02, 0.002, 0.015]
    assert read_mortality(write(text.format("mx")), scale=0.001).mx.values.tolist() == expected
    assert read_mortality(write(text.format("Death rate per 1000"))).mx.values.tolist() == expected


def test_a_number_in_the_title_is_not_always_the_unit(write):
    title = "Thousand Oaks, of 1 million in all, to the nearest thousand"
    assert read_population(write(f"{title}\nage,pop\n0,1000\n1,2000\n")).sum() == 3000
    table = write("Life table per 100,000 births\nage,qx,lx\n0,0.5,100000\n60,1,50000\n")
    assert read_mortality(table).qx.values.tolist() == [0.5, 1]
    with pytest.raises(SpixrError, match="far too low"):
        read_mortality(write("Deaths per 1,000\nage,mx\n0,0.01\n60,0.05\n"))


def test_rate_or_probability_is_not_guessed(write):
    path = write("age,2019,2020\n0,0.1,0.2\n1,0.3,0.4\n", "mortality.csv")
    with pytest.raises(SpixrError, match="--columns value=mx"):
        read_mortality(path)
    assert read_mortality(path, columns={"value": "qx"}).qx.values.tolist() == [
        [0.1, 0.3],
        [0.2, 0.4],
    ]


@pytest.mark.parametrize("header", ["age,lx,Lx", "AGE,LX,LX", "age,lx,lx", "x,l(x),L(x)"])
def test_survivors_and_person_years_in_any_case(write, header):
    table = read_mortality(write(f"{header}\n0,1000,950\n1,900,8000\n"))
    assert (table.lx.values.tolist(), table.Lx.values.tolist()) == ([1000, 900], [950, 8000])


def test_a_lone_capital_lx_that_starts_at_the_radix_is_survivors(write):
    assert list(read_mortality(write("Age,Lx\n0,100000\n1,99000\n"))) == ["lx"]
    assert list(read_mortality(write("Age,Lx\n0,99500\n1,99000\n"))) == ["Lx"]


def test_population_beside_deaths_is_exposure_unless_dated_otherwise(write):
    path = write("age,population,deaths\n0,1000,10\n60,500,50\n")
    assert read_mortality(path).exposure.values.tolist() == [1000, 500]
    assert list(read_mortality(path, reference_date="end-of-year")) == ["deaths"]


@pytest.mark.parametrize(("row", "smaller"), [("80,5,500", "exposure"), ("80,0.5,5000", "deaths")])
def test_deaths_and_people_in_different_units(write, row, smaller):
    path = write(
        f"age,exposure,deaths\n0,90,1\n{row}\n"
        if smaller == "exposure"
        else f"age,deaths,exposure\n0,0.1,90000\n{row}\n"
    )
    with pytest.raises(SpixrError, match=f"different units.*--scale {smaller}=1000"):
        read_mortality(path)
    fixed = read_mortality(path, scale={smaller: 1000})
    assert (fixed.deaths / fixed.exposure).values[-1] == 0.1


def test_deaths_and_exposure_on_different_ages(write):
    files = [
        write("age,deaths\n0,1\n1,1\n2,1\n", "a.csv"),
        write("age,exposure\n0,9\n1,9\n", "b.csv"),
    ]
    with pytest.raises(SpixrError, match=r"deaths at age 2\+?, where .*b\.csv has no exposure"):
        read_mortality(files)


def test_causes_add_up_to_all_deaths(write):
    text = "cause,age,deaths\nFlu,0,1\nFlu,1,2\nFall,1,4\nAll causes,0,5\nAll causes,1,{}\n"
    deaths = read_mortality(write(text.format(6))).deaths
    assert deaths.cause.values.tolist() == ["Fall", "Flu", "All other causes"]
    assert deaths.values.tolist() == [[0, 4], [1, 2], [4, 0]]
    with pytest.raises(SpixrError, match="more than its total"):
        read_mortality(write(text.format(3)))


@pytest.mark.parametrize("header", ["x,nDx,nNx", "Age,Dx,Ex"])
def test_textbook_names_for_deaths_and_exposure(write, header):
    table = read_mortality(write(f"{header}\n0,10,1000\n60,5,90\n"))
    assert (table.deaths.values.tolist(), table.exposure.values.tolist()) == ([10, 5], [1000, 90])


def test_quantities_in_one_column(write):
    path = write("measure,age,value\ndeaths,0,1\ndeaths,1,2\nexposure,0,30\nexposure,1,40\n")
    assert read_mortality(path).to_dataarray().values.tolist() == [[1, 2], [30, 40]]


def test_fertility_under_twenty_is_as_wide_as_the_next_group(write):
    asfr = read_fertility(
        write("age,asfr,srb\nunder 20,0.01,1.04\n20-24,0.1,1.04\n25+,0.05,1.04\n")
    )
    assert (asfr.name, asfr.age.values.tolist()) == ("asfr", [15, 20, 25])
    assert (asfr.srb == 1.04).all()


def test_ages_in_days(write):
    assert read_mortality(write("Age (days),deaths\n0,5\n1,7\n")).age.attrs["units"] == "days"


@pytest.mark.parametrize("kind", ["frame", "parquet", "text"])
def test_durations_as_ages_are_days(kind, tmp_path):
    source = frame = pd.DataFrame({"age": pd.to_timedelta([0, 7, 14], "D"), "mx": [0.1, 0.2, 0.3]})
    if kind != "frame":
        (frame.to_parquet if kind == "parquet" else frame.to_csv)(source := tmp_path / "x")
    ages = read_mortality(source).age
    assert (ages.values.tolist(), ages.units) == ([0, 7, 14], "days")


def test_rates_per_day_become_rates_per_year(write):
    path = write("unit,age,mx\nper day,0,0.00002\nper day,60,0.0001\n")
    assert read_mortality(path).mx.values == pytest.approx([0.007305, 0.036525])


def test_fertility_keeps_the_stated_width_of_its_last_group(write):
    asfr = read_fertility(write("age,asfr\n15-19,.02\n20-29,.1\n30-39,.07\n40-44,.02\n"))
    assert asfr.age.attrs["last_group"] == [40, 45]


@pytest.mark.parametrize("name", ["age_group_id", "age"])
def test_ihme_codes_are_not_ages(name):
    codes = [28, *range(5, 21), 30, 31, 32, 235]
    result = read_population(pd.DataFrame({name: [*codes, 22], "pop": [*[10] * 21, 210]}))
    assert result.age.values.tolist() == [0, 1, *range(5, 100, 5)]
    assert result.sum() == 210


def test_a_rate_with_no_base_is_not_deaths(write):
    with pytest.raises(SpixrError, match="not a count or a rate"):
        read_mortality(write("metric,age,deaths\nRate,0,400\nRate,60,900\n"))


@pytest.mark.parametrize(
    "text",
    [
        "year,age,deaths\n2021,0,8\n2021,1,9\n2022 (partial),0,3\n2022 (partial),1,4\n",
        "Deaths\nage,2021,2022 (year to date)\n0,8,3\n1,9,4\n",
    ],
)
def test_a_partial_year_is_left_out(write, text):
    with pytest.warns(SpixrWarning, match="2022 .* is not a whole year"):
        assert read_mortality(write(text)).deaths.values.tolist() == [[8, 9]]


@pytest.mark.parametrize(
    ("text", "dims"),
    [
        ("year,net_migration\n2020,-1500\n2021,2000\n", ("time",)),
        ("Net migration (thousands)\ncountry,2020,2021\nMu,-1.5,2\n", ("region", "time")),
        ("sex,age,migration\nF,0-19,-1500\nF,20+,2000\nF,Total,500\n", ("sex", "age")),
    ],
)
def test_migration(write, tmp_path, text, dims):
    migrants = read_migration(write(text))
    assert (migrants.name, migrants.dims, migrants.arrival) == ("migration", dims, "even")
    assert migrants.values.ravel().tolist() == [-1500, 2000]
    write("age,pop\n0,5\n1,6\n", "people.csv")
    assert "notes" not in read_population(tmp_path).attrs
