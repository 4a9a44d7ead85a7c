"""Person-years per birth alone, for the analyses that follow cohorts through many tables."""

from spixr._kernels.compile import Array, kernel
from spixr._kernels.lane_math import void_if_failed
from spixr._kernels.lanes import WIDTH
from spixr._kernels.plan import RATES_AND_AX
from spixr._kernels.survival import AX, MX, YEARS, survive
from spixr._kernels.tiles import get, load, load_each, new_tiles, put, store, store_each, upcoming


@kernel("(t,a),(t,a),(t),(a,k),()->(t,a),(t)", "f8 f8 f8 f8 i8 -> f8 i2")
def mx_to_person_years(
    mx: Array, ax: Array, male: Array, plan: Array, given: int, Lx: Array, status: Array
) -> None:
    table = new_tiles(YEARS + 1, len(plan))
    years = table[YEARS]
    for first in range(0, len(mx), WIDTH):
        males = load_each(male, first, table[AX])
        load(table[MX], mx, first)
        if given == RATES_AND_AX:
            load(table[AX], ax, first)
        ahead = (upcoming(mx, first), upcoming(ax, first))
        flags = survive(table, plan, males, given == RATES_AND_AX, False, ahead)
        void = void_if_failed(flags)
        for age in range(len(plan)):
            put(years, age, get(years, age) * void)
        store(Lx, first, years)
        store_each(status, first, flags, table[AX])
