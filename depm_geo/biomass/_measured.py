"""The surveyed part of a stock, from which the rest is extrapolated."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
import shapely

from depm_geo._arguments import check_number
from depm_geo._findings import Check, from_data, to_data
from depm_geo._survey import positions, total_eggs
from depm_geo.biomass._assessed import Assessed
from depm_geo.biomass._equation import as_amount
from depm_geo.biomass._provenance import provenance_of
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.spatial._land import as_polygon


@dataclass(frozen=True)
class OwnTows:
    """Each tow's longitude, latitude, and 1 if it held eggs; and the date of the middle tow."""

    rows: tuple[tuple[float, ...], ...]
    date: str | None

    def __post_init__(self) -> None:
        lon, lat, eggs = np.array(self.rows, dtype=float).T
        if np.any((np.abs(lon) > 360) | (np.abs(lat) > 90) | ~np.isin(eggs, (0, 1))):
            raise DepmError("Each tow must have a longitude, a latitude, and 1 or 0 for its eggs.")
        np.datetime64(self.date, "D")


@dataclass(frozen=True, kw_only=True)
class MeasuredStock:
    """A survey known by its results, as from a report, for `explore_proxy`.

    Parameters
    ----------
    name
        What the page calls it.
    biomass_t
        Its spawning biomass, or None if it gave only an area.
    spawning_area_km2, surveyed_km2
        The area with eggs, and the area surveyed.
    outline
        The water that it stands for: a shapely geometry in longitude and latitude, a GeoDataFrame
        or a GIS file. Nothing inside it is extrapolated.
    view
        West, south, east and north of the first view. By default, around the outline.
    simulated
        Whether the survey was simulated.
    species, model, findings
        Its species, its model of egg production, and the checks that it failed.
    """

    name: str
    biomass_t: Any
    spawning_area_km2: float
    surveyed_km2: float
    outline: Any
    view: tuple[float, float, float, float] | None = None
    simulated: bool = False
    species: str | None = None
    model: str | None = None
    findings: tuple[Check, ...] = ()
    _tows: OwnTows | None = field(default=None, repr=False)

    def __post_init__(self) -> None:
        surveyed = check_number("surveyed_km2", self.surveyed_km2, above=0)
        check_number("spawning_area_km2", self.spawning_area_km2, least=0, most=surveyed * 1.000001)
        object.__setattr__(self, "outline", as_polygon(self.outline))
        if self.biomass_t is not None:
            object.__setattr__(self, "biomass_t", as_amount("biomass_t", self.biomass_t, "t"))

    @property
    def share_with_eggs(self) -> float:
        """The fraction of the surveyed water that held eggs."""
        return min(self.spawning_area_km2 / self.surveyed_km2, 1.0)

    def to_dict(self) -> dict[str, Any]:
        """The survey as plain JSON values."""
        parts = () if self.biomass_t is None else ("value", "se", "low", "high")
        numbers = [getattr(self.biomass_t, part) for part in parts]
        return {
            "name": self.name,
            "biomass_t": [x if math.isfinite(x) else None for x in numbers] or None,
            "year_sd": 0.0 if self.biomass_t is None else float(self.biomass_t._year_sd),
            "spawning_area_km2": float(self.spawning_area_km2),
            "surveyed_km2": float(self.surveyed_km2),
            "outline": shapely.to_wkt(self.outline, rounding_precision=-1),
            "view": self.view and list(self.view),
            "simulated": bool(self.simulated or getattr(self.biomass_t, "simulated", False)),
            "species": self.species,
            "model": self.model,
            "findings": [to_data(each) for each in self.findings],
            "tows": self._tows and list(map(list, self._tows.rows)),
            "date": self._tows and self._tows.date,
        }

    @classmethod
    def from_dict(cls, record: Mapping[str, Any]) -> "MeasuredStock":
        """The reverse of `to_dict`."""
        numbers = [math.nan if x is None else x for x in record["biomass_t"] or ()]
        fields = dict(record)
        year_sd = check_number("year_sd", fields.pop("year_sd", 0.0), least=0, most=10)
        tows, date = fields.pop("tows", None), fields.pop("date", None)
        made = {
            "_tows": OwnTows(tuple(map(tuple, tows)), date) if tows else None,
            "biomass_t": Estimate(*numbers, _year_sd=year_sd) if numbers else None,
            "outline": shapely.from_wkt(record["outline"]),
            "view": record["view"] and tuple(record["view"]),
            "findings": tuple(map(from_data, record.get("findings", ()))),
        }
        return cls(**fields | made)


def as_measured(survey: object) -> MeasuredStock:
    """A MeasuredStock, or what an assessment measured."""
    if isinstance(survey, MeasuredStock):
        return survey
    if not isinstance(survey, Assessed):
        raise DepmError("survey must be what assess returns, or a biomass.MeasuredStock.")
    source = provenance_of(survey)
    return MeasuredStock(
        name=source.survey,
        biomass_t=None if math.isnan(survey.biomass_t.value) else survey.biomass_t,
        spawning_area_km2=survey.spawning_area_km2.value,
        surveyed_km2=survey.surveyed_area_km2,
        outline=survey.boundary,
        simulated=survey.simulated,
        species=source.species,
        model=source.model,
        findings=source.findings,
        _tows=_tows_of(survey.survey, survey.settings.stages),
    )


def _tows_of(survey: pd.DataFrame, stages: Sequence[int] | str | None) -> OwnTows:
    eggs, date = total_eggs(survey, stages), None
    rows = np.column_stack([*positions(survey), eggs > 0])[~np.isnan(eggs)]
    if "time" in survey and survey["time"].dtype.kind == "M" and survey["time"].notna().any():
        date = str(survey["time"].dt.tz_localize(None).median().date())
    return OwnTows(tuple(map(tuple, rows.tolist())), date)
