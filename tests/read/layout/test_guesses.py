"""Guessed layouts, and the hints that are given where no guess stands."""

import re
import shlex
import warnings

import pytest

from spixr import SpixrError, SpixrWarning, read_mortality, read_population


@pytest.mark.parametrize(
    "header",
    [
        "Population by country\nage,Atlantis,Mu",
        "Population by country\nage,Atlantis,Mu,Total",
        ",Country,Country\nage,Atlantis,Mu",
        "Geography,Atlantis,Mu\nAge group 3,2020,2020",
        "By province\n,Atlantis,Mu\nage,Females,Females",
        "By municipality\nage,Atlantis 2020,Mu 2020,Total 2020",
    ],
)
def test_regions_across(write, header):
    rows = "0-4,1,2,3\n5+,30,40,70\n" if "Total" in header else "0-4,1,2\n5+,30,40\n"
    with warnings.catch_warnings(action="error"):
        result = read_population(write(f"{header}\n{rows}")).squeeze()
    assert result.sel(region=["Atlantis", "Mu"]).values.tolist() == [[1, 30], [2, 40]]


def test_regions_that_nothing_confirms_are_a_warning(write):
    path = write("age,Atlantis,Mu\n0,1,2\n1,3,4\n")
    with pytest.warns(SpixrWarning, match="took 'Atlantis', 'Mu' for regions"):
        assert read_population(path).values.tolist() == [[1, 3], [2, 4]]
    assert "notes" not in read_population(path, across="region").attrs


@pytest.mark.parametrize(
    "names", ["Height,Weight", "Urban,Rural", "V1,V2", "Births 2020,Births 2021"]
)
def test_other_names_are_not_regions(write, names):
    with pytest.raises(SpixrError, match="layout is not known"):
        read_population(write(f"age,{names}\n0,1,2\n1,3,4\n"))


@pytest.mark.parametrize(
    "text", ["age,pop,abroad\n0,5,1\n1,6,2\n", "age,pop,\n0,5,1\n1,6,2\n", "0,1+,Mean\n5,6,3\n"]
)
def test_a_dropped_column_of_numbers_warns(write, text):
    with pytest.warns(SpixrWarning, match="did not use the numbers under"):
        assert read_population(write(text)).values.tolist() == [5, 6]


def test_codes_and_row_numbers_do_not(write):
    with warnings.catch_warnings(action="error"):
        assert read_population(write(",age,pop,survey_id\n1,0,5,77\n2,1,6,77\n")).sum() == 11


@pytest.mark.parametrize(
    ("title", "year"),
    [
        ("Population, 31 December 2001", 2001),
        ("Population 2001\nSource: Census of population 2003", 2001),
        ("Population, 2019 revision", None),
        ("Population in 2001 and 2002", None),
        ("Printed 2001", None),
    ],
)
def test_a_year_in_the_title(write, title, year):
    result = read_population(write(f"{title}\nage,pop\n0,1\n1,2\n"))
    assert (result.time.item() if "time" in result.dims else None) == year


def test_a_title_that_names_a_sex_is_not_a_header_row(write):
    path = write("Mu life table for Females in 15 parts\n\nAge qx lx Tx\n0 0.5 100 90\n1 1 50 25\n")
    assert list(read_mortality(path)) == ["qx", "lx", "Tx"]


@pytest.mark.parametrize(
    "text",
    [
        "score,wiek,pop\n70.1,0,5\n70.4,1,6\n70.9,2,7\n",
        "wiek,osoby\n0,5\n1,6\n2,7\n",
        "0 5\n1 6\n2 7\n",
        "kind,age,pop\na,0,5\na,1,7\nb,0,6\nb,1,6\n",
        "sex,age,pop\n1,0,12\n2,0,5\n3,0,7\n1,1,12\n2,1,6\n3,1,6\n",
    ],
)
def test_a_hint_works_as_printed(cli, write, text):
    path = write(text)
    with pytest.raises(SpixrError) as refusal:
        read_population(path)
    flags = re.search(r"It can be read with .*\((--.*)\)", str(refusal.value))[1]
    assert re.search("5 to (7|12) persons", cli("inspect", path, *shlex.split(flags)).stdout)


def test_no_hint_is_given_that_makes_ages_of_a_measure(write):
    path = write("year,life,deaths\n2001,70,5\n2002,71,6\n2003,72,7\n")
    with pytest.raises(SpixrError) as refusal:
        read_mortality(path)
    assert "life=age" not in str(refusal.value)
    with pytest.raises(SpixrError, match="form no grid"):
        read_mortality(path, columns={"life": "age"})
