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

from spixr._analysis.stationarity.swings import as_track, options_of, with_states
from spixr._errors import SpixrError
from spixr._io.atomic import check_place, draft_of
from spixr._io.places import is_url
from spixr._labels.ages import age_units
from spixr._labels.meta import as_dataset
from spixr._labels.times import durations, in_years
from spixr._present.changes import tally
from spixr._present.facts import summarise
from spixr._present.findings import findings
from spixr._present.ranking import ranked_by
from spixr._present.report_explain import explanation
from spixr._present.report_map import map_data
from spixr._present.slices import (
    caption,
    grid_dims,
    headline,
    is_aggregate,
    is_projected,
    labels,
    latest_time,
    unstacked,
)
from spixr._version import __version__

_DIMS = ("region", "sex", "time")
# Pyramids are kept for every n-th time, with n as small as fits in this many (observed, expected)
# pairs, and in what the other data leaves of the page. A pair takes 4 bytes, and more as text.
_PYRAMID_CELLS, _PAGE_BYTES, _PAIR_BYTES = 800_000, 9_500_000, 16 / 3
_DECIMALS = {
    **dict.fromkeys(("fraction", "fraction_low", "fraction_high", "plain_fraction", "overlap"), 3),
    **{"critical_rtol": 3, "e0": 1, "nrr": 2},
}
_MISSING, _SCALE = 65_535, 50_000


def report(result: xr.Dataset, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
    """Write one HTML page about a partition by region. It needs no network and no other file."""
    target = check_page(path, overwrite)
    result = unstacked(as_dataset(result, "report"))
    parts = _prepared(result)
    page = _filled(
        _resource("report.html"),
        STYLE=_resource("report.css"),
        SCRIPT="".join(_resource(f"report{part}.js") for part in ("", "_map", "_explain"))
        + "draw();",
        # In a script element, only "<" can end the data or start a comment.
        DATA=json.dumps(_data(parts), separators=(",", ":")).replace("<", "\\u003c"),
        FINDINGS=_items(findings(parts)),
        TOLERANCE=escape(_tolerance(result)),
        THRESHOLD=escape(str(parts.attrs["threshold"])),
        MARGIN=escape(f"{100 * parts.attrs.get('margin', 0):g}%"),
        METHOD=_items(_method(result, parts)),
        VERSION=__version__,
    )
    with draft_of(target, overwrite) as draft:
        draft.write_text(page, encoding="utf-8")


def check_page(path: str | os.PathLike[str], overwrite: bool) -> Path:
    if is_url(path):
        raise SpixrError("a report is written to a file on this machine, not to a URL")
    target = Path(path).expanduser()
    if target.suffix.lower() not in (".html", ".htm"):
        raise SpixrError(f"a report is a web page, so {target} should end in .html")
    check_place(target, overwrite)
    return target


def check_reportable(x: xr.Dataset) -> None:
    if not {"fraction", "overlap", "total"} <= set(x.data_vars) or "cause" in x.dims:
        raise SpixrError("a report needs the result of partition, of track or of spixr run")
    if grid_dims(x):
        raise SpixrError(
            "a report lists regions, not grid cells; give spixr run a --mask, or pool them with "
            "spixr.aggregate"
        )


def _resource(name: str) -> str:
    return (files("spixr._present") / name).read_text(encoding="utf-8")


def _filled(template: str, **slots: str) -> str:
    """In one pass, so that a label that looks like a slot stays as it is."""
    return re.sub(r"\{\{(\w+)\}\}", lambda slot: slots[slot[1]], template)


def _items(lines: list[str]) -> str:
    return "".join(f"<li>{escape(line)}</li>" for line in lines)


def _prepared(x: xr.Dataset) -> xr.Dataset:
    """The result on exactly region, sex and time (and age), with its states."""
    check_reportable(x)
    x = headline(x, (*_DIMS, "age"))
    for dim, label in zip(_DIMS, ("All", "all", 0), strict=True):
        if dim not in x.dims:
            x = x.expand_dims(dim if dim in x.coords else {dim: [label]})
    if "is_aggregate" in x.coords and not x["is_aggregate"].ndim:
        x = x.assign_coords(is_aggregate=x["is_aggregate"].expand_dims("region").variable)
    x = x if x.indexes["time"].is_monotonic_increasing else x.sortby("time")
    # In one pass. Of what is by age, only a few times will be computed.
    x = x.assign(x.drop_dims("age", errors="ignore").compute().data_vars.variables)
    x = x.transpose(*_DIMS, ...)
    return with_states(x.assign_attrs(options_of(x)))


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
    sexes, track = labels(parts["sex"]), as_track(parts)
    now = latest_time(headline(parts["fraction"], ("region", "time")))
    shown, order = ranked_by(parts if track is None else track)
    if "refined_fraction" in parts and not parts["refined_fraction"].equals(parts["fraction"]):
        shown = shown.assign(plain_fraction=parts["fraction"])
    shown = shown.assign(
        {k: shown[k].broadcast_like(shown["fraction"]) for k in _DECIMALS if k in shown}
    )
    shown = shown.transpose(*_DIMS, ...)
    data = {
        "regions": labels(parts["region"]),
        "isAggregate": is_aggregate(parts).tolist(),
        "sexes": sexes,
        "times": labels(parts["time"]),
        "years": in_years(parts["time"]).tolist(),
        "isProjected": is_projected(parts).tolist(),
        "lastStep": durations(parts, "time")[-1],
        "start": {"sex": sexes.index("total") if "total" in sexes else 0, "time": now},
        "threshold": parts.attrs["threshold"],
        "firm": track is not None,
        "rankedBy": order[0].lstrip("-"),
        "figures": {k: _rounded(shown[k].values, n) for k, n in _DECIMALS.items() if k in shown},
        "total": _packed(shown["total"].values, "<f4"),
        "state": _packed(shown["state"].values, "i1"),
        "tally": {k: _packed(x.values, "<f4") for k, x in tally(shown["state"]).items()},
        "map": map_data(parts),
        "explanation": explanation(parts, now),
    }
    room = min(int((_PAGE_BYTES - len(json.dumps(data))) / _PAIR_BYTES), _PYRAMID_CELLS)
    by_age = "observed" in parts and "age" in parts.dims
    return data | {"pyramids": _pyramids(parts, now, room) if by_age else None}


def _rounded(values: np.ndarray, decimals: int) -> dict[str, Any]:
    """To the digits that are shown, in two bytes each where they fit."""
    codes = np.round(values * 10**decimals)
    if np.nanmax(codes, initial=0) >= _MISSING or np.nanmin(codes, initial=0) < 0:
        return {"floats": _packed(values, "<f4")}
    return {"codes": _packed(np.nan_to_num(codes, nan=_MISSING), "<u2"), "scale": 10**decimals}


def _pyramids(parts: xr.Dataset, now: int, room: int) -> dict[str, Any]:
    count = max(room * parts.sizes["time"] // parts["observed"].size, 1)
    step = -(-parts.sizes["time"] // count)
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
