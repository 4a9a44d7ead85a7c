"""Labels held as small integers, so that each distinct one is parsed only once."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd


class Coded(NamedTuple):
    """Labels as `codes` into a short list."""

    codes: np.ndarray
    labels: list[Any]

    def where(self, test: Any) -> np.ndarray:
        return np.array([bool(test(label)) for label in self.labels], dtype=bool).take(self.codes)

    def used(self) -> list[Any]:
        present = np.zeros(len(self.labels), bool)
        present[self.codes.ravel()[::97]] = True
        if not present.all():  # in a large table, the sample nearly always has every label
            present[self.codes] = True
        return [label for label, there in zip(self.labels, present, strict=True) if there]


def joined(parts: list[Coded], join: Callable[..., Any]) -> Coded:
    """One label for each combination that occurs."""
    shape = parts[0].codes.shape
    if (runs := _run_starts(parts)) is not None:
        codes, labels = joined([Coded(p.codes.ravel()[runs], p.labels) for p in parts], join)
        lengths = np.diff(runs, append=parts[0].codes.size)
        return Coded(codes.repeat(lengths).reshape(shape), labels)
    sizes = [len(part.labels) for part in parts]
    flat: np.ndarray = parts[0].codes.astype(np.int32 if math.prod(sizes) < 2**31 else np.int64)
    for part in parts[1:]:
        flat *= len(part.labels)
        flat += part.codes
    if math.prod(sizes) <= 2**26:
        lookup = np.zeros(math.prod(sizes), np.int32)
        lookup[flat] = 1
        found = np.flatnonzero(lookup)
        lookup[found] = np.arange(len(found))
        codes = lookup[flat]
    else:
        codes, found = pd.factorize(flat.ravel())
    combinations = zip(*np.unravel_index(found, sizes), strict=True)
    labels = [join(*(p.labels[i] for p, i in zip(parts, c, strict=True))) for c in combinations]
    return Coded(codes.astype(np.min_scalar_type(len(labels))).reshape(shape), labels)


def _run_starts(parts: list[Coded]) -> np.ndarray | None:
    """Where the labels change, if that is seldom, as it is in a sorted file."""
    changes = np.logical_or.reduce([p.codes.ravel()[1:] != p.codes.ravel()[:-1] for p in parts])
    few = 8 * np.count_nonzero(changes) < changes.size
    return np.append(0, np.flatnonzero(changes) + 1) if few else None
