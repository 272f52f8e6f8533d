"""Harvest rules as tables of boxes."""

import itertools
from collections.abc import Callable, Sequence
from functools import partial
from html import escape
from typing import Any

import ipywidgets as w

from depm_geo._stored import Record
from depm_geo.biomass import HarvestRules
from depm_geo.biomass._harvest import RULES_FILE
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import DepmError
from depm_geo.widgets._base import (
    Page,
    as_typed,
    button,
    choice,
    close_all,
    column,
    note,
    number_or_none,
    row,
    typed_number,
)

Cells = list[list[str]]


class RulesForm:
    """Calls `changed()` after each change. What is typed may not yet be whole: see `rules`."""

    def __init__(self, page: Page, changed: Callable[[], object]) -> None:
        self._page, self._changed = page, page.guard(changed)
        self._tiers: list[int | str] = []
        self.bands: list[list[w.Text]] = []
        self.zones: list[list[w.Text]] = []
        self.name = self._box("", description="Name")
        self.cap = self._box("", description="Count biomass up to, t", placeholder="no cap")
        self.species = self._box("", description="For the species", placeholder="not stated")
        models = {"Not stated": ""} | {model.label: name for name, model in P0_MODELS.items()}
        self.model = choice("Set with the model", models, lambda _: self._changed())
        self._band_grid, self._zone_grid = column(), column()
        self.buttons = {
            label: button(label, page.guard(partial(self._reshape, change)))
            for label, change in (
                ("Add a reference point", lambda bands, _: bands.append([""] * len(bands[0]))),
                ("Add a tier", self._add_tier),
                ("Drop the last tier", self._drop_tier),
                ("Add a zone's cap", lambda _, zones: zones.append(["", "0", ""])),
            )
        }
        *for_bands, for_zones = self.buttons.values()
        about = (
            "From each reference point up, the catch limit is that share of the biomass. Below the "
            "first there is no catch. A tier is a level of monitoring."
        )
        self.widget = column(
            row(self.name, self.cap).add_class("depm-wrap").add_class("depm-snug"),
            row(self.species, self.model).add_class("depm-wrap").add_class("depm-snug"),
            w.HTML(note(about)),
            self._band_grid,
            row(*for_bands).add_class("depm-wrap"),
            self._zone_grid,
            row(for_zones),
        ).add_class("depm-rules")

    def show(self, rules: HarvestRules) -> None:
        """Fill the boxes."""
        bands = [
            [str(name), as_typed(tonnes), *(as_typed(100 * r[place]) for r in rules.rates.values())]
            for place, (name, tonnes) in enumerate(rules.reference_points_t.items())
        ]
        zones = [
            [str(zone), as_typed(length), as_typed(tonnes)]
            for zone, caps in rules.zone_caps_t.items()
            for length, tonnes in caps.items()
        ]
        about = {"species": rules.species or "", "model": rules.model or ""}
        boxes = {"name": rules.name, "cap": as_typed(rules.biomass_cap_t), **about}
        self.show_draft(boxes | {"tiers": list(rules.tiers), "bands": bands, "zones": zones})

    def show_draft(self, draft: Record) -> None:
        """Fill the boxes as `draft` found them."""
        self._tiers = list(draft["tiers"]) or [1]
        with self._page.quietly():
            self.name.value, self.cap.value = draft["name"], draft["cap"]
            self.species.value = draft["species"]
            self.model.value = draft["model"] if draft["model"] in P0_MODELS else ""
        bands = _widened(draft["bands"] or [[]], 2 + len(self._tiers))
        self._lay_out(bands, _widened(draft["zones"], 3))

    def draft(self) -> Record:
        """All that is typed, whole or not."""
        boxes = {"name": self.name, "cap": self.cap, "species": self.species, "model": self.model}
        tables = {"tiers": self._tiers, "bands": _texts(self.bands), "zones": _texts(self.zones)}
        return {name: box.value for name, box in boxes.items()} | tables

    def rules(self) -> HarvestRules:
        """The rules that the boxes spell, or an error that says which box to mend."""
        bands, zones = _texts(self.bands), _texts(self.zones)
        if not all(cells[0] for cells in (*bands, *zones, [self.name.value.strip()])):
            raise DepmError("The rules, each reference point and each zone need a name.")
        points = [
            {"name": n, "biomass_t": typed_number(t, f"The start of {n}")} for n, t, *_ in bands
        ]
        tiers = [
            {"tier": tier, "rates": [_rate(cells[place], tier, cells[0]) for cells in bands]}
            for place, tier in enumerate(self._tiers, start=2)
        ]
        caps = [
            {
                "zone": zone,
                "above_mm": typed_number(length, f"The length for {zone}"),
                "cap_t": typed_number(cap, f"The cap for {zone}"),
            }
            for zone, length, cap in zones
        ]
        return HarvestRules.from_dict(
            RULES_FILE.head
            | {"species": self.species.value, "model": self.model.value}
            | {"name": self.name.value.strip(), "reference_points": points, "tiers": tiers}
            | {"biomass_cap_t": number_or_none(self.cap.value, "The cap"), "zone_caps": caps}
        )

    def _box(self, text: str, **look: str) -> w.Text:
        box = w.Text(text, continuous_update=False, **look)
        box.observe(lambda _: self._changed(), "value")
        return box

    def _lay_out(self, bands: Cells, zones: Cells) -> None:
        header = ["Reference point", "From, t", *(f"Tier {tier}, %" for tier in self._tiers)]
        self.bands = self._fill(self._band_grid, header, bands, 0)
        header = ["Zone", "If mean length is over, mm", "Most catch, t"]
        self.zones = self._fill(self._zone_grid, header, zones, 1)
        self.buttons["Drop the last tier"].disabled = len(self._tiers) == 1

    def _fill(self, grid: w.Box, header: Sequence[str], cells: Cells, which: int) -> list[Any]:
        boxes = [
            [self._box(text, tooltip=title) for text, title in zip(line, header, strict=True)]
            for line in cells
        ]
        titles = row(*(w.HTML(escape(title)) for title in header)).add_class("depm-titles")
        lines = [titles] if cells else []
        for place, line in enumerate(boxes):
            change = partial(self._reshape, partial(_drop_row, which, place))
            remove = button("×", self._page.guard(change), tip="Remove this row")
            remove.disabled = which == 0 and len(cells) == 1
            lines.append(row(*line, remove))
        old, grid.children = grid.children, lines
        for each in old if cells else (*old, titles):
            close_all(each)
        return boxes

    def _reshape(self, change: Callable[[Cells, Cells], object]) -> None:
        bands, zones = _texts(self.bands), _texts(self.zones)
        change(bands, zones)
        self._lay_out(bands, zones)
        self._changed()

    def _add_tier(self, bands: Cells, _: Cells) -> None:
        self._tiers.append(next(n for n in itertools.count(1) if n not in self._tiers))
        for cells in bands:
            cells.append("")

    def _drop_tier(self, bands: Cells, _: Cells) -> None:
        self._tiers.pop()
        for cells in bands:
            cells.pop()


def _drop_row(which: int, place: int, *tables: Cells) -> None:
    tables[which].pop(place)


def _widened(cells: Cells, width: int) -> Cells:
    """A draft that was edited by hand may have rows of any length."""
    return [[*line, *[""] * width][:width] for line in cells]


def _texts(boxes: list[list[w.Text]]) -> Cells:
    return [[box.value.strip() for box in line] for line in boxes]


def _rate(text: str, tier: int | str, band: str) -> float:
    label = f"The rate of tier {tier} from {band}"
    percent = typed_number(text.removesuffix("%"), label)
    if not 0 <= percent <= 100:
        raise DepmError(f"{label} is a percentage, from 0 to 100, and not {text}.")
    return round(percent / 100, 12)
