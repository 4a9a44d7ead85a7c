"""Which sex a table is for, as a dimension, a scalar coordinate or an argument."""

import numpy as np
import xarray as xr

from spixr._errors import SpixrError, listing
from spixr._labels.meta import Labelled
from spixr._labels.sex_text import SEXES, parse_sex

# The weight of the male infant rule. Both sexes together count 1.05 boys to a girl.
_MALE_WEIGHT = {"female": 0.0, "male": 1.0, "total": 1.05 / 2.05}


def sexes_of(x: xr.DataArray | xr.Dataset) -> list[str]:
    """The sex labels of `x` in spixr's words; empty if it has none."""
    sex = x.coords.variables.get("sex")
    return [] if sex is None else [_parsed(label) for label in np.ravel(sex.values)]


def with_sex(x: Labelled, sex: str | None) -> Labelled:
    """Label `x` with the `sex=` argument, which must not contradict its own labels."""
    if sex is None:
        return x
    own, stated = sexes_of(x), _parsed(sex)
    if not own and "sex" not in x.dims:
        return x.assign_coords(sex=stated)
    if set(own) != {stated}:
        raise SpixrError(
            f"sex={sex!r} contradicts the data, which is labelled {listing(own)}; "
            f"leave the argument out, or choose with .sel(sex={sex!r})"
        )
    return x


def male_weight(x: xr.DataArray | xr.Dataset) -> xr.DataArray | float:
    if "sex" not in x.coords:
        return _MALE_WEIGHT["total"]
    labels, weights = x.coords.variables["sex"], [_MALE_WEIGHT[sex] for sex in sexes_of(x)]
    return xr.DataArray(np.reshape(weights, labels.shape), dims=labels.dims)


def females(x: Labelled, name: str) -> Labelled:
    """The female part of `x`. Data with no sex is taken to be female."""
    own = sexes_of(x)
    if own and "female" not in own:
        raise SpixrError(f"{name} has sex {listing(own)}; stable theory needs sex='female'")
    if "sex" in x.dims and own:
        return x.isel(sex=own.index("female"))
    return with_sex(x, "female")


def _parsed(label: object) -> str:
    sex = parse_sex(label)
    if sex is None:
        raise SpixrError(f"sex={str(label)!r} is not known; use {listing(map(repr, SEXES))}")
    return sex
