"""Which ages differ from their life table by more than sampling error."""

from statistics import NormalDist

import numpy as np

from spixr._kernels import binomial

ADJUSTMENTS = {
    "holm": binomial.HOLM,
    "bonferroni": binomial.BONFERRONI,
    "fdr": binomial.FDR,
    "none": binomial.NONE,
}
# Room, in z, for rounding in the screen.
_SAFETY = 0.02


def within_sampling_error(
    g: np.ndarray, f: np.ndarray, total: np.ndarray, alpha: float, adjust: str
) -> np.ndarray:
    """The two-sided exact binomial test, in a form that takes fractional counts.

    A p-value that is surely over every threshold of the adjustment, or under every one, is not
    worked out.
    """
    from scipy.special import betainc

    tests = g.shape[-1]
    levels = (
        alpha / tests if adjust == "bonferroni" else alpha,
        alpha if adjust == "none" else alpha / tests,
    )
    low, high = (-NormalDist().inv_cdf(level / 2) for level in levels)
    p = binomial.screen(g, f, total, max(low - _SAFETY, 0), high + _SAFETY)
    unsure = np.unravel_index(np.flatnonzero(p < 0), p.shape)
    g, f, n = (np.broadcast_to(x, p.shape)[unsure] for x in (g, f, np.asarray(total)[..., None]))
    count = np.round(g * n, 6)
    rest = np.maximum(n - count, 0)
    # The tail away from the mean is the smaller one.
    many = g >= f
    beyond, others = np.where(many, count, rest), np.where(many, rest, count)
    tail = np.where(beyond > 0, betainc(beyond, others + 1, np.where(many, f, 1 - f)), 1)
    p[unsure] = 2 * tail + 0 * g
    return np.asarray(binomial.not_rejected(p, alpha, ADJUSTMENTS[adjust]))
