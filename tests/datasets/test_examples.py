import json

import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo.datasets import example_adults, example_path, example_survey, example_truth
from depm_geo.simulation import _examples, _fish

SIZES = {"south_australia": (340, 34), "south_east": (205, 29)}


def test_the_generator_still_makes_the_stored_files(tmp_path):
    _examples.write_examples(tmp_path)
    stored, made = example_path().parent, sorted(tmp_path.glob("*.csv"))
    assert len(made) == 4
    for path in made:
        pd.testing.assert_frame_equal(pd.read_csv(path), pd.read_csv(stored / path.name))
    ours, theirs = (
        json.loads((f / "simulated_truths.json").read_bytes()) for f in (tmp_path, stored)
    )
    assert all(ours[name] == pytest.approx(theirs[name], rel=1e-3) for name in SIZES)


def test_a_fresh_layout_is_like_the_kept_one():
    stations = _examples.lay_out("south_east")
    assert (len(stations), stations.transect.nunique()) == pytest.approx((205, 29), rel=0.04)


@pytest.mark.parametrize("name", SIZES)
def test_an_example_is_like_the_real_survey_and_says_that_it_is_simulated(name, recwarn):
    survey, fish = example_survey(name), example_adults(name)
    assert (len(survey), survey.transect.nunique()) == SIZES[name]
    assert survey.station.tolist() == [f"S{n + 1:03}" for n in range(len(survey))]
    assert survey.time.is_monotonic_increasing
    assert survey.simulated.all()
    assert fish.simulated.all()
    assert not survey.isna().any(axis=None)
    eggs = survey.filter(like="stage_").sum(axis=1)
    assert 0.45 < (eggs > 0).mean() < 0.62
    assert eggs[eggs > 0].var() > 5 * eggs[eggs > 0].mean()
    assert dg.read_survey(example_path(name)).stage_4.equals(survey.stage_4)
    assert not recwarn


def test_the_true_biomass_follows_from_the_true_parameters():
    truth = example_truth()
    expected = 100 * truth.area_km2 / (0.55 * 0.108 * truth.relative_fecundity)
    assert truth.biomass_t == pytest.approx(expected)
    assert "simulated" in repr(truth)


def test_many_samples_of_fish_give_back_their_true_parameters():
    adults = dg.adult_parameters(_fish.draw_fish(600, np.random.default_rng(0)))
    for name in ("sex_ratio", "spawning_fraction", "relative_fecundity"):
        estimate = getattr(adults, name)
        assert estimate.cv < 0.02
        assert estimate.value == pytest.approx(getattr(example_truth(), name), abs=3 * estimate.se)


@pytest.mark.parametrize("load", [example_survey, example_adults, example_truth, example_path])
def test_an_unknown_example_is_refused(load):
    with pytest.raises(dg.DepmError, match="south_australia, south_east"):
        load("../published/simulation_runs")
