"""A billion cells: time and threads, and the peak memory of a process that does nothing else."""

import subprocess
import sys
from functools import partial

import dask
import dask.array as da
import numpy as np
import xarray as xr

import spixr
from benchmarks.engine import SINGLE, simulated
from benchmarks.timing import best_of, peak_bytes

TIMES, CELLS_PER_CHUNK = 100, 400


def lazy_input(tile, chunks):
    """Simulated float32 chunks, each newly made from one tile, as a reader would deliver them."""
    block = tile.values.astype("f4").reshape(CELLS_PER_CHUNK, TIMES, -1)
    scales = da.from_array(np.linspace(0.9, 1.1, chunks, dtype="f4")[:, None, None], chunks=1)
    layout = ((CELLS_PER_CHUNK,) * chunks, (TIMES,), (len(SINGLE),))
    data = da.map_blocks(
        np.multiply, scales, da.from_array(block, chunks=-1), chunks=layout, dtype="f4"
    )
    return xr.DataArray(
        data, {"time": 2000 + np.arange(TIMES), "age": SINGLE}, ("cell", "time", "age")
    )


def work(tiles, chunks, threads):
    fraction = spixr.stationary_fraction(*(lazy_input(tile, chunks) for tile in tiles))
    with dask.config.set(scheduler="threads", num_workers=threads):
        swings = spixr.oscillation(fraction).compute()
    assert swings.transitions.min() > 0


def peak_of(chunks):
    command = [sys.executable, "-m", "benchmarks.scale", str(chunks)]
    return int(subprocess.check_output(command))


def measure():
    run = partial(work, simulated(CELLS_PER_CHUNK * TIMES, SINGLE))
    tenth, whole, alone = best_of(5, *(partial(run, *x) for x in ((25, 2), (250, 2), (250, 1))))
    less, peak = peak_of(25), peak_of(250)
    return [
        (
            "1.01e9 cells through stationary_fraction and oscillation",
            f"peak {peak / 1e9:.2f} GB, {whole:.1f} s",
            "under 2 GB",
        ),
        ("ten times the cells: time", f"{whole / tenth:.1f}x", "at most 11x"),
        ("ten times the cells: peak memory", f"{peak / less:.2f}x", "about the same"),
        ("two threads against one", f"{alone / whole:.2f}x as fast", "at least 1.6x"),
    ]


if __name__ == "__main__":
    work(simulated(CELLS_PER_CHUNK * TIMES, SINGLE), int(sys.argv[1]), 2)
    print(peak_bytes())
