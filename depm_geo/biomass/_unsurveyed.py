"""The spawning area outside a survey: filled from earlier surveys, or assumed."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import geopandas as gpd
import shapely

from depm_geo._arguments import check_number
from depm_geo._findings import Check, carried
from depm_geo._messages import give, named
from depm_geo._projection import Projection, polygons_only, refuse_vast
from depm_geo._survey import LONLAT, counted
from depm_geo.biomass._equation import as_amount
from depm_geo.biomass._history import Filled, History, as_history
from depm_geo.biomass._measured import MeasuredStock
from depm_geo.errors import DepmError
from depm_geo.estimate import Z_95, Estimate
from depm_geo.spatial._land import as_polygon, land_near
from depm_geo.species._names import same_species

if TYPE_CHECKING:
    import xarray as xr

WHOLE = "Whole stock"
NO_AREA = Estimate(0.0, 0.0, unit="km²")
_SLIVER = 1e-3  # a smaller share of the water is only the rounding of edges
_FEW_SURVEYS = 5

Range = float | Sequence[float]


@dataclass(frozen=True)
class Unsurveyed:
    """`history_km2` and `other_km2` are the water in which the two spawning areas lie."""

    assumed: Estimate
    filled: Filled | None = None
    history_km2: float = 0.0
    other_km2: float = math.nan
    simulated: bool = False
    findings: tuple[Check, ...] = ()

    @property
    def area(self) -> Estimate:
        """Both parts, with their errors taken as independent."""
        return sum_of(self.assumed, self.filled.area_km2) if self.filled else self.assumed


def sum_of(first: Estimate, second: Estimate) -> Estimate:
    """With independent errors, on each side."""
    value, se = first.value + second.value, math.hypot(first.se, second.se)
    below = math.hypot(first.value - first.low, second.value - second.low)
    above = math.hypot(first.high - first.value, second.high - second.value)
    return Estimate(value, se, value - below, value + above, unit=first.unit)


def ends_of(name: str, given: Range, most: float = math.inf) -> tuple[float, float]:
    """The low and the high end of a range. One number is both."""
    ends: list[Any] = list(given) if isinstance(given, tuple | list) else [given, given]
    if len(ends) != 2:
        raise DepmError(named(name), f"must be one number, or a low and a high, not {given!r}.")
    low, high = (check_number(name, end, least=0, most=most) for end in ends)
    if low > high:
        raise DepmError(named(name), f"must have its low end first, not {low:g} and {high:g}.")
    return low, high


def share_ends(share: Range) -> tuple[float, float]:
    """Those of the share of some water that holds eggs."""
    return ends_of("share (0.6 for 60%)", share, most=1)


def stated_area(km2: Range | Estimate) -> Unsurveyed:
    """An assumed spawning area. An Estimate brings its own interval."""
    if not isinstance(km2, Estimate):
        return Unsurveyed(_between(*ends_of("unsurveyed_area_km2", km2)))
    area = as_amount("unsurveyed_area_km2", km2, "km²")
    if not area.low <= area.value <= area.high:
        return Unsurveyed(_between(area.value, area.value), simulated=area.simulated)
    se = area.se if area.se >= 0 else (area.high - area.low) / (2 * Z_95)
    area = Estimate(area.value, se, max(area.low, 0.0), area.high, unit="km²")
    return Unsurveyed(area, simulated=km2.simulated)


def drawn_area(
    outline: Any,
    share: Range | None,
    history: History | None,
    survey: MeasuredStock | None,
    species: str | None,
    land: Any,
) -> Unsurveyed:
    """The spawning area within an outline."""
    water = unsurveyed_water(outline, surveyed=survey and survey.outline, land=land).iloc[0]
    whole_km2, history_km2, filled = float(water["area_km2"]), 0.0, None
    findings: list[Check] = []
    if history is not None:
        km2 = history.overlap_km2(water["geometry"])
        if history_km2 := _less_slivers(km2.sum(), whole_km2):
            filled = history.fill(km2, survey)
        findings += _check_history(history, filled, survey, species)
    other_km2 = whole_km2 - history_km2
    if share is None and survey is None and other_km2:
        raise DepmError(
            f"No earlier survey tells of {other_km2:,.0f} km² of this water.",
            give("To say how much of it holds eggs", share=(0.2, 0.6)),
        )
    if share is None:
        share = survey.share_with_eggs if survey else 0.0
    low, high = share_ends(share)
    percent = f"{low:.0%}" if low == high else f"{low:.0%} to {high:.0%}"
    drawn = f"{whole_km2:,.0f} km² of unsurveyed water was drawn"
    if not filled:
        drawn += f", and {percent} of it is assumed to hold eggs."
    elif other_km2:
        drawn += f". Earlier surveys towed {history_km2:,.0f} km² of it, and {percent} of the "
        drawn += f"other {other_km2:,.0f} km² is assumed to hold eggs."
    else:
        drawn += ", and earlier surveys towed all of it."
    if survey is None and "surveyed_km2" not in getattr(outline, "columns", ()):
        drawn += " The survey's own outline was not given, so any water in both counts twice."
    return Unsurveyed(
        _between(low * other_km2, high * other_km2),
        filled,
        history_km2,
        other_km2,
        simulated=bool(filled and history and history.simulated),
        findings=(Check("Water drawn", False, drawn, where=WHOLE), *findings),
    )


def unsurveyed_water(
    outline: Any, *, surveyed: Any = None, land: Any = "auto", history: "xr.Dataset | None" = None
) -> gpd.GeoDataFrame:
    """The water inside an outline, less land and less what was surveyed.

    Parameters
    ----------
    outline, surveyed
        Shapely geometries in longitude and latitude, GeoDataFrames or GIS files. Where polygons
        overlap, the water counts once.
    land
        As for `tessellate`.
    history
        Earlier surveys, from `area_series`.

    Returns
    -------
    geopandas.GeoDataFrame
        One row: the water's geometry and `area_km2`, and the `land_km2` and `surveyed_km2` that
        were taken out of the outline. With a history, `history_km2` is the part of `area_km2` that
        its surveys towed.
    """
    drawn = as_polygon(outline)
    projection = Projection.around_geometry(drawn)
    refuse_vast(projection.forward(*shapely.get_coordinates(drawn).T), "The outline reaches")
    whole = projection.project(drawn)
    sea = whole.difference(land_near(projection, whole.bounds, land))
    water = sea if surveyed is None else sea.difference(projection.project(as_polygon(surveyed)))
    shape = projection.unproject(polygons_only(water))
    areas = {
        "area_km2": [water.area],
        "land_km2": [max(whole.area - sea.area, 0.0)],
        "surveyed_km2": [max(sea.area - water.area, 0.0)],
    }
    if history is not None:
        towed_km2 = as_history(history).overlap_km2(shape).sum()
        areas["history_km2"] = [_less_slivers(towed_km2, water.area)]
    return gpd.GeoDataFrame(areas, geometry=[shape], crs=LONLAT)


def _between(low: float, high: float) -> Estimate:
    """A range is read as a 95% interval about its middle."""
    return Estimate((low + high) / 2, (high - low) / (2 * Z_95), low, high, unit="km²")


def _less_slivers(part_km2: float, whole_km2: float) -> float:
    if part_km2 <= _SLIVER * whole_km2:
        return 0.0
    return whole_km2 if part_km2 >= (1 - _SLIVER) * whole_km2 else float(part_km2)


def _check_history(
    history: History, filled: Filled | None, survey: MeasuredStock | None, species: str | None
) -> Iterator[Check]:
    if filled is None:
        if survey is None or not history.water.intersects(survey.outline):
            finding = "The earlier surveys lie in another sea or region, so nothing is filled in."
            cure = "Use surveys of this stock's own water."
            yield Check("History of another sea", False, finding, cure, where=WHOLE)
        return
    yield from carried(history.findings)
    if species and history.species and not same_species(species, history.species):
        finding = f"The earlier surveys are of {history.species}, but this one is of {species}."
        cure = "Use this stock's own surveys."
        yield Check("History of another species", False, finding, cure, where=WHOLE, grave=True)
    if filled.surveys < _FEW_SURVEYS:
        finding = f"Only {counted(filled.surveys, 'earlier survey')} towed the drawn water."
        cure = "Treat the filled area as a rough guide."
        yield Check("Short history", False, finding, cure, where=WHOLE)
