"""The population pyramid against its life table."""

import numpy as np
import xarray as xr

from spixr._labels.ages import age_units, group_widths
from spixr._present.canvas import BLACK, BLUE, GREY, Axes, new_axes
from spixr._present.charts import axis_label, legend_below, set_title
from spixr._present.slices import headline


def pyramid(parts: xr.Dataset, ax: Axes | None) -> Axes:
    """Males to the left and females to the right where there are both; else one side."""
    from matplotlib.lines import Line2D
    from matplotlib.patches import Patch

    two_sided = "sex" in parts.dims and {"female", "male"} <= set(parts["sex"].values.tolist())
    shown = headline(parts, ("age", "sex") if two_sided else ("age",)).compute()
    ax = new_axes(ax, (6.4, 4.8))
    for sign, sex in ((-1, "male"), (1, "female")) if two_sided else ((1, ""),):
        side = shown.sel(sex=sex) if two_sided else shown
        _draw_side(ax, side, sign)
        lines = [f"{n} {side[n].item():.2f}" for n in ("fraction", "overlap") if n in side]
        text = "\n".join([f"{sex.capitalize()}s", *lines] if sex else lines)
        corner = {"ha": "right" if sign > 0 else "left", "va": "top", "transform": ax.transAxes}
        ax.text(0.5 + 0.48 * sign, 0.98, text, **corner)
    if two_sided:
        reach = max(map(abs, ax.get_xlim()))
        ax.set_xlim(-reach, reach)
        ax.axvline(0, color="white", linewidth=1)
    ax.xaxis.set_major_formatter(lambda share, _: f"{abs(round(share, 6)):g}%")
    whole = "each sex" if two_sided else "the population"
    ax.set_xlabel(f"Share of {whole} per {age_units(shown)[:-1]} of age")
    ax.set_ylabel(axis_label(shown["age"]))
    ax.margins(y=0)
    keys = [
        Patch(color=BLUE, label="Stationary ages"),
        Patch(color=GREY, label="Other ages"),
        Line2D(
            [],
            [],
            color=BLACK,
            label="Life left" if parts.attrs.get("reference") == "life-left" else "Life table",
        ),
    ]
    legend_below(ax, handles=keys)
    set_title(ax, shown)
    return ax


def _draw_side(ax: Axes, side: xr.Dataset, sign: int) -> None:
    ages, widths = side["age"].values, group_widths(side)
    observed, expected = (sign * 100 * side[n].values / widths for n in ("observed", "expected"))
    colours = np.where(side["is_stationary"].values, BLUE, GREY)
    gaps = 0.4 if len(ages) < 40 else 0
    ax.barh(ages, observed, widths, align="edge", color=colours, edgecolor="white", linewidth=gaps)
    edges = np.append(ages, ages[-1] + widths[-1])
    ax.stairs(expected, edges, orientation="horizontal", baseline=None, color=BLACK, linewidth=1.1)
