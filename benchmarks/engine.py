"""The public functions on one thread, against NumPy and against reading their inputs."""

from functools import partial

import numpy as np
import xarray as xr

import spixr
from benchmarks import baseline
from benchmarks.timing import best_of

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
        mine, plain = (1e9 * t / m.size for t in best_of(3, ours, theirs))
        measured = f"{plain / mine:.1f}x as fast ({mine:.1f} and {plain:.1f} ns a cell)"
        yield f"`{function}` against NumPy, {name}", measured, targets.get(function, "")
    fused = pairs["stationary_fraction"][0]
    mine, floor = (1e9 * t / m.size for t in best_of(20, fused, lambda: (p.sum(), m.sum())))
    measured = f"{mine / floor:.2f}x the time ({mine:.2f} and {floor:.2f} ns a cell)"
    yield f"`stationary_fraction` against summing its inputs, {name}", measured, targets["floor"]


def side_paths(population, rates):
    options = ({"match": "any-age"}, {"reference": "life-left"})
    calls = [partial(spixr.partition, population, rates, **option) for option in ({}, *options)]
    usual, *others = best_of(3, *calls)
    for option, taken in zip(options, others, strict=True):
        what = '`{}="{}"` against `partition`'.format(*option.popitem())
        yield what, f"{taken / usual:.2f}x the time", "at most 4x"


def small_calls():
    population, rates = simulated(2, 1, SINGLE)
    calls = {
        "stationary_fraction": lambda: spixr.stationary_fraction(population, rates),
        "partition": lambda: spixr.partition(population, rates),
        "life_table": lambda: spixr.life_table(rates),
    }
    floor, *times = best_of(300, lambda: population + rates, *calls.values())
    for name, taken in zip(calls, times, strict=True):
        measured = f"{taken / floor:.2f}x the time ({1e3 * taken:.2f} and {1e3 * floor:.2f} ms)"
        yield f"`{name}` of four tables against xarray's `a + b`", measured, "at most 3x"


def measure():
    single = simulated(355, 151, SINGLE)
    targets = {"stationary_fraction": "at least 10x", "life_table": "at least 2.5x"}
    yield from against_numpy("101 ages", *single, targets | {"floor": "at most 2x"})
    yield from against_numpy("22 ages", *simulated(1625, 151, ABRIDGED), {"floor": "at most 3x"})
    yield from side_paths(*single)
    yield from small_calls()
