import math

import numpy as np
import pandas as pd
import pytest

from depm_geo import DepmError, tow_production
from depm_geo.eggs._production import survey_production
from depm_geo.errors import FitError, MissingDataWarning, collect_warnings

pytestmark = pytest.mark.filterwarnings("error")


def p0(survey, **options):
    return tow_production(survey, resamples=0, **options).p0.value


def test_stage_based_on_paper(tows):
    # Stages 3 and 4 last from 8.1 to 14.9 hours. The last tow holds neither.
    survey = tows({3: 4, 4: 2}, {4: 1, 8: 9}, {8: 5})
    first, second = 28 * math.exp(0.6 * 10 / 24), 7 * math.exp(0.6 * 13 / 24)
    each = np.array([first + 2 * second, second]) / (6.8 / 24)
    assert p0(survey, stages=[3, 4], z=0.6) == pytest.approx(each.mean())
    areas = pd.Series({"S1": 30.0, "S2": 10.0})
    assert p0(survey, stages=[3, 4], z=0.6, weights=areas) == pytest.approx(each @ [0.75, 0.25])


def test_with_no_stages_chosen_the_mean_is_over_every_tow_that_counts_for_area(tows):
    # Stages 2 to 9 last from 5 to 31.5 hours.
    assert p0(tows({3: 4}, {1: 9}, {}), z=0) == pytest.approx(28 / (26.5 / 24) / 2)


def test_unstaged_is_equation_6_of_the_2001_paper(tows):
    survey = tows({}, {}, {}, n_stages=0, eggs=[0, 2, 6])
    for days, options in ((2, {"hatching_days": 2}), (36.3 / 24, {})):
        expected = 28 * 0.4 / (1 - math.exp(-0.4 * days))
        assert p0(survey, model="unstaged", z=0.4, **options) == pytest.approx(expected)


@pytest.mark.parametrize("model", ["stage", "unstaged"])
def test_a_simulated_truth_is_recovered(simulate, model):
    assert p0(simulate(1500), model=model, z=0.5) == pytest.approx(100, rel=0.05)


def test_unstaged_leaves_out_blank_and_partial_counts(tows):
    survey = tows({3: 2}, {3: 9}, {3: 9})
    survey.loc[1, "stage_5"], survey.loc[2, "volume_m3"] = np.nan, np.nan
    with pytest.warns(MissingDataWarning, match="S2.*S3"):
        assert p0(survey, model="unstaged", z=0, hatching_days=1) == pytest.approx(14)


@pytest.mark.parametrize("model", ["stage", "unstaged"])
def test_what_both_refuse(tows, model):
    with pytest.raises(DepmError, match="needs z"):
        p0(tows({3: 1}), model=model)
    with pytest.raises(DepmError, match="sardine has 10 stages"):
        p0(tows({1: 1}, n_stages=5), model=model, z=0)
    with pytest.raises(FitError, match="No tow holds eggs"):
        p0(tows({}, {}), model=model, z=0)
    with pytest.raises(DepmError, match="clock"):
        survey_production(tows({3: 1}), model=model, z=0, ageing="clock")


def test_ages_that_the_species_lacks_are_refused(tows):
    survey, mackerel = tows({1: 1, 2: 1}, n_stages=5), {"species": "atlantic_mackerel", "z": 0}
    with pytest.raises(DepmError, match="no duration"):
        p0(survey, stages=[1, 2], **mackerel)
    with pytest.raises(DepmError, match="no age at hatching"):
        p0(survey, model="unstaged", **mackerel)
    with pytest.raises(DepmError, match="every age"):
        p0(survey, model="unstaged", stages=[1], **mackerel)


def test_real_mackerel_stage_1_production(reference_data):
    rows = pd.read_csv(reference_data / "megs" / "eggs_2019.csv", encoding="latin-1")
    rows = rows[(rows["Period"] == 3) & (rows["Component"] == "W")]
    survey = pd.DataFrame({f"stage_{n}": rows[f"Raised_MacStage{n}"] for n in range(1, 6)}).assign(
        depth_m=rows["Sdepth"],
        volume_m3=rows["VolFilt"],
        temperature_c=rows["Temp20m"].fillna(rows["TempSur(5m)"]),
    )
    with collect_warnings():
        chosen = tow_production(survey, species="atlantic_mackerel", stages=[1], z=0)
        every = tow_production(survey, species="atlantic_mackerel", z=0)
    assert (len(survey), chosen.stations, every.stations) == (272, 135, 175)
    assert chosen.p0.value == pytest.approx(42.736, abs=5e-4)
    assert every.p0.value * 175 == pytest.approx(chosen.p0.value * 135)
