"""NetCDF and Zarr, on simulated grids."""

import dask
import numpy as np
import pytest
import xarray as xr

from spixr import SpixrError, read_mortality, read_population
from spixr._io.read import stores

pytestmark = pytest.mark.filterwarnings("ignore:.*(Zarr|zarr)")


@pytest.fixture
def grid():
    values = np.random.default_rng(0).uniform(1, 9, (3, 2, 4, 2, 2)).astype("float32")
    coords = {
        "time": xr.date_range("2000", periods=3, freq="YS", calendar="noleap", use_cftime=True),
        "lat": [10.0, 20.0],
        "age": ("age", [0, 1, 5, 10], {"units": "years"}),
        "lon": [1.0, 2.0],
        "scenario": ["low", "high"],
        "region": (("lat", "lon"), [[1, 1], [2, 0]]),
    }
    attrs = {"long_name": "people", "units": "1", "source": "simulated", "project": "mine"}
    return xr.DataArray(values, coords, list(coords)[:5], "population", attrs)


def save(data, path):
    if path.suffix == ".zarr":
        pytest.importorskip("zarr")
    data.to_zarr(path) if path.suffix == ".zarr" else data.to_netcdf(path)
    return path


@pytest.mark.parametrize("name", ["grid.nc", "grid.zarr"])
def test_a_grid_comes_back_untouched(grid, tmp_path, name, no_compute, monkeypatch):
    path = save(grid, tmp_path / name)
    loaded = read_population(tmp_path)
    xr.testing.assert_identical(loaded, grid)
    assert (loaded.chunks, loaded.dtype) == (None, "float32")
    with no_compute():
        asked = read_population(path, chunks={"time": 1})
        monkeypatch.setattr(stores, "LOAD_BYTES", 10)
        large = read_population(path)
    assert (asked.chunksizes["time"], large.chunksizes["age"]) == ((1, 1, 1), (4,))
    xr.testing.assert_identical(asked.compute(), grid)
    xr.testing.assert_identical(large.compute(), grid)


@pytest.mark.slow
def test_eight_files_in_threads(grid, tmp_path):
    parts = [(grid + i).assign_coords(member=i) for i in range(8)]
    for i, part in enumerate(parts):
        part.to_netcdf(tmp_path / f"member{i}.nc")
    for _ in range(20):
        lazy = read_population(tmp_path / "*.nc", chunks={"time": 1})
        with dask.config.set(scheduler="threads", num_workers=8):
            np.testing.assert_array_equal(lazy.compute(), np.stack(parts))


def test_files_split_two_ways_and_by_variable(grid, tmp_path):
    whole = xr.Dataset({"deaths": grid / 100, "exposure": grid})
    for name in whole:
        for t in (2, 0, 1):
            for s in (0, 1):
                save(whole[name].isel(time=[t], scenario=[s]), tmp_path / f"{name}{2 - t}{s}.nc")
    xr.testing.assert_equal(read_mortality(tmp_path), whole)


def test_files_that_do_not_fit_together(grid, tmp_path):
    first = save(grid, tmp_path / "a.nc")
    with pytest.raises(SpixrError, match="is in more than one"):
        read_population([first, save(grid[:1], tmp_path / "b.nc")])
    with pytest.raises(SpixrError, match="only some have age 10"):
        read_population([first, save(grid[:, :, :3], tmp_path / "c.nc")])


def test_names_labels_and_units_are_understood(tmp_path):
    attrs = {"units": "thousands", "long_name": "Population on 1 January"}
    coords = {"Sex": ["M", "F"], "age_group": ["5+", "0-4"]}
    path = save(xr.DataArray([[1, 2], [3, 4]], coords, name="pop", attrs=attrs), tmp_path / "a.nc")
    result = read_population(path, sex="female", region="Atlantis")
    assert result.sel(region="Atlantis", sex="female").to_series().to_dict() == {0: 4000, 5: 3000}
    assert (result.attrs["units"], result.attrs["reference_date"]) == ("1", "start-of-year")


def test_bad_stores(grid, tmp_path, write):
    with pytest.raises(
        SpixrError, match=r"a\.nc: population is -\d.* at time .*cannot be negative"
    ):
        read_population(save(-grid, tmp_path / "a.nc"))
    with pytest.raises(SpixrError, match=r"has no age coordinate.*--columns level=age"):
        read_population(save(grid.rename(age="level"), tmp_path / "b.nc"))
    with pytest.raises(SpixrError, match="--columns hazard=mx"):
        read_mortality(save(grid.rename("hazard") / 100, tmp_path / "e.nc"))
    save(grid.rename("hazard"), tmp_path / "c.nc")
    with pytest.raises(SpixrError, match="too high for a death rate"):
        read_mortality(tmp_path / "c.nc", columns={"hazard": "mx"})
    with pytest.raises(SpixrError, match="cannot be read as NetCDF"):
        read_population(write((tmp_path / "a.nc").read_bytes()[:300], "d.nc"))


@pytest.mark.parametrize(
    ("title", "extra", "projected"),
    [
        ("World Population Prospects 2024, by single age", {}, [0, 0, 0, 1]),
        ("WPP2022", {}, [0, 0, 1, 1]),
        ("World Population Prospects: The 2019 Revision", {}, [0, 1, 1, 1]),
        ("WPP 2024", {"is_projected": ("time", [0, 1, 1, 1])}, [0, 1, 1, 1]),
        ("WPP 2019 against WPP 2024", {}, None),
        ("A census of 2024", {}, None),
    ],
)
def test_projected_years(title, extra, projected, tmp_path):
    coords = {"time": [2020, 2021, 2023, 2024], "age": [0, 5]}
    data = xr.Dataset({"population": (("time", "age"), np.ones((4, 2))), **extra}, coords)
    read = read_population(save(data.assign_attrs(title=title), tmp_path / "a.nc"))
    if projected is None:
        assert "is_projected" not in read.coords
    else:
        assert (read.is_projected.dtype, read.is_projected.values.tolist()) == (bool, projected)
