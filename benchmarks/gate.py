"""What judging each table's plausibility adds to `stationary_fraction`."""

import time
from statistics import median
from unittest import mock

import spixr
from benchmarks.engine import ABRIDGED, SINGLE, simulated
from benchmarks.timing import Figure
from spixr._kernels import plan


def unjudged(*arguments, build=plan.make_plan, **options):
    rows = build(*arguments, **options).copy()
    rows[:, plan.JUDGED] = 0
    return rows


def seconds(pair, build):
    with mock.patch.object(plan, "make_plan", build):
        start = time.thread_time()
        spixr.stationary_fraction(*pair)
        return time.thread_time() - start


def compare(name, regions, ages):
    """The median of paired runs, since the difference is smaller than the noise of the fastest."""
    pair = simulated(regions, 150, ages)
    ratios = [seconds(pair, plan.make_plan) / seconds(pair, unjudged) for _ in range(100)]
    what = f"`stationary_fraction` against the same with no check of plausibility, {name}"
    return Figure(what, median(ratios), "× the time", "at most 1.05×")


def measure():
    return [compare("101 ages", 240, SINGLE), compare("22 ages", 1100, ABRIDGED)]
