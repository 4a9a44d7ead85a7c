"""Telling a table's data from its footers, totals and repeated headers."""

from collections.abc import Callable
from functools import reduce

import numpy as np

from spixr._errors import SpixrError, listing
from spixr._io.read.formats.body import Body, Coded
from spixr._io.read.layout.header import is_age
from spixr._io.read.layout.table import Table
from spixr._io.read.layout.time_text import parse_time
from spixr._io.read.layout.vocabulary import is_note, is_total, key
from spixr._labels.age_text import parse_age
from spixr._labels.sex_text import parse_sex

ALL_CAUSES = "All causes"


def is_unknown(text: str) -> bool:
    return parse_age(text) == "unknown" or key(text) in ("u", "9", "other", "divers")


_READABLE: dict[str, Callable[[str], object]] = {
    "age": is_age,
    "time": lambda text: parse_time(text) or is_total(text),
    "sex": lambda text: parse_sex(text) or is_unknown(text) or key(text) in ("h", "0"),
}
_ADVICE = {
    "age": "write it as 0, 1-4 or 85+",
    "time": "write it as 2020, 1950-1955 or 2020-07-01",
    "sex": "write female, male or total",
}


def keep_data(table: Table, body: Body) -> None:
    """Drop every row that is not data. One with numbers goes only if it is plainly a total."""
    _drop_prose(table, body)
    _drop_totals(table, body)
    for role, column in _placing(table).items():
        coded = body.texts[column]
        _refuse(
            table, body, role, coded.where(lambda t, r=role: t and not _READABLE.get(r, bool)(t))
        )
        _fill_down(table, body, role, column)
    if body.faults and (rows := body.rows[np.isin(body.rows, list(body.faults))]).size:
        raise SpixrError(body.faults[int(rows[0])])
    for other in table.others:
        _keep_total_of(table, body, other.index, other.name)


def _placing(table: Table) -> dict[str, int]:
    """The columns without which a number has no place."""
    region = next((r for r in ("region", "region_code", "iso3") if r in table.labels), None)
    roles = ("age", "time", "sex", region, "cause", "indicator", *table.extra_dimensions)
    return {role: table.labels[role].index for role in roles if role and role in table.labels}


def _any(body: Body, masks: list[np.ndarray]) -> np.ndarray:
    return reduce(np.logical_or, masks, np.zeros(len(body.rows), bool))


def _rows_where(body: Body, column: int, test: Callable[[str], object]) -> list[np.ndarray]:
    """A mask in a list, or no mask where no label passes, which spares a pass over the rows."""
    coded = body.texts[column]
    return [coded.where(test)] if any(map(test, coded.labels)) else []


def _drop_prose(table: Table, body: Body) -> None:
    empty = np.isnan(body.values).all(axis=0)
    unplaced, prose = [], []
    for role, column in _placing(table).items():
        readable, name = _READABLE.get(role, bool), table.labels[role].name
        unplaced += _rows_where(body, column, lambda text, ok=readable: not ok(text))  # type: ignore[misc]
        if role in _READABLE:
            prose += _rows_where(body, column, lambda text, name=name: text == name != "")  # type: ignore[misc]
    footers = _any(body, _rows_where(body, 0, is_note) if 0 in body.texts else [])
    dropped = (_any(body, unplaced) & (empty | footers)) | _any(body, prose)
    if "age" not in table.labels:
        # With ages across, a row of nothing but gaps is a heading or a place with no data.
        dropped |= empty & (footers | ~np.isin(body.rows, list(body.faults)))
    written = [coded.where(bool) for coded in body.texts.values()] if dropped.any() else []
    if (shown := dropped & _any(body, written)).any():
        table.note(f"skipped {counted(body.rows[shown])} with no data")
        table.asides += [
            t for c in body.texts.values() for t in Coded(c.codes[shown], c.labels).used()
        ]
    if body.faults:
        rows = body.faults.keys() & body.rows[dropped].tolist()
        table.asides += [body.faults[row].rpartition(f"row {row}: ")[2] for row in sorted(rows)]
    body.keep(~dropped)


def _drop_totals(table: Table, body: Body) -> None:
    placing, totals = _placing(table), []
    for role, column in placing.items():
        coded = body.texts[column]
        if role == "cause":
            blank = table.publisher.blank_is_total
            coded.labels[:] = [
                ALL_CAUSES if is_total(t) or (blank and not t) else t for t in coded.labels
            ]
        elif table.publisher.blank_is_total:
            totals += _rows_where(body, column, lambda text: not text)
        if role in ("age", "time", "region") and not (role == "region" and len(coded.labels) == 1):
            totals += _rows_where(body, column, lambda t: is_total(t) or parse_age(t) == "total")
    if "age" in placing and (no_age := _rows_where(body, placing["age"], lambda text: not text)):
        said = [mask for column in body.texts for mask in _rows_where(body, column, is_total)]
        totals.append(no_age[0] & (_any(body, said) | _sums_the_rest(body)))
    if (dropped := _any(body, totals)).any():
        table.note(f"skipped {counted(body.rows[dropped])} of totals")
        body.keep(~dropped)


def _sums_the_rest(body: Body) -> np.ndarray:
    return np.isclose(2 * body.values, np.nansum(body.values, axis=1)[:, None]).all(axis=0)


def _refuse(table: Table, body: Body, role: str, mask: np.ndarray) -> None:
    if mask.any():
        first = mask.argmax()
        coded = body.texts[table.labels[role].index]
        text = coded.labels[coded.codes[first]]
        fault = f"{role} label {text!r} is not understood" if text else f"has numbers but no {role}"
        advice = _ADVICE.get(role, "fill it in")
        raise SpixrError(f"{table.where}, row {body.rows[first]}: {fault}; {advice}")


def _fill_down(table: Table, body: Body, role: str, column: int) -> None:
    """A label written once for a block of rows, as merged cells leave it, holds for all of them."""
    coded = body.texts[column]
    if "" not in coded.labels or not (blank := coded.where(lambda text: not text)).any():
        return
    # A few blanks among labels that are repeated on every row are omissions.
    if role == "age" or blank[0] or 2 * blank.sum() < len(blank):
        _refuse(table, body, role, blank)
    source = np.maximum.accumulate(np.where(blank, 0, np.arange(len(blank))))
    for other in (r for r in ("region_code", "iso3") if role == "region" and r in table.labels):
        index = table.labels[other].index
        body.texts[index] = Coded(body.texts[index].codes[source], body.texts[index].labels)
    body.texts[column] = Coded(coded.codes[source], coded.labels)
    table.note(f"a blank {role} was taken from the row above")


def _keep_total_of(table: Table, body: Body, column: int, name: str) -> None:
    """Of a breakdown that spixr has no use for, such as citizenship, keep the total."""
    masks = _rows_where(body, column, is_total)
    if not masks or masks[0].all():
        return
    for index in _placing(table).values():
        coded = body.texts[index]
        if len(Coded(coded.codes[masks[0]], coded.labels).used()) < len(coded.used()):
            return
    body.keep(masks[0])
    table.note(f"kept only the total over {name!r}")


def counted(rows: np.ndarray) -> str:
    return (
        f"row {rows[0]}"
        if len(rows) == 1
        else f"{len(rows):,} rows ({listing(rows[:3])}{', ...' * (len(rows) > 3)})"
    )
