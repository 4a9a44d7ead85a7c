"""What a publisher's description is made of."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from spixr._io.read.formats.sheets import Sheet
from spixr._io.read.layout.vocabulary import key


@dataclass
class Clues:
    """What a layout is recognised by: the file's name and the first rows."""

    sheet: Sheet

    @cached_property
    def file_name(self) -> str:
        return Path(self.sheet.path).name

    @cached_property
    def lines(self) -> list[str]:
        return [" ".join(filter(None, row[:12])) for row in self.sheet.head[:30]]

    @cached_property
    def text(self) -> str:
        return "\n".join(self.lines)

    @cached_property
    def keys(self) -> set[str]:
        cells = {cell for row in self.sheet.head[:30] for cell in row[:40] if cell[:1].isalpha()}
        return set(map(key, cells))

    def below(self, name: str) -> list[str]:
        """The first cells under the column whose name has this key."""
        head = self.sheet.head
        for top, row in enumerate(head[:30]):
            if name in (keys := list(map(key, row[:40]))):
                index = keys.index(name)
                return [row[index] for row in head[top + 1 :] if len(row) > index]
        return []


@dataclass
class Facts:
    """What a publisher knows of a table that its cells do not say.

    `labels` gives the sex, region, time or variant of every row, and `scale` the worth of one
    unit by quantity. Of a region's tables that have a `rank`, only the lowest are read, and one
    that `needs` another quantity of its rank comes last without it. `refusal` is why the table
    is not read at all, and `unit_doubt` why its counts must be whole unless `scale=` is given.
    Years after `last_estimate` are projected, and periods begin at `period_start`.
    """

    quantity: str | None = None
    labels: dict[str, str] = field(default_factory=dict)
    scale: dict[str, float] = field(default_factory=dict)
    reference_date: str | None = None
    period_start: str | None = None
    last_estimate: int | None = None
    age_units: str = ""
    rank: tuple[int, ...] | None = None
    needs: str | None = None
    renames: dict[str, str] = field(default_factory=dict)
    refusal: str | None = None
    unit_doubt: str | None = None
    notes: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Publisher:
    """One layout. `roles` gives the meaning of its own column names, or of their keys."""

    name: str
    recognises: Callable[[Clues], object]
    facts: Callable[[Clues], Facts] = lambda _: Facts()
    roles: Mapping[str, str] = field(default_factory=dict)
    prepare: Callable[[Sheet], list[Sheet]] = lambda sheet: [sheet]
    # Takes a dimension and a label; gives the label to parse.
    clean: Callable[[str, str], str] = lambda _, text: text
    # Takes a region's name and code.
    is_aggregate: Callable[[str, int | str | None], bool] | None = None
    flags: bool = False
    dash_is_zero: bool = False
    blank_is_total: bool = False
    inclusive_periods: bool | None = None
    other_columns: str | None = None
    preference: str = ""


def meanings(**names: str) -> dict[str, str]:
    """A `roles` mapping from each meaning's space-separated keys."""
    return {name: meaning for meaning, keys in names.items() for name in keys.split()}
