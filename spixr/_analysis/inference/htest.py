"""The result of a statistical test."""

from html import escape

import numpy as np
import xarray as xr

from spixr._labels.meta import is_lazy

_MOST_ROWS = 12
_NUMBERS = ("statistic", "df", "p_value")


class HTest(xr.Dataset):
    """A Dataset of `statistic`, `df` and `p_value` that prints as R's `htest` does.

    It holds one test for each label of its dimensions. `method`, `data_name` and `alternative`
    are attributes; further variables are estimates, such as an effect size. `df` is NaN for a
    test that has no degrees of freedom.
    """

    __slots__ = ()

    def __repr__(self) -> str:
        if not all(name in self and self[name].dtype.kind in "iuf" for name in _NUMBERS):
            return super().__repr__()
        lines = ["", f"\t{self.attrs.get('method', 'Test')}", ""]
        lines.append(f"data:  {self.attrs.get('data_name', '')}")
        if is_lazy(self):
            return "\n".join([*lines, "not computed yet: call .compute()", ""])
        single = all(self[name].size == 1 for name in _NUMBERS)
        lines.append(self._line() if single else self._table())
        if "alternative" in self.attrs:
            lines.append(f"alternative hypothesis: {self.attrs['alternative']}")
        if single:
            lines += self._estimates()
        return "\n".join([*lines, ""])

    def _repr_html_(self) -> str:
        return f"<pre>{escape(repr(self))}</pre>"

    def _line(self) -> str:
        statistic, df, p = (self[name].item() for name in _NUMBERS)
        parts = [f"{self.attrs.get('statistic_name', 'statistic')} = {statistic:.5g}"]
        if not np.isnan(df):
            parts.append(f"df = {df:.4g}")
        parts.append("p-value < 2.2e-16" if p < 2.2e-16 else f"p-value = {p:.4g}")
        return ", ".join(parts)

    def _table(self) -> str:
        frame = self.reset_coords(drop=True).to_dataframe().dropna(axis="columns", how="all")
        return str(frame.to_string(max_rows=_MOST_ROWS, float_format="{:.4g}".format))

    def _estimates(self) -> list[str]:
        names = [str(n) for n in self.data_vars if n not in _NUMBERS]
        values = {name: self[name].item() for name in names if self[name].size == 1}
        cells = [(name, _shown(x)) for name, x in values.items() if name != "status" or x]
        if not cells:
            return []
        rows = [" ".join(cell[i].rjust(max(map(len, cell))) for cell in cells) for i in (0, 1)]
        return ["sample estimates:", *rows]


def _shown(value: object) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def as_htest(result: xr.Dataset) -> HTest:
    """Give a described Dataset the test's way of printing."""
    return HTest(result.data_vars, result.coords, result.attrs)
