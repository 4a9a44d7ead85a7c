"""A made-up continent of two regions and a sea, with masks from regionmask itself."""

from types import SimpleNamespace

import numpy as np
import pytest
import xarray as xr

from tests.samples import human_rates, random_pair

LAT, LON = np.arange(0.5, 5), np.arange(0.5, 8)


@pytest.fixture(scope="module")
def land():
    """The border runs through the cells at 3.5 degrees east, leaving 0.3 of each to the west.

    The mask's 4 is Afghanistan's code at the UN. People have 21 ages, and rates 22.
    """
    regionmask, shapely = pytest.importorskip("regionmask"), pytest.importorskip("shapely")
    regions = regionmask.Regions(
        [shapely.box(0, 0, 3.3, 4), shapely.box(3.3, 0, 6, 4)],
        numbers=[4, 7],
        names=["United States of America", "Côte d'Ivoire"],
        abbrevs=["USA", "CIV"],
    )
    everywhere = random_pair(np.arange(0, 101, 5), time=3, lat=5, lon=8)[0]
    everywhere = everywhere.assign_coords(lat=LAT, lon=LON)
    level = xr.DataArray(
        [3, 2, 1.0], {"region": ["Afghanistan", "Cote d'Ivoire", "United States of America"]}
    ).assign_coords(region_code=("region", [4, 384, 840]))
    return SimpleNamespace(
        everywhere=everywhere,
        people=everywhere.where((everywhere.lat < 4) & (everywhere.lon < 6)),
        rates=level * human_rates(np.r_[0, 1, 5:101:5]),
        masks={
            "abbreviations": regions.mask(LON, LAT),
            "names": regions.mask(LON, LAT, flag="names"),
            "layers": regions.mask_3D(LON, LAT),
            "fractions": regions.mask_3D_frac_approx(LON, LAT),
        },
    )
