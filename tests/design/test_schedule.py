import csv
import re
from xml.etree import ElementTree

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

import depm_geo as dg
from depm_geo.design import schedule, shelf_water, transects
from depm_geo.design._bridge import degrees_minutes
from depm_geo.errors import AliasingWarning, LandWarning
from tests.design.plans import box, grid
from tests.spatial.grids import shape_at, survey_at, to_lonlat

pytestmark = pytest.mark.filterwarnings("error")
GPX = "{http://www.topografix.com/GPX/1/1}"


def test_distance_and_days_follow_from_speed_and_time_on_station():
    line = survey_at([(0, 0), (18.52, 0), (55.56, 0)])
    plan = schedule(line, speed_knots=10, station_minutes=30, start="2026-02-01 22:00")
    assert plan.distance_km == pytest.approx(55.56)
    assert plan.ship_days * 24 == pytest.approx(3 + 1.5)
    assert plan.stations["hour"].tolist() == pytest.approx([22, 23.5, 2])
    assert plan.stations["time"].iloc[-1] == pd.Timestamp("2026-02-02 02:00")
    assert "30 nm" in repr(plan)
    assert "hour" not in line

    port = tuple(to_lonlat([(-18.52, 0)])[0])
    trip = schedule(line, speed_knots=10, station_minutes=30, port=port)
    assert trip.ship_days * 24 == pytest.approx(8 + 1.5)
    assert trip.stations["hour"].iloc[0] == pytest.approx(9)


def test_the_route_goes_round_an_island_by_the_short_side():
    island = box(-10, -20, 10, 60)
    plan = schedule(survey_at([(-25, 0), (25, 0)]), land=island)
    assert not plan.route.intersects(island)
    assert 70 < plan.distance_km < 74  # 25 + 20 + 25 along the very shore


def test_the_route_finds_a_narrow_channel_and_a_long_way_round():
    harbour = shapely.box(20, -10, 40, 10) | shapely.LineString(
        [(-1, 5), (9, 5), (9, 0), (21, 0)]
    ).buffer(0.2)
    land = shape_at(shapely.box(0, -150, 60, 150) - harbour)
    for end, least, most in (((30, 8), 47.5, 49.5), ((70, 0), 360, 375)):
        plan = schedule(survey_at([(-10, 0), end]), land=land)
        assert not plan.route.intersects(land)
        assert least < plan.distance_km < most


def test_a_station_in_a_lake_or_far_inland_is_refused_and_one_ashore_is_flagged():
    land = shape_at(shapely.box(0, -50, 60, 50) - shapely.box(30, -5, 40, 5))
    with pytest.raises(dg.DepmError, match="No way by water was found from S0 to S1"):
        schedule(survey_at([(-10, 0), (35, 0)]), land=land)
    with pytest.raises(dg.DepmError, match="inland: S1"):
        schedule(survey_at([(-10, 0), (15, 0)]), land=land)
    with pytest.warns(LandWarning, match="S1"):
        assert schedule(survey_at([(-10, 0), (0.5, 0)]), land=land).distance_km < 11


def test_a_route_through_the_gulfs_keeps_to_water():
    window = (135.5, -36.5, 138.6, -33.5)
    options = {"bearing_deg": 45, "transect_spacing_nm": 15, "station_spacing_nm": 5}
    design = transects(shelf_water(window), **options)
    land = dg.spatial.coastline((134, -38, 140, -32))
    assert shapely.LineString(design.geometry.tolist()).intersects(land)
    assert not schedule(design).route.intersects(land)


def test_a_route_crosses_the_date_line_the_short_way():
    plan = schedule(survey_at([(-20, 0), (20, 0)], (180, -30)))
    assert plan.distance_km == pytest.approx(40)
    assert plan.route.length < 1


def test_eleven_hours_between_transects_aliases_and_six_does_not():
    """Ward et al. (2018), figures 30 to 32: 22 transects of 14 stations an hour apart."""
    transect, number = np.divmod(np.arange(308), 14)
    number = np.where(transect % 2, 13 - number, number)
    design = survey_at(9.26 * np.column_stack([transect, number])).assign(transect=transect)
    pace = {"speed_knots": 10, "station_minutes": 30, "start": "2026-02-01 08:30"}
    assert not schedule(design, pause_hours=5, **pace).aliased
    with pytest.warns(AliasingWarning, match="pause") as caught:
        plan = schedule(design, pause_hours=10, **pace)
    assert plan.stations_by_hour.tolist() == [0] * 8 + [22] * 14 + [0] * 2
    [cure] = caught[0].message.advice.cures
    assert not schedule(design, pause_hours=cure.options[0].value, **pace).aliased


@given(st.integers(-179, 179), st.floats(0, 1) | st.floats(0.99999, 1))
def test_degrees_and_minutes_read_back_and_never_reach_sixty(whole, part):
    degrees, minutes, side = re.fullmatch(
        r"(\d{3})°([0-5]\d\.\d{3})'([EW])", degrees_minutes(whole + part, "EW")
    ).groups()
    back = (int(degrees) + float(minutes) / 60) * (1 if side == "E" else -1)
    assert abs((back - whole - part + 180) % 360 - 180) <= 0.00051 / 60


def test_exports_keep_names_as_text_and_read_back(tmp_path):
    names = ["=1+1", "<b>&é\x01", "007", "turn 1"]
    design = survey_at([(-25, 0), (25, 0), (35, 0), (45, 0)]).assign(station=names)
    start = pd.Timestamp("2026-02-01 08:00", tz="Australia/Adelaide")
    plan = schedule(design, land=box(-10, -20, 10, 60), start=start)
    plan.to_gpx(tmp_path / "a.gpx")
    plan.to_csv(tmp_path / "a.csv")

    gpx = ElementTree.parse(tmp_path / "a.gpx").getroot()
    points = gpx.findall(f"{GPX}wpt")
    assert [p.findtext(f"{GPX}name") for p in points] == ["=1+1", "<b>&é\ufffd", "007", "turn 1"]
    assert [float(p.get("lon")) for p in points] == pytest.approx(design.geometry.x, abs=1e-6)
    route = [p.findtext(f"{GPX}name") for p in gpx.iter(f"{GPX}rtept")]
    assert len(set(route)) == len(route) > 4
    assert len(gpd.read_file(tmp_path / "a.gpx", layer="route_points")) == len(route)

    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["station"] for row in rows] == ["'=1+1", *names[1:]]
    assert rows[0]["planned_time"] == "2026-02-01 08:00+10:30"
    back = dg.read_survey(pd.DataFrame(rows)[["station", "latitude", "longitude"]].assign(eggs=0))
    assert back.get_coordinates().values == pytest.approx(design.get_coordinates().values, abs=1e-5)
    with pytest.raises(dg.DepmError, match="already exists"):
        plan.to_csv(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"speed_knots": 0}, "speed_knots"),
        ({"station_minutes": -1}, "station_minutes"),
        ({"start": "01/02/2026"}, "2026-02-01"),
        ({"start": 8}, "2026-02-01"),
        ({"port": (-35, 138)}, "latitude"),
        ({"port": "Adelaide"}, "longitude and a latitude"),
        ({"pause_hours": 2}, "column 'transect'"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(dg.DepmError, match=message):
        schedule(grid(labels=False), **options)


def test_one_station_has_a_schedule_and_none_has_not():
    assert schedule(grid().iloc[:1], station_minutes=60).ship_days == pytest.approx(1 / 24)
    with pytest.raises(dg.DepmError, match="no stations"):
        schedule(grid().iloc[:0])
