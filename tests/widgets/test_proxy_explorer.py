from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from pyproj import Geod

import depm_geo as dg
from depm_geo.errors import InputWarning, collect_warnings

WATER = shapely.box(144.5, -40.2, 145.8, -39.0)
WATER_KM2 = Geod(ellps="WGS84").geometry_area_perimeter(WATER.segmentize(0.01))[0] / 1e6


@pytest.fixture
def app():
    explorer = dg.explore_proxy()
    yield explorer
    explorer.close()


def test_area_chart_and_total_update_together(app):
    assert app.stock.total_t.value == 184_721
    chart = app._chart.value
    app.draw(WATER)
    app.draw(WATER)  # water drawn twice counts once
    app._slider.value = 50
    assert app.stock.unsurveyed_area_km2 == pytest.approx(WATER_KM2 / 2, rel=1e-3)
    assert app.stock.extrapolated_t.value == pytest.approx(4.683 * WATER_KM2 / 2, rel=1e-3)
    assert f"{app.stock.total_t:,.0f}" in app._totals.value
    assert app._chart.value != chart
    app._use_model("origin")
    assert app.stock.t_per_km2 == pytest.approx(5.020, abs=1e-3)


def test_undo_and_clear(app):
    app.draw(WATER)
    app._clear.click()
    assert (app.outline, app.stock.extrapolated_t.value) == (None, 0)
    app._undo.click()
    assert app.outline.equals(WATER)
    app._undo.click()
    assert app._undo.disabled


def test_what_is_not_counted_or_not_supported_is_said(app):
    with pytest.raises(dg.DepmError, match="no water"):
        app.draw(shapely.box(143, -37, 144, -36))
    with pytest.raises(dg.DepmError, match="60%"):
        app.set_share(60)
    app._slider.box.value = "140"
    assert "must be from 0 to 100" in app._page.message
    assert (app.outline, app.share, app._slider.box.value) == (None, 0.6, "60")
    with pytest.warns(InputWarning, match="not counted"):
        app.draw(shapely.box(141, -41, 148, -38.5))
    assert "is outside the 15,637 to 82,627 km²" in app._chart.value


def test_work_is_saved_and_reopened_whole(app, tmp_path):
    app.draw(WATER)
    app.set_share(0.25)
    app._models.value = "power"
    assert "cannot show whether area keeps pace" in app._chart.value
    again = dg.explore_proxy(saved=app.save(tmp_path / "proxy.json"))
    assert (again.stock, again.share, again._models.value) == (app.stock, 0.25, "power")
    again.close()


def test_version_1_of_saved_work_opens(app):
    app._open.receive("p.json", Path(__file__).with_name("proxy_v1.json").read_bytes())
    assert app.stock.extrapolated_t.value == pytest.approx(4.683 * WATER_KM2 / 2, rel=1e-3)
    app._open.receive("other.json", b"[1]")
    assert "other.json is not a proxy file" in app._page.message
    assert app.share == 0.5


def test_version_2_of_saved_work_opens_with_its_findings(app):
    app._open.receive("p.json", Path(__file__).with_name("proxy_v2.json").read_bytes())
    assert app.stock.extrapolated_t.value == pytest.approx(4.683 * WATER_KM2 / 2, rel=1e-3)
    assert (app.stock.species, app.stock.model) == ("sardine", "exposure")
    assert "A made-up finding." in app._chart.value


def test_version_3_of_saved_work_keeps_the_spread_among_years_and_the_history(app):
    app._open.receive("p.json", Path(__file__).with_name("proxy_v3.json").read_bytes())
    assert app.stock.measured_t._year_sd == app.to_dict()["survey"]["year_sd"] == 0.25
    # Its three earlier surveys had eggs in half, none and all of the drawn water.
    assert app.stock.filled_area_km2.value == pytest.approx(WATER_KM2 / 2, rel=1e-3)
    assert app.share == (0.25, 0.75)


def test_the_low_and_high_boxes_make_a_range_and_the_slider_one_number(app):
    low, high = app._ends
    low.value = "70"  # past the high end, which follows
    assert (app.share, high.value) == (0.7, "70")
    high.value = "90"
    assert (app.share, app._slider.value) == ((0.7, 0.9), 80)
    high.value = "140"
    assert "must be from 0 to 100" in app._page.message
    assert high.value == "90"
    app._slider.value = 20
    assert (app.share, low.value, high.value) == (0.2, "20", "20")


def test_exports_open_in_other_readers(app, tmp_path):
    app.draw(WATER)
    figures = pd.read_csv(app.export(tmp_path / "out.csv"), index_col="part")
    assert figures.loc["Measured", "biomass_t"] == 184_721
    water = gpd.read_file(app.export(tmp_path / "out.geojson"))
    assert water.to_crs(6933).area.item() / 1e6 == pytest.approx(WATER_KM2, rel=1e-3)
    assert water["extrapolated_t"].item() == pytest.approx(figures.loc["Extrapolated", "biomass_t"])


def test_any_survey_series_and_coast():
    lon, lat = np.meshgrid(-5 + 0.2 * np.arange(5), 45 + 0.2 * np.arange(4))
    tows = pd.DataFrame({"lon": lon.ravel(), "lat": lat.ravel(), "eggs": (lon > -4.7).ravel() * 9})
    island = shapely.box(-6.5, 45, -6, 45.5)
    with collect_warnings():
        result = dg.assess_area(dg.read_survey(tows.assign(depth_m=50, volume_m3=9)), land=island)
    app, changes = dg.explore_proxy(survey=result), []
    app._watch(lambda: changes.append(app.stock))
    assert app.share == 0.6
    assert "South Australia" in app._chart.value
    app._series.receive("s.csv", b"year;area;ssb\n2001;1000;2000\n2002;4000;12000\n2003;9000;36000")
    app.draw(shapely.box(-7, 45, -6, 45.5))
    water_km2 = Geod(ellps="WGS84").geometry_area_perimeter(island.segmentize(0.01))[0] / 1e6
    area = result.spawning_area_km2.value + 0.6 * water_km2
    assert changes[-1].total_t.value == pytest.approx(3 * area, rel=1e-3)
    assert "South Australia" not in app._chart.value
    app._models.value = "power"
    assert "at least 4 surveys" in app._page.message
    assert app._models.value == "proportional"
    app.close()
