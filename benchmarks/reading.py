"""Reading a simulated file in the UN's official layout, beside pandas.

Each read runs in a process of its own, so that its peak memory is its own. Times leave out the
imports. The baseline keeps only the columns it needs once the file is parsed.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.timing import peak_bytes

ROWS = 4_000_000
YEARS = range(1950, 2024)
AGES = 101
HEADER = (
    "\ufeffSortOrder,LocID,Notes,ISO3_code,ISO2_code,SDMX_code,LocTypeID,LocTypeName,ParentID,"
    "Location,VarID,Variant,Time,MidPeriod,AgeGrp,AgeGrpStart,AgeGrpSpan,PopMale,PopFemale,PopTotal"
)


def write_simulated(path: Path, rows: int) -> None:
    """Like the real file, it has a BOM, quoted names and aggregates without ISO codes."""
    rng = np.random.default_rng(0)
    ages = [f"{age},{age},1" for age in range(AGES - 1)] + ["100+,100,-1"]
    cells = [f"2,Medium,{year},{year}.5,{age}" for year in YEARS for age in ages]
    with path.open("w", encoding="utf-8") as file:
        print(HEADER, file=file)
        for i in range(round(rows / len(cells))):
            name = f'"Place {i}, Republic of"' if i % 10 == 0 else f"Place {i}"
            kind = f"P{i:03},Q{i},{i},4,Country/Area" if i % 2 else f",,{i},3,Subregion"
            place = f"{i},{i + 1 if i % 2 else i + 1000},,{kind},900,{name}"
            counts = rng.integers(0, 400_000, (len(cells), 2)).tolist()
            file.writelines(
                f"{place},{cell},{male / 1000},{female / 1000},{(male + female) / 1000}\n"
                for cell, (male, female) in zip(cells, counts, strict=True)
            )


def _read(reader: str, path: str) -> None:
    """Read once, and print the seconds, the peak memory and the sum of the female counts."""
    import pandas as pd

    pd.DataFrame({"a": [0]}).to_xarray()  # xarray imports dask when it makes its first array

    if reader == "spixr":
        from spixr import read_population

    start = time.perf_counter()
    if reader == "spixr":
        women, unit = read_population(path).sel(sex="female"), 1
    else:
        frame = pd.read_csv(path).set_index(["Location", "Time", "AgeGrpStart"])
        women, unit = frame[["PopMale", "PopFemale", "PopTotal"]].to_xarray()["PopFemale"], 1000
    seconds = time.perf_counter() - start
    print(json.dumps([seconds, peak_bytes(), float(women.sum()) * unit]))


def _best(reader: str, path: Path, tries: int) -> np.ndarray:
    command = [sys.executable, "-W", "ignore", "-m", "benchmarks.reading", reader, str(path)]
    root = Path(__file__).resolve().parents[1]
    runs = [json.loads(subprocess.check_output(command, cwd=root)) for _ in range(tries)]
    return np.min(runs, axis=0)


def measure(rows: int = ROWS, tries: int = 3) -> list[tuple[str, str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        large, small = Path(folder, "large.csv"), Path(folder, "small.csv")
        write_simulated(large, rows)
        write_simulated(small, rows // 10)
        theirs, ours = _best("pandas", large, tries), _best("spixr", large, tries)
        tenth = _best("spixr", small, tries)
    np.testing.assert_allclose(ours[2], theirs[2], rtol=1e-9)
    what = f"read {rows:,} UN rows"
    return [
        (
            f"{what}: speed against pandas",
            f"{theirs[0] / ours[0]:.1f}x ({ours[0]:.2f} s, {theirs[0]:.2f} s)",
            "at least 3x",
        ),
        (
            f"{what}: peak memory against pandas",
            f"{ours[1] / theirs[1]:.2f}x ({ours[1] / 1e6:,.0f} MB, {theirs[1] / 1e6:,.0f} MB)",
            "at most 0.5x",
        ),
        (f"{what}: time against a tenth of them", f"{ours[0] / tenth[0]:.1f}x", "at most 11x"),
        (f"{what}: peak memory against a tenth", f"{ours[1] / tenth[1]:.1f}x", "at most 11x"),
    ]


if __name__ == "__main__":
    if len(sys.argv) == 3:
        _read(*sys.argv[1:])
    else:
        for row in measure():
            print(*row, sep="  |  ")
