import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import spixr
from tests.samples import ABRIDGED, base, by_age, has_flag

RISK = by_age([1.1, 1.5], [20, 65])
FACTORS = np.select([ABRIDGED >= 65, ABRIDGED >= 20], [1.5, 1.1], 1)
FORMS = {
    "rates": lambda m: m,
    "counts": lambda m: xr.Dataset({"deaths": m * 1e4, "exposure": xr.full_like(m, 1e4)}),
    "table": spixr.life_table,
    "probabilities": lambda m: spixr.life_table(m)[["qx", "ax", "ex"]].drop_attrs(),
}


@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_every_form_gives_the_raised_rates_and_nothing_stale(form):
    raised = spixr.perturb(form(base()), RISK)
    assert set(raised) <= {"mx", "ax", "status"}
    assert_allclose(raised.mx, base() * FACTORS)
    assert_allclose(spixr.life_table(raised).ex, spixr.life_table(base() * FACTORS).ex)


def test_a_ratio_of_one_keeps_a_tables_own_ax():
    table = spixr.life_table(base(), ax="midpoint", a0=None)
    assert_allclose(spixr.life_table(spixr.perturb(table, 1)).ex, table.ex)
    assert spixr.life_expectancy(spixr.perturb(table, 1.001)) < table.ex[0]


def test_labels_are_matched_and_new_dimensions_broadcast(no_compute):
    rates = base().drop_vars("sex") * xr.DataArray([1, 2], {"region": ["a", "b"]})
    risk = RISK * xr.DataArray([[3, 4], [1, 2]], {"region": ["b", "a"], "member": [1, 2]})
    with no_compute():
        raised = spixr.perturb(rates, risk.chunk(member=1, age=1)).mx
    assert_allclose(raised.sel(age=85).transpose("region", ...), 0.33 * np.array([[1, 2], [6, 8]]))
    assert_allclose(raised.sel(age=15, region="b"), 0.0014)
    with pytest.raises(spixr.SpixrError, match="region a with no ratio"):
        spixr.perturb(rates, risk.sel(region=["b"]))
    assert "left out region a" in spixr.perturb(rates, risk.sel(region=["b"]), join="inner").notes


def test_a_yearly_ratio_on_cells_meets_national_rates_by_period():
    levels = xr.DataArray([[1, 2], [3, 4]], {"region": ["a", "b"], "time": [2000, 2005]})
    rates = (levels * base()).assign_coords(time_span=("time", [5, 5]))
    risk = xr.DataArray([[1.0, 1.5], [2, 3]], {"time": [2004, 2006], "cell": [0, 1]})
    raised = spixr.perturb(rates, risk.assign_coords(region=("cell", ["b", "a"]))).mx
    assert raised.time.values.tolist() == [2004, 2006]
    assert_allclose(raised.sel(age=0).transpose("time", "cell") / 0.02, [[3, 1.5], [8, 6]])


def test_a_label_that_closes_the_last_group_is_heeded():
    for labels, top in ((["20-64", "65+"], 1.5), (["55-64", "65-74"], 1), (["20-64", "65-74"], 1)):
        risk = RISK.assign_coords(age=labels).rename(age="age_group")
        assert_allclose((spixr.perturb(base(), risk).mx / base()).sel(age=[70, 75]), [1.5, top])


def test_one_cause():
    causes = base() * xr.DataArray([0.25, 0.75], {"cause": ["heat", "other"]})
    raised = spixr.perturb(causes, xr.DataArray([1, 2], {"cause": ["other", "heat"]}))
    assert_allclose(raised.mx.sum("cause"), 1.25 * base())


def test_a_bad_ratio_spoils_only_its_own_table():
    raised = spixr.perturb(base(), RISK * xr.DataArray([1, np.nan, -1], dims="member"))
    assert has_flag(raised, "missing_rate").values.tolist() == [False, True, False]
    assert has_flag(raised, "invalid_rate").values.tolist() == [False, False, True]
    assert spixr.life_expectancy(raised).notnull().values.tolist() == [True, False, False]


@pytest.mark.parametrize(
    ("ratio", "words"),
    [
        (by_age([1, 2], [0, 18]), "changes at age 18"),
        (by_age([1, 2], [0, 90]), "changes at age 90"),
        (RISK.assign_attrs(units="%"), "give a factor"),
        (-0.1, "at least 0"),
        (xr.DataArray([2], {"cause": ["heat"]}), "mortality is not"),
    ],
)
def test_faults(ratio, words):
    with pytest.raises(spixr.SpixrError, match=words):
        spixr.perturb(base(), ratio)
