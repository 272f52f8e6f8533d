"""The settings of a design, and the stations, schedule and expected error that they give."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from depm_geo._arguments import check_choice, check_number
from depm_geo._messages import named
from depm_geo._projection import polygons_only
from depm_geo._survey import name_some, positions
from depm_geo.design._bathymetry import shallow_water
from depm_geo.design._region import as_land, as_position, as_region, shelf_water
from depm_geo.design._schedule import SPEED_KNOTS, STATION_MINUTES, Schedule, Start, schedule
from depm_geo.design._transects import Sea, Stratum, as_strata, one_unit_only, spacing_km
from depm_geo.errors import DepmError, DepmWarning, collect_warnings
from depm_geo.estimate import Estimate
from depm_geo.spatial import Variogram
from depm_geo.spatial._area_error import estimation_variance, planar_area_error
from depm_geo.spatial._land import Land
from depm_geo.spatial._shelf import SHELF_DEPTH_M
from depm_geo.spatial._tessellation import PlanarCells, planar_cells
from depm_geo.spatial._variogram import as_variogram

UNITS = ("km", "nm")
_FEWEST_FOR_ROUGH = 100  # a smaller design is mostly edge, and its exact error is quick
_SEA = ("region", "to_shelf_edge", "beyond_km", "largest_only", "bathymetry", "land")
_GRID = (*_SEA, "bearing_deg", "transect_spacing", "station_spacing", "strata", "seed")
SHIP = ("speed_knots", "station_minutes", "pause_hours", "start", "port")


@dataclass(frozen=True)
class DesignOptions:
    """The keywords of `design_survey`. Each spacing is a number and its unit."""

    region: shapely.Geometry
    to_shelf_edge: bool = False
    beyond_km: float = 0.0
    largest_only: bool = False
    bathymetry: shapely.Geometry | None = None
    land: Land = "auto"
    bearing_deg: float = 0.0
    transect_spacing: tuple[float, str] = (15.0, "nm")
    station_spacing: tuple[float, str] = (5.0, "nm")
    strata: tuple[Stratum, ...] = ()
    shifts_km: Mapping[str, float] = field(default_factory=dict)
    seed: int = 0
    speed_knots: float = SPEED_KNOTS
    station_minutes: float = STATION_MINUTES
    pause_hours: float = 0.0
    start: Start = None
    port: tuple[float, float] | None = None
    variogram: Variogram = field(default_factory=Variogram)

    def changed(self, changes: Mapping[str, Any]) -> "DesignOptions":
        """With some keywords changed. A new grid has new transects, so it drops the shifts."""
        values: dict[str, Any] = {}
        for name, value in changes.items():
            stem, _, unit = check_choice("A setting", name, KEYWORDS).rpartition("_")
            if not stem.endswith("_spacing"):
                values[name] = _READERS.get(name, lambda same: same)(value)
            elif stem in values:
                raise one_unit_only(stem)
            else:
                values[stem] = check_number(name, value), unit
        new = replace(self, **values)
        return (
            new if "shifts_km" in values or new.agrees(self, _GRID) else replace(new, shifts_km={})
        )

    def agrees(self, other: "DesignOptions", names: tuple[str, ...]) -> bool:
        """Whether some settings are the same in both."""
        return all(getattr(self, name) == getattr(other, name) for name in names)

    def km(self, spacing: str) -> float:
        """A spacing in km."""
        value, unit = getattr(self, spacing)
        return spacing_km(spacing, *((value, None) if unit == "km" else (None, value)))


def _shifts(value: object) -> dict[str, float]:
    if not isinstance(value, Mapping | None):
        raise DepmError(
            named("shifts_km"), f"must be like {{'T03': 4.0}}, not {name_some([value])}."
        )
    return dict(value or {})


KEYWORDS = [
    name
    for f in fields(DesignOptions)
    for name in ([f"{f.name}_{unit}" for unit in UNITS] if "spacing" in f.name else [f.name])
]
_READERS: dict[str, Callable[[Any], object]] = {
    "region": as_region,
    "bathymetry": lambda own: None if own is None else shallow_water(own, SHELF_DEPTH_M),
    "land": as_land,
    "strata": lambda strata: tuple(as_strata(strata)),
    "shifts_km": _shifts,
    "port": lambda port: None if port is None else as_position("port", port),
    "variogram": as_variogram,
}


class Plan:
    """Settings worked through. What they share with the plan `before` is not worked out again."""

    def __init__(self, settings: DesignOptions, before: "Plan | None") -> None:
        self.settings = s = settings
        if before and s.agrees(before.settings, _SEA):
            self.sea: Sea = before.sea
        else:
            water = s.region
            if s.to_shelf_edge:
                water = shelf_water(
                    water,
                    beyond_km=s.beyond_km,
                    bathymetry=s.bathymetry,
                    largest_only=s.largest_only,
                )
            self.sea = Sea(water, s.land)
        self._planar: PlanarCells | None = None
        with collect_warnings() as found:
            if before and s.agrees(before.settings, (*_GRID, "shifts_km")):
                self.design: gpd.GeoDataFrame = before.design
                self._planar = before._planar
            else:
                self.design = self.sea.transects(
                    bearing_deg=s.bearing_deg,
                    across_km=s.km("transect_spacing"),
                    along_km=s.km("station_spacing"),
                    strata=s.strata,
                    shifts_km=s.shifts_km,
                    seed=s.seed,
                )
            ship = {name: getattr(s, name) for name in SHIP}
            self.schedule: Schedule = schedule(self.design, land=s.land, **ship)
        self.warnings: list[DepmWarning] = found
        self.lon, self.lat = positions(self.design)

    @property
    def planar(self) -> PlanarCells:
        """The cells. With the error of A they are the slow part, so both wait until asked for."""
        if self._planar is None:
            self._planar = planar_cells(self.lon, self.lat, land=self.settings.land)
        return self._planar

    @cached_property
    def expected_area(self) -> Estimate:
        """What `expected_area_error` gives."""
        return planar_area_error(self.planar, self.settings.variogram)

    @property
    def water(self) -> shapely.Geometry:
        """The water that the design is meant to cover, in lon/lat."""
        sea = self.sea
        return sea.projection.unproject(polygons_only(sea.outline - sea.land - sea.lagoons))

    @property
    def rough_cv(self) -> float | None:
        """The CV of `expected_area` at once, taking all cells as alike. None if they are not."""
        s = self.settings
        if s.strata or s.shifts_km or len(self.design) < _FEWEST_FOR_ROUGH:
            return None
        cv = _cv_of_one_cell(s.km("transect_spacing"), s.km("station_spacing"), s.variogram)
        return cv / len(self.design) ** 0.5


@lru_cache(maxsize=64)
def _cv_of_one_cell(across_km: float, along_km: float, variogram: Variogram) -> float:
    xy = np.indices((6, 20)).reshape(2, -1).T * [across_km, along_km]
    half, km2 = np.array([across_km, along_km]) / 2, across_km * along_km
    cells = shapely.box(*(xy - half).T, *(xy + half).T)
    variance = estimation_variance(xy, np.full(len(xy), km2), cells, variogram)
    return (variance / len(xy)) ** 0.5 / (variogram.share * km2)
