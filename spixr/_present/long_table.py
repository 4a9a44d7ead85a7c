"""A Dataset as a long table."""

import pandas as pd
import xarray as xr

from spixr._labels.meta import dims_of, is_projection
from spixr._present.slices import flattened, stacked_dims


def long_table(x: xr.Dataset) -> pd.DataFrame:
    """Labels first, then variables. One with fewer dimensions is repeated along the others."""
    unlisted = [*stacked_dims(x), *(name for name, c in x.coords.items() if is_projection(c))]
    dims, x = dims_of(x), flattened(x).compute()
    frame = (x.to_dataframe(dims) if dims else x.expand_dims("_row").to_dataframe()).reset_index()
    labels = [*dims, *(name for name in x.coords if name not in dims)]
    return frame[[*(name for name in labels if name not in unlisted), *x.data_vars]]
