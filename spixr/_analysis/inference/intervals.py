"""Confidence intervals for the partition and for life expectancy."""

from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np
import xarray as xr

from spixr._analysis.inputs.mortality import Mortality, as_mortality, has_counts, schedule
from spixr._analysis.inputs.pairing import paired
from spixr._analysis.life_tables.life_table import life_table, ratio, sum_from_top
from spixr._analysis.stationarity.partition import MEANINGS, partition
from spixr._errors import SpixrError, check_count, check_number
from spixr._kernels.partition import ROUNDING, mx_to_partition
from spixr._kernels.plan import PERSON_YEARS
from spixr._labels.ages import age_units, group_widths, positions
from spixr._labels.apply import AGE, NONE, apply
from spixr._labels.meta import Meanings, bare, describe, parameters_of, with_values
from spixr._labels.seeds import Rng, table_seeds

_STATISTICS = ("fraction", "overlap")
_FEWEST_DRAWS = 20


def pair_intervals(
    population: Any,
    mortality: Mortality,
    level: float,
    rng: Rng,
    draws: int,
    options: dict[str, Any],
) -> xr.Dataset:
    """Resample the population, and the deaths too where they are given."""
    sex, join = options.get("sex"), options.get("join", "left")
    people, deaths = paired(population, mortality, sex=sex, join=join)
    counts = deaths.drop_vars(["mx", "qx", "lx", "Lx"], errors="ignore")
    parts = partition(people, deaths, **options)
    return partition_intervals(parts, level, rng, draws, counts if has_counts(counts) else None)


def partition_intervals(
    parts: xr.Dataset, level: float, rng: Rng, draws: int, counts: xr.Dataset | None = None
) -> xr.Dataset:
    """Bootstrap a partition. Without `counts` of deaths, its life table is taken as exact."""
    check_number("level", level, 0, 1, ends=False)
    check_count("draws", draws, _FEWEST_DRAWS)
    options = _resampled_options(parts)
    source = xr.Dataset({"Lx": parts["expected"]}) if counts is None else counts
    rules = schedule(source)
    mortality, ax, male = rules.operands
    deaths, exposure = (
        (mortality, mortality)
        if counts is None
        else ((counts[v], AGE) for v in ("deaths", "exposure"))
    )
    rtol = parts["rtol"] if options["rtol"] == "varies" else options["rtol"]
    seeds = table_seeds(parts["total"].sizes, rng)
    numbers = (*(parts[name] for name in ("total", *_STATISTICS)), rtol, seeds)
    shares = [(parts[name], AGE) for name in ("observed", "expected")]
    inputs = [*shares, deaths, exposure, ax, male, *((x, NONE) for x in numbers)]
    model = _Model(
        rules.plan,
        rules.given,
        positions(source, parts["age"].values),
        options["atol"],
        level,
        draws,
    )
    names = [f"{name}_{end}" for name in _STATISTICS for end in ("lower", "upper")]
    each = np.vectorize(
        model.limits, [float] * 4, signature="(g),(g),(a),(a),(a),(),(),(),(),(),()->(),(),(),()"
    )
    limits = apply(each, inputs, dict.fromkeys(names, (NONE, float)))
    limits = with_values(limits, **{name: parts[name] for name in _STATISTICS})
    meanings = _with_limits({name: MEANINGS[name] for name in _STATISTICS})
    result = describe(
        limits[list(meanings)],
        "confint",
        "parametric bootstrap",
        meanings,
        inherit=parts.attrs,
        level=level,
        draws=draws,
        resampled="population" if counts is None else "population and deaths",
        rtol=options["rtol"],
        atol=options["atol"],
    )
    return with_values(result, status=parts["status"])


def _resampled_options(parts: xr.Dataset) -> dict[str, float]:
    options = parameters_of(parts)
    usual = (options.get("match"), options.get("reference"), options.get("alpha"))
    if usual != ("same-age", "life-table", None):
        raise SpixrError("confint needs match='same-age', reference='life-table' and no alpha")
    if options["rtol"] == "varies" and "rtol" not in parts.coords:
        raise SpixrError("confint needs rtol as a number, or along a dimension named 'rtol'")
    if "observed" not in parts or "age" not in parts.dims or not _has_all_ages(parts):
        raise SpixrError(
            "confint needs the partition's shares at every age; give it the whole result of "
            "partition (from the command, with --by-age), or population and mortality"
        )
    return options


def _has_all_ages(parts: xr.Dataset) -> bool:
    shares = parts["observed"]
    return shares.chunks is not None or not (abs(shares.sum("age", skipna=False) - 1) > 1e-6).any()


@dataclass(frozen=True)
class _Model:
    """What the bootstraps of all tables have in common."""

    plan: np.ndarray
    given: int
    starts: np.ndarray
    atol: float
    level: float
    draws: int

    def limits(
        self, g: np.ndarray, f: np.ndarray, deaths: np.ndarray, exposure: np.ndarray,
        ax: np.ndarray, male: float, total: float, fraction: float, overlap: float,
        rtol: float, seed: int,
    ) -> tuple[float, ...]:  # fmt: skip
        """One table's limits. With an exact table, `deaths` holds its person-years."""
        if np.isnan(total):
            return (np.nan,) * 4
        rng = np.random.default_rng(seed)
        mortality = deaths
        if self.given != PERSON_YEARS:
            drawn = rng.poisson(np.nan_to_num(deaths), (self.draws, len(deaths)))
            mortality = np.where(np.isnan(deaths), np.nan, drawn / exposure)
        # The first row resamples the population, and the second a stationary one of its size.
        people = rng.poisson(np.stack([g, f])[:, None] * total, (2, self.draws, len(g)))
        *_, totals, stationary, overlaps, _ = mx_to_partition(
            people, mortality, ax, male, rtol + ROUNDING, self.atol,
            self.plan, self.given, np.arange(len(g)), self.starts,
        )  # fmt: skip
        low, high = _limits(fraction, stationary[0] / totals[0], self.level)
        least, most = _limits(overlap, overlaps[0], self.level)
        # No resampling reaches 1, so it is included wherever noise could explain all the gap.
        noise = overlaps[1][np.isfinite(overlaps[1])]
        if np.isfinite(most) and np.sum(noise <= overlap) >= len(noise) * (1 - self.level) / 2:
            high = most = 1.0
        return low, high, least, most


def _limits(estimate: float, replicas: np.ndarray, level: float) -> tuple[float, float]:
    """The span of the percentile interval and of its reflection about the estimate.

    Noise biases both statistics, and the replicas twice over, so the percentile interval alone
    lies on the wrong side of the estimate.
    """
    replicas = replicas[np.isfinite(replicas)]
    if len(replicas) < _FEWEST_DRAWS:
        return np.nan, np.nan
    low, high = np.quantile(replicas, [(1 - level) / 2, (1 + level) / 2])
    reach = max(estimate - low, high - estimate)
    return max(estimate - reach, 0.0), min(estimate + reach, 1.0)


def expectancy_intervals(mortality: Mortality, level: float, sex: str | None = None) -> xr.Dataset:
    """Chiang's standard errors, with Silcocks' term for the open group."""
    check_number("level", level, 0, 1, ends=False)
    source = as_mortality(mortality)
    if "deaths" not in source:
        raise SpixrError(
            "an interval for life expectancy needs the numbers of deaths; give a Dataset with "
            "deaths and exposure, or the life table built from one"
        )
    table = life_table(source, sex=sex)
    q, lx, ex = table["qx"], table["lx"], table["ex"]
    deaths = bare(source["deaths"]).where(lambda x: x > 0, 1.0)
    lost = xr.DataArray(group_widths(table), dims="age") - table["ax"] + ex.shift(age=-1)
    is_open = table["age"] == table["age"][-1].item()
    terms = xr.where(is_open, ex**2, lost**2 * q**2 * (1 - q)) * lx**2 / deaths
    error = ratio(sum_from_top(terms) ** 0.5, lx).transpose(*ex.dims)
    z = NormalDist().inv_cdf((1 + level) / 2)
    columns = {"ex": ex, "ex_lower": (ex - z * error).clip(min=0), "ex_upper": ex + z * error}
    meanings = {
        **_with_limits({"ex": ("life expectancy", age_units(table))}),
        "ex_se": ("standard error of life expectancy", age_units(table)),
    }
    result = xr.Dataset({**columns, "ex_se": error})
    result = describe(
        result, "confint", "Chiang-Silcocks", meanings, inherit=table.attrs, level=level
    )
    return with_values(result, status=table["status"])


def _with_limits(meanings: Meanings) -> Meanings:
    return {
        name + suffix: (prefix + long_name, units)
        for name, (long_name, units) in meanings.items()
        for suffix, prefix in (
            ("", ""),
            ("_lower", "lower limit of "),
            ("_upper", "upper limit of "),
        )
    }
