"""From a fit and its cells to tonnes: for the whole survey, or zone by zone."""

import math
from dataclasses import replace
from typing import Any

import geopandas as gpd
import pandas as pd

from depm_geo._constants import M2_PER_KM2
from depm_geo.assessment._settings import AssessOptions
from depm_geo.biomass import spawning_biomass
from depm_geo.biomass._year_errors import USUAL_P0_SPREAD
from depm_geo.eggs import EggProduction, ExposureProduction
from depm_geo.eggs._fit import P0_UNIT
from depm_geo.estimate import Estimate, as_estimate, widened
from depm_geo.spatial._area import zone_overlap_km2

_MOST_BORROWED = 0.25  # our own rule: past this, a zone's interval would be that of other water


def p0_of(settings: AssessOptions, fit: EggProduction | None) -> Estimate:
    """The P0 that was given, or else fitted, or else NaN."""
    if settings.p0 is None or settings.adults is None:
        return fit.p0 if fit else Estimate(math.nan, unit=P0_UNIT)
    # It is not this survey's, so this year's may lie well away from it.
    return replace(as_estimate(settings.p0, name="p0"), unit=P0_UNIT, _year_sd=USUAL_P0_SPREAD)


def biomass_of(settings: AssessOptions, fit: EggProduction | None, area: Estimate) -> Estimate:
    """The biomass, with as much of the area's error as `area` carries."""
    if settings.adults is None:
        return Estimate(math.nan, unit="t", simulated=area.simulated)
    if isinstance(fit, ExposureProduction):
        # Its P0 is the total over A, so A cancels, and the error of the total is all there is.
        return _on_log_scale(fit.p0, area.value, settings)
    return spawning_biomass(
        p0=p0_of(settings, fit),
        area_km2=area,
        adults=settings.adults,
        interval=settings.interval,
        seed=settings.seed,
    )


def zone_table(
    cells: gpd.GeoDataFrame,
    fit: EggProduction | None,
    biomass: Estimate,
    settings: AssessOptions,
    zones: Any,
    name: str | None,
    second_opinion: pd.Series | None,
) -> pd.DataFrame:
    """What `Assessment.biomass_by_zone` returns. `second_opinion` is each cell's production."""
    overlap = zone_overlap_km2(cells, zones, name=name).set_axis(cells["station"])
    spawning = overlap[cells["positive"].to_numpy()].sum()
    whole = cells["area_km2"][cells["positive"]].sum()

    def within(zone: Any) -> Estimate:
        if not spawning[zone] and settings.adults is not None:
            return Estimate(0.0)
        if isinstance(fit, ExposureProduction):
            areas = overlap[zone][cells["area_km2"].to_numpy() > 0]
            return _on_log_scale(replace(fit.total(areas), unit=""), 1 / M2_PER_KM2, settings)
        # One P0 for all says nothing of how zones differ, which is most of a zone's error.
        return Estimate(biomass.value * spawning[zone] / (whole or 1))

    found = [within(zone) for zone in overlap.columns]
    table = pd.DataFrame({"surveyed_km2": overlap.sum(), "spawning_area_km2": spawning})
    if settings.adults is not None:
        table[["biomass_t", "se_t", "low_t", "high_t"]] = [
            (each.value, each.se, each.low, each.high) for each in found
        ]
        table["basis"] = "share of area, which assumes the same P0 everywhere"
    if second_opinion is not None:
        production = second_opinion.fillna(0).to_numpy()
        table["share"] = table["biomass_t"] / biomass.value
        table["exposure_share"] = production @ overlap / (production @ cells["area_km2"])
    if isinstance(fit, ExposureProduction):
        borrowed = (overlap.loc[fit._borrowers].sum() / spawning).fillna(0)
        table["basis"] = [
            f"{share:.0%} of its spawning area has no net density, and is calibrated or borrowed"
            if share >= 0.005
            else "its own tows"
            for share in (overlap.loc[fit._unmeasured].sum() / spawning).fillna(0)
        ]
        table.loc[borrowed > _MOST_BORROWED, ["se_t", "low_t", "high_t"]] = math.nan
    return table.assign(simulated=True) if biomass.simulated else table


def zone_note(zones: pd.DataFrame, fit: EggProduction | None) -> str:
    """What the tonnes in a `zone_table` rest on."""
    if "basis" not in zones:
        return ""
    if isinstance(fit, ExposureProduction):
        others = zones["basis"][zones["basis"] != "its own tows"]
        said = (f"In {zone}, {basis}." for zone, basis in others.items())
        return " ".join(["Each zone's biomass and interval come from its own tows.", *said])
    beside = "The share by exposure comes from each zone's own tows. "
    return (
        "These tonnes assume the same P0 everywhere: each zone has its share of the spawning area. "
        "They can be far out, so they have no interval. "
        f"{beside if 'exposure_share' in zones else ''}"
        "For tonnes with an interval, choose the exposure model."
    )


def _on_log_scale(eggs: Estimate, area_km2: float, settings: AssessOptions) -> Estimate:
    """Each side of the eggs' own interval, widened by the adults' error."""
    exact = replace(eggs, se=0.0, replicates=None)
    known = spawning_biomass(
        p0=exact, area_km2=area_km2, adults=settings.adults, interval="lognormal"
    )
    if not known.value:
        return known
    tonnes = known.value / eggs.value
    own = replace(known, se=tonnes * eggs.se, low=tonnes * eggs.low, high=tonnes * eggs.high)
    return widened(own, known.cv, math.log(known.high / known.value))
