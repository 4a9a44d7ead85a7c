"""The Human Mortality Database and the Human Fertility Database."""

import re

from spixr._io.read.publishers.base import Clues, Facts, Publisher

_TITLE = re.compile(
    r"^(?P<region>.+?),? +(?:Total Population,? +)?(?P<what>Deaths|Exposure to risk|Death rates"
    r"|Population size|Life tables|Births|Life expectancy)\b.*(\(|Last modified)",
    re.IGNORECASE,
)
# Each kind's quantity, its place in the order of preference, and what it cannot do without.
_KINDS = {
    "life tables": (None, 0, None),
    "deaths": ("deaths", 1, "exposure"),
    "exposure to risk": ("exposure", 1, "deaths"),
    "death rates": ("mx", 2, None),
    "population size": ("population", 0, None),
}


def _title(clues: Clues) -> re.Match[str] | None:
    line = next(filter(None, clues.lines), "")
    marked = re.search(r"last modified|\((period|cohort) \d+x\d+\)", line, re.IGNORECASE)
    return _TITLE.match(line) if marked else None


def _resolution(clues: Clues) -> tuple[bool, int]:
    """Whether ages are grouped, and the years in a period."""
    width = re.search(r"\d+x(\d+)", f"{clues.text[:200]} {clues.file_name}")
    return "1-4" in clues.below("age") or "15-19" in clues.below("age"), int(
        width[1]
    ) if width else 1


def _hmd_facts(clues: Clues) -> Facts:
    title = _title(clues)
    assert title
    if "cohort" in clues.keys or re.search(r"cohort|lexis", title.string, re.IGNORECASE):
        return Facts(refusal="is by birth cohort, and spixr reads period data")
    if title["what"].lower() not in _KINDS:
        return Facts(refusal=f"holds {title['what'].lower()}, which spixr does not read")
    quantity, preference, needs = _KINDS[title["what"].lower()]
    labels = {"region": title["region"].rstrip(", ")}
    if sex := re.search(r"\),? +(Females|Males|Total)", title.string, re.IGNORECASE):
        labels["sex"] = sex[1]
    rank = (preference, *_resolution(clues))
    return Facts(quantity, labels, reference_date="start-of-year", rank=rank, needs=needs)


def _hfd_facts(clues: Clues) -> Facts:
    if "asfr" not in clues.keys or "cohort" in clues.keys:
        return Facts(refusal="is not a table of period fertility rates by age (asfrRR)")
    name = re.match(r"(.+?),? +(Period|Age.specific)\b", clues.lines[0], re.IGNORECASE)
    name = name or re.match(r"([A-Z]{3}[A-Z_]*)asfr", clues.file_name)
    labels = {"region": name[1]} if name and "code" not in clues.keys else {}
    return Facts("asfr", labels, rank=("asfr1" in clues.keys, *_resolution(clues)))


HMD = Publisher(
    "Human Mortality Database",
    _title,
    _hmd_facts,
    inclusive_periods=True,
    preference="life tables are preferred to deaths with exposures, those to raw rates, and finer "
    "ages and years to coarser; name the files to choose others",
)
HFD = Publisher(
    "Human Fertility Database",
    lambda clues: (
        re.search("last modified", "".join(clues.lines[:3]), re.IGNORECASE)
        and ("asfr" in clues.keys or re.search(r"(RR|TR|VH|VV|ft)(bo)?\.", clues.file_name))
    ),
    _hfd_facts,
    inclusive_periods=True,
    preference="the finest table of all birth orders together is preferred",
)
