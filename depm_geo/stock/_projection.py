"""The stock in years to come, under a fixed catch or the harvest rules."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from depm_geo._arguments import check_count, check_number
from depm_geo._findings import Check, arising, distinct
from depm_geo._html import Summary
from depm_geo._messages import in_python
from depm_geo._survey import SIMULATED_LABEL, name_some
from depm_geo._types import Floats
from depm_geo.biomass import HarvestRules
from depm_geo.biomass._harvest import Tier, as_rules
from depm_geo.errors import DepmError, FitWarning, warn
from depm_geo.stock._dynamics import log_sd
from depm_geo.stock._inputs import ByYear, extra_by_year
from depm_geo.stock._model import require_fit
from depm_geo.stock._result import StockFit, described, finding_notes, under_rules

# The catch in a year, given what the survey of the year before found in each draw.
_Policy = Callable[[int, Floats], Floats]


@dataclass(frozen=True, repr=False, eq=False)
class StockProjection(Summary):
    """Many possible futures, from `project`.

    Attributes
    ----------
    draws
        By year and draw: spawning biomass in the fit's `month`, the catch taken, F, and
        ``short``, which is true where the stock could not supply the catch that was set.
    policy
        How the catch was set, in words.
    findings
        Its own, and those of the fit.
    """

    draws: xr.Dataset
    base: StockFit
    rules: HarvestRules
    policy: str
    findings: tuple[Check, ...] = ()

    @property
    def by_year(self) -> xr.Dataset:
        """Medians and 95% ranges of biomass and catch, and ``chance_short`` of the catch."""
        variables = {}
        for name in ("spawning_biomass_t", "catch_t"):
            points = np.percentile(self.draws[name], [50, 2.5, 97.5], axis=1)
            for suffix, values in zip(("_t", "_low_t", "_high_t"), points, strict=True):
                variables[name.removesuffix("_t") + suffix] = ("year", values, {"units": "t"})
        variables["chance_short"] = ("year", self.draws["short"].mean("draw").data, {"units": "1"})
        return xr.Dataset(variables, {"year": self.draws["year"].data}, dict(self.draws.attrs))

    @property
    def chance_below(self) -> pd.DataFrame:
        """The chance that spawning biomass is under each reference point, by year."""
        biomass = self.draws["spawning_biomass_t"]
        points = self.rules.reference_points_t.items()
        table = pd.DataFrame({name: (biomass < t).mean("draw").to_series() for name, t in points})
        return table.assign(simulated=True) if self.base.simulated else table

    @property
    def chance_ever_below(self) -> dict[str, float]:
        """The chance of being under each reference point in at least one of the years."""
        lowest = self.draws["spawning_biomass_t"].min("year").to_numpy()
        points = self.rules.reference_points_t.items()
        return {name: float(np.mean(lowest < tonnes)) for name, tonnes in points}

    def _title(self) -> str:
        return f"Projection under {self.policy}"

    def _header(self) -> Sequence[str]:
        under = (f"Under {name}" for name in self.rules.reference_points_t)
        return ("Year", "Spawning biomass (t)", "95% range", "Catch (t)", *under)

    def _rows(self) -> Sequence[Sequence[object]]:
        chances = self.chance_below
        rows = [
            (
                row.Index,
                f"{row.spawning_biomass_t:,.0f}",
                f"{row.spawning_biomass_low_t:,.0f} to {row.spawning_biomass_high_t:,.0f}",
                f"{row.catch_t:,.0f}",
                *(f"{chances.at[row.Index, name]:.1%}" for name in self.rules.reference_points_t),
            )
            for row in self.by_year.to_dataframe().itertuples()
        ]
        ever = (f"{chance:.1%}" for chance in self.chance_ever_below.values())
        return [*rows, ("Ever", "", "", "", *ever)]

    def _notes(self) -> Sequence[str]:
        notes = [f"Medians of {self.draws.sizes['draw']:,} draws.", *finding_notes(self.findings)]
        return [*notes, SIMULATED_LABEL] if self.base.simulated else notes


def project(
    fit: StockFit,
    *,
    catch_t: float | ByYear | None = None,
    tier: Tier | None = None,
    years: int = 10,
    rules: HarvestRules | str = "southern_sardine",
    survey_cv: float | None = None,
    extra_mortality: Mapping[int, float] | None = None,
    draws: int = 2000,
    seed: int = 0,
) -> StockProjection:
    """Project a fitted stock, with the errors of the fit and of future recruitment.

    Give either `catch_t` or `tier`. Weights and selectivity stay as in the last year. Recruitment
    follows the fit's `steepness`. With the default of 1 it does not fall with the spawning stock,
    so the risk from a heavy catch is understated.

    Parameters
    ----------
    fit
        From `fit_stock`.
    catch_t
        A fixed catch: one number, or tonnes by year. Where the stock cannot supply it, the fleet
        takes what it can, with a warning.
    tier
        Set each year's catch by the harvest rules at this tier, from a survey the year before.
        The first comes from the fit's last spawning biomass. Surveys are divided by the fit's
        catchability.
    years
        How many years to add.
    rules
        The harvest rules, which also give the reference points.
    survey_cv
        The CV of each future survey's own error. By default, that of the last one. The error that
        the surveys share goes on as it was fitted.
    extra_mortality
        Future mass mortalities, as in ``{2026: 1.2}``. By default there are none.
    draws, seed
        How many futures to draw. The same seed gives the same ones.

    Returns
    -------
    StockProjection
        The futures, and the chance of being under each reference point.

    See Also
    --------
    closed_loop : Compare ways of estimating the biomass that the rules are given.
    """
    require_fit(fit)
    rules, data = as_rules(rules), fit._data
    future = data.years[-1] + 1 + np.arange(check_count("years", years, least=1, most=100))
    check_count("draws", draws, least=1, most=100_000)
    policy, words = _policy(catch_t, tier, rules, future)
    extra = extra_by_year({} if extra_mortality is None else extra_mortality, future)
    if survey_cv is None:
        survey_cv = data.errors(fit._settings.shared_cv)[0][data.last_survey]
    survey_sd = log_sd(check_number("survey_cv", survey_cv, least=0, most=5))

    rng = np.random.default_rng(check_count("seed", seed))
    stocks, spread, scale = fit._launch.draw(rng, draws)
    seen, rows = np.full(draws, fit.spawning_biomass_t.value), []
    for year, extra_now in zip(future.tolist(), extra, strict=True):
        recruitment, error = rng.standard_normal((2, draws))
        stocks.recruit(spread * recruitment)
        fished = stocks.fish(policy(year, seen), extra_now)
        rows.append((fished.spawning_t, fished.catch_t, fished.f, fished.short))
        seen = scale * fished.spawning_t * np.exp(survey_sd * error - survey_sd**2 / 2)

    names = ("spawning_biomass_t", "catch_t", "fishing_mortality", "short")
    result = xr.Dataset(
        {
            name: (("year", "draw"), np.array(column), described(name))
            for name, column in zip(names, zip(*rows, strict=True), strict=True)
        },
        coords={"year": future},
        attrs={"simulated": int(fit.simulated)},
    )
    with arising("Projection", project) as found:
        _warn_of_shortfall(result)
    return StockProjection(result, fit, rules, words, distinct([*found, *under_rules(fit, rules)]))


def _policy(
    catch_t: float | ByYear | None, tier: Tier | None, rules: HarvestRules, future: np.ndarray
) -> tuple[_Policy, str]:
    if (catch_t is None) == (tier is None):
        raise DepmError("Give either catch_t, for a fixed catch, or tier, for the harvest rules.")
    if tier is not None:
        return lambda _, seen: rules.catch_t(seen, tier=tier), f"the harvest rules at tier {tier}"
    years = future.tolist()
    given = catch_t if isinstance(catch_t, Mapping | pd.Series) else dict.fromkeys(years, catch_t)
    if missing := [year for year in years if year not in given]:
        raise DepmError(f"catch_t lacks {name_some(missing)}. Add them, or lower years.")
    catches = {year: check_number("catch_t", given[year], least=0) for year in years}
    fixed = len(set(catches.values())) == 1
    words = f"a catch of {catches[years[0]]:,.0f} t" if fixed else "the given catches"
    return lambda year, seen: np.full_like(seen, catches[year]), words


def _warn_of_shortfall(draws: xr.Dataset) -> None:
    short = draws["short"].to_numpy()
    if not short.any():
        return
    first = draws["year"].to_numpy()[short.any(axis=1)][0]
    warn(
        FitWarning(
            f"The stock cannot supply the catch in {short.any(axis=0).sum():,} of "
            f"{short.shape[1]:,} draws, first in {first}.",
            "Those draws take what they can.",
            in_python("See by_year['chance_short']."),
        )
    )
