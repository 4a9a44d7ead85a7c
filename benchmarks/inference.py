"""Tests and intervals on one thread, against the same calls in release 0.1.0, taken from git."""

import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

import numpy as np
import xarray as xr

import spixr
from benchmarks import ROOT
from benchmarks.engine import SINGLE, simulated
from benchmarks.timing import faster, median_times

RELEASE = "4cfa626"


def calls():
    population, rates = simulated(20, 50, SINGLE)
    population, exposure = population.round(), 10 * population
    deaths = exposure.copy(data=np.random.default_rng(0).poisson(exposure * rates).astype(float))
    counts = xr.Dataset({"deaths": deaths, "exposure": exposure})
    few, their_rates, their_counts = (x.isel(time=[0]) for x in (population, rates, counts))
    return {
        "`stationarity_test` with counts": lambda: spixr.stationarity_test(population, counts),
        "`partition` with `alpha=`": lambda: spixr.partition(population, rates, alpha=0.05),
        "`confint` with rates": lambda: spixr.confint(few, their_rates, rng=1),
        "`confint` with counts": lambda: spixr.confint(few, their_counts, rng=1),
    }


def times_with(package):
    """Python looks in the working folder first, so that is whose spixr is timed."""
    command = [sys.executable, "-m", "benchmarks.inference"]
    environment = os.environ | {"PYTHONPATH": str(ROOT), "OMP_NUM_THREADS": "1"}
    return json.loads(subprocess.check_output(command, cwd=package, env=environment))


def measure():
    archive = subprocess.check_output(["git", "archive", RELEASE, "spixr"], cwd=ROOT)
    with tempfile.TemporaryDirectory() as release, tarfile.open(fileobj=io.BytesIO(archive)) as tar:
        tar.extractall(release, filter="data")
        now, then = times_with(ROOT), times_with(release)
    for name in now:
        yield faster(f"{name}, against release 0.1.0", (now[name], then[name]), "at least 5×")


if __name__ == "__main__":
    assert Path(spixr.__file__).resolve().parents[1] == Path.cwd().resolve()
    print(json.dumps({name: median_times(3, call)[0] for name, call in calls().items()}))
