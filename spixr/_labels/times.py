"""The `time` dimension: whole years, periods with a `time_span`, datetime64 and cftime."""

from collections.abc import Hashable

import numpy as np
import pandas as pd
import xarray as xr

from spixr._errors import SpixrError, listing


def is_dated(time: xr.DataArray) -> bool:
    first = time.values.flat[0] if time.size else None
    return time.dtype.kind == "M" or hasattr(first, "calendar")


def in_years(time: xr.DataArray) -> np.ndarray:
    """Time as decimal years.

    With monthly or longer steps each month counts a twelfth, so that the same date in successive
    years is exactly 1 apart in any calendar. Shorter steps count days of the calendar's year.
    """
    if time.dtype.kind in "iuf":
        return np.atleast_1d(time.values).astype(float)
    if not is_dated(time):
        raise SpixrError(
            f"{time.name} has labels [{listing(np.ravel(time.values))}]; give years, datetime64 or "
            "cftime (a period is its first year, with the coordinate time_span)"
        )
    dates = xr.DataArray(np.atleast_1d(time.values), dims="time").dt
    year = dates.year.values
    clock = (dates.hour.values * 3600 + dates.minute.values * 60 + dates.second.values) / 86400
    months = year * 12 + dates.month.values - 1
    if len(set(months)) < len(months):
        return np.asarray(year + (dates.dayofyear.values - 1 + clock) / dates.days_in_year.values)
    return np.asarray((months + (dates.day.values - 1 + clock) / 31) / 12)


def durations(x: xr.DataArray | xr.Dataset, dim: Hashable) -> np.ndarray:
    """Years that each value holds: until the next, the last for its span or the step before."""
    steps = np.diff(in_years(x[dim]))
    span = x.coords.get(f"{dim}_span")
    if span is not None and set(span.dims) <= {dim}:
        return np.append(steps, np.ravel(span.values)[-1])
    return np.append(steps, steps[-1] if len(steps) else 1.0)


def containing_periods(wanted: xr.DataArray, periods: xr.DataArray) -> np.ndarray:
    """For each wanted time, the position of the period that holds it, or -1.

    Without `time_span`, a period is one calendar year. With it, the last one includes its end.
    Of rolling periods, the one with the nearest middle is taken.
    """
    same = pd.Index(periods.values, dtype=object).get_indexer(
        pd.Index(np.atleast_1d(wanted.values), dtype=object)
    )
    readable = all(t.dtype.kind in "iuf" or is_dated(t) for t in (wanted, periods))
    if not readable or ((same >= 0).all() and "time_span" not in periods.coords):
        return np.asarray(same)
    start, year = np.floor(in_years(periods)), np.floor(in_years(wanted))[:, None]
    if len(set(start)) < len(start):  # several in a year: only equal times match
        return np.asarray(same)
    end = start + _span(periods)
    inside = (start <= year) & (year < end)
    if "time_span" in periods.coords:
        inside |= (year == end) & (end == end.max()) & (end - start > 1)
    middle = year + np.reshape(_span(wanted), (-1, 1)) / 2
    distance = np.where(inside, np.abs((start + end) / 2 - middle), np.inf)
    return np.where(inside.any(axis=1), distance.argmin(axis=1), -1)


def _span(time: xr.DataArray) -> np.ndarray:
    return np.asarray(time["time_span"].values if "time_span" in time.coords else 1, dtype=float)
