"""The designer's Region, Grid, Ship and Eggs tabs."""

from collections.abc import Callable
from dataclasses import replace

import ipywidgets as w
import numpy as np
import shapely

from depm_geo._constants import KM_PER_NM
from depm_geo._style import BLUE, GREY, RED
from depm_geo.design import Schedule
from depm_geo.design._bathymetry import shallow_water
from depm_geo.design._plan import DesignOptions, Plan
from depm_geo.design._region import as_region, bounds_of
from depm_geo.errors import DepmError
from depm_geo.widgets._base import (
    OUTLINE,
    BaseMap,
    Chart,
    Page,
    Slider,
    Upload,
    button,
    choice,
    column,
    note,
    row,
    text_box,
    typed_degrees,
    typed_number,
    upload_button,
)
from depm_geo.widgets._designer._session import DesignSession

_SPACINGS = ("transect_spacing", "station_spacing")
_LABELS = {
    "bearing_deg": "Bearing, °",
    "transect_spacing": "Transects apart",
    "station_spacing": "Stations apart",
    "speed_knots": "Speed, knots",
    "station_minutes": "Minutes a station",
    "pause_hours": "Pause at turns, h",
    "share": "Share with eggs",
    "patch_km": "Patch width, km",
}
CONTROLS = {
    **_LABELS,
    **{f"{name}_{unit}": _LABELS[name] for name in _SPACINGS for unit in ("km", "nm")},
    "beyond_km": "Past the edge, km",
    "bathymetry": "Load depths",
    "start": "Start",
}
_DENSER = {
    "2 × the transects": (2, 1),
    "3 × the transects": (3, 1),
    "2 × the stations": (1, 2),
    "2 × both": (2, 2),
}
_ASSUMED = (
    "These are assumptions, and the expected error of the spawning area rests on them. A past "
    "survey's map is the best guide: what share of its water had eggs, and how far does a "
    "straight line run through one patch?"
)

_SIDES = {"West": "EW", "South": "NS", "East": "EW", "North": "NS"}
_VIEW_MARGIN = 0.08
_SOUNDINGS = "Head a table's columns Longitude, Latitude and Depth, and give signed degrees."
_DEPTHS = (
    "The built-in edge is the 200 m contour, and can be 10 km out. Load depths takes your own: "
    "a NetCDF grid, a table of soundings, or an outline of the shallow water."
)


class Controls:
    """Each control changes the design, and springs back if the change is refused."""

    def __init__(self, session: DesignSession, page: Page, base: BaseMap) -> None:
        self._session, self._page = session, page
        self.sliders: dict[str, Slider] = {}
        self.region = RegionPanel(session, page, base, self._do)
        self.unit = choice("Spacing in", {"nautical miles": "nm", "km": "km"}, self._do(self._unit))
        self.denser = w.Dropdown(description="New stratum has", options=list(_DENSER.items()))
        self._clear = {
            "shifts_km": button("Reset moves", self._do(lambda: session.set(shifts_km={}))),
            "strata": button("Clear strata", self._do(lambda: session.set(strata=()))),
            "port": button("Clear port", self._do(lambda: session.set(port=None))),
        }
        reseed = self._do(lambda: session.set(seed=session.plan.settings.seed + 1))
        self.grid = column(
            self._slider("bearing_deg", 0, 359, 1),
            self._slider("transect_spacing", 2, 60, 0.5),
            self._slider("station_spacing", 1, 30, 0.5),
            self.unit,
            self.denser,
            row(
                button("New random start", reseed), self._clear["shifts_km"], self._clear["strata"]
            ),
        )
        start = self._do(lambda text: session.set(start=text.strip() or None))
        self.start = text_box("Start", start, placeholder="2026-02-01 08:00")
        self.hours = w.HTML()
        self.ship = column(
            self._slider("speed_knots", 2, 20, 0.5),
            self._slider("station_minutes", 0, 120, 1),
            self._slider("pause_hours", 0, 12, 0.5),
            row(self.start, self._clear["port"]),
            self.hours,
        )
        self.eggs = column(
            self._slider("share", 0.05, 0.95, 0.05),
            self._slider("patch_km", 10, 300, 5),
            w.HTML(note(_ASSUMED)),
        )

    def show(self, plan: Plan) -> None:
        """Make the controls say what the plan is."""
        s = plan.settings
        unit = s.transect_spacing[1]
        values = {name: s.km(name) / (KM_PER_NM if unit == "nm" else 1) for name in _SPACINGS}
        values |= {"share": s.variogram.share, "patch_km": s.variogram.patch_km}
        with self._page.quietly():
            for name, slider in self.sliders.items():
                slider.value = round(values[name] if name in values else getattr(s, name), 6)
            self.unit.value = unit
            self.start.value = "" if s.start is None else str(s.start)
        self.region.show(s)
        for name, clear in self._clear.items():
            clear.disabled = not getattr(s, name)

    def show_hours(self, schedule: Schedule) -> None:
        """Chart the stations by hour of the day."""
        counts = schedule.stations_by_hour.to_numpy()
        chart = Chart(
            x_range=(0, 24),
            y_range=(0, 1.15 * counts.max()),
            x_label="Hour of the day",
            y_label="Stations",
            height=135,
        )
        x, y = np.repeat(np.arange(25), 2)[1:-1], np.repeat(counts, 2)
        colour = RED if schedule.aliased else BLUE
        chart.band(x, 0 * y, y, colour=colour)
        chart.line([0, 24], [counts.mean()] * 2, colour=GREY, dashed=True)
        chart.line(x, y, colour=colour)
        self.hours.value = chart.svg(remark=f"unevenness {schedule.unevenness:.2f}")

    def _do(self, action: Callable[..., object]) -> Callable[..., None]:
        def attempt(*values: object) -> None:
            try:
                action(*values)
            except Exception:
                self.show(self._session.plan)
                raise

        return self._page.guard(attempt)

    def _slider(self, name: str, low: float, high: float, step: float) -> Slider:
        change = self._do(lambda value: self._set(name, round(value, 6)))
        with self._page.quietly():
            self.sliders[name] = Slider(_LABELS[name], low, high, step, change)
        return self.sliders[name].add_class(f"depm-{name}")

    def _set(self, name: str, value: float) -> None:
        if name == "share" and not 0 < value < 1:
            raise DepmError(f"“{_LABELS[name]}” must lie between 0 and 1, and not at {value:g}.")
        if name in ("share", "patch_km"):
            self._session.set(
                variogram=replace(self._session.plan.settings.variogram, **{name: value})
            )
        else:
            self._session.set(**{f"{name}_{self.unit.value}" if name in _SPACINGS else name: value})

    def _unit(self, unit: str) -> None:
        s, per = self._session.plan.settings, KM_PER_NM if unit == "nm" else 1
        spacings = {f"{name}_{unit}": round(s.km(name) / per, 6) for name in _SPACINGS}
        self._session.set(shifts_km=s.shifts_km, **spacings)


class RegionPanel:
    """The Region tab. `attempt` guards an action, and puts the controls back if it is refused."""

    def __init__(
        self,
        session: DesignSession,
        page: Page,
        base: BaseMap,
        attempt: Callable[[Callable[..., object]], Callable[..., None]],
    ) -> None:
        self._session, self._page, self._base = session, page, base
        self._shown: object = None
        self.bounds = {side: w.Text(description=side, continuous_update=False) for side in _SIDES}
        self.use_bounds = button("Use bounds", page.guard(self._use_bounds), primary=True)
        self.use_view = button("Use view", page.guard(self._use_view), tip="What the map shows")
        self.upload = upload_button("Load region", page, self._load, otherwise=OUTLINE)
        self.shelf = w.Checkbox(description="Stop at the shelf edge", indent=False)
        self.shelf.observe(attempt(lambda tick: session.set(to_shelf_edge=tick.new)), "value")
        self.largest = w.Checkbox(description="Largest piece only", indent=False)
        self.largest.observe(attempt(lambda tick: session.set(largest_only=tick.new)), "value")
        beyond = attempt(lambda km: session.set(beyond_km=km))
        self.beyond = Slider("Past the edge, km", 0, 60, 1, beyond)
        self.depths = upload_button("Load depths", page, self._load_depths, otherwise=_SOUNDINGS)
        self.edge = w.Text("200", description="to, m", tooltip="The depth of the edge to load")
        self._built_in = button("Use built-in", page.guard(lambda: session.set(bathymetry=None)))
        sides = [self.bounds[side] for side in ("West", "East", "South", "North")]
        sources = [self.use_bounds, self.use_view, self.upload]
        if history := session.history:
            use = page.guard(lambda: session.go_to(history.region, to_shelf_edge=False))
            sources.append(button("Use past surveys", use, tip="The water that they towed"))
        self.widget = column(
            w.Box(sides, _dom_classes=["depm-bounds"]),
            row(*sources),
            row(self.shelf, self.largest),
            self.beyond,
            row(self.depths, self.edge.add_class("depm-short"), self._built_in),
            w.HTML(note(_DEPTHS)),
        )

    def show(self, settings: DesignOptions) -> None:
        """Make the controls say what the region is. Bounds half typed are left alone."""
        if settings.region is not self._shown:
            self._shown = settings.region
            for box, degrees in zip(self.bounds.values(), bounds_of(settings.region), strict=True):
                box.value = f"{round(degrees, 4):.10g}"
        with self._page.quietly():
            self.shelf.value, self.beyond.value = bool(settings.to_shelf_edge), settings.beyond_km
            self.largest.value = bool(settings.largest_only)
        self.largest.disabled = not settings.to_shelf_edge
        self.beyond.slider.disabled = self.beyond.box.disabled = not settings.to_shelf_edge
        self._built_in.disabled = settings.bathymetry is None

    def _use_bounds(self) -> None:
        west, south, east, north = (_degrees(s, box.value) for s, box in self.bounds.items())
        try:
            region = as_region((west, south, east, north))
        except DepmError:
            raise DepmError(
                "North must lie north of South, and East up to 180° east of West. West and south "
                "are negative: across the date line, give West 175 and East -178."
            ) from None
        self._session.go_to(region, largest_only=False)

    def _use_view(self) -> None:
        west, south, east, north = self._base.view_bounds
        if east - west > 90:
            raise DepmError("The map shows too much for one survey. Zoom in, then press Use view.")
        x, y = _VIEW_MARGIN * (east - west), _VIEW_MARGIN * (north - south)
        inner = (west + x, south + y, east - x, north - y)
        # A view takes in scraps of other coasts, which would cost days to reach.
        self._session.go_to(as_region([round(degrees, 2) for degrees in inner]), largest_only=True)
        if self.shelf.value:
            self._page.say("For every piece of shelf in view, untick “Largest piece only”.")

    def _load(self, file: Upload) -> None:
        self._session.go_to(as_region(file), to_shelf_edge=False)  # one's own is cut already

    def _load_depths(self, file: Upload) -> None:
        region = shapely.box(*bounds_of(self._session.plan.settings.region, continuous=True))
        depth_m = typed_number(self.edge.value, "The depth beside Load depths")
        self._session.set(
            bathymetry=shallow_water(file, depth_m, needed=region), to_shelf_edge=True
        )


def _degrees(side: str, text: str) -> float:
    letters = _SIDES[side]
    if (degrees := typed_degrees(text, letters)) is None:
        example = "-35.5 or 35 30 S" if letters == "NS" else "-9.5 or 9 30 W"
        raise DepmError(f"{side} must be in degrees, such as {example}, and not {text!r}.")
    return degrees
