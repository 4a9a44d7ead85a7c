"""Destatis, the ONS, the US Social Security Administration, the WHO and CDC WONDER."""

import re

from spixr._io.read.formats.sheets import Wanted, encoded
from spixr._io.read.layout.vocabulary import key, quantity_in
from spixr._io.read.problems import Loss
from spixr._io.read.publishers.base import Clues, Facts, Publisher, meanings

_WHO_CODES = {
    f"LIFE_{number:010}": quantity
    for number, quantity in enumerate(("mx", "qx", "lx", "dx", "Lx", "Tx", "ex"), 29)
}
_WONDER_AGES = meanings(age="tenyearagegroups fiveyearagegroups singleyearages")


def _destatis_facts(clues: Clues) -> Facts:
    measure = next((line for line in clues.lines[1:12] if "(Anzahl)" in line), "")
    germany = any(line in ("Deutschland", "Germany") for line in clues.lines)
    return Facts(quantity_in(measure), {"region": "Deutschland"} if germany else {})


def _ons_facts(clues: Clues) -> Facts:
    region = re.search(r"life tables[,:]? ([^,\d\n]+?)(,| Back to|\n)", clues.text, re.IGNORECASE)
    years = re.search(r"for the years (\d{4})(?: ?[-–] ?| to )(\d{4})", clues.text)
    labels = {"region": region[1].strip()} if region else {}
    return Facts(labels=labels | ({"time": f"{years[1]}-{years[2]}"} if years else {}))


def _ssa_facts(clues: Clues) -> Facts:
    cohort = "cohort" in clues.text.lower() or clues.file_name.startswith("Coh")
    return Facts(
        labels={"region": "United States"},
        refusal="is by birth cohort, and spixr reads period data" if cohort else None,
    )


def _wonder_facts(clues: Clues) -> Facts:
    """The query is printed below the table, and holds whatever the rows are not grouped by."""
    sheet = clues.sheet
    top = next(i for i, row in enumerate(sheet.head) if "deaths" in map(key, row))
    notes = next((i for i, name in enumerate(sheet.head[top]) if key(name) == "notes"), 0)
    batches = sheet.batches(top + 1, Wanted([notes]))
    footer = "\n".join(text for batch in batches for text in encoded(batch.cells[notes])[1])
    query = dict(re.findall(r"^([\w/ ]+): (.*)$", footer, re.MULTILINE))
    facts = Facts(reference_date="mid-year")
    for name, dimension in (("Gender", "sex"), ("Sex", "sex"), ("States", "region")):
        if name in query and ";" not in query[name]:
            facts.labels[dimension] = re.sub(r" \(\d+\)$", "", query[name])
    chosen = query.get("Year/Month") or query.get("Year")
    years = sorted(map(int, re.findall(r"\d{4}", chosen or query.get("Dataset", ""))))
    if years and "year" not in clues.keys:
        facts.labels["time"] = f"{years[0]}-{years[-1]}"
        if years[0] < years[-1]:
            facts.renames["population"] = "exposure"  # it is summed over the years
    if query.get("Show Totals") != "True" and "hidden" in footer:
        facts.notes.append(Loss("hides suppressed deaths and has no totals, so deaths are too few"))
    return facts


DESTATIS = Publisher(
    "Destatis GENESIS",
    lambda clues: re.search(r"^(GENESIS-)?Tab(el)?le: \d{5}-", clues.text, re.MULTILINE),
    _destatis_facts,
    dash_is_zero=True,
)
ONS = Publisher(
    "ONS national life tables",
    lambda clues: re.match(r"\s*National life tables", clues.text, re.IGNORECASE),
    _ons_facts,
    inclusive_periods=True,
)
SSA = Publisher(
    "US Social Security life tables",
    lambda clues: "actuarial functions" in clues.text.lower() or "12ax" in clues.keys,
    _ssa_facts,
    meanings(skip="D(x) M(x) A(x) N(x) a(x)"),  # commutation functions and annuities
    other_columns="skip",
)
WHO = Publisher(
    "WHO Global Health Observatory",
    lambda clues: clues.keys & {"ghocode", "spatialdimvaluecode", "spatialdim"},
    roles=meanings(
        indicator="ghocode indicatorcode",
        time="yearcode timedim",
        region="countrydisplay",
        iso3="countrycode spatialdimvaluecode spatialdim",
        sex="sexcode dim1",
        age="agegroupcode dim2",
        value="numeric factvaluenumeric numericvalue",
        skip="regioncode regiondisplay value",
    ),
    clean=lambda dimension, text: _WHO_CODES.get(text, text),
    is_aggregate=lambda name, _: name.upper() == "GLOBAL",
    other_columns="skip",
)
WONDER = Publisher(
    "CDC WONDER",
    lambda clues: "deaths" in clues.keys and clues.keys & _WONDER_AGES.keys(),
    _wonder_facts,
    {
        **_WONDER_AGES,
        **meanings(
            cause="icdchapter icdsubchapter icd10113causelist ucdicdchapter ucdicdsubchapter",
            skip="""notes cruderate yearcode gendercode sexcode causeofdeathcode icdchaptercode
                icdsubchaptercode tenyearagegroupscode fiveyearagegroupscode singleyearagescode""",
        ),
    },
    blank_is_total=True,
    inclusive_periods=True,
)
