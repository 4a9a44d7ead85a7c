"""Eurostat: bulk TSV, SDMX-CSV and workbooks."""

import itertools
import re

from spixr._io.read.formats.numbers import is_number
from spixr._io.read.formats.sheets import CellSheet, Sheet, SplitSheet, cell_text
from spixr._io.read.publishers.base import Clues, Facts, Publisher, meanings

_PACKED = re.compile(r"[\w,]*\\time(_period)?", re.IGNORECASE)
_DATASETS = {
    r"demo_(r_)?(pjan|d2jan)|proj_\d\dnp\b|migr_pop": "population",
    r"demo_(r_)?magec|hlth_cd_aro": "deaths",
    r"demo_(r_)?frate|proj_\d\dnaasfr": "asfr",
    r"proj_\d\dnaasmr": "mx",
    r"demo_(r_)?mlife?xp|demo_mlexpec": "ex",
}
_AGGREGATE = re.compile(
    r"(EU|EA|EEA)\d*(_\w+)?$|EFTA$|European (Union|Economic Area|Free Trade)|Euro area"
)


def _recognises(clues: Clues) -> bool:
    return bool(
        any(_PACKED.fullmatch(cell) for row in clues.sheet.head[:30] for cell in row[:8])
        or {"timeperiod", "obsvalue"} <= clues.keys
        or re.search(r"\[(demo|proj|migr|hlth)_\w+(\$\w+)?\]|Source of data Eurostat", clues.text)
    )


def _facts(clues: Clues) -> Facts:
    text = f"{clues.text}\n{clues.file_name}".lower()
    quantity = next((name for code, name in _DATASETS.items() if re.search(code, text)), None)
    if quantity is None and set(clues.below("unit")) == {"YR"}:
        quantity = "ex"
    # Other agencies publish SDMX too, and may count at mid-year.
    ours = quantity or "estat" in text or "\\time" in text
    return Facts(quantity, reference_date="start-of-year" if ours else None)


def _prepare(sheet: Sheet) -> list[Sheet]:
    for row in sheet.head[:30]:
        if row and "," in row[0] and _PACKED.fullmatch(row[0]):
            return [SplitSheet.of(sheet, row[0].count(",") + 1)]
    return _blocks(sheet) if isinstance(sheet, CellSheet) else [sheet]


def _blocks(sheet: CellSheet) -> list[Sheet]:
    """Older workbooks stack a table for each sex, each under its own settings."""
    starts = [
        i
        for i, row in enumerate(sheet.rows)
        if re.fullmatch(r"[A-Z_]{3,}", cell_text(row[0]))
        and not any(sheet.rows[i - 1])
        and not any(is_number(cell_text(cell)) for cell in row[2:])
        and sum(map(bool, row)) == 2
    ]
    if len(starts) < 2:
        return [sheet]
    title = sheet.rows[: starts[0]]
    return [
        CellSheet.of(title + sheet.rows[start:end], sheet.path, sheet.name, start + 1 - len(title))
        for start, end in itertools.pairwise([*starts, len(sheet.rows)])
    ]


def _clean(dimension: str, text: str) -> str:
    """SDMX may give a code with its label, as in "F:Females"."""
    code, colon, label = text.partition(":")
    if dimension == "unit" and code.isdecimal():  # UNIT_MULT, a power of ten
        return f"1e{code}"
    if not colon or not re.fullmatch(r"[A-Z][\w-]*|\d{4}", code):
        return text
    return label.strip() if dimension in ("region", "cause") else code


EUROSTAT = Publisher(
    "Eurostat or SDMX",
    _recognises,
    _facts,
    meanings(
        unit="unitmult",
        region="geolabels geopoliticalentityreporting",
        region_code="geo geotime geotimeperiod geocodes refarea",
        skip="""dataflow structure structureid structurename action lastupdate freq timefrequency
            obsflag obsstatus confstatus observationvalue flagandfootnotes""",
    ),
    prepare=_prepare,
    clean=_clean,
    is_aggregate=lambda name, code: bool(_AGGREGATE.match(name) or _AGGREGATE.match(str(code))),
    flags=True,
)
