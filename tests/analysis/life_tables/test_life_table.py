import numpy as np
import pytest
import xarray as xr
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import spixr
from tests import plain
from tests.samples import ABRIDGED, SINGLE, base, by_age, has_flag, human_rates, random_pair

GRIDS = [SINGLE, ABRIDGED, np.arange(0, 91, 10), np.array([0, 1, 3, 10, 11, 40, 70])]


@pytest.mark.parametrize("ages", GRIDS, ids=["single", "abridged", "ten", "uneven"])
@pytest.mark.parametrize("sex", ["female", "male"])
def test_every_column_equals_a_plain_implementation(ages, sex):
    rates = random_pair(ages, region=11)[1]
    rates[..., 0] = np.linspace(0.002, 0.2, 11)  # each segment of the infant rules
    table = spixr.life_table(rates, sex=sex)
    for region in range(11):
        for name, values in plain.life_table(ages, rates[region].values, sex).items():
            assert_allclose(table[name][region], values, rtol=1e-9, err_msg=name)
    assert_allclose(spixr.life_expectancy(rates, sex=sex, age=ages), table.ex, rtol=1e-15)


def test_base_schedule():
    table = spixr.life_table(base())
    assert table.ex.sel(age=0) == pytest.approx(71.70769, abs=1e-5)  # as MortCast gives
    assert table.ex.sel(age=85) == pytest.approx(1 / 0.22)
    assert table.status == 0


def test_very_high_rate_is_bounded_and_flagged():
    table = spixr.life_table(base({80: 0.6}))
    assert 0.95 < table.qx.sel(age=80) < 1
    assert (table.dx / table.Lx).sel(age=80) == pytest.approx(0.6)
    assert has_flag(table, "high_rate_bounded")


def test_zero_rate_does_not_upset_its_neighbours():
    table = spixr.life_table(base({25: 0}))
    row = table.sel(age=25)
    assert (row.qx, row.Lx) == (0, pytest.approx(5 * row.lx.item()))
    assert ((table.ax.sel(age=slice(5, 80)) - 2.5).max() < 0.5).item()
    assert 71.9 < table.ex[0] < 72.0


@pytest.mark.parametrize(
    ("changes", "meaning"),
    [
        ({50: np.nan}, "missing_rate"),
        ({50: np.inf}, "missing_rate"),
        ({50: -0.1}, "invalid_rate"),
        ({85: 0}, "zero_open_rate"),
        ({85: np.nan}, "missing_rate"),
    ],
)
def test_one_bad_table_is_nan_and_leaves_the_others(changes, meaning):
    table = spixr.life_table(xr.concat([base(), base(changes), base()], "region"))
    assert has_flag(table, meaning).values.tolist() == [False, True, False]
    assert table.drop_vars("status").isel(region=1).to_dataarray().isnull().all()
    assert_allclose(table.ex[[0, 2], 0], 71.70769, atol=1e-5)


@pytest.mark.parametrize("top", [[np.nan, np.nan], [0.5, 0.0], [np.inf, np.nan]])
def test_empty_cells_that_few_reach_take_the_last_rate(top):
    table = spixr.life_table(by_age([0.5] * 12 + top, np.arange(60, 74)))
    assert_allclose(table.ex, 2)
    assert table.status == table.status.attrs["flag_masks"][8]
    assert has_flag(table, "top_rates_filled")


@pytest.mark.parametrize("form", ["qx with ax", "qx with open mx", "lx with ax"])
def test_round_trip_through_probabilities(form):
    table = spixr.life_table(base())
    given = table[[form[:2], "ax"]]
    if form == "qx with open mx":
        given = given.assign(ax=table.ax.where(table.age < 85), mx=table.mx.where(table.age == 85))
    again = spixr.life_table(given)
    assert_allclose(again.ex, table.ex, rtol=0, atol=1e-10)
    assert again.status == 0


def test_probabilities_alone_are_kept_and_the_open_rate_is_flagged():
    table = spixr.life_table(base())
    again = spixr.life_table(table[["qx"]])
    assert_allclose(again.qx, table.qx, rtol=1e-12)
    assert_allclose(again.mx[2:-1], table.mx[2:-1], rtol=1e-9)
    assert again.ax[0] == pytest.approx(0.0438 + 4.1075 * table.qx[0].item())
    assert again.mx[-1] == again.mx[-2]
    assert has_flag(again, "open_rate_assumed")


def test_a_cohort_that_dies_out():
    lx = by_age([10, 6, 2, 0, 0])
    lx.age.attrs["units"] = "days"
    table = spixr.life_table(lx.to_dataset(name="lx"))
    assert table.ex[0] == pytest.approx((4 * 0.5 + 4 * 1.5 + 2 * 2.5) / 10)
    assert table.ex.attrs["units"] == "days"


@pytest.mark.parametrize("bad", [[0.1, 1.2, 1], [0.1, -0.1, 1]])
def test_impossible_probabilities(bad):
    assert has_flag(spixr.life_table(by_age(bad).to_dataset(name="qx")), "invalid_rate")


@pytest.mark.parametrize("ages", GRIDS)
@pytest.mark.parametrize("ax", ["auto", "midpoint", "constant-hazard"])
def test_constant_rate_gives_its_inverse(ages, ax):
    assert_allclose(spixr.life_table(by_age(np.full(len(ages), 0.1), ages), ax=ax).ex, 10)


def test_infant_rules():
    rates = by_age([0.004, 0.001, 0.1], [0, 1, 5])
    a0 = {sex: spixr.life_table(rates, sex=sex).ax[0].item() for sex in ("female", "male", None)}
    assert_allclose([a0["female"], a0["male"]], [0.140809, 0.141308], atol=1e-6)
    assert a0[None] == pytest.approx((a0["female"] + 1.05 * a0["male"]) / 2.05)
    older = spixr.life_table(rates, sex="male", a0="coale-demeny")
    assert_allclose(older.ax[:2], [0.045 + 2.684 * 0.004, 1.651 - 2.816 * 0.004])
    assert spixr.life_table(rates, a0=None).ax[0] == 0.5
    rates.age.attrs["units"] = "days"
    assert spixr.life_table(rates).ax[0] == 0.5


def test_sex_dimension_chooses_each_rule():
    rates = by_age([0.004, 0.1]).expand_dims(sex=["male", "female"])
    assert_allclose(spixr.life_table(rates).ax[:, 0], [0.141308, 0.140809], atol=1e-6)


def test_table_that_starts_at_twenty():
    given = xr.Dataset({"mx": by_age([0.02, 0.05, 0.2], [20, 25, 30]), "ax": 2.5})
    assert_allclose(spixr.life_table(given).ex, [12.301587, 8.333333, 5], atol=1e-6)


def test_counts_and_their_units():
    deaths = by_age([10, 50], [60, 65]).assign_attrs(units="deaths", long_name="deaths")
    counts = xr.Dataset({"deaths": deaths, "exposure": by_age([1000, 500], [60, 65]), "ax": 2.5})
    table = spixr.life_table(counts)
    assert table.ex[0] == pytest.approx(14.390244)
    assert table.mx.attrs["units"] == "years-1"


def test_two_negative_counts_are_not_a_rate():
    counts = xr.Dataset({"deaths": by_age([-1, 5]), "exposure": by_age([-100, 50])})
    assert has_flag(spixr.life_table(counts), "invalid_rate")


def test_finished_table_is_used_as_it_is():
    given = xr.Dataset({"lx": by_age([100, 80, 30]), "Lx": by_age([85, 60, 45])})
    table = spixr.life_table(given, radix=100)
    assert_allclose(table.ex, [1.9, 105 / 80, 1.5])
    assert_allclose(table.ax, [0.25, 0.6, 1.5])
    assert spixr.life_expectancy(given, age=1) == pytest.approx(105 / 80)


def test_text_ages_in_any_order():
    labels = ["10-14", "0", "5-9", "1-4", "15+"]
    shuffled = by_age([0.3, 0.02, 0.05, 0.01, 0.4], labels)
    ordered = by_age([0.02, 0.01, 0.05, 0.3, 0.4], [0, 1, 5, 10, 15])
    xr.testing.assert_identical(spixr.life_table(shuffled), spixr.life_table(ordered))


rates = st.one_of(st.just(0.0), st.floats(1e-9, 0.05), st.floats(0.05, 60))
grids = st.lists(st.sampled_from([1, 4, 5, 5, 5, 10, 0.25]), min_size=0, max_size=14)
rules = st.sampled_from(["auto", "midpoint", "constant-hazard"])


@given(grids, rules, st.data())
def test_invariants(widths, ax, data):
    ages = np.cumsum([0, *widths])
    m = [*data.draw(st.lists(rates, min_size=len(widths), max_size=len(widths))), 0.3]
    table = spixr.life_table(by_age(m, ages), ax=ax)
    assert ((table.qx >= 0) & (table.qx <= 1)).all()
    assert (np.diff(table.lx) <= 0).all()
    assert ((table.ax[:-1] >= 0) & (table.ax[:-1] <= np.array(widths))).all()
    assert_allclose(table.dx, table.Lx * m, rtol=1e-9, atol=1e-12)
    assert table.dx.sum() == pytest.approx(100_000)


@pytest.mark.parametrize("ages", [ABRIDGED, SINGLE[:6], np.arange(0, 50, 10)])
@pytest.mark.parametrize("ax", ["auto", "midpoint", "constant-hazard"])
def test_raising_a_high_rate_never_lowers_its_q(ages, ax):
    raised = xr.DataArray(np.geomspace(0.11, 50, 900), dims="level")
    for age in ages[:-1]:
        rates = xr.where(human_rates(ages).age == age, raised, human_rates(ages))
        q = spixr.life_table(rates, ax=ax).qx.sel(age=age)
        assert np.diff(q).min() > -1e-14, age


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: spixr.life_table(base(), a0="ak"), "a0='ak'.*andreev-kingkade"),
        (lambda: spixr.life_table(base(), ax="half"), "ax='half'"),
        (lambda: spixr.life_table(base(), radix=0), "radix=0"),
        (lambda: spixr.life_table(base(), sex="male"), "contradicts"),
        (lambda: spixr.life_table(human_rates(), sex="x"), "sex='x'"),
        (lambda: spixr.life_table([0.1, 0.2]), "is a list"),
        (lambda: spixr.life_table(base().rename(age="x")), "dimension 'age'"),
        (lambda: spixr.life_table(base().drop_vars("age")), "dimension 'age'"),
        (lambda: spixr.life_table(base().rename("qx")), "named 'qx'"),
        (lambda: spixr.life_table(base().to_dataset(name="deaths")), "only deaths"),
        (lambda: spixr.life_table(base().expand_dims(cause=2)), "'cause'"),
        (lambda: spixr.life_table(by_age([1, 1], [5, 5])), "repeats age 5"),
        (lambda: spixr.life_table(by_age([1, 1], ["0-4", "10+"])), "0-4"),
        (lambda: spixr.life_expectancy(base(), age=3), "age=3"),
        (
            lambda: spixr.life_table(
                xr.Dataset({"deaths": by_age([1, 2, 3]), "exposure": by_age([9, 9])})
            ),
            "no exposure at age 2",
        ),
        (
            lambda: spixr.life_table(
                xr.Dataset({"deaths": base() * 1e6, "exposure": xr.full_like(base(), 1e3)})
            ),
            "thousands",
        ),
    ],
)
def test_faults_name_their_cause(call, words):
    with pytest.raises(spixr.SpixrError, match=words):
        call()


def test_likely_slips_are_warned_of():
    with pytest.warns(spixr.SpixrWarning, match="per 1,000"):
        spixr.life_expectancy(base() * 1000)
    with pytest.warns(spixr.SpixrWarning, match="pass only its mx"):
        spixr.life_table(spixr.life_table(base()), a0="coale-demeny")
