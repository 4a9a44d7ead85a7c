"""Speed, memory and statistical accuracy. Run `python -m benchmarks`."""

import os
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
DATA = Path(os.environ.get("SPIXR_TEST_DATA", ROOT.parent / "shared/data"))


def has_data(name):
    if not (DATA / name).is_dir():
        print(f"Skipping what needs {name}: set SPIXR_TEST_DATA", file=sys.stderr)
    return (DATA / name).is_dir()
