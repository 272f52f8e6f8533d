"""The at-sea page's Rule, Gear and Laboratory tabs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, Literal

import ipywidgets as w

from depm_geo._survey import counted
from depm_geo.design import SeaLog
from depm_geo.design._bridge import table_bytes
from depm_geo.errors import DepmError
from depm_geo.widgets._base import (
    OUTLINE,
    Page,
    Upload,
    as_typed,
    button,
    choice,
    column,
    note,
    number_or_none,
    redrawing,
    row,
    text_box,
    typed_number,
    upload_button,
)

LIMITS = {
    "empty_samples": "Empties to stop",
    "max_distance_km": "Distance limit, km",
    "max_depth_m": "Depth limit, m",
    "max_hours": "Time limit, hours",
}
GEAR = {
    "net_diameter_m": "Net mouth, m",
    "flow_calibration": "Metres a count",
    "nets": "Nets counted",
    "timezone": "Ship's clock",
}
_EXAMPLES = {
    "net_diameter_m": "its diameter, as 0.3",
    "flow_calibration": "of the flowmeter, as 0.0269",
    "nets": "1",
}
_ABOUT_GEAR = (
    "The first three turn flowmeter readings into a volume, for all tows, earlier ones too. The "
    "clock is a zone such as Australia/Adelaide, or an offset from UTC such as +09:30."
)

BLANKS: dict[Literal["zero", "missing"] | None, str] = {
    None: "ask me",
    "zero": "no eggs",
    "missing": "not counted",
}
_MOST_LISTED = 60
_MEND_COUNTS = (
    "If the file needs mending, head its columns Station, Stage 1, Stage 2 and so on, give each "
    "tow one row of plain egg counts, leave blank what is not known, and load it again."
)
_ABOUT_COUNTS = (
    "When the eggs have been staged, load the counts here: a spreadsheet with a column of "
    "stations, and a column or a row for each stage. Tows that were empty at sea may be left out."
)


class RulePanel:
    """Each change is an entry in the log, so the rule too outlives the kernel."""

    def __init__(self, log: SeaLog, page: Page) -> None:
        self._log, self._page = log, page
        self.boxes = {
            name: text_box(label, self._changer(name), placeholder="none")
            for name, label in LIMITS.items()
        }
        sides = {"Ends and sides": True, "Transect ends only": False}
        self.sides = choice("Extend", sides, self._changer("sides"))
        self._places: dict[str, Any] = {"Anywhere": None, "The 200 m shelf": "shelf"}
        self.within = choice("Keep within", {k: k for k in self._places}, self._changer("within"))
        self.upload = upload_button("Load outline", page, self._load, otherwise=OUTLINE)
        self.widget = column(self.sides, *self.boxes.values(), self.within, row(self.upload))

    def show(self) -> None:
        """Make the controls say what the rule is."""
        rule = self._log.rule
        if rule.within is not None and not rule.keeps_to_shelf:
            self._places["Your outline"] = rule.within
        with self._page.quietly():
            for name, box in self.boxes.items():
                box.value = as_typed(getattr(rule, name))
            self.sides.value = rule.sides
            if len(self.within.options) != len(self._places):
                self.within.options = list(self._places)
            self.within.value = next(k for k, v in self._places.items() if v == rule.within)

    def _load(self, file: Upload) -> None:
        self._log.set_rule(replace(self._log.rule, within=file))

    def _changer(self, name: str) -> Callable[..., None]:
        return redrawing(self._page, partial(self._change, name), self.show)

    def _change(self, name: str, value: Any) -> None:
        if name == "within":
            value = self._places[value]
        elif name in LIMITS:
            value = number_or_none(value, LIMITS[name])
        self._log.set_rule(replace(self._log.rule, **{name: value}))


class GearPanel:
    """The net, the flowmeter and the ship's clock, which are kept in the log."""

    def __init__(self, log: SeaLog, page: Page) -> None:
        self._log, self._page = log, page
        self.boxes = {}
        for name, label in GEAR.items():
            change = redrawing(page, partial(self._change, name), self.show)
            self.boxes[name] = text_box(label, change, placeholder=_EXAMPLES.get(name, ""))
        self.widget = column(*self.boxes.values(), w.HTML(note(_ABOUT_GEAR)))

    def show(self) -> None:
        """Make the boxes say what the gear is."""
        self.boxes["timezone"].placeholder = str(self._log._zone)
        with self._page.quietly():
            for name, box in self.boxes.items():
                box.value = str(self._log.gear.get(name, ""))

    def _change(self, name: str, text: str) -> None:
        if not text.strip():
            raise DepmError(f"{GEAR[name]} can be changed, but not emptied.")
        value: Any = text.strip() if name == "timezone" else typed_number(text, GEAR[name])
        self._log.set_gear(**{name: value})


class LaboratoryPanel:
    """The counts go into the log, so they outlive the kernel and the file that they came from."""

    def __init__(self, log: SeaLog, page: Page) -> None:
        self._log, self._page = log, page
        self.upload = upload_button("Load counts", page, self._load, otherwise=_MEND_COUNTS)
        self._clear = button("Remove counts", page.guard(log.clear_counts))
        self._save = button("Save list", page.guard(self._save_list), tip="What does not match")
        self.blanks = w.Dropdown(description="A blank cell is", options=[*BLANKS.values()])
        self.sheet = w.Text(description="Sheet", placeholder="if several hold counts")
        self.where = w.Text(description="Only rows where", placeholder="as in Species is sardine")
        self.report = w.HTML(_dom_classes=["depm-laboratory"])
        buttons = row(self.upload, self._clear, self._save)
        self.widget = column(buttons, self.blanks, self.sheet, self.where, self.report)

    def show(self) -> None:
        """List what does not match."""
        files = [batch["file"] or "a table" for batch in self._log._ledger.batches]
        found = self._log.mismatches
        self._clear.disabled, self._save.disabled = not files, found.empty
        if not files:
            self.report.value = note(_ABOUT_COUNTS)
            return
        joined = (
            f"Joined to {counted(self._log._laboratory.staged, 'tow')}, from {', '.join(files)}."
        )
        verdict = f"{len(found):,} to check." if len(found) else "Everything matches."
        listed = [
            note(f"{each.problem}. {each.effect}.", "warning", title=each.station)
            for each in found[:_MOST_LISTED].itertuples()
        ]
        rest = note("Save list gives the rest.") if len(found) > _MOST_LISTED else ""
        top = note(joined, "plain" if len(found) else "good", title=verdict)
        self.report.value = top + "".join(listed) + rest

    def _load(self, file: Upload) -> None:
        blanks = next(key for key, label in BLANKS.items() if label == self.blanks.value)
        sheet = self.sheet.value.strip() or None
        column, said, value = (part.strip() for part in self.where.value.partition(" is "))
        if column and not said:
            raise DepmError("In “Only rows where”, type a column, the word is, and a value.")
        where = {column: value} if column else None
        self._log.add_counts(file, blank_counts=blanks, sheet=sheet, where=where)

    def _save_list(self) -> None:
        self._page.download("mismatches.csv", table_bytes(self._log.mismatches), "text/csv")
