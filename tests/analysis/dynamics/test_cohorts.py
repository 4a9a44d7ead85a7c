import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import spixr
from tests.samples import base, has_flag, human_rates

COLUMNS = ["mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"]


@pytest.mark.parametrize(("rates", "step"), [(human_rates(), 1), (base(), 5), (base(), 1)])
@pytest.mark.parametrize("form", [["mx"], ["qx", "ax"], COLUMNS])
def test_constant_rates_give_the_period_table(rates, step, form):
    period = spixr.life_table(rates)
    found = spixr.cohort_life_table(period[form].expand_dims(time=range(1900, 2020, step)))
    widths = found.age.copy(data=np.append(np.diff(rates.age), np.diff(rates.age)[-1]))
    lived = found.cohort + found.age + widths <= 2020
    for name in COLUMNS:
        known = lived.all("age") if name in ("Tx", "ex") else lived
        wanted = period[name].where(known).transpose("cohort", "age")
        assert_allclose(found[name], wanted, rtol=1e-9, err_msg=name)
    assert not found.status.any()


def test_sweden_equals_a_plain_loop(sweden):
    px = sweden("swe_px").values
    qx = xr.DataArray(1 - px, {"age": range(101), "time": range(1900, 2019)})
    found = spixr.cohort_life_table(qx.to_dataset(name="qx"), sex="female", radix=1)
    wanted = np.full((119, 101), np.nan)
    for cohort in range(119):
        alive = 1.0
        for age in range(min(101, 119 - cohort)):
            wanted[cohort, age] = alive
            alive *= px[age, cohort + age]
    assert_allclose(found.lx.transpose("cohort", "age"), wanted, rtol=1e-10)
    assert found.ex.sel(age=0).count() == 19


def test_a_wide_group_takes_the_mean_of_its_years():
    level = xr.DataArray(np.arange(1, 11) / 5, {"time": range(2000, 2010)})
    found = spixr.cohort_life_table((level * base()).isel(time=slice(None, None, -1)))
    assert_allclose(found.mx.sel(cohort=2000)[:4], [0.02 * 0.2, 0.001 * 0.7, 0.0004 * 1.6, np.nan])


def test_a_missing_rate_fails_only_the_cohort_that_met_it():
    rates = human_rates().expand_dims(time=range(2000, 2060)).copy()
    rates.loc[2059, 50] = np.nan
    found = spixr.cohort_life_table(rates)
    assert found.cohort[has_flag(found, "missing_rate")].values.tolist() == [2009]
    assert found.cohort[found.lx.sel(age=0).isnull()].values.tolist() == [2009]


def test_rates_need_a_time():
    with pytest.raises(spixr.SpixrError, match="dimension 'time'"):
        spixr.cohort_life_table(base())
