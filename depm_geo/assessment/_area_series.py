"""The spawning area of many surveys, all on the same water."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Literal

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from depm_geo._arguments import check_count, check_number
from depm_geo._constants import GRAVE_CHANGE
from depm_geo._findings import Check, arising, changing_cures, message_of, to_text
from depm_geo._messages import give
from depm_geo._survey import LONLAT, counted, name_some
from depm_geo._types import Flags, Floats
from depm_geo.assessment._areas import through_reading
from depm_geo.assessment._many_surveys import Label, OneSurvey, choose, read_surveys
from depm_geo.errors import BoundaryWarning, DepmError, InputWarning, MissingDataWarning, warn
from depm_geo.spatial._area import Zones, zone_overlap_km2
from depm_geo.spatial._area_error import area_of_sites
from depm_geo.spatial._area_history import (
    AREAS,
    LEAST_COVERAGE,
    LEAST_VISITED,
    MOSTLY_FILLED,
    VARIABLES,
)
from depm_geo.spatial._clipping import PREPARED_LOCK
from depm_geo.spatial._common_cells import CommonCells, common_cells
from depm_geo.spatial._edges import open_edge_mask
from depm_geo.spatial._eggs_in_cells import egg_measures
from depm_geo.spatial._filling import Filler
from depm_geo.spatial._sites import Sites
from depm_geo.spatial._tessellation import PlanarCells, cell_table

if TYPE_CHECKING:
    import xarray as xr

_LEAST_SURVEYS = 2
_FEW_SURVEYS = 5
_OPEN = 0.3  # our rule: the share of the seaward edge with eggs that is worth a finding
_SAID_OF_EACH = ("Mostly filled", "Eggs outside")
_MOST_WITHOUT_DENSITY = 0.1  # of a survey's cells with eggs


@dataclass(frozen=True, eq=False)
class _Placed:
    """A survey on the common cells."""

    survey: OneSurvey
    presence: Floats
    density: Floats
    coverage: float
    tows: int
    with_eggs: int
    with_eggs_outside: int
    open_share: float  # of the cells at the seaward edge, those seen with eggs


def area_series(
    surveys: Any,
    *,
    by: str | Sequence[str] | None = None,
    months: int | Collection[int] | None = None,
    years: int | Collection[int] | None = None,
    least_coverage: float = LEAST_COVERAGE,
    least_visited: float = LEAST_VISITED,
    boundary: Literal["footprint", "convex", "concave"] | Any = "footprint",
    buffer_km: float | None = None,
    land: Literal["auto"] | Any = "auto",
    zones: Zones | None = None,
    stages: Sequence[int] | str | None = None,
    reading: Mapping[str, Any] | None = None,
) -> "xr.Dataset":
    """The spawning area of many surveys on one set of cells, so that they can be compared.

    The cells are found from the positions alone. Water that a survey missed is filled in from where
    the other surveys found eggs, and from its own tows nearby.

    Parameters
    ----------
    surveys
        A file or table of many surveys; a list of files; or assessments, surveys or files by year.
    by
        The column or columns that tell the surveys apart, such as ``"cruise"``, or ``"year"`` to
        go by the dates. By default, those that `read_survey` would ask you to choose by.
    months, years
        Those to keep, as in ``months=[3, 4, 5]`` or ``years=range(1982, 2019)``. A survey's date
        is that of its middle tow.
    least_coverage
        Leave out a survey that towed less than this share of the water. One that towed less than
        half is flagged.
    least_visited
        Leave out water that less than this share of the surveys towed.
    boundary, buffer_km, land, stages
        As for `assess_area`.
    zones
        Your own polygons, as for `area_by_zone`.
    reading
        Any keywords that `read_survey` needs for the files, as in ``{"timezone": "UTC"}``.

    Returns
    -------
    xarray.Dataset
        Along `survey`: `spawning_area_km2`, which is `seen_km2` plus `filled_km2`, its 95% limits,
        and `coverage`. Where the counts can be compared, also `total_eggs`, `centre_lon`,
        `centre_lat` and `area_95_km2`. By `survey` and `cell`: `chance` and `towed`. `why_left_out`
        lists the surveys that were not used.

    See Also
    --------
    area_proxy, explore_proxy : Set the areas against a biomass.
    area_table : Each survey on its own water, with nothing filled in.

    Examples
    --------
    >>> import depm_geo as dg
    >>> tows = pd.DataFrame({"lon": [0, 0.1, 0.2] * 3, "lat": [0] * 3 + [0.2] * 3 + [0.4] * 3})
    >>> years = [tows.assign(year=2020 + n, eggs=[5] * n + [0] * (9 - n)) for n in range(1, 6)]
    >>> dg.area_series(pd.concat(years), by="year").spawning_area_km2.values.round().tolist()
    [246.0, 492.0, 739.0, 985.0, 1231.0]
    """
    months, years = _wanted("months", months, 12), _wanted("years", years, 9999)
    check_number("least_coverage", least_coverage, least=0, most=1)
    check_number("least_visited", least_visited, least=0, most=1)
    with changing_cures(cured := through_reading("area_series")):
        found = read_surveys(surveys, by, stages, reading or {})
    found = [replace(one, fault=one.fault and one.fault.with_cures(cured)) for one in found]
    return series_of(
        choose(found, months, years),
        least_coverage=least_coverage,
        least_visited=least_visited,
        boundary=boundary,
        buffer_km=buffer_km,
        land=land,
        zones=zones,
    )


def _wanted(name: str, values: int | Collection[int] | None, most: int) -> set[int] | None:
    if values is None:
        return None
    several = isinstance(values, Collection) and not isinstance(values, str)
    each: Any = values if several else [values]
    return {check_count(name, value, least=1, most=most) for value in each}


def series_of(
    surveys: Sequence[OneSurvey],
    *,
    least_coverage: float,
    least_visited: float,
    boundary: Any = None,
    buffer_km: float | None = None,
    land: Any = "auto",
    zones: Zones | None = None,
) -> "xr.Dataset":
    """What `area_series` returns, for surveys that have been read and chosen."""
    with arising(AREAS, area_series) as findings:
        _require_enough(surveys)
        common = common_cells(
            [one.tows for one in surveys if one.tows],
            least_share=least_visited,
            boundary=boundary,
            land=land,
            buffer_km=buffer_km,
        )
        with PREPARED_LOCK:
            edge = open_edge_mask(common.planar, np.ones(len(common.planar.xy), dtype=bool))
        placed = {one.label: _place(one, common, edge) for one in surveys if one.tows}
        surveys = [
            _if_covered(one, placed[one.label].coverage, least_coverage) if one.tows else one
            for one in surveys
        ]
        _require_enough(surveys)
        kept = [placed[one.label] for one in surveys if one.tows]
        values = _areas(common.planar, kept)
        cells = _cell_table(common.planar, values["chance"])
        values |= _eggs(common.planar, kept, values["chance"])
        overlap = None if zones is None else zone_overlap_km2(cells, zones)
        _check(surveys, kept, [label for label, one in placed.items() if one not in kept])
    values |= {
        name: np.array([getattr(one, name) for one in kept]) for name in ("coverage", "tows")
    }
    return _dataset(values, cells, overlap, surveys, kept, findings).assign_attrs(
        grid="fixed" if common.fixed else "shifting"
    )


def _require_enough(surveys: Sequence[OneSurvey]) -> None:
    if (usable := sum(one.fault is None for one in surveys)) >= _LEAST_SURVEYS:
        return
    lead = f"A series of areas needs at least {_LEAST_SURVEYS} surveys, but"
    if usable == len(surveys):
        raise DepmError(
            f"{lead} this is {counted(usable, 'survey')}.",
            give("If a column tells the surveys apart", by=..., otherwise="Add more surveys."),
        )
    # A fault in reading says more than a month that was not chosen.
    first = max((one for one in surveys if one.fault), key=lambda one: one.unreadable)
    raise DepmError(
        f"{lead} only {usable} of these {len(surveys):,} can be used. For example, {first.label}:",
        first.fault or "",
    )


def _place(survey: OneSurvey, common: CommonCells, edge: Flags) -> _Placed:
    assert survey.tows
    values, outside = common.values_of(survey.tows)
    area, eggs = common.planar.area_km2, survey.tows.values[:, 0] > 0
    coverage = float(area[~np.isnan(values[:, 0])].sum() / area.sum())
    tows, held, beyond = int((~outside).sum()), int(eggs.sum()), int((eggs & outside).sum())
    open_share = float((values[edge, 0] > 0).sum() / max(edge.sum(), 1))
    return _Placed(survey, values[:, 0], values[:, 1], coverage, tows, held, beyond, open_share)


def _if_covered(survey: OneSurvey, coverage: float, least: float) -> OneSurvey:
    if coverage > 0 and coverage >= least - 1e-9:
        return survey
    return survey.without(f"It towed only {math.floor(100 * coverage)}% of the water.")


def _areas(planar: PlanarCells, kept: Sequence[_Placed]) -> dict[str, Floats]:
    """The errors of the seen and of the filled area are taken as independent."""
    presence = np.array([one.presence for one in kept])
    filler, area, rows, chances = Filler.of(planar.xy, presence), planar.area_km2, [], []
    for at, towed in enumerate(~np.isnan(presence)):
        parts = planar.xy[towed], area[towed], presence[at, towed], planar.lonlat_polygons[towed]
        seen = area_of_sites(Sites(planar.projection, *parts))
        chance, filled = filler.fill(at, area)
        chances.append(chance)
        value = seen.value + filled.value
        # With fewer tows than cells an edge is less well known: its error goes as tows^(-3/4).
        wider = max(towed.sum() / max(kept[at].tows, 1), 1) ** 0.75
        below = math.hypot(wider * (seen.value - seen.low), filled.value - filled.low)
        above = math.hypot(wider * (seen.high - seen.value), filled.high - filled.value)
        rows.append(
            {
                "spawning_area_km2": value,
                "spawning_area_se_km2": math.hypot(wider * seen.se, filled.se),
                "spawning_area_low_km2": max(value - below, 0.0),
                "spawning_area_high_km2": min(value + above, max(area.sum(), value)),
                "seen_km2": seen.value,
                "filled_km2": filled.value,
                "filled_low_km2": filled.low,
                "filled_high_km2": filled.high,
            }
        )
    by_survey = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    return by_survey | {"chance": np.array(chances), "towed": ~np.isnan(presence), "cell_km2": area}


def _cell_table(planar: PlanarCells, chance: Floats) -> gpd.GeoDataFrame:
    """With the warnings that any survey's cells get, of land and of the boundary."""
    lon, lat = planar.projection.inverse(planar.xy)
    names = [f"{x:.2f}, {y:.2f}" for x, y in zip(lon, lat, strict=True)]
    names = [f"cell {number} (at {name})" for number, name in enumerate(names)]
    sites = gpd.GeoDataFrame({"station": names}, geometry=gpd.points_from_xy(lon, lat), crs=LONLAT)
    return cell_table(sites, (chance >= 0.5).sum(axis=0).astype(float), planar)


def _eggs(planar: PlanarCells, kept: Sequence[_Placed], chance: Floats) -> dict[str, Floats]:
    """Nothing, unless most surveys have densities of the same stages. The others get NaN."""
    usual = pd.Series([one.survey.counted for one in kept]).mode()[0]

    def comparable(one: _Placed) -> bool:
        with_eggs = one.presence > 0
        lacking = np.isnan(one.density[with_eggs]).sum()
        return one.survey.counted == usual and lacking <= _MOST_WITHOUT_DENSITY * with_eggs.sum()

    usable = np.array([comparable(one) for one in kept])
    density = np.array([one.density for one in kept])
    if not np.any(density[usable] > 0):
        return {}
    density[~usable] = np.nan
    values = {"egg_density": density}
    for name, found in egg_measures(planar, chance[usable], density[usable]).items():
        values[name] = np.full(len(kept), np.nan)
        values[name][usable] = found
    return values


def _check(surveys: Sequence[OneSurvey], kept: Sequence[_Placed], small: Sequence[Label]) -> None:
    def say(name: str, warning: InputWarning | MissingDataWarning | BoundaryWarning) -> None:
        warning.check = name
        warn(warning)

    if unread := [one for one in surveys if one.unreadable]:
        finding = f"Left out {counted(len(unread), 'survey')} that could not be read: "
        finding += f"{name_some(one.label for one in unread)}."
        say("Surveys left out", InputWarning(finding, "The list of those left out says why."))
    if small:
        finding = f"Left out {name_some(small)}, for towing too little of the water."
        say("Surveys left out", MissingDataWarning(finding, give(least_coverage=...)))
    if thin := [one.survey.label for one in kept if one.coverage < MOSTLY_FILLED]:
        finding = f"More than half of the water is filled in, and not seen, in {name_some(thin)}."
        cure = give("To leave them out", least_coverage=MOSTLY_FILLED)
        say("Mostly filled", MissingDataWarning(finding, cure))
    if len(kept) < _FEW_SURVEYS and any(one.coverage < 1 - GRAVE_CHANGE for one in kept):
        finding = f"With only {len(kept)} surveys, little is known of where eggs usually are."
        say("Few surveys", MissingDataWarning(finding, "Treat the filled areas as a rough guide."))
    if len({one.survey.counted for one in kept}) > 1:
        finding = "The surveys did not all count the same stages, and more stages find more area."
        cure = give("To count the same in all", stages=..., otherwise="Count the same in all.")
        say("Stages differ", InputWarning(finding, cure))
    if len(species := sorted({one.survey.species for one in kept} - {""})) > 1:
        finding = f"The surveys are of several species: {name_some(species)}."
        say("Species differ", InputWarning(finding, "Keep one stock in a series.", grave=True))
    if beyond := [one.survey.label for one in kept if _eggs_beyond(one)]:
        finding = f"Many tows with eggs lie outside the common cells in {name_some(beyond)}."
        cure = give("To take in water that fewer surveys towed", least_visited=...)
        say("Eggs outside", BoundaryWarning(f"{finding} They are not in the area.", cure))


def _eggs_beyond(one: _Placed) -> bool:
    return one.with_eggs_outside > max(GRAVE_CHANGE * one.with_eggs, 1)


def _own_findings(one: _Placed, seen_km2: float, filled_km2: float) -> list[Check]:
    """Those that go with this survey alone, to a series or to advice."""
    found, label = list(one.survey.findings), one.survey.label
    years = () if one.survey.year is None else (one.survey.year,)

    def add(name: str, finding: str, advice: str, *, grave: bool) -> None:
        found.append(
            Check(name, False, finding, advice, where=AREAS, grave=bool(grave), years=years)
        )

    if filled_km2 > GRAVE_CHANGE * (seen_km2 + filled_km2) or one.coverage < MOSTLY_FILLED:
        add(
            "Filled area",
            f"Survey {label} towed {one.coverage:.0%} of the water. It saw {seen_km2:,.0f} km² "
            f"with eggs, and {filled_km2:,.0f} km² more is filled in from other surveys.",
            "The filling assumes that the eggs lay much as in other years.",
            grave=one.coverage < MOSTLY_FILLED or filled_km2 > seen_km2 > 0,
        )
    if one.open_share > _OPEN:
        add(
            "Open edge",
            "Eggs reach much of the seaward edge of the common cells, so the stock's whole "
            "spawning area was probably larger.",
            "An area that fills the survey cannot show a change in the stock.",
            grave=one.open_share > 2 * _OPEN,
        )
    if _eggs_beyond(one):
        add(
            "Eggs outside",
            f"In survey {label}, {one.with_eggs_outside} of the {one.with_eggs} tows with eggs lie "
            "outside the common cells, and are not in its area.",
            "If the stock has moved, that area understates it.",
            grave=True,
        )
    return found


def _dataset(
    values: dict[str, Floats],
    cells: gpd.GeoDataFrame,
    overlap: pd.DataFrame | None,
    surveys: Sequence[OneSurvey],
    kept: Sequence[_Placed],
    findings: Sequence[Check],
) -> "xr.Dataset":
    import xarray as xr

    used, left_out = [one.survey for one in kept], [one for one in surveys if one.fault]
    own = map(_own_findings, kept, values["seen_km2"], values["filled_km2"])
    coords: dict[str, Any] = {
        "survey": [one.label for one in used],
        "year": ("survey", [math.nan if one.year is None else one.year for one in used]),
        "date": ("survey", np.array([one.date for one in used], dtype="datetime64[ns]")),
        # A coordinate, so that one number taken from the series still has its findings.
        "findings": ("survey", [to_text(each) for each in own]),
        "cell": np.arange(len(cells)),
        "lon": ("cell", cells["lon"].to_numpy()),
        "lat": ("cell", cells["lat"].to_numpy()),
        "wkt": ("cell", shapely.to_wkt(cells.geometry.to_numpy(), rounding_precision=6)),
        "left_out": np.array([str(one.label) for one in left_out], dtype=str),
    }
    if overlap is not None:
        coords["zone"] = list(map(str, overlap.columns))
        values = values | {"zone_km2": overlap.sum().to_numpy()}
        for name, where in (("seen", values["towed"]), ("filled", values["towed"] == 0)):
            values[f"zone_{name}_km2"] = (values["chance"] * where) @ overlap.to_numpy()
    variables: dict[str, Any] = {
        name: (dims.split(), values[name], {"units": unit, "long_name": label})
        for name, (dims, unit, label) in VARIABLES.items()
        if name in values
    }
    variables["why_left_out"] = (
        "left_out",
        np.array([str(one.fault) for one in left_out], dtype=str),
    )
    attrs = {
        "simulated": int(any(one.simulated for one in used)),
        "species": next((one.species for one in used if one.species), ""),
        "cautions": "\n".join(map(message_of, findings)),
        # What names several surveys is said again with each, so only that follows one of them.
        "findings": to_text(each for each in findings if each.name not in _SAID_OF_EACH),
    }
    return xr.Dataset(variables, coords, attrs)
