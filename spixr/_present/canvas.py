"""What every plot shares: colours that colour-blind readers can tell apart, and plain axes."""

from typing import Any

import xarray as xr

from spixr._errors import require
from spixr._present.slices import caption

Axes = Any

# The Okabe-Ito palette.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, BLACK = "#CC79A7", "#56B4E9", "#BBBBBB", "#222222"
COLOURS = (BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY, BLACK)


def new_axes(ax: Axes | None, size: tuple[float, float] = (6.4, 4.0)) -> Axes:
    """The caller's axes, or those of a new figure."""
    if ax is None:
        pyplot = require("matplotlib.pyplot", "plot", "plot")
        _, ax = pyplot.subplots(figsize=size, layout="constrained")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def literal(label: object) -> str:
    """A user's label as text that matplotlib will not read as mathematics."""
    return str(label).replace("$", r"\$")


def axis_label(x: xr.DataArray) -> str:
    name = {"age": "age", "time": "year", "years_left": "time left"}.get(str(x.name))
    text = name or str(x.attrs.get("long_name", x.name or "value"))
    units = str(x.attrs.get("units", "1"))
    units = f"per {units[:-2].removesuffix('s')}" if units.endswith("-1") else units
    suffix = "" if units == "1" or x.name == "time" else f" ({units})"
    return literal(text[:1].upper() + text[1:] + suffix)


def set_title(ax: Axes, x: xr.DataArray | xr.Dataset) -> None:
    text = caption(x)
    ax.set_title(literal(text[:1].upper() + text[1:]), loc="left")
