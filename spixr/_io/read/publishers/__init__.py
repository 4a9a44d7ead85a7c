"""The layouts that spixr knows. The first to recognise a sheet describes it."""

import json
import re

from spixr._io.read.publishers import eurostat, hmd, offices, un
from spixr._io.read.publishers.base import Clues, Facts, Publisher, meanings


def _spixr_facts(clues: Clues) -> Facts:
    try:
        metadata = json.loads(clues.below("spixrmetadata")[0])
        return Facts(age_units=metadata["variables"]["age"]["attrs"]["units"])
    except (ValueError, LookupError, TypeError):
        return Facts()


SPIXR = Publisher(
    "spixr table",
    lambda clues: "spixrformatversion" in clues.keys,
    _spixr_facts,
    meanings(skip="spixrformatversion spixrmetadata status"),
    clean=lambda _, text: re.sub(r"^'(?=[=+@'\"\t\r-])", "", text),
    other_columns="dimension",
)
PLAIN = Publisher("plain table", lambda _: True)

PUBLISHERS = (
    SPIXR,
    un.PORTAL,
    un.CSV,
    un.WORKBOOK,
    un.R_PACKAGE,
    un.LOCATIONS,
    un.RESHAPED,
    hmd.HMD,
    hmd.HFD,
    eurostat.EUROSTAT,
    offices.DESTATIS,
    offices.ONS,
    offices.SSA,
    offices.WHO,
    offices.WONDER,
    PLAIN,
)


def publisher_of(clues: Clues) -> Publisher:
    return next(publisher for publisher in PUBLISHERS if publisher.recognises(clues))
