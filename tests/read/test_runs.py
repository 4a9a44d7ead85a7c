"""Long files whose lines repeat their first cells take a shortcut, which must change nothing."""

import numpy as np
import pandas as pd
import pytest

import spixr
from spixr._io.read.formats.runs import split_runs

NAMES = ["A rather long name, Republic of", "A rather long name", "Another long-named place"]
HEADER = "region,sex,time,age,population\n"


def lines():
    index = pd.MultiIndex.from_product([NAMES, ["female"], range(1990, 2020), range(40)])
    counts = pd.Series(np.arange(len(index)), index)
    return counts.to_csv(header=False, lineterminator="\n").splitlines(keepends=True)


def swapped(rows):
    rows[700], rows[1900] = rows[1900], rows[700]
    return rows


def edited(old, new):
    return lambda rows: [*rows[:2000], rows[2000].replace(old, new), *rows[2001:]]


@pytest.mark.parametrize(
    ("change", "shortcut"),
    [
        (lambda rows: rows, True),
        (lambda rows: [row.replace("\n", "\r\n") for row in rows], True),
        (swapped, False),
        (edited(",2000\n", ',"2000"\n'), False),
        (edited("\n", "\n\n"), False),
    ],
)
def test_same_numbers_with_and_without_the_shortcut(change, shortcut, tmp_path):
    body = "".join(change(lines())).encode()
    assert (split_runs(body, ",") is not None) == shortcut
    (tmp_path / "x.csv").write_bytes(HEADER.encode() + body)
    read = spixr.read_population(tmp_path / "x.csv").sel(region=NAMES)
    assert read.values.ravel().tolist() == list(range(3600))


def test_a_fault_keeps_its_row_number(tmp_path):
    (tmp_path / "x.csv").write_text(HEADER + "".join(edited(",2000\n", ",-5\n")(lines())))
    with pytest.raises(spixr.SpixrError, match="row 2002"):
        spixr.read_population(tmp_path / "x.csv")
