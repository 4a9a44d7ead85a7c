"""A population set against its life table: what every measure of stationarity starts from."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import xarray as xr

from spixr._analysis.inference.sampling_error import ADJUSTMENTS
from spixr._analysis.inputs.mortality import Mortality, Schedule, schedule
from spixr._analysis.inputs.pairing import NAMES, paired
from spixr._analysis.life_tables.life_left import years_left
from spixr._errors import SpixrError, check_choice, check_number
from spixr._kernels.partition import ROUNDING
from spixr._labels import status as flags
from spixr._labels.ages import age_coordinate, positions, shared_ages
from spixr._labels.apply import AGE, NONE, Operand, apply

Tolerance = float | Sequence[float] | xr.DataArray
# How far rounding alone can move g/f if an input is in single precision.
_ROUNDING_FLOAT32 = 1e-6


@dataclass(frozen=True)
class Rule:
    """When an age counts as stationary. The fields are arguments of `partition`."""

    rtol: Tolerance = 0.05
    atol: float = 0.0
    match: str = "same-age"
    reference: str = "life-table"
    alpha: float | None = None
    adjust: str = "holm"

    def __post_init__(self) -> None:
        check_number("atol", self.atol, 0)
        check_choice("match", self.match, ("same-age", "any-age"))
        check_choice("reference", self.reference, ("life-table", "life-left"))
        check_choice("adjust", self.adjust, ADJUSTMENTS)
        if self.alpha is not None:
            check_number("alpha", self.alpha, 0, 1, ends=False)
            if (self.match, self.reference) != ("same-age", "life-table"):
                raise SpixrError(
                    f"alpha={self.alpha} tests each age against the life table at that age; leave "
                    "out alpha, or use match='same-age' and reference='life-table'"
                )


@dataclass(frozen=True)
class Comparison:
    """Checked and aligned inputs, with the rule to judge them by."""

    population: xr.DataArray
    rules: Schedule
    rtol: xr.DataArray
    rule: Rule

    @property
    def least_rtol(self) -> float:
        dtypes = (self.population.dtype, self.rules.values.dtype)
        return _ROUNDING_FLOAT32 if np.float32 in dtypes else 0.0

    def tolerance(self, factor: float = 1.0) -> xr.DataArray | float:
        """`factor` times `rtol`, with room for rounding."""
        wider = np.maximum(self.rtol.values * factor + ROUNDING, self.least_rtol)
        return self.rtol.copy(deep=False, data=wider)

    def run(self, kernel: Any, outputs: dict[str, Any], *more: Operand) -> xr.Dataset:
        pair = (self.population, self.rules.values)
        ages = shared_ages(*pair, NAMES)
        tolerances = [(self.tolerance(), NONE), (self.rule.atol, NONE)]
        return apply(
            kernel,
            [(self.population, AGE), *self.rules.operands, *tolerances, *more],
            outputs,
            self.rules.plan,
            self.rules.given,
            *(positions(x, ages) for x in pair),
            coords=age_coordinate(self.population, ages),
        )

    @property
    def parameters(self) -> dict[str, Any]:
        return {
            **vars(self.rule),
            "rtol": self.rtol.item() if self.rtol.ndim == 0 else "varies",
            "adjust": None if self.rule.alpha is None else self.rule.adjust,
            **self.rules.parameters,
        }


def compare(
    population: xr.DataArray, mortality: Mortality, rule: Rule, *, sex: str | None, join: str
) -> Comparison:
    rtol = _tolerance(rule.rtol)
    people, deaths = paired(population, mortality, sex=sex, join=join)
    by_life_left = rule.reference == "life-left"
    rules = _life_left_reference(people, deaths) if by_life_left else schedule(deaths)
    return Comparison(people, rules, rtol, rule)


def _life_left_reference(population: xr.DataArray, mortality: xr.Dataset) -> Schedule:
    left = years_left(population, mortality)
    # Where the population is at fault, any reference will do, and the kernel says what is wrong.
    telling = flags.failed(left["status"]) | (left["life_left"].sum("age") > 0)
    reference = xr.Dataset({"Lx": left["life_left"].where(telling, 1.0), "status": left["status"]})
    return replace(schedule(reference), parameters=schedule(mortality).parameters)


def _tolerance(rtol: Tolerance) -> xr.DataArray:
    if not isinstance(rtol, xr.DataArray) and np.ndim(rtol) == 0:
        check_number("rtol", rtol, 0)
        return xr.DataArray(np.asarray(rtol, float))
    if not isinstance(rtol, xr.DataArray):
        rtol = xr.DataArray(np.ravel(rtol), dims="rtol")
    if "age" in rtol.dims or not rtol.size:
        raise SpixrError("rtol is empty or varies by age; give one or more values for whole tables")
    for extreme in (np.min(rtol.values), np.max(rtol.values)):
        check_number("rtol", np.asarray(extreme).item(), 0)
    rtol = rtol.astype(float).compute().rename("rtol")
    if rtol.dims == ("rtol",) and "rtol" not in rtol.coords:
        attrs = {"long_name": "relative tolerance", "units": "1"}
        rtol = rtol.assign_coords(rtol=("rtol", rtol.values, attrs))
    return rtol
