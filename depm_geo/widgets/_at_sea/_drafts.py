"""What is typed in the form and not yet saved. It is kept beside the log, and is no part of it."""

from contextlib import suppress

from depm_geo._files import patiently, whole_file
from depm_geo._stored import Format, Record, as_json
from depm_geo.design import SeaLog
from depm_geo.errors import DepmError, InputWarning, warn

DRAFT_FILE = Format(
    "depm-geo tow draft",
    1,
    {"tows": {"*": {"entry": int, "boxes": {"*": str}}}},
    "The log itself is not harmed.",
)

Texts = dict[str, str]


class Drafts:
    """The texts of the boxes by station, the latest last.

    Each draft notes the station's entry when it was typed, and lapses once there is another.
    """

    def __init__(self, log: SeaLog) -> None:
        self._log = log
        self._tows: dict[str, Record] = {}
        self.path = log.path.with_name(f"{log.path.name}.draft.json")
        try:
            self._tows = self._read()
        except DepmError as error:
            warn(InputWarning("A half-typed tow could not be put back.", error.message))

    @property
    def stations(self) -> list[str]:
        """Those that have a draft."""
        return list(self._tows)

    def texts(self, station: str) -> Texts | None:
        """What was typed for a station."""
        return self._tows[station]["boxes"] if station in self._tows else None

    def keep(self, station: str, texts: Texts | None) -> None:
        """Set a station's draft, or with None drop it."""
        if texts == self.texts(station):
            return
        draft = None if texts is None else {"entry": self._entry(station), "boxes": texts}
        self._tows = stored = _with(self._tows, station, draft)
        with suppress(DepmError):  # another window may have a draft of its own
            stored = _with(self._read(), station, draft)
        try:
            self._write(stored)
        except (DepmError, OSError):  # which must not stop the tow from being logged
            finding = f"{self.path.name} could not be changed, so a half-typed tow may be lost."
            warn(InputWarning(finding, "Save each tow before you leave the page."))

    def drop_lapsed(self) -> None:
        """Forget the drafts of stations that have been logged since."""
        for station, draft in self._tows.items():
            if draft["entry"] != self._entry(station):
                self.keep(station, None)

    def _entry(self, station: str) -> int:
        return self._log._ledger.results.get(station, {}).get("entry", 0)

    def _read(self) -> dict[str, Record]:
        return DRAFT_FILE.read(self.path, lambda file: file["tows"]) if self.path.exists() else {}

    def _write(self, tows: dict[str, Record]) -> None:
        if not tows:
            patiently(self.path.unlink, True)
            return
        with whole_file(self.path, overwrite=True) as scratch:
            scratch.write_bytes(as_json(DRAFT_FILE.head | {"tows": tows}))


def _with(tows: dict[str, Record], station: str, draft: Record | None) -> dict[str, Record]:
    others = {name: each for name, each in tows.items() if name != station}
    return others if draft is None else others | {station: draft}
