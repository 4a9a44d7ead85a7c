"""Size, power and coverage on simulated samples: `python -m benchmarks.accuracy`."""

import numpy as np
import xarray as xr

import spixr

AGES = np.r_[0, 1, 5:90:5]
RATES = xr.DataArray(0.01 * np.exp(-2.0 * AGES) + 4e-4 + 4e-5 * np.exp(0.095 * AGES), {"age": AGES})


def simulated(persons, growth, exposure, samples):
    """True shares, samples from them, and true rates or counts of deaths in that exposure."""
    rng = np.random.default_rng(0)
    shares = spixr.stable_population(RATES, growth)
    counts = rng.multinomial(persons, shares.values, samples)
    population = xr.DataArray(counts, {"age": AGES}, ("sample", "age"))
    if exposure is None:
        return shares, population, RATES
    at_risk = shares * exposure
    deaths = population.copy(data=rng.poisson(at_risk * RATES, population.shape))
    return shares, population, xr.Dataset({"deaths": deaths, "exposure": at_risk})


def rejection_rate(persons, *, growth=0.0, exposure=None, samples=4000, allow=True):
    _, population, mortality = simulated(persons, growth, exposure, samples)
    if not allow:
        mortality = mortality.deaths / mortality.exposure
    return float((spixr.stationarity_test(population, mortality).p_value < 0.05).mean())


def coverage(persons, *, growth, exposure=None, samples=1000, draws=999):
    """How often the 95% intervals hold the true fraction, and the true overlap."""
    shares, population, mortality = simulated(persons, growth, exposure, samples)
    truth = spixr.partition(shares, RATES)
    limits = spixr.confint(population, mortality, rng=1, draws=draws)
    return [held(limits, name, truth[name]) for name in ("fraction", "overlap")]


def held(limits, name, truth):
    inside = (limits[f"{name}_lower"] <= truth + 1e-9) & (truth - 1e-9 <= limits[f"{name}_upper"])
    return float(inside.mean())


def main():
    growths = (0, 0.001, 0.003, 0.01)
    print("Rejections at the 5% level, for growth rates", *growths)
    for persons, exposure in ((300, None), (2000, None), (20_000, None), (20_000, 50_000)):
        rates = (rejection_rate(persons, growth=r, exposure=exposure) for r in growths)
        print(f"  {persons} persons, exposure {exposure}:", *(f"{x:.1%}" for x in rates))
    ignoring = rejection_rate(20_000, exposure=50_000, allow=False)
    print(f"  the last, stationary, with the table's error ignored: {ignoring:.1%}")
    growths = (0, 0.0003, *growths[1:])
    print("Coverage of 95% intervals (fraction/overlap), for growth rates", *growths)
    for persons, exposure in ((2000, None), (20_000, None), (20_000, 50_000), (10**6, None)):
        found = (coverage(persons, growth=r, exposure=exposure) for r in growths)
        print(f"  {persons} persons, exposure {exposure}:", *(f"{a:.0%}/{b:.0%}" for a, b in found))
    for exposure in (5000, 50_000):
        limits = spixr.confint(simulated(1, 0, exposure, 4000)[2]).sel(age=0)
        share = held(limits, "ex", spixr.life_expectancy(RATES))
        print(f"Coverage for e0, exposure {exposure}: {share:.1%}")


if __name__ == "__main__":
    main()
