import geopandas as gpd
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st

from depm_geo.errors import DepmError
from depm_geo.simulation import patchy_stock

REGION = shapely.box(131, -36, 134, -34)
PROCESSES = ["field", "ellipses"]


def geodesic_km2(geometry):
    dense = shapely.orient_polygons(shapely.segmentize(geometry, 0.05))
    return pyproj.Geod(ellps="WGS84").geometry_area_perimeter(dense)[0] / 1e6


def scatter(n, bounds=REGION.bounds):
    lon, lat = np.random.default_rng(1).uniform(bounds[:2], bounds[2:], (n, 2)).T
    names = [f"S{i}" for i in range(n)]
    return gpd.GeoDataFrame({"station": names}, geometry=gpd.points_from_xy(lon, lat), crs=4326)


@given(st.floats(0.02, 1), st.floats(25, 400), st.sampled_from(PROCESSES), st.integers(0, 999))
def test_the_true_area_is_the_share_asked_for(share, patch_km, process, seed):
    stock = patchy_stock(REGION, share=share, patch_km=patch_km, process=process, seed=seed)
    assert stock.area_km2 == pytest.approx(share * geodesic_km2(REGION), rel=0.005)


@pytest.mark.parametrize("process", PROCESSES)
def test_the_outline_and_the_tows_agree_with_the_true_area(process):
    stock = patchy_stock(REGION, share=0.3, process=process, seed=3)
    outline, survey = stock.outline(), stock.tow(scatter(4000))
    assert geodesic_km2(outline) == pytest.approx(stock.area_km2, rel=0.01)
    assert (survey.within(outline) == (survey.eggs > 0)).mean() > 0.995
    west = shapely.box(130, -37, 132.5, -33)
    assert stock.area_within(west) == pytest.approx(geodesic_km2(outline & west), rel=0.02)


def test_a_line_crosses_a_patch_of_the_field_in_patch_km():
    lon = np.linspace(0.01, 8.99, 1000)
    crossings = [
        np.diff(patchy_stock(shapely.box(0, -1, 9, 1), patch_km=50, seed=s).present(lon, 0 * lon))
        for s in range(20)
    ]
    assert 1000 / np.sum(crossings, axis=1).mean() == pytest.approx(50, rel=0.12)


def test_no_eggs_lie_outside_the_region_even_at_the_date_line():
    region = shapely.box(179, -40, 180, -39) | shapely.box(-180, -40, -179, -39)
    stock = patchy_stock(region, share=1)
    found = stock.present([179.5, -179.5, 178.9, -178.9], [-39.5] * 4)
    assert found.tolist() == [True, True, False, False]


@pytest.mark.parametrize("taper", [True, False])
def test_counts_have_the_stated_mean_and_variance(taper):
    stock = patchy_stock(REGION, share=0.8, taper=taper)
    survey = stock.tow(scatter(6000), mean_eggs=10, dispersion=2)
    mean = 10 * stock.relative_density(survey.geometry.x, survey.geometry.y)
    assert survey.eggs[mean > 0].mean() == pytest.approx(10, rel=0.04)
    assert ((survey.eggs - mean) ** 2).sum() == pytest.approx((mean + mean**2 / 2).sum(), rel=0.1)
    assert (survey.eggs[mean == 0] == 0).all()


def test_towing_a_few_stations_at_a_time_changes_no_count():
    stock, design = patchy_stock(REGION), scatter(30)
    parts = [stock.tow(design[i : i + 7], mean_eggs=20, seed=4) for i in range(0, 30, 7)]
    whole = stock.tow(design, mean_eggs=20, seed=4)
    assert pd.concat(parts).eggs.tolist() == whole.eggs.tolist()
    assert stock.tow(design, mean_eggs=20, seed=5).eggs.tolist() != whole.eggs.tolist()


def test_a_sliver_is_refused():
    with pytest.raises(DepmError, match="sliver"):
        patchy_stock(shapely.box(0, 0, 10, 1e-6))


def test_a_real_survey_loses_its_counts_and_is_marked_simulated():
    real = scatter(5).assign(stage_1=7, count_unit="eggs/m2")
    survey = patchy_stock(REGION).tow(real)
    assert set(survey.columns) == {"station", "geometry", "eggs", "simulated"}
    assert survey.simulated.all()
    assert "stage_1" in real.columns


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"share": 50}, "share must be at most 1"),
        ({"process": "blobs"}, "field, ellipses"),
        ({"patch_km": 0.01}, "too small"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(DepmError, match=message):
        patchy_stock(REGION, **options)
