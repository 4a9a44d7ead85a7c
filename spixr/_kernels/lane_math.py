"""Small functions of lanes."""

import math

from spixr._kernels.compile import helper
from spixr._kernels.flags import FAILED
from spixr._kernels.lanes import Lanes, Mask, common_bits, exponent, mantissa, where

_ROOT_2, _LN_2 = math.sqrt(2), math.log(2)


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
    y = mantissa(x)
    large = y > _ROOT_2
    y = where(large, 0.5 * y, y)
    # ln y = 2 atanh s, and with |s| < 0.172 ten terms of the series reach full precision.
    s = (y - 1.0) / (y + 1.0)
    s2 = s * s
    s4 = s2 * s2
    # Two short chains of multiplications overlap in the processor, where one long one would not.
    odd = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    even = 1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17)))
    series = 1.0 + (s2 * odd + s4 * even)
    return (exponent(x) + where(large, 1.0, 0.0)) * _LN_2 + 2.0 * s * series


@helper
def flagged(status: Lanes, test: Mask, bit: int) -> Lanes:
    return where(test, status - common_bits(status, bit) + bit, status)


@helper
def void_if_failed(status: Lanes) -> Lanes:
    """A factor: NaN where the table failed, and 1 elsewhere."""
    return where(common_bits(status, FAILED) > 0.0, math.nan, 1.0)
