"""Unsurveyed water that earlier surveys towed, and an assumption given as a range."""

import json
import math
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Geod

import depm_geo as dg
from depm_geo import DepmError, Estimate
from depm_geo._findings import Check
from depm_geo.biomass import extrapolate_stock, unsurveyed_water
from depm_geo.biomass._measured import as_measured
from depm_geo.datasets import southern_stock
from depm_geo.errors import collect_warnings

pytestmark = pytest.mark.filterwarnings("ignore::depm_geo.errors.DepmWarning")

# Nine lines of four stations in open water. The three in the east are hidden from one year.
LINE, ROW = (each.ravel() for each in np.mgrid[:9, :4])
EAST = shapely.box(-29.45, -0.05, -29.15, 0.35)
WIDER = shapely.box(-29.65, -0.05, -28.95, 0.35)  # with two lines more on each side
CELL_KM2 = Geod(ellps="WGS84").geometry_area_perimeter(shapely.box(0, 0, 0.1, 0.1))[0] / 1e6
# Simulated: eggs lie along the south and spread north, further in the east, as the stock grows.
REACH = dict(enumerate([0.4, 1.0, 1.6, 0.7, 1.9, 1.3, 0.2, 2.2], start=2001))


def tows(year):
    eggs = 5 * (REACH[year] * (1 + LINE / 8) > ROW)
    time = pd.Timestamp(f"{year}-03-01") + pd.to_timedelta(LINE, "D")
    return pd.DataFrame({"lon": -30 + LINE / 10, "lat": ROW / 10, "eggs": eggs, "time": time})


def true_km2(year):
    return (tows(year)["eggs"][LINE >= 6] > 0).sum() * CELL_KM2


@cache
def areas():
    with collect_warnings():
        return dg.area_series({y: tows(y) for y in REACH}, land=None, reading={"timezone": "UTC"})


@cache
def west(year):
    with collect_warnings():
        return dg.assess_area(dg.read_survey(tows(year)[LINE < 6], timezone="UTC"), land=None)


def whole(year=2005, **changes):
    given = {"measured_t": west(year), "measured_area_km2": west(year).spawning_area_km2}
    given |= {"outline": EAST, "history": areas(), "proxy": 2, "land": None}
    return extrapolate_stock(**given | changes)


def names(result):
    return {each.name for each in result.findings}


@pytest.mark.parametrize("year", [2001, 2005])
def test_a_hidden_side_is_filled_near_the_truth_in_a_poor_year_and_a_rich_one(year):
    filled, truth = whole(year).filled_area_km2, true_km2(year)
    assert filled.low - 1 <= truth <= filled.high + 1
    assert abs(filled.value - truth) < abs(np.mean(list(map(true_km2, REACH))) - truth)
    assert whole(year).assumed_area_km2.value == 0
    assert not names(whole(year)) & {"Extrapolated", "Filled twice", "Short history"}


def test_a_survey_that_is_in_the_history_counts_once():
    assert whole(history=areas().drop_sel(survey=2005)) == whole()
    undated = areas().assign_coords(date=areas()["date"].where(False))
    assert whole(history=undated) == whole()
    with pytest.raises(DepmError, match="no survey but this one"):
        whole(history=areas().sel(survey=2005))


def test_the_three_parts_add_up_and_stay_apart():
    water = unsurveyed_water(WIDER, surveyed=west(2005).boundary, history=areas()).iloc[0]
    found = water[["surveyed_km2", "history_km2", "area_km2"]].tolist()
    assert found == pytest.approx(np.array([8, 12, 20]) * CELL_KM2, rel=0.02)
    survey = replace(as_measured(west(2005)), biomass_t=Estimate(4000, 400))
    stock = whole(measured_t=survey, outline=WIDER, share=0.25)
    assert stock.assumed_t.value == pytest.approx(2 * 0.25 * 8 * CELL_KM2, rel=0.02)
    table = stock.to_frame()[["spawning_area_km2", "biomass_t"]]
    parts = table.loc[["Measured", "Filled from earlier surveys", "Assumed"]]
    assert parts.sum().tolist() == pytest.approx(table.loc["Measured + extrapolated"].tolist())
    area = stock.filled_area_km2
    below = math.hypot(1.96 * 400, 2 * (area.value - area.low))
    assert stock.total_t.value - stock.total_t.low == pytest.approx(below)
    advice = dg.harvest_advice(biomass_t=stock, tier=2)
    assert {"Filled from earlier surveys", "Extrapolated", "Rate taken as exact"} <= names(advice)


def test_with_no_tows_of_its_own_the_years_give_their_mean_and_spread():
    years = np.array(list(map(true_km2, REACH)))
    stock = whole(measured_t=4000, share=0)
    assert stock.filled_area_km2.value == pytest.approx(years.mean(), rel=0.02)
    assert stock.filled_area_km2.se == pytest.approx(years.std(ddof=1) * (9 / 8) ** 0.5, rel=0.02)
    assert "counts twice" in repr(stock)


def test_a_history_that_does_not_suit_is_said():
    far = shapely.box(150, -41, 151, -40)
    assert "History of another sea" in names(whole(measured_t=9, outline=far, share=0.5))
    beside = whole(outline=shapely.box(-28, 0, -27, 1))
    assert (beside.filled_t.value, "History of another sea" in names(beside)) == (0, False)
    mackerel = areas().assign_attrs(species="mackerel", simulated=1).isel(survey=[0, 1, 2])
    other = whole(history=mackerel)
    assert {"History of another species", "Short history"} <= names(other)
    assert other.total_t.simulated


def test_water_that_was_filled_already_is_said():
    in_series = areas()["spawning_area_km2"].sel(survey=2005).item()
    assert "Filled twice" in names(whole(measured_area_km2=in_series))
    survey = replace(as_measured(west(2005)), findings=(Check("Filled area", False, "Made up."),))
    assert "Filled twice" in names(whole(measured_t=survey))


@settings(max_examples=25)
@given(st.floats(0, 1e5), st.floats(1, 1e5))
def test_with_all_else_exact_the_ends_of_a_range_are_the_limits_of_the_total(low, width):
    stock = extrapolate_stock(
        measured_t=1000, measured_area_km2=500, unsurveyed_area_km2=(low, low + width), proxy=3
    )
    total, expected = stock.total_t, 1000 + 3 * (low + np.array([0, 0.5, 1]) * width)
    assert [total.low, total.value, total.high] == pytest.approx(expected)


@pytest.mark.parametrize("measured", [Estimate(184_721, 20_000), None])
@pytest.mark.parametrize("model", ["proportional", "power"])
def test_a_range_widens_the_total_and_raises_the_chances(measured, model):
    proxy = dg.area_proxy(southern_stock(), model=model)
    given = {"measured_t": measured, "measured_area_km2": 41_017, "proxy": proxy}
    one, same, wide = (
        extrapolate_stock(**given, unsurveyed_area_km2=km2)
        for km2 in (16_000, (16_000, 16_000), (0, 32_000))
    )
    assert one == same
    assert "No interval allows for that area being wrong" in repr(one)
    assert wide.total_t.value == one.total_t.value
    assert wide.total_t.low < one.total_t.low < one.total_t.high < wide.total_t.high
    narrow, wider = (dg.harvest_advice(biomass_t=s, tier=2).chance_below for s in (one, wide))
    assert wider["upper trigger"] > narrow["upper trigger"]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"share": (0.6, 0.2)}, "low end first"),
        ({"share": (20, 60)}, "60%"),
        ({"share": (0.1, 0.2, 0.3)}, "a low and a high"),
        ({"unsurveyed_area_km2": 5}, "Give either"),
        ({"outline": None}, "Give either"),
        ({"outline": None, "unsurveyed_area_km2": 5}, "where the water lies"),
        ({"history": "areas.nc"}, "result of area_series"),
        ({"measured_t": 9, "outline": WIDER}, "how much of it holds eggs"),
    ],
)
def test_bad_input_is_refused(changes, said):
    with pytest.raises(DepmError, match=said):
        whole(**changes)


def test_the_page_gives_the_same_figures_and_reopens_with_them():
    app = dg.explore_proxy(survey=west(2005), history=areas())
    app.draw(shapely.box(-29.44, -0.05, -28.95, 0.35))
    app._ends[0].value, app._ends[1].value = "10", "50"
    assert (app.share, app._slider.value) == ((0.1, 0.5), 30)
    direct = whole(outline=app.outline, share=(0.1, 0.5), proxy=app.proxy)
    assert app.stock.to_frame().equals(direct.to_frame())
    assert f"{direct.filled_t:,.0f}" in app._totals.value
    assert len(app._water._shapes) == 2
    again = dg.explore_proxy(saved=json.loads(json.dumps(app.to_dict())))
    assert again.stock == app.stock
    without = dg.explore_proxy(saved=app.to_dict(), history=None)
    assert without.stock.filled_t.value == 0
    for each in (app, again, without):
        each.close()
