"""The at-sea page's Laboratory tab: staged counts, and what does not match the log."""

from typing import Any

import ipywidgets as w

from depm_geo._files import spreadsheet_safe
from depm_geo._survey import counted
from depm_geo.design import SeaLog
from depm_geo.errors import DepmError
from depm_geo.widgets._base import Page, Upload, button, column, note, row, upload_button

BLANKS: dict[Any, str] = {None: "ask me", "zero": "no eggs", "missing": "not counted"}
_MOST_LISTED = 60
_CURE = (
    "If the file needs mending, head its columns Station, Stage 1, Stage 2 and so on, give each "
    "tow one row of plain egg counts, leave blank what is not known, and load it again."
)
_INTRO = (
    "When the eggs have been staged, load the counts here: a spreadsheet with a column of "
    "stations, and a column or a row for each stage. Tows that were empty at sea may be left out."
)


class LaboratoryPanel:
    """The counts go into the log, so they outlive the kernel and the file that they came from."""

    def __init__(self, log: SeaLog, page: Page) -> None:
        self._log, self._page = log, page
        self.upload = upload_button("Load counts", page, self._load, otherwise=_CURE)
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
            self.report.value = note(_INTRO)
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
        text = spreadsheet_safe(self._log.mismatches).to_csv(index=False, lineterminator="\r\n")
        self._page.download("mismatches.csv", text.encode("utf-8-sig"), "text/csv")
