"""When were Finland's men close to stationary, and at which ages? Draws the README's picture."""

import matplotlib.pyplot as plt

import spixr

finland = spixr.data("nordic").sel(region="Finland")
parts = spixr.partition(finland.population, finland)
men = parts.sel(sex="male")

# No year reaches the usual threshold of one half, so look at a lower one.
swings = spixr.oscillation(men, threshold=0.28, hysteresis=0.01, min_duration=2)
print(spixr.summary(swings))
print(spixr.spells(swings))

by_age = spixr.oscillation(men, by_age=True)
print("Most often stationary at age", by_age.time_stationary.idxmax().item())

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.2), layout="constrained")
spixr.plot(parts.sel(time=2012), ax=left)
spixr.plot(men, "deviation", ax=right)
figure.savefig("finland.png", dpi=110)
