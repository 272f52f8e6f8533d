"""Catch, effort and catch rate from a logbook, which has a row for each net-set."""

import numpy as np
import pandas as pd
import shapely
from pandas.api.extensions import ExtensionArray

from depm_geo._columns import numeric, refuse, require
from depm_geo._survey import counted
from depm_geo._types import Floats
from depm_geo.errors import BoundaryWarning, MissingDataWarning, warn
from depm_geo.spatial._area import OUTSIDE, Zones, named_zones
from depm_geo.stock._tables import By, dates, group_columns, labels, marked

LOGBOOK = "The logbook"


def catch_summary(
    logbook: pd.DataFrame, *, by: By = "year", zones: Zones | None = None
) -> pd.DataFrame:
    """Catch, effort and catch rate. Nothing is withheld: see ``licences`` before you publish.

    Parameters
    ----------
    logbook
        A row per net-set, with ``date``, ``licence`` and ``catch_t``. ``boat`` tells boats apart
        where a licence has several, or a boat has several licences.
    by
        Any of ``"year"``, ``"month"``, ``"zone"`` and your own columns.
    zones
        Polygons, as `area_by_zone` takes them. They place each set by its ``lon`` and ``lat``.
        Without them, ``"zone"`` is the logbook's own column.

    Returns
    -------
    pandas.DataFrame
        By group: ``catch_t``, ``net_sets``, ``boat_nights``, ``licences``, and the mean catch
        ``per_set_t`` and ``per_night_t`` with standard errors. A night runs from noon to noon.

    Examples
    --------
    >>> logbook = pd.DataFrame({"date": "2022-03-01", "licence": "A", "catch_t": [30, 50]})
    >>> catch_summary(logbook).loc[2022, ["catch_t", "per_set_t", "per_night_t"]].tolist()
    [80.0, 40.0, 80.0]
    """
    require(logbook, ["date", "licence", "catch_t"], LOGBOOK)
    when = dates(logbook["date"])
    refuse(logbook["date"], when.isna(), "is blank", "Fill it in, so that no catch is lost.")
    groups = group_columns(with_zones(logbook, zones), by, LOGBOOK).reset_index(drop=True)
    licence = licences(logbook)
    boat = labels(logbook["boat"]).array if "boat" in logbook.columns else licence
    night = (when - pd.Timedelta(hours=12)).dt.normalize()
    sets = pd.DataFrame({"catch": catches(logbook), "licence": licence, "night": night.array})
    sets["boat"] = pd.Series(boat).fillna("licence " + sets["licence"])

    keys = [groups[name] for name in groups]
    grouped = sets.groupby(keys, dropna=False, observed=True)
    nights = sets.groupby([*keys, "boat", "night"], dropna=False, observed=True)["catch"].sum()
    nightly = nights.groupby(level=list(range(len(keys))), dropna=False, observed=True)
    table = {
        "catch_t": grouped["catch"].sum(),
        "net_sets": grouped.size(),
        "boat_nights": nightly.size(),
        "licences": grouped["licence"].nunique(),
        "per_set_t": grouped["catch"].mean(),
        "per_set_se_t": grouped["catch"].sem(),
        "per_night_t": nightly.mean(),
        "per_night_se_t": nightly.sem(),
    }
    return marked(pd.DataFrame(table), logbook)


def catches(logbook: pd.DataFrame) -> Floats:
    """The tonnes in each set."""
    column = logbook["catch_t"]
    refuse(column, column.isna(), "is blank", "Fill it in, with 0 for a set that caught nothing.")
    return numeric(column, least=0)


def licences(logbook: pd.DataFrame) -> ExtensionArray:
    """Each set's licence. Spellings that differ only in case or padding are one licence."""
    names = labels(logbook["licence"])
    refuse(logbook["licence"], names.isna(), "is blank", "Fill it in.")
    return names.array


def set_positions(table: pd.DataFrame) -> tuple[Floats, Floats]:
    """Longitude from −180 to 180, and latitude. NaN where either is blank."""
    require(table, ["lon", "lat"], "To be placed on a map, the table")
    lon = numeric(table["lon"], least=-180, most=360)
    lat = numeric(table["lat"])
    refuse(table["lat"], np.abs(lat) > 90, "is past 90", "Are latitude and longitude swapped?")
    blank = np.isnan(lon + lat)
    lon = np.where(lon >= 180, lon - 360, lon)
    return np.where(blank, np.nan, lon), np.where(blank, np.nan, lat)


def with_zones(table: pd.DataFrame, zones: Zones | None) -> pd.DataFrame:
    """The table with a column `zone`. A row with no position keeps a zone that it names."""
    if zones is None:
        return table
    named = named_zones(zones)
    lon, lat = set_positions(table)
    zone = np.full(len(table), OUTSIDE, dtype=object)
    inside = np.zeros(len(table), dtype=int)
    # In reverse, so that the first zone gets a set on a shared edge.
    for name, shape in reversed(named.items()):
        for shift in (0, 360):
            zone[shapely.intersects_xy(shape, lon + shift, lat)] = name
        inside += shapely.contains_xy(shape, lon, lat) | shapely.contains_xy(shape, lon + 360, lat)
    if twice := int(np.sum(inside > 1)):
        finding = f"The zones overlap at {counted(twice, 'row')}."
        warn(BoundaryWarning(finding, "Each counts once, in the first zone that holds it."))
    unplaced = np.isnan(lon)
    if "zone" in table.columns:
        own = unplaced & table["zone"].notna().to_numpy()
        zone[own], unplaced = table["zone"].to_numpy()[own], unplaced & ~own
    if lost := int(unplaced.sum()):
        finding = f"No position is given in {counted(lost, 'row')}, counted under {OUTSIDE}."
        warn(MissingDataWarning(finding, "Add the positions, or name the zone in a column 'zone'."))
    return table.assign(zone=zone)
