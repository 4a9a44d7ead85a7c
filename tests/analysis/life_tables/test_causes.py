import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import spixr
from tests import plain
from tests.samples import ABRIDGED, base, by_age, has_flag

SHARE = by_age(np.linspace(0.1, 0.7, len(ABRIDGED)), ABRIDGED)
RATES = xr.concat([base() * SHARE, base() * (1 - SHARE)], "cause").assign_coords(cause=["x", "y"])
ALL = plain.life_table(ABRIDGED, base().values, "female")


def test_causes_sum_to_the_all_cause_table():
    table = spixr.multiple_decrement(RATES)
    for name in ("dx", "lx", "Lx"):
        assert_allclose(table[name].sum("cause"), ALL[name])
    assert table.probability[0] == pytest.approx(SHARE.values @ ALL["dx"] / 1e5)


def test_constant_rates_by_hand():
    deaths = xr.concat([by_age([10, 10]), by_age([30, 30])], "cause")
    counts = xr.Dataset({"deaths": deaths, "exposure": by_age([100, 100])})
    assert_allclose(spixr.multiple_decrement(counts).probability, [0.25, 0.75])
    assert_allclose(spixr.cause_deleted(counts).ex, [[1 / 0.3] * 2, [10, 10]])


def test_identity_holds_within_each_cause():
    table = spixr.multiple_decrement(RATES)
    assert_allclose(spixr.partition(table.Lx * 2, table, rtol=0).fraction, [1, 1])
    even = spixr.regroup(table, 5)
    assert_allclose(spixr.life_left(table.Lx, table), even.Lx)
    assert_allclose(even.Lx.sum("age"), table.Lx.sum("age"))


def test_deleting_one_of_two_leaves_the_other():
    wanted = plain.life_table(ABRIDGED, RATES[1].values, "female")["ex"]
    assert_allclose(spixr.cause_deleted(RATES).ex.sel(cause="x"), wanted)


def test_partition_by_cause():
    population = by_age(ALL["Lx"], ABRIDGED) * np.linspace(1.1, 0.9, len(ABRIDGED))
    parts = spixr.partition_by_cause(population, RATES, rtol=0.04)
    matched = plain.partition(population.values, ALL["Lx"], 0.04)["is_stationary"]
    dx = SHARE.values * ALL["dx"]
    years = [
        n * dx[i + 1 :].sum() + ALL["ax"][i] * dx[i] for i, n in enumerate([*np.diff(ABRIDGED), 0])
    ]
    assert parts.stationary[0] == pytest.approx(
        (population.values * years / ALL["Lx"])[matched].sum()
    )
    assert (parts.stationary + parts.nonstationary).sum() == pytest.approx(population.sum().item())


def test_one_negative_cause_fails_the_table():
    rates = RATES.copy()
    rates[0, 5] = -1e-6
    assert has_flag(spixr.multiple_decrement(rates), "invalid_rate")
    assert spixr.partition_by_cause(base(), rates).stationary.isnull().all()
    with pytest.raises(spixr.SpixrError, match="dimension 'cause'"):
        spixr.multiple_decrement(base())
