import math
import re

import numpy as np
import pytest
import shapely

from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.widgets._base import BaseMap, Chart, Drawing, Page, typed_number
from depm_geo.widgets._base._layers import to_geojson
from depm_geo.widgets._base._map import _view


def test_the_guard_shows_errors_faults_and_warnings_and_then_clears_them():
    page = Page()
    page.guard(typed_number)("1,5", "Depth")
    assert page.message.startswith("Depth must be a number")
    page.guard(lambda: 1 / 0)()
    assert "ZeroDivisionError" in page.message
    page.guard(warn)(InputWarning("Odd.", "Look."))
    assert page.message == "Odd. Look."
    page.guard(lambda: None)()
    assert page.message == ""


@pytest.mark.parametrize("text", ["", "nan", "inf", "12 m"])
def test_what_is_not_a_number_is_refused(text):
    with pytest.raises(DepmError, match="must be a number"):
        typed_number(text, "Depth")


def test_the_view_is_the_closest_that_holds_the_bounds():
    # At zoom 8, 256 × 2⁸ pixels span 360°, so 4° take 728 of them, and the margins 100.
    centre, zoom = _view((130, -1, 134, 1), (829, 700))
    assert (centre, zoom) == (pytest.approx([0, 132]), 8)
    assert _view((130, -1, 134, 1), (827, 700))[1] == 7.9


def test_geojson_keeps_holes_and_parts():
    ring = shapely.box(0, 0, 3, 3).difference(shapely.box(1, 1, 2, 2))
    for shape in (ring, ring.union(shapely.box(5, 5, 6, 6)), ring.boundary, shapely.Point(1, 2)):
        assert shapely.geometry.shape(to_geojson(shape)).equals(shape)


def test_the_map_has_our_land_and_no_tiles_until_asked():
    base = BaseMap(shapely.box(144, -44, 149, -40))
    (land,) = base._land.layers[0].data["features"]
    assert shapely.geometry.shape(land["geometry"]).buffer(0).contains(shapely.Point(146.5, -42))
    assert "Shelf edge" in base._legend.value
    assert not any(hasattr(layer, "url") for layer in base.widget.layers)
    base.online.value = True
    assert "openstreetmap" in base.widget.layers[-1].url


def test_dragging_one_corner_leaves_the_rest_of_a_fine_outline_alone():
    page, shapes = Page(), []
    pen = Drawing(BaseMap(shapely.box(149, -51, 151, -49)), page)
    circle = shapely.Point(150, -50).buffer(1, quad_segs=40)
    pen.reshape(circle, shapes.append)
    (ring,) = pen.control.data[0]["geometry"]["coordinates"]
    assert len(ring) <= 40
    moved = [[x + 0.2, y] if x == 151 else [x, y] for x, y in ring]
    pen.control.data = [{"geometry": {"type": "Polygon", "coordinates": [moved]}}]
    changed = shapes[0].symmetric_difference(circle)
    assert changed.area > 0.01
    assert changed.intersection(shapely.box(148, -52, 150.9, -48)).area < 1e-4


def test_a_chart_puts_points_where_its_axes_say():
    chart = Chart(x_range=(0, 2), y_range=(0, 99), x_label="<x>", y_label="y", log_y=True)
    chart.line([0, 1, 2, math.nan], [0, 9, 99, 1])
    path = re.findall(r'd="M([^"]*)" fill="none"', chart.svg())[0]
    first, middle, last = (np.array(spot.split(), dtype=float) for spot in path.split("L"))
    assert middle == pytest.approx((first + last) / 2)
    assert "<x>" not in chart.svg()
