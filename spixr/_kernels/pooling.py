"""Pooling sparse ages for a test of fit."""

from spixr._kernels.compile import Array, kernel


@kernel("(a),()->(a)", "f8 f8 -> i8")
def pool_sparse(expected: Array, least: float, group: Array) -> None:
    """Number runs of neighbouring ages from 0, each run expecting at least `least` persons."""
    current, filled = 0, 0.0
    for age in range(len(expected)):
        group[age] = current
        filled += expected[age]
        if filled >= least:
            current, filled = current + 1, 0.0
    for age in range(len(expected)):  # what is left over at the top joins the run before it
        group[age] = min(group[age], max(current - 1, 0))
