"""Whole life tables, and life expectancy alone."""

from spixr._kernels.compile import Array, helper, kernel
from spixr._kernels.lane_math import void_if_failed
from spixr._kernels.lanes import WIDTH, Lanes, splat
from spixr._kernels.plan import RATES_AND_AX, SPAN
from spixr._kernels.survival import AX, DX, EX, LX, MX, QX, TX, YEARS, survive
from spixr._kernels.tiles import get, load, load_each, new_tiles, put, store, store_each, upcoming


@helper
def _build(
    table: Array, first: int, mx: Array, ax: Array, male: Array, plan: Array, given: int
) -> Lanes:
    """Fill MX, QX, AX, LX, YEARS and EX for a radix of 1, and return the status."""
    load(table[MX], mx, first)
    if given == RATES_AND_AX:
        load(table[AX], ax, first)
    ahead = (upcoming(mx, first), upcoming(ax, first))
    status = survive(
        table, plan, load_each(male, first, table[EX]), given == RATES_AND_AX, True, ahead
    )
    # From the top down, e(x) needs no division by l(x), so it holds where l(x) is 0.
    qx, lived, ex = table[QX], table[AX], table[EX]
    expectancy = splat(0.0)
    for age in range(len(plan) - 1, -1, -1):
        q = get(qx, age)
        expectancy = q * get(lived, age) + (1.0 - q) * (plan[age, SPAN] + expectancy)
        put(ex, age, expectancy)
    return status


@helper
def _scale(tile: Array, factor: Lanes) -> None:
    for age in range(len(tile)):
        put(tile, age, get(tile, age) * factor)


@kernel(
    "(t,a),(t,a),(t),(a,k),(),()->(t,a),(t,a),(t,a),(t,a),(t,a),(t,a),(t,a),(t,a),(t)",
    "real real f8 f8 i8 f8 -> f8 f8 f8 f8 f8 f8 f8 f8 i2",
)
def mx_to_table(
    rates: Array, given_ax: Array, male: Array, plan: Array, given: int, radix: float,
    mx: Array, qx: Array, ax: Array, lx: Array, dx: Array, Lx: Array, Tx: Array, ex: Array,
    status: Array,
) -> None:  # fmt: skip
    table = new_tiles(8, len(plan))
    columns = (mx, qx, ax, lx, dx, Lx, Tx, ex)
    for first in range(0, len(rates), WIDTH):
        flags = _build(table, first, rates, given_ax, male, plan, given)
        deaths, remaining = table[DX], table[TX]
        alive, dying, years = table[LX], table[QX], table[YEARS]
        above = splat(0.0)
        for age in range(len(plan) - 1, -1, -1):
            above += get(years, age)
            put(remaining, age, above)
            put(deaths, age, get(alive, age) * get(dying, age))
        void = void_if_failed(flags)
        for column in range(8):
            _scale(table[column], void * (radix if LX <= column <= TX else 1.0))
            store(columns[column], first, table[column])
        store_each(status, first, flags, table[EX])


@kernel("(t,a),(t,a),(t),(a,k),(),(w)->(t,w),(t)", "real real f8 f8 i8 i8 -> f8 i2")
def mx_to_ex(
    rates: Array, given_ax: Array, male: Array, plan: Array, given: int, wanted: Array,
    ex: Array, status: Array,
) -> None:  # fmt: skip
    table = new_tiles(8, len(plan))
    picked = new_tiles(1, len(wanted))[0]
    for first in range(0, len(rates), WIDTH):
        flags = _build(table, first, rates, given_ax, male, plan, given)
        for i in range(len(wanted)):
            put(picked, i, get(table[EX], wanted[i]) * void_if_failed(flags))
        store(ex, first, picked)
        store_each(status, first, flags, table[EX])
