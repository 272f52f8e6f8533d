"""The polygons that tows stand for: the user's grid, or our own cells."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy import sparse
from scipy.spatial import KDTree

from depm_geo._messages import give
from depm_geo._projection import Projection
from depm_geo._survey import name_some, positions
from depm_geo._types import Flags, Floats, Indices, Shapes
from depm_geo.annual._unfilled import shared_out, spots_in
from depm_geo.errors import BoundaryWarning, DepmError, warn
from depm_geo.spatial._boundary import Boundary
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._edges import open_edge_mask
from depm_geo.spatial._land import Land, Polygons, land_near, polygon_table
from depm_geo.spatial._tessellation import cell_table, planar_cells

_MOST_POLYGONS = 100_000
_SAME_CORNER = 0.005  # of a polygon's width, since grids are often drawn with hairline gaps
_MOST_SEA_SHARE = 1.1  # a user's areas may come from a sphere, or another projection


@dataclass(frozen=True)
class Cover:
    """One period's polygons. The arrays have a row for each, sampled or filled."""

    polygons: Shapes
    sea_km2: Floats
    home: Indices  # by tow: its polygon, or −1 if it is in none
    blend: sparse.csr_array  # each polygon's value, from the means of the sampled ones
    on_edge: Flags  # whether it has eggs, and sea beside it that has no value
    unfilled_km2: Floats  # its share of the sea between polygons that has no value


@dataclass(frozen=True)
class Grid:
    """The user's polygons, and which of them share a corner or an edge."""

    frame: gpd.GeoDataFrame
    sea_km2: Floats
    areas_given: bool
    corners_shared: sparse.csr_array
    on_rim: Flags
    centres: Floats  # This and the land are planar, in km.
    land: shapely.Geometry

    @classmethod
    def read(cls, source: Polygons, land: Land) -> "Grid":
        """Sea areas come from a column `sea_km2`, or else are the polygons less land."""
        frame = polygon_table(source)
        if not 1 < len(frame) <= _MOST_POLYGONS:
            raise DepmError(
                f"A grid needs from 2 to {_MOST_POLYGONS:,} polygons, but this has {len(frame):,}.",
                give("For an outline of the survey", boundary=..., then=" in place of the grid"),
            )
        shapes = frame.geometry.to_numpy()
        projection = Projection.around_geometry(shapely.centroid(shapes))
        planar = projection.project(shapes)
        continuous = projection.unwrap(shapes)
        _refuse_overlaps(continuous)
        sea = _given_areas(frame, shapely.area(planar))
        ashore = land_near(projection, tuple(shapely.total_bounds(planar)), land)
        if (blank := np.isnan(sea)).any():
            parts = shapely.get_parts(ashore)
            shape, part = shapely.STRtree(parts).query(planar[blank], predicate="intersects")
            dry = shapely.area(shapely.intersection(planar[blank][shape], parts[part]))
            sea[blank] = shapely.area(planar[blank]) - np.bincount(shape, dry, blank.sum())
        rim = _on_rim(continuous, projection, ashore)
        centres = shapely.get_coordinates(shapely.centroid(planar))
        shared = _corners_shared(continuous)
        return cls(frame, sea.clip(0), not blank.all(), shared, rim, centres, ashore)

    def cover(self, tows: gpd.GeoDataFrame, held: Flags, nudge_deg: float) -> Cover:
        """Fill each unsampled polygon that has two sampled edges, from all sampled neighbours."""
        home = self._homes(tows, nudge_deg)
        size = len(self.frame)
        sampled = np.bincount(home[home >= 0], minlength=size) > 0
        touching, beside = (self.corners_shared > 0) * 1.0, (self.corners_shared > 1) * 1.0
        filled = ~sampled & (beside @ sampled >= 2)
        share = np.divide(filled, touching @ sampled, out=np.zeros(size), where=filled)
        own = sparse.diags_array(sampled * 1.0)
        blend = (own + sparse.diags_array(share) @ touching @ own).tocsr()
        kept = sampled | filled
        with_eggs = np.bincount(home[held & (home >= 0)], minlength=size) > 0
        on_edge = with_eggs & (self.on_rim | (beside @ (~kept & (self.sea_km2 > 0)) > 0))
        place = np.append(np.cumsum(kept) - 1, -1)
        shapes = self.frame.geometry.to_numpy()
        rows, xy, km2 = np.flatnonzero(kept), self.centres, self.sea_km2
        unfilled = shared_out(xy[kept], km2[kept], xy[~kept], km2[~kept], self.land)
        return Cover(
            shapes[kept], km2[kept], place[home], blend[rows][:, rows], on_edge[kept], unfilled
        )

    def _homes(self, tows: gpd.GeoDataFrame, nudge_deg: float) -> Indices:
        lon, lat = positions(tows)
        nudge = max(nudge_deg, 1e-9)  # so that even with none, a tow on a line has one home
        home = np.full(len(lon), -1)
        for turn in (-360, 360, 0):
            points = shapely.points(lon - nudge + turn, lat + nudge)
            tow, polygon = self.frame.sindex.query(points, predicate="intersects")
            home[tow] = polygon
        return home


def own_cells(tows: gpd.GeoDataFrame, eggs: Floats, boundary: Boundary, land: Land) -> Cover:
    """Each position's Voronoi cell, as for the daily method."""
    planar = planar_cells(*positions(tows), boundary=boundary, land=land)
    cells = cell_table(tows, eggs, planar)
    _, first, home = np.unique(planar.xy, axis=0, return_index=True, return_inverse=True)
    home = home.ravel()
    with PREPARED_LOCK:
        on_edge = open_edge_mask(planar, eggs > 0)
    km2, unfilled = np.bincount(home, planar.area_km2).astype(float), np.zeros(len(first))
    if boundary is None:
        between = shapely.multipoints(planar.xy).convex_hull - planar.water - planar.land
        unfilled = shared_out(planar.xy[first], km2, *spots_in(between), planar.land)
    return Cover(
        cells.geometry.to_numpy()[first],
        km2,
        home,
        sparse.eye_array(len(first)).tocsr(),
        np.bincount(home, on_edge) > 0,
        unfilled,
    )


def _given_areas(frame: gpd.GeoDataFrame, whole_km2: Floats) -> Floats:
    name = next((c for c in frame.columns if str(c).strip().lower() == "sea_km2"), None)
    if name is None:
        return np.full(len(frame), np.nan)
    sea = np.array(pd.to_numeric(frame[name], errors="coerce"), dtype=float)
    bad = frame[name].notna().to_numpy() & ~((sea >= 0) & (sea <= _MOST_SEA_SHARE * whole_km2))
    if bad.any():
        first = bad.argmax()
        raise DepmError(
            f"The grid's {name} does not suit polygon {name_some(np.flatnonzero(bad) + 1)}: it is "
            f"{frame[name].iloc[first]} for one of {whole_km2[first]:,.0f} km². Give the sea's "
            "area in km², or leave it blank to have it worked out."
        )
    if np.nansum(sea) < 0.01 * whole_km2[~np.isnan(sea)].sum():
        raise DepmError(
            f"The grid's {name} is under 1% of its polygons' area, as a share of sea would be. "
            "Give the sea's area in km², or drop the column to have it worked out."
        )
    return sea


def _refuse_overlaps(shapes: Shapes) -> None:
    inner = shapely.point_on_surface(shapes)
    one, other = shapely.STRtree(shapes).query(inner, predicate="within")
    pairs = shapely.STRtree(shapes).query(shapes, predicate="overlaps")
    one, other = np.r_[one, pairs[0]], np.r_[other, pairs[1]]
    one, other = one[one != other], other[one != other]
    twice = shapely.area(shapely.intersection(shapes[one], shapes[other]))
    if (bad := twice > 1e-3 * shapely.area(shapes[one])).any():
        raise DepmError(
            f"Polygons {one[bad][0] + 1} and {other[bad][0] + 1} of the grid overlap, so their "
            "water would count twice. Give each piece of sea to one polygon."
        )


def _corners_shared(shapes: Shapes) -> sparse.csr_array:
    """Polygons × polygons: how many of the first's corners lie at one of the second's."""
    xy, polygon = shapely.get_coordinates(shapes, return_index=True)
    corners = np.unique(np.column_stack([(xy + 360) % 360, polygon]), axis=0)
    tree = KDTree(corners[:, :2], boxsize=360)
    within = _SAME_CORNER * np.sqrt(np.median(shapely.area(shapes)))
    near = tree.query_pairs(within, output_type="ndarray")
    one, other = np.concatenate([near, near[:, ::-1]]).T
    polygon = corners[:, 2].astype(int)
    met = np.unique(np.column_stack([one, polygon[other]])[polygon[one] != polygon[other]], axis=0)
    if not len(met):
        warn(
            BoundaryWarning(
                "No two polygons of the grid share a corner, so no unsampled one can be filled "
                "from its neighbours.",
                "If they are meant to touch, close the gaps between them.",
            )
        )
    return sparse.csr_array((np.ones(len(met)), (polygon[met[:, 0]], met[:, 1])), [len(shapes)] * 2)


def _on_rim(shapes: Shapes, projection: Projection, ashore: shapely.Geometry) -> Flags:
    """Which polygons have sea just beyond a side that is in no other polygon."""
    west, south, east, north = shapely.bounds(shapes).T
    lon = (west + east) / 2 + 0.7 * (east - west) * np.array([[-1], [1], [0], [0]])
    lat = ((south + north) / 2 + 0.7 * (north - south) * np.array([[0], [0], [-1], [1]])).clip(
        -90, 90
    )
    with PREPARED_LOCK:
        shapely.prepare(ashore)
        beyond = ~shapely.contains_xy(ashore, *projection.forward(lon.ravel(), lat.ravel()).T)
    beyond[shapely.STRtree(shapes).query(shapely.points(lon, lat).ravel(), "intersects")[0]] = False
    return beyond.reshape(4, -1).any(axis=0)
