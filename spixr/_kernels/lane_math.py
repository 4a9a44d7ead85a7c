"""Small functions of lanes."""

import math

from spixr._kernels.compile import helper
from spixr._kernels.flags import FAILED
from spixr._kernels.lanes import Lanes, Mask, binary_form, common_bits, fma, where

_LN_2 = math.log(2)


@helper
def at_most(x: Lanes, limit: Lanes) -> Lanes:
    """The smaller of the two. NaN in `x` stays."""
    return where(x > limit, limit, x)


@helper
def at_least(x: Lanes, limit: Lanes) -> Lanes:
    """The larger of the two. NaN in `x` stays."""
    return where(x < limit, limit, x)


@helper
def log(x: Lanes) -> Lanes:
    """ln x for a positive normal x. The C library's would be called lane by lane."""
    y, k = binary_form(x)
    # ln y = 2 atanh s, and with |s| < 0.172 ten terms of the series reach full precision.
    s = (y - 1.0) / (y + 1.0)
    s2 = s * s
    s4 = s2 * s2
    # Two short chains of multiplications overlap in the processor, where one long one would not.
    odd = fma(s4, fma(s4, fma(s4, fma(s4, 2 / 19, 2 / 15), 2 / 11), 2 / 7), 2 / 3)
    even = fma(s4, fma(s4, fma(s4, 2 / 17, 2 / 13), 2 / 9), 2 / 5)
    return fma(k, _LN_2, s * fma(s2, fma(s2, even, odd), 2.0))


@helper
def flagged(status: Lanes, test: Mask, bit: int) -> Lanes:
    return where(test, status - common_bits(status, bit) + bit, status)


@helper
def void_if_failed(status: Lanes) -> Lanes:
    """A factor: NaN where the table failed, and 1 elsewhere."""
    return where(common_bits(status, FAILED) > 0.0, math.nan, 1.0)
