"""The readers' options, checked once."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from spixr._errors import SpixrError, check_choice, check_number
from spixr._io.read.layout.vocabulary import (
    COUNTS,
    FAMILY_OF,
    LABEL_ROLES,
    RATES,
    REFERENCE_DATES,
    key,
    quantity_named,
)
from spixr._labels.sex_text import SEXES, parse_sex

Scale = float | Mapping[str, float] | None
Columns = Mapping[str, str] | Sequence[str] | None
Labels = str | int | Iterable[str | int] | None

_MEANINGS = (*LABEL_ROLES, *(q for q in FAMILY_OF if q != "year_end"), "dimension", "skip")


@dataclass
class Options:
    """`scale` is by quantity, `columns` by name, and `positions` stands in for a header."""

    scale: dict[str, float] = field(default_factory=dict)
    columns: dict[str, str] = field(default_factory=dict)
    positions: tuple[str, ...] = ()
    sex: tuple[str, ...] = ()
    region: tuple[str, ...] = ()
    variant: str | None = None
    sheet: tuple[str, ...] = ()
    reference_date: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    ageless: bool = False
    columns_found: set[str] = field(default_factory=set)

    def meaning_of(self, name: str) -> str | None:
        """What the user said a column means. Case only matters where it tells lx from Lx."""
        alike = (given for given in self.columns if key(given) == key(name) != "lx")
        given = name if name in self.columns else next(alike, None)
        if given is None:
            return None
        self.columns_found.add(given)
        return self.columns[given]


def checked_options(
    *,
    scale: Scale = None,
    columns: Columns = None,
    sex: Labels = None,
    region: Labels = None,
    variant: str | None = None,
    sheet: Labels = None,
    reference_date: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Options:
    check_choice("reference_date", reference_date, (*REFERENCE_DATES, None))
    check_choice("decimal", decimal, (".", ",", None))
    if isinstance(columns, str) or not isinstance(columns, Iterable | None):
        raise SpixrError(
            f"columns={columns!r} is not valid; give a mapping such as {{'Alter': 'age'}}, "
            "or a list with the meaning of every column"
        )
    named = columns if isinstance(columns, Mapping) else {}
    listed = () if columns is None or isinstance(columns, Mapping) else columns
    return Options(
        scale=_scales(scale),
        columns={str(name): _meaning(meaning) for name, meaning in named.items()},
        positions=tuple(map(_meaning, listed)),
        sex=tuple(dict.fromkeys(map(_sex, _texts(sex)))),
        region=_texts(region),
        variant=None if variant is None else str(variant),
        sheet=_texts(sheet),
        reference_date=reference_date,
        decimal=decimal,
        encoding=checked_encoding(encoding),
    )


def checked_encoding(encoding: str | None) -> str | None:
    try:
        "a".encode(encoding or "utf-8")
    except (LookupError, TypeError):
        raise SpixrError(f"encoding={encoding!r} is not known; give one such as 'cp1251'") from None
    return encoding


def _texts(labels: Any) -> tuple[str, ...]:
    labels = getattr(labels, "values", labels) if hasattr(labels, "dims") else labels
    labels = labels.tolist() if hasattr(labels, "tolist") else labels
    if labels is None:
        return ()
    several = isinstance(labels, Iterable) and not isinstance(labels, str)
    return tuple(dict.fromkeys(map(str, labels if several else [labels])))


def _sex(label: str) -> str:
    sex = parse_sex(label)
    check_choice("sex", sex or label, SEXES)
    return str(sex)


def _meaning(text: object) -> str:
    """A meaning, with an optional sex or cause after a colon, as in "deaths:Neoplasms"."""
    name, colon, detail = (part.strip() for part in str(text or "skip").partition(":"))
    name = name if name in _MEANINGS else {"year": "time"}.get(name) or quantity_named(name) or name
    check_choice("columns", name, _MEANINGS)
    if colon and not (parse_sex(detail) or (detail and name in ("deaths", "mx"))):
        raise SpixrError(
            f"columns: {text!r} is not valid; after the colon give a sex, "
            "or for deaths or mx a cause"
        )
    return name + colon + detail


def _scales(scale: Scale) -> dict[str, float]:
    """One number is for counts if it is 1 or more, and for rates if it is less."""
    if scale is None:
        return {}
    if not isinstance(scale, Mapping):
        check_number("scale", scale, 0, ends=False)
        return dict.fromkeys(COUNTS if scale >= 1 else RATES, float(scale))
    for quantity, factor in scale.items():
        check_choice("scale", quantity, [q for q in (*COUNTS, *RATES) if q != "year_end"])
        check_number(f"scale[{quantity!r}]", factor, 0, ends=False)
    return {quantity: float(factor) for quantity, factor in scale.items()}
