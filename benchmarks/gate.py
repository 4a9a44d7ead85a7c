"""What judging each table's plausibility adds to `stationary_fraction`."""

from unittest import mock

import spixr
from benchmarks.engine import ABRIDGED, SINGLE, simulated
from benchmarks.timing import best_of
from spixr._kernels import plan


def unjudged(*arguments, build=plan.make_plan, **options):
    rows = build(*arguments, **options).copy()
    rows[:, plan.JUDGED] = 0
    return rows


def compare(name, regions, ages):
    pair = simulated(regions, 150, ages)

    def without():
        with mock.patch.object(plan, "make_plan", unjudged):
            spixr.stationary_fraction(*pair)

    judged, plain = best_of(40, lambda: spixr.stationary_fraction(*pair), without)
    measured = f"{judged / plain:.2f}x the time"
    return f"stationary_fraction with and without the verdicts, {name}", measured, "at most 1.05x"


def measure():
    return [compare("101 ages", 240, SINGLE), compare("22 ages", 1100, ABRIDGED)]
