"""The ages of fish, from their otoliths."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from typing import NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from depm_geo._arguments import check_count
from depm_geo._columns import numeric, require
from depm_geo._html import Summary, estimate_row
from depm_geo._survey import SIMULATED_LABEL, counted, is_simulated
from depm_geo._types import Floats
from depm_geo.errors import DepmError, ExtrapolationWarning, FitError, MissingDataWarning, warn
from depm_geo.estimate import Estimate
from depm_geo.stock._tables import FISH, complete, dates

OLDEST_YEARS = 200


class Line(NamedTuple):
    """A least-squares line and the variance about it."""

    intercept: Estimate
    slope: Estimate
    variance: float
    r_squared: float


@dataclass(frozen=True, repr=False, eq=False)
class OtolithAge(Summary):
    """Age as a line in otolith weight, from `fit_otolith_age`.

    Attributes
    ----------
    residual_sd_years
        How far one fish's age typically lies from the line.
    fish
        The ages and otolith weights that were fitted.
    """

    intercept_years: Estimate
    slope_years_per_mg: Estimate
    r_squared: float
    residual_sd_years: float
    fish: pd.DataFrame
    simulated: bool

    def predict(self, otolith_weight_mg: ArrayLike) -> Floats:
        """The age in years at each weight, and never less than zero. A blank stays blank."""
        column = pd.Series(np.atleast_1d(otolith_weight_mg), name="otolith_weight_mg")
        weights, fitted = numeric(column, above=0), self.fish["otolith_weight_mg"]
        # A large sample always has a few just outside the range of the fitted ones.
        if far := int(np.sum((weights < fitted.min() / 3) | (weights > fitted.max() * 1.5))):
            warn(
                ExtrapolationWarning(
                    f"The line was fitted from {fitted.min():.3g} to {fitted.max():.3g} mg, and "
                    f"is used far outside that for {counted(far, 'otolith')}.",
                    "Check that the weights are in milligrams.",
                )
            )
        return np.maximum(self.intercept_years.value + self.slope_years_per_mg.value * weights, 0)

    def _title(self) -> str:
        return f"Age from otolith weight, fitted to {len(self.fish):,} fish"

    def _rows(self) -> Sequence[Sequence[object]]:
        return [
            estimate_row("Intercept", self.intercept_years),
            estimate_row("Slope", self.slope_years_per_mg),
        ]

    def _notes(self) -> Sequence[str]:
        fit = (
            f"R² {self.r_squared:.3f}; one fish's age has an SD of {self.residual_sd_years:.2f} y."
        )
        return [fit, SIMULATED_LABEL] if self.simulated else [fit]


def decimal_age(
    fish: pd.DataFrame,
    *,
    birthday: tuple[int, int] = (3, 1),
    zone_formed: tuple[int, int] = (7, 1),
) -> pd.Series:
    """Age in years from a count of translucent zones, as in Grammer et al. (2024).

    It is the count, plus the time from the birthday to when a zone forms, plus the time since
    the last zone formed. The rule holds from one zone up, so a count of zero gives no age.

    Parameters
    ----------
    fish
        A row per fish, with the ``date`` of capture and ``zone_count``.
    birthday, zone_formed
        Each a month and a day.

    Returns
    -------
    pandas.Series
        Each fish's age in years.

    Examples
    --------
    >>> fish = pd.DataFrame({"date": ["2022-03-01", "2022-07-02"], "zone_count": [2, 3]})
    >>> decimal_age(fish).round(2).tolist()
    [3.0, 3.34]
    """
    require(fish, ["date", "zone_count"], FISH)
    offset = (_day("zone_formed", zone_formed) - _day("birthday", birthday)).days % 365 / 365
    zones = numeric(fish["zone_count"], least=0, most=OLDEST_YEARS, whole=True)
    caught = dates(fish["date"]).to_numpy().astype("datetime64[D]")

    def days_since_zone(year: np.ndarray) -> Floats:
        month = year.astype("datetime64[M]") + np.timedelta64(zone_formed[0] - 1, "M")
        formed = month.astype("datetime64[D]") + np.timedelta64(zone_formed[1] - 1, "D")
        return (caught - formed) / np.timedelta64(1, "D")

    year = caught.astype("datetime64[Y]")
    this_year, last_year = days_since_zone(year), days_since_zone(year - np.timedelta64(1, "Y"))
    days = np.where(this_year > 0, this_year, last_year)
    if young := int(np.sum(zones == 0)):
        warn(
            MissingDataWarning(
                f"No age is given for {counted(young, 'otolith')} with no zone.",
                "Age those fish by daily rings, or from otolith weight.",
            )
        )
    ages = np.where(zones > 0, days / 365 + zones + offset, np.nan)
    return pd.Series(ages, index=fish.index, name="age_years")


def fit_otolith_age(fish: pd.DataFrame, *, worst_readability: int = 2) -> OtolithAge:
    """Fit a line that gives age from otolith weight, for otoliths that cannot be read.

    Parameters
    ----------
    fish
        A row per fish, with ``age_years`` and ``otolith_weight_mg``, and perhaps
        ``readability``, from 1 (excellent) to 5 (unreadable).
    worst_readability
        Otoliths that score higher are left out. Fish with no score are kept.

    Returns
    -------
    OtolithAge
        The line, whose ``predict`` gives ages.

    Examples
    --------
    >>> fish = pd.DataFrame({"otolith_weight_mg": [1.0, 1.5, 2.0], "age_years": [2, 3.5, 5]})
    >>> fit_otolith_age(fish).predict([1.2]).round(2).tolist()
    [2.6]
    """
    used = readable(fish, "otolith_weight_mg", worst_readability)
    weights, ages = used["otolith_weight_mg"].to_numpy(), used["age_years"].to_numpy()
    line = fit_line(weights, ages, "otolith weights")
    if line.slope.value <= 0:
        raise FitError("Age does not rise with otolith weight in these fish. Check the columns.")
    intercept, slope = replace(line.intercept, unit="years"), replace(line.slope, unit="years/mg")
    spread = float(np.sqrt(line.variance))
    return OtolithAge(intercept, slope, line.r_squared, spread, used, is_simulated(fish))


def readable(fish: pd.DataFrame, measure: str, worst_readability: int) -> pd.DataFrame:
    """The age and one measure of the fish that were aged well enough."""
    require(fish, ["age_years", measure], FISH)
    check_count("worst_readability", worst_readability, least=1, most=5)
    ages = numeric(fish["age_years"], least=0, most=OLDEST_YEARS)
    table = pd.DataFrame({"age_years": ages, measure: numeric(fish[measure], above=0)}, fish.index)
    keep = ~np.isnan(ages)
    if "readability" in fish.columns:
        keep &= ~(numeric(fish["readability"], least=1, most=5) > worst_readability)
    if not keep.any():
        raise DepmError(f"No fish has age_years and a readability of {worst_readability} or less.")
    return complete(table[keep])


def fit_line(x: Floats, y: Floats, what: str) -> Line:
    """Least squares of `y` on `x`."""
    if len(x) < 3 or np.ptp(x) == 0:
        raise FitError(f"The fit needs at least 3 fish, with different {what}.")
    dx, dy = x - x.mean(), y - y.mean()
    slope = float(dx @ dy / (dx @ dx))
    unexplained = float(np.sum((dy - slope * dx) ** 2))
    variance = unexplained / (len(x) - 2)
    slope_se = float(np.sqrt(variance / (dx @ dx)))
    intercept = Estimate(y.mean() - slope * x.mean(), slope_se * np.sqrt(np.mean(x**2)))
    r_squared = 1 - unexplained / float(dy @ dy) if dy.any() else np.nan
    return Line(intercept, Estimate(slope, slope_se), variance, r_squared)


def _day(name: str, month_and_day: tuple[int, int]) -> date:
    try:
        return date(2001, *month_and_day)
    except (TypeError, ValueError):
        raise DepmError(f"{name} is a month and a day, as in (7, 1) for 1 July.") from None
