"""A small simulated survey in open water, for the live map's tests."""

import geopandas as gpd
import numpy as np
import pandas as pd

import depm_geo as dg
from depm_geo.errors import collect_warnings

OPTIONS = {"adults": "southern_sardine", "resamples": 200}
NASTY = '<script>alert("x")</script>\'\\\n'


def grid_survey(west=150.0, south=-50.0):
    """Six transects of eight stations, named S00 to S47, with eggs in the middle 24."""
    column, row = np.divmod(np.arange(48), 8)
    inner = (column > 0) & (column < 5) & (row > 0) & (row < 7)
    means = 9 * np.exp(-0.1 * np.arange(10))
    counts = np.random.default_rng(1).poisson(means, (48, 10)) * inner[:, None]
    table = pd.DataFrame(counts, columns=[f"stage_{n + 1}" for n in range(10)]).assign(
        station=[f"S{n:02}" for n in range(48)],
        depth_m=60.0,
        volume_m3=10.0 + row,
        temperature_c=19 + column / 3,
        time=pd.date_range("2024-02-01", periods=48, freq="h", tz="Australia/Adelaide"),
        simulated=True,
    )
    lon = (west + 0.3 * column + 180) % 360 - 180
    return gpd.GeoDataFrame(table, geometry=gpd.points_from_xy(lon, south + 0.1 * row), crs=4326)


def without(survey, *stations):
    return survey[~survey["station"].isin(stations)]


def assess(survey, **options):
    with collect_warnings():
        return dg.assess(survey, **OPTIONS | options)


def figures(result):
    names = ("biomass_t", "biomass_with_area_error_t", "spawning_area_km2", "p0", "z")
    return [getattr(result, name) for name in names] + [result.surveyed_area_km2, result.checks]


def mouse(view, kind, lon, lat):
    event = {"event": "interaction", "type": kind, "coordinates": [lat, lon]}
    view.map.base.widget._handle_leaflet_event(None, event, [])
