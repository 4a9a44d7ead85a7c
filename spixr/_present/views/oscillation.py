"""Oscillations."""

import xarray as xr

from spixr._analysis.stationarity.oscillation import MEANINGS
from spixr._errors import check_choice
from spixr._present import charts, timelines
from spixr._present.canvas import Axes
from spixr._present.changes import over_time
from spixr._present.facts import FEW_ROWS, extremes, rows_or_quantiles, summarise
from spixr._present.printout import Summary
from spixr._present.slices import aggregates, countries, grid_dims, headline, titled
from spixr._present.views.generic import variable

_COLUMNS = (
    "transitions",
    "time_stationary",
    "first_stationary",
    "longest_spell",
    "period",
    "amplitude",
)


def summary(x: xr.Dataset) -> Summary:
    if not set(_COLUMNS[:2]) <= set(x.data_vars):
        return summarise("Oscillation", x, rows_or_quantiles(x, x.data_vars))
    x = x.drop_vars("value", errors="ignore").compute()
    figures = x[[name for name in _COLUMNS if name in x]]
    tables = rows_or_quantiles(figures, _COLUMNS)
    if "region" in x.dims and figures["transitions"].size > FEW_ROWS:
        shown = headline(figures, ["region"])
        for noun, group in (("", countries(shown)), (" among aggregates", aggregates(shown))):
            table = extremes(group, list(_COLUMNS[:2]), _COLUMNS)
            tables[titled(f"Most changes of state{noun}", shown)] = table
    return summarise("Oscillation", x, tables, **over_time(x, x.attrs.get("time_dim", "time")))


def plot(x: xr.Dataset, ax: Axes | None = None, kind: str | None = None) -> Axes:
    """`kind` is "history", "states", or the name of a figure such as "transitions"."""
    dim = x.attrs.get("time_dim", "time")
    if kind is None and (grid_dims(x) or dim not in x.dims):
        kind = "time_stationary"
    check_choice("kind", kind, (None, "history", "states", *list(MEANINGS)[1:]))
    if kind in MEANINGS:
        return charts.automatic(variable(x, kind), ax)
    charts.need(x, kind or "history", dim)
    many = any(x.sizes.get(d, 0) > 1 for d in ("region", "age"))
    if kind == "states" or (kind is None and many) or "value" not in x:
        state = x["state"] if x["state"].ndim > 1 else x["state"].expand_dims(series=[""])
        return timelines.states(state, dim, ax)
    shown = headline(x, [dim]).compute()
    series = {str(x.attrs.get("tracked", "value")).capitalize(): shown["value"]}
    ax = timelines.history(series, shown["state"], x.attrs.get("threshold", 0.5), dim, ax)
    ax.set_ylabel(charts.axis_label(shown["value"]))
    return ax
