"""What columns are said to mean, by a user's `columns=` or by a publisher's rules."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import NamedTuple

from spixr._errors import SpixrError, check_choice
from spixr._io.read.layout.vocabulary import FAMILY_OF, LABEL_ROLES, key, quantity_named
from spixr._labels.sex_text import parse_sex

_NUMBERS = (*(quantity for quantity in FAMILY_OF if quantity != "year_end"), "value")
_NAMES = (*LABEL_ROLES, *_NUMBERS, "dimension", "skip")
_FIELD = re.compile(r"\{(\w+)\}")
# What tells where one capture ends and the next begins, as in "{sex}{age}".
_SHAPES = {"time": r"\d{4}(?:\D\d{4})?", "sex": r"\D+?", "age": r"[<>\d].*?"}


class Meaning(NamedTuple):
    """A role, a quantity or "skip". The numbers of a quantity can have `labels`."""

    name: str
    labels: Mapping[str, str] = {}

    @property
    def is_numbers(self) -> bool:
        return self.name in _NUMBERS


def dimension_named(name: str) -> str:
    return {"year": "time", "indicator": "quantity"}.get(name, name)


def parse_meaning(text: object) -> Meaning:
    """As in "age", "deaths:Neoplasms" or "population:female:age=0-4:time=2020"."""
    name, *details = (part.strip() for part in re.split(r":(?! )", str(text or "skip")))
    if ":" in name:  # a space after the first colon; later ones belong to a label
        name, first = (part.strip() for part in name.split(":", 1))
        details = [first, *details]
    name = name if name in _NAMES else {"year": "time"}.get(name) or quantity_named(name) or name
    check_choice("columns", name, _NAMES)
    labels: dict[str, str] = {}
    for detail in details:
        stated = re.fullmatch(r"(\w+) ?= ?(.+)", detail)
        bare = "sex" if parse_sex(detail) else "cause" if name in ("deaths", "mx") else None
        if not (stated or (bare and detail)) or name not in _NUMBERS:
            raise SpixrError(
                f"columns: {text!r} is not valid; after a quantity and a colon give a sex, a label "
                "such as age=0-4, or for deaths or mx a cause"
            )
        labels |= {dimension_named(stated[1]): stated[2]} if stated else {str(bare): detail}
    return Meaning(name, labels)


@lru_cache(maxsize=256)
def _regex(pattern: str, shaped: bool) -> re.Pattern[str]:
    parts = _FIELD.split(pattern)
    if len(set(parts[1::2])) < len(parts[1::2]) or not all(map(str.isidentifier, parts[1::2])):
        raise SpixrError(f"columns: {pattern!r} is not valid; capture each dimension once, by name")
    parts[::2] = map(re.escape, parts[::2])
    shapes = _SHAPES if shaped else {}
    parts[1::2] = (f"(?P<{name}>{shapes.get(name, '.+?')})" for name in parts[1::2])
    return re.compile("".join(parts), re.IGNORECASE)


class Meanings:
    """By a column's name, or by a pattern such as "POP{time}". `found` are those that were used."""

    def __init__(self, given: Mapping[str, object]) -> None:
        self.given = {name: parse_meaning(text) for name, text in given.items()}
        self.found: set[str] = set()
        self._patterns = [name for name in self.given if _FIELD.search(name)]
        # Case only matters where it tells lx from Lx, or D(x) from d(x).
        loose = (n for n in self.given if n not in self._patterns and not re.match(r"\w\(x\)", n))
        self._by_key = {key(name): name for name in loose if key(name) not in ("lx", "")}

    def named(self, name: str) -> Meaning | None:
        given = name if name in self.given else self._by_key.get(key(name))
        if given is None:
            return None
        self.found.add(given)
        return self.given[given]

    def rank(self, name: str) -> int:
        """Of two columns with one role, the one that is listed first has the lower rank."""
        return list(self.given).index(name if name in self.given else self._by_key[key(name)])

    def matched(self, name: str, *, any_shape: bool = False) -> Meaning | None:
        for shaped in (True, False)[: 1 + any_shape]:
            for pattern in self._patterns:
                if found := _regex(pattern, shaped).fullmatch(name):
                    self.found.add(pattern)
                    captured = {dimension_named(d): t.strip() for d, t in found.groupdict().items()}
                    meaning = self.given[pattern]
                    return meaning._replace(labels={**meaning.labels, **captured})
        return None
