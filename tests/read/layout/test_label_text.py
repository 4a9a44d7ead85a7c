import itertools

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spixr import SpixrError
from spixr._io.read.layout.time_text import parse_time, ranges_behind_date, spans
from spixr._labels.age_text import AgeGroup, as_ages, parse_age, parse_ages
from spixr._labels.sex_text import SEXES, parse_sex

RANGES = ["{}-{}", "{} - {}", "{} to {}", "{}–{} years", "Y{}-{}", "Aged {} to {}", "{:02}_{:02}"]
RANGES += ["{} bis {} Jahre", "De {} à {} ans", "AGE{}-{}", "From {} to {} years"]
OPEN = ["{}+", ">={}", "≥ {}", "{} and over", "Y_GE{}", "{} years or over", "{} Jahre und mehr"]
OPEN += ["{}+ years", "AGEGROUP_YEARS{}PLUS", "{} ans ou plus", "{} y más", "[{},Inf)"]


def lower_bounds(labels):
    return as_ages(lower for lower, _ in parse_ages(labels)[0])


@pytest.mark.parametrize(
    "infant",
    [
        "0",
        "<1",
        "under 1",
        "< 1 year",
        "Y_LT1",
        "unter 1 Jahr",
        "Less than 1 year",
        "AGELT1",
        "00-01",
    ],
)
def test_infants(infant):
    assert lower_bounds([infant, "1-4", "5 to 9", "10+"]).tolist() == [0, 1, 5, 10]


@given(
    widths=st.lists(st.integers(2, 10), min_size=1, max_size=12),
    closed=st.sampled_from(RANGES),
    last=st.sampled_from(OPEN),
    random=st.randoms(use_true_random=False),
)
def test_any_grid_in_any_style_and_order(widths, closed, last, random):
    bounds = [0, *itertools.accumulate(widths)]
    labels = [closed.format(a, b - 1) for a, b in itertools.pairwise(bounds)]
    pairs = list(zip([*labels, last.format(bounds[-1])], bounds, strict=True))
    random.shuffle(pairs)
    assert lower_bounds(label for label, _ in pairs).tolist() == [bound for _, bound in pairs]


@given(st.integers(1, 15), st.sampled_from(RANGES))
def test_any_missing_group_is_named(missing, style):
    labels = [style.format(a, a + 4) for a in range(0, 85, 5) if a != 5 * missing]
    with pytest.raises(SpixrError, match=f"gap .* add '{5 * missing}-{5 * missing + 4}'"):
        lower_bounds([*labels, "85+"])


@given(st.text(max_size=20) | st.from_regex(r"[0-9<>+. yY_/-]{1,10}", fullmatch=True))
def test_no_text_breaks_a_parser(text):
    age, time = parse_age(text), parse_time(text)
    assert not isinstance(age, AgeGroup) or 0 <= age.lower <= (age.last or age.lower)
    assert time is None or time.end is None or time.end >= time.year
    assert parse_sex(text) in (*SEXES, None)
    assert all(lower < last for lower, last in ranges_behind_date(text))


@pytest.mark.parametrize(
    ("labels", "bounds"),
    [
        (["10-14", "0", "5-9", "1-4", "15+"], [10, 0, 5, 1, 15]),
        (["Y_LT1", "Y1", "Y2", "Y_OPEN"], [0, 1, 2, 3]),
        (["0-5", "5-10", "10-15", "15+"], [0, 5, 10, 15]),
        (["0-1", "1-2", "2-3"], [0, 1, 2]),
        (["unter 5", "5 bis unter 10", "10 und älter"], [0, 5, 10]),
        (["[0,5)", "[5,10)", "10+"], [0, 5, 10]),
        (["75-79", "80-84", "over 84"], [75, 80, 85]),
        (["75-79", "80-84", "over 85"], [75, 80, 85]),
        ([0, 1, 5, 15, 25], [0, 1, 5, 15, 25]),
        ([0.5, 1.5, 2.5], [0.5, 1.5, 2.5]),
    ],
)
def test_grids(labels, bounds):
    assert lower_bounds(labels).tolist() == bounds


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        (["0-4", "3-9", "10+"], "'0-4' and '3-9' overlap"),
        (["0-4", "4-9"], "'0-4' and '4-9' overlap"),
        (["0-4", "5+", "5-9"], "overlap"),
        (["0", "5-9", "10+"], "gap between age groups '0' and '5-9'"),
        (["0", "1", "3", "4"], "gap between ages 1 and 3"),
        (["0", "5", "10", "20", "25"], "add age 15"),
        (["0", "young"], "'young' is not understood"),
        (["0", "Total"], "'Total' is not an age group"),
    ],
)
def test_bad_grids(labels, message):
    with pytest.raises(SpixrError, match=message):
        lower_bounds(labels)


@pytest.mark.parametrize(
    ("sex", "labels"),
    [
        ("female", ["F", " Women", "FMLE", "SEX_FMLE", "weiblich", "Féminin", 2, b"female"]),
        ("male", ["M", "males", "MLE", "männlich", "Hommes", 1, 1.0]),
        ("total", ["T", "Both sexes", "BTSX", "Insgesamt", "Persons"]),
        (None, ["", "0", "12", "f1", "mixed"]),
    ],
)
def test_sexes(sex, labels):
    assert [parse_sex(label) for label in labels] == [sex] * len(labels)


@pytest.mark.parametrize(
    ("label", "year", "date"),
    [
        ("2020", 2020, None),
        ("X2020", 2020, None),
        ("2,020", 2020, None),
        ("2020 (provisional)", 2020, None),
        ("2020.5", 2020, "mid-year"),
        ("31.12.2014", 2014, "end-of-year"),
        ("12/31/2014", 2014, "end-of-year"),
        ("2020-01-01T00:00:00", 2020, "start-of-year"),
        ("1 July 2020", 2020, "mid-year"),
        ("44013", 2020, "mid-year"),
        ("1/7/2020", 2020, None),
    ],
)
def test_times(label, year, date):
    assert parse_time(label)[:3] == (year, None, date)


@pytest.mark.parametrize(
    ("labels", "lengths"),
    [
        (["1950-1955", "1955-1960"], [5, 5]),
        (["1921-1924", "1925-1929"], [4, 5]),
        (["2016-2018", "2017-2019"], [3, 3]),
        (["2015-2020"], [5]),
        (["2015-19"], [5]),
    ],
)
def test_period_lengths(labels, lengths):
    assert list(spans(map(parse_time, labels), None).values()) == lengths
