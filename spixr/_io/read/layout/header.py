"""Finding the header among titles and notes, and giving each column its meaning."""

from dataclasses import dataclass

from spixr._errors import SpixrError, listing
from spixr._io.read.formats.numbers import MISSING, is_number
from spixr._io.read.formats.sheets import Sheet
from spixr._io.read.layout.columns import (
    Column,
    facets_of,
    given_facets,
    is_year,
    merged_facets,
    settle_values,
)
from spixr._io.read.layout.time_text import ranges_behind_date
from spixr._io.read.layout.vocabulary import EXTRA_DIMENSIONS, FAMILY_OF, key, label_role
from spixr._io.read.options import Options
from spixr._io.read.problems import UnknownLayoutError, option
from spixr._io.read.publishers.base import Publisher
from spixr._labels.age_text import AgeGroup, parse_age
from spixr._labels.sex_text import parse_sex


@dataclass
class Header:
    """The title is `head[:top]` and the data starts at `head[start]`."""

    top: int
    start: int
    columns: list[Column]


@dataclass
class HeaderFinder:
    """Looks for the first row that makes sense as a header. `ageless` tables need no age."""

    sheet: Sheet
    options: Options
    publisher: Publisher
    ageless: bool = False

    def find(self) -> Header:
        if self.options.positions:
            return self._by_position()
        head, tried = self.sheet.head, []
        for top, row in enumerate(head):
            if any(row[1:]) and self._names_something(row) and not self.setting_in(top):
                start = top + 1
                while start < min(len(head), top + 5) and self._continues(head[top:start], start):
                    start += 1
                header = Header(top, start, self._columns(head[top:start], head[start:]))
                if self._is_complete(header.columns):
                    return header
                tried.append(header)
        raise self._complaint(tried)

    def setting_in(self, index: int) -> tuple[str, str] | None:
        """The role and value of a line such as "SEX, Females" above a wider table."""
        row = self.sheet.head[index]
        cells = [cell for cell in row if cell]
        role = self._role(row[0]) if len(cells) == 2 and not self._role(cells[1]) else None
        below = [row for row in self.sheet.head[index + 1 : index + 8] if any(row)]
        if not role or not any(sum(map(bool, row)) > 2 for row in below):
            return None
        is_header = any(map(is_number, below[0][1:])) and not self._role(below[0][0])
        return None if is_header else (role[0], cells[1])

    def _role(self, name: str) -> tuple[str, int] | None:
        roles = self.publisher.roles
        if name and (own := roles.get(name) or roles.get(key(name))):
            return own, -1
        return ("dimension", 0) if key(name) in EXTRA_DIMENSIONS else label_role(name)

    def _names_something(self, row: list[str]) -> bool:
        if any(self._role(cell) or self.options.meaning_of(cell) for cell in row if cell):
            return True
        names = [cell for cell in row[1:] if cell]
        if not row[0]:
            return any(map(facets_of, names))
        wordy = [name for name in names if not is_number(name) or is_year(name)]
        if parse_age(row[0]):
            return all(map(is_age, names)) and not any(map(is_number, names[-1:]))
        return len(wordy) == len(names) and any(map(facets_of, names))

    def _continues(self, above: list[list[str]], index: int) -> bool:
        """Whether this row is one more row of the header."""
        row = self.sheet.head[index]
        labels = [0, *(i for i, cell in enumerate(above[-1]) if cell and label_role(cell))]
        if not any(row) or (row[0] and not self._role(row[0])):
            return False
        if any(is_number(row[i]) for i in labels if i < len(row)):
            return False
        cells = [cell for cell in row if cell]
        numbers = [cell for cell in cells if is_number(cell) and not is_year(cell)]
        if numbers and numbers[:3] not in (["0", "1", "2"], ["0", "1", "5"], ["0", "5", "10"]):
            return False
        if any(cell.lower() in MISSING for cell in cells if cell != "x"):
            return False
        return any(self._role(cell) or facets_of(cell) for cell in cells)

    def _columns(self, rows: list[list[str]], below: list[list[str]]) -> list[Column]:
        data = [row for row in below if any(map(is_number, row[1:]))] or below
        columns = []
        for index, parts in enumerate(_stacked(rows)):
            column = self._column(index, parts)
            column.sample = [row[index] for row in data if index < len(row) and row[index]]
            columns.append(column)
        if sum("age" in (column.facets or {}) for column in columns) > 2:
            for column in (c for c in columns if key(c.name) == "x"):
                column.role = "skip"  # R's name for row numbers
        for column in reversed(columns):
            if column.role is None and column.facets is None:
                column.role = _role_from_content(column, columns)
        settle_values(columns)
        return columns

    def _column(self, index: int, parts: list[str]) -> Column:
        name = " ".join(dict.fromkeys(parts))
        meanings = (self.options.meaning_of(text) for text in (name, *parts) if text)
        if meaning := next(filter(None, meanings), None):
            return _explained(index, name, meaning)
        roles = [role for part in parts if (role := self._role(part))]
        facets = merged_facets([part for part in parts if not self._role(part)])
        if facets or not roles:
            return Column(index, name, facets=facets)
        if roles[-1][0] in FAMILY_OF or roles[-1][0] == "value":
            return Column(index, name, facets={"quantity": roles[-1][0]})
        return Column(index, name, *roles[-1]) if self._role(parts[-1]) else Column(index, name)

    def _is_complete(self, columns: list[Column]) -> bool:
        values = [column for column in columns if column.facets]
        cells = (cell for column in values for cell in column.sample)
        if not any(is_number(cell) or cell.lower().split()[0] in MISSING for cell in cells):
            return False
        ages = [column for column in columns if column.role == "age"]
        if ages:
            return any(
                is_age(self.publisher.clean("age", cell))
                for column in ages
                for cell in column.sample
            )
        return self.ageless or sum("age" in (column.facets or {}) for column in values) >= 2

    def _by_position(self) -> Header:
        meanings, head = self.options.positions, self.sheet.head
        columns = [_explained(i, f"column {i + 1}", meaning) for i, meaning in enumerate(meanings)]
        age = next((column.index for column in columns if column.role == "age"), None)
        if age is None or not any(column.facets for column in columns):
            raise SpixrError(f"columns={list(meanings)} must name 'age' and at least one quantity")
        for start, row in enumerate(head):
            if len(row) > age and is_age(row[age]) and sum(map(bool, row)) > 1:
                if len(row) < len(meanings) or any(row[len(meanings) :]):
                    raise UnknownLayoutError(
                        f"{self.sheet.where}: has {len(row)} columns, but columns= lists "
                        f"{len(meanings)}; put 'skip' for any that you do not need"
                    )
                for column in columns:
                    column.sample = [
                        r[column.index] for r in head[start:] if len(r) >= len(meanings)
                    ]
                return Header(start, start, columns)
        raise UnknownLayoutError(f"{self.sheet.where}: column {age + 1} holds no ages")

    def _complaint(self, tried: list[Header]) -> UnknownLayoutError:
        where = self.sheet.where
        if not tried:
            return UnknownLayoutError(
                f"{where}: the layout is not known: no row names an age column or has ages across. "
                f"Name the columns in order, as in {option('columns', ['age', 'population'])}"
            )
        columns = max(tried, key=lambda h: sum(bool(c.role or c.facets) for c in h.columns)).columns
        names = listing((repr(column.name) for column in columns if column.name), 12)
        unknown = [c.name for c in columns if c.name and not c.role and not c.facets] or ["name"]
        ages = [column for column in columns if column.role == "age"]
        if not any(column.sample for column in columns):
            return UnknownLayoutError(f"{where}: has the columns {names} but no rows")
        if ages and ages[0].sample and not any(map(is_age, ages[0].sample)):
            return UnknownLayoutError(
                f"{where}: age label {ages[0].sample[0]!r} is not "
                "understood; write it as 0, 1-4 or 85+"
            )
        lacking = "numbers of population, mortality or fertility" if ages else "the age"
        example = {unknown[-1]: "population"} if ages else {unknown[0]: "age"}
        return UnknownLayoutError(
            f"{where}: the layout is not known: none of the columns {names} holds {lacking}. "
            f"Say which does, as in {option('columns', example)}"
        )


def is_age(cell: str) -> bool:
    return bool(parse_age(cell) or ranges_behind_date(cell))


def _explained(index: int, name: str, meaning: str) -> Column:
    if meaning.partition(":")[0] in FAMILY_OF:
        return Column(index, name, facets=given_facets(meaning, name))
    return Column(index, name, meaning, -2)


def _stacked(rows: list[list[str]]) -> list[list[str]]:
    """Each column's header cells. A merged cell reaches right, over the columns named below it."""
    width = max(map(len, rows))
    rows = [row + [""] * (width - len(row)) for row in rows]
    stacks: list[list[str]] = [[] for _ in range(width)]
    for row in reversed(rows):
        reaching = ""
        for stack, cell in zip(stacks, row, strict=True):
            reaching = cell or reaching
            if cell or (stack and reaching and not label_role(reaching)):
                stack.insert(0, reaching)
    return stacks


def _role_from_content(column: Column, columns: list[Column]) -> str | None:
    """The role of a column with no name, or with a strange one above unmistakable labels."""
    taken = {c.role for c in columns} | {facet for c in columns for facet in c.facets or ()}
    cells = set(column.sample)
    if not cells:
        return None
    unnamed = not column.name or column.name.startswith("Unnamed")
    if "sex" not in taken and all(parse_sex(cell) and len(cell) > 3 for cell in cells):
        return "sex" if {parse_sex(cell) for cell in cells} != {"total"} else None
    if unnamed and all(map(is_year, cells)):
        return None if "time" in taken else "time"
    ages = [age for age in map(parse_age, cells) if isinstance(age, AgeGroup)]
    if "age" not in taken and len(ages) > 0.6 * len(cells):
        ranges = any(age.last is not None for age in ages)
        # 1, 2, 3... under no name are row numbers.
        if (ranges and len(ages) > 2) or (unnamed and min(age.lower for age in ages) != 1):
            return "age"
    is_text = not any(map(is_number, cells)) and max(map(len, cells)) > 3
    leading = not any(c.facets for c in columns[: column.index])
    return "region" if unnamed and is_text and leading and "region" not in taken else None
