"""A Dataset as a long table."""

import pandas as pd
import xarray as xr

from spixr._labels.meta import dims_of


def long_table(x: xr.Dataset) -> pd.DataFrame:
    """Labels first, then variables. One with fewer dimensions is repeated along the others."""
    dims, x = dims_of(x), x.compute()
    frame = (x.to_dataframe(dims) if dims else x.expand_dims("_row").to_dataframe()).reset_index()
    labels = [*dims, *(name for name in x.coords if name not in dims)]
    return frame[[*labels, *x.data_vars]]
