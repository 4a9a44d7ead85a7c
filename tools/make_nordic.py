"""Rebuild the bundled data set "nordic" from the installed files of two R packages.

    python tools/make_nordic.py R_LIBRARY spixr/_io/nordic.nc

R_LIBRARY holds the folders Epi and popEpi, as unpacked from Debian's r-cran-epi and r-cran-popepi.
"""

import sys
import zlib
from pathlib import Path

import pandas as pd
import rdata

LABELS = ["region", "sex", "time", "age"]


def denmark(library):
    table = rdata.read_rda(library / "Epi/data/M.dk.rda")["M.dk"]
    table = table.rename(columns={"A": "age", "P": "time", "D": "deaths", "Y": "population"})
    return table.assign(region="Denmark", sex=table["sex"].map({1: "male", 2: "female"}))


def finland(library):
    index = rdata.read_rds(library / "popEpi/data/Rdata.rdx")["variables"]
    packed = (library / "popEpi/data/Rdata.rdb").read_bytes()

    def unpack(name):
        start, length = index[name]
        serialised = zlib.decompress(packed[start + 4 : start + length])
        return rdata.conversion.convert(rdata.parser.parse_data(serialised, extension=".rds"))

    table = unpack("meanpop_fi").merge(unpack("popmort"))
    return table.assign(
        region="Finland",
        sex=table["sex"].map({0: "male", 1: "female"}),
        time=table["year"],
        age=table["agegroup"].clip(upper=99),  # Denmark's open group is 99+
        population=table["meanpop"],
        deaths=table["meanpop"] * table["haz"],
    )


def main(library, output):
    table = pd.concat([denmark(library), finland(library)]).astype(
        {"time": "int32", "age": "int32"}
    )
    table = table[table["time"].between(1981, 2012)]
    counts = table.groupby(LABELS)[["population", "deaths"]].sum().astype(float).to_xarray()
    data = counts[["population"]].assign(mx=counts["deaths"] / counts["population"])
    data = data.assign_coords(
        region=data["region"].values.astype(str),
        sex=data["sex"].values.astype(str),
        region_code=("region", [208, 246]),
        iso3=("region", ["DNK", "FIN"]),
    )
    source = "Statistics Denmark and Statistics Finland, by way of the R packages Epi and popEpi"
    data.attrs = {"title": "Denmark and Finland, 1981-2012", "source": source}
    data["population"].attrs = {
        "long_name": "mean population over the year",
        "units": "1",
        "reference_date": "mid-year",
        "source": source,
    }
    data["mx"].attrs = {"long_name": "central death rate", "units": "years-1"}
    data["age"].attrs = {"long_name": "lower bound of the age group", "units": "years"}
    data.to_netcdf(output, encoding={name: {"zlib": True} for name in data})


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
