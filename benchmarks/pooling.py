"""`aggregate` on one thread, against the two weighted sums that NumPy would need for the rates."""

import numpy as np
import xarray as xr

import spixr
from benchmarks.timing import best_of

SINGLE, ABRIDGED = np.arange(101), np.r_[0, 1, 5:101:5]
TARGET = "at most 3x"


def simulated(ages, **labels):
    rng = np.random.default_rng(0)
    shape = [len(values) for values in labels.values()]
    rates = (4e-4 + 3e-5 * np.exp(0.095 * ages)) * rng.uniform(0.7, 1.3, (*shape, 1))
    people = np.append(np.diff(ages), 1) * np.exp(-((ages / 84) ** 7))
    people = people * rng.uniform(900, 1100, rates.shape)
    return [xr.DataArray(x, labels | {"age": ages}) for x in (people, rates)]


def two_sums(people, rates, axis):
    pooled = people.sum(axis)
    return pooled, (people * rates).sum(axis) / pooled


def row(name, ours, theirs, cells):
    for found, wanted in zip((ours()[0], ours()[1].mx), theirs(), strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-9)
    mine, plain = (1e9 * t / cells for t in best_of(7, ours, theirs))
    measured = f"{mine / plain:.2f}x the time ({mine:.1f} and {plain:.1f} ns a cell)"
    return f"aggregate against NumPy's two weighted sums, {name}", measured, TARGET


def countries(ages, count):
    names = [f"Country {i}" for i in range(count)]
    pair = simulated(ages, region=names, sex=["female", "male"], time=np.arange(1950, 2101))
    p, m = (x.values for x in pair)
    size = count // 6
    parts = [slice(i * size, (i + 1) * size) for i in range(6)]
    groups = {f"Group {i}": names[part] for i, part in enumerate(parts)}
    calls = {
        "all regions": ({}, lambda: two_sums(p, m, 0)),
        "six groups": (
            {"by": groups},
            lambda: list(zip(*(two_sums(p[i], m[i], 0) for i in parts), strict=True)),
        ),
        "both sexes": ({"dim": "sex"}, lambda: two_sums(p, m, 1)),
    }
    for name, (options, theirs) in calls.items():
        ours = lambda options=options: spixr.aggregate(*pair, **options)  # noqa: E731
        yield row(f"{name}, {len(ages)} ages", ours, theirs, p.size)


def measure():
    return [*countries(SINGLE, 240), *countries(ABRIDGED, 1098)]
