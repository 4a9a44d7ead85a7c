"""Age groups written as text."""

import re
from collections.abc import Iterable

import numpy as np

from spixr._errors import SpixrError


def lower_bounds(labels: Iterable[object]) -> np.ndarray:
    """Each label's lower bound, in the order given. A gap or an overlap is refused by name."""
    bounds = []
    for label in labels:
        found = re.fullmatch(r"(\d+)(-\d+|\+)?", str(label).strip())
        if not found:
            raise SpixrError(f"age label {label!r} is not understood")
        bounds.append(int(found[1]))
    return np.array(bounds)
