"""The designer's map: the region, the route and the stations, and what the mouse does to them."""

import math

import ipywidgets as w
import numpy as np
import shapely
from matplotlib import colormaps
from matplotlib.colors import to_hex

from depm_geo._style import BLUE, DENSITY_COLOURMAP, EMPTY_CELL, GREEN, INK, PINK, RED
from depm_geo._survey import SIMULATED_LABEL
from depm_geo.design import Stratum
from depm_geo.design._bridge import degrees_minutes
from depm_geo.design._history import History
from depm_geo.design._plan import DesignOptions, Plan
from depm_geo.design._transects import axes
from depm_geo.widgets._base import BaseMap, Drawing, Handle, Page, card, legend
from depm_geo.widgets._base._markup import colour_bar
from depm_geo.widgets._designer._session import DesignSession

MOVE, PORT = "Move transect", "Set port"
DRAW, RESHAPE, STRATUM = "Draw region", "Reshape region", "Draw stratum"
_CORNERS = "Click its corners, then the first corner again."
HINTS = {
    MOVE: "Point at a station, then drag its ring to move the whole transect sideways.",
    DRAW: f"Replace the region. {_CORNERS}",
    RESHAPE: "Drag a corner. Click a small dot to add one; right-click to remove one.",
    STRATUM: f"Mark a part to sample more densely. {_CORNERS}",
    PORT: "Click the port from which the ship sails, and to which it returns.",
}
_ROUTE_DEGREES = 2e-4  # stations this nearly in line need no vertex of their own
_SHARES = [to_hex(colour) for colour in colormaps[DENSITY_COLOURMAP](np.linspace(0.1, 0.6, 10))]
_OFTEN = {0.5: "#7B0A50", 0.2: "#B57EDC"}  # open edges, from these shares of the scale's top


class DesignMap:
    """The view follows the region."""

    def __init__(self, session: DesignSession, page: Page) -> None:
        self._session, self._page = session, page
        settings = session.plan.settings
        self.base = base = BaseMap(self._extent(settings))
        self._past = PastLayer(base) if session.history else None
        if self._past:
            self._past.tick.observe(page.guard(lambda _: self._show_past()), "value")
        self._region = base.shapes("cells", color=PINK, weight=1.5, fillOpacity=0.05)
        self._strata = base.shapes("cells", color=GREEN, weight=1, fillOpacity=0.13)
        self._route = base.shapes("lines", color=BLUE, weight=1.1, opacity=0.75)
        self._stations = base.shapes(
            "stations",
            color=INK,
            weight=3.6,
            lineCap="round",
            smoothFactor=0,
            className="depm-tows",
        )
        self._ends = base.shapes("top", radius=5.5, weight=2.2, fill=False)
        self.pen, self.handle = Drawing(base, page), Handle(base, page, self._drop)
        self.tool, self.denser = MOVE, {"transects": 2, "stations": 1}
        self._pointed: int | None = None
        self._shown: Plan | None = None
        base.on("mousemove", page.guard(self._point, clear=False))
        base.on("click", page.guard(self._click))

    def show(self, plan: Plan) -> None:
        """Draw a plan."""
        before, self._shown, settings = self._shown, plan, plan.settings

        def changed(*names: str) -> bool:
            return before is None or not settings.agrees(before.settings, names)

        with self.base.together():
            if before is None or plan.design is not before.design:
                self._let_go()
                self._show_stations(plan)
            self._route.show(plan.schedule.route.simplify(_ROUTE_DEGREES, preserve_topology=False))
            ends = [(plan.lon[0], plan.lat[0]), *([settings.port] if settings.port else [])]
            self._ends.show(shapely.points(ends), [{"color": GREEN}, {"color": RED}])
            if changed("region", "strata", "port"):
                self._region.show(settings.region)
                self._strata.show([stratum.region for stratum in settings.strata] or None)
                self._show_legend(settings)
                if self.tool == RESHAPE and not self.pen.reshaping:
                    self.pen.reshape(settings.region, self._reshape)
        if changed("region") and not self.pen.reshaping:
            self.base.fit(self._extent(settings))
        if changed("land"):
            land = shapely.Polygon() if settings.land is None else settings.land
            self.base.set_land(None if isinstance(land, str) else land)
            self._show_past()
        if changed("bathymetry"):
            own = settings.bathymetry
            self.base.show_shelf_edge(None if own is None else own.boundary, "Your shelf edge")

    def use(self, tool: str) -> None:
        """Take up a tool."""
        self.tool = tool
        self._page.hint(HINTS[tool])
        self._let_go()
        self.pen.stop()
        if tool == DRAW:
            self.pen.draw(lambda polygon: self._session.go_to(polygon, largest_only=False))
        elif tool == STRATUM:
            self.pen.draw(self._add_stratum)
        elif tool == RESHAPE:
            self.pen.reshape(self._session.plan.settings.region, self._reshape)

    def _show_stations(self, plan: Plan) -> None:
        # One path of round dots is sent and drawn far faster than a marker for each station.
        spots = np.column_stack([plan.sea.projection.unwrap_lon(plan.lon), plan.lat])
        dots = np.stack([spots, spots + np.array([1e-5, 0])], axis=1)
        self._stations.show(shapely.multilinestrings(shapely.linestrings(dots)))

    def _show_legend(self, settings: DesignOptions) -> None:
        entries = [("dot", INK, "Station"), ("ring", GREEN, "First station")]
        if settings.port:
            entries.append(("ring", RED, "Port"))
        entries += [("line", BLUE, "Route"), ("line", PINK, "Region")]
        if settings.strata:
            entries.append(("box", f"{GREEN}55", "Denser stratum"))
        self.base.show_legend(*(self._past.keys if self._past else ()), legend("", entries))

    def _show_past(self) -> None:
        if self._past and self._session.history:
            self._past.show(self._session.history)
            self._show_legend(self._session.plan.settings)

    def _extent(self, settings: DesignOptions) -> shapely.Geometry:
        parts = [settings.region, *([shapely.Point(settings.port)] if settings.port else [])]
        if (history := self._session.history) and history.region.intersects(settings.region):
            parts.append(history.region)
        return shapely.GeometryCollection(parts)

    def _let_go(self) -> None:
        self._pointed = None
        self.handle.hide()
        self.base.show_card("")

    def _point(self, lon: float, lat: float) -> None:
        plan = self._session.plan
        if self.tool != MOVE or self.handle.held:
            return
        row = self.base.nearest(lon, lat, plan.lon, plan.lat)
        if row is None:
            self.base.show_card("")
        else:
            self._pointed = row
            self.handle.show(plan.lon[row], plan.lat[row])
            self.base.show_card(_station_card(plan, row), clear_of=(plan.lon[row], plan.lat[row]))

    def _drop(self, lon: float, lat: float) -> None:
        plan, row = self._session.plan, self._pointed
        self._let_go()
        if row is not None:
            start, end = plan.sea.projection.forward([plan.lon[row], lon], [plan.lat[row], lat])
            km = float((end - start) @ axes(plan.settings.bearing_deg)[0])
            transect = plan.design["transect"].iloc[row]
            self._page.say(f"Moved {transect} by {abs(km):.1f} km.")
            self._session.move_transect(transect, km)

    def _click(self, lon: float, lat: float) -> None:
        if self.tool == PORT:
            self._session.set(port=(round(lon, 4), round(lat, 4)))

    def _reshape(self, polygon: shapely.Geometry) -> None:
        self._session.set(region=polygon)

    def _add_stratum(self, polygon: shapely.Geometry) -> None:
        self._session.set(
            strata=[*self._session.plan.settings.strata, Stratum(polygon, **self.denser)]
        )


class PastLayer:
    """Where past surveys found eggs. An edit of the design does not draw it again."""

    def __init__(self, base: BaseMap) -> None:
        self._cells = base.shapes("surface", color="white", weight=0.5, fillOpacity=0.8)
        self._edges = base.shapes("outline", weight=5, opacity=1, lineCap="butt")
        self.tick = w.Checkbox(value=True, description="Past eggs", indent=False)
        base.corner.children = (self.tick, *base.corner.children)
        self.keys: tuple[str, ...] = ()

    def show(self, history: History) -> None:
        """Draw the cells and their open edges, or hide them if the box is not ticked."""
        if not self.tick.value:
            self._cells.show(None)
            self._edges.show(None)
            self.keys = ()
            return
        share, share_open = (history.table[n].to_numpy() for n in ("share_with_eggs", "share_open"))
        # Where eggs are rare, a scale that ran to 100% would show nothing.
        top = max(math.ceil(10 * np.nanmax(share, initial=0) - 1e-9), 1) / 10
        levels = {round(top * part, 2): colour for part, colour in _OFTEN.items()}
        towed, often = ~np.isnan(share), share_open >= min(levels)
        shades = (share[towed] / top * len(_SHARES)).astype(int).clip(max=len(_SHARES) - 1)
        fills = np.where(share[towed] > 0, np.array(_SHARES)[shades], EMPTY_CELL).tolist()
        self._cells.show(history.shapes[towed], [{"fillColor": fill} for fill in fills])
        colours = [levels[max(n for n in levels if n <= each)] for each in share_open[often]]
        self._edges.show(history.seaward_sides(often), [{"color": c} for c in colours])
        marks = [("box", EMPTY_CELL, "Never any eggs")]
        marks += [("line", c, f"Edge open in {least:.0%} or more") for least, c in levels.items()]
        ticks = [f"{each:.0%}" for each in (0, top / 2, top)]
        self.keys = (
            colour_bar("Past surveys that found eggs", _SHARES, ticks),
            legend(SIMULATED_LABEL if history.simulated else "", marks),
        )


def _station_card(plan: Plan, row: int) -> str:
    station = plan.schedule.stations.iloc[row]
    clock = "{:02}:{:02}".format(*divmod(round(station["hour"] * 60) % 1440, 60))
    day = math.ceil(round(station["elapsed_hours"] - station["hour"], 6) / 24) + 1
    rows = [
        ("Latitude", degrees_minutes(plan.lat[row], "NS")),
        ("Longitude", degrees_minutes(plan.lon[row], "EW")),
        ("Reached", f"day {day}, {clock}"),
    ]
    return card(station["station"], rows)
