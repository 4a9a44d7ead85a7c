"""A whole warm `spixr run`, against importing the libraries that it stands on."""

import os
import subprocess
import sys
import tempfile
import timeit
from functools import partial
from pathlib import Path

from benchmarks import DATA
from benchmarks.timing import best_of


def measure():
    if not (DATA / "wpp2019").is_dir():
        return [("warm spixr run on WPP 2019", "skipped: set SPIXR_TEST_DATA", "at most 2x")]
    with tempfile.TemporaryDirectory() as scratch:
        environment = os.environ | {"SPIXR_CACHE_DIR": scratch}
        environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
        python = partial(subprocess.run, capture_output=True, check=True, env=environment)
        arguments = ["run", DATA / "wpp2019", "-o", Path(scratch, "world.nc"), "--overwrite"]
        run = partial(python, [sys.executable, "-m", "spixr", *arguments])
        imports = partial(python, [sys.executable, "-c", "import xarray, dask.array, numba"])
        cold = timeit.timeit(run, number=1)
        warm, floor = best_of(7, run, imports)
    return [
        (
            "warm spixr run on WPP 2019 against importing xarray, dask.array, numba",
            f"{warm / floor:.2f}x the time ({warm:.2f} and {floor:.2f} s)",
            "at most 2x",
        ),
        ("the first run, which compiles, against a warm one", f"{cold / warm:.1f}x the time", ""),
    ]
