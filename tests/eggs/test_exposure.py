import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo import Estimate, Species
from depm_geo.eggs._production import survey_production
from depm_geo.errors import (
    AliasingWarning,
    AssumptionWarning,
    DepmError,
    FitError,
    MissingDataWarning,
    collect_warnings,
)

FLAT = Estimate(0, math.inf)
STAGES = [f"stage_{n}" for n in range(1, 11)]


def fit(survey, **options):
    with collect_warnings():
        return dg.tow_production(survey, model="exposure", **options)


def warnings_of(survey, **options):
    with collect_warnings() as found:
        dg.tow_production(survey, model="exposure", **options)
    return {type(warning): str(warning) for warning in found}


def mean_of_all(found):
    """The simulated tows all lie in water with 100 eggs/m²/day."""
    return found.production.mean()


@pytest.mark.parametrize("case", ["equal_stages", "sardine"])
def test_with_a_flat_prior_it_is_rs_glm_with_an_offset(reference, case):
    tows, expected = reference("tows"), reference("exposure_fits").set_index("case").loc[case]
    even = Species.from_function(
        lambda _: range(6, 61, 6), name="even", gives="stage_ends", p0_stages=range(1, 11)
    )
    species = even if case == "equal_stages" else "sardine"
    found = fit(tows, species=species, z_prior=FLAT, weights=tows.set_index("station")["area_km2"])
    assert [found.p0.value, found.z.value] == pytest.approx([expected.p0, expected.z], rel=1e-5)
    assert found.z_share_from_prior == 0


@pytest.mark.parametrize("peak", [2.0, 21.0])
def test_it_finds_the_peak_the_mortality_and_the_production(simulate, peak):
    found = fit(simulate(3000, spawning_hour=peak), z_prior=FLAT)
    assert found.peak_hour == pytest.approx(peak, abs=0.2)
    assert found.z.value == pytest.approx(0.5, abs=0.1)
    assert mean_of_all(found) == pytest.approx(100, rel=0.08)


def test_the_clock_corrects_tows_made_at_one_time_of_day(simulate):
    survey = simulate(4000)
    by_day = survey[survey["time"].dt.hour.between(6, 17)]
    assert mean_of_all(fit(by_day, z=0.5)) == pytest.approx(100, rel=0.05)
    assert not warnings_of(by_day)
    untimed = by_day.drop(columns="time")
    assert mean_of_all(fit(untimed, z=0.5, stages=[2, 3, 4])) > 150
    assert "no time of day" in warnings_of(untimed)[AliasingWarning]
    with pytest.raises(FitError, match="held only"):
        fit(survey[survey["time"].dt.hour.between(9, 13)].assign(stage_6=1), stages=[6])


def test_warm_water_towed_at_hours_when_it_holds_no_eggs_is_pointed_out(simulate):
    survey = simulate(1000)
    # At 26 °C the stages in use are 2 to 13 hours old, and these tows are 17 to 22 hours late.
    blind = survey["time"].dt.hour.between(19, 23)
    survey.loc[blind, ["temperature_c", *STAGES]] = [26, *[0] * 10]
    survey.loc[blind.idxmax(), "stage_10"] = 1
    assert "held only" in warnings_of(survey)[AliasingWarning]


def test_any_steady_clock_serves_and_dates_alone_are_no_times(simulate):
    survey = simulate()
    for time in (survey["time"].dt.tz_convert("UTC"), survey["time"].dt.tz_localize(None)):
        assert fit(survey.assign(time=time)).p0.value == pytest.approx(fit(survey).p0.value)
    dated = survey.assign(time=survey["time"].dt.normalize())
    assert fit(dated).p0 == fit(survey.drop(columns="time")).p0


def test_spawning_with_no_peak_is_not_given_one_by_daytime_tows(simulate):
    survey = simulate(600)
    hours = np.random.default_rng(1).uniform(8, 16, 600)
    survey["time"] = survey["time"].dt.normalize() + pd.to_timedelta(hours, unit="h")
    assert fit(survey).peak_hour is None
    assert "not spread round the clock" in warnings_of(survey)[AliasingWarning]


def test_one_stage_with_no_mortality_is_eggs_over_days_weighted_by_area(tows):
    survey = tows({1: 4}, {1: 10}, {}, {2: 3}, n_stages=5, temperature_c=[10, 12, np.nan, 11])
    areas = pd.Series([100.0, 300, 50, 70], pd.Index(survey["station"]))
    days = np.exp(6.902 - 1.313 * np.log([10, 12])) / 24
    each = np.array([28, 70]) / days
    options = {"species": "atlantic_mackerel", "stages": [1], "weights": areas}
    found = fit(survey, z=0, **options)
    assert found.p0.value == pytest.approx(each @ [100, 300] / 400)
    assert found.production.sort_index().tolist() == pytest.approx([*each, 0, 0])
    assert found.total(areas).value == pytest.approx(each @ [100e6, 300e6])
    assumed = fit(survey, **options)
    assert (assumed.z.value, assumed.z_share_from_prior, assumed.z_from_tows) == (0.55, 1, None)
    assert "say nothing of mortality" in warnings_of(survey, **options)[AssumptionWarning]
    with pytest.raises(FitError, match="say nothing of z"):
        fit(survey, z_prior=FLAT, **options)


def test_z_is_the_weighted_mean_of_the_prior_and_the_tows(simulate):
    survey, prior = simulate(), Estimate(0.1, 0.1)
    found = fit(survey, z_prior=prior)
    share, alone = found.z_share_from_prior, found.z_from_tows
    assert share == pytest.approx(alone.se**2 / (alone.se**2 + 0.01))
    assert alone.value == pytest.approx(fit(survey, z_prior=FLAT).z.value, abs=0.03)
    assert found.z.value == pytest.approx(share * 0.1 + (1 - share) * alone.value)
    assert fit(survey, species=replace(Species.preset("sardine"), z_prior=prior)).p0 == found.p0
    assert f"{share:.0%} of z comes from its prior" in repr(found)
    assert "assumption" in repr(fit(survey)) and "assumption" not in repr(found)
    assert "far from its prior" in warnings_of(survey, z_prior=Estimate(2, 0.1))[AssumptionWarning]


def test_a_giant_tow_counts_in_full_for_the_total_but_does_not_throw_z(simulate):
    survey = simulate()
    giant = survey.copy()
    giant.loc[giant["stage_3"].idxmax(), "stage_3"] = 100_000
    usual, found = fit(survey), fit(giant)
    assert found.z.value == pytest.approx(usual.z.value, abs=0.15)
    assert found.p0.value > 10 * usual.p0.value
    assert found.p0_without_each_station().min() == pytest.approx(usual.p0.value, rel=0.1)


def test_the_error_of_a_given_z_reaches_p0(simulate):
    survey = simulate()
    exact, loose = fit(survey, z=0.5).p0, fit(survey, z=Estimate(0.5, 0.2)).p0
    assert loose.value == exact.value and loose.low * loose.high == pytest.approx(loose.value**2)
    # The eggs are about 0.75 days old on average.
    assert math.sqrt(loose.cv**2 - exact.cv**2) == pytest.approx(0.75 * 0.2, rel=0.1)


def test_intervals_hold_the_truth(simulate):
    areas = pd.Series(1e-6 / 150, pd.Index(simulate(150)["station"]))
    totals = [fit(simulate(150, seed=seed)).total(areas) for seed in range(60)]
    assert np.mean([total.value for total in totals]) == pytest.approx(100, rel=0.05)
    assert sum(total.low < 100 < total.high for total in totals) >= 55
    assert np.mean([total.cv for total in totals]) < 0.2


def test_a_tow_with_eggs_but_no_volume_keeps_its_cell(simulate):
    survey = simulate(100)
    survey.loc[survey["stage_4"].idxmax(), "volume_m3"] = np.nan
    found, held = fit(survey), survey[STAGES].any(axis=1).sum()
    assert MissingDataWarning in warnings_of(survey)
    assert found.production.sum() == pytest.approx(found.p0.value * held)
    assert found.stations == held - 1


@settings(max_examples=25, deadline=None, derandomize=True)
@given(n=st.integers(2, 80), seed=st.integers(0, 99), scale=st.floats(1e-3, 1e3))
def test_units_do_not_matter_and_zones_add_up(simulate, n, seed, scale):
    random = np.random.default_rng(seed)
    survey = simulate(n, seed=seed).assign(temperature_c=random.uniform(17, 21, n))
    survey.loc[0, "stage_5"] += 1
    areas = pd.Series(random.uniform(50, 500, n), pd.Index(survey["station"]))
    found = fit(survey, weights=areas)
    densities = survey.assign(**survey[STAGES] * 7 * scale, count_unit="eggs/m2")
    again = fit(densities.drop(columns=["depth_m", "volume_m3"]), weights=areas * scale)
    assert again.p0.high / scale == pytest.approx(found.p0.high, rel=1e-4)
    west = areas * random.random(n).round(1)
    parts = found.total(west[west > 0]).value + found.total(areas - west).value
    held = areas[survey[STAGES].any(axis=1).to_numpy()].sum()
    assert parts == pytest.approx(found.p0.value * held * 1e6)


def test_sardine_is_aged_smoothly(simulate):
    survey = simulate()
    below, above = (fit(survey.assign(temperature_c=c), z=0.5) for c in (17.99, 18.0))
    assert below.p0.value == pytest.approx(above.p0.value, rel=0.005)


def test_the_plotted_nights_scatter_about_the_curve(simulate):
    nights, found = survey_production(simulate(2000), model="exposure")
    assert nights["density"].mean() == pytest.approx(found.predict(nights["age_days"]).mean(), 0.03)
    assert dg.plots.plot_cohorts(nights, found).axes


def test_groups_and_comparisons(simulate):
    years = pd.concat([simulate(seed=year).assign(year=year) for year in (1, 2)])
    grouped = dg.eggs.egg_production_by(years, "year", model="exposure")
    assert grouped.fits[2].p0 == fit(simulate(seed=2)).p0
    assert grouped.pooled.z.se < grouped.table["z_se"].min()
    shared = dg.eggs.egg_production_by(years, "year", model="exposure", z="pooled")
    assert set(shared.table["z"]) == {grouped.pooled.z.value}
    comparison = dg.compare_models(simulate(), models=["exposure", "stage"], z=0.2, resamples=0)
    assert comparison.fits["exposure"].p0 == fit(simulate()).p0
    assert dg.compare_models(simulate(), models="exposure", z=0.2).table["z"].tolist() == [0.2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"z": 0.3, "z_prior": Estimate(0.3, 0.1)}, "Leave out z or z_prior"),
        ({"z_prior": 0.3}, "standard error above zero"),
        ({"z_prior": Estimate(0.3)}, "standard error above zero"),
        ({"hatching_days": 2}, "is for the unstaged model"),
    ],
)
def test_refusals(simulate, options, message):
    with pytest.raises(DepmError, match=message):
        fit(simulate(30), **options)


def test_mackerel_with_no_mortality_is_the_area_weighted_stage_estimate(reference_data):
    columns = {"station": "Unique ID", "lon": "declon", "lat": "declat", "depth_m": "Sdepth"}
    columns |= {"volume_m3": "VolFilt", "temperature_c": ["Temp20m", "TempSur(5m)"]}
    columns |= {f"stage_{n}": f"Raised_MacStage{n}" for n in range(1, 6)}
    options = {"species": "atlantic_mackerel", "stages": [1], "z": 0}
    with collect_warnings():
        file, where = reference_data / "megs/eggs_2019.csv", {"Period": 3, "Component": "W"}
        survey = dg.read_survey(file, columns=columns, where=where)
        areas = dg.tessellate(survey, stages=[1]).set_index("station")["area_km2"]
        staged = dg.tow_production(survey, weights=areas, resamples=0, **options)
    assert fit(survey, weights=areas, **options).p0.value == pytest.approx(staged.p0.value)
    assert fit(survey, **options).p0.value == pytest.approx(42.736, abs=5e-4)
