"""One survey for each year, from a series of areas that may have many, in any season."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import Check, from_text, hold, to_text
from depm_geo._messages import Message, give
from depm_geo._survey import counted, name_some
from depm_geo._types import Floats
from depm_geo.biomass._years import OF_AREA_SERIES
from depm_geo.errors import AssumptionWarning, DepmError, MissingDataWarning, warn
from depm_geo.estimate import Estimate, TracedEstimate, traced
from depm_geo.spatial._area_history import AREAS, MOSTLY_FILLED, check_area_series, findings_of

if TYPE_CHECKING:
    import xarray as xr

AREA = "spawning_area_km2"
_YEAR = 365
# Our assumptions: a season of three months, whose peak is found to about a fortnight.
_MOST_DAYS, _SMOOTHING_DAYS = 45, 15
_LEAST_TO_SHOW_A_PEAK = 1 / 3  # the share of the years with several surveys
_OTHER_MONTHS = give("For another season", months=..., to="area_series")


def one_survey_a_year(areas: "xr.Dataset", fitted: pd.DataFrame | None = None) -> pd.DataFrame:
    """A table of surveys, with the findings of those in it. Any choice is said in a warning.

    `fitted` is the `years` of a proxy that is to be used on them.
    """
    table = _with_a_year(_surveys(areas, fitted))
    if table["year"].duplicated().any():
        table = _choose(table)
    else:
        _check_one_season(table)
    table = table.sort_values("year", ignore_index=True)
    hold(table, findings_of(areas, surveys=False))
    return table


def area_of_one(areas: "xr.Dataset", fitted: pd.DataFrame) -> TracedEstimate:
    """The area of a survey that was chosen from a series, with its error and its findings."""
    table = _surveys(areas, fitted)
    check_one_survey(len(table))
    row = table.iloc[0]
    area = Estimate(row[AREA], row["spawning_area_se_km2"], simulated=bool(row["simulated"]))
    found = (*findings_of(areas, surveys=False), *from_text(row["findings"]))
    return traced(area, found, row["species"] or None)


def check_one_survey(surveys: int) -> None:
    """Refuse a prediction from many surveys at once."""
    if surveys != 1:
        raise DepmError(
            f"A prediction is for one survey, and these are {surveys:,}. Choose one with .sel, or "
            "give them all to time_series with the proxy."
        )


def _surveys(areas: "xr.Dataset", fitted: pd.DataFrame | None) -> pd.DataFrame:
    areas = check_area_series(areas)
    names = ("year", *OF_AREA_SERIES, "date", "coverage", AREA, "spawning_area_se_km2", "findings")
    table = pd.DataFrame({name: areas[name].to_numpy().ravel() for name in names})
    water = areas["cell_km2"].to_numpy().reshape(-1, areas.sizes["cell"])[0].sum()
    if fitted is not None and "date" in fitted:
        table["findings"] = [
            to_text([*from_text(text), *_unlike(fitted, water, date)])
            for text, date in zip(table["findings"], table["date"], strict=True)
        ]
    # With no eggs seen, the area is all filling, and its logarithm would pass for a measurement.
    table.loc[table["seen_km2"] == 0, [AREA, "spawning_area_se_km2"]] = 0.0
    return table.assign(
        survey=table["survey"].astype(str),
        surveyed_km2=max(water, table[AREA].max()),
        species=areas.attrs.get("species", ""),
        simulated=bool(areas.attrs.get("simulated")),
    )


def _unlike(fitted: pd.DataFrame, water_km2: float, date: pd.Timestamp) -> Iterator[Check]:
    """A proxy holds only for the water and the season that it was fitted to."""
    if abs(water_km2 / (theirs := fitted["surveyed_km2"].median()) - 1) > GRAVE_CHANGE:
        finding = f"These cells cover {water_km2:,.0f} km², and the proxy's {theirs:,.0f} km²."
        cure = "Fit the proxy to the same series of areas."
        yield Check("Other water", False, finding, cure, where=AREAS, grave=True)
    days = fitted["date"].dropna().dt.day_of_year.to_numpy()
    if len(days) and pd.notna(date):
        usual = _usual_day(days)
        widest = max(_MOST_DAYS, _days_apart(days - usual).max())
        if (away := float(_days_apart(np.array(date.day_of_year - usual)))) > widest:
            finding = f"The survey was {away:.0f} days from the usual date of the proxy's surveys."
            cure = "Its area may show the season and not the stock."
            yield Check("Other season", False, finding, cure, where=AREAS, grave=True)


def _with_a_year(table: pd.DataFrame) -> pd.DataFrame:
    lacking = table["year"].isna()
    cure = "Give the tows a date, or a column headed 'year'."
    if lacking.all():
        raise DepmError("These surveys have no years, so cannot be matched to a biomass.", cure)
    if lacking.any():
        finding = f"Left out {name_some(table['survey'][lacking])}, whose year is not known."
        warning = MissingDataWarning(finding, cure)
        warning.check = "Surveys with no year"
        warn(warning)
    return table[~lacking].astype({"year": int})


def _choose(table: pd.DataFrame) -> pd.DataFrame:
    """Of surveys that are mostly seen, the one that best joins good coverage to the right date."""
    fit = table[table["coverage"] >= MOSTLY_FILLED]
    cost = (1 - fit["coverage"]) / (1 - MOSTLY_FILLED)
    rule = "that towed at least half of the water"
    if (dated := fit["date"].notna()).any():
        fit = fit[dated]
        # Only years with several surveys show the peak. If they are few, trust the usual date.
        shown = (fit["year"].value_counts() > 1).mean() >= _LEAST_TO_SHOW_A_PEAK
        peak = _peak_day(fit) if shown else int(_usual_day(fit["date"].dt.day_of_year.to_numpy()))
        after = fit["date"].dt.day_of_year - peak
        if fit["year"].eq(fit["date"].dt.year).all():
            # A season that spans New Year is one season, and takes the year of its peak.
            fit = fit.assign(year=fit["year"] + np.round(after / _YEAR).astype(int))
        away = pd.Series(_days_apart(after.to_numpy()), fit.index)
        fit, cost = fit[away <= _MOST_DAYS], cost + away / _MOST_DAYS
        day = pd.Timestamp(2001, 1, 1) + pd.Timedelta(days=peak - 1)
        why = "when the area is usually largest" if shown else "the usual date of the surveys"
        rule += f", within {_MOST_DAYS} days of {day.day} {day.month_name()}, {why}. "
        rule += "Nearer dates and better coverage came first"
        cure = _OTHER_MONTHS
    else:
        rule += ", and the most of it. With no dates, they may be of different seasons"
        cure = Message("Give the tows their dates, or keep one survey a year.")
    if fit.empty:
        raise DepmError(
            "Some years have several surveys, and every survey is mostly filled in.",
            give("To keep to water that more of them towed", least_visited=..., to="area_series"),
        )
    chosen = fit.loc[cost[fit.index].groupby(fit["year"]).idxmin()]
    finding = (
        f"Of {counted(len(table), 'survey')}, {len(chosen):,} are used: for each year, one {rule}."
    )
    if lost := sorted(set(table["year"]) - set(chosen["year"])):
        finding += f" There is no such survey for {name_some(lost)}."
    warning = AssumptionWarning(finding, cure)
    warning.check = "One survey a year"
    warn(warning)
    return chosen


def _peak_day(table: pd.DataFrame) -> int:
    """The day of the year about which areas are largest, each beside the largest of its year.

    So a large stock, in years that were surveyed at another season, cannot pass for a peak.
    """
    by_year = table.groupby("year")[AREA]
    telling = (by_year.transform("size") > 1) & (by_year.transform("max") > 0)
    share = (table[AREA] / by_year.transform("max")).fillna(0).to_numpy()
    used = telling.to_numpy() if telling.any() else np.ones(len(table), dtype=bool)
    days = table["date"].dt.day_of_year.to_numpy()[used]
    weights = np.exp(-((_days_apart(days[:, None] - days) / _SMOOTHING_DAYS) ** 2) / 2)
    # One more survey with no eggs at each date keeps a lone survey from setting the peak.
    return int(days[np.argmax(weights @ share[used] / (weights.sum(axis=1) + 1))])


def _usual_day(days: Floats) -> float:
    """The median, on the circle of the year."""
    return days[_days_apart(days[:, None] - days).sum(axis=1).argmin()]


def _days_apart(days: Floats) -> Floats:
    return np.abs((days + _YEAR / 2) % _YEAR - _YEAR / 2)


def _check_one_season(table: pd.DataFrame) -> None:
    dated = table.dropna(subset="date")
    if dated.empty:
        return
    days = dated["date"].dt.day_of_year.to_numpy()
    if (far := _days_apart(days - _usual_day(days)) > _MOST_DAYS).any():
        warning = AssumptionWarning(
            f"The surveys of {name_some(dated['year'][far])} were over {_MOST_DAYS} days from the "
            "usual date, so their areas may show the season and not the stock.",
            _OTHER_MONTHS,
        )
        warning.check = "Seasons differ"
        warn(warning)
