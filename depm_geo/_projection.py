"""The equal-area plane, in kilometres, on which all geometry is done."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, TypeVar

import numpy as np
import pyproj
import shapely
from numpy.typing import ArrayLike
from shapely.affinity import translate

from depm_geo._types import Floats, Indices, Shapes
from depm_geo.errors import DepmError

Bounds = tuple[float, float, float, float]
_OneOrMany = TypeVar("_OneOrMany", shapely.Geometry, Shapes)

# An edge that is straight in one system bends in the other: by about 5 m over these lengths.
_STEP_DEGREES = 0.1
_STEP_KM = 10.0
_MOST_KM_FROM_CENTRE = 5_000

# Where edges all but coincide, GEOS's overlay can lose a whole piece with no error. Snapping to
# this grid, a hundredth of a millimetre, is slower and cannot.
SNAP_KM = 1e-8


@dataclass(frozen=True)
class Projection:
    """Lambert's azimuthal equal-area projection of WGS 84, centred on `lon` and `lat`."""

    lon: float
    lat: float

    @classmethod
    def around(cls, lon: ArrayLike, lat: ArrayLike) -> "Projection":
        """Centred on the circular mean, to the nearest degree so that an edit seldom moves it."""
        # Rounding first keeps the order of summing from deciding a tie.
        centre = np.degrees(np.angle(np.exp(1j * np.radians(lon)).mean()))
        centre_lon, centre_lat = np.round(np.round([centre, np.asarray(lat).mean()], 6))
        return cls(180.0 if centre_lon == -180 else float(centre_lon), float(centre_lat))

    @classmethod
    def around_geometry(cls, geometry: shapely.Geometry) -> "Projection":
        """Centred on the vertices of a geometry in longitude and latitude."""
        return cls.around(*shapely.get_coordinates(geometry).T)

    def forward(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Positions as an n × 2 array of kilometres east and north."""
        proj = _proj(self.lon, self.lat)
        return np.column_stack(proj(*_as_sequences(lon, lat)))

    def inverse(self, xy: ArrayLike) -> tuple[Floats, Floats]:
        """Longitudes (−180 to 180) and latitudes of an n × 2 array of kilometres."""
        x, y = _as_sequences(*np.asarray(xy, dtype=float).reshape(-1, 2).T)
        lon, lat = _proj(self.lon, self.lat)(x, y, inverse=True)
        return np.asarray(lon), np.asarray(lat)

    def unwrap_lon(self, lon: ArrayLike) -> Floats:
        """Longitudes within 180° of the centre, and so continuous across the date line."""
        lon = np.asarray(lon, dtype=float)
        return lon - 360 * np.round((lon - self.lon) / 360)

    def unwrap(self, geometry: _OneOrMany) -> _OneOrMany:
        """Geometries in longitude and latitude, made continuous about the centre."""
        moved = shapely.transform(
            geometry, lambda c: np.column_stack([self.unwrap_lon(c[:, 0]), c[:, 1]])
        )
        west, _, east, _ = shapely.bounds(moved).T
        return repaired(moved) if np.any((west < -180) | (east > 180)) else moved

    def project(self, geometry: _OneOrMany) -> _OneOrMany:
        """Geometries from longitude and latitude to the plane."""
        dense = shapely.segmentize(self.unwrap(geometry), _STEP_DEGREES)
        return repaired(shapely.transform(dense, lambda c: self.forward(*c.T)))

    def unproject(self, geometry: _OneOrMany) -> _OneOrMany:
        """Geometries from the plane to longitude and latitude, split at the date line."""

        def back(xy: Floats) -> Floats:
            lon, lat = self.inverse(xy)
            return np.column_stack([self.unwrap_lon(lon), lat])

        shapes = np.array(geometry, dtype=object, ndmin=1)
        plain = (shapely.get_type_id(shapes) == 3) & (shapely.get_num_interior_rings(shapes) == 0)
        plain &= ~shapely.is_empty(shapes)
        if not plain.all():
            shapes[~plain] = shapely.transform(shapely.segmentize(shapes[~plain], _STEP_KM), back)
        if plain.any():  # as nearly all cells are; this way is several times as fast
            xy, ring = _densified(*shapely.get_coordinates(shapes[plain], return_index=True))
            shapes[plain] = shapely.polygons(shapely.linearrings(back(xy), indices=ring))
        shapes = repaired(shapes)
        west, _, east, _ = shapely.bounds(shapes).T
        for index in np.flatnonzero((west < -180) | (east > 180)):
            shapes[index] = split_at_date_line(shapes[index])
        return shapes[0] if isinstance(geometry, shapely.Geometry) else shapes

    def lonlat_bounds(self, bounds_km: Bounds) -> Bounds:
        """A window in continuous longitude and latitude that holds a planar rectangle."""
        rectangle = shapely.box(*bounds_km)
        lon, lat = self.inverse(shapely.get_coordinates(shapely.segmentize(rectangle, 25)))
        lon = self.unwrap_lon(lon)
        pole = np.copysign(90.0, self.lat)
        if shapely.intersects_xy(rectangle, *self.forward(0.0, pole)[0]):
            return self.lon - 179.99, min(lat.min(), pole), self.lon + 179.99, max(lat.max(), pole)
        return lon.min(), lat.min(), lon.max(), lat.max()


def refuse_vast(xy: Floats, what: str) -> None:
    """Refuse positions too far apart to be one survey, or for one plane to hold."""
    if not np.all(np.hypot(*xy.T) <= _MOST_KM_FROM_CENTRE):
        raise DepmError(
            f"{what} more than {_MOST_KM_FROM_CENTRE:,} km from the survey's centre. Look for "
            "a missing minus sign, or for latitude and longitude that are swapped."
        )


def polygons_only(geometry: shapely.Geometry) -> shapely.Geometry:
    """A geometry without the points and lines that an overlay can leave."""
    if isinstance(geometry, shapely.Polygon | shapely.MultiPolygon):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    kept = parts[shapely.get_dimensions(parts) == 2]
    return shapely.union_all(kept) if len(kept) else shapely.Polygon()


@lru_cache(maxsize=32)
def _proj(lon: float, lat: float) -> pyproj.Proj:
    return pyproj.Proj(f"+proj=laea +lon_0={lon} +lat_0={lat} +ellps=WGS84 +units=km")


def _as_sequences(*values: ArrayLike) -> list[Any]:
    """pyproj mistakes an array of one element for a scalar, so that goes as a list."""
    arrays = [np.array(value, dtype=float, ndmin=1) for value in values]
    return [array.tolist() if array.size == 1 else array for array in arrays]


def _densified(xy: Floats, ring: Indices) -> tuple[Floats, Indices]:
    """The vertices of rings, with each edge cut into equal steps of at most `_STEP_KM`."""
    z = xy @ [1, 1j]
    edge = np.append(np.diff(z) * (np.diff(ring) == 0), 0)
    steps = np.ceil(np.abs(edge) / _STEP_KM).clip(1).astype(np.intp)
    start = np.repeat(np.arange(len(z)), steps)
    share = (np.arange(len(start)) - (np.cumsum(steps) - steps)[start]) / steps[start]
    return (z[start] + share * edge[start]).view(float).reshape(-1, 2), ring[start]


def repaired(geometry: _OneOrMany) -> _OneOrMany:
    """Mend polygons that moving their vertices has left touching or crossing themselves."""
    shapes = np.array(geometry, dtype=object, ndmin=1)
    broken = ~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2)
    shapes[broken] = shapely.make_valid(shapes[broken], method="structure", keep_collapsed=False)
    return shapes[0] if isinstance(geometry, shapely.Geometry) else shapes


def split_at_date_line(geometry: shapely.Geometry) -> shapely.Geometry:
    pieces = [
        shapely.intersection(translate(geometry, shift), shapely.box(-180, -90, 180, 90))
        for shift in (-360, 0, 360)
    ]
    whole = shapely.union_all(pieces)
    return polygons_only(whole) if shapely.get_dimensions(geometry) == 2 else whole
