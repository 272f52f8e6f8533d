"""The choices of boundary, model and species, each read as `assess`'s own options define it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

import ipywidgets as w
import pandas as pd

from depm_geo._editing._edits import DEFAULTS, changed_options
from depm_geo._editing._scenario_values import preset_name
from depm_geo.assessment._settings import AREA, CONTROLS, MENUS, OPTIONS, suggested_model
from depm_geo.eggs._models import P0_MODELS
from depm_geo.errors import DepmError
from depm_geo.estimate import Estimate
from depm_geo.spatial._boundary import method_of
from depm_geo.species import Species
from depm_geo.species._species import as_species
from depm_geo.widgets._base import (
    Page,
    choice,
    column,
    note,
    row,
    text_box,
    typed_number,
    upload_button,
    visible,
)

POOLED, OWN = "pooled", "own"
_P0_LABEL = "P0, eggs/m²/day"
_SPECIES_FILE = "Keep the table of ages alone in its file, and load it again."
_PLACEHOLDERS = {"buffer_km": "default", "hatching_days": "the species' own"}


class MethodPanel:
    """Its controls show what is in force, even after a refused edit.

    A model that still needs its z or P0 waits, and says so. Whatever else is chosen for P0
    meanwhile waits with it, and all are applied as one edit.
    """

    def __init__(
        self,
        page: Page,
        options: Callable[[], Mapping[str, Any]],
        change: Callable[..., object],
        survey: Callable[[], pd.DataFrame | None] = lambda: None,
    ) -> None:
        self._page, self._options, self._change, self._survey = page, options, change, survey
        self._own: dict[str, Any] = {}
        self._held: dict[str, Any] = {}
        # By their bare names too, since an edit is checked before `assess` is reached.
        page.controls |= CONTROLS | {name: CONTROLS[f"assess.{name}"] for name in OPTIONS}
        self.controls = {name: self._control(name) for name in OPTIONS if name != "p0"}
        self.species, self.model = self.controls["species"], self.controls["model"]
        self.given, self.prior = self.controls["z"], self.controls["z_prior"]
        self.stages = self.controls["stages"]
        self.given_se = text_box("SE", page.guard(partial(self._type, "z")), placeholder="exact")
        self.prior_se = text_box("SE", page.guard(partial(self._type, "z_prior")))
        self._rows = self.controls | {
            "z": row(self.given, self.given_se.add_class("depm-short")),
            "z_prior": row(self.prior, self.prior_se.add_class("depm-short")),
        }
        self.species_file = upload_button(
            "Load a species",
            page,
            lambda file: self.use_species(Species.from_file(file)),
            otherwise=_SPECIES_FILE,
        )
        self.diameter = text_box("or egg size, mm", page.guard(self._sized), placeholder="diameter")
        self._rows["species"] = column(self.species, row(self.species_file, self.diameter))
        self._said = w.HTML()
        first = ("species", "model", "z", "z_prior", "stages")
        rest = sorted(self._rows, key=lambda name: OPTIONS[name].group == AREA)
        self.widget = column(self._said, *(self._rows[n] for n in dict.fromkeys((*first, *rest))))

    @property
    def waiting(self) -> bool:
        """Whether a model has been picked but not applied, for want of its z or P0."""
        return bool(self._held)

    def show(self) -> None:
        """Set the controls to the options in force, and any that are waiting."""
        options, pooled = self._wanted()
        species, model = as_species(options["species"]), P0_MODELS[options["model"]]
        land = options["land"]
        chosen = {
            "boundary": method_of(options["boundary"]),
            "land": "none" if land is None else land if isinstance(land, str) else None,
            "species": preset_name(species),
            "model": POOLED if pooled else model.name,
            "area_weighted": bool(options["area_weighted"]),
        }
        with self._page.quietly():
            for name, control in self.controls.items():
                if name in MENUS:
                    self._offer(name, chosen.get(name, options[name]), options[name])
                else:
                    control.value = _text(options["p0" if pooled and name == "z" else name])
                visible(self._rows[name], _matters(name, options, pooled))
            if chosen["species"]:
                self.diameter.value = ""
            self.given_se.value = _se_text(options["p0" if pooled else "z"])
            self.prior_se.value = _se_text(options["z_prior"])
        self.given.description = _P0_LABEL if pooled else OPTIONS["z"].label
        self.given.placeholder = "needed" if pooled or model.needs_z else "fitted"
        self.prior.placeholder = "wide, assumed" if species.z_prior is None else "the species' own"
        used = _runs(species.p0_stages)
        self.stages.placeholder = f"{used} for P0, all for the area" if used else "all"
        self._said.value = note(self._not_yet(), "warning") if self._held else ""

    def _control(self, name: str) -> w.Dropdown | w.Text:
        option = OPTIONS[name]
        if name in MENUS:
            control = choice(option.label, {}, self._page.guard(partial(self._choose, name)))
        else:
            typed = self._page.guard(partial(self._type, name))
            control = text_box(option.label, typed, placeholder=_PLACEHOLDERS.get(name, ""))
        control.tooltip = option.label if name in MENUS else option.help
        return control.add_class(f"depm-option-{name}")

    def _offer(self, name: str, chosen: object, value: object) -> None:
        """Offer the named choices, and the user's own once there has been one."""
        if chosen is None:
            self._own[name] = value
        named = MENUS[name] | ({POOLED: OPTIONS["p0"].label} if name == "model" else {})
        named |= {OWN: f"Your own {name}"} if name in self._own else {}
        menu, options = self.controls[name], tuple((label, key) for key, label in named.items())
        if tuple(menu.options) != options:
            menu.options = options
        menu.value = OWN if chosen is None else chosen

    def _wanted(self) -> tuple[dict[str, Any], bool]:
        """The options once those that wait are applied, and whether P0 is then pooled."""
        options = changed_options(DEFAULTS | dict(self._options()), self._held)
        return options, "p0" in self._held or options["p0"] is not None

    def _choose(self, name: str, value: Any) -> None:
        value = self._own[name] if value == OWN else None if value == "none" else value
        if name == "species":
            self.use_species(value)
        elif name == "model":
            # A z that was typed for one model is no P0, nor wanted by one that fits its own.
            needs_z = value != POOLED and P0_MODELS[value].needs_z
            self._held = {
                key: held
                for key, held in self._held.items()
                if key in ("species", "stages") or (key == "z" and needs_z)
            }
            self._apply({"p0": None} if value == POOLED else {"model": value})
        else:
            self._apply({name: value})

    def use_species(self, species: Species | str) -> None:
        """Choose a species, with the model that suits it and none of the last one's settings."""
        options, pooled = self._wanted()
        new, old = as_species(species), as_species(options["species"])
        alike = new.name.split("_")[0] == old.name.split("_")[0] and new.p0_stages == old.p0_stages
        if pooled or (alike and new.p0_stages):
            self._apply({"species": species})
            return
        survey = self._survey()
        model = suggested_model(
            new, pd.DataFrame(columns=["stage_1"]) if survey is None else survey
        )
        of_species = ("stages", "z", "z_prior", "hatching_days")
        own = [name for name in of_species if options[name] is not None]
        self._held = {}
        self._apply({"species": species, "model": model} | dict.fromkeys(own))
        if model != options["model"] and not self._held:
            self._page.say(f"The P0 model is now {P0_MODELS[model].label}, to suit this species.")

    def _sized(self, text: str) -> None:
        if text.strip():
            self.use_species(Species.from_egg_diameter(typed_number(text, "The egg's diameter")))

    def _type(self, name: str, _: str) -> None:
        text, label = self.controls[name].value.strip(), self.controls[name].description
        se = {"z": self.given_se.value, "z_prior": self.prior_se.value}.get(name, "").strip()
        half = (se and not text) or (name == "z_prior" and text and not se)
        name = "p0" if label == _P0_LABEL else name
        if half and self._wanted()[0][name] is None:
            self._page.say(f"Not applied yet: type both {label} and its SE.", "warning")
            return
        try:
            value = OPTIONS[name].parse(f"{text}:{se}" if text and se else text, label)
        except DepmError:
            self.show()
            raise
        self._apply({name: value})

    def _apply(self, changes: dict[str, Any]) -> None:
        waited = self._held
        try:
            if all(OPTIONS[name].group == AREA for name in changes):
                self._change(**changes)
                return
            self._held = waited | changes
            if self._lacking():
                self._page.say(self._not_yet(), "warning")
                return
            changes, self._held = self._held, {}
            try:
                self._change(**changes)
            except DepmError:
                self._held = changes if waited else {}  # so that the one at fault can be mended
                raise
        finally:
            self.show()

    def _lacking(self) -> str:
        options, pooled = self._wanted()
        if pooled:
            return "the pooled P0" if options["p0"] is None else ""
        lacks_z = P0_MODELS[options["model"]].needs_z and options["z"] is None
        return "the mortality z for this model" if lacks_z else ""

    def _not_yet(self) -> str:
        if lacking := self._lacking():
            return f"Not applied yet: type {lacking}, and press Enter."
        return "Not applied yet: these choices were refused. Change them, or the P0 model."


def _matters(name: str, options: Mapping[str, Any], pooled: bool) -> bool:
    """Whether an option has any effect, with the rest as they are."""
    model = P0_MODELS[options["model"]]
    if name in ("species", "model", "stages") or OPTIONS[name].group == AREA:
        return True
    if pooled:
        return name in ("z", "interval", "seed")
    if name in ("area_weighted", "interval", "resamples", "seed"):
        return not model.by_area
    return model.takes(name)


def _text(value: Any) -> str:
    if isinstance(value, tuple | list):
        return _runs(value)
    return "" if value is None else f"{float(value):.10g}"


def _se_text(value: object) -> str:
    return f"{value.se:.10g}" if isinstance(value, Estimate) and value.se > 0 else ""


def _runs(stages: Sequence[int] | None) -> str:
    """Stages as they would be typed, such as '2-9'."""
    if stages and len(stages) > 2 and list(stages) == list(range(stages[0], stages[-1] + 1)):
        return f"{stages[0]}-{stages[-1]}"
    return ", ".join(map(str, stages or ()))
