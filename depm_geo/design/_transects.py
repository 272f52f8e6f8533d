"""Parallel transects, and the stations on them."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import NDArray

from depm_geo._arguments import check_count, check_number
from depm_geo._constants import KM_PER_NM
from depm_geo._messages import in_python, named
from depm_geo._projection import Projection, polygons_only, refuse_vast
from depm_geo._survey import LONLAT, name_some
from depm_geo._types import Floats, Indices
from depm_geo.design._order import sailing_order
from depm_geo.design._region import Region, as_region
from depm_geo.errors import BoundaryWarning, DepmError, warn
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._land import Land, land_near

MOST_STATIONS = 20_000
_MOST_CANDIDATES = 100 * MOST_STATIONS
_LEAST_SPACING_KM, _MOST_SPACING_KM = 0.05, 2_000
_MOST_FACTOR = 10
_NARROWEST_KM = 1.0
_BEYOND_KM = 8.0  # within the margin that `land_near` keeps
_OFFSHORE_KM = 0.05  # so that rounding a position for the bridge cannot put it on land


@dataclass(frozen=True)
class Stratum:
    """A part of the region to sample more densely. Its grid nests within the survey's.

    Parameters
    ----------
    region
        Bounds (west, south, east, north), a shapely polygon, a GeoDataFrame or a GIS file.
    transects, stations
        How many times as many transects, and stations along each: whole numbers up to 10.
    """

    region: Region
    _: KW_ONLY
    transects: int = 2
    stations: int = 1

    def __post_init__(self) -> None:
        check_count("transects", self.transects, least=1, most=_MOST_FACTOR)
        check_count("stations", self.stations, least=1, most=_MOST_FACTOR)
        object.__setattr__(self, "region", as_region(self.region))


def transects(
    region: Region,
    *,
    bearing_deg: float,
    transect_spacing_km: float | None = None,
    station_spacing_km: float | None = None,
    transect_spacing_nm: float | None = None,
    station_spacing_nm: float | None = None,
    strata: Sequence[Stratum] = (),
    shifts_km: Mapping[str, float] | None = None,
    land: Land = "auto",
    seed: int = 0,
) -> gpd.GeoDataFrame:
    """Lay stations along parallel transects, from a random start, with none on land.

    None goes in a lagoon or creek either: water reached only through channels under 1 km wide.

    Parameters
    ----------
    region
        Bounds (west, south, east, north), a shapely polygon, a GeoDataFrame or a GIS file. For
        transects from the coast to the shelf edge, pass it through `shelf_water`.
    bearing_deg
        The way the transects run, clockwise from true north at the region's centre.
    transect_spacing_km, station_spacing_km, transect_spacing_nm, station_spacing_nm
        The distances between transects and between stations, each in km or nautical miles.
    strata
        Parts to sample more densely. Where they overlap, the last one holds.
    shifts_km
        Transects to move sideways, as in ``{"T03": 4.0}``: to the right, facing the bearing.
    land
        ``"auto"`` for the built-in coastline, ``None`` for no land, or your own polygons.
    seed
        Chooses where the grid starts, so that all water has the same chance of a station.

    Returns
    -------
    geopandas.GeoDataFrame
        A design: ``station``, ``transect`` and a point for each station, in sailing order.

    Examples
    --------
    >>> design = transects(
    ...     (-30, 0, -29, 1), bearing_deg=0, transect_spacing_nm=15, station_spacing_nm=5
    ... )
    >>> len(design), design.transect.nunique()  # 60 by 60 nautical miles
    (48, 4)
    """
    sea = Sea(region, land)
    return sea.transects(
        bearing_deg=bearing_deg,
        across_km=spacing_km("transect_spacing", transect_spacing_km, transect_spacing_nm),
        along_km=spacing_km("station_spacing", station_spacing_km, station_spacing_nm),
        strata=strata,
        shifts_km=shifts_km or {},
        seed=seed,
    )


class Sea:
    """A region on its own plane, with the land near it: the slow part of a design, done once."""

    def __init__(self, region: Region, land: Land) -> None:
        self.region = as_region(region)
        rough = Projection.around_geometry(self.region)
        refuse_vast(rough.forward(*shapely.get_coordinates(self.region).T), "The region reaches")
        # Not on a whole degree, as is usual, because bearings are true only at the centre.
        centre = rough.unwrap(self.region).centroid
        self.projection = Projection(round((centre.x + 180) % 360 - 180, 6), round(centre.y, 6))
        self.outline = self.projection.project(self.region)
        self.land = land_near(self.projection, self.outline.bounds, land)
        self.lagoons = _lagoons(self.land, self.outline)
        with PREPARED_LOCK:
            shapely.prepare([self.outline, self.land, self.lagoons])

    def transects(
        self,
        *,
        bearing_deg: float,
        across_km: float,
        along_km: float,
        strata: Sequence[Stratum],
        shifts_km: Mapping[str, float],
        seed: int,
    ) -> gpd.GeoDataFrame:
        """The design, as the function `transects` describes it."""
        spacing = np.array([across_km, along_km])
        start = np.random.default_rng(check_count("seed", seed)).random(2) * spacing
        grid = _Grid(self, axes(bearing_deg), spacing, start, as_strata(strata))
        lines = grid.steps(0)
        line, xy = grid.stations(lines, np.zeros(len(lines)))
        lines = lines[np.unique(line)]
        names = np.array([f"T{n + 1:0{max(len(str(len(lines))), 2)}}" for n in range(len(lines))])
        line = np.unique(line, return_inverse=True)[1]
        if shifts_km and len(line):
            shifts = _shifts(shifts_km, names, lines * across_km / grid.scale[0])
            line, xy = grid.stations(lines, shifts)
        if not len(line):
            raise DepmError(
                "No station falls in the region's water. Use a closer spacing or a larger "
                "region, and check that it is at sea: are latitude and longitude swapped?"
            )
        grid.warn_of_idle_strata(xy)
        number = np.arange(len(line)) - np.searchsorted(line, line) + 1
        width = max(len(str(number.max())), 2)
        gap_km = max(2 * across_km, 3.5 * along_km)
        with PREPARED_LOCK:
            order = sailing_order(xy, line, self.land, gap_km=gap_km, plain=not strata)
        labels = names[line[order]].tolist()
        stations = [f"{t}-{n:0{width}}" for t, n in zip(labels, number[order], strict=True)]
        points = gpd.points_from_xy(*self.projection.inverse(xy[order]), crs=LONLAT)
        return gpd.GeoDataFrame({"station": stations, "transect": labels, "geometry": points})


@lru_cache(maxsize=8)
def _lagoons(land: shapely.Geometry, outline: shapely.Geometry) -> shapely.Geometry:
    """Water that is joined to the sea only by channels too narrow to take a survey ship into."""
    window = outline.envelope.buffer(_BEYOND_KM, join_style="mitre")
    near = shapely.get_parts(polygons_only(land.intersection(window.buffer(2, quad_segs=1))))
    if not len(near):
        return shapely.Polygon()
    half = _NARROWEST_KM / 2
    wide = shapely.union_all(shapely.buffer(shapely.simplify(near, half / 5), half, quad_segs=1))
    basins = shapely.get_parts(window.difference(wide))
    is_sea = shapely.intersects(basins, window.exterior)
    if is_sea.any():
        # A survey of a lagoon or a lake has that for its sea.
        share = shapely.area(shapely.intersection(basins, outline))
        is_sea |= share > share.sum() / 2
    else:
        is_sea = shapely.area(basins) == shapely.area(basins).max(initial=0)
    sea = shapely.union_all(shapely.buffer(basins[is_sea], 3 * half, quad_segs=2))
    return window.difference(sea) if is_sea.any() else shapely.Polygon()


def axes(bearing_deg: float) -> Floats:
    """Unit vectors to the right of a bearing, and along it."""
    angle = math.radians(check_number("bearing_deg", bearing_deg, least=-360, most=360))
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


class _Grid:
    """The lattice. Lines and stations are counted in steps fine enough for every stratum."""

    def __init__(
        self, sea: Sea, frame: Floats, spacing: Floats, start: Floats, strata: list[Stratum]
    ) -> None:
        self._sea, self._frame, self._start = sea, frame, start
        self._parts = [sea.projection.project(stratum.region) for stratum in strata]
        factors = np.array([(1, 1), *((s.transects, s.stations) for s in strata)])
        self.scale = np.lcm.reduce(factors)
        self._strides, self._step = self.scale // factors, spacing / self.scale
        corners = (shapely.get_coordinates(sea.outline) @ frame.T - start) / self._step
        self._low, self._high = np.floor(corners.min(axis=0)), np.ceil(corners.max(axis=0))
        steps = (self._high - self._low)[None] / self._strides + 1
        if steps.sum(axis=0).prod() > _MOST_CANDIDATES * len(factors):
            _refuse_crowd()

    def stations(self, lines: Indices, shifts_km: Floats) -> tuple[Indices, Floats]:
        """Each station's place among `lines`, and its position, sorted by line and along it."""
        steps = self.steps(1)
        line, along = np.repeat(np.arange(len(lines)), len(steps)), np.tile(steps, len(lines))
        index = np.column_stack([lines[line], along])
        xy = (self._start + index * self._step) @ self._frame
        xy += shifts_km[line, None] * self._frame[0]
        inside = shapely.contains_xy(self._sea.outline, *xy.T)
        line, index, xy = line[inside], index[inside], xy[inside]
        kept = np.flatnonzero((index % self._strides[self._stratum(xy)] == 0).all(axis=1))
        with PREPARED_LOCK:
            for barred in (self._sea.land, self._sea.lagoons):
                kept = kept[~shapely.intersects_xy(barred, *xy[kept].T)]
            if len(kept) > MOST_STATIONS:
                _refuse_crowd()
            shore = shapely.box(*(xy[kept] - _OFFSHORE_KM).T, *(xy[kept] + _OFFSHORE_KM).T)
            kept = kept[~shapely.intersects(self._sea.land, shore)]
        return line[kept], xy[kept]

    def warn_of_idle_strata(self, xy: Floats) -> None:
        if len(idle := np.setdiff1d(np.arange(1, len(self._strides)), self._stratum(xy))):
            warn(
                BoundaryWarning(
                    f"No station falls in stratum {name_some(idle)}.",
                    "Check that it lies in the region's water, and not under a later stratum.",
                )
            )

    def steps(self, axis: int) -> Indices:
        """The places of the lines (axis 0), or of the stations along them (axis 1)."""
        low, high = int(self._low[axis]), int(self._high[axis])
        each = [np.arange(low // s, high // s + 1) * s for s in self._strides[:, axis]]
        return np.unique(np.concatenate(each))

    def _stratum(self, xy: Floats) -> Indices:
        stratum = np.zeros(len(xy), dtype=int)
        for number, part in enumerate(self._parts, start=1):
            stratum[shapely.contains_xy(part, *xy.T)] = number
        return stratum


def _refuse_crowd() -> None:
    raise DepmError(
        f"That spacing is too close for this region: a design holds at most {MOST_STATIONS:,} "
        "stations. Check the spacing and its unit, or use a smaller region."
    )


def spacing_km(name: str, km: float | None, nm: float | None) -> float:
    """A spacing that was given in one unit or the other, in km."""
    if (km is None) == (nm is None):
        raise one_unit_only(name)
    unit, value, factor = ("km", km, 1.0) if nm is None else ("nm", nm, KM_PER_NM)
    least, most = round(_LEAST_SPACING_KM / factor, 2), round(_MOST_SPACING_KM / factor)
    return factor * check_number(f"{name}_{unit}", value, least=least, most=most)


def one_unit_only(name: str) -> DepmError:
    """The error for a spacing that is given in both units, or in neither."""
    return DepmError(
        "Give one of", named(f"{name}_km"), "and", named(f"{name}_nm") + ", but not both."
    )


def as_strata(strata: Stratum | Sequence[Stratum]) -> list[Stratum]:
    """One stratum or several, as a list."""
    listed: list[Any] = list(strata) if isinstance(strata, list | tuple) else [strata]
    if not all(isinstance(stratum, Stratum) for stratum in listed):
        raise DepmError(
            named("strata"),
            "must be a list of strata.",
            in_python("An example is [Stratum(polygon, transects=2)]."),
        )
    return listed


def _shifts(shifts_km: Mapping[str, float], names: NDArray[np.str_], across_km: Floats) -> Floats:
    if unknown := [name for name in shifts_km if name not in names.tolist()]:
        raise DepmError(
            named("shifts_km"),
            f"names {name_some(unknown)}, but transects are {names[0]} to {names[-1]}.",
        )
    shifts = np.array([check_number(f"The shift of {n}", shifts_km.get(n, 0.0)) for n in names])
    if (passed := np.diff(across_km + shifts) < _LEAST_SPACING_KM / _MOST_FACTOR / 2).any():
        first = int(passed.argmax())
        raise DepmError(
            f"That shift takes {names[first]} and {names[first + 1]} onto or past each other. "
            "Keep each transect between its neighbours."
        )
    return shifts
