"""Patchy stocks whose spawning area is known."""

import hashlib
import math
import threading
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Literal

import geopandas as gpd
import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray
from scipy import ndimage

from depm_geo._arguments import check_choice, check_count, check_number
from depm_geo._html import Summary
from depm_geo._messages import give
from depm_geo._projection import Projection
from depm_geo._survey import positions, stage_columns, station_names
from depm_geo._types import Flags, Floats
from depm_geo.design._region import Region, as_region
from depm_geo.errors import DepmError
from depm_geo.estimate import format_number

_PIXELS_IN_REGION = 20_000
_PIXELS_ACROSS_PATCH = 8
_MOST_PIXELS = 4_000_000
_ONE_THREAD = threading.Lock()  # GEOS cannot share a prepared geometry between threads.


@dataclass(frozen=True, eq=False)
class Raster:
    """A region on an equal-area grid, in km."""

    projection: Projection
    region: shapely.Geometry
    x: Floats
    y: Floats
    inside: Flags

    @property
    def step(self) -> float:
        return float(self.x[1] - self.x[0])

    def at(self, values: Floats, lon: Floats, lat: Floats) -> Floats:
        """Gridded values, interpolated to positions."""
        x, y = self.projection.forward(lon, lat).T
        pixel = [(y - self.y[0]) / self.step, (x - self.x[0]) / self.step]
        return ndimage.map_coordinates(values, pixel, order=1, mode="nearest")

    def holds(self, lon: Floats, lat: Floats) -> Flags:
        """Which positions lie in the region."""
        with _ONE_THREAD:
            return shapely.contains_xy(self.region, *self.projection.forward(lon, lat).T)


@dataclass(frozen=True, repr=False, eq=False)
class Stock(Summary):
    """A simulated stock whose eggs lie in patches. Make one with `patchy_stock`."""

    _raster: Raster
    _height: Floats  # Positive in patches, and higher towards their middles.
    _taper: bool

    @property
    def region_km2(self) -> float:
        """The area of the region in which the stock lives."""
        return float(self._raster.region.area)

    @property
    def area_km2(self) -> float:
        """The true spawning area."""
        return self.region_km2 * float(self._occupied.sum() / self._raster.inside.sum())

    def area_within(self, polygons: Region) -> float:
        """The true spawning area, in km², that lies inside `polygons` (in lon/lat)."""
        raster = self._raster
        row, column = np.nonzero(self._occupied)
        planar = raster.projection.project(as_region(polygons))
        shapely.prepare(planar)
        within = shapely.contains_xy(planar, raster.x[column], raster.y[row])
        return self.region_km2 * float(within.sum() / raster.inside.sum())

    def present(self, lon: ArrayLike, lat: ArrayLike) -> Flags:
        """Whether there are eggs at each position."""
        return self.relative_density(lon, lat) > 0

    def relative_density(self, lon: ArrayLike, lat: ArrayLike) -> Floats:
        """Egg production at each position, as a multiple of its mean over the spawning area."""
        raster = self._raster
        lon, lat = np.atleast_1d(lon).astype(float), np.atleast_1d(lat).astype(float)
        height = np.maximum(raster.at(self._height, lon, lat), 0) * raster.holds(lon, lat)
        if not self._taper:
            return (height > 0).astype(float)
        return np.sqrt(height) / np.sqrt(self._height[self._occupied]).mean()

    def outline(self) -> shapely.Geometry:
        """The patches, as polygons in lon/lat."""
        from contourpy import contour_generator

        raster = self._raster
        contours = contour_generator(raster.x, raster.y, self._height, fill_type="OuterOffset")
        patches = []
        for points, offsets in zip(*contours.filled(0.0, np.inf), strict=True):
            shell, *holes = np.split(np.asarray(points), np.asarray(offsets)[1:-1])
            patches.append(shapely.make_valid(shapely.Polygon(shell, holes), method="structure"))
        return raster.projection.unproject(shapely.union_all(patches) & raster.region)

    def tow(
        self,
        design: gpd.GeoDataFrame,
        *,
        mean_eggs: float | None = None,
        dispersion: float = 1.0,
        seed: int = 0,
    ) -> gpd.GeoDataFrame:
        """Count unstaged eggs at the stations of a design. For staged eggs, see `simulate_survey`.

        A station's count does not depend on which other stations are towed with it.

        Parameters
        ----------
        design
            Any stations.
        mean_eggs
            The mean count over the spawning area. Without it, every tow in a patch holds one egg.
        dispersion
            Counts are negative binomial, with variance μ + μ² / dispersion.
        seed
            Seeds the counts.
        """
        lon, lat = positions(design)
        names = station_names(design)
        density = self.relative_density(lon, lat)
        eggs = (density > 0).astype(np.int64)
        if mean_eggs is not None:
            from scipy.stats import nbinom

            mean = check_number("mean_eggs", mean_eggs, above=0, most=1e6) * density
            size = check_number("dispersion", dispersion, least=1e-3, most=1e6)
            key = f"{check_count('seed', seed)} {self._height.flat[0]:.9g} {self._height.max():.9g}"
            luck = _uniform_by_name(key, names, lon, lat)
            eggs = nbinom.ppf(luck, size, size / (size + mean)).astype(np.int64)
        return without_counts(design).assign(station=names, eggs=eggs, simulated=True)

    @cached_property
    def _occupied(self) -> Flags:
        return (self._height > 0) & self._raster.inside

    def _title(self) -> str:
        return "Simulated stock"

    def _header(self) -> tuple[str, ...]:
        return ()

    def _rows(self) -> list[tuple[str, str]]:
        areas = {"Region": self.region_km2, "True spawning area": self.area_km2}
        return [(label, f"{format_number(area)} km²") for label, area in areas.items()]


def patchy_stock(
    region: Region,
    *,
    share: float = 0.5,
    patch_km: float = 60.0,
    process: Literal["field", "ellipses"] = "field",
    taper: bool = True,
    seed: int = 0,
) -> Stock:
    """Scatter patches of eggs over a region.

    Parameters
    ----------
    region
        Bounds (west, south, east, north), polygons in lon/lat, a GeoDataFrame or a GIS file. All
        of it is taken to be water.
    share
        The share of the region that has eggs.
    patch_km
        The typical width of a patch. Patches merge as the share grows.
    process
        "field" keeps the high parts of a smooth random field; "ellipses" joins random ellipses.
    taper
        Whether eggs thin out towards a patch's edge, or are equally dense all over it.
    seed
        The same seed gives the same stock.

    Examples
    --------
    >>> stock = patchy_stock((132, -35, 134, -34), share=0.25)
    >>> round(stock.area_km2 / stock.region_km2, 2)
    0.25
    """
    maker = StockMaker.of(as_region(region), share=share, patch_km=patch_km, process=process)
    return maker.draw(np.random.default_rng(check_count("seed", seed)), taper=taper)


@dataclass(frozen=True, eq=False)
class StockMaker:
    """The checked settings of `patchy_stock`, for drawing many stocks."""

    raster: Raster
    share: float
    patch_km: float
    process: str

    @classmethod
    def of(
        cls, region: shapely.Geometry, *, share: float, patch_km: float, process: str
    ) -> "StockMaker":
        share = check_number("share", share, least=0.001, most=1)
        patch_km = check_number("patch_km", patch_km, above=0, most=20_000)
        check_choice("process", process, ("field", "ellipses"))
        return cls(rasterise(region, patch_km), share, patch_km, process)

    def draw(self, rng: np.random.Generator, *, taper: bool = True) -> Stock:
        if self.process == "field":
            score = smooth_field(self.raster, self.patch_km, rng)
        else:
            score = _ellipses(self.raster, self.patch_km, self.share, rng)
        return highest_share(self.raster, score, self.share, taper=taper)


def without_counts(design: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A design's columns, less any real counts, which must never pass for simulated ones."""
    counts = [*stage_columns(design).values(), "eggs", "count_unit"]
    bare = design.drop(columns=counts, errors="ignore")
    bare.attrs = {}
    return bare


@lru_cache(maxsize=8)
def rasterise(region: shapely.Geometry, patch_km: float) -> Raster:
    """A grid that is fine enough for both the region and its patches."""
    projection = Projection.around_geometry(region)
    planar = projection.project(region)
    west, south, east, north = planar.bounds
    step = min(math.sqrt(planar.area / _PIXELS_IN_REGION), patch_km / _PIXELS_ACROSS_PATCH)
    step = max(step, math.sqrt((east - west) * (north - south) / _MOST_PIXELS))
    if step > patch_km / _PIXELS_ACROSS_PATCH:
        raise DepmError(
            f"Patches of {patch_km:g} km are too small to draw over so wide a region. "
            "Use a smaller region.",
            give("For this one", patch_km=math.ceil(step * _PIXELS_ACROSS_PATCH), then=" or more"),
        )
    x = np.arange(west - step / 2, east + step, step)
    y = np.arange(south - step / 2, north + step, step)
    shapely.prepare(planar)
    inside = shapely.contains_xy(planar, x[None, :], y[:, None])
    if not math.isclose(inside.sum() * step**2, planar.area, rel_tol=0.2):
        raise DepmError("The region is too thin a sliver to hold patches. Widen it.")
    return Raster(projection, planar, x, y, inside)


def smooth_field(raster: Raster, patch_km: float, rng: np.random.Generator) -> Floats:
    """A Gaussian field of variance 1 that a straight line crosses zero every `patch_km`."""
    width = patch_km / (math.pi * math.sqrt(2))

    def smoother(axis: Floats) -> Floats:
        knots = np.arange(axis[0] - 3 * width, axis[-1] + 4 * width, width)
        kernel = np.exp(-0.5 * ((axis[:, None] - knots) / width) ** 2)
        return kernel / np.linalg.norm(kernel, axis=1, keepdims=True)

    rows, columns = smoother(raster.y), smoother(raster.x)
    return rows @ rng.standard_normal((rows.shape[1], columns.shape[1])) @ columns.T


def highest_share(raster: Raster, score: Floats, share: float, *, taper: bool = True) -> Stock:
    """The stock that lives in the `share` of the region where `score` is highest."""
    values = score[raster.inside]
    level = np.quantile(values, 1 - share) if share < 1 else score.min() - 1e-9
    return Stock(raster, score - level, taper)


def _ellipses(raster: Raster, patch_km: float, share: float, rng: np.random.Generator) -> Floats:
    """Minus the squared distance to the nearest ellipse's centre, in units of its own radius."""
    x, y, margin = raster.x, raster.y, patch_km / 2
    box_km2 = (np.ptp(x) + 2 * margin) * (np.ptp(y) + 2 * margin)
    # This many would cover the share on average; `highest_share` then scales them all to fit.
    count = max(1, round(-math.log(1 - min(share, 0.99)) * box_km2 / (math.pi * margin**2)))
    centres = rng.uniform(
        [x[0] - margin, y[0] - margin], [x[-1] + margin, y[-1] + margin], (count, 2)
    )
    radius = margin * rng.uniform(0.6, 1.35, count)
    stretch = np.sqrt(rng.uniform(1, 3, count))
    angle = rng.uniform(0, math.pi, count)
    shapes = list(zip(centres, radius * stretch, radius / stretch, angle, strict=True))
    reach = 2.0  # Each ellipse is drawn only this many radii out, unless that proves too little.
    while True:
        distance = np.full((len(y), len(x)), reach**2)
        for (x0, y0), long, short, turn in shapes:
            columns = slice(*np.searchsorted(x, [x0 - reach * long, x0 + reach * long]))
            rows = slice(*np.searchsorted(y, [y0 - reach * long, y0 + reach * long]))
            dx, dy = x[columns] - x0, y[rows, None] - y0
            cos, sin = math.cos(turn), math.sin(turn)
            squared = ((dx * cos + dy * sin) / long) ** 2 + ((dy * cos - dx * sin) / short) ** 2
            np.minimum(distance[rows, columns], squared, out=distance[rows, columns])
        if (distance[raster.inside] < 0.8 * reach**2).mean() >= share:
            return -distance
        reach *= 2


def _uniform_by_name(key: str, names: NDArray[np.object_], lon: Floats, lat: Floats) -> Floats:
    """A uniform number for each station that depends on nothing but the key and that station."""
    texts = (f"{key} {n} {x:.6f} {y:.6f}" for n, x, y in zip(names, lon, lat, strict=True))
    digests = b"".join(hashlib.blake2b(text.encode(), digest_size=4).digest() for text in texts)
    return (np.frombuffer(digests, dtype="<u4") + 0.5) / 2**32
