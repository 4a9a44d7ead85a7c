"""PC-Axis and JSON-stat: a list of numbers over named dimensions, laid out as a long table.

Both are parsed here. pyaxis takes only paths and has no sparse files (`KEYS`), and pyjstat drops
the units and roles, without which thousands and percentages pass for persons.
"""

import codecs
import json
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from spixr._errors import SpixrError
from spixr._io.read import problems
from spixr._io.read.formats.sheets import Sheet, TypedSheet, cell_text, chosen
from spixr._io.read.formats.sources import File
from spixr._io.read.formats.streams import whole_text
from spixr._io.read.problems import UnknownLayoutError, opening

_STATEMENT = re.compile(
    r'\s*([A-Za-z][\w-]*)(\[[^]]*\])?\s*(?:\(((?:"[^"]*"|[^")])*+)\))?\s*=((?:"[^"]*"|[^";])*+);'
)
_DATA = re.compile(r"\s*DATA\s*=", re.IGNORECASE)
_ROLES = {"time": "time", "geo": "region", "metric": "indicator"}


@dataclass
class _Dimension:
    """The `role` is time, region or indicator where the file says. Indicators have `units`."""

    name: str
    labels: list[str]
    role: str | None = None
    codes: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)


def _long_sheet(
    title: list[str], dimensions: list[_Dimension], cells: np.ndarray, values: Any, where: str
) -> TypedSheet:
    """`cells` are the positions of `values` in the cube, whose last dimension changes fastest."""
    positions = np.unravel_index(cells, [len(dimension.labels) for dimension in dimensions])
    columns: list[tuple[str, list[str], np.ndarray]] = []
    for dimension, codes in zip(dimensions, positions, strict=True):
        if dimension.role == "indicator" and len(dimension.labels) == 1:
            title = [*title, *dimension.labels, *dimension.units]
            continue
        columns.append((dimension.role or dimension.name, dimension.labels, codes))
        if dimension.role == "region" and len(dimension.codes) == len(dimension.labels):
            columns.append(("region_code", dimension.codes, codes))
        if any(dimension.units):
            columns.append(("unit", dimension.units, codes))
    arrays = [
        pa.DictionaryArray.from_arrays(codes.astype(np.int32), pa.array(labels, pa.string()))
        for _, labels, codes in columns
    ]
    header = [*([line] for line in title if line), [*(name for name, *_ in columns), "value"]]
    sheet = TypedSheet.of(header, [*arrays, values], where)
    sheet.categories = {i: list(map(cell_text, c[1])) for i, c in enumerate(columns)}
    return sheet


def _every_cell(dimensions: list[_Dimension], count: int) -> np.ndarray:
    size = math.prod(len(dimension.labels) for dimension in dimensions)
    if size != count:
        raise ValueError(f"its dimensions make {size:,} cells, but it has {count:,} numbers")
    return np.arange(size)


def json_stat_sheets(file: File, wanted: Sequence[str], encoding: str | None) -> list[Sheet]:
    """A data set of version 2, or a bundle of version 1."""
    notes: list[str] = []
    with opening(file.where, "JSON"):
        found = json.loads(whole_text(file, encoding, notes))
    bundle = {} if not isinstance(found, dict) else {"": found} if "dimension" in found else found
    names = [n for n, x in bundle.items() if isinstance(x, dict) and {"dimension", "value"} <= {*x}]
    if not names:
        raise UnknownLayoutError(
            f"{file.where}: is JSON but not JSON-stat, which spixr reads; save the table as CSV"
        )
    sheets: list[Sheet] = []
    for name in chosen(names, wanted, file.where):
        with opening(file.where, "JSON-stat"):
            sheets.append(_json_stat(bundle[name], file.where))
        sheets[-1].name, sheets[-1].notes = name * (len(names) > 1), notes
    return sheets


def _json_stat(cube: dict[str, Any], where: str) -> TypedSheet:
    about = cube if "id" in cube else cube["dimension"]
    roles = {name: _ROLES.get(role) for role, ids in about.get("role", {}).items() for name in ids}
    dimensions = [_json_dimension(n, cube["dimension"][n], roles.get(n)) for n in about["id"]]
    values = cube["value"]
    if isinstance(values, dict):
        cells, values = np.array(list(values), dtype=np.int64), list(values.values())
    else:
        cells = _every_cell(dimensions, len(values))
    texts = any(isinstance(value, str) for value in values)
    numbers = pa.array(map(cell_text, values)) if texts else pa.array(values, pa.float64())
    source = f"Source: {cube['source']}" if cube.get("source") else ""
    return _long_sheet([cube.get("label", ""), source], dimensions, cells, numbers, where)


def _json_dimension(name: str, about: dict[str, Any], role: str | None) -> _Dimension:
    category = about["category"]
    labels = category.get("label", {})
    index = category.get("index", list(labels))
    codes = sorted(index, key=index.__getitem__) if isinstance(index, dict) else index
    units = [_json_unit(category.get("unit", {}).get(code, {})) for code in codes]
    return _Dimension(
        about.get("label") or name,
        [str(labels.get(code, code)) for code in codes],
        role or ("indicator" if any(units) else {"geo": "region"}.get(name)),
        list(map(str, codes)),
        units,
    )


def _json_unit(unit: dict[str, Any]) -> str:
    power = unit.get("multiplier")
    return f"1e{float(power):g}" if power else str(unit.get("label") or unit.get("base") or "")


def pc_axis_sheet(file: File, encoding: str | None) -> Sheet:
    notes: list[str] = []
    text = whole_text(file, encoding or _code_page(file), notes)
    with opening(file.where, "PC-Axis"):
        said, data = _statements(text)
        names = [*said.get(("STUB", ""), []), *said.get(("HEADING", ""), [])]
        dimensions = [_px_dimension(name, said) for name in names]
        if any(keyword == "KEYS" for keyword, _ in said):
            cells, numbers = _keyed(data, dimensions, said)
        else:
            numbers = re.findall(r'[^\s",;]+', data)
            cells = _every_cell(dimensions, len(numbers))
        keywords = ("TITLE", "CONTENTS", "UNITS", "REFPERIOD")
        title = [line for keyword in keywords for line in said.get((keyword, ""), [])]
        # A dash is nil, and one to six dots are a missing number.
        numbers = ["0" if x == "-" else x if x.strip(".") else "" for x in numbers]
        sheet = _long_sheet(title, dimensions, cells, pa.array(numbers, pa.string()), file.where)
    sheet.notes, sheet.separator = notes, " "
    return sheet


def _code_page(file: File) -> str | None:
    stated = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', file.start(4096))
    try:
        return codecs.lookup(stated[1].decode()).name if stated else None
    except LookupError:
        return None


def _statements(text: str) -> tuple[dict[tuple[str, str], list[str]], str]:
    """The values of each (keyword, dimension) in the file's main language, and the data."""
    said, position = {}, 0
    while not (data := _DATA.match(text, position)):
        if not (found := _STATEMENT.match(text, position)):
            raise ValueError(f"no keyword or DATA at {text[position : position + 40].strip()!r}")
        keyword, language, subject, value = found.groups()
        if not language:
            # Quoted pieces with no comma between them are one text, broken over lines.
            items = re.findall(r'(?:"[^"]*"\s*)+|[^",\s]+', value)
            texts = ["".join(re.findall(r'"([^"]*)"', item)) or item.strip('" ') for item in items]
            said[keyword.upper(), (subject or "").strip().strip('"')] = texts
        position = found.end()
    return said, text[data.end() :].partition(";")[0]


def _px_dimension(name: str, said: dict[tuple[str, str], list[str]]) -> _Dimension:
    if ("VALUES", name) not in said:
        raise ValueError(f"it lists no VALUES for {name!r}")
    dimension = _Dimension(name, said["VALUES", name], codes=said.get(("CODES", name), []))
    if ("TIMEVAL", name) in said:
        dimension.role = "time"
    elif ("MAP", name) in said:
        dimension.role = "region"
    elif said.get(("CONTVARIABLE", "")) == [name]:
        dimension.role = "indicator"
        dimension.units = ["".join(said.get(("UNITS", label), [])) for label in dimension.labels]
    return dimension


def _keyed(
    data: str, dimensions: list[_Dimension], said: dict[tuple[str, str], list[str]]
) -> tuple[np.ndarray, list[str]]:
    """Each line of a sparse file starts with its labels. A line that is left out is all zeros."""
    sizes = [len(dimension.labels) for dimension in dimensions]
    keys = [
        {key: i for i, key in enumerate(d.codes if said["KEYS", d.name] == ["CODES"] else d.labels)}
        for d in dimensions
        if ("KEYS", d.name) in said
    ]
    if math.prod(sizes) > problems.MAX_SHEET_CELLS:
        raise SpixrError(f"has over the limit of {problems.MAX_SHEET_CELLS:,} cells")
    cube = np.full((*sizes[: len(keys)], math.prod(sizes[len(keys) :])), "0", dtype=object)
    tokens = [token.strip('"') for token in re.findall(r'"[^"]*"|[^\s",]+', data)]
    for line in np.reshape(np.array(tokens, dtype=object), (-1, len(keys) + cube.shape[-1])):
        cube[tuple(key[text] for key, text in zip(keys, line, strict=False))] = line[len(keys) :]
    return np.arange(cube.size), cube.ravel().tolist()
