import math

import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr

import depm_geo as dg
from depm_geo.simulation import EggSpace, Tow, evaluate_designs
from depm_geo.simulation._evaluation import _simulation_errors
from depm_geo.simulation._scores import score

REGION = shapely.box(-30, -1, -28, 1)
QUICK = {"land": None, "resamples": 100}
# So many eggs, so well mixed, that no tow in a patch is empty.
PLENTY = EggSpace(p0=5000, horizontal_diffusion_m2_s=math.inf)


def grid(km, region=REGION):
    spacing = {"transect_spacing_km": km, "station_spacing_km": km}
    return dg.design.transects(region, bearing_deg=0, land=None, **spacing)


@pytest.fixture(scope="module")
def evaluation():
    designs = {"coarse": grid(44.4), "<fine>": grid(18.5)}
    return evaluate_designs(designs, region=REGION, eggs=PLENTY, model="stage", surveys=40, **QUICK)


def test_where_no_egg_is_missed_all_three_are_unbiased_and_covered(evaluation):
    fine = evaluation.table.query("design == '<fine>'")
    assert fine.quantity.tolist() == ["area", "p0", "biomass"]
    assert (fine.bias.abs() < 0.05).all()
    assert (fine.coverage >= 0.85).all()
    assert (fine.failed == 0).all()


def test_more_stations_cost_days_and_buy_precision(evaluation):
    coarse, fine = (
        rows.set_index("quantity") for _, rows in evaluation.table.groupby("design", sort=False)
    )
    assert (fine.cv < coarse.cv).all()
    # 25 stations 44.4 km apart, at 10 knots and 20 minutes each.
    assert coarse.ship_days["area"] == pytest.approx((24 * 44.4 / 18.52 + 25 / 3) / 24, rel=0.01)
    assert fine.ship_days["area"] > 2 * coarse.ship_days["area"]


def test_the_truth_follows_the_depm_equation(evaluation):
    area = 0.5 * 222.6 * 221.1
    assert evaluation.data.true_area.to_numpy() == pytest.approx(area, rel=0.002)
    expected = 5000 * area / (0.55 * 0.108 * 305.4)
    assert evaluation.data.true_biomass.to_numpy() == pytest.approx(expected, rel=0.002)


def test_it_says_that_it_is_simulated_and_escapes_names(evaluation):
    page = evaluation._repr_html_()
    assert "simulated" in page
    assert "&lt;fine&gt;" in page
    assert "<fine>" not in page


def test_each_survey_gets_the_answer_that_assess_gives(recwarn):
    adults = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=300)
    tows = {"small": Tow(), "large": Tow(net_area_m2=1)}
    options = {"tows": tows, "adults": adults, "surveys": 3, **QUICK}
    evaluation = evaluate_designs(grid(25), workers=2, chunk=1, **options)
    xr.testing.assert_identical(
        evaluation.data, evaluate_designs(grid(25), workers=1, **options).data
    )
    assert not recwarn
    with dg.errors.collect_warnings():
        result = dg.assess(evaluation.survey(2, tow="large"), adults=adults, seed=2, **QUICK)
    row = evaluation.data.sel(survey=2, design="design", tow="large")
    expected = (result.spawning_area_km2, result.p0, result.biomass_with_area_error_t)
    for name, estimate in zip(("area", "p0", "biomass"), expected, strict=True):
        found = [row[name + part].item() for part in ("", "_low", "_high")]
        assert found == pytest.approx([estimate.value, estimate.low, estimate.high])


def test_a_design_that_leaves_out_half_of_the_stock_finds_half():
    whole = grid(22.2)
    designs = {"whole": whole, "west": whole[whole.geometry.x < -29]}
    evaluation = evaluate_designs(designs, share=1, eggs=PLENTY, surveys=2, **QUICK)
    area = evaluation.table.query("quantity == 'area'")
    assert area.bias.tolist() == pytest.approx([0, -0.5], abs=0.01)
    assert (
        "0% comes from tows that missed eggs, and −50% to 0% from where" in evaluation._area_bias()
    )


def test_it_leads_with_the_biomass_and_explains_an_area_that_tows_missed():
    evaluation = evaluate_designs(grid(22.2), share=1, model="exposure", surveys=3, **QUICK)
    tows = pd.concat(evaluation.survey(n) for n in range(3))
    empty = (tows.filter(like="stage_").sum(axis=1) == 0).mean()  # though eggs are everywhere
    assert f"−{empty:.0%} comes from tows that missed eggs, and 0% from" in evaluation._area_bias()
    biomass, area, p0 = evaluation._rows()
    assert biomass[0] == "Spawning biomass" and "%" in biomass[-2]
    assert area[-2] == p0[-2] == ""
    assert evaluation.table.coverage[0] == 0


def test_schedules_are_compared_at_their_own_pace():
    with dg.errors.collect_warnings():
        plans = {
            f"{k} knots": dg.design.schedule(grid(44.4), speed_knots=k, land=None) for k in (6, 12)
        }
    data = evaluate_designs(plans, surveys=1, **QUICK).data
    assert data.ship_days.values.tolist() == [plan.ship_days for plan in plans.values()]


def test_a_survey_with_no_eggs_fails_for_p0_and_finds_no_biomass():
    table = evaluate_designs(grid(44.4), eggs=EggSpace(p0=1e-6), surveys=2, **QUICK).table
    assert table.failed.tolist() == [0, 2, 0]
    assert table.bias[[0, 2]].tolist() == [-1, -1]


def test_bad_options_are_refused():
    design = grid(44.4)
    for designs, options, message in [
        ([design], {}, "several by name"),
        (design, {"tows": [Tow()]}, "tows must be names"),
        (design, {"model": "binned_nls"}, "model cannot be"),
        (design, {"region": shapely.box(10, 10, 11, 11)}, "No design reaches"),
    ]:
        with pytest.raises(dg.DepmError, match=message):
            evaluate_designs(designs, **options, **QUICK)


def test_by_exposure_each_survey_gets_the_biomass_and_interval_of_assess(recwarn):
    adults = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=300)
    evaluation = evaluate_designs(grid(18.5), model="exposure", adults=adults, surveys=1, **QUICK)
    own = dg.assess(evaluation.survey(0), adults=adults, model="exposure", land=None).biomass_t
    found = [evaluation.data[f"biomass{part}"].item() for part in ("", "_low", "_high")]
    assert found == pytest.approx([own.value, own.low, own.high], rel=1e-3)


def test_the_simulation_error_is_how_much_the_scores_vary_between_runs():
    runs = []
    for ratio in np.random.default_rng(0).lognormal(0, 0.4, (400, 100)):
        scores = score(ratio, 1, ratio / 1.9, ratio * 1.9)
        runs.append(scores | _simulation_errors(ratio, scores))
    table = pd.DataFrame(runs)
    for name in ("bias", "cv", "coverage"):
        assert table[f"{name}_se"].mean() == pytest.approx(table[name].std(), rel=0.15)
