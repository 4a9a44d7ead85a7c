"""What was read, as text for a person to check."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from spixr._errors import listing
from spixr._io.read.api import Inputs

_UNITS = {"population": "persons", "deaths": "persons", "asfr": "per woman per year"}


def overview(inputs: Inputs) -> str:
    sections = {"Read": inputs.layouts}
    for name in ("population", "mortality", "fertility"):
        if (data := getattr(inputs, name)) is not None:
            data = data.to_dataset() if isinstance(data, xr.DataArray) else data
            rows = list(_rows(data, open_ended=name != "fertility"))
            width = max(len(label) for label, _ in rows)
            sections[name.capitalize()] = [f"{label:{width}}  {text}" for label, text in rows]
    sections["Notes"] = inputs.notes
    blocks = ("\n  ".join([title, *lines]) for title, lines in sections.items() if lines)
    return "\n\n".join(blocks)


def _rows(data: xr.Dataset, *, open_ended: bool) -> Iterator[tuple[str, str]]:
    for dim, size in data.sizes.items():
        yield str(dim), f"{size:,}: {_labels(data, str(dim), open_ended)}"
    for name, variable in data.data_vars.items():
        yield str(name), _values(variable)
    if "population" in data:
        yield "counted at", data["population"].attrs.get("reference_date", "not stated")


def _labels(data: xr.Dataset, dim: str, open_ended: bool) -> str:
    labels = [f"{x:g}" if isinstance(x, float) else str(x) for x in data[dim].to_index()]
    if dim == "age" and open_ended:
        labels[-1] += "+"
    text = listing(labels if len(labels) <= 6 else [*labels[:3], "...", labels[-1]])
    if dim == "age":
        return f"{text} ({data['age'].attrs['units']})"
    if dim == "time" and "time_span" in data.coords:
        return f"{text} (periods of {listing(np.unique(data['time_span']))} years)"
    if dim == "region" and "is_aggregate" in data.coords:
        return f"{text} (aggregates: {int(data['is_aggregate'].sum())})"
    return text


def _values(variable: xr.DataArray) -> str:
    units = _UNITS.get(str(variable.name), variable.attrs.get("units", ""))
    units = {"1": "", "year": "years", "year-1": "per year"}.get(units, units)
    if variable.chunks:
        return f"{variable.size:,} cells, {units or 'no unit'}; too large to check here"
    known = variable.values[~np.isnan(variable.values)]
    if not known.size:
        return "all missing"
    low, high = (f"{x:,.0f}" if x >= 1e4 else f"{x:.6g}" for x in (known.min(), known.max()))
    missing = variable.size - known.size
    gaps = f"; {missing:,} of {variable.size:,} missing" if missing else ""
    return f"{low} to {high} {units}".rstrip() + gaps
