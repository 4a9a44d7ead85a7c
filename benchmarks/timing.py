"""What the benchmarks share."""

import resource
import time
from pathlib import Path
from statistics import median
from typing import NamedTuple


class Figure(NamedTuple):
    """One result of one run. `unit` follows the value, and `detail` has the times behind it."""

    what: str
    value: float
    unit: str
    target: str = ""
    detail: str = ""


def median_times(rounds, *functions):
    """Each function's median time, once warm. They take turns, so all meet the same machine."""
    times = [[] for _ in functions]
    for _ in range(rounds + 1):
        for taken, function in zip(times, functions, strict=True):
            start = time.perf_counter()
            function()
            taken.append(time.perf_counter() - start)
    return [median(taken[1:]) for taken in times]


def slower(what, times, target="", cells=None):
    """The first of two times over the second."""
    return Figure(what, times[0] / times[1], "× the time", target, _detail(times, cells))


def faster(what, times, target="", cells=None):
    return Figure(what, times[1] / times[0], "× as fast", target, _detail(times, cells))


def _detail(times, cells):
    factor, unit = (1e9 / cells, "ns a cell") if cells else (1, "s")
    if not cells and min(times) < 0.1:
        factor, unit = 1e3, "ms"
    return f"{rounded(times[0] * factor)} and {rounded(times[1] * factor)} {unit}"


def rounded(x):
    return f"{x:,.{0 if x >= 100 else 1 if x >= 10 else 2}f}"


def peak_bytes():
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's peak too
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
