"""The R-style verbs, which know a result by its attribute `spixr_kind`."""

import importlib
import inspect
import math
from types import ModuleType
from typing import Any

import pandas as pd
import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._labels.meta import as_dataset
from spixr._labels.seeds import Rng
from spixr._present.canvas import Axes
from spixr._present.charts import automatic
from spixr._present.long_table import long_table
from spixr._present.maps import Colours, draw_map
from spixr._present.printout import Summary
from spixr._present.slices import flattened, grid_dims, stacked_dims, unstacked
from spixr._present.views.generic import variable

Result = xr.Dataset | xr.DataArray

_OWN_VIEW = (
    *("life_table", "partition", "oscillation", "test", "confint"),
    *("track", "decomposition"),
    *("captive_mirror", "captive_survival", "captive_person_years"),
    *("captive_age_structure", "captive_sample"),
)
_VIEWS = {kind: kind for kind in _OWN_VIEW} | {
    "run": "partition",
    "multiple_decrement": "causes",
    "partition_by_cause": "causes",
}
# What a map shows unless it is told, if the result has it.
_MAPPED = ("fraction", "ex", "time_stationary")
# For a result that has lost its attributes: variables that give its kind away.
_TELLTALES = {
    "partition": {"fraction", "overlap", "total"},
    "oscillation": {"state", "transitions"},
    "life_table": {"lx", "ex"},
}


def summary(x: Result) -> Summary:
    """A short account of a result: its method, its figures, and what was dropped or adjusted."""
    view, data = _view(x, "summary")
    # Unstacking a grid's land cells would add the sea as tables that failed.
    found: Summary = view.summary(unstacked(data) if _is_whole(data) else flattened(data))
    return found


def tidy(x: Result) -> pd.DataFrame:
    """A result as a long DataFrame, with a row for each combination of labels."""
    view, data = _view(x, "tidy")
    return getattr(view, "tidy", long_table)(data)


def plot(x: Result, kind: str | None = None, *, ax: Axes | None = None, **options: Any) -> Axes:
    """Draw a result with matplotlib, and return the axes.

    The picture follows from the result's dimensions, unless `kind` chooses it or names a variable.
    For a partition the kinds are "pyramid", "history", "deviation", "states", "tolerance",
    "ranking" and "explain". Any result has a "map", of its grid or its countries, with options:

    - `variable` names what to draw.
    - `vmin`, `vmax` and `cmap` go to matplotlib.
    - `center` is the middle of a diverging scale, or False for none. It is 0 if there are negative
      values, or if the variable is named as a change or a difference.
    """
    view, data = _view(x, "plot")
    data, name = unstacked(data), options.pop("variable", None)
    chosen = {key: options.pop(key) for key in vars(Colours()) if key in options}
    colours = Colours(**chosen)
    known = set(inspect.signature(view.plot).parameters) - {"x", "ax"}
    options = options if kind in (None, "map") else {"kind": kind, **options}
    if not set(options) <= known:
        raise SpixrError(
            f"this result's plot has no option {listing(set(options) - known)}; "
            f"it takes {listing(sorted(known)) or 'only ax'}"
        )
    usual = next((usual for usual in _MAPPED if usual in data), "")
    if grid_dims(data) and kind != "deviation":
        name, kind = (kind, "map") if kind in data and name is None else (name, kind)
        kind = "map" if kind is None and (name or usual or len(data) == 1) else kind
    if kind == "map":
        return draw_map(variable(data, name, usual), ax, colours)
    if name is not None and kind is not None:
        raise SpixrError(f"kind={kind!r} draws its own variables; leave out variable, or use 'map'")
    ax = automatic(variable(data, name), ax) if name else view.plot(data, ax=ax, **options)
    if any(value is not None for value in chosen.values()):
        colours.repaint(ax)
    return ax


def confint(
    population: Result,
    mortality: Result | None = None,
    *,
    level: float = 0.95,
    rng: Rng = None,
    draws: int = 999,
    **options: Any,
) -> xr.Dataset:
    """Confidence intervals, as variables `<name>_lower` and `<name>_upper`.

    - `confint(population, mortality)` bootstraps `fraction` and `overlap` with `draws` replicas.
      Deaths are resampled too where `mortality` has deaths and exposure. The `options` are those of
      `partition`. One `rng` seed gives one answer, however the input is chunked.
    - `confint(parts)` does so from a partition, taking its life table as exact.
    - `confint(mortality)` with deaths and exposure, or `confint(table)` with the life table built
      from them, gives Chiang-Silcocks intervals and `ex_se` for life expectancy.
    """
    from spixr._analysis.inference import intervals

    if mortality is not None:
        return intervals.pair_intervals(population, mortality, level, rng, draws, options)
    view, data = _view(population, "confint")
    kind = _kind(data)
    if kind == "life_table" or (kind in ("data", "mortality") and "deaths" in data):
        return intervals.expectancy_intervals(data, level, **options)
    if options:
        raise SpixrError(f"{listing(options)} applies only to confint(population, mortality)")
    if kind in ("partition", "run"):
        return intervals.partition_intervals(data, level, rng, draws)
    if not hasattr(view, "confint"):
        raise SpixrError(
            f"a result of kind {kind!r} keeps no sample to give intervals from; confint takes a "
            "population and its mortality, a partition, or deaths and exposure"
        )
    limits: xr.Dataset = view.confint(data, level)
    return limits


def _is_whole(x: xr.Dataset) -> bool:
    """Whether each stacked dimension has every combination of its levels."""
    indexes = [x.indexes[dim].remove_unused_levels() for dim in stacked_dims(x)]
    return all(index.is_unique and len(index) == math.prod(index.levshape) for index in indexes)


def _view(x: Result, verb: str) -> tuple[ModuleType, xr.Dataset]:
    x = as_dataset(x, verb)
    name = _VIEWS.get(_kind(x), "generic")
    return importlib.import_module(f"spixr._present.views.{name}"), x


def _kind(x: xr.Dataset) -> str:
    told = (kind for kind, names in _TELLTALES.items() if names <= set(x.data_vars))
    return str(x.attrs.get("spixr_kind") or next(told, "data"))
