"""A life table as a curve in continuous age, so that any grid of ages serves any width."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spixr._analysis.captive.kaplan_meier import Floats


@dataclass(frozen=True)
class Lifespan:
    """Survival from a table's first age, which is counted as 0, with l = 1 there.

    In a closed group l(u) = l(1) + d (1 - u)^p for u from 0 to 1, where p makes the area equal
    to the table's Lx: p = 1 is the straight line. The open group has a constant hazard.
    """

    age: Floats
    lx: Floats
    power: Floats
    open_mean: float

    @classmethod
    def from_table(cls, age: Floats, lx: Floats, person_years: Floats) -> "Lifespan":
        first = lx[0]
        lx, lived = lx / first, np.where(lx > 0, person_years, 0.0) / first
        widths, deaths = np.diff(age), -np.diff(lx)
        by_the_dying = lived[:-1] / widths - lx[1:]
        part = np.divide(by_the_dying, deaths, out=np.full_like(deaths, 0.5), where=deaths > 0)
        power = 1 / np.clip(part, 1e-6, 1 - 1e-6) - 1
        return cls(age - age[0], lx, power, lived[-1] / lx[-1] if lx[-1] > 0 else 0.0)

    @property
    def end(self) -> float:
        """An age that nobody, or a negligible part of the open group, lives to."""
        if self.lx[-1] == 0:
            return float(self.age[np.argmax(self.lx == 0)])
        return float(self.age[-1] + self.open_mean * max(np.log(self.lx[-1] / 1e-9), 1))

    def alive(self, age: Floats) -> Floats:
        """l(x) at any ages."""
        i, rest = self._locate(age)
        closed = self.lx[i + 1] + (self.lx[i] - self.lx[i + 1]) * rest ** self.power[i]
        return np.where(age < self.age[-1], closed, self._in_open_group(age))

    def years_above(self, age: Floats) -> Floats:
        """T(x) at any ages."""
        widths, deaths, exponent = np.diff(self.age), -np.diff(self.lx), self.power + 1
        lived = np.append(widths * (self.lx[1:] + deaths / exponent), self.lx[-1] * self.open_mean)
        above = np.cumsum(lived[::-1])[::-1]
        i, rest = self._locate(age)
        within = widths[i] * (self.lx[i + 1] * rest + deaths[i] * rest ** exponent[i] / exponent[i])
        in_open = self.open_mean * self._in_open_group(age)
        return np.where(age < self.age[-1], above[i + 1] + within, in_open)

    def age_at(self, alive: Floats) -> Floats:
        """The age at which survival has fallen to each value in (0, 1]."""
        i = np.searchsorted(-self.lx, -alive, side="right") - 1
        ages = np.empty_like(alive)
        is_open = i == self.age.size - 1
        ages[is_open] = self.age[-1] + self.open_mean * np.log(self.lx[-1] / alive[is_open])
        i, alive = i[~is_open], alive[~is_open]
        rest = ((alive - self.lx[i + 1]) / (self.lx[i] - self.lx[i + 1])) ** (1 / self.power[i])
        ages[~is_open] = self.age[i + 1] - rest * (self.age[i + 1] - self.age[i])
        return ages

    def _locate(self, age: Floats) -> tuple[NDArray[np.intp], Floats]:
        """Each age's closed group, and the part of that group which is still to come."""
        i = np.minimum(np.searchsorted(self.age, age, side="right"), self.age.size - 1) - 1
        return i, np.maximum(self.age[i + 1] - age, 0) / (self.age[i + 1] - self.age[i])

    def _in_open_group(self, age: Floats) -> Floats:
        return self.lx[-1] * np.exp(-np.maximum(age - self.age[-1], 0) / (self.open_mean or 1))
