import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import spixr
from tests.samples import base, by_age, has_flag

AGES = np.arange(80, 100)


def curve(ages, a=0.05, b=0.11):
    odds = a * np.exp(b * (ages + 0.5 - 80))
    return odds / (1 + odds)


@pytest.mark.parametrize("counts", [False, True])
def test_curve_is_recovered_and_a_failed_fit_stops_nothing(counts):
    rates = xr.concat([by_age(curve(AGES), AGES), by_age(0 * AGES, AGES)], "region")
    given = xr.Dataset({"deaths": rates * 5e3, "exposure": 5e3}) if counts else rates
    table = spixr.life_table(given, extend="kannisto")
    assert_allclose([table.kannisto_a[0], table.kannisto_b[0]], [0.05, 0.11])
    assert_allclose(table.mx[0], curve(np.arange(80, 111)))
    assert has_flag(table, "fit_failed").values.tolist() == [False, True]
    assert not has_flag(table, "missing_rate").any()
    assert table.ex[1].isnull().all()


def test_counts_maximise_the_poisson_likelihood():
    exposure = 9000 * np.exp(-0.25 * (AGES - 80))
    deaths = np.random.default_rng(0).poisson(exposure * curve(AGES))

    def loss(p):
        m = curve(AGES, np.exp(p[0]), p[1])
        return (exposure * m - deaths * np.log(m))[:-1].sum()

    best = minimize(loss, [-3, 0.1], method="Nelder-Mead", options={"xatol": 1e-9}).x
    counts = xr.Dataset({"deaths": by_age(deaths, AGES), "exposure": by_age(exposure, AGES)})
    table = spixr.life_table(counts, extend="kannisto")
    assert_allclose([np.log(table.kannisto_a), table.kannisto_b], best, atol=1e-6)
    start = AGES[deaths <= 100][0]
    assert table.kannisto_from == start
    assert_allclose(table.mx.sel(age=slice(start - 1)), (deaths / exposure)[: start - 80])


def test_abridged_table_is_continued_in_its_own_widths():
    table = spixr.life_table(base(), extend="kannisto")
    assert table.age.values[-7:].tolist() == [80, 85, 90, 95, 100, 105, 110]
    assert_allclose(table.mx[:18], base()[:18])
    assert spixr.life_expectancy(base(), extend="kannisto") == table.ex[0]
    with pytest.raises(spixr.SpixrError, match="from 60 years"):
        spixr.life_table(base()[:12], extend="kannisto")
