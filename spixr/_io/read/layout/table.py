"""A sheet whose layout is understood, before its rows are read."""

import re
from dataclasses import dataclass, field, replace

from spixr._errors import SpixrError
from spixr._io.read.formats.numbers import is_number
from spixr._io.read.formats.sheets import Sheet
from spixr._io.read.layout.columns import Column, is_year
from spixr._io.read.layout.header import Header, HeaderFinder
from spixr._io.read.layout.vocabulary import AGELESS, FAMILY_OF, quantity_in, sex_in
from spixr._io.read.options import Options
from spixr._io.read.problems import Loss, OtherDataError, option
from spixr._io.read.publishers import PLAIN, publisher_of
from spixr._io.read.publishers.base import Clues, Facts, Publisher
from spixr._labels.sex_text import parse_sex


@dataclass(eq=False)
class Table:
    """`labels` are by role or extra dimension. `others` hold text, `unused` hold numbers.

    `asides` are the texts in rows that were skipped, such as footnotes.
    """

    sheet: Sheet
    publisher: Publisher
    facts: Facts
    start: int
    title: str
    values: list[Column]
    labels: dict[str, Column] = field(default_factory=dict)
    extra_dimensions: list[str] = field(default_factory=list)
    others: list[Column] = field(default_factory=list)
    unused: list[Column] = field(default_factory=list)
    asides: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    @property
    def where(self) -> str:
        return self.sheet.where

    @property
    def quantities(self) -> set[str]:
        """What the columns hold. Numbers that do not say are "value" or "rate"."""
        return {(column.facets or {})["quantity"] for column in self.values}

    @property
    def is_vague(self) -> bool:
        return "indicator" not in self.labels and not self.quantities & FAMILY_OF.keys()

    def may_hold(self, family: str) -> bool:
        return "indicator" in self.labels or family in map(FAMILY_OF.get, self.quantities)

    def name_values(self, quantity: str) -> None:
        for facets in (column.facets or {} for column in self.values):
            if facets["quantity"] not in FAMILY_OF:
                facets["quantity"], _, sex = quantity.partition(":")
                facets |= {"sex": sex} if parse_sex(sex) else {}

    def note(self, text: str) -> None:
        self.notes.append(type(text)(f"{self.where}: {text}"))


def understand(sheet: Sheet, options: Options) -> list[Table]:
    """The tables in a sheet: nearly always one."""
    clues = Clues(sheet)
    publisher = PLAIN if options.positions else publisher_of(clues)
    parts = publisher.prepare(sheet)
    return [_table(clues if part is sheet else Clues(part), publisher, options) for part in parts]


def _table(clues: Clues, publisher: Publisher, options: Options) -> Table:
    sheet, facts = clues.sheet, publisher.facts(clues)
    if facts.refusal:
        raise OtherDataError(f"{sheet.where}: {facts.refusal}")
    finder = HeaderFinder(sheet, options, publisher, facts.quantity in AGELESS or options.ageless)
    header = finder.find()
    title = "\n".join(" ".join(filter(None, row)) for row in sheet.head[: header.top] if any(row))
    settings = dict(filter(None, map(finder.setting_in, range(header.top))))
    facts = replace(facts, labels=_constant_labels(clues, title, settings) | facts.labels)
    table = Table(sheet, publisher, facts, header.start, title, _value_columns(header, facts))
    _sort_labels(table, header)
    _name_values(table, clues, options, settings.get("indicator", ""))
    _check_distinct(table)
    _check_none_missed(table)
    for note in facts.notes:
        table.note(note)
    return table


def _constant_labels(clues: Clues, title: str, settings: dict[str, str]) -> dict[str, str]:
    """Labels of the whole table: from its settings, its sheet's name, its title or its file's."""
    name, labels = clues.sheet.name, {}
    named_sex = parse_sex(name) if len(name) > 1 else None
    if sex := named_sex or sex_in(name) or sex_in(title) or sex_in(clues.file_name):
        labels["sex"] = sex
    if is_year(name):
        labels["time"] = name
    if region := settings.get("region") or settings.get("region_code"):
        labels["region"] = region
    checks = {"sex": parse_sex, "time": is_year, "variant": bool}
    return labels | {r: text for r, text in settings.items() if r in checks and checks[r](text)}


def _value_columns(header: Header, facts: Facts) -> list[Column]:
    values = []
    for column in header.columns:
        if column.facets is not None:
            quantity = column.facets.get("quantity", "value")
            if "given" not in column.facets:
                quantity = facts.renames.get(quantity, quantity)
            column.facets["quantity"] = quantity
            values.append(column)
    return values


def _sort_labels(table: Table, header: Header) -> None:
    """Give each role to its best column, and set the rest aside."""
    rest = [column for column in header.columns if column.facets is None and column.role != "skip"]
    first_value = min(column.index for column in table.values)
    for column in sorted(rest, key=lambda column: (not column.sample, column.rank)):
        role = column.role or table.publisher.other_columns
        if role == "dimension" and column.name and (column.role or column.index < first_value):
            table.labels[column.name] = column
            table.extra_dimensions.append(column.name)
        elif column.role and column.role not in table.labels:
            table.labels[column.role] = column
        elif role != "skip" and column.sample and column.role in (None, "region", "indicator"):
            is_numeric = 2 * sum(map(is_number, column.sample)) > len(column.sample)
            (table.unused if is_numeric or column.role else table.others).append(column)


def _name_values(table: Table, clues: Clues, options: Options, setting: str) -> None:
    """Numbers with no name are what the user, the publisher, the title or the file says."""
    if table.quantities & FAMILY_OF.keys():
        if "value" in table.quantities and (quantity := options.meaning_of("value")):
            table.name_values(quantity)
        if "indicator" in table.labels:
            table.others.append(table.labels.pop("indicator"))
        return
    if "indicator" in table.labels:
        return
    lines = sorted(table.title.splitlines(), key=lambda line: not line.startswith("File "))
    hints = [setting, *lines, table.sheet.name, clues.file_name.partition(".")[0]]
    found = next(filter(None, map(quantity_in, hints)), None)
    if "rate" in table.quantities:
        found = {"deaths": "mx", "mx": "mx", "asfr": "asfr"}.get(str(found))
    if quantity := options.meaning_of("value") or table.facts.quantity or found:
        table.name_values(quantity)


def _check_distinct(table: Table) -> None:
    seen: dict[tuple[str | None, ...], Column] = {}
    for column in table.values:
        facets = column.facets or {}
        meaning = (
            *map(facets.get, ("quantity", "time", "age", "cause")),
            parse_sex(facets.get("sex")),
        )
        first = seen.setdefault(meaning, column)
        if first is not column and first.sample != column.sample:
            raise SpixrError(
                f"{table.where}: columns {first.index + 1} ({first.name!r}) and {column.index + 1} "
                f"({column.name!r}) seem to hold the same thing; say what one of them is, or "
                f"leave it out with {option('columns', {column.name: 'skip'})}"
            )


def _check_none_missed(table: Table) -> None:
    """With ages across, a column of numbers that is not understood may be the first or last age."""
    if "age" in table.labels:
        return
    indices = [column.index for column in table.values]
    for column in (c for c in table.unused if not c.role and c.index >= min(indices) - 1):
        if column.index <= max(indices) + 1 and re.search(r"\d", column.name):
            raise SpixrError(
                f"{table.where}: the column {column.name!r} is not "
                "understood as an age; write it as "
                f"0, 1-4 or 85+, or leave it out with {option('columns', {column.name: 'skip'})}"
            )
        table.note(Loss(f"the numbers under {column.name or 'no name'!r} were left out"))
