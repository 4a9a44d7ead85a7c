"""Partition every region, sex and year, and save the result and a report.

    python examples/world_batch.py [FOLDER]

FOLDER holds the UN's files. Without it, a simulated world stands in.
"""

import sys

import spixr

if len(sys.argv) > 1:
    population, mortality = spixr.read_population(sys.argv[1]), spixr.read_mortality(sys.argv[1])
else:
    mortality = spixr.simulate_world(regions=40, years=120)
    population = mortality.population

parts = spixr.partition(population, mortality, join="inner")
print(spixr.summary(parts))

world = spixr.partition(*spixr.aggregate(population, mortality, join="inner"))
print(spixr.tidy(world[["fraction", "overlap"]]).tail())

spixr.write(parts, "world.nc")
spixr.report(parts, "world.html")
