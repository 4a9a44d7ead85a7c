"""A stable population whose rate of growth is known."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import spixr
from spixr import captive

pytestmark = pytest.mark.filterwarnings("ignore::spixr.SpixrWarning")


@pytest.mark.parametrize("growth", [0.03, -0.03])
def test_medflies_need_no_reference(medfly, catches, stable, growth):
    follow_up, (_, truth) = catches(medfly, 5000, 40, growth).follow_up, stable(medfly, growth)
    found = captive.age_structure(follow_up, growth=growth, replicates=100, rng=0)
    assert abs(found.mean_age / truth - 1).median() < 0.05
    assert ((found.mean_age_lower < truth) & (truth < found.mean_age_upper)).mean() >= 0.85
    ignored = captive.age_structure(follow_up, replicates=0).mean_age
    assert abs(ignored / truth - 1).median() == pytest.approx(0.3, abs=0.04)


@pytest.mark.parametrize(("growth", "width"), [(0.05, 1), (-0.04, 1), (0.05, 0.5)])
def test_exact_deaths_give_the_life_table_back(growth, width):
    """Lives that all last 20 days: l is 1, and ages go as exp(-r x)."""
    edges = np.arange(0, 20.1, width)
    older = (np.exp(-growth * edges) - np.exp(-growth * 20)) / (1 - np.exp(-growth * 20))
    shares = -np.diff(older)
    options = {"growth": growth, "width": width, "replicates": 0}
    found = captive.age_structure(edges[1:], count=1e6 * shares[::-1], **options)
    assert_allclose(found.share[: len(shares)], shares, rtol=1e-6)
    assert_allclose(found.lx[: len(shares)], 1, rtol=1e-3)
    assert found.e0 == pytest.approx(20, rel=1e-3)


def test_censoring_hides_e0_but_not_the_young(insect, stable):
    days = captive.simulate(insect, 50_000, growth=0.03, rng=0).follow_up
    found = captive.age_structure(days.clip(max=15), died=days < 15, growth=0.03, replicates=0)
    share, _ = stable(insect, 0.03)
    assert_allclose(found.share[:15], share[:15], rtol=0.04)
    assert found.share_beyond == pytest.approx(share[15:].sum().item(), abs=0.005)
    assert found.e0.isnull() and found.mean_age.isnull()


def test_each_cohort_takes_its_own_rate(sites):
    growth = xr.DataArray([0.02, 0.0], {"site": ["west", "east"]})
    found = captive.age_structure(sites.follow_up.chunk(site=1), growth=growth, replicates=0)
    for site, options in (("east", {}), ("west", {"growth": 0.02})):
        alone = captive.age_structure(sites.follow_up.sel(site=site), replicates=0, **options)
        assert_allclose(found.share.sel(site=site, age=alone.age), alone.share)


def test_faults(sites, insect):
    days = sites.follow_up[0]
    for options, words in (
        ({"growth": 3}, "0.03 for 3%"),
        ({"growth": -0.5}, "cannot give these deaths"),
        ({"growth": 0.03, "reference": insect}, "give one"),
    ):
        with pytest.raises(spixr.SpixrError, match=words):
            captive.age_structure(days, **options)


def test_command_and_what_summaries_state(cli, insect, stable, tmp_path):
    caught = captive.simulate(insect, 3000, growth=0.03, rng=1)
    assert spixr.summary(captive.survival(caught.follow_up)).facts["Source"] == "simulated"
    pd.DataFrame({"days": caught.follow_up}).to_csv(tmp_path / "flies.csv", index=False)
    done = cli("captive", tmp_path / "flies.csv", "--growth", "0.03", "-o", tmp_path / "ages.nc")
    found = spixr.read_result(tmp_path / "ages.nc")
    assert found.mean_age == pytest.approx(stable(insect, 0.03)[1], rel=0.03)
    facts = spixr.summary(found).facts
    assert facts["Source"] == "flies.csv"
    assert facts["Parameters"].startswith("growth = 0.03, width = 1")
    assert "stable, at the given growth" in " ".join(done.stdout.split())
