import pytest
import shapely
from pyproj import Geod

import depm_geo as dg
from depm_geo.errors import InputWarning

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
    assert app.outline is None
    with pytest.warns(InputWarning, match="not counted"):
        app.draw(shapely.box(141, -41, 148, -38.5))
    assert "is outside the 15,637 to 82,627 km²" in app._chart.value
