"""Eurostat: labels packed into one column, and tables stacked in one sheet."""

import itertools
import re

from spixr._io.read.formats.numbers import is_number
from spixr._io.read.formats.sheets import CellSheet, Sheet, SplitSheet, cell_text

_PACKED = re.compile(r"[\w,]*\\time(_period)?", re.IGNORECASE)


def prepare(sheet: Sheet) -> list[Sheet]:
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
