"""Share the surveyed water out among the stations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._messages import give
from depm_geo._projection import Projection
from depm_geo._survey import LONLAT, counted, name_some, positions, station_names, total_eggs
from depm_geo._types import Flags, Floats, Shapes
from depm_geo.errors import BoundaryWarning, DepmError, LandWarning, MissingDataWarning, warn
from depm_geo.spatial._boundary import (
    Boundary,
    doubt_about,
    layout_of,
    method_of,
    planar_boundary,
    project_sites,
)
from depm_geo.spatial._clipping import (
    COAST_ERROR_KM,
    PREPARED_LOCK,
    Coast,
    Cuts,
    cut_to_water,
    marks_of,
    same_shapes,
    shares_of_water,
    water_within,
)
from depm_geo.spatial._land import CHECK_POSITIONS, Land, land_near
from depm_geo.spatial._spacing import Grid
from depm_geo.spatial._voronoi import voronoi_cells

_CARRIED_COLUMNS = ("transect", "role", "simulated")
_NEGLIGIBLE_SHARE = 1e-3  # of the water; less than this cut off by land is not worth a warning
_MOST_SHARE_ON_LAND = 0.8
_ROUNDING_KM = 0.02
_MOST_OVERREACH = 1.5  # the spawning area, over what its stations stand for on their grid


@dataclass(frozen=True, eq=False)
class PlanarCells:
    """Cells on the survey's plane. The arrays have a row for each tow."""

    projection: Projection
    xy: Floats
    polygons: Shapes
    area_km2: Floats
    cuts: Cuts
    dropped_km2: float
    sites: Floats  # the distinct positions, in an order that does not depend on the tows'
    is_footprint: bool  # the outline is the stations' own, and not widened
    known: tuple[Floats, Shapes] | None = None  # marks and lon/lat cells from before an edit

    @property
    def boundary(self) -> shapely.Geometry:
        """The outline, before land is taken out."""
        return self.cuts.coast.outline

    @property
    def land(self) -> shapely.Geometry:
        """The land in and around the outline."""
        return self.cuts.coast.land

    @property
    def water(self) -> shapely.Geometry:
        """The outline less land."""
        return self.cuts.coast.water

    @cached_property
    def on_land(self) -> Flags:
        """Which tows lie inside the coastline."""
        with PREPARED_LOCK:
            return shapely.contains_xy(self.land, *self.xy.T)

    @cached_property
    def outside(self) -> Flags:
        """Which tows lie outside the boundary, by more than a rounding of their position."""
        with PREPARED_LOCK:
            return _outside(self.boundary, self.xy)

    @cached_property
    def lonlat_polygons(self) -> Shapes:
        """The cells in longitude and latitude."""
        cells, todo = np.empty_like(self.polygons), np.ones(len(self.xy), dtype=bool)
        if self.known is not None:
            same, was = same_shapes(self._marks, self.known[0])
            cells[same], todo[same] = self.known[1][was], False
        cells[todo] = self.projection.unproject(self.polygons[todo])
        return cells

    @cached_property
    def _marks(self) -> Floats:
        return marks_of(self.xy, self.polygons)

    def reusable(self, projection: Projection) -> tuple[Floats, Shapes] | None:
        """What the cells after an edit can take from these, if it has been worked out."""
        ready = projection == self.projection and "lonlat_polygons" in vars(self)
        return (self._marks, self.lonlat_polygons) if ready else None


def _outside(outline: shapely.Geometry, xy: Floats) -> Flags:
    outside = ~shapely.intersects_xy(outline, *xy.T)
    outside[outside] = ~shapely.dwithin(outline, shapely.points(xy[outside]), _ROUNDING_KM)
    return outside


def tessellate(
    survey: gpd.GeoDataFrame,
    boundary: Boundary = None,
    land: Land = "auto",
    *,
    buffer_km: float | None = None,
    stages: Sequence[int] | None = None,
) -> gpd.GeoDataFrame:
    """Give each tow the water that is nearer to it than to any other: its Voronoi cell.

    Parameters
    ----------
    survey
        Positions and egg counts. A tow with no count is left out, with a warning.
    boundary
        ``"footprint"`` (the default), ``"convex"`` or ``"concave"``, as in `survey_boundary`; or
        your own polygon, as a shapely geometry in lon/lat, a GeoDataFrame or a GIS file.
    land
        ``"auto"`` for the built-in coastline, ``None`` for no land, or your own polygons.
    buffer_km
        How far to widen the boundary.
    stages
        The stages that make a tow positive. By default, any.

    Returns
    -------
    geopandas.GeoDataFrame
        A row for each tow: ``station``, ``area_km2``, ``positive``, ``eggs``, the station's
        ``lon`` and ``lat``, and the cell. Tows at one position have the same polygon and an
        equal share of its area. ``attrs["dropped_km2"]`` is the water that land cuts off from
        every station.

    See Also
    --------
    spawning_area : Add up the cells that held eggs.
    survey_boundary : The outline alone.

    Examples
    --------
    >>> lon, lat = np.meshgrid([0.0, 0.1, 0.2], [0.0, 0.2, 0.4])
    >>> points = gpd.points_from_xy(lon.ravel(), lat.ravel())
    >>> survey = gpd.GeoDataFrame({"eggs": [0, 0, 0, 0, 5, 2, 0, 0, 0]}, geometry=points, crs=4326)
    >>> cells = tessellate(survey)
    >>> round(cells.area_km2[cells.positive].sum())  # two cells of 11.1 km by 22.1 km
    492
    """
    tows, eggs = counted_tows(survey, stages)
    planar = planar_cells(*positions(tows), boundary=boundary, land=land, buffer_km=buffer_km)
    return cell_table(tows, eggs, planar)


def counted_tows(
    survey: gpd.GeoDataFrame, stages: Sequence[int] | None
) -> tuple[gpd.GeoDataFrame, Floats]:
    """The tows that are known to have held eggs or none, and the eggs in each."""
    positions(survey)
    if "station" not in survey.columns:
        survey = survey.assign(station=station_names(survey))
    eggs = total_eggs(survey, stages)
    blank = np.isnan(eggs)
    if not blank.any():
        return survey, eggs
    warn(
        MissingDataWarning(
            f"Left out of the area: {counted(int(blank.sum()), 'tow')} with a blank count and no "
            f"eggs in any other stage ({name_some(station_names(survey)[blank])}).",
            "A blank is not a zero. If those tows were sorted and held no eggs, enter 0.",
        )
    )
    return survey[~blank], eggs[~blank]


def planar_cells(
    lon: Floats,
    lat: Floats,
    *,
    boundary: Boundary = None,
    land: Land = "auto",
    buffer_km: float | None = None,
    earlier: PlanarCells | None = None,
) -> PlanarCells:
    """The cells of some positions, checked to add up to the boundary less land.

    `earlier`, the cells before an edit, saves work and does not change the result.
    """
    projection, sites, site = project_sites(lon, lat)
    outline = planar_boundary(projection, sites, boundary, buffer_km)
    extent = np.vstack([sites, np.reshape(outline.bounds, (2, 2))])
    ashore = land_near(projection, (*extent.min(axis=0), *extent.max(axis=0)), land)
    with PREPARED_LOCK:
        shapely.prepare([outline, ashore])
        share_on_land = shapely.contains_xy(ashore, *sites.T).mean()
        holds_a_station = not _outside(outline, sites).all()
        if earlier and earlier.land is ashore and earlier.boundary == outline:
            coast = earlier.cuts.coast
        else:
            coast = Coast(outline, ashore, water_within(outline, ashore, sites))
    water = coast.water
    if share_on_land > _MOST_SHARE_ON_LAND:
        raise DepmError(
            "Nearly all the stations are on land. Look for latitudes or longitudes that have lost "
            "their minus sign or are swapped.",
            give(
                "If the positions are right, as in a small lake",
                land=None,
                then=", or your own coastline",
            ),
        )
    if water.is_empty or not holds_a_station:
        raise DepmError(
            "The boundary holds no station, or no water. Check that it is this survey's, and "
            "that neither has lost a minus sign or has latitude and longitude swapped."
        )
    cells = voronoi_cells(layout_of(sites).mesh, outline.bounds)
    cuts = cut_to_water(cells, sites, coast, earlier.cuts if earlier else None)
    polygons, dropped = shares_of_water(cuts, sites)
    area = shapely.area(polygons)
    if not np.isclose(area.sum() + dropped, water.area, rtol=1e-6, atol=0):
        raise DepmError(
            f"The cells add up to {area.sum() + dropped:,.3f} km², but the boundary holds "
            f"{water.area:,.3f} km² of water, so no area is given. Try another boundary, and "
            "report this as a fault in depm-geo."
        )
    share = (area / np.bincount(site))[site]
    own = method_of(boundary) == "footprint" and not buffer_km
    known = earlier.reusable(projection) if earlier else None
    return PlanarCells(
        projection, sites[site], polygons[site], share, cuts, dropped, sites, own, known
    )


def cell_table(tows: gpd.GeoDataFrame, eggs: Floats, planar: PlanarCells) -> gpd.GeoDataFrame:
    """The table that `tessellate` returns."""
    names = station_names(tows)
    _warn_of_misfits(names, eggs > 0, planar)
    _warn_of_overreach(eggs > 0, planar)
    lon, lat = positions(tows)
    columns = {
        "station": names,
        "area_km2": planar.area_km2,
        "positive": eggs > 0,
        "eggs": eggs,
        "lon": lon,
        "lat": lat,
    } | {name: tows[name].array for name in _CARRIED_COLUMNS if name in tows.columns}
    geometry = gpd.array.from_shapely(planar.lonlat_polygons.copy(), crs=LONLAT)
    columns["geometry"] = geometry
    cells = gpd.GeoDataFrame(columns, geometry="geometry", index=tows.index, copy=True)
    cells.attrs["dropped_km2"] = planar.dropped_km2
    return cells


def _warn_of_overreach(positive: Flags, planar: PlanarCells) -> None:
    """A boundary far outside the survey hands its outer stations water that nobody sampled."""
    if planar.is_footprint or not positive.any():
        return
    layout = layout_of(planar.sites)

    def overreach(grid: Grid) -> float:
        sites = np.unique(grid.mesh.finder.query(planar.xy[positive])[1])
        return planar.area_km2[positive].sum() / (grid.along_km * grid.across_km)[sites].sum()

    if layout.first_grid.one_transect or overreach(layout.first_grid) <= _MOST_OVERREACH:
        return
    # A doubtful footprint is no yardstick, and another boundary is the cure that it was given.
    times = overreach(layout.drawn.grid)
    if times > _MOST_OVERREACH and not doubt_about(layout.drawn.outline, planar.sites):
        warn(
            BoundaryWarning(
                "The boundary reaches far past the stations, so the area may be much too high: the "
                f"cells with eggs cover {times:,.1f} times the water that their spacing suggests.",
                "Draw the boundary closer to the stations, or use the default footprint.",
                grave=True,
            )
        )


def _warn_of_misfits(names: NDArray[np.object_], positive: Flags, planar: PlanarCells) -> None:
    def are_many(rows: Flags) -> bool:
        with_eggs = (rows & positive).sum() / max(positive.sum(), 1)
        return bool(max(rows.mean(), with_eggs) > GRAVE_CHANGE)

    if planar.on_land.any():
        inland_km = np.zeros(len(names))
        ashore = shapely.points(planar.xy[planar.on_land])
        inland_km[planar.on_land] = shapely.distance(ashore, planar.land.boundary)
        warn(
            LandWarning(
                f"On land, up to {inland_km.max():.2g} km inside the coastline: "
                f"{name_some(names[planar.on_land])}. Each keeps the water nearest to it.",
                CHECK_POSITIONS,
                stations=names[planar.on_land],
                grave=are_many(inland_km > COAST_ERROR_KM),
            )
        )
    if planar.dropped_km2 > _NEGLIGIBLE_SHARE * planar.water.area:
        warn(
            BoundaryWarning(
                f"Dropped {planar.dropped_km2:,.4g} km² of water "
                f"({planar.dropped_km2 / planar.water.area:.2%} of the boundary's) that land cuts "
                "off from every station.",
                "If fish spawn there, it needs a station of its own.",
                grave=planar.dropped_km2 > GRAVE_CHANGE * planar.water.area,
            )
        )
    if planar.outside.any():
        warn(
            BoundaryWarning(
                f"Outside the boundary: {counted(int(planar.outside.sum()), 'station')} "
                f"({name_some(names[planar.outside])}). Each counts only for the water inside "
                "that is nearest to it, and not at all if there is none.",
                "Widen the boundary if they belong to the survey.",
                stations=names[planar.outside],
                grave=are_many(planar.outside),
            )
        )
