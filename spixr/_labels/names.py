"""Other people's names for time, region, sex, age, latitude and longitude, and for columns."""

import re
from collections.abc import Hashable, Mapping
from functools import lru_cache
from typing import Any

import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._labels.meta import Labelled
from spixr._labels.sex_text import parse_sex

# Without case, spaces or punctuation.
_WORDS = {
    "age": """age ages agegroup agegroups agegrp ageclass ageband agerange agelabel agebins agex
        agedays ageindays ageweeks ageinweeks agemonths ageinmonths ageyears ageinyears exactage
        ageofmother agestart agegroupid agegroupname alter altersgruppe edad idade leeftijd
        alder""",
    "time": """time times t year years yr yearid calendaryear period timeperiod date dates datetime
        validtime referencedate jahr annee ano anno jaar""",
    "sex": "sex sexes gender sexid sexname sexcode geschlecht sexe sexo sesso geslacht",
    "region": """region regions regionname regionid regioncode location locations locationname
        locationid loc locid country countries countryname countrycode nation iso iso2 iso3 iso3c
        iso3code isocode geo refarea area entity state province county district municipality
        bundesland pays pais""",
    "lat": "lat lats latitude latitudes",
    "lon": "lon lons long lng longitude longitudes",
}
ROLES = tuple(_WORDS)
_CODES = ("region_code", "iso3")
_ROLE_OF = {word: role for role, words in _WORDS.items() for word in words.split()}
_CF = {
    "standard_name": {"time": "time", "latitude": "lat", "longitude": "lon"},
    "units": {"degrees_north": "lat", "degrees_east": "lon"},
}
_COLUMN_WORDS = {
    "mx": "mx nmx mxn deathrate deathrates mortalityrate mortalityrates centraldeathrate asdr asmr",
    "qx": "qx nqx qxn probdeath probabilityofdying probabilityofdeath deathprobability",
    "ax": "ax nax axn",
    "dx": "dx ndx dxn",
    "Lx": "nlx lxn",
    "ex": "ex lifexp lifeexpectancy",
    "asfr": "asfr fx nfx fertilityrate fertilityrates",
}
_COLUMN_OF = {word: name for name, words in _COLUMN_WORDS.items() for word in words.split()}


@lru_cache(maxsize=1024)
def _key(name: Hashable) -> str:
    return re.sub(r"[\W_]", "", str(name).casefold())


def role_of(name: Hashable, attrs: Mapping[Any, Any] | None = None) -> str | None:
    """Which of `ROLES` a dimension or coordinate plays, by its name or its CF attributes."""
    role = _ROLE_OF.get(_key(name))
    if role is None and attrs:
        stated = (roles.get(str(attrs.get(attribute))) for attribute, roles in _CF.items())
        return next(filter(None, stated), None)
    return role


def column_of(name: Hashable) -> Hashable:
    """spixr's name for a life table's column or for birth rates, as mx for nMx; else `name`."""
    return _COLUMN_OF.get(_key(name), name)


def column_names(x: xr.Dataset) -> dict[Hashable, Hashable]:
    """The renaming of variables to spixr's names, where those are free."""
    found = {column_of(name): name for name in x.data_vars}
    return {old: new for new, old in found.items() if new not in x.variables}


def sex_name(x: xr.DataArray | xr.Dataset) -> Hashable:
    """The coordinate that holds the sex: one such as `gender` only if its labels are sexes."""
    name = name_for(x, "sex")
    return name if name == "sex" or (name in x.coords and _may_be_sex(x, name)) else "sex"


def names_for(x: xr.DataArray | xr.Dataset, role: str) -> list[Hashable]:
    """What plays `role` in `x`: spixr's own name, or else dimensions, or else other coordinates."""
    coords = x.coords.variables
    if role in coords or role in x.dims:
        return [role]
    dims = [d for d in x.dims if role_of(d, coords[d].attrs if d in coords else None) == role]
    # A code that stands beside a name is not a second thing, and a cell's area is no region.
    others = [name for name in coords if role_of(name) == role and name != "area"]
    return dims or [name for name in others if name not in _CODES] or others[:1]


def name_for(x: xr.DataArray | xr.Dataset, role: str) -> Hashable:
    """The name under which `x` has `role`; spixr's own if it has none, or several."""
    found = names_for(x, role)
    return found[0] if len(found) == 1 else role


def standard_names(
    first: xr.DataArray, second: xr.DataArray | xr.Dataset, names: tuple[str, str]
) -> tuple[dict[Hashable, str], dict[Hashable, str]]:
    """For each of two inputs, the renaming to spixr's names of the roles that both have."""
    renamings: tuple[dict[Hashable, str], dict[Hashable, str]] = ({}, {})
    labels = (item for x in (first, second) for item in x.coords.variables.items())
    others = {role_of(name, c.attrs) for name, c in labels if name not in ROLES}
    others |= {role_of(dim) for x in (first, second) for dim in x.dims if dim not in ROLES}
    for role in (role for role in ROLES[1:] if role in others):
        pair = _counterparts(first, second, role)
        for x_name, own, renaming in zip(names, pair, renamings, strict=False):
            if len(own) > 1:
                raise SpixrError(
                    f"{x_name} has {listing(own)}, and any could be its {role}; rename the one "
                    f"that is to {role!r}"
                )
            if own != [role]:
                renaming[own[0]] = role
    return renamings


def _counterparts(
    first: xr.DataArray, second: xr.DataArray | xr.Dataset, role: str
) -> tuple[list[Hashable], ...]:
    """The candidates for `role` in each input; none where there is nothing to rename."""
    mine, theirs = names_for(first, role), names_for(second, role)
    if not mine or not theirs:
        return ()
    if role == "sex" and not all(map(_may_be_sex, (first, second), (mine[0], theirs[0]))):
        crossed = mine != theirs and mine[0] in first.dims and theirs[0] in second.dims
        return (mine, theirs) if crossed else ()
    if len(mine) > 1 or len(theirs) > 1:
        # State and county in both are matched by those names, and only a dimension can cross.
        settled = set(mine) & set(theirs) or not set(theirs) & set(second.dims)
        return () if settled else (mine, theirs)
    if mine != theirs and mine[0] in second.dims:
        return ()
    if role == "region" and mine != theirs and theirs[0] in set(first.coords) - set(_CODES):
        return () if mine == [role] else (theirs, theirs)  # counties with their state beside them
    return mine, theirs


def _may_be_sex(x: xr.DataArray | xr.Dataset, name: Hashable) -> bool:
    labels = x.coords.variables.get(name)
    return name == "sex" or labels is None or all(map(parse_sex, labels.values.flat))


def with_standard_names(x: Labelled) -> Labelled:
    """`x` with spixr's names for its time, sex and region."""
    found = {name_for(x, role): role for role in ("time", "sex", "region")}
    return renamed(x, {name: role for name, role in found.items() if name != role})


def renamed(x: Labelled, renaming: Mapping[Any, Any]) -> Labelled:
    return x.rename(renaming) if renaming else x


def named_back(x: Labelled, renaming: Mapping[Any, Any]) -> Labelled:
    """Undo `renaming` as far as `x` has the new names. They displace coordinates of the old."""
    back = {new: old for old, new in renaming.items() if new in x.dims or new in x.coords}
    return x.drop_vars(back.values(), errors="ignore").rename(back) if back else x
