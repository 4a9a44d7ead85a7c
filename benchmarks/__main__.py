"""Print the median and range of several runs of every benchmark, or of those named."""

import argparse
import importlib
import json
import os
import subprocess
import sys
import tempfile
from statistics import median

from benchmarks.timing import Figure, rounded

NAMES = "engine gate pooling inference dynamics captive scale startup reading"


def one_run(name, scratch):
    """In a process of its own, so that no run inherits the memory of another."""
    command = [sys.executable, "-m", "benchmarks", "--once", name]
    environment = {"SPIXR_BENCHMARK_DATA": scratch, **os.environ}
    printed = subprocess.check_output(command, env=environment, text=True)
    return [Figure(*fields) for fields in json.loads(printed)]


def row(figures):
    ordered = sorted(figures, key=lambda figure: figure.value)
    middle, value = ordered[len(ordered) // 2], median(figure.value for figure in ordered)
    spread = f"{rounded(ordered[0].value)}-{rounded(ordered[-1].value)}"
    cells = (middle.what, rounded(value) + middle.unit, spread, middle.target, middle.detail)
    return f"| {' | '.join(cells)} |"


def main():
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", default=NAMES.split(), help=f"any of: {NAMES}")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--once", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.once:
        print(json.dumps(list(importlib.import_module(f"benchmarks.{options.once}").measure())))
        return
    if set(options.names) - set(NAMES.split()):
        parser.error(f"choose from: {NAMES}")
    print("| What | Median | Range | Target | In the median run |\n|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as scratch:
        for name in options.names:
            runs = [one_run(name, scratch) for _ in range(options.runs)]
            for figures in zip(*runs, strict=True):
                print(row(figures), flush=True)


main()
