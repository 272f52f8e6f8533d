"""A season's egg production, by the rules of the ICES mackerel egg surveys."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from depm_geo._arguments import check_number, parse_stages
from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import READING_TOWS, arising, carried, distinct, held
from depm_geo._messages import Message
from depm_geo._survey import counted, is_simulated, name_some
from depm_geo.annual._biomass import annual_biomass
from depm_geo.annual._calendar import Calendar, Days, days_in
from depm_geo.annual._checks import ANNUAL, season_checks
from depm_geo.annual._grid import Grid, own_cells
from depm_geo.annual._period import Period, Scatter, total_cv
from depm_geo.annual._result import AnnualProduction
from depm_geo.annual._tows import season_tows
from depm_geo.errors import (
    BoundaryWarning,
    DepmError,
    IntervalWarning,
    collect_warnings,
    warn,
)
from depm_geo.estimate import Estimate, on_log_scale, traced
from depm_geo.io import read_survey
from depm_geo.io._sources._source import Source
from depm_geo.spatial._boundary import Boundary
from depm_geo.spatial._land import Land, Polygons
from depm_geo.species import Species
from depm_geo.species._species import as_species


def annual_egg_production(
    tows: Source,
    *,
    species: Species | str,
    periods: Mapping[Any, Days],
    season: Days,
    grid: Polygons | None = None,
    nudge_deg: float = 0.011,
    boundary: Boundary = None,
    land: Land = "auto",
    stages: Sequence[int] | str = (1,),
    realised_fecundity: float | Estimate | None = None,
) -> AnnualProduction:
    """Add up the eggs spawned over a whole season, from surveys in several periods.

    Parameters
    ----------
    tows
        All the season's tows, with a column `period`. A station's name may recur in another period.
    species
        A `Species` or a preset's name, for how long the first stage lasts. Its `z_prior`, if it
        has one, serves the check on egg mortality.
    periods
        Each period's first and last day, as in ``{3: ("2019-03-19", "2019-04-12")}``.
    season
        The first and last day of spawning.
    grid
        Polygons to average the tows in, as a GeoDataFrame or GIS file. Their sea area is their
        column `sea_km2`, or else their area less land. With no grid, each tow has its own cell.
    nudge_deg
        With a grid: how far tows are first moved north and west, so that none lies on a line.
    boundary
        With no grid: the outline of each period's survey, as for `tessellate`.
    land
        ``"auto"`` for the built-in coastline, None for no land, or your own polygons.
    stages
        The stages to count. No eggs are taken to die in them; a check says what that leaves out.
    realised_fecundity
        The eggs that a gram of female spawns in a season. With it, the result has a biomass.

    Returns
    -------
    AnnualProduction
        The total with its interval, each period's production, and checks.

    See Also
    --------
    depm_geo.annual.annual_biomass : The biomass of several areas, or with other constants.
    assess : The daily method, which needs only one survey.

    Examples
    --------
    >>> import depm_geo as dg
    >>> made = dg.annual.simulate_season()
    >>> dates = {"periods": made.periods, "season": made.season}
    >>> annual = dg.annual_egg_production(made.tows, species=made.species, grid=made.grid, **dates)
    >>> annual.eggs.low < made.true_eggs < annual.eggs.high
    True
    """
    if grid is not None and boundary is not None:
        raise DepmError("A grid is its own boundary. Give one or the other.")
    check_number("nudge_deg", nudge_deg, least=0, most=0.1)
    calendar, species = Calendar.checked(periods, season), as_species(species)
    if not isinstance(tows, gpd.GeoDataFrame):
        with arising(READING_TOWS, "annual_egg_production"):
            tows = read_survey(tows, columns={"period": "period"})
    used_stages = parse_stages(stages) or (1,)
    with arising(ANNUAL, annual_egg_production) as found:
        polygons = None if grid is None else Grid.read(grid, land)
        usable = season_tows(tows, species, used_stages, calendar)
        each = {
            name: _period(
                name, usable[usable["period"] == name], polygons, nudge_deg, boundary, land
            )
            for name in calendar.periods
        }
        table = _period_table(calendar, each, _tow_cvs(list(each.values()), polygons is not None))
        if too_few := table["positive_tows"].max() < 2:
            warn(IntervalWarning("Too few tows held eggs to give the total an interval."))
            table.loc[table["positive_tows"] > 0, "se_per_day"] = math.nan

    simulated = is_simulated(tows)
    total = float(table["eggs_per_day"] @ table["effective_days"])
    cv = math.nan if too_few else total_cv(list(each.values()), calendar.effective_days())
    eggs = on_log_scale(total, cv, unit="eggs", simulated=simulated)
    gaps = pd.DataFrame(calendar.gaps, columns=["start", "end"])
    gaps["days"] = np.array([days_in(gap) for gap in calendar.gaps], dtype=int)
    gaps["eggs_per_day"] = calendar.gap_shares() @ table["eggs_per_day"].to_numpy()
    cells = pd.concat({name: one.cells() for name, one in each.items()}, names=["period", None])
    cells = cells.reset_index("period").reset_index(drop=True)
    own = list(season_checks(calendar, each, species, used_stages, realised_fecundity))
    findings = distinct([*carried(held(tows)), *found, *(one for one in own if not one.passed)])
    eggs, biomass = traced(eggs, findings, species.name), None
    if realised_fecundity is not None:
        biomass = annual_biomass(eggs, realised_fecundity=realised_fecundity)
    mark = {"simulated": True} if simulated else {}
    return AnnualProduction(
        eggs=eggs,
        biomass_t=biomass,
        periods=table.assign(**mark),
        gaps=gaps.assign(**mark),
        cells=cells.assign(**mark),
        tows=pd.concat([one.tows for one in each.values()])
        .drop(columns="_temperature")
        .sort_index(),
        season=calendar.season,
        checks=(*findings, *(check for check in own if check.passed)),
        species=species.name,
        _words=_methods(species, used_stages, polygons, nudge_deg, realised_fecundity),
        _inputs=(
            *tows.attrs.get("sources", ()),
            *species.sources,
            *(polygons.frame.attrs.get("sources", ()) if polygons else ()),
        ),
        _land=land,
    )


def _period(
    name: Hashable,
    tows: gpd.GeoDataFrame,
    grid: Grid | None,
    nudge: float,
    boundary: Boundary,
    land: Land,
) -> Period:
    if tows.empty:
        raise DepmError(
            f"Period {name} has dates, but no usable tows. Leave it out of periods, and its days "
            "will be interpolated."
        )
    density = tows["density"].to_numpy()
    if grid is None:
        try:
            with collect_warnings() as found:
                cover = own_cells(tows, density, boundary, land)
        except DepmError as error:
            raise DepmError(f"Period {name}:", error.message) from None
        for one in found:
            one.finding = Message(f"Period {name}:", one.finding)
            warn(one)
        return Period(tows, cover)
    cover = grid.cover(tows, density > 0, nudge)
    if not (inside := cover.home >= 0).any():
        raise DepmError(
            f"No tow of period {name} lies in the grid. Check that it is this survey's."
        )
    if not inside.all():
        names = sorted(tows["station"][~inside])
        warn(
            BoundaryWarning(
                f"Period {name}: left out as outside the grid, {counted(len(names), 'tow')} "
                f"({name_some(names)}), {np.sum(density[~inside] > 0)} with eggs.",
                "Extend the grid if they belong to the survey.",
                stations=names,
                grave=bool(density[~inside].sum() > GRAVE_CHANGE * density.sum()),
            )
        )
    return Period(tows[inside], replace(cover, home=cover.home[inside]))


def _tow_cvs(periods: list[Period], on_grid: bool) -> list[float]:
    """The CV of single tows in each period: its own, or else that of all the periods."""
    scatters = [period.scatter_within_polygons() for period in periods] if on_grid else []
    if not any(each.freedom for each in scatters):
        scatters = [period.scatter_between_neighbours() for period in periods]
    if not any(each.freedom for each in scatters):
        return [math.nan] * len(periods)
    pooled = Scatter(*np.sum(scatters, axis=0))
    own = (each if each.freedom else pooled for each in scatters)
    return [math.sqrt(math.expm1(each.squares / each.freedom)) for each in own]


def _period_table(
    calendar: Calendar, each: dict[Hashable, Period], cvs: list[float]
) -> pd.DataFrame:
    rows = [
        {
            "start": calendar.periods[name][0],
            "end": calendar.periods[name][1],
            "days": days_in(calendar.periods[name]),
            "effective_days": days,
            "tows": len(period.tows),
            "positive_tows": int((period.tows["density"] > 0).sum()),
            "sea_km2": period.cover.sea_km2.sum(),
            "eggs_per_day": period.total(),
            "se_per_day": period.total() * total_cv([period], np.ones(1)),
            "tow_cv": cv,
        }
        for (name, period), cv, days in zip(
            each.items(), cvs, calendar.effective_days(), strict=True
        )
    ]
    return pd.DataFrame(rows, pd.Index(list(each), name="period"))


def _methods(
    species: Species,
    stages: Sequence[int],
    grid: Grid | None,
    nudge: float,
    fecundity: float | Estimate | None,
) -> dict[str, str]:
    space = "Each tow stands for its Voronoi cell, less land."
    if grid:
        areas = "as given" if grid.areas_given else "its area less land"
        space = (
            f"Tows were moved {nudge:g}° north and west, and averaged in each polygon of the grid. "
            "An unsampled polygon with two sampled edges took the mean of its sampled neighbours. "
            f"A polygon's sea area is {areas}."
        )
    words = {
        "Tows": f"Eggs/m² in stage {name_some(stages, 20)} × 24 ÷ the hours that it lasts in "
        f"{species.name}, with no mortality. {species.source}".strip(),
        "Area": space,
        "Season": "Each period's daily production lasts its days. A gap takes the value at its "
        "middle of the line between the periods' middles, which runs to zero at the season's ends.",
        "Interval": "From how far each tow differs from its neighbours in the same period, by "
        "Student's t on the log scale.",
    }
    if fecundity is not None:
        words["Biomass"] = (
            f"Eggs ÷ {float(fecundity):,.6g} eggs/g × 2 for the males × 1.08, which is ICES's "
            "factor from mackerel's weight before spawning to their mean weight."
        )
    return words
