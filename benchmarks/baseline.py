"""The same work in vectorised NumPy, for females, with no checks and no labels."""

import numpy as np


def _survival(m, ages):
    n = np.diff(ages).astype(float)
    a = np.empty_like(m)
    a[:, :-1] = n / 2
    m0 = m[:, 0]
    a[:, 0] = np.select(
        [m0 < 0.01724, m0 < 0.06891], [0.14903 - 2.05527 * m0, 0.04667 + 3.88089 * m0], 0.31411
    )
    if ages[2] == 5:
        a[:, 1] = np.where(m0 < 0.107, 1.522 - 1.518 * m0, 1.361)
        slope = np.log(m[:, 5:-1] / m[:, 3:-3]) / 10
        a[:, 4:-2] = 2.5 - 25 / 12 * (m[:, 4:-2] - slope)
        a[:, -2] = 2.5 - 25 / 12 * (m[:, -2] - slope[:, -1])
    a[:, -1] = 1 / m[:, -1]
    years = np.empty_like(m)  # per survivor
    np.divide(n, 1 + (n - a[:, :-1]) * m[:, :-1], out=years[:, :-1])
    years[:, -1] = a[:, -1]
    q = years * m
    alive = np.empty_like(m)
    alive[:, 0] = 100_000
    np.subtract(1, q[:, :-1], out=alive[:, 1:])
    np.cumprod(alive, axis=1, out=alive)
    years *= alive
    return a, q, alive, years


def life_table(m, ages):
    a, q, alive, years = _survival(m, ages)
    later = np.cumsum(years[:, ::-1], axis=1)[:, ::-1]
    columns = (m, q, a, alive, alive * q, years, later, later / alive)
    return dict(zip(("mx", "qx", "ax", "lx", "dx", "Lx", "Tx", "ex"), columns, strict=True))


def _shares(population, m, ages):
    f = _survival(m, ages)[3]
    f /= f.sum(axis=1, keepdims=True)
    g = population / population.sum(axis=1, keepdims=True)
    return g, f, np.abs(g - f) <= 0.05 * f


def stationary_fraction(population, m, ages):
    g, _, matched = _shares(population, m, ages)
    return np.einsum("ij,ij->i", g, matched)


def partition(population, m, ages):
    g, f, matched = _shares(population, m, ages)
    fraction, overlap = np.einsum("ij,ij->i", g, matched), np.minimum(g, f).sum(axis=1)
    by_age = {"observed": g, "expected": f, "deviation": g / f - 1, "is_stationary": matched}
    return by_age | {"fraction": fraction, "overlap": overlap}
