"""Confidence intervals."""

import xarray as xr

from spixr._present import charts
from spixr._present.canvas import Axes
from spixr._present.facts import rows_or_quantiles, summarise
from spixr._present.printout import Summary
from spixr._present.views.generic import variable


def summary(x: xr.Dataset) -> Summary:
    names = [name for name in x.data_vars if name != "status"]
    return summarise("Confidence intervals", x, rows_or_quantiles(x, names, 24))


def plot(x: xr.Dataset, ax: Axes | None = None, kind: str | None = None) -> Axes:
    """The first estimate, or the one that `kind` names, with its limits."""
    estimate = variable(x, kind)
    names = [f"{estimate.name}_{end}" for end in ("lower", "upper")]
    limits = tuple(x[name] for name in names) if set(names) <= set(x.data_vars) else ()
    return charts.automatic(estimate, ax, limits)
