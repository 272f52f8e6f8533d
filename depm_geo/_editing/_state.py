"""What has been done to a survey, and the call to `assess` that it amounts to."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray

from depm_geo._survey import LONLAT, positions, station_names, total_eggs
from depm_geo.errors import DepmError
from depm_geo.spatial._regions import in_regions, outline_of, without_regions

Position = tuple[float, float]


@dataclass
class Edit:
    """One step, as data: enough to do it again from a file.

    Every later state shares it, so a reason given afterwards shows in them all. Its `outcome` is
    the biomass and the spawning area just after it, once they are known.
    """

    action: str
    values: Mapping[str, Any]
    reason: str = field(default="", compare=False)
    outcome: tuple[float, float] | None = field(default=None, compare=False)


@dataclass(frozen=True, eq=False)
class Stations:
    """Every station, excluded or not. States share this until a station is moved or added."""

    survey: gpd.GeoDataFrame
    moved: Mapping[str, Position] = field(default_factory=dict)
    added: tuple[Mapping[str, Any], ...] = ()

    @cached_property
    def table(self) -> gpd.GeoDataFrame:
        """The survey with its additions, each station where it now is."""
        table = self.survey
        if self.added:
            rows = pd.DataFrame(self.added)
            points = gpd.points_from_xy(rows.pop("lon"), rows.pop("lat"))
            new = gpd.GeoDataFrame(rows, geometry=points, crs=LONLAT)
            table = pd.concat([table, new], ignore_index=True)
            table.attrs = self.survey.attrs
        if self.moved:
            table = table.copy()
            for station, position in self.moved.items():
                table.loc[table["station"] == station, "geometry"] = shapely.Point(position)
        return table

    @cached_property
    def names(self) -> NDArray[np.object_]:
        """Their names."""
        return station_names(self.table)

    @cached_property
    def index(self) -> pd.Index:
        """Their names, to look up."""
        return pd.Index(self.names, dtype=object)

    @cached_property
    def lonlat(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """Their positions."""
        return positions(self.table)


@dataclass(frozen=True, eq=False)
class State:
    """The stations, the options of `assess`, and the net effect of the edits so far."""

    stations: Stations
    options: dict[str, Any]
    excluded: tuple[str, ...] = ()
    cut_regions: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    total_regions: Mapping[str, shapely.Geometry] = field(default_factory=dict)
    edits: tuple[Edit, ...] = ()

    @cached_property
    def in_cut_region(self) -> NDArray[np.bool_]:
        """Which stations lie in an excluded region."""
        return in_regions(*self.stations.lonlat, self.cut_regions.values())

    @cached_property
    def dropped(self) -> NDArray[np.bool_]:
        """Which stations are left out, by name or by region."""
        return self.stations.index.isin(self.excluded) | self.in_cut_region

    @cached_property
    def edited(self) -> gpd.GeoDataFrame:
        """The survey that is assessed."""
        if self.dropped.size and self.dropped.all():
            raise DepmError("That would exclude every station, which leaves nothing to assess.")
        return self.stations.table[~self.dropped]

    @cached_property
    def uncounted(self) -> NDArray[np.bool_]:
        """Which of the assessed tows have no count, and so no part in the outline."""
        return np.isnan(total_eggs(self.edited, self.options.get("stages")))

    @cached_property
    def outline(self) -> shapely.Geometry:
        """The boundary, with its buffer, before any region is cut from it."""
        boundary, buffer_km = self.options.get("boundary"), self.options.get("buffer_km")
        return outline_of(self.edited[~self.uncounted], boundary, buffer_km)

    @cached_property
    def keywords(self) -> dict[str, Any]:
        """The keywords of `assess`. An excluded region's water goes, as well as its stations."""
        if not self.cut_regions:
            return dict(self.options)
        boundary = without_regions(self.outline, self.cut_regions.values())
        return {**self.options, "boundary": boundary, "buffer_km": None}


def starting_stations(survey: gpd.GeoDataFrame) -> Stations:
    """A copy in the one form that edits expect. `_code` writes out the same steps."""
    positions(survey)
    survey = survey.to_crs(LONLAT).assign(station=station_names(survey))
    if survey.geometry.name != "geometry":
        survey = survey.rename_geometry("geometry")
    return Stations(survey)
