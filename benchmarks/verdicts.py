"""How the verdicts on the world's women move with each choice: `python -m benchmarks.verdicts`."""

import numpy as np
import xarray as xr

import spixr
from benchmarks import DATA


def women(revision):
    folder = DATA / revision
    pair = spixr.read_population(folder, sex="female"), spixr.read_mortality(folder, sex="female")
    return [x.squeeze("sex") for x in pair]


def by_code(state):
    return state.swap_dims(region="region_code").reset_coords(drop=True)


def row(name, state, standard):
    """Counts for the countries and years that `state` shares with the standard."""
    state, standard = xr.align(by_code(state), by_code(standard))
    changes = spixr.oscillation(state.where(state >= 0)).transitions
    mine, theirs = state == 1, standard == 1
    agreed = (mine & theirs).sum() / (mine | theirs).sum()
    counts = (changes.sum(), (changes > 0).sum(), mine.sum())
    return "| " + " | ".join([name, *(f"{x:.0f}" for x in counts), f"{agreed:.0%}"]) + " |"


def main():
    pair = women("wpp2024")
    fine = spixr.refine(*pair, join="inner")
    standard = spixr.track(*fine).state
    states = {
        "`track`, the standard": standard,
        "Single ages, every crossing": spixr.track(*fine, margin=0).state,
        "Five-year groups, firm changes": spixr.track(*pair, join="inner", refine=False).state,
        "Five-year groups, every crossing": spixr.oscillation(
            spixr.partition(*pair, join="inner")
        ).state,
        **{f"`rtol={r}`": spixr.track(*fine, rtol=r).state for r in (0.04, 0.06, 0.1)},
    }
    print("| Choice | Changes | In countries | Stationary verdicts | Agreement |\n|" + "---|" * 5)
    for name, state in states.items():
        print(row(name, state, standard))
    # The older revision has five-year groups every fifth year, so the newer is cut down to match.
    coarse = spixr.regroup(pair[0].sel(time=np.arange(1950, 2101, 5)), 5)
    new, old = (spixr.track(*p, join="inner").state for p in ((coarse, pair[1]), women("wpp2019")))
    new = new.isel(region=new.region_code.isin(old.region_code).values)
    print(row("WPP 2024, cut to the detail of 2019", new, new))
    print(row("WPP 2019, against the row above", old, new))


if __name__ == "__main__":
    main()
