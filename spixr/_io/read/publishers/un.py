"""The UN's World Population Prospects."""

import re
from pathlib import Path
from typing import Any

from spixr._io.read.layout.vocabulary import COUNTS, reference_date_in
from spixr._io.read.publishers.base import Clues, Facts, Publisher, meanings

_UNITS = {**dict.fromkeys(COUNTS, 1000.0), "asfr": 0.001}
_UNUSED = """index sortorder notes iso2code iso2alphacode iso2 sdmxcode loctypeid loctypename type
    parentid parentcode varid midperiod px sx pasfr births lastobserved probabilityofsurvivingpxn
    survivalratiosxn"""

# popF.txt, popMprojMed.txt, mxF5.txt, tfr.rda, popAge1dt.rda and their like.
R_FILE = re.compile(
    r"(?P<what>pop|mx|tfr|percentASFR|sexRatio|e0|migration|mig)(?P<sex>[FMB])?(?P<total>T)?"
    r"(?P<proj>proj)?(?P<variant>Med|High|Low|\d\d[lu])?(?:Age)?(?P<step>[15])?[15]?(?:dt)?\.",
    re.IGNORECASE,
)
_R_QUANTITIES = {"pop": "population", "mx": "mx", "tfr": "tfr"}
_R_QUANTITIES |= {"percentasfr": "pasfr", "sexratio": "srb"}
_R_QUANTITIES |= {"migration": "migration", "mig": "migration"}
_REVISION = re.compile(r"(?:wpp[-_ ]?|Population Prospects:? (?:The )?)(20\d\d)", re.IGNORECASE)
LAST_ESTIMATE = {2010: 2010, 2012: 2010, 2015: 2015, 2017: 2015, 2019: 2020, 2022: 2021, 2024: 2023}


def is_aggregate(_: str, code: int | str | None) -> bool:
    """Countries have their ISO 3166 numbers, which stop below 900."""
    return isinstance(code, int) and code >= 900


def _revision(clues: Clues, *, is_old: bool = False) -> dict[str, Any]:
    """The facts that follow from the revision. Up to 2019, periods ran from 1 July."""
    places = (clues.file_name, clues.text, Path(clues.sheet.path).absolute().parent.name)
    year = next((int(found[1]) for text in places if (found := _REVISION.search(text))), None)
    return {
        "last_estimate": LAST_ESTIMATE.get(year or 0),
        "period_start": "mid-year" if (year <= 2019 if year else is_old) else None,
    }


def _csv_facts(clues: Clues) -> Facts:
    # The files for 1 July, 1 January and exposure have the same columns: only names differ.
    name = clues.file_name.lower()
    middle = any(re.search(r"[.,]5$", cell) for cell in clues.below("midperiod"))
    usual = middle or re.search(r"wpp\d{4}_population", name)
    return Facts(
        scale=_UNITS,
        reference_date="start-of-year" if "1january" in name else "mid-year" if usual else None,
        renames={"population": "exposure"} if "exposure" in name else {},
        refusal="holds percentages, not counts" if "percentage" in name else None,
        **_revision(clues),
    )


def _workbook_facts(clues: Clues) -> Facts:
    title = next((line for line in clues.lines if line.startswith("File ")), clues.file_name)
    other = re.search(r"percent|ratio|births by|broad age|select age", title, re.IGNORECASE)
    return Facts(
        scale=_UNITS,
        reference_date=reference_date_in(clues.text) or "mid-year",
        refusal=f"is not a table of counts or rates by age ({title})" if other else None,
        **_revision(clues, is_old="countrycode" in clues.keys),
    )


def _r_facts(clues: Clues) -> Facts:
    name = R_FILE.match(clues.file_name)
    assert name
    quantity = _R_QUANTITIES.get(name["what"].lower())
    if quantity is None or name["total"]:
        return Facts(refusal="is not a table of population, death rates, fertility or migration")
    labels = {"sex": name["sex"]} if name["sex"] else {}
    if name["proj"]:
        labels["variant"] = (name["variant"] or "Med").replace("Med", "Medium")
    elif quantity in ("population", "tfr"):
        labels["variant"] = "Estimates"
    # The step came into the names in 2022, and with it annual tables.
    is_old = not name["step"] and not re.search(r"\b1951\b", clues.text)
    revision = _revision(clues, is_old=is_old)
    if name["step"] == "5" and not revision["last_estimate"]:
        revision["last_estimate"] = 2020  # in both 2022 and 2024, 2020-2025 is part projection
    return Facts(
        quantity,
        labels,
        scale={"population": 1000.0, "migration": 1000.0},
        # The packages date their annual counts to 31 December.
        reference_date="end-of-year" if name["step"] == "1" else "mid-year",
        rank=(quantity == "migration" and "age" not in clues.keys, name["step"] != "1"),
        **revision,
    )


CSV = Publisher(
    "UN WPP CSV",
    lambda clues: {"locid", "agegrpstart"} <= clues.keys,
    _csv_facts,
    # Spreadsheets turn AgeGrp into dates, but leave its start and span alone.
    meanings(age="agegrpstart", skip=f"{_UNUSED} agegrp sexid"),
    is_aggregate=is_aggregate,
    inclusive_periods=False,
)
WORKBOOK = Publisher(
    "UN WPP workbook",
    lambda clues: (
        {"index", "variant"} <= clues.keys and clues.keys & {"countrycode", "locationcode"}
    ),
    _workbook_facts,
    meanings(
        region="regionsubregioncountryorarea majorarearegioncountryorarea",
        skip=f"{_UNUSED} ageintervaln",
    ),
    is_aggregate=is_aggregate,
    inclusive_periods=False,
)
PORTAL = Publisher(
    "UN data portal export",
    lambda clues: {"indicatorname", "locationid", "timeid"} <= clues.keys,
    lambda clues: Facts(
        scale={"asfr": 0.001},
        reference_date=reference_date_in(" ".join(clues.below("indicatorname"))) or "mid-year",
        last_estimate=next(
            (LAST_ESTIMATE.get(int(y)) for y in clues.below("sourceyear") if y.isdecimal()), None
        ),
    ),
    meanings(skip="iso2 ageend"),
    is_aggregate=is_aggregate,
    other_columns="skip",
)
R_PACKAGE = Publisher(
    "UN WPP, from the wpp R packages",
    lambda clues: "countrycode" in clues.keys and R_FILE.match(clues.file_name),
    _r_facts,
    meanings(skip="lastobserved", tfr="tfr", pasfr="pasfr"),
    is_aggregate=is_aggregate,
    inclusive_periods=False,
    preference="tables by age are preferred to totals, and annual ones to five-year ones",
)
LOCATIONS = Publisher(
    "UN locations",
    lambda clues: {"locationtype", "regcode"} <= clues.keys,
    lambda _: Facts(refusal="lists the UN's regions; it is for read_groups (--groups)"),
)
RESHAPED = Publisher(
    "table with the UN's column names",
    lambda clues: "locid" in clues.keys,
    lambda clues: Facts(
        **_revision(clues),
        unit_doubt="its columns are named as in the UN's files, which are in thousands",
    ),
    meanings(skip=_UNUSED),
    is_aggregate=is_aggregate,
)
