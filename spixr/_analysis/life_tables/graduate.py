"""Splitting age groups into single ages."""

import numpy as np
import xarray as xr

from spixr._analysis.life_tables.regroup import check_counts
from spixr._errors import SpixrError, listing
from spixr._labels.ages import (
    age_coordinate,
    ages_of,
    with_ages,
)
from spixr._labels.apply import AGE, apply
from spixr._labels.meta import Labelled


def graduate(x: Labelled) -> Labelled:
    """Split grouped counts into single ages, keeping every group's total.

    A cubic spline through the cumulative counts is made monotone by Hyman's filter, so no count is
    negative. The open group stays whole. A table with a missing or negative count is NaN.
    """
    x = with_ages(x, "x")
    if isinstance(x, xr.Dataset):
        split = {name: graduate(x[name]) for name in x.data_vars if "age" in x[name].dims}
        return x.drop_dims("age").assign(split)
    check_counts(x, "graduate")
    ages = ages_of(x)
    if len(ages) < 2 or (ages != np.round(ages)).any():
        raise SpixrError(f"graduate needs two or more whole-number ages, not {listing(ages)}")
    single = age_coordinate(x, np.arange(ages[0], ages[-1] + 1))
    split = apply(_split, [(x, AGE)], {"counts": (AGE, float)}, ages, coords=single)
    return split["counts"].rename(x.name).assign_attrs(x.attrs)


def _split(counts: np.ndarray, ages: np.ndarray) -> np.ndarray:
    from scipy.interpolate import CubicSpline

    valid = ((counts >= 0) & np.isfinite(counts)).all(axis=-1, keepdims=True)
    counts = np.where(valid, counts, np.nan).astype(float)
    closed, widths = counts[..., :-1], np.diff(ages)
    # The spline's slopes at the boundaries are linear in the counts.
    slopes = closed @ CubicSpline(ages, np.tri(len(ages), len(widths), -1))(ages, 1).T
    density = np.pad(closed / widths, [(0, 0)] * (counts.ndim - 1) + [(1, 1)], mode="edge")
    slopes = slopes.clip(0, 3 * np.minimum(density[..., :-1], density[..., 1:]))
    # Hermite's basis, differenced inside each group: a cumulative sum would lose the small groups.
    pieces = []
    for i, n in enumerate(widths):
        t = np.linspace(0, 1, int(n) + 1)
        basis = np.diff([t * t * (3 - 2 * t), n * t * (1 - t) ** 2, n * t * t * (t - 1)])
        pieces.append(np.stack([closed[..., i], slopes[..., i], slopes[..., i + 1]], -1) @ basis)
    return np.concatenate([*pieces, counts[..., -1:]], axis=-1).clip(min=0)
