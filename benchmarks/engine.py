"""The public functions on one thread, against NumPy and against reading their inputs."""

import numpy as np
import xarray as xr

import spixr
from benchmarks import baseline
from benchmarks.timing import best_of

SINGLE, ABRIDGED = np.arange(101), np.r_[0, 1, 5:101:5]


def simulated(tables, ages):
    rng = np.random.default_rng(0)
    rates = (4e-4 + 3e-5 * np.exp(0.095 * ages)) * rng.uniform(0.7, 1.3, (tables, 1))
    shape = np.append(np.diff(ages), 1) * np.exp(-((ages / 84) ** 7))
    arrays = (shape * rng.uniform(900, 1100, rates.shape), rates)
    return [xr.DataArray(x, {"age": ages, "sex": "female"}, ("table", "age")) for x in arrays]


def compare(name, tables, ages, targets):
    population, rates = simulated(tables, ages)
    p, m = population.values, rates.values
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
        for variable, wanted in theirs().items():
            np.testing.assert_allclose(found[variable], wanted, rtol=1e-9, atol=1e-12)
        del found
        mine, plain = (1e9 * t / m.size for t in best_of(5, ours, theirs))
        measured = f"{plain / mine:.1f}x as fast ({mine:.1f} and {plain:.1f} ns a cell)"
        yield f"{function} against NumPy, {name}", measured, targets.get(function, "")
    mine, floor = best_of(5, pairs["life_table"][0], lambda: [np.ones_like(m) for _ in range(8)])
    yield (
        f"life_table against filling eight new arrays, {name}",
        f"{mine / floor:.2f}x the time",
        "",
    )
    fused = pairs["stationary_fraction"][0]
    mine, floor = (1e9 * t / m.size for t in best_of(20, fused, lambda: (p.sum(), m.sum())))
    measured = f"{mine / floor:.2f}x the time ({mine:.2f} and {floor:.2f} ns a cell)"
    yield (
        f"stationary_fraction against summing its inputs, {name}",
        measured,
        targets.get("floor", ""),
    )


def measure():
    targets = {
        "stationary_fraction": "at least 10x",
        "life_table": "at least 2x",
        "floor": "at most 2x",
    }
    return [
        *compare("101 ages", 107_000, SINGLE, targets),
        *compare("22 ages", 491_000, ABRIDGED, {}),
    ]
