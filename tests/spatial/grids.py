"""Station grids laid out with pyproj alone, so that their true spacing is known."""

import geopandas as gpd
import numpy as np
import pyproj
import shapely
from hypothesis import strategies as st

GEOD = pyproj.Geod(ellps="WGS84")
MID_OCEAN = (90.0, -35.0)
PLACES = [MID_OCEAN, (180.0, -30.0), (-179.9, 40.0), (2.0, 70.0), (-25.0, 0.0)]


def to_lonlat(xy, centre=MID_OCEAN):
    x, y = np.asarray(xy, dtype=float).reshape(-1, 2).T
    proj = pyproj.Proj(proj="aeqd", lon_0=centre[0], lat_0=centre[1], ellps="WGS84", units="km")
    return np.column_stack(proj(x.tolist(), y.tolist(), inverse=True))


def shape_at(shape_km, centre=MID_OCEAN):
    return shapely.transform(shapely.segmentize(shape_km, 2), lambda xy: to_lonlat(xy, centre))


def survey_at(xy, centre=MID_OCEAN, eggs=1.0, decimals=12):
    points = shapely.points(to_lonlat(xy, centre).round(decimals))
    names = [f"S{n}" for n in range(len(points))]
    return gpd.GeoDataFrame({"station": names, "eggs": eggs}, geometry=points, crs=4326)


def lattice(nx, ny, dx, dy, degrees=0.0):
    x, y = np.meshgrid((np.arange(nx) - (nx - 1) / 2) * dx, (np.arange(ny) - (ny - 1) / 2) * dy)
    z = (x.ravel() + 1j * y.ravel()) * np.exp(1j * np.radians(degrees))
    return np.column_stack([z.real, z.imag])


def geodesic_km2(shape):
    return GEOD.geometry_area_perimeter(shapely.orient_polygons(shape))[0] / 1e6


@st.composite
def grids(draw, places=tuple(PLACES)):
    """A survey, and the area n·dx·dy that it stands for."""
    kind = draw(st.sampled_from(["regular", "rotated", "rounded", "jittered", "lone", "repeats"]))
    nx, ny = draw(st.integers(6, 12)), 1 if kind == "lone" else draw(st.integers(5, 9))
    dx = draw(st.floats(8, 15))
    dy = dx if kind == "lone" else dx * draw(st.sampled_from([1, 1.2, 2, 3, 5]))
    if kind in ("rounded", "jittered"):
        # Large enough that jitter, or rounding to 0.01°, does not itself change the size by 2%.
        nx, ny, dx, dy = nx + 5, ny + 5, dx + 4, min(dy + 4, 30)
    xy = lattice(nx, ny, dx, dy, 0 if kind == "regular" else draw(st.floats(0, 360)))
    rng = np.random.default_rng(draw(st.integers(0, 1000)))
    if kind == "jittered":
        xy += rng.uniform(-0.1, 0.1, xy.shape) * dx
    if kind == "repeats":
        xy = np.vstack([xy, xy[rng.integers(len(xy), size=8)]])
    eggs = rng.integers(0, 2, len(xy)).astype(float)
    survey = survey_at(xy, draw(st.sampled_from(places)), eggs, 2 if kind == "rounded" else 12)
    return survey, nx * ny * dx * dy
