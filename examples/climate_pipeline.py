"""From a relative risk by age and ensemble member to maps of its effects, on simulated data.

Nothing is computed before `write`, so the same lines serve a store that does not fit in memory.
"""

import matplotlib.pyplot as plt
import numpy as np
import xarray as xr

import spixr

# Simulated input: three countries and an ocean, in float32, on a calendar without leap days.
world = spixr.simulate_world(regions=3, years=10)
world["time"] = xr.date_range("2051-07-01", periods=10, freq="YS-JUL", calendar="noleap")
grid = xr.Dataset(coords={"lat": np.arange(-28.5, 30, 3), "lon": np.arange(1.5, 90, 3)})
country = (0 * grid.lat + grid.lon // 30).astype(int)
land = (grid.lat / 28) ** 2 + (grid.lon / 45 - 1) ** 2 < 1
mask = xr.where(land, world.region.isel(region=country).drop_vars("region"), "")
cells = spixr.spread(world.population, mask) / 150 * np.exp(grid.lat * world.age / 1e4)
cells.astype("f4").chunk(time=5).to_dataset(name="population").to_zarr("people.zarr", zarr_format=2)
# More deaths from heat near the equator and fewer from cold away from it, mostly among the old.
warming = xr.DataArray(np.linspace(0.5, 2, 8), {"member": range(8)})
frailty = xr.DataArray([0.02, 0.1], {"age": [30, 65]})
risk = 1 + warming * frailty * (1 - (grid.lat / 20) ** 2) * (0.5 + grid.lon / 90)

# The pipeline.
population = xr.open_zarr("people.zarr").population
usual = spixr.spread(world.mx.chunk(time=5), mask)
warmed = spixr.perturb(usual, risk.chunk(member=2))
before, after = (spixr.partition(population, rates) for rates in (usual, warmed))
changes = xr.Dataset(
    {
        "e0": spixr.life_expectancy(warmed) - spixr.life_expectancy(usual),
        "overlap": after.overlap - before.overlap,
    }
)
spixr.write(changes, "changes.zarr", cf_time=True)

countries = spixr.partition(*spixr.aggregate(population, warmed, by=mask)).drop_dims("age")
spixr.write(countries, "countries.csv")
print(spixr.summary(spixr.read_result("countries.csv")))

# The decade's mean change, and its spread over the members.
mean = xr.load_dataset("changes.zarr")[["e0", "overlap"]].mean("time")
ranges = mean.quantile([0.1, 0.5, 0.9], "member", skipna=False)
ranges.e0.attrs = {"long_name": "change in life expectancy", "units": "years"}
ranges.overlap.attrs = {"long_name": "change in overlap with the life table"}
figure, axes = plt.subplots(2, 3, figsize=(13, 6), layout="constrained")
for row, change in zip(axes, ranges.values(), strict=True):
    for ax, quantile in zip(row, change.transpose("quantile", ...), strict=True):
        spixr.plot(quantile, ax=ax, vmax=float(abs(change).max()), cmap="RdBu")
figure.savefig("maps.png")
