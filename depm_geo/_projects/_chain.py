"""What a project's files amount to: its assessments, series, proxy, advice and report."""

import hashlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import pandas as pd

from depm_geo._arguments import check_number
from depm_geo._editing._drawn_water import PROXY_FILE, DrawnWater, starting_water
from depm_geo._editing._scenario import SCENARIO_FILE, parse_scenario
from depm_geo._findings import OUT_OF_DATE, Check, from_warning
from depm_geo._projects._area_choices import CHOICES_FILE, AreaChoices
from depm_geo._projects._cruises import CRUISES_FILE, Cruises, File, with_own
from depm_geo._projects._folder import (
    AREA_CHOICES,
    CRUISES,
    LOG,
    PLAN,
    PROJECT,
    PROXY,
    RESULT,
    RULES,
    SCENARIO,
    SERIES,
    SURVEY,
    Folder,
    SurveyEntry,
    in_survey,
)
from depm_geo._projects._following import FROM_LOG, PROJECT_STEP, followed, marks, sources_of
from depm_geo._stored import Record, as_json, check_size, parse_json, text_of
from depm_geo._survey import name_some
from depm_geo.assessment import Assessment
from depm_geo.assessment._area_series import series_of
from depm_geo.assessment._many_surveys import choose, read_surveys
from depm_geo.biomass import (
    AreaProxy,
    HarvestAdvice,
    HarvestRules,
    StockExtrapolation,
    add_assessment,
    area_proxy,
    harvest_advice,
    read_series,
    time_series,
)
from depm_geo.biomass._measured import as_measured
from depm_geo.biomass._provenance import provenance_of
from depm_geo.biomass._years import year_biomass
from depm_geo.errors import (
    DepmError,
    DepmWarning,
    InputWarning,
    IntervalWarning,
    collect_warnings,
    warn,
)
from depm_geo.estimate import Estimate, format_number
from depm_geo.spatial._area_history import LEAST_VISITED

if TYPE_CHECKING:
    import xarray as xr

PRESET_RULES = "southern_sardine"
# Each year as it was assessed, so that the series shows the biomass that the map did.
SERIES_DEFAULTS: Record = {"p0": "annual", "adults": "annual"}
BY_AREA = "area"


class Work:
    """Everything here is worked out from the disk when asked for, so none of it goes stale."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._assessed: dict[str, tuple[bytes, Assessment, list[DepmWarning]]] = {}
        self._followed: dict[str, tuple[dict[str, bytes], bytes]] = {}
        self._cruises: tuple[bytes, Cruises] | None = None
        self._areas: tuple[object, xr.Dataset] | None = None

    def settings(self, part: str) -> Record:
        """The choices made at the "series" or the "advice" step."""
        return self.folder.record(PROJECT).get(part, {})

    def stamp(self, *, of_series: bool = False) -> object:
        """Something that changes when any input does, or any of the series. It is quick."""
        own = (PLAN, LOG, SCENARIO, SURVEY) if of_series else (PLAN, LOG, SCENARIO, SURVEY, PROXY)
        patterns = [SERIES, *(in_survey("*", part) for part in own)]
        choices = [self.settings("series").get(name) for name in SERIES_DEFAULTS]
        if not of_series:
            patterns += [RULES, PROXY, CRUISES, AREA_CHOICES]
            choices.append(self.settings("advice"))
        files = {}
        for path in (each for pattern in patterns for each in self.folder.path.glob(pattern)):
            with suppress(OSError):
                files[path] = (status := path.stat()).st_mtime_ns, status.st_size
        return files, choices

    def assessed(self) -> dict[str, SurveyEntry]:
        """The surveys that have an assessment."""
        surveys = self.folder.surveys().items()
        return {key: each for key, each in surveys if self.folder.has(in_survey(key, SCENARIO))}

    def scenario(self, key: str, *, drop: bool = False) -> bytes:
        """A survey's scenario, which has followed its sea log or is marked out of date.

        With `drop`, edits that no longer fit the log's tows are given up.
        """
        folder, files = self.folder, self._inputs(key)
        if SCENARIO not in files:
            raise DepmError("That survey has no assessment yet. Make one at the Assess step.")
        if not self.follows_log(key):
            return files[SCENARIO]
        if not drop and key in self._followed and self._followed[key][0] == files:
            return self._followed[key][1]
        data = followed(folder.path / in_survey(key, ""), files[SCENARIO], drop=drop)
        if data != files[SCENARIO]:
            with suppress(DepmError), folder.locked():  # a folder that is read-only still counts
                if folder.read(in_survey(key, SCENARIO)) == files[SCENARIO]:
                    folder.delete(in_survey(key, RESULT))
                    folder.write(in_survey(key, SCENARIO), data)
                    files[SCENARIO] = data
        self._followed[key] = files, data
        return data

    def follows_log(self, key: str) -> bool:
        """Whether a survey has an assessment, and its tows are those of its own sea log."""
        name = in_survey(key, SCENARIO)
        if not (self.folder.has(in_survey(key, LOG)) and self.folder.has(name)):
            return False
        if self.folder.record(in_survey(key, SURVEY)).get("tows") == FROM_LOG:
            return True
        return LOG in sources_of(SCENARIO_FILE.parse(self.folder.read(name) or b"", name))

    def marks(self, key: str) -> dict[str, Check]:
        """By name: that a survey's assessment is out of date, or what moved it last."""
        if not self.follows_log(key):
            return {}
        return marks(SCENARIO_FILE.parse(self.scenario(key), in_survey(key, SCENARIO)))

    def assessment(self, key: str) -> Assessment:
        """A survey's assessment, with its edits."""
        data = self.scenario(key)
        if key not in self._assessed or self._assessed[key][0] != data:
            with collect_warnings() as found:
                result = parse_scenario(data, in_survey(key, SCENARIO)).complete()
            self._assessed[key] = data, result, found
        _, result, found = self._assessed[key]
        for warning in found:  # such as that it no longer gives the biomass that was saved
            warn(warning)
        for check in result.findings:
            if check.name == OUT_OF_DATE:
                warn(InputWarning(check.finding, check.advice))
        opening = (from_warning(warning, PROJECT_STEP) for warning in found)
        return replace(result, checks=(*opening, *result.checks)) if found else result

    def remember(self, key: str, scenario: bytes, result: Assessment) -> None:
        """Note what a scenario gives, to save assessing it again."""
        if key not in self._assessed or self._assessed[key][0] != scenario:
            self._assessed[key] = scenario, result, []

    def members(self) -> dict[int, SurveyEntry]:
        """The project's own surveys in the series, by year."""
        members: dict[int, SurveyEntry] = {}
        for entry in self.assessed().values():
            if entry.year is not None and members.setdefault(entry.year, entry) is not entry:
                raise DepmError(
                    f"“{entry.name}” and “{members[entry.year].name}” both stand for "
                    f"{entry.year} in the series. Take one of them out."
                )
        return dict(sorted(members.items()))

    def join_series(self, key: str, year: int | None = None) -> int:
        """Let a survey stand for a year: by default, the one it has, or that of its tows."""
        year = self.folder.surveys()[key].year if year is None else year
        year = int(add_assessment(None, self.assessment(key), year=year)["year"].iloc[-1])
        with self.folder.locked():
            for other in self.assessed().values():
                if other.year == year and other.key != key:
                    raise DepmError(
                        f"“{other.name}” already stands for {year} in the series. "
                        "Take it out, or type another Year for this survey."
                    )
            self.folder.update(in_survey(key, SURVEY), year=year)
        return year

    def earlier_years(self) -> pd.DataFrame | None:
        """The published or uploaded table, as it came."""
        return read_series(self.folder.path / SERIES) if self.folder.has(SERIES) else None

    def table(self, *, area_only: bool = True) -> pd.DataFrame | None:
        """That table, with the project's own surveys added, or in place of their years."""
        table = self.earlier_years()
        for year, entry in self.members().items():
            result = self.assessment(entry.key)
            if result.area_only and not area_only:
                continue
            with collect_warnings() as found:
                table = add_assessment(table, result, year=year, replace=True)
            for warning in found:
                if isinstance(warning, IntervalWarning):  # the series repeats the rest, in full
                    warn(warning)
        return table

    def series(self) -> "xr.Dataset | None":
        """The biomass by year, or None if there are no years."""
        table, chosen = self.table(), SERIES_DEFAULTS | self.settings("series")
        if table is None:
            return None
        series_from = partial(time_series, p0=chosen["p0"], adults=chosen["adults"])
        try:
            return series_from(table)
        except DepmError:
            with collect_warnings():  # they have been given
                measured = self.table(area_only=False)
                own = self.members().values()
                bare = [f"“{e.name}”" for e in own if self.assessment(e.key).area_only]
            if measured is None or not bare:
                raise
        # No year has a P0 to lend to the surveys that have only an area.
        with suppress(DepmError):
            return series_from(table, proxy=area_proxy(measured))
        series = series_from(measured)
        finding = f"The series leaves out {name_some(bare)}, which has only an area."
        warn(
            InputWarning(finding, "It needs other years with a P0, or with an area and a biomass.")
        )
        return series

    def cruises(self) -> Cruises | None:
        """The file of many cruises, as it was read."""
        if (data := self.folder.read(CRUISES)) is None:
            return None
        if self._cruises is None or self._cruises[0] != data:
            self._cruises = data, CRUISES_FILE.read(File(CRUISES, data).opened(), Cruises.from_dict)
        return self._cruises[1]

    def use_cruises(self, cruises: Cruises | None, choices: AreaChoices | None = None) -> None:
        """Replace or drop the cruises. A file of another name starts with no choices or biomass."""
        data, same = None, False
        if cruises is not None:
            if self.folder.has(CRUISES) and sum(not one.fault for one in cruises.surveys) < 2:
                raise DepmError("That gives fewer than two surveys, so nothing was changed.")
            check_size(len(data := as_json(cruises.to_dict(), None)), cruises.file.name)
            with suppress(DepmError):  # a damaged file is replaced as any other
                old = self.cruises()
                same = old is None or old.file.name == cruises.file.name
        with self.folder.locked():
            if choices or not same:
                self.folder.replace(AREA_CHOICES, as_json(choices.to_dict()) if choices else None)
            self.folder.replace(CRUISES, data)

    def area_choices(self) -> AreaChoices:
        """Which surveys are in the series of areas, and the biomass that it is set against."""
        if not self.folder.has(AREA_CHOICES):
            return AreaChoices()
        return CHOICES_FILE.read(self.folder.path / AREA_CHOICES, AreaChoices.from_dict)

    def choose_areas(self, change: Callable[[AreaChoices], AreaChoices]) -> None:
        """Change those choices, unless that leaves no series where there was one."""
        old = self.area_choices()
        if (new := change(old)).of_surveys != old.of_surveys:
            try:
                self._areas_for(new)
            except DepmError:
                if self.areas_if_any() is not None:
                    raise
        with self.folder.locked():
            save = self.folder.write if new.biomass == old.biomass else self.folder.replace
            save(AREA_CHOICES, as_json(change(self.area_choices()).to_dict()))

    def has_areas(self) -> bool:
        """Whether there are cruises, or enough surveys of its own, for a series of areas."""
        years = [entry.year for entry in self.assessed().values() if entry.year is not None]
        return self.folder.has(CRUISES) or len(years) > 1

    def areas(self) -> "xr.Dataset":
        """The cruises and the project's own surveys, as from `area_series`."""
        return self._areas_for(self.area_choices())

    def areas_if_any(self) -> "xr.Dataset | None":
        """The same for a step that can do without. The Series step says what is wrong."""
        with suppress(DepmError):
            return self.areas() if self.has_areas() else None
        return None

    def series_by_area(self) -> "xr.Dataset":
        """The biomass that the proxy gives for each year's area."""
        areas = self.areas()
        return time_series(areas, proxy=self.area_choices().proxy(areas))

    def drawn_water(self, key: str | None, series: "xr.Dataset | None") -> DrawnWater:
        """The proxy for a survey, on the series as it now is. With no survey, for the example."""
        if series is None:
            raise DepmError("The series has no years yet. Add a survey, or upload a table.")
        data = self.folder.read(name := proxy_file(key))
        saved = None if data is None else PROXY_FILE.parse(data, name)
        if key is None:
            return starting_water(series, None, saved=saved)
        result, entry = self.assessment(key), self.assessed()[key]
        survey = replace(as_measured(result), name=entry.name)
        if entry.year is not None and survey.biomass_t is not None:
            own = provenance_of(series, entry.year)  # pooling may have moved it
            biomass = year_biomass(series, entry.year)
            survey = replace(survey, biomass_t=biomass, model=own.model, findings=own.findings)
        land, history = result.settings.land, self.areas_if_any()
        if saved and saved["outline"] and "history" not in saved and not self.folder.has(CRUISES):
            history = None  # water that was drawn with an assumed share keeps it
        return starting_water(series, survey, land=land, saved=saved, history=history)

    def rules(self) -> HarvestRules:
        """The project's own harvest rules, or else the preset."""
        if self.folder.has(RULES):
            return HarvestRules.load(self.folder.path / RULES)
        return HarvestRules.preset(PRESET_RULES)

    def use_rules(self, rules: HarvestRules | None) -> None:
        """Replace the rules, by the preset if None, in a way that `undo_rules` takes back."""
        self._swap_rules({"file": "" if rules is None else as_json(rules.to_dict()).decode()})

    def undo_rules(self) -> None:
        """Put back the rules that were last replaced. Doing so again takes that back."""
        self._swap_rules(self.folder.record(PROJECT)["rules_before"])

    def advise_on(self, basis: str | None, which: int | str | None = None) -> None:
        """Take the biomass from a "series" or "area" year, a "survey", its "proxy", or "typed"."""
        year, survey = (which, None) if basis in ("series", BY_AREA) else (None, which)
        self.folder.update(PROJECT, advice={"basis": basis, "year": year, "survey": survey})

    def advised_survey(self) -> SurveyEntry | None:
        """The project's own survey that the advice rests on, if any."""
        chosen = self.settings("advice")
        if chosen.get("basis") == "series":
            return self.members().get(chosen.get("year", -1))
        return self.assessed().get(chosen.get("survey", ""))

    def advice(self, series: "xr.Dataset | None") -> HarvestAdvice:
        """The catch limit, or an error that says what is still needed."""
        chosen, rules = self.settings("advice"), self.rules()
        if chosen.get("basis") == BY_AREA:
            series = self.series_by_area() if self.has_areas() else None
        biomass = self._biomass(chosen, series)
        tier = chosen.get("tier") if len(rules.tiers) > 1 else rules.tiers[0]
        if tier not in rules.tiers:
            raise DepmError("Check that the harvest rules are your fishery's, and choose the Tier.")
        typed = chosen.get("mean_length_mm", {})
        advice = harvest_advice(
            biomass_t=biomass,
            year=chosen["year"] if chosen["basis"] in ("series", BY_AREA) else None,
            tier=tier,
            mean_length_mm={zone: typed[zone] for zone in rules.zone_caps_t if zone in typed},
            rules=rules,
        )
        advice = advice._with(*self._about(advice, series))
        return replace(advice, survey=self._survey_name(advice))

    def what_moved(self, advice: HarvestAdvice) -> str:
        """What has changed behind the advice since this was last asked, and to what effect."""
        survey, before = self.advised_survey(), self.folder.record(PROJECT).get("last_advice")
        behind = [*self.members().values(), *filter(None, [survey])]
        files = {f"the survey “{each.name}”": in_survey(each.key, SCENARIO) for each in behind}
        files |= {"the table of earlier years": SERIES, "the rules": RULES}
        files["the water drawn"] = proxy_file(survey.key if survey else None)
        if self.folder.has(CRUISES) or self.folder.has(AREA_CHOICES):
            files |= {"the cruises": CRUISES, "the proxy or its surveys": AREA_CHOICES}
        inputs = {words: self.folder.read(name) or b"" for words, name in files.items()}
        inputs["the method of the series"] = as_json(self.settings("series"))
        prints = [[words, hashlib.sha256(data).hexdigest()] for words, data in inputs.items()]
        figures = {"catch_t": advice.catch_t, "biomass_t": advice.biomass_t.value}
        now = figures | {"subject": f"{advice.survey}; {advice.stock}", "made_from": prints}
        if now != before:
            with suppress(DepmError):  # a folder that is read-only
                self.folder.update(PROJECT, last_advice=now)
        if before is None or before["subject"] != now["subject"]:
            return ""
        changed = [each[0] for each in prints if each not in before["made_from"]]
        moved = [
            f"the {words} from {was} to {to} t"
            for words, name in (("biomass", "biomass_t"), ("catch limit", "catch_t"))
            if (was := format_number(before[name])) != (to := format_number(figures[name]))
        ]
        if not (changed and moved):
            return ""
        return f"A change to {' and '.join(changed)} has moved {', and '.join(moved)}."

    def report_html(self) -> str:
        """The report for review: the assessment behind the advice, the series and the advice."""
        from depm_geo.report._page import report_html

        by_area = self.settings("advice").get("basis") == BY_AREA
        series = self.series_by_area() if by_area else self.series_if_needed()
        advice, survey = self.advice(series), self.advised_survey()
        areas = self.areas_if_any() if by_area or self.folder.has(CRUISES) else None
        proxy: AreaProxy | None = None
        if areas is not None:
            with suppress(DepmError):  # no biomass to set them against
                proxy = self.area_choices().proxy(areas)
        return report_html(
            self.assessment(survey.key) if survey else None,
            title=self.folder.record(PROJECT).get("title"),
            survey_name=survey.name if survey else None,
            series=series,
            advice=advice,
            areas=areas,
            proxy=proxy,
        )

    def series_if_needed(self) -> "xr.Dataset | None":
        """A series that cannot be made stops only the advice that rests on it."""
        basis = self.settings("advice").get("basis")
        try:
            return None if basis == BY_AREA else self.series()
        except DepmError as error:
            if basis in ("series", "proxy"):
                raise
            warn(InputWarning("The series cannot be used, and is left out.", error.message))
            return None

    def _areas_for(self, choices: AreaChoices) -> "xr.Dataset":
        cruises, members = self.cruises(), self.members()
        made_from = (
            cruises,
            choices.of_surveys,
            [(e, self.scenario(e.key)) for e in members.values()],
        )
        if self._areas is None or self._areas[0] != made_from:
            with collect_warnings():  # the series holds them
                own = {
                    entry.name: read_surveys({year: self.assessment(entry.key)}, None, None, {})[0]
                    for year, entry in members.items()
                }
                surveys = with_own(cruises.surveys if cruises else (), own)
                areas = series_of(
                    choose(surveys, choices.months, choices.years),
                    least_coverage=choices.least_coverage,
                    least_visited=LEAST_VISITED,
                )
            self._areas = made_from, areas
        return self._areas[1]

    def _inputs(self, key: str) -> dict[str, bytes]:
        files = {part: self.folder.read(in_survey(key, part)) for part in (PLAN, LOG, SCENARIO)}
        return {part: data for part, data in files.items() if data is not None}

    def _swap_rules(self, new: Record) -> None:
        with self.folder.locked():
            file = text_of(self.folder.read(RULES) or b"")
            old = {"file": file, "draft": self.folder.record(PROJECT).get("rules_draft")}
            self.folder.replace(RULES, new["file"].encode() or None)
            self.folder.update(PROJECT, rules_draft=new.get("draft"), rules_before=old)

    def _biomass(
        self, chosen: Record, series: "xr.Dataset | None"
    ) -> "float | Estimate | Assessment | StockExtrapolation | xr.Dataset":
        basis, key = chosen.get("basis"), chosen.get("survey")
        of_a_year = basis in ("series", BY_AREA)
        if of_a_year and series is not None and chosen.get("year") in series["year"]:
            return series
        if basis == "survey" and key in self.assessed():
            return self.assessment(key)
        if basis == "proxy" and key in (None, *self.assessed()):
            return self.drawn_water(key, series).figures[1]
        if basis != "typed":
            raise DepmError("Choose where the Biomass comes from.")
        if "typed_t" not in chosen:
            raise DepmError("Type the spawning biomass, in tonnes.")
        tonnes = check_number("The biomass", chosen["typed_t"], least=0)
        if "typed_se_t" not in chosen:
            return tonnes
        return Estimate(tonnes, check_number("The SE", chosen["typed_se_t"], least=0), unit="t")

    def _survey_name(self, advice: HarvestAdvice) -> str:
        if self.settings("advice").get("basis") == BY_AREA:
            return advice.survey
        if survey := self.advised_survey():
            return f"{survey.name}, as {advice.survey}" if advice.year else survey.name
        if advice.year:
            return f"{advice.year} in {self.settings('series').get('from', SERIES)}"
        return advice.survey if advice.extrapolation else "A biomass that was typed in"

    def _about(self, advice: HarvestAdvice, series: "xr.Dataset | None") -> Iterator[Check]:
        """What only the project knows of its advice."""
        if "rules_draft" in self.folder.record(PROJECT):
            finding = "This is out of date: it is by the last whole rules, which are being edited."
            cure = "Finish them at the Advice step."
            warn(InputWarning(finding, cure))
            yield Check(OUT_OF_DATE, False, finding, cure, where=PROJECT_STEP, grave=True)
        if advice.year and series is not None and advice.year < (last := int(series["year"].max())):
            finding = f"This is advice on {advice.year}, and the series runs to {last}."
            yield Check("Year", False, finding, where=PROJECT_STEP, grave=True)
        if (survey := self.advised_survey()) and not advice.extrapolation:
            drawn = parse_json(self.folder.read(proxy_file(survey.key)) or b"") or {}
            if drawn.get("outline"):
                finding = "This leaves out the unsurveyed water that was drawn beside the survey."
                cure = "To include it, choose the whole stock as the Biomass."
                yield Check("Whole stock", False, finding, cure, where=PROJECT_STEP, grave=True)


def proxy_file(key: str | None) -> str:
    """Where the water drawn beside a survey is kept."""
    return PROXY if key is None else in_survey(key, PROXY)
