"""The report's map of the world."""

from typing import Any

import numpy as np
import xarray as xr

from spixr._present import world


def map_data(parts: xr.Dataset) -> dict[str, Any] | None:
    """Each outline as an SVG path with its region's number, or -1; None with under two to draw."""
    drawn = world.drawn_regions(parts)
    if len(drawn) < 2:
        return None
    undrawn = world.undrawn_note(parts, drawn)
    return {
        "view": [round(side) for side in world.view_of(drawn)],
        "shapes": [
            [drawn.get(code, -1), "".join(map(_path, rings))]
            for code, rings in world.outlines().items()
        ],
        "note": (f"{undrawn} They are in the table. " if undrawn else "") + world.CREDIT,
    }


def _path(ring: np.ndarray) -> str:
    steps = " ".join(map(str, np.diff(ring, axis=0).ravel())).replace(" -", "-")
    return f"M{ring[0, 0]} {ring[0, 1]}l{steps}z"
