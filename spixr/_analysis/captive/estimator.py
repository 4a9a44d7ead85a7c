"""The age structure of one cohort, with its bands."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from spixr._analysis.captive import flags
from spixr._analysis.captive.cohorts import (
    MOST_INTERVALS,
    Found,
    cohort_curve,
)
from spixr._analysis.captive.deconvolve import deconvolve, pooled_edges
from spixr._analysis.captive.kaplan_meier import Curve, Floats, is_whole
from spixr._analysis.captive.monotone import discount, fit_monotone, survivorship, window
from spixr._analysis.captive.reference import Reference, one_reference

BANDED = ("share", "lx", "mean_age", "e0")
MOST_FITTED_INTERVALS = 5_000


@dataclass(frozen=True)
class Estimator:
    """The work on one cohort. An estimate's first row is of the data, the rest of replicates."""

    width: float
    groups: int
    level: float
    replicates: int

    def __call__(
        self, seed: int, time: Floats, died: Floats, count: Floats, growth: float, *table: Floats
    ) -> Found:
        curve, status = cohort_curve(time, died, count, self.width)
        _check_deaths(curve)
        rng = np.random.default_rng(seed)
        if table:
            found = self._deconvolved(curve, one_reference(*table), table[0][0], rng)
        else:
            found = self._stable(curve, growth * self.width, rng)
        for name in found.keys() & BANDED:
            found |= self._banded(name, found[name])
        dying = -np.diff(curve.between(np.append(np.arange(self.groups), np.inf)).lx)
        status |= found["status"] | flags.FEW_DEATHS * (curve.deaths.sum() < 30)
        return found | {"death_share": dying, "n": curve.at_risk[0], "status": status}

    def _stable(self, curve: Curve, growth: float, rng: np.random.Generator) -> Found:
        """`growth` is per interval."""
        known = curve.known_intervals
        if known > MOST_INTERVALS:
            raise flags.CohortError(flags.INVALID)
        seen = curve.between(np.arange(known + 1.0))
        if known < 2 or not seen.deaths.sum() > 0 or seen.lx[1] == 0:
            raise flags.CohortError(flags.TOO_FEW_INTERVALS)
        lx = np.vstack([seen.lx, seen.resample(self.replicates, rng)])
        older = lx * discount(growth, known + 1, at=0)  # the share of the wild that is older
        head = window(seen.lx, curve.at_risk[0])
        # The sum of f + r S. Only a stationary population's is known without the last death.
        whole = 1 + (growth and growth * self._mean(-np.diff(lx)) / self.width)
        if older[0, head] >= 1 or np.ravel(whole)[0] <= 0:
            raise flags.CohortError(flags.WRONG_REFERENCE)
        heights, at_zero = fit_monotone(lx, head, growth)
        # Only the estimate is held to a falling density. Holding the replicates too would push
        # them all one way, and the band for e0 would miss twice as often.
        at_zero[0] = max(at_zero[0], heights[0, 0])
        shares = heights * discount(growth, known)
        shares *= (1 - older[:, -1:]) / shares.sum(axis=1, keepdims=True)
        rest = 0 if curve.complete else np.nan
        beyond = ((0, 0), (0, max(self.groups - known, 1)))
        heights, shares = (np.pad(x, beyond, constant_values=rest) for x in (heights, shares))
        return {
            "share": self._grouped(shares),
            "lx": survivorship(heights, at_zero)[:, : self.groups],
            # From the deaths as they fell: making them monotone moves mass towards age 0.
            "mean_age": self._mean(-np.diff(older)) + rest,
            "e0": self.width * whole / at_zero + (growth and rest),
            "known_to": known * self.width,
            "share_beyond": older[0, -1],
            "status": flags.WIDE_INTERVALS * (older[0, 1] < 0.75 and seen.deaths[0] >= 10),
        }

    def _deconvolved(
        self, curve: Curve, reference: Reference, first_age: float, rng: np.random.Generator
    ) -> Found:
        end = reference.lifespan.end / self.width
        outliving = np.append(1.0, curve.alive)[np.searchsorted(curve.time, end, side="right")]
        outlives = curve.time[-1] > end
        if outlives and outliving > 0.05:
            raise flags.CohortError(flags.WRONG_REFERENCE)
        ages = np.arange(min(np.ceil(end), 4 * MOST_FITTED_INTERVALS) + 1) * self.width
        tables = [reference.lifespan, *reference.resample(self.replicates, rng)]
        lived = np.array([np.maximum(-np.diff(table.years_above(ages)), 0) for table in tables])
        edges = pooled_edges(curve, int(np.count_nonzero(lived[0] > 1e-3 * lived[0, 0])) - 1)
        if edges.size < 3:
            raise flags.CohortError(flags.TOO_FEW_INTERVALS)
        noise = curve.at_risk[0] / reference.counts.at_risk[0] if reference.counts else 0
        fit = deconvolve(
            curve.between(edges),
            edges,
            lived,
            dispersion=1 + noise,
            replicates=self.replicates,
            rng=rng,
        )
        p_value = chdtrc(fit.df, fit.deviance) if fit.df >= 1 else np.nan
        if fit.ignorance > 0.5:
            raise flags.CohortError(
                flags.WRONG_REFERENCE if p_value < 0.001 else flags.UNINFORMATIVE
            )
        return {
            "share": self._grouped(np.pad(fit.shares, ((0, 0), (0, self.groups)))),
            "mean_age": first_age + self._mean(fit.shares),
            "fit_p_value": p_value,
            "status": flags.OUTLIVES_REFERENCE * outlives | flags.POOR_FIT * (p_value < 0.001),
        }

    def _grouped(self, shares: Floats) -> Floats:
        return np.add.reduceat(shares, np.arange(self.groups), axis=1)

    def _mean(self, shares: Floats) -> Floats:
        return shares @ (np.arange(shares.shape[1]) + 0.5) * self.width

    def _banded(self, name: str, rows: Floats) -> Found:
        if not self.replicates:
            return {name: rows[0]}
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        lower, upper = np.quantile(rows[1:], tails, axis=0, method="weibull")
        bands = {"lower": np.minimum(lower, rows[0]), "upper": np.maximum(upper, rows[0])}
        return {name: rows[0]} | {f"{name}_{side}": band for side, band in bands.items()}


def _check_deaths(curve: Curve) -> None:
    """Weekly checks cut into days, or into fives, would give a comb that no age structure has."""
    times = curve.time[curve.deaths > 0]
    if not times.size:
        raise flags.CohortError(flags.NO_DEATHS)
    steps = np.diff(times)
    if steps.size < 2 or curve.deaths.sum() < 2 * times.size:
        return
    step = steps.min()
    if (
        step > 0.1
        and is_whole(np.round(steps / step, 4)).all()
        and not is_whole(np.round(1 / step, 4))
    ):
        raise flags.CohortError(flags.UNEVEN_WIDTH)
