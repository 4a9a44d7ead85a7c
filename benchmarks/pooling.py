"""`aggregate` on one thread, against the two weighted sums that NumPy would need for the rates."""

import numpy as np

import spixr
from benchmarks.engine import ABRIDGED, SINGLE, simulated
from benchmarks.timing import median_times, slower


def two_sums(people, rates, axis):
    pooled = people.sum(axis)
    return pooled, (people * rates).sum(axis) / pooled


def row(name, ours, theirs, cells):
    for found, wanted in zip((ours()[0], ours()[1].mx), theirs(), strict=True):
        np.testing.assert_allclose(found, wanted, rtol=1e-9)
    what = f"`aggregate` against NumPy's two weighted sums, {name}"
    return slower(what, median_times(7, ours, theirs), "at most 3×", cells)


def countries(ages, count):
    pair = simulated(count, 151, ages)
    names = pair[0].region.values.tolist()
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
