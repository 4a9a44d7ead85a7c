"""Comparing a population's age shares g with its life table's shares f."""

import math

import numpy as np

from spixr._kernels import flags
from spixr._kernels.compile import Array, helper, kernel
from spixr._kernels.lane_math import at_least, at_most, flagged, void_if_failed
from spixr._kernels.lanes import WIDTH, Lanes, Mask, magnitude, some, splat, unless, where
from spixr._kernels.plan import PERSON_YEARS, RATES_AND_AX
from spixr._kernels.survival import AX, MX, YEARS, survive
from spixr._kernels.tiles import get, load, load_each, new_tiles, put, store, store_each, upcoming

# How far rounding alone can move g/f in double precision.
ROUNDING = 1e-12
_INPUTS = "(t,p),(t,a),(t,a),(t),(t),(t),(a,k),(),(g),(g)"
_TYPES = "real real real f8 f8 f8 f8 i8 i8 i8"


@helper
def _matches(g: Lanes, f: Lanes, rtol: Lanes, atol: Lanes) -> Mask:
    return magnitude(g - f) <= atol + rtol * f


@helper
def _pool(tile: Array, starts: Array) -> tuple[Lanes, Mask]:
    """Sum a tile in place into the groups that begin at `starts`.

    Returns the total, and whether any value was negative or infinite.
    """
    total, lowest = splat(0.0), splat(0.0)
    if len(starts) == len(tile):
        for age in range(len(tile)):
            total += get(tile, age)
            lowest = at_most(lowest, get(tile, age))
    else:
        for group in range(len(starts)):
            end = starts[group + 1] if group + 1 < len(starts) else len(tile)
            pooled = splat(0.0)
            for age in range(starts[group], end):
                pooled += get(tile, age)
                lowest = at_most(lowest, get(tile, age))
            put(tile, group, pooled)
            total += pooled
    return total, (lowest < 0.0) | (total > flags.FILL)


@helper
def _prepare(table: Array, people: Array, first: int, inputs: Array) -> tuple[Lanes, Lanes, Lanes]:
    """Leave P in `people` and L in YEARS, on the shared ages. Returns ΣP, ΣL and the status."""
    population, mortality, ax, male, plan, given, population_starts, mortality_starts = inputs
    load(people, population, first)
    load(table[YEARS if given == PERSON_YEARS else MX], mortality, first)
    status = splat(0.0)
    if given != PERSON_YEARS:
        males = load_each(male, first, table[AX])
        if given == RATES_AND_AX:
            load(table[AX], ax, first)
        ahead = (upcoming(population, first), upcoming(mortality, first))
        status = survive(table, plan, males, given == RATES_AND_AX, False, ahead)
    years, impossible = _pool(table[YEARS], mortality_starts)
    status = flagged(status, impossible | (years == 0.0), flags.INVALID_RATE)
    status = flagged(status, unless(years == years) & (status == 0.0), flags.MISSING_RATE)

    total, impossible = _pool(people, population_starts)
    status = flagged(status, unless(total == total), flags.MISSING_POPULATION)
    status = flagged(status, impossible, flags.INVALID_POPULATION)
    status = flagged(status, (total == 0.0) & unless(impossible), flags.EMPTY_POPULATION)
    void = void_if_failed(status)
    return total * void, years * void, status


@kernel(f"{_INPUTS}->(t),(t)", f"{_TYPES} -> f8 i2")
def mx_to_fraction(
    population: Array, mortality: Array, ax: Array, male: Array, rtol: Array, atol: Array,
    plan: Array, given: int, population_starts: Array, mortality_starts: Array,
    fraction: Array, statuses: Array,
) -> None:  # fmt: skip
    inputs = (population, mortality, ax, male, plan, given, population_starts, mortality_starts)
    table, people = new_tiles(YEARS + 1, len(plan)), new_tiles(1, population.shape[1])[0]
    spare, person_years = table[AX], table[YEARS]
    for first in range(0, len(population), WIDTH):
        total, years, status = _prepare(table, people, first, inputs)
        relative, absolute = load_each(rtol, first, spare), load_each(atol, first, spare)
        per_person, per_year, stationary = 1.0 / total, 1.0 / years, splat(0.0)
        for age in range(len(population_starts)):
            count, f = get(people, age), get(person_years, age) * per_year
            stationary += where(_matches(count * per_person, f, relative, absolute), count, 0.0)
        store_each(fraction, first, stationary / total, spare)
        store_each(statuses, first, status, spare)


@kernel(
    f"{_INPUTS}->(t,g),(t,g),(t,g),(t,g),(t),(t),(t),(t)", f"{_TYPES} -> f8 f8 f8 ? f8 f8 f8 i2"
)
def mx_to_partition(
    population: Array, mortality: Array, ax: Array, male: Array, rtol: Array, atol: Array,
    plan: Array, given: int, population_starts: Array, mortality_starts: Array,
    observed: Array, expected: Array, deviation: Array, is_stationary: Array,
    totals: Array, stationaries: Array, overlaps: Array, statuses: Array,
) -> None:  # fmt: skip
    inputs = (population, mortality, ax, male, plan, given, population_starts, mortality_starts)
    table, people = new_tiles(YEARS + 1, len(plan)), new_tiles(1, population.shape[1])[0]
    spare, person_years = table[AX], table[YEARS]
    departures, matched = table[0], table[1]
    for first in range(0, len(population), WIDTH):
        total, years, status = _prepare(table, people, first, inputs)
        relative, absolute = load_each(rtol, first, spare), load_each(atol, first, spare)
        per_person, per_year = 1.0 / total, 1.0 / years
        stationary, overlap = 0.0 * total, splat(0.0)
        for age in range(len(population_starts)):
            count = get(people, age)
            g, f = count * per_person, get(person_years, age) * per_year
            match = _matches(g, f, relative, absolute)
            stationary += where(match, count, 0.0)
            overlap += at_most(g, f)
            put(people, age, g)
            put(person_years, age, f)
            put(departures, age, where(g == f, 0.0, g / f - 1.0))
            put(matched, age, where(match, 1.0, 0.0))
        store(observed, first, people)
        store(expected, first, person_years)
        store(deviation, first, departures)
        store(is_stationary, first, matched)
        store_each(totals, first, total, spare)
        store_each(stationaries, first, stationary, spare)
        store_each(overlaps, first, at_most(overlap, 1.0), spare)
        store_each(statuses, first, status, spare)


@helper
def _fraction(tiles: Array, rtol: Lanes, atol: Lanes) -> Lanes:
    """From tiles of P, g and f, and ΣP."""
    people, observed, expected, ages, total = tiles
    stationary = splat(0.0)
    for age in range(ages):
        match = _matches(get(observed, age), get(expected, age), rtol, atol)
        stationary += where(match, get(people, age), 0.0)
    return stationary / total


@helper
def _critical(tiles: Array, share: Lanes, atol: Lanes, least: Lanes) -> Lanes:
    """Bisect down to neighbouring floats, so that this can never disagree with `fraction`."""
    low, high, rtol = splat(0.0), splat(math.inf), splat(0.0)
    while True:
        short = _fraction(tiles, at_least(rtol + ROUNDING, least), atol) < share
        low, high = where(short, rtol, low), where(short, high, rtol)
        rtol = where(high == math.inf, 1.0 + 16.0 * low, 0.5 * (low + high))
        if not some((low < rtol) & (rtol < high)):
            return high
        rtol = where(rtol == math.inf, low, rtol)


@kernel(
    "(t,p),(t,a),(t,a),(t),(t),(t),(t),(t),(t),(t),(a,k),(),(g),(g)->(t),(t),(t),(t),(t),(t),(t)",
    "real real real f8 f8 f8 f8 f8 f8 f8 f8 i8 i8 i8 -> f8 f8 f8 f8 f8 f8 i2",
)
def mx_to_verdict(
    population: Array, mortality: Array, ax: Array, male: Array, rtol: Array, atol: Array,
    tighter: Array, looser: Array, share: Array, least: Array,
    plan: Array, given: int, population_starts: Array, mortality_starts: Array,
    fraction: Array, low: Array, high: Array, overlaps: Array, critical: Array,
    totals: Array, statuses: Array,
) -> None:  # fmt: skip
    """The fraction at three tolerances, and the tolerance at which it reaches `share`."""
    inputs = (population, mortality, ax, male, plan, given, population_starts, mortality_starts)
    table, people = new_tiles(YEARS + 1, len(plan)), new_tiles(1, population.shape[1])[0]
    spare, observed, expected = table[AX], table[0], table[YEARS]
    tolerances, fractions = (rtol, tighter, looser), (fraction, low, high)
    for first in range(0, len(population), WIDTH):
        total, years, status = _prepare(table, people, first, inputs)
        per_person, per_year, overlap = 1.0 / total, 1.0 / years, splat(0.0)
        for age in range(len(population_starts)):
            g, f = get(people, age) * per_person, get(expected, age) * per_year
            overlap += at_most(g, f)
            put(observed, age, g)
            put(expected, age, f)
        tiles = (people, observed, expected, len(population_starts), total)
        absolute = load_each(atol, first, spare)
        for i in range(3):
            found = _fraction(tiles, load_each(tolerances[i], first, spare), absolute)
            store_each(fractions[i], first, found, spare)
        found = _critical(tiles, splat(share[0]), absolute, splat(least[0]))
        store_each(critical, first, found * void_if_failed(status), spare)
        store_each(totals, first, total, spare)
        store_each(overlaps, first, at_most(overlap, 1.0), spare)
        store_each(statuses, first, status, spare)


@kernel("(a),(a),(),()->(a)", "f8 f8 f8 f8 -> ?")
def match_any_age(
    observed: Array, expected: Array, rtol: float, atol: float, is_stationary: Array
) -> None:
    """Whether each g matches f at some age. If any f does, the nearest on one side does."""
    shares = np.sort(expected)
    for age, g in enumerate(observed):
        above = np.searchsorted(shares, g)
        lower, upper = splat(shares[max(above - 1, 0)]), splat(shares[min(above, len(shares) - 1)])
        is_stationary[age] = some(_matches(g, lower, rtol, atol) | _matches(g, upper, rtol, atol))
