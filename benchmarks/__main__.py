"""Print every benchmark, or those named: python -m benchmarks [engine scale ...]"""

import importlib
import sys

NAMES = ("engine", "scale", "startup", "reading", "captive")

if set(sys.argv[1:]) - set(NAMES):
    sys.exit(f"choose from: {' '.join(NAMES)}")
print("| What | Measured | Target |\n|---|---|---|")
for name in sys.argv[1:] or NAMES:
    for row in importlib.import_module(f"benchmarks.{name}").measure():
        print("|", " | ".join(row), "|", flush=True)
