"""Telling which region a name, an abbreviation or a number stands for."""

import csv
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, listing

_IDENTIFIERS = ("iso3", "region_code")
# Numbers are the UN's if this share of the countries known by name bear them out.
_BORNE_OUT = 0.9


def find_regions(x: xr.DataArray | xr.Dataset, labels: Any, dim: Any = "region") -> np.ndarray:
    """The position of each label along `dim`, by name or else by code; -1 where it is absent."""
    places: dict[object, list[int]] = {}
    for name in (*_IDENTIFIERS, dim):
        places |= _places(_along(x, name, dim))
    return _only(places, labels, x, dim)


def _along(x: xr.DataArray | xr.Dataset, name: Any, dim: Any = "region") -> list[Any]:
    variable = x.coords.variables.get(name)
    return [] if variable is None or variable.dims != (dim,) else list(variable.values.tolist())


def _places(labels: Sequence[Any]) -> dict[object, list[int]]:
    places: dict[object, list[int]] = {}
    for place, label in enumerate(labels):
        if label is not None:
            places.setdefault(label, []).append(place)
    return places


def _only(places: dict[object, list[int]], labels: Any, x: Any, dim: Any = "region") -> np.ndarray:
    found = [places.get(label, [-1]) for label in labels]
    for label, shared in zip(labels, found, strict=True):
        if len(shared) > 1:
            others = (_along(x, name, dim) for name in (*_IDENTIFIERS, dim))
            apart = next((o for o in others if o and len({o[i] for i in shared}) > 1), None)
            fix = f"say which, as {' or '.join(repr(apart[i]) for i in shared)}" if apart else None
            raise SpixrError(
                f"{label!r} is ambiguous: {len(shared)} of {dim!r} share that label; "
                f"{fix or 'give each a label of its own'}"
            )
    return np.array([shared[0] for shared in found], dtype=np.intp)


def plain(text: object) -> str:
    """A name without its case, accents, spaces and stops."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKD", str(text)).casefold()))


@cache
def _countries() -> tuple[dict[str, int], dict[int, str]]:
    """The UN's code for each name and three-letter code, and each code's two letters."""
    with Path(__file__).with_name("countries.csv").open(encoding="utf-8") as file:
        rows = list(csv.reader(file))
    codes = {plain(name): int(row[0]) for row in rows for name in row[2:]}
    return codes, {int(row[0]): plain(row[1]) for row in rows}


def is_country(code: int) -> bool:
    return code in _countries()[1]


@dataclass(frozen=True)
class Regions:
    """Some regions, each with a number or None, and its names with the most telling first."""

    numbers: Sequence[Any]
    names: Sequence[Sequence[str]]

    @classmethod
    def along(cls, x: xr.DataArray | xr.Dataset) -> "Regions":
        """Those of the dimension `region`, with what spixr or regionmask says of them."""
        keys = ("names", "region_name", "region", "iso3", "abbrevs", "region_code")
        rows = list(zip(*filter(None, (_along(x, key) for key in keys)), strict=True))
        numbers = [[None, *(v for v in row if not isinstance(v, str))][-1] for row in rows]
        return cls.named(numbers, rows)

    @classmethod
    def named(cls, numbers: Sequence[Any], names: Sequence[Sequence[Any]]) -> "Regions":
        """Region 7 is `r7` and `Region7` in regionmask if it was given no name."""
        return cls(
            numbers,
            [
                [t for t in row if isinstance(t, str) and t not in ("", f"r{n}", f"Region{n}")]
                for n, row in zip(numbers, names, strict=True)
            ],
        )

    def countries(self) -> np.ndarray:
        """Each one's code at the UN, or -1. A number counts only where the names bear it out."""
        codes, letters = _countries()
        found = []
        for number, names in zip(self.numbers, self.names, strict=True):
            keys = [plain(name) for name in names]
            # Two letters alone prove nothing: IS is Iceland to the ISO and Israel to Natural Earth.
            confirmed = [number] if letters.get(number) in keys else []
            found.append([*confirmed, *(codes[key] for key in keys if key in codes), -1][0])
        agreed = [code == n for code, n in zip(found, self.numbers, strict=True) if code >= 0]
        if np.mean(agreed or [not any(self.names)]) >= _BORNE_OUT:
            found = [n if n and n > 0 else c for c, n in zip(found, self.numbers, strict=True)]
        return np.array(found, dtype=np.int64)

    def positions(self, x: xr.DataArray | xr.Dataset) -> np.ndarray:
        """Where each stands along the `region` of `x`, or -1. Names decide over numbers."""
        theirs = Regions.along(x)
        if not any(self.names) or not theirs.names:
            return find_regions(x, self.numbers)
        if not any(theirs.names):
            return self._among_numbers(x)
        found = np.full(len(self.names), -1)
        loose = _places([plain(names[0]) if names else None for names in theirs.names])
        for names in zip_longest(*self.names):
            found[found < 0] = find_regions(x, _lacking(names, found))
            found[found < 0] = _only(loose, [n and plain(n) for n in _lacking(names, found)], x)
        if (found < 0).any():
            self._by_country_or_number(found, x, theirs)
        return found

    def _by_country_or_number(self, found: np.ndarray, x: Any, theirs: "Regions") -> None:
        mine, others = self.countries(), theirs.countries()
        places = _places(others.tolist()) | {-1: [-1]}
        found[found < 0] = _only(places, _lacking(mine.tolist(), found), x)
        for i in np.flatnonzero(found < 0).tolist():
            place = find_regions(x, [self.numbers[i]])[0]
            if place >= 0 and place not in found and min(mine[i], others[place]) < 0:
                pairs = [(a, b) for a in self.names[i] for b in theirs.names[place]]
                if any(_abbreviates(*sorted(map(plain, pair), key=len)) for pair in pairs):
                    found[i] = place

    def _among_numbers(self, x: xr.DataArray | xr.Dataset) -> np.ndarray:
        """`x` has only numbers, which may be the mask's own or the UN's."""
        own = find_regions(x, self.numbers)
        un = find_regions(x, [code if code > 0 else None for code in self.countries().tolist()])
        more = int((un >= 0).sum() - (own >= 0).sum())
        if not more and (own != un).any():
            raise SpixrError(
                f"regions {listing(x['region'].values)} have no names, and could be numbered as "
                "the mask is or by the UN's codes; label them by name or iso3"
            )
        return un if more > 0 else own


def _lacking(items: Sequence[Any], found: np.ndarray) -> list[Any]:
    return [item for item, place in zip(items, found, strict=True) if place < 0]


def _abbreviates(short: str, long: str) -> bool:
    letters = iter(long)
    return bool(short) and short[0] == long[0] and all(letter in letters for letter in short)
