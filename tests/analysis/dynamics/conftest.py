import warnings

import numpy as np
import pytest
import xarray as xr

import spixr


@pytest.fixture(scope="session")
def un(shared):
    """WPP 2019: population, mortality and fertility, for the regions that have all three."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", spixr.SpixrWarning)
        readers = spixr.read_population, spixr.read_mortality, spixr.read_fertility
        people, deaths, births = (read(shared / "wpp2019") for read in readers)
    return people.isel(region=people.region_code.isin(births.region_code)), deaths, births


@pytest.fixture(scope="session")
def sweden(shared):
    """An R file of the Swedish data, by name."""
    rdata = pytest.importorskip("rdata")

    def read(name):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return rdata.read_rda(shared / "sweden" / f"{name}.rda")[name]

    return read


@pytest.fixture(scope="session")
def country():
    """A simulated country on five-year groups: a start, and rates for the periods from 2000."""
    rng, ages, time = np.random.default_rng(0), np.arange(0, 90, 5), np.arange(2000, 2120, 5)
    labels = {"sex": ["female", "male"], "time": time, "age": ages}
    level = np.outer([1, 1.5], np.linspace(2, 0.7, len(time))) * rng.uniform(0.9, 1.1, len(time))
    mx = xr.DataArray(level[..., None] * (1e-3 + 4e-5 * np.exp(0.09 * ages)), labels)
    shape = np.array([0.08, 0.25, 0.3, 0.22, 0.1, 0.04, 0.01]) / 5
    asfr = np.outer(rng.uniform(1.6, 3, len(time)), shape)
    asfr = xr.DataArray(asfr, {"time": time, "age": np.arange(15, 50, 5)})
    start = mx.isel(time=0).copy(data=1e4 * np.exp(-ages / 40) * rng.uniform(0.8, 1.2, (2, 18)))
    return start, mx.assign_coords(time_span=("time", [5] * len(time))), asfr
