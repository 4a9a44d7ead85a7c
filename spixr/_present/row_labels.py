"""Names for many rows that never overlap, however small the axes turn out when drawn."""

import math
from collections.abc import Sequence

from matplotlib.ticker import Locator

from spixr._present.canvas import Axes

_FEW_ROWS, _LARGE, _SMALL = 15, 9.0, 6.0
_LEADING = 1.2


def label_rows(ax: Axes, names: Sequence[str]) -> None:
    """Name the row from i to i + 1. Where one side has no room, rows take turns on both."""
    size = _LARGE if len(names) <= _FEW_ROWS else _SMALL
    right = ax.secondary_yaxis("right")
    right.spines["right"].set_visible(False)
    for side, axis in enumerate((ax.yaxis, right.yaxis)):
        axis.set_major_locator(_Rows(ax, len(names), size * _LEADING, side))
        axis.set_major_formatter(lambda y, _: names[int(y)] if 0 <= y < len(names) else "")
        axis.set_tick_params(labelsize=size, length=2, width=0.5, pad=1.5)


class _Rows(Locator):
    def __init__(self, ax: Axes, count: int, points: float, side: int) -> None:
        self._ax, self._count, self._points, self._side = ax, count, points, side

    def __call__(self) -> list[float]:
        low, high = sorted(self._ax.get_ylim())
        height = 72 * self._ax.bbox.height / self._ax.figure.dpi
        every = math.ceil(self._points * (high - low) / max(height, 1))
        half = math.ceil(every / 2)
        if every <= 1:
            rows = range(0 if self._side else self._count)
        else:
            rows = range(self._side * half, self._count, 2 * half)
        return [row + 0.5 for row in rows]
