"""Partitions, and the results of `spixr run`."""

from collections.abc import Callable

import numpy as np
import pandas as pd
import xarray as xr

from spixr._errors import SpixrError, check_choice
from spixr._present import charts, timelines
from spixr._present.canvas import BLUE, ORANGE, Axes
from spixr._present.facts import FEW_ROWS, extremes, rows, rows_or_quantiles, summarise
from spixr._present.printout import Summary
from spixr._present.pyramid import pyramid
from spixr._present.slices import aggregates, countries, grid_dims, headline, titled
from spixr._present.views import generic
from spixr._present.views.oscillation import swing_counts

_COLUMNS = ("fraction", "overlap", "total", "e0", "nrr")


def summary(x: xr.Dataset) -> Summary:
    if "fraction" not in x:
        return generic.summary(x)
    wanted = [name for name in ("status", "transitions", "time_stationary") if name in x]
    wanted += _COLUMNS if "region" in x.dims or x["fraction"].size <= FEW_ROWS else _COLUMNS[:2]
    x = x.assign(x[[name for name in wanted if name in x]].compute().data_vars.variables)
    more = swing_counts(x) if "transitions" in x and x.sizes.get("time", 0) > 1 else {}
    if x["fraction"].size == 1 and "is_stationary" in x and "age" in x.dims:
        more["stationary_ages"] = _age_ranges(x["is_stationary"])
    if x["fraction"].size <= FEW_ROWS:
        tables = {"Parts": rows(x, [*_COLUMNS[:3], "stationary", "nonstationary", *_COLUMNS[3:]])}
    elif "region" in x.dims:
        tables = _rankings(headline(x.drop_dims("age", errors="ignore"), ["region"]))
    else:
        tables = rows_or_quantiles(x, _COLUMNS[:2])
    return summarise("Stationary population partition", x, tables, **more)


def _rankings(x: xr.Dataset) -> dict[str, pd.DataFrame]:
    order = [name for name in _COLUMNS[:2] if name in x]
    tables = {}
    for noun, group, count in (("", countries(x), 5), (" aggregates", aggregates(x), 3)):
        if group.sizes["region"] <= 2 * count:
            title = titled(noun.strip().capitalize() or "Regions", x)
            tables[title] = extremes(group, order, _COLUMNS, 2 * count)
            continue
        for word, by in (("Most", order), ("Least", [f"-{name}" for name in order])):
            tables[titled(f"{word} stationary{noun}", x)] = extremes(group, by, _COLUMNS, count)
    return tables


def _age_ranges(is_stationary: xr.DataArray) -> str:
    ages, inside = is_stationary["age"].values, is_stationary.values.ravel()
    turns = np.flatnonzero(np.diff(np.r_[False, inside, False])).reshape(-1, 2)
    whole = np.all(ages % 1 == 0)
    ranges = []
    for first, after in turns:
        if after == len(ages):
            ranges.append(f"{ages[first]:g}+")
        else:
            last = ages[after] - 1 if whole else ages[after]
            ranges.append(f"{ages[first]:g}" + (f"-{last:g}" if last != ages[first] else ""))
    return ", ".join(ranges) or "none"


def plot(x: xr.Dataset, ax: Axes | None = None, kind: str | None = None) -> Axes:
    kind = kind or _usual_kind(x)
    check_choice("kind", kind, _PLOTS)
    draw, dims, needed = _PLOTS[kind]
    charts.need(x, kind, *dims)
    if needed not in x:
        raise SpixrError(
            f"kind={kind!r} needs the variable {needed}; use the whole result of partition, or "
            "save it with --by-age"
        )
    return draw(x, ax)


def _usual_kind(x: xr.Dataset) -> str:
    many = {dim for dim, size in x.sizes.items() if size > 1}
    if grid_dims(x):
        return "map"
    if "rtol" in many:
        return "tolerance"
    if "time" in many:
        return "states" if "region" in many else "history"
    return "ranking" if "region" in many or not {"age"} <= many else "pyramid"


def _tracked(x: xr.Dataset) -> xr.DataArray:
    from spixr._analysis.stationarity.oscillation import oscillation

    return x["state"] if "state" in x else oscillation(x)["state"]


def _history(x: xr.Dataset, ax: Axes | None) -> Axes:
    shown = headline(x.drop_dims("age", errors="ignore"), ["time"]).compute()
    series = {name.capitalize(): shown[name] for name in _COLUMNS[:2] if name in shown}
    ax = timelines.history(series, _tracked(shown), x.attrs.get("threshold", 0.5), "time", ax)
    ax.set(ylim=(-0.02, 1.02), ylabel="Share of the population")
    return ax


def _tolerance(x: xr.Dataset, ax: Axes | None) -> Axes:
    ax = charts.lines(x["fraction"], "rtol", ax)
    ax.set_ylim(-0.02, 1.02)
    return ax


def _ranking(x: xr.Dataset, ax: Axes | None) -> Axes:
    dim = next((d for d in ("region", *x["fraction"].dims) if d in x.dims), None)
    if dim is None or "overlap" not in x:
        return charts.dots(x["fraction"], ax)
    shown = headline(x[list(_COLUMNS[:2])], [dim])
    ranked = charts.ranking(shown, dim, "fraction", "overlap")
    ax = charts.rank_axes(ax, ranked, dim, shown.sizes[dim])
    for name, marker, colour in zip(_COLUMNS, "oD", (BLUE, ORANGE), strict=False):
        ax.plot(
            ranked[name],
            range(ranked.sizes[dim]),
            marker,
            color=colour,
            markersize=5,
            label=name.capitalize(),
        )
    ax.set(xlim=(-0.02, 1.02), xlabel="Share of the population")
    charts.legend_below(ax)
    charts.set_title(ax, shown)
    return ax


# Each kind's drawing, the dimensions that it needs, and its variable.
_PLOTS: dict[str | None, tuple[Callable[[xr.Dataset, Axes], Axes], tuple[str, ...], str]] = {
    "pyramid": (pyramid, ("age",), "observed"),
    "history": (_history, ("time",), "fraction"),
    "deviation": (
        lambda x, ax: timelines.deviation_map(x["deviation"], ax),
        ("time", "age"),
        "deviation",
    ),
    "states": (
        lambda x, ax: timelines.states(_tracked(x), "time", ax),
        ("region", "time"),
        "fraction",
    ),
    "tolerance": (_tolerance, ("rtol",), "fraction"),
    "map": (lambda x, ax: charts.grid_map(x["fraction"], ax, vmin=0, vmax=1), (), "fraction"),
    "ranking": (_ranking, (), "fraction"),
}
