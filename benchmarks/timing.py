"""What the benchmarks share."""

import time


def best_of(rounds, *functions):
    """Each function's fastest time. They take turns, so that all meet the same machine."""
    times = [[] for _ in functions]
    for _ in range(rounds + 1):
        for taken, function in zip(times, functions, strict=True):
            start = time.perf_counter()
            function()
            taken.append(time.perf_counter() - start)
    return [min(taken[1:]) for taken in times]
