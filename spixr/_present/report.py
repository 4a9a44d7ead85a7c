"""The self-contained web page about a partition."""

import base64
import json
import os
import re
from html import escape
from importlib.resources import files
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spixr._analysis.stationarity.oscillation import oscillation
from spixr._errors import SpixrError
from spixr._io.atomic import check_place, draft_of
from spixr._labels.ages import age_units
from spixr._labels.meta import as_dataset
from spixr._labels.times import durations, in_years
from spixr._present.facts import summarise
from spixr._present.slices import (
    aggregates,
    caption,
    countries,
    grid_dims,
    headline,
    is_aggregate,
    labels,
    latest_time,
)
from spixr._present.views.oscillation import swing_counts
from spixr._version import __version__

_DIMS = ("region", "sex", "time")
# Pyramids are kept for every n-th time, with n as small as fits in this many (observed, expected)
# pairs. Each pair takes 4 bytes, and a third more as text.
_PYRAMID_CELLS = 1_200_000
_MISSING, _SCALE = 65_535, 50_000


def report(result: xr.Dataset, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write one HTML page about a partition by region. It needs no network and no other file."""
    target = check_page(path, overwrite)
    parts = _prepared(as_dataset(result, "report"))
    page = _filled(
        _resource("report.html"),
        STYLE=_resource("report.css"),
        SCRIPT=_resource("report.js"),
        # In a script element, only "<" can end the data or start a comment.
        DATA=json.dumps(_data(parts), separators=(",", ":")).replace("<", "\\u003c"),
        FINDINGS=_items(_findings(parts)),
        TOLERANCE=escape(_tolerance(result)),
        THRESHOLD=escape(str(parts.attrs["threshold"])),
        METHOD=_items(_method(result, parts)),
        VERSION=__version__,
    )
    with draft_of(target, overwrite) as draft:
        draft.write_text(page, encoding="utf-8")


def check_page(path: str | os.PathLike[str], overwrite: bool) -> Path:
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise SpixrError(f"a report is a web page, so {target} should end in .html")
    check_place(target, overwrite)
    return target


def check_reportable(x: xr.Dataset) -> None:
    if not {"fraction", "overlap", "total"} <= set(x.data_vars) or "cause" in x.dims:
        raise SpixrError("a report needs the result of partition or of spixr run")
    if grid_dims(x):
        raise SpixrError("a report lists regions, not grid cells; pool them with spixr.aggregate")


def _resource(name: str) -> str:
    return (files("spixr._present") / name).read_text(encoding="utf-8")


def _filled(template: str, **slots: str) -> str:
    """In one pass, so that a label that looks like a slot stays as it is."""
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: slots[slot[1]], template)


def _items(lines: list[str]) -> str:
    return "".join(f"<li>{escape(line)}</li>" for line in lines)


def _prepared(x: xr.Dataset) -> xr.Dataset:
    """The result on exactly region, sex and time (and age), in memory, with its states."""
    check_reportable(x)
    x = headline(x, (*_DIMS, "age"))
    for dim, label in zip(_DIMS, ("All", "all", 0), strict=True):
        if dim not in x.dims:
            x = x.expand_dims(dim if dim in x.coords else {dim: [label]})
    if "is_aggregate" in x.coords and not x["is_aggregate"].ndim:
        x = x.assign_coords(is_aggregate=x["is_aggregate"].expand_dims("region").variable)
    x = x.sortby("time").transpose(*_DIMS, ...)
    options: dict[str, Any] = {"threshold": 0.5, "hysteresis": 0, "min_duration": 0}
    options = {name: x.attrs.get(name, usual) for name, usual in options.items()}
    return x.assign(oscillation(x, **options).data_vars).assign_attrs(options)


def _findings(parts: xr.Dataset) -> list[str]:
    now = headline(parts[["fraction", "overlap", "total"]], ["region"]).compute()
    when, findings = caption(now), []
    for noun, group in (("region", countries(now)), ("aggregate", aggregates(now))):
        ranked = group.dropna("region", subset=["fraction"]).sortby(["fraction", "overlap"])
        if ranked.sizes["region"] > 1:
            ends = (_described(ranked.isel(region=i)) for i in (-1, 0))
            findings.append("Most stationary {} ({}): {}. Least: {}.".format(noun, when, *ends))
        if ranked.sizes["region"] == 1 or (ranked.sizes["region"] and noun == "aggregate"):
            largest = _described(ranked.sortby("total").isel(region=-1))
            findings.insert(0, f"{largest} ({when}).")
    if parts.sizes["time"] > 1:
        first, last = labels(parts["time"][[0, -1]])
        findings.append(f"From {first} to {last}: {swing_counts(parts)['over_time']}.")
    return findings or ["No table could be computed; the notes below say why."]


def _described(one: xr.Dataset) -> str:
    return (
        f"{one['region'].item()}, fraction {one['fraction']:.3f} and overlap {one['overlap']:.3f}"
    )


def _tolerance(x: xr.Dataset) -> str:
    rtol = x["rtol"].values.flat[0] if "rtol" in x.coords else x.attrs.get("rtol", "varies")
    words = "the chosen tolerance" if isinstance(rtol, str) else f"{100 * rtol:g}%"
    words += f" plus {x.attrs['atol']:g}" if x.attrs.get("atol") else ""
    return words + (" or within sampling error" if "alpha" in x.attrs else "")


def _method(result: xr.Dataset, parts: xr.Dataset) -> list[str]:
    account = summarise("", result, {})
    shown = [f"Shown: {caption(parts)}"] if caption(parts) else []
    return [*shown, *(f"{name}: {text}" for name, text in account.facts.items()), *account.notes]


def _data(parts: xr.Dataset) -> dict[str, Any]:
    sexes = labels(parts["sex"])
    now = latest_time(headline(parts["fraction"], ("region", "time")))
    return {
        "regions": labels(parts["region"]),
        "isAggregate": is_aggregate(parts).tolist(),
        "sexes": sexes,
        "times": labels(parts["time"]),
        "years": in_years(parts["time"]).tolist(),
        "lastStep": durations(parts, "time")[-1],
        "start": {"sex": sexes.index("total") if "total" in sexes else 0, "time": now},
        "threshold": parts.attrs["threshold"],
        **{name: _packed(parts[name].values, "<f4") for name in ("fraction", "overlap", "total")},
        "state": _packed(parts["state"].values, "i1"),
        "transitions": _packed(parts["transitions"].values, "<f4"),
        "timeStationary": _packed(parts["time_stationary"].values, "<f4"),
        "pyramids": _pyramids(parts, now) if "observed" in parts and "age" in parts.dims else None,
    }


def _pyramids(parts: xr.Dataset, now: int) -> dict[str, Any]:
    step = -(-parts["observed"].size // _PYRAMID_CELLS)
    times = np.arange(now % step, parts.sizes["time"], step)
    kept = parts[["observed", "expected", "is_stationary"]].isel(time=times).compute()
    # The square root keeps small shares exact enough, and the lowest bit says if the age matches.
    g, f = (
        np.round(np.sqrt(kept[name].values) * _SCALE / 2) * 2 for name in ("observed", "expected")
    )
    return {
        "times": times.tolist(),
        "ages": parts["age"].values.tolist(),
        "units": age_units(parts),
        "scale": _SCALE,
        "observed": _packed(np.nan_to_num(g + kept["is_stationary"].values, nan=_MISSING), "<u2"),
        "expected": _packed(np.nan_to_num(f, nan=_MISSING), "<u2"),
    }


def _packed(values: np.ndarray, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
