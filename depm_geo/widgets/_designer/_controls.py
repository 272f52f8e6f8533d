"""The designer's Grid, Ship and Eggs tabs."""

from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import ipywidgets as w
import numpy as np

from depm_geo.design._region import KM_PER_NM
from depm_geo.design._schedule import Schedule
from depm_geo.plots._style import BLUE, GREY, RED
from depm_geo.widgets._base import Chart, Page, button, choice, column, note, row, text_box
from depm_geo.widgets._designer._plan import Plan

if TYPE_CHECKING:
    from depm_geo.widgets._designer._app import Designer

_SPACINGS = ("transect_spacing", "station_spacing")
_DENSER = {
    "2 × the transects": (2, 1),
    "3 × the transects": (3, 1),
    "2 × the stations": (1, 2),
    "2 × both": (2, 2),
}


class Controls:
    """Each control calls `Designer.set`, and springs back if the change is refused."""

    def __init__(self, app: "Designer", page: Page) -> None:
        self._app, self._page = app, page
        self.sliders: dict[str, w.FloatSlider] = {}
        self.unit = choice("Spacing in", {"nautical miles": "nm", "km": "km"}, self._do(self._unit))
        self.shelf = w.Checkbox(description="Stop at the shelf edge (Australia)", indent=False)
        to_shelf = self._do(lambda on: app.set(to_shelf_edge=on))
        self.shelf.observe(lambda change: to_shelf(change.new), "value")
        self.denser = w.Dropdown(description="New stratum has", options=list(_DENSER.items()))
        self._clear = {
            "shifts_km": button("Reset moves", self._do(lambda: app.set(shifts_km={}))),
            "strata": button("Clear strata", self._do(lambda: app.set(strata=()))),
            "port": button("Clear port", self._do(lambda: app.set(port=None))),
        }
        reseed = self._do(lambda: app.set(seed=app._plan.settings.seed + 1))
        self.grid = column(
            self._slider("bearing_deg", "Bearing, °", 0, 359, 1),
            self._slider("transect_spacing", "Transects apart", 2, 60, 0.5),
            self._slider("station_spacing", "Stations apart", 1, 30, 0.5),
            self.unit,
            self.shelf,
            self._slider("beyond_km", "Past the edge, km", 0, 60, 1),
            self.denser,
            row(
                button("New random start", reseed), self._clear["shifts_km"], self._clear["strata"]
            ),
        )
        start = self._do(lambda text: app.set(start=text.strip() or None))
        self.start = text_box("Start", start, placeholder="2026-02-01 08:00")
        self.hours = w.HTML()
        self.ship = column(
            self._slider("speed_knots", "Speed, knots", 2, 20, 0.5),
            self._slider("station_minutes", "Minutes a station", 0, 120, 1),
            self._slider("pause_hours", "Pause at turns, h", 0, 12, 0.5),
            row(self.start, self._clear["port"]),
            self.hours,
        )
        self.eggs = column(
            self._slider("share", "Share with eggs", 0.05, 0.95, 0.05),
            self._slider("patch_km", "Patch width, km", 10, 300, 5),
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
                value = round(values[name] if name in values else getattr(s, name), 6)
                slider.min, slider.max = min(slider.min, value), max(slider.max, value)
                slider.value = value
            self.unit.value, self.shelf.value = unit, bool(s.to_shelf_edge)
            self.start.value = "" if s.start is None else str(s.start)
        self.sliders["beyond_km"].disabled = not s.to_shelf_edge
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
        def attempt(*values: Any) -> None:
            try:
                action(*values)
            except Exception:
                self.show(self._app._plan)
                raise

        return self._page.guard(attempt)

    def _slider(self, name: str, label: str, low: float, high: float, step: float) -> w.FloatSlider:
        self.sliders[name] = slider = w.FloatSlider(
            description=label,
            min=low,
            max=high,
            step=step,
            continuous_update=False,
            readout_format=".0f" if step >= 1 else ".1f" if step >= 0.1 else ".2f",
        )
        slider.add_class(f"depm-{name}")
        change = self._do(lambda value: self._set(name, round(value, 6)))
        slider.observe(lambda event: change(event.new), "value")
        return slider

    def _set(self, name: str, value: float) -> None:
        if name in ("share", "patch_km"):
            self._app.set(variogram=replace(self._app._plan.settings.variogram, **{name: value}))
        else:
            self._app.set(**{f"{name}_{self.unit.value}" if name in _SPACINGS else name: value})

    def _unit(self, unit: str) -> None:
        s, per = self._app._plan.settings, KM_PER_NM if unit == "nm" else 1
        spacings = {f"{name}_{unit}": round(s.km(name) / per, 6) for name in _SPACINGS}
        self._app.set(shifts_km=s.shifts_km, **spacings)


_ASSUMED = (
    "These are assumptions, and the expected error of the spawning area rests on them. To take "
    "them from a past survey, give design_survey variogram=dg.spatial.presence_variogram(cells)."
)
