"""One period's daily egg production, its error, and the scatter among its tows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import geopandas as gpd
import numpy as np
from scipy.spatial import KDTree

from depm_geo._constants import M2_PER_KM2
from depm_geo._neighbours import Neighbours, Variance
from depm_geo._projection import Projection
from depm_geo._survey import LONLAT, positions
from depm_geo._types import Floats
from depm_geo.annual._grid import Cover


class Scatter(NamedTuple):
    """A sum of squares of ln(density), and its degrees of freedom."""

    squares: float
    freedom: float


@dataclass(frozen=True)
class Period:
    """The tows that lie in a polygon, with their `density` and `production`."""

    tows: gpd.GeoDataFrame
    cover: Cover

    @cached_property
    def counts(self) -> Floats:
        """Tows in each polygon."""
        return self._sums(np.ones(len(self.tows)))

    @cached_property
    def means(self) -> Floats:
        """Eggs/m²/day in each sampled polygon, and 0 in the others."""
        return self._sums(self.tows["production"].to_numpy()) / np.maximum(self.counts, 1)

    @cached_property
    def weights(self) -> Floats:
        """The m² that each tow stands for: its share of its polygon, and of those filled."""
        km2 = self.cover.blend.T @ self.cover.sea_km2
        return (km2 * M2_PER_KM2 / np.maximum(self.counts, 1))[self.cover.home]

    def total(self, factor: Floats | float = 1.0) -> float:
        """Eggs a day, with each tow's production times its factor."""
        return float(self.weights @ (self.tows["production"].to_numpy() * factor))

    @cached_property
    def variance(self) -> Variance:
        """Of the daily total."""
        near = Neighbours.of(*positions(self.tows))
        return near.variance(self.tows["production"].to_numpy(), self.weights)

    @property
    def eggs_on_edge(self) -> float:
        """Eggs a day in the polygons that have unsampled sea beside them."""
        km2 = self.cover.sea_km2 * self.cover.on_edge
        return float(km2 @ self.means) * M2_PER_KM2

    @property
    def unfilled_eggs(self) -> float:
        """Eggs a day that the water with no value would add, if it were interpolated."""
        return float(self.cover.unfilled_km2 @ (self.cover.blend @ self.means)) * M2_PER_KM2

    def scatter_within_polygons(self) -> Scatter:
        """Among the tows with eggs that share a polygon."""
        held = self.tows["density"].to_numpy() > 0
        logs = np.log(np.where(held, self.tows["density"], 1.0))
        counts = self._sums(held * 1.0)
        squares = self._sums(logs**2) - self._sums(logs) ** 2 / np.maximum(counts, 1)
        return Scatter(max(float(squares.sum()), 0.0), float(np.maximum(counts - 1, 0).sum()))

    def scatter_between_neighbours(self) -> Scatter:
        """Between each tow with eggs and the nearest other."""
        held = self.tows[self.tows["density"] > 0]
        if len(held) < 2:
            return Scatter(0.0, 0.0)
        lon, lat = positions(held)
        xy, logs = Projection.around(lon, lat).forward(lon, lat), np.log(held["density"].to_numpy())
        two = KDTree(xy).query(xy, k=2)[1]
        other = np.where(two[:, 0] == np.arange(len(xy)), two[:, 1], two[:, 0])
        return Scatter(float(np.sum((logs - logs[other]) ** 2) / 2), len(xy))

    def cells(self) -> gpd.GeoDataFrame:
        """A row for each polygon that has a value."""
        production = self.cover.blend @ self.means
        columns = {
            "tows": self.counts.astype(int),
            "filled": self.counts == 0,
            "sea_km2": self.cover.sea_km2,
            "production": production,
            "eggs_per_day": production * self.cover.sea_km2 * M2_PER_KM2,
            "open_edge": self.cover.on_edge,
        }
        return gpd.GeoDataFrame(columns, geometry=self.cover.polygons, crs=LONLAT)

    def _sums(self, values: Floats) -> Floats:
        return np.bincount(self.cover.home, values, len(self.cover.sea_km2)).astype(float)


def total_cv(periods: Sequence[Period], days: Floats) -> float:
    """The CV whose lognormal interval is Student's, so that every later step keeps its width."""
    if not (total := days @ [period.total() for period in periods]):
        return 0.0
    parts = (period.variance.scaled(n / total) for period, n in zip(periods, days, strict=True))
    return math.sqrt(math.expm1(min(Variance.of_sum(parts).student_sd, 10.0) ** 2))
