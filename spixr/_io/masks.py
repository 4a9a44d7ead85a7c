"""Reading a region mask, and laying it on a gridded population."""

from pathlib import Path

import xarray as xr

from spixr._errors import MissingFileError, SpixrError, listing
from spixr._labels.align import align


def with_mask(population: xr.DataArray, path: Path) -> xr.DataArray:
    """`population` with the coordinate `region` from the file's `region`, or its only variable."""
    if not path.exists():
        raise MissingFileError(f"{path} does not exist")
    try:
        stored = xr.load_dataset(path, engine="zarr" if path.is_dir() else "netcdf4")
    except (OSError, ValueError) as error:
        raise SpixrError(f"{path} cannot be read as NetCDF or Zarr: {error}") from error
    if "region" not in stored.variables and len(stored) != 1:
        raise SpixrError(f"{path} has variables ({listing(stored)}); name the mask 'region'")
    mask = stored["region" if "region" in stored.variables else next(iter(stored))]
    if "region" in population.dims or not mask.ndim or not set(mask.dims) <= set(population.dims):
        raise SpixrError(
            f"the mask in {path} lies on ({listing(mask.dims)}), but the population on "
            f"({listing(population.dims)}); both need the same grid"
        )
    _, mask = align(population, mask.reset_coords(drop=True), ("population", f"cell in {path}"))
    return population.assign_coords(region=mask.variable)
