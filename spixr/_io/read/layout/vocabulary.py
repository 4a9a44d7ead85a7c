"""The words that name columns, quantities, units and reference dates."""

import re
import unicodedata
from functools import lru_cache

from spixr._labels.sex_text import parse_sex

LIFE_TABLE = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
COUNTS = ("population", "year_end", "deaths", "exposure", "migration")
RATES = ("mx", "qx", "asfr", "daughters")
AGELESS = ("tfr", "srb", "migration")
FAMILIES = {
    "population": ("population", "year_end"),
    "mortality": (*LIFE_TABLE, "deaths", "exposure"),
    "fertility": ("asfr", "daughters", "pasfr", "tfr", "srb"),
    "migration": ("migration",),
}
FAMILY_OF = {quantity: family for family, members in FAMILIES.items() for quantity in members}
REFERENCE_DATES = ("mid-year", "start-of-year", "end-of-year")

# Where several columns could play one role, the earlier word wins.
_LABEL_WORDS = {
    "age": """age agegroup agegroups agegrp ageclass ageband agerange agelabel ages agex
        agedays ageindays ageweeks ageinweeks agemonths ageinmonths
        ageyears ageinyears exactage ageofmother agelastbirthday agestart agefrom alter
        altersjahre altersgruppe edad idade eta leeftijd alder x""",
    "age_span": "agespan agewidth agegrpspan ageintervaln",
    "age_end": "ageend ageto",
    "time": """time year timeperiod period years calendaryear yr date referencedate jahr stichtag
        annee ano anno jaar""",
    "time_span": "timespan",
    "sex": "sex gender geschlecht sexe sexo sesso geslacht sexname sexid sexcode",
    "region": """region location country countryname regionname locationname countryorarea geo
        geopoliticalentity refarea area areaname entity popname county state province district
        municipality land bundesland pays pais name""",
    "region_code": """regioncode locid locationid locationcode countrycode areacode geocode
        countycode statecode fips code iso2 iso2code""",
    "iso3": "iso3 iso3code iso3c iso3alphacode isocode",
    "is_aggregate": "isaggregate",
    "cause": "cause causeofdeath causename todesursache icd10",
    "variant": "variant",
    "indicator": "indicator indicatorname measure measurename variable quantity indicde",
    "unit": "unit units unitofmeasure",
}
LABEL_ROLES = tuple(_LABEL_WORDS)
_ROLE_OF = {
    word: (role, rank)
    for role, words in _LABEL_WORDS.items()
    for rank, word in enumerate(words.split())
}
EXTRA_DIMENSIONS = ("scenario", "member", "model", "lat", "lon")

# "value" stands for numbers that do not say what they are, and "rate" for a rate that does not.
_QUANTITY_WORDS = {
    "population": """population populations pop popn populationsize populationcount persons people
        inhabitants residents nkx bevolkerung einwohner poblacion""",
    "deaths": """deaths death deathcount deathcounts numberofdeaths gestorbene sterbefalle deces
        defunciones""",
    "exposure": "exposure exposures exposuretorisk personyears pyears populationatrisk",
    "mx": """mx nmx mxn mxc deathrate deathrates mortalityrate mortalityrates centraldeathrate
        asdr asmr""",
    "qx": "qx nqx qxn probdeath probabilityofdying probabilityofdeath deathprobability",
    "ax": "ax nax axn",
    "lx": "survivors",
    "dx": "dx ndx dxn numberdying",
    "Lx": "nlx lxn pylived",
    "Tx": "tx totpylived",
    "ex": "ex lifexp lifeexpectancy",
    "asfr": "asfr fx nfx fertility fertilityrate fertilityrates",
    "migration": "migration netmigration netmigrations netmigrants netmig wanderungssaldo",
    "srb": "srb sexratioatbirth",
    "rate": "rate rates",
    "value": "value values obsvalue count counts number n anzahl wert mortality",
}
_QUANTITY_OF = {word: name for name, words in _QUANTITY_WORDS.items() for word in words.split()}

# For titles and indicator names. The first that matches wins; None is something else by age.
_PHRASES: list[tuple[str | None, str]] = [
    ("migration", r"net (number of )?migra(?!.*(rate|percent|ratio))|wanderungssaldo"),
    (None, r"percent|share of|proportion of|ratio\b|migra|surviving|density|growth"),
    ("asfr", r"fertility rate|\basfr|age specific fertility|\bfertility\b"),
    ("qx", r"probabilit\w+ of d|death probabilit|\bn?qx\b"),
    ("mx", r"(death|mortality) rate|\bn?mx\b"),
    ("ex", r"life expectancy|expectation of life"),
    ("lx", r"survivors|left alive"),
    ("ax", r"average number of (person )?years lived"),
    ("Tx", r"years lived above"),
    ("Lx", r"years lived"),
    ("dx", r"\bn?dx\b|number (of people )?dying"),
    ("exposure", r"exposure"),
    ("deaths", r"\bdeaths?\b|gestorbene|sterbef"),
    ("population", r"population|\bpop\b|bev.{1,2}lkerung"),
]
_SYMBOL = re.compile(r"\b([mqaldLTe])\(x(?:, ?n)?\)")
_THOUSAND = r"1[ ,.']?000(?![ ,.']?\d)"
_UNIT = r"\b{0}s\b|(^|\(|\bin |, ){0}( ?\)|$)|\b{0} (persons|people|inhabitants)"
_COUNT_UNITS = [
    (1e3, _UNIT.format("thousand") + r"|\bths\b|\btausend\b|\bmilliers\b"),
    (1e3, rf"\b(in|x) ?{_THOUSAND}|\(['’]?1?,?000s?\)|\b1?000s\b|^(1000|1e3|10\^3)( pe\w+)?$"),
    (1e6, _UNIT.format("million") + r"|\bmio\b|^(1e6|10\^6)( pe\w+)?$"),
]
_RATE_UNITS = [
    (1e-5, r"(per|je|pour) ?(100[ ,.']?000|100k)|^1e-5"),
    (1e-4, r"(per|je|pour) ?10[ ,.']?000"),
    (1e-3, rf"(per|je|pour) ?({_THOUSAND}|thousand|mille)|‰|^1e-3"),
    (1e-2, r"(per|je|pour) ?100\b|\(%\)|^%$|^percent$"),
]
_DATES = {
    "start-of-year": r"\b0?1(st)?\.? ?jan|\bjan(uary)? 1(st)?\b|start.of.(the )?year",
    "mid-year": r"\b0?1(st)?\.? ?jul|\bjuly? 1(st)?\b|\b30(th)?\.? ?jun|\bjune 30|\bmid.?year",
    "end-of-year": r"\b31(st)?\.? ?de[cz]|\bdec(ember)? 31|end.of.(the )?year|\byear.end",
}
_TOTALS = frozenset(
    """total totals totale all sum subtotal grandtotal allcauses allcause allyears insgesamt
    zusammen gesamt summe ensemble""".split()  # noqa: SIM905
)
_NOTE = re.compile(
    r"[#©*`]|(data )?(sources?|notes?|quelle|stand)\s*:"
    r"|(generated|exported|printed|last updated?)\b",
    re.IGNORECASE,
)


def unaccented(text: str) -> str:
    return re.sub(r"[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


@lru_cache(maxsize=8192)
def key(text: str) -> str:
    """A name without its case, accents, spaces and punctuation."""
    return re.sub(r"[\W_]", "", unaccented(text).casefold())


def words(text: str) -> list[str]:
    """The words of a name such as PopMale or deaths_2020."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z])|(?<=[A-Za-z]{2})(?=\d)", " ", unaccented(text))
    return re.findall(r"[^\W_]+", spaced)


def without_brackets(text: str) -> str:
    return re.sub(r"\s*(\([^)]*\)|\[[^]]*\])", "", text)


def is_note(text: str) -> bool:
    """Whether a row that starts so is a footnote, whatever else it holds."""
    return bool(_NOTE.match(text))


def is_total(text: str) -> bool:
    return key(text) in _TOTALS


@lru_cache(maxsize=8192)
def label_role(name: str) -> tuple[str, int] | None:
    """The role and rank of a column of labels. In "GEO/AGE" the first word names the rows."""
    forms = (name, without_brackets(name), re.split(r"[/\\]", name)[0])
    return next((_ROLE_OF[key(form)] for form in forms if key(form) in _ROLE_OF), None)


def quantity_named(name: str) -> str | None:
    """The quantity that a column's whole name stands for. Only lx and Lx depend on case."""
    if symbol := _SYMBOL.search(name):
        return f"{symbol[1]}x"
    if re.fullmatch(r"(live)?birthsper(1000|thousand)?wom[ae]n", key(name)):
        return "asfr"
    if key(name) == "lx":
        return "Lx" if "L" in name else "lx"
    return _QUANTITY_OF.get(key(name))


def quantity_in(text: str) -> str | None:
    """The quantity that a title, an indicator's name or a file's name speaks of."""
    named = quantity_named(text) or quantity_named(text.partition(" - ")[0])
    if named in FAMILY_OF:
        return named
    # What follows "per" is a unit, as in "deaths per 1,000 population".
    subject, per, _ = " ".join(words(text)).lower().partition(" per ")
    found = next((name for name, phrase in _PHRASES if re.search(phrase, subject)), None)
    if found == "deaths" and (per or re.search(r"population|\bpop\b", subject)):
        return "mx" if per else None
    return found


def sex_in(text: str) -> str | None:
    """The one sex that a title or a file's name speaks of."""
    spaced = " ".join(words(text)).lower()
    found = re.findall(r"\b(?:(?:fe)?males?|(?:wo)?men|both sexes|weiblich|mannlich)\b", spaced)
    sexes = {parse_sex(word) for word in found}
    return sexes.pop() if len(sexes) == 1 else None


def unit_in(text: str, quantity: str) -> float | None:
    """What one unit of `quantity` is worth, where the text says."""
    units = _COUNT_UNITS if quantity in COUNTS else _RATE_UNITS if quantity in RATES else []
    text = text.lower().replace("_", " ").replace("\xa0", " ")
    text = re.sub(r"\b(per|nearest) \S+", "", text) if quantity in COUNTS else text
    return next((factor for factor, pattern in units if re.search(pattern, text)), None)


def reference_date_in(text: str) -> str | None:
    text = text.lower().replace("_", " ")
    found = [date for date, pattern in _DATES.items() if re.search(pattern, text)]
    return found[0] if len(found) == 1 else None
