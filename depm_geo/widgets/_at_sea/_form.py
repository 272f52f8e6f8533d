"""The form in which a result is typed."""

import time
from collections.abc import Callable
from typing import Any, Literal

import ipywidgets as w
import numpy as np

from depm_geo._constants import KM_PER_NM
from depm_geo._stored import Record
from depm_geo._survey import counted
from depm_geo.design import SeaLog
from depm_geo.design._bridge import degrees_minutes
from depm_geo.design._tow import is_presence
from depm_geo.errors import DepmError
from depm_geo.widgets._at_sea._drafts import Drafts, Texts
from depm_geo.widgets._at_sea._tow_boxes import TowBoxes, clock_text, texts_of
from depm_geo.widgets._base import Page, button, column, note, row, text_box, typed_number

_SAME_GESTURE_S = 0.5
_TYPED_AHEAD_S = 0.25  # nobody reads the next station and types its count in less
_UNSAVED = "Not saved yet: press Save."
_KEPT = "What you typed is kept, but not saved yet."
_MIND_THE_TIME = "If the tow was a while ago, type its time."
_ACTIONS = {
    "skip": "skipped",
    "withdraw": "withdrawn",
    "rule": "rule changed",
    "gear": "gear changed",
    "counts": "laboratory counts",
    "clear counts": "counts removed",
    "undo": "undone",
    "redo": "redone",
}


class Form:
    """Offers the next station, or whichever is picked on the map or typed."""

    def __init__(self, log: SeaLog, page: Page, picked: Callable[[str], object]) -> None:
        self._log, self._page, self._picked = log, page, picked
        self.station = text_box("Station", page.guard(lambda name: self.pick(name.strip())))
        self.about = w.HTML(_dom_classes=["depm-next"])
        self.tow = TowBoxes(log)
        self.eggs = text_box("Eggs in the net", self._typed, placeholder="count, then Enter")
        self.eggs.add_class("depm-eggs").on_msg(self._on_key)
        self._boxes = self.tow.boxes | {"eggs": self.eggs}
        self._drafts, self._shown, self._filling = Drafts(log), "", False
        for box in self._boxes.values():
            box.observe(page.guard(lambda _: self._keep_draft(), clear=False), "value")
        self._entered_at = self._answered_at = -float("inf")
        self._pressed: tuple[str, float] = ("", 0.0)
        self.buttons = {
            label: button(label, page.guard(self._once(label, action)), tip=tip)
            for label, action, tip in (
                ("Save", self._save_count, "Save the net's count"),
                ("Eggs", lambda: self._save_underway(True), "The underway sampler has eggs"),
                ("No eggs", lambda: self._save_underway(False), "The underway sampler has none"),
                ("Count", self._save_pumped, "Save the count and volume as the underway sampler's"),
                ("Skip", self._skip, "Pass this station over; it does not count as empty"),
                ("Withdraw", self._withdraw, "Take back what was entered for this station"),
            )
        }
        save, *pumped, skip, withdraw = self.buttons.values()
        self.widget = column(
            self.station,
            self.about,
            self.tow.widget,
            row(self.eggs, save.add_class("depm-primary")),
            row(w.Label("Underway"), *pumped),
            row(skip.add_class("depm-push"), withdraw),
        )

    def resume(self) -> None:
        """Go back to whatever was last being typed."""
        if drafted := self._drafts.stations:
            self._show(drafted[-1])

    def follow_log(self, *, stay: bool) -> None:
        """After an entry: stay with or go back to a half-typed tow, or else offer the next."""
        self._drafts.drop_lapsed()
        drafted, log = self._drafts.stations, self._log
        if self._shown and (stay or self._shown in drafted):
            self._show(self._shown)
            return
        new = [name for name in drafted if name not in log._ledger.results]
        self._show(next(iter([*new, *log._voyage.queue["station"]]), ""))

    def pick(self, name: str) -> None:
        """Make the form about one station. A new tow's text goes along, if to another new tow."""
        drafts, results = self._drafts, self._log._ledger.results
        if self._shown not in results and name not in results and name not in drafts.stations:
            drafts.keep(name, drafts.texts(self._shown))
            drafts.keep(self._shown, None)
        self._show(name)

    def _show(self, name: str) -> None:
        entry, draft = self._log._ledger.results.get(name), self._drafts.texts(name)
        texts = texts_of(entry or {}) if draft is None else draft
        self._shown, self._filling = name, True
        try:
            with self._page.quietly():
                self.station.value = name
                for key, box in self._boxes.items():
                    box.value = texts.get(key, "")
        finally:
            self._filling = False
        self.tow.explain_time(entry)
        self.buttons["Withdraw"].disabled = entry is None
        unsaved = "" if draft is None else note(_KEPT if entry else f"{_KEPT} {_MIND_THE_TIME}")
        self.about.value = self._describe(name, entry) + unsaved
        self._picked(name)

    def _keep_draft(self) -> None:
        texts: Texts = {key: box.value for key, box in self._boxes.items() if box.value.strip()}
        saved = texts_of(self._log._ledger.results.get(self._shown, {}))
        self._drafts.keep(self._shown, None if texts == saved else texts)

    def _describe(self, name: str, entry: Record | None) -> str:
        if entry is not None:
            text = "Saving again corrects it."
            return note(text, "warning", title=f"Entered: {describe(entry)}.")
        queue = self._log._voyage.queue
        for place in np.flatnonzero(queue["station"].to_numpy() == name):
            stop = queue.iloc[place]
            kind = ("To do" if place else "Next") + f", {stop.role}:"
            where = f"{degrees_minutes(stop.lat, 'NS')} {degrees_minutes(stop.lon, 'EW')}"
            course = (
                f", {stop.distance_km / KM_PER_NM:.1f} nm on {round(stop.bearing_deg) % 360:03}°"
            )
            return note(where + course if stop.distance_km > 0 else where, title=kind)
        if name:
            return note("For an extra sample, give its position.", "warning", title="Not planned.")
        return note("No station is left to do under this rule.", "good")

    def _on_key(self, _: object, content: dict[str, Any], __: object) -> None:
        # The browser reports Enter before the text, so the count may yet change.
        if content.get("event") == "submit":
            self._entered_at = time.monotonic()
            if self.eggs.value:
                self._page.say(_UNSAVED, "warning")

    def _typed(self, text: str) -> None:
        """Save on Enter, but not when the cursor merely leaves the box."""
        if not text or self._filling:
            return
        entered_at, self._entered_at = self._entered_at, -float("inf")
        if time.monotonic() - entered_at >= _SAME_GESTURE_S:
            self._page.say(_UNSAVED)
            return
        ahead = entered_at - self._answered_at < _TYPED_AHEAD_S
        self._page.guard(self._refuse_typed_ahead if ahead else self._save_count)()
        self._answered_at = time.monotonic()

    def _refuse_typed_ahead(self) -> None:
        """Until a busy kernel empties the box, 1 and then 2 read as 1 and then 12."""
        self.eggs.value += "?"  # so that whatever more is typed unseen is refused too
        raise DepmError(
            "Not saved: that was typed before the page had moved on, and may be two counts run "
            "together. Check the Log tab, then type this station's count again."
        )

    def _once(self, label: str, action: Callable[[], object]) -> Callable[[], None]:
        """The second half of a double click would land on the next station."""

        def press() -> None:
            last, when = self._pressed
            if last == label and time.monotonic() - when < _SAME_GESTURE_S:
                self._page.say("A double click counts once. Check the Log tab.", "warning")
                return
            action()
            self._pressed = label, time.monotonic()

        return press

    def _save_pumped(self) -> None:
        if not self.tow.numbers["volume_m3"].value.strip():
            raise DepmError("An underway count needs the volume pumped. Type it, or press Eggs.")
        self._save_count("underway")

    def _save_count(self, sampler: Literal["net", "underway"] = "net") -> None:
        text = self.eggs.value
        eggs = typed_number(text, "The count")
        if eggs < 0 or eggs % 1:
            raise DepmError(f"The count must be a whole number, 0 or more, and not {text!r}.")
        self.eggs.value = ""  # first, so that the next count is not typed onto this one
        voyage = self._log._voyage
        try:
            self._save(eggs, sampler)
        finally:
            if self._log._voyage is voyage:
                self.eggs.value = text

    def _save_underway(self, eggs: bool) -> None:
        self._check_no_count()
        self._save(eggs, "underway")

    def _check_no_count(self) -> None:
        if self.eggs.value.strip():
            raise DepmError("A count from the net is typed. Press Save, or empty its box first.")

    def _save(self, eggs: float, sampler: Literal["net", "underway"]) -> None:
        log, name, used = self._log, self.station.value.strip(), self.tow.first_used()
        correcting = log._ledger.results.get(name, {}).get("action") == "result"
        log.record(name, eggs, sampler=sampler, **self.tow.values(correcting=correcting))
        entry = log._ledger.results[name]
        when = f" Towed {clock_text(entry['time'], log._zone)}." if "time" in entry else ""
        self._done(f"{'Corrected' if correcting else 'Saved'} {name}: {describe(entry)}.{when}")
        if used is not None and sampler == "net" and not correcting:
            used.focus()  # the next tow's entry starts where this one's did

    def _skip(self) -> None:
        self._check_no_count()
        self._log.skip(name := self.station.value.strip())
        self._done(f"Skipped {name}.")

    def _withdraw(self) -> None:
        self._log.withdraw(name := self.station.value.strip())
        self._done(f"Withdrew the entry for {name}.")

    def reverse(self, action: Literal["undo", "redo"]) -> None:
        """Undo or redo an entry, and say which."""
        entry = self._log._reverse(action)
        what = f"{entry['station']}, {describe(entry)}" if "station" in entry else describe(entry)
        self._done(
            f"Undone: {what}. Redo puts it back." if action == "undo" else f"Redone: {what}."
        )

    def _done(self, text: str) -> None:
        if not self._page.message:  # else the page has something worse to say
            self._page.say(text)


def describe(entry: Record) -> str:
    """An entry in a few words."""
    if entry["action"] != "result":
        return _ACTIONS[entry["action"]]
    found = counted(int(entry["eggs"]), "egg")
    if is_presence(entry):
        found = "eggs" if entry["eggs"] else "no eggs"
    return found if entry["sampler"] == "net" else f"{found}, underway"
