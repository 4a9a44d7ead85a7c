"""Estimates and projections, on made-up files."""

import pytest

from spixr import SpixrError, read_mortality, read_population
from spixr._io.read import read_inputs


@pytest.fixture
def un(write):
    def un(name, quantity, *tables):
        rows = [f"4,Mu,{v},{year},{age},{x}" for v, year, x in tables for age in ("0,1", "1,-1")]
        header = f"LocID,Location,Variant,Time,AgeGrpStart,AgeGrpSpan,{quantity}"
        return write("\n".join([header, *rows]), name)

    return un


def test_another_variant_keeps_the_past_that_is_labelled_medium(un, tmp_path):
    un("WPP2024_Population_Medium.csv", "PopTotal", ("Medium", 2023, 1), ("Medium", 2024, 2))
    un("WPP2024_Population_Other.csv", "PopTotal", ("High", 2024, 3), ("Low", 2024, 4))
    un("WPP2024_Life_Table.csv", "mx", ("Medium", 2023, 0.1), ("Medium", 2024, 0.2))
    inputs = read_inputs(tmp_path, variant="high")
    assert inputs.population.sel(age=0).values.ravel().tolist() == [1000, 3000]
    assert inputs.mortality.mx.sel(age=0).values.ravel().tolist() == [0.1, 0.2]
    for data in (inputs.population, inputs.mortality):
        assert data.is_projected.values.tolist() == [False, True]
    with pytest.raises(SpixrError, match="'high' is not in the data"):
        read_mortality(tmp_path, variant="high")


def test_medium_alone_does_not_tell_what_is_projected(un):
    path = un("renamed.csv", "PopTotal", ("Medium", 2000, 1), ("Medium", 2050, 2))
    assert "is_projected" not in read_population(path).coords


@pytest.mark.parametrize(("revision", "start"), [(2019, "mid-year"), (2022, None)])
def test_periods_start_at_mid_year_up_to_2019(un, revision, start):
    path = un(
        f"WPP{revision}_Life.csv", "mx", ("Medium", "2015-2020", 0.1), ("Medium", "2020-2025", 0.1)
    )
    table = read_mortality(path)
    assert table.attrs.get("period_start") == start
    assert table.is_projected.values.tolist() == [False, True]


def test_variants_side_by_side(write):
    names = [
        f"Population - Sex: all - Age: {age} - Variant: {variant}"
        for variant in ("estimates", "medium")
        for age in ("0-4", "5+")
    ]
    path = write(f"Entity,Code,Year,{','.join(names)}\nMu,MUU,2023,1,2,,\nMu,MUU,2024,,,3,4\n")
    result = read_population(path).squeeze()
    assert result.values.tolist() == [[1, 2], [3, 4]]
    assert result.is_projected.values.tolist() == [False, True]
