"""Random streams that belong to tables, so that chunking cannot change a result."""

from collections.abc import Hashable, Mapping

import numpy as np
import xarray as xr

from spixr._errors import SpixrError

Rng = int | np.random.Generator | np.random.SeedSequence | None


def generator(rng: Rng) -> np.random.Generator:
    try:
        return np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise SpixrError(
            f"rng={rng!r} is not valid; give a whole number from 0, or a numpy Generator"
        ) from error


def table_seeds(sizes: Mapping[Hashable, int], rng: Rng) -> xr.DataArray:
    """One seed for `numpy.random.default_rng` for each table, whatever the order of `sizes`."""
    dims = sorted(sizes, key=str)
    seeds = generator(rng).integers(2**63, size=[sizes[dim] for dim in dims])
    return xr.DataArray(seeds, dims=dims).transpose(*sizes)
