import math

import geopandas as gpd
import numpy as np
import openpyxl
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo._findings import Check, hold
from depm_geo.annual._calendar import Calendar
from depm_geo.annual._grid import Grid
from depm_geo.annual._period import Period
from depm_geo.errors import BoundaryWarning, InputWarning, IntervalWarning, MissingDataWarning
from tests.report.test_page import Page

pytestmark = pytest.mark.filterwarnings("error::depm_geo.errors.DepmWarning")
HALF_DAY = dg.Species.from_function(lambda _: [12.0], name="made up", gives="stage_ends")
PERIODS = {1: ("2020-03-11", "2020-03-20"), 2: ("2020-03-31", "2020-04-09")}
SEASON = ("2020-03-01", "2020-04-09")
# Ten days before period 1 take a third of it. Ten days between take half of each.
DAYS = np.array([10 + 10 / 3 + 5, 10 + 5])


def grid(west=-30.0):
    """3 × 3 squares of one degree, each with 1,000 km² of sea."""
    boxes = [shapely.box(west + x, y, west + x + 1, y + 1) for y in range(3) for x in range(3)]
    return gpd.GeoDataFrame({"sea_km2": [1000.0] * 9}, geometry=boxes, crs=4326)


def tows(west=-30.0):
    """Period 1 samples three squares of the left and bottom; period 2 the middle one."""
    rows = [
        (1, 0.3, 1.5, 10),
        (1, 0.7, 1.5, 40),
        (1, 1.5, 0.5, 5),
        (1, 0.5, 0.5, 0),
        (2, 1.5, 1.5, 8),
    ]
    period, x, y, eggs = np.transpose(rows)
    table = {"station": list("ABCDA"), "period": period, "stage_1": eggs}
    points = gpd.points_from_xy((west + x + 180) % 360 - 180, y)
    return gpd.GeoDataFrame(table, geometry=points, crs=4326).assign(
        depth_m=100.0, volume_m3=100.0, temperature_c=12.0, simulated=True
    )


def annual(survey=None, **options):
    usual = {"species": HALF_DAY, "grid": grid(), "periods": PERIODS, "season": SEASON}
    return dg.annual_egg_production(tows() if survey is None else survey, **usual | options)


# Means of 50, 10 and 0 eggs/m²/day. The middle has two sampled edges, so it gets the mean of three.
DAILY = np.array([50 + 10 + 0 + 20, 16]) * 1e9


@pytest.mark.parametrize("west", [-30.0, 178.0])
def test_a_season_on_paper(west):
    result = annual(tows(west), grid=grid(west), realised_fecundity=1000)
    assert result.periods.eggs_per_day.tolist() == pytest.approx(DAILY)
    assert result.eggs.value == pytest.approx(DAILY @ DAYS)
    assert result.gaps.eggs_per_day.tolist() == pytest.approx([DAILY[0] / 3, DAILY.mean()])
    assert result.biomass_t.value == pytest.approx(DAILY @ DAYS / 1000 * 2 * 1.08 / 1e6)
    assert result.cells.filled.sum() == 1 and result.simulated


def test_each_tow_weighs_its_share_of_its_square_and_of_the_filled_one():
    survey = tows()[:4].assign(production=1.0)
    period = Period(survey, Grid.read(grid(), None).cover(survey, np.ones(4, dtype=bool), 0))
    assert period.weights == pytest.approx(np.array([1 / 2, 1 / 2, 1, 1]) * 4 / 3 * 1e9)


def test_tow_cv_is_the_scatter_within_polygons():
    cv = math.sqrt(math.expm1(np.var(np.log([10, 40]), ddof=1)))  # period 2 borrows it
    assert annual().periods.tow_cv.tolist() == pytest.approx([cv, cv])


def test_one_tow_with_eggs_gives_no_interval():
    with pytest.warns(IntervalWarning, match="Too few tows"):
        result = annual(tows().assign(stage_1=[10, 0, 0, 0, 0]))
    assert math.isnan(result.eggs.se) and math.isnan(result.periods.se_per_day[1])


def test_with_no_sea_km2_a_polygon_is_its_area_less_land():
    land = shapely.box(-28.5, 1, -28, 2)  # half of the middle square
    daily = annual(grid=grid()[["geometry"]], land=land).periods.eggs_per_day
    assert daily[2] == pytest.approx(16 * 111.28 * 110.58 / 2 * 1e6, rel=1e-3)


def test_a_tow_on_a_line_goes_north_and_west():
    survey = tows()
    survey.loc[4, "geometry"] = shapely.Point(-28, 1)
    cells = annual(survey).cells
    assert cells[cells.period == 2].total_bounds.tolist() == [-29, 1, -28, 2]


def test_our_own_cells_cover_a_regular_survey():
    lon, lat = np.meshgrid(-30 + 0.1 * np.arange(5), 0.1 * np.arange(5))
    one = gpd.GeoDataFrame(geometry=gpd.points_from_xy(lon.ravel(), lat.ravel()), crs=4326)
    survey = pd.concat([one.assign(period=n, stage_1=3 * n) for n in (1, 2)])
    result = annual(survey.assign(depth_m=1, volume_m3=1, temperature_c=12), grid=None)
    assert result.eggs.value == pytest.approx(25 * 11.13 * 11.06 * 1e6 * (DAYS @ [6, 12]), rel=2e-3)
    assert "Eggs on the edge" in [check.name for check in result.checks if not check.passed]


@given(st.permutations(range(5)), st.permutations(range(9)))
def test_the_order_of_tows_and_polygons_does_not_matter(rows, squares):
    result = annual(tows().iloc[rows], grid=grid().iloc[squares])
    assert result.eggs.value == pytest.approx(DAILY @ DAYS)


@given(st.lists(st.integers(0, 200), min_size=2, max_size=12, unique=True))
def test_every_day_between_the_first_and_last_period_counts_once(cuts):
    days = [pd.Timestamp("2020-01-01") + pd.Timedelta(days=n) for n in sorted(cuts)]
    spans = list(zip(days[::2], days[1::2], strict=False))
    calendar = Calendar.checked(dict(enumerate(spans)), (spans[0][0], spans[-1][1]))
    assert calendar.effective_days().sum() == pytest.approx((spans[-1][1] - spans[0][0]).days + 1)


def test_a_tow_with_eggs_and_no_volume_or_temperature_is_not_dropped():
    survey = tows()
    survey.loc[1, "volume_m3"] = survey.loc[[2, 3], "temperature_c"] = np.nan
    with pytest.warns(MissingDataWarning, match="median stands in"):
        assert annual(survey).eggs.value == pytest.approx(DAILY @ DAYS)


def test_hairline_gaps_in_a_grid_change_nothing_and_wide_ones_warn():
    def shrunk(by):
        return grid().set_geometry(shapely.buffer(grid().geometry, -by, join_style="mitre"))

    assert annual(grid=shrunk(1e-4)).eggs.value == pytest.approx(DAILY @ DAYS)
    with pytest.warns(BoundaryWarning, match="share a corner"):
        annual(grid=shrunk(0.1))


def test_eggs_at_the_rim_of_the_grid_are_on_an_open_edge_unless_land_is_there():
    survey = tows().iloc[[0] * 36].assign(station=range(36), period=[1] * 18 + [2] * 18)
    survey = survey.set_geometry(np.tile(shapely.centroid(grid().geometry.to_numpy()), 4), crs=4326)
    assert annual(survey, land=None).cells.open_edge.sum() == 16
    shore = shapely.box(-32, -2, -25, 5).difference(shapely.box(-30, 0, -27, 3))
    assert annual(survey, land=shore).cells.open_edge.sum() == 0


def test_tows_that_cannot_be_used_are_named():
    survey = tows()
    survey.loc[1, "stage_1"] = np.nan
    survey.loc[3, "geometry"] = shapely.Point(-40, 0)
    survey["time"] = pd.to_datetime(["2020-03-12"] * 5)
    with pytest.warns(dg.DepmWarning) as found:
        result = annual(survey)
    said = {type(each.message): str(each.message) for each in found}
    assert "1-B" in said[MissingDataWarning] and "1-D" in said[BoundaryWarning]
    assert "2-A" in said[InputWarning]
    assert result.periods.eggs_per_day[1] == pytest.approx((20 + 10 + 15 + 15) * 1e9)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"periods": {1: PERIODS[1]}}, "period 2.0, which has no dates"),
        ({"periods": PERIODS | {3: ("2020-03-02", "2020-03-03")}}, "Period 3 has dates, but no"),
        ({"periods": PERIODS | {1: ("2020-03-11", "2020-03-31")}}, "count twice"),
        ({"season": ("2020-03-15", "2020-04-09")}, "not within the season"),
        ({"season": ("01/03/2020", "2020-04-09")}, "day or the month first"),
        ({"grid": grid().assign(sea_km2=1e9)}, "in km²"),
        ({"grid": grid().assign(sea_km2=0.9)}, "share of sea"),
        ({"grid": pd.concat([grid(), grid()[:1]])}, "overlap"),
        ({"grid": grid(10)}, "lies in the grid"),
        ({"stages": [2]}, "no stage 2"),
    ],
)
def test_what_cannot_be_right_is_refused(options, message):
    with pytest.raises(dg.DepmError, match=message):
        annual(**options)


def test_the_published_biomass_of_2022_and_the_sum_of_two_areas():
    fecundity = 1313 - 45.02
    biomass = dg.annual.annual_biomass(2.093e15, realised_fecundity=fecundity)
    assert biomass.value == pytest.approx(3.565e6, rel=2e-4)
    both = [dg.Estimate(6e14, 3e13), dg.Estimate(4e14, 4e13)]
    assert dg.annual.annual_biomass(both, realised_fecundity=1000).cv == pytest.approx(0.05)


def test_a_simulated_season_is_recovered():
    made = dg.annual.simulate_season(seed=1, tow_cv=0.2, transect_step=1)
    options = {name: getattr(made, name) for name in ("species", "grid", "periods", "season")}
    assert annual(made.tows, **options).eggs.value == pytest.approx(made.true_eggs, rel=0.08)


def test_the_report_and_the_exports(tmp_path):
    result = annual(realised_fecundity=1000)
    page = Page(dg.write_report(result, tmp_path / "r.html"))
    assert len(page.links) == 2
    for text in ("1.71 × 10¹² eggs", "3,686 t", "Simulated data", "1 March 2020 to 9 April 2020"):
        assert text in page.text
    assert b"1.71 \xd7 10^12" in str(result).encode("cp1252")
    dg.export(result, tmp_path / "r.gpkg")
    assert gpd.read_file(tmp_path / "r.gpkg", layer="cells").eggs_per_day.sum() == pytest.approx(
        96e9
    )
    dg.export(result, tmp_path / "r.xlsx")
    summary = openpyxl.load_workbook(tmp_path / "r.xlsx")["summary"]
    assert summary["B3"].value == pytest.approx(DAILY @ DAYS)


def test_the_biomass_takes_the_readers_findings_and_the_species_on():
    survey = tows()
    hold(survey, [Check("Depth", False, "A depth looks wrong.", where="Reading the tows")])
    result = annual(survey, realised_fecundity=1000)
    found = {check.name: check for check in result.findings}
    assert set(found) == {
        "Depth",
        "Peak of spawning",
        "Gaps between periods",
        "Eggs on the edge",
        "Values taken as exact",
    }
    assert [check.grave for check in result.findings] == [True, True, False, False, False]
    both = dg.annual.annual_biomass([result.eggs, result.eggs], realised_fecundity=1000)
    for biomass in (result.biomass_t, both):
        assert [check.name for check in biomass.findings] == list(found)
        assert biomass.species == result.species == "made up"
    advice = dg.harvest_advice(biomass_t=result.biomass_t, tier=2)
    assert [check.name for check in advice.findings] == ["Rules of another species", *found]


def test_it_advises_only_the_options_that_it_has():
    line = (
        tows()
        .drop(columns="station")
        .assign(period=1, geometry=gpd.points_from_xy(np.arange(5) / 10, [0] * 5, crs=4326))
    )
    options = {"grid": None, "periods": {1: PERIODS[1]}}
    with pytest.warns(BoundaryWarning, match=r"Period 1: .* one line.* give boundary=\.\.\."):
        assert annual(line, **options).findings[0].grave
    with pytest.raises(dg.DepmError, match=r"Period 1: .* Use the footprint instead\.$"):
        annual(line, **options, boundary=shapely.box(-1, -1e-5, 1, 1e-5))
