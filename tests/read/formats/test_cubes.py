"""PC-Axis and JSON-stat, on made-up files."""

import json

import numpy as np
import pytest

from spixr import SpixrError, read_mortality, read_population

PX = """CHARSET="ANSI";CODEPAGE="iso-8859-2";
LANGUAGES="pl","en";
TITLE="Population on 31 December; "
"by region, age and year";
TITLE[en]="Deaths";
NOTE="DATA=1; is not where the data starts";
UNITS="thousands";
STUB="powiat","age";HEADING="rok";
VALUES("powiat")="Łódź","Mu, Upper";
VALUES[en]("powiat")="Lodz","Mu";
CODES("powiat")="01","02";
MAP("powiat")="some map";
VALUES("age")="Total","0-4","5+";
VALUES("rok")="2020","2021";
"""


def test_pc_axis(write):
    text = PX + 'DATA=\n3.5 7 1.5 3\n2 4\n5 ".." "-" ".." 5 "...";'
    result = read_population(write(text.encode("iso-8859-2"), "x.px"))
    assert result.sel(region="Łódź").values.tolist() == [[1500, 2000], [3000, 4000]]
    np.testing.assert_equal(result.sel(region="Mu, Upper").values, [[0, 5000], [np.nan, np.nan]])
    assert (result.region_code.values.tolist(), result.reference_date) == ([2, 1], "end-of-year")


def test_sparse_pc_axis_leaves_out_rows_of_zeros(write):
    keys = 'KEYS("powiat")=CODES;KEYS("age")=VALUES;DATA=\n"02","5+",1 2\n"02","Total",1 2;'
    result = read_population(write((PX + keys).encode("iso-8859-2"), "x.px"))
    assert result.values.tolist() == [[[0, 1000], [0, 2000]], [[0, 0], [0, 0]]]


def test_pc_axis_cut_short(write):
    with pytest.raises(SpixrError, match="make 12 cells, but it has 3 numbers"):
        read_population(write((PX + "DATA=1 2 3").encode("iso-8859-2"), "x.px"))


DIMENSIONS = {
    "what": {
        "category": {
            "index": ["p", "d", "s"],
            "label": {"p": "Population", "d": "Deaths", "s": "Population"},
            "unit": {"p": {"multiplier": 3}, "d": {"label": "persons"}, "s": {"label": "%"}},
        }
    },
    "place": {"category": {"label": {"MU": "Mu"}}},
    "x1": {
        "label": "Alder",
        "category": {"index": {"b": 1, "a": 0}, "label": {"a": "0-59", "b": "60+"}},
    },
}
SHAPE = {"id": list(DIMENSIONS), "size": [3, 1, 2], "role": {"metric": ["what"], "geo": ["place"]}}
VALUES = [9, 1, 20, 50, 90, 10]


@pytest.mark.parametrize(
    "cube",
    [
        {**SHAPE, "dimension": DIMENSIONS, "value": VALUES},
        {**SHAPE, "dimension": DIMENSIONS, "value": dict(enumerate(VALUES[:4]))},
        {"dataset": {"dimension": DIMENSIONS | SHAPE, "value": VALUES}},
    ],
    ids=["version 2", "sparse", "version 1"],
)
def test_json_stat(write, cube):
    table = read_mortality(write(json.dumps(cube), "x.json")).sel(region="Mu")
    assert (table.exposure.values.tolist(), table.deaths.values.tolist()) == ([9e3, 1e3], [20, 50])
    assert table.region_code == "MU"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("power", [2, 3.0, 4])
def test_any_multiplier_in_any_unicode(write, power, encoding):
    text = json.dumps({**SHAPE, "dimension": DIMENSIONS, "value": VALUES})
    text = text.replace('"multiplier": 3', f'"multiplier": {power}')
    people = read_population(write(text.encode(encoding), "x.json"))
    assert people.values.ravel().tolist() == [9 * 10**power, 10**power]
