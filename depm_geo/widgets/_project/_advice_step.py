"""The Advice step: a biomass, the harvest rules, and the catch limit that they give."""

from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any

import ipywidgets as w

from depm_geo._projects._chain import BY_AREA, PRESET_RULES, proxy_file
from depm_geo._projects._folder import AREA_CHOICES, PROJECT, RULES, HeldFile
from depm_geo._stored import as_json
from depm_geo.assessment._settings import CONTROLS
from depm_geo.biomass import HarvestAdvice, HarvestRules
from depm_geo.errors import DepmError, collect_warnings
from depm_geo.estimate import format_interval, format_number
from depm_geo.plots import plot_harvest
from depm_geo.widgets._base import (
    Page,
    Upload,
    as_typed,
    button,
    cautions,
    choice,
    close_all,
    column,
    findings_html,
    heading,
    headline,
    labels,
    note,
    number_or_none,
    offer,
    picture,
    redrawing,
    row,
    table,
    text_box,
    upload_button,
    visible,
)
from depm_geo.widgets._project._navigation import Desk, Step
from depm_geo.widgets._project._rules_form import RulesForm

if TYPE_CHECKING:
    import xarray as xr

_TYPED = {"typed_t": "Biomass, t", "typed_se_t": "SE, t"}
_UNCHOSEN, _BY_HAND = (None, None), ("typed", None)


class AdviceStep(Step):
    """While the rules in the boxes are not whole, no catch limit shows and no report is made."""

    onward = "Download the report"

    def __init__(self, desk: Desk) -> None:
        super().__init__(desk)
        self.page = page = Page(controls=CONTROLS)
        self.advice: HarvestAdvice | None = None
        self._series: xr.Dataset | None = None
        self._no_series = ""
        self._series_from: object = None
        self._unsaved = ""
        self._held = HeldFile(self.folder, RULES)
        self._act = act = partial(redrawing, page, draw=self._draw)
        self.basis = choice("Biomass", {}, act(lambda basis: self.work.advise_on(*basis)))
        self.typed = {
            name: text_box(label, act(partial(self._type, name))) for name, label in _TYPED.items()
        }
        self.typed["typed_se_t"].add_class("depm-short").placeholder = "none"
        self.tier = choice("Tier", {}, act(lambda tier: self._set(tier=tier)))
        self.lengths: dict[str, w.Text] = {}
        self.form = RulesForm(page, self._edit_rules)
        self.upload = upload_button("Open rules", page, self._take_rules)
        self.buttons = {
            label: button(label, page.guard(action))
            for label, action in (
                ("Download the rules", self._download_rules),
                ("South Australia's rules", partial(self._use_rules, None)),
            )
        }
        tip = "Put back the rules that were last replaced"
        self.undo = button("Undo", page.guard(self._undo), tip=tip)
        self.summary = w.HTML(_dom_classes=["depm-summary"])
        self.chart = w.HTML(_dom_classes=["depm-curve"])
        self.details = w.HTML(_dom_classes=["depm-advice"])
        self._typed_row, self._lengths = row(*self.typed.values()), column()
        controls = self.basis, self._typed_row, self.tier, self._lengths, self.details
        page.lay_out(
            toolbar=[self.upload, *self.buttons.values(), self.undo],
            main=column(self.chart, heading("Harvest rules"), self.form.widget, kind="scroll"),
            side=[self.summary, column(*controls, kind="scroll")],
        )

    @property
    def ready(self) -> bool:
        return self.advice is not None

    def show(self) -> w.Widget:
        self._held, self._unsaved = HeldFile(self.folder, RULES), ""
        try:
            self.form.show(self.work.rules())
        except DepmError as error:
            self.form.show(HarvestRules.preset(PRESET_RULES))
            self._unsaved = error.message
        preset = "The rules start as South Australia's for sardine, which suit no other stock."
        self.page.hint("" if self.folder.has(RULES) else preset)
        if draft := self.folder.record(PROJECT).get("rules_draft"):
            self.form.show_draft(draft)
            self._edit_rules()
        else:
            self._draw()
        return self.page.widget

    def hand_over(self) -> None:
        self.desk.go()  # so that the page shows what the report will, after another window's work
        if self.advice is not None:
            with collect_warnings():
                report = self.work.report_html()
            self.page.download("report.html", report, "text/html")

    def close(self) -> None:
        self.page.close()

    def _follow_series(self) -> None:
        if self._series_from == self.work.stamp(of_series=True):
            return
        self._series, self._no_series = None, ""
        try:
            with collect_warnings():  # the series holds them
                self._series = self.work.series()
        except DepmError as error:
            self._no_series = "The series cannot be used. " + error.message
        self._series_from = self.work.stamp(of_series=True)

    def _draw(self) -> None:
        self._follow_series()
        self.advice, needs = None, self._unsaved
        with collect_warnings():  # the advice holds them
            try:
                self._show_controls()
                if not needs:
                    self.advice = self.work.advice(self._series)
            except DepmError as error:
                needs = needs or error.message
        self.undo.disabled = "rules_before" not in self.folder.record(PROJECT)
        if self.advice is None:
            self.summary.value = headline("Catch limit", "–")
            by_area = self.work.settings("advice").get("basis") == BY_AREA
            self.details.value = cautions(self.page, [needs, "" if by_area else self._no_series])
            self.chart.value = note(self.page.words(needs))
        else:
            self.summary.value = _summary(self.advice)
            self.details.value = _details(self.page, self.advice)
            self.chart.value = picture(plot_harvest(self.advice), "Catch limit against biomass")
            if moved := self.work.what_moved(self.advice):
                self.page.say(moved)
        self.desk.refresh()

    def _show_controls(self) -> None:
        chosen = self.work.settings("advice")
        years = [] if self._series is None else self._series["year"].to_numpy().tolist()[::-1]
        bases: dict[str, Any] = {"Choose…": _UNCHOSEN}
        bases |= {f"{year} in the series": ("series", year) for year in years}
        bases |= {f"{year} from its area": (BY_AREA, year) for year in self._years_by_area()}
        bases |= {f"Survey: {e.name}": ("survey", k) for k, e in self.work.assessed().items()}
        basis = chosen.get("basis"), chosen.get("year", chosen.get("survey"))
        names: dict[str | None, str] = {k: e.name for k, e in self.work.assessed().items()}
        for key, name in (names | {None: "the proxy's example"}).items():
            if self.folder.has(proxy_file(key)) or basis == ("proxy", key):
                bases[f"Whole stock: {name}"] = "proxy", key
        bases["Typed in"] = _BY_HAND
        visible(self._typed_row, basis == _BY_HAND)
        with self.page.quietly():
            offer(self.basis, bases, basis)
            for name, box in self.typed.items():
                box.value = as_typed(chosen.get(name))
            rules = self.work.rules()
            tiers = {"Choose…": None} | {str(tier): tier for tier in rules.tiers}
            offer(self.tier, tiers, chosen.get("tier"))
            visible(self.tier, len(rules.tiers) > 1)
            self._show_lengths(list(rules.zone_caps_t), chosen.get("mean_length_mm", {}))

    def _years_by_area(self) -> list[int]:
        if not (self.folder.has(AREA_CHOICES) and self.work.has_areas()):
            return []
        with suppress(DepmError):  # advice that rests on them says what is wrong
            return self.work.series_by_area()["year"].to_numpy().tolist()[::-1]
        return []

    def _show_lengths(self, zones: list[str], typed: dict[str, float]) -> None:
        if zones != list(self.lengths):
            hint = "mean length, mm (optional)"
            self.lengths = {
                zone: text_box(zone, self._act(partial(self._type_length, zone)), placeholder=hint)
                for zone in zones
            }
            old, self._lengths.children = self._lengths.children, list(self.lengths.values())
            for box in old:
                close_all(box)
        for zone, box in self.lengths.items():
            box.value = as_typed(typed.get(zone))

    def _set(self, **changes: Any) -> None:
        self.folder.update(PROJECT, advice=changes)

    def _type(self, name: str, text: str) -> None:
        self._set(**{name: number_or_none(text, _TYPED[name])})

    def _type_length(self, zone: str, text: str) -> None:
        self._set(mean_length_mm={zone: number_or_none(text, f"The mean length in {zone}")})

    def _edit_rules(self) -> None:
        try:
            self._held.save(as_json(self._own_rules().to_dict()))
            self._unsaved = ""
        except DepmError as error:
            self._unsaved = "The rules are not whole yet. " + error.message
        with suppress(DepmError):  # a folder that cannot be written to has been reported
            self.folder.update(PROJECT, rules_draft=self.form.draft() if self._unsaved else None)
        self._draw()

    def _own_rules(self) -> HarvestRules:
        """Edited rules must not go into a report under the name of the published ones."""
        rules, preset = self.form.rules(), HarvestRules.preset(PRESET_RULES)
        if rules.name == preset.name and rules != preset:
            rules = rules.replace(name=f"Edited from {preset.name}")
            with self.page.quietly():
                self.form.name.value = rules.name
        return rules

    def _take_rules(self, file: Upload) -> None:
        self._use_rules(HarvestRules.load(file))

    def _use_rules(self, rules: HarvestRules | None) -> None:
        self.work.use_rules(rules)
        self.show()

    def _undo(self) -> None:
        self.work.undo_rules()
        self.show()

    def _download_rules(self) -> None:
        rules = as_json(self.form.rules().to_dict())
        self.page.download("harvest-rules.json", rules, "application/json")


def _summary(advice: HarvestAdvice) -> str:
    low, high = map(format_number, (advice.catch_low_t, advice.catch_high_t))
    span = "The same" if low == high else f"{low} to {high} t"
    under = f"{span} across the biomass's 95% interval" if advice.catch_low_t >= 0 else ""
    catch = headline("Catch limit", format_number(advice.catch_t), "t", under=under)
    subject = note(f"Survey: {advice.survey}. Stock: {advice.stock}.")
    return labels(advice.simulated, advice.findings) + catch + subject


def _details(page: Page, advice: HarvestAdvice) -> str:
    biomass = advice.biomass_t
    rows = [("Spawning biomass", f"{format_number(biomass.value)} t")]
    if biomass.low < biomass.high:
        rows.append(("Its 95% interval", f"{format_interval(biomass)} t"))
    rows += advice._one_year() + advice._parts() + advice._rates()
    html = findings_html(page, advice.findings) + table(rows)
    if chances := advice._chances():
        html += table(chances, header=("Chance that the stock is below the", ""))
    return html + note(advice._about_chances())
