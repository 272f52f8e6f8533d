import pytest
import shapely

import depm_geo as dg


@pytest.mark.parametrize(
    ("lon", "lat", "on_land"),
    [
        (137.2, -35.8, True),  # Kangaroo Island
        (137.0, -34.2, False),  # Spencer Gulf
        (-8.0, 53.4, True),  # Ireland
        (-5.2, 53.5, False),  # Irish Sea
        (182.0, 67.0, True),  # Chukotka, east of the date line
        (50.5, 42.0, False),  # Caspian Sea
        (-6.4, 54.6, True),  # Lough Neagh, too small a lake to count as water
        (60.0, -80.0, True),  # Antarctica
    ],
)
def test_known_places(lon, lat, on_land):
    land = dg.spatial.coastline((lon - 3, lat - 1, lon + 3, lat + 1))
    assert shapely.contains_xy(land, lon, lat) == on_land


def test_the_two_resolutions_meet_without_a_gap():
    assert dg.spatial.coastline((146, -10, 149, -8)).contains(shapely.box(147.4, -9.2, 147.8, -8.8))


def test_the_shelf_is_shallow_water_only():
    shelf = dg.spatial.shelf()
    assert shapely.contains_xy(shelf, 146, -39.8)  # Bass Strait
    assert not shapely.contains_xy(shelf, 146.5, -42)  # Tasmania
    assert not shapely.contains_xy(shelf, 152, -40)  # Tasman Sea


def test_a_window_the_wrong_way_round_is_refused():
    with pytest.raises(dg.DepmError, match="date line"):
        dg.spatial.coastline((175, -20, -175, -15))
