"""Which ages differ from their life table by more than sampling error."""

import numpy as np
import xarray as xr

from spixr._labels.apply import AGE, NONE, apply

ADJUSTMENTS = ("holm", "bonferroni", "fdr", "none")


def within_sampling_error(parts: xr.Dataset, alpha: float, adjust: str) -> xr.DataArray:
    inputs = [(parts["observed"], AGE), (parts["expected"], AGE), (parts["total"], NONE)]
    return apply(_not_rejected, inputs, {"matched": (AGE, bool)}, alpha, adjust)["matched"]


def _not_rejected(
    g: np.ndarray, f: np.ndarray, total: np.ndarray, alpha: float, adjust: str
) -> np.ndarray:
    """The two-sided exact binomial test, in a form that takes fractional counts."""
    from scipy.special import betainc

    n = np.asarray(total)[..., None]
    count = np.round(g * n, 6)
    rest = np.maximum(n - count, 0)
    at_least = np.where(count > 0, betainc(count, rest + 1, f), 1)
    at_most = np.where(rest > 0, betainc(rest, count + 1, 1 - f), 1)
    return (_adjusted(2 * np.minimum(at_least, at_most), adjust) > alpha) & np.isfinite(g)


def _adjusted(p: np.ndarray, adjust: str) -> np.ndarray:
    tests = p.shape[-1]
    if adjust in ("none", "bonferroni"):
        return p if adjust == "none" else p * tests
    order = np.argsort(p, axis=-1)
    rising, rank = np.take_along_axis(p, order, -1), np.arange(tests)
    if adjust == "holm":
        rising = np.maximum.accumulate(rising * (tests - rank), axis=-1)
    else:  # Benjamini and Hochberg
        scaled = (rising * tests / (rank + 1))[..., ::-1]
        rising = np.minimum.accumulate(scaled, axis=-1)[..., ::-1]
    return np.take_along_axis(rising, np.argsort(order, axis=-1), -1)
