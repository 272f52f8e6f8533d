"""Adaptive sampling: follow eggs past the edge of the survey (Grammer et al. 2024, 4.2.1)."""

from collections.abc import Sequence
from typing import Literal

import geopandas as gpd
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._arguments import check_choice
from depm_geo._findings import arising
from depm_geo._messages import named
from depm_geo._survey import (
    LONLAT,
    eggs_per_m3,
    is_simulated,
    name_some,
    positions,
    stage_columns,
    station_names,
    total_eggs,
)
from depm_geo._types import Floats
from depm_geo.design._frontier import Frontier, is_adaptive, with_points
from depm_geo.design._open_edges import open_edges
from depm_geo.design._rule import AdaptiveRule, as_rule
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.spatial import spawning_area, tessellate
from depm_geo.spatial._land import Land

SAMPLERS = ("net", "underway")


def next_stations(
    survey: gpd.GeoDataFrame,
    rule: AdaptiveRule | None = None,
    *,
    land: Land = "auto",
    stages: Sequence[int] | None = None,
) -> gpd.GeoDataFrame:
    """The stations to add next, wherever eggs reach an open edge and the rule allows.

    They carry the core grid on by one spacing. Pass their results to `add_results` and ask again,
    until none is left.

    Parameters
    ----------
    survey
        The core stations, and any added so far (``role`` is ``"adaptive"``). Keep the rows of
        stations that are yet to be towed, with blank counts: they are not an edge.
    rule
        When to stop. By default, at the first empty sample.
    land, stages
        As for `open_edges`.

    Returns
    -------
    geopandas.GeoDataFrame
        The stations, nearest to the last counted row first, each with the station that it lies
        ``beyond``. The name ``T03-14 SW2`` means two spacings south-west of core station T03-14.

    Examples
    --------
    >>> lon, lat = np.meshgrid([0.0, 0.1, 0.2, 0.3], [0.0, 0.2, 0.4])
    >>> points = gpd.points_from_xy(lon.ravel(), lat.ravel())
    >>> eggs = [0, 0, 0, 0, 0, 0, 5, 2, 0, 0, 0, 0]
    >>> survey = gpd.GeoDataFrame({"eggs": eggs}, geometry=points, crs=4326)
    >>> proposed = next_stations(survey)
    >>> proposed.station.tolist(), proposed.geometry.x.round(3).tolist()
    (['8 E1'], [0.4])
    >>> len(next_stations(add_results(survey, proposed, False, sampler="underway")))
    0
    """
    with arising("Adaptive stations", next_stations):
        frontier = Frontier(survey, *positions(survey), land, stages)
        return with_points(frontier.propose(as_rule(rule), None))


def add_results(
    survey: gpd.GeoDataFrame,
    stations: gpd.GeoDataFrame,
    eggs: ArrayLike | None = None,
    *,
    sampler: Literal["net", "underway"] = "net",
) -> gpd.GeoDataFrame:
    """A copy of the survey with adaptive stations added, and every row's ``role`` marked.

    Parameters
    ----------
    survey
        The survey so far.
    stations
        Rows from `next_stations`. Columns that you add, such as ``bottom_depth_m``, are kept.
    eggs
        The eggs at each, unless `stations` has its own count columns.
    sampler
        ``"net"``, or ``"underway"`` for the underway egg sampler. Its counts need a column
        ``volume_m3`` in `stations`. True or False, or a count with no volume, shows presence
        alone, and is stored as 1 or 0.
    """
    check_choice("sampler", sampler, SAMPLERS)
    for table in (survey, stations):
        positions(table)
    is_adaptive(survey)
    old = survey.to_crs(LONLAT).assign(station=station_names(survey))
    new = stations.to_crs(LONLAT).drop(columns=["beyond", "edge"], errors="ignore")
    if "station" not in new.columns:
        raise DepmError("The added stations need names, in a column 'station'.")
    if len(again := np.intersect1d(station_names(new), old["station"].to_numpy(dtype=object))):
        raise DepmError(
            f"The survey already has station {name_some(again)}. To correct a result, change its "
            "row; to add a repeat tow, give it another name."
        )
    new = _with_counts(new, eggs, sampler)
    if "eggs" in new.columns and "eggs" not in old.columns:
        old = old.assign(eggs=np.nan)
    for column, default in (("role", "core"), ("sampler", "net")):
        old[column] = old[column].astype(object).fillna(default) if column in old else default
    if old.geometry.name != new.geometry.name:
        new = new.rename_geometry(old.geometry.name)
    new = new.assign(station=station_names(new), role="adaptive", sampler=sampler)
    joined = pd.concat([old, new] if len(new) else [old], ignore_index=True)
    if "simulated" in joined.columns:
        joined["simulated"] = joined["simulated"].isin([True])
    joined.attrs = dict(survey.attrs)
    return joined


def adaptive_area(
    survey: gpd.GeoDataFrame, *, land: Land = "auto", stages: Sequence[int] | None = None
) -> pd.DataFrame:
    """The spawning area without and with the adaptive stations, each within its own footprint.

    Returns
    -------
    pandas.DataFrame
        The rows ``core`` and ``core and adaptive``, with ``stations``, ``surveyed_km2``,
        ``spawning_area_km2``, its ``cv``, and the count of ``open_edges``.
    """
    positions(survey)
    survey = survey.assign(station=station_names(survey))
    rows = {}
    for label, tows in (("core", survey[~is_adaptive(survey)]), ("core and adaptive", survey)):
        with arising("Spawning area", adaptive_area):
            cells = tessellate(tows, land=land, stages=stages)
        area = spawning_area(cells)
        with collect_warnings():  # `tessellate` has given them already
            edges = len(open_edges(tows, land=land, stages=stages))
        rows[label] = len(cells), cells["area_km2"].sum(), area.value, area.cv, edges
    columns = ["stations", "surveyed_km2", "spawning_area_km2", "cv", "open_edges"]
    table = pd.DataFrame.from_dict(rows, orient="index", columns=columns)
    return table.assign(simulated=True) if is_simulated(survey) else table


def _with_counts(new: gpd.GeoDataFrame, eggs: ArrayLike | None, sampler: str) -> gpd.GeoDataFrame:
    staged = list(stage_columns(new).values())
    given = new.get("eggs") if eggs is None else eggs
    if eggs is not None:
        new = new.drop(columns=staged).assign(eggs=_counts(eggs, len(new)))
    total = total_eggs(new)
    if sampler == "net":
        return new
    if np.asarray(given).dtype == bool:
        new = new.drop(columns=["volume_m3", "count_unit"], errors="ignore")
    presence = np.where(np.isnan(total), np.nan, total > 0)
    counts = np.where(np.isnan(eggs_per_m3(new, total)), presence, total)
    return new.drop(columns=staged, errors="ignore").assign(eggs=counts)


def _counts(eggs: ArrayLike | None, stations: int) -> Floats:
    try:
        return np.broadcast_to(np.asarray(eggs, dtype=float), stations).copy()
    except (TypeError, ValueError):
        raise DepmError(
            named("eggs"), f"must be one number, or a number for each of the {stations:,} stations."
        ) from None
