"""A fitted stock: its estimates by year and age, with their errors."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

import pandas as pd
import xarray as xr

from depm_geo._findings import Check, distinct, message_of
from depm_geo._html import Summary, estimate_row
from depm_geo._survey import SIMULATED_LABEL
from depm_geo.biomass import HarvestRules
from depm_geo.biomass._advice import check_rules
from depm_geo.biomass._provenance import provenance_of
from depm_geo.estimate import Estimate, traced
from depm_geo.stock._dynamics import Launch
from depm_geo.stock._inputs import Data, FitOptions

# Each has a standard error and limits, named as `part` names them.
QUANTITIES = {
    "spawning_biomass_t": ("t", "Spawning biomass"),
    "total_biomass_t": ("t", "Total biomass"),
    "depletion": ("1", "Depletion"),
    "recruits_millions": ("millions", "Recruits"),
    "fishing_mortality": ("1/year", "Fishing mortality, F"),
    "harvest_fraction": ("1", "Harvest fraction"),
}
_OTHERS = {
    "catch_t": ("t", "Catch"),
    "survey_t": ("t", "Spawning biomass from the survey"),
    "survey_low_t": ("t", "Lower 95% limit of the survey"),
    "survey_high_t": ("t", "Upper 95% limit of the survey"),
    "survey_residual": ("1", "Survey less model, in standard deviations of the log"),
    "short": ("1", "Whether the stock could not supply the catch"),
    "numbers_millions": ("millions", "Fish at the start of the year"),
    "natural_mortality": ("1/year", "Natural mortality"),
    "observed_share": ("1", "Share of the aged catch"),
    "fitted_share": ("1", "Share of the catch in the model"),
    "selectivity": ("1", "Selectivity"),
    "selectivity_low": ("1", "Selectivity: lower 95% limit"),
    "selectivity_high": ("1", "Selectivity: upper 95% limit"),
    "observed": ("as given", "Index"),
    "observed_low": ("as given", "Lower 95% limit of the index"),
    "observed_high": ("as given", "Upper 95% limit of the index"),
    "fitted": ("as given", "Index in the model"),
    "residual": ("1", "Index less model, in standard deviations of the log"),
}
PARTS = {"se": "standard error", "low": "lower 95% limit", "high": "upper 95% limit"}
_LABELS = {
    "mean_recruits_millions": "Mean recruitment",
    "recruitment_sd": "SD of log recruitment",
    "natural_mortality": "Natural mortality, M",
    "survey_scale": "Surveys over true biomass",
    "catchability": "Catchability of the egg survey",
    "initial_fishing_mortality": "F before the first year",
    "steepness": "Steepness",
}


def described(name: str) -> dict[str, str]:
    """The attributes of a variable."""
    return dict(zip(("units", "long_name"), (QUANTITIES | _OTHERS)[name], strict=True))


def part(name: str, which: str) -> str:
    """The name of a quantity's 'se', 'low' or 'high', with the unit kept last."""
    stem, _, unit = name.rpartition("_")
    return f"{stem}_{which}_{unit}" if unit in ("t", "millions") else f"{name}_{which}"


@dataclass(frozen=True, repr=False, eq=False)
class StockFit(Summary):
    """A converged fit, from `fit_stock`.

    Attributes
    ----------
    by_year
        Spawning biomass in the egg survey's month, total biomass at the start of each year,
        depletion, recruitment, F and harvest fraction, each with its standard error and 95%
        limits; the catches; the surveys and their residuals.
    by_age
        By year and age: numbers, natural mortality, the fishery's selectivity, and observed and
        fitted shares of the catch.
    parameters
        Estimates by name. One that was held fixed has no error. Where natural mortality was
        given by age, ``natural_mortality`` is its mean over the ages.
    checks
        A row for each check, with ``passed``, ``finding`` and ``advice``.
    negative_log_likelihood
        With the random effects integrated out, and without the multinomial's constant.
    findings
        The checks that failed and the warnings, with those of the series.
    """

    by_year: xr.Dataset
    by_age: xr.Dataset
    parameters: dict[str, Estimate]
    checks: pd.DataFrame
    negative_log_likelihood: float
    simulated: bool
    findings: tuple[Check, ...] = field(default=(), kw_only=True)
    _by_index: xr.Dataset = field(kw_only=True)
    _data: Data = field(kw_only=True)
    _settings: FitOptions = field(kw_only=True)
    _launch: Launch = field(kw_only=True)
    _widened: bool = field(kw_only=True)

    @property
    def by_index(self) -> xr.Dataset:
        """By further index and year: ``observed``, ``fitted`` and ``residual``.

        By age as well: the index's selectivity, and its observed and fitted shares.
        """
        return self._by_index

    @property
    def species(self) -> str | None:
        """That of the series, if it says."""
        return self._data.source.species

    @property
    def model(self) -> str | None:
        """The model of egg production behind the series, if it says."""
        return self._data.source.model

    @property
    def spawning_biomass_t(self) -> Estimate:
        """The last year's spawning biomass, which takes the findings to `harvest_advice`."""
        return traced(self._last("spawning_biomass_t"), self.findings, self.species, self.model)

    @property
    def _when(self) -> str:
        """Words to follow "spawning biomass", unless it is that at the start of the year."""
        timing = self._data.at_age.timing
        return f" in month {1 + 12 * timing:g}" if timing else ""

    def _last(self, name: str) -> Estimate:
        names = [name, *(part(name, which) for which in PARTS)]
        value, se, low, high = (self.by_year[one][-1].item() for one in names)
        unit = {"1": "", "1/year": "per year"}.get(QUANTITIES[name][0], QUANTITIES[name][0])
        return Estimate(value, se, low, high, unit=unit, simulated=self.simulated)

    def _title(self) -> str:
        return f"Age-structured model, {self._data.years[0]} to {self._data.years[-1]}"

    def _rows(self) -> Sequence[Sequence[object]]:
        year = self._data.years[-1]
        rows = [(f"{label}, {year}", self._last(name)) for name, (_, label) in QUANTITIES.items()]
        for name, one in self.parameters.items():
            label = parameter_label(name)
            if name == "natural_mortality" and (self._data.at_age.mortality_shape != 1).any():
                label += ", mean over ages"
            rows.append((label, one))
        return [estimate_row(*row) for row in rows]

    def _notes(self) -> Sequence[str]:
        notes = finding_notes(self.findings)
        if self.checks["passed"].all():
            notes.insert(0, f"Converged, and all {len(self.checks)} checks passed.")
        if when := self._when:
            notes.append(f"Note: Spawning biomass is that{when}, when the egg survey is made.")
        if "fishing" in self.checks.index:
            notes.append(f"Note: {self.checks.at['fishing', 'finding']}")
        if self._widened:
            notes.append(f"Note: {self.checks.at['recruitment', 'finding']}")
        return [*notes, SIMULATED_LABEL] if self.simulated else notes


def under_rules(stock: object, rules: HarvestRules) -> tuple[Check, ...]:
    """A stock's findings, and where it is not of the kind that the rules were written for."""
    source = provenance_of(stock)
    return distinct([*check_rules(source, rules), *source.findings])


def finding_notes(findings: Iterable[Check]) -> list[str]:
    """Findings as lines under a summary."""
    return [f"Check: {message_of(finding)}" for finding in findings]


def parameter_label(name: str) -> str:
    """A parameter's name in words."""
    if name.startswith("catchability_"):
        return name.replace("catchability_", "Catchability of ", 1)
    return _LABELS.get(name) or name.replace("extra_mortality_", "Extra mortality in ")
