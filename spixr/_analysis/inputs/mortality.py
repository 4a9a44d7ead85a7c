"""The forms that mortality comes in, reduced to what the kernels take."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from spixr._analysis.inputs.deaths_and_exposure import checked_counts
from spixr._errors import SpixrError, SpixrWarning, check_choice, listing
from spixr._kernels import plan as rules
from spixr._kernels.probabilities import qx_to_mx
from spixr._labels import status as flags
from spixr._labels.ages import age_units, ages_of, check_numeric, with_ages
from spixr._labels.apply import AGE, NONE, Operand, apply
from spixr._labels.meta import bare, inherited
from spixr._labels.sex import male_weight

Mortality = xr.DataArray | xr.Dataset
COLUMNS = ("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex")
DEFAULT_A0 = "andreev-kingkade"
_FORMS = "mx, or deaths and exposure, or qx, or lx, or a finished life table with Lx"


def as_mortality(mortality: object, name: str = "mortality") -> xr.Dataset:
    """A checked Dataset of only the variables that describe mortality."""
    if isinstance(mortality, xr.DataArray):
        mortality = _named(mortality, name)
    if not isinstance(mortality, xr.Dataset):
        raise SpixrError(
            f"{name} is a {type(mortality).__name__}; give a DataArray of death rates by age, or "
            f"a Dataset with {_FORMS}"
        )
    if not {"mx", "deaths", "qx", "lx", "Lx"} & set(mortality.data_vars):
        raise SpixrError(f"{name} has variables ({listing(mortality)}); it needs {_FORMS}")
    known = [v for v in (*COLUMNS, "deaths", "exposure", "status") if v in mortality.data_vars]
    attrs = inherited(mortality.variables[known[0]].attrs) | mortality.attrs
    chosen = with_ages(mortality[known].assign_attrs(attrs), name)
    for variable in known:
        check_numeric(chosen.variables[variable], f"{name}'s {variable}")
        if variable != "status" and "age" not in chosen.variables[variable].dims:
            chosen[variable] = chosen[variable].broadcast_like(chosen["age"])
    if "status" in known and "age" in chosen["status"].dims:  # as Dataset.where leaves it
        chosen["status"] = chosen["status"].variable.max("age")
    return chosen


def _named(rates: xr.DataArray, name: str) -> xr.Dataset:
    # Arithmetic keeps a name in some versions of xarray, so only the labels that spixr itself
    # gives to a column can tell that an array holds something other than rates.
    label = str(rates.attrs.get("long_name", ""))
    if rates.name in ("qx", "lx", "Lx") or (rates.name == "deaths" and label == "deaths"):
        raise SpixrError(
            f"{name} is a DataArray named {rates.name!r}, but a DataArray is taken as death "
            f"rates; pass .to_dataset() if it holds {rates.name}, or else .rename('mx')"
        )
    return bare(rates).to_dataset(name="mx").assign_attrs(rates.attrs)


def is_finished(mortality: xr.Dataset) -> bool:
    return "Lx" in mortality


def has_counts(mortality: xr.Dataset) -> bool:
    return "deaths" in mortality and "exposure" in mortality


def only_deaths(mortality: xr.Dataset) -> bool:
    return not {"mx", "exposure", "qx", "lx", "Lx"} & set(mortality.data_vars)


def all_causes(mortality: xr.Dataset) -> xr.Dataset:
    """Rates and deaths summed over `cause`."""
    if "cause" not in mortality.dims or ("Lx" in mortality and "cause" in mortality["Lx"].dims):
        return mortality
    by_cause = [name for name in mortality.data_vars if "cause" in mortality[name].dims]
    if not set(by_cause) <= {"mx", "deaths", "exposure"}:
        raise SpixrError(f"only mx and deaths can be summed over 'cause', not {listing(by_cause)}")
    sums = {name: sum_over(x, "cause") for name, x in mortality[by_cause].items()}
    if "exposure" in sums:  # every cause has the same people at risk
        sums["exposure"] = mortality["exposure"].max("cause")
    return mortality.drop_dims("cause").assign({name: x.variable for name, x in sums.items()})


def sum_over(x: xr.DataArray, dim: str) -> xr.DataArray:
    """A sum in which a missing or a negative term stays a fault."""
    return x.astype(float).sum(dim, skipna=False).where(~(x < 0).any(dim), -1.0)


def _rates_from_counts(mortality: xr.Dataset) -> xr.DataArray:
    mortality = checked_counts(mortality)
    counts = [(bare(mortality[name]), NONE) for name in ("deaths", "exposure")]
    return apply(_divided, counts, {"mx": (NONE, float)})["mx"]


def _divided(deaths: np.ndarray, exposure: np.ndarray) -> np.ndarray:
    # Two negative counts must not pass for a positive rate.
    return np.where((deaths < 0) | (exposure < 0), -1.0, np.divide(deaths, exposure, dtype=float))


@dataclass(frozen=True)
class Schedule:
    """Mortality as the kernels take it: rates with optional a(x), or finished person-years."""

    values: xr.DataArray
    ax: xr.DataArray | None
    male: xr.DataArray | float
    plan: np.ndarray
    given: int
    status: xr.DataArray | None
    parameters: Mapping[str, Any]

    @property
    def operands(self) -> list[Operand]:
        """Mortality, a(x) and the male weight. The rates stand in for an a(x) that is not read."""
        ax = self.values if self.ax is None else self.ax
        return [(self.values, AGE), (ax, AGE), (self.male, NONE)]


def schedule(
    mortality: xr.Dataset, *, a0: str | None = DEFAULT_A0, ax: str = "auto", rates: bool = False
) -> Schedule:
    """With `rates`, a finished table too is reduced to its rates."""
    check_choice("a0", a0, rules.A0_RULES)
    check_choice("ax", ax, rules.AX_RULES)
    in_years = age_units(mortality) == "years"
    plan = rules.make_plan(ages_of(mortality), in_years=in_years, a0=a0, ax=ax)
    male, status = male_weight(mortality), mortality.get("status")
    if is_finished(mortality) and not rates:
        if (a0, ax) != (DEFAULT_A0, "auto"):
            message = "a finished life table is used as it is; to apply a0 or ax, pass only its mx"
            warnings.warn(message, SpixrWarning, stacklevel=3)
        finished = {"life_table": "used as given"}
        return Schedule(mortality["Lx"], None, 0.0, plan, rules.PERSON_YEARS, status, finished)
    if "cause" in mortality.dims and not is_finished(mortality):
        raise SpixrError(
            "mortality has a 'cause' dimension, and one cause's rates are not a life table; sum "
            "the rates or deaths over 'cause', use multiple_decrement, or rename the dimension"
        )
    values, lived, assumed = _rates(mortality, male, plan)
    if assumed is not None:
        status = flags.after(status, assumed)
    rule = "from the data" if "ax" in mortality else ax
    parameters = {"a0": a0 or "none", "ax_rule": rule} if in_years else {"ax_rule": rule}
    given = rules.RATES if lived is None else rules.RATES_AND_AX
    return Schedule(values, lived, male, plan, given, status, parameters)


def _rates(
    mortality: xr.Dataset, male: xr.DataArray | float, plan: np.ndarray
) -> tuple[xr.DataArray, xr.DataArray | None, xr.DataArray | None]:
    """Rates, the a(x) that goes with them if any, and the flags raised in finding them."""
    if "mx" in mortality and not _only_open_rate(mortality):
        _warn_if_not_rates(mortality)
        return mortality["mx"], mortality.get("ax"), None
    if has_counts(mortality):
        return _rates_from_counts(mortality), mortality.get("ax"), None
    if "qx" not in mortality and "lx" not in mortality:
        raise SpixrError(
            f"mortality has only {listing(mortality)}, which gives no death rates; it needs "
            f"{_FORMS} (partition can take the exposure from its population)"
        )
    qx = mortality["qx"] if "qx" in mortality else _probabilities(mortality["lx"])
    lived = mortality.get("ax", xr.full_like(mortality["age"], np.nan, dtype=float))
    is_open = mortality["age"] == mortality["age"][-1].item()
    for name, power in (("ex", 1.0), ("mx", -1.0)):  # each can tell the open group's expectancy
        if name in mortality:
            told = is_open & (mortality[name] > 0)
            lived = xr.where(told, mortality[name].where(told) ** power, lived)
            qx = qx.where(~told, 1.0)
    outputs = {"mx": (AGE, float), "ax": (AGE, float), "status": (NONE, np.int16)}
    found = apply(qx_to_mx, [(qx, AGE), (lived, AGE), (male, NONE)], outputs, plan)
    return found["mx"], found["ax"], found["status"]


def _warn_if_not_rates(mortality: xr.Dataset) -> None:
    """Judge by a few tables, at ages where no human population loses half of itself a year."""
    rates, ages = mortality.variables["mx"], ages_of(mortality)
    if rates.chunks is not None or age_units(mortality) != "years" or ages[-1] < 60 or ages[0] > 20:
        return
    tables = np.moveaxis(rates.values, rates.get_axis_num("age"), -1)
    few = tables[tuple(slice(None, None, size // 3 + 1) for size in tables.shape[:-1])]
    young = few[..., ages < 60]
    young = young[np.isfinite(young)]
    if len(young) and np.median(young) > 0.5:
        warnings.warn(
            f"mortality is typically {np.median(young):.3g} under age 60, too high for human death "
            "rates; divide rates per 1,000, and pass counts as a Dataset with deaths and exposure",
            SpixrWarning,
            stacklevel=5,
        )


def _only_open_rate(mortality: xr.Dataset) -> bool:
    """Whether `mx` only completes probabilities. Lazy rates are not computed to find out."""
    if "qx" not in mortality and "lx" not in mortality:
        return False
    closed = mortality["mx"].isel(age=slice(-1))
    return closed.chunks is None and closed.size > 0 and bool(closed.isnull().all())


def _probabilities(lx: xr.DataArray) -> xr.DataArray:
    alive = lx.astype(float).where(lambda x: x != 0)
    return (1 - lx.shift(age=-1, fill_value=0) / alive).where(~(lx < 0), -1.0)
