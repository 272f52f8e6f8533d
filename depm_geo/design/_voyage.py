"""A survey part way through: its cells, its open edges, and where to go next."""

import math
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import NDArray
from scipy.spatial import KDTree

from depm_geo._projection import Projection, polygons_only
from depm_geo._stored import Record
from depm_geo._types import Flags, Floats, Shapes
from depm_geo.design._frontier import Frontier
from depm_geo.design._region import geodesic
from depm_geo.design._rule import AdaptiveRule
from depm_geo.design._tow import numbers_in
from depm_geo.errors import DepmError
from depm_geo.spatial._boundary import layout_of
from depm_geo.spatial._edges import open_edge_mask
from depm_geo.spatial._land import Land
from depm_geo.spatial._tessellation import PlanarCells, planar_cells
from depm_geo.spatial._voronoi import voronoi_cells

_DETOUR = 1.5  # a transect is left only for a station within this many times the next leg
_STATUS = {"result": "done", "skip": "skipped", None: "planned"}


class SurveyProgress:
    """The arrays have a row for each planned station, in order, then for each added one.

    `results` holds the latest entry of each station, in the order that the ship reached them.
    """

    def __init__(
        self,
        planned: dict[str, Record],
        results: dict[str, Record],
        *,
        rule: AdaptiveRule,
        land: Land,
        simulated: bool,
        before: "SurveyProgress | None",
    ) -> None:
        self._rule, self.land, self._simulated = rule, land, simulated
        self._rows = rows = list((planned | results).values())
        self.names = np.array([row["station"] for row in rows], dtype=object)
        self._transects = np.array([row.get("transect") for row in rows], dtype=object)
        self.lon, self.lat, self.eggs = (numbers_in(rows, key) for key in ("lon", "lat", "eggs"))
        self.status = np.array([_STATUS[row.get("action")] for row in rows])
        self.added = np.arange(len(rows)) >= len(planned)
        self.done, self._kept = self.status == "done", self.status != "skipped"
        self.core_planned, self.core_done = len(planned), (self.done & ~self.added).sum()
        self.adaptive_done = (self.done & self.added).sum()
        towed = [entry for entry in results.values() if entry["action"] == "result"]
        last = towed[-1] if towed else rows[0]
        self.ship: tuple[float, float] = last["lon"], last["lat"]
        self._off_the_plan = last["station"] not in planned
        order = {name: index for index, name in enumerate(planned)}
        reached = [order[name] for name in results if name in order]
        self._last_core = reached[-1] if reached else -1
        # Most entries move no station, so the cells can be handed on.
        self._key = self.lon[self._kept].tobytes() + self.lat[self._kept].tobytes()
        same = before is not None and before._key == self._key
        self._earlier: PlanarCells | None = before._planar if before else None
        self._planar: PlanarCells | None = self._earlier if same else None
        self._sailed_cells: PlanarCells | None = before._sailed_cells if before else None

    @property
    def planar(self) -> PlanarCells:
        """The cells of every station but those skipped."""
        if self._planar is None:
            lon, lat = self.lon[self._kept], self.lat[self._kept]
            self._planar = planar_cells(lon, lat, land=self.land, earlier=self._earlier)
        return self._planar

    @cached_property
    def table(self) -> pd.DataFrame:
        columns: dict[str, object] = {
            "station": self.names,
            "transect": self._transects.tolist(),
            "role": np.where(self.added, "adaptive", "core"),
            "eggs": self.eggs,
            "sampler": [row.get("sampler") for row in self._rows],
            "bottom_depth_m": numbers_in(self._rows, "bottom_depth_m"),
        }
        if not any(self._transects):
            del columns["transect"]
        if self._simulated:
            columns["simulated"] = True
        return pd.DataFrame(columns | {"lon": self.lon, "lat": self.lat})

    @cached_property
    def frontier(self) -> Frontier:
        return Frontier(self.table, self.lon, self.lat, self.land)

    @cached_property
    def sailed(self) -> shapely.Geometry | None:
        """The done stations' part of the plan's outline. None once no planned station remains."""
        if not (self.done.any() and (self.status == "planned").any()):
            return None
        plan = self.planar
        mesh = layout_of(plan.sites).mesh
        done = mesh.finder.query(plan.xy[self.done[self._kept]])[1]
        # Not the cells as land cuts them: a boundary that traces the coast leaves slivers.
        cells = voronoi_cells(mesh, plan.boundary.bounds)[done]
        part = polygons_only(shapely.union_all(cells).intersection(plan.boundary))
        return plan.projection.unproject(part)

    @property
    def area_km2(self) -> Floats:
        cells, rows = self._counted
        return _spread(cells.area_km2, rows)

    @property
    def polygons(self) -> Shapes:
        cells, rows = self._counted
        return _spread(cells.lonlat_polygons, rows)

    @property
    def spawning_area_km2(self) -> float:
        return math.fsum(self.area_km2[self.eggs > 0])

    @cached_property
    def _counted(self) -> tuple[PlanarCells, Flags]:
        """The cells that an assessment within `sailed` draws, and the stations that have them."""
        if self.sailed is not None:
            lon, lat = self.lon[self.done], self.lat[self.done]
            with suppress(DepmError):  # too few tows to assess: they keep the plan's cells
                self._sailed_cells = planar_cells(
                    lon, lat, boundary=self.sailed, land=self.land, earlier=self._sailed_cells
                )
                return self._sailed_cells, self.done
        return self.planar, self._kept

    @cached_property
    def open_edge(self) -> Flags:
        return _spread(open_edge_mask(self.planar, self.eggs[self._kept] > 0), self._kept)

    @cached_property
    def proposed(self) -> pd.DataFrame:
        return self.frontier.propose(self._rule, self.ship)

    @cached_property
    def queue(self) -> pd.DataFrame:
        """What is still to do: station, transect, role, lon, lat, distance_km and bearing_deg."""
        waiting = np.flatnonzero(self.status == "planned")
        # Onward from where the ship is in the plan; stations that it passed by come last.
        waiting = np.roll(waiting, -np.searchsorted(waiting, self._last_core))
        new, count = self.proposed, len(self.proposed)
        lon, lat = np.r_[new["lon"], self.lon[waiting]], np.r_[new["lat"], self.lat[waiting]]
        labels = [*new.get("transect", [None] * count), *self._transects[waiting]]
        bearing, km = geodesic(*self.ship, lon, lat)
        order = np.arange(len(lon))
        if count and len(waiting):
            first = self._first(km[:count], waiting[0], km[count])
            order = np.r_[first, np.delete(order, first)]
        columns = {
            "station": np.r_[new["station"].to_numpy(dtype=object), self.names[waiting]],
            "transect": np.array([None if pd.isna(t) else t for t in labels], dtype=object),
            "role": np.repeat(["adaptive", "core"], [count, len(waiting)]),
            "lon": lon,
            "lat": lat,
            "distance_km": km,
            "bearing_deg": bearing,
        }
        return pd.DataFrame({name: values[order] for name, values in columns.items()})

    def _first(self, proposed_km: Floats, following: int, following_km: float) -> int:
        """The proposal to go to now; or their count, to go on to the `following` station."""
        new, core = self.proposed, np.flatnonzero(~self.added)
        plane = Projection.around(self.lon[core], self.lat[core])
        tree = KDTree(plane.forward(self.lon[core], self.lat[core]))
        nearest = core[tree.query(plane.forward(new["lon"], new["lat"]))[1]]
        # One that lies off a station still to come is cheaper to take from there.
        due = self.status[nearest] != "planned"
        transect = self._transects[self._last_core]
        if transect is not None and transect == self._transects[following]:
            due &= proposed_km <= _DETOUR * following_km
            due &= (new["edge"] == "end").to_numpy() | self._off_the_plan
        return int(due.argmax()) if due.any() else len(due)


def _spread(values: NDArray[Any], rows: Flags) -> NDArray[Any]:
    """The values of some stations, with zeros for the rest."""
    spread = np.zeros(len(rows), dtype=values.dtype)
    spread[rows] = values
    return spread
