"""How the time of the captive-cohort functions grows with the number of subjects."""

from functools import partial

import numpy as np
import xarray as xr

from benchmarks.timing import Figure, median_times
from spixr import captive

SMALL, LARGE = 100_000, 1_000_000


def _seconds(work) -> float:
    return median_times(3, work)[0]


def _jobs(sample: xr.Dataset, mortality: xr.DataArray) -> dict:
    x, y = sample["capture_age"], sample["follow_up"]
    point = partial(captive.age_structure, y, replicates=0)
    return {
        "`captive.mirror`": partial(captive.mirror, x, y),
        "`captive.survival`": partial(captive.survival, y),
        "`captive.age_structure`": point,
        "`captive.age_structure` with a reference": partial(point, reference=mortality),
    }


def measure():
    """Each function beside one `argsort` of the same subjects, which is k log k.

    A sort outgrows the processor's cache between these sizes, so it slows by more than the 12
    times that k log k alone predicts. The ratio to it takes that out.
    """
    age = xr.DataArray(np.arange(80), dims="age", attrs={"units": "days"})
    mortality = xr.DataArray(0.004 * np.exp(0.12 * age.clip(max=35)), {"age": age})
    large = captive.simulate(mortality, LARGE, rng=0)
    samples = large.isel(subject=slice(SMALL)), large
    sorts = [_seconds(sample["follow_up"].values.argsort) for sample in samples]
    jobs = [_jobs(sample, mortality) for sample in samples]
    for name in jobs[0]:
        few, many = (_seconds(sized[name]) for sized in jobs)
        growth = many / few / (sorts[1] / sorts[0])
        what = f"{name}: growth from {SMALL:,} to {LARGE:,} subjects"
        yield Figure(what, growth, "× a sort's", "about 1× or less", f"{many:.2f} s")
