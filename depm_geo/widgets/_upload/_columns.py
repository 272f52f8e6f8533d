"""A menu for each of our names, to say which of a file's columns holds it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import ipywidgets as w

from depm_geo._messages import Keyword
from depm_geo.io import FileInspection
from depm_geo.io._adults._read_adults import AdultsInspection
from depm_geo.widgets._base import Page, button, choice, close_all, column, row, visible

Inspection = FileInspection | AdultsInspection

NOT_READ = "(do not read)"
# No header is None, so no choice of columns can be taken for one of these.
_UNSET, _NOT_READ, _SEVERAL = ((word, None) for word in ("unset", "not read", "several"))
_SHORT_LABELS = {
    "station": "Station",
    "eggs": "All eggs",
    "stage": "Stage of the row",
    "depth_m": "Tow depth",
    "volume_m3": "Volume filtered",
    "temperature_c": "Temperature",
    "time": "Time",
    "geometry": "Point as WKT",
    "subsample_factor": "Multiply counts by",
    "subsample_fraction": "Divide counts by",
    "count_unit": "Unit of the counts",
    "flow_revs": "Flowmeter turns",
    "flow_start": "Flowmeter start",
    "flow_end": "Flowmeter end",
    "flow_calibration": "Calibration",
    "pof_day": "POF day",
    "gonad_free_weight_g": "Gonad-free weight",
    "weight_g": "Whole weight",
}


def label_of(name: str, meaning: str = "") -> str:
    """What the page calls one of our names."""
    if name in _SHORT_LABELS:
        return _SHORT_LABELS[name]
    if meaning.startswith(("longitude", "latitude", "second flowmeter")):
        return meaning.capitalize()
    bare = name.removesuffix("_m2").removesuffix("_m").removesuffix("_g")
    return bare.replace("_", " ").capitalize()


class ColumnMenus:
    """`given` holds the user's own choices, as the readers' `columns` takes them."""

    def __init__(self, page: Page, changed: Callable[[], object]) -> None:
        self._page, self._changed = page, changed
        self.given: dict[str, Any] = {}
        self.menus: dict[str, w.Dropdown] = {}
        self._extra: set[str] = set()
        self._meanings: Mapping[str, str] = {}
        self._joining = ""
        self._sets: list[dict[str, Any]] = []
        self.more = choice("Another column", {}, page.guard(self._reveal))
        self.several = w.SelectMultiple(rows=6)
        self.join = button("Use these together", page.guard(self._use_several))
        self._join = row(self.several, self.join)
        self._join.layout.display = "none"
        self._grid = row(kind="grid")
        self.widget = column(self._grid, self._join)

    def forget(self) -> None:
        """Drop the choices, which were about another table."""
        self.given, self._extra = {}, set()

    def words(self, cure: Keyword) -> str:
        """A cure as the menus that follow it."""
        if not isinstance(cure.value, dict):
            return "a menu under “Columns”"
        said = []
        for name, held in cure.value.items():
            label = label_of(name, self._meanings.get(name, ""))
            said.append(f"“{label}”" if held is ... else f"“{label}: {_text(held)}”")
        return f"{said[0]} (the rest follow)" if _is_set(cure) else " and ".join(said)

    def show(
        self,
        found: Inspection,
        headers: Sequence[str],
        wanted: Iterable[str],
        cures: list[Keyword],
        asked: Iterable[str],
    ) -> None:
        """Show what was matched, what is `wanted` or `asked`, and what the cures name."""
        self._meanings, self._sets = found.choices, [c.value for c in cures if _is_set(c)]
        offered = [c.value for c in cures if c.name == "columns" and isinstance(c.value, dict)]
        names = {*wanted, *asked, *found.columns, *self.given, *self._extra}.union(*offered)
        for name in self.menus.keys() - names:
            close_all(self.menus.pop(name))
        for name in names:
            if name not in self.menus:
                self.menus[name] = self._menu(name)
            held = self.given.get(name, found.columns.get(name, _UNSET))
            joint = [each[name] for each in offered if _is_joint(each.get(name), headers)]
            _fill(self.menus[name], headers, joint, held)
            visible(self.menus[name], True, name in asked and name not in self.given)
        others = [(label_of(n, m), n) for n, m in found.choices.items() if n not in names]
        self.more.options, self.more.index = [("", None), *others], 0
        self.several.options, self._join.layout.display = headers, "none"
        order = [name for name in found.choices if name in self.menus]
        self._grid.children = (*(self.menus[name] for name in order), self.more)

    def _menu(self, name: str) -> w.Dropdown:
        meaning = self._meanings.get(name, name)
        choose = self._page.guard(lambda held: self._choose(name, held))
        menu = choice(label_of(name, meaning), {}, choose).add_class(f"depm-column-{name}")
        menu.tooltip = meaning
        return menu

    def _choose(self, name: str, held: Any) -> None:
        if held == _SEVERAL:
            self._joining, self._join.layout.display = name, None
            self.several.description = self.menus[name].description
            self._page.say("Hold Ctrl or ⌘, click each column, and press Use these together.")
            return
        if held == _UNSET:
            self.given.pop(name, None)
        elif held == _NOT_READ:
            self.given[name] = None
        else:
            self.given[name] = held if isinstance(held, str) else list(held)
            self.given = next((s for s in self._sets if s.get(name) == held), {}) | self.given
        self._reveal(name)

    def _use_several(self) -> None:
        """Counts are added up. For anything else the columns are its parts, or its fallbacks."""
        name, picked = self._joining, tuple(self.several.value)
        counts = name == "eggs" or name.startswith("stage_")
        self._choose(name, (" + ".join(picked) if counts else picked) or _UNSET)

    def _reveal(self, name: str | None) -> None:
        if name is not None:
            self._extra.add(name)
            self._changed()


def _fill(menu: w.Dropdown, headers: Sequence[str], joint: list[Any], held: Any) -> None:
    held = _NOT_READ if held is None else tuple(held) if isinstance(held, list) else held
    options: dict[Any, str] = {_UNSET: "", **{header: header for header in headers}}
    for each in (*joint, held):
        if each != _NOT_READ:
            options.setdefault(tuple(each) if isinstance(each, list) else each, _text(each))
    options |= {_SEVERAL: "(several columns…)", _NOT_READ: NOT_READ}
    if list(menu.options) != (pairs := [(text, value) for value, text in options.items()]):
        menu.options = pairs
    menu.value = held


def _is_set(cure: Keyword) -> bool:
    """Whether a cure names a whole set of columns, such as one species' stages."""
    named = cure.name == "columns" and isinstance(cure.value, dict)
    return named and len(cure.value) > 2 and not cure.is_open


def _is_joint(held: Any, headers: Sequence[str]) -> bool:
    """Whether a cure joins columns that this file has, and is not just an example."""
    parts = held.split(" + ") if isinstance(held, str) else held
    return isinstance(parts, list) and len(parts) > 1 and all(part in headers for part in parts)


def _text(held: Any) -> str:
    if held is None:
        return NOT_READ
    return held if isinstance(held, str) else " and ".join(map(str, held))
