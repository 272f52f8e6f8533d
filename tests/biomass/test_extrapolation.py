import math

import pytest
import shapely
from pyproj import Geod

from depm_geo import DepmError, Estimate, area_proxy
from depm_geo.biomass import extrapolate_stock, unsurveyed_water
from depm_geo.datasets import southern_stock
from depm_geo.errors import ExtrapolationWarning

EAST = {"measured_t": Estimate(184_721, 50_000), "measured_area_km2": 41_017}


def geodesic_km2(shape):
    return abs(Geod(ellps="WGS84").geometry_area_perimeter(shape.segmentize(0.01))[0]) / 1e6


def test_the_south_east_as_published():
    stock = extrapolate_stock(**EAST, unsurveyed_area_km2=16_000, proxy=4.5, minimum_t=30_000)
    assert stock.total_by_area_t.value == 256_576.5
    assert stock.total_with_minimum_t == 214_721
    assert (stock.measured_t.value, stock.extrapolated_t.value) == (184_721, 72_000)
    assert stock.total_t.value == 256_721
    assert math.isnan(stock.total_t.low)  # a bare rate says nothing of its error
    assert "Extrapolated, on 16,000 km²" in repr(stock)


def test_a_fitted_proxy_brings_its_interval_and_its_range():
    proxy = area_proxy(southern_stock())
    stock = extrapolate_stock(**EAST, unsurveyed_area_km2=16_000, proxy=proxy)
    assert stock.extrapolated_t.high == pytest.approx(468_695 * 16_000 / 57_017, rel=1e-5)
    assert stock.total_t.se == pytest.approx(math.hypot(50_000, stock.extrapolated_t.se))
    with pytest.warns(ExtrapolationWarning, match="91,017"):
        extrapolate_stock(**EAST, unsurveyed_area_km2=50_000, proxy=proxy)
    with pytest.raises(DepmError, match="unsurveyed_area_km2"):
        extrapolate_stock(**EAST, unsurveyed_area_km2=-1, proxy=proxy)


def test_the_spread_among_years_of_the_measured_part_reaches_the_total():
    given = EAST | {"measured_t": Estimate(200_000, 16_000, _year_sd=0.25)}
    proxy = area_proxy(southern_stock())
    for rate in (proxy, 4.5):
        alone = extrapolate_stock(**given, unsurveyed_area_km2=0, proxy=rate).total_t
        assert (alone.se, alone._year_sd) == (16_000, 0.25)
    stock = extrapolate_stock(**given, unsurveyed_area_km2=16_000, proxy=proxy)
    total, added = stock.total_t, stock.extrapolated_t
    # One year's departure of 25% moves both parts. The rest of each error is its own.
    variance = (0.25 * total.value) ** 2 + 16_000**2 + added.se**2 - (0.25 * added.value) ** 2
    assert total.se**2 + (total._year_sd * total.value) ** 2 == pytest.approx(variance)


def test_water_is_the_outline_less_land_and_less_the_survey():
    outline, island = shapely.box(130, -40, 132, -39), shapely.box(130.2, -39.8, 130.6, -39.4)
    surveyed = shapely.box(131.5, -41, 133, -38)
    water = unsurveyed_water(outline, surveyed=surveyed, land=island).iloc[0]
    expected = geodesic_km2(shapely.box(130, -40, 131.5, -39)) - geodesic_km2(island)
    assert water["area_km2"] == pytest.approx(expected, rel=1e-3)
    assert water["land_km2"] == pytest.approx(geodesic_km2(island), rel=1e-3)
    assert water["surveyed_km2"] == pytest.approx(geodesic_km2(outline) / 4, rel=1e-3)


def test_king_island_is_not_water():
    water = unsurveyed_water(shapely.box(143.5, -40.3, 144.4, -39.4))
    assert not water.geometry.item().contains(shapely.Point(144.0, -39.9))
    assert water.geometry.item().contains(shapely.Point(143.6, -39.9))


def test_an_exact_or_simulated_survey_is_pointed_out():
    given = {"measured_area_km2": 41_017, "unsurveyed_area_km2": 16_000}
    measured = Estimate(184_721, 0, simulated=True)
    stock = extrapolate_stock(measured_t=measured, **given, proxy=area_proxy(southern_stock()))
    assert "taken as exact" in repr(stock)
    assert "simulated data" in repr(stock)
    assert stock.total_t.simulated
