import math
import re

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from depm_geo._messages import Message, give, named
from depm_geo.errors import DepmError, InputWarning, warn
from depm_geo.widgets._base import BaseMap, Chart, Drawing, Page, Shapes, Slider, typed_number
from depm_geo.widgets._base._land import Tile, mercator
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


def test_a_browser_that_has_just_loaded_is_sent_the_latest_texts(monkeypatch):
    page, base, sent = Page(), BaseMap(shapely.box(0, 0, 1, 1)), []
    page.lay_out(toolbar=[], main=base.widget, side=[])
    monkeypatch.setattr(base._legend, "send_state", sent.append)
    page._style.children[1]._handle_custom_msg({"shown": True}, [])
    assert sent == ["value"]


def test_a_warning_does_not_take_the_place_of_a_download():
    page = Page()

    def write(path):
        path.write_bytes(b"1")
        warn(InputWarning("Renamed."))

    page.guard(page.download_file)("a.txt", write)
    assert re.search('Renamed.*download="a.txt"', page._line.value)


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


def test_the_map_has_no_online_tiles_until_asked():
    base = BaseMap(shapely.box(144, -44, 149, -40))
    assert "Shelf edge" in base._legend.value
    assert not any(hasattr(layer, "url") for layer in base.widget.layers)
    base.online.value = True
    assert "openstreetmap" in base.widget.layers[-1].url


def is_drawn_as_land(lon, lat, zoom, own=None):
    """Read a tile as the browser does, and fill it by the even-odd rule."""
    x, y = np.array([lon + 180, 180 - mercator(lat)]) * 256 * 2**zoom / 360
    tile = Tile(zoom, int(x // 512), int(y // 512))
    numbers = np.frombuffer(tile.land() if own is None else tile.own(own), "<i2").astype(int)
    inside = 0
    while len(numbers):
        end = 2 + 2 * (numbers[0] * 10_000 + numbers[1])
        ring, numbers = numbers[2:end].reshape(-1, 2) / 4, numbers[end:]
        inside += len(ring) > 3 and shapely.contains_xy(shapely.Polygon(ring), x % 512, y % 512)
    return inside % 2 == 1


@pytest.mark.parametrize("zoom", [1, 3, 5, 8, 16])
def test_land_is_drawn_where_it_is_at_every_zoom(zoom):
    land = {"Madrid": (-3.7, 40.4), "Cusco": (-72, -13.5), "Alice Springs": (133.9, -23.7)}
    land |= {"Chukotka, west": (179.9, 67), "Chukotka, east": (-179.9, 67), "Pole": (90, -80)}
    sea = {"Biscay": (-5, 45.5), "Caspian": (50.7, 42), "Bight": (130, -35), "Line": (179.9, -30)}
    drawn = [name for name, at in (land | sea).items() if is_drawn_as_land(*at, zoom)]
    assert drawn == list(land)


def test_a_users_land_is_drawn_whichever_way_its_longitudes_run():
    own = shapely.box(200, 10, 210, 20)
    assert is_drawn_as_land(-155, 15, 5, own)
    assert not is_drawn_as_land(-149, 15, 5, own)


@settings(max_examples=100, deadline=None, derandomize=True)
@given(st.lists(st.lists(st.tuples(st.integers(0, 5), st.booleans()), max_size=7), max_size=5))
def test_a_browser_that_applies_each_change_holds_just_what_is_shown(showings):
    held, sent = {}, []

    def browser(make):
        change = make()
        for number in change["drop"]:
            del held[number]
        for number, _, look, point in change["add"]:
            held[number] = (point["coordinates"][0], change["looks"][look]["fill"])
            sent.append(held[number])

    kept = {x: shapely.Point(x, 0) for x in (0, 1, 2)}  # the rest are made anew each time
    shapes, before = Shapes(0, {}, browser), []
    for shown in showings:
        sent.clear()
        points = [kept.get(x, shapely.Point(x, 0)) for x, _ in shown]
        shapes.show(points, [{"fill": fill} for _, fill in shown])
        assert sorted(held.values()) == sorted(shown)
        assert not {mark for mark in before if shown.count(mark) == 1} & set(sent)
        before = shown


@pytest.mark.parametrize(
    ("message", "page"),
    [
        (give(hemisphere="S"), "Choose “Hemisphere: South”."),
        (give("If it is wider", buffer_km=2.5), "If it is wider, choose “Buffer: 2.5”."),
        (Message("No sign.", give(crs=...), "Or add it."), "No sign. Or add it."),
        (Message(named("buffer_km"), "is too wide."), "“Buffer” is too wide."),
        ("The tow's 'p0=1' in buffer_km.csv (see below), z=3.", None),
    ],
)
def test_a_message_names_controls_and_leaves_the_users_words_alone(message, page):
    shown = Page(controls={"hemisphere": ("Hemisphere", {"S": "South"}), "buffer_km": "Buffer"})
    shown.say(message)
    assert shown.message == (page or message)


def test_a_slider_stretches_to_a_typed_number():
    taken = []
    slider = Slider("F", 10, 800, 0.1, taken.append, value=300)
    slider.box.value = "1100.25"
    assert (slider.slider.value, slider.slider.max) == (1100.25, 1100.25)
    slider.box.value = "1,5"
    slider.slider.value = 20
    assert (taken, slider.box.value) == ([1100.25, 20], "20")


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
