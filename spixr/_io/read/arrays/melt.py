"""From a table's rows to pieces: each quantity's numbers, in its proper unit, with their labels."""

import math
import unicodedata
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spixr._errors import SpixrError, listing
from spixr._io.read.arrays.pieces import Piece, constant
from spixr._io.read.arrays.regions import Region, folded, region_of
from spixr._io.read.arrays.units import in_proper_units
from spixr._io.read.formats.body import Body, Coded, read_body
from spixr._io.read.layout.labels import age_labels, sex_labels, time_labels
from spixr._io.read.layout.rows import ALL_CAUSES, keep_data
from spixr._io.read.layout.table import Table
from spixr._io.read.layout.vocabulary import FAMILY_OF, key, quantity_in
from spixr._io.read.options import Options
from spixr._io.read.problems import Loss, UnknownLayoutError, located, option

_REGION_ROLES = ("region", "region_code", "iso3", "is_aggregate")
_PARSERS: dict[str, Callable[[Table, Sequence[str]], dict[str, Any]]] = {
    "age": age_labels,
    "time": time_labels,
    "sex": sex_labels,
}


def melt(table: Table, options: Options) -> list[Piece]:
    with located(table.where):
        body = read_body(table, options.decimal)
        _clean(table, body)
        keep_data(table, body)
        if not body.rows.size:
            raise UnknownLayoutError("has no rows of data")
        whole = Piece("", body.values, _labels(table, body), body.rows, table)
        pieces = [
            in_proper_units(part, options)
            for piece in _by_quantity(whole, options)
            for part in _tidied(piece)
            if part.values.size
        ]
    if unused := [repr(column.name) for column in table.unused + table.others if column.name]:
        table.note(f"did not use the column{'s' * (len(unused) > 1)} {listing(unused)}")
    return pieces


def _clean(table: Table, body: Body) -> None:
    clean, labels = table.publisher.clean, table.labels
    for role in [r for r in labels if r != "age" and not any(body.texts[labels[r].index].labels)]:
        del labels[role]
    if "region_code" in labels and "region" not in labels:
        codes, texts = body.texts[labels["region_code"].index]
        if any(clean("region", text) != clean("region_code", text) for text in texts):
            labels["region"] = replace(labels["region_code"], index=-1)
            body.texts[-1] = Coded(codes, list(texts))
    for role, column in labels.items():
        texts = body.texts[column.index].labels
        texts[:] = [unicodedata.normalize("NFC", clean(role, text)) for text in texts]


def _labels(table: Table, body: Body) -> dict[str, Coded]:
    """Every dimension's labels, whether they run down, run across or hold for the whole table."""
    down = {role: body.texts[column.index] for role, column in table.labels.items()}
    for role, join in (("age_span", _age_with_span), ("age_end", _age_with_end)):
        if (second := down.pop(role, None)) and "age" in down:
            down["age"] = _joined([down["age"], second], join)
    if regions := [role for role in _REGION_ROLES if role in down]:
        down["region"] = _regions(table, {role: down.pop(role) for role in regions})
    labels = {role: Coded(codes[None, :], texts) for role, (codes, texts) in down.items()}
    for facet in ("quantity", "sex", "time", "age", "cause"):
        texts = [(column.facets or {}).get(facet, "") for column in table.values]
        if any(texts) and facet not in labels:
            labels[facet] = Coded(np.arange(len(texts))[:, None], texts)
    labels["column"] = Coded(labels["quantity"].codes, [column.name for column in table.values])
    for role, text in table.facts.labels.items():
        labels.setdefault(
            role, constant(_region(table, {role: text}) if role == "region" else text)
        )
    for role in _PARSERS.keys() & labels.keys():
        parsed = _PARSERS[role](
            table, [text for text in dict.fromkeys(labels[role].used()) if text]
        )
        labels[role] = Coded(labels[role].codes, list(map(parsed.get, labels[role].labels)))
    if (lengths := labels.pop("time_span", None)) and "time" in down:
        labels["time"] = _joined([labels["time"], lengths], _time_with_span)
    return labels


def _joined(parts: list[Coded], join: Callable[..., Any]) -> Coded:
    """One label for each combination that occurs."""
    shape = parts[0].codes.shape
    if (runs := _run_starts(parts)) is not None:
        codes, labels = _joined([Coded(p.codes.ravel()[runs], p.labels) for p in parts], join)
        lengths = np.diff(runs, append=parts[0].codes.size)
        return Coded(codes.repeat(lengths).reshape(shape), labels)
    sizes = [len(part.labels) for part in parts]
    flat: np.ndarray = parts[0].codes.astype(np.int32 if math.prod(sizes) < 2**31 else np.int64)
    for part in parts[1:]:
        flat *= len(part.labels)
        flat += part.codes
    if math.prod(sizes) <= 2**26:
        lookup = np.zeros(math.prod(sizes), np.int32)
        lookup[flat] = 1
        found = np.flatnonzero(lookup)
        lookup[found] = np.arange(len(found))
        codes = lookup[flat]
    else:
        codes, found = pd.factorize(flat.ravel())
    combinations = zip(*np.unravel_index(found, sizes), strict=True)
    labels = [join(*(p.labels[i] for p, i in zip(parts, c, strict=True))) for c in combinations]
    return Coded(codes.astype(np.min_scalar_type(len(labels))).reshape(shape), labels)


def _run_starts(parts: list[Coded]) -> np.ndarray | None:
    """Where the labels change, if that is seldom, as it is in a sorted file."""
    changes = np.logical_or.reduce([p.codes.ravel()[1:] != p.codes.ravel()[:-1] for p in parts])
    few = 8 * np.count_nonzero(changes) < changes.size
    return np.append(0, np.flatnonzero(changes) + 1) if few else None


def _age_with_span(start: str, span: str) -> str:
    if not start.isdecimal() or not span.lstrip("-").isdecimal():
        return start
    return f"{start}+" if int(span) < 1 else f"{start}-{int(start) + int(span) - 1}"


def _age_with_end(start: str, end: str) -> str:
    if not start.isdecimal():
        return start
    return f"{start}-{end}" if end.isdecimal() and int(start) <= int(end) < 200 else f"{start}+"


def _time_with_span(period: Any, span: str) -> Any:
    if not span.removesuffix(".0").isdecimal():
        raise SpixrError(f"time_span {span!r} is not a whole number of years")
    return period._replace(span=int(span.removesuffix(".0")))


def _regions(table: Table, columns: dict[str, Coded]) -> Coded:
    codes, regions = _joined(
        list(columns.values()),
        lambda *texts: _region(table, dict(zip(columns, texts, strict=True))),
    )
    if table.publisher.is_aggregate is not None:
        return Coded(codes, regions)
    coded = {(region.code, folded(region.name)) for region in regions if region.code is not None}
    if len(dict(coded)) < len(coded):
        table.note(f"did not use {table.labels['region_code'].name!r}: regions share its codes")
        regions = [region._replace(code=None) for region in regions]
    return Coded(codes, regions)


def _region(table: Table, texts: dict[str, str]) -> Region:
    region = region_of(*(texts.get(role, "") for role in _REGION_ROLES[:3]))
    if "is_aggregate" in texts:
        return region._replace(is_aggregate=key(texts["is_aggregate"]) in ("true", "1", "yes"))
    test = table.publisher.is_aggregate
    return region._replace(is_aggregate=test(region.name, region.code)) if test else region


def _by_quantity(whole: Piece, options: Options) -> Iterator[Piece]:
    table, dimension = whole.table, "indicator" if "indicator" in whole.labels else "quantity"
    names = list(dict.fromkeys(whole.used(dimension)))
    meant = {name: name for name in names}
    if dimension == "indicator":
        meant = {name: options.meaning_of(name) or quantity_in(name) or "" for name in names}
    if strange := [name for name in names if meant[name] not in FAMILY_OF]:
        fault = f"{listing(map(repr, strange), 3)} is not a count or a rate that spixr reads"
        if len(strange) == len(names):
            hint = option("columns", {strange[0]: "population"})
            raise UnknownLayoutError(f"{fault}; if it is one, say which, as in {hint}")
        if dimension == "quantity":
            hint = option("columns", {"value": "population"})
            table.note(
                Loss(f"skipped the columns that do not say what they hold; say so with {hint}")
            )
        else:
            table.note(f"{fault}, and was skipped")
    for name in (name for name in names if name not in strange):
        piece = whole.where(dimension, lambda label, name=name: label == name)  # type: ignore[misc]
        piece = replace(piece, quantity=meant[name]).without("quantity")

        if len(units := set(piece.used("unit"))) < 2:
            yield piece
        else:
            yield from (piece.where("unit", unit.__eq__) for unit in sorted(units))


def _tidied(piece: Piece) -> Iterator[Piece]:
    """A piece with only the dimensions that its quantity can have."""
    for dimension in _PARSERS.keys() & piece.labels.keys():
        used = piece.used(dimension)
        if None in used and any(used):
            raise SpixrError(
                f"some columns of {piece.quantity} say their {dimension} and some do not"
            )
        piece = piece if any(used) else piece.without(dimension)
    if "unknown" in piece.used("sex"):
        if lost := np.nansum(piece.where("sex", lambda sex: sex == "unknown").values):
            piece.table.note(
                Loss(f"{piece.quantity} of unknown sex was left out ({lost:,.10g} in all)")
            )
        piece = piece.where("sex", lambda sex: sex != "unknown")
    if FAMILY_OF[piece.quantity] == "fertility" and "sex" in piece.labels:
        women = "female" in piece.used("sex")
        piece = (piece.where("sex", lambda sex: sex == "female") if women else piece).without("sex")
    if "cause" in piece.labels:
        piece = piece.mapped("cause", lambda cause: cause or ALL_CAUSES)
        if set(piece.used("cause")) == {ALL_CAUSES}:
            piece = piece.without("cause")
    if piece.quantity == "population" and any(t.before_change for t in piece.used("time")):
        ends = piece.where("time", lambda time: time and time.before_change)
        ends = ends.mapped(
            "time", lambda time: time._replace(year=time.year - 1, before_change=False)
        )
        yield replace(ends, quantity="year_end")
        piece = piece.where("time", lambda time: time and not time.before_change)
    yield piece
