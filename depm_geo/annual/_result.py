"""The result of the annual method."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import date

import geopandas as gpd
import pandas as pd

from depm_geo._findings import Check, distinct
from depm_geo._html import estimate_row
from depm_geo._survey import counted, titled
from depm_geo.assessment._checks import CheckedSummary
from depm_geo.estimate import Estimate, on_log_scale
from depm_geo.spatial._land import Land

LEAVES_OUT = (
    "The interval holds the scatter among tows. It leaves out the shape of the season between "
    "surveys, eggs beyond them, the stage's duration, and the eggs that die within it."
)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AnnualProduction(CheckedSummary):
    """A season's egg production. `plots.plot_season` and `plots.plot_period_maps` draw it.

    Attributes
    ----------
    eggs
        The season's total.
    biomass_t
        The spawning biomass, or None if no fecundity was given.
    periods
        By period: its dates and `days`; `effective_days`, which add its shares of the gaps; its
        `tows`, `positive_tows` and `sea_km2`; `eggs_per_day` with its `se_per_day`; and `tow_cv`.
        The standard error is widened to give Student's interval. `tow_cv` is the scatter of single
        tows by ICES's rule, which the interval does not use.
    gaps
        The spans between periods, with their `days` and interpolated `eggs_per_day`.
    cells
        Each period's polygons: their `tows`, whether they were `filled` from neighbours, `sea_km2`,
        `production` in eggs/m²/day, `eggs_per_day`, and whether they are on an `open_edge`.
    tows
        The tows that were used, with their `density` in eggs/m² and `production`.
    season
        Its first and last day.
    checks
        Each check, those that did not pass first.
    species
        The species' name.
    """

    eggs: Estimate
    biomass_t: Estimate | None
    periods: pd.DataFrame
    gaps: pd.DataFrame
    cells: gpd.GeoDataFrame
    tows: gpd.GeoDataFrame
    season: tuple[date, date]
    checks: tuple[Check, ...]
    species: str | None = None
    _words: dict[str, str]
    _inputs: tuple[dict[str, str], ...]
    _land: Land

    @property
    def findings(self) -> tuple[Check, ...]:
        """The checks that did not pass, the reader's too. `eggs` and `biomass_t` carry them on."""
        return distinct(check for check in self.checks if not check.passed)

    @property
    def simulated(self) -> bool:
        """Whether the tows or the fecundity were simulated."""
        return (self.biomass_t or self.eggs).simulated

    def _daily(self) -> dict[Hashable, Estimate]:
        return {
            name: on_log_scale(value, se / value if value else 0.0, unit="eggs/day")
            for name, value, se in self.periods[["eggs_per_day", "se_per_day"]].itertuples()
        }

    def _estimates(self) -> dict[str, Estimate]:
        biomass = {} if self.biomass_t is None else {"Spawning biomass": self.biomass_t}
        daily = {f"Period {name}": each for name, each in self._daily().items()}
        return biomass | {"Eggs in the season": self.eggs} | daily

    def _title(self) -> str:
        tows, periods = counted(len(self.tows), "tow"), counted(len(self.periods), "period")
        return titled(f"Annual egg production: {tows} in {periods}", self.simulated)

    def _rows(self) -> Sequence[Sequence[object]]:
        return [estimate_row(name, each) for name, each in self._estimates().items()]

    def _notes(self) -> Sequence[str]:
        return [LEAVES_OUT]
