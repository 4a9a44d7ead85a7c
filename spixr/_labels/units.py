"""What a `units` attribute, or the words of a title, say that one unit is worth."""

import re
from functools import lru_cache
from typing import NamedTuple

_DAY = 1 / 365.25
# Each unit of time in years, with its other spellings. A plural s is always allowed.
_TIMES = {
    "years": (1.0, "year yr y a annum annual yearly"),
    "months": (1 / 12, "month mon mo mth monthly"),
    "weeks": (7 * _DAY, "week wk w weekly"),
    "days": (_DAY, "day d daily"),
    "hours": (_DAY / 24, "hour hr h hourly"),
    "decades": (10.0, "decade"),
    "quarters": (0.25, "quarter quarterly"),
    "fortnights": (14 * _DAY, "fortnight"),
    "minutes": (_DAY / 1440, "minute min"),
    "seconds": (_DAY / 86400, "second sec s"),
}
YEARS = {unit: years for unit, (years, _) in _TIMES.items()}
AGE_UNITS = ("years", "months", "weeks", "days", "hours")
_UNIT_OF = {word: unit for unit, (_, words) in _TIMES.items() for word in words.split()}

_THOUSAND = r"1[ ,.']?000(?![ ,.']?\d)"
_MULTIPLE = r"\b{0}s\b|(^|\(|\bin |, ){0}( ?\)|$)|\b{0} (persons?|people|inhabitants)"
_ALONE = r"^({0})( pe\w+.*| deaths)?$"
_COUNT_SCALES = [
    (1e3, _MULTIPLE.format("thousand") + r"|\bths\b|\btausend\b|\bmilliers\b"),
    (1e3, rf"\b(in|x) ?{_THOUSAND}|\(['’]?1?,?000s?\)|\b1?000s\b"),
    (1e3, _ALONE.format("1,?000")),
    (1e6, _MULTIPLE.format("million") + r"|\bmio\b"),
    (1e1, _ALONE.format("tens")),
    (1e2, _ALONE.format("hundreds")),
    *((10.0**n, _ALONE.format(rf"1e\+?0?{n}|10\^{n}")) for n in range(1, 10)),
]
_PER = r"(per|je|pour|(?<!\d{2})/) ?"
_RATE_SCALES = [
    (1e-6, rf"{_PER}(million|1[ ,.']?000[ ,.']?000)|^(1e|10\^)-0?6"),
    (1e-5, rf"{_PER}(100[ ,.']?000|100k)|^(1e|10\^)-0?5"),
    (1e-4, rf"{_PER}10[ ,.']?000|^(1e|10\^)-0?4"),
    (1e-3, rf"{_PER}({_THOUSAND}|thousand|mille)|‰|^permil|^(1e|10\^)-0?3|^0\.001\b"),
    (1e-2, rf"{_PER}100\b|\(%\)|^(%|per ?cent)( ?(per |/)\w+| \w+-1)?$"),
]


class Units(NamedTuple):
    """`scale` turns thousands into persons, or a rate per 1,000 into one per 1. `years` is the
    length of the unit of time, as in "per day" or "person-months", if one is named."""

    scale: float = 1.0
    years: float | None = None


def time_unit(word: str) -> str | None:
    """spixr's name for a unit of time, such as "years" for "yrs"."""
    word = word.strip().lower().removesuffix(".")
    return _UNIT_OF.get(word) or (_UNIT_OF.get(word[:-1]) if word[2:].endswith("s") else None)


def scale_in(text: str, *, rate: bool) -> float | None:
    """What one unit of a count or of a rate is worth, where any text says."""
    text = text.lower().replace("_", " ").replace("\xa0", " ")
    text = text if rate else re.sub(r"\b(per|nearest) \S+", "", text)
    scales = _RATE_SCALES if rate else _COUNT_SCALES
    return next((factor for factor, pattern in scales if re.search(pattern, text)), None)


@lru_cache(maxsize=256)
def parse_units(text: str, *, rate: bool) -> Units:
    """What a `units` attribute states. A `rate` has its time below the line, a count above it."""
    return Units(scale_in(text, rate=rate) or 1.0, _time_in(text.lower(), below=rate))


def per_area(text: str) -> str:
    """The part of a count's units that makes it a density, as in "km-2"; empty if none does."""
    found = re.search(
        r"(\bper |/ ?)(square |sq\.? ?)?(k?m|ha\b|hect|acre|mile|kilom).*|\S+-2$", text
    )
    return found[0] if found else ""


def _time_in(text: str, *, below: bool) -> float | None:
    text = text.replace("⁻¹", "-1").replace("_", " ")
    for found in re.finditer(
        r"(?:(?<![\d,.])\b(\d{1,2})[ -])?([a-z]+)\)?((?:\^|\*\*)?[({]?-1\b)?", text
    ):
        count, word, inverse = found.groups()
        unit, before, after = time_unit(word), text[: found.start()], text[found.end() :]
        # A lone letter is a unit only where nothing else follows: "a" in "per a woman" is not.
        if unit is None or (len(word) == 1 and not inverse and after.strip()):
            continue
        divides = inverse or word.endswith(("ly", "annual")) or re.search(r"\bper\b|/", before)
        if bool(divides) == below:
            return YEARS[unit] * (1 if before.endswith("-") else int(count or 1))
    return None
