"""What a column's name says of its numbers: their quantity, sex, year or age."""

import re
from dataclasses import dataclass, field
from functools import lru_cache

from spixr._io.read.layout.time_text import parse_time, ranges_behind_date
from spixr._io.read.layout.vocabulary import (
    COUNTS,
    FAMILY_OF,
    is_total,
    key,
    quantity_named,
    words,
)
from spixr._labels.age_text import AgeGroup, parse_age
from spixr._labels.sex_text import parse_sex

Facets = dict[str, str]

_ASIDES = re.compile(
    r"(per|je|in|x)[ _]?(1[0,.' ]+|thousands?|millions?)( ?(women|population|persons|people))?"
    r"|\(['’]?1?,?000s?\)|\b\d\d?(st|th)? (jan|jun|jul|dec)\w*|mid[-_ ]?year|(year|yr)s?\)",
    re.IGNORECASE,
)
_FILLERS = frozenset(
    """number no of in on at as the thousand thousands million millions ths count counts estimate
    estimates resident age aged specific sexes x n""".split()  # noqa: SIM905
)
_AGE_AT_END = re.compile(r"(.*?[^\W\d])[ _.:]*(\d{1,3}(?:[-_.]\d{1,3}|\+|_?plus)?)")


@dataclass
class Column:
    """A column of labels has a `role`, one of numbers has `facets`, and an unknown one neither."""

    index: int
    name: str
    role: str | None = None
    rank: int = 0
    facets: Facets | None = None
    sample: list[str] = field(default_factory=list)


def is_year(text: str) -> bool:
    time = None if re.fullmatch(r"\d{5}|\d\W\d{3}", text) else parse_time(text)
    return time is not None and 1500 <= time.year <= 2600


@lru_cache(maxsize=8192)
def facets_of(name: str) -> Facets | None:
    """What one header cell says of the numbers below it, or None if it is not understood.

    The facets are quantity, sex, time and age. "total" marks a total over one of the others.
    """
    if quantity := quantity_named(name):
        return {"quantity": quantity}
    age = parse_age(name)
    if is_total(name) or age == "total":
        return {"total": name}
    if is_year(name):
        return {"time": name}
    if (age and not (isinstance(age, AgeGroup) and age.lower > 200)) or ranges_behind_date(name):
        return {"age": name}
    if not re.search(r"[^\W\d]", name) or len(name) > 80:
        return None
    if parse_sex(name) and "%" not in name:
        return {"sex": name}
    facets = _compound(name)
    if facets is None and (found := _AGE_AT_END.fullmatch(name)):
        facets = _compound(found[1])
        return facets and {**facets, "age": found[2].replace(".", "-")}
    return facets


def _compound(name: str) -> Facets | None:
    """A name of several words, such as PopMale, deaths_2020 or "Death rate (per 1,000)"."""
    facets: Facets = {}
    rest = words(_ASIDES.sub(" ", name)) if len(words(name)) > 1 else _unglued(name)
    while rest:
        size, found = _leading_facet(rest)
        if found is None or (found.keys() & facets.keys()) - {"total"}:
            return None
        facets, rest = facets | found, rest[size:]
    if "%" in name and facets.get("quantity", "population") in COUNTS:
        return None
    return facets or None


def _leading_facet(rest: list[str]) -> tuple[int, Facets | None]:
    for size in (3, 2, 1):
        quantity = quantity_named("".join(rest[:size])) if size <= len(rest) else None
        if quantity in FAMILY_OF or quantity == "rate":
            return size, {"quantity": str(quantity)}
    word = rest[0]
    if word.lower() in _FILLERS:
        return 1, {}
    if is_total(word):
        return 1, {"total": word}
    if is_year(word):
        return 1, {"time": word}
    return 1, {"sex": word} if not word.isdigit() and parse_sex(word) else None


def _unglued(name: str) -> list[str]:
    """POPMALE as two words, since a change of case took the boundary away."""
    for cut in range(2, len(name)):
        if quantity_named(name[:cut]) in FAMILY_OF and parse_sex(name[cut:]):
            return [name[:cut], name[cut:]]
    return [name]


def merged_facets(parts: list[str]) -> Facets | None:
    """The facets of a name that runs over several header rows."""
    merged: Facets = {}
    for part in parts:
        found = facets_of(part)
        if found is None:
            return None
        vague = found.get("quantity") == "value" and "quantity" in merged
        merged |= {} if vague else found
    return merged or None


def given_facets(meaning: str, name: str) -> Facets:
    """The facets of a column that the user has explained. Its name may still give the sex."""
    quantity, _, detail = meaning.partition(":")
    own = {facet: text for facet, text in (facets_of(name) or {}).items() if facet != "age"}
    extra = {"sex" if parse_sex(detail) else "cause": detail} if detail else {}
    return {**own, **extra, "quantity": quantity, "given": name}


def settle_values(columns: list[Column]) -> None:
    """Read each column of numbers in the light of the others."""
    roles = {column.role for column in columns}
    values = [(column, column.facets) for column in columns if column.facets is not None]
    if sum("age" in facets for _, facets in values) >= 2 and "age" not in roles:
        _keep_ages(values)
    by_sex = [facets for _, facets in values if "sex" in facets]
    for column, facets in values:
        if by_sex and "quantity" not in by_sex[0] and key(column.name) in ("persons", "people"):
            facets.pop("quantity")
        kin = [other for other in by_sex if other.get("quantity") == facets.get("quantity")]
        if kin and "sex" not in facets:
            facets["sex"] = "total"
        if roles & facets.keys() and not ("given" in facets or "total" in facets):
            column.facets = None
    _tell_counts_from_life_table(columns)
    _tell_survivors_from_years([c for c in columns if c.facets])
    _drop_vague([c for c in columns if c.facets])


def _keep_ages(values: list[tuple[Column, Facets]]) -> None:
    """With ages across, a date among them was an age, and a column without one is a total."""
    for column, facets in values:
        if "age" not in facets and ranges_behind_date(facets.get("time", "")):
            facets["age"] = facets.pop("time")
        if "age" not in facets:
            column.facets, column.role = None, "skip" if "total" in facets else None


def _tell_counts_from_life_table(columns: list[Column]) -> None:
    """Textbooks write Dx for deaths, and Nx or Ex for exposure. A life table has more columns."""
    held = {column.facets.get("quantity") for column in columns if column.facets}
    plain = [
        column for column in columns if "given" not in (column.facets or {}) and not column.role
    ]
    deaths = [column for column in plain if key(column.name) in ("dx", "ndx")]
    people = [column for column in plain if key(column.name) in ("nx", "nnx", "ex", "nex")]
    if (
        len(deaths) == len(people) == 1
        and held <= {"dx", "ex", "mx", "value"}
        and "D" in deaths[0].name
    ):
        deaths[0].facets, people[0].facets = {"quantity": "deaths"}, {"quantity": "exposure"}


def _tell_survivors_from_years(values: list[Column]) -> None:
    """Where a change of case has made lx and Lx alike, the first is lx, as in every life table."""
    seen: dict[tuple[str, ...], Facets] = {}
    for facets in (column.facets or {} for column in values):
        if facets.get("quantity") in ("lx", "Lx") and "given" not in facets:
            same = (facets["quantity"], *(facets.get(f, "") for f in ("sex", "time", "age")))
            if (first := seen.setdefault(same, facets)) is not facets:
                first["quantity"], facets["quantity"] = "lx", "Lx"


def _drop_vague(values: list[Column]) -> None:
    """Beside named quantities, "n" or "rate" is something else. So is a total across years."""
    facets = [column.facets or {} for column in values]
    named = any(f.get("quantity") in FAMILY_OF for f in facets)
    spread = any(f.keys() & {"sex", "time", "age"} for f in facets)
    for column, own in zip(values, facets, strict=True):
        vague = own.get("quantity", "value") in ("value", "rate") and "given" not in own
        placed = own.keys() & {"sex", "time", "age"}
        only_n = key(column.name) == "n" and len(values) > 1
        undated = "time" not in own and "total" in own and any("time" in f for f in facets)
        if undated or only_n or (vague and (named or spread) and not placed):
            column.facets = None
