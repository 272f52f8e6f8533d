"""Clipped Voronoi cells beside R's deldir and sf, and how they grow with the survey.

R is handed projected stations and the boundary less land. We are timed twice: handed the boundary,
and working it out. Both times also cover the projection, taking out land, and the land rules.
"""

import tempfile
import warnings
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

import depm_geo as dg
from benchmarks._timing import peak_megabytes, report, report_turns, run_r, seconds
from depm_geo._projection import Projection
from depm_geo.spatial._boundary import _layout
from depm_geo.spatial._clipping import adopted
from depm_geo.spatial._footprint import margin_of
from depm_geo.spatial._tessellation import planar_cells


def shelf_survey(density: float) -> gpd.GeoDataFrame:
    """Simulated tows on a rotated grid over the South Australian shelf."""
    x, y = np.meshgrid(
        np.arange(-400, 400, 9.3 / density**0.5), np.arange(-400, 400, 25.7 / density**0.5)
    )
    z = (x + 1j * y).ravel() * np.exp(1j * np.radians(55))
    lon, lat = Projection(135, -35).inverse(np.column_stack([z.real, z.imag]))
    points = gpd.GeoSeries.from_xy(lon, lat, crs=4326)
    points = points[points.within(dg.spatial.shelf())].cx[131.6:138.2, -37:-32]
    eggs = np.sin(points.x * 3) + np.cos(points.y * 4) > 0
    return gpd.GeoDataFrame({"eggs": eggs * 1.0}, geometry=points)


def tessellate(survey: gpd.GeoDataFrame, boundary: Any = None) -> gpd.GeoDataFrame:
    """With nothing kept from the last call but the coastline, which stays loaded as R's does."""
    for kept in (_layout, margin_of, adopted):
        kept.cache_clear()
    return dg.tessellate(survey, boundary)


def r_seconds(survey: gpd.GeoDataFrame) -> float:
    """The time that R takes for the same cells."""
    planar = planar_cells(survey.geometry.x.to_numpy(), survey.geometry.y.to_numpy())
    with tempfile.TemporaryDirectory() as name:
        points, sea = Path(name) / "points.csv", Path(name) / "sea.gpkg"
        pd.DataFrame(planar.xy * 1000).to_csv(points, header=False, index=False)
        gpd.GeoSeries([planar.water]).scale(1000, 1000, origin=(0, 0)).to_file(sea, VERSION="1.2")
        return float(run_r("time_cells.R", points, sea)[0]["seconds"])


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    small, large = shelf_survey(1), shelf_survey(10)
    outline = dg.spatial.survey_boundary(small)
    given, theirs, afresh = np.transpose(
        [
            (
                seconds(lambda: tessellate(small, outline), repeats=15),
                r_seconds(small),
                seconds(lambda: tessellate(small), repeats=15),
            )
            for _ in range(9)
        ]
    )
    report(f"deldir with sf, {len(small)} stations, ms", np.median(theirs) * 1000)
    for name, ours in (("Boundary given", given), ("Footprint worked out", afresh)):
        report(f"{name}: ms", np.median(ours) * 1000)
        report_turns(f"{name}: times as fast as R", theirs / ours, at_least=5)
    for name, job in (
        ("Cells", tessellate),
        ("Cells and the error of A", lambda survey: dg.spawning_area(tessellate(survey))),
    ):
        for label, measure in (("time", seconds), ("memory", peak_megabytes)):
            before, after = (measure(lambda s=s, job=job: job(s)) for s in (small, large))
            report(
                f"{name}, {len(large):,} stations: growth of {label}", after / before, at_most=15
            )
