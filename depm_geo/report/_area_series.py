"""A series of areas as tables, as GIS layers, and in words."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._findings import Check, distinct, from_text
from depm_geo._messages import Message
from depm_geo._projection import repaired
from depm_geo._survey import LONLAT, counted, name_some
from depm_geo.spatial._area_history import MOSTLY_FILLED, VARIABLES, cells_of, findings_of

_MOST_ALIKE = 3
_NUMBER = re.compile(r"\d[\d,.]*")


class LeftOut(NamedTuple):
    """Surveys that were left out for one kind of reason. `why` is that of the first."""

    surveys: list[str]
    why: str
    alike: bool  # whether the others have the very same words


def survey_table(areas: xr.Dataset) -> pd.DataFrame:
    """A row for each survey, with what was found about it in a `note`."""
    table = _rows(areas, "survey")
    table.insert(2, "date", areas["date"].to_numpy().ravel())
    table["mostly_filled"] = table["coverage"] < MOSTLY_FILLED
    shared = findings_of(areas, surveys=False)
    table["note"] = [
        " ".join(check.finding for check in distinct((*shared, *from_text(text))))
        for text in areas["findings"].to_numpy().ravel()
    ]
    return table


def zone_table(areas: xr.Dataset) -> pd.DataFrame:
    """A row for each survey and zone."""
    table = _rows(areas, "survey", "zone")
    return table.rename(columns={f"zone_{name}": name for name in ("seen_km2", "filled_km2")})


def area_tables(areas: xr.Dataset) -> dict[str, pd.DataFrame]:
    """The tables that have any rows."""
    tables = {
        "surveys": survey_table(areas),
        "zones": zone_table(areas) if "zone_km2" in areas else pd.DataFrame(),
        "left_out": pd.DataFrame(_left_out(areas), columns=["survey", "why"]),
        "findings": pd.DataFrame(
            {"check": each.name, "years": ", ".join(map(str, each.years))}
            | {"finding": str(each.finding), "advice": str(each.advice), "grave": each.grave}
            for each in distinct(findings_of(areas))
        ),
        "methods": pd.DataFrame(area_methods(areas), columns=["step", "method"]),
    }
    return {name: table for name, table in tables.items() if len(table)}


def area_layers(areas: xr.Dataset) -> dict[str, gpd.GeoDataFrame]:
    """Each cell once for each survey, so that a GIS can filter by year; and the eggs' centres."""
    rows = _rows(areas, "survey", "cell")
    with_eggs = rows["chance"] * rows["cell_km2"]
    rows["seen_km2"] = with_eggs.where(rows["towed"], 0.0)
    rows["filled_km2"] = with_eggs.where(~rows["towed"], 0.0)
    shapes = np.tile(repaired(cells_of(areas).geometry.to_numpy()), areas.sizes["survey"])
    layers = {"cells": gpd.GeoDataFrame(rows, geometry=shapes, crs=LONLAT)}
    if "centre_lon" in areas and areas["centre_lon"].notnull().any():
        centres = survey_table(areas).dropna(subset="centre_lon").drop(columns="note")
        points = gpd.points_from_xy(centres["centre_lon"], centres["centre_lat"])
        layers["centres"] = gpd.GeoDataFrame(centres, geometry=points, crs=LONLAT)
    return layers


def _rows(areas: xr.Dataset, *dims: str) -> pd.DataFrame:
    """The variables along these dimensions, or along the last alone, with a row for each value."""
    along = (" ".join(dims), dims[-1])
    names = [name for name, about in VARIABLES.items() if about[0] in along and name in areas]
    table = areas.reset_coords()[["year", *names]].to_dataframe(dims).reset_index()
    return table[["survey", "year", *dims[1:], *names]].astype({"year": "Int64"})


def _left_out(areas: xr.Dataset) -> list[tuple[str, str]]:
    if "why_left_out" not in areas:
        return []
    names, why = (areas[name].to_numpy().ravel().tolist() for name in ("left_out", "why_left_out"))
    return list(zip(names, why, strict=True))


def left_out_by_reason(areas: xr.Dataset) -> list[LeftOut]:
    """The commonest first. Reasons that differ only in their numbers are of one kind."""
    kinds: dict[str, dict[str, str]] = {}
    for name, why in _left_out(areas):
        kinds.setdefault(_NUMBER.sub("", why), {})[name] = why
    return [
        LeftOut(list(kind), next(iter(kind.values())), len(set(kind.values())) == 1)
        for kind in sorted(kinds.values(), key=len, reverse=True)
    ]


def summed_up(findings: Iterable[Check]) -> list[Check]:
    """Where many surveys have the same kind of finding, the last stands for them all."""
    kinds: dict[tuple[object, ...], list[Check]] = {}
    for each in findings:
        cure = _NUMBER.sub("", each.advice)
        kinds.setdefault((each.name, each.grave, bool(each.years), cure), []).append(each)
    summed = []
    for kind in kinds.values():
        last, years = kind[-1], sorted({year for each in kind for year in each.years})
        when = f", in {name_some(years)}" if years else ""
        example = f"in {last.years[-1]}" if years else "in one"
        lead = f"There are {len(kind):,} findings of this kind{when}. For example, {example}:"
        if len(kind) > _MOST_ALIKE:
            kind = [replace(last, finding=Message(lead, last.finding), years=())]
        summed += kind
    return summed


def area_methods(areas: xr.Dataset) -> list[tuple[str, str]]:
    """How the series was made, in words."""
    cells = cells_of(areas)
    sites = (
        "The surveys follow a fixed grid, so each cell is the water nearest to one of the sites "
        "that they share."
        if areas.attrs.get("grid") == "fixed"
        else "The stations move between surveys, so even cells are laid over the water that they "
        "share. Each part of a cell takes the result of the survey's nearest tow."
    )
    water = f"{counted(len(cells), 'cell')} hold {cells['area_km2'].sum():,.0f} km² of water."
    methods = [
        ("Common water", f"{sites} {water} Eggs outside them are not counted."),
        ("Seen", "Each cell that a survey towed counts by the share of its tows that held eggs."),
        (
            "Filled in",
            "Each cell that a survey missed counts by its chance of eggs. That comes from how "
            "often the other surveys found eggs there, and from this survey's own tows, above all "
            "those nearby (a Gaussian process on the log-odds). It assumes that the eggs lay much "
            "as in other years, and that water was not missed because of what it held.",
        ),
        (
            "Interval of the area",
            "It joins the error of not knowing where, between stations, the eggs end with the "
            "error of the filling, taken as independent. It leaves out eggs that a tow missed.",
        ),
    ]
    if "total_eggs" in areas:
        eggs = (
            "Each cell's density times its area. A cell with no density takes its chance of eggs "
            "times its usual density, scaled to this survey's level. The total, its centre and "
            "the area that holds 95% of it include those cells, and have no interval."
        )
        methods.append(("Eggs", eggs))
    return methods
