"""Reading a captive cohort, or a reference of known age, from a table as it is kept."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from spixr._analysis.captive.survival import survival
from spixr._errors import SpixrError, SpixrWarning, listing
from spixr._io.read import read_mortality
from spixr._io.read.layout.records import read_plain_table, to_numbers
from spixr._io.read.layout.vocabulary import COHORT_NAMES, is_total, key, without_brackets, words
from spixr._io.read.problems import UnknownLayoutError
from spixr._labels.sex_text import parse_sex

_UNITS = ("hours", "days", "weeks", "months", "years")
_VALUES = ("follow_up", "died", "count", "capture_age")
_NO_TIME = "no column is known to hold the time to death; call it follow_up, or use --time"
# 01/02/2024 is left out, since it is two different days.
_DATES = ("%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d %b %Y", "%d %B %Y", "%d-%b-%Y")
_FATES = {
    **dict.fromkeys(("1", "1.0", "1,0", "true", "t", "yes", "y"), True),
    **dict.fromkeys(("0", "0.0", "0,0", "false", "f", "no", "n"), False),
}
_DEAD = dict.fromkeys(("dead", "died", "death"), True)
_DEAD |= dict.fromkeys(("alive", "censored", "escaped", "lost"), False)


@dataclass(frozen=True)
class Layout:
    """What the user says of a file. Whatever is None or empty is found from the column names."""

    time: str | None = None
    died: str | None = None
    count: Sequence[str] = ()
    by: Sequence[str] | None = None
    units: str | None = None
    offset: float = 0.0


def read_cohorts(path: str | Path, layout: Layout, *, known_age: bool = False) -> xr.Dataset:
    """`follow_up`, `died`, `count` and any `capture_age`, by cohort and `subject`.

    Shorter cohorts are padded with NaN. `attrs["columns"]` names the columns that were used.
    """
    table = _Table(path, layout)
    by = table.cohort_columns(layout.by, optional=known_age)
    rows, units = table.subjects(layout, by, known_age=known_age)
    rows.loc[rows["died"] == 1, "follow_up"] += layout.offset
    table.refuse(rows["follow_up"] < 0, f"the time is negative after --offset {layout.offset:g}")
    if unused := [name for name in table.frame if name not in table.used and not _is_id(name)]:
        warnings.warn(f"{path}: did not use column {listing(unused)}", SpixrWarning, stacklevel=2)
    cohorts = _by_cohort(rows, [name for name in rows if name not in _VALUES])
    for name in {"follow_up", "capture_age"} & set(cohorts) if units else ():
        cohorts[name].attrs["units"] = units
    return cohorts.assign_attrs(columns=listing(table.used, 20))


def read_reference(
    path: str | Path, cohorts: xr.Dataset, layout: Layout, width: float
) -> xr.Dataset:
    """A life table, or the `survival` of a cohort of known age, split as `cohorts` are."""
    if Path(path).suffix.lower() in (".nc", ".zarr"):
        return read_mortality(path)
    units = cohorts["follow_up"].attrs.get("units")
    columns = list(_cells(path, COHORT_NAMES["table"]))
    if not any(_has_role(name, "table") for name in columns):
        by = [str(dim) for dim in cohorts.dims if dim != "subject"]
        born = read_cohorts(path, Layout(by=by, offset=layout.offset), known_age=True)
        return survival(born["follow_up"], died=born["died"], count=born["count"], width=width)
    ages = [name for role in ("age", "clock") for name in columns if _has_role(name, role)][:1]
    units = next(filter(None, map(_unit_in, ages)), units)
    if units is None:
        raise SpixrError(f"{path}: a life table needs the unit of its ages; give --units")
    table = read_mortality(path, columns=dict.fromkeys(ages, "age"))
    return table.assign_coords(age=table["age"].assign_attrs(units=units))


class _Table:
    """A file's text cells, and which of its columns have been given a meaning."""

    def __init__(self, path: str | Path, layout: Layout) -> None:
        named = [name for name in (layout.time, layout.died, *layout.count) if name]
        self.frame = _cells(path, named)
        self.path, self.used = path, list[str]()
        self.reserved = {key(name) for name in named}
        if self.frame.empty:
            raise SpixrError(f"{path}: there are no rows under the header")

    def cohort_columns(self, given: Sequence[str] | None, *, optional: bool) -> list[str]:
        if given is None:
            return [self.take(name) for name in self._free("by")]
        present = set(map(key, self.frame))
        return [self.take(name) for name in given if not optional or key(name) in present]

    def subjects(
        self, layout: Layout, by: list[str], *, known_age: bool
    ) -> tuple[pd.DataFrame, str | None]:
        """A row for each subject or group of like subjects, indexed by its row in the file."""
        counts = [self.take(name) for name in layout.count] or self._counts()
        time, rows, units = self._times(layout, allow_age=known_age or bool(counts))
        for name in by:
            rows[_dimension(name)] = self.labels(name)
        if not counts and not layout.time and _has_role(time, "clock"):
            self._check_not_by_day(rows, time)
        if not known_age and (age := self.find("capture_age")):
            if _unit_in(age) not in (None, units):
                raise SpixrError(f"{self.path}: {age} and {time} are not in the same units")
            rows["capture_age"] = self.numbers(age)
        if died := self.take(layout.died) if layout.died else self.find("died"):
            rows["died"] &= self.fates(died, means_dead=True)
        if counts:
            return self._counted(rows, counts, has_fate=bool(died)).astype({"died": float}), units
        for role in ("censored", "alive"):
            for name in self._free(role):
                rows["died"] &= self.fates(self.take(name), means_dead=False)
        return rows.assign(count=1.0).astype({"died": float}), units

    def _times(self, layout: Layout, *, allow_age: bool) -> tuple[str, pd.DataFrame, str | None]:
        name = self.take(layout.time) if layout.time else self.find("time")
        if not name and self._free("start") and self._free("end"):
            start, name = str(self.find("start")), str(self.find("end"))
            time, died, units = (self.dates(name) - self.dates(start)).dt.days * 1.0, True, "days"
            self.refuse(time < 0, f"{name} is before {start}")
        elif name := name or self.find("clock") or (self.find("age") if allow_age else None):
            # "12+" is how survival tables write a subject last seen alive at 12.
            died = ~self.frame[name].str.endswith("+")
            self.frame = self.frame.assign(**{name: self.frame[name].str.removesuffix("+")})
            time, units = self.numbers(name), _unit_in(name) or ""
        else:
            raise SpixrError(f"{self.path} has columns {listing(self.frame)}: {_NO_TIME}")
        if units and layout.units and units != layout.units:
            raise SpixrError(f"{self.path}: {name} is in {units}, but --units is {layout.units}")
        return name, pd.DataFrame({"follow_up": time, "died": died}), units or layout.units

    def _counts(self) -> list[str]:
        if name := self.find("count"):
            return [name]
        sexes = [n for n in self.frame if len(n) > 1 and parse_sex(n) in ("female", "male")]
        return [self.take(name) for name in sexes] if len(sexes) == 2 else []

    def _counted(self, rows: pd.DataFrame, counts: list[str], *, has_fate: bool) -> pd.DataFrame:
        lost = [self.take(name) for name in self._free("censored")]
        if len(counts) > 1:
            if lost:
                raise SpixrError(f"{self.path}: {lost[0]} cannot be shared among {listing(counts)}")
            sexes = [parse_sex(name) for name in counts]
            dim, labels = ("sex", sexes) if all(sexes) else ("column", counts)
            parts = [
                rows.assign(count=self.numbers(name, blank=0), **{dim: label})
                for name, label in zip(counts, labels, strict=True)
            ]
        else:
            parts = [rows.assign(count=self.numbers(counts[0], blank=None))]
            parts += [rows.assign(count=self.numbers(name, blank=0), died=False) for name in lost]
        for name in () if lost or has_fate else self._free("alive"):
            left = self.numbers(self.take(name))
            if not ((left == 0) | (left == parts[0]["count"])).any():
                raise SpixrError(
                    f"{self.path}: {name} never reaches 0; put those alive at the end in a column "
                    "called censored"
                )
        return pd.concat(parts)

    def _check_not_by_day(self, rows: pd.DataFrame, time: str) -> None:
        """One row for each day is a table of counts, which must not pass for one of subjects."""
        distinct = np.unique(rows["follow_up"])
        steps, cohorts = np.diff(distinct), rows.drop(columns="died")
        if steps.size >= 5 and np.ptp(steps) == 0 and not cohorts.duplicated().any():
            raise SpixrError(
                f"{self.path}: there is one row for each {time}; name the column of deaths with "
                f"--count, or give --time {time} if each row is one subject"
            )

    def _free(self, role: str) -> list[str]:
        names = (n for n in self.frame if n not in self.used and key(n) not in self.reserved)
        return [name for name in names if _has_role(name, role)]

    def find(self, role: str) -> str | None:
        found = self._free(role)
        if len(found) > 1:
            flag = {"died": "--died", "count": "--count"}.get(role, "--time")
            raise SpixrError(
                f"{self.path}: columns {listing(found)} could hold the same thing; rename all "
                f"but one, or choose with {flag}"
            )
        return self.take(found[0]) if found else None

    def take(self, name: str) -> str:
        alike = [column for column in self.frame if key(column) == key(name)]
        if not alike:
            raise SpixrError(f"{self.path}: no column {name!r}; it has {listing(self.frame, 20)}")
        name = name if name in alike else alike[0]
        if name in self.used:
            raise SpixrError(f"{self.path}: column {name!r} is named for two purposes")
        self.used.append(name)
        return name

    def refuse(self, bad: pd.Series, problem: str, column: str | None = None) -> None:
        if bad.any():
            row = bad.index[bad.to_numpy()].min()
            cell = f"{column} is {self.frame.at[row, column]!r}" if column else ""
            raise SpixrError(f"{self.path}, row {row}: {cell}{problem}")

    def numbers(self, name: str, blank: float | None = None) -> pd.Series:
        values = pd.Series(to_numbers(self.frame, name, self.path), self.frame.index)
        if blank is not None:
            values = values.mask(self.frame[name] == "", blank)
        fix = "; give a number (for a subject still alive, the time it was last seen, and died 0)"
        self.refuse(values.isna(), fix, name)
        self.refuse(values < 0, ", which is negative", name)
        return values

    def dates(self, name: str) -> pd.Series:
        days = self.frame[name].str.removesuffix("00:00:00").str.rstrip(" T")
        readings = (pd.to_datetime(days, format=form, errors="coerce") for form in _DATES)
        dates = max(readings, key=pd.Series.count)
        self.refuse(dates.isna(), "; write each date as 2024-05-31", name)
        return dates

    def fates(self, name: str, *, means_dead: bool) -> pd.Series:
        meanings = {text: yes == means_dead for text, yes in _FATES.items()} | _DEAD
        died = self.frame[name].str.lower().map(meanings)
        fix = "; write 1 or 0, yes or no, dead or alive, or use --count if it is a number of deaths"
        self.refuse(died.isna(), fix, name)
        return died.astype(bool)

    def labels(self, name: str) -> pd.Series:
        """The commonest spelling of each label, whatever its case or its form in Unicode."""
        cells = self.frame[name].str.normalize("NFKC")
        self.refuse(cells == "", "; each row needs its cohort, unless you give --pool", name)
        folded = cells.str.casefold().str.removesuffix(".")
        spellings = cells.groupby(folded).agg(lambda texts: texts.mode()[0])
        if key(name) == "sex":  # digits are left alone: laboratories code them both ways
            spellings = spellings.map(lambda text: (not text.isdigit() and parse_sex(text)) or text)
        return folded.map(spellings)


def _cells(path: str | Path, named: Sequence[str] = ()) -> pd.DataFrame:
    """The table without its totals and notes.

    A last row with only a name looks like a footer, but is a subject whose time was left blank,
    most likely because it was still alive. It is kept, to be refused with its row number.
    """
    known = [*_all_names(), *named]
    try:
        body = read_plain_table(path, known=known, keep=r"[\w.-]+( \w{1,4})?")
    except UnknownLayoutError as error:
        if "no column" not in str(error):
            raise
        raise SpixrError(f"{path}: {_NO_TIME}") from None
    return _without_totals(body, path)


def _without_totals(frame: pd.DataFrame, path: str | Path) -> pd.DataFrame:
    """A total among other labels would count its subjects twice. One at the foot is expected."""
    for name in (n for i, n in enumerate(frame) if i == 0 or _has_role(n, "by")):
        total = frame[name].isin([text for text in frame[name].unique() if is_total(text)])
        if total.iloc[:-1].any() and not total.all():
            message = f"{path}: left out rows {listing(frame.index[total])}, which are totals"
            warnings.warn(message, SpixrWarning, stacklevel=2)
        frame = frame if total.all() else frame[~total]
    return frame


def _by_cohort(rows: pd.DataFrame, by: list[str]) -> xr.Dataset:
    values = [name for name in _VALUES if name in rows]
    labels = {name: _in_order(rows[name].unique()) for name in by}
    position = rows.groupby(by).cumcount().to_numpy() if by else np.arange(len(rows))
    shape = (*map(len, labels.values()), int(position.max()) + 1)
    if np.prod(shape, dtype=float) > max(100 * len(rows), 1e6):
        raise SpixrError(f"columns {listing(by)} make too many cohorts; choose fewer with --by")
    cell = (*(pd.Index(labels[name]).get_indexer(rows[name]) for name in by), position)
    grid = np.full((len(values), *shape), np.nan)
    grid[:, *cell] = rows[values].to_numpy().T
    return xr.Dataset({v: ((*by, "subject"), x) for v, x in zip(values, grid, strict=True)}, labels)


def _in_order(labels: Collection[str]) -> list[str]:
    """Whole numbers by size, then words by the alphabet, so that the order of rows is no matter."""
    return sorted(
        labels, key=lambda text: (0, int(text), text) if text.isdecimal() else (1, 0, text)
    )


def _dimension(name: str) -> str:
    plain = "_".join(words(name)).lower() or "cohort"
    return f"{plain}_group" if plain in (*_VALUES, "age", "subject", "status", "n") else plain


def _all_names() -> list[str]:
    timed = [name for role in ("time", "age", "clock") for name in COHORT_NAMES[role]]
    with_units = [name + joint + unit for name in timed for unit in _UNITS for joint in ("", "in")]
    return [*timed, *COHORT_NAMES["end"], *with_units]


def _has_role(name: str, role: str) -> bool:
    plain = key(without_brackets(name))
    bare = {plain.removesuffix(joint + unit) for unit in _UNITS for joint in ("", "in")}
    return not bare.isdisjoint(COHORT_NAMES[role])


def _unit_in(name: str) -> str | None:
    said = {word.lower().removesuffix("s") for word in words(name)}
    return next((unit for unit in _UNITS if unit[:-1] in said), None)


def _is_id(name: str) -> bool:
    return key(name) in COHORT_NAMES["aside"]
