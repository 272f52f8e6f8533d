import io

import numpy as np
import pandas as pd
import pytest

import depm_geo as dg
from depm_geo import plots

pytestmark = pytest.mark.filterwarnings("error")
TABLE = dg.datasets.southern_stock()


def lines(ax):
    return {line.get_label(): line.get_xydata() for line in ax.lines}


def texts(ax):
    return [text.get_text() for text in ax.texts]


def test_sensitivity_draws_each_range_and_the_shares():
    adults = dg.AdultParameters(sex_ratio=0.5, spawning_fraction=0.1, relative_fecundity=200)
    figure = plots.plot_sensitivity(
        p0=dg.Estimate(100, 10, simulated=True),
        area_km2=1000,
        adults=adults,
        ranges={"spawning_fraction": (0.05, 0.2)},
        marks={"p0": 95},
    )
    curve = lines(figure.axes[3])["Chosen range"]
    assert curve[[0, -1], 1] == pytest.approx([20_000, 5000])
    assert lines(figure.axes[0])["At 95"][0] == pytest.approx([95, 9500])
    assert texts(figure.axes[5]) == ["100.0%", *["taken as exact"] * 4]
    assert figure.axes[2].get_title("right") == "Simulated data"


def test_fecundity_shows_the_females_and_says_if_simulated():
    weight = np.arange(41.0, 61)
    fish = pd.DataFrame({"sample": weight % 4, "sex": "F", "weight_g": weight, "gonad_weight_g": 1})
    fish = fish.assign(batch_fecundity=300 * (weight - 1), simulated=True)
    ax = plots.plot_fecundity(dg.adults.fecundity_regression(fish)).axes[0]
    assert lines(ax)["Line (R² 1.00)"][0] == pytest.approx([40, 12_000])
    assert ax.get_title("right") == "Simulated data"


def test_the_series_against_the_reference_points():
    series = dg.time_series(TABLE)
    ax = plots.plot_time_series(series).axes[0]
    assert texts(ax) == ["limit", "lower trigger", "upper trigger", "target"]
    assert lines(ax)["Without the added stations"][-1] == pytest.approx([2023, 280_239], rel=0.005)
    assert not texts(plots.plot_time_series(series, rules=None).axes[0])
    with pytest.raises(dg.DepmError, match="time_series"):
        plots.plot_time_series(TABLE)


def test_the_proxy_keeps_the_measured_part_apart_and_shows_p0():
    stock = dg.biomass.extrapolate_stock(
        measured_t=184_721, measured_area_km2=41_017, unsurveyed_area_km2=16_000, proxy=4.5
    )
    left, right = plots.plot_area_proxy(dg.area_proxy(TABLE), stock=stock).axes
    assert lines(left)["Measured"].tolist() == [[41_017, 184_721]]
    assert lines(left)["Measured + extrapolated"].tolist() == [[57_017, 256_721]]
    assert right.lines[0].get_ydata().tolist() == TABLE["p0"][1:].tolist()


def test_harvest_draws_each_tier():
    figure = plots.plot_harvest(dg.harvest_advice(biomass_t=307_881, tier=2))
    assert [line.get_ydata()[-1] for line in figure.axes[0].lines[:3]] == [55_000, 50_000, 45_000]
    figure.savefig(io.BytesIO(), dpi=30)


def test_a_year_with_no_interval_looks_different():
    table = dg.datasets.southern_stock(early_years=True)
    ax = plots.plot_time_series(dg.time_series(table, p0="annual")).axes[0]
    assert lines(ax)["Estimate with no interval"][:, 0].tolist() == [1997]


def test_advice_from_a_simulated_biomass_says_so():
    advice = dg.harvest_advice(biomass_t=dg.Estimate(2e5, 1e4, simulated=True), tier=2)
    assert plots.plot_harvest(advice).axes[0].get_title("right") == "Simulated data"


@pytest.mark.parametrize(
    "name",
    ["harvest", "area_proxy", "fecundity", "model_comparison", "stage_ages", "spawning_time"],
)
def test_a_table_in_place_of_a_result(name):
    with pytest.raises(dg.DepmError, match="This needs what"):
        getattr(plots, f"plot_{name}")(TABLE)


def test_a_power_law_is_drawn_on_log_axes_with_its_empty_years():
    table = pd.DataFrame(
        {"spawning_area_km2": [0, 10, 25, 38, 90], "biomass_t": [50, 100, 400, 900, 3000]}
    )
    (ax,) = dg.plots.plot_area_proxy(dg.area_proxy(table, model="power")).axes
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert lines(ax)["No eggs"][:, 1].tolist() == [50]
    assert len(lines(ax)["Surveys"]) == 4


def test_a_partly_pooled_series_shows_where_each_year_stood():
    table = dg.datasets.southern_stock()
    (ax,) = dg.plots.plot_time_series(dg.time_series(table, p0="partial")).axes
    alone = table["p0"] * table["spawning_area_km2"] / (0.55 * 0.108 * 305.4)
    assert lines(ax)["From the year's own P0"][:, 1] == pytest.approx(alone[1:].to_numpy())
