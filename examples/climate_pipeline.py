"""From a gridded store and national death rates to maps and regional figures, on simulated data.

Nothing is computed before `write`, so the same lines serve a store that does not fit in memory.
"""

import numpy as np
import xarray as xr

import spixr

# Simulated input: three countries and an ocean, in float32, on a calendar without leap days.
world = spixr.simulate_world(regions=3, years=30, lazy=True)
world["time"] = xr.date_range("2021-07-01", periods=30, freq="YS-JUL", calendar="noleap")
lat = xr.DataArray(np.arange(-27.5, 30, 5), dims="lat", attrs={"units": "degrees_north"})
lon = xr.DataArray(np.arange(2.5, 90, 5), dims="lon", attrs={"units": "degrees_east"})
grid = xr.Dataset(coords={"lat": lat, "lon": lon, "scenario": ["low", "high"], "member": [1, 2]})
country = (0 * grid.lat + grid.lon // 30).astype(int)
land = (grid.lat / 28) ** 2 + (grid.lon / 45 - 1) ** 2 < 1
cells = world.population.isel(region=country).drop_vars("region").where(land) / 60
ageing = xr.DataArray([1, 3], {"scenario": grid.scenario}) * (1 + grid.member / 10) * grid.lat / 3e4
cells = (cells * np.exp(ageing * cells.age)).astype("float32")
cells = cells.transpose("scenario", "member", "time", "lat", "lon", "age").chunk(
    scenario=1, time=10, lat=-1, lon=-1
)
cells.to_dataset(name="population").to_zarr("population.zarr", zarr_format=2)
mask = xr.where(land, world.region.isel(region=country).drop_vars("region"), "")

# The pipeline.
population = xr.open_zarr("population.zarr").population.assign_coords(region=mask)
parts = spixr.partition(population, world.mx).drop_dims("age")
swings = spixr.oscillation(parts, hysteresis=0.05).drop_vars("value")
spixr.write(parts.assign(swings), "cells.zarr", cf_time=True)

countries = spixr.partition(*spixr.aggregate(population, world.mx, by=mask))
spixr.write(countries.drop_dims("age"), "countries.csv")

result = spixr.read_result("cells.zarr")
print(spixr.summary(result))
spixr.plot(result.sel(scenario="high", member=1).isel(time=-1)).figure.savefig("map.png")
