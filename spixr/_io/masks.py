"""Reading a region mask from a file."""

from collections.abc import Hashable
from pathlib import Path

import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._io.datasets import load_dataset
from spixr._io.places import Place, shown


def load_mask(place: Place) -> xr.DataArray:
    """The file's variable `region` or `mask`, or its only one, named after the file."""
    stored, name = load_dataset(place), Path(shown(place)).name
    bounds = {c.attrs.get("bounds", c.encoding.get("bounds")) for c in stored.coords.values()}
    found: list[Hashable] = [
        k for k in ("region", "mask") if k in stored.variables and k not in stored.dims
    ]
    found = found or [k for k, x in stored.items() if k not in bounds and set(x.dims) - {"region"}]
    if not found or (len(found) > 1 and found[0] not in ("region", "mask")):
        raise SpixrError(f"{name} has variables ({listing(stored)}); name the mask 'region'")
    of_regions = [k for k, x in stored.items() if x.dims == ("region",)]
    return stored.set_coords(of_regions)[found[0]].rename(name)
