"""The next stations of an adaptive survey: the core grid, carried on past eggs at its edge."""

from collections.abc import Sequence

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

from depm_geo._constants import KM_PER_NM
from depm_geo._messages import give, in_python
from depm_geo._projection import refuse_vast
from depm_geo._survey import (
    LONLAT,
    is_simulated,
    is_underway,
    name_some,
    numbers,
    station_names,
    total_eggs,
)
from depm_geo._types import Flags, Floats, Indices
from depm_geo.design._open_edges import along_transect, compass, land_around
from depm_geo.design._region import unused_name
from depm_geo.design._rule import AdaptiveRule
from depm_geo.errors import DepmError, MissingDataWarning, warn
from depm_geo.spatial._boundary import footprint_of, grid_of, project_sites
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._edges import coast_closes, in_steps
from depm_geo.spatial._land import Land
from depm_geo.spatial._shelf import on_shelf

_PAST_AN_ISLET = (1.0, 1.15, 0.85, 1.3, 0.7, 1.45)  # in spacings, the first of them at sea
_NEAREST = 12


def is_adaptive(survey: pd.DataFrame) -> Flags:
    """Which rows were added to the core survey."""
    if "role" not in survey.columns:
        return np.zeros(len(survey), dtype=bool)
    known = survey["role"].isin(["core", "adaptive"]) | survey["role"].isna()
    if not known.all():
        raise DepmError(
            f"role is neither 'core' nor 'adaptive' at station "
            f"{name_some(station_names(survey)[~known])}. Correct it, or leave it blank for core."
        )
    return survey["role"].isin(["adaptive"]).to_numpy()


def with_points(table: pd.DataFrame) -> gpd.GeoDataFrame:
    """With points in place of ``lon`` and ``lat``. They are slow, so an entry at sea makes none."""
    points = gpd.points_from_xy(table["lon"], table["lat"], crs=LONLAT)
    return gpd.GeoDataFrame(table.drop(columns=["lon", "lat"]), geometry=points)


class Frontier:
    """A survey's rows on the grid of its core stations. A blank count is a tow still to come."""

    def __init__(
        self,
        survey: pd.DataFrame,
        lon: Floats,
        lat: Floats,
        land: Land,
        stages: Sequence[int] | None = None,
    ) -> None:
        self._lon, self._lat = lon, lat
        self._survey, self._names = survey, station_names(survey)
        self._eggs, self._added = total_eggs(survey, stages), is_adaptive(survey)
        self._core = core = np.flatnonzero(~self._added)
        self._projection, sites, _ = project_sites(lon[core], lat[core])
        self._grid, self._outline = grid_of(sites), footprint_of(sites)
        self._xy = self._projection.forward(lon, lat)
        refuse_vast(self._xy, "A station lies")
        self._land = land_around(self._projection, self._xy, self._grid, land)
        self._tree, self._core_tree = KDTree(self._xy), KDTree(self._xy[core])
        self._steps = self._grid.steps()[KDTree(self._grid.xy).query(self._xy)[1]]
        labels = survey.filter(["transect"]).iloc[core]
        lengthwise = along_transect(labels, self._xy[core], self._steps[core])
        self._lengthwise = lengthwise[self._core_tree.query(self._xy)[1]]

    def propose(self, rule: AdaptiveRule, ship: tuple[float, float] | None) -> pd.DataFrame:
        """The table that `next_stations` returns, with ``lon`` and ``lat`` for its points."""
        with PREPARED_LOCK:
            shapely.prepare([self._outline, self._land])
            row, side = self._outward_steps(rule)
            spots = self._spots(row, side)
            kept = np.flatnonzero(self._within_limits(rule, row, spots))
        # A spot that both lengthens one transect and flanks another is the first of these.
        kept = kept[np.argsort(~self._lengthwise[row[kept], side[kept]], kind="stable")]
        kept = kept[self._distinct(row[kept], spots[kept])]
        kept = kept[np.argsort(np.hypot(*(spots[kept] - self._ship(ship)).T), kind="stable")]
        if rule.max_hours is not None:
            kept = kept[self._hours_by(spots[kept], rule) <= rule.max_hours + 1e-9]
        return self._table(row[kept], side[kept], spots[kept])

    def _outward_steps(self, rule: AdaptiveRule) -> tuple[Indices, Indices]:
        """The rows and sides from which a step finds no sample, too few empties after eggs."""
        row, side = np.nonzero((self._eggs > 0)[:, None] & (self._lengthwise | rule.sides))
        found = []
        for _ in range(rule.empty_samples):
            step = self._steps[row, side]
            spots = self._xy[row] + step
            there = self._sample_at(spots, row)
            outside = (there < 0) & ~shapely.intersects_xy(self._outline, *spots.T)
            found.append(4 * row[outside] + side[outside])
            empty = (there >= 0) & (self._eggs[there] == 0)
            row = there[empty]
            side = in_steps(step[empty, None], self._steps[row]).argmax(axis=1)
        return np.divmod(np.unique(np.concatenate(found)), 4)

    def _sample_at(self, spots: Floats, row: Indices) -> Indices:
        """The row that stands for each spot, or -1. Of repeat tows, one with eggs comes first."""
        near = self._tree.query(spots, k=min(_NEAREST, len(self._xy)))[1]
        reach = self._spacings(self._xy[near] - spots[:, None], row)
        reach[near == row[:, None]] = np.inf
        rank = np.where(reach < 0.5, reach - (self._eggs[near] > 0), np.inf)
        best = near[np.arange(len(spots)), rank.argmin(axis=1)]
        return np.where(np.isfinite(rank).any(axis=1), best, -1)

    def _spacings(self, offsets: Floats, row: Indices) -> Floats:
        """The larger of each offset's two parts, on the grid at a row."""
        parts = [in_steps(offsets, self._steps[row, None, side]) for side in (0, 1)]
        return np.abs(parts).max(axis=0)

    def _spots(self, row: Indices, side: Indices) -> Floats:
        """Where each step leads; NaN where the coast closes it."""
        start, step = self._xy[row], self._steps[row, side]
        spots = np.full_like(start, np.nan)
        if self._land.is_empty or not len(row):
            return start + step
        for share in _PAST_AN_ISLET[::-1]:
            wet = ~shapely.intersects_xy(self._land, *(start + share * step).T)
            spots[wet] = (start + share * step)[wet]
        # The coast is judged with the core's whole edge, just as `open_edges` judges it.
        around = self._xy[self._core, None] + self._steps[self._core]
        edge, edge_side = np.nonzero(~shapely.intersects_xy(self._outline, *around.T).T)
        rows, sides = np.r_[row, self._core[edge]], np.r_[side, edge_side]
        steps = self._steps[rows, sides], self._steps[rows, (sides + 1) % 4]
        spots[coast_closes(self._xy[rows], *steps, self._land)[: len(row)]] = np.nan
        return spots

    def _within_limits(self, rule: AdaptiveRule, row: Indices, spots: Floats) -> Flags:
        allowed = ~np.isnan(spots[:, 0])
        spots = np.nan_to_num(spots)
        if rule.max_distance_km is not None:
            # With some slack, so that three steps of 10 km are within 30 km.
            allowed &= self._core_tree.query(spots)[0] <= 1.005 * rule.max_distance_km
        if rule.within is not None:
            allowed &= self._inside(rule, *self._projection.inverse(spots))
        if rule.max_depth_m is not None:
            depth = np.full(len(row), np.nan)
            if "bottom_depth_m" in self._survey.columns:
                depth = np.abs(numbers(self._survey, "bottom_depth_m")[row])
            if len(unknown := np.unique(self._names[row[allowed & np.isnan(depth)]])):
                warn(
                    MissingDataWarning(
                        f"The depth limit cannot be applied past {name_some(unknown)}, where the "
                        "bottom depth is not known.",
                        in_python("Fill in bottom_depth_m there.", "Enter the bottom depth there."),
                        give("For an outline to keep within", within=..., to="AdaptiveRule"),
                        stations=unknown,
                    )
                )
            allowed &= ~(depth >= rule.max_depth_m)
        return allowed

    def _inside(self, rule: AdaptiveRule, lon: Floats, lat: Floats) -> Flags:
        if not rule.keeps_to_shelf:
            turns = np.array([[-360], [0], [360]])  # a polygon may run on past the date line
            return shapely.intersects_xy(rule.within, lon + turns, lat).any(axis=0)
        if not on_shelf(self._lon, self._lat).any():
            raise DepmError(
                "No station is on the built-in 200 m shelf, so the rule cannot keep to it.",
                give(
                    "For a polygon of your own",
                    within=...,
                    to="AdaptiveRule",
                    otherwise="Give the rule another limit.",
                ),
                give("To go by the depths that you sound", max_depth_m=..., to="AdaptiveRule"),
            )
        return on_shelf(lon, lat)

    def _distinct(self, row: Indices, spots: Floats) -> Flags:
        same = self._spacings(spots[None] - spots[:, None], row) < 0.5
        kept = np.zeros(len(row), dtype=bool)
        for index in range(len(row)):
            kept[index] = not (same[index] & kept).any()
        return kept

    def _ship(self, ship: tuple[float, float] | None) -> Floats:
        if ship is not None:
            return self._projection.forward(*ship)[0]
        return self._xy[np.flatnonzero(~np.isnan(self._eggs)).max(initial=0)]

    def _hours_by(self, spots: Floats, rule: AdaptiveRule) -> Floats:
        """The ship time that the added stations will have taken, by the end of each new one."""
        sampled = self._added & ~np.isnan(self._eggs)
        xy = np.vstack([self._xy[sampled], spots])
        km = self._core_tree.query(xy)[0]
        for index in range(1, len(xy)):
            km[index] = min(km[index], np.hypot(*(xy[:index] - xy[index]).T).min())
        stops = np.r_[~is_underway(self._survey)[sampled], np.ones(len(spots))]
        hours = 2 * km / (rule.speed_knots * KM_PER_NM) + stops * rule.station_minutes / 60
        return hours.cumsum()[sampled.sum() :]

    def _table(self, row: Indices, side: Indices, spots: Floats) -> pd.DataFrame:
        lengthwise = self._lengthwise[row, side]
        columns: dict[str, object] = {"station": np.array(self._new_names(spots), dtype=str)}
        if "transect" in self._survey.columns:
            labels = self._survey["transect"].iloc[row].reset_index(drop=True)
            columns["transect"] = labels.convert_dtypes().where(lengthwise).astype(object)
        columns |= {
            "role": np.full(len(row), "adaptive"),
            "beyond": self._names[row].astype(str),
            "edge": np.where(lengthwise, "end", "side"),
        }
        if is_simulated(self._survey):
            columns["simulated"] = np.ones(len(row), dtype=bool)
        columns["lon"], columns["lat"] = self._projection.inverse(spots)
        return pd.DataFrame(columns)

    def _new_names(self, spots: Floats) -> list[str]:
        """Names such as 'T03-14 SW2', which keep to a place whatever order results come in."""
        home = self._core[self._core_tree.query(spots)[1]]
        start, names = self._xy[home], self._names[home].tolist()
        for side in (0, 1):
            count = np.round(in_steps(spots - start, self._steps[home, side]))
            way = start + np.where(count < 0, -1, 1)[:, None] * self._steps[home, side]
            for index, point in enumerate(compass(self._projection, start, way)):
                names[index] += f" {point}{abs(count[index]):.0f}" if count[index] else ""
        taken = set(self._names)
        for index, name in enumerate(names):
            names[index] = unused_name(name, taken)
            taken.add(names[index])
        return names
