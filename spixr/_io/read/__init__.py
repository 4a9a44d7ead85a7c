"""From the files that demographers have to labelled arrays.

Every table takes one path:

    sources    paths, folders and globs          -> files
    formats    bytes (streams, delimited)        -> Sheet: rows of cells
    table      publishers, header, columns       -> Table: what each column means
    melt       body, numbers, labels             -> Piece: one quantity's labelled numbers
    assemble   regions, selection, age_grid      -> dense xarray objects
    quantities checks                            -> population, mortality, fertility

`collect` drives it. NetCDF and Zarr are labelled already, and join at the last step (`stores`).
"""

from spixr._io.read.api import (
    Inputs,
    read_fertility,
    read_inputs,
    read_migration,
    read_mortality,
    read_population,
)
from spixr._io.read.groups import read_groups

__all__ = [
    "Inputs",
    "read_fertility",
    "read_groups",
    "read_inputs",
    "read_migration",
    "read_mortality",
    "read_population",
]
