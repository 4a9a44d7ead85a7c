"""A simulated copy of what `spixr fetch wpp2024` downloads, without its fertility file.

Like the real files these are gzipped, and have a BOM, quoted names, aggregates without ISO codes,
and "Medium" for the past. Mortality falls and cohorts wave, differently in each place.
"""

import io
import sys
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import polars as pl
from isal import igzip

PLACES = 555
YEARS = np.arange(1950, 2101)
AGES = np.arange(101)
SPANS = {"1950-2023": YEARS <= 2023, "2024-2100": YEARS > 2023}
SEXES = {"Male": (1, "Male", 1.25), "Female": (2, "Female", 0.8), "Both": (3, "Total", 1.0)}


def _life_table(place: int, level: float) -> dict[str, np.ndarray]:
    trend = level * (0.7 + place % 13 / 20) * np.exp(-0.009 * (YEARS - 1950))[:, None]
    mx = trend * (0.08 * np.exp(-1.6 * AGES) + 0.0006) + trend**0.4 * 4e-5 * np.exp(0.094 * AGES)
    ax = np.broadcast_to(np.where(AGES == 0, 0.15, 0.5), mx.shape).copy()
    ax[:, -1] = 1 / mx[:, -1]
    qx = np.minimum(mx / (1 + (1 - ax) * mx), 1)
    lx = 1e5 * np.cumprod(np.column_stack([np.ones(len(YEARS)), 1 - qx[:, :-1]]), axis=1)
    lived = lx * qx / mx
    left = lived[:, ::-1].cumsum(axis=1)[:, ::-1]
    ratio = lived / np.column_stack([lx[:, 0], lived[:, :-1]])
    columns = {"mx": mx, "qx": qx, "px": 1 - qx, "lx": lx, "dx": lx * qx, "Lx": lived}
    columns |= {"Sx": ratio, "Tx": left, "ex": left / lx, "ax": ax}
    digits = {"lx": 3, "dx": 3, "Lx": 3, "Tx": 3, "ex": 4, "ax": 5}
    return {name: x.round(digits.get(name, 8)) for name, x in columns.items()}


def _population(place: int, tables: dict[str, dict[str, np.ndarray]]) -> dict[str, np.ndarray]:
    born = YEARS[:, None] - AGES
    size = (5 + place) * (1 + place % 7 / 40 * np.sin(born / (4 + place % 5)))
    male, female = ((size * tables[sex]["Lx"] / 1e5).round(3) for sex in ("Male", "Female"))
    return {"PopMale": male, "PopFemale": female, "PopTotal": (male + female).round(3)}


def _rows(place: int, sex: dict[str, object], numbers: dict[str, np.ndarray]) -> pl.DataFrame:
    is_country = place < 237
    code = place + 1 if is_country else place + 1000
    iso3 = "".join(chr(65 + place // 26**i % 26) for i in (2, 1, 0)) if is_country else None
    name = f"Place {place}, Republic of" if place % 10 == 0 else f"Place {place}"
    age, year = np.tile(AGES, len(YEARS)), YEARS.repeat(len(AGES))
    labels = {
        "SortOrder": place + 1,
        "LocID": code,
        "Notes": None,
        "ISO3_code": iso3,
        "ISO2_code": iso3 and iso3[1:],
        "SDMX_code": code,
        "LocTypeID": 4 if is_country else 13,
        "LocTypeName": "Country/Area" if is_country else "Special other",
        "ParentID": 900,
        "Location": name if is_country else f"Simulated group of places {place}",
        "VarID": 2,
        "Variant": "Medium",
        "Time": year,
        "MidPeriod": year + 0.5,
        **sex,
        "AgeGrp": pl.Series([*map(str, AGES[:-1]), "100+"]).gather(age),
        "AgeGrpStart": age,
        "AgeGrpSpan": np.where(age == 100, -1, 1),
    }
    return pl.DataFrame(labels | {name: x.ravel() for name, x in numbers.items()})


def write_download(folder: Path, places: int = PLACES) -> Path:
    """Write the eight files, unless a finished copy of this size is there."""
    folder = folder / f"wpp2024-simulated-{places}"
    if (folder / ".finished").exists():
        return folder
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        files = {}
        for place in range(places):
            tables = {sex: _life_table(place, level) for sex, (*_, level) in SEXES.items()}
            frames = {
                f"Life_Table_Complete_Medium_{sex}": _rows(
                    place, {"SexID": code, "Sex": label}, tables[sex]
                )
                for sex, (code, label, _) in SEXES.items()
            }
            people = _population(place, tables)
            frames["PopulationBySingleAgeSex_Medium"] = _rows(place, {}, people)
            for kind, frame in frames.items():
                for span, years in SPANS.items():
                    path = folder / f"WPP2024_{kind}_{span}.csv.gz"
                    if first := path not in files:
                        files[path] = stack.enter_context(igzip.open(path, "wb", 3))
                    part, text = frame.filter(years.repeat(len(AGES))), io.BytesIO()
                    part.write_csv(text, include_bom=first, include_header=first)
                    files[path].write(text.getbuffer())
    (folder / ".finished").touch()
    return folder


if __name__ == "__main__":
    print(write_download(Path(sys.argv[1]), int(sys.argv[2])))
