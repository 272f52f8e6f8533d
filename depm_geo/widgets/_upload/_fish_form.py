"""An uploaded file of adult fish, and what its codes mean."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import ipywidgets as w

from depm_geo._messages import Keyword
from depm_geo._survey import counted
from depm_geo.adults import AdultParameters, adult_parameters
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.io._adults._read_adults import AdultsInspection, inspect_adults
from depm_geo.widgets._base import Page, close_all, column, heading, row, visible
from depm_geo.widgets._upload._file_form import FileForm
from depm_geo.widgets._upload._questions import ADULT_QUESTIONS, listed

# For each column, the meanings that a code can have there. A flag's only meaning is yes.
_CODES: dict[str, dict[str | None, str]] = {
    "sex": {"F": "Codes for female", "M": "Codes for male", "unknown": "Codes for sex unknown"},
    "mature": {None: "Codes for mature"},
    "hydrated": {None: "Codes for hydrated"},
    "examined": {None: "Codes for ovary read"},
    "random": {None: "Codes for random"},
    "pof_day": {"none": "Codes for no POFs"},
}


class FishForm(FileForm):
    """Calls `changed()` after each reading. `parameters` is None until the file can be read."""

    functions = ("read_adults", "adult_parameters")

    def __init__(self, page: Page, changed: Callable[[], object]) -> None:
        super().__init__(page, "Upload adults", ADULT_QUESTIONS, changed)
        self.parameters: AdultParameters | None = None
        self.upload.add_class("depm-adults-file")
        self.codes: dict[tuple[str, str | None], dict[str, w.Checkbox]] = {}
        self._rows: dict[tuple[str, str | None], w.Box] = {}
        self._code_rows = column()
        self.details.children = (self._code_rows, *self.details.children)
        self.widget = column(heading("Your adults"), self.verdict, self.details).add_class(
            "depm-fish"
        )

    def _change_sheet(self) -> None:
        for key in list(self._rows):
            self._drop_codes(key)
        super()._change_sheet()

    def _say(self, cure: Keyword) -> str | None:
        if cure.name != "codes":
            return super()._say(cure)
        if not isinstance(cure.value, dict):
            return "the codes under “Show every option”"
        said = []
        for name, given in cure.value.items():
            for meaning, label in _CODES.get(name, {}).items():
                codes = given.get(meaning) if isinstance(given, dict) else given
                if codes is not None:
                    said.append(f"“{label}”" if cure.is_open else f"“{label}: {listed(codes)}”")
        return " and ".join(said)

    def _read(self) -> None:
        if self.file is None:
            return
        self.parameters = None
        try:
            options, codes = self._options(), self._ticked()
            days = {"days": options.pop("days")} if "days" in options else {}
            found = inspect_adults(self.file.fresh(), **options, codes=codes)
            self._show(self._estimate(found, days))
            if self._ticked() != codes:  # another column was chosen, which lacks those codes
                self._read()
        finally:
            self._changed()

    def _ticked(self) -> dict[str, Any]:
        """The ticks, as the reader's `codes`."""
        codes: dict[str, Any] = {}
        for (name, meaning), boxes in self.codes.items():
            if ticked := [code for code, box in boxes.items() if box.value]:
                codes[name] = ticked if meaning is None else codes.get(name, {}) | {meaning: ticked}
        return codes

    def _estimate(self, found: AdultsInspection, days: dict[str, Any]) -> AdultsInspection:
        """The inspection, with what estimating adds to its error and its warnings."""
        if found.table is None:
            return found
        error = None
        with collect_warnings() as caught:
            try:
                self.parameters = adult_parameters(found.table, **days)
            except DepmError as fault:
                error = fault.message
        return replace(
            found, error=error, warnings=(*found.warnings, *(each.message for each in caught))
        )

    def _show(self, found: AdultsInspection) -> None:
        needed, cures = self._ask(found, headers=found.headers, wanted=("sample", "sex"))
        for name, meanings in _CODES.items():
            for meaning in meanings:
                self._offer_codes((name, meaning), found.codes.get(name, ()))
        ticked = self._ticked()
        for (name, _), line in self._rows.items():
            shown = self.every.value or name in ticked or _names(cures, name)
            visible(line, shown, _names(needed, name))
        self._code_rows.children = tuple(self._rows.values())
        rows = 0 if found.table is None else len(found.table)
        self._verdict(
            f"{found.name}: {counted(rows, 'row')} of adults.", found.error, found.warnings
        )

    def _offer_codes(self, key: tuple[str, str | None], codes: tuple[str, ...]) -> None:
        """Ticks are kept while the column holds the same codes."""
        old = self.codes.get(key, {})
        if tuple(old) == codes:
            return
        ticked = [code for code, box in old.items() if box.value]
        self._drop_codes(key)
        if codes:
            self.codes[key] = boxes = {
                code: w.Checkbox(code in ticked, description=code or "(blank)", indent=False)
                for code in codes
            }
            for box in boxes.values():
                box.observe(self.again, "value")
            line = row(w.Label(_CODES[key[0]][key[1]]), *boxes.values())
            self._rows[key] = line.add_class("depm-codes")

    def _drop_codes(self, key: tuple[str, str | None]) -> None:
        if line := self._rows.pop(key, None):
            self._code_rows.children = tuple(self._rows.values())
            close_all(line)
            del self.codes[key]


def _names(cures: list[Keyword], name: str) -> bool:
    return any(c.name == "codes" and isinstance(c.value, dict) and name in c.value for c in cures)
