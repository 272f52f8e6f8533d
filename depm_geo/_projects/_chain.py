"""What a project's files amount to: its assessments, its series, its advice and its report."""

from typing import TYPE_CHECKING, Any

import pandas as pd

from depm_geo._arguments import check_number
from depm_geo._editing._scenario import parse_scenario
from depm_geo._projects._folder import (
    PROJECT,
    RULES,
    SCENARIO,
    SERIES,
    SURVEY,
    Folder,
    SurveyEntry,
    in_survey,
)
from depm_geo._stored import Record
from depm_geo.assessment import Assessment
from depm_geo.biomass import (
    HarvestAdvice,
    HarvestRules,
    add_assessment,
    harvest_advice,
    read_series,
    time_series,
)
from depm_geo.errors import DepmError, DepmWarning, IntervalWarning, collect_warnings, warn
from depm_geo.estimate import Estimate

if TYPE_CHECKING:
    import xarray as xr

PRESET_RULES = "southern_sardine"
# Each year as it was assessed, so that the series shows the biomass that the map did.
SERIES_DEFAULTS: Record = {"p0": "annual", "adults": "annual"}


class Work:
    """Everything here is worked out from the disk when asked for, so none of it goes stale."""

    def __init__(self, folder: Folder) -> None:
        self.folder = folder
        self._assessed: dict[str, tuple[bytes, Assessment, list[DepmWarning]]] = {}

    def settings(self, part: str) -> Record:
        """The choices made at the "series" or the "advice" step."""
        return self.folder.record(PROJECT).get(part, {})

    def assessed(self) -> dict[str, SurveyEntry]:
        """The surveys that have an assessment."""
        surveys = self.folder.surveys().items()
        return {key: each for key, each in surveys if self.folder.has(in_survey(key, SCENARIO))}

    def assessment(self, key: str) -> Assessment:
        """A survey's assessment, with its edits."""
        data = self.folder.read(name := in_survey(key, SCENARIO))
        if data is None:
            raise DepmError("That survey has no assessment yet. Make one at the Assess step.")
        if key not in self._assessed or self._assessed[key][0] != data:
            with collect_warnings() as found:
                self._assessed[key] = data, parse_scenario(data, name).complete(), found
        _, result, found = self._assessed[key]
        for warning in found:  # such as that it no longer gives the biomass that was saved
            warn(warning)
        return result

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

    def table(self) -> pd.DataFrame | None:
        """That table, with the project's own surveys added, or in place of their years."""
        table = self.earlier_years()
        for year, entry in self.members().items():
            result = self.assessment(entry.key)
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
        return time_series(table, p0=chosen["p0"], adults=chosen["adults"])

    def rules(self) -> HarvestRules:
        """The project's own harvest rules, or else the preset."""
        if self.folder.has(RULES):
            return HarvestRules.load(self.folder.path / RULES)
        return HarvestRules.preset(PRESET_RULES)

    def advise_on(self, *, year: int | None = None, survey: str | None = None) -> None:
        """Take the biomass from a year of the series or from a survey; with neither, as typed."""
        basis = "series" if year is not None else "survey" if survey is not None else "typed"
        self.folder.update(PROJECT, advice={"basis": basis, "year": year, "survey": survey})

    def advice(self, series: "xr.Dataset | None") -> HarvestAdvice:
        """The catch limit, or an error that says what is still needed."""
        chosen, rules = self.settings("advice"), self.rules()
        biomass = self._biomass(chosen, series)
        tier = chosen.get("tier") if len(rules.tiers) > 1 else rules.tiers[0]
        if tier not in rules.tiers:
            raise DepmError("Check that the harvest rules are your fishery's, and choose the Tier.")
        typed = chosen.get("mean_length_mm", {})
        lengths = {zone: typed[zone] for zone in rules.zone_caps_t if zone in typed}
        return harvest_advice(**biomass, tier=tier, mean_length_mm=lengths, rules=rules)

    def report_html(self) -> str:
        """The report for review: the assessment behind the advice, the series and the advice."""
        from depm_geo.report._page import report_html

        series, chosen = self.series(), self.settings("advice")
        advice = self.advice(series)
        survey = None
        if chosen["basis"] == "series":
            survey = self.members().get(chosen["year"])
        elif chosen["basis"] == "survey":
            survey = self.assessed()[chosen["survey"]]
        return report_html(
            self.assessment(survey.key) if survey else None,
            title=self.folder.record(PROJECT).get("title"),
            survey_name=survey.name if survey else None,
            series=series,
            advice=advice,
        )

    def _biomass(self, chosen: Record, series: "xr.Dataset | None") -> dict[str, Any]:
        basis = chosen.get("basis")
        if basis == "series" and series is not None and chosen.get("year") in series["year"]:
            return {"biomass_t": series, "year": chosen["year"]}
        if basis == "survey" and chosen.get("survey") in self.assessed():
            return {"biomass_t": self.assessment(chosen["survey"])}
        if basis != "typed":
            raise DepmError("Choose where the Biomass comes from.")
        if "typed_t" not in chosen:
            raise DepmError("Type the spawning biomass, in tonnes.")
        tonnes = check_number("The biomass", chosen["typed_t"], least=0)
        if "typed_se_t" not in chosen:
            return {"biomass_t": tonnes}
        error = check_number("The SE", chosen["typed_se_t"], least=0)
        return {"biomass_t": Estimate(tonnes, error, unit="t")}
