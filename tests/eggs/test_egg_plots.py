import numpy as np
import pandas as pd
import pytest

from depm_geo import compare_models, daily_cohorts, egg_production, plots
from depm_geo.eggs import spawning_time, stage_ages
from depm_geo.errors import collect_warnings

pytestmark = pytest.mark.filterwarnings("error")


def says_simulated(figure):
    return any(ax.get_title("right") == "Simulated data" for ax in figure.axes)


def test_every_cohort_is_in_view_and_the_curve_starts_at_p0(simulate):
    cohorts = daily_cohorts(simulate())
    fit = egg_production(cohorts, resamples=50)
    figure = plots.plot_cohorts(cohorts, fit)
    eggs, zeros, curve, interval = figure.axes[0].lines
    assert len(eggs.get_xdata()) + len(zeros.get_xdata()) == len(cohorts)
    assert curve.get_xydata()[0] == pytest.approx([0, fit.p0.value])
    assert list(interval.get_ydata()) == [fit.p0.low, fit.p0.high]
    low, high = figure.axes[0].get_ylim()
    assert low < 0 and high > cohorts["density"].max()
    assert says_simulated(figure)


def test_no_cohorts_and_no_fit_still_draw(tows):
    figure = plots.plot_cohorts(daily_cohorts(tows({})))
    assert figure._repr_png_().startswith(b"\x89PNG")
    assert not says_simulated(figure)


def test_the_comparison_shows_each_p0_and_marks_a_failure(cohorts):
    cohorts.loc[cohorts["age_days"].idxmin(), "density"] = 70_000
    with collect_warnings():
        found = compare_models(cohorts, models=["loglinear", "nls"], resamples=20)
    p0 = plots.plot_model_comparison(found).axes[0]
    np.testing.assert_array_equal(p0.lines[0].get_xdata(), found.table["p0"])
    assert [text.get_text() for text in p0.texts] == ["No fit"]


def test_stage_ages_are_numbered_at_their_modes(simulate):
    ages = stage_ages(simulate())
    figure = plots.plot_stage_ages(ages)
    marks = {int(text.get_text()): text.xy[0] for text in figure.axes[0].texts}
    assert marks == ages.table["kernel_h"].to_dict()
    assert says_simulated(figure)


def test_the_histogram_of_spawning_holds_every_young_egg(simulate):
    survey = simulate()
    figure = plots.plot_spawning_time(spawning_time(survey, count="eggs"))
    heights = pd.Series([bar.get_height() for bar in figure.axes[0].containers[0]])
    assert heights.sum() == survey[["stage_1", "stage_2", "stage_3"]].to_numpy().sum()
    assert says_simulated(figure)
