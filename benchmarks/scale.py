"""A billion cells: time, memory and threads, each measured in a process of its own."""

import json
import subprocess
import sys
import time

import dask
import dask.array as da
import numpy as np
import xarray as xr

import spixr
from benchmarks.engine import SINGLE, simulated
from benchmarks.timing import peak_bytes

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


def work(chunks, threads):
    tiles = simulated(CELLS_PER_CHUNK * TIMES, SINGLE)

    def once(count):
        start = time.perf_counter()
        fraction = spixr.stationary_fraction(*(lazy_input(tile, count) for tile in tiles))
        with dask.config.set(scheduler="threads", num_workers=threads):
            swings = spixr.oscillation(fraction).compute()
        assert swings.transitions.min() > 0
        return time.perf_counter() - start

    once(2)
    return min(once(chunks) for _ in range(3)), peak_bytes()


def apart(chunks, threads):
    command = [sys.executable, "-m", "benchmarks.scale", str(chunks), str(threads)]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def measure():
    (tenth, less), (whole, peak), (alone, _) = apart(25, 2), apart(250, 2), apart(250, 1)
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
    print(json.dumps(work(*map(int, sys.argv[1:]))))
