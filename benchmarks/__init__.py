"""Speed, memory and statistical accuracy. Run `python -m benchmarks`."""

import os
from pathlib import Path

DATA = Path(os.environ.get("SPIXR_TEST_DATA", Path(__file__).resolve().parents[2] / "shared/data"))
