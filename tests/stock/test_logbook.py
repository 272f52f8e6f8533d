import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
from shapely import box

from depm_geo import DepmError, stock
from depm_geo.errors import BoundaryWarning, MissingDataWarning

ZONES = {"West": box(135, -36, 137, -33), "East": box(137, -36, 139, -33)}


@pytest.fixture
def logbook():
    times = ["2021-03-01 22:00", "2021-03-02 03:00", "2021-03-02 21:00", "2022-04-05 23:00"]
    return pd.DataFrame(
        {
            "date": times,
            "licence": ["A", "a ", "A", "B"],
            "catch_t": [10, 50, 0, 40],
            "lon": [136, 137, 138, 140],
            "lat": -35.0,
        }
    )


def test_catch_effort_and_rate_by_year(logbook):
    found = stock.catch_summary(logbook).loc[2021].to_dict()
    assert found == pytest.approx(
        {"catch_t": 60, "net_sets": 3, "boat_nights": 2, "licences": 1}
        | {"per_set_t": 20, "per_set_se_t": np.sqrt(700 / 3)}
        | {"per_night_t": 30, "per_night_se_t": 30}
    )


def test_two_boats_on_one_licence_fish_two_nights(logbook):
    found = stock.catch_summary(logbook.assign(boat=["x", "y", "x", None]), by="month")
    assert found["boat_nights"].to_dict() == {3: 3, 4: 1}


def test_a_set_on_an_edge_counts_once_and_one_outside_is_kept(logbook):
    found = stock.catch_summary(logbook, by="zone", zones=ZONES)["catch_t"]
    assert found.to_dict() == {"West": 60, "East": 0, "(no zone)": 40}
    assert "zone" not in logbook


def test_overlaps_and_missing_positions_are_reported(logbook):
    with pytest.warns(BoundaryWarning, match="overlap at 2 rows"):
        stock.catch_summary(logbook, by="zone", zones=ZONES | {"All": box(130, -40, 139, -30)})
    logbook = logbook.assign(lon=[136, None, 138, None], zone=[None, "East", None, None])
    with pytest.warns(MissingDataWarning, match="No position is given in 1 row"):
        found = stock.catch_summary(logbook, by="zone", zones=ZONES)["catch_t"]
    assert found.to_dict() == {"West": 10, "East": 50, "(no zone)": 40}


def test_zones_come_from_a_file_in_any_projection(logbook, tmp_path):
    zones = gpd.GeoDataFrame({"name": ["Gulf"]}, geometry=[box(135.5, -36, 138.5, -34)], crs=4326)
    zones.to_crs(28353).to_file(tmp_path / "zones.gpkg")
    found = stock.catch_summary(logbook, by="zone", zones=tmp_path / "zones.gpkg")
    assert found.loc["Gulf", "net_sets"] == 3


@pytest.mark.parametrize("by", [(), "month", ["year", "month", "zone"], ["gear", "year"]])
def test_no_grouping_loses_any_catch(fishery, by):
    logbook = fishery.logbook.assign(gear=["seine", None] * 1500).set_index("licence", drop=False)
    summary = stock.catch_summary(logbook, by=by, zones=fishery.zones)
    assert summary["catch_t"].sum() == pytest.approx(logbook["catch_t"].sum())
    nightly = summary["per_night_t"] * summary["boat_nights"]
    np.testing.assert_allclose(nightly, summary["catch_t"])
    assert summary["simulated"].all()
    assert summary["catch_t"].attrs["simulated"]


@pytest.mark.parametrize(
    ("column", "value", "message"),
    [
        ("catch_t", None, "catch_t is blank at row 0"),
        ("catch_t", -1, "less than 0"),
        ("date", None, "date is blank"),
        ("licence", " ", "licence is blank"),
        ("lat", 136, "swapped"),
    ],
)
def test_bad_cells_are_named(logbook, column, value, message):
    logbook[column] = [value, *logbook[column][1:]]
    with pytest.raises(DepmError, match=message):
        stock.catch_summary(logbook, zones=ZONES)
