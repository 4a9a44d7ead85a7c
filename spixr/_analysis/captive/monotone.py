"""The age distribution of a stationary population: that of follow-up, fitted never to rise."""

import numpy as np
from scipy.optimize import isotonic_regression

from spixr._analysis.captive.kaplan_meier import Floats

# Rates of decay across the whole window, closest together where they matter most.
_DECAYS = np.sinh(np.linspace(-4, 4, 801))


def window(lx: Floats, subjects: float) -> int:
    """How many of the first intervals estimate the density at 0.

    They hold a share 2 n^(-1/5) of the cohort, at most half: the rate that balances the bias of
    a local linear fit against its variance.
    """
    share = min(2 * subjects**-0.2, 0.5) - 1e-9
    with_a_death = int(np.count_nonzero(lx == 1))
    return max(int(np.count_nonzero(1 - lx[1:] < share)), with_a_death, 2)


def fit_monotone(lx: Floats, head: int) -> tuple[Floats, Floats]:
    """Shares by interval and the density at 0, for each row of follow-up survival `lx`.

    A monotone fit takes its first value from whichever run of early intervals is highest by
    chance, which overstates it. So the first `head` intervals are replaced by the exponential
    that fits them best, which is exact both for a constant hazard and for no early deaths.

    The density at 0 is that exponential's own, and can be under the first share if it rises.
    """
    shares = lx[:, :-1] - lx[:, 1:]
    shares[:, :head], at_zero = _exponential(shares[:, :head])
    fitted = np.array([isotonic_regression(row, increasing=False).x for row in shares])
    return fitted, at_zero


def survivorship(shares: Floats, at_zero: Floats) -> Floats:
    """f(x) / f(0) at the start of each interval, where f is the mean of the two that meet."""
    first = np.maximum(at_zero, shares[:, 0])[:, None]
    return np.hstack([first, (shares[:, :-1] + shares[:, 1:]) / 2]) / first


def _exponential(shares: Floats) -> tuple[Floats, Floats]:
    """The maximum-likelihood exponential, which has the total and mean of `shares`."""
    steps = np.arange(shares.shape[1])
    total = shares.sum(axis=1)
    mean = shares @ steps / total
    rates = _DECAYS / steps.size
    rate = np.interp(-mean, -(_geometric(rates, steps.size) @ steps), rates)
    fitted = total[:, None] * _geometric(rate, steps.size)
    start_over_mean = np.divide(rate, -np.expm1(-rate), out=np.ones_like(rate), where=rate != 0)
    return fitted, fitted[:, 0] * start_over_mean


def _geometric(rates: Floats, size: int) -> Floats:
    weights = np.exp(-np.outer(rates, np.arange(size)))
    return weights / weights.sum(axis=1, keepdims=True)
