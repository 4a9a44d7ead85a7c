"""From death rates to survivorship: the one pass that every life-table kernel shares."""

import math

from spixr._kernels import flags
from spixr._kernels.ax_rules import TURNING_POINT, by_rule, log_rate
from spixr._kernels.compile import Array, helper
from spixr._kernels.lane_math import at_least, at_most, flagged, void_if_failed
from spixr._kernels.lanes import Lanes, Mask, exp, seldom, some, splat, unless, where
from spixr._kernels.plan import CONSTANT_HAZARD, FIRST_LOG, JUDGED, RULE, SPAN
from spixr._kernels.plausibility import too_high, too_low
from spixr._kernels.tiles import get, prefetch, put

# The tiles of a table under construction, in the order of `life_table`'s columns.
MX, QX, AX, LX, DX, YEARS, TX, EX = range(8)

# Missing rates are filled only at ages that fewer than this share of births reach.
_FEW = 0.01
# A rule's q stops here until that of a constant hazard passes it, so q never falls as m rises.
_HIGHEST_Q = 0.99
# Under this n·m, no rule comes near that limit.
_ORDINARY = 1.6


@helper
def _fill(m: Lanes, gap: Mask, usable: Lanes, alive: Lanes, status: Lanes) -> tuple[Lanes, Lanes]:
    """Carry the last positive rate into a gap at the top; any other gap fails the table."""
    negative = m < 0.0
    filled = gap & unless(negative) & (alive < _FEW)
    lost = gap & unless(filled)
    status = flagged(status, filled, flags.TOP_RATES_FILLED)
    status = flagged(status, negative, flags.INVALID_RATE)
    status = flagged(status, lost & (m == 0.0), flags.ZERO_OPEN_RATE)
    status = flagged(status, lost & unless(m <= 0.0), flags.MISSING_RATE)
    return where(filled, usable, where(lost, math.nan, m)), status


@helper
def _years(n: float, m: Lanes, a: Lanes) -> Lanes:
    """L/l. Times m it is q, so that d/L = m whatever a is."""
    return n / (1.0 + (n - a) * m)


@helper
def _bounded(n: float, m: Lanes, a: Lanes, high: Mask) -> Lanes:
    """The a(x) that keeps q below 1 and rising where the rate is too `high` for its rule."""
    held = at_most(m, TURNING_POINT / n)
    q = at_least(at_most(_years(n, held, a) * held, _HIGHEST_Q), 1.0 - exp(-n * m))
    return where(high, n - n / q + 1.0 / m, a)


@helper
def _given(n: float, m: Lanes, a: Lanes, status: Lanes) -> tuple[Lanes, Lanes]:
    """An a(x) from the data, lowered to 1/m where it would put q above 1."""
    wrong = (a < 0.0) | (a > n * (1 + 1e-6))
    high = a * m > 1.0
    if some(wrong | high):
        status = flagged(status, wrong, flags.INVALID_RATE)
        status = flagged(status, a * m > 1 + 1e-9, flags.HIGH_RATE_BOUNDED)
        a = where(high, 1.0 / m, a)
    return at_most(a, n), status


@helper
def _careful(
    plan: Array, age: int, m: Lanes, a: Lanes, given: Lanes, status: Lanes
) -> tuple[Lanes, Lanes]:
    """a(x) and the status where a rate is high for the rule's `a`, or the `given` one is odd."""
    n = plan[age, SPAN]
    given, status = _given(n, m, given, status)
    high = ((_years(n, m, a) * m > _HIGHEST_Q) | (n * m > TURNING_POINT)) & unless(given == given)
    a = where(given == given, given, a)
    if some(high) and plan[age, RULE] != CONSTANT_HAZARD:
        status = flagged(status, high, flags.HIGH_RATE_BOUNDED)
        a = _bounded(n, m, a, high)
    return a, status


@helper
def survive(
    table: Array, plan: Array, male: Lanes, has_ax: bool, full: bool, ahead: Array
) -> Lanes:
    """Turn tile MX (and AX, if `has_ax`) into YEARS for a radix of 1, and return the status.

    With `full`, QX, AX and LX are written too. The two streams `ahead` are prefetched meanwhile,
    so that reading the next tables overlaps with the arithmetic of these.
    """
    mx, qx, ax, lx, person_years = table[MX], table[QX], table[AX], table[LX], table[YEARS]
    last = len(plan) - 1
    alive, usable, status = splat(1.0), splat(math.nan), splat(0.0)
    lost = status > 0.0
    # In a loop of their own, the logarithms overlap in the processor. DX is not yet in use.
    logs = table[DX]
    for age in range(int(plan[0, FIRST_LOG]), last):
        put(logs, age, log_rate(get(mx, age)))
    for age in range(last):
        prefetch(ahead[0][0] + age * ahead[0][1])
        prefetch(ahead[1][0] + age * ahead[1][1])
        n, m = plan[age, SPAN], get(mx, age)
        a = get(ax, age) if has_ax else splat(math.nan)
        plain = (m >= 0.0) & (n * m < _ORDINARY)
        if has_ax:
            plain = plain & (a >= 0.0) & (a <= n) & (a * m <= 1.0)
        # Tables that are lost already, such as oceans, need no more care. Nor do they gain flags
        # from the care that a neighbour needs.
        odd, found = seldom(some(unless(plain | lost))), status
        if odd:
            gap = unless((m >= 0.0) & (m < flags.FILL))
            if some(gap):
                m, found = _fill(m, gap, usable, alive, status)
                put(mx, age, m)
                put(logs, age, log_rate(m))
        if odd or not has_ax:
            given, a = a, by_rule(plan, age, m, mx, logs, male)
            if odd:
                a, found = _careful(plan, age, m, a, given, found)
                status, lost = where(lost, status, found), lost | unless(m == m)
        usable = where(m > 0.0, m, usable)
        years = _years(n, m, a)
        q = at_most(years * m, 1.0)
        put(person_years, age, alive * years)
        if full:
            put(qx, age, q)
            put(ax, age, a)
            put(lx, age, alive)
        alive = alive * (1.0 - q)

    m = get(mx, last)
    gap = unless((m > 0.0) & (m < flags.FILL))
    if some(gap):
        m, status = _fill(m, gap, usable, alive, status)
        put(mx, last, m)
    put(person_years, last, alive / m)
    put(qx, last, splat(1.0))
    put(ax, last, 1.0 / m)
    put(lx, last, alive)
    if plan[0, JUDGED]:
        odd = too_low(plan, alive, m) | too_high(plan, mx, person_years)
        if seldom(some(odd)):
            status = flagged(status, odd & (void_if_failed(status) > 0.0), flags.IMPLAUSIBLE_RATE)
    return status
