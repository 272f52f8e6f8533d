"""The form for a station added with the mouse."""

from collections.abc import Callable
from itertools import count
from typing import Any

import ipywidgets as w

from depm_geo._editing._editor import Editor
from depm_geo._survey import count_columns, stage_columns
from depm_geo.errors import DepmError
from depm_geo.widgets._base import Page, button, column, note, row, typed_number, visible
from depm_geo.widgets._live._map_view import MEASURES

_UNSTAGED = 0


class NewStation:
    """Hidden until it is opened. Nothing is filled in that the user might take for measured."""

    def __init__(self, app: Editor, page: Page, *, closed: Callable[[], object]) -> None:
        self._app, self._closed = app, closed
        survey = app._session.start.state.stations.survey
        labels = {"station": "Name", "lon": "Longitude", "lat": "Latitude"}
        labels |= {name: label for name, label in MEASURES.items() if name in survey.columns}
        self.boxes = {name: w.Text(description=label) for name, label in labels.items()}
        if "time" in survey.columns:
            self.boxes["time"] = w.Text(description="Time", placeholder="2024-02-27 21:30")
        units = survey["count_unit"].dropna().unique() if "count_unit" in survey.columns else []
        self._unit = w.Dropdown(description="Counts are in", options=list(units))
        visible(self._unit, len(units))
        counted = [name for name in count_columns(survey) if survey[name].notna().any()]
        stages = [stage for stage, name in stage_columns(survey).items() if name in counted]
        self.counts = {
            stage: w.Text("0", description=str(stage or "Eggs")) for stage in stages or [_UNSTAGED]
        }
        add = button("Add station", page.guard(self._add), primary=True)
        self.widget = column(
            *self.boxes.values(),
            w.HTML(note("Eggs by stage" if stages else "Eggs in the tow")),
            row(*self.counts.values(), kind="counts"),
            self._unit,
            row(add, button("Cancel", page.guard(self.close))),
            kind="form",
        )

    def open(self, lon: float, lat: float) -> None:
        """Show the form for a position."""
        taken = set(self._app._session.now.state.stations.names)
        if self.boxes["station"].value in ("", *taken):
            free = (f"New {n}" for n in count(1) if f"New {n}" not in taken)
            self.boxes["station"].value = next(free)
        self.boxes["lon"].value, self.boxes["lat"].value = str(lon), str(lat)
        self.widget.add_class("depm-open")

    def close(self) -> None:
        """Hide the form."""
        self.widget.remove_class("depm-open")
        self._closed()

    def _add(self) -> None:
        counts = {
            stage: typed_number(box.value, f"The count of {f'stage {stage}' if stage else 'eggs'}")
            for stage, box in self.counts.items()
        }
        values: dict[str, Any] = {
            name: box.value if name == "time" else typed_number(box.value, box.description)
            for name, box in self.boxes.items()
            if name != "station" and (box.value.strip() or name in ("lon", "lat"))
        }
        if self._unit.value:
            values["count_unit"] = self._unit.value
        if not (name := self.boxes["station"].value.strip()):
            raise DepmError("Give the new station a name.")
        eggs: Any = counts.get(_UNSTAGED, counts)
        self._app.add_station(name, eggs=eggs, **values)
        for box in self.boxes.values():
            box.value = ""
        for box in self.counts.values():
            box.value = "0"
        self.close()
