import numpy as np
import pytest
import xarray as xr
from scipy import stats

from spixr import SpixrError, captive

CONSTANT = xr.DataArray([0.1] * 3, {"age": ("age", [0, 4, 10], {"units": "weeks"})})


@pytest.mark.parametrize("growth", [-0.05, 0, 0.2])
def test_a_constant_hazard_gives_exponential_times(growth):
    caught = captive.simulate(CONSTANT, 20_000, growth=growth, rng=0)
    for name, rate in (("capture_age", 0.1 + growth), ("follow_up", 0.1)):
        assert stats.kstest(caught[name], stats.expon(scale=1 / rate).cdf).statistic < 0.02
    assert caught["follow_up"].attrs["units"] == "weeks"


def test_lifespans_are_caught_in_proportion_to_their_length(insect):
    caught = captive.simulate(insect, 20_000, rng=0)
    lifespan = caught["capture_age"] + caught["follow_up"]
    # Weighting a Weibull of shape c by its length makes (z / scale)^c gamma of shape 1 + 1/c.
    assert stats.kstest((lifespan / 22) ** 2.5, stats.gamma(1.4).cdf).statistic < 0.015
    assert stats.kstest(caught["capture_age"] / lifespan, "uniform").statistic < 0.015


def test_a_table_of_adults_gives_only_adults(insect):
    caught = captive.simulate(insect.sel(age=slice(10, None)), 500, rng=0)
    assert 10 <= caught["capture_age"].min() < 10.5


def test_a_population_cannot_shrink_faster_than_its_oldest_die():
    with pytest.raises(SpixrError, match="more slowly than the population shrinks"):
        captive.simulate(CONSTANT, 10, growth=-0.2)


def test_a_bad_table_fails_alone(insect):
    tables = insect.where(xr.DataArray([True, False], {"site": ["a", "b"]}))
    with pytest.warns(UserWarning, match="no result for site=b"):
        caught = captive.simulate(tables, 10, rng=0)
    assert np.isnan(caught["follow_up"]).sum("subject").values.tolist() == [0, 10]
