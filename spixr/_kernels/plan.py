"""The plan of an age grid: which rule gives a(x) in each group. It is the same for all tables."""

from functools import lru_cache

import numpy as np

# The columns of a plan. Greville's slope is ln(m[HIGH] / m[LOW]) / 10.
SPAN, RULE, LOW, HIGH = range(4)
# For judging plausibility: the years since the first age and, alike in each row, the length of a
# year, how many groups are judged (none, unless the range is human) and a rate too high for them.
ELAPSED, YEAR, JUDGED, CEILING = range(4, 8)
# Alike in each row too: the first age whose logarithm Greville's rule reads.
FIRST_LOG = 8
# Where the run of groups with this one's width and rule ends.
RUN_END = 9
# The rules.
HALF, CONSTANT_HAZARD, GREVILLE, ANDREEV_KINGKADE, COALE_DEMENY, COALE_DEMENY_CHILD = range(6)
# What a kernel is given as mortality.
RATES, RATES_AND_AX, PERSON_YEARS = range(3)

A0_RULES = {"andreev-kingkade": ANDREEV_KINGKADE, "coale-demeny": COALE_DEMENY, None: None}
AX_RULES = {"auto": None, "midpoint": HALF, "constant-hazard": CONSTANT_HAZARD}


def is_human_range(years: np.ndarray) -> bool:
    """Whether ages, in years, end where people's do. Only then is it known what is plausible."""
    return bool(60 <= years[-1] <= 130)


def make_plan(ages: np.ndarray, *, year: float, a0: str | None, ax: str) -> np.ndarray:
    """One row for each group. The open group's row repeats the width before it.

    `year` is the length of a year in the unit of age. Plans are shared, so do not change one.
    """
    return _plan(tuple(ages.tolist()), year, a0, ax)


@lru_cache(maxsize=64)
def _plan(starts: tuple[float, ...], year: float, a0: str | None, ax: str) -> np.ndarray:
    ages, in_years = np.array(starts), year == 1
    widths = np.round(np.diff(ages), 9)
    plan = np.zeros((len(ages), 10))
    plan[:, SPAN] = [*np.diff(ages), widths[-1] if len(widths) else 1]
    for i in range(len(widths)):
        rule = AX_RULES[ax]
        found = _automatic(ages, widths, i, in_years) if rule is None else (rule, i, i)
        plan[i, RULE : HIGH + 1] = found
    if in_years and a0 is not None and list(ages[:2]) == [0, 1]:
        plan[0, RULE] = A0_RULES[a0]
        if list(ages[2:3]) == [5]:
            plan[1, RULE] = COALE_DEMENY_CHILD
    plan[:, FIRST_LOG] = plan[plan[:, RULE] == GREVILLE, LOW].min(initial=len(ages))
    plan[:, RUN_END] = _run_ends(plan)
    years = ages / year
    plan[:, ELAPSED], plan[:, YEAR] = years - years[0], year
    plan[:, JUDGED] = (years[:-1] < 80).sum() * is_human_range(years)
    plan[:, CEILING] = (0.5 if years[0] <= 20 else 2.0) / year
    return plan


def _run_ends(plan: np.ndarray) -> np.ndarray:
    ages = np.arange(len(plan))
    kinds = np.c_[plan[:, [SPAN, RULE]], plan[:, [LOW, HIGH]] - ages[:, None]]
    ends = np.r_[1 + np.flatnonzero(np.diff(kinds, axis=0).any(axis=1)), len(plan)]
    return np.minimum(ends[np.searchsorted(ends, ages, "right")], len(plan) - 1)


def _automatic(ages: np.ndarray, widths: np.ndarray, i: int, in_years: bool) -> tuple[int, ...]:
    if widths[i] == 1 or (in_years and widths[i] == 5 and ages[i] < 15):
        return HALF, i, i
    if not (in_years and widths[i] == 5):
        return CONSTANT_HAZARD, i, i
    # The slope comes from both neighbours; the last closed group borrows the one before it.
    for low in (i - 1, i - 2):
        if low >= 0 and list(widths[low : low + 3]) == [5, 5, 5]:
            return GREVILLE, low, low + 2
    return GREVILLE, i, i
