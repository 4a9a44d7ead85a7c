"""The public functions on one thread, against NumPy and against reading their inputs."""

from functools import partial

import numpy as np
import xarray as xr

import spixr
from benchmarks import baseline
from benchmarks.timing import faster, median_times, slower

SINGLE, ABRIDGED = np.arange(101), np.r_[0, 1, 5:101:5]
SEXES = ("female", "male")


def simulated(regions, times, ages, sexes=SEXES):
    """A population and its rates, each with labels of its own, as two readers would give them."""
    rng = np.random.default_rng(0)
    frailty = rng.uniform(0.7, 1.3, (regions, len(sexes), times, 1))
    rates = (4e-4 + 3e-5 * np.exp(0.095 * ages)) * frailty
    shape = np.append(np.diff(ages), 1) * np.exp(-((ages / 84) ** 7))

    def labelled(values):
        names = [f"Region {i}" for i in range(regions)]
        labels = {"region": names, "sex": list(sexes), "time": 1950 + np.arange(times), "age": ages}
        return xr.DataArray(values, labels).assign_coords(region_code=("region", range(regions)))

    return labelled(shape * rng.uniform(900, 1100, rates.shape)), labelled(rates)


def against_numpy(name, population, rates, targets):
    ages = rates.age.values
    p, m = (x.values.reshape(-1, len(ages)) for x in (population, rates))
    pairs = {
        "stationary_fraction": (
            lambda: {"fraction": spixr.stationary_fraction(population, rates)},
            lambda: {"fraction": baseline.stationary_fraction(p, m, ages)},
        ),
        "partition": (
            lambda: spixr.partition(population, rates),
            lambda: baseline.partition(p, m, ages),
        ),
        "life_table": (lambda: spixr.life_table(rates), lambda: baseline.life_table(m, ages)),
    }
    for function, (ours, theirs) in pairs.items():
        found = ours()
        for variable, wanted in theirs().items():  # NumPy has the females' infant rule alone
            mine = found[variable].values
            np.testing.assert_allclose(mine[:, 0], wanted.reshape(mine.shape)[:, 0], 1e-9, 1e-12)
        del found, mine, wanted
        what, times = f"`{function}` against NumPy, {name}", median_times(3, ours, theirs)
        yield faster(what, times, targets.get(function, ""), m.size)
    times = median_times(3, pairs["life_table"][0], lambda: [np.ones(m.shape) for _ in range(8)])
    yield slower(f"`life_table` against filling eight new arrays, {name}", times, "", m.size)
    times = median_times(21, pairs["stationary_fraction"][0], lambda: (p.sum(), m.sum()))
    what = f"`stationary_fraction` against summing its inputs, {name}"
    yield slower(what, times, targets["floor"], m.size)


def side_paths(population, rates):
    options = ({"match": "any-age"}, {"reference": "life-left"})
    calls = [partial(spixr.partition, population, rates, **option) for option in ({}, *options)]
    usual, *others = median_times(3, *calls)
    for option, taken in zip(options, others, strict=True):
        what = '`{}="{}"` against `partition`'.format(*option.popitem())
        yield slower(what, (taken, usual), "at most 4×", rates.size)


def small_calls():
    population, rates = simulated(2, 1, SINGLE)
    calls = {
        "stationary_fraction": lambda: spixr.stationary_fraction(population, rates),
        "partition": lambda: spixr.partition(population, rates),
        "life_table": lambda: spixr.life_table(rates),
    }
    floor, *times = median_times(301, lambda: population + rates, *calls.values())
    for name, taken in zip(calls, times, strict=True):
        what = f"`{name}` of four tables against xarray's `a + b`"
        yield slower(what, (taken, floor), "at most 3×")


def measure():
    single = simulated(355, 151, SINGLE)
    targets = {"stationary_fraction": "at least 10×", "life_table": "at least 2.5×"}
    yield from against_numpy("101 ages", *single, targets | {"floor": "at most 2×"})
    yield from against_numpy("22 ages", *simulated(1625, 151, ABRIDGED), {"floor": "at most 3×"})
    yield from side_paths(*single)
    yield from small_calls()
