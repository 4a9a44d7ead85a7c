"""A Dataset as a long table."""

import pandas as pd
import xarray as xr


def long_table(x: xr.Dataset) -> pd.DataFrame:
    """Labels first, then variables. One with fewer dimensions is repeated along the others."""
    dims = list(dict.fromkeys(dim for v in _widest_first(x) for dim in v.dims))
    x = x.drop_dims([dim for dim in x.dims if dim not in dims]).compute()
    frame = (x.to_dataframe(dims) if dims else x.expand_dims("_row").to_dataframe()).reset_index()
    labels = [*dims, *(name for name in x.coords if name not in dims)]
    return frame[[*labels, *x.data_vars]]


def _widest_first(x: xr.Dataset) -> list[xr.DataArray]:
    return sorted(x.data_vars.values(), key=lambda variable: -variable.ndim)
