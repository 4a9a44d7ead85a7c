"""One age grid for a source with subtotals, or with open groups that start at several ages."""

import itertools
import math
from collections.abc import Iterator, Mapping

import numpy as np

from spixr._errors import SpixrError
from spixr._io.read.layout.label_text import OPEN_SOMEWHERE
from spixr._io.read.layout.vocabulary import COUNTS
from spixr._labels.age_text import Interval, check_contiguous, name_of

Arrays = dict[str, np.ndarray]
# The age groups that some tables have numbers for, with their positions on the age axis.
Groups = dict[Interval, int]

_ADDITIVE = (*COUNTS, "dx", "Lx", "pasfr")
_AT_EXACT_AGE = ("lx", "Tx", "ex")


def settle(
    spans: list[Interval], arrays: Arrays, notes: list[str]
) -> tuple[list[Interval], Arrays]:
    """One gapless grid for arrays whose last axis is the sorted `spans`."""
    overlapping = any(a[1] > b[0] for a, b in itertools.pairwise(spans))
    if not overlapping and OPEN_SOMEWHERE not in spans:
        if arrays.keys() != {"ex"}:
            _check(spans)
        return spans, arrays
    patterns = {name: list(_patterns(array, spans)) for name, array in arrays.items()}
    start, end = spans[0][0], max(upper for _, upper in spans)
    chains = [_tiling(groups, start, end) for found in patterns.values() for groups, _ in found]
    grid = _shared_grid([chain for chain in chains if chain], spans, notes)
    settled = {
        name: _regridded(name, arrays[name], found, grid) for name, found in patterns.items()
    }
    return grid, _closed_life_table(settled, arrays, patterns, grid)


def _check(spans: list[Interval]) -> None:
    check_contiguous(spans, list(map(name_of, spans)))


def _patterns(array: np.ndarray, spans: list[Interval]) -> Iterator[tuple[Groups, np.ndarray]]:
    """Each set of age groups that occurs, and which tables have it."""
    known = ~np.isnan(array).reshape(-1, len(spans))
    packed = np.ascontiguousarray(np.packbits(known, axis=1))
    _, which = np.unique(packed.view(f"V{packed.shape[1]}").ravel(), return_inverse=True)
    order = np.argsort(which, kind="stable")
    for tables in np.split(order, np.flatnonzero(np.diff(which[order])) + 1):
        groups = {spans[i]: int(i) for i in np.flatnonzero(known[tables[0]])}
        position = groups.pop(OPEN_SOMEWHERE, None)
        closed = [upper for _, upper in groups if upper < math.inf]
        if position is not None and closed:
            groups[max(closed), math.inf] = position
        yield groups, tables


def _tiling(
    groups: Mapping[Interval, int] | list[Interval], start: float, end: float
) -> list[Interval]:
    """The most groups that exactly cover the ages from `start` to `end`; none if none do."""
    best: dict[float, list[Interval]] = {end: []}
    for lower, upper in sorted((g for g in groups if start <= g[0] < end), reverse=True):
        if upper in best and len(best[upper]) >= len(best.get(lower, [])):
            best[lower] = [(lower, upper), *best[upper]]
    return best.get(start, [])


def _shared_grid(
    chains: list[list[Interval]], spans: list[Interval], notes: list[str]
) -> list[Interval]:
    written = [span for span in spans if span != OPEN_SOMEWHERE]
    if not chains:
        top = (
            [(max(upper for _, upper in written), math.inf)] if written != spans and written else []
        )
        chains = [_tiling(written + top, spans[0][0], max(upper for _, upper in spans))]
    used = {span for chain in chains for span in chain}
    for stray in (span for span in written if span not in used):
        if not _tiling([span for span in written if span != stray], *stray) and len(spans) == len(
            written
        ):
            _check(sorted({*max(chains, key=len), stray}) if used else written)
    if not used:
        raise SpixrError("the open age group has no age groups below it to say where it starts")
    # A table that stops far below the others is incomplete, and must not coarsen them all.
    tops = sorted({chain[-1][0] for chain in chains})
    chains = [chain for chain in chains if 2 * chain[-1][0] >= tops[-1]]
    starts = sorted(set.intersection(*({lower for lower, _ in chain} for chain in chains)))
    grid = list(itertools.pairwise([*starts, chains[0][-1][1]]))
    if any(chain != grid for chain in chains):
        notes.append(
            "age groups differ between tables (the last starts as late "
            f"as {tops[-1]:g}), so all were "
            f"summed to the {len(grid)} that they share, ending in {name_of(grid[-1])}"
        )
    elif subtotals := [name_of(span) for span in written if span not in used]:
        notes.append(f"left out the ages {', '.join(subtotals)}, which others cover")
    return grid


def _regridded(
    name: str, array: np.ndarray, patterns: list[tuple[Groups, np.ndarray]], grid: list[Interval]
) -> np.ndarray:
    flat = array.reshape(-1, array.shape[-1])
    result = np.full((len(flat), len(grid)), np.nan)
    for groups, tables in patterns:
        block = flat[tables]
        if name in COUNTS:
            _check_subtotals(name, block, groups)
        for i, span in enumerate(grid):
            parts = [
                groups[part] for part in ([span] if span in groups else _tiling(groups, *span))
            ]
            if len(parts) == 1 or (parts and name in _AT_EXACT_AGE):
                result[tables, i] = block[:, parts[0]]
            elif parts and name in _ADDITIVE:
                result[tables, i] = block[:, parts].sum(axis=1)
    return result.reshape(*array.shape[:-1], len(grid))


def _check_subtotals(name: str, block: np.ndarray, groups: Groups) -> None:
    """A group that others cover is harmless only if it is their sum."""
    for span in (span for span in groups if span[1] - span[0] > 1):
        parts = _tiling(groups, *span)
        total, summed = block[:, groups[span]], block[:, [groups[p] for p in parts]].sum(axis=1)
        if (wrong := np.abs(total - summed) > 0.02 * np.abs(total) + len(parts)).any():
            raise SpixrError(
                f"age groups {name_of(span)!r} and {name_of(parts[0])!r} "
                "overlap, and the first is not a "
                f"subtotal: its {name} is {total[wrong][0]:g}, against "
                f"{summed[wrong][0]:g} in its parts"
            )


def _closed_life_table(
    settled: Arrays,
    arrays: Arrays,
    patterns: dict[str, list[tuple[Groups, np.ndarray]]],
    grid: list[Interval],
) -> Arrays:
    """Rates do not add up. Only a life table's open group can be had, from its life expectancy."""
    for name in arrays.keys() - {*_ADDITIVE, *_AT_EXACT_AGE}:
        flat = settled[name].reshape(-1, len(grid))
        for groups, tables in patterns[name]:
            for span in (s for s in grid if s not in groups and _tiling(groups, *s)):
                if span[1] < math.inf or "ex" not in settled or name not in ("mx", "qx", "ax"):
                    raise SpixrError(
                        f"some tables give {name} for the ages {name_of(span)} together and others "
                        "in parts, and rates cannot be summed; read them "
                        "apart, by file or by region"
                    )
                ex = settled["ex"].reshape(flat.shape)[tables, -1]
                flat[tables, -1] = {"mx": 1 / ex, "qx": 1.0, "ax": ex}[name]
    return settled
