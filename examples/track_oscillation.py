"""When were Denmark's women close to stationary, and at which ages? Draws the README's picture."""

import matplotlib.pyplot as plt

import spixr

denmark = spixr.data("nordic").sel(region="Denmark")

# No year is stationary at the usual 5%. The critical tolerance says what it would take.
usual = spixr.track(denmark.population, denmark).sel(sex="female")
print("Critical tolerance:", usual.critical_rtol.sel(time=[1981, 1995, 2012]).values.round(3))

women = spixr.track(denmark.population, denmark, rtol=0.1).sel(sex="female")
print(spixr.summary(women))
print(spixr.spells(women))

parts = spixr.partition(denmark.population, denmark, rtol=0.1)
by_age = spixr.oscillation(parts.sel(sex="female"), by_age=True)
print("Most often stationary at age", by_age.time_stationary.idxmax().item())

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.4), layout="constrained")
spixr.plot(parts.sel(time=2012), ax=left)
spixr.plot(women, ax=right)
figure.savefig("denmark.png", dpi=110)
