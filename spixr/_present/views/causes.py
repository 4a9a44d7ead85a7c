"""Results by cause of death."""

import xarray as xr

from spixr._present import charts
from spixr._present.canvas import BLUE, GREY, Axes
from spixr._present.facts import extremes, rows, summarise
from spixr._present.printout import Summary
from spixr._present.slices import headline, titled
from spixr._present.views import generic

_MOST_CAUSES = 20


def _figures(x: xr.Dataset) -> list[str]:
    return [name for name in ("probability", "stationary", "nonstationary") if name in x]


def summary(x: xr.Dataset) -> Summary:
    names = _figures(x)
    if not names:
        return generic.summary(x)
    shown = headline(x.drop_dims("age", errors="ignore"), ["cause"])
    tables = {
        titled("All causes", shown): rows(shown, ("fraction", "overlap", "total")),
        titled("Leading causes", shown): extremes(shown, names[:1], names, _MOST_CAUSES),
    }
    title = "Multiple-decrement life table" if "probability" in x else "Partition by cause of death"
    return summarise(title, x, tables)


def plot(x: xr.Dataset, ax: Axes | None = None, kind: str | None = None) -> Axes:
    """Each cause's probability or its two parts, or the variable that `kind` names."""
    if kind or "cause" not in x.dims or _figures(x) != ["stationary", "nonstationary"]:
        values = generic.variable(x, kind, "probability")
        by_cause = values.name == "probability" and "cause" in x.dims
        return charts.dots(values, ax) if by_cause else charts.automatic(values, ax)
    shown = headline(x[_figures(x)], ["cause"])
    ranked = charts.ranking(
        shown.assign(both=shown["stationary"] + shown["nonstationary"]), "cause", "both"
    )
    ax = charts.rank_axes(ax, ranked, "cause", shown.sizes["cause"])
    places = range(ranked.sizes["cause"])
    ax.barh(places, ranked["stationary"], color=BLUE, label="Stationary")
    ax.barh(
        places,
        ranked["nonstationary"],
        left=ranked["stationary"],
        color=GREY,
        label="Non-stationary",
    )
    ax.set_xlabel("Persons, by eventual cause of death")
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.locator_params(axis="x", nbins=3)
    charts.legend_below(ax)
    charts.set_title(ax, shown)
    return ax
